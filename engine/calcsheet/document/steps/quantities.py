"""A table of quantities: a row each, with its description, symbol, value and unit."""

from calcsheet.document.context import Context
from calcsheet.document.model import Inlines, Quantity, Reference, Table, TableRow
from calcsheet.document.notation.arrays import shown_array
from calcsheet.document.notation.numbers import unit_inline
from calcsheet.document.phrases import DASH, NO_BREAK_SPACE, joined, phrase
from calcsheet.document.steps.arrays import complex_result
from calcsheet.document.steps.equations import marked_inline
from calcsheet.document.steps.groups import is_bracketed
from calcsheet.document.steps.naming import function_head, sourced
from calcsheet.document.workings.readings import where_read
from calcsheet.sheet import model as sheet
from calcsheet.syntax.tree import String

COLUMNS: dict[str, sheet.Alignment] = {
    "column_quantity": "left",
    "column_symbol": "center",
    "column_value": "right",
    "column_unit": "left",
    "column_source": "left",
    "column_origin": "left",
}


def quantity_table(
    context: Context,
    rows: dict[sheet.Given, tuple[Inlines, ...]],
    number: Reference,
    caption: Inlines,
) -> Table:
    """A row has a cell for each of the columns above. A column with nothing in it is left out."""
    kept = [(i, label) for i, label in enumerate(COLUMNS) if any(row[i] for row in rows.values())]
    columns = [(context.say(label), COLUMNS[label]) for _, label in kept]
    lines = [
        TableRow(
            tuple(row[i] or phrase(DASH) for i, _ in kept),
            "" if given in context.numbering.vectors else context.numbering.anchor(given),
        )
        for given, row in rows.items()
    ]
    return context.table(columns, lines, "inputs", caption, number)


def star(context: Context, statement: sheet.Given) -> str:
    return "*" if statement.key in context.evaluation.replaced else ""


def _is_rearranged(context: Context | None) -> bool:
    return context is not None and (context.in_short_layout or _is_rearranged(context.outer))


def quantity_of(context: Context, statement: sheet.Statement) -> Quantity | None:
    """What the compact and table layouts need of a step. The full layout needs none."""
    if not _is_rearranged(context):
        return None
    if not isinstance(statement, sheet.Input | sheet.Formula | sheet.Function):
        return None
    key, is_given = statement.key, sheet.is_given(statement)
    name = sourced(context, statement, context.heading(statement))
    if isinstance(statement, sheet.Function):
        unit = unit_inline(statement.unit, context.language)
        head = function_head(context, statement)
        return Quantity(name, head, (), unit, None, False, is_wide=bool(statement.together))
    if isinstance(statement, sheet.Formula) and is_bracketed(statement, context.evaluation):
        return Quantity(name, context.symbol(key), (), (), None, False, is_wide=True)
    (value, unit), text, stated = context.stated(key), context.text(key), None
    if is_given:
        value = phrase(value, star(context, statement))
    elif context.evaluation.values.vector(key):
        value = context.say("steps_rows", number=context.numbering.rows_of(statement))
    elif isinstance(statement, sheet.Formula) and (array := shown_array(context.evaluation, key)):
        value = complex_result(context, statement, has_unit=False)
        stated = array.math(context.language)
    elif text is not None:
        stated = context.notation.math(String(text))
    else:
        value = marked_inline(context, key, value)
        stated = context.notation.math(context.shown(key))
    step = context.evaluation.steps.get(key) if context.show(statement) == "formula" else None
    reading = where_read(context, step.workings) if step and not step.rows else ()
    return Quantity(name, context.symbol(key), value, unit, stated, is_given, reading=reading)


def quantity_cells(context: Context, given: sheet.Given, mark: str = "") -> tuple[Inlines, ...]:
    value, unit = context.stated(given.key)
    return context.heading(given), context.name(given.key), phrase(value, mark), unit


def given_in_line(context: Context, given: sheet.Given, name: Inlines) -> Inlines:
    """Load F = 45 kN. The symbol of a text is a word, and would run on from the description."""
    gap = ": " if context.evaluation.values.text(given.key) else " "
    named = joined(gap, [name, context.name(given.key)])
    return phrase(named, f"{NO_BREAK_SPACE}={NO_BREAK_SPACE}", context.equal_to(given.key))
