"""A formula, a function or a check with its working and its legend (the «где» list)."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import assert_never

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Legend, Paragraph, Step
from calcsheet.document.notation.arrays import is_tabled, shown_array
from calcsheet.document.notation.expressions import EQUALS, mentions
from calcsheet.document.notation.math import Atom, Math, Operator, Space, row, separated
from calcsheet.document.notation.numbers import has_exponent, unit_inline
from calcsheet.document.notation.precision import plain_digits
from calcsheet.document.phrases import IS, NO_BREAK_SPACE, joined, phrase, stopped
from calcsheet.document.steps import verdicts
from calcsheet.document.steps.arrays import array_chain, array_notes, complex_result
from calcsheet.document.steps.equations import (
    chain,
    equation,
    equation_list,
    marked_inline,
    numbered,
)
from calcsheet.document.steps.groups import is_bracketed, is_whole
from calcsheet.document.steps.hidden import hidden_value_notes, is_hidden
from calcsheet.document.steps.indexed import element_blocks, rule_math
from calcsheet.document.steps.naming import function_head, sourced, with_source
from calcsheet.document.steps.quantities import quantity_of
from calcsheet.document.steps.ranges import is_listed
from calcsheet.document.steps.verdicts import reason_notes
from calcsheet.document.substitution.complex_numbers import opened
from calcsheet.document.workings import cited, example_lead, working_blocks
from calcsheet.document.workings.arrays import linear_warning, part_notes
from calcsheet.document.workings.calls import call_blocks
from calcsheet.document.workings.found import found_blocks, found_formula, found_procedure
from calcsheet.document.workings.optimum import optimum_blocks, optimum_caveats, optimum_lead
from calcsheet.document.workings.passes import assumed_notes
from calcsheet.document.workings.solution import (
    equations_math,
    proof_blocks,
    search_blocks,
    unknown_math,
)
from calcsheet.evaluation.builtin import notation_of, scale_of
from calcsheet.evaluation.references import formulas_of
from calcsheet.evaluation.result import Optimum, Solution, Verdict, Working
from calcsheet.evaluation.value import Array, Procedure, Row, Scalar, Table, Text, Vector
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import Formula, Statement, is_given
from calcsheet.syntax.keys import Element, Key, Within, definition_of
from calcsheet.syntax.tree import Call, Expr, Items, Number, String, children, key_of, ungrouped
from calcsheet.units import unit_text

_RESULT_LINE = 17  # characters that surely fit across the result column


class Glossary:
    """Tracks the symbols explained so far, so that each is explained once, where first needed."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._explained: set[Key] = set()
        self._in_view: set[Key] = set()

    def continued(self, context: Context) -> "Glossary":
        """For another run of the same sheet."""
        other = copy(self)
        other._context = context
        return other

    def introduce(self, key: str) -> None:
        self._explained.add(key)

    def list_inputs(self, inputs: Iterable[sheet.Given]) -> None:
        """A table explains an input. In ru and uk, its first use in a later section recalls it."""
        self._in_view.update(given.key for given in inputs)

    def forget(self, keys: list[str]) -> None:
        """The next legend that needs these symbols explains them again."""
        self._explained.difference_update(keys)
        self._in_view.difference_update(keys)

    def start_section(self) -> None:
        if self._context.language != "en":
            self._in_view.clear()

    def explain(self, statement: Statement, expression: Expr) -> list[Block]:
        """The legend of the expression's new symbols, and a note on any new notation."""
        own = sheet.local_names(statement)
        entries: list[tuple[Math, Inlines]] = []
        notes: list[Block] = []
        for node in mentions(expression):
            key = node.function if isinstance(node, Call) else key_of(node)
            if isinstance(node, Call) and node.builtin:
                notes += self._scale_note(statement, node) if scale_of(node) else []
            elif key not in self._explained and key not in own:
                self._explained.add(key)
                is_told = key in self._in_view or is_hidden(self._context, key)
                if not is_told and (meaning := self._meaning(key, statement)):
                    entries.append((self._context.symbol(key), meaning))
        notes = list(dict.fromkeys(notes))
        if not entries:
            return notes
        closed = [(symbol, phrase(meaning, ";")) for symbol, meaning in entries[:-1]]
        closed.append((entries[-1][0], stopped(entries[-1][1])))
        return [Legend(self._context.labels["where"], tuple(closed)), *notes]

    def _meaning(self, key: Key, user: Statement) -> Inlines:
        context, own = self._context.origin(key)
        name, column = definition_of(own), isinstance(own, Within) and own.key
        definition = context.sheet.definitions.get(name)
        if definition is None:
            return ()
        if isinstance(context.evaluation.values.get(name), Row):
            return ()  # its own small table stands above
        if context.evaluation.values.table(name):
            table = context.table_name(name, "_of")
            if not column:
                return context.say("table_meaning", table=table)
            look = InlineMath(context.column_look(Within(name, column)))
            return context.say("column_meaning", name=look, table=table)
        words = context.description(definition)
        if words and not isinstance(definition, sheet.Function):
            unit = unit_inline((user.options.empirical or {}).get(str(key)), context.language)
            words = joined(", ", [words, unit or context.units(own)])
        if context is not self._context:
            words = joined(", ", [words, context.say("quoted", text=context.use_name)])
        if (owner := definition_of(key)) in self._context.runs:  # each run has its own value
            return joined(", ", [words, self._context.table_name(owner)])
        number = context.numbering.of(definition)
        if is_given(definition) or number is None:
            return words
        return joined(", ", [words, context.say("see_formula", number=number)])

    def _scale_note(self, statement: Statement, call: Call) -> list[Block]:
        """t + 273.15 needs a word where the sheet does not show the scale of t."""
        notation, given = self._context.notation_in(statement), ungrouped(call.arguments[0])
        if notation.scale_of(given):
            return []
        note = self._context.say("in_celsius", temperature=InlineMath(notation.math(given)))
        return [Paragraph(note, "note")]


