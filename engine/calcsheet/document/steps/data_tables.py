"""Tables of numbers: the sheet's data, and the rows of formulas on vectors."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from calcsheet.document import extent
from calcsheet.document.context import Context
from calcsheet.document.model import (
    Block,
    InlineMath,
    Inlines,
    Paragraph,
    Reference,
    Step,
    TableRow,
)
from calcsheet.document.notation.numbers import Cell, cells_inline, has_exponent, unit_inline
from calcsheet.document.notation.precision import rounded_number
from calcsheet.document.notation.symbols import symbol_math
from calcsheet.document.phrases import joined, phrase, stopped, with_aside
from calcsheet.document.steps.equations import marked_inline
from calcsheet.document.steps.groups import Vectors, is_whole
from calcsheet.document.substitution import substitute_part
from calcsheet.document.ties import valued
from calcsheet.document.workings.readings import column_position, table_read, typed_name
from calcsheet.evaluation.references import read_by_row
from calcsheet.evaluation.value import Row, Scalar, Table, Vector
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Alignment, Column, DataTable, Formula, Options
from calcsheet.syntax.keys import Element, Key, Within, assumed_for, assumed_key, definition_of
from calcsheet.syntax.tree import (
    Call,
    Expr,
    Index,
    Name,
    Number,
    String,
    key_of,
    keys_in,
    rebuilt,
    walk,
)

_MOST_COLUMNS = {"gost": 9, "iso": 7}  # of numbers, across the page
_MOST_ALONG = 14  # along its long side
_PAIRS_ACROSS = 3
_GAP = String("…")
_MOST_GAINED = 3  # digits beyond the column's longest number; more would pass for precision


@frozen
class Series:
    """One column, ready to print."""

    head: Inlines
    cells: tuple[Inlines, ...]
    alignment: Alignment = "right"


def series(context: Context, name: Inlines, cells: Sequence[Cell]) -> Series:
    """The unit goes in the head if all the cells share it."""
    texts, unit = cells_inline(cells, context.language)
    has_numbers = any(isinstance(cell, Number) for cell in cells)
    return Series(joined(", ", [name, unit]), texts, "right" if has_numbers else "left")


def tables(
    context: Context,
    columns: Sequence[Series],
    number: Reference | None = None,
    caption: Inlines = (),
    *,
    is_landscape: bool = False,
) -> list[Block]:
    """One table, or as many parts as fit the page, each of which repeats the first column."""
    first, *others = columns
    most = _MOST_ALONG if is_landscape else _MOST_COLUMNS[context.style]
    count = -(-len(others) // (most - 1)) or 1
    blocks: list[Block] = []
    for index in range(count):
        part = [first, *others[index * len(others) // count : (index + 1) * len(others) // count]]
        heads = [(column.head, column.alignment) for column in part]
        rows = map(TableRow, zip(*(column.cells for column in part), strict=True))
        table = context.table(heads, rows, "data", caption, number)
        if index:
            table = replace(table, label=table.continued, caption=(), anchor="")
        blocks.append(replace(table, is_landscape=is_landscape))
    return blocks


def data_table_blocks(context: Context, table: DataTable) -> list[Block]:
    number = context.numbering.of(table)
    length = len(table.columns[0].cells)
    if not extent.is_printed(table, context.evaluation):
        name = joined(" ", [context.heading(table), context.source(table)])
        note = context.say("table_file", file=table.file, count=str(length))
        paragraph = Paragraph(joined(" ", [name and stopped(name), note]))
        return [Step((paragraph,), context.numbering.anchor(table))]
    rows = extent.rows_shown(table, context.evaluation)
    kept = extent.columns_shown(table, context.evaluation)
    is_cut = len(rows) < length or len(kept) < len(table.columns)
    columns = []
    for index in kept:
        cells: list[Cell] = []
        for before, row in pairwise([-1, *rows, length]):
            cells += [_GAP] if row > before + 1 else []
            cells += [_cell(context, table, index, row)] if row < length else []
        columns.append(series(context, _column_name(context, table, table.columns[index]), cells))
    name = context.heading(table) or phrase(table.name)
    if table.columns[-1].position:
        # The heads say where a cell stands, so what the cells hold goes in the caption.
        unit = unit_inline(table.columns[-1].unit, context.language, context.tie_name(table.key))
        name = joined(", ", [joined(": ", [name, typed_name(table.quantity)]), unit])
        for index, column in enumerate(table.columns[1:], 1):
            columns[index] = replace(columns[index], head=_column_name(context, table, column))
    source = context.source(table)
    blocks = tables(context, columns, number, joined(" ", [name, source]))
    if table.file:
        label = "table_file_cut" if is_cut else "table_file"
        if is_cut and rows == extent.ends(length) and len(kept) == len(table.columns):
            label = "table_file_ends"
        blocks.append(context.note(label, file=table.file, count=str(length)))
    return blocks + [_cell_formula(context, table, *cell) for cell in table.formulas]


def _cell(context: Context, table: DataTable, index: int, row: int) -> Cell:
    column = table.columns[index]
    if (index, row) in table.formulas:
        return context.shown(table.cell_key(index, row))
    return valued(column.cells[row], context.tie_name(table.cell_key(index, row)))


def _cell_formula(context: Context, table: DataTable, index: int, row: int) -> Block:
    """Where the number in a cell comes from."""
    column, own = table.columns[index], context.evaluation.values.table(table.key)
    assert own
    worked, result = own.worked[index, row], _cell(context, table, index, row)
    assert isinstance(result, Number)
    value = context.evaluation.values[table.cell_key(index, row)]
    sides = [
        _with_row_names(context, table.formulas[index, row]),
        substitute_part(context.evaluation, worked, value, context.mode),
    ]
    math = context.equalities(*(side for side in sides if not isinstance(side, Number)), result)
    cell = context.say("cell_formula", column=typed_name(column.header), row=own.rows.label(row))
    calls = (part for part in walk(table.formulas[index, row]) if isinstance(part, Call))
    read = joined(", ", dict.fromkeys(table_read(context, call) for call in calls))
    return Paragraph(stopped(with_aside(phrase(cell, InlineMath(math)), read)), "note")


def _with_row_names(context: Context, node: Expr) -> Expr:
    """A note has no legend, so `σ[grade]` names the row itself."""
    if isinstance(node, Index):
        texts = (context.evaluation.values.text(key_of(at)) for at in node.positions)
        pairs = zip(node.positions, texts, strict=True)
        node = replace(node, positions=tuple(String(t.text) if t else at for at, t in pairs))
    return rebuilt(node, lambda part: _with_row_names(context, part))


def part_blocks(
    context: Context, formula: Formula, value: Row | Table, keys: Sequence[str]
) -> list[Block]:
    """A row or a part of a table: its first column, and those that are read."""
    table = value.table if isinstance(value, Row) else value
    source = table.source
    columns = []
    read = filter(None, (column.read_as(keys) for column in source.columns[1:]))
    for column in (source.columns[0], *read):
        cells = context.cells(Within(formula.key, column.key))
        if isinstance(value, Row):
            cells = (context.table_cell(Within(formula.key, column.key)),) if column.key else ()
        own = [table.positions[value.row]] if isinstance(value, Row) else table.positions
        cells = cells or tuple(column.cells[row] for row in own)
        columns.append(series(context, _column_name(context, source, column), cells))
    number = context.numbering.rows_of(formula)
    name = context.heading(formula) or context.heading(source)
    name = name or context.say("picked_caption")
    if isinstance(value, Row) and len(columns) > _MOST_COLUMNS[context.style]:
        name, columns = phrase(name, ": ", value.name), _folded(context, columns[1:])
    return context.table_lead("lookups_lead", number) + tables(context, columns, number, name)


def _folded(context: Context, columns: Sequence[Series]) -> list[Series]:
    """One row that is too wide for the page, as pairs of quantity and value side by side."""
    depth, folded = -(-len(columns) // _PAIRS_ACROSS), []
    for start in range(0, len(columns), depth):
        part = columns[start : start + depth]
        blank: list[Inlines] = [()] * (depth - len(part))
        folded += [
            Series(context.say("column_run_quantity"), (*(c.head for c in part), *blank), "left"),
            Series(context.say("column_value"), (*(c.cells[0] for c in part), *blank), "left"),
        ]
    return folded


def rows_blocks(context: Context, run: Vectors) -> list[Block]:
    """Every row of the formulas' results, after the vectors that they were worked from."""
    run = Vectors(tuple(s for s in run.statements if s.key not in context.numbering.tabled))
    if not (results := [formula.key for formula in run.statements]):
        return []
    length = len(context.cells(results[0]))
    operands = [
        key
        for formula in run.statements
        for key in _read_by_row(context, formula)
        if key not in results and len(context.cells(key)) == length
    ]
    keys = _key_column(context, results[0])
    if len({*keys, *operands, *results}) > _MOST_COLUMNS[context.style]:
        operands = [key for key in operands if not _is_typed_column(context, key)]
    columns = []
    for key in dict.fromkeys([*keys, *operands, *results]):
        if isinstance(key, str) and _has_assumed(context, key, run):
            head = context.say("column_assumed", name=context.name(key))
            columns.append(series(context, head, evened(context, assumed_key(key))))
        column = series(context, context.name(key), evened(context, key))
        columns.append(marked_column(context, key, column) if key in results else column)
    # ГОСТ Р 2.105 has no column of serial numbers, but a check names its governing row by one.
    vector = context.evaluation.values.vector(results[0])
    if vector and (index := next((s.indices[0] for s in run.statements if s.indices), "")):
        numbers = [Number(str(vector.firsts[0] + row)) for row in range(length)]
        columns.insert(0, series(context, (InlineMath(symbol_math(index)),), numbers))
    elif vector and vector.names:
        names = tuple(map(phrase, vector.names))
        columns.insert(0, Series(row_heading(context, vector), names, "left"))
    elif (
        context.style != "gost"
        or is_whole(run.statements[0], context.evaluation)
        or any(v.row is not None for v in context.evaluation.verdicts)
    ):
        numbers = [Number(str(row)) for row in range(1, length + 1)]
        columns.insert(0, series(context, context.say("column_row"), numbers))
    symbols = context.names(results)
    caption = context.heading(run.statements[0]) if len(results) == 1 else ()
    number = context.numbering.rows_of(run.statements[0])
    blocks = tables(context, columns, number, caption or context.say("rows_caption", names=symbols))
    return [Paragraph(context.say("rows_lead", number=number), "lead"), *blocks]


