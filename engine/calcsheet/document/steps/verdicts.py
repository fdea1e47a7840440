"""How conditions came out: their numbers as found, their utilisation, and the words for each."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal, localcontext
from itertools import pairwise
from operator import eq, ge, gt, le, lt, ne
from typing import Any

from calcsheet.document import phrases
from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Outcome, Paragraph
from calcsheet.document.phrases import NO_BREAK_SPACE, joined, phrase
from calcsheet.document.steps.ranges import is_rated
from calcsheet.document.substitution import substitute_condition
from calcsheet.document.ties import tied
from calcsheet.evaluation.result import Condition, Verdict
from calcsheet.sheet.model import Statement, Words
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Comparison, Expr, Number, ungrouped

_OPPOSITE: dict[syntax.Relation, syntax.Relation] = {
    "<": ">=",
    "<=": ">",
    ">": "<=",
    ">=": "<",
    "==": "!=",
    "!=": "==",
}
_TESTS = {"<": lt, "<=": le, ">": gt, ">=": ge, "==": eq, "!=": ne}
_MOST_DECIMALS = 9  # a smaller excess is float noise


def outcome(verdict: Verdict) -> Outcome:
    return "met" if verdict.passed else "accepted" if verdict.accepted else "failed"


def outcome_words(context: Context, verdict: Verdict) -> Words:
    label = f"outcome_{outcome(verdict)}"
    words = Words(context.labels[label], bold=not verdict.passed)
    words = tied(words, context.verdict_mark(verdict.statement, label))
    if context.uncertainties.doubts(verdict):
        return replace(words, text=f"{words.text}; {context.labels['uncertainty_doubt_short']}")
    return words


def in_numbers(
    context: Context, judged: Verdict | Condition, *, is_worked: bool = False
) -> Expr | None:
    """The condition in numbers, if that says more. `is_worked` gives each side's arithmetic too.

    The page states nothing untrue: a failed a ≤ b reads 5 > 4, and of a met `or` only what holds.
    """
    if isinstance(judged, Verdict):
        condition, holds = judged.condition, judged.passed
    else:
        condition, holds = judged.expression, judged.holds
    forms = substitute_condition(context.evaluation, judged.worked, context.mode)
    found = _as_found(forms[0 if is_worked else -1], forms[-1], holds)
    return None if found == condition else found


def reason(context: Context, found: Condition, *, is_worked: bool = False) -> Inlines:
    """Why a branch is taken or passed over."""
    label = "branch_holds" if found.holds else "branch_fails"
    stated = context.judge(None, label, condition=context.inline(ungrouped(found.expression)))
    values = in_numbers(context, found, is_worked=is_worked)
    return phrases.stopped(joined(": ", [stated, context.inline(values) if values else ""]))


def reason_notes(context: Context, reasons: Iterable[Condition]) -> list[Block]:
    return [Paragraph(note, "note") for note in dict.fromkeys(reason(context, r) for r in reasons)]


def utilisation_text(verdict: Verdict, decimal_mark: str) -> str:
    """Two decimals, or as many as it takes for a failure to read as more than 1."""
    if verdict.utilisation is None or not is_rated(verdict):
        return ""
    ratio = Decimal(repr(verdict.utilisation))
    with localcontext(rounding=ROUND_HALF_UP):
        texts = [f"{ratio:.{decimals}f}" for decimals in range(2, _MOST_DECIMALS + 1)]
    if not verdict.passed:
        texts = [text for text in texts if Decimal(text) > 1] or [""]
    text = f"<{NO_BREAK_SPACE}0.01" if texts[0] == "0.00" and ratio else texts[0]
    return text.replace(".", decimal_mark)


def verdict_sentences(context: Context, verdict: Verdict) -> Inlines:
    """Met or not, the utilisation, and the reason why a deviation is accepted."""
    label = "verdict_met" if verdict.passed else "verdict_failed"
    text = context.judge(verdict.statement, label, bold=not verdict.passed)
    ratio = utilisation_text(verdict, context.labels["decimal_mark"])
    if ratio:
        text = phrase(text, context.judge(verdict.statement, "utilisation_note", value=ratio))
    return joined(" ", [phrases.stopped(text), caveats(context, verdict)])


def caveats(context: Context, verdict: Verdict) -> Inlines:
    """What the verdict alone does not say: a doubt, or that a deviation is accepted."""
    sentences = [context.say("uncertainty_doubt")] if context.uncertainties.doubts(verdict) else []
    if verdict.accepted:
        sentences.append(context.say("accepted_note", reason=verdict.excuse))
    elif verdict.is_overrun:
        cause = context.say("accepted_worsened") if verdict.is_worsened else ()
        sentences.append(joined(": ", [context.say("accepted_overrun"), cause]))
    return joined(" ", map(phrases.stopped, sentences))


def range_notes(context: Context, statement: Statement) -> list[Block]:
    """The `valid:` range with its verdict; for a function, with the verdict of each call."""
    if statement.options.valid is None:
        return []
    limits = InlineMath(context.notation_in(statement).math(statement.options.valid))
    opening = context.say("range_note", condition=limits)
    notes: list[Inlines] = []
    for verdict in context.verdicts[statement]:
        found = context.inline(in_numbers(context, verdict) or verdict.condition)
        values = context.say("range_values", values=found)
        if verdict.row is not None:
            row = verdict.row_name or str(verdict.row + 1)
            values = context.say("range_row_values", row=row, values=found)
        notes.append(phrase(opening, values, ". ", verdict_sentences(context, verdict)))
    return [Paragraph(note, "note") for note in dict.fromkeys(notes or [phrases.stopped(opening)])]


def _is_worked_out(form: Expr) -> bool:
    match form := ungrouped(form):  # 10³ and 1·10⁸ are ways to write a number, and no arithmetic
        case syntax.Factors(first=Number(), rest=(("*", power),)):
            return isinstance(power, syntax.Power) and _is_worked_out(power)
        case syntax.Power(base=Number(text="10")):
            return _is_worked_out(form.exponent)
        case syntax.Signed():
            return _is_worked_out(form.operand)
    return isinstance(form, Number | syntax.String)


def _as_found(form: Expr, figures: Expr, holds: bool) -> Expr:
    """`figures` is `form` with each side worked out; `holds` is how it came out."""
    match form, figures:
        case syntax.Group(), syntax.Group():
            inner = _as_found(form.inner, figures.inner, holds)
            return syntax.Group(inner) if isinstance(inner, syntax.Logic) else inner
        case syntax.Logic(), syntax.Logic():
            parts = [
                (a, b, _holds(b)) for a, b in zip(form.operands, figures.operands, strict=True)
            ]
            kept = [part for part in parts if part[2]] if holds else []
            found = tuple(_as_found(*part) for part in kept or parts)
            # Each part that is left is true as it prints.
            return syntax.Logic("and", found) if found[1:] else ungrouped(found[0])
        case Comparison(), Comparison():
            links = _links(figures) if figures.rest[1:] else [holds]
            relations = [
                relation if holds or is_true else _OPPOSITE[relation]
                for (relation, _), is_true in zip(form.rest, links, strict=True)
            ]
            chain: list[tuple[syntax.Relation, Expr]] = []
            sides = syntax.children(form), syntax.children(figures)
            for relation, side, figure in zip([relations[0], *relations], *sides, strict=True):
                is_bare = side == figure or _is_worked_out(side)
                chain += [(relation, figure)] if is_bare else [(relation, side), ("==", figure)]
            return Comparison(chain[0][1], tuple(chain[1:]))
    raise TypeError(f"{type(form).__name__} is not a condition")


def _holds(figures: Expr) -> bool:
    figures = ungrouped(figures)
    if isinstance(figures, Comparison):
        return all(_links(figures))
    assert isinstance(figures, syntax.Logic)
    return (all if figures.word == "and" else any)(map(_holds, figures.operands))


def _links(figures: Comparison) -> list[bool]:
    """The sides are printed in one unit, with as many digits as tell them apart."""
    sides = pairwise(map(_figure, syntax.children(figures)))
    return [_TESTS[link[0]](a, b) for link, (a, b) in zip(figures.rest, sides, strict=True)]


def _figure(side: Expr) -> Any:
    match side := ungrouped(side):
        case syntax.Signed():
            return -_figure(side.operand)
        case syntax.String():
            return side
    assert isinstance(side, Number)
    return Decimal(side.text)
