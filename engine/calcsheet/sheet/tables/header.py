"""The header of a table or a case list: which rows belong to it, and what each column is called."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from calcsheet.errors import error_at
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.tables import extras
from calcsheet.sheet.tables.cells import is_missing, is_numeric
from calcsheet.sheet.tables.extras import own_cells
from calcsheet.sheet.tables.grid import Cell, Row, tidy
from calcsheet.sheet.tables.headings import (
    BARE_POWER,
    Heading,
    is_name_and_unit,
    read_heading,
    split_header,
    unit_named,
)
from calcsheet.syntax.names import NAME
from calcsheet.syntax.patterns import late_pattern

MAX_HEADER_ROWS = 5

# Analysis programs give every column a unit or one of these, and start a unit with a capital.
_EXPORTED_TYPES = ("Text", "Unitless", "Yes/No")
_EXPORTED_UNITS = {"C": "°C", "F": "°F", "Radians": "rad", "Cyc": "1"} | {
    word: word[0].lower() + word[1:]
    for word in ("KN", "Kip", "Kgf", "Kg", "Tonf", "Lb", "Sec", "Degrees")
}
_NUMBER_FIRST = late_pattern(r"[-+−(\[]*[.,]?[0-9](?!/)")
# The exponent may have lost its raising, as in 106 mm4.
_POWER_FIRST = late_pattern(
    r"[(\[]?(?:10 ?(?:[\^⁻¹²³⁴-⁹]|\*\*)|10(?:-?[2-9]|12) ?[^\W\d]+\^?[2-6²-⁶])"
)


@frozen
class Header:
    outline: Row  # a cell for each column: the rows of data must line up with it
    headings: tuple[Heading, ...]
    units: Row  # the row of units, if there is one
    body: Sequence[Row]


def read_header(
    titles: Sequence[Row],
    head: Row,
    under: Sequence[Row],
    language: Language,
    holds_numbers: Callable[[Cell], bool | None] = lambda _: None,
) -> Header:
    """`head` names the columns. The rows next to it may add groups, words, symbols and units.

    `holds_numbers` tells a column's kind from its cell in `head`; with None, its cells tell it.
    """
    width = max(map(len, (head, *under[:MAX_HEADER_ROWS])))
    full = _padded(head, width)
    lines: list[_Line] = []
    for index in range(min(MAX_HEADER_ROWS, len(under)) - 1):
        line = _line(full, under[index], under[index + 1 :], language, holds_numbers)
        if line.has_data:
            break
        lines.append(line)
    count, chosen = _extent(lines, language)
    below = [line for line in lines[:count] if line is not chosen and not line.is_powers]
    units = [line for line in lines[:count] if line not in below]
    above = _groups(titles, MAX_HEADER_ROWS - 1 - count)
    body = under[count:]
    outline = _outline(head, above, [line.row for line in below], body[0])
    stack = _spread([_padded(row, width) for row in (*above, head, *(b.row for b in below))])
    headings = []
    for index in range(max(index for index, cell in enumerate(outline) if tidy(cell)) + 1):
        cells = [row[index] for row in stack]
        upper, (cell, *lower) = cells[: len(above)], cells[len(above) :]
        lower += [label for line in units if (label := line.labels.get(index))]
        upper, lower = ([c for c in part if not is_missing(c)] for part in (upper, lower))
        given = [line.words[index] for line in units if index in line.words]
        heading = read_heading(cell, language, upper, lower, given)
        if given and chosen and chosen.sure:
            heading = replace(heading, is_marked=True)
        elif below and not chosen and not heading.unit.text:
            heading = replace(heading, stray=below[-1].words.get(index) or heading.stray)
        headings.append(heading)
    return Header(outline, tuple(headings), chosen.row if chosen else (), body)


@dataclass(eq=False, slots=True)
class _Line:
    """A row under the names, with its cells sorted by what they could be."""

    row: Row
    words: dict[int, Cell] = field(default_factory=dict)  # over numbers: units or symbols
    labels: dict[int, Cell] = field(default_factory=dict)  # over texts
    units: list[int] = field(default_factory=list)  # the words that can be read as units
    sure: int = 0  # how many of these are no common symbols
    lacking: set[int] = field(default_factory=set)  # columns of plain numbers with no other unit
    has_data: bool = False
    is_exported: bool = False

    @property
    def is_powers(self) -> bool:
        texts = [tidy(cell) for cell in self.words.values()]
        return bool(texts) and all(map(BARE_POWER.fullmatch, texts))

    @property
    def is_dashes(self) -> bool:
        return len(self.row) > 1 and all(map(is_missing, self.row))

    @property
    def likeness(self) -> float:
        """To a row of units, from 0 to 1. A lone letter counts half, since it may be a symbol."""
        if self.is_exported:
            return 1
        return (len(self.units) + self.sure) / 2 / len(self.words) if self.words else 0.25

    def has_keys(self, units: "_Line") -> bool:
        """Whether it has a program's own key, such as `ac_power`, under each unit."""
        # Plain words such as TBD and unknown are a row of data that lacks its numbers.
        texts = {tidy(cell) for cell in self.words.values() if "_" in cell.text}
        are_names = len(texts) == len(self.words) > 2 and all(map(NAME.fullmatch, texts))
        return are_names and not self.sure and self.words.keys() >= units.words.keys()

    def has_symbols(self, language: Language) -> bool:
        if self.labels:
            return False
        texts = {tidy(cell) for cell in self.words.values()}
        if any(is_name_and_unit(cell, language) for cell in self.words.values()):
            return True
        are_names = len(texts) > 1 and all(map(NAME.fullmatch, texts))
        return are_names and len(self.units) < len(self.words) and self.sure * 3 < len(self.words)


