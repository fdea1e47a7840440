"""A `results` fence: the author's own table of vectors, or of single values."""

from collections.abc import Sequence

from calcsheet.analysis.displays import row_count
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph
from calcsheet.document.phrases import DASH, capitalised, joined, phrase
from calcsheet.document.steps.data_tables import (
    Series,
    evened,
    marked_column,
    row_heading,
    series,
    tables,
)
from calcsheet.document.steps.equations import marked_inline
from calcsheet.document.steps.quantities import COLUMNS
from calcsheet.sheet.model import Formula, ResultsTable, is_given
from calcsheet.syntax.keys import Key


def results_blocks(context: Context, part: ResultsTable) -> list[Block]:
    count, names = row_count(context.evaluation, part)
    symbols = context.names(part.columns)
    caption = context.prose(part.caption) or context.say("rows_caption", names=symbols)
    columns = _of_vectors(context, part, names) if count else _of_values(context, part)
    if part.is_transposed:
        columns = _transposed(columns)
    number = context.numbering.of(part)
    assert number
    blocks = tables(context, columns, number, caption, is_landscape=part.is_landscape)
    # ГОСТ Р 2.105 wants every table cited in the text.
    if context.style == "gost" and part.key not in context.sheet.mentioned:
        words = context.say("rows_lead", number=number)
        return [Paragraph(words, "body" if part.is_landscape else "lead"), *blocks]
    return blocks


def _description(context: Context, part: ResultsTable, key: Key) -> Inlines:
    own = part.descriptions.get(key)
    return capitalised(context.meaning(key) if own is None else context.prose(own))


def _is_result(context: Context, key: Key) -> bool:
    definition = context.sheet.definitions.get(str(key))
    return isinstance(definition, Formula) and not is_given(definition)


def _of_vectors(context: Context, part: ResultsTable, names: Sequence[str]) -> list[Series]:
    columns = []
    for key in part.columns:
        head = joined(" ", [_description(context, part, key), context.name(key)])
        column = series(context, head, evened(context, key))
        columns.append(marked_column(context, key, column) if _is_result(context, key) else column)
    labels = tuple(map(phrase, names))
    if names and all(column.cells != labels for column in columns):
        vectors = filter(None, map(context.evaluation.values.vector, part.columns))
        named = next((vector for vector in vectors if vector.names), None)
        head = row_heading(context, named) if named else context.say("column_run")
        columns.insert(0, Series(head, labels, "left"))
    return columns


def _of_values(context: Context, part: ResultsTable) -> list[Series]:
    rows = []
    for key in part.columns:
        value, unit = context.stated(key)
        if _is_result(context, key) and context.evaluation.values.scalar(key):
            value = marked_inline(context, key, value)
        rows.append((_description(context, part, key), context.name(key), value, unit))
    return [
        Series(context.say(label), tuple(cell or phrase(DASH) for cell in cells), COLUMNS[label])
        for label, cells in zip(COLUMNS, zip(*rows, strict=True), strict=False)
        if any(cells)
    ]


def _transposed(columns: Sequence[Series]) -> list[Series]:
    """The first column becomes the head."""
    lines = zip(*((column.head, *column.cells) for column in columns), strict=True)
    return [
        Series(head, tuple(cells), "right" if index else "left")
        for index, (head, *cells) in enumerate(lines)
    ]
