"""Works out one formula or one check, from a trace where one holds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from calcsheet import budget
from calcsheet.errors import SheetError, error_at
from calcsheet.evaluation import arrays
from calcsheet.evaluation.arithmetic import Numbers
from calcsheet.evaluation.context import Frame, RowLoop, Rows
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.replay import Compiler, Trace, Traces, scalar_recipe, test_recipe
from calcsheet.evaluation.result import Step, Verdict
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck.checker import (
    Checker,
    in_words,
    not_a_number,
    refuse_dropped_unit,
)
from calcsheet.evaluation.typecheck.results import (
    refuse_unknown_temperature,
    typed_value,
    unit_by_size,
    worked_value,
)
from calcsheet.evaluation.value import Row, Scalar, Table, Text, Value, Vector, row_label
from calcsheet.sheet.model import Definition, Formula, Statement
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Expr
from calcsheet.units import DIMENSIONLESS, ONE, TEMPERATURE

NO_NUMBER = Scalar(0.0, ONE)  # in place of a text, a table, a row or an array


class Formulas:
    """Serves every evaluation of one sheet."""

    def __init__(self, is_rerun: bool) -> None:
        self._traces = Traces(is_rerun)

    def work_out(
        self,
        formula: Formula,
        scope: Scope,
        definitions: Mapping[str, Definition],
        held: RowLoop | None = None,
    ) -> tuple[Step, list[Verdict]]:
        """Puts the value in the scope. The verdicts are the ranges of the functions it calls.

        With a `held` row, it is the value of that row alone.
        """
        key = formula, held and held.row
        if replayed := self._traces.replay(key, scope):
            scope.set(formula.key, replayed[0])
            return replayed[1], []
        expansion = Expansion(scope, definitions, formula.key, start=held)
        rows = expansion.each_row(
            lambda: expansion.body(formula, {}),
            lambda worked: _row_value(formula, worked, expansion),
            scalar_recipe,
        )
        first, value = rows.expanded[0], rows.results[0]
        step, notes = Step.of(formula, first), expansion.notes
        if (array := array_of(formula, rows, expansion)) is not None:
            scope.set(formula.key, array)
            step = replace(
                step, is_number=False, rows=tuple(rows.expanded) * isinstance(array, Vector)
            )
        elif rows.is_vector:
            scope.set(formula.key, vector_of(formula, rows, scope))
            step = replace(step, rows=tuple(rows.expanded))
        elif other := _other_than_a_number(first.worked, scope):
            if formula.unit and not isinstance(other, Text):
                raise not_a_number(formula.expression)
            scope.set(formula.key, other)
            step = replace(step, is_number=False)
        else:
            if notes.fits_other_scopes:
                recipe = scalar_recipe if formula.unit else partial(_sized_recipe, formula)
                self._traces.keep(
                    key, lambda: Trace(replace(first, row_loop=-1), notes, value, recipe), step
                )
            scope.set(formula.key, value)
        return step, expansion.gathered_verdicts()

    def judge(
        self,
        statement: Statement,
        condition: Expr,
        scope: Scope,
        definitions: Mapping[str, Definition],
        held: RowLoop | None = None,
    ) -> list[Verdict]:
        """Its own verdict is the last."""
        budget.spend(budget.CALL)
        key = statement, id(condition), held and held.row
        if replayed := self._traces.replay(key, scope):
            return [replace(replayed[1], outcome=replayed[0])]
        expansion = Expansion(scope, definitions, f"line {statement.place.line}", start=held)
        expansion.judge(statement, condition, {})
        own, notes = expansion.verdicts[-1], expansion.notes
        if notes.fits_other_scopes and own.row is None:
            found = notes.expanded(own.worked, -1)
            self._traces.keep(key, lambda: Trace(found, notes, own.outcome, test_recipe), own)
        return expansion.gathered_verdicts()


def with_formulas(table: Table, expansion: Expansion) -> Table:
    """The table with a value in each cell that is a formula."""
    numbers, source = dict(table.numbers), table.source
    trees: dict[tuple[int, int], Expr] = {}
    for (index, row), tree in source.formulas.items():
        column = source.columns[index]
        key = source.column_key(index)
        if (worked := expansion.single(tree, Frame())) is None:
            raise error_at(tree.place, "a cell holds one value, and this is a vector")
        cell = Formula(
            place=tree.place,
            key=column.key,
            name=column.header,
            expression=tree,
            unit=column.unit or ONE,
        )
        rows = list(numbers[key].rows if key in numbers else [None] * table.rows.count)
        trees[index, row] = worked
        rows[row] = worked_value(cell, worked, expansion.checker)
        numbers |= dict.fromkeys(source.column_keys(index), Vector(tuple(rows), (table.rows,)))
    return replace(table, numbers=numbers, worked=trees) if source.formulas else table


def _sized_recipe(
    formula: Formula, worked: Expr, checker: Checker, like: Scalar, compiled: Compiler
) -> Callable[[Numbers], Scalar]:
    """With no arrow, the unit may follow the size of the value."""
    scalar = scalar_recipe(worked, checker, like, compiled)
    if not formula.preferred and like.unit.dimension in (DIMENSIONLESS, TEMPERATURE):
        return scalar
    unit = unit_by_size(worked, like.kind, checker, formula.key, formula.preferred)
    return lambda numbers: Scalar(si := scalar(numbers).si, unit(si), like.kind)


def _other_than_a_number(worked: Expr, scope: Scope) -> Text | Table | Row | None:
    if isinstance(worked := syntax.ungrouped(worked), syntax.String):
        return Text(worked.text)
    return found if isinstance(found := scope.get(syntax.key_of(worked)), Table | Row) else None


def _row_value(formula: Formula, worked: Expr, expansion: Expansion) -> Scalar:
    loop = expansion.row_loop
    if loop.length is None and _other_than_a_number(worked, expansion.scope):
        return NO_NUMBER
    if formula.units or (expansion.has_arrays and expansion.scope.array(syntax.key_of(worked))):
        expansion.notes.fits_other_rows = False
        return NO_NUMBER
    try:
        if isinstance(formula.expression, syntax.Items) and formula.unit is None:
            match worked:
                case syntax.Number():
                    return typed_value(formula.key, worked)
                case syntax.Signed("-", syntax.Number(text, unit)) if text[0].isdigit():
                    number = syntax.Number(f"-{text}", unit, place=worked.place)
                    return typed_value(formula.key, number)
        if expansion.has_arrays and formula.unit and formula.unit.offset:
            refuse_unknown_temperature(formula, worked, expansion.checker)
        return worked_value(formula, worked, expansion.checker)
    except SheetError as error:
        where = f"{row_label(loop.sets, loop.row)}, " if loop.length and not loop.is_held else ""
        raise error.after(where) from None


def array_of(formula: Formula, rows: Rows[Scalar], expansion: Expansion) -> Value | None:
    """Its value, if a row is complex or a matrix, or if rows may differ in dimension and do."""
    if not (formula.units or (expansion.has_arrays and any(v is NO_NUMBER for v in rows.results))):
        may_differ = (
            expansion.has_arrays
            or formula.indices
            or (expansion.has_lists and not _lacks_a_unit(formula.expression))
        )
        if (
            not may_differ
            or len({v.unit.dimension for v in rows.results if v.si or v.unit.factors}) < 2
        ):
            return None
    elif _other_than_a_number(rows.expanded[0].worked, expansion.scope):
        return None
    parts = [arrays.folding.single(expansion, tree) for tree in rows.trees()]
    array = parts[0]
    if rows.is_vector:
        array = replace(arrays.folding.stacked(formula.expression, parts), sets=rows.sets)
    if formula.units and not array.shape:
        raise error_at(formula.place, f"{formula.name} is one value, and takes one unit after ->")
    return arrays.folding.plainest(arrays.folding.in_stated_units(array, formula))


def _lacks_a_unit(tree: Expr) -> bool:
    """In `[1, 2, 3 m]` the unit was meant for all, unlike those of `[10 kN, 5 kN*m]`."""
    numbers = (part for part in syntax.walk(tree) if isinstance(part, syntax.Number))
    return syntax.is_typed_vector(tree) and any(not n.unit and float(n.text) for n in numbers)


def vector_of(formula: Formula, rows: Rows[Scalar], scope: Scope) -> Vector:
    """All rows take the unit of the largest."""
    values = list(rows.results)
    alike = {id(value.unit): value.unit for value in values}.values()
    bare = dict.fromkeys(unit for unit in alike if unit.dimension == DIMENSIONLESS)
    for each in dict.fromkeys(rows.expanded) if len(bare) > 1 else ():  # [10, 20, 30 %]
        refuse_dropped_unit(each.worked, [u for u in bare if not u.is_inferred], is_limit=True)
    measured = {id(unit) for unit in alike if unit not in bare}
    sizes = [abs(v.si) if id(v.unit) in measured or not measured else -1 for v in values]
    largest = sizes.index(max(sizes))
    like = values[largest]
    if largest and rows.expanded[largest] in rows.expanded[:largest]:  # replayed, in another's unit
        like = worked_value(formula, rows.expanded[largest].at(largest).worked, Checker(scope))
    for row, value in enumerate(values):
        if value.kind is like.kind and (value.unit is like.unit or value.unit == like.unit):
            continue
        is_zero = value.is_zero_beside(like)
        if value.unit.dimension != like.unit.dimension and not is_zero:
            kinds = f"{in_words(value.unit.dimension)}, and another {in_words(like.unit.dimension)}"
            raise error_at(formula.place, f"row {row + 1} of {formula.name} is {kinds}")
        if value.is_difference != like.is_difference and not is_zero:
            raise error_at(formula.place, f"{formula.name} mixes temperatures and differences")
        if value.unit != like.unit:
            values[row] = like.at(value.si)
    return Vector(tuple(values), rows.sets)
