"""What `fit` and `dsolve` share: a function of one variable that holds over a range."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from calcsheet.errors import Place, error_at, no_value_at
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.typecheck.checker import in_words
from calcsheet.evaluation.typecheck.results import possible, typed_value, worked_value
from calcsheet.evaluation.value import ABSOLUTE, DIFFERENCE, PLAIN, POINT, Origin, Procedure, Scalar
from calcsheet.functions.tables import DIGITS
from calcsheet.sheet.model import Formula, Function
from calcsheet.syntax.tree import Expr, Number
from calcsheet.units import TEMPERATURE, confuses_turns_with_angles, unit_product


def as_result(function: Function, worked: Expr, expansion: Expansion) -> Scalar:
    """One of the function's values, in the unit of its arrow."""
    if isinstance(worked, Number) and worked.unit:
        typed = typed_value(function.key, worked)  # for ΔT, 10 °C is a difference
        if not function.unit:
            return typed
        worked = expansion.remember(typed) if typed.is_difference else worked
    step = Formula(
        place=function.place,
        key=function.key,
        name=function.name,
        expression=worked,
        unit=function.unit,
    )
    return worked_value(step, worked, expansion.checker)


def per(y: Scalar, x: Scalar, power: int, si: float = 0.0) -> Scalar:
    """A change of y for a power of a change of x."""
    unit = unit_product([(y.unit, Fraction(1)), (x.unit, Fraction(-power))]).as_difference()
    return Scalar(si, unit, DIFFERENCE if unit.dimension == TEMPERATURE else PLAIN)


def procedure(
    function: Function,
    origin: Origin,
    curve: Callable[[float], float],
    regime: Callable[[float], object] = lambda _: None,
) -> Procedure:
    """`curve` and `regime` take the argument in SI."""
    (low, high), like, name = origin.span, origin.like, function.name

    def call(arguments: Sequence[Scalar], place: Place) -> Scalar:
        (x,) = arguments
        kinds = {x.kind, low.kind}
        if x.unit.dimension != low.unit.dimension and not x.is_zero_beside(low):
            message = f"the argument of {name} is {in_words(low.unit.dimension)}"
            raise error_at(place, f"{message}, not {x.stated(DIGITS)}", code="unit")
        if DIFFERENCE in kinds and kinds & {POINT, ABSOLUTE}:
            message = f"of the argument of {name} and its range, one is a temperature"
            raise error_at(place, f"{message} and the other a difference", code="unit")
        if confuses_turns_with_angles(x.unit, low.unit):
            message = f"the units of the argument of {name} and its range are a factor of 2π apart"
            raise error_at(place, message, code="unit")
        if order(x.si, low.si) < 0 or order(x.si, high.si) > 0:
            at, first, last = (low.at(each.si).stated(DIGITS) for each in (x, low, high))
            message = f"{at} is outside the range of {name}, which runs from {first} to {last}"
            raise no_value_at(place, message, "It is never extrapolated.")
        si = curve(min(max(x.si, low.si), high.si))
        return possible(like.at(si), name, place)

    return Procedure(name, function.parameters, call, lambda given: regime(given[0].si), origin)