def _has_assumed(context: Context, key: str, run: Vectors) -> bool:
    """Whether these rows are an unknown's, or were worked from what its last pass assumed."""
    if not (context.evaluation.values.vector(key) and key in context.evaluation.steps):
        return False
    steps = [context.evaluation.steps[formula.key] for formula in run.statements]
    return any(
        (step.formula.key == key and step.formula.options.tolerance)
        or key in map(assumed_for, keys_in(step.worked))
        for step in steps
    )


def _read_by_row(context: Context, formula: Formula) -> list[Key]:
    """Of an indexed definition, the vectors with its indices that it reads as v[n]."""
    if not formula.indices:
        return read_by_row(formula.expression)
    values, at = context.evaluation.values, tuple(map(Name, formula.indices))
    read = (p for p in walk(formula.expression) if isinstance(p, Index) and p.positions == at)
    own = values.vector(formula.key)
    vectors = ((key, values.vector(key)) for key in (key_of(part.target) for part in read))
    return [key for key, vector in vectors if vector and own and vector.firsts == own.firsts]


def _is_typed_column(context: Context, key: Key) -> bool:
    """Whether a table of the sheet prints it already, so that a wide table need not."""
    table = context.sheet.definitions.get(definition_of(key))
    is_typed = isinstance(table, DataTable) and not table.file
    return is_typed and not context.outer and context.evaluation.values.column(key) is not None


