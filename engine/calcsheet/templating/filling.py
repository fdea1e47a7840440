"""Measures text, and fills a form's cells: each text is wrapped, and set smaller until it fits."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import uharfbuzz as hb

from calcsheet.document.model import ChangeCells, Document
from calcsheet.fonts import math_font_path, spelled, text_font_path
from calcsheet.frozen import frozen
from calcsheet.sheet.model import ARCHIVE_CELLS, TITLE_BLOCK, Signature
from calcsheet.templating.forms import Cell, MisfitError
from calcsheet.typeset.glyphs import font_at

MM = 72 / 25.4  # in points


def text_length(text: str, size: float, bold: bool = False, italic: bool = False) -> float:
    """In points."""
    return size * _ems(text, bold, italic)


@lru_cache(maxsize=4096)
def _ems(text: str, bold: bool, italic: bool) -> float:
    if not (text := spelled(text)):
        return 0.0
    font = font_at(text_font_path(bold, italic))
    absent = [char for char in text if not font.get_nominal_glyph(ord(char))]
    if absent:  # they print from the math font
        present = "".join(char for char in text if char not in absent)
        return _ems(present, bold, italic) + _advance(font_at(math_font_path()), "".join(absent))
    return _advance(font, text)


def _advance(font: Any, text: str) -> float:
    buffer = hb.Buffer()
    buffer.add_str(text)
    buffer.guess_segment_properties()
    hb.shape(font, buffer, {"liga": False})
    return float(sum(glyph.x_advance for glyph in buffer.glyph_positions) / font.face.upem)


COUNT_FIELDS = ("sheet", "sheets", "sheet_of_sheets")  # known only once the pages are laid out
LOGO_FIELD = "logo"  # its cell holds a picture and no text

_ROLES = ("prepared", "checked", "standards", "approved")  # those that a form has cells for
_CHANGE_CELLS = ("change", "change_sheet", "change_notice", "change_signature", "change_date")
_NO_CHANGE = ("",) * len(_CHANGE_CELLS)
_SMALLEST = 5.0  # points
_SMALLEST_DATE = 7.0  # below it the year loses its century, as in the 10 mm cell of ГОСТ 2.104
_DATES = (
    re.compile(r"(?P<day>\d\d)\.(?P<month>\d\d)\.\d\d(?P<year>\d\d)"),
    re.compile(r"\d\d(?P<year>\d\d)-(?P<month>\d\d)-(?P<day>\d\d)"),
)
_LEADING = 1.12
_WORD = re.compile(r"[^ ]+?(?:-(?=[^\W\d])| |$)")  # a double surname may break at its hyphen


@frozen
class CellText:
    cell: Cell
    lines: tuple[str, ...]
    size: float

    @property
    def line_height(self) -> float:
        """In mm."""
        return self.size * _LEADING / MM


def changes_on(document: Document, sheet: int, *, is_first: bool) -> tuple[ChangeCells, ...]:
    """The last two changes to this sheet. `is_first` says that it has the large title block."""
    found = {
        mark.cells[0]: mark.cells
        for mark in document.changes
        if any(sheet in span for span in mark.sheets) or (is_first and mark.on_first)
    }
    return tuple(found.values())[-2:]


def field_values(
    document: Document, sheet: int, sheets: int, changes: Sequence[ChangeCells] = ()
) -> dict[str, str]:
    front = document.front
    values = {name: getattr(front, name) for name in TITLE_BLOCK}
    for role in _ROLES:
        signature = front.signatures.get(role, Signature())
        values |= {role: signature.name, f"{role}_date": signature.date}
    values |= {f"archive_{name}": front.archive.get(name, "") for name in ARCHIVE_CELLS}
    for row, change in enumerate((*changes, _NO_CHANGE, _NO_CHANGE)[:2], 1):
        values |= {f"{name}_{row}": text for name, text in zip(_CHANGE_CELLS, change, strict=True)}
    return values | {
        LOGO_FIELD: "",
        "product_and_title": f"{front.product}\n{front.title}",
        "sheet": str(sheet) if sheets > 1 else "",  # ГОСТ 2.104 leaves a lone sheet unnumbered
        "sheets": str(sheets),
        "sheet_of_sheets": f"{sheet} {document.labels['sheet_of']} {sheets}",
    }


def fill(
    cells: Iterable[Cell], labels: Mapping[str, str], values: Mapping[str, str], italic: bool
) -> list[CellText]:
    texts = ((cell, labels[cell.label] if cell.label else values[cell.field]) for cell in cells)
    return [fit_text(cell, text, italic) for cell, text in texts if text.strip()]


def fit_text(cell: Cell, text: str, italic: bool) -> CellText:
    along, across = (side * MM for side in cell.room)
    paragraphs = [" ".join(line.split()) for line in text.splitlines() if line.strip()]
    if not paragraphs:
        return CellText(cell, (), cell.size)
    sizes = [cell.size - step / 4 for step in range(int(4 * (cell.size - _SMALLEST)) + 1)]
    length = partial(text_length, size=1, bold=cell.bold, italic=italic)
    if cell.field.endswith(("date", "date_1", "date_2", "revisions")):
        date = next(filter(None, (form.fullmatch(text) for form in _DATES)), None)
        if date and length(text) * _SMALLEST_DATE > along:
            paragraphs = [date.expand(r"\g<day>.\g<month>.\g<year>")]
    for split in (_WORD.findall, list):  # a word is cut only if no size holds it whole
        for size in sizes:
            lines = [
                line for words in paragraphs for line in _wrap(split(words), along / size, length)
            ]
            if len(lines) * size * _LEADING <= across and max(map(length, lines)) * size <= along:
                return CellText(cell, tuple(lines), size)
    name = (cell.field or cell.label).replace("_", " ")
    raise MisfitError(
        f'"{paragraphs[-1][:40]}" ({name}) does not fit its cell of the form, even in the '
        "smallest type. Shorten it in the front matter.",
        *_keys_behind(cell.field),
    )


def _keys_behind(field: str) -> tuple[str, ...]:
    """The keys of the front matter that may fill a cell."""
    kind = field.partition("_")[0]
    if kind in _ROLES:
        return ("signatures",)
    if kind in ("change", "revision", "date"):
        return (field, "revisions")
    return ("title", "titles", "product") if field in ("title", "product_and_title") else (kind,)


def _wrap(pieces: Iterable[str], room: float, length: Callable[[str], float]) -> list[str]:
    lines = [""]
    for piece in pieces:
        if lines[-1] and length((lines[-1] + piece).rstrip()) > room:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]
