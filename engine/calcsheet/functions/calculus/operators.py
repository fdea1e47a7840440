"""`Integral`, `Sum` and `diff`: their values. The symbolic forms are for the document to find."""

import math
from dataclasses import replace
from fractions import Fraction

from calcsheet import units
from calcsheet.errors import NoValueError, error_at, no_value_at
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.references import HIGHEST_ORDER
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.checker import ArrayError
from calcsheet.evaluation.value import DIFFERENCE, POINT, Scalar
from calcsheet.frozen import frozen
from calcsheet.functions.calculus.derivatives import slope
from calcsheet.functions.calculus.intervals import Shape
from calcsheet.functions.calculus.varying import Slice, Varying
from calcsheet.functions.common import added, counted_frames, whole_number
from calcsheet.numerics.quadrature import UnsettledError, area_under
from calcsheet.sheet.model import Formula
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Name, Number, is_bare_zero, keys_in, with_operands
from calcsheet.units import ONE, TEMPERATURE, Unit, parse_unit, sensible_unit

MOST_TERMS = 100_000
MOST_WRITTEN_TERMS = 8


@frozen
class Calculus(Working):
    variable: str
    body: Expr | None  # plain arithmetic in the variable, if one tree holds throughout
    points: tuple[Expr, ...]  # plain arithmetic: the two limits, or where a derivative is taken
    value: Scalar  # if its kind is POINT, the mean, which the formula multiplies by the span
    through: tuple[str, ...]  # the keys of the steps that were worked out again
    inner: tuple[Working, ...]  # those of the expression, at one of the points


@frozen
class Integration(Calculus):
    pass


@frozen
class Summation(Calculus):
    count: int  # of terms; up to MOST_WRITTEN_TERMS they stand in the formula's substitution


@frozen
class Differentiation(Calculus):
    order: int


def over_interval(
    expansion: Expansion, call: Call, frame: Frame, action: str
) -> tuple[Varying, tuple[Expr, ...]]:
    """The first argument as a function of the x in the call's `(x, a, b)`, and the two limits."""
    variable, limits = _span(expansion, call, frame, "(x, a, b)")
    expansion.checker.compare(limits, action)
    ends = [expansion.value(limit) for limit in limits if not is_bare_zero(limit)]
    like = max(ends, key=lambda end: end.kind is POINT, default=Scalar(0.0, ONE))
    return Varying(expansion, call, frame, variable, like, "integral"), limits


