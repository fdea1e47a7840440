"""Decides whether a formula may use °C and °F points, and what kind of temperature it gives.

Imagine moving the zero of the scale by one kelvin. A point moves by 1 and a difference by 0; call
that a value's *drift*. Drifts add and scale as the values do. A formula is sound if its own drift
is 0, or is 1 and it gives a temperature. Kelvins may be absolute or a difference, so each part of
a formula has a set of possible drifts, each with a measure of how far-fetched it is.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, assert_never

from calcsheet.errors import SheetError, error_at
from calcsheet.evaluation.builtin import rule_of, scale_of
from calcsheet.evaluation.marks import BARE, MEASURED, marked_unit
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.typed import Typed
from calcsheet.evaluation.value import ABSOLUTE, DIFFERENCE, PLAIN, POINT, TemperatureKind
from calcsheet.frozen import frozen
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, split, whole
from calcsheet.syntax.tree import Expr, key_of
from calcsheet.units.unit import TEMPERATURE, Unit

_DIFFERENCE_NAME = re.compile(r"Δ|[dδ]_?[tTθϑ](?![a-z])|[dD]elta")
_TEMPERATURE_NAME = re.compile(r"[tTтТθϑ](?![a-z])|[tT]emp")
# 273 K is never a difference, so `t + 273 K`, which would shift t twice, is refused.
_ICE_POINT = (273, 273.15, 273.16, 273.2)
_SMALL_STEP = 100  # kelvins: a typed `5 K` is likelier a difference, and `300 K` may be either
_MOST_DRIFTS = 32
_NAME_WEIGHT = 1.5  # a result's name outweighs a typed `5 K`, but not an operand's name


def names_a_difference(key: str) -> bool:
    """The rule of the language. Other names are only hints, where kelvins can be read two ways."""
    return key.startswith("Δ")


def hints_a_difference(key: Key) -> bool:
    return bool(_DIFFERENCE_NAME.match(str(split(whole(key))[1])))


def hints_a_temperature(key: Key) -> bool:
    return bool(_TEMPERATURE_NAME.match(str(split(whole(key))[1])))


def is_difference_unit(unit: Unit) -> bool:
    """Δ°C and Δ°F."""
    return not unit.zero and unit.dimension == TEMPERATURE and _symbols(unit) in ("°C", "°F")


@frozen
class _Drifts:
    doubts: dict[float, float]  # by drift
    point: Expr | None = None  # the first point in this part; without one, any use is sound
    by_size: bool = False  # an absolute temperature was multiplied or raised to a power in here

    def doubt_of_moving(self) -> float:
        return min((doubt for drift, doubt in self.doubts.items() if drift), default=math.inf)

    def may_be_absolute(self) -> bool:
        return self.by_size or self.doubt_of_moving() <= self.doubts.get(0, math.inf)


_STEADY = _Drifts({0: 0})


class Temperatures:
    """Rules over an annotated tree. They run only where it has a temperature."""

    def __init__(self, ask: Callable[[Callable[[float], Any], Expr], Any]) -> None:
        self._ask = ask

    def kind(self, typed: Typed, key: str = "") -> TemperatureKind:
        node, is_temperature = typed.node, typed.dimension == TEMPERATURE
        if not is_temperature and not typed.has_points:
            return PLAIN
        drifts = self._drifts(typed)
        if not is_temperature:
            self._steady(drifts)
            return PLAIN
        doubts = {drift: doubt for drift, doubt in drifts.doubts.items() if drift in (0, 1)}
        if drifts.point and not doubts:
            raise self._zero_matters(drifts.point)
        if names_a_difference(key) and drifts.point and 0 not in doubts:
            message = f"{key} is named as a difference, but {quoted(node)} is a point on the scale"
            raise error_at(node.place, message, "A difference of temperatures is t_2 - t_1.")
        if names_a_difference(key) or (_DIFFERENCE_NAME.match(key) and 0 in doubts):
            return DIFFERENCE
        if not typed.has_temperatures:
            return PLAIN  # Q/(G*c) is a difference and p/(ρ*R) is not; units cannot tell
        if not doubts:
            doubts = {0: 0, 1: 0}
        if 1 in doubts and _TEMPERATURE_NAME.match(key):
            doubts[1] -= _NAME_WEIGHT
        if doubts.get(0) == doubts.get(1):
            return ABSOLUTE if key_of(syntax.ungrouped(node)) else PLAIN
        if min(doubts, key=doubts.__getitem__) == 0:
            is_firm = drifts.point or doubts.get(1, math.inf) - doubts[0] > 1
            return DIFFERENCE if is_firm else PLAIN
        return POINT if drifts.point else ABSOLUTE

    def compare(self, sides: Sequence[Typed]) -> bool:
        """Refuses sides whose order depends on the zero. True if they are points on a scale."""
        if not any(side.has_points for side in sides):
            return False
        drifts = self._alike(sides)
        return drifts.point is not None and drifts.may_be_absolute()

    def _drifts(self, typed: Typed) -> _Drifts:
        match node := typed.node:
            case syntax.Group():
                return self._drifts(typed.parts[0])
            case syntax.Signed():
                return _scaled(self._drifts(typed.parts[0]), -1 if node.sign == "-" else 1)
            case syntax.Terms():
                total = self._drifts(typed.parts[0])
                for (sign, _), term in zip(node.rest, typed.parts[1:], strict=True):
                    total = _added(total, _scaled(self._drifts(term), -1 if sign == "-" else 1))
                return total
            case syntax.Factors():
                return self._product(typed, node)
            case syntax.Call():
                return self._call(typed, node)
            case syntax.Power():
                return self._nonlinear(typed)
        return self._operand(typed) if isinstance(node, syntax.Opaque) else assert_never(node)

    def _operand(self, typed: Typed) -> _Drifts:
        node, value = typed.node, typed.value
        if typed.has_points:
            return _Drifts({1: 0}, node)
        if typed.dimension != TEMPERATURE:
            return _STEADY
        if value is None:
            if isinstance(node, syntax.Number) and node.unit and is_difference_unit(node.unit):
                return _STEADY
            kelvins = self._ask(float, node)
            return _Drifts({1: 0} if _is_ice_point(kelvins) else {0: 0, 1: _is_small(kelvins)})
        if value.kind is ABSOLUTE:
            return _Drifts({1: 0})
        if value.is_difference or hints_a_difference(key_of(node)):
            return _STEADY
        if self._ask(_is_ice_point, node):
            return _Drifts({1: 0})
        # t_app = 5 K may be an approach, and T_b = 77 K a boiling point: the name cannot tell.
        is_absolute = hints_a_temperature(key_of(node)) and not self._ask(_is_small, node)
        return _Drifts({1: 0, 0: 2 if is_absolute else 0})

    def _product(self, typed: Typed, node: syntax.Factors) -> _Drifts:
        factors = [("*", node.first), *node.rest]
        parts = list(map(self._drifts, typed.parts))
        moving = [i for i, part in enumerate(parts) if set(part.doubts) != {0}]
        rigid = [i for i in moving if parts[i].point and 0 not in parts[i].doubts]
        carriers = [i for i in rigid or moving if factors[i][0] == "*"]
        if len(carriers) != 1 or len(rigid) > 1:
            return self._nonlinear(typed, parts)
        carrier = carriers[0]
        others = tuple(pair for i, pair in enumerate(factors) if i != carrier)
        weight = self._ask(float, syntax.Factors(syntax.Number("1"), others))
        scaled = _scaled(parts[carrier], weight)
        if rigid:
            return scaled
        # Kelvins may also be multiplied by their size, and give either kind of temperature.
        for part in parts:
            self._steady(part)
        moves, rests = parts[carrier].doubt_of_moving(), parts[carrier].doubts.get(0, math.inf)
        doubts = [*scaled.doubts.items(), (0, moves + 1)]
        if typed.dimension == TEMPERATURE:
            doubts.append((1, moves if moves == rests else moves + 1))
        by_size = any(part.may_be_absolute() for part in parts)
        return _Drifts(_likeliest(doubts), scaled.point, by_size)

    def _call(self, typed: Typed, node: syntax.Call) -> _Drifts:
        first, scale = typed.parts[0], scale_of(node)
        if node.function == MEASURED:
            self._steady(self._drifts(first))
            unit = marked_unit(node)
            if unit.offset:
                return _Drifts({1: 0}, node)
            return _Drifts({0: 0, 1: 0}) if unit.dimension == TEMPERATURE else _STEADY
        if node.function == BARE or scale:
            if self.kind(first) is DIFFERENCE and (scale or marked_unit(node).offset):
                message = "is a difference, not a point on the temperature scale"
                hint = "Use a difference as it is, or in K."
                raise error_at(first.node.place, f"{quoted(first.node)} {message}", hint)
            return _Drifts({1: 0}) if scale == "K" else _STEADY
        rule = rule_of(node)
        return self._alike(typed.parts) if rule and rule.takes_points else self._nonlinear(typed)

    def _alike(self, sides: Sequence[Typed]) -> _Drifts:
        nodes, parts = [side.node for side in sides], list(map(self._drifts, sides))
        point = next((part.point for part in parts if part.point), None)
        shared = set.intersection(*(set(part.doubts) for part in parts))
        if shared:
            return _Drifts({d: sum(p.doubts[d] for p in parts) for d in sorted(shared)}, point)
        if all(0 in part.doubts or not part.point for part in parts):
            return _Drifts({0: 0, 1: 0}, None, True)
        assert point is not None
        if any(part.point and set(part.doubts).isdisjoint((0, 1)) for part in parts):
            raise self._zero_matters(point)
        raise error_at(
            nodes[-1].place,
            f"cannot compare {' with '.join(map(quoted, nodes[:3]))}: one is a point on the "
            "temperature scale and another is not",
            "Write a point as `0 °C`, and a difference in K. kelvin(t) and celsius(t) give the "
            "distance from a zero.",
        )

    def _nonlinear(self, typed: Typed, parts: Sequence[_Drifts] | None = None) -> _Drifts:
        parts = parts or list(map(self._drifts, typed.parts))
        for part in parts:
            self._steady(part)
        by_size = any(part.may_be_absolute() for part in parts)
        if typed.dimension != TEMPERATURE:
            return _Drifts({0: 0}, None, by_size)
        if by_size:
            return _Drifts({0: 0, 1: 0}, None, True)
        return _STEADY if typed.has_temperatures else _Drifts({0: 0, 1: 1})

    def _steady(self, drifts: _Drifts) -> None:
        if drifts.point and 0 not in drifts.doubts:
            raise self._zero_matters(drifts.point)

    @staticmethod
    def _zero_matters(point: Expr) -> SheetError:
        t = quoted(point)
        return error_at(
            point.place,
            f"{t} is a point on a temperature scale, and here the zero of that scale matters",
            f"Write kelvin({t}) for the absolute temperature, or celsius({t}) for the distance "
            "from 0 °C. A difference is written in K, or has a name that starts with Δ.",
        )


def _is_ice_point(kelvins: float) -> bool:
    return kelvins in _ICE_POINT


def _is_small(kelvins: float) -> bool:
    return kelvins < _SMALL_STEP


def _symbols(unit: Unit) -> str:
    return " ".join(symbol for symbol, _ in unit.factors)


def _tidy(drift: float) -> float:
    return 1 if abs(drift - 1) < 1e-9 else drift


def _scaled(drifts: _Drifts, weight: float) -> _Drifts:
    pairs = ((_tidy(drift * weight), doubt) for drift, doubt in drifts.doubts.items())
    return _Drifts(_likeliest(pairs), drifts.point, drifts.by_size)


def _added(a: _Drifts, b: _Drifts) -> _Drifts:
    pairs = (
        (0 if abs(x + y) < 1e-9 * abs(x) else _tidy(x + y), doubt_x + doubt_y)
        for x, doubt_x in a.doubts.items()
        for y, doubt_y in b.doubts.items()
    )
    return _Drifts(_likeliest(pairs), a.point or b.point, a.by_size or b.by_size)


def _likeliest(pairs: Iterable[tuple[float, float]]) -> dict[float, float]:
    doubts: dict[float, float] = {}
    for drift, doubt in sorted(pairs, key=lambda pair: pair[1]):
        if len(doubts) < _MOST_DRIFTS:
            doubts.setdefault(drift, doubt)
    return doubts
