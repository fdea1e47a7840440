"""The chain rule over a calculation: each value's partial derivatives by its own operands.

SymPy differentiates each function once, and the chain rule joins them along the lowered tree. To
differentiate whole trees would take milliseconds a step, and the square of a long sum's length.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cache
from typing import Literal

import sympy

from calcsheet import budget
from calcsheet.evaluation.arithmetic import FAILURES, TOLERANCE, Numbers, Routine, routine
from calcsheet.evaluation.builtin import Symbolic
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.lowering import key_in, lower
from calcsheet.evaluation.schedule import reachable
from calcsheet.evaluation.scope import Scope
from calcsheet.frozen import frozen
from calcsheet.syntax.keys import Key, Path, within
from calcsheet.syntax.tree import Expr

Gradient = Mapping[Key, float]  # derivatives in SI, by the key of what is varied
CaveatKind = Literal["kink", "rounding", "jump", "discrete"]
_Point = tuple[float, Gradient]


@frozen
class Caveat:
    """A place where the function is not smooth, so that its derivative may mislead."""

    kind: CaveatKind
    step: Key  # the key of the statement, or `line 12` for a condition
    operands: tuple[Key, ...]  # the links whose influence it concerns


def weighted(parts: Iterable[tuple[float, Gradient]]) -> dict[Key, float]:
    """The sum of slopes, each times its weight. What cancels to float noise is zero."""
    total: dict[Key, float] = {}
    for weight, slopes in parts:
        for key, slope in slopes.items():
            total[key] = _added(total.get(key, 0.0), weight * slope)
    return total


def _added(a: float, b: float) -> float:
    return 0.0 if abs(a + b) < 1e-14 * abs(a) else a + b


def _chosen(sides: Sequence[Gradient], choose: Callable[[list[float]], float]) -> Gradient:
    if len(sides) == 1:
        return sides[0]
    keys = dict.fromkeys(key for side in sides for key in side)
    rivals = ((key, [side.get(key, 0.0) for side in sides]) for key in keys)
    return {key: math.nan if any(map(math.isnan, xs)) else choose(xs) for key, xs in rivals}


def steeper(slopes: Sequence[float]) -> float:
    """The first of equals, so that float noise does not choose the sign."""
    most = max(map(abs, slopes))
    return next(slope for slope in slopes if abs(slope) >= most * (1 - TOLERANCE))


class Chain:
    """Links are in dependency order. Each has one side; a kink is the greatest or least of several.

    With kinks, the whole chain is worked out for a rising input and for a falling one, and each
    link keeps the steeper result. To choose at each kink would mix the two directions.
    """

    def __init__(self) -> None:
        self.links: dict[Key, Sequence[Gradient]] = {}
        self.order: list[Key] = []
        self.caveats: list[Caveat] = []
        self._is_greatest: dict[Key, bool] = {}  # of each kink

    def add(self, key: Key, *sides: Gradient) -> None:
        if key not in self.links:
            self.order.append(key)
        self.links[key] = sides

    def kink(self, sides: Sequence[Gradient], is_greatest: bool, step: Key) -> Gradient:
        key = f"<kink {len(self.order)}>"
        self.add(key, *sides)
        self._is_greatest[key] = is_greatest
        self.caveats.append(Caveat("kink", step, (key,)))
        return {key: 1.0}

    def forward(self, start: int = 0) -> dict[Key, Gradient]:
        """The links from `start` on, by the links that have no sides or lie before it."""
        ways: list[dict[Key, Gradient]] = []
        for rises in self._directions():
            found: dict[Key, Gradient] = {}
            ways.append(found)
            for key in self.order[start:]:
                found[key] = self._joined(key, [through(s, found) for s in self.links[key]], rises)
                budget.spend(budget.SLOPE * len(found[key]))
        return {key: _chosen([way[key] for way in ways], steeper) for key in ways[0]}

    def _directions(self) -> tuple[bool, ...]:
        return (True, False) if self._is_greatest else (True,)

    def _joined(self, key: Key, sides: Sequence[Gradient], rises: bool) -> Gradient:
        if not sides:
            return {key: 1.0}
        return _chosen(sides, max if self._is_greatest.get(key) == rises else min)

    def behind(self, keys: Iterable[Key]) -> set[Key]:
        """These links, and all that they depend on."""
        known = (key for key in keys if key in self.links)
        return set(reachable(known, lambda key: (k for side in self.links[key] for k in side)))

    def backward(self, key: Key) -> Gradient:
        """One link by the inputs, in time linear in the chain however many inputs it has."""
        if key not in self.links:
            return {}
        needed = self.behind([key])
        order = [link for link in self.order if link in needed]
        ways = []
        for rises in self._directions():
            settled: dict[Key, Gradient] = {}
            for index, link in enumerate(order):
                if len(self.links[link]) != 1 or link == key:
                    sides = [self._swept(s, order, index, settled) for s in self.links[link]]
                    settled[link] = self._joined(link, sides, rises)
            ways.append(settled[key])
        return _chosen(ways, steeper)

    def _swept(
        self, side: Gradient, order: Sequence[Key], end: int, settled: Mapping[Key, Gradient]
    ) -> Gradient:
        weights, parts = dict(side), []
        while weights:
            end -= 1
            if (weight := weights.pop(order[end], None)) is None:
                continue
            if order[end] in settled:
                parts.append((weight, settled[order[end]]))
                continue
            for operand, slope in self.links[order[end]][0].items():
                weights[operand] = _added(weights.get(operand, 0.0), weight * slope)
        return weighted(parts)

    def close(self, unknowns: Collection[Key], residuals: Sequence[Gradient], start: int) -> None:
        """The implicit function theorem: the unknowns move so that every residual stays zero."""
        import numpy

        inside = self.forward(start)
        rows = [through(residual, inside) for residual in residuals]
        outside = [{k: slope for k, slope in row.items() if k not in unknowns} for row in rows]
        jacobian = [[row.get(unknown, 0.0) for unknown in unknowns] for row in rows]
        try:
            inverse = numpy.linalg.inv(jacobian).tolist()
        except numpy.linalg.LinAlgError:
            inverse = [[math.inf] * len(rows)] * len(rows)
        for unknown, weights in zip(unknowns, inverse, strict=True):
            self.add(unknown, weighted((-w, s) for w, s in zip(weights, outside, strict=True)))


def through(partials: Gradient, known: Mapping[Key, Gradient]) -> dict[Key, float]:
    """An operand that is not known stands for itself."""
    return weighted((slope, known.get(key, {key: 1.0})) for key, slope in partials.items())


@frozen
class Partials:
    """Differentiates the plain arithmetic of one statement by its operands."""

    chain: Chain
    scope: Scope
    path: Path  # to the sheet, whose keys the chain has as the top sheet knows them
    step: Key
    unrounded: bool = False  # pass slopes through ceil, floor and round

    def of(self, tree: Expr) -> Gradient:
        return self._at(lower(tree))[1]

    def note(self, kind: CaveatKind, operands: Gradient) -> None:
        if operands:
            self.chain.caveats.append(Caveat(kind, self.step, tuple(operands)))

    def _at(self, node: Symbolic) -> _Point:
        if node.is_Symbol:
            key = within(self.path, own := key_in(node))
            return self.scope[own].si, {key: 1.0} if key in self.chain.links else {}
        if node.is_Atom:
            return routine(node)({}), {}
        parts = [self._at(argument) for argument in node.args]
        if node.is_Mul:
            return _product(node, parts)
        values: Numbers = {str(index): value for index, (value, _) in enumerate(parts)}
        value = _function(node.func, len(parts))(values)
        if not any(slopes for _, slopes in parts):
            return value, {}
        x, inner = parts[0]
        match type(node).__name__:
            case "Add":
                return value, weighted((1.0, slopes) for _, slopes in parts)
            case "Abs" if x == 0:
                return value, self.chain.kink([inner, weighted([(-1.0, inner)])], True, self.step)
            case "Abs":
                return value, weighted([(math.copysign(1.0, x), inner)])
            case "sign":
                return value, {}
            case "Min" | "Max":
                ties = [slopes for number, slopes in parts if order(number, value) == 0]
                is_kink = any(slopes != ties[0] for slopes in ties)
                is_greatest = node.func is sympy.Max
                taken = self.chain.kink(ties, is_greatest, self.step) if is_kink else ties[0]
                return value, weighted([(1.0, taken), *((1.0, _idle(s)) for _, s in parts)])
            case "Mod":
                if value == 0:
                    self.note("jump", {**inner, **parts[1][1]})
                return value, weighted([(1.0, inner), ((value - x) / parts[1][0], parts[1][1])])
            case "ceiling" | "floor":
                self.note("jump" if order(x, round(x)) == 0 else "rounding", inner)
                return value, inner if self.unrounded else _idle(inner)
        return value, weighted(
            (_slope(node.func, values, index), slopes)
            for index, (_, slopes) in enumerate(parts)
            if slopes
        )


def _idle(slopes: Gradient) -> Gradient:
    return dict.fromkeys(slopes, 0.0)


def _product(node: Symbolic, parts: Sequence[_Point]) -> _Point:
    if node.args[0].func is sympy.sign and node.args[1].is_Pow and parts[1][0] == 0:
        return parts[1]  # cbrt at zero: its sign of 0 must not hide an infinite slope
    after = [1.0]
    for value, _ in reversed(parts):
        after.append(after[-1] * value)
    before, terms = 1.0, []
    for (value, slopes), rest in zip(parts, after[-2::-1], strict=True):
        terms.append((before * rest, slopes))
        before *= value
    return before, weighted(terms)


def _slope(function: Symbolic, values: Numbers, index: int) -> float:
    x = values["0"]
    if function is sympy.Pow and x == 0:
        power = values["1"]
        if index:
            return 0.0 if power else math.nan
        return math.inf if 0 < power < 1 else float(power == 1)
    try:
        return _derivative(function, len(values), index)(values)
    except (ZeroDivisionError, OverflowError):
        return math.inf
    except FAILURES:
        if function is sympy.Pow:  # of a negative number, by its exponent
            return math.nan
        return -math.inf if function is sympy.acos else math.inf  # at the end of the domain


def _variables(count: int) -> list[Symbolic]:
    return [sympy.Symbol(str(index)) for index in range(count)]


@cache
def _function(function: Symbolic, count: int) -> Routine:
    return routine(function(*_variables(count), evaluate=False))


@cache
def _derivative(function: Symbolic, count: int, index: int) -> Routine:
    variables = _variables(count)
    return routine(function(*variables).diff(variables[index]))
