"""Factors copied from a handbook's formula, which convert a unit that is converted already.

Each function gives the warnings for one tree of plain arithmetic.
"""

import math
from collections.abc import Iterator
from typing import assert_never

from calcsheet import units
from calcsheet.errors import Problem, warning
from calcsheet.evaluation.builtin import rule_of
from calcsheet.evaluation.marks import BARE
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.typecheck.display import cancels, factors_of, is_share, own_unit
from calcsheet.functions import powers
from calcsheet.lint.misreadings import Evaluated
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Call, Expr, Number, Power, key_of, ungrouped, walk
from calcsheet.units import ONE, Dimension, Unit, counts_turns, has_angle, unit_text

_HINT = "Units convert by themselves, so leave it out. If it belongs to the formula, name it."
_OF_DEGREES = (90, 180, 360, 57.3, 57.296)
# Seconds in a minute, with 2 or 2π; and torque from kW or hp, in N·m, kgf·m, lbf·ft and lbf·in.
_OF_MINUTES = (30, 60, 120, 60_000, 9.55, 9549, 9550, 974, 975, 716.2, 5252, 63_025)
_OF_TIME = (60, 3600, 86_400)
_OTHERS = (*_OF_TIME, 3.6, 144, 1728, 60_000, 3_600_000)
_ENERGY = Dimension((1, 2, -2, 0, 0, 0, 0))
_INERTIA = Dimension((1, 2, 0, 0, 0, 0, 0))
_POWER = Dimension((1, 2, -3, 0, 0, 0, 0))


def converted_twice(tree: Expr, known: Evaluated, shown_in: Unit | None) -> Iterator[Problem]:
    """`shown_in` is the unit after the arrow, or that of the other side of a check."""
    values = known.values
    for node in walk(tree):
        if isinstance(node, syntax.Factors):
            yield from _beside_its_unit(node, known)
    numbers = [(power, f, size) for power, f in factors_of(tree) if (size := _typed(f))]
    scale = _scale(tree, values) / (shown_in or ONE).size if numbers else 1.0
    for power, number, size in numbers:
        is_round = size in _OTHERS or not (0.001 < size < 100 or math.log10(size) % 1)
        is_round |= (power, size) == (1, 12) and _has_feet(tree, values)
        does_the_same = math.isclose(size**power, scale) and (
            is_round if shown_in else size in _OF_TIME
        )
        if does_the_same or (shown_in and power > 0 and size in _converters(shown_in)):
            yield _twice(number)


def lost_turn(tree: Expr, values: Scope, result: Unit | None) -> Iterator[Problem]:
    """A speed in rpm where the formula wants rad/s, or the other way round."""
    parts = list(walk(tree))
    if any(isinstance(part, Call) and part.function == BARE for part in parts):
        return  # an empirical formula has it in its constants
    rates = [(part, unit) for part in parts if _is_rate(unit := own_unit(part, values)) and unit]
    turns = [part for part, unit in rates if counts_turns(unit)]
    angular = [p for p, unit in rates if has_angle(unit) or str(key_of(p)).startswith(("ω", "Ω"))]
    gives_turns = result is not None and _is_rate(result) and counts_turns(result)
    if not (rates or gives_turns):
        return
    if any(key_of(part) == syntax.PI or _is_near_pi(_typed(part)) for part in parts):
        above = [factor for power, factor in factors_of(tree) if power > 0]
        if gives_turns and syntax.PI in map(key_of, above) and any(turn in above for turn in turns):
            message = f"{quoted(tree)} is an angular speed, but is shown as turns"
            yield warning("lost-turn", tree.place, message, "Write -> rad/s.")
        return
    if angular and cancels(tree, angular.__contains__):
        angular = []
    elif angular and cancels(tree, turns.__contains__):
        turns = []
    whole = ungrouped(tree)
    is_root = syntax.calls(whole, powers.SQRT) and not turns
    if (
        (turns and angular and any(part not in turns for part in angular))
        or (gives_turns and (is_root or any(part not in turns for part in angular)))
        or (
            len(turns) == 1
            and result
            and not _is_rate(result)
            and _wants_angles(tree, values, result)
        )
    ):
        message = f"{quoted(tree)} seems to lack the 2π between turns and radians"
        yield warning(
            "lost-turn", tree.place, message, "No unit supplies it: the angular speed is 2*pi*n."
        )


