"""Tables: each function finds its rows, and leaves arithmetic on their cells."""

from bisect import bisect_left
from collections.abc import Sequence, Sized
from dataclasses import replace
from itertools import pairwise, zip_longest

from calcsheet import budget
from calcsheet.errors import Problem, error_at, no_value_at
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.statements.inputs import no_number, why_missing
from calcsheet.evaluation.typecheck.checker import NeedsVectorError, in_words
from calcsheet.evaluation.typecheck.results import typed_value
from calcsheet.evaluation.value import ABSOLUTE, DIFFERENCE, POINT, Scalar
from calcsheet.frozen import frozen
from calcsheet.sheet.model import DataTable
from calcsheet.syntax.keys import Element, Key, Within, split
from calcsheet.syntax.names import name_key, suggestion
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import (
    Call,
    Expr,
    Factors,
    Group,
    Number,
    Ref,
    String,
    Terms,
    is_bare_zero,
    key_of,
    less,
    ungrouped,
)
from calcsheet.units import confuses_turns_with_angles, unit_text

_MOST_LISTED = 12
DIGITS = 10  # in a message: enough to tell a value from the end of a table


@frozen
class TableReading(Working):
    """The cells that `interp` or `lookup` used."""

    columns: tuple[Key, ...]  # keys of vectors or columns; the first is the one searched
    rows: tuple[int, ...]  # one, or the two to interpolate between
    at: Expr  # the plain arithmetic of what was sought
    interpolates: bool

    def links(self) -> list[tuple[Expr, Expr]]:
        """What was sought, with each cell at which `interp` would pass to other rows."""
        rows = self.rows if self.interpolates else ()
        return [(self.at, Ref(Element(self.columns[0], row))) for row in rows]


@frozen
class GridReading(Working):
    """The cells that `interp2` used."""

    table: str
    columns: tuple[int, ...]  # without the first, which holds x
    rows: tuple[int, ...]
    # Between both rows and columns: the arithmetic down each column, and what it gives.
    stages: tuple[tuple[Expr, Scalar], ...]

    @property
    def regime(self) -> object:
        return self.rows, self.columns


