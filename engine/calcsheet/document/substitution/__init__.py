"""Puts numbers in place of the names in a formula or a condition, so that the print recomputes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import assert_never

from calcsheet.document.notation.precision import ALL_DIGITS, last_place, shown_number, shown_value
from calcsheet.document.substitution import operands
from calcsheet.document.substitution.bare_numbers import BareNumbers
from calcsheet.document.substitution.operands import Draft, Mode
from calcsheet.evaluation.builtin import scale_of
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.marks import BARE, MEASURED, marked_unit
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.typecheck.results import fitting_unit
from calcsheet.evaluation.value import PLAIN, POINT, Scalar, in_unit
from calcsheet.sheet.model import Options, preferred_units
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Comparison, Expr, Number, is_bare_zero, key_of, ungrouped
from calcsheet.units import TEMPERATURE, Unit, parse_unit, without_tens


@once_per_evaluation
def substitute(evaluation: Evaluation, key: str, mode: Mode) -> Expr | None:
    """The formula in numbers, which give the printed result to a unit of its last digit.

    Of a vector it is the governing row. An input, a text and an unknown of a loop have none.
    """
    step = evaluation.steps.get(key)
    if step is None or step.formula.unknowns or not step.is_number:
        return None
    value = evaluation.values[sample := evaluation.sample(key)]
    place = last_place(value.shown, step.formula.options, evaluation.sheet.front.digits)
    printed = shown_number(evaluation, sample)
    return substitution(evaluation, step.at(sample).worked, printed, value.unit, place, mode)


@once_per_evaluation
def substitute_finer(
    evaluation: Evaluation, key: str, printed: Number, place: float, mode: Mode
) -> Expr:
    """For a result that is printed down to a smaller place than its digits ask for."""
    unit = evaluation.values[sample := evaluation.sample(key)].unit
    return substitution(
        evaluation, evaluation.steps[key].at(sample).worked, printed, unit, place, mode
    )


def substitute_part(evaluation: Evaluation, worked: Expr, value: Scalar, mode: Mode) -> Expr:
    """For a part of a step's working, whose value is shown with the sheet's usual digits."""
    digits = evaluation.sheet.front.digits
    place = last_place(value.shown, Options(), digits)
    return substitution(evaluation, worked, shown_value(value, digits), value.unit, place, mode)


def substitution(
    evaluation: Evaluation, worked: Expr, printed: Number, unit: Unit, place: float, mode: Mode
) -> Expr:
    numbers, worked = BareNumbers(Draft(evaluation)), operands.written_out(worked)
    is_empirical = isinstance(worked, syntax.Call) and worked.function == MEASURED
    in_si = mode == "units" and not is_empirical
    plain = without_tens(unit)  # 450×10⁶ mm⁴ reads as one number, so the working must give it all
    tree = with_units(worked, numbers) if in_si else numbers.worked_in(worked, plain)
    targets = (float(printed.text), in_unit(evaluation.values.number(worked), unit))

    # 20690 + 6572 = 27270 would look like a slip, as the last zero passes for a digit.
    slack = place * (0.500001 if place > 1 and "e" not in printed.text else 0.99)

    def is_close(result: float) -> bool:
        shown = in_unit(result, unit) if in_si else result * (plain.size / unit.size)
        return all(abs(shown - target) <= slack for target in targets)

    return bracketed(numbers.draft.settled(tree, is_close))


def bracketed(node: Expr) -> Expr:
    """Adds the brackets that a sum or product needs where it has replaced a name."""
    if isinstance(node, syntax.Leaf):
        return node

    def enclose(child: Expr) -> Expr:
        needs = isinstance(child, _looser(node, child))
        return syntax.Group(bracketed(child)) if needs else bracketed(child)

    return syntax.rebuilt(node, enclose)


def _looser(node: Expr, child: Expr) -> tuple[type, ...]:
    """The kinds of node that need brackets in this child's place."""
    match node:
        case syntax.Power() if child is node.base:
            return syntax.Terms, syntax.Signed, syntax.Factors, syntax.Power
        case syntax.Factors() if child is not node.first:
            return syntax.Terms, syntax.Signed, syntax.Factors
        case syntax.Terms() if child is not node.first:
            return syntax.Terms, syntax.Signed
        case syntax.Terms() | syntax.Factors() | syntax.Signed():
            return (syntax.Terms,)
        case syntax.Power() | syntax.Group() | syntax.Call():
            return ()
    return () if isinstance(node, syntax.Opaque) else assert_never(node)


def with_units(node: Expr, numbers: BareNumbers) -> Expr:
    draft = numbers.draft
    if operands.is_operand(node):
        return draft.operand(
            node, unmistakable(operands.value_of(node, draft.evaluation).unit), True
        )
    if isinstance(node, syntax.Call):
        argument = syntax.ungrouped(node.arguments[0])
        if node.function == BARE:
            return numbers.in_unit(argument, marked_unit(node))
        if node.function == MEASURED:
            unit = marked_unit(node)
            if unit.offset:
                return _times(numbers.in_unit(node, parse_unit("K")), parse_unit("K"))
            return _times(with_units(argument, numbers), unmistakable(unit))
        if scale_of(node) == "K" and operands.is_operand(argument):
            return draft.operand(argument, parse_unit("K"), True)
    return syntax.rebuilt(node, lambda child: with_units(child, numbers))