def formula_step(context: Context, glossary: Glossary, formula: Formula) -> Step:
    key = formula.key
    glossary.introduce(key)
    blocks = _lead(context, formula, context.symbol(key), context.units(key))
    match value := context.evaluation.values.own[key]:
        case Vector() | Array() if formula.indices and context.show(formula) != "result":
            blocks += _by_index(context, glossary, formula)
        case Array():
            blocks += _of_arrays(context, glossary, formula)
        case Vector() if is_bracketed(formula, context.evaluation):
            blocks += _of_arrays(context, glossary, formula)
        case Vector():
            blocks += _row_by_row(context, glossary, formula)
        case Scalar() | Text():
            blocks += (_solved if formula.unknowns else _worked)(context, glossary, formula)
        case Table() | Row() | Procedure():
            raise TypeError("see choices.picked_blocks")
        case _:
            assert_never(value)
    if context.show(formula) != "result":
        blocks += _empirical_note(context, formula)
    if context.show(formula) != "full" and (step := context.evaluation.steps.get(key)):
        blocks += [note for working in step.workings for note in linear_warning(context, working)]
    return finished_step(context, formula, blocks)


def _worked(context: Context, glossary: Glossary, formula: Formula) -> list[Block]:
    key, show, evaluation = formula.key, context.show(formula), context.evaluation
    text = evaluation.values.text(key)
    result = String(text.text) if text else context.shown(key)
    if show == "result":
        return numbered(context, formula, chain(context, key, [], result))

    legend = glossary.explain(formula, formula.expression)
    step = evaluation.steps.get(key)
    is_full = show == "full" and step is not None
    substitution = context.substitution(key) if is_full else None
    working = [substitution] if substitution else []
    workings: Sequence[Working] = step.workings if step and is_full else ()
    if step and is_full and step.reasons and step.taken != formula.expression:
        blocks = numbered(context, formula, _defined(context, formula), legend)
        reasons = [verdicts.reason(context, reason) for reason in step.reasons]
        blocks.append(Paragraph(joined(" ", [*reasons, context.say("branch_taken")]), "lead"))
        taken = chain(context, key, [ungrouped(step.taken), *working], result)
        blocks.append(equation(context, taken, "."))
    else:
        whole = chain(context, key, [formula.expression, *working], result)
        whole, workings = cited(context, formula.expression, whole, workings)
        blocks = numbered(context, formula, whole, legend)
        blocks += reason_notes(context, step.reasons if step else ())
    if step and is_full:
        blocks += call_blocks(context, step.worked)
        blocks += part_notes(context, *children(ungrouped(step.worked)))
    return blocks + working_blocks(context, workings)


