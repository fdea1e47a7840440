"""Display units: degrees, per cents and rpm say more than their dimension, so they are kept."""

import math
from collections.abc import Callable
from functools import lru_cache

from calcsheet.evaluation.builtin import rule_of
from calcsheet.evaluation.scope import Scope
from calcsheet.syntax.tree import (
    PI,
    Expr,
    Factors,
    Group,
    Number,
    Power,
    Signed,
    Terms,
    children,
    key_of,
    ungrouped,
    walk,
)
from calcsheet.units import DIMENSIONLESS, ONE, Unit, counts_turns, has_angle, parse_unit

_TURNS = (math.pi, math.tau)
_TURNS_TO_ANGLES = (math.tau, 1 / math.tau, math.tau / 60, 60 / math.tau)


def own_unit(node: Expr, values: Scope) -> Unit | None:
    """The unit of a lone operand."""
    node = ungrouped(node)
    if isinstance(node, Number):
        return node.unit
    value = values.scalar(key_of(node))
    return value.unit if value else None


@lru_cache(maxsize=1024)
def is_telling(unit: Unit) -> bool:
    is_scaled = unit.dimension == DIMENSIONLESS and unit.size != 1
    return is_scaled or has_angle(unit) or counts_turns(unit)


def is_degrees(unit: Unit) -> bool:
    return [symbol for symbol, _ in unit.factors] == ["°"]


def is_share(unit: Unit) -> bool:
    """%, ‰ or ppm."""
    return unit.dimension == DIMENSIONLESS and unit.size < 1 and not has_angle(unit)


def factors_of(node: Expr, power: int = 1) -> list[tuple[int, Expr]]:
    """Of a product with its brackets opened: 1 above the line and -1 below it."""
    if type(node) is Factors:
        found = factors_of(node.first, power)
        for sign, factor in node.rest:
            found += factors_of(factor, power if sign == "*" else -power)
        return found
    if type(node) is Group or type(node) is Signed:
        return factors_of(children(node)[0], power)
    return [(power, node)]


def has_a_turn(tree: Expr, values: Scope) -> bool:
    """Whether it has π in any usual form: 3.14, 6.28, 360°, or a name that was given 2*pi."""

    def is_one(node: Expr) -> bool:
        if isinstance(node, Number):
            size, tolerance = float(node.text) * (node.unit or ONE).size, 1e-3
        elif value := values.scalar(key_of(node)):
            size, tolerance = value.si, 1e-5  # a gear's ratio may well be 3.14
        else:
            return False
        is_bare = (own_unit(node, values) or ONE).dimension == DIMENSIONLESS
        return is_bare and any(math.isclose(size, k, rel_tol=tolerance) for k in _TURNS)

    return any(key_of(node) == PI or is_one(node) for node in walk(tree))


def cancels(node: Expr, is_counted: Callable[[Expr], bool]) -> bool:
    """Whether the counted operands stand only in ratios to one another, as in n*ω/ω_0."""
    return _power_of(node, is_counted) == 0


def _power_of(node: Expr, is_counted: Callable[[Expr], bool]) -> float:
    """Not a number where it is not plain."""
    if isinstance(node, Factors):
        return sum(power * _power_of(factor, is_counted) for power, factor in factors_of(node))
    if not (parts := children(node)):
        return is_counted(node)
    first, *others = (_power_of(part, is_counted) for part in parts)
    if isinstance(node, Power) and isinstance(node.exponent, Number):
        return first * float(node.exponent.text)
    is_plain = not first or isinstance(node, Group | Signed | Terms)
    return first if is_plain and all(other == first for other in others) else math.nan


def gives_angle(node: Expr) -> bool:
    return bool((rule := rule_of(node)) and rule.gives_angle)


def kept_unit(node: Expr, values: Scope, kept: Callable[[Expr], Unit | None]) -> Unit | None:
    """A sum of degrees stays in degrees, as does half an angle. `kept` gives those of the parts."""
    if gives_angle(node):
        return parse_unit("rad")  # a bare 1.2 could be read as degrees
    if isinstance(node, Group | Signed | Terms) or ((rule := rule_of(node)) and rule.power == 1):
        units = set(map(kept, children(node)))
        return units.pop() if len(units) == 1 else None
    return _of_a_product(node, values, kept) if isinstance(node, Factors) else None


def _of_a_product(node: Factors, values: Scope, kept: Callable[[Expr], Unit | None]) -> Unit | None:
    match node.first, node.rest:
        case Group() as rise, (("*", Group(Terms() as part)), ("/", Group(Terms() as whole))):
            above, below = (own_unit(span.rest[-1][1], values) for span in (part, whole))
            if above and below and above.dimension == below.dimension:
                return kept(rise)  # of a table
    times, others = 1.0, []
    for power, factor in factors_of(node):
        unit = own_unit(factor, values)
        if isinstance(factor, Number) and unit is None:
            size = float(factor.text) or 1.0
            times = times * size if power > 0 else times / size
        elif power > 0 or unit is None or unit.factors:  # 360°/z and n/i keep their units
            others.append((power, factor))
    unit = kept(others[0][1]) if [power for power, _ in others] == [1] else None
    if unit is None or is_degrees(unit):
        return unit
    if unit.dimension == DIMENSIONLESS:  # a mean of per cents is one, but 4*atan(1) is no angle
        return unit if is_share(unit) and times < 1 else None
    # 6.28*n in rpm would be a right number under a wrong name.
    return None if any(math.isclose(times, k, rel_tol=0.01) for k in _TURNS_TO_ANGLES) else unit
