"""Decides what diff, explain, the audit and the uncertainties report as "not analysed"."""

from collections.abc import Set
from typing import TYPE_CHECKING, assert_never

from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.references import name_in
from calcsheet.evaluation.result import Evaluation, Verdict
from calcsheet.evaluation.run import schedule_of
from calcsheet.evaluation.value import Array, Procedure, Row, Scalar, Table, Text, Value, Vector
from calcsheet.sheet.model import Definition, Formula
from calcsheet.syntax.keys import Nameless, definition_of
from calcsheet.syntax.tree import walk


def is_analysable(value: Value) -> bool:
    """A new kind of value fails mypy here until it is given an answer."""
    if isinstance(value, Scalar | Vector | Text | Table | Row):
        return True
    if isinstance(value, Array | Procedure):  # neither has plain arithmetic to follow
        return False
    if TYPE_CHECKING:
        assert_never(value)
    return False


@once_per_evaluation
def not_analysed(evaluation: Evaluation) -> frozenset[str]:
    """The keys of the definitions whose value is of an unknown kind, or depends on such a value.

    A used sheet counts as one definition: all of it is analysed, or none.
    """
    values, definitions = evaluation.values.own, evaluation.sheet.definitions
    unknown = (key for key, value in values.items() if not is_analysable(value))
    found = {key.label if isinstance(key, Nameless) else definition_of(key) for key in unknown}
    found.update(key for key, d in definitions.items() if isinstance(d, Formula) and d.indices)
    # An optimum moves with its active limits, which no chain of derivatives here follows.
    found.update(key for key, step in evaluation.steps.items() if step.optimum)
    # Passes that stop at a tolerance leave their equation unmet, and jump with their number.
    found.update(key for key, d in definitions.items() if d.options.tolerance)
    found.update(key for key, used in evaluation.used() if not_analysed(used))
    if found - definitions.keys():  # a nameless value that a check or a trial has made
        return frozenset(definitions)
    return with_dependents(evaluation, found)


def with_dependents(evaluation: Evaluation, keys: Set[str]) -> frozenset[str]:
    """These definitions, and all that are worked out from them."""
    found, operands = {*keys}, schedule_of(evaluation.sheet).operands
    while found and (more := {k for k in operands.keys() - found if found & {*operands[k]}}):
        found |= more
    return frozenset(found)


def names_not_analysed(evaluation: Evaluation) -> list[str]:
    """As spelled, in file order."""
    keys = not_analysed(evaluation)
    return [d.name for key, d in evaluation.sheet.definitions.items() if key in keys]


def depends_on(verdict: Verdict, keys: Set[str]) -> bool:
    """Whether a condition reads any of these definitions, or is the range of one."""
    if not keys:
        return False
    parts = (*walk(verdict.condition), *walk(verdict.worked))
    is_own = isinstance(verdict.statement, Definition) and verdict.statement.key in keys
    return is_own or any(name_in(part) in keys for part in parts)