def _of_arrays(context: Context, glossary: Glossary, formula: Formula) -> list[Block]:
    """A matrix, a complex value, or a vector that is worked out whole."""
    step, show = context.evaluation.steps[formula.key], context.show(formula)
    working, legend, notes = [], [], array_notes(context, formula)
    if formula.key in context.evaluation.replaced:
        notes.append(context.note("array_replaced"))
    if show != "result" and not is_given(formula):
        working, legend = [formula.expression], glossary.explain(formula, formula.expression)
    if working and show == "full":
        numbers = context.substitution(formula.key)
        working += [numbers] if numbers and not step.rows else []
        notes += reason_notes(context, step.reasons)
        if working[1:]:
            notes += call_blocks(context, opened(context.evaluation, step.worked))
        notes += working_blocks(context, step.workings)
    return numbered(context, formula, array_chain(context, formula, working), legend) + notes


def _row_by_row(context: Context, glossary: Glossary, formula: Formula) -> list[Block]:
    """The formula, then its governing row worked out. All the rows follow in a table."""
    key, expression = formula.key, ungrouped(formula.expression)
    symbol, show = context.symbol(key), context.show(formula)
    if show == "result" or key in formula.unknowns[1:]:
        number = context.numbering.rows_of(formula)
        words = Atom(context.labels["rows_see"].format(number=number.text), "words")
        blocks = numbered(context, formula, row(symbol, Space("wide"), words))
        return blocks + assumed_notes(context, formula)
    step = context.evaluation.steps[key].at(sample := context.evaluation.sample(key))
    assert isinstance(sample, Element)
    which = example_lead(context, sample)
    if isinstance(solution := (step.workings or [None])[-1], Solution) and formula.unknowns:
        legend = glossary.explain(formula, Items(solution.equations))
        blocks = numbered(context, formula, equations_math(context, solution), legend)
        blocks += search_blocks(context, formula, solution, which)
        return blocks + proof_blocks(context, formula, solution)
    legend = glossary.explain(formula, expression)
    if isinstance(expression, Call) and (look := notation_of(expression)) and look.form == "range":
        return _evenly_spaced(context, formula, expression, legend)
    blocks = numbered(context, formula, _defined(context, formula), legend)
    if show != "full" or isinstance(expression, Items):
        return blocks
    if is_whole(formula, context.evaluation):
        return blocks + working_blocks(context, step.workings)
    substitution = context.substitution(key)
    working = [ungrouped(step.taken)] if step.taken != formula.expression else []
    working += [substitution] if substitution else []
    first = chain(context, sample, working, context.shown(sample))
    first, workings = cited(context, step.taken, first, step.workings)
    blocks += [Paragraph(which, "lead"), equation(context, first, ".")]
    blocks += call_blocks(context, step.worked) + part_notes(context, step.worked)
    return blocks + reason_notes(context, step.reasons) + working_blocks(context, workings)


def _by_index(context: Context, glossary: Glossary, formula: Formula) -> list[Block]:
    legend = glossary.explain(formula, Items(formulas_of(formula)))
    blocks = numbered(context, formula, rule_math(context, formula), legend)
    if context.show(formula) == "full":
        blocks += element_blocks(context, formula)
    shown = shown_array(context.evaluation, formula.key)
    if shown and not (shown.is_large or is_tabled(shown.array)):
        blocks.append(equation(context, array_chain(context, formula, []), "."))
    return blocks + array_notes(context, formula)


def _evenly_spaced(
    context: Context, formula: Formula, call: Call, legend: list[Block]
) -> list[Block]:
    first, last, typed = call.arguments
    gap = Operator(context.separator, "separator")
    math = context.notation.math
    ends = row(math(first), gap, Atom("…", "upright"), gap, math(last))
    length = Number(str(len(context.evaluation.values.rows(formula.key))))
    count = joined(IS, map(context.inline, dict.fromkeys([typed, length])))
    blocks = numbered(context, formula, row(context.symbol(formula.key), EQUALS, ends), legend)
    return [*blocks, context.note("linspace_note", count=count)]


