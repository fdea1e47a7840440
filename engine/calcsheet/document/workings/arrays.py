"""Why to believe the solution of a linear system, and where a number from an array comes from."""

import math
from collections.abc import Iterator
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Paragraph
from calcsheet.document.notation.math import Atom, Scripts
from calcsheet.document.notation.precision import to_digits
from calcsheet.document.notation.symbols import symbol_math
from calcsheet.document.phrases import joined, stopped
from calcsheet.document.steps.groups import reads_arrays
from calcsheet.document.substitution.complex_numbers import substitute_real
from calcsheet.evaluation.result import LinearSolution
from calcsheet.evaluation.scope import as_typed
from calcsheet.lint.warnings import is_ill_conditioned
from calcsheet.sheet.model import Options
from calcsheet.syntax.keys import Key, Nameless
from calcsheet.syntax.tree import (
    Comparison,
    Expr,
    Factors,
    Index,
    Name,
    Number,
    Ref,
    keys_in,
    ungrouped,
    walk,
)

_FINEST = -12  # a smaller residual is rounding noise, whose digits differ between machines
_UNKNOWN, _VALUE = "#unknown", "#value"


def linear_blocks(context: Context, working: LinearSolution) -> list[Block]:
    """The system that was solved, the residual and the condition number."""
    call, steps = working.call, context.evaluation.steps
    own = next((k for k, step in steps.items() if ungrouped(step.taken) == call), "")
    matrix, *other = call.arguments
    unknown, value = Name(_UNKNOWN), Name(_VALUE)
    looks = {_UNKNOWN: symbol_math("v"), _VALUE: symbol_math("λ")}
    right: Expr = Factors(value, tuple(("*", factor) for factor in (*other, unknown)))
    label = "linear_eigen"
    if call.function == "linsolve":
        label, right = "linear_system", other[0]
        looks[_UNKNOWN] = context.symbol(own) if own else symbol_math("x")
    notation = replace(
        context.notation, symbol=lambda k: looks.get(str(k)) or context.symbol(k), has_columns=True
    )
    system = notation.math(Comparison(Factors(matrix, (("*", unknown),)), (("==", right),)))
    if call.function == "inv":
        label, system = "linear_inverse", notation.math(matrix)
    power = max(_FINEST, math.floor(math.log10(working.residual or 1e-300)) + 1)
    bound = Scripts(Atom("10", "number"), superscript=notation.math(Number(str(power))))
    proof = context.say(
        "linear_proof",
        residual=InlineMath(bound),
        condition=context.number(Number(to_digits(min(working.condition, 1e99), 2))),
    )
    words = joined(" ", [context.say(label, system=InlineMath(system)), proof])
    return [Paragraph(words, "note"), *linear_warning(context, working)]


def linear_warning(context: Context, working: object) -> list[Block]:
    if not (
        isinstance(working, LinearSolution) and is_ill_conditioned(context.evaluation, working)
    ):
        return []
    return [Paragraph(context.say("linear_warning", call=context.inline(working.call)), "alert")]


def part_notes(context: Context, *trees: Expr) -> list[Block]:
    """What a substitution has as one number: |Z| = |3 + j4| = 5 Ω, or det(K) = 11."""
    evaluation, lines = context.evaluation, []
    for part in (part for tree in trees for part in _parts(tree)):
        typed, value = ungrouped(as_typed(part)), evaluation.values.scalar(part.key)
        if not value or isinstance(typed, Index) or not reads_arrays(evaluation, typed):
            continue
        if not all(_is_named(key) for key in keys_in(typed)):
            continue
        numbers = substitute_real(evaluation, part, value, Options(), context.mode)
        lines.append(InlineMath(context.equalities(typed, numbers, context.rounded(value))))
    if not lines:
        return []
    words = context.say("array_parts", values=joined("; ", dict.fromkeys(lines)))
    return [Paragraph(stopped(words), "note")]


def _is_named(key: Key) -> bool:
    return not isinstance(getattr(key, "vector", key), Nameless)


def _parts(node: Expr) -> Iterator[Ref]:
    """The intermediate results in plain arithmetic."""
    refs = (part for part in walk(node) if isinstance(part, Ref))
    return (ref for ref in refs if isinstance(ref.key, Nameless) and ref.stands_for)