def unmistakable(unit: Unit) -> Unit:
    """A lone °C reads as a point, so a difference goes in K, or in °R for °F."""
    if unit.dimension != TEMPERATURE or unit.offset or len(unit.factors) != 1:
        return unit
    return parse_unit("K" if unit.scale == 1 else "°R")


def _times(number: Expr, unit: Unit) -> Expr:
    if not unit.factors:
        return number
    return syntax.Factors(syntax.Group(number), (("*", syntax.Number("1", unit)),))


def substitute_condition(evaluation: Evaluation, worked: Expr, mode: Mode) -> tuple[Expr, ...]:
    """The condition with its operands put in, if there is arithmetic; then side against side."""
    forms: dict[int, tuple[Expr, Expr]] = {}

    def form(node: Expr, stage: int) -> Expr:
        if not isinstance(node, Comparison):
            return syntax.rebuilt(node, lambda child: form(child, stage))
        if id(node) not in forms:
            forms[id(node)] = _forms(evaluation, node, mode)
        return forms[id(node)][stage]

    substituted, compared = form(worked, 0), form(worked, 1)
    return (compared,) if substituted == compared else (substituted, compared)


def _forms(evaluation: Evaluation, node: Comparison, mode: Mode) -> tuple[Expr, Expr]:
    sides = [ungrouped(side) for side in syntax.children(node)]
    if isinstance(sides[0], syntax.String):
        return node, node
    unit = without_tens(_common_unit(evaluation, sides))
    values = [evaluation.values.number(side) for side in sides]
    slots = [_slot(evaluation, side, si, unit) for side, si in zip(sides, values, strict=True)]
    # Sides that differ must not look equal, and equal ones must not look different.
    orders = [order(a, b) for a, b in pairwise(values)]
    for extra in range(ALL_DIGITS):
        texts = [slot.text(extra) for slot in slots]
        if [order(float(a), float(b)) for a, b in pairwise(texts)] == orders:
            break
    printed_unit = unit if unit.factors else None
    results = [
        side
        if is_bare_zero(side)
        else operands.signed_number(text, printed_unit, operand=slot.operand)
        for side, slot, text in zip(sides, slots, texts, strict=True)
    ]
    if all(map(_is_single, sides)):
        return _with_sides(node, results), _with_sides(node, results)
    workings = []
    for side, slot, text in zip(sides, slots, texts, strict=True):
        if _is_single(side):
            keeps_unit = mode == "units" and not is_bare_zero(side)
            kept = printed_unit if keeps_unit else None
            workings.append(operands.signed_number(text, kept, operand=slot.operand))
        else:
            place = last_place(slot.number, Options(), slot.digits + extra)
            workings.append(substitution(evaluation, side, Number(text), unit, place, mode))
    return _with_sides(node, workings), _with_sides(node, results)


def _is_single(side: Expr) -> bool:
    if isinstance(side, syntax.Call) and side.function == BARE:
        side = side.arguments[0]
    elif isinstance(side, syntax.Signed) and isinstance(side.operand, Number):
        return True
    return isinstance(side, Number) or operands.is_operand(side)


def _common_unit(evaluation: Evaluation, sides: Sequence[Expr]) -> Unit:
    on_a_scale = evaluation.checker.compare(sides)
    # A named value is compared in the unit that the reader has seen it in.
    for side in sorted(filter(operands.is_operand, sides), key=lambda side: not key_of(side)):
        return operands.value_of(side, evaluation).unit
    side = next((side for side in sides if not is_bare_zero(side)), sides[0])
    kind = POINT if on_a_scale else PLAIN
    return fitting_unit(
        side,
        evaluation.values.number(side),
        kind,
        evaluation.checker,
        "",
        preferred_units(evaluation.sheet.front),
    )


def _slot(evaluation: Evaluation, side: Expr, si: float, unit: Unit) -> operands.Slot:
    digits = evaluation.sheet.front.digits
    if isinstance(side, Number) and side.unit is None and unit.scale == 1:
        return operands.Slot(si, side.text, True, digits, None)
    if isinstance(side, syntax.Call) and side.function == BARE and unit.scale == 1:
        unit, side = marked_unit(side), side.arguments[0]
        if not operands.is_operand(side):
            return operands.Slot(si, None, False, digits, None)
    if not operands.is_operand(side):
        return operands.Slot(in_unit(si, unit), None, False, digits, None)
    draft = Draft(evaluation)
    return draft.slots[key_of(draft.operand(side, unit))]


def _with_sides(node: Comparison, sides: Sequence[Expr]) -> Comparison:
    rest = tuple((relation, side) for (relation, _), side in zip(node.rest, sides[1:], strict=True))
    return replace(node, first=sides[0], rest=rest)
