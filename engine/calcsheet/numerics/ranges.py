"""Interval arithmetic: the range of a result, from the ranges of its operands.

A range may be too wide, as that of x - x is. Rounding is ignored, since ranges only guide a search.
"""

import math
from collections.abc import Callable

Range = tuple[float, float]
ANY = (-math.inf, math.inf)

_BEAM = 24  # stretches that a search follows at once
_DEPTH = 40
_SPLIT = 0.4812  # off the middle, so that no period keeps step with the points


def sign(number: float) -> int:
    return (number > 0) - (number < 0)


def monotonic(f: Callable[..., float], *ranges: Range) -> Range:
    """Of a function that moves one way with all its arguments."""
    a, b = (f(*ends) for ends in zip(*ranges, strict=True))
    return (a, b) if a <= b else (b, a)


def even(f: Callable[[float], float], x: Range) -> Range:
    """Of an even function that rises away from zero."""
    return f(max(x[0], -x[1], 0.0)), f(max(-x[0], x[1]))


def product(first: Range, *others: Range) -> Range:
    low, high = first
    for other in others:
        corners = [a * b if a and b else 0.0 for a in (low, high) for b in other]
        low, high = min(corners), max(corners)
    return low, high


def power(base: Range, exponent: Range) -> Range:
    bases = (*base, 0.0) if base[0] < 0 < base[1] else base
    corners = [math.pow(a, b) for a in bases for b in exponent]
    return min(corners), max(corners)


def cosine(x: Range) -> Range:
    first, last = math.ceil(x[0] / math.pi), math.floor(x[1] / math.pi)
    crests = [-1.0 if n % 2 else 1.0 for n in range(first, min(last, first + 1) + 1)]
    heights = [*map(math.cos, x), *crests]
    return min(heights), max(heights)


def sine(x: Range) -> Range:
    return cosine((x[0] - math.pi / 2, x[1] - math.pi / 2))


def tangent(x: Range) -> Range:
    low, high = cosine(x)
    return ANY if low <= 0 <= high else monotonic(math.tan, x)


def point_outside(allowed: Range, f: Callable[[Range], Range], span: Range) -> float | None:
    """A point of the span at which f leaves the allowed range, by branch and bound."""

    def excess(x: Range) -> float:
        low, high = f(x)
        return max(
            allowed[0] - low if low < allowed[0] else 0.0,
            high - allowed[1] if high > allowed[1] else 0.0,
        )

    stretches = [span]
    for _ in range(_DEPTH):
        doubtful = sorted((-over, x) for x in stretches if (over := excess(x)))
        stretches = []
        for _, (low, high) in doubtful[:_BEAM]:
            x = low + _SPLIT * (high - low)
            if 0 < excess((x, x)) < math.inf:
                return x
            stretches += [(low, x), (x, high)]
    return None
