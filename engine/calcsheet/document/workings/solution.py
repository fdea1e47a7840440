"""How `solve` or `iterate` found its unknowns, and the proof that they fit the equations."""

import math
from collections.abc import Sequence
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph
from calcsheet.document.notation.math import Cases, Math
from calcsheet.document.notation.precision import last_digit, last_place, shown_value
from calcsheet.document.phrases import NO_BREAK_SPACE, joined, phrase, stopped
from calcsheet.document.steps.equations import chain, equation_list
from calcsheet.document.substitution import bracketed, substitute_condition, substitution
from calcsheet.document.workings.calls import call_blocks
from calcsheet.document.workings.passes import (
    assumed_sentence,
    compared_sentence,
    passes_table,
    stated_tolerances,
    values_by_pass,
)
from calcsheet.evaluation.marks import unmarked
from calcsheet.evaluation.result import Solution
from calcsheet.evaluation.value import Scalar
from calcsheet.sheet.model import Formula
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Comparison, Expr, Number, ungrouped

_RESIDUAL_DIGITS = 2
_NOISE = 1e-10  # of a side's size


def equations_math(context: Context, solution: Solution) -> Math:
    rows = [context.notation.math(ungrouped(each)) for each in solution.equations]
    return Cases(tuple((each, None) for each in rows)) if len(rows) > 1 else rows[0]


def search_blocks(
    context: Context, formula: Formula, solution: Solution, row: Inlines = ()
) -> list[Block]:
    """What follows the equations. Where the unknowns are vectors, `row` names the one shown."""
    keys, is_full = formula.unknowns, context.show(formula) == "full"
    names = context.names(keys)
    sentences = [context.say("solve_each_row"), row] if row else []
    sentences.append(_search(context, solution, names))
    if solution.tolerances:
        sentences.append(context.say("passes_rule", tolerance=stated_tolerances(context, solution)))
    else:
        sentences.append(loop_sentence(context, solution.through, names))
    blocks: list[Block] = [Paragraph(joined(" ", sentences), "lead")]
    if is_full and (solution.watched or (solution.tolerances and solution.passes[2:])):
        blocks += passes_table(context, formula, solution)
    elif is_full and not (row or solution.tolerances):
        has_passes = solution.passes[1:] and not _is_linear(context, solution)
        blocks += values_by_pass(context, keys, solution) if has_passes else []
    return [*blocks, _last_pass(context, formula, solution)] if solution.tolerances else blocks


def unknown_math(context: Context, key: str, *, is_worked: bool = False) -> Math:
    return chain(context, key, _closed_form(context, key) if is_worked else [], context.shown(key))


def _last_pass(context: Context, formula: Formula, solution: Solution) -> Block:
    """As a handbook's method has it: assume, work out, and compare with the tolerance."""
    steps = _loop_steps(context, solution.through)
    sentences = [
        assumed_sentence(context, formula, solution),
        steps and context.say("passes_through", steps=steps),
        compared_sentence(context, formula, solution),
    ]
    return Paragraph(joined(" ", sentences), "lead")


def _closed_form(context: Context, key: str) -> list[Expr]:
    """SymPy's formula for the root, and the same in numbers; nothing if it has no short one."""
    from calcsheet.analysis.symbolic.closed_forms import closed_form  # loads more of SymPy

    evaluation = context.evaluation
    closed = closed_form(evaluation, key)
    if closed is None:
        return []
    closed, value = bracketed(closed), evaluation.values[key]
    options = context.sheet.definitions[key].options
    printed = context.shown(key)
    place = last_place(value.shown, options, context.digits)
    if printed.uncertainty:
        place = 10.0 ** last_digit(printed.text)
    numbers = substitution(evaluation, closed, printed, value.unit, place, context.mode)
    return [unmarked(closed), numbers]


def _search(context: Context, solution: Solution, names: Inlines) -> Inlines:
    if solution.bracket:
        return search_sentence(context, "solve_bracket", names, solution.bracket, ())
    if _is_linear(context, solution):
        return stopped(context.say("solve_linear", names=names))
    label = "iterate_start" if solution.call.function == "iterate" else "solve_start"
    return search_sentence(context, label, names, (), solution.passes[0])


def search_sentence(
    context: Context, label: str, names: Inlines, bracket: Sequence[Scalar], guess: Sequence[Scalar]
) -> Inlines:
    """Between which ends the unknowns were sought, or from which guess."""
    ends = dict(zip(("lower", "upper"), map(context.amount, bracket), strict=False))
    start = context.listed(map(context.amount, guess))
    return stopped(context.say(label, names=names, start=start, **ends))


