"""What a table's cell holds: a number, a text or nothing."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from calcsheet.errors import Place, SheetError, error_at
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.calc.statements import parse_value
from calcsheet.sheet.tables.grid import Cell, tidy
from calcsheet.syntax.patterns import late_pattern
from calcsheet.syntax.tree import Number, String
from calcsheet.units import Unit

Content = Number | String | None

_MISSING = late_pattern("[-−–—‑]*")
POWER_OF_TEN = r"10(?:[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+| ?(?:\^|\*\*) ?\(?[-−–+]?[0-9]+\)?)"
_NUMERIC = late_pattern(
    r"[-−–‑+]? ?(?P<digits>[.,]?[0-9]++(?:[ .,][0-9]++)*+\.?)"
    rf"(?:(?P<power>[eEеЕ][-−–+]?[0-9]+)| ?[*·⋅×xх] ?{POWER_OF_TEN})?(?P<percent> ?%)?"
    rf"|[-−–‑+]? ?{POWER_OF_TEN}"
)
_SIMPLE = late_pattern(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")  # most cells, which need no parser
# Two values in one cell, which would pass for groups of digits.
_APART = late_pattern(r"[0-9](?:\s{2,}|[\t\r\n])[0-9]")
_DAY_AND_MONTH = late_pattern(r"0[1-9]\.(?:0[1-9]|1[0-2])")
_DATE = late_pattern(
    r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{2,4}|\d\d?[-. ][^\W\d]{3}|[^\W\d]{3}[-. ]\d\d"
)
_EITHER = late_pattern(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FRACTION = late_pattern(r"[0-9 ]*([.,])[0-9]+")
_OTHER = {".": ",", ",": "."}
# By the decimal mark: thousands parted by the other one.
_GROUPED = {
    mark: late_pattern(rf"[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})+(?:[{mark}][0-9]+)?")
    for mark, other in _OTHER.items()
}


def is_missing(cell: Cell) -> bool:
    return bool(_MISSING.fullmatch(tidy(cell)))


def is_numeric(cell: Cell) -> bool:
    """Whether it has the shape of a number, whichever its decimal mark is."""
    return _numeric(cell) is not None


def _numeric(cell: Cell) -> re.Match[str] | None:
    found = _NUMERIC.fullmatch(tidy(cell))
    if not found or cell.is_number:
        return found
    digits = found["digits"] or ""
    if _APART.search(cell.text) or _DAY_AND_MONTH.fullmatch(digits):
        return None
    has_one_mark = digits.count(".") + digits.count(",") < 2
    return found if has_one_mark or any(p.fullmatch(digits) for p in _GROUPED.values()) else None


def date_hint(text: str) -> str:
    """For a text that stands where a number should; empty unless it looks like a date."""
    if _DATE.fullmatch(text) or _DAY_AND_MONTH.fullmatch(text):
        return "A spreadsheet may have taken the number for a date. Type it again."
    return ""


@frozen
class Marks:
    """Evidence from a set of cells about their decimal and thousands separators."""

    decimal: frozenset[str] = frozenset()
    thousands: frozenset[str] = frozenset()
    has_dotted_groups: bool = False  # 1.234.567 proves nothing: it may be the number of a part
    has_hundreds: bool = False  # beside 900, 1,500 is likelier to be 1500

    def __or__(self, other: "Marks") -> "Marks":
        is_dotted = self.has_dotted_groups or other.has_dotted_groups
        decimal, thousands = self.decimal | other.decimal, self.thousands | other.thousands
        return Marks(decimal, thousands, is_dotted, self.has_hundreds or other.has_hundreds)


def marks_of(cells: Iterable[Cell]) -> Marks:
    decimal, thousands, is_dotted, has_hundreds = set(), set(), False, False
    for cell in cells:
        if cell.is_number or not (found := _numeric(cell)):
            continue
        digits = found["digits"] or ""
        has_hundreds |= len(digits) == 3 and digits.isdigit()
        if _EITHER.fullmatch(digits) and not found["power"]:
            continue
        if fraction := _FRACTION.fullmatch(digits):
            decimal.add(fraction[1])
        elif "," in digits:
            mark = "." if _GROUPED["."].fullmatch(digits) else ","
            decimal.add(mark)
            thousands.add(_OTHER[mark])
        elif digits.count(".") > 1:
            is_dotted = True
    return Marks(frozenset(decimal), frozenset(thousands), is_dotted, has_hundreds)


@frozen
class CellReader:
    """Reads the cells of one column."""

    language: Language
    separator: str  # see Grid.separator
    in_table: Marks
    in_column: Marks

    def content(self, cell: Cell, unit: Unit | None = None) -> Content:
        """A workbook's 15% is 15 under % or %/K, and 0.15 elsewhere. As text it needs the %."""
        if is_missing(cell):
            return None
        text = String(tidy(cell), place=cell.place)
        powers = dict(unit.factors) if unit else {}
        is_in_percent = powers.get("%") == 1
        is_fraction = cell.is_number and powers.keys().isdisjoint(("‰", "ppm"))
        found = _numeric(cell)
        if not found or (found["percent"] and not (is_in_percent or is_fraction)):
            return text
        plain = text.text.rstrip(" %")
        if (digits := found["digits"]) and not cell.is_number:
            if digits.count(".") > 1 and not (unit or "." in self.in_table.thousands):
                return text
            read = self.with_point(digits, cell.place, has_power=bool(found["power"]))
            plain = plain.replace(digits, read, 1)
        if not found["percent"] and _SIMPLE.fullmatch(plain):
            return Number(plain, unit, place=cell.place)
        try:
            number = parse_value(plain, "en", cell.place)
        except SheetError:
            return text
        if number.unit:
            return text
        if found["percent"] and not is_in_percent:
            number = replace(number, text=f"{Decimal(number.text).scaleb(-2):f}")
        return replace(number, unit=unit, place=cell.place)

    def with_point(self, digits: str, place: Place, *, has_power: bool = False) -> str:
        """The digits with a decimal point, and no point or comma between thousands."""
        if self.separator == "|":  # typed in the sheet, and so by the rules of its language
            if "," in digits and (self.language == "en" or not _FRACTION.fullmatch(digits)):
                raise _two_ways(",", digits, place)
            return digits.replace(",", ".")
        if (either := _EITHER.fullmatch(digits)) and not has_power:
            if (mark := self._decimal_mark(either[1])) is None:
                raise _two_ways(either[1], digits, place)
        elif fraction := _FRACTION.fullmatch(digits):
            mark = fraction[1]
        elif not (mark := next((m for m in _GROUPED if _GROUPED[m].fullmatch(digits)), None)):
            return digits
        return digits.replace(_OTHER[mark], "").replace(mark, ".")

    def _decimal_mark(self, seen: str) -> str | None:
        """Resolves 1.500 or 1,500 from the column, or else the table. None if still ambiguous."""
        if seen == "." and self.in_column.has_dotted_groups and not self.in_table.thousands:
            return None
        marks = self.in_column.decimal or self.in_table.decimal
        if marks == {seen}:
            return seen
        if marks:
            is_grouped = self.in_table.decimal == {_OTHER[seen]} and self.in_table.thousands
            return _OTHER[seen] if is_grouped else None
        # Semicolons are saved where the comma is decimal. Russian and Ukrainian group by spaces.
        if seen == ".":
            is_plain = self.separator != ";" or self.language != "en"
        elif self.language == "en":
            is_plain = self.separator == ";" and not self.in_column.has_hundreds
        else:
            is_plain = self.separator != ","
        return seen if is_plain else None


def _two_ways(mark: str, digits: str, place: Place) -> SheetError:
    hint = "Write the number with a decimal point and no mark between thousands."
    if _EITHER.fullmatch(digits):
        hint = f"Write {digits.replace(mark, '')} or {digits.replace(mark, '.')}0."
    name = "comma" if mark == "," else "point"
    return error_at(place, f"the {name} in {digits} can be read two ways", hint)
