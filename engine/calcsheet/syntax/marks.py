"""What a piece of print stands for, so that `verify` can read it back from a PDF's page."""

from typing import Literal, NamedTuple

Kind = Literal["result", "value", "unit", "verdict", "text"]


class Mark(NamedTuple):
    """Any but a result's is a *tie*. docs/review/archive.md gives the names and the details."""

    name: str  # wall.s_p, or q[0] for the first row of a vector
    opens: bool = False  # the statement starts here; it may go on in another line
    kind: Kind = "result"
    detail: str = ""  # the unit of a value's digits, or the label of a verdict's words

    def continued(self) -> "Mark":
        """For the pieces after the first."""
        return Mark(self.name, False, self.kind, self.detail)
