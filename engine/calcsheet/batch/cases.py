"""Reads a case list: what each column sets, and each row as a name and its --set values."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import or_
from pathlib import Path
from typing import Literal

from calcsheet.errors import Place, Problem, SheetError, error_at
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.statements.inputs import set_input
from calcsheet.frozen import frozen
from calcsheet.settings import FIELDS, field_named
from calcsheet.sheet.calc.statements import parse_input
from calcsheet.sheet.files.store import MAX_FILE_BYTES, read_file
from calcsheet.sheet.model import Formula, Input, Sheet, is_given, is_settable
from calcsheet.sheet.tables import extras
from calcsheet.sheet.tables.cells import (
    CellReader,
    Marks,
    date_hint,
    is_missing,
    is_numeric,
    marks_of,
)
from calcsheet.sheet.tables.extras import own_cells
from calcsheet.sheet.tables.grid import (
    MAX_TITLE_ROWS,
    Cell,
    Grid,
    Limits,
    Row,
    read_grid,
    require_within,
    tidy,
)
from calcsheet.sheet.tables.header import read_header
from calcsheet.sheet.tables.headings import BARE_POWER, Heading, read_heading, unit_named, unwrapped
from calcsheet.sheet.tables.symbols import with_degrees
from calcsheet.syntax.names import member_key, name_key, suggestion
from calcsheet.syntax.tree import Number, String
from calcsheet.units import Unit

Kind = Literal["case", "remark", "field", "text", "number", "vector"]

_CASE = ("case", "вариант", "варіант")
_REMARK = re.compile("(?:note|remark|comment)s?|примечани[ея]|комментарий|приміт(?:ка|ки)", re.I)
_BARE_NUMBER = re.compile(r"[-+−]?[0-9][0-9 .,]*")


@frozen
class Header:
    index: int
    kind: Kind
    key: str
    unit: Unit | None = None
    unit_text: str = ""  # as typed


def read_headers(grid: Grid, sheet: Sheet, place: Place) -> tuple[Row, list[Header], Sequence[Row]]:
    """The header, its columns, and the rows under it. Raises all header errors together."""
    start = _header_index(grid.rows, sheet)
    if len(grid.rows) < start + 2:
        raise error_at(place, "a case list needs a header and at least one row under it")
    head, language = grid.rows[start], sheet.front.language
    under = extras.without_notes(head, grid.rows[start + 1 :])
    extras.require_visible(head)
    found = read_header(grid.rows[:start], head, under, language, partial(_holds_numbers, sheet))
    body = found.body
    extras.refuse_column_numbers(body, language)
    require_within(len(body), len(found.headings), place, _LIMITS)
    headers: dict[str, Header] = {}
    problems: list[Problem] = []
    for index, heading in enumerate(found.headings):
        cell = heading.cell
        texts = [tidy(own) for row in body for own in own_cells(row[index : index + 1])]
        try:
            if own_cells((cell,)) or (heading.title and texts):
                header = _header(index, heading, sheet, grid.separator)
                if headers.setdefault(header.key, header) is not header:
                    raise error_at(cell.place, f"two columns set {header.key}", "Keep one of them.")
                if header.unit or (texts and all(map(_BARE_NUMBER.fullmatch, texts))):
                    _require_fitting_unit(header, cell, sheet)
            elif texts:
                raise error_at(cell.place, f"column {index + 1} has no header")
        except SheetError as error:
            problems += error.problems
    if problems:
        raise SheetError(problems)
    if all(header.kind == "remark" for header in headers.values()):
        raise error_at(head[0].place, "this header names no input of the sheet")
    return found.outline, list(headers.values()), body


def _reading(heading: Heading, sheet: Sheet) -> tuple[Kind, str, Heading] | None:
    """What a column sets, by the first of its names that the sheet knows."""
    own = [name for name in heading.names if name in heading.title or name in tidy(heading.cell)]
    for name in own:
        if meaning := _meaning_of(name, sheet):
            return *meaning, heading
    name, word = heading.last_word
    meaning = _meaning_of(name, sheet) if unit_named(word, sheet.front.language) else None
    if meaning and meaning[0] in ("number", "vector"):
        return *meaning, replace(heading, title=name, unit=Cell(word, heading.cell.place))
    return None


def _meaning(cell: Cell, sheet: Sheet) -> tuple[Kind, str, Heading] | None:
    return _reading(read_heading(cell, sheet.front.language), sheet)


def _holds_numbers(sheet: Sheet, cell: Cell) -> bool | None:
    meaning = _meaning(cell, sheet)
    return meaning[0] in ("number", "vector") if meaning else None


def _meaning_of(name: str, sheet: Sheet) -> tuple[Kind, str] | None:
    if definition := sheet.definitions.get(member_key(name)):
        if not is_settable(definition):
            return None
        if isinstance(definition, Formula):
            return "text" if isinstance(definition.expression, String) else "vector", definition.key
        return "number", definition.key
    if field := field_named(sheet, name):
        return "field", field
    if _REMARK.fullmatch(name):
        return "remark", name
    return ("case", "the case's name") if name.lower() in _CASE else None


def _header_index(rows: Sequence[Row], sheet: Sheet) -> int:
    """The first of the rows that name the most columns. Those above it are titles."""
    top = [own_cells(row) for row in rows[:MAX_TITLE_ROWS]]
    ranks = [(sum(bool(_meaning(c, sheet)) for c in row), len(row) > 1) for row in top]
    start = ranks.index(max(ranks)) if ranks else 0
    for row in top[:start]:
        for cell in row if len(row) > 1 else ():
            label = Cell(tidy(cell).rstrip(" :="), cell.place)
            if (meaning := _meaning(label, sheet)) and meaning[0] in ("text", "number", "vector"):
                hint = "Give it a column, or set it in the sheet."
                raise error_at(cell.place, f"{meaning[1]} cannot be set above the header", hint)
    return start


def _header(index: int, heading: Heading, sheet: Sheet, separator: str) -> Header:
    name, cell = heading.title, heading.cell
    if not (reading := _reading(heading, sheet)):
        raise _unknown(name, cell, sheet, separator)
    kind, key, heading = reading
    if kind not in ("number", "vector"):
        if heading.unit.text:
            raise error_at(cell.place, f"{name} is a text, and has no unit", f"Write {name} alone.")
        return Header(index, kind, key)
    if heading.stray and heading.stray.place.line > cell.place.line and key in tidy(cell):
        heading = replace(heading, unit=heading.stray)  # under an input's name, it is no symbol
    unit = with_degrees(heading).read_unit(sheet.front.language)
    text = unwrapped(with_degrees(heading).unit.text) if unit else ""
    return Header(index, kind, key, unit, f"[{text}]" if BARE_POWER.match(text) else text)


def _unknown(name: str, cell: Cell, sheet: Sheet, separator: str) -> SheetError:
    if own := sheet.definitions.get(name_key(name)):
        reason = "stands in a branch" if is_given(own) else "is worked out"
        return error_at(cell.place, f"{name} {reason}, and cannot be set", "Remove its column.")
    inputs = [key for key, definition in sheet.definitions.items() if is_settable(definition)]
    hint = suggestion(name_key(name), [*inputs, *FIELDS, _CASE[0]])
    if separator == "," and cell.text.startswith(" "):
        hint += ' Put a header with a comma in quotes, "p, MPa", or write p [MPa].'
    return error_at(
        cell.place,
        f'the column "{tidy(cell)}" is no input of {sheet.path.name}, nor a front-matter field',
        hint.strip() or "Rename it or remove it.",
    )


def _require_fitting_unit(header: Header, cell: Cell, sheet: Sheet) -> None:
    """Checks the column's unit once, so that a wrong one is not reported for every row."""
    if isinstance(given := sheet.definitions.get(header.key), Input):
        try:
            set_input(given, Number("1", header.unit, place=cell.place), Scope())
        except SheetError as error:
            hint = "Give the column its unit, as in p, MPa or p [MPa]."
            raise error_at(cell.place, error.problems[0].message, hint) from None


