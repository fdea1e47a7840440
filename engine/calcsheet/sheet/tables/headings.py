"""What the cells over one column say: its names and its unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calcsheet.errors import Place, Problem, SheetError
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.tables.cells import POWER_OF_TEN, is_missing
from calcsheet.sheet.tables.grid import Cell, tidy
from calcsheet.syntax.cursor import Cursor
from calcsheet.syntax.names import NAME, name_key
from calcsheet.syntax.patterns import late_pattern
from calcsheet.syntax.unit_suffix import unit_of
from calcsheet.units import Unit

_LONGEST = 500  # characters: a longer cell is prose, and slow to search
_WITH_UNIT = (
    late_pattern(r"(.+?),? ?\[(.*)\]"),
    late_pattern(r"(.+),(?!(?<=[0-9],)[0-9])(.*)"),
    late_pattern(r"(.+?\)) \((.*)\)"),
    late_pattern(r"(.+?) ?\((.*)\)"),
)
_SYMBOL_AND_UNIT = late_pattern(rf"({NAME.pattern}) \((.*)\)")
_WORDS_AND_SYMBOL = late_pattern(rf"(.+?)(?:, ?({NAME.pattern})| \(({NAME.pattern})\))")
# Text copied from a page has often lost the raising of the exponent: ν·106.
_FACTOR = late_pattern(
    rf"(?: ?[*·⋅∙×/] ?| [xXх] ?)(?:{POWER_OF_TEN}|10[-−–]?[0-9]+|1[eE][-+]?[0-9]+)"
    rf"|(?:(?<=\w)[xх])?(?<![0-9])(?:{POWER_OF_TEN}|\b1[eE][-+]?[0-9]+)(?: ?[*·⋅∙×])?"
)
BARE_POWER = late_pattern(rf"[(\[]?(?:[*·⋅×xXх] ?)?{POWER_OF_TEN}[)\]]?")


@frozen
class Heading:
    cell: Cell  # in the row that names the columns
    title: str  # as it prints, without the unit
    names: tuple[str, ...]  # each way to call the column, the plainest first
    unit: Cell  # as typed; its text is empty if there is none
    typed: str  # all of its own cells, for a column whose unit cannot be read
    own_name: str = ""  # that of `cell`, which comes before the other names of any column
    is_marked: bool = False  # the unit is in square brackets or among others, and so no symbol
    fault: Problem | None = None  # why its numbers have no one meaning
    stray: Cell | None = None  # it is not taken as the column's unit, but may be meant so

    def read_unit(self, language: Language) -> Unit | None:
        if self.fault:
            raise SheetError([self.fault])
        return header_unit(self.title, self.unit.text, self.unit.place, language)

    @property
    def last_word(self) -> tuple[str, str]:
        """`Fy kN` as a name and what may be its unit; empty if a unit is given otherwise."""
        name, _, word = self.title.rpartition(" ")
        return (name, word) if name and not self.unit.text else ("", "")


def read_heading(
    cell: Cell,
    language: Language,
    above: Sequence[Cell] = (),
    below: Sequence[Cell] = (),
    units: Sequence[Cell] = (),
) -> Heading:
    """`above` and `below` are the column's cells in other rows of names, `units` in unit rows."""
    name, text = split_header(cell, language)
    unit = Cell(text, cell.place)
    own = [name] if name else []
    symbols, fault, is_marked = [], None, tidy(cell).endswith("]")
    others = [Cell(split_header(c, language)[1], c.place) for c in below] + list(units)
    own += [split_header(c, language)[0] for c in below]
    for other in (Cell(unwrapped(tidy(c)), c.place) for c in others if tidy(c)):
        first, second = (unit_named(c.text, language) for c in (unit, other))
        is_alike = first and second and first.dimension == second.dimension
        powers = [bool(BARE_POWER.fullmatch(c.text)) for c in (unit, other)]
        if not unit.text or is_missing(unit) or unit.text == other.text:
            unit = other
        elif first == second and (first or other.text == "1"):
            continue
        elif powers.count(True) == 1:
            power, rest = (unit, other) if powers[0] else (other, unit)
            unit = Cell(f"{power.text} {rest.text}", other.place)
        elif second and not is_alike and not is_marked and _may_be_symbol(unit.text, first):
            symbols.append(unit.text)  # Depth (h) over mm
            unit = other
        elif first and not is_alike and _may_be_symbol(other.text, second):
            symbols.append(other.text)  # Depth (mm) over h
        else:
            fault = Problem(other.place, f"{name} has a unit in its header and another here")
    if final := unit_named(unit.text, language):
        for other in below:
            second = unit_named(tidy(other), language) if len(tidy(other)) > 1 else None
            if second and second != final and second.dimension == final.dimension:
                fault = Problem(other.place, f"{name} has one unit here and another below")
    own = list(dict.fromkeys(own))
    parts = list(dict.fromkeys([*(split_header(c, language)[0] for c in above), *own]))
    runs = (
        " ".join(parts[start : start + length])
        for length in range(1, len(parts) + 1)
        for start in reversed(range(len(parts) - length + 1))
    )
    names = [*own, *symbols, *(half for part in own for half in _halves(part)), *runs]
    title = " ".join(own or parts)
    if scaled := next((part for part in own if _FACTOR.search(part[:_LONGEST])), ""):
        plain = " ".join(_FACTOR.split(scaled, 1)[0].split() or _FACTOR.sub("", scaled).split())
        names.insert(0, plain)
        message = f"the power of ten in {scaled} may multiply the numbers or divide them"
        fault = Problem(cell.place, message, "Put it in the unit, as in ν, 10^-6 m^2/s.")
    names += [tidy(cell), *(f"{part} ({unit.text})" for part in own if unit.text)]
    upper = (c for c in reversed(above) if unit_named(split_header(c, language)[1], language))
    stray = None if unit.text else next(upper, None)
    names = list(dict.fromkeys(filter(None, names)))
    own_name = name if NAME.fullmatch(name) and not below else ""
    typed = ", ".join(dict.fromkeys(filter(None, map(tidy, (cell, *below, *units))))) or title
    return Heading(cell, title, tuple(names), unit, typed, own_name, is_marked, fault, stray)