def _wants_angles(tree: Expr, values: Scope, result: Unit) -> bool:
    """ω*r with ω in rpm, P/n for a torque, T*n for a power, J*n^2, and n*t for an angle."""
    found = [(p, own_unit(p, values) or ONE) for p in walk(tree)]
    if result.dimension == units.DIMENSIONLESS:
        return has_angle(result) and not any(has_angle(unit) for _, unit in found)
    if any(counts_turns(unit) and str(key_of(part)).startswith(("ω", "Ω")) for part, unit in found):
        return True
    if result.dimension == _ENERGY and any(unit.dimension == _INERTIA for _, unit in found):
        return True
    kinds = [result, *(unit for _, unit in found)]
    has_torque = any(
        unit.dimension == _ENERGY and unit.factors[-1][0] in ("m", "mm", "cm", "ft", "in", "lbf")
        for unit in kinds
    )
    return has_torque and any(unit.dimension == _POWER for unit in kinds)


def _beside_its_unit(product: syntax.Factors, known: Evaluated) -> Iterator[Problem]:
    """η/100 with η in %, α/180 with α in degrees, and n/60 with n in rpm."""
    factors = factors_of(product)
    numbers = [(power, f, size) for power, f in factors if (size := _typed(f)) > 3]
    for side, factor in factors if numbers else ():
        if unit := known.kept_unit(factor) or own_unit(factor, known.values):
            yield from (
                _twice(number, f"{quoted(factor)} is in {unit_text(unit, 'en')}, and ")
                for power, number, size in numbers
                if power != side and size in _converters(unit)
            )


def _converters(unit: Unit) -> tuple[float, ...]:
    """What a handbook divides a number in this unit by."""
    if is_share(unit):
        return (float(1 / unit.scale),)
    exponents = dict(unit.factors)
    if "°" in exponents:
        return _OF_DEGREES
    if "rpm" in exponents or (exponents.get("min") == -1 and len(exponents) == 1):
        return _OF_MINUTES
    return (3.6, 3600, 3_600_000) if exponents.get("h") == -1 else ()


def _has_feet(tree: Expr, values: Scope) -> bool:
    return any("ft" in dict((own_unit(part, values) or ONE).factors) for part in walk(tree))


def _twice(number: Expr, opening: str = "") -> Problem:
    message = f"{opening}{quoted(number)} seems to convert a unit a second time"
    return warning("converted-twice", number.place, message, _HINT)


def _is_rate(unit: Unit | None) -> bool:
    return unit is not None and unit.dimension == units.FREQUENCY


def _is_near_pi(size: float) -> bool:
    return any(math.isclose(size, k, rel_tol=0.005) for k in (math.pi, math.tau, 1 / math.tau))


def _typed(node: Expr) -> float:
    """The size of a bare number or of 10^n; otherwise 0."""
    if isinstance(node, Number) and node.unit is None:
        return abs(float(node.text))
    if isinstance(node, Power) and node.base == Number("10"):
        return 10.0 ** _exponent(node) if abs(_exponent(node)) < 30 else 0.0
    return 0.0


def _exponent(power: Power) -> float:
    """Not a number unless it is typed."""
    exponent, sign = ungrouped(power.exponent), 1
    if isinstance(exponent, syntax.Signed):
        sign, exponent = -1 if exponent.sign == "-" else 1, exponent.operand
    return sign * float(exponent.text) if isinstance(exponent, Number) else math.nan


def _scale(node: Expr, values: Scope) -> float:
    """The SI size of the unit that the operands' own numbers would give. It may be not a number."""
    scale = 1.0
    for power, factor in factors_of(node):
        if isinstance(factor, syntax.Terms):
            sizes = {_scale(term, values) for term in syntax.children(factor)}
            size = sizes.pop() if len(sizes) == 1 else math.nan
        elif isinstance(factor, Power):
            size = _raised(_scale(factor.base, values), _exponent(factor))
        elif isinstance(factor, Call):
            rule = rule_of(factor)
            if rule and len(factor.arguments) == 1 and rule.takes == "alike":
                size = _raised(_scale(factor.arguments[0], values), float(rule.power))
            else:
                size = 1.0 if rule and not rule.power else math.nan
        elif isinstance(factor, (syntax.SumLike, syntax.Factors)):
            size = (own_unit(factor, values) or ONE).size
        else:
            assert_never(factor)
        scale *= _raised(size, power)
    return scale


def _raised(size: float, exponent: float) -> float:
    try:
        return math.pow(size, exponent)
    except (OverflowError, ValueError):
        return math.nan