def _line(
    head: Row,
    row: Row,
    rest: Sequence[Row],
    language: Language,
    holds_numbers: Callable[[Cell], bool | None],
) -> _Line:
    line = _Line(row, is_exported=any(tidy(cell) in _EXPORTED_TYPES for cell in row))
    for cell in row:
        if is_numeric(cell) and tidy(cell) != "1" and not BARE_POWER.fullmatch(tidy(cell)):
            return replace(line, has_data=True)
    has_blank_label = False
    for index, (header, cell) in enumerate(zip(head, _padded(row, len(head)), strict=True)):
        column = [other[index] for other in rest if index < len(other)]
        if (has_numbers := holds_numbers(header)) is None:
            has_numbers = any(map(is_numeric, column))
        text = tidy(cell)
        if extras.gives_no_unit(cell, header) or text in ("1", *_EXPORTED_TYPES):
            has_blank_label |= not has_numbers and not all(map(is_missing, column))
            continue
        if line.is_exported:
            text = re.sub("[A-Za-z]+", lambda word: _EXPORTED_UNITS.get(word[0], word[0]), text)
        unit = None if is_name_and_unit(cell, language) else unit_named(text, language)
        if unit and not has_numbers and all(map(is_missing, column)):
            continue
        # A column of grades may well start with 20K and go on with 20.
        if not has_numbers or (_NUMBER_FIRST.match(text) and not _POWER_FIRST.match(text)):
            line.labels[index] = cell
            continue
        line.words[index] = Cell(text, cell.place)
        if unit:
            line.units.append(index)
            line.sure += len(text) > 1 or not text.isalpha() or text in "mм"
        is_plain = all(is_numeric(other) or is_missing(other) for other in column)
        if is_plain and not split_header(header, language)[1]:
            line.lacking.add(index)
    # A row of 10³ and 10⁴ is data, unless it lacks the name that the other rows have.
    are_numbers = bool(line.words) and all(map(is_numeric, line.words.values()))
    has_power = any(map(is_numeric, line.words.values()))
    has_unit = any(not is_numeric(line.words[index]) for index in line.units)
    line.has_data = has_power and not has_unit and not (are_numbers and has_blank_label)
    # Texts alone tell no row of types from a row of data.
    line.is_exported &= not line.labels
    return line


def _extent(lines: Sequence[_Line], language: Language) -> tuple[int, _Line | None]:
    """How many of these rows belong to the header, and which of them gives the units."""
    likely = [
        line
        for index, line in enumerate(lines)
        if line.is_exported
        or (line.is_dashes and not any(other.labels for other in lines[:index]))
        or (line.units and not line.labels and not line.has_symbols(language))
        or line.sure >= (1 if index and not any(b.sure for b in lines[:index]) else 2)
    ]
    chosen = max(
        reversed(likely), key=lambda line: (not line.is_powers, line.likeness), default=None
    )
    count = lines.index(chosen) + 1 if chosen else 0
    for line in lines[count:]:
        is_symbols = line.has_symbols(language) or (line.units and not (line.sure or line.labels))
        is_symbols = is_symbols or (chosen is not None and line.has_keys(chosen))
        if not (is_symbols or (line.is_powers and not line.labels)):
            break
        count += 1
    if count or not lines:
        return count, chosen
    first = lines[0]
    if first.lacking and not first.labels:
        return 1, first  # its words are reported as unknown units
    if first.lacking.intersection(first.units):
        label = next(iter(first.labels.values()))
        message = f'this row has units, but also "{tidy(label)}"'
        hint = "In a row of units, leave the other cells empty. Or put the units in the header."
        raise error_at(label.place, message, hint)
    return 0, None


def _groups(titles: Sequence[Row], most: int) -> list[Row]:
    """The rows just above the names that say something of single columns."""
    found: list[Row] = []
    for row in reversed(titles[max(0, len(titles) - most) :]):
        if not own_cells(row[1:]) or any(map(is_numeric, row)):
            break
        found.insert(0, row)
    return found


def _outline(head: Row, above: Sequence[Row], below: Sequence[Row], first: Row) -> Row:
    """`head`, with the columns after its last that only other rows of the header name."""
    cells = list(head)
    for row in (*below, *above):
        for index, cell in enumerate(row):
            is_named = any(map(tidy, cells[index:]))
            if tidy(cell) and not is_named and own_cells(first[index : index + 1]):
                cells += [Cell("", cell.place)] * (index + 1 - len(cells))
                cells[index] = cell
    return tuple(cells)


def _spread(rows: Sequence[Row]) -> list[list[Cell]]:
    """A group's name stands once in a text file, over the first of its columns."""
    stack = [list(row) for row in rows]
    for level, row in enumerate(stack[:-1]):
        for index in range(1, len(row)):
            is_free = not any(tidy(upper[index]) for upper in rows[: level + 1])
            if is_free and all(
                any(tidy(lower[n]) for lower in rows[level + 1 :]) for n in (index - 1, index)
            ):
                row[index] = replace(row[index - 1], place=row[index].place, is_repeat=True)
    return stack


def _padded(row: Row, width: int) -> Row:
    return row[:width] + (Cell("", row[0].place),) * (width - len(row))
