"""A CSV or XLSX file as rows of cells, however it was saved. It knows nothing of headers."""

import csv
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from calcsheet.errors import Place, SheetError, error_at
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.files.text import decoded
from calcsheet.sheet.tables import worksheet as workbook

MAX_ROWS = 10_000
MAX_COLUMNS = 200
MAX_CELLS = 200_000
MAX_TITLE_ROWS = 30
_MAX_EXTRA_ROWS = 2 * MAX_TITLE_ROWS  # titles, the header and notes, which are not counted as data
_MAX_SCANNED = 2_000_000  # empty rows and cells too: formatting alone can make millions

# File signatures, checked whatever the extension is.
_OTHER_FORMATS = {
    "an old .xls workbook, or one with a password": re.compile(rb"\xd0\xcf\x11\xe0"),
    "an OpenDocument file": re.compile(rb"PK.{28}mimetypeapplication/vnd\.oasis", re.DOTALL),
    "a web page or XML": re.compile(rb"(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)", re.I),
}


@frozen
class Cell:
    text: str
    place: Place
    # A workbook's own number: its text has a decimal point, and ends in % if it is shown so.
    is_number: bool = False
    is_repeat: bool = False  # it lies under a merged cell, and has that cell's content
    is_hidden: bool = False  # its column is hidden


Row = tuple[Cell, ...]


@frozen
class Grid:
    rows: tuple[Row, ...]  # none is empty
    separator: str = ""  # that of a CSV file, | for a table in the sheet, empty for a workbook
    other_sheets: tuple[str, ...] = ()  # the worksheets passed over when none was named


class Limits(NamedTuple):
    rows: int
    cells: int


