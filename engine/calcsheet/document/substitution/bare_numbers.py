"""A substitution without units. Operands keep their digits, and each conversion is written out.

Several systems of units are tried, and the one that needs the fewest conversions is printed.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

from calcsheet.document.notation.precision import ALL_DIGITS, short_text
from calcsheet.document.substitution.operands import Draft, is_operand, signed_number, value_of
from calcsheet.evaluation.arithmetic import TOLERANCE
from calcsheet.evaluation.builtin import rule_of, scale_of
from calcsheet.evaluation.marks import BARE, MEASURED, marked_unit
from calcsheet.evaluation.typecheck.display import is_degrees, is_share
from calcsheet.evaluation.typecheck.results import units_in
from calcsheet.evaluation.value import in_unit
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Nameless, assumed_for
from calcsheet.syntax.tree import Expr, is_bare_zero, key_of
from calcsheet.units import Dimension, Unit, coherent_unit, parse_unit

UnitChoice = Callable[[Unit], Unit]  # from an operand's own unit to the one it is printed in
_KIPS = frozenset({"kip", "ksi", "ksf", "klf"})
_US_STATICS = _KIPS | {"lbf", "psi", "psf", "plf", "pcf", "in", "ft"}

# What a conversion costs the reader: 85 % as 0.85; a factor on an operand, the result or a term.
_OF_SHARE, _OF_OPERAND, _OF_RESULT, _OF_TERM = 0.1, 1.0, 1.1, 1.3
_UNUSUAL, _NOT_ROUND = 3, 10  # times as much, for a factor such as 0.0036, or 0.031623


class _Attempt(NamedTuple):
    cost: float
    tree: Expr
    factor: float  # to the unit of the result
    zeros: list[float]  # of the scales that its operands are on


class BareNumbers:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.scope = draft.evaluation.values
        self._cost = 0.0  # of the attempt being made
        self._target = 1.0  # the size of the unit of its result

    def in_unit(self, node: Expr, target: Unit) -> Expr:
        """A tree of bare numbers that gives the node's value in the target unit."""
        if is_operand(operand := syntax.ungrouped(node)):
            return self._operand(operand, target)
        return self.worked_in(node, target)

    def worked_in(self, node: Expr, target: Unit) -> Expr:
        """As `in_unit`, for a whole formula: the conversion of a lone operand is arithmetic."""
        if is_operand(operand := syntax.ungrouped(node)):
            # The reader has met it in no other unit.
            if isinstance(key_of(operand), Nameless) and not assumed_for(key_of(operand)):
                return self.draft.operand(operand, target)
            own = value_of(operand, self.draft.evaluation).unit
            return self.converted(self.draft.operand(operand, own), *_between(own, target))
        wanted = in_unit(self.scope.number(node), target)
        for _, tree, factor, zeros in self._attempts(node, target):
            result = self.draft.worked_out(tree, ALL_DIGITS)
            # Whether the zero of a scale carries over to the result is simplest to try.
            for zero in zeros if result is not None else ():
                shift = round((zero - target.zero) / target.size, 13)
                if math.isclose((result or 0) * factor + shift, wanted, rel_tol=100 * TOLERANCE):
                    return self.converted(tree, factor, shift)
        in_si = self._attempt(node, target, _coherent)
        return self.converted(in_si.tree, in_si.factor, round(-target.zero / target.size, 13))

    def converted(self, tree: Expr, factor: float, shift: float) -> Expr:
        """tree * factor + shift"""
        if shift and factor != 1 and not short_text(shift) and short_text(shift / factor):
            return self.converted(self.converted(tree, 1, shift / factor), factor, 0)  # from °F
        if abs(decades := _decades(factor)) >= 3:
            ten = syntax.Power(syntax.Number("10"), signed_number(str(decades), None))
            tree = syntax.Factors(tree, (("*", ten),))
        elif factor != 1:
            inverse = short_text(1 / factor)
            divides = inverse is not None and (factor < 1 or not short_text(factor))
            constant = self.draft.constant(1 / factor if divides else factor)
            tree = syntax.Factors(tree, (("/" if divides else "*", constant),))
        if shift:
            first, rest = (tree.first, tree.rest) if isinstance(tree, syntax.Terms) else (tree, ())
            last = self.draft.constant(abs(shift))
            tree = syntax.Terms(first, (*rest, ("+" if shift > 0 else "-", last)))
        return tree

    def _operand(self, node: Expr, unit: Unit) -> Expr:
        value = value_of(node, self.draft.evaluation)
        factor, shift = _between(value.unit, unit)
        if not shift and (factor == 1 or not value.si):
            return self.draft.operand(node, unit)
        if is_share(value.unit) and not unit.factors:
            self._cost += _OF_SHARE
            return self.draft.operand(node, unit)
        self._cost += _OF_OPERAND * _weight(factor)
        own = self.draft.operand(node, value.unit)
        return self.converted(own, factor, shift) if shift else self._times(own, factor)

    def _times(self, tree: Expr, factor: float) -> Expr:
        """A power of ten joins a plain number, as 750·10³, and so needs no brackets."""
        if factor == 1:
            return tree
        slot, decades = self.draft.slots.get(key_of(tree)), _decades(factor)
        if slot and decades not in (0, 1) and "e" not in slot.text(0).lower():
            return self.draft.blank(replace(slot, decades=decades))
        return self.converted(tree, factor, 0)

    def _attempts(self, node: Expr, target: Unit) -> Iterator[_Attempt]:
        """The cheapest first."""
        alike: dict[Dimension, Unit] = {target.dimension: target}

        def harmonised(own: Unit) -> Unit:
            unit = alike.setdefault(own.dimension, own)
            return unit if own.offset else unit.as_difference()

        def choices() -> Iterator[UnitChoice]:
            yield from (_own, _with_fractions, harmonised)
            yield from _in_statics(units_in(node, self.scope))
            yield from (_coherent_but_points, _coherent)

        costly = []
        for choose in choices():
            try:
                attempt = self._attempt(node, target, choose)
            except (ArithmeticError, ValueError):  # a factor beyond the range of a float
                continue
            if attempt.cost:
                costly.append(attempt)
            else:
                yield attempt
        yield from sorted(costly, key=lambda attempt: attempt.cost)

    def _attempt(self, node: Expr, target: Unit, choose: UnitChoice) -> _Attempt:
        zeros = {0.0}

        def noting_zero(own: Unit) -> Unit:
            zeros.add((unit := choose(own)).zero)
            return unit

        outer = self._cost, self._target
        self._cost, self._target = 0.0, target.size
        try:
            tree, scale = self._scaled(node, noting_zero)
            factor = _ratio(scale, target.size)
            return _Attempt(self._cost + _OF_RESULT * _weight(factor), tree, factor, sorted(zeros))
        finally:
            self._cost, self._target = outer

    def _scaled(self, node: Expr, choose: UnitChoice) -> tuple[Expr, float]:
        """The tree, and the size in SI of the unit that its result is in."""
        if is_operand(node):
            unit = choose(value_of(node, self.draft.evaluation).unit)
            return self._operand(node, unit), unit.size
        if isinstance(node, syntax.Number):  # a bare one
            return node, 1
        if isinstance(node, syntax.Call) and (special := self._conversion(node, choose)):
            return special
        parts = [self._scaled(child, choose) for child in syntax.children(node)]
        needed, scale = self._scales(node, [own for _, own in parts])
        trees = []
        for (tree, own), size in zip(parts, needed, strict=True):
            factor = 1 if own == size == 1 or is_bare_zero(tree) else _ratio(own, size)
            self._cost += (_OF_OPERAND if key_of(tree) else _OF_TERM) * _weight(factor)
            trees.append(self._times(tree, factor))
        return syntax.rebuilt(node, lambda _: trees.pop(0)), scale

    def _scales(self, node: Expr, scales: list[float]) -> tuple[list[float], float]:
        """The sizes of the units that the parts must be in, and that of the result."""
        if isinstance(node, syntax.Factors):
            powers = syntax.signs_of(node)
            return scales, math.prod(s**power for s, power in zip(scales, powers, strict=True))
        if isinstance(node, syntax.Power):
            return [scales[0], 1], math.pow(scales[0], self.scope.number(node.exponent))
        if isinstance(node, syntax.Group) and not is_bare_zero(node):
            return scales, scales[0]
        if not isinstance(node, syntax.SumLike):
            assert_never(node)
        rule = rule_of(node)
        if rule and not (rule.takes == "alike" or (rule.takes == "stepped" and scales[1:])):
            return [1] * len(scales), 1
        pairs = [
            p for p in zip(syntax.children(node), scales, strict=True) if not is_bare_zero(p[0])
        ]
        counts = Counter(scale for _, scale in pairs)
        # A number that the formula itself has, as the 1 of 1 - q, stays as it is typed.
        typed = {
            scale for part, scale in pairs if isinstance(part, syntax.Number) and not part.unit
        }
        common = max(
            counts, key=lambda s: (s in typed, counts[s], math.isclose(s, self._target)), default=1
        )
        return [common] * len(scales), math.pow(common, rule.power) if rule else common

    def _conversion(self, call: syntax.Call, choose: UnitChoice) -> tuple[Expr, float] | None:
        argument, rule = syntax.ungrouped(call.arguments[0]), rule_of(call)
        if call.function == BARE:
            return self.in_unit(argument, marked_unit(call)), 1
        if call.function == MEASURED:
            own, unit = marked_unit(call), choose(marked_unit(call))
            shift = float((own.offset - unit.offset) / unit.scale)
            tree = self.in_unit(argument, coherent_unit(Dimension()))
            return self.converted(tree, float(own.scale / unit.scale), shift), unit.size
        if scale_of(call) == "°C":
            return self.in_unit(argument, parse_unit("°C")), 1
        if scale_of(call) == "K":
            return self.worked_in(argument, parse_unit("K")), 1
        if rule and rule.takes == "angle" and self._is_in_degrees(argument):
            return replace(call, arguments=(self._with_degrees(argument),)), 1
        return None

    def _is_in_degrees(self, angle: Expr) -> bool:
        """tan(45° - 30°/2) reads better than tan(0.7854 - 0.5236/2), and keys in as it stands."""
        parts = list(syntax.walk(angle))
        units = [value_of(part, self.draft.evaluation).unit for part in filter(is_operand, parts)]
        is_plain = not any(isinstance(part, syntax.Call | syntax.Power) for part in parts)
        return is_plain and {is_degrees(unit) for unit in units if unit.factors} == {True}

    def _with_degrees(self, node: Expr) -> Expr:
        if is_operand(node):
            return self.draft.operand(node, value_of(node, self.draft.evaluation).unit, True)
        return syntax.rebuilt(node, self._with_degrees)