def _may_be_symbol(text: str, unit: Unit | None) -> bool:
    return bool(NAME.fullmatch(text)) and (len(text) == 1 or not unit)


def _halves(name: str) -> list[str]:
    """The words and the symbol of `Depth, h` or `Depth (h)`."""
    found = _WORDS_AND_SYMBOL.fullmatch(name[:_LONGEST])
    return [half for half in found.groups() if half] if found else []


def as_text(heading: Heading) -> Heading:
    """The heading of a column of texts, which has no unit."""
    own = NAME.fullmatch(heading.title) or not heading.unit.text or not tidy(heading.cell)
    title = heading.title if own else tidy(heading.cell)
    return replace(heading, title=title, unit=Cell("", heading.cell.place), fault=None, stray=None)


def split_header(cell: Cell, language: Language = "en") -> tuple[str, str]:
    """The name, and what stands in the place of a unit."""
    text = tidy(cell)
    patterns = _WITH_UNIT if len(text) <= _LONGEST else ()
    if not (parts := next(filter(None, (p.fullmatch(text) for p in patterns)), None)):
        return text, ""
    name, unit = parts[1].strip(), parts[2].strip()
    if name.count("(") > name.count(")") and (whole := _WITH_UNIT[-1].fullmatch(text)):
        return whole[1].strip(), whole[2].strip()  # the comma stands inside the brackets
    # Depth, h (mm) is not in hour-millimetres.
    if (inner := _SYMBOL_AND_UNIT.fullmatch(unit)) and (last := unit_named(inner[2], language)):
        first = unit_named(inner[1], language)
        if _may_be_symbol(inner[1], first) and not (first and first.dimension == last.dimension):
            return f"{name}, {inner[1]}", inner[2]
    return name, unit


def unwrapped(text: str) -> str:
    return re.sub(r"^\[(.*)\]$|^\(([^()]*)\)$", r"\1\2", text).strip()


def header_unit(name: str, text: str, place: Place, language: Language) -> Unit | None:
    text = unwrapped(text)
    if text == "1" or is_missing(Cell(text, place)):
        return None
    cursor = Cursor([(text, place)], language)
    return as_named(name, unit_of(cursor, 0, cursor.end))


def as_named(name: str, unit: Unit) -> Unit | None:
    """A column of Δt holds differences, and one of bare numbers has no unit."""
    if any(name_key(word).startswith("Δ") for word in name.split()):
        unit = unit.as_difference()
    return unit if unit.factors else None


def unit_named(text: str, language: Language) -> Unit | None:
    """None for a text that is no unit."""
    try:
        return header_unit("", text, Place(""), language)
    except SheetError:
        return None


def is_name_and_unit(cell: Cell, language: Language) -> bool:
    name, unit = split_header(cell, language)
    return bool(NAME.fullmatch(name) and unit_named(unit, language))
