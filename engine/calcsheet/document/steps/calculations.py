"""A sheet's statements as blocks: its inputs, its steps, and the sheets it uses in their place."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import assert_never

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Equation, Inlines, Paragraph, Step
from calcsheet.document.notation.precision import UNKNOWN
from calcsheet.document.phrases import joined, phrase, stopped
from calcsheet.document.steps.arrays import array_table
from calcsheet.document.steps.checks import check_step, decision_step
from calcsheet.document.steps.choices import picked_blocks
from calcsheet.document.steps.data_tables import data_table_blocks, rows_blocks
from calcsheet.document.steps.equations import marked_inline
from calcsheet.document.steps.groups import Inputs, Lookups, Picked, Run, Vectors, row_read, runs
from calcsheet.document.steps.naming import with_source
from calcsheet.document.steps.quantities import given_in_line, quantity_cells, quantity_table, star
from calcsheet.document.steps.statements import Glossary, finished_step, formula_step, function_step
from calcsheet.document.steps.uses import shadowed, use_blocks
from calcsheet.document.steps.verdicts import range_notes
from calcsheet.document.workings.readings import column_name, row_name
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import DataTable, Formula, Statement
from calcsheet.syntax.keys import definition_of, split
from calcsheet.syntax.tree import Number


def calculation_blocks(
    context: Context, glossary: Glossary, statements: Iterable[Statement]
) -> list[Block]:
    blocks: list[Block] = []
    for run in runs(statements, context.evaluation):
        match run:
            case Inputs():
                blocks += input_blocks(context, run)
                glossary.list_inputs(run.statements)
            case Vectors():
                blocks += [formula_step(context, glossary, each) for each in run.statements]
                blocks += rows_blocks(context, run)
            case Lookups():
                blocks += lookup_blocks(context, run)
                glossary.list_inputs(run.statements)
            case Picked():
                blocks += picked_blocks(context, run)
                glossary.introduce(run.formula.key)
            case sheet.Decision():
                blocks.append(decision_step(context, run))
            case Formula():
                blocks.append(formula_step(context, glossary, run))
                blocks += array_table(context, run)
            case sheet.Function():
                blocks.append(function_step(context, glossary, run))
            case sheet.Check():
                blocks.append(check_step(context, glossary, run))
            case DataTable():
                blocks += data_table_blocks(context, run)
            case sheet.Use():
                blocks += use_blocks(context, run, calculation_blocks)
                glossary.forget(shadowed(context, run))
            case _:
                assert_never(run)
        blocks += _uncertainty_notes(context, run)
    return _with_commas(blocks)


def _with_commas(blocks: list[Block]) -> list[Block]:
    """ГОСТ Р 2.105 puts a comma between formulas that have no text between them."""
    for index, (step, following) in enumerate(pairwise(blocks)):
        if isinstance(step, Step) and isinstance(following, Step):
            *others, last = step.blocks
            is_bare = isinstance(following.blocks[0], Equation)
            if is_bare and isinstance(last, Equation) and last.number and last.punctuation == ".":
                blocks[index] = replace(step, blocks=(*others, replace(last, punctuation=",")))
    return blocks


def _uncertainty_notes(context: Context, run: Run) -> list[Block]:
    """What ± means, and what ± ? means, each where the reader first meets it."""
    if not context.uncertainties.is_stated or isinstance(
        run, sheet.Function | sheet.Check | sheet.Decision | DataTable | Picked
    ):
        return []
    if isinstance(run, sheet.Use):
        home = context.used[run.key]
        keys = [*home.evaluation.inputs]
    else:
        home = context
        keys = [run.key] if isinstance(run, Formula) else [s.key for s in run.statements]
    cells = [
        cell
        for key in keys
        if not (home.evaluation.values.text(key) or home.evaluation.values.array(key))
        for cell in home.cells(key) or (home.shown(key),)
    ]
    spreads = {cell.uncertainty for cell in cells if isinstance(cell, Number)} - {""}
    due = {"uncertainty_meaning": bool(spreads), "uncertainty_unknown": UNKNOWN in spreads}
    labels = [label for label, is_due in due.items() if is_due and label not in context.said]
    context.said.update(labels)
    return [context.note(label) for label in labels]


def input_blocks(context: Context, inputs: Inputs) -> list[Block]:
    run = inputs.statements
    number = context.numbering.of(run[0])
    if number:
        rows = {
            s: (*quantity_cells(context, s, star(context, s)), context.source(s), ()) for s in run
        }
        blocks = context.table_lead("inputs_lead", number)
        blocks.append(quantity_table(context, rows, number, context.say("inputs_caption")))
    else:
        blocks = [_line(context, statement) for statement in run]
    if any(statement.key in context.evaluation.replaced for statement in run):
        blocks.append(context.note("replaced_note"))
    if number:
        blocks += [note for statement in run for note in range_notes(context, statement)]
    return blocks


def _line(context: Context, statement: sheet.Given) -> Block:
    name, cited = with_source(context, statement, context.heading(statement))
    text = phrase(given_in_line(context, statement, name), star(context, statement))
    text = joined(" ", [text, cited])
    text = stopped(text) if context.style == "gost" else text
    return finished_step(context, statement, [Paragraph(text)])


def lookup_blocks(context: Context, run: Lookups) -> list[Block]:
    readings = {f: r for f in run.statements if (r := row_read(f, context.evaluation))}
    columns = {formula: reading.columns[-1] for formula, reading in readings.items()}
    # A checker must see a value that comes from a column of another name.
    is_renamed = any(f.key != split(key)[1] or f.options.symbol for f, key in columns.items())
    rows: dict[sheet.Given, tuple[Inlines, ...]] = {}
    for formula, column in columns.items():
        name, symbol, value, unit = quantity_cells(context, formula)
        source = context.source(formula)
        if not context.evaluation.values.text(formula.key):
            value = marked_inline(context, formula.key, value)
        origin = column_name(context, column) if is_renamed else ()
        rows[formula] = (name, symbol, value, unit, source, origin)
    first = run.statements[0]
    table = context.table_name(definition_of(columns[first]))
    caption = context.say("lookups_caption", row=row_name(context, readings[first]), table=table)
    number = context.numbering.rows_of(first)
    lead = context.table_lead("lookups_lead", number)
    return [*lead, quantity_table(context, rows, number, caption)]
