"""Works out an indexed definition: `θ[n] = θ[n - 1]*a + r[n]`, with its `for:` and `start:`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

from calcsheet import budget
from calcsheet.errors import Place, SheetError, error_at, no_value_at
from calcsheet.evaluation import arrays
from calcsheet.evaluation.context import Frame, Rows
from calcsheet.evaluation.expansion import LONGEST_VECTOR, Expansion, NotOnPathError
from calcsheet.evaluation.result import Expanded, Step, Verdict
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.statements.formulas import NO_NUMBER, array_of, vector_of
from calcsheet.evaluation.typecheck.checker import in_words
from calcsheet.evaluation.typecheck.results import typed_value, worked_value
from calcsheet.evaluation.value import Array, Scalar, Vector, index_span, indexed_from
from calcsheet.sheet.model import Definition, Formula, IndexRange
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Expr, Number, children, integer, is_bare_zero, key_of, ungrouped
from calcsheet.units import unit_text

At = tuple[int, ...]


class _NotYetError(Exception):
    """The rule reads an element that has no value yet. It carries the indices and the place."""


def work_out_elements(
    formula: Formula, scope: Scope, definitions: Mapping[str, Definition]
) -> tuple[Step, list[Verdict]]:
    """Puts the value in the scope. The step's rows are its elements; a matrix's go row by row."""
    scope.own.pop(formula.key, None)  # that of an earlier trial
    elements = _Elements(formula, Expansion(scope, definitions, formula.key))
    order = list(product(*elements.ranges))
    for at in order:
        elements.work_out(at)
    scope.set(formula.key, value := elements.whole(order))
    rows = tuple(elements.expanded[at] for at in order)
    step = replace(Step.of(formula, rows[0], rows), is_number=isinstance(value, Vector))
    return step, elements.expansion.gathered_verdicts()


class _Elements:
    def __init__(self, formula: Formula, expansion: Expansion) -> None:
        self.formula, self.expansion = formula, expansion
        self.ranges = [self._range(each) for each in formula.ranges]
        if math.prod(each.stop - each.start for each in self.ranges) > LONGEST_VECTOR:
            message = f"an indexed definition has at most {LONGEST_VECTOR} elements"
            raise error_at(formula.place, message)
        self.starts: dict[At, Scalar | Array | None] = {}
        self.values: dict[At, Scalar | Array | None] = {}  # None is a bare zero
        self.results: dict[At, Scalar] = {}
        self.expanded: dict[At, Expanded] = {}
        for target, value in formula.options.start:
            self._start(target, value)

    def _index(self, tree: Expr) -> int:
        return self.expansion.index(self.expansion.one(tree, Frame()), tree.place)

    def _range(self, typed: IndexRange) -> range:
        first, last = self._index(typed.first), self._index(typed.last)
        if last < first:
            message = f"the range {typed.key} = {first}..{last} is empty"
            hint = "Put the lower end first. A recurrence finds its own direction."
            raise no_value_at(typed.first.place, message, hint)
        return range(first, last + 1)

    def _name(self, at: At) -> str:
        return f"{self.formula.name}[{', '.join(map(str, at))}]"

    def _has(self, at: At) -> bool:
        return all(index in span for index, span in zip(at, self.ranges, strict=True))

    def _start(self, target: Expr, tree: Expr) -> None:
        formula, expansion = self.formula, self.expansion
        at = tuple(map(self._index, children(target)[1:]))
        if self._has(at):
            message = f"{self._name(at)} is inside the range, so the rule gives it"
            hint = "Leave it out of the range, or make the rule a choice: a if n == 1 else b."
            raise error_at(target.place, message, hint)
        if at in self.starts:
            raise error_at(target.place, f"{self._name(at)} is given twice")
        worked = ungrouped(expansion.one(tree, Frame()))
        if _is_zero_in_any_unit(worked):
            is_measured = formula.unit and not formula.unit.offset  # 0 may be 0 °C or 0 K
            zero = Number("0", formula.unit, place=tree.place)
            self.starts[at] = typed_value(formula.key, zero) if is_measured else None
            return
        value: Scalar | Array
        if array := self._complex(worked):
            value, unit = array, array.units[0]
        elif isinstance(worked, Number):
            unit = (value := typed_value(formula.key, worked)).unit
        else:
            bare = replace(formula, unit=None, place=tree.place)
            unit = (value := worked_value(bare, worked, expansion.checker)).unit
        if formula.unit and formula.unit.dimension != unit.dimension:
            message = f"{self._name(at)} is {in_words(unit.dimension)}, but {formula.name} is in"
            raise error_at(tree.place, f"{message} {unit_text(formula.unit, 'en')}")
        self.starts[at] = value

    def _complex(self, worked: Expr) -> Array | None:
        array = self.expansion.scope.array(key_of(ungrouped(worked)))
        if array and array.shape:
            message = f"an element of {self.formula.name} is one value, and this is {array.kind}"
            raise error_at(self.formula.place, message, "Take an entry of it, as in K[i, j].")
        return array

    def work_out(self, wanted: At) -> None:
        """The elements that it reads come first, so a recurrence may run in either direction."""
        waiting = {} if wanted in self.values else {wanted: None}
        while waiting:
            at = next(reversed(waiting))
            try:
                self._element(at)
                waiting.popitem()
            except _NotYetError as error:
                needed, place = error.args
                if needed in waiting:
                    raise self._circle([*waiting], needed, place) from None
                waiting[needed] = None
            except NotOnPathError:
                raise
            except SheetError as error:
                pairs = zip(self.formula.indices, at, strict=True)
                where = ", ".join(f"{key} = {index}" for key, index in pairs)
                raise error.after(f"for {where}, ") from None

    def _circle(self, waiting: list[At], needed: At, place: Place) -> SheetError:
        between = [self._name(at) for at in waiting[waiting.index(needed) + 1 :]]
        through = ", ".join(between[:5]) + (", ..." if between[5:] else "")
        message = f"{self._name(needed)} needs itself" + (through and f", through {through}")
        return error_at(place, message, "For elements that depend on each other, use linsolve.")

    def _element(self, at: At) -> None:
        budget.spend(budget.STEP + budget.ROW)
        formula, outer = self.formula, self.expansion
        own = Expansion(outer.scope, outer.definitions, outer.label)
        own.nameless, own.own_elements = outer.nameless, {formula.key: self._read}
        indices: dict[Key, Expr] = {
            key: integer(index, formula.place)
            for key, index in zip(formula.indices, at, strict=True)
        }
        worked = own.body(formula, indices)
        if own.row_loop.length is not None:
            message = f"an element of {formula.name} is one value, and this is a vector"
            hint = f"Give each vector its index, as in v[{formula.indices[0]}]."
            raise error_at(formula.expression.place, message, hint)
        result = NO_NUMBER
        value: Scalar | Array | None = self._complex(worked)
        if not value:
            value = result = worked_value(formula, worked, own.checker)
        self.values[at] = None if _is_zero_in_any_unit(worked) and not formula.unit else value
        self.results[at], self.expanded[at] = result, own.notes.expanded(worked, -1)
        outer.nameless = own.nameless
        outer.has_arrays |= own.has_arrays
        outer.verdicts += own.verdicts

    def _read(self, at: At, place: Place) -> Scalar | Array | None:
        name = self.formula.name
        if len(at) != len(self.ranges):
            raise error_at(
                place, f"{name} takes {'two indices' if self.ranges[1:] else 'one index'}"
            )
        for known in (self.values, self.starts):
            if at in known:
                return known[at]
        if self._has(at):
            raise _NotYetError(at, place)
        spans = " and ".join(index_span(span.start, len(span)) for span in self.ranges)
        hint = f"To begin a recurrence, write start: {self._name(at)} = …."
        if any(index == 0 and span.start == 1 for index, span in zip(at, self.ranges, strict=True)):
            hint = f"Positions count from 1. {hint}"
        message = f"there is no {self._name(at)}: the indices of {name} are {spans}"
        raise no_value_at(place, message, hint)

    def whole(self, order: list[At]) -> Vector | Array:
        formula, expansion = self.formula, self.expansion
        expanded, (down, *across) = [self.expanded[at] for at in order], self.ranges
        value: object
        if across:
            parts = [arrays.folding.single(expansion, each.worked) for each in expanded]
            flat = arrays.folding.stacked(formula.expression, parts)
            shape, firsts = (len(down), len(across[0])), (down.start, across[0].start)
            matrix = replace(flat, si=flat.si.reshape(shape), codes=flat.codes.reshape(shape))
            value = arrays.folding.in_stated_units(arrays.entries.indexed(matrix, firsts), formula)
        else:
            sets = indexed_from(down.start, len(down), formula.indices[0])
            rows = Rows(expanded, [self.results[at] for at in order], True, sets)
            value = array_of(formula, rows, expansion) or vector_of(formula, rows, expansion.scope)
        assert isinstance(value, Vector | Array)
        return replace(value, start_values=self.starts)


def _is_zero_in_any_unit(worked: Expr) -> bool:
    number = ungrouped(worked)
    return is_bare_zero(number) and isinstance(number, Number) and not number.unit
