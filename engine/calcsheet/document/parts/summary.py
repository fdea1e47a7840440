"""The summary of the checks, and the alert on the first page when one fails."""

from collections import Counter
from collections.abc import Iterator

from calcsheet.analysis import gate
from calcsheet.analysis.uncertainty import open_decisions
from calcsheet.document import model as doc
from calcsheet.document import phrases
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph, Reference
from calcsheet.document.phrases import NO_BREAK_SPACE, Piece, joined, phrase
from calcsheet.document.steps.verdicts import in_numbers, outcome, outcome_words, utilisation_text
from calcsheet.document.ties import tied
from calcsheet.evaluation.result import Verdict
from calcsheet.sheet.model import (
    Calculation,
    Definition,
    Heading,
    LineBreak,
    Statement,
    Use,
    Words,
    flattened,
    is_given,
)

_MOST_NAMED = 5  # the alert has to fit the first page

Judged = tuple[Context, Verdict]


def summary_blocks(context: Context) -> list[Block]:
    if (number := context.numbering.summary_table) is None:
        return [Paragraph(tally(context))]
    table = checks_table(context, context.say("summary_caption"), number)
    label = f"summary_lead_{context.sheet.front.summary}".removesuffix("_all")
    lead = joined(" ", [context.say(label, number=number), tally(context)])
    return [Paragraph(lead, "lead"), table]


def checks_table(
    context: Context, caption: Inlines = (), number: Reference | None = None
) -> doc.Table:
    if context.sheet.front.summary == "elements":
        return _elements_table(context, caption, number)
    columns = context.columns(column_check="left", column_condition="center")
    columns += context.columns(column_utilisation="center", column_outcome="left")
    rows = [_summary_row(home, verdict) for home, verdict in context.tabled_verdicts()]
    return context.table(columns, rows, "checks", caption, number)


def _elements_table(context: Context, caption: Inlines, number: Reference | None) -> doc.Table:
    """A row for each element and case, with its worst check."""

    def rank(judged: Judged) -> tuple[bool, bool, bool, bool, float]:
        home, verdict = judged
        ratio = verdict.utilisation if utilisation_text(verdict, ".") else None
        is_doubted = verdict.passed and home.uncertainties.doubts(verdict)
        return outcome(verdict) == "failed", not verdict.passed, is_doubted, bool(ratio), ratio or 0

    found = [
        (name, case, max(listed, key=rank))
        for name, case, group in _elements(context)
        if (listed := [(home, verdict) for home, verdict in group if home.is_listed(verdict)])
    ]
    has_cases = any(case for _, case, _ in found)
    rows = []
    for name, case, (home, verdict) in found:
        check = phrases.capitalised(_own_name(home, verdict, "" if case else verdict.run))
        cases = [phrase(case or phrases.DASH)] if has_cases else []
        rows.append(doc.TableRow((name, *cases, check, *_summary_row(home, verdict).cells[2:])))
    columns = context.columns(column_element="left")
    columns += context.columns(column_run="left") if has_cases else []
    columns += context.columns(
        column_governing="left", column_utilisation="center", column_outcome="left"
    )
    return context.table(columns, rows, "checks", caption, number)


def _elements(context: Context) -> list[tuple[Inlines, str, list[Judged]]]:
    """An element is a used sheet, with a case for each run, or the own checks of a section."""
    found: dict[tuple[int, str], tuple[Inlines, str, list[Judged]]] = {}
    for heading, statement in _by_section(context):
        if isinstance(statement, Use):
            name = phrases.capitalised(context.used[statement.key].use_name)
            runs = context.evaluation.runs.get(statement.key)
            homes = context.runs.get(statement.key, [context.used[statement.key]])
            for n, home in enumerate(homes):
                case = runs.rows.label(n) if runs else ""
                found[id(statement), str(n)] = name, case, [*home.all_verdicts()]
        for verdict in context.verdicts[statement]:
            name = context.prose(heading.content) if heading else phrase(context.title)
            found.setdefault((id(heading), ""), (name, "", []))[2].append((context, verdict))
    return list(found.values())


