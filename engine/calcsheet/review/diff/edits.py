"""The author's edits to the definitions and tables of one sheet."""

from collections.abc import Iterator
from dataclasses import replace

from calcsheet.document.plain import plain_text
from calcsheet.evaluation import arrays
from calcsheet.evaluation.statements.inputs import table_of
from calcsheet.evaluation.typecheck.results import typed_value
from calcsheet.evaluation.value import Array, Row, Scalar, Table, Text, Value, Vector
from calcsheet.frozen import frozen
from calcsheet.review.diff.branches import branch_text
from calcsheet.review.diff.decisions import row_names
from calcsheet.review.diff.meaning import is_same, meaning, shift, unit_family, unit_meaning
from calcsheet.review.diff.model import Change, ChangeKind, Pair, Shown, aligned, stated_if
from calcsheet.review.diff.text import digest, wording_changes
from calcsheet.sheet import model
from calcsheet.sheet.model import DataTable, Definition, Formula, Function, Input, Use
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Expr, Name, Number, String
from calcsheet.units import unit_source

Cell = Expr | None
_TYPED = 1e-15  # two spellings of one typed value differ by no more


@frozen
class TableEdit:
    """A change with its place. None is any column, or a row that the revision does not have."""

    change: Change
    column: str | None = None  # as the key of its vector ends: t, or #2 in a two-way table
    old_row: int | None = None
    new_row: int | None = None
    aliases: tuple[str, ...] = ()  # the column's other keys
    is_text: bool = False


def table_edits(name: str, old: DataTable, new: DataTable) -> Iterator[TableEdit]:
    before, after = _by_heading(old), _by_heading(new)
    for ours, theirs, table in ((before, after, old), (after, before, new)):
        for heading, index in ours.items():
            if heading not in theirs:
                cells = _cells_shown(_cells(table, index))
                gone, come = (cells, ()) if ours is before else ((), cells)
                yield TableEdit(Change("table", name, gone, come, table.columns[index].header))
    shared = [(before[heading], index) for heading, index in after.items() if heading in before]
    old_cells, new_cells = ([_cells(t, n) for n in range(len(t.columns))] for t in (old, new))
    was = list(zip(*(_meanings(old.columns[n], old_cells[n]) for n, _ in shared), strict=True))
    now = list(zip(*(_meanings(new.columns[n], new_cells[n]) for _, n in shared), strict=True))
    old_names, new_names = table_of(old).rows.names, table_of(new).rows.names
    is_named = old_names and new_names and shared
    marks = (old_names, new_names) if is_named else (list(map(repr, was)), list(map(repr, now)))
    for at, to in aligned(*marks):
        names, row = (old_names, at or 0) if to is None else (new_names, to)
        place = Change("table", name, (), (), row=row + 1, row_name=names[row] if names else "")
        if at is None or to is None:
            change = replace(place, old=_row(old_cells, at), new=_row(new_cells, to))
            yield TableEdit(change, None, at, to)
            continue
        for (left, right), one, other in zip(shared, was[at], now[to], strict=True):
            if one != other:
                column, a, b = new.columns[right], old_cells[left][at], new_cells[right][to]
                change = replace(place, old=(a or "—",), new=(b or "—",), part=column.header)
                if isinstance(a, Number) and isinstance(b, Number):
                    moved = shift(typed_value(column.key, a), typed_value(column.key, b))
                    change = replace(change, shift=moved)
                aliases = tuple(alias.key for alias in column.aliases)
                is_text = isinstance(a, String) or isinstance(b, String)
                yield TableEdit(change, new.column_key(right), at, to, aliases, is_text)


def corner_changes(name: str, old: DataTable, new: DataTable) -> Iterator[Change]:
    """What a two-way table calls its columns and its values. That moves no number."""
    for was, now in ((old.across, new.across), (old.quantity, new.quantity)):
        if was != now:
            yield Change("table", name, stated_if(was), stated_if(now))


def _by_heading(table: DataTable) -> dict[tuple[str, int], int]:
    """The place of each column. Headings that are no names may repeat, so they are counted."""
    places: dict[tuple[str, int], int] = {}
    counts: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        heading = meaning(column.position) if column.position else column.key or column.header
        counts[heading] = counts.get(heading, 0) + 1
        places[heading, counts[heading]] = index
    return places


