"""Points that draw a function truly: both sides of each jump, and every crest and trough."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

Point = tuple[float, float]
Function = Callable[[float], float]

GOLDEN = (math.sqrt(5) - 1) / 2  # no period keeps step with its multiples
_SAG = 5e-4  # of the height: a chord that misses the curve by more is split
_DEEPEST = 6
_INSIDE = 4e-9  # relative: just clear of the band in which a comparison ties


class UnboundedError(Exception):
    """Its argument is the x towards which the function has no finite limit."""


def traced(
    f: Function,
    low: float,
    high: float,
    steps: int,
    tried: Callable[[float], float | None],
    only: int = 0,
) -> list[Point]:
    """Of a function that is smooth between the ends. `tried` gives None where f has no value.

    With `only` 1 it may fall without limit at an end, and with -1 it may rise.
    """
    # The steps are uneven, so that no period keeps step with them.
    shares = [(k + 0.4 * (k * GOLDEN % 1 - 0.5)) / steps for k in range(1, steps)]
    inner = [(x, f(x)) for x in (low + (high - low) * share for share in shares)]
    size = max(abs(y) for _, y in inner)
    gap = min(_INSIDE * max(abs(low), abs(high)), (high - low) / (8 * steps))
    ends = _limit(f, low, gap, size, tried, only), _limit(f, high, -gap, size, tried, only)
    coarse = [(low, ends[0]), *inner, (high, ends[1])]
    sag = _SAG * (max(y for _, y in coarse) - min(y for _, y in coarse)) + 1e-12 * size
    points = coarse[:1] + [p for a, b in pairwise(coarse) for p in _split(f, a, b, sag, _DEEPEST)]
    # A turn may hide between an end and its neighbour, where no three points show it.
    beside = [(x, f(x)) for x in (low + 2 * gap, high - 2 * gap)]
    probed = sorted([*points, *beside])[1:-1]
    turns = [
        turning_point(f, a[0], c[0], 1 if b[1] > a[1] else -1)
        for a, b, c in zip(probed, probed[1:], probed[2:], strict=False)
        if (b[1] - a[1]) * (b[1] - c[1]) >= 0 and abs(b[1] - a[1]) > 1e-13 * abs(b[1])
    ]
    for (end, height), (_, near), other in zip(
        (points[0], points[-1]), beside, (points[1], points[-2]), strict=True
    ):
        if (near - height) * (near - other[1]) > 0 and abs(near - height) > 1e-13 * size:
            span = sorted((end + math.copysign(gap, other[0] - end), other[0]))
            turn = turning_point(f, span[0], span[1], 1 if near > height else -1)
            turns += [turn] if abs(turn[1] - height) > 1e-12 * size else []
    return sorted([*points, *turns])


def golden_section(
    f: Function, a: float, b: float, is_better: Callable[[float, float], bool]
) -> tuple[Point, Point]:
    """The last two inner points of a search for the best value between a and b."""
    c, d = b - GOLDEN * (b - a), a + GOLDEN * (b - a)
    at_c, at_d = f(c), f(d)
    for _ in range(45):
        if is_better(at_c, at_d):
            b, d, at_d = d, c, at_c
            at_c = f(c := b - GOLDEN * (b - a))
        else:
            a, c, at_c = c, d, at_d
            at_d = f(d := a + GOLDEN * (b - a))
    return (c, at_c), (d, at_d)


def turning_point(f: Function, low: float, high: float, sign: int) -> Point:
    """The crest (sign 1) or the trough (-1) between the ends."""
    (x, y), _ = golden_section(f, low, high, operator.ge if sign > 0 else operator.le)
    return x, _denoised(y, f(x + (high - x) * 1e-5))


def centred(f: Function, top: Point, low: float, high: float, drop: float) -> float:
    """The middle of a crest, `drop` below it (above a trough, if negative).

    Heights alone place a flat crest to only a few digits; its two flanks place it to many.
    """
    level, flanks = top[1] - drop, []
    for outside in (low, high):
        inside = top[0]
        if (f(outside) - level) * drop >= 0:
            return top[0]
        for _ in range(45):
            middle = (inside + outside) / 2
            inside, outside = (
                (middle, outside) if (f(middle) - level) * drop > 0 else (inside, middle)
            )
        flanks.append(inside)
    return sum(flanks) / 2


def extreme(points: Sequence[Point], sign: int) -> Point:
    """The highest (sign 1) or the lowest point; of those that differ by noise, the first."""
    best = max(sign * y for _, y in points)
    return next(p for p in points if sign * p[1] >= best - 1e-13 * abs(best))


def _limit(
    f: Function,
    end: float,
    gap: float,
    size: float,
    tried: Callable[[float], float | None],
    only: int,
) -> float:
    """The one-sided limit at an end, which is the value there unless the function jumps."""
    near, further, own = f(end + gap), f(end + 2 * gap), tried(end)
    change = abs(near - further)
    # Towards a finite limit the changes die away. Towards a pole, even that of ln, they do not.
    grows = change > max(1e-9 * size, 0.95 * abs(f(end + 4 * gap) - f(end + 8 * gap)))
    if own is not None and not grows and abs(own - near) <= 100 * change + 1e-12 * size:
        return _denoised(own, near)
    if grows or change > 1e-3 * size:
        if only * (near - further) < 0:
            return near
        raise UnboundedError(end)
    return _denoised(2 * near - further, near)


def _denoised(height: float, beside: float) -> float:
    """sin(π) is zero, and exp(-40) is not: noise is small beside the very next point too."""
    return 0.0 if abs(height) < 1e-5 * abs(beside) else height


def _split(f: Function, a: Point, b: Point, sag: float, depth: int) -> Iterator[Point]:
    """The points after a, up to b."""
    x = (a[0] + b[0]) / 2
    if depth and abs((y := f(x)) - (a[1] + b[1]) / 2) > sag:
        yield from _split(f, a, (x, y), sag, depth - 1)
        yield from _split(f, (x, y), b, sag, depth - 1)
    else:
        yield b
