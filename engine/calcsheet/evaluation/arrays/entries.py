"""Arithmetic on arrays, in which each entry has a dimension of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from calcsheet import budget
from calcsheet.evaluation.arithmetic import LAST_BITS
from calcsheet.evaluation.typecheck.checker import in_words
from calcsheet.evaluation.value import ANY_UNIT, Array, Scalar, indexed_from, position_text
from calcsheet.units import (
    DIMENSIONLESS,
    ONE,
    Unit,
    coherent_unit,
    parse_unit,
    sensible_unit,
    unit_product,
)
from calcsheet.units.unit import Dimension

MOST_ENTRIES = 4_000_000
ZERO = Array(np.zeros(()), np.array(ANY_UNIT), ())


class MisfitError(Exception):
    """Shapes or units do not fit. The caller knows the place."""


class NoEntryError(Exception):
    """An entry has no finite value."""


class Palette:
    """Gives each dimension a code. The first unit met for it is kept."""

    def __init__(self) -> None:
        self._codes: dict[Dimension, int] = {}
        self.units: list[Unit] = []

    def code(self, unit: Unit | Dimension) -> int:
        dimension = unit.dimension if isinstance(unit, Unit) else unit
        if (code := self._codes.get(dimension)) is None:
            code = self._codes[dimension] = len(self.units)
            self.units.append(unit if isinstance(unit, Unit) else coherent_unit(unit))
        return code

    def codes_of(self, array: Array) -> Any:
        return np.array([*map(self.code, array.units), ANY_UNIT], np.int16)[array.codes]

    def words(self, code: int) -> str:
        return in_words(self.units[code].dimension)


def reserve(shape: Sequence[int]) -> None:
    """Counts the work of an array that is about to be made."""
    if (count := int(np.prod(shape, dtype=float))) > MOST_ENTRIES:
        size = " × ".join(map(str, shape))
        raise MisfitError(f"a matrix has at most {MOST_ENTRIES} entries, not {size}")
    budget.spend(budget.CALL + budget.ENTRY * count)


def made(si: Any, codes: Any, palette: Palette, *sources: Array) -> Array:
    """The result of an operation on the sources."""
    if not np.all(np.abs(si) < 1e300):
        raise NoEntryError("is too large to be a finite number")
    hints = tuple(dict.fromkeys(u for source in sources for u in source.hints or source.units))
    return Array(np.asarray(si + 0.0), np.asarray(codes), tuple(palette.units), hints=hints)


def indexed(array: Array, firsts: Sequence[int]) -> Array:
    """With these first indices along its axes."""
    if tuple(firsts) == array.firsts:
        return array
    if array.is_matrix:
        return replace(array, starts=() if {*firsts} == {1} else tuple(firsts))
    return replace(array, sets=indexed_from(firsts[0], array.shape[0]))


def picked(array: Array, at: object) -> Array:
    """The entries at a NumPy index, counted from 1 again."""
    si, codes = np.asarray(array.si[at]), np.asarray(array.codes[at])
    return Array(si, codes, array.units, hints=array.hints)


def paired(*firsts: tuple[int, ...]) -> tuple[int, ...]:
    """The first indices of arrays whose entries meet. A single value has none."""
    one, *others = dict.fromkeys(filter(None, firsts)) or [()]
    if others:
        a, b = (", ".join(map(str, each)) for each in (one, others[0]))
        raise MisfitError(f"indices that start at [{a}] would be paired with others from [{b}]")
    return one


def of_scalar(value: Scalar, hints: tuple[Unit, ...] = ()) -> Array:
    return Array(np.array(value.si), np.array(0), (value.unit,), hints=hints)


def stacked(parts: Sequence[Array]) -> Array:
    """Single values as a vector, or vectors as the rows of a matrix."""
    if len(shapes := dict.fromkeys(part.shape for part in parts)) > 1:
        first, other, *_ = (shape[0] if shape else 1 for shape in shapes)
        raise MisfitError(f"one row has {first} entries, and another {other}")
    if len(parts[0].shape) > 1:
        raise MisfitError("an entry of a vector or a matrix cannot be a matrix")
    palette = Palette()
    if parts[0].shape:
        codes = np.array([palette.codes_of(part) for part in parts])
    else:
        codes = np.array([palette.code(u) if (u := p.unit_at(())) else ANY_UNIT for p in parts])
    whole = made(np.array([part.si for part in parts]), codes, palette, *parts)
    return indexed(whole, (1, *paired(*(part.firsts for part in parts))))


@cache
def powers_in(symbol: str) -> tuple[Unit, ...]:
    """Multiples of W, var or VA."""
    return tuple(parse_unit(prefix + symbol) for prefix in ("k", "M", ""))


def shown_sensibly(array: Array) -> Array:
    """With a unit for each dimension that suits the operands and its largest entry."""
    if not array.hints:
        return array
    sizes = np.abs(array.si)
    hints = (*powers_in("VA"), *array.hints) if array.is_complex else array.hints

    def unit_for(code: int, own: Unit) -> Unit:
        if own.dimension == DIMENSIONLESS:
            return own
        largest = float(sizes[array.codes == code].max(initial=0))
        unit = sensible_unit(own.dimension, largest, hints).as_difference()
        if unit.is_coherent and unit.factors[1:] and unit not in hints:  # m/kN, not s²/kg
            for hint, power in product(array.hints, (-1, *range(2, 9))):
                if hint.dimension**power == own.dimension:
                    return unit_product([(hint, Fraction(power))])
        return unit

    return replace(array, units=tuple(unit_for(*pair) for pair in enumerate(array.units)), hints=())


def without_noise(si: Any, noise: Any) -> Any:
    """What is left of a cancellation is zero, as in a sum of single values."""
    if np.iscomplexobj(si):
        return without_noise(si.real, noise) + 1j * without_noise(si.imag, noise)
    return np.where((np.abs(si) <= noise) & np.isfinite(noise), 0.0, si)


def first_at(mask: Any) -> tuple[int, ...]:
    return tuple(map(int, np.argwhere(mask)[0]))


def plus(a: Array, b: Array, sign: str = "+") -> Array:
    if a.shape != b.shape and ZERO not in (a, b):
        raise MisfitError(f"cannot add or subtract {a.kind} and {b.kind}")
    reserve(a.shape)
    palette = Palette()
    one, other = np.broadcast_arrays(palette.codes_of(a), palette.codes_of(b))
    if (clash := (one != other) & (one != ANY_UNIT) & (other != ANY_UNIT)).any():
        at = first_at(clash)
        terms = f"one term is {palette.words(one[at])}, and another {palette.words(other[at])}"
        raise MisfitError(f"in entry {position_text(at)}, {terms}" if at else terms)
    total = a.si + b.si if sign == "+" else a.si - b.si
    noise = LAST_BITS * np.maximum(np.abs(a.si), np.abs(b.si))
    whole = made(without_noise(total, noise), np.maximum(one, other), palette, a, b)
    return indexed(whole, paired(a.firsts, b.firsts))


def times(a: Array, b: Array) -> Array:
    """Entry by entry; one of the two may be a single value."""
    reserve(a.shape or b.shape)
    palette = Palette()
    table = np.full((len(a.units) + 1, len(b.units) + 1), ANY_UNIT, np.int16)
    for (i, one), (j, other) in product(enumerate(a.units), enumerate(b.units)):
        table[i, j] = palette.code(one.dimension * other.dimension)
    si = a.si * b.si
    if np.iscomplexobj(si):
        si = without_noise(si, LAST_BITS * np.abs(si))
    return indexed(made(si, table[a.codes, b.codes], palette, a, b), paired(a.firsts, b.firsts))


def mapped(a: Array, function: Callable[[Any], Any], power: Fraction | int = 1) -> Array:
    """A function of each entry, which raises its dimension to a power."""
    reserve(a.shape)
    palette = Palette()
    table = [palette.code(u if power == 1 else u.dimension**power) for u in a.units]
    codes = np.array([*table, ANY_UNIT if power else palette.code(ONE)], np.int16)[a.codes]
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            si = np.asarray(function(a.si))
    except FloatingPointError:
        raise NoEntryError("has no finite value") from None
    return indexed(made(without_noise(si, LAST_BITS * np.abs(si)), codes, palette, a), a.firsts)


def matrix_product(a: Array, b: Array) -> Array:
    """Of two matrices, or of a matrix and a vector."""
    try:
        return _matrix_product(a, b)
    except MisfitError:  # a vector gives its zeros a unit: [10 kN, 0] may be a force and a moment
        return _matrix_product(*map(with_bare_zeros, (a, b)))


def with_bare_zeros(a: Array) -> Array:
    is_vector = not a.is_matrix or 1 in a.shape
    return replace(a, codes=np.where(a.si == 0, ANY_UNIT, a.codes)) if is_vector else a


def _matrix_product(a: Array, b: Array) -> Array:
    if a.shape[-1] != b.shape[0]:
        raise MisfitError(f"cannot multiply {a.kind} by {b.kind}")
    paired(a.firsts[-1:], b.firsts[:1])
    shape = (*a.shape[:-1], *b.shape[1:])
    reserve(shape)
    palette, codes = Palette(), np.full(shape, ANY_UNIT, np.int16)
    for i, j in product(used_codes(a), used_codes(b)):
        budget.spend(budget.PRODUCT * a.si.size * np.prod(b.shape[1:]))
        meets = (a.codes == i).astype(np.float32) @ (b.codes == j).astype(np.float32) > 0
        code = palette.code(a.units[i].dimension * b.units[j].dimension)
        if (clash := meets & (codes != ANY_UNIT) & (codes != code)).any():
            at = first_at(clash)
            terms = f"a term {palette.words(code)} to one {palette.words(codes[at])}"
            raise MisfitError(f"entry {position_text(at)} of the product adds {terms}")
        codes[meets] = code
    noise = LAST_BITS * (np.abs(a.si) @ np.abs(b.si))
    whole = made(without_noise(a.si @ b.si, noise), codes, palette, a, b)
    return indexed(whole, (*a.firsts[:-1], *b.firsts[1:]))


def used_codes(array: Array) -> list[int]:
    return [int(code) for code in np.unique(array.codes) if code != ANY_UNIT]


def only_dimension(array: Array) -> Dimension | None:
    """None if its entries differ."""
    found = {array.units[code].dimension for code in used_codes(array)} or {DIMENSIONLESS}
    return found.pop() if len(found) == 1 else None


def are_same(a: Array, b: Array, tolerance: float) -> bool:
    """Whether each entry is the same quantity in both, to a relative tolerance."""
    if a.shape != b.shape or a.starts != b.starts:
        return False
    palette = Palette()
    is_alike = np.array_equal(palette.codes_of(a), palette.codes_of(b))
    return is_alike and bool(np.allclose(a.si, b.si, rtol=tolerance, atol=0))


def transposed(a: Array) -> Array:
    """A vector is a column, and becomes a matrix of one row."""
    si, codes = (x.T if x.ndim > 1 else x[None, :] for x in (a.si, a.codes))
    return indexed(replace(a, si=si, codes=codes, sets=()), (*a.firsts, 1)[1::-1])


def bare(si: Any) -> Array:
    """Bare numbers, of which the zeros take any unit."""
    return Array(si, np.where(si == 0, ANY_UNIT, 0), (ONE,))


def assembled(parts: Iterable[tuple[Array, Sequence[int]]]) -> Array:
    """The sum of elements, each at its numbered unknowns. Unknown 0 is fixed, and left out."""
    palette, elements = Palette(), list(parts)
    size = max(max(numbers) for _, numbers in elements)
    if not size:
        raise MisfitError("every unknown is numbered 0, and so is fixed")
    shape = (size + 1,) * len(elements[0][0].shape)
    reserve((size,) * len(shape))
    kind = np.result_type(*{element.si.dtype for element, _ in elements})
    si, sizes, codes = np.zeros(shape, kind), np.zeros(shape), np.full(shape, ANY_UNIT, np.int16)
    for element, numbers in elements:
        if element.shape != (len(numbers),) * len(shape):
            raise MisfitError(f"{element.kind} cannot be put at {len(numbers)} unknowns")
        at, own = np.ix_(*[numbers] * len(shape)), palette.codes_of(element)
        np.add.at(si, at, element.si)
        np.add.at(sizes, at, np.abs(element.si))
        before = codes[at]
        np.maximum.at(codes, at, own)
        clash = (own != ANY_UNIT) & ((own != codes[at]) | ((before != ANY_UNIT) & (before != own)))
        for where in np.argwhere(clash):
            if all(whole := [numbers[n] for n in where]):
                one = int(own[tuple(where)])
                other = next(
                    c
                    for c in (before[tuple(where)], codes[tuple(whole)])
                    if c not in (one, ANY_UNIT)
                )
                terms = f"a term {palette.words(one)} to one {palette.words(other)}"
                raise MisfitError(f"entry {position_text([n - 1 for n in whole])} adds {terms}")
    free = (slice(1, None),) * len(shape)
    total = without_noise(si[free], LAST_BITS * sizes[free])
    return made(total, codes[free], palette, *(element for element, _ in elements))
