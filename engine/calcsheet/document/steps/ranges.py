"""Tells a range, a tolerance and a guard from a check of a demand against a capacity."""

from calcsheet.evaluation.conditions import comparisons
from calcsheet.evaluation.result import Verdict
from calcsheet.syntax.tree import Call, Comparison, Number, Terms, key_of, ungrouped, walk
from calcsheet.units import DIMENSIONLESS


def is_rated(verdict: Verdict) -> bool:
    """Whether its utilisation means anything to a reader."""
    parts = comparisons(verdict.condition)
    return not (_is_marked(verdict) or any(part.rest[1:] or _is_tolerance(part) for part in parts))


def is_listed(verdict: Verdict) -> bool:
    """Whether the summary has it: a guard or a range only when it is not met."""
    are_two_sided = [bool(part.rest[1:]) for part in comparisons(verdict.condition)]
    is_range = _is_marked(verdict) or (any(are_two_sided) and all(are_two_sided))
    return not (verdict.passed and (is_range or verdict.statement.options.show == "none"))


def _is_marked(verdict: Verdict) -> bool:
    """Whether its author calls it a range, as a limit on one side cannot be told from a demand."""
    return verdict.is_range or verdict.statement.options.show == "range"


def _is_tolerance(part: Comparison) -> bool:
    """`abs` of a deviation against a typed number. abs(I) <= 63 A is a demand."""
    relation, right = part.rest[0]
    size, limit = (part.first, right) if relation[0] == "<" else (right, part.first)
    has_abs = any(
        isinstance(n, Call) and n.builtin and n.function.lower() == "abs" for n in walk(size)
    )
    if not (has_abs and isinstance(limit := ungrouped(limit), Number)):
        return False
    is_relative = not limit.unit or limit.unit.dimension == DIMENSIONLESS
    return is_relative or any(
        isinstance(n, Terms) or str(key_of(n)).startswith(("Δ", "δ")) for n in walk(size)
    )