def interpolate(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    given, across, along = call.arguments
    xs, ys = (numbers_in(expansion, node, frame) for node in (across, along))
    require_pairs(call, (across, along), xs, ys)
    _require_same_indices(expansion, call, frame)
    x = expansion.expand(given, frame)
    keys = expansion.named(across, frame), expansion.named(along, frame)
    searched = expansion.scope.column(keys[0])
    axis = Axis(xs, given, quoted(across), searched.cells if searched else ())
    rows = axis.enclosing(sought(expansion, x, given, xs, axis.name))
    expansion.checker.ask(axis.rows_at, x)
    ends = [expansion.element(keys[0], row, call.place) for row in rows]
    cells = [_read(expansion, keys[1], row, call, frame) for row in rows]
    expansion.notes.workings.append(TableReading(call, keys, rows, x, True))
    return _between(x, ends, cells, call)


def interpolate_2d(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    given_x, given_y, named = call.arguments
    table = _two_way(expansion, named)
    side, *body = table.columns
    xs = [_cell_value(side.key, cell) for cell in side.cells]
    ys = [_cell_value(name_key(table.across), column.position) for column in body]
    x, y = expansion.expand(given_x, frame), expansion.expand(given_y, frame)
    down, across = f"the first column of {table.name}", f"the heading of {table.name}"
    rows = Axis(xs, given_x, down, side.cells).enclosing(sought(expansion, x, given_x, xs, down))
    found = Axis(ys, given_y, across).enclosing(sought(expansion, y, given_y, ys, across))
    x_ends = [expansion.remember(value) for row in rows if (value := xs[row])]
    y_ends = [expansion.remember(value) for index in found if (value := ys[index])]
    columns = tuple(index + 1 for index in found)
    parts = []
    for column in columns:
        for row in rows:
            if not expansion.scope.get(Element(Within(table.key, f"#{column}"), row)):
                where = " and ".join(v.stated(DIGITS) for v in (xs[row], ys[column - 1]) if v)
                message = f"{table.name} has no value for {where}"
                hint = no_number(table.columns[column].cells[row : row + 1])
                raise no_value_at(call.place, message, hint)
        cells = [
            _read(expansion, Within(table.key, f"#{column}"), row, call, frame) for row in rows
        ]
        parts.append(_between(x, x_ends, cells, call))
    stages: tuple[tuple[Expr, Scalar], ...] = ()
    if len(rows) == len(columns) == 2:
        unit = expansion.value(cells[0]).unit
        stages = tuple((part, replace(expansion.value(part), unit=unit)) for part in parts)
        parts = [expansion.remember(value) for _, value in stages]
    expansion.notes.workings.append(GridReading(call, table.key, columns, rows, stages))
    return _between(y, y_ends, parts, call)


def look_up(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    given, across, along = call.arguments
    keys, values = (_cells(expansion, node, frame) for node in (across, along))
    require_pairs(call, (across, along), keys, values)
    _require_same_indices(expansion, call, frame)
    wanted = ungrouped(expansion.expand(given, frame))
    if isinstance(wanted, String):
        stated, rows = f'"{wanted.text}"', _rows_with_text(wanted.text, keys, given, across)
    else:
        stated, rows = _rows_with_number(expansion, wanted, keys, given, across)
    if len(rows) > 1:
        listed = _listed([str(row + 1) for row in rows])
        message = f"{stated} is in several rows of {quoted(across)}: {listed}"
        raise error_at(given.place, message, "Each row needs a key of its own.")
    names = expansion.named(across, frame), expansion.named(along, frame)
    expansion.notes.workings.append(TableReading(call, names, (rows[0],), wanted, False))
    cell = values[rows[0]]
    if isinstance(cell, str):
        return String(cell, place=call.place)
    if cell is None:
        hint = why_missing(expansion.scope.column(names[1]), rows[0])
        raise error_at(call.place, f"{quoted(along)} has no value for {stated}", hint)
    return _read(expansion, names[1], rows[0], call, frame)


def _require_same_indices(expansion: Expansion, call: Call, frame: Frame) -> None:
    vectors = (expansion.scope.vector(expansion.named(a, frame)) for a in call.arguments[1:])
    if len({vector.firsts if vector else (1,) for vector in vectors}) > 1:
        one, other = map(quoted, call.arguments[1:])
        raise error_at(call.place, f"{one} and {other} have different indices")


def _read(expansion: Expansion, vector: Key, row: int, call: Call, frame: Frame) -> Expr:
    """A cell is an operand like any other: under `empirical:` it may not bring a unit in."""
    return expansion.expand(expansion.element(vector, row, call.place), frame)


def _between(x: Expr, xs: Sequence[Expr], ys: Sequence[Expr], call: Call) -> Expr:
    """y1 + (y2 - y1)*(x - x1)/(x2 - x1), or the one cell."""
    if len(ys) == 1:
        return ys[0]

    def gap(a: Expr, b: Expr) -> Expr:
        return Group(less(a, b, call.place), place=call.place)

    share = (("*", gap(x, xs[0])), ("/", gap(xs[1], xs[0])))
    rise = Factors(gap(ys[1], ys[0]), share, place=call.place)  # type: ignore[arg-type]
    return Terms(ys[0], (("+", rise),), place=call.place)


class Axis:
    """Numbers that rise or fall all the way, among which a value is sought."""

    def __init__(
        self,
        xs: Sequence[Scalar | None],
        given: Expr,
        name: str,
        cells: Sequence[Number | String | None] = (),
    ) -> None:
        self.known = [(row, value) for row, value in enumerate(xs) if value is not None]
        self.given, self.name, self.cells = given, name, cells
        numbers = [value.si for _, value in self.known]
        self._sign = -1 if numbers[1:] and numbers[1] < numbers[0] else 1
        self._rising = [self._sign * number for number in numbers]

    def rows_at(self, x: float) -> tuple[int, ...]:
        """The row that holds x, or the two on either side of it; none outside the axis."""
        after = bisect_left(self._rising, self._sign * x)
        near = self.known[max(after - 1, 0) : after + 1]
        hit = [row for row, value in near if order(x, value.si) == 0]
        return (hit[0],) if hit else tuple(row for row, _ in near) if near[1:] else ()

    def enclosing(self, x: float) -> tuple[int, ...]:
        given, axis, cells = self.given, self.name, self.cells
        for (_, a), (_, b) in pairwise(self.known):
            if order(b.si, a.si) != self._sign:
                pair = f"{a.stated(DIGITS)} is followed by {b.stated(DIGITS)}"
                message = f"to interpolate, {axis} must rise or fall all the way, but {pair}"
                raise error_at(given.place, message)
        rows, (_, first), (_, last) = self.rows_at(x), self.known[0], self.known[-1]
        if rows and rows[-1] - rows[0] <= 1:
            return rows
        stated = _stated(given, first.at(x))
        if rows:
            message = f"{stated} falls next to row {rows[0] + 2}, which is missing from {axis}"
            raise no_value_at(given.place, message, no_number(cells[rows[0] : rows[1]]))
        span = f"{first.stated(DIGITS)} to {last.stated(DIGITS)}"
        hint = f"A table is never extrapolated. {no_number([*cells[:1], *cells[-1:]])}".strip()
        message = f"{stated} is outside {axis}, which runs from {span}"
        raise no_value_at(given.place, message, hint)


def sought(
    expansion: Expansion, x: Expr, given: Expr, xs: Sequence[Scalar | None], axis: str
) -> float:
    """x in SI, once it is known to be the same kind of thing as the cells."""
    cell = next((value for value in xs if value is not None), None)
    if cell is None:
        raise error_at(given.place, f"{axis} has no numbers to search")
    if isinstance(ungrouped(x), String):
        raise error_at(given.place, f"{quoted(given)} is a text, but {axis} holds numbers")
    if is_bare_zero(x) and not cell.unit.offset:
        return 0.0
    value = expansion.value(x)
    kinds = {value.kind, cell.kind}
    if value.unit.dimension != cell.unit.dimension:
        has = f"in {unit_text(cell.unit, 'en')}" if cell.unit.factors else "in bare numbers"
        message = f"{quoted(given)} is {in_words(value.unit.dimension)}, but {axis} is {has}"
    elif DIFFERENCE in kinds and kinds & {POINT, ABSOLUTE}:
        pair = f"{quoted(given)} and {axis}"
        message = f"of {pair}, one is a temperature and the other a difference of temperatures"
    elif confuses_turns_with_angles(value.unit, cell.unit):
        message = f"the units of {quoted(given)} and {axis} are a factor of 2π apart"
    else:
        return value.si
    raise error_at(given.place, message)


def _rows_with_text(
    text: str, keys: Sequence[Scalar | str | None], given: Expr, axis: Expr
) -> list[int]:
    if any(isinstance(key, Scalar) and key.unit.factors for key in keys):
        message = f"{quoted(given)} is a text, but {quoted(axis)} holds quantities"
        raise error_at(given.place, message, "Type the quantity without quotes.")
    # A grade such as 20 reads as a number, and is still found by "20".
    texts = [
        key if not isinstance(key, Scalar) else key.typed or key.stated(DIGITS) for key in keys
    ]
    if rows := [row for row, key in enumerate(texts) if key == text]:
        return rows
    known = [key for key in texts if key]
    hint = f"{suggestion(text, known)} It has {_listed(known) or 'no values'}.".strip()
    raise error_at(given.place, f'"{text}" is not in {quoted(axis)}', hint)


def _rows_with_number(
    expansion: Expansion, x: Expr, keys: Sequence[Scalar | str | None], given: Expr, axis: Expr
) -> tuple[str, list[int]]:
    numbers = [key if isinstance(key, Scalar) else None for key in keys]
    si = sought(expansion, x, given, numbers, quoted(axis))
    expansion.checker.ask(float, x)
    known = {row: value for row, value in enumerate(numbers) if value is not None}
    near = sorted(known.values(), key=lambda value: abs(value.si - si))[:2]
    stated = _stated(given, near[0].at(si))
    if rows := [row for row, value in known.items() if order(si, value.si) == 0]:
        return stated, rows
    nearest = " and ".join(value.stated(DIGITS) for value in near)
    hint = f"Nearest: {nearest}. To read between rows, use interp."
    raise no_value_at(given.place, f"{stated} is not in {quoted(axis)}", hint)


def _cells(expansion: Expansion, node: Expr, frame: Frame) -> Sequence[Scalar | str | None]:
    key = expansion.named(node, frame)
    numbers = vector.rows if (vector := expansion.searched(key)) else None
    budget.spend(budget.CELL * len(numbers or ()))
    if (column := expansion.scope.column(key)) and (table := expansion.scope.table(split(key)[0])):
        expansion.notes.pinned[split(key)[0]] = table
    if column and not column.unit:
        # Grades such as 20K and 20 share a column. Under a unit, a text is a missing value.
        return [
            cell.text if isinstance(cell, String) and not number else number
            for cell, number in zip_longest(column.cells, numbers or ())
        ]
    if numbers is None:
        hint = "Name a column, as gas.t, or a vector that has a line of its own."
        raise NeedsVectorError(
            [Problem(node.place, f"{quoted(node)} is not a column or a vector", hint)]
        )
    return numbers


def numbers_in(expansion: Expansion, node: Expr, frame: Frame) -> list[Scalar | None]:
    numbers = [
        cell if isinstance(cell, Scalar) else None for cell in _cells(expansion, node, frame)
    ]
    if not any(numbers):
        raise error_at(node.place, f"{quoted(node)} has no numbers", "Find a text with lookup.")
    return numbers


def _two_way(expansion: Expansion, node: Expr) -> DataTable:
    table = expansion.scope.table(key_of(ungrouped(node)))
    if table and table.source.columns[-1].position and isinstance(table.positions, range):
        return replace(table.source, key=str(key_of(ungrouped(node))))
    hint = "Its corner names the rows, the columns and the values: t, °C \\ s, mm \\ S, MPa."
    raise error_at(node.place, f"{quoted(node)} is not a two-way table", hint)


def _cell_value(key: str, cell: Number | String | None) -> Scalar | None:
    return replace(typed_value(key, cell), typed=cell.text) if isinstance(cell, Number) else None


def require_pairs(call: Call, nodes: Sequence[Expr], xs: Sized, ys: Sized) -> None:
    if len(xs) != len(ys):
        across, along = map(quoted, nodes)
        raise error_at(call.place, f"{across} has {len(xs)} rows, but {along} has {len(ys)}")


def _stated(given: Expr, value: Scalar) -> str:
    text = value.stated(DIGITS)
    return text if quoted(given) == text else f"{quoted(given)} = {text}"


def _listed(items: Sequence[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + (", ..." if items[_MOST_LISTED:] else "")


_GAS = "t = [100, 500] °C\nPr = [0.69, 0.63]"
INTERP = Expanding(
    name="interp",
    measured_like=lambda call: call.arguments[2],
    parameters=(Parameter("x"), Parameter("xs", "vector"), Parameter("ys", "vector")),
    summary="[Linear interpolation](tables.md) between two rows; never an extrapolation",
    example=Example("interp(300 °C, t, Pr)", "0.66", _GAS),
    notation=Notation("column"),
    expand=interpolate,
    is_differentiable=True,
    is_replayable=True,
)
INTERP2 = Expanding(
    name="interp2",
    parameters=(Parameter("x"), Parameter("y"), Parameter("table", "other")),
    summary="The same in a two-way table",
    example=Example("interp2(150 °C, 15 mm, S)", "145 MPa", 'S = table("stress.csv")'),
    notation=Notation("grid"),
    expand=interpolate_2d,
)
LOOKUP = Expanding(
    name="lookup",
    measured_like=lambda call: call.arguments[2],
    parameters=(Parameter("key"), Parameter("keys", "vector"), Parameter("values", "vector")),
    summary="The value in the one row that has this number or text",
    example=Example("lookup(500 °C, t, Pr)", "0.63", _GAS),
    notation=Notation("column"),
    expand=look_up,
    is_differentiable=True,
    is_replayable=True,
)
