"""An indexed definition: its rule, with the ranges and start values, and one element worked out."""

from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Paragraph
from calcsheet.document.notation.arrays import ShownArray, shown_array
from calcsheet.document.notation.expressions import EQUALS, equalities
from calcsheet.document.notation.math import Atom, Fenced, Math, Operator, Space, row, separated
from calcsheet.document.steps.equations import chain, equation
from calcsheet.document.steps.verdicts import reason_notes
from calcsheet.document.substitution import substitute_part
from calcsheet.document.substitution.complex_numbers import complex_substitution, opened
from calcsheet.document.workings import indices_lead, working_blocks
from calcsheet.document.workings.calls import call_blocks
from calcsheet.evaluation.result import Step
from calcsheet.evaluation.value import Array, Scalar
from calcsheet.sheet.model import Formula
from calcsheet.syntax.keys import Element
from calcsheet.syntax.tree import Index, Name, Number, children, ungrouped
from calcsheet.units import ONE


def rule_math(context: Context, formula: Formula) -> Math:
    """θ_n = θ_n−1·a + r_n, n = 1, …, N; θ_0 = 293 K"""
    inside, outside = context.notation_in(formula).math, context.notation.math
    gap = Operator(context.separator, "separator")
    head = inside(Index(Name(formula.key), tuple(map(Name, formula.indices))))
    parts = [row(head, EQUALS, inside(formula.expression))]
    for key, first, last in formula.ranges:
        span = separated(gap, [outside(first), Atom("…", "upright"), outside(last)])
        parts.append(row(inside(Name(key)), EQUALS, span))
    parts += [row(outside(at), EQUALS, outside(value)) for at, value in formula.options.start]
    whole = (Fenced("", part, "") for part in parts[1:])  # a line breaks between them
    return separated(row(Operator(";", "separator"), Space("wide")), [parts[0], *whole])


def element_blocks(context: Context, formula: Formula) -> list[Block]:
    evaluation, key = context.evaluation, formula.key
    if shown := shown_array(evaluation, key):
        indices, step, line = _entry(context, formula, shown)
    else:
        sample, vector = evaluation.sample(key), evaluation.values.vector(key)
        assert vector
        assert isinstance(sample, Element)
        indices, step = [vector.firsts[0] + sample.row], evaluation.steps[key].at(sample)
        working = [substitution] if (substitution := context.substitution(key)) else []
        line = chain(context, sample, working, context.shown(sample), _head(context, key, indices))
    lead = indices_lead(context, dict(zip(formula.indices, indices, strict=True)))
    blocks: list[Block] = [Paragraph(lead, "lead"), equation(context, line, ".")]
    blocks += call_blocks(context, opened(evaluation, step.worked))
    return blocks + reason_notes(context, step.reasons) + working_blocks(context, step.workings)


def _head(context: Context, key: str, indices: list[int]) -> Math:
    return context.notation.math(Index(Name(key), tuple(Number(str(n)) for n in indices)))


def _entry(context: Context, formula: Formula, shown: ShownArray) -> tuple[list[int], Step, Math]:
    """The first that is not zero, in a matrix or in a vector of complex or unlike values."""
    evaluation, array = context.evaluation, shown.array
    count, at = next(
        (pair for pair in enumerate(shown.places()) if array.si[pair[1]]),
        (0, (0,) * len(array.shape)),
    )
    step = evaluation.steps[formula.key].at(Element(formula.key, count))
    unit, si = array.unit_at(at) or ONE, array.si[(*at, ...)]
    one = replace(shown, array=Array(si, array.codes[(*at, ...)], array.units))
    if array.is_complex:
        numbers = complex_substitution(evaluation, step.worked, one, context.mode)
    else:
        numbers = substitute_part(evaluation, step.worked, Scalar(si.item(), unit), context.mode)
    indices = [first + n for first, n in zip(array.firsts, at, strict=True)]
    is_worked = numbers and children(ungrouped(numbers))
    working = [context.notation.math(ungrouped(numbers))] if numbers and is_worked else []
    sides = [_head(context, formula.key, indices), *working, one.math(context.language)]
    return indices, step, equalities(sides)
