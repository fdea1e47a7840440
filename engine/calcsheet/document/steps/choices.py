"""The reasoning of a design: a row that is picked, the candidates of a choice, a method's runs."""

from collections.abc import Sequence

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Paragraph, Step
from calcsheet.document.notation.symbols import own_look
from calcsheet.document.phrases import DASH, capitalised, joined, phrase, stopped, words_of
from calcsheet.document.steps import verdicts
from calcsheet.document.steps.data_tables import Series, marked_column, part_blocks, series, tables
from calcsheet.document.steps.equations import marked_aside, marked_inline
from calcsheet.document.steps.groups import Picked, step_at
from calcsheet.document.steps.statements import finished_step
from calcsheet.evaluation.result import Candidate, Selection, Verdict, worst_of
from calcsheet.evaluation.value import Row, Scalar, Table
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import Check, Formula, Words
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Within
from calcsheet.syntax.tree import Call, String

_MOST_CANDIDATES = 12  # that are listed
_MOST_RUNS_ACROSS = 6


def picked_blocks(context: Context, picked: Picked) -> list[Block]:
    """A choice, a row or a part of a table: what was asked for, then the values that are used."""
    formula = picked.formula
    value, step = context.evaluation.values.get(formula.key), context.evaluation.steps[formula.key]
    name = context.heading(formula)
    opening = name and stopped(phrase(name, context.source_aside(formula)))
    is_doubted = formula.key in context.uncertainties.unsettled
    doubt = context.say("uncertainty_decision") if is_doubted else ()
    blocks: list[Block]
    if selection := step.selection:
        lead = Paragraph(joined(" ", [opening, _rule(context, selection)]), "lead")
        blocks = [Step((lead,), "", context.reference(formula))]
        blocks += _candidate_blocks(context, formula, selection)
        stated = context.value(formula.key)
        if isinstance(value, Scalar):
            stated = context.equated(formula.key, marked_inline(context, formula.key, stated))
        label = "choice_made" if selection.candidates[selection.chosen].passed else "choice_failed"
        words = joined(" ", [stopped(context.judge(None, label, value=stated)), doubt])
        blocks.append(finished_step(context, formula, [Paragraph(words)]))
    else:
        reasons = verdicts.reason_notes(context, step.reasons)
        asked = stopped(_asked(context, formula, syntax.ungrouped(step.taken)))
        lead = Paragraph(joined(" ", [opening, asked, doubt]), "lead")
        blocks = [finished_step(context, formula, [*reasons, lead])]
    if picked.columns and isinstance(value, Row | Table):
        blocks += part_blocks(context, formula, value, picked.columns)
    return blocks


def _asked(context: Context, formula: Formula, taken: syntax.Expr) -> Inlines:
    value = context.evaluation.values.get(formula.key)
    table = context.table_name(
        syntax.key_of((syntax.children(taken) or [taken])[0]) or formula.key, "_of"
    )
    label = "picked_row" if isinstance(value, Row) else "picked_rows"
    asked = context.say(label, table=table, row=value.name if isinstance(value, Row) else "")
    if not isinstance(taken, Call):
        return asked
    condition = context.inline(taken.arguments[1])
    given = dict.fromkeys(key for key in syntax.keys_in(taken.arguments[1]) if isinstance(key, str))
    values = context.evaluation.values
    known = (
        context.equated(key, context.value(key))
        for key in given
        if values.scalar(key) or values.text(key)
    )
    return phrase(asked, context.say("picked_where", condition=joined("; ", [condition, *known])))


def _rule(context: Context, selection: Selection) -> Inlines:
    source, count = selection.call.arguments[0], str(len(selection.candidates))
    key = syntax.key_of(syntax.ungrouped(source))
    among = (
        context.table_name(key) if context.evaluation.values.table(key) else context.inline(source)
    )
    for _, least in selection.call.keywords:
        return context.say("choice_least", among=among, count=count, least=context.inline(least))
    return context.say("choice_first", among=among, count=count)