def _is_linear(context: Context, solution: Solution) -> bool:
    """Linear equations have one solution, so neither the guess nor the passes say anything."""
    if solution.call.function == "iterate":
        return False
    evaluation = context.evaluation
    formulas = (step.formula for step in evaluation.steps.values())
    owner = next((f for f in formulas if ungrouped(f.expression) is solution.call), None)
    loop = [evaluation.steps.get(key) for key in solution.through]
    if not owner or any(not step or step.reasons or step.workings or step.rows for step in loop):
        return False
    first = evaluation.steps[owner.unknowns[0]]
    if first.reasons or first.workings[:-1] or first.rows:
        return False
    degrees: dict[Key, float] = dict.fromkeys(owner.unknowns, 1)

    def degree(node: Expr) -> float:
        if (key := syntax.key_of(node)) in solution.through and key not in degrees:
            degrees[key] = math.inf  # if it is met again on the way, it has a loop of its own
            degrees[key] = degree(evaluation.steps[str(key)].worked)
        if key:
            return degrees.get(key, 0)
        parts = [degree(child) for child in syntax.children(node)]
        if isinstance(node, syntax.Factors):
            divides = any(d and n < 0 for d, n in zip(parts, syntax.signs_of(node), strict=True))
            return math.inf if divides else sum(parts)
        is_sum = isinstance(node, syntax.Terms | syntax.Signed | syntax.Group | Comparison)
        return max(parts, default=0) if is_sum or not any(parts) else math.inf

    return all(degree(each) <= 1 for each in solution.worked)


def loop_sentence(context: Context, through: tuple[str, ...], names: Inlines) -> Inlines:
    steps = _loop_steps(context, through)
    return steps and context.say("solve_through", steps=steps, names=names)


def _loop_steps(context: Context, through: tuple[str, ...]) -> Inlines:
    steps = []
    for key in filter(context.sheet.definitions.__contains__, through):
        number = context.numbering.of(context.sheet.definitions[key])
        name = context.name(key)
        if key in context.used:  # its name is no symbol of the page
            name = context.meaning(key) or phrase(context.used[key].title)
        steps.append(joined(NO_BREAK_SPACE, [name, number or ""]))
    return joined(", ", steps)


def proof_blocks(context: Context, formula: Formula, solution: Solution) -> list[Block]:
    """Both sides at the solution. Passes to a tolerance have compared them already."""
    if solution.tolerances or context.show(formula) != "full":
        return []
    forms: list[Expr] = []
    for worked in filter(None, map(_two_sided, solution.worked)):
        stages = substitute_condition(context.evaluation, worked, context.mode)
        states_value = any(isinstance(side, Number) for side in syntax.children(stages[0]))
        forms += stages[:1] if states_value else stages
    blocks: list[Block] = [Paragraph(context.say("solve_proof"), "lead")] if forms else []
    blocks += equation_list(context, [*map(context.notation.math, forms)])
    blocks += call_blocks(context, *filter(None, map(_two_sided, solution.worked)))
    pairs = zip(solution.residuals, solution.worked, strict=True)
    residuals = [_residual(context, residual, worked) for residual, worked in pairs]
    note = context.say("solve_residual", values=joined("; ", residuals))
    return [*blocks, Paragraph(stopped(note), "note")]


def _residual(context: Context, residual: Scalar, worked: Expr) -> Inlines:
    """Float noise differs from one machine to the next, so it is stated as a bound."""
    scope = context.evaluation.values
    sides = syntax.children(_two_sided(worked) or worked)
    size = max(abs(scope.number(side)) for side in sides) / float(residual.unit.scale)
    number = shown_value(residual, _RESIDUAL_DIGITS)
    if size and abs(residual.shown) < _NOISE * size:
        bound = replace(number, text=f"1e{math.floor(math.log10(_NOISE * size) + 1e-6) + 1}")
        return context.say("solve_residual_below", bound=context.number(bound))
    return context.number(number)


def _two_sided(worked: Expr) -> Expr | None:
    """a - b = 0 as a = b: no number of digits makes a difference come out as exactly zero."""
    worked = ungrouped(worked)
    if not isinstance(worked, Comparison):
        return None
    sides = [ungrouped(worked.first), ungrouped(worked.rest[0][1])]
    others = [side for side in sides if not _is_zero(side)]
    if len(others) == 2:
        return worked
    if not others or not isinstance(terms := others[0], syntax.Terms):
        return None
    *kept, (sign, moved) = terms.rest
    left = syntax.Terms(terms.first, tuple(kept)) if kept else terms.first
    return Comparison(left, (("==", moved if sign == "-" else syntax.Signed("-", moved)),))


def _is_zero(side: Expr) -> bool:
    if isinstance(side, Number) and side.unit:
        return not side.unit.to_si(float(side.text))
    return syntax.is_bare_zero(side)