def _key_column(context: Context, key: Key) -> list[Key]:
    """What tells unnamed rows apart: their table's first column, or the list they started from."""
    values = context.evaluation.values
    vector = values.vector(key)
    if not vector or vector.names:
        return []
    for name in context.sheet.definitions if vector.sets else ():
        if (table := values.table(name)) and table.rows == vector.sets[0]:
            first = table.source.columns[0].key
            return [Within(name, first)] if first else []
    seen = [key]
    while isinstance(formula := context.sheet.definitions.get(str(seen[-1])), Formula):
        read = _read_by_row(context, formula)
        alike = [k for k in read if k not in seen and len(values.rows(k)) == len(vector.rows)]
        if not alike:
            break
        seen.append(alike[0])
    return seen[2:][-1:]  # its own operands have their columns already


def row_heading(context: Context, vector: Vector) -> Inlines:
    """The head of the column that names the rows."""
    rows = vector.sets[0]
    if rows.first != 1:
        return (InlineMath(symbol_math(rows.name)),) if rows.name else context.say("column_row")
    return phrase(rows.heading) if rows.heading else context.say("column_run")


def marked_column(context: Context, key: Key, column: Series) -> Series:
    values = context.evaluation.values.rows(key)
    cells = [
        marked_inline(context, Element(key, row), cell) if values[row] else cell
        for row, cell in enumerate(column.cells)
    ]
    return replace(column, cells=tuple(cells))


