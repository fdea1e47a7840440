"""Canonical forms of formulas and values, so that a change of spelling is no difference.

20 °C is 293.15 K, and the unit after `->` counts only under `empirical:`. But kVA, kvar and kW
differ, as do Hz and rad/s, and Nm³ and m³.
"""

import math
from collections.abc import Iterator, Sequence
from typing import assert_never

from calcsheet.evaluation.builtin import Elementary
from calcsheet.evaluation.lowering import exact_si
from calcsheet.evaluation.value import ABSOLUTE, DIFFERENCE, POINT, Scalar
from calcsheet.frozen import frozen
from calcsheet.syntax import tree as s
from calcsheet.syntax.tree import Expr, ungrouped
from calcsheet.units import DIMENSIONLESS, TEMPERATURE, Unit, coherent_unit, has_angle

NOISE = 1e-9  # relative, as in a check
_MIRRORED = {">": "<", ">=": "<="}
_KINDS = ("VA", "var", "Nm3", "Sm3", "scf", "scfm")


@frozen
class Shift:
    """How far a number went. A temperature goes by kelvins, and has no per cent."""

    amount: Scalar
    percent: float | None


def meaning(node: Expr, parameters: Sequence[str] = ()) -> str:
    """Equal for trees that differ in brackets, spellings, units or the order of their terms."""

    def of(node: Expr) -> str:
        match node := ungrouped(node):
            case s.Number():
                return _number(node)
            case s.Name() | s.Member() | s.Ref():
                key = str(s.key_of(node))
                return f"#{parameters.index(key)}" if key in parameters else key
            case s.String():
                return repr(node.text)
            case s.Terms() | s.Signed() | s.Factors():
                is_product = isinstance(node, s.Factors)
                signs = "*/" if is_product else "+-"
                parts = sorted(signs[n < 0] + of(part) for n, part in _flat(node, is_product))
                is_bare = len(parts) == 1 and parts[0].startswith("+")
                return parts[0][1:] if is_bare else f"({' '.join(parts)})"
            case s.Call():
                builtin = node.builtin
                name = f"<{builtin.name}>" if builtin and not builtin.is_family else node.function
                parts = list(map(of, node.arguments))
                if isinstance(builtin, Elementary) and builtin.commutes:
                    parts.sort()
                parts += sorted(f"{key}={of(value)}" for key, value in node.keywords)
                return f"{name}({','.join(parts)})"
            case s.Comparison() | s.Logic(word="and"):
                return " and ".join(sorted(map(bound, s.conjuncts(node))))
            case s.Logic():
                return f"({' or '.join(sorted(map(of, node.operands)))})"
            case s.Group() | s.Power() | s.Items() | s.Choice() | s.Index():
                return f"{type(node).__name__}({','.join(map(of, s.children(node)))})"
        assert_never(node)

    def bound(node: Expr) -> str:
        if not isinstance(node, s.Comparison):
            return of(node)
        ((relation, right),) = node.rest
        sides = [of(node.first), of(right)]
        if relation in _MIRRORED:
            sides.reverse()
        elif relation in ("==", "!="):
            sides.sort()
        return f" {_MIRRORED.get(relation, relation)} ".join(sides)

    return of(node)


def _flat(node: Expr, is_product: bool, sign: int = 1) -> Iterator[tuple[int, Expr]]:
    """The terms of a sum or the factors of a product, out of any brackets."""
    if isinstance(node := ungrouped(node), s.Factors if is_product else s.Terms | s.Signed):
        for own, part in zip(s.signs_of(node), s.children(node), strict=True):
            yield from _flat(part, is_product, sign * own)
    else:
        yield sign, node


def _number(number: s.Number) -> str:
    dimension = number.unit.dimension.exponents if number.unit else ()
    powers = ",".join(map(str, dimension)) if any(dimension) else ""
    return f"{float(exact_si(number)):.15g}[{powers}]{unit_family(number.unit)}"


def unit_family(unit: Unit | None) -> str:
    """What a unit says beyond its size: 5 kVA is not 5 kW, nor is 50 rad/s 50 Hz."""
    if unit is None:
        return ""
    kinds = {kind for symbol, _ in unit.factors for kind in _KINDS if symbol.endswith(kind)}
    is_angular = has_angle(unit) and unit.dimension != DIMENSIONLESS
    return " ".join(sorted(kinds)) + (" rad" if is_angular else "")


def unit_meaning(unit: Unit | None) -> object:
    return unit and (unit.dimension, unit.scale, unit.offset)


def is_same(old: Scalar, new: Scalar, tolerance: float = NOISE) -> bool:
    kinds = {old.kind, new.kind}
    return (
        old.unit.dimension == new.unit.dimension
        and not (DIFFERENCE in kinds and kinds & {POINT, ABSOLUTE})
        and math.isclose(old.si, new.si, rel_tol=tolerance)
    )


def shift(old: object, new: object) -> Shift | None:
    """None unless both are single values of one dimension."""
    if not (isinstance(old, Scalar) and isinstance(new, Scalar)):
        return None
    if old.unit.dimension != new.unit.dimension:
        return None
    amount = new.si - old.si
    if largest := max(abs(old.si), abs(new.si)):  # 0.3 − 0.2 is 0.1
        amount = round(amount, 14 - math.floor(math.log10(largest)))
    if new.unit.dimension == TEMPERATURE:
        return Shift(Scalar(amount, coherent_unit(TEMPERATURE), DIFFERENCE), None)
    percent = 100 * (amount / abs(old.si)) if old.si else math.inf
    return Shift(Scalar(amount, new.unit), percent if math.isfinite(percent) else None)