def _candidate_blocks(context: Context, formula: Formula, selection: Selection) -> list[Block]:
    """In the order of the value that is minimised; of a long list, those around the winner."""
    candidates = selection.candidates
    rows = sorted(range(len(candidates)), key=lambda n: _place(candidates[n].least))
    first = rows.index(selection.chosen) - _MOST_CANDIDATES * 2 // 3
    first = max(0, min(first, len(rows) - _MOST_CANDIDATES))
    kept = rows[first : first + _MOST_CANDIDATES]
    listed = [candidates[n] for n in kept]

    def numbers(head: Inlines, part: str, values: Sequence[Scalar | None]) -> Series:
        shown = [context.rounded(value) if (value := values[n]) else None for n in kept]
        column = series(context, head, shown)
        cells = (
            marked_aside(context, formula.key, part, n, cell) if values[n] else cell
            for n, cell in zip(kept, column.cells, strict=True)
        )
        return Series(column.head, tuple(cells))

    columns = []
    if listed[0].name:
        names = [String(each.name) for each in listed]
        columns.append(series(context, context.say("column_candidate"), names))
    if sizes := [c.value for c in candidates if isinstance(c.value, Scalar)]:
        columns.append(numbers(context.name(formula.key), "value", sizes))
    for _, least in selection.call.keywords:
        if least != syntax.Name(formula.key):
            columns.append(numbers(phrase(context.inline(least)), "least", selection.leasts()))
    ratios = (_ratio(context, formula.key, n, candidates[n].worst) for n in kept)
    columns.append(Series(context.say("column_utilisation"), tuple(ratios), "center"))
    governing = (_governing(context, candidate) for candidate in listed)
    columns.append(Series(context.say("column_governing"), tuple(governing), "left"))
    results = (
        context.judge(None, candidate_label(selection, n), bold=n == selection.chosen) for n in kept
    )
    columns.append(Series(context.say("column_outcome"), tuple(results), "left"))
    number = context.numbering.of(formula)
    blocks = tables(context, columns, number, context.say("candidates_caption"))
    if len(listed) < len(rows):
        blocks.append(context.note("candidates_cut", shown=str(len(listed)), count=str(len(rows))))
    return context.table_lead("candidates_lead", number) + blocks


def _place(least: Scalar | None) -> tuple[bool, float]:
    return least is None, least.si if least else 0.0


def _ratio(context: Context, key: str, row: int, verdict: Verdict | None) -> Inlines:
    text = verdict and verdicts.utilisation_text(verdict, context.labels["decimal_mark"])
    if text and not text.startswith("<"):
        return marked_aside(context, key, "utilisation", row, phrase(text))
    return phrase(text or DASH)


def _governing(context: Context, candidate: Candidate) -> Inlines:
    """The check may stand on another path than the winner's, so it goes by its own words."""
    if candidate.reason:
        step = step_at(context.evaluation.source, candidate.place)
        return context.say("candidate_no_value", step=_step_name(context, step))
    if (verdict := candidate.worst) is None:
        return phrase(DASH)
    statement = verdict.statement
    is_check = isinstance(statement, Check)
    words = words_of(statement.description_in(context.language)) if is_check else ""
    name = phrase(words or context.inline(verdict.condition))
    row = verdict.governing or (
        verdict.row is not None and context.say("row_name", row=str(verdict.row + 1))
    )
    return joined(", ", [name, row or ""])


def _step_name(context: Context, step: sheet.Statement | None) -> Inlines:
    if step is None:
        return phrase(DASH)
    words = words_of(step.description_in(context.language))
    if isinstance(step, Check | sheet.Decision):
        return phrase(words or context.inline(step.condition))
    return joined(" ", [words, InlineMath(own_look(step))])


def candidate_label(selection: Selection, row: int) -> str:
    passed = selection.candidates[row].passed
    if row == selection.chosen:
        return "candidate_chosen" if passed else "candidate_nearest"
    return "candidate_passes" if passed else "candidate_fails"


