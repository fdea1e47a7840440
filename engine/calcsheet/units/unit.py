"""A unit as the rest of the engine sees it: plain data, worked out once by Pint."""

from __future__ import annotations

from dataclasses import field, replace
from fractions import Fraction
from operator import add, sub

from calcsheet.frozen import frozen

CURRENCIES = ("EUR", "USD", "GBP", "UAH", "RUB")
BASE_SYMBOLS = ("kg", "m", "s", "K", "A", "mol", "cd", *CURRENCIES)
TEN = "10"  # the symbol of a unit's power of ten, which is always its first factor


class UnitError(ValueError):
    """Has no place: the caller adds it. `unknown` means no unit at all, not an ambiguous one."""

    def __init__(self, message: str, hint: str = "", *, unknown: bool = False) -> None:
        super().__init__(f"{message}; {hint}" if hint else message)
        self.message = message
        self.hint = hint
        self.unknown = unknown


@frozen
class Dimension:
    """Exact exponents of the base units, in the order of BASE_SYMBOLS. Those left off are zero."""

    exponents: tuple[Fraction | int, ...] = ()

    def __post_init__(self) -> None:
        if missing := len(BASE_SYMBOLS) - len(self.exponents):
            object.__setattr__(self, "exponents", self.exponents + (0,) * missing)

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(tuple(map(add, self.exponents, other.exponents)))

    def __truediv__(self, other: Dimension) -> Dimension:
        return Dimension(tuple(map(sub, self.exponents, other.exponents)))

    def __pow__(self, power: Fraction | int) -> Dimension:
        return Dimension(tuple(a * power if a else 0 for a in self.exponents))


DIMENSIONLESS = Dimension()
FREQUENCY = Dimension((0, 0, -1, 0, 0, 0, 0))
TEMPERATURE = Dimension((0, 0, 0, 1, 0, 0, 0))


@frozen
class Unit:
    """SI value = number * scale + offset."""

    factors: tuple[tuple[str, Fraction], ...]  # international symbols and powers, in typed order
    dimension: Dimension
    scale: Fraction
    offset: Fraction = Fraction(0)  # not zero only for a point on the °C or °F scale
    # It is on a number that its author left bare, so a bare number may stand beside that one.
    is_inferred: bool = False
    # Arithmetic on a Fraction is slow, and these are needed for every value.
    size: float = field(init=False, compare=False, repr=False)  # the scale
    zero: float = field(init=False, compare=False, repr=False)  # the offset
    is_coherent: bool = field(init=False, compare=False, repr=False)  # its numbers are those of SI
    _hash: int = field(init=False, compare=False, repr=False)  # of numbers only, so it pickles

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", float(self.scale))
        object.__setattr__(self, "zero", float(self.offset))
        object.__setattr__(self, "is_coherent", self.scale == 1 and not self.offset)
        object.__setattr__(self, "_hash", hash((self.size, self.zero, self.dimension)))

    def __hash__(self) -> int:
        return self._hash

    def as_difference(self) -> Unit:
        return replace(self, offset=Fraction(0)) if self.zero else self

    def to_si(self, number: float | Fraction) -> float:
        """Rounded only once."""
        above, below = number.as_integer_ratio()
        above, below = above * self.scale.numerator, below * self.scale.denominator
        parts = self.offset.denominator
        return (above * parts + self.offset.numerator * below) / (below * parts)

    def from_si(self, si: float) -> float:
        return (si - self.zero) / self.size


ONE = Unit((), DIMENSIONLESS, Fraction(1))
