"""What a value is made of, which tells apart the quantities that share a dimension.

A moment and a heat are both kg·m²/s², and kW, kVA and kvar are one size. These rules run over an
annotated tree. They rest on its units and names and on no value, so they hold for a replay too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, assert_never

from calcsheet.evaluation.builtin import rule_of
from calcsheet.evaluation.marks import MEASURED, marked_unit
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck import display
from calcsheet.evaluation.typecheck.typed import Typed
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, split, whole
from calcsheet.syntax.tree import Call, Expr, is_bare_zero, key_of, walk
from calcsheet.units import DIMENSIONLESS, FREQUENCY, Dimension, Unit, has_angle, parse_unit
from calcsheet.units.choice import ENERGY, POWER, Quantity, quantity_of

_PRESSURE, _LENGTH = Dimension((1, -1, -2, 0, 0, 0, 0)), Dimension((0, 1, 0, 0, 0, 0, 0))
_LITRE, _MEGAPASCAL = Fraction(1, 1000), 10**6
_MOMENT_NAME = re.compile(r"[MМ](?![a-z]{3})|[mM]oment|[tT]orque")
_FLUID_PRESSURE_NAME = re.compile(r"[Δd]?_?[pPрР](?![a-z])|[pP]ressure")
_PHASE_NAME = re.compile(r"(cos|sin|tan|tg)_?(?:[φϕф]|phi|fi)|(?i:pf(?![a-z])|power_factor)")
_RADIAN = 57  # degrees: a factor from here up converts an angle by hand

# The powers of cos φ and of sin φ that a value has, with the apparent power as 1.
_Phase = tuple[Fraction | int, Fraction | int]
_OF_FUNCTION: dict[str, _Phase] = {"cos": (1, 0), "sin": (0, 1), "tan": (-1, 1), "tg": (-1, 1)}
_OF_POWER: dict[Quantity, _Phase] = {"apparent": (0, 0), "active": (1, 0), "reactive": (0, 1)}


class Factor(NamedTuple):
    """An operand with a unit, and the power to which the value has it."""

    name: str
    unit: Unit
    power: Fraction


def name_of(key: Key) -> str:
    return str(split(whole(key))[1])


def makeup(typed: Typed, power: Fraction = Fraction(1)) -> Iterator[Factor]:
    """The value as a product of its operands. A sum is made as its first term is."""
    node = typed.node
    if isinstance(node, Call) and node.function == MEASURED:
        yield Factor("", marked_unit(node), power)
    elif not typed.parts:
        if (unit := _unit_of(typed)) and unit.factors:
            yield Factor(name_of(key_of(node)), unit, power)
    elif isinstance(node, syntax.Factors):
        for sign, part in zip(syntax.signs_of(node), typed.parts, strict=True):
            yield from makeup(part, sign * power)
    elif not isinstance(node, (syntax.SumLike, syntax.Power)):
        assert_never(node)
    elif typed.dimension != DIMENSIONLESS:
        part = next((p for p in typed.parts if not is_bare_zero(p.node)), typed.parts[0])
        yield from makeup(part, power * _exponent(typed, part))


def _unit_of(operand: Typed) -> Unit | None:
    if operand.value:
        return operand.value.unit
    return operand.node.unit if isinstance(operand.node, syntax.Number) else None


def _exponent(typed: Typed, part: Typed) -> Fraction:
    """The power of the part's dimension that the whole has."""
    pairs = zip(typed.dimension.exponents, part.dimension.exponents, strict=True)
    return next((Fraction(a) / b for a, b in pairs if b), Fraction(0))


def quantity(typed: Typed, key: str) -> Quantity:
    """What `key = typed` is; empty where its operands' units say all that is known."""
    if typed.dimension not in (ENERGY, POWER):
        return ""
    if found := _alternating(typed):
        return found
    return _moment_or_work(list(makeup(typed)), key) if typed.dimension == ENERGY else ""


def _moment_or_work(factors: list[Factor], key: str) -> Quantity:
    def power_of(dimension: Dimension) -> Fraction | int:
        return sum(f.power for f in factors if f.unit.dimension == dimension)

    if power_of(ENERGY):
        return ""
    radians = sum(
        f.power for f in factors if has_angle(f.unit) and f.unit.dimension != DIMENSIONLESS
    )
    if _MOMENT_NAME.match(key) or radians % 2 or (power_of(POWER), power_of(FREQUENCY)) == (1, -1):
        return "moment"  # J*ε and P/ω, but not J*ω²
    others = [f for f in factors if f.unit.dimension not in (_PRESSURE, DIMENSIONLESS)]
    powers = [f.unit.dimension.exponents[1] for f in others]
    is_geometry = all(f.unit.dimension == _LENGTH**n for f, n in zip(others, powers, strict=True))
    if power_of(_PRESSURE) != 1 or not is_geometry:
        return ""
    pressures = [f for f in factors if f.unit.dimension == _PRESSURE]
    if sum(f.power for f in pressures if f.power > 0) > 1:
        return ""  # σ²/(2E)*V is a strain energy
    if max(powers) > 3:
        return "moment"  # only a section has a second moment of area
    has_volume = any(n == 3 and f.unit.scale >= _LITRE for f, n in zip(others, powers, strict=True))
    if has_volume or any(_FLUID_PRESSURE_NAME.match(f.name) for f in pressures):
        return ""
    return "moment" if all(f.unit.scale >= _MEGAPASCAL for f in pressures) else "moment or work"


