"""What a built-in did, as blocks of the step that called it."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Reference
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import Atom, Math, Space, row, side_by_side
from calcsheet.document.notation.symbols import symbol_math
from calcsheet.document.phrases import joined, phrase
from calcsheet.document.workings.arrays import linear_blocks
from calcsheet.document.workings.readings import (
    cell_stated,
    fluid_blocks,
    grid_blocks,
    row_name,
    table_blocks,
    table_read,
    water_blocks,
)
from calcsheet.evaluation.result import LinearSolution, Working
from calcsheet.functions.calculus.operators import Calculus
from calcsheet.functions.fluids.fluid import FluidReading
from calcsheet.functions.fluids.water import WaterReading
from calcsheet.functions.tables import GridReading, TableReading
from calcsheet.functions.vectors import GoverningRow
from calcsheet.sheet.model import Words
from calcsheet.syntax.keys import Element, Nameless
from calcsheet.syntax.tree import Expr, Number, String, ungrouped


def working_blocks(context: Context, workings: Iterable[Working]) -> list[Block]:
    """A call made twice with the same arguments is shown once."""
    shown = dict.fromkeys(tuple(_blocks(context, working)) for working in workings)
    return [block for blocks in shown for block in blocks]


def cited(
    context: Context, taken: Expr, math: Math, workings: Sequence[Working]
) -> tuple[Math, Sequence[Working]]:
    """A formula that is one reading, or one extreme, says on its own line where it was found.

    Gives that line, and the workings that are left for notes.
    """
    last, aside = workings[-1] if workings else None, phrase()
    if last is None or last.call != ungrouped(taken):
        return math, workings
    if isinstance(last, GoverningRow):
        aside = phrase(last.name)
    elif isinstance(last, TableReading):
        table = table_read(context, last.call)
        if table and isinstance(end := table[-1], Reference):  # a caption is too long for the line
            if end.anchor.startswith("source-"):
                table = context.say("table_from", source=end)
            is_seen = last.rows[1:] or isinstance(last.call.arguments[0], Number | String)
            aside = joined(", ", [table, () if is_seen else row_name(context, last)])
    if not aside:
        return math, workings
    parts = [
        part.math if isinstance(part, InlineMath) else Atom(part.text, "words")
        for part in phrase("(", aside, ")")
        if isinstance(part, InlineMath | Reference | Words)
    ]
    return row(math, Space("word"), *parts), workings[:-1]


def aside_of(math: Math) -> tuple[Math, list[Math]]:
    """A line without what `cited` adds to it, and that."""
    items = side_by_side(math)
    for index, pair in enumerate(pairwise(items)):
        match pair:
            case Space(), Atom(style="words", text=text) if text.startswith("("):
                return row(*items[:index]), items[index + 1 :]
    return math, []


def indices_lead(context: Context, indices: Mapping[str, int]) -> Inlines:
    """For n = 3:"""
    math = context.notation.math
    sides = (row(symbol_math(key), EQUALS, math(Number(str(n)))) for key, n in indices.items())
    return context.say("for_value", value=joined(", ", [(InlineMath(side),) for side in sides]))


def example_lead(context: Context, sample: Element) -> Inlines:
    """Says which row of a vector is substituted: by its name, or by the value that it is for."""
    evaluation, vector = context.evaluation, context.evaluation.values.vector(sample.vector)
    if vector and (first := vector.firsts[0]) != 1:
        if index := vector.sets[0].name:
            return indices_lead(context, {index: first + sample.row})
        return context.say("for_position", row=str(first + sample.row))
    if vector and vector.names:
        return context.say("for_row", row=vector.names[sample.row])
    for key in evaluation.row_sources(sample.vector)[:-1]:
        if isinstance(key, Nameless):
            continue
        cells = evaluation.values.rows(key)
        own = cells[sample.row]
        if own and sum(cell is not None and cell.si == own.si for cell in cells) == 1:
            return context.say("for_value", value=cell_stated(context, key, sample.row))
    if not sample.row:
        return context.say("first_row")
    return context.say("for_position", row=str(sample.row + 1))


def _blocks(context: Context, working: Working) -> list[Block]:
    match working:
        case GridReading():
            return grid_blocks(context, working)
        case TableReading():
            return table_blocks(context, working)
        case GoverningRow():
            return [
                context.note("extreme_row", call=context.inline(working.call), row=working.name)
            ]
        case LinearSolution():
            return linear_blocks(context, working)
        case WaterReading():
            return water_blocks(context, working)
        case FluidReading():
            return fluid_blocks(context, working)
        case Calculus():
            from calcsheet.document.workings.calculus import calculus_blocks  # loads more of SymPy

            return calculus_blocks(context, working)
    raise TypeError(working)  # Working is an open class, so mypy cannot check this match
