"""An expression over an interval: the points that draw it, and its greatest and least values."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import median

from calcsheet.errors import no_value_at
from calcsheet.evaluation.scope import quoted
from calcsheet.functions.calculus.enclosures import range_of
from calcsheet.functions.calculus.intervals import Shape
from calcsheet.functions.calculus.varying import Slice, Varying, tried
from calcsheet.numerics.curves import Point, centred, extreme, traced, turning_point
from calcsheet.numerics.ranges import point_outside

_STEPS, _FEWEST_STEPS = 120, 4  # across the interval, and across one smooth piece
_MOST_HIDDEN_PEAKS = 60


class Graph:
    """An expression over an interval, in the smooth pieces that an integral would take."""

    def __init__(
        self,
        varying: Varying,
        low: float,
        high: float,
        *,
        is_logarithmic: bool = False,
        only: int = 0,
    ) -> None:
        """Raises UnboundedError at a pole.

        `only` is the sign of the one extreme that is wanted. A pole the other way is then no fault.
        """
        self.varying, self.shape, self.span = varying, Shape(varying), (low, high)
        self.pieces: list[tuple[Slice, list[Point]]] = []
        spans = self.shape.pieces(low, high) or [(low, high)]
        self.cuts = [a for a, _ in spans[1:]]
        is_logarithmic &= low > 0
        scale: Callable[[float], float] = math.log if is_logarithmic else float
        for a, b in spans:
            if b - a < 1e-8 * max(abs(a), abs(b)) and spans[1:]:
                continue  # the band in which a comparison ties
            if b - a < 1e-4 * (high - low) and tried(varying.value, (a + b) / 2) is None:
                continue  # too thin to draw, as where water boils
            cut = varying.slice((a + b) / 2)
            f = self.shape.curve(cut)
            # Where the slice is not traced, each point is expanded anew.
            most = _STEPS if cut.is_traced or only else _STEPS // 4
            # On a logarithmic axis each decade needs its share of the points.
            count = math.ceil(math.log10(b / a)) if is_logarithmic else 1
            cuts = [a, *(a * (b / a) ** (k / count) for k in range(1, count)), b]
            for start, stop in pairwise(cuts):
                share = (scale(stop) - scale(start)) / (scale(high) - scale(low))
                steps = max(_FEWEST_STEPS, math.ceil(most * share))
                self.pieces.append((cut, traced(f, start, stop, steps, partial(tried, f), only)))
            self.shape.judge_between(cut, a, b)
        self.ends = [
            [(x, y)] if (y := tried(varying.value, x)) is not None else [] for x in self.span
        ]

    def sample(self) -> Slice:
        """The expression where it is large, and so has its unit."""
        _, largest = max(self.pieces, key=lambda piece: max(abs(y) for _, y in piece[1]))
        return self.varying.slice(max(largest[1:-1], key=lambda point: abs(point[1]))[0])

    def points(self) -> list[Point]:
        """The value at an end is drawn too, if the curve jumps there."""
        inner = [point for _, points in self.pieces for point in points]
        noise = 1e-9 * max(abs(y) for _, y in inner)
        before, after = (
            [point for point in end if abs(point[1] - limit[1]) > noise]
            for end, limit in zip(self.ends, (inner[0], inner[-1]), strict=True)
        )
        return [*before, *inner, *after]

    def top(self, sign: int) -> Point:
        """The greatest (sign 1) or the least value, and the first place that has it."""
        points = self.points()  # sizes are medians, since a pole may lie the other way
        size = max(abs(extreme(points, sign)[1]), median(abs(y) for _, y in points))
        for cut, points in self.pieces:
            if cut.is_traced:
                self._add_hidden_peaks(cut, points, sign, 1e-7 * size)
        ends = [point for end in self.ends for point in end]
        x, y = best = extreme(sorted([*self.points(), *ends, *self._lone_points()]), sign)
        for cut, points in self.pieces:
            if best in points[1:-1]:
                f, height = self.shape.curve(cut), median(abs(y - other) for _, other in points)
                at = points.index(best)
                low, high = points[max(at - 8, 1)][0], points[min(at + 8, len(points) - 2)][0]
                x = centred(f, best, low, high, sign * (1e-10 * height + 1e-13 * abs(y)))
        # The digits that the search cannot vouch for would print 3 m as 3.000 m.
        unit, (low, high) = self.varying.like.unit, self.span
        width = min(high - low, abs(x)) if low > 0 else high - low
        digits = 6 - math.floor(math.log10(width / unit.size))
        short = unit.to_si(round(unit.from_si(x), digits))
        if (
            x not in self.span
            and low <= short <= high
            and abs(short - x) < 4e-9 * max(width, abs(x))
        ):
            x = short
        # At a row of a table the pieces end just short of it, where its comparison ties.
        own = tried(self.varying.value, x)
        return x, own if own is not None and 0 < sign * (own - y) < 1e-7 * abs(y) else y

    def _lone_points(self) -> list[Point]:
        """Those of branches that hold at one point only, as that of `x == a` does."""
        known = {cut.trees for cut, _ in self.pieces}
        found = ((x, tried(self.varying.value, x)) for x in self.cuts)
        return [
            (x, y)
            for x, y in found
            if y is not None
            and (cut := self.varying.slice(x)).conditions
            and cut.trees not in known
        ]

    def _add_hidden_peaks(self, cut: Slice, points: list[Point], sign: int, margin: float) -> None:
        """Interval arithmetic finds a peak so narrow that no sample touches it."""
        f, over = self.shape.curve(cut), range_of(cut.worked, cut, self.varying.key)
        low, high = points[0][0], points[-1][0]
        inside = low + 1e-8 * (high - low), high - 1e-8 * (high - low)
        for _ in range(_MOST_HIDDEN_PEAKS):
            level = extreme(self.points(), sign)[1] + sign * margin
            allowed = (-math.inf, level) if sign > 0 else (level, math.inf)
            if (x := point_outside(allowed, over, inside)) is None:
                return
            reach = 1e-9 * (high - low)
            while reach < high - low:  # until both sides are lower, and so bracket the peak
                a, b = max(x - reach, inside[0]), min(x + reach, inside[1])
                if max(sign * f(a), sign * f(b)) < sign * f(x):
                    break
                reach *= 2
            flanks = [max(x - reach * 4**k, inside[0]) for k in range(6)]
            flanks += [min(x + reach * 4**k, inside[1]) for k in range(6)]
            found = [turning_point(f, a, b, sign), *((at, f(at)) for at in (x, *flanks))]
            points[:] = sorted({*points, *found})
        tree = self.varying.call.arguments[0]
        message = f"{quoted(tree)} has too many peaks to find the extreme one"
        raise no_value_at(tree.place, message, "Narrow the range.")
