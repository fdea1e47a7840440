"""Root finding on plain floats. It tells roots from poles and jumps, for error messages."""

import math
import operator
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import mpmath

from calcsheet import budget
from calcsheet.numerics.curves import Point, golden_section
from calcsheet.numerics.ranges import sign

Residual = Callable[[float], float | None]  # None where the equation has no value
Residuals = Callable[[Sequence[float]], list[float] | None]

SAMPLES = 64
MOST_PASSES = 200
_PRECISION = 4e-16
_RUNGS = 15  # from a 20th of the way to zero, each a third of the one before
_MOST_REFINED = 400  # further samples
_ENOUGH = 6  # changes of sign: an error lists no more
_FINEST = 1e-6  # of x: closer samples would see the noise of a multiple root


@dataclass(slots=True)
class Survey:
    roots: list[float] = field(default_factory=list)
    poles: list[float] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)


def survey(f: Residual, low: float, high: float) -> Survey:
    """Samples the bracket, and looks into each change of sign and each dip towards zero."""
    samples = {x: f(x) for x in sorted(_grid(low, high))}
    for (a, f_a), (b, f_b) in pairwise(list(samples.items())):
        if (f_a is None) != (f_b is None):
            samples.update(_edge(f, *((b, a) if f_a is None else (a, b))))
    points = _refined(f, samples, 1e-18 * (high - low))
    sampled = points.copy()

    def size_near(x: float) -> float:
        """That of the residual a little way off, beside which noise is judged."""
        reach = min(abs(x) / 20 or math.inf, (high - low) / SAMPLES / 2)
        left, right = (bisect_left(sampled, (end, 0.0)) for end in (x - reach, x + reach))
        return max(abs(sampled[max(left - 1, 0)][1]), abs(sampled[min(right, len(sampled) - 1)][1]))

    for (a, f_a), (_, y), (b, f_b) in zip(sampled, sampled[1:], sampled[2:], strict=False):
        is_lowest = abs(f_a) > abs(y) <= abs(f_b) and sign(f_a) == sign(y) == sign(f_b)
        if is_lowest and abs(rim := max(f_a, f_b, key=abs)) > (1 + 1e-12) * abs(y):
            x, bottom = _dip(f, a, b, rim)
            points.append((x, 0.0 if abs(bottom) < 1e-13 * size_near(x) else bottom))
    points.sort()
    found = Survey(roots=_zeros(points))
    for (a, f_a), (b, f_b) in pairwise(points):
        if (f_a < 0 < f_b) or (f_b < 0 < f_a):
            x, left = _crossing(f, a, f_a, b, f_b)
            least, most = sorted((abs(f_a), abs(f_b)))
            is_pole = left is None or (abs(left) > 1e3 * least and abs(left) >= most)
            is_root = left is not None and abs(left) <= 1e-6 * max(most, size_near(x))
            (found.poles if is_pole else found.roots if is_root else found.jumps).append(x)
    found.roots.sort()
    return found


def _grid(low: float, high: float) -> set[float]:
    """Even steps, and smaller ones towards zero and the ends, where a wide bracket hides roots."""
    step = (high - low) / SAMPLES
    xs = {low + (high - low) * n / SAMPLES for n in range(SAMPLES)} | {high}
    near, far = sorted((low, high), key=abs)
    if low <= 0 <= high:
        xs = {x for x in xs if abs(x) > 1e-12 * step or x in (low, high)} | {0.0}
        xs |= {end / 20 / 3**n for end in (low, high) for n in range(_RUNGS)}
    elif abs(far) > 100 * abs(near):
        xs |= {near * (far / near) ** (n / SAMPLES) for n in range(1, SAMPLES)}
    for end, inward in ((low, step), (high, -step)):
        xs |= {end + inward / 5**n for n in (1, 2) if end}
    return {x for x in xs if low <= x <= high}


def _refined(f: Residual, samples: dict[float, float | None], finest: float) -> list[Point]:
    """The samples that have a value, with more where the curve bends enough to hide roots."""
    most = len(samples) + _MOST_REFINED
    while True:
        points = sorted((x, y) for x, y in samples.items() if y is not None)
        crossings = sum(sign(a[1]) * sign(b[1]) < 0 for a, b in pairwise(points))
        middles = [
            middle
            for n, ((a, _), (b, _)) in enumerate(pairwise(points))
            if b - a > max(_FINEST * abs(a), finest)
            and (middle := (a + b) / 2) not in samples
            and _may_hide_roots(points, n)
        ]
        if not middles or crossings >= _ENOUGH or len(samples) >= most:
            return points
        samples.update((x, f(x)) for x in middles)


def _may_hide_roots(points: list[Point], n: int) -> bool:
    """Whether a cubic through the neighbours could turn, and reach zero, after the nth point."""
    (a, f_a), (b, f_b) = points[n : n + 2]
    sides = [side for side in (points[max(n - 2, 0) : n][::-1], points[n + 2 : n + 4]) if side]
    heights = [y for _, y in points[max(n - 1, 0) : n + 3]]
    is_one_way = heights in (sorted(heights), sorted(heights, reverse=True))
    if len(heights) == 4 and is_one_way and sign(heights[0]) == sign(heights[-1]):
        # The far side of a steep curve such as 1/x says nothing of the side that is nearer zero.
        sides = [min(sides, key=lambda side: abs(side[0][1]))]
    width, bulge = b - a, 0.0
    for side in sides:  # divided differences of the second and third order
        bends = [((y - f_a) / (x - a) - (f_b - f_a) / width) / (x - b) for x, y in side]
        twist = (bends[1] - bends[0]) / (side[1][0] - side[0][0]) if side[1:] else 0.0
        bulge = max(bulge, 2 * (abs(bends[0]) + abs(twist) * width) * width * width)
    clearance = min(abs(f_a), abs(f_b)) if sign(f_a) == sign(f_b) else 0.0
    return bool(f_a or f_b) and bulge > max(abs(f_b - f_a), clearance)


