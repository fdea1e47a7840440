"""The operands of a substitution: their values and their digits."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from calcsheet.document.notation.precision import (
    ALL_DIGITS,
    short_text,
    shown_number,
    shown_value,
    to_digits,
)
from calcsheet.evaluation.arithmetic import FAILURES, routine_for
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.typecheck.results import nameless_value, typed_value
from calcsheet.evaluation.value import Scalar, in_unit
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Function
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, definition_of
from calcsheet.syntax.tree import Expr, Number, key_of
from calcsheet.units import Unit

Mode = Literal["numbers", "units"]


def is_operand(node: Expr) -> bool:
    if isinstance(node, Number):
        return node.unit is not None
    return is_own_call(node) or key_of(node) not in ("", syntax.PI)


def is_own_call(node: Expr) -> bool:
    """What a function of the sheet gives is substituted as one number."""
    return node.called is not None and not node.called.builtin


def written_out(worked: Expr) -> Expr:
    """A formula that is one call shows the function's own arithmetic."""
    if isinstance(worked, syntax.Group) and not worked.called:
        return syntax.Group(written_out(worked.inner))
    return replace(worked, called=None) if is_own_call(worked) else worked


def value_of(operand: Expr, evaluation: Evaluation) -> Scalar:
    if isinstance(operand, Number):
        return typed_value("", operand)
    if not (operand.called and is_own_call(operand)):
        return evaluation.values[key_of(operand)]
    value = nameless_value(operand, evaluation.checker)
    function = evaluation.sheet.definitions.get(operand.called.function)
    if not (isinstance(function, Function) and function.unit):
        return value
    return replace(
        value, unit=function.unit.as_difference() if value.is_difference else function.unit
    )


def stated_number(operand: Expr, evaluation: Evaluation) -> Number:
    """With the digits that the reader has met."""
    if isinstance(operand, Number):
        return operand
    if key := key_of(operand):
        return shown_number(evaluation, key)
    return shown_value(value_of(operand, evaluation), evaluation.sheet.front.digits)


@frozen
class Slot:
    number: float
    stated: str | None  # the digits that the reader has already met
    is_exact: bool
    digits: int
    unit: Unit | None  # printed with the number
    decades: int = 0  # of a conversion that is written after the digits: 750·10³
    operand: tuple[Key, Unit] | None = None  # the named value, and the unit of `number`

    def text(self, extra: int) -> str:
        is_stated = self.is_exact or not extra
        text = (is_stated and self.stated) or to_digits(self.number, self.digits + extra)
        if not self.decades:
            return text
        digits, _, power = text.lower().partition("e")
        return f"{digits}e{int(power or 0) + self.decades}"


@dataclass(slots=True)
class Draft:
    """A substitution in which each operand is a placeholder, until its digits are settled."""

    evaluation: Evaluation
    slots: dict[Key, Slot] = field(default_factory=dict)

    def operand(self, node: Expr, unit: Unit, with_unit: bool = False) -> Expr:
        return self.blank(_slot(self.evaluation, node, node.called, unit, with_unit))

    def constant(self, number: float) -> Expr:
        text = short_text(number)
        return self.blank(Slot(number, text, True, self.evaluation.sheet.front.digits + 1, None))

    def worked_out(self, tree: Expr, extra: int) -> float | None:
        """What a reader gets from the printed numbers: in SI, if they carry their units."""
        numbers = {}
        for blank, slot in self.slots.items():
            number = float(slot.text(extra))
            numbers[blank] = slot.unit.to_si(number) if slot.unit else number
        try:
            return routine_for(tree)(numbers)
        except FAILURES:
            return None

    def settled(self, tree: Expr, is_close: Callable[[float], bool]) -> Expr:
        """The tree with as few digits as give the result."""
        for extra in range(ALL_DIGITS):
            result = self.worked_out(tree, extra)
            if result is not None and is_close(result):
                break
        return self.filled(tree, extra)

    def filled(self, node: Expr, extra: int, leads: bool = True) -> Expr:
        """`leads`: nothing stands to the left, so a minus sign needs no brackets."""
        if slot := self.slots.get(key_of(node)):
            return signed_number(slot.text(extra), slot.unit, leads, slot.operand)
        if isinstance(node, syntax.Terms | syntax.Factors):
            rest = tuple((sign, self.filled(part, extra, False)) for sign, part in node.rest)
            return type(node)(self.filled(node.first, extra, leads), rest, place=node.place)  # type: ignore[arg-type]
        if isinstance(node, syntax.Power):
            base = self.filled(node.base, extra, False)
            return syntax.Power(base, self.filled(node.exponent, extra))
        leads = not isinstance(node, syntax.Signed)
        return syntax.rebuilt(node, lambda child: self.filled(child, extra, leads))

    def blank(self, slot: Slot) -> Expr:
        blank = f"#{len(self.slots)}"
        self.slots[blank] = slot
        return syntax.Name(blank)


@once_per_evaluation
def _slot(evaluation: Evaluation, node: Expr, _: Expr | None, unit: Unit, with_unit: bool) -> Slot:
    """Two functions may leave equal trees, so the call is a part of the cache's key."""
    value, digits = value_of(node, evaluation), evaluation.sheet.front.digits
    stated = stated_number(node, evaluation)
    if stated.parts:
        stated = shown_value(value, digits)
    is_exact = abs(float(stated.text) - value.shown) <= 1e-14 * abs(value.shown)
    number, text = in_unit(value.si, unit), None
    if unit.scale == value.unit.scale and unit.offset == value.unit.offset:
        text = stated.text
    elif is_exact:
        text = short_text(number)
    if not is_exact:
        digits = max(digits, len(Decimal(stated.text).normalize().as_tuple().digits))
    printed_unit = unit if with_unit and unit.factors else None
    named = (key_of(node), unit) if definition_of(key_of(node)) else None
    return Slot(number, text, is_exact, digits, printed_unit, operand=named)


def signed_number(
    text: str, unit: Unit | None, leads: bool = True, operand: tuple[Key, Unit] | None = None
) -> Expr:
    if not text.startswith("-"):
        return Number(text.removeprefix("+"), unit, operand=operand)
    # -5 °C is a point of its own, and not the negative of 5 °C.
    is_point = unit is not None and unit.offset
    digits = Number(
        text if is_point else text[1:], unit, operand=operand, has_own_sign=not is_point
    )
    number = digits if is_point else syntax.Signed("-", digits)
    return number if leads else syntax.Group(number)
