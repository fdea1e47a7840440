"""How numbers and units are written. Nothing here rounds or converts."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from calcsheet.document.labels import labels_of
from calcsheet.document.model import InlineMath, Inlines
from calcsheet.document.notation import math as m
from calcsheet.document.notation.math import Atom, Math, row
from calcsheet.document.phrases import DASH, NO_BREAK_SPACE, phrase
from calcsheet.document.ties import authored
from calcsheet.language import Language
from calcsheet.sheet.model import Words
from calcsheet.syntax.marks import Mark
from calcsheet.syntax.tree import Number, String
from calcsheet.units import split_tens, unit_parts
from calcsheet.units.unit import Unit

Cell = Number | String | None  # None is a missing value

MINUS = "−"
_DOT = m.Operator("·", "tight")
_ANGLE_MARKS = ("°", "′", "″")  # these follow the number with no space


def has_unit(number: Number) -> bool:
    return number.unit is not None and bool(number.unit.factors)


def has_exponent(number: Number) -> bool:
    return "e" in number.text.lower()


def number_math(number: Number, language: Language, *, enclosed: bool = False) -> Math:
    """1,2·10⁻⁵ м²/с, with the digits as they are given. `enclosed`: a unit follows apart."""
    return m.marked_as(_number_math(number, language, enclosed), number.mark)


def _number_math(number: Number, language: Language, enclosed: bool) -> Math:
    if number.parts and not number.uncertainty:
        sign = [m.Operator(MINUS, "sign")] if number.text.startswith("-") else []
        return row(*sign, m.separated(m.Space(), (number_math(p, language) for p in number.parts)))
    mantissa, _, exponent = number.text.lower().partition("e")
    items = [_signed(mantissa, language)]
    if number.uncertainty:  # it has the same power of ten
        spread = _signed(number.uncertainty.partition("e")[0], language)
        items += [m.Space("word"), Atom("±", "upright"), m.Space("word"), spread]
        if enclosed or exponent or has_unit(number):
            items = [Atom("(", "upright"), *items, Atom(")", "upright")]
    if exponent:
        power = _signed(str(int(exponent)), language)
        items += [_DOT, m.Scripts(Atom("10", "number"), superscript=power)]
    if number.unit and has_unit(number):
        unit = unit_math(number.unit, language)
        close = isinstance(unit, Atom) and unit.text in _ANGLE_MARKS
        close |= bool(split_tens(number.unit.factors)[0])
        items += [unit] if close else [m.Space(), unit]
    return row(*items)


@lru_cache(maxsize=1024)
def unit_math(unit: Unit, language: Language) -> Math:
    """A power of ten comes first, with a sign that parts it from the number: ×10⁶ mm⁴."""
    tens, rest = split_tens(unit.factors)
    symbols = _symbols_math(unit, language)
    if not tens:
        return symbols
    scale = row(Atom("×", "unit"), _powered("10", tens, language))
    return row(scale, m.Space(), symbols) if rest else scale


def _symbols_math(unit: Unit, language: Language) -> Math:
    """Вт/(м²·К): one slash at most, and brackets round a product below it."""
    above, below = unit_parts(unit, language)

    def product(factors: tuple[tuple[str, Fraction], ...]) -> Math:
        return m.separated(_DOT, (_powered(name, power, language) for name, power in factors))

    if not above:
        # After a number, 25,56 1/м would be read as 25,561.
        return product(tuple((name, -power) for name, power in below))
    top = product(above)
    if not below:
        return top
    bottom = product(below)
    if len(below) > 1:
        bottom = row(Atom("(", "unit"), bottom, Atom(")", "unit"))
    return row(top, m.Operator("/", "tight"), bottom)


def number_inline(number: Number, language: Language) -> Inlines:
    """A value in running text. It never breaks across lines."""
    return _inline(_number_math(number, language, False), number.mark)


def unit_inline(unit: Unit | None, language: Language, of: str = "") -> Inlines:
    """Nothing for a pure number. `of` names the value or the column whose unit it is."""
    mark = Mark(of, True, "unit") if of else None
    return _inline(unit_math(unit, language), mark) if unit and unit.factors else ()


def cells_inline(
    cells: Sequence[Cell], language: Language, *, enclosed: bool = False
) -> tuple[tuple[Inlines, ...], Inlines]:
    """Each cell, and apart the unit that all the numbers share."""
    units = [cell.unit for cell in cells if isinstance(cell, Number)]
    shared = units[0] if units and all(unit == units[0] for unit in units) else None

    def text(cell: Cell) -> Inlines:
        if isinstance(cell, Number):
            bare = replace(cell, unit=None) if shared else cell
            return _inline(_number_math(bare, language, enclosed and bool(shared)), cell.mark)
        has_words = cell and any(map(str.isalnum, cell.text))
        return phrase(
            authored(Words(cell.text)) if cell and has_words else cell.text if cell else DASH
        )

    first = next((c.mark.name for c in cells if isinstance(c, Number) and c.mark), "")
    return tuple(map(text, cells)), unit_inline(shared, language, first)


def _inline(math: Math, mark: Mark | None) -> Inlines:
    # What needs no typesetting stays words, and so takes the font of the text around it.
    text = ""
    for item in m.side_by_side(math):
        match item:
            case Atom() | m.Operator(role="sign"):
                text += item.text
            case m.Space():
                text += " "
            case _:
                return (InlineMath(m.marked_as(math, mark)),)
    ties = ((0, len(text), mark),) if mark else ()
    return (Words(text.replace(" ", NO_BREAK_SPACE), ties=ties),)


@lru_cache(maxsize=4096)
def _signed(text: str, language: Language) -> Math:
    whole, _, part = text.lstrip("+-").partition(".")
    digits = (whole or "0") + (labels_of(language)["decimal_mark"] + part if part else "")
    atom = Atom(digits, "number")
    return row(m.Operator(MINUS, "sign"), atom) if text.startswith("-") else atom


def _powered(symbol: str, power: Fraction, language: Language) -> Math:
    atom = Atom(symbol, "unit")
    if power == 1:
        return atom
    decimal = power.denominator > 1 and 10_000 % power.denominator == 0
    text = str(float(power)) if decimal else str(power)
    return m.Scripts(atom, superscript=_signed(text, language))
