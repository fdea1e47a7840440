"""Replays an expansion on other numbers: the next row, the next trial of a loop, the next case.

A trace records all that the expansion and the checking of its units rested on, and tests that at
each use. So it gives what expanding again would give, or nothing; errors come from expanding.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from calcsheet import budget
from calcsheet.evaluation.arithmetic import FAILURES, Numbers, Routine, routine_for
from calcsheet.evaluation.conditions import Outcome, Test, test_for
from calcsheet.evaluation.result import Condition, Expanded, Working, current, with_rows
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.typecheck.results import is_possible
from calcsheet.evaluation.value import Scalar, Value
from calcsheet.syntax.keys import Element, Key
from calcsheet.syntax.tree import Expr, Ref, key_of, walk

T = TypeVar("T")
Compiler = Callable[[Expr], Routine]
# From an expansion's plain arithmetic, checker and result: how to get the result from numbers.
Recipe = Callable[[Expr, Checker, T, Compiler], Callable[[Numbers], T]]
MOST_TRACES = 8  # kept for one expression: it has one for each branch, and each row of a table


@dataclass(slots=True)
class Notes:
    """What one expansion met."""

    checker: Checker
    reasons: list[Condition] = field(default_factory=list)
    workings: list[Working] = field(default_factory=list)
    branches: dict[int, Expr] = field(default_factory=dict)  # see Expanded.branches
    pinned: dict[Key, Value] = field(default_factory=dict)  # texts read, and vectors searched
    fits_other_rows: bool = True
    fits_other_scopes: bool = True

    def expanded(self, worked: Expr, row_loop: int) -> Expanded:
        return Expanded(worked, tuple(self.reasons), tuple(self.workings), row_loop, self.branches)


class Trace(Generic[T]):
    def __init__(self, expanded: Expanded, notes: Notes, result: T, recipe: Recipe[T]) -> None:
        self.expanded, self._pinned = expanded, notes.pinned
        checker, row_loop = notes.checker, expanded.row_loop

        def compiled(tree: Expr) -> Routine:
            return routine_for(tree if row_loop < 0 else with_rows(tree, row_loop, current))

        asked = [each for each in checker.asked if checker.scope.operands(each[0])]
        self._routine = recipe(expanded.worked, checker, result, compiled)
        self._answers = [(compiled(tree), question, answer) for tree, question, answer in asked]
        self._branches = [(test_for(r.worked, checker, compiled), r.holds) for r in notes.reasons]
        trees = [expanded.worked, *(r.worked for r in notes.reasons), *(t for t, _, _ in asked)]
        nodes = [node for tree in trees for node in walk(tree)]
        self.cost = budget.NUMBER * len(nodes)
        fixed, moving = {}, {}
        for node in nodes:
            if value := checker.scope.scalar(key := key_of(node)):
                if isinstance(node, Ref) and isinstance(key, Element) and node.row_loop == row_loop:
                    moving[current(key.vector)] = checker.scope.rows(key.vector), value
                else:
                    fixed[key] = value
        self._fixed, self._moving = fixed.items(), moving.items()

    def at_row(self, row: int, numbers: dict[Key, float]) -> T | None:
        """In the scope that it was made in."""
        for key, (rows, like) in self._moving:
            value = rows[row]
            if value is None or value.kind is not like.kind:
                return None
            if value.unit is not like.unit and value.unit != like.unit:
                return None
            numbers[key] = value.si
        return self._replayed(numbers)

    def in_scope(self, scope: Scope) -> T | None:
        numbers = {}
        for key, like in self._fixed:
            value = scope.scalar(key)
            if value is None or (value.unit, value.kind) != (like.unit, like.kind):
                return None
            numbers[key] = value.si
        for key, pinned in self._pinned.items():
            if (found := scope.get(key)) is not pinned and found != pinned:
                return None
        budget.spend(self.cost)
        return self._replayed(numbers)

    def _replayed(self, numbers: Numbers) -> T | None:
        try:
            for routine, question, answer in self._answers:
                if question(routine(numbers)) != answer:
                    return None
            for test, holds in self._branches:
                if test(numbers).holds != holds:
                    return None
            return self._routine(numbers)
        except FAILURES:
            return None


class Traces:
    """The cache of one sheet's traces, which serves all of its evaluations."""

    def __init__(self, is_rerun: bool) -> None:
        self._is_rerun = is_rerun
        self._kept: dict[Hashable, tuple[tuple[Trace[Any], Any], ...]] = {}

    def replay(self, key: Hashable, scope: Scope) -> tuple[Any, Any] | None:
        """The result, and what was kept beside the trace that gave it."""
        for trace, beside in self._kept.get(key, ()):
            if (result := trace.in_scope(scope)) is not None:
                return result, beside
        return None

    def keep(self, key: Hashable, make: Callable[[], Trace[Any]], beside: object) -> None:
        """Only the second time, unless a rerun is sure: most sheets are evaluated once."""
        kept = self._kept.get(key, () if self._is_rerun else None)
        self._kept[key] = () if kept is None else ((make(), beside), *kept[: MOST_TRACES - 1])


def number_recipe(worked: Expr, _: Checker, __: float, compiled: Compiler) -> Routine:
    return compiled(worked)


def scalar_recipe(
    worked: Expr, _: Checker, like: Scalar, compiled: Compiler
) -> Callable[[Numbers], Scalar]:
    routine, unit, kind = compiled(worked), like.unit, like.kind

    def scalar(numbers: Numbers) -> Scalar:
        value = Scalar(si := routine(numbers), unit, kind)
        if not (0 <= si < 1e100 or is_possible(value)):
            raise ValueError
        return value

    return scalar


def test_recipe(worked: Expr, checker: Checker, _: Outcome, compiled: Compiler) -> Test:
    return test_for(worked, checker, compiled)
