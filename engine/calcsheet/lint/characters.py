"""Warns of the characters that no font has, at the lines where they were typed."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import lru_cache
from html import unescape
from itertools import islice

from calcsheet.errors import Place, Problem, warning
from calcsheet.evaluation.result import Evaluation
from calcsheet.fonts import code_of, missing_characters
from calcsheet.sheet.files.images import lettering_of, read_drawing
from calcsheet.sheet.files.store import EXTENSION, LIBRARY
from calcsheet.sheet.files.text import LINE_END, sheet_text
from calcsheet.sheet.model import DataTable, Image, Sheet, flattened
from calcsheet.syntax.tree import String

_MOST_WARNINGS, _MOST_NAMED = 20, 5  # a sheet in Chinese would have one for every line
_HINT = "Type another character, or put it in a PNG picture."

_Found = tuple[Place, list[str]]


def unprintable(evaluation: Evaluation) -> Iterator[Problem]:
    for place, missing in islice(_found(evaluation), _MOST_WARNINGS):
        named = missing[:_MOST_NAMED]
        shown = ", ".join(char if char.isprintable() else "an unseen sign" for char in named)
        more = f" and {len(missing) - len(named)} more" if missing != named else ""
        codes = ", ".join(map(code_of, named))
        yield warning(
            "missing-glyph", place, f"no font has {shown}{more}: a PDF prints {codes}", _HINT
        )


def _found(evaluation: Evaluation) -> Iterator[_Found]:
    sheet = evaluation.sheet
    seen: set[str] = set()
    for key, content in sheet.files.items():
        if key == sheet.path.name or key.endswith(EXTENSION):
            file = key if key.startswith(LIBRARY) else str(sheet.path.parent / key)
            for place, missing in _in_lines(content, file):
                seen.update(missing)
                yield place, missing
    # What is left came from another file, from an escape or from --set.
    texts = tuple(filter(None, map(evaluation.values.text, evaluation.steps)))
    given = Place(str(sheet.path)), "".join(_texts((sheet.front, texts)))
    for place, text in (*_in_tables(evaluation), *_in_drawings(sheet), given):
        if missing := [char for char in missing_characters(text) if char not in seen]:
            seen.update(missing)
            yield place, missing


@lru_cache(maxsize=8)  # a batch asks again for each case
def _in_lines(content: bytes, file: str) -> tuple[_Found, ...]:
    text = unicodedata.normalize("NFC", sheet_text(content, file))
    if not missing_characters(unescape(text)):
        return ()
    return tuple(
        (Place(file, number, max(line.find(missing[0]), 0) + 1, line), missing)
        for number, line in enumerate(LINE_END.split(text), 1)
        if (missing := missing_characters(unescape(line)))
    )


def _in_tables(evaluation: Evaluation) -> Iterator[tuple[Place, str]]:
    for table in evaluation.sheet.definitions.values():
        if isinstance(table, DataTable):
            for column in table.columns:
                yield table.place, column.header
                yield from ((c.place, c.text) for c in column.cells if isinstance(c, String))
    for used in evaluation.used_paths():
        yield from _in_tables(used)


def _in_drawings(sheet: Sheet) -> Iterator[tuple[Place, str]]:
    for part in (sheet.front.logo, *flattened(sheet.parts)):
        if isinstance(part, Image) and part.media_type == "image/svg+xml":
            yield part.place, _lettering(part.content)


@lru_cache(maxsize=8)
def _lettering(drawing: bytes) -> str:
    return "".join(text for part in lettering_of(read_drawing(drawing)) for text in part.itertext())


def _texts(value: object) -> Iterator[str]:
    parts: Iterable[object] = ()
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        parts = value.values()
    elif isinstance(value, tuple):
        parts = value
    elif is_dataclass(value) and not isinstance(value, Place):
        parts = (getattr(value, field.name) for field in fields(value))
    for part in parts:
        yield from _texts(part)
