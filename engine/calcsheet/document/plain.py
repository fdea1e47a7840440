"""Names and descriptions as bare text, for what cannot typeset: JSON, XLSX and the terminal."""

from collections.abc import Iterator
from typing import assert_never

from calcsheet.document.context import Context
from calcsheet.document.notation.precision import plain_digits
from calcsheet.sheet import model as sheet
from calcsheet.sheet.markdown.quotes import with_lettering
from calcsheet.syntax.keys import Key, Within
from calcsheet.syntax.printer import source_text
from calcsheet.units import unit_text


def sheets_in(context: Context) -> Iterator[Context]:
    """Itself, and the sheets that it uses once: not the runs of `each`."""
    yield context
    for key, used in context.used.items():
        if key not in context.runs:
            yield from sheets_in(used)


def named_definitions(context: Context) -> Iterator[tuple[Context, sheet.Definition]]:
    """The values and the uses under `each` in file order, with a used sheet's in its place."""
    evaluation = context.evaluation
    for key, definition in context.sheet.definitions.items():
        is_value = key in evaluation.inputs or key in evaluation.steps
        if key in context.runs or (is_value and not evaluation.values.table(key)):
            yield context, definition
        elif key in context.used:
            yield from named_definitions(context.used[key])


def named_values(context: Context) -> Iterator[tuple[str, Context, Key, str]]:
    """Each value's name, context, key and description. The results of runs are vectors."""
    for home, definition in named_definitions(context):
        name = qualified_name(home, definition)
        if not isinstance(definition, sheet.Use):
            yield name, home, definition.key, plain_description(home, definition)
            continue
        for member, inner in definition.sheet.definitions.items():
            if home.evaluation.values.get(own := Within(definition.key, member)):
                description = plain_text(inner.description_in(home.language))
                yield f"{name}.{inner.name}", home, own, description


def qualified_name(home: Context, definition: sheet.Definition) -> str:
    """As it is spelled, after the uses that lead to it: wall.s_p."""
    return f"{home.path}.{definition.name}".lstrip(".")


def plain_text(spans: sheet.Spans) -> str:
    """Without an evaluation: a mark stands as the name in it."""
    return "".join(map(_as_typed, spans))


def plain_description(context: Context, statement: sheet.Statement) -> str:
    """In the document's language, if the statement has it."""
    spans = statement.description_in(context.language)
    return "".join(_filled(context, span) for span in spans)


def plain_citation(home: Context, key: str, clause: str = "") -> str:
    """[boilers, 5.3]. Two sheets may use one key, so a used sheet's has its path: [wall.gost]."""
    name = f"{home.path}.{key}".lstrip(".")
    return f"[{name}, {clause}]" if clause else f"[{name}]"


def plain_quote(context: Context, mark: sheet.ValueMark) -> str:
    return f"{context.separator} ".join(
        (cell if isinstance(cell, str) else context.in_words(cell)) + note
        for cell, note in context.quoted(mark)
    )


def filled_drawing(context: Context, image: sheet.Image) -> bytes:
    """With the values in its lettering. Braces that name nothing stay as they are."""
    known = {mark for mark, _ in context.sheet.quotes}
    words = {text: plain_quote(context, mark) for text, mark in image.quotes if mark in known}
    return with_lettering(image.content, words.get) if words else image.content


def _filled(context: Context, span: sheet.Span) -> str:
    match span:
        case sheet.ValueMark() if not span.is_plain:
            return plain_quote(context, span)
        case sheet.ValueMark() if (text := context.text(span.key)) is not None:
            return text
        case sheet.ValueMark() if context.evaluation.values.scalar(span.key):
            number = context.shown(span.key)
            digits = plain_digits(number).replace(".", context.labels["decimal_mark"])
            return f"{digits} {unit_text(number.unit, context.language)}" if number.unit else digits
        case sheet.ValueMark() if words := context.array_in_words(span.key):
            return words
        case sheet.CitationMark():
            return plain_citation(context, span.key, span.clause)
        case sheet.MathMark() if "\\" in span.text or "{" in span.text:
            return source_text(span.tree)
    return _as_typed(span)


def _as_typed(span: sheet.Span) -> str:
    match span:
        case sheet.Words() | sheet.MathMark():
            return span.text
        case sheet.LineBreak():
            return " "
        case sheet.ValueMark() | sheet.NumberMark() | sheet.CitationMark():
            return str(span.key)
    assert_never(span)
