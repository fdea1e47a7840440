"""The kinds of value that a name can have."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, assert_never

from calcsheet.errors import NOWHERE, Place, Problem
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Column, DataTable
from calcsheet.syntax.tree import Expr, Number, String
from calcsheet.units import unit_text
from calcsheet.units.unit import DIMENSIONLESS, ONE, Unit


class TemperatureKind(Enum):
    """What a value with the dimension of temperature stands for."""

    PLAIN = auto()  # not a temperature, or kelvins that may be either of the next two
    ABSOLUTE = auto()
    DIFFERENCE = auto()
    POINT = auto()  # on the °C or °F scale, whose zero is arbitrary


PLAIN, ABSOLUTE, DIFFERENCE, POINT = TemperatureKind


def in_unit(si: float, unit: Unit) -> float:
    """The number of units, without the noise of the conversion: 57 mm, not 57.00000000000001."""
    if unit.is_coherent:
        return si + 0.0
    number = unit.from_si(si)
    return (round(number, 11) if unit.zero else float(f"{number:.15g}")) + 0.0


@frozen
class Scalar:
    si: float
    unit: Unit  # to show it in; it has an offset only when the kind is POINT
    kind: TemperatureKind = PLAIN
    typed: str = ""  # the digits of an input or a table's cell

    @property
    def shown(self) -> float:
        return in_unit(self.si, self.unit)

    @property
    def is_difference(self) -> bool:
        return self.kind is DIFFERENCE

    def at(self, si: float) -> Scalar:
        """Another number in the same unit, and of the same kind."""
        return Scalar(si, self.unit, self.kind)

    def is_zero_beside(self, other: Scalar) -> bool:
        """A bare zero fits any unit but a scale of temperature."""
        return not (self.si or self.unit.factors or other.unit.offset)

    def stated(self, digits: int = 6) -> str:
        """For a message."""
        return f"{self.shown:.{digits}g} {unit_text(self.unit, 'en')}".rstrip()


@frozen
class RowSet:
    """The rows of one table, or of the runs of a method. Vectors computed from them share it."""

    place: Place  # of what made it
    factors: tuple[RowSet, ...] = ()  # of runs: each pair of rows, the first changing slowest
    name: str = field(default="", compare=False)
    count: int = field(default=0, compare=False)
    names: tuple[str, ...] = field(default=(), compare=False)  # of the rows, if they have any
    heading: str = field(default="", compare=False)  # of the column that names them
    first: int = 1  # the index of the first row

    def label(self, row: int) -> str:
        """A row's name, or its position."""
        return self.names[row] if self.names else str(row + 1)


def indexed_from(first: int, count: int, index: str = "") -> tuple[RowSet, ...]:
    """The rows of a vector whose indices are not its positions. The indices name them."""
    if first == 1:
        return ()
    names = tuple(map(str, range(first, first + count)))
    return (RowSet(NOWHERE, name=index, count=count, names=names, first=first),)


def first_index(sets: Sequence[RowSet]) -> int:
    return sets[0].first if sets else 1


def index_span(first: int, count: int) -> str:
    return f"{first}..{first + count - 1}"


def no_such_row(place: Place, opening: str, index: int, first: int, count: int) -> Problem:
    if first == 1:
        return Problem(place, f"{opening} {index}: it has {count}", "Positions count from 1.")
    return Problem(place, f"{opening} {index}: its indices are {index_span(first, count)}")


def names_of(sets: Sequence[RowSet]) -> tuple[str, ...]:
    """Rows that are paired across tables have names only where the tables agree on them."""
    names = {each.names for each in sets}
    return names.pop() if len(names) == 1 else ()


def row_label(sets: Sequence[RowSet], row: int) -> str:
    """For a message."""
    if first_index(sets) != 1:
        return f"at index {first_index(sets) + row}"
    return f"for {names[row]}" if (names := names_of(sets)) else f"in row {row + 1}"


@dataclass(frozen=True)
class Vector:
    """A list of numbers, or a numeric column of a table."""

    rows: tuple[Scalar | None, ...]  # None is a missing cell
    sets: tuple[RowSet, ...] = ()  # where its rows come from; none for a typed list
    # Those of an indexed definition, by their indices. They can be read, but are no rows.
    start_values: StartValues = field(default_factory=dict, compare=False)

    @property
    def firsts(self) -> tuple[int, ...]:
        return (first_index(self.sets),)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return names_of(self.sets)

    @cached_property
    def known(self) -> list[tuple[int, Scalar]]:
        """The rows that have a value, each with its position."""
        return [(row, value) for row, value in enumerate(self.rows) if value is not None]

    @property
    def first(self) -> Scalar:
        return self.known[0][1]


ANY_UNIT = -1  # the code of a bare zero


def position_text(at: Sequence[int]) -> str:
    """`[2, 3]`, as a sheet counts."""
    return f"[{', '.join(str(n + 1) for n in at)}]"


