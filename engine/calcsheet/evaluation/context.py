"""Where an expansion stands: in which function's body, and at which row of its vectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import count
from typing import Generic, TypeVar

from calcsheet.evaluation.result import Expanded
from calcsheet.evaluation.value import RowSet
from calcsheet.frozen import frozen
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Expr
from calcsheet.units.unit import Unit

T = TypeVar("T")
_ROW_LOOPS = count(1)


@frozen
class Frame:
    """Where a part of a tree stands: in which function's body, under which `empirical:`."""

    arguments: Mapping[Key, Expr] = field(default_factory=dict)
    empirical: Mapping[str, Unit] | None = None
    # The part that is all of a value which is taken whole. A list there expands in one pass.
    whole: Expr | None = None

    def takes_whole(self, node: Expr) -> bool:
        return node is self.whole and self.empirical is None


@dataclass(slots=True)
class RowLoop:
    """An expression turns out to be a vector when its first row meets one."""

    number: int = field(default_factory=_ROW_LOOPS.__next__)
    row: int = 0
    length: int | None = None
    reads: int = 0  # of the current row
    sets: tuple[RowSet, ...] = ()  # see Vector.sets
    is_held: bool = False  # only this row is worked out, as a single value
    held: Mapping[RowSet, int] = field(default_factory=dict)  # tables that stand at one row

    def position_in(self, sets: Sequence[RowSet]) -> int | None:
        """The row of a vector that comes from held tables alone."""
        if len(sets) != 1 or not self.held.keys() >= {*(factors := sets[0].factors or sets)}:
            return None
        return reduce(lambda row, each: row * each.count + self.held[each], factors, 0)


@frozen
class Rows(Generic[T]):
    """An expression row by row. A single value has one row."""

    expanded: Sequence[Expanded]
    results: Sequence[T]
    is_vector: bool
    sets: tuple[RowSet, ...]

    def trees(self) -> list[Expr]:
        return [each.at(row).worked for row, each in enumerate(self.expanded)]

    def samples(self) -> list[Expr]:
        """The trees of the rows that were expanded. Each other row is like one of them."""
        return [each.worked for each in dict.fromkeys(self.expanded)]