def _by_section(context: Context) -> Iterator[tuple[Heading | None, Statement]]:
    heading = None
    for part in flattened(context.sheet.parts):
        if isinstance(part, Heading):
            heading = part
        elif isinstance(part, Calculation):
            yield from ((heading, statement) for statement in part.statements)


def tally(context: Context) -> Inlines:
    doubts = sum(home.uncertainties.doubts(verdict) for home, verdict in context.all_verdicts())
    caveat = context.say("uncertainty_tally", count=str(doubts)) if doubts else ()
    undecided = len(
        {d.statement for d in open_decisions(context.evaluation, context.uncertainties)}
    )
    decisions = context.say("uncertainty_decisions", count=str(undecided)) if undecided else ()
    return joined(" ", [_outcomes(context), caveat, decisions])


def _outcomes(context: Context) -> Inlines:
    counts = Counter(outcome(verdict) for _, verdict in context.listed_verdicts)
    if counts["met"] == counts.total():
        return context.judge(None, "summary_all_met")
    sentences = (
        context.judge(None, f"summary_{state}", count=str(counts[state]), total=str(counts.total()))
        for state in ("met", "accepted", "failed")
        if counts[state]
    )
    return joined(" ", sentences)


def not_analysed_blocks(context: Context) -> list[Block]:
    if not context.uncertainties.not_analysed:
        return []
    names = ", ".join(gate.names_not_analysed(context.evaluation))
    return [context.note("uncertainty_not_analysed", names=names)]


def alert_blocks(context: Context) -> list[Block]:
    failed = [(home, v) for home, v in context.all_verdicts() if outcome(v) == "failed"]
    number = context.numbering.summary_table
    if not failed:
        return []
    names = joined("; ", (_check_name(home, verdict) for home, verdict in failed[:_MOST_NAMED]))
    if len(failed) > _MOST_NAMED:
        names = phrase(names, " ", context.say("alert_more", count=str(len(failed) - _MOST_NAMED)))
    listed = context.say("alert_checks", checks=names)
    if number:
        listed = context.say("alert_list", checks=names, number=number)
    opening = context.judge(None, "alert_opening", bold=True)
    return [Paragraph(phrase(opening, " ", listed), "alert")]


def _summary_row(context: Context, verdict: Verdict) -> doc.TableRow:
    statement = verdict.statement
    # A function's range speaks of its parameters; the verdict's has the arguments put in.
    stated = statement.options.valid or verdict.condition
    condition = phrase(doc.InlineMath(context.notation_in(statement).math(stated)))
    found = in_numbers(context, verdict) or verdict.condition
    if found != stated:
        condition = phrase(condition, LineBreak(), context.inline(found))
    ratio = utilisation_text(verdict, context.labels["decimal_mark"])
    name = phrases.capitalised(_check_name(context, verdict))
    words = phrase(outcome_words(context, verdict))
    used = tied(Words(ratio or phrases.DASH), context.verdict_mark(statement, "utilisation"))
    return doc.TableRow((name, condition, phrase(used), words))


def _check_name(context: Context, verdict: Verdict) -> Inlines:
    return _own_name(context, verdict, context.use_aside, verdict.run)


def _own_name(context: Context, verdict: Verdict, *asides: Piece) -> Inlines:
    """Its words and its number, then the asides and the governing row."""
    statement = verdict.statement
    if not isinstance(statement, Definition):
        name = context.description(statement) or context.say("check_unnamed")
    else:
        name = context.say("range_name", symbol=context.name(statement.key))
    number = None if is_given(statement) else context.numbering.of(statement)
    index = verdict.row_index
    row = verdict.row_name if index is None else context.say("row_name", row=str(index))
    named = joined(NO_BREAK_SPACE, [name, number or ""])
    return joined(", ", [named, *asides, row])