_OF_A_TABLE = Limits(MAX_ROWS, MAX_CELLS)
_INVISIBLE = str.maketrans("", "", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


def tidy(cell: Cell) -> str:
    text = cell.text if cell.text.isascii() else cell.text.translate(_INVISIBLE)
    return " ".join(text.split())


def read_grid(
    content: bytes,
    file: str,
    place: Place,
    language: Language = "en",
    sheet: str | None = None,
    limits: Limits = _OF_A_TABLE,
) -> Grid:
    """`file` tells the format and names the cells' places; `place` is where it was asked for."""
    extension = PurePath(file).suffix.lower()
    if extension not in (".xlsx", ".xlsm", ".csv", ".tsv", ".txt"):
        raise error_at(place, f"{file} is not a CSV or XLSX file", "Save it as one of these.")
    for what, start in _OTHER_FORMATS.items():
        if start.match(content):
            hint = "Open it and save it as XLSX or CSV. A new name does not change its format."
            raise error_at(place, f"{file} is {what}", hint)
    if not content:
        raise error_at(place, f"{file} is empty")
    if extension.startswith(".xls"):
        return _worksheet(content, file, place, sheet, limits)
    if content.startswith(b"PK\3\4"):
        raise error_at(place, f"{file} is not text", "If it is a workbook, end its name in .xlsx.")
    if sheet is not None:
        raise error_at(place, "only an XLSX file has sheets", "Remove sheet=.")
    text = unicodedata.normalize("NFC", decoded(content, file, language))
    separator, lines = read_delimited(text, file)
    rows = (tuple(Cell(text, start) for text in texts) for start, texts in lines)
    return Grid(filled_rows(rows, place, limits), separator)


def filled_rows(rows: Iterable[Row], place: Place, limits: Limits = _OF_A_TABLE) -> tuple[Row, ...]:
    """The rows that hold something, within the limits and a margin for what is no data."""
    most_rows = limits.rows + _MAX_EXTRA_ROWS
    most_cells = limits.cells + _MAX_EXTRA_ROWS * MAX_COLUMNS
    kept: list[Row] = []
    cells = scanned = 0
    for row in rows:
        scanned += len(row) + 1
        if any(map(tidy, row)):
            kept.append(row[:MAX_COLUMNS])
            cells += len(kept[-1])
        is_wide = any(map(tidy, row[MAX_COLUMNS:]))
        if is_wide or len(kept) > most_rows or cells > most_cells or scanned > _MAX_SCANNED:
            raise _too_large(place, limits)
    return tuple(kept)


def require_within(rows: int, columns: int, place: Place, limits: Limits = _OF_A_TABLE) -> None:
    """Holds the data to the limits, once the header is known."""
    if rows > limits.rows or rows * columns > limits.cells:
        raise _too_large(place, limits)


def _too_large(place: Place, limits: Limits) -> SheetError:
    most = f"{limits.rows} rows, {MAX_COLUMNS} columns and {limits.cells} cells"
    return error_at(place, "this table is too large", f"The limits are {most}.")


def _worksheet(content: bytes, file: str, place: Place, name: str | None, limits: Limits) -> Grid:
    with workbook.opened(content, file, place, name) as page:
        stored = (
            tuple(
                Cell(text, Place(file, line, column), is_number)
                for column, (text, is_number) in enumerate(row, 1)
            )
            for line, row in enumerate(page.rows(), 1)
        )
        rows = [list(row) for row in filled_rows(stored, place, limits)]
    _repeat_merged(rows, page.merged, place, limits)
    hidden = [n for n in range(MAX_COLUMNS) if any(n + 1 in span for span in page.hidden_columns)]
    for row in rows:
        if (start := row[0].place).line in page.hidden_rows:
            hint = "Show it or clear the filter if it counts. Delete it if it does not."
            raise error_at(start, f"row {start.line} is hidden, but is not empty", hint)
        for index in hidden[: bisect_left(hidden, len(row))]:
            row[index] = replace(row[index], is_hidden=True)
    return Grid(filled_rows(map(tuple, rows), place, limits), other_sheets=page.others)


def _repeat_merged(
    rows: list[list[Cell]], merged: Sequence[workbook.Span], place: Place, limits: Limits
) -> None:
    """Copies a merged cell into every cell that it covers, replacing their stored values."""
    lines = [row[0].place.line for row in rows]
    covered = 0
    for span in merged:
        first, end = bisect_left(lines, span.top), bisect_right(lines, span.bottom)
        right = min(span.right, MAX_COLUMNS)
        covered += max(0, end - first) * max(1, right)
        if covered > _MAX_SCANNED:
            raise _too_large(place, limits)
        shown = Cell("", place)
        for line, row in zip(lines[first:end], rows[first:end], strict=True):
            file = row[0].place.file
            row += (Cell("", Place(file, line, n + 1)) for n in range(len(row), right))
            for index in range(span.left - 1, right):
                if (line, index + 1) == (span.top, span.left):
                    shown = row[index]
                else:
                    row[index] = replace(shown, place=row[index].place, is_repeat=True)


_QUOTED = re.compile(r'"[^"]*"')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_COMMA = re.compile(r",(?! [^\W\d])")  # but for that of a sentence
_SAMPLE = 200  # lines


def read_delimited(text: str, file: str) -> tuple[str, Iterator[tuple[Place, list[str]]]]:
    """The separator, and each row with the place where it starts."""
    lines = re.split(r"\r\n?|\n", text)
    if declared := _DECLARED.fullmatch(lines[0]):
        separator, lines[0] = declared[1], ""
        if separator not in ",;\t":
            hint = "Separate them by commas, semicolons or tabs."
            raise error_at(Place(file, 1), f"cells cannot be separated by {separator!r}", hint)
    else:
        separator = _separator(lines)
    return separator, _rows(lines, separator, file, has_padded_quotes=f'{separator} "' in text)


def _separator(lines: list[str]) -> str:
    """Commas come last: they also stand in headers and numbers."""
    bare = [_QUOTED.sub("", line) for line in lines if line.strip()][:_SAMPLE]
    commas = {line.count(",") for line in bare}
    has_even_commas = len(commas) == 1 and _COMMA.search(bare[0])
    for separator in ";\t":
        having = [index for index, line in enumerate(bare) if separator in line]
        if having and len(having) == len(bare):
            return separator
        # Titles above the table and notes under it need not have it.
        if len(having) > 1 and not has_even_commas:
            others = [line for line in bare[having[0] :] if separator not in line]
            if len(having) > sum(bool(_COMMA.search(line)) for line in others):
                return separator
    return ","


def _rows(
    lines: list[str], separator: str, file: str, *, has_padded_quotes: bool
) -> Iterator[tuple[Place, list[str]]]:
    reader = csv.reader(
        (line + "\n" for line in lines),
        delimiter=separator,
        strict=True,
        skipinitialspace=has_padded_quotes,
    )
    start = 0
    try:
        for texts in reader:
            yield Place(file, start + 1, 1, lines[start]), texts
            start = reader.line_num
    except csv.Error as error:
        place = Place(file, start + 1, 1, lines[start])
        raise error_at(place, f"this row cannot be read: {error}", "Check its quotes.") from None