SUMMARY = "summary"

_LIMITS = Limits(rows=100_000, cells=1_000_000)
_WITH_MARK = re.compile(r"(?<![\w^.,])[0-9]++(?:[.,][0-9]++)+(?![eE][-+]?[0-9])")
_LONGEST_NAME = 200  # bytes
# Names that a common file system refuses, or reads as a path, a device or a hidden file.
_UNSAFE = re.compile(r'[<>:"/\\|?*]|^\.|\.$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.IGNORECASE)


@frozen
class Case:
    name: str
    line: int
    settings: tuple[tuple[str, str], ...] = ()
    fault: str = ""  # why the row cannot be used


@frozen
class CaseList:
    path: Path
    headers: tuple[Header, ...]
    cases: tuple[Case, ...]
    other_sheets: tuple[str, ...]  # the worksheets that were not read


def read_cases(path: Path, sheet: Sheet) -> CaseList:
    """An error in the header raises; an error in a row is kept in that case's `fault`."""
    place = Place(str(path))
    content = read_file(path, "the case list", MAX_FILE_BYTES, place)
    grid = read_grid(content, str(path), place, sheet.front.language, limits=_LIMITS)
    with extras.naming_other_sheets(grid, "Put the cases first."):
        head, headers, body = read_headers(grid, sheet, place)
    rows = _Rows(grid, head, headers, body, sheet)
    cases = [rows.case(row, count) for count, row in enumerate(body, 1)]
    used = tuple(header for header in headers if header.kind != "remark")
    return CaseList(path, used, tuple(_without_clashes(cases)), grid.other_sheets)


def is_safe_name(name: str) -> bool:
    return (
        name.isprintable() and 0 < len(name.encode()) <= _LONGEST_NAME and not _UNSAFE.search(name)
    )


def _without_clashes(cases: Sequence[Case]) -> Iterator[Case]:
    """Marks as bad all rows whose names differ only in case, since many disks ignore it."""
    lines = defaultdict(list)
    for case in cases:
        lines[case.name.casefold()].append(case.line)
    for case in cases:
        other = next((line for line in lines[case.name.casefold()] if line != case.line), None)
        if other and not case.fault:
            yield replace(case, fault=f"the case on line {other} has the same name")
        else:
            yield case


class _Rows:
    def __init__(
        self, grid: Grid, head: Row, headers: list[Header], body: Sequence[Row], sheet: Sheet
    ) -> None:
        self._head, self._separator = head, grid.separator
        self._naming = next((header for header in headers if header.kind == "case"), None)
        self._headers = [header for header in headers if header.kind not in ("case", "remark")]
        self._remarks = [header.index for header in headers if header.kind == "remark"]
        self._width = headers[-1].index + 1
        marks = {h.index: _marks(body, h.index) for h in headers if h.kind == "number"}
        in_list = reduce(or_, marks.values(), Marks())
        self._readers = {
            index: CellReader(sheet.front.language, grid.separator, in_list, in_column)
            for index, in_column in marks.items()
        }

    def case(self, row: Row, count: int) -> Case:
        place = row[0].place
        cells = row + (Cell("", place),) * (self._width - len(row))
        name = tidy(cells[self._naming.index]) if self._naming else f"case-{count:03}"
        try:
            if extras.is_named_total(row):
                hint = "Remove it. If it is a case, give it another name."
                raise error_at(place, "this seems to be a row of totals", hint)
            _require_name(name, place)
            extras.require_no_more_cells(row, self._head, self._separator)
            if self._separator == "," and any(is_numeric(cells[n]) for n in self._remarks):
                hint = "With decimal commas, separate the cells by semicolons."
                raise error_at(place, "a number has slid into the column of remarks", hint)
            settings = tuple((h.key, self._setting(h, cells[h.index])) for h in self._headers)
        except SheetError as error:
            problem = error.problems[0]
            return Case(name, place.line, fault=f"{problem.message}. {problem.hint}".rstrip(". "))
        return Case(name, place.line, settings)

    def _setting(self, header: Header, cell: Cell) -> str:
        text = tidy(cell)
        if is_missing(cell):  # it may mean zero, none, the row above or the sheet's own value
            hint = "Each case needs its own, even if it is the same as the sheet's."
            raise error_at(cell.place, f"there is no value for {header.key}", hint)
        if header.kind == "number":
            return self._number(header, cell)
        if header.kind == "vector" and text.endswith(("]", "j)")):
            return f"{text} {header.unit_text}".strip()
        return text

    def _number(self, header: Header, cell: Cell) -> str:
        text, reader = tidy(cell), self._readers[header.index]
        if cell.is_number and text.endswith("%") and not header.unit:
            return f"{text[:-1]} %"
        if isinstance(number := reader.content(cell, header.unit), Number):
            return f"{number.text} {header.unit_text}".strip()
        refusal = f'{header.key} cannot be "{text}"'
        # With a unit or a ± of its own, a number still has the decimal mark of the list.
        plain = _WITH_MARK.sub(lambda digits: reader.with_point(digits[0], cell.place), text)
        try:
            typed = parse_input(plain, reader.language, cell.place)
        except SheetError as error:
            problem = error.problems[0]
            hint = date_hint(text) or problem.hint
            raise error_at(cell.place, f"{refusal}: {problem.message}", hint) from None
        if (typed.unit and typed.unit.factors) or (typed.uncertainty and not header.unit):
            return plain
        if not typed.uncertainty:
            raise error_at(cell.place, f"{refusal}: it is not one number", date_hint(text))
        return f"({typed.text} ± {typed.uncertainty}) {header.unit_text}"


def _marks(body: Sequence[Row], index: int) -> Marks:
    """The decimal marks used in a column, by bare numbers and by numbers with a unit."""
    cells = [row[index] for row in body if index < len(row)]
    texts = (cell for cell in cells if not cell.is_number and not date_hint(tidy(cell)))
    found = (Cell(digits, cell.place) for cell in texts for digits in _WITH_MARK.findall(cell.text))
    return marks_of(cells) | marks_of(found)


def _require_name(name: str, place: Place) -> None:
    if not name:
        raise error_at(place, "the case has no name")
    if not is_safe_name(name):
        hint = 'Keep it short, with none of <>:"/\\|?* and no dot at either end.'
        raise error_at(place, "this cannot be the name of a file", hint)
    if name.casefold() == SUMMARY:
        raise error_at(place, "this is the name of the summary", "Choose another.")