def integral(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    varying, limits = over_interval(expansion, call, frame, "integrate between")
    variable, like = varying.variable, varying.like
    start, stop = map(expansion.scope.number, limits)
    shape = Shape(varying)
    spans = shape.pieces(*sorted((start, stop))) if start != stop else []
    spans = spans or [(min(start, stop), max(start, stop))]
    cuts = [varying.slice((low + high) / 2) for low, high in spans]
    try:
        area = area_under([(shape.curve(c), *span) for c, span in zip(cuts, spans, strict=True)])
    except UnsettledError as unsettled:
        raise _unsettled(varying, unsettled) from None
    except OverflowError:
        raise _too_large(call) from None
    for cut, span in zip(cuts, spans, strict=True):
        shape.judge_between(cut, *span)
    varying.report_ranges()

    area = -area if stop < start else area
    value = _valued(varying, cuts[0], area, like.unit, 1)
    body = _body(varying, cuts)
    is_mean = varying.kind is POINT and start != stop
    if is_mean:
        body, value = None, _mean(varying, cuts[0], area / (stop - start))
    expansion.notes.workings.append(
        Integration(call, variable, body, limits, value, varying.through, cuts[0].workings)
    )
    if not is_mean:
        return expansion.remember(value)
    width = limits[1] if is_bare_zero(limits[0]) else syntax.less(limits[1], limits[0])
    return syntax.Factors(expansion.remember(value), (("*", width),), place=call.place)


def finite_sum(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    try:
        return _real_sum(expansion, call, frame)
    except ArrayError:
        index = syntax.children(call.arguments[1])[0]
        if not expansion.definitions.keys().isdisjoint(keys_in(index)):
            raise  # the steps that depend on the index would have to be worked out again
    frames = counted_frames(expansion, call, frame)
    terms = [expansion.expand(call.arguments[0], inner) for inner in frames]
    return expansion.folded(added(terms, call.place))


def _real_sum(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    variable, limits = _span(expansion, call, frame, "(i, m, n)")
    first, last = (whole_number(expansion, limit, "a limit of Sum") for limit in limits)
    count = last - first + 1
    if not 0 <= count <= MOST_TERMS:
        message = f"this sum from {first} to {last} "
        message += "runs backwards" if count < 0 else f"has more than {MOST_TERMS} terms"
        raise no_value_at(call.place, message)
    if not count:
        expansion.notes.workings.append(
            Summation(call, variable, None, limits, Scalar(0.0, ONE), (), (), 0)
        )
        return Number("0")
    varying = Varying(expansion, call, frame, variable, Scalar(0.0, ONE), "sum")
    indices = [float(i) for i in range(first, last + 1)]
    if count <= MOST_WRITTEN_TERMS:
        cuts = [varying.slice(index) for index in indices]
        written = added(terms := [_term(varying, cut) for cut in cuts])
        varying.report_ranges()
        value = Scalar(expansion.scope.number(written), expansion.value(terms[0]).unit)
        expansion.notes.workings.append(
            Summation(call, variable, None, limits, value, varying.through, cuts[0].workings, count)
        )
        return written

    shape = Shape(varying)
    cut = shape.slice(indices[0])
    heights = list(map(shape.curve(cut) if cut.is_everywhere else varying.value, indices))
    if cut.is_everywhere:
        for index in (indices[1], indices[-1]):  # x^i has a unit of its own in each term
            varying.slice(index)
        shape.judge_ranges(cut, indices)
    varying.report_ranges()
    try:
        total = math.fsum(heights)
    except OverflowError:
        raise _too_large(call) from None
    total = 0.0 if abs(total) <= 1e-15 * max(map(abs, heights)) else total
    value = _valued(varying, cut, total, ONE, 1)
    body = _body(varying, [cut]) if cut.is_everywhere else None
    if varying.kind is POINT:
        body, value = None, _mean(varying, cut, total / count)
    expansion.notes.workings.append(
        Summation(call, variable, body, limits, value, varying.through, cut.workings, count)
    )
    if varying.kind is not POINT:
        return expansion.remember(value)
    return syntax.Factors(expansion.remember(value), (("*", Number(str(count))),), place=call.place)


def derivative(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    where = syntax.ungrouped(call.arguments[1])
    call_at = call
    if isinstance(where, Name):
        call_at = replace(call, arguments=(call.arguments[0], syntax.Items((where, where))))
    variable, (point,) = _span(expansion, call_at, frame, "(x, at)")
    order = 1
    if call.arguments[2:]:
        order = whole_number(
            expansion, expansion.expand(call.arguments[2], frame), "the order of diff"
        )
        if not 1 <= order <= HIGHEST_ORDER:
            raise error_at(call.place, f"the order of diff is from 1 to {HIGHEST_ORDER}")
    like = expansion.value(point)
    varying = Varying(expansion, call, frame, variable, like, "derivative")
    number, smooth = slope(varying, like.si, order)
    here = varying.slice(like.si)
    varying.report_ranges()
    value = _valued(varying, here, number, like.unit, -order)
    if value.unit.dimension == TEMPERATURE:
        value = replace(value, kind=DIFFERENCE)
    body = smooth and _in_variable(varying, smooth)
    through, inner = varying.through, here.workings
    working = Differentiation(call, variable, body, (point,), value, through, inner, order)
    expansion.notes.workings.append(working)
    return expansion.remember(value)


def as_step(unit: Unit) -> Unit:
    """The unit of dx. That of °C is K, which cancels with the K of a specific heat."""
    return parse_unit("K") if unit.dimension == TEMPERATURE and unit.scale == 1 else unit


def _span(
    expansion: Expansion, call: Call, frame: Frame, form: str
) -> tuple[str, tuple[Expr, ...]]:
    span = syntax.ungrouped(call.arguments[1])
    items = span.items if isinstance(span, syntax.Items) else ()
    if len(items) != len(form.split()) or not isinstance(items[0], Name):
        message = f"the second argument of {call.function} is {form}, not {quoted(span)}"
        raise error_at(span.place, message)
    variable = items[0].key
    if variable == syntax.PI:
        raise error_at(span.place, "π is a constant, and cannot be the variable")
    if variable in (frame.empirical or ()):
        message = f"`empirical:` cannot give a unit to {variable}, the variable of {call.function}"
        hint = f"Put the empirical formula in a function, f({variable}) = ..., and call that here."
        raise error_at(span.place, message, hint)
    return variable, tuple(expansion.expand(item, frame) for item in items[1:])


def _term(varying: Varying, cut: Slice) -> Expr:
    """One term of a short sum, with its index and its steps as numbers."""
    names = varying.kept_values(cut.worked, cut)
    names[varying.key] = syntax.integer(round(cut.scope[varying.key].si))
    term = with_operands(cut.worked, names)
    return syntax.Group(term) if isinstance(term, syntax.Terms) else term


def _valued(varying: Varying, cut: Slice, number: float, step: Unit, power: int) -> Scalar:
    """The number in the unit of the expression, times a power of the unit of the variable."""
    if not abs(number) < 1e300:
        raise _too_large(varying.call)
    own, factor = varying.dimension or varying.dimension_of_zeros, step.dimension**power
    likely = [unit.as_difference() for unit in (*_units_in(cut), step)]
    unit = sensible_unit(own * factor, number, likely).as_difference()
    if len(unit.factors) > 1 and unit == units.coherent_unit(unit.dimension):  # W·K, not kg·m²·K/s³
        height = sensible_unit(own, 0.0, likely)
        unit = units.unit_product([(height, Fraction(1)), (as_step(step), Fraction(power))])
    is_difference = varying.kind is DIFFERENCE or factor == TEMPERATURE
    if unit.dimension == TEMPERATURE and is_difference:
        return Scalar(number, unit, DIFFERENCE)
    return Scalar(number, unit)


def _mean(varying: Varying, cut: Slice, mean: float) -> Scalar:
    """Of points on a scale. The formula around the call decides whether their zero matters."""
    call, definitions = varying.call, varying.expansion.definitions.values()
    is_all = any(isinstance(d, Formula) and d.expression is call for d in definitions)
    if is_all or varying.like.kind is POINT:
        f = quoted(call.arguments[0])
        message = f"{f} is a point on a temperature scale, and here the zero of that scale matters"
        raise error_at(call.place, message, f"Write kelvin({f}) or celsius({f}).")
    scale = next((unit for unit in _units_in(cut) if unit.offset), parse_unit("°C"))
    return Scalar(mean, scale, POINT)


def _units_in(cut: Slice) -> list[Unit]:
    typed = [n.unit for n in syntax.walk(cut.worked) if isinstance(n, Number) and n.unit]
    return [*(value.unit for value in cut.scope.operands(cut.worked).values()), *typed]


def _body(varying: Varying, cuts: list[Slice]) -> Expr | None:
    first = cuts[0]
    if any(cut.nameless or cut.is_opaque or cut.trees != first.trees for cut in cuts):
        return None
    tree = first.written_out(first.worked)
    return tree and _in_variable(varying, tree)


def _in_variable(varying: Varying, tree: Expr) -> Expr | None:
    if varying.key != varying.variable and varying.variable in keys_in(tree):
        return None  # a parameter and a value of the sheet would share one symbol
    return with_operands(tree, {varying.key: Name(varying.variable)})


def _unsettled(varying: Varying, unsettled: UnsettledError) -> NoValueError:
    where, f = varying.point(unsettled.near), quoted(varying.call.arguments[0])
    message = f"the integral of {f} does not settle near {where}"
    hint = "Look for a pole or a fast oscillation there, or split the interval."
    if unsettled.diverges:
        message = f"the integral of {f} diverges: it has a pole at {where}"
        hint = "If it does converge, it does so too slowly to work out: change the variable."
    return no_value_at(varying.call.place, message, hint)


def _too_large(call: Call) -> NoValueError:
    return no_value_at(call.place, f"{quoted(call)} is too large to be a finite number")


INTEGRAL = Expanding(
    name="Integral",
    measured_like=lambda call: syntax.Factors(
        call.arguments[0], (("*", syntax.children(call.arguments[1])[0]),)
    ),
    spellings=("integrate",),
    parameters=(Parameter("f"), Parameter("(x, a, b)", "limits")),
    summary="The [definite integral](calculus.md)",
    example=Example("Integral(3*x^2, (x, 0 m, 2 m))", "8 m^3"),
    notation=Notation("integral"),
    expand=integral,
)
FINITE_SUM = Expanding(
    name="Sum",
    measured_like=lambda call: call.arguments[0],
    parameters=(Parameter("f"), Parameter("(i, m, n)", "limits")),
    summary="The sum over whole i from m to n",
    example=Example("Sum(i^2, (i, 1, 10))", "385"),
    notation=Notation("sum"),
    expand=finite_sum,
)
DIFF = Expanding(
    name="diff",
    parameters=(
        Parameter("f"),
        Parameter("(x, at)", "limits"),
        Parameter("order", count="optional"),
    ),
    summary="The derivative at a point; `diff(f, x)` takes it at the sheet's x",
    example=Example("diff(x^3, (x, 2 m))", "12 m^2"),
    notation=Notation("derivative"),
    expand=derivative,
)