def runs_blocks(context: Context, use: sheet.Use) -> list[Block]:
    """Of every run: the inputs that differ, the results, and the checks."""
    runs, homes = context.evaluation.runs[use.key], context.runs[use.key]
    names = tuple(phrase(runs.rows.label(n)) for n in range(len(homes)))
    quantities = []
    for key, definition in use.sheet.definitions.items():
        if definition.options.show == "none" and not sheet.is_settable(definition):
            continue
        cells = context.cells(own := Within(use.key, key))
        texts = [home.evaluation.values.text(key) for home in homes]
        cells = cells or tuple(String(text.text) if text else None for text in texts)
        if any(cells) and (len(set(cells)) > 1 or not sheet.is_settable(definition)):
            column = series(context, context.used[use.key].name(key), cells)
            if isinstance(definition, Formula) and context.evaluation.values.vector(own):
                column = marked_column(context, own, column)
            quantities.append(column)
    quantities += _checks_of_runs(context, use.key)
    columns = [Series(context.say("column_run"), names, "left"), *quantities]
    if len(names) <= _MOST_RUNS_ACROSS and len(names) < len(quantities):
        columns = [
            Series(context.say("column_run_quantity"), tuple(q.head for q in quantities), "left")
        ]
        columns += [
            Series(name, tuple(q.cells[n] for q in quantities)) for n, name in enumerate(names)
        ]
    number = context.numbering.rows_of(use)
    caption = context.used[use.key].use_name
    blocks = tables(context, columns, number, context.say("runs_caption", name=caption))
    return context.table_lead("runs_lead", number) + blocks


def _checks_of_runs(context: Context, key: str) -> list[Series]:
    """Each check that has a utilisation or is not met in some run; then the outcome of each run."""
    checks: dict[tuple[str, sheet.Statement], tuple[Context, list[list[Verdict]]]] = {}
    homes, outcomes = context.runs[key], []
    for run, home in enumerate(homes):
        own = {id(v): (at, v) for at, v in home.all_verdicts()}
        for at, v in own.values():
            checks.setdefault((at.path, v.statement), (at, [[] for _ in homes]))[1][run].append(v)
        worst = worst_of(v for _, v in own.values())
        outcomes.append(phrase(verdicts.outcome_words(*own[id(worst)]) if worst else DASH))
    columns = []
    for (_, statement), (at, found) in checks.items():
        cells = tuple(_judged(context, key, n, worst_of(group)) for n, group in enumerate(found))
        if any(not v.passed or _is_rated(v) for group in found for v in group):
            number = None if sheet.is_given(statement) else at.numbering.of(statement)
            name = number or at.description(statement)
            if isinstance(statement, sheet.Definition):
                head = capitalised(at.say("range_name", symbol=at.name(statement.key)))
            else:
                head = joined(" " if number else ": ", [context.say("column_utilisation"), name])
            columns.append(Series(head, cells))
    if not columns and all(statement.options.show == "none" for _, statement in checks):
        return []  # guards that are met are not on the page
    return [*columns, Series(context.say("column_outcome"), tuple(outcomes), "left")]


def _is_rated(verdict: Verdict) -> bool:
    return verdict.statement.options.show != "none" and bool(
        verdicts.utilisation_text(verdict, ".")
    )


def _judged(context: Context, key: str, run: int, verdict: Verdict | None) -> Inlines:
    """Its utilisation, or else its outcome; in bold if it is not met."""
    if verdict is None:
        return phrase(DASH)
    ratio = verdicts.utilisation_text(verdict, context.labels["decimal_mark"])
    if not ratio:
        return phrase(verdicts.outcome_words(context.runs[key][run], verdict))
    cell = phrase(Words(ratio, bold=not verdict.passed))
    is_stored = verdict is context.evaluation.runs[key].worst(run) and not ratio.startswith("<")
    return marked_aside(context, key, "utilisation", run, cell) if is_stored else cell