def _solved(context: Context, glossary: Glossary, formula: Formula) -> list[Block]:
    """Each unknown states its own value. The search comes before the first, the proof last."""
    first = context.evaluation.steps[formula.unknowns[0]]
    optimum, is_first = first.optimum, formula.key == first.formula.key
    *workings, solution = first.workings
    if (show := context.show(first.formula)) == "result":
        is_doubtful = optimum and is_first and (optimum.better or optimum.flat)
        caveats = optimum_caveats(context, formula, optimum) if optimum and is_doubtful else []
        blocks = numbered(context, formula, unknown_math(context, formula.key))
        return blocks + caveats + assumed_notes(context, formula)
    printed = [k for k in formula.unknowns if context.numbering.of(context.sheet.definitions[k])]
    is_exact = isinstance(solution, Solution) and not solution.tolerances
    stated = partial(unknown_math, context, is_worked=is_exact and show == "full")
    if is_first:
        keys = [formula.key, *(key for key in formula.unknowns[1:] if key not in printed)]
        blocks = _search(context, glossary, formula, solution)
        blocks += equation_list(context, [*map(stated, keys)])
    else:
        blocks = numbered(context, formula, stated(formula.key))
        if number := context.numbering.of(first.formula):
            label = "optimum_system" if optimum else "solve_system"
            blocks.append(context.note(label, number=number))
    if printed and formula.key != printed[-1]:
        return blocks
    if optimum:
        blocks += optimum_blocks(context, formula, optimum)
    elif isinstance(solution, Solution):
        blocks += proof_blocks(context, first.formula, solution)
    if show == "full":
        blocks += reason_notes(context, first.reasons) + working_blocks(context, workings)
    return blocks


def _search(context: Context, glossary: Glossary, formula: Formula, found: Working) -> list[Block]:
    """The problem, and how its unknowns were sought."""
    for key in formula.unknowns:
        if not context.meaning(key):
            glossary.introduce(key)
    if isinstance(found, Optimum):
        call = found.call
        legend = glossary.explain(formula, replace(call, arguments=call.arguments[:1]))
        blocks = numbered(context, formula, context.notation.math(call), legend)
        return [*blocks, optimum_lead(context, formula, found)]
    assert isinstance(found, Solution)
    legend = glossary.explain(formula, Items(found.equations))
    blocks = numbered(context, formula, equations_math(context, found), legend)
    return blocks + search_blocks(context, formula, found)


def function_step(context: Context, glossary: Glossary, function: sheet.Function) -> Step:
    notation, head = context.notation_in(function), function_head(context, function)
    glossary.introduce(function.key)
    if found := found_procedure(context, function):
        return _found_step(context, glossary, function, found, head)
    blocks = _lead(context, function, head, unit_inline(function.unit, context.language))
    definition = row(head, EQUALS, notation.math(function.expression))
    legend = glossary.explain(function, function.expression)
    blocks += numbered(context, function, definition, legend)
    return finished_step(context, function, blocks + _empirical_note(context, function))


def _found_step(
    context: Context, glossary: Glossary, function: sheet.Function, found: Procedure, head: Math
) -> Step:
    """The functions of a system share the lead-in of the first."""
    for key in function.together:
        glossary.introduce(key)
    blocks: list[Block] = []
    if function.key == function.together[0]:
        unit = found.origin.like.unit if found.origin else None
        if function.together[1:]:
            comma = Operator(context.separator, "separator")
            head, unit = separated(comma, map(context.symbol, function.together)), None
        blocks += _lead(context, function, head, unit_inline(unit, context.language))
    math, named = found_formula(context, function, found)
    blocks += numbered(context, function, math, glossary.explain(function, named))
    return finished_step(context, function, blocks + found_blocks(context, function, found))


def finished_step(context: Context, statement: Statement, blocks: list[Block]) -> Step:
    """The blocks with the statement's range of validity and, in the iso form, its side columns."""
    blocks = [*blocks, *hidden_value_notes(context, statement)]
    blocks += verdicts.range_notes(context, statement)
    verdict = min(context.verdicts[statement], key=lambda v: v.passed, default=None)
    judge = context
    if worse := _worse_run(context, statement):
        judge, verdict = worse
        opening = context.say("runs_worse", run=verdict.governing or "")
        blocks.append(Paragraph(joined(" ", [opening, verdicts.verdict_sentences(*worse)])))
    anchor = context.numbering.anchor(statement)
    state = verdicts.outcome(verdict) if verdict else None
    reference = context.reference(statement)
    result = _side_result(context, statement, judge, verdict) if context.has_side_columns else ()
    return Step(tuple(blocks), anchor, reference, result, state, quantity_of(context, statement))