def _cells(table: DataTable, index: int) -> tuple[Cell, ...]:
    cells = enumerate(table.columns[index].cells)
    return tuple(table.formulas.get((index, row), cell) for row, cell in cells)


def _meanings(column: model.Column, cells: tuple[Cell, ...]) -> list[str]:
    def of(cell: Cell) -> str:
        if isinstance(cell, Number):  # a column of Δt reads its °C as differences
            return meaning(Number(cell.text, typed_value(column.key, cell).unit))
        is_formula = cell and not isinstance(cell, String)  # the column's unit is part of it
        return f"{meaning(cell)}{unit_family(column.unit) if is_formula else ''}" if cell else ""

    return list(map(of, cells))


def _row(columns: list[tuple[Cell, ...]], row: int | None) -> Shown:
    return () if row is None else _cells_shown(tuple(cells[row] for cells in columns))


def _cells_shown(cells: tuple[Cell, ...]) -> Shown:
    return tuple(piece for cell in cells for piece in ("; ", cell or "—"))[1:]


class Edits:
    def __init__(self, pair: Pair) -> None:
        self._pair = pair
        self.changes: list[Change] = []
        self.respelled: list[Change] = []
        # By key, the changes that can move a value.
        self.moving: dict[str, list[Change]] = {}
        self.cells: dict[str, list[TableEdit]] = {}
        self.tables: dict[str, DataTable] = {}  # the new ones that have those cells
        self.conditions: dict[model.Statement, Change] = {}  # by the new decision
        for old, new in pair.branches.definitions:
            self._compare(old, new)
        for was, now in pair.branches.decisions:
            self._decision(was, now)

    def of_values(self) -> Iterator[Change]:
        """All that can move a value or a branch."""
        yield from (change for changes in self.moving.values() for change in changes)
        yield from (edit.change for edits in self.cells.values() for edit in edits)
        yield from self.conditions.values()

    def _decision(self, old: model.Decision | None, new: model.Decision | None) -> None:
        latest = new or old
        assert latest
        name = f"{self._pair.prefix}if {source_text(latest.condition)}"
        if not (old and new and meaning(old.condition) == meaning(new.condition)):
            before, after = ((d.condition,) if d else () for d in (old, new))
            self.conditions[latest] = Change("branch", name, before, after)
            if self.conditions[latest] not in self.changes:  # the same one round prose
                self.changes.append(self.conditions[latest])
        if old and new:
            self.changes += restated(self._pair, name, old, new)

    def _compare(self, old: Definition | None, new: Definition | None) -> None:
        """Of one definition, on the path or off it."""
        pair, latest = self._pair, new or old
        assert latest
        key, name = latest.key, pair.prefix + latest.name
        was_on, is_on = pair.old.sheet.definitions.get(key), pair.new.sheet.definitions.get(key)
        on_path = bool(old and old is was_on), bool(new and new is is_on)
        old = pair.old.definitions[key] if on_path[0] else old  # with the value that was set
        new = pair.new.definitions[key] if on_path[1] else new
        kind = _kind(latest) if _kind(old or latest) == _kind(latest) else "formula"
        description, branch = plain_text(latest.description), branch_text(latest.guards)
        whole = Change(
            kind, name, _stated(old), _stated(new), description=description, branch=branch
        )
        given = [arguments.get(key) for arguments in pair.arguments]
        moving: list[Change] = []
        if any(given):
            moving += self._argument(whole, key, *given)
        elif old is None or new is None or _kind(old) != _kind(new):
            moving.append(whole)
        elif kind == "input" and all(on_path):
            moving += self._given(whole, key)
        elif kind == "input":
            was, now = (
                [meaning(p) for p in s if not isinstance(p, str)] for s in (whole.old, whole.new)
            )
            moving += [whole] if was != now else []
        elif isinstance(old, DataTable) and isinstance(new, DataTable):
            edits = list(table_edits(name, old, new))
            self.changes += (*(edit.change for edit in edits), *corner_changes(name, old, new))
            if on_path[1]:
                self.cells[key], self.tables[key] = edits, new
        elif isinstance(old, Use) and isinstance(new, Use):
            if not (all(on_path) and pair.inside(key)):
                moving += _unopened(whole, old, new)
            elif old.reference != new.reference:
                self.changes.append(whole)
            if old.options.each != new.options.each:
                tables = (stated_if(", ".join(d.options.each)) for d in (old, new))
                moving.append(Change("use", name, next(tables), next(tables), "each"))
        elif isinstance(old, Formula | Function) and isinstance(new, Formula | Function):
            moving += self._formula(whole, old, new)
        if old and new:
            moving += _rehoused(pair, name, old, new)
        self.changes += moving
        if moving and (on_path[1] or (on_path[0] and new is None)):
            self.moving.setdefault(key, []).extend(moving)
        if isinstance(old, Input) and isinstance(new, Input) and not any(given):
            self.changes += _uncertainty(whole, old.number, new.number)
        if old and new:
            self.changes += _conditions(whole, old, new)
            self.changes += wording_changes(name, old, new)

    def _argument(
        self, whole: Change, key: str, old: Expr | None, new: Expr | None
    ) -> Iterator[Change]:
        """An input of a used sheet, for which a caller gives something."""
        if old and new and meaning(old) == meaning(new):
            return
        before, after = (old,) if old else whole.old, (new,) if new else whole.new
        change = replace(whole, kind="use", old=before, new=after)
        was, now = self._pair.old.held(key), self._pair.new.held(key)
        if isinstance(was, Scalar) and isinstance(now, Scalar) and was.typed and now.typed:
            change = replace(change, shift=shift(was, now))
        yield change

    def _given(self, whole: Change, key: str) -> Iterator[Change]:
        old, new = self._pair.old.held(key), self._pair.new.held(key)
        if _unit_families(old) != _unit_families(new):
            yield whole
        elif is_same_value(old, new, _TYPED):
            if list(map(_certain, whole.old)) != list(map(_certain, whole.new)):
                self.respelled.append(whole)
        else:
            yield replace(whole, shift=shift(old, new))

    def _formula(
        self, whole: Change, old: Formula | Function, new: Formula | Function
    ) -> Iterator[Change]:
        if _formula_meaning(old) != _formula_meaning(new):
            yield whole
        if _fitting_meaning(old) != _fitting_meaning(new):
            yield replace(whole, old=_fitting(old), new=_fitting(new), part="empirical")
        elif old.unit != new.unit:
            was, now = ((f"-> {unit_source(d.unit)}",) if d.unit else () for d in (old, new))
            units = (side.held(new.key) for side in (self._pair.old, self._pair.new))
            is_alike = len({_unit_families(held) for held in units}) == 1
            (self.respelled if is_alike else self.changes).append(replace(whole, old=was, new=now))


