"""The passes of `iterate` as a handbook prints them: assumed, worked out, and their difference."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph
from calcsheet.document.notation.numbers import Cell
from calcsheet.document.notation.precision import (
    ALL_DIGITS,
    last_digit,
    last_place,
    rounded_number,
    shown_value,
)
from calcsheet.document.phrases import IS, NO_BREAK_SPACE, joined, phrase, stopped
from calcsheet.document.steps.data_tables import Series, series, tables, with_equal_decimals
from calcsheet.document.substitution.operands import signed_number
from calcsheet.evaluation.result import Solution
from calcsheet.evaluation.value import Scalar
from calcsheet.functions.rounding import ABS
from calcsheet.numerics.iteration import is_within
from calcsheet.sheet.model import Formula, Options
from calcsheet.syntax.tree import Call, Expr, Number, String, Terms, key_of

_EXTRA_DIGITS = 2  # so that the passes are seen to settle
_FIRST_PASSES, _LAST_PASSES = 8, 3
_TOLERANCE_DIGITS = 6
_GAP = String("…")


class _Pass(NamedTuple):
    """One unknown in one pass. The change is that of the printed figures."""

    assumed: Number
    obtained: Number
    change: Number


def _kept(count: int) -> list[int | None]:
    """The passes that a table shows; None stands for those left out."""
    kept: list[int | None] = [*range(count)]
    if count > _FIRST_PASSES + _LAST_PASSES + 1:
        kept[_FIRST_PASSES:-_LAST_PASSES] = [None]
    return kept


def stated_tolerances(context: Context, solution: Solution) -> Inlines:
    return context.listed(context.number(_tolerance(value)) for value in solution.tolerances)


def assumed_sentence(context: Context, formula: Formula, solution: Solution) -> Inlines:
    last = [passes[-1].assumed for passes in _printed(context, formula, solution)]
    return context.say("passes_assumed", values=_named(context, formula, last))


def compared_sentence(context: Context, formula: Formula, solution: Solution) -> Inlines:
    last = [passes[-1] for passes in _printed(context, formula, solution)]
    comparisons = []
    for (assumed, obtained, change), tolerance in zip(last, solution.tolerances, strict=True):
        less = signed_number(assumed.text, None, False)
        gap = Terms(signed_number(obtained.text, None, True), (("-", less),))
        size = context.inline(Call("abs", (gap,), builtin=ABS))
        limit = context.number(_tolerance(tolerance))
        comparisons.append(phrase(size, IS, context.number(change), f"{NO_BREAK_SPACE}< ", limit))
    values = _named(context, formula, [each.obtained for each in last])
    return context.say("passes_compared", values=values, comparisons=joined("; ", comparisons))


def assumed_notes(context: Context, formula: Formula) -> list[Block]:
    """Under a bare result: what the loop's steps were worked for. Rows have it in their table."""
    step = context.evaluation.steps[formula.key]
    solution = step.workings[-1] if formula.options.tolerance and step.workings else None
    if not isinstance(solution, Solution) or step.rows:
        return []
    return [Paragraph(assumed_sentence(context, formula, solution), "note")]


def passes_table(context: Context, formula: Formula, solution: Solution) -> list[Block]:
    printed = _printed(context, formula, solution)
    count = len(printed[0])
    if not solution.tolerances:  # once the digits have settled, further passes only repeat them
        moving = (n for passes in printed for n, p in enumerate(passes) if float(p.change.text))
        count = min(count, max(moving, default=0) + 2)
    kept = _kept(count)
    columns = [_pass_numbers(context, kept, 1)]

    def add(head: Inlines, cells: Sequence[Cell]) -> None:
        columns.append(series(context, head, [_GAP if n is None else cells[n] for n in kept]))

    for key, passes in zip(formula.unknowns, printed, strict=True):
        add(context.say("column_assumed", name=context.name(key)), [p.assumed for p in passes])
    for index, name in enumerate(formula.options.passes):
        watched = [values[index] for values in solution.watched]
        add(context.name(key_of(name)), _watched(context, name, watched))
    for key, passes in zip(formula.unknowns, printed, strict=True):
        add(context.say("column_obtained", name=context.name(key)), [p.obtained for p in passes])
        add(context.say("column_change"), [p.change for p in passes])
    return _centred(context, columns)


