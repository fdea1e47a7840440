"""Turns taken for radians in a list, a matrix or a complex value.

The checker refuses that in plain arithmetic, but an array holds Hz and rad/s alike as 1/s.
"""

from collections.abc import Iterator, Mapping

from calcsheet.errors import Problem, warning
from calcsheet.evaluation.builtin import Builtin
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.scope import Scope, as_typed
from calcsheet.evaluation.typecheck.display import cancels, has_a_turn, is_telling, own_unit
from calcsheet.evaluation.value import Array, Scalar, Value, Vector
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Call, Expr, Number, key_of, walk
from calcsheet.units import FREQUENCY, Unit, counts_turns, unit_text


def turns_in_arrays(evaluation: Evaluation) -> Iterator[Problem]:
    values = evaluation.values
    lost: dict[Key, Unit] = {}  # of the steps that are in Hz or rad/s, and shown in 1/s
    for key, step in evaluation.steps.items():
        if shown := _frequency(values.get(key)):
            is_list = isinstance(step.taken, syntax.Items)
            own = _rates(step.taken if is_list else step.worked, values, lost)
            if own and not is_telling(shown):
                lost[key] = own[0]
            yield from _clash([*own, shown], step.formula.expression)
    for verdict in (*evaluation.verdicts, *evaluation.decided):
        for part in walk(verdict.worked):
            if isinstance(part, syntax.Comparison):
                yield from _clash(_rates(part, values, lost), part)


def _frequency(value: Value | None) -> Unit | None:
    """The unit of its entries that are frequencies, if they have the same."""
    one = value.first if isinstance(value, Vector) else value
    units = one.units if isinstance(one, Array) else [one.unit] if isinstance(one, Scalar) else []
    found = {unit for unit in units if unit.dimension == FREQUENCY}
    return found.pop() if len(found) == 1 else None


def _rates(worked: Expr, values: Scope, lost: Mapping[Key, Unit]) -> list[Unit]:
    """The units of turns and of angles in a tree with arrays, unless it has the 2π."""

    def is_array(part: Expr) -> bool:
        if isinstance(part, Call):
            return part.function in (syntax.IMAGINARY, syntax.POLAR)
        if isinstance(part, syntax.Items):
            return part is tree or syntax.is_matrix(part)
        return key_of(part) in lost or bool(values.array(key_of(part)))

    def as_numbers(part: Expr) -> Expr:
        if isinstance(part, syntax.Index):
            return as_numbers(part.target)
        if isinstance(part, Call) and isinstance(part.builtin, Builtin):
            part = part.builtin.measured_like(part) or part  # interp gives its last column
        if unit := lost.get(key_of(part)) or _frequency(values.get(key_of(part))):
            return Number("1", unit)
        return syntax.rebuilt(part, as_numbers)

    parts = list(walk(tree := as_typed(worked)))
    # The 2π may be in a function or a branch that is not written out, or in an empirical constant.
    is_hidden = any(type(p) is syntax.Choice or (type(p) is Call and not p.builtin) for p in parts)
    if not any(map(is_array, parts)) or is_hidden or has_a_turn(tree, values):
        return []
    tree = as_numbers(tree)
    units = filter(None, (own_unit(part, values) for part in walk(tree)))
    rates = dict.fromkeys(u for u in units if u.dimension == FREQUENCY and is_telling(u))

    def is_in_ratios(unit: Unit) -> bool:
        alike = [other for other in rates if counts_turns(other) == counts_turns(unit)]
        return cancels(tree, lambda part: own_unit(part, values) in alike)

    return [unit for unit in rates if not is_in_ratios(unit)]


def _clash(units: list[Unit], node: Expr) -> Iterator[Problem]:
    kinds = {counts_turns(unit): unit_text(unit, "en") for unit in units if is_telling(unit)}
    if len(kinds) > 1:
        message = f"{' and '.join(kinds.values())} are a factor of 2π apart"
        yield warning("lost-turn", node.place, message, "Write the factor: ω = 2*pi*n.")