def _alternating(typed: Typed) -> Quantity:
    """Active, reactive or apparent, where a unit or a power factor shows alternating current."""
    parts = list(_below(typed))
    has_unit = any(
        (unit := _unit_of(part)) and quantity_of(unit) in ("apparent", "reactive") for part in parts
    )
    if not has_unit and not any(_phase_factor(part.node, any_angle=False) for part in parts):
        return ""
    phase = _phase(typed, has_unit)
    if not has_unit and phase in ((0, 0), (2, 0)) and not _is_from_watts(typed, phase):
        return ""
    known = (name for name, own in _OF_POWER.items() if own == phase)
    return next(known, "active" if phase == (2, 0) else "some power")


def _is_from_watts(typed: Typed, phase: _Phase | None) -> bool:
    """P/cos φ is an apparent power, but with no watts in it a formula may give any."""
    return phase == (0, 0) and any(quantity_of(f.unit) == "active" for f in makeup(typed))


def _below(typed: Typed) -> Iterator[Typed]:
    pending = [typed]
    for part in pending:
        pending += part.parts
        yield part


def _phase_factor(node: Expr, *, any_angle: bool) -> _Phase | None:
    """cos(φ), tan(acos(x)), and names such as cos_φ and pf."""
    if isinstance(node, Call) and node.builtin and node.builtin.name in _OF_FUNCTION:
        is_phase = any(
            name_of(key_of(part)).startswith(("φ", "ϕ")) or _phase_factor(part, any_angle=False)
            for part in walk(node.arguments[0])
        )
        return _OF_FUNCTION[node.builtin.name] if is_phase or any_angle else None
    named = _PHASE_NAME.match(name_of(key_of(node)))
    return _OF_FUNCTION[named[1] or "cos"] if named else None


def _phase(typed: Typed, any_angle: bool) -> _Phase | None:
    node = typed.node
    if typed.dimension == DIMENSIONLESS and (own := _phase_factor(node, any_angle=any_angle)):
        return own
    unit = marked_unit(node) if isinstance(node, Call) and node.function == MEASURED else None
    if unit or not typed.parts:
        unit = unit or _unit_of(typed)
        return _OF_POWER.get(quantity_of(unit), (0, 0)) if unit else (0, 0)
    found = [_phase(part, any_angle) for part in typed.parts]
    if len(phases := [phase for phase in found if phase]) < len(found):
        return None
    if isinstance(node, syntax.Factors):
        pairs = list(zip(syntax.signs_of(node), phases, strict=True))
        return sum(n * cos for n, (cos, _) in pairs), sum(n * sin for n, (_, sin) in pairs)
    if set(phases) == {(0, 0)}:
        return 0, 0
    power: Fraction | int = rule.power if (rule := rule_of(node)) else 1
    if isinstance(node, syntax.Power):
        if not isinstance(exponent := syntax.ungrouped(node.exponent), syntax.Number):
            return None
        power, phases = Fraction(exponent.text), phases[:1]
    elif isinstance(node, syntax.SumLike):
        phases = [p for p, t in zip(phases, typed.parts, strict=True) if not is_bare_zero(t.node)]
    else:
        assert_never(node)
    if len(set(phases)) == 1:
        return phases[0][0] * power, phases[0][1] * power
    if isinstance(node, syntax.Terms) and len(phases) == len(typed.parts) == 2:
        return _third_side(phases[0], node.rest[0][0], phases[1])
    return None


def _third_side(a: _Phase, sign: str, b: _Phase) -> _Phase | None:
    """By cos² + sin² = 1: P² + Q² is S², and 1/cos² - 1 is tan²."""
    for cos, sin in (a, (a[0] - 2, a[1]), (a[0], a[1] - 2)):
        legs: set[_Phase] = {(cos + 2, sin), (cos, sin + 2)}
        if sign == "+" and {a, b} == legs:
            return cos, sin
        if sign == "-" and a == (cos, sin) and b in legs:
            return (legs - {b}).pop()
    return None


def mixed_angle(typed: Typed, scope: Scope) -> Unit | None:
    """The unit of an angle that is made of angles in several units: ° if any of them is."""
    if typed.dimension != DIMENSIONLESS:
        return None

    def of(node: Expr) -> Unit | None:
        parts = syntax.children(node)
        if not parts:
            own = display.own_unit(node, scope)
            return own if own and has_angle(own) and own.dimension == DIMENSIONLESS else None
        if isinstance(node, syntax.Terms) or ((rule := rule_of(node)) and rule.power == 1):
            if len(parts) == 1:
                return of(parts[0])
            units = [of_term(part) for part in parts if not _is_plainly_radians(part)]
            if not units or len(known := [unit for unit in units if unit]) < len(units):
                return None  # tan(α) - α is a number
            if any(map(display.is_degrees, known)):
                return parse_unit("°")
            if len(set(known)) == 1:
                return None
            return max(known, key=lambda unit: unit.scale)
        if any(
            isinstance(p, syntax.Number) and not p.unit and float(p.text) > _RADIAN for p in parts
        ):
            return None
        return display.kept_unit(node, scope, of)

    def of_term(node: Expr) -> Unit | None:
        """Alone, 4*atan(1) is a number. Beside an angle it is an angle."""
        factors = [(n, f) for n, f in display.factors_of(node) if not _is_a_few(f)]
        is_multiple = [n for n, _ in factors] == [1]
        return of(factors[0][1] if is_multiple else node)

    return replace(unit, is_inferred=True) if (unit := of(typed.node)) else None


def _is_a_few(node: Expr) -> bool:
    return isinstance(node, syntax.Number) and not node.unit and float(node.text) <= _RADIAN


def _is_plainly_radians(term: Expr) -> bool:
    """0, π or π/2."""
    factors = [factor for _, factor in display.factors_of(term)]
    named = [key_of(f) for f in factors if not (isinstance(f, syntax.Number) and not f.unit)]
    return named == [syntax.PI] or is_bare_zero(term)
