"""Cuts an interval where an expression changes branch or table row, or may have a pole or peak."""

import math
from collections.abc import Hashable, Iterator
from itertools import pairwise

from calcsheet.errors import NoValueError, error_at
from calcsheet.evaluation.arithmetic import EDGE
from calcsheet.evaluation.builtin import Breakpoint
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.regimes import breakpoints_of, links_of, same_side
from calcsheet.evaluation.scope import quoted
from calcsheet.functions.calculus.enclosures import range_of
from calcsheet.functions.calculus.varying import Sampler, Slice, Varying, tried
from calcsheet.functions.tables import TableReading
from calcsheet.numerics.curves import GOLDEN
from calcsheet.numerics.quadrature import NEAR_AN_END, Curve
from calcsheet.numerics.ranges import Range, point_outside, sign
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Expr, keys_in, less, with_operands

_SCAN = 32  # subintervals of the first scan
_RANGE_SCAN = 256
_MOST_CUTS = 4000
_PROBES = 24  # of a piece whose conditions are hidden in a built-in
_THIN = 1e-8  # of the size of its ends: not searched, as a comparison ties over such a width
_SLIVER = 1e-13  # of the size of its ends: too thin to hold points of its own


def _readings(cut: Slice) -> list[TableReading]:
    return [working for working in cut.workings if isinstance(working, TableReading)]