def values_by_pass(context: Context, keys: tuple[str, ...], solution: Solution) -> list[Block]:
    """Only the unknowns, from the guess on."""
    digits = context.digits + _EXTRA_DIGITS
    passes = [[shown_value(value, digits) for value in values] for values in solution.passes]
    figures = [[float(number.text) for number in numbers] for numbers in passes]
    # Once the printed digits have settled, the further passes would only repeat them.
    kept = _kept(min(len(passes), figures.index(figures[-1]) + 2))
    columns = [_pass_numbers(context, kept, 0)]
    for index, key in enumerate(keys):
        cells: list[Cell] = [_GAP if n is None else passes[n][index] for n in kept]
        values = [None if n is None else solution.passes[n][index] for n in kept]
        columns.append(series(context, context.name(key), with_equal_decimals(cells, values)))
    if keys[1:]:
        return _centred(context, columns)
    # A line of figures says as much as a page-wide table of one column.
    note = context.say("passes_listed", name=columns[1].head, values=joined("; ", columns[1].cells))
    return [Paragraph(stopped(note), "note")]


def _pass_numbers(context: Context, kept: list[int | None], first: int) -> Series:
    numbers: list[Cell] = [_GAP if n is None else Number(str(first + n)) for n in kept]
    return series(context, context.say("column_pass"), numbers)


def _centred(context: Context, columns: list[Series]) -> list[Block]:
    return tables(context, [replace(column, alignment="center") for column in columns])


def _watched(context: Context, name: Expr, values: list[Scalar | None]) -> list[Cell]:
    """In the unit and with the digits of the step itself."""
    home, key = context.origin(key_of(name))
    definition = home.sheet.definitions.get(str(key))
    options = definition.options if definition else Options()
    like = next(filter(None, reversed(values)), None)
    alike = [
        replace(v, unit=like.unit, typed="")
        if v and like and v.unit.dimension == like.unit.dimension
        else v
        for v in values
    ]
    cells = [rounded_number(v, options, context.digits) if v else None for v in alike]
    is_set = options.digits or options.decimals is not None
    return list(cells if is_set else with_equal_decimals(cells, alike))


def _printed(context: Context, formula: Formula, solution: Solution) -> list[list[_Pass]]:
    """Of each unknown, with enough decimals that each change reads as it compares."""
    found = []
    digits = context.digits + (0 if solution.tolerances else _EXTRA_DIGITS)
    for index, key in enumerate(formula.unknowns):
        values = [each[index] for each in solution.passes]
        size = max(abs(value.shown) for value in values[-2:]) or 1.0
        place = last_place(size, context.sheet.definitions[key].options, digits)
        least = max(0, -round(math.log10(place)))
        for decimals in range(least, least + ALL_DIGITS):
            numbers = [rounded_number(v, Options(decimals=decimals), digits) for v in values]
            passes = [_Pass(a, b, _change(a, b)) for a, b in pairwise(numbers)]
            if not solution.tolerances or _reads_true(passes, values, solution.tolerances[index]):
                break
        found.append(passes)
    return found


def _reads_true(passes: list[_Pass], values: list[Scalar], tolerance: Scalar) -> bool:
    limit = Decimal(_tolerance(tolerance).text)
    return 10 ** Decimal(last_digit(passes[-1].obtained.text)) < limit and all(
        (Decimal(each.change.text) < limit) == is_within(old.si, new.si, tolerance.si)
        for each, (old, new) in zip(passes, pairwise(values), strict=True)
    )


def _change(assumed: Number, obtained: Number) -> Number:
    size = abs(Decimal(obtained.text) - Decimal(assumed.text))
    return Number(f"{size:f}", assumed.unit and assumed.unit.as_difference())


def _tolerance(value: Scalar) -> Number:
    number = shown_value(value, _TOLERANCE_DIGITS)
    return replace(number, text=f"{Decimal(number.text).normalize():f}")


def _named(context: Context, formula: Formula, numbers: list[Number]) -> Inlines:
    return context.listed(map(context.equated, formula.unknowns, map(context.number, numbers)))
