"""What a step read from a table or from a fluid's equations, as a note under its arithmetic."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines, Paragraph, Reference
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import row
from calcsheet.document.notation.numbers import Cell
from calcsheet.document.notation.symbols import symbol_math
from calcsheet.document.phrases import (
    IS,
    NO_BREAK_SPACE,
    Piece,
    joined,
    phrase,
    stopped,
    with_aside,
)
from calcsheet.document.steps.groups import is_bracketed
from calcsheet.document.substitution import substitute_part
from calcsheet.evaluation.builtin import notation_of
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.value import Scalar
from calcsheet.functions.fitting import SplineReading
from calcsheet.functions.fluids.coolprop import TRANSPORT
from calcsheet.functions.fluids.fluid import FluidReading
from calcsheet.functions.fluids.water import WaterReading
from calcsheet.functions.tables import GridReading, TableReading
from calcsheet.sheet.model import Column, DataTable, Formula, is_given
from calcsheet.syntax.keys import Element, Key, Within, definition_of
from calcsheet.syntax.names import NAME, name_key
from calcsheet.syntax.tree import Call, Expr, Number, String, key_of, ungrouped

# Titles are cited in their own language.
_IF97 = (
    "IAPWS R7-97(2012). Revised Release on the IAPWS Industrial Formulation 1997 "
    "for the Thermodynamic Properties of Water and Steam."
)
_VISCOSITY = (
    "IAPWS R12-08. Release on the IAPWS Formulation 2008 "
    "for the Viscosity of Ordinary Water Substance."
)
_CONDUCTIVITY = (
    "IAPWS R15-11. Release on the IAPWS Formulation 2011 "
    "for the Thermal Conductivity of Ordinary Water Substance."
)
_COOLPROP = (
    "Bell I. H., Wronski J., Quoilin S., Lemort V. Pure and Pseudo-pure Fluid Thermophysical "
    "Property Evaluation and the Open-Source Thermophysical Property Library CoolProp. "
    "Industrial & Engineering Chemistry Research, 2014, 53(6), 2498–2508."
)
_RELEASES = {
    "μ": (_VISCOSITY,),
    "ν": (_VISCOSITY,),
    "k": (_CONDUCTIVITY,),
    "Pr": (_VISCOSITY, _CONDUCTIVITY),
}
_LABELS = {"ρ": "rho", "μ": "mu", "ν": "nu"}


def table_blocks(context: Context, working: TableReading) -> list[Block]:
    searched, first = working.columns[0], working.rows[0]
    readings = [_reading(context, working, index, named=index == first) for index in working.rows]
    both = _both(context, readings)
    if isinstance(working, SplineReading) and working.rows[1:]:
        return [_note(context.say("spline_between"), both)]
    owners = set(map(definition_of, working.columns))
    label = "reading_between" if working.rows[1:] else "rows_exact"
    if len(owners) == 1 and context.evaluation.values.column(searched) is not None:
        return [_note(_lead(context, label, owners.pop()), both)]
    return [_note(with_aside(context.say(label), table_read(context, working.call)), both)]


def _both(context: Context, parts: list[Inlines]) -> Inlines:
    return joined(f" {context.labels['word_and']} ", parts)


def table_read(context: Context, call: Call) -> Inlines:
    """The name of the table that shows what interp, interp2 or lookup reads, if one does."""
    look = notation_of(call)
    if not (look and look.form in ("column", "grid")):
        return ()
    searched, read = map(key_of, call.arguments[-2:])
    # A column that is read against computed values is found by their table too.
    keys = [searched, read] if look.form == "column" and isinstance(read, Within) else [read]
    names = [_table_of(context, key) for key in keys if key]
    return joined(", ", dict.fromkeys(names)) if read and names[-1] else ()


def _table_of(context: Context, key: Key) -> Inlines:
    values = context.evaluation.values
    if values.table(owner := key.owner if isinstance(key, Within) else key):
        return context.table_name(owner)
    if context.outer and (passed := context.passed_as(key)):
        return table_holding(context.outer, passed) or _table_of(context.outer, passed)
    step = context.evaluation.steps.get(str(key))
    if step and step.rows and (number := context.numbering.table_of(step.formula)):
        is_table = number != context.numbering.of(step.formula)
        return context.say("table_numbered", number=number) if is_table else ()
    return ()


def table_holding(caller: Context, passed: Key) -> Inlines:
    """The table of results in which a vector that is passed whole is printed, if there is one."""
    home, own = caller.origin(passed)
    values = home.evaluation.values
    if not (vector := values.vector(own)):
        return ()
    tabled = [
        key
        for key, formula in home.sheet.definitions.items()
        if isinstance(formula, Formula)
        and (rows := values.vector(key))
        and rows.sets == vector.sets
        and home.numbering.of(formula)
        and not (is_given(formula) or is_bracketed(formula, home.evaluation))
    ]
    if own in tabled:
        return home.table_name(own)
    # A table of results starts with the first column of the table that its rows come from.
    alias = home.sheet.definitions.get(definition_of(own))
    column = key_of(alias.expression) if isinstance(alias, Formula) else own
    source = isinstance(column, Within) and values.table(column.owner)
    is_first = source and column == Within(source.source.key, source.source.columns[0].key)
    return home.table_name(tabled[0]) if tabled and is_first else ()


def where_read(context: Context, workings: Iterable[Working]) -> Inlines:
    """From Table 2 at 150 °C: for a step whose arithmetic is not shown."""
    found = []
    for working in (each for each in workings if isinstance(each, TableReading | GridReading)):
        words = context.say("steps_read")
        if (table := table_read(context, working.call)) and isinstance(end := table[-1], Reference):
            is_source = end.anchor.startswith("source-")
            label = "table_from" if is_source else "steps_read_numbered"
            words = context.say(label, number=end, source=end)
        at = ungrouped(working.at) if isinstance(working, TableReading) else None
        if at and context.evaluation.values.scalar(key_of(at)):
            at = context.shown(key_of(at))
        if isinstance(at, Number):
            words = context.say("reading_at", value=words, place=context.number(at))
        found.append(words)
    return joined("; ", dict.fromkeys(found))


def row_name(context: Context, working: TableReading) -> Inlines:
    """S = 35 mm², or “20K”"""
    return cell_stated(context, working.columns[0], working.rows[0])


def cell_stated(context: Context, key: Key, index: int) -> Inlines:
    name, cell = _entry(context, key, index)
    if isinstance(cell, String):
        return context.say("quoted", text=cell.text)
    return phrase(name, IS, _cell(context, cell))


def column_name(context: Context, key: Key) -> Inlines:
    return phrase(_entry(context, key, 0)[0])


def _reading(context: Context, working: TableReading, index: int, *, named: bool) -> Inlines:
    """λ = 0.0313 W/(m·K) at t = 100 °C"""

    def stated(name: Piece, cell: Cell) -> Inlines:
        return joined(IS, [name if named else "", _cell(context, cell)])

    name, cell = _entry(context, working.columns[0], index)
    value = stated(*_entry(context, working.columns[-1], index))
    if isinstance(cell, String):
        return context.say("reading_for", value=value, text=cell.text)
    return context.say("reading_at", value=value, place=stated(name, cell))


def _entry(context: Context, key: Key, index: int) -> tuple[Piece, Cell]:
    if column := context.evaluation.values.column(key):
        return _name(column), context.cells(key)[index]
    return context.name(key), context.shown(Element(key, index))


def grid_blocks(context: Context, working: GridReading) -> list[Block]:
    own = context.evaluation.values.table(working.table)
    assert own
    table = replace(own.source, key=working.table)
    side, used = table.columns[0], [table.columns[index] for index in working.columns]
    readings = []
    for column, index in product(used, working.rows):
        down = phrase(_name(side), IS, _cell(context, side.cells[index]))
        across = column_position(context, table, column)
        place = _both(context, [down, across])
        value_read = _cell(context, column.cells[index])
        readings.append(context.say("reading_at", value=value_read, place=place))
    label = "reading_between" if readings[1:] else "cells_exact"
    if working.stages:  # their arithmetic has the same cells
        readings = []
    for column, (worked, value) in zip(used, working.stages, strict=False):
        result = context.rounded(value)
        numbers = substitute_part(context.evaluation, worked, value, context.mode)
        math = row(context.notation.math(numbers), EQUALS, context.notation.math(result))
        across = column_position(context, table, column)
        readings.append(context.say("reading_at", value=InlineMath(math), place=across))
    return [_note(_lead(context, label, table.key), joined("; ", readings))]


def _lead(context: Context, label: str, table: str) -> Inlines:
    if label.endswith("_between"):
        return phrase(context.say(label), " ", context.table_name(table, "_by"))
    return with_aside(context.say(label), context.table_name(table))


def column_position(context: Context, table: DataTable, column: Column) -> Inlines:
    """s = 20 mm"""
    assert column.position is not None
    return joined(IS, [typed_name(table.across), context.number(column.position)])


def typed_name(typed: str) -> Inlines:
    """A symbol if the text is a name, else words."""
    return (InlineMath(symbol_math(name_key(typed))),) if NAME.fullmatch(typed) else phrase(typed)


def _name(column: Column) -> Piece:
    """A symbol for numbers, and words for texts."""
    has_texts = not column.unit and any(isinstance(cell, String) for cell in column.cells)
    is_symbol = NAME.fullmatch(column.name) and not has_texts
    return InlineMath(symbol_math(column.key)) if is_symbol else column.header


def _cell(context: Context, cell: Cell) -> Inlines:
    assert cell is not None  # a missing cell that is used is an error
    return phrase(cell.text) if isinstance(cell, String) else context.number(cell)


def _note(lead: Inlines, readings: Inlines) -> Paragraph:
    return Paragraph(stopped(phrase(lead, ": ", readings)), "note")


def _state(context: Context, working: WaterReading | FluidReading) -> Inlines:
    equals = f"{NO_BREAK_SPACE}={NO_BREAK_SPACE}"
    state = [
        phrase(InlineMath(symbol_math(key)), equals, _state_operand(context, worked, value))
        for key, worked, value in working.given
    ]
    return _both(context, state)


def _is_result(context: Context, working: WaterReading | FluidReading) -> bool:
    return any(s.formula.expression is working.call for s in context.evaluation.steps.values())


def fluid_blocks(context: Context, working: FluidReading) -> list[Block]:
    if working.table:
        fluid = context.say("fluid_mixture", table=context.table_name(working.table))
    else:
        fluid = context.say("fluid_named", name=working.fluid)
    source = context.say(
        "fluid_source",
        property=context.labels[property_label(working.name)],
        fluid=fluid,
        phase=context.labels[f"fluid_phase_{working.phase}"],
        state=_state(context, working),
        sources=fluid_source(context),
    )
    value = context.amount(working.value)
    sentences = [stopped(source if _is_result(context, working) else phrase(source, ": ", value))]
    if working.table and working.name in TRANSPORT:
        sentences.append(context.say("fluid_mixing_rule"))
    return [Paragraph(joined(" ", sentences), "note")]


def fluid_source(context: Context) -> Inlines:
    return phrase(context.cite(_COOLPROP))


def water_blocks(context: Context, working: WaterReading) -> list[Block]:
    sentence = context.say(
        "water_source" if _is_result(context, working) else "water_reading",
        property=context.labels[property_label(working.name)],
        phase=context.labels[f"water_phase_{working.phase or 'any'}"],
        state=_state(context, working),
        sources=joined(", ", water_sources(context, working)),
        value=context.amount(working.value),
    )
    return [Paragraph(stopped(sentence), "note")]


def water_sources(context: Context, working: WaterReading) -> list[Inlines]:
    return [phrase(context.cite(title)) for title in (_IF97, *_RELEASES.get(working.name, ()))]


def property_label(name: str) -> str:
    return "fluid_Z" if name == "Z" else f"water_{_LABELS.get(name, name)}"


def _state_operand(context: Context, worked: Expr, value: Scalar) -> Inlines:
    """An operand keeps the digits with which the reader has met it."""
    operand = ungrouped(worked)
    if isinstance(operand, Number):
        return context.number(operand)
    if context.evaluation.values.scalar(key_of(operand)):
        return context.number(context.shown(key_of(operand)))
    return context.amount(value)