def _zeros(points: list[Point]) -> list[float]:
    """Around a multiple root a short run of samples is zero in floats. That is one root."""
    width, roots = points[-1][0] - points[0][0] if points else 0.0, []
    for is_zero, group in groupby(points, key=lambda point: point[1] == 0):
        if is_zero:
            xs = [x for x, _ in group]
            if xs[-1] - xs[0] > 1e-4 * (width if 0 in xs else min(abs(xs[0]), width)):
                roots += xs
            else:
                exact = (x for x in (0.0, points[0][0], points[-1][0]) if x in xs)
                roots.append(next(exact, (xs[0] + xs[-1]) / 2))
    return roots


def _edge(f: Residual, inside: float, outside: float) -> list[Point]:
    """Points towards the edge of where the equation has a value, since a root may lie near it."""
    points = []
    for _ in range(20):
        middle = (inside + outside) / 2 if outside else inside / 4
        if (y := f(middle)) is None:
            outside = middle
        else:
            inside = middle
            points.append((middle, y))
    return points


def _dip(f: Residual, a: float, b: float, rim: float) -> Point:
    """The bottom of a dip, by golden section: it may touch zero, or hide two roots."""

    def height(x: float) -> float:
        y = f(x)
        return math.inf if y is None else y / rim

    (c, h_c), (d, h_d) = golden_section(height, a, b, operator.lt)
    x, lowest = (c, h_c) if h_c < h_d else (d, h_d)
    return x, min(lowest, 1) * rim


def _crossing(
    f: Residual, a: float, f_a: float, b: float, f_b: float
) -> tuple[float, float | None]:
    """Secant steps through the last two points, and a halving when three fail to halve the gap."""
    smallest, widths = 1e-30 * (b - a), [math.inf] * 3
    (p, f_p), (q, f_q) = (a, f_a), (b, f_b)
    while (width := b - a) > (least := max(_PRECISION * max(abs(a), abs(b)), smallest)):
        x = q - f_q * (q - p) / (f_q - f_p) if f_q != f_p else math.nan
        if abs(x - q) < least:  # step over the root, to close the bracket from the other side
            x = q + (least if q == a else -least) * 0.75
        if width > widths[-3] / 2 or not a < x < b:
            x = a + width / 2
        y = f(x)
        if not y:
            return x, y
        if (y < 0) == (f_a < 0):
            a, f_a = x, y
        else:
            b, f_b = x, y
        (p, f_p), (q, f_q) = (q, f_q), (x, y)
        widths.append(width)
    return (a, f_a) if abs(f_a) < abs(f_b) else (b, f_b)


def newton(f: Residuals, start: Sequence[float]) -> tuple[list[list[float]], str]:
    """The passes of a damped Newton's method, and why it gave up; no reason means it settled."""
    passes = [list(start)]
    residuals = f(start)
    while residuals is not None and len(passes) <= MOST_PASSES:
        x = passes[-1]
        sizes = [max(abs(a), 1e-3 * abs(a_0)) or 1.0 for a, a_0 in zip(x, start, strict=True)]
        jacobian = jacobian_at(f, x, residuals, sizes)
        if not all(math.isfinite(slope) for row in jacobian for slope in row):
            break
        # Each equation is weighed by how much it moves, so that its unit does not matter.
        weights = [max(map(abs, row)) for row in jacobian]
        if not all(weights):
            return passes, "an equation does not change with the unknowns"
        budget.spend(budget.NUMBER * len(x) ** 3)
        scaled = [[s / w for s in row] for row, w in zip(jacobian, weights, strict=True)]
        matrix = mpmath.fp.matrix(scaled)
        if abs(_determinant(matrix)) < 1e-7 ** min(len(x) - 1, 2) * 0.999:
            return passes, "the equations do not fix the unknowns: they repeat or contradict"
        error = _weighed(residuals, weights)
        if max(map(abs, error)) < 1e-14:
            return passes, ""
        step = list(mpmath.fp.lu_solve(matrix, error))
        for halvings in range(30):
            candidate = [
                a - d * size / 2**halvings for a, d, size in zip(x, step, sizes, strict=True)
            ]
            residuals = f(candidate)
            if residuals and math.hypot(*_weighed(residuals, weights)) < math.hypot(*error):
                passes.append(candidate)
                break
        else:
            return passes, "" if max(map(abs, step)) < 1e-10 else "no step brings it closer"
    return passes, "it diverges"


def _determinant(matrix: mpmath.matrix) -> float:
    try:
        return float(mpmath.fp.det(matrix))
    except TypeError:  # how mpmath fails when a column has no pivot
        return 0.0


def _weighed(residuals: Sequence[float], weights: Sequence[float]) -> list[float]:
    return [r / w for r, w in zip(residuals, weights, strict=True)]


def jacobian_at(
    f: Residuals,
    x: Sequence[float],
    here: Sequence[float],
    sizes: Sequence[float],
    sides: tuple[int, int] = (1, -1),
) -> list[list[float]]:
    """By differences, central unless a side is 0, with each unknown scaled by its size."""
    columns = []
    for index, size in enumerate(sizes):
        h = 1e-6
        ahead, behind = (
            f([*x[:index], x[index] + side * h * size, *x[index + 1 :]]) if side else None
            for side in sides
        )
        span = h * ((ahead is not None) + (behind is not None)) or h
        columns.append([(a - b) / span for a, b in zip(ahead or here, behind or here, strict=True)])
    return [list(row) for row in zip(*columns, strict=True)]
