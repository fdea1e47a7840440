"""Curves through data: a polynomial of least squares, and a natural cubic spline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from calcsheet import budget
from calcsheet.errors import error_at
from calcsheet.evaluation.builtin import Example
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion, Finding
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.value import Origin, Procedure, Scalar, row_label
from calcsheet.frozen import frozen
from calcsheet.functions.common import added, whole_number
from calcsheet.functions.found import as_result, per, procedure
from calcsheet.functions.tables import Axis, TableReading, numbers_in, require_pairs, sought
from calcsheet.sheet.model import Function
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Number

HIGHEST_DEGREE = 10
_WORST_CONDITION = 1e8
_FAITHFUL = 1e-6  # of the largest y: how well the printed form must give the curve
_NOISE = 1e-13  # of the largest y


@dataclass(frozen=True, eq=False)
class Fitted(Origin):
    # From the constant up. A temperature counts from the zero of its scale.
    coefficients: tuple[Scalar, ...]
    count: int  # of points
    r_squared: float
    deviation: Scalar  # the largest


@frozen
class SplineReading(TableReading):
    @property
    def regime(self) -> object:
        return self.rows


def fitted(expansion: Expansion, call: Call, functions: Sequence[Function]) -> list[Procedure]:
    import numpy as np

    if functions[1:]:
        raise error_at(call.place, "fit gives one function", "Fit each on a line of its own.")
    xs, ys = (_data(expansion, node) for node in call.arguments[:2])
    require_pairs(call, call.arguments[:2], xs, ys)
    degree = whole_number(expansion, expansion.one(call.arguments[2], Frame()), "the degree", 0)
    x, y = np.array([v.si for v in xs]), np.array([v.si for v in ys])
    if degree > HIGHEST_DEGREE:
        raise error_at(call.arguments[2].place, f"the degree of fit is at most {HIGHEST_DEGREE}")
    if (count := len(set(x))) < (needed := max(degree + 1, 2)):
        message = f"a fit of degree {degree} needs {needed} different values"
        raise error_at(call.place, f"{message} in {quoted(call.arguments[0])}, not {count}")
    budget.spend(10 * budget.CALL + budget.CELL * len(x) * (degree + 1))
    size = float(abs(y).max()) or 1.0
    with np.errstate(all="ignore"):
        found: Any = np.polynomial.Polynomial.fit(x, y / size, degree, full=True)
        curve, (_, _, singular, _) = found
        zero = float(xs[0].unit.offset)
        powers = size * curve.convert(domain=[zero - 1, zero + 1]).coef
    if singular[0] > _WORST_CONDITION * singular[-1] or not np.isfinite(powers).all():
        message = f"the points do not settle a polynomial of degree {degree}"
        raise error_at(call.place, message, "They lie too close together. Lower the degree.")
    if abs(np.polynomial.Polynomial(powers)(x - zero) / size - curve(x)).max() > _FAITHFUL:
        message = (
            f"the terms of this polynomial cancel: {quoted(call.arguments[0])} is far from zero"
        )
        raise error_at(call.place, message, "Count it from the first point, or lower the degree.")
    misses, spread = curve(x) - y / size, float(np.var(y / size))
    like = as_result(functions[0], expansion.remember(max(ys, key=lambda v: v.si)), expansion)
    reach = float(abs(x - zero).max())
    # A term that changes no value is the noise of a zero.
    numbers = [
        c if c and math.log(abs(c)) + n * math.log(reach) > math.log(_NOISE * size) else 0.0
        for n, c in enumerate([*powers.tolist(), *[0.0] * degree][: degree + 1])
    ]
    slopes = (per(like, xs[0], n, c) for n, c in enumerate(numbers) if n)
    deviation = float(abs(misses).max())
    origin = Fitted(
        (min(xs, key=lambda v: v.si), max(xs, key=lambda v: v.si)),
        like,
        (like.at(numbers[0]), *slopes),
        len(xs),
        1 - float(np.mean(misses**2)) / spread if spread > _NOISE**2 else 1.0,
        per(like, xs[0], 0, size * deviation if deviation > _NOISE else 0.0),
    )

    def height(at: float) -> float:
        return size * share if abs(share := float(curve(at))) > _NOISE else 0.0

    return [procedure(functions[0], origin, height)]


def _data(expansion: Expansion, node: Expr) -> Sequence[Scalar]:
    if vector := expansion.scope.vector(expansion.named(node, Frame())):
        return _complete(node, vector.rows)
    rows = expansion.values(node, Frame())
    if not rows.is_vector:
        raise error_at(node.place, f"{quoted(node)} is one value, and fit needs a vector")
    like = max(rows.results, key=lambda value: (bool(value.unit.factors), abs(value.si)))
    measured = (value for value in (like, *rows.results) if not value.is_zero_beside(like))
    if len({(value.unit.dimension, value.is_difference) for value in measured}) > 1:
        raise error_at(node.place, f"the rows of {quoted(node)} differ in dimension")
    return [like.at(value.si) for value in rows.results]


def _complete(node: Expr, cells: Sequence[Scalar | None]) -> list[Scalar]:
    if None in cells:
        message = f"{quoted(node)} has no value {row_label((), cells.index(None))}"
        raise error_at(node.place, message, "Leave that row out with where.")
    return list(filter(None, cells))


def spline(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    """Leaves y_1 + b*(x - x_1) + c*(x - x_1)^2 + d*(x - x_1)^3, or the one cell."""
    given, *data = call.arguments
    xs, ys = (_complete(node, numbers_in(expansion, node, frame)) for node in data)
    require_pairs(call, data, xs, ys)
    x, axis = expansion.expand(given, frame), Axis(xs, given, quoted(data[0]))
    rows = axis.enclosing(sought(expansion, x, given, xs, axis.name))
    expansion.checker.ask(axis.rows_at, x)
    keys = tuple(expansion.named(node, frame) for node in data)
    expansion.notes.workings.append(SplineReading(call, keys, rows, x, True))
    near = expansion.element(keys[0], rows[0], call.place)
    cell = expansion.expand(expansion.element(keys[1], rows[0], call.place), frame)
    if len(rows) == 1:
        return cell
    curve = _natural_spline(*(tuple(value.si for value in each) for each in (xs, ys)))
    if curve is None:
        raise error_at(call.place, "the numbers of this spline are too large to calculate with")
    first, other = (xs[row].si for row in rows)
    middle = (first + other) / 2  # the third derivative jumps at a row
    slopes = float(curve(first, 1)), float(curve(first, 2)) / 2, float(curve(middle, 3)) / 6
    gap, terms = syntax.Group(syntax.less(x, near, call.place), place=call.place), []
    for n, slope in enumerate(slopes, 1):
        if slope and math.log(abs(slope)) + n * math.log(abs(other - first)) > math.log(
            _NOISE * max(abs(value.si) for value in ys)
        ):
            factor = expansion.remember(per(ys[0], xs[0], n, slope))
            power = gap if n == 1 else syntax.Power(gap, Number(str(n)), place=call.place)
            terms.append(syntax.Factors(factor, (("*", power),), place=call.place))
    return added([cell, *terms], call.place)


@lru_cache(maxsize=32)
def _natural_spline(xs: tuple[float, ...], ys: tuple[float, ...]) -> Any:
    import numpy as np
    from scipy.interpolate import CubicSpline

    way = 1 if xs[0] < xs[1] else -1
    try:
        with np.errstate(over="raise", invalid="raise"):
            return CubicSpline(xs[::way], ys[::way], bc_type="natural")
    except (ArithmeticError, ValueError):
        return None


_POINTS = "x = [0, 1, 2] m\nF = [0, 1, 4] kN"
FIT = Finding(
    name="fit",
    parameters=(Parameter("xs", "vector"), Parameter("ys", "vector"), Parameter("degree")),
    defines="function",
    summary="The [polynomial of least squares](fits-and-odes.md), as a function",
    example=Example("f(1.5 m)", "2.25 kN", f"{_POINTS}\nf = fit(x, F, 2)"),
    find=fitted,
)
SPLINE = Expanding(
    name="spline",
    measured_like=lambda call: call.arguments[2],
    parameters=(Parameter("x"), Parameter("xs", "vector"), Parameter("ys", "vector")),
    summary="The [natural cubic spline](fits-and-odes.md) through the rows; never an extrapolation",
    example=Example("spline(1.5 m, x, F)", "2.3125 kN", _POINTS),
    expand=spline,
    is_replayable=True,
)
