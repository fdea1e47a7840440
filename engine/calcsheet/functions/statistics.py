"""Running totals, order and spread of a vector's rows."""

import statistics
from collections.abc import Callable
from itertools import accumulate

from calcsheet.errors import error_at, no_value_at
from calcsheet.evaluation.arithmetic import add
from calcsheet.evaluation.builtin import Example
from calcsheet.evaluation.context import Frame, Rows
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.results import possible
from calcsheet.evaluation.value import DIFFERENCE, POINT, Scalar, Vector
from calcsheet.functions.common import require_vector
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Factors, Group, Number, Terms
from calcsheet.units import TEMPERATURE

_STRENGTHS = "f = [34, 38, 31, 37] MPa"


def _record(
    name: str,
    summary: str,
    result: str,
    make: Callable[[Expansion, Call, Rows[Scalar], Scalar], Expr],
) -> Expanding:
    """`make` also gets the largest row, whose unit suits the result."""

    def handler(expansion: Expansion, call: Call, frame: Frame) -> Expr:
        def result() -> Expr:
            rows = require_vector(call, expansion.values(call.arguments[0], frame))
            expansion.checker.compare(rows.samples() * 2)
            return make(expansion, call, rows, max(rows.results, key=lambda value: abs(value.si)))

        return expansion.at_current_row(expansion.once(call, frame, result))

    return Expanding(
        name=name,
        parameters=(Parameter("v", "vector"),),
        summary=summary,
        example=Example(f"{name}(f)", result, _STRENGTHS),
        measured_like=lambda call: call.arguments[0],
        expand=handler,
    )


def _running(expansion: Expansion, call: Call, rows: Rows[Scalar], like: Scalar) -> Expr:
    if any(value.kind is POINT for value in rows.results):
        message = f"{quoted(call)} adds points on a temperature scale, whose zero then matters"
        raise error_at(call.place, message, "Sum differences, or take kelvin() of them.")

    def plus(total: float, term: float) -> float:
        return possible(Scalar(add(total, term), like.unit), quoted(call), call.place).si

    totals = accumulate((value.si for value in rows.results), plus)
    return expansion.remember(Vector(tuple(like.at(si) for si in totals), rows.sets))


def _rising(expansion: Expansion, _: Call, rows: Rows[Scalar], like: Scalar) -> Expr:
    """The rows are no longer those of their table, so they lose its names."""
    sizes = sorted(value.si for value in rows.results)
    return expansion.remember(Vector(tuple(like.at(si) for si in sizes)))


def _middle(_: Expansion, call: Call, rows: Rows[Scalar], __: Scalar) -> Expr:
    ranked = sorted(range(count := len(rows.results)), key=lambda row: rows.results[row].si)
    low, high = (
        rows.expanded[n].at(n).worked for n in (ranked[(count - 1) // 2], ranked[count // 2])
    )
    both = Group(Terms(low, (("+", high),), place=call.place), place=call.place)
    return low if count % 2 else Factors(both, (("/", Number("2")),), place=call.place)


def _spread(expansion: Expansion, call: Call, rows: Rows[Scalar], like: Scalar) -> Expr:
    if not rows.results[1:]:
        raise no_value_at(call.place, f"{quoted(call)} needs at least two rows")
    si = statistics.stdev(value.si for value in rows.results)
    if like.unit.dimension == TEMPERATURE:
        return expansion.remember(Scalar(si, like.unit.as_difference(), DIFFERENCE))
    return expansion.remember(Scalar(si, like.unit))


CUMSUM = _record("cumsum", "The running totals of the rows", "[34, 72, 103, 140] MPa", _running)
SORT = _record("sort", "The rows in rising order, counted from 1", "[31, 34, 37, 38] MPa", _rising)
MEDIAN = _record("median", "The middle row by size, or the mean of the two", "35.5 MPa", _middle)
STD = _record("std", "The standard deviation of a sample, with n − 1", "3.162278 MPa", _spread)
