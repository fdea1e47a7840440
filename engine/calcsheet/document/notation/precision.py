"""How many digits of a value and of its uncertainty are shown. Rounding is half-up."""

import math
from dataclasses import replace
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.value import Scalar
from calcsheet.sheet.model import Options
from calcsheet.syntax.keys import Key, assumed_for, definition_of
from calcsheet.syntax.tree import Number

ALL_DIGITS = 17  # of a float
HALF_UP = Context(prec=1300, rounding=ROUND_HALF_UP)
UNKNOWN = "?"  # first order gives no estimate
_EXACT_DIGITS = 8  # a conversion that comes out in so few digits is printed whole
_OF_PARTS = 7  # digits that tell one second of an angle from the next
_MOST_TYPED = 3  # digits of an input's uncertainty; more come from a conversion


def shown_number(evaluation: Evaluation, key: Key) -> Number:
    """The value as the document states it: an input as typed, a result rounded."""
    value, (evaluation, own) = evaluation.values[key], evaluation.home(key)
    definition = evaluation.sheet.definitions.get(assumed_for(own) or definition_of(own))
    options = definition.options if definition else Options()
    given, digits = evaluation.inputs.get(str(own)), evaluation.sheet.front.digits
    if given and given.number.parts:
        digits = max(digits, _OF_PARTS)
    return rounded_number(value, options, digits)


def shown_value(value: Scalar, digits: int) -> Number:
    return rounded_number(value, Options(), digits)


def rounded_number(value: Scalar, options: Options, default_digits: int) -> Number:
    if value.typed:
        text = value.typed
    elif options.decimals is not None:
        text = as_text(rounded_at(_decimal(value.shown), -options.decimals))
    else:
        text = to_digits(value.shown, options.digits or default_digits, bool(options.digits))
    return Number(text, value.unit if value.unit.factors else None)


def converted(shown: Number, value: Scalar, spread: float | None, default_digits: int) -> Number:
    """`value` is what was shown, in another unit. It keeps at least as many digits."""
    if (shown.unit or value.unit) == value.unit and bool(shown.unit) == bool(value.unit.factors):
        return shown
    digits = max(default_digits, len(Decimal(shown.text).normalize().as_tuple().digits))
    number = shown_value(value, digits)
    return with_uncertainty(number, value, spread, Options()) if spread else number


def last_place(number: float, options: Options, default_digits: int) -> float:
    """One unit of the last digit to which the number is rounded."""
    if options.decimals is not None:
        return 10.0**-options.decimals
    return 10.0 ** (_decimal(number).adjusted() - (options.digits or default_digits) + 1)


@lru_cache(maxsize=4096)  # an operand is rounded again for each formula that reads it
def to_digits(number: float, digits: int, keep_zeros: bool = False) -> str:
    """Rounds to significant digits. An exact 14 prints as 14, and 14.0003 as 14.00."""
    if digits > 15:
        return as_text(Decimal(repr(number)).normalize(HALF_UP))
    exact = _decimal(number)
    rounded = Context(prec=digits, rounding=ROUND_HALF_UP).plus(exact)
    if not exact or (abs(rounded - exact) <= abs(exact) * Decimal("1e-13") and not keep_zeros):
        return as_text(rounded.normalize(HALF_UP))
    return as_text(rounded_at(rounded, rounded.adjusted() - digits + 1))


def short_text(number: float, most: int = _EXACT_DIGITS) -> str | None:
    text = to_digits(number, most)
    return text if abs(float(text) - number) <= 1e-13 * abs(number) else None


def as_text(number: Decimal) -> str:
    if not number:
        return f"{abs(number):f}"
    if -4 <= number.adjusted() < 7:
        return f"{number:f}"
    return f"{number:e}".replace("e+", "e")


def rounded_at(number: Decimal, place: int) -> Decimal:
    """`place` is the power of ten of the last digit that is kept."""
    return HALF_UP.quantize(number, Decimal(1).scaleb(place))


def _decimal(number: float) -> Decimal:
    """2.675 is stored as 2.67499999…, and must still round up."""
    return Decimal(f"{number:.15g}")


def with_uncertainty(number: Number, value: Scalar, spread: float, options: Options) -> Number:
    """`number` is the value as it would be shown alone; `spread` is in SI."""
    if math.isinf(spread):
        return replace(number, uncertainty=UNKNOWN)
    size = Decimal(f"{spread / float(value.unit.scale):.12g}")
    exact = Decimal(value.typed or f"{value.shown:.15g}")
    # A second digit where one would be too coarse: 0.14 is not 0.1.
    place = size.adjusted() - (size.as_tuple().digits[0] < 3)
    if value.typed:
        is_short = len(size.normalize().as_tuple().digits) <= _MOST_TYPED
        place = min(last_digit(value.typed), last_digit(size.normalize()) if is_short else place)
    elif options.digits or options.decimals is not None:
        asked = exact.adjusted() + 1 - (options.digits or 0)
        asked = asked if options.decimals is None else -options.decimals
        place = min(asked, size.adjusted())
    elif rounded_at(size, place).adjusted() > size.adjusted():  # 0.096 is 0.10
        place = size.adjusted()
    texts = _texts(exact, size, place, plain="e" not in value.typed)
    return replace(number, text=texts[0], uncertainty=texts[1])


def uncertain_digits(number: float, spread: float) -> str:
    """Both are in one unit. The uncertainty has two digits."""
    place = Decimal(f"{spread:.1e}").adjusted() - 1
    texts = _texts(_decimal(number), Decimal(f"{spread:.12g}"), place, plain=True)
    return plain_digits(Number(texts[0], None, texts[1]))


def last_digit(number: str | Decimal) -> int:
    """The power of ten at which a number's digits end."""
    return int(Decimal(number).as_tuple().exponent)


def plain_digits(number: Number) -> str:
    """(3.90 ± 0.04), for where nothing is typeset."""
    return f"({number.text} ± {number.uncertainty})" if number.uncertainty else number.text


def _texts(exact: Decimal, size: Decimal, place: int, *, plain: bool) -> list[str]:
    """With one power of ten for both, if any."""
    pair = rounded_at(exact, place), rounded_at(size, place)
    power = max(map(abs, pair)).adjusted()
    return [_text(each, 0 if plain and -4 <= power < 7 else power) for each in pair]


def _text(number: Decimal, power: int) -> str:
    digits = f"{HALF_UP.scaleb(number if number else abs(number), -power):f}"
    return f"{digits}e{power}" if power else digits
