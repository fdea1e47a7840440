"""A check, and the decision of a branch, each on a line: symbols, numbers, verdict."""

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Paragraph, Step
from calcsheet.document.notation.math import Atom, Math, Operator, Space, row
from calcsheet.document.phrases import joined, phrase, stopped
from calcsheet.document.steps import verdicts
from calcsheet.document.steps.equations import numbered
from calcsheet.document.steps.statements import Glossary, finished_step
from calcsheet.document.workings import working_blocks
from calcsheet.document.workings.arrays import part_notes
from calcsheet.document.workings.calls import call_blocks
from calcsheet.evaluation.result import Condition, Verdict
from calcsheet.sheet.model import Check, Decision


def check_step(context: Context, glossary: Glossary, check: Check) -> Step:
    verdict = context.verdicts[check][0]
    legend = glossary.explain(check, check.condition)
    blocks = _lead(context, check, verdict)
    blocks += numbered(context, check, _line(context, check, verdict), legend)
    if context.show(check) == "full":
        blocks += _working(context, verdict)
    if caveats := verdicts.caveats(context, verdict):
        blocks.append(Paragraph(caveats))
    return finished_step(context, check, blocks)


def _lead(context: Context, check: Check, verdict: Verdict) -> list[Block]:
    name, source = context.heading(check), context.source_aside(check)
    words = phrase(name or context.say("check_unnamed"), source)
    if verdict.row is not None:
        label = "governing_case" if verdict.row_index is None else "governing_row"
        governing = context.say(label, row=verdict.row_name or str(verdict.row + 1))
        words = joined(" ", [stopped(words), stopped(governing)])
    return [Paragraph(words, "lead")]


def _line(context: Context, check: Check, verdict: Verdict) -> Math:
    """The iso form has a column for the verdict."""
    line, show = context.notation.math(check.condition), context.show(check)
    found = verdicts.in_numbers(context, verdict, is_worked=show == "full")
    if found and (show != "result" or not verdict.passed):
        line = row(line, Operator(";", "separator"), Space("wide"), context.notation.math(found))
    if context.has_side_columns:
        return line
    label = "check_met" if verdict.passed else "check_failed"
    words, mark = context.labels[label], context.verdict_mark(check, label)
    if ratio := verdicts.utilisation_text(verdict, context.labels["decimal_mark"]):
        words += ", " + context.labels["utilisation_short"].format(value=ratio)
    return row(line, Space("word"), Operator("—", "separator"), Atom(words, "words", mark))


def decision_step(context: Context, decision: Decision) -> Step:
    """The condition of a branch, with its numbers. Only what applies follows."""
    verdict = context.evaluation.decisions[decision]
    name = context.heading(decision)
    condition = Condition(decision.condition, verdict.passed, verdict.worked)
    found = verdicts.reason(context, condition, is_worked=True)
    doubt = context.say("uncertainty_decision") if context.uncertainties.doubts(verdict) else ()
    blocks: list[Block] = [Paragraph(joined(" ", [name and stopped(name), found, doubt]), "lead")]
    return finished_step(context, decision, blocks + _working(context, verdict))


def _working(context: Context, verdict: Verdict) -> list[Block]:
    blocks = verdicts.reason_notes(context, verdict.reasons)
    blocks += call_blocks(context, verdict.worked) + part_notes(context, verdict.worked)
    return blocks + working_blocks(context, verdict.workings)