def restated(pair: Pair, name: str, old: model.Statement, new: model.Statement) -> list[Change]:
    """The edits to where a condition stands, and to how it is printed."""
    return [*_rehoused(pair, name, old, new), *wording_changes(name, old, new)]


def _rehoused(pair: Pair, name: str, old: model.Statement, new: model.Statement) -> list[Change]:
    """The change, if the author moved a statement to another branch."""
    if pair.branches.of(old.guards) == pair.branches.of(new.guards):
        return []
    was, now = ((branch_text(each.guards) or "—",) for each in (old, new))
    return [Change("branch", name, was, now)]


def _unopened(whole: Change, old: Use, new: Use) -> Iterator[Change]:
    """A used sheet with no run in both revisions is compared by its call and its files."""
    calls = [(use.reference, {k: meaning(a) for k, a in use.arguments}) for use in (old, new)]
    was, now = (digest(b"".join(use.sheet.files.values())) for use in (old, new))
    if calls[0] != calls[1]:
        yield whole
    if was != now and old.reference == new.reference:
        yield replace(whole, old=(was,), new=(now,), part=new.reference)


def is_same_value(old: Value | None, new: Value | None, tolerance: float) -> bool:
    match old:
        case Array():
            return isinstance(new, Array) and arrays.entries.are_same(old, new, tolerance)
        case Scalar():
            return isinstance(new, Scalar) and is_same(old, new, tolerance)
        case Vector():
            rows = new.rows if isinstance(new, Vector) else ()
            pairs = zip(old.rows, rows, strict=False)
            return len(rows) == len(old.rows) and all(is_same_value(*p, tolerance) for p in pairs)
        case Row():
            return isinstance(new, Row) and old.name == new.name
        case Table():
            return isinstance(new, Table) and row_names(old) == row_names(new)
        case Text() | None:
            return old == new
    return False  # a function, or any other kind that has no numbers to compare