class Shape:
    """Splits an interval into pieces on which the expression is smooth, and checks its ranges."""

    def __init__(self, varying: Varying) -> None:
        self.varying = varying
        self.everywhere: Slice | None = None
        self._watch: tuple[Sampler, list[bool]] | None = None
        self._cuts_left = _MOST_CUTS

    def pieces(self, low: float, high: float) -> list[Range]:
        """A scan finds the first cuts. Then each piece is searched for a point of another kind."""
        scan = [low + (high - low) * k / _SCAN for k in range(_SCAN)] + [high]
        pending, pieces = self._cut_up((low, high), scan, (low, high)), []
        while pending:
            a, b = piece = pending.pop()
            margin = max(1e-12 * (b - a), _SLIVER * max(abs(a), abs(b)) / 4)
            inside, middle = (a + margin, b - margin), (a + b) / 2
            is_thin = b - a < _THIN * max(abs(a), abs(b)) or b - a < _SLIVER * (high - low)
            stray = None if is_thin else self._stray(inside, middle)
            if stray is None:
                pieces.append(piece)
                continue
            parts = self._cut_up(piece, sorted({*inside, middle, stray}), (low, high))
            (pieces if parts == [piece] else pending).extend(parts)
        return self._without_ties(sorted(pieces))

    def _stray(self, span: Range, middle: float) -> float | None:
        """A point of the span that does not belong to the same piece as its middle."""
        try:
            cut = self.slice(middle)
        except NoValueError:
            return None
        mark = self._mark(middle)
        return next((x for x in self._suspects(cut, span, middle) if self._mark(x) != mark), None)

    def _suspects(self, cut: Slice, span: Range, middle: float) -> Iterator[float]:
        for k in range(1, 2 if cut.is_traced else _PROBES):
            yield span[0] + (span[1] - span[0]) * (k * GOLDEN % 1)
        links = links_of(cut.conditions) + [link for r in _readings(cut) for link in r.links()]
        for switch in dict.fromkeys([*self._switches(cut), *(Breakpoint(less(*k)) for k in links)]):
            if self.varying.moving.isdisjoint(keys_in(switch.part)):
                continue
            over = range_of(switch.part, cut, self.varying.key)
            allowed = same_side(switch, here := over((middle, middle))[0])
            if math.isfinite(here) and (x := point_outside(allowed, over, span)) is not None:
                yield x

    def _without_ties(self, pieces: list[Range]) -> list[Range]:
        """A comparison ties within its tolerance. That band goes to the pieces on its two sides."""
        kept, n = pieces[:1], 1
        while n < len(pieces):
            (before, _), (a, b), after = kept[-1], pieces[n], pieces[n + 1 : n + 2]
            if after and b - a < max(a - before, after[0][1] - b) and self._is_tie(a, b):
                kept[-1:] = [(before, (a + b) / 2), ((a + b) / 2, after[0][1])]
                n += 1
            else:
                kept.append((a, b))
            n += 1
        return kept

    def _is_tie(self, low: float, high: float) -> bool:
        """Whether the sides of a comparison cross in this piece, and count as equal throughout."""
        try:
            cut = self.slice((low + high) / 2)
        except NoValueError:
            return False
        if not (cut.is_traced and (links := links_of(cut.conditions))):
            return False
        sampler = Sampler(self.varying, cut, [side for link in links for side in link])
        left, right = (sampler(low + share * (high - low)) for share in (0.25, 0.75))
        return any(
            order(a, b) == order(c, d) == 0 and (a - b) * (c - d) < -((EDGE * a) ** 2)
            for a, b, c, d in zip(left[::2], left[1::2], right[::2], right[1::2], strict=True)
            if a and b and c and d
        )

    def _cut_up(self, span: Range, points: list[float], whole: Range) -> list[Range]:
        """Bisects between neighbouring points that differ."""
        low, high = whole
        marks = [(x, self._mark(x)) for x in points]
        finest = 1e-30 * (high - low)
        cuts = [*span]
        pending = [pair for pair in pairwise(marks) if pair[0][1] != pair[1][1]][::-1]
        while pending:
            left, right = pending.pop()
            x = 0.0 if left[0] < 0 < right[0] else (left[0] + right[0]) / 2
            if right[0] - left[0] <= finest or not left[0] < x < right[0]:
                cut = min(left[0], right[0], key=abs)
                # exp(x) - 1 is zero in floats a little way from 0, too.
                is_near_zero = abs(cut) < NEAR_AN_END * (high - low) / 10
                if is_near_zero and tried(self.varying.value, cut) is None:
                    cut = min(max(0.0, low), high)
                cuts.append(min(max(cut, span[0]), span[1]))
                self._cuts_left -= 1
                if self._cuts_left < 0:
                    message = f"{quoted(self.varying.call.arguments[0])} has too many pieces"
                    raise error_at(self.varying.call.place, message, "Split the interval.")
                continue
            # A mark that holds at one point only, as at an end, is found without a search.
            beside = (math.nextafter(left[0], x), math.nextafter(right[0], x))
            if left in marks and abs(beside[0]) > finest:
                x = beside[0]
            elif right in marks and abs(beside[1]) > finest:
                x = beside[1]
            middle = (x, self._mark(x))
            pending += [(a, b) for a, b in ((middle, right), (left, middle)) if a[1] != b[1]]
        pieces = pairwise(sorted(cuts))
        return [(a, b) for a, b in pieces if b - a > _SLIVER * max(abs(a), abs(b)) + 2 * finest]

    def slice(self, x: float) -> Slice:
        cut = self.everywhere or self.varying.slice(x)
        if cut.is_everywhere:
            self.everywhere = cut
        return cut

    def curve(self, cut: Slice) -> Curve:
        """The expression on the piece that the slice is from."""
        if not cut.is_traced:
            return self.varying.value
        sampler = Sampler(self.varying, cut, [cut.worked])

        def traced(x: float) -> float:
            (height,) = sampler(x)
            return self.varying.value(x) if height is None else height  # which says why

        return traced

    def judge_ranges(self, cut: Slice, points: list[float]) -> None:
        """Judges the ranges at those of the points where they come nearest to being broken."""
        links = links_of(verdict.worked for verdict in cut.verdicts)
        if not links or cut.nameless:  # then every point has been judged
            return
        sampler = Sampler(self.varying, cut, [less(a, b) for a, b in links])
        rows = [sampler(x) for x in points]
        chosen: list[float] = []
        for column in zip(*rows, strict=True):
            gaps = [(gap, x) for gap, x in zip(column, points, strict=True) if gap is not None]
            chosen += [min(gaps)[1], max(gaps)[1]] if gaps else []
        # `x < 1 or x > 2` is broken between the extremes, so each pattern of signs is tried too.
        chosen += {tuple(map(_sign, row)): x for row, x in zip(rows, points, strict=True)}.values()
        self._judge_at(chosen)

    def _judge_at(self, points: list[float]) -> None:
        for x in dict.fromkeys(points):
            tried(self.varying.value, x)  # at an end, the expression may have only a limit

    def judge_between(self, cut: Slice, low: float, high: float) -> None:
        if cut.verdicts and cut.nameless:
            self._judge_at([low, high])
        inner = [low + (high - low) * k / _RANGE_SCAN for k in range(_RANGE_SCAN)]
        self.judge_ranges(cut, [*inner, high])

    def _mark(self, x: float) -> Hashable:
        """A signature of the piece at x: it differs between two points with a cut between them."""
        if self.everywhere and self._watch:
            return self._signs(*self._watch, x)
        try:
            cut = self.slice(x)
        except NoValueError:
            return None
        switches = self._switches(cut)
        sampler = Sampler(self.varying, cut, [tree for tree, _ in switches])
        self._watch = sampler, [by_value for _, by_value in switches]
        if cut.is_everywhere:
            return self._signs(*self._watch, x)
        number = cut.scope.number
        anonymous: dict[Key, Expr] = dict.fromkeys(cut.nameless, syntax.Name(""))
        return (
            tuple(with_operands(tree, anonymous) for tree in cut.trees) if anonymous else cut.trees,
            tuple(order(number(a), number(b)) for a, b in links_of(cut.conditions)),
            tuple(working.regime for working in cut.workings),
            self._signs(*self._watch, x),
        )

    def _switches(self, cut: Slice) -> list[Breakpoint]:
        moving = self.varying.moving | cut.nameless
        trees = (*cut.trees, *cut.conditions, *(reading.at for reading in _readings(cut)))
        switches = (switch for tree in trees for switch in breakpoints_of(tree))
        return [switch for switch in switches if not moving.isdisjoint(keys_in(switch.part))]

    @staticmethod
    def _signs(sampler: Sampler, by_value: list[bool], x: float) -> Hashable:
        pairs = zip(sampler(x), by_value, strict=True)
        return tuple(number if whole else _sign(number) for number, whole in pairs)


def _sign(number: float | None) -> int | None:
    return None if number is None else sign(number)
