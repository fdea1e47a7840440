"""`dsolve`: the functions that obey differential equations from their start values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from calcsheet.errors import error_at, no_value_at
from calcsheet.evaluation.builtin import Example
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expansion, Finding
from calcsheet.evaluation.references import free_parts, name_in
from calcsheet.evaluation.result import Verdict
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.checker import in_words
from calcsheet.evaluation.value import POINT, Origin, Procedure, Scalar
from calcsheet.functions.calculus.equations import Equation, Start, equations_in, starts_of
from calcsheet.functions.calculus.rates import Rates, Regime
from calcsheet.functions.calculus.varying import dependents_of
from calcsheet.functions.found import as_result, per, procedure
from calcsheet.numerics.trajectories import (
    MOST_STEPS,
    State,
    StoppedError,
    Trajectory,
    integrated,
)
from calcsheet.sheet.model import Function, Statement
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Name, is_bare_zero
from calcsheet.units import ONE

_MOST_JUDGED = 200  # points, apart from the extremes and the switches
_STOPS = {
    "diverges": ("diverges near", "It has no finite value beyond. End the range before that."),
    "chatters": (
        "switches back and forth without end at",
        "Each side of a condition drives it to the other. Replace the jump with a steep ramp.",
    ),
    "steps": (f"takes more than {MOST_STEPS} steps to reach", "Shorten the range."),
    "unsettled": (
        "changes with the tolerance from",
        "It is too sensitive to its start to be trusted. End the range before that.",
    ),
}


@dataclass(frozen=True, eq=False)
class Integrated(Origin):
    equations: tuple[Equation, ...]
    starts: tuple[tuple[Start, Expr, Scalar], ...]  # each with its plain arithmetic and its value
    first_limit: Expr  # plain arithmetic
    rates: tuple[Expr, ...]  # plain arithmetic, if it is the same throughout
    tolerance: float
    size: float  # the largest that the function gets, in SI


def solved(expansion: Expansion, call: Call, functions: Sequence[Function]) -> list[Procedure]:
    variable, limits = _limits(expansion, call, functions)
    ends = [expansion.value(limit) for limit in limits if not is_bare_zero(limit)]
    like = max(ends, key=lambda end: end.kind is POINT, default=Scalar(0.0, ONE))
    first, last = map(expansion.scope.number, limits)
    if order(first, last) == 0:
        raise no_value_at(call.arguments[1].place, "the range of dsolve is empty")
    equations = equations_in(call, functions)
    starts = starts_of(equations, syntax.children(call.arguments[1])[1])
    likes, trees = {variable: like}, []
    for start in starts:
        point = expansion.one(start.point, Frame())
        expansion.checker.compare([point, limits[0]])
        if order(expansion.scope.number(point), first):
            message = f"a start value is at the first limit, not at {quoted(start.point)}"
            hint = "To meet a condition elsewhere, find the start value with solve."
            raise error_at(start.point.place, message, hint)
        trees.append(worked := expansion.one(start.value, Frame()))
        function = start.of.function
        if start.of.order:
            own = likes[replace(start.of, order=0).key]
            likes[start.of.key] = _slope(expansion, start, worked, per(own, like, start.of.order))
        else:
            likes[start.of.key] = as_result(function, worked, expansion)
    tops = {equation.highest.key: equation for equation in equations}
    following = (replace(start.of, order=start.of.order + 1).key for start in starts)
    rates = Rates(expansion, likes, [tops[k].rate if k in tops else Name(k) for k in following])
    values = [likes[start.of.key] for start in starts]
    regimes: list[Regime] = []

    def regime_at(x: float, y: State) -> Regime:
        regimes.append(regime := Regime(rates, x, y))
        if all(regime.worked != other.worked for other in regimes[-9:-1]):
            _check_units(rates, equations, x, y)
        return regime

    try:
        _check_units(rates, equations, first, initial := [value.si for value in values])
        path = integrated(regime_at, (first, last), initial)
    except StoppedError as stop:
        what, hint = _STOPS[stop.why]
        message = f"the solution {what} {rates.point(stop.x)}"
        raise no_value_at(call.place, message, hint) from None
    if any(regime.has_ranges for regime in regimes):
        _judge_ranges(rates, path)
    low, high = (like.at(x) for x in sorted((first, last)))
    origin = partial(
        Integrated,
        span=(low, high),
        equations=tuple(equations),
        starts=tuple(zip(starts, trees, values, strict=True)),
        first_limit=limits[0],
        rates=tuple(regimes[0].worked) if regimes[0].is_everywhere else (),
        tolerance=path.tolerance,
    )
    return [
        procedure(
            s.of.function,
            origin(like=values[n], size=max(abs(float(y[n])) for y in path.ys)),
            partial(path.value, index=n),
            path.regime,
        )
        for n, s in enumerate(starts)
        if not s.of.order
    ]


def _limits(
    expansion: Expansion, call: Call, functions: Sequence[Function]
) -> tuple[str, list[Expr]]:
    span = syntax.limits_of(call)
    if not span or len(span.items) != 3 or not isinstance(span.items[0], Name):
        given = call.arguments[1]
        message = f"the second argument of dsolve is (t, a, b), not {quoted(given)}"
        raise error_at(given.place, message)
    variable = span.items[0].key
    if variable in (syntax.PI, *functions[0].together):
        raise error_at(span.place, f"{variable} cannot be the variable", "Choose another name.")
    read = [name_in(part) for part in free_parts(call.arguments[0], functions[0])]
    if variable in expansion.definitions:
        for step in dependents_of(expansion.definitions, read, variable)[:1]:
            message = f"{step.name} uses the sheet's {variable}, which is also dsolve's variable"
            hint = f"Write it as a function of {variable}, or give one of them another name."
            raise error_at(call.place, message, hint)
    limits = [expansion.one(item, Frame()) for item in span.items[1:]]
    expansion.checker.compare(limits, "integrate between")
    return variable, limits


def _slope(expansion: Expansion, start: Start, worked: Expr, like: Scalar) -> Scalar:
    value = expansion.value(worked)
    if is_bare_zero(worked):
        return like
    if value.unit.dimension != like.unit.dimension or value.kind is POINT:
        message = f"{start.of.key} is {in_words(like.unit.dimension)}"
        raise error_at(start.value.place, f"{message}, not {expansion.checker.described(worked)}")
    return value


def _check_units(rates: Rates, equations: Sequence[Equation], x: float, y: State) -> None:
    """On the equations as they were typed, so that a message names their own terms."""
    inner = rates.expansion(x, y)
    for equation in equations:
        top = equation.highest
        own = rates.likes[replace(top, order=0).key]
        inner.scope.set(top.key, per(own, rates.likes[rates.variable], top.order))
        inner.checker.compare([inner.one(side, rates.frame) for side in equation.sides], "equate")
        if inner.checker.kind(rate := inner.one(equation.rate, rates.frame)) is POINT:
            message = f"{quoted(rate)} is a point on a temperature scale, and not a rate of change"
            raise error_at(equation.typed.place, message, "Put it in kelvin(…) or celsius(…).")


def _judge_ranges(rates: Rates, path: Trajectory) -> None:
    """The range of each function that the equations call is judged at its worst point."""
    xs = [path.sign * x for x in path.xs]
    points = [*xs[:: len(xs) // _MOST_JUDGED + 1], xs[-1]]
    points += [path.sign * x for x in path.switches]
    for index in range(len(path.ys[0])):
        for pick in (min, max):
            step = pick(range(len(xs)), key=lambda n: path.ys[n][index])
            low, high = xs[max(step - 1, 0)], xs[min(step + 1, len(xs) - 1)]
            near = (low + (high - low) * n / 64 for n in range(65))
            points.append(pick(near, key=lambda x: path.state(x)[index]))
    worst: dict[Statement, tuple[Verdict, float]] = {}
    for x in points:
        for verdict in rates.expanded(x, path.state(x).tolist())[0].verdicts:
            known = worst.get(verdict.statement)
            if not known or verdict.severity > known[0].severity:
                worst[verdict.statement] = verdict, x
    outer, kept = rates.outer, list(rates.outer.verdicts)
    for statement, (_, x) in worst.items():  # again in the sheet's own scope, where it prints
        values = rates.values(x, path.state(x).tolist())
        arguments: dict[Key, Expr] = {key: outer.remember(v) for key, v in values.items()}
        outer.verdicts.clear()
        for tree in rates.trees:
            outer.one(tree, Frame(arguments))
        own = (verdict for verdict in outer.verdicts if verdict.statement is statement)
        kept.append(max(own, key=lambda verdict: verdict.severity))
    outer.verdicts[:] = kept


DSOLVE = Finding(
    name="dsolve",
    parameters=(Parameter("equation", "other"), Parameter("(t, a, b)", "limits")),
    defines="function",
    summary="The function that obeys a [differential equation](fits-and-odes.md)",
    example=Example(
        "h(2 s)",
        "1.353353 m",
        "h = dsolve(diff(h(t), t) == -h(t)/(1 s), (t, 0 s, 5 s))\n    start: h(0 s) = 10 m",
    ),
    find=solved,
)