@dataclass(frozen=True, eq=False)
class Array:
    """A matrix, a complex number, or a vector whose rows are complex or differ in dimension.

    Plain arithmetic holds none of these, so checks, tables and plots refuse them at one gate.
    """

    si: Any  # a NumPy array with no, one or two axes
    codes: Any  # of each entry: the position of its unit, or ANY_UNIT
    units: tuple[Unit, ...]
    sets: tuple[RowSet, ...] = ()  # of a vector
    starts: tuple[int, ...] = ()  # the first index along each axis, unless all are 1
    hints: tuple[Unit, ...] = ()  # the operands' units, until its own have been chosen
    start_values: StartValues = field(default_factory=dict)  # see Vector

    @property
    def firsts(self) -> tuple[int, ...]:
        """The first index along each axis."""
        return (
            (self.starts or (1, 1)) if self.is_matrix else (first_index(self.sets),)[: self.si.ndim]
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.si.shape)

    @property
    def is_matrix(self) -> bool:
        return len(self.shape) == 2

    @property
    def is_complex(self) -> bool:
        return bool(self.si.dtype.kind == "c")

    @property
    def is_bare(self) -> bool:
        return all(unit.dimension == DIMENSIONLESS for unit in self.units)

    @property
    def kind(self) -> str:
        """For a message."""
        if self.is_matrix:
            return f"a {self.shape[0]} × {self.shape[1]} matrix"
        if self.shape:
            return f"a vector of {self.shape[0]} rows"
        return "a complex value" if self.is_complex else "a single value"

    def unit_at(self, at: tuple[int, ...]) -> Unit | None:
        return None if (code := self.codes[at]) == ANY_UNIT else self.units[code]

    @cached_property
    def unit(self) -> Unit | None:
        """That of all its entries, if they have the same."""
        used = [unit for code, unit in enumerate(self.units) if (self.codes == code).any()]
        return None if len({*used}) > 1 else (used or [ONE])[0]

    @cached_property
    def shown(self) -> Any:
        """Its entries in their units, as a NumPy array."""
        shown = self.si.copy()
        for code, unit in enumerate(self.units):
            if not unit.is_coherent:
                at = (self.codes == code) & (self.si != 0)
                for part in (shown.real, shown.imag) if self.is_complex else (shown,):
                    part[at] = [in_unit(si, unit) for si in part[at].tolist()]
        return shown


@frozen
class Text:
    text: str


@dataclass(frozen=True, eq=False)
class Table:
    """A table of the sheet, or some of its rows."""

    source: DataTable
    positions: Sequence[int]  # of its rows in the source
    rows: RowSet
    numbers: Mapping[str, Vector]  # the numeric columns by key; those of a two-way table are #1…
    worked: Mapping[tuple[int, int], Expr] = field(default_factory=dict)  # see DataTable.formulas

    def column(self, key: object) -> Column | None:
        """With the cells of its own rows."""
        return self._columns.get(key)

    @cached_property
    def _columns(self) -> dict[object, Column]:
        return {key: replace(c, cells=self.cells(c)) for key, c in self.source.named.items()}

    def cells(self, column: Column) -> tuple[Number | String | None, ...]:
        """Those of its own rows in a column of the source."""
        if len(self.positions) == len(column.cells):
            return column.cells
        return tuple(column.cells[n] for n in self.positions)

    def cell(self, key: object, row: int) -> Scalar | Text | None:
        """Under a unit, a text is a missing value."""
        if (vector := self.numbers.get(str(key))) and (number := vector.rows[row]):
            return number
        column = self.column(key)
        cell = column.cells[row] if column and not column.unit else None
        return Text(cell.text) if isinstance(cell, String) else None

    def part(self, rows: Sequence[int], place: Place) -> Table:
        names = tuple(self.rows.names[n] for n in rows) if self.rows.names else ()
        own = replace(self.rows, place=place, count=len(rows), names=names)
        picked = {key: tuple(v.rows[n] for n in rows) for key, v in self.numbers.items()}
        numbers = {key: Vector(cells, (own,)) for key, cells in picked.items() if any(cells)}
        return Table(self.source, [self.positions[n] for n in rows], own, numbers)


@frozen
class Row:
    table: Table
    row: int

    @property
    def name(self) -> str:
        """Its own, or its position in the table as typed."""
        names = self.table.rows.names
        return names[self.row] if names else str(self.table.positions[self.row] + 1)


@dataclass(frozen=True, eq=False)
class Origin:
    """How a function was found. Each method is a subclass."""

    span: tuple[Scalar, Scalar]  # of its argument, rising
    like: Scalar  # has the unit and the kind of its values


@dataclass(frozen=True, eq=False)
class Procedure:
    """A function as a value, which gives a number and has no arithmetic to show."""

    name: str
    parameters: tuple[str, ...]
    call: Callable[[Sequence[Scalar], Place], Scalar]
    # Where this changes between two arguments, the function may have a jump or a kink.
    regime: Callable[[Sequence[Scalar]], object] = lambda _: None
    origin: Origin | None = None  # of one that a statement found


StartValues = Mapping[tuple[int, ...], Scalar | Array | None]  # None is a bare zero
Value = Scalar | Vector | Array | Text | Table | Row | Procedure


def is_single(value: Value) -> bool:
    """Whether it is one real number or one text. A row counts as its name."""
    if isinstance(value, Scalar | Text | Row):
        return True
    return False if isinstance(value, Vector | Array | Table | Procedure) else assert_never(value)


def has_rows(value: Value | None) -> bool:
    return isinstance(value, Vector) or (isinstance(value, Array) and len(value.shape) == 1)