def _ratio(size: float, other: float) -> float:
    if not 1e-300 < (ratio := size / other) < 1e300:
        raise OverflowError
    return 1 if math.isclose(ratio, 1, rel_tol=1e-12) else ratio


def _between(own: Unit, unit: Unit) -> tuple[float, float]:
    """The factor and the shift that take a number from one unit to the other."""
    if own.size == unit.size and own.zero == unit.zero:
        return 1.0, 0.0
    return float(own.scale / unit.scale), float((own.offset - unit.offset) / unit.scale)


def _decades(factor: float) -> int:
    """0 unless the factor is a power of ten."""
    decades = round(math.log10(factor))
    return decades if math.isclose(factor, 10.0**decades, rel_tol=1e-12) else 0


def _weight(factor: float) -> int:
    if factor == 1:
        return 0
    if short_text(max(factor, 1 / factor)) or _decades(factor):
        return 1
    return _UNUSUAL if short_text(min(factor, 1 / factor)) else _NOT_ROUND


def _own(own: Unit) -> Unit:
    return own


def _with_fractions(own: Unit) -> Unit:
    return _coherent(own) if is_share(own) else own


def _in_statics(units: Sequence[Unit]) -> list[UnitChoice]:
    """As by hand: in newtons and millimetres, or in inches and kips or pounds."""
    symbols = {symbol for unit in units for symbol, _ in unit.factors}
    names = ("kip" if symbols & _KIPS else "lbf", "in") if symbols & _US_STATICS else ("N", "mm")

    def choose(own: Unit) -> Unit:
        mass, length, time, *others = own.dimension.exponents
        if time != -2 * mass or any(others) or not (mass or length):
            return _with_fractions(own)
        powers = zip(names, (mass, length - mass), strict=True)
        return parse_unit("*".join(f"{symbol}^({power})" for symbol, power in powers if power))

    return [choose] if symbols & {*_US_STATICS, "mm"} else []


def _coherent_but_points(own: Unit) -> Unit:
    return own if own.offset and own.scale == 1 else _coherent(own)


def _coherent(own: Unit) -> Unit:
    return own if own.is_coherent else coherent_unit(own.dimension)