def evened(context: Context, key: Key) -> Sequence[Cell]:
    """The author's own `digits` or `decimals` stand."""
    home, own = context.home(key)
    cells, definition = home.cells(own), home.sheet.definitions.get(str(own))
    if definition and (definition.options.digits or definition.options.decimals is not None):
        return home.tied_cells(own, cells)
    values = home.evaluation.values.rows(own) or [None] * len(cells)
    return home.tied_cells(own, with_equal_decimals(cells, values))


def _column_name(context: Context, table: DataTable, column: Column) -> Inlines:
    if column.position:
        return column_position(context, table, column)
    is_worked = any(table.columns[index].key == column.key for index, _ in table.formulas)
    is_text = not (is_worked or any(isinstance(cell, Number) for cell in column.cells))
    return phrase(column.header) if is_text else typed_name(column.header)


def with_equal_decimals(cells: Sequence[Cell], values: Sequence[Scalar | None]) -> Sequence[Cell]:
    """One number of decimals down a column (ГОСТ Р 2.105), from the values and not by padding.

    A cell with no value beside it is exact. Powers of ten are left as they are, and so is a column
    of several units, of very different sizes, or whose digits follow from uncertainties.
    """
    if any(isinstance(cell, Number) and cell.uncertainty for cell in cells):
        return cells
    plain = {
        row: cell
        for row, cell in enumerate(cells)
        if isinstance(cell, Number) and not has_exponent(cell)
    }
    if len({cell.unit for cell in plain.values()}) != 1:
        return cells
    decimals = max(len(cell.text.partition(".")[2]) for cell in plain.values())
    figures = [Decimal(cell.text) for cell in plain.values()]
    longest = max(len(figure.as_tuple().digits) for figure in figures)
    if not decimals or max(map(abs, figures)).adjusted() + 1 + decimals > longest + _MOST_GAINED:
        return cells
    found = list(cells)
    for row, cell in plain.items():
        value = values[row]
        if value and not value.typed:
            found[row] = rounded_number(value, Options(decimals=decimals), longest)
        else:
            found[row] = replace(cell, text=f"{Decimal(cell.text):.{decimals}f}")
    return found