def _unit_families(held: Value | None) -> frozenset[str]:
    if isinstance(held, Array):
        return frozenset(map(unit_family, held.units))
    rows = held.rows if isinstance(held, Vector) else (held,)
    return frozenset(unit_family(row.unit) for row in rows if isinstance(row, Scalar))


def parameters_of(statement: object) -> tuple[str, ...]:
    is_found = isinstance(statement, Function) and statement.together
    return () if is_found else model.local_names(statement)


def _kind(definition: Definition) -> ChangeKind:
    if isinstance(definition, DataTable | Use):
        return "table" if isinstance(definition, DataTable) else "use"
    return "input" if model.is_given(definition) else "formula"


def _stated(definition: Definition | None) -> Shown:
    match definition:
        case Input():
            return (definition.number,)
        case Formula() | Function(together=(_, *_)):
            own = definition.ranges if isinstance(definition, Formula) else ()
            ranges = (("; ", Name(r.key), " = ", r.first, "..", r.last) for r in own)
            starts = (("; ", target, " = ", value) for target, value in definition.options.start)
            tolerance = (("; ±", tree) for tree in [definition.options.tolerance] if tree)
            return (
                definition.expression,
                *(piece for each in (*ranges, *starts, *tolerance) for piece in each),
            )
        case Function():
            return (*_listed(definition.parameters), " → ", definition.expression)
        case DataTable():
            return (", ".join(column.header for column in definition.columns),)
        case Use():
            given = ((f"; {key} = ", value) for key, value in definition.arguments)
            return (definition.reference, *(piece for pieces in given for piece in pieces))
    return ()


def _listed(keys: tuple[str, ...]) -> Shown:
    return tuple(piece for key in keys for piece in (", ", Name(key)))[1:]


def _formula_meaning(formula: Formula | Function) -> object:
    parameters = parameters_of(formula)
    unknowns = formula.unknowns if isinstance(formula, Formula) else formula.together or None
    ranges = formula.ranges if isinstance(formula, Formula) else ()
    ends = [(meaning(each.first), meaning(each.last)) for each in ranges]
    starts = sorted(tuple(map(meaning, pair)) for pair in formula.options.start)
    trees = filter(None, (formula.expression, formula.options.tolerance))
    return [meaning(tree, parameters) for tree in trees], len(parameters), unknowns, ends, starts


def _fitting_meaning(formula: Formula | Function) -> object:
    """Under `empirical:` the unit after the arrow is part of the formula."""
    if (units := formula.options.empirical) is None:
        return None
    return {key: unit_meaning(unit) for key, unit in units.items()}, unit_meaning(formula.unit)


def _fitting(formula: Formula | Function) -> Shown:
    if (units := formula.options.empirical) is None:
        return ()
    listed = ", ".join(f"{key} in {unit_source(unit) or 1}" for key, unit in units.items())
    return (f"{listed} -> {unit_source(formula.unit)}" if formula.unit else listed,)


def _conditions(whole: Change, old: Definition, new: Definition) -> Iterator[Change]:
    """Edits to `valid:` and `accepted:`, listed even where no verdict changes."""
    ranges = [d.options.valid and meaning(d.options.valid, parameters_of(d)) for d in (old, new)]
    was, now = old.options, new.options
    if ranges[0] != ranges[1]:
        yield replace(whole, old=stated_if(was.valid), new=stated_if(now.valid), part="valid")
    if was.accepted != now.accepted:
        before, after = stated_if(was.accepted), stated_if(now.accepted)
        yield replace(whole, old=before, new=after, part="accepted")


def _certain(piece: str | Expr) -> str | Expr:
    return replace(piece, uncertainty="") if isinstance(piece, Number) else piece


def _uncertainty(whole: Change, old: Number, new: Number) -> Iterator[Change]:
    was, now = (
        (Number(n.uncertainty, n.unit and n.unit.as_difference()),) if n.uncertainty else ()
        for n in (old, new)
    )
    if list(map(meaning, was)) != list(map(meaning, now)):
        yield replace(whole, old=was, new=now, part="±")
