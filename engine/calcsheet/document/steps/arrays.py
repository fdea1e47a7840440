"""The results of steps whose value is a matrix, a complex number or a vector taken whole."""

from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Paragraph
from calcsheet.document.notation.arrays import (
    ShownArray,
    bracketed,
    is_tabled,
    shown_array,
    unit_after,
)
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import Atom, Math, row, separated
from calcsheet.document.notation.numbers import number_math, unit_inline
from calcsheet.document.phrases import joined, phrase
from calcsheet.document.steps.data_tables import Series, tables
from calcsheet.document.steps.equations import marked, result_name
from calcsheet.evaluation.value import names_of
from calcsheet.sheet.model import Formula, is_given
from calcsheet.syntax.keys import Element
from calcsheet.syntax.tree import Expr, is_typed_array, ungrouped


def array_chain(context: Context, formula: Formula, working: list[Expr]) -> Math:
    """symbol = formula = substitution = result. A large result is not in the line."""
    key, notation = formula.key, replace(context.notation, has_columns=True)
    shown, typed = shown_array(context.evaluation, key), context.evaluation.steps[key].formula
    if is_typed_array(typed.expression) and not (
        formula.unit or formula.units or formula.options.form or formula.indices
    ):
        return row(context.symbol(key), EQUALS, notation.math(ungrouped(typed.expression)))
    sides = list(dict.fromkeys(notation.math(ungrouped(part)) for part in working))
    if shown is None or shown.is_typed or not (shown.is_large or is_tabled(shown.array)):
        name = _name(context, formula)
        result = shown.math(context.language, name) if shown else _column(context, key)
        sides = [*(side for side in sides if side != result), result]
    return separated(EQUALS, [context.symbol(key), *(sides or [Atom("[…]", "upright")])])


def _column(context: Context, key: str) -> Math:
    rows = [Element(key, n) for n in range(len(context.evaluation.values.rows(key)))]
    bare = (number_math(replace(context.shown(at), unit=None), context.language) for at in rows)
    cells = [(marked(context, at, number),) for at, number in zip(rows, bare, strict=True)]
    return row(bracketed(cells), unit_after(context.shown(rows[0]).unit, context.language))


def _name(context: Context, formula: Formula) -> str:
    """The JSON has neither the inputs' digits to mark, nor the arrays of a run."""
    return "" if is_given(formula) or context.run is not None else result_name(context, formula.key)


def complex_result(context: Context, formula: Formula, *, has_unit: bool) -> Inlines:
    """A complex number with its marks, for a column of results; nothing for any other value."""
    shown = shown_array(context.evaluation, formula.key)
    if shown is None or shown.array.shape:
        return ()
    return (InlineMath(shown.math(context.language, _name(context, formula), has_unit=has_unit)),)


def array_notes(context: Context, formula: Formula) -> list[Block]:
    """The size of a large matrix, and what the analysis of uncertainties left out."""
    shown, notes = shown_array(context.evaluation, formula.key), list[Block]()
    if shown and shown.is_large and shown.array.is_matrix and not shown.is_typed:
        notes.append(context.note("matrix_large", size=" × ".join(map(str, shown.array.shape))))
    if shown and context.uncertainties.is_stated and not is_given(formula):
        notes.append(context.note("array_uncertainty", name=context.name(formula.key)))
    return notes


def array_table(context: Context, formula: Formula) -> list[Block]:
    """The rows of a complex vector, or of one of several units, if they are many or have names."""
    shown = shown_array(context.evaluation, formula.key)
    if not (shown and is_tabled(shown.array)):
        return []
    number, symbol = context.numbering.rows_of(formula), context.name(formula.key)
    head = joined(", ", [symbol, unit_inline(shown.unit, context.language)])
    name, language = _name(context, formula), context.language
    entries = (shown.entry(at, language, name, has_unit=not shown.unit) for at in shown.places())
    columns = [
        Series(context.say("column_row"), tuple(map(phrase, _labels(shown))), "left"),
        Series(head, tuple((InlineMath(entry),) for entry in entries)),
    ]
    caption = context.heading(formula) or context.say("rows_caption", names=symbol)
    lead = Paragraph(context.say("rows_lead", number=number), "lead")
    return [lead, *tables(context, columns, number, caption)]


def _labels(shown: ShownArray) -> list[str]:
    return [*names_of(shown.array.sets)] or [str(n + 1) for (n,) in shown.places()]
