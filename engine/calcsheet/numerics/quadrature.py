"""Integrals and derivatives of a function of floats, each with a check of its own error."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from calcsheet.errors import NoValueError
from calcsheet.frozen import frozen

Curve = Callable[[float], float]

# Errors are shares of the integral of |f|.
_AIM = 1e-10
_ACCEPTED = 1e-7
_ACCEPTED_AT_AN_END = 1e-6  # floats come no nearer than that to the 1 in 1/sqrt(1 - x)
_NOISE = 1e-14
NEAR_AN_END = 1e-7  # of the width: a curve may lack a value there, if it matters little
_FINEST = 5  # halvings of the step, before a stretch is cut in two
_REACH = 5  # of t: the last point is 1e-101 of the width from the end
_MOST_CUTS = 120
_SLOPE_STEPS = 14


class UnsettledError(Exception):
    def __init__(self, near: float, diverges: bool) -> None:
        self.near = near
        self.diverges = diverges


@frozen
class _Stretch:
    curve: Curve
    ends: tuple[float, float]
    area: float
    mass: float  # the integral of |f|
    error: float
    tails: tuple[float, float]  # the estimated truncation error at each end


def area_under(pieces: Sequence[tuple[Curve, float, float]]) -> float:
    """The sum of the integrals of smooth curves, each from its lower end to its upper."""
    stretches = [_tanh_sinh(*piece) for piece in pieces]
    for _ in range(_MOST_CUTS):
        mass = math.fsum(s.mass for s in stretches)
        for s in stretches:
            for end, tail in zip(s.ends, s.tails, strict=True):
                if not tail <= _ACCEPTED_AT_AN_END * mass:
                    raise UnsettledError(end, diverges=True)
        error = math.fsum(s.error for s in stretches)
        # The truncation error at the ends is a floor, which bisection cannot lower.
        floor = math.fsum(sum(s.tails) for s in stretches)
        if error <= _AIM * mass + floor:
            break
        worst = max(stretches, key=lambda s: s.error)
        stretches.remove(worst)
        low, middle, high = worst.ends[0], sum(worst.ends) / 2, worst.ends[1]
        stretches += [_tanh_sinh(worst.curve, low, middle), _tanh_sinh(worst.curve, middle, high)]
    else:
        if not error <= _ACCEPTED * mass:
            raise UnsettledError(middle, diverges=False)
    area = math.fsum(s.area for s in stretches)
    return 0.0 if abs(area) <= max(error, _NOISE * mass) else area


def _tanh_sinh(curve: Curve, low: float, high: float) -> _Stretch:
    """Takahasi and Mori's rule. Its points crowd towards the ends and never touch them."""
    width = high - low
    if not width:
        return _Stretch(curve, (low, high), 0.0, 0.0, 0.0, (0.0, 0.0))
    middle = curve(low + width / 2)
    terms = [math.pi / 4 * middle]
    tails, nearest, reach = [0.0, 0.0], [1.0, 1.0], [0.0, 0.0]
    area = mass = error = 0.0
    for level in range(_FINEST + 1):
        for side, (end, inward) in enumerate(((low, width), (high, -width))):
            last = min(0.5, 2e-15 * abs(end) / width)  # floats come no nearer to the end
            for wanted, weight in _points(level):
                if wanted <= reach[side] or wanted < min(last, 1e-18):
                    break
                share = max(wanted, last)
                try:
                    height = curve(end + inward * share)
                except NoValueError:
                    if share > NEAR_AN_END:
                        raise
                    break  # x^3/(exp(x) - 1) is 0/0 in floats this near to 0; the tail tells
                terms.append(weight * height)
                if share < nearest[side]:
                    nearest[side], tails[side] = share, abs(height - middle) * share * width
                if share < 1e-20 and abs(terms[-1]) < 1e-17 * max(map(abs, terms)):
                    reach[side] = share
        step = width / 2**level
        previous, area = area, step * math.fsum(terms)
        mass, error = step * math.fsum(map(abs, terms)), abs(area - previous)
        if level >= 3 and mass and error <= _AIM * mass:
            break
    return _Stretch(curve, (low, high), area, mass, error, (tails[0], tails[1]))


@cache
def _points(level: int) -> tuple[tuple[float, float], ...]:
    """Those that this level adds: the distance from an end as a share of the width, and weight."""
    points = []
    for count in range(1, _REACH * 2**level + 1, 2 if level else 1):
        t = count / 2**level
        share = 1 / (1 + math.exp(math.pi * math.sinh(t)))
        points.append((share, math.pi * math.cosh(t) * share * (1 - share)))
    return tuple(points)


def one_sided_slope(curve: Curve, at: float, step: float, order: int) -> tuple[float, float]:
    """A derivative and its error, by Richardson's extrapolation on the side that `step` is on."""
    curve = cache(curve)
    weights = [(-1) ** (order - k) * math.comb(order, k) for k in range(order + 1)]
    best = (math.inf, 0.0)
    row: list[float] = []
    for halvings in range(_SLOPE_STEPS):
        h = step / 2**halvings
        try:
            terms = [weight * curve(at + k * h) for k, weight in enumerate(weights)]
        except NoValueError:
            row = []
            continue
        noise = _NOISE * sum(map(abs, terms)) / abs(h) ** order
        coarser, row = row, [math.fsum(terms) / h**order]
        for power, before in enumerate(coarser[:4], 1):
            row.append(row[-1] + (row[-1] - before) / (2**power - 1))
            best = min(best, (abs(row[-1] - before) + noise, row[-1]))
    return best[1], best[0]
