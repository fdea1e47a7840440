"""What `minimize` or `maximize` sought, what it found, and which limits decide it."""

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph
from calcsheet.document.phrases import joined, stopped, with_aside
from calcsheet.document.steps.verdicts import in_numbers
from calcsheet.document.workings.solution import loop_sentence, search_sentence
from calcsheet.evaluation.result import Limit, Optimum
from calcsheet.sheet.model import Formula
from calcsheet.syntax.tree import Number, key_of, ungrouped


def optimum_lead(context: Context, formula: Formula, optimum: Optimum) -> Block:
    """What follows the statement of the problem."""
    names = context.names(formula.unknowns)
    label = "optimum_bracket" if optimum.bracket else "optimum_start"
    search = search_sentence(context, label, names, optimum.bracket, optimum.guess)
    return Paragraph(joined(" ", [search, loop_sentence(context, optimum.through, names)]), "lead")


def optimum_blocks(context: Context, formula: Formula, optimum: Optimum) -> list[Block]:
    """What follows the values of the unknowns."""
    objective = ungrouped(optimum.call.arguments[0])
    value = context.amount(optimum.value)
    if context.evaluation.values.scalar(named := key_of(objective)):
        value = context.number(context.shown(named))
    word = "least" if optimum.call.function == "minimize" else "greatest"
    sentences = [
        stopped(context.say(f"optimum_{word}", objective=context.inline(objective), value=value))
    ]
    for is_active, label in ((True, "optimum_active"), (False, "optimum_inactive")):
        if limits := [
            _limit(context, each) for each in optimum.limits if each.is_active == is_active
        ]:
            sentences.append(stopped(context.say(label, limits=joined("; ", limits))))
    if any(end.si == context.evaluation.values[formula.unknowns[0]].si for end in optimum.bracket):
        sentences.append(context.say("optimum_at_end"))
    return [Paragraph(joined(" ", sentences)), *optimum_caveats(context, formula, optimum)]


def optimum_caveats(context: Context, formula: Formula, optimum: Optimum) -> list[Block]:
    """How far to trust it. These print even where the working does not."""
    sentences = [context.say("optimum_sampled" if optimum.bracket else "optimum_local")]
    if optimum.better:
        *place, value = map(context.amount, optimum.better)
        at = joined("; ", map(context.equated, formula.unknowns, place))
        sentences = [stopped(context.say("optimum_only_local", value=value, place=at))]
    if optimum.flat:
        share = context.number(Number(f"{float(f'{100 * optimum.flat:.1g}'):g}"))
        sentences.append(context.say("optimum_flat", share=share))
    return [Paragraph(joined(" ", sentences), "note")]


def _limit(context: Context, limit: Limit) -> Inlines:
    verdict, numbers = limit.verdict, in_numbers(context, limit.verdict)
    row = "" if verdict.row is None else verdict.row_name or f"[{verdict.row + 1}]"
    aside = joined(": ", [row, context.inline(numbers) if numbers else ""])
    return with_aside(context.inline(verdict.condition), aside)
