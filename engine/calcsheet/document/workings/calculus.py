"""The symbolic result of an integral, a sum or a derivative, or the word that it is numerical."""

from dataclasses import replace

from calcsheet.analysis.symbolic.closed_forms import Form, is_named, symbolic_form
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph
from calcsheet.document.notation.expressions import EQUALS, equalities
from calcsheet.document.notation.math import Fenced, Math, Scripts, row
from calcsheet.document.notation.numbers import unit_inline
from calcsheet.document.notation.precision import last_place, rounded_number
from calcsheet.document.phrases import joined, phrase, stopped
from calcsheet.document.steps.equations import equation
from calcsheet.document.substitution import bracketed, substitution
from calcsheet.document.substitution.operands import signed_number
from calcsheet.document.workings.readings import fluid_source, water_sources
from calcsheet.evaluation.marks import unmarked
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.value import POINT, Scalar
from calcsheet.functions.calculus import operators
from calcsheet.functions.calculus.extremes import Extremum
from calcsheet.functions.calculus.operators import Calculus
from calcsheet.functions.fluids.fluid import FluidReading
from calcsheet.functions.fluids.water import WaterReading
from calcsheet.functions.tables import GridReading, TableReading
from calcsheet.sheet.model import Formula, Options
from calcsheet.syntax.keys import Within
from calcsheet.syntax.tree import Expr, Items, Name, Number, keys_in, ungrouped, with_operands

_KINDS = {
    operators.Integration: "integral",
    operators.Summation: "sum",
    operators.Differentiation: "derivative",
}


def calculus_blocks(context: Context, working: Calculus) -> list[Block]:
    notes = _notes(context, working)
    if isinstance(working, Extremum):
        return [Paragraph(joined(" ", [*_extreme(context, working), *notes]), "note")]
    if isinstance(working, operators.Summation) and working.count <= operators.MOST_WRITTEN_TERMS:
        return [Paragraph(joined(" ", notes), "note")] if notes else []
    kind = _KINDS[type(working)]
    count = str(working.count) if isinstance(working, operators.Summation) else ""
    formula, value = _result(context, working)
    options, digits = formula.options if formula else Options(), context.digits
    result = rounded_number(value, options, digits)
    form = symbolic_form(context.evaluation, working)
    sides = [context.notation.math(working.call)]
    if working.value.kind is POINT:
        mean = context.number(result)
        notes.append(stopped(context.say("calculus_mean", value=mean)))
        return [Paragraph(joined(" ", notes), "note")]
    if form and form.scale and form.scale.factors:
        variable, unit = context.name(working.variable), unit_inline(form.scale, context.language)
        notes.append(stopped(context.say("calculus_scale", variable=variable, unit=unit)))
    if form and form.is_absolute:
        notes.append(context.say("calculus_absolute"))
    if form:
        place = last_place(value.shown, options, digits)
        worked = bracketed(form.worked)
        numbers = substitution(context.evaluation, worked, result, value.unit, place, context.mode)
        sides = _sides(context, working, form, numbers)
    lead = context.say(f"calculus_{kind}_{'symbolic' if form else 'numerical'}", count=count)
    if formula and not form:  # the formula above says the rest
        return [Paragraph(joined(" ", [stopped(lead), *notes]), "note")]
    chain = equation(context, equalities([*sides, context.notation.math(result)]), ".")
    return [Paragraph(joined(" ", [*notes, phrase(lead, ":")]), "lead"), chain]


def _extreme(context: Context, working: Extremum) -> list[Inlines]:
    formula, value = (None, working.value) if working.place_key else _result(context, working)
    number = rounded_number(value, formula.options if formula else Options(), context.digits)
    found = context.say(
        "extreme_greatest" if working.sign > 0 else "extreme_least",
        value=context.number(number),
        variable=context.name(working.variable),
        place=context.amount(working.place),
    )
    site = () if working.site == "inside" else context.say(f"extreme_at_{working.site}")
    return [stopped(joined(", ", [found, site])), context.say("extreme_tested")]


def _sides(context: Context, working: Calculus, form: Form, numbers: Expr) -> list[Math]:
    def math(tree: Expr) -> Math:
        nameless = {key: context.shown(key) for key in keys_in(tree) if not is_named(key)}
        shown = {key: signed_number(n.text, n.unit) for key, n in nameless.items()}
        return context.notation.math(bracketed(unmarked(with_operands(tree, shown))))

    variable = Name(working.variable)
    span = variable if working.points == (variable,) else Items((variable, *working.points))
    order = [Number(str(working.order))] if isinstance(working, operators.Differentiation) else []
    order = order[: len(working.call.arguments) - 2]
    question = math(replace(working.call, arguments=(form.body, span, *order)))
    answer = math(form.result)
    if isinstance(working, operators.Integration):
        answer = Scripts(Fenced("[", answer, "]"), *map(math, working.points))
    elif isinstance(working, operators.Differentiation) and span != variable:
        at = row(math(variable), EQUALS, math(working.points[0]))
        answer = Scripts(Fenced("[", answer, "]"), at)
    return [question, answer, *([] if isinstance(numbers, Number) else [math(numbers)])]


def _result(context: Context, working: Calculus) -> tuple[Formula | None, Scalar]:
    """A formula that is this call and nothing else has the unit and the digits to show."""
    evaluation = context.evaluation
    for key, step in evaluation.steps.items():
        if ungrouped(step.formula.expression) is working.call and step.is_number:
            value = evaluation.values[evaluation.sample(key)]
            if value.si == working.value.si:
                return step.formula, value
    return None, working.value


def _notes(context: Context, working: Calculus) -> list[Inlines]:
    variable = context.name(working.variable)
    notes = []
    if working.through:
        steps = context.names(working.through)
        label = "calculus_through_steps" if working.through[1:] else "calculus_through_step"
        notes.append(context.say(label, steps=steps, variable=variable))
    sources = dict.fromkeys(s for inner in working.inner for s in _sources(context, inner))
    if sources:
        notes.append(context.say("calculus_data", sources=joined(", ", sources), variable=variable))
    return notes


def _sources(context: Context, working: Working) -> list[Inlines]:
    if isinstance(working, Calculus):
        return [source for inner in working.inner for source in _sources(context, inner)]
    if isinstance(working, WaterReading):
        return water_sources(context, working)
    if isinstance(working, FluidReading):
        return [fluid_source(context)]
    if isinstance(working, GridReading):
        return [context.table_name(working.table)]
    if isinstance(working, TableReading) and isinstance(working.columns[-1], Within):
        return [context.table_name(working.columns[-1].owner)]
    return []
