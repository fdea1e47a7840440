"""What the parser knows of the built-in functions, and how a call is resolved to one."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Literal

from calcsheet.frozen import frozen
from calcsheet.syntax.names import name_key

MANY = 10**6


@frozen
class Parameter:
    name: str
    # "number" works row by row on a vector, "vector" takes one whole, and "limits" is a bracket
    # such as (x, a, b), whose variable is bound in the arguments before it.
    kind: Literal["number", "vector", "limits", "other"] = "number"
    count: Literal["one", "optional", "many"] = "one"


@dataclass(frozen=True, eq=False, kw_only=True)
class Signature:
    """The part of a built-in's record that reading a sheet needs."""

    name: str  # one that ends in a dot, as `water.`, stands for a family of calls by keyword
    spellings: tuple[str, ...] = ()  # the others
    parameters: tuple[Parameter, ...]
    # Such a call is the whole right side of its statement.
    defines: Literal["", "unknowns", "table", "use", "choice", "function"] = ""
    keywords: tuple[str, ...] = ()  # the arguments that go by name
    picks_rows: bool = False  # it gives one or several rows of its first argument

    @property
    def is_family(self) -> bool:
        return self.name.endswith(".")

    @property
    def fewest(self) -> int:
        return sum(parameter.count != "optional" for parameter in self.parameters)

    @property
    def most(self) -> int:
        return MANY if any(p.count == "many" for p in self.parameters) else len(self.parameters)

    def kind_of(self, position: int, given: int) -> str:
        """The kind of one argument among so many."""
        return self.parameters[min(position, len(self.parameters) - 1)].kind


class Functions:
    """The built-ins as one sheet sees them: its own functions come first."""

    def __init__(
        self,
        builtins: Iterable[Signature] = (),
        own: Collection[str] = (),
        names: Collection[str] = (),
    ) -> None:
        self.builtins = {name_key(s): b for b in builtins for s in (b.name, *b.spellings)}
        self._own = own
        self.names = names  # all that the sheet defines: they come before units added later

    def is_own(self, key: str) -> bool:
        return key in self._own

    def resolve(self, spelling: str) -> Signature | None:
        family, dot, _ = spelling.partition(".")
        key = family + dot if dot else name_key(spelling)
        return None if key in self._own else self.builtins.get(key)


NO_FUNCTIONS = Functions()