def _side_result(
    context: Context, statement: Statement, judge: Context, verdict: Verdict | None
) -> Inlines:
    """`judge` is the context of the verdict."""
    lines: list[Inlines] = []
    if isinstance(statement, Formula) and not is_given(statement):
        lines.append(_result(context, statement))
    if verdict and (
        not (verdict.is_range and verdict.passed) or judge.uncertainties.doubts(verdict)
    ):
        lines.append(phrase(verdicts.outcome_words(judge, verdict)))
    if verdict and (ratio := verdicts.utilisation_text(verdict, context.labels["decimal_mark"])):
        used = judge.judge(verdict.statement, "utilisation_short", value=ratio)
        lines[-1] = joined(", ", [lines[-1], used])
    return joined(sheet.LineBreak(), lines)


def _worse_run(context: Context, statement: Statement) -> tuple[Context, Verdict] | None:
    """Under `each`: another run than the one printed, if it is worse at this check or range."""
    uses = context.outer.runs.values() if context.outer else ()
    homes = next((homes for homes in uses if context in homes), [])
    found = [(home, v) for home in (context, *homes) for v in home.verdicts[statement]]
    found = [(home, v) for home, v in found if is_listed(v)]
    worst = max(found, key=lambda pair: pair[1].severity, default=None)
    return worst if worst and worst[0] is not context else None


def _result(context: Context, formula: Formula) -> Inlines:
    """The narrow column may break the line after the symbol, and before a long unit or ±."""
    key, values = formula.key, context.evaluation.values
    if is_bracketed(formula, context.evaluation) or isinstance(values.get(key), Row | Table):
        return ()  # too wide for the column
    if values.vector(key):
        table = context.say("table_label", number=context.numbering.rows_of(formula))
        return phrase(context.name(key), ": ", table)
    if not values.scalar(key):
        value = complex_result(context, formula, has_unit=True) or context.value(key)
        return context.equated(key, value)
    number = context.shown(key)
    unit = unit_text(number.unit, context.language) if number.unit else ""
    if number.uncertainty and len(plain_digits(number)) > _RESULT_LINE:
        value, spread = (context.number(Number(text)) for text in (number.text, number.uncertainty))
        # In two pieces it takes no mark; the equation beside it has one.
        written_unit = context.stated(key)[1]
        stated = joined(" ", [value, written_unit, phrase("±\u00a0", spread), written_unit])
    elif len(plain_digits(number) + unit) + (2 if has_exponent(number) else 0) > _RESULT_LINE:
        digits, written_unit = context.stated(key, enclosed=True)
        stated = joined(" ", [marked_inline(context, key, digits), written_unit])
    else:
        stated = marked_inline(context, key, context.value(key))
    return context.equated(key, stated)


def _defined(context: Context, formula: Formula) -> Math:
    return row(context.symbol(formula.key), EQUALS, context.notation.math(formula.expression))


def _lead(context: Context, statement: Statement, symbol: Math, unit: Inlines) -> list[Block]:
    """ГОСТ Р 2.105 has the lead-in name the quantity, its symbol and its unit, with no colon."""
    name = context.heading(statement)
    if context.style == "gost" and (name or statement.options.source) and not is_given(statement):
        name, cited = with_source(context, statement, name or context.say("quantity_unnamed"))
        # The unit stays on the line of its symbol.
        words = phrase(name, " ", joined("," + NO_BREAK_SPACE, [InlineMath(symbol), unit]))
        name = joined(", " if unit else " ", [words, cited])
    else:
        name = sourced(context, statement, name)
    return [Paragraph(name, "lead")] if name else []


def _empirical_note(context: Context, statement: Formula | sheet.Function) -> list[Block]:
    if not statement.options.empirical:
        return []
    symbol = context.notation_in(statement).symbol
    operands = [
        context.say(
            "empirical_operand" if unit.factors else "empirical_bare_operand",
            symbol=InlineMath(symbol(key)),
            unit=unit_inline(unit, context.language),
        )
        for key, unit in statement.options.empirical.items()
    ]
    result = unit_inline(statement.unit, context.language)
    label = "empirical_result_note" if result else "empirical_note"
    note = context.say(label, operands=joined(", ", operands), unit=result)
    return [Paragraph(stopped(note), "note")]
