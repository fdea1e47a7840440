"""Runs every lint over an evaluation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import permutations
from operator import itemgetter

from calcsheet.analysis.audit import audited
from calcsheet.analysis.plots import plotted
from calcsheet.analysis.precise import PreciseValues
from calcsheet.errors import Problem, warning
from calcsheet.evaluation.arithmetic import FAILURES, Numbers, Routine, routine
from calcsheet.evaluation.builtin import elementary, rule_of
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.lowering import lower
from calcsheet.evaluation.marks import BARE
from calcsheet.evaluation.references import references, trees_of
from calcsheet.evaluation.resolve import column_problems
from calcsheet.evaluation.result import Evaluation, Expanded, LinearSolution, Step, Verdict, current
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.typecheck.display import is_share, own_unit
from calcsheet.evaluation.typecheck.temperatures import names_a_difference
from calcsheet.evaluation.value import Scalar
from calcsheet.functions import rounding
from calcsheet.functions.vectors import LINSPACE
from calcsheet.lint import misreadings, notation
from calcsheet.lint.characters import unprintable
from calcsheet.lint.conversions import converted_twice, lost_turn
from calcsheet.lint.gas_volumes import mixed_conditions
from calcsheet.lint.misreadings import Evaluated
from calcsheet.lint.quantities import doubtful_quantities, printed_in_another_unit
from calcsheet.lint.turns import turns_in_arrays
from calcsheet.sheet.model import Formula, Function, Plot, Sheet, Use, flattened, is_given
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Element, Key
from calcsheet.syntax.tree import Call, Comparison, Expr, Factors, Terms, calls, key_of, walk

UNUSED_INPUT = "unused-input"
_SUSPECT = 1e-7  # a sum this small beside its terms is worked out again at 30 digits
_HARMLESS = 0.01  # of the last digit shown


@once_per_evaluation
def warnings_of(evaluation: Evaluation) -> tuple[Problem, ...]:
    """The reader's and the evaluator's warnings and those of the lints, in file order."""
    sheet = evaluation.sheet
    found = [replace(w, severity="warning", code=w.code or "reading") for w in evaluation.warnings]
    found += (*_unused(evaluation.source), *_slips(evaluation), *_cancelled(evaluation))
    found += (*unprintable(evaluation), *_unaudited(evaluation), *_no_examples(evaluation))
    found += (*_doubtful_columns(sheet), *_ill_conditioned(evaluation))
    found += _local_optima(evaluation)
    plots = (part for part in flattened(sheet.parts) if isinstance(part, Plot))
    found += (problem for plot in plots for problem in plotted(evaluation, plot).warnings)
    found += (*doubtful_quantities(evaluation), *printed_in_another_unit(evaluation))
    return tuple(sorted(dict.fromkeys(found), key=lambda p: (p.place.file, p.place.line)))


def _unaudited(evaluation: Evaluation) -> Iterator[Problem]:
    if evaluation.source.has_printed and not audited(evaluation):
        first = next(s for s in evaluation.source.statements if s.options.printed)
        message = "nothing is audited: the sheet cannot be worked out with its own inputs"
        yield warning("not-audited", first.place, message, "Check it with no input changed.")


def _local_optima(evaluation: Evaluation) -> Iterator[Problem]:
    for step in evaluation.steps.values():
        if step.optimum and step.optimum.better:
            *place, value = (v.stated() for v in step.optimum.better)
            message = f"this optimum is only local: {', '.join(place)} gives {value}"
            hint = "Start from there, or rule it out under subject:."
            yield warning("local-optimum", step.formula.place, message, hint)
    for _, used in evaluation.used():
        yield from _local_optima(used)


def _no_examples(evaluation: Evaluation) -> Iterator[Problem]:
    """No error, since other inputs may take the row away, and no result depends on it."""
    for key, step in evaluation.steps.items():
        if step.formula.options.example and evaluation.example(key) is None:
            message = f"{step.formula.name} has no row that example: names"
            hint = "Give a row's name in quotes, or a value from a vector that the formula reads."
            yield warning("no-example", step.formula.place, message, hint)


def _doubtful_columns(sheet: Sheet) -> Iterator[Problem]:
    """Each doubt once, where its column is first read, in used sheets too."""
    first: dict[str, Problem] = {}
    for statement in sheet.statements:
        for problem in column_problems(statement, sheet):
            first.setdefault(problem.message, problem)
        if isinstance(statement, Use):
            yield from _doubtful_columns(statement.sheet)
    yield from first.values()


def _unused(sheet: Sheet) -> Iterator[Problem]:
    used = set(sheet.mentioned)
    for statement in sheet.statements:
        for tree in trees_of(statement):
            used.update(references(tree, statement, sheet))
    for key, definition in sheet.definitions.items():
        if is_given(definition) and key not in used:
            hint = "Should a formula use it? If it is only for the record, cite it in the text."
            yield warning(
                UNUSED_INPUT, definition.place, f"the input {definition.name} is unused", hint
            )


def _cancelled(evaluation: Evaluation) -> Iterator[Problem]:
    for _, used in evaluation.used():
        yield from _cancelled(used)
    precise = PreciseValues(evaluation)
    for step in evaluation.steps.values():
        if evaluation.values.array(step.formula.key):
            continue
        if any(precise.gap(key) > _HARMLESS for key in _suspects(step, evaluation.values)):
            message = f"{step.formula.name} has lost its digits to cancellation"
            hint = "Rearrange the formula. If it is meant to be about zero, give it `decimals:`."
            yield warning("cancellation", step.formula.place, message, hint)


def is_ill_conditioned(evaluation: Evaluation, solution: LinearSolution) -> bool:
    """Whether rounding may reach a digit that the sheet prints."""
    digits = [s.options.digits or 0 for s in evaluation.sheet.statements]
    return solution.error > 10.0 ** -max(evaluation.sheet.front.digits, *digits, 0)


def _ill_conditioned(evaluation: Evaluation) -> Iterator[Problem]:
    for _, used in evaluation.used():
        yield from _ill_conditioned(used)
    parts: list[Step | Expanded | Verdict] = [*evaluation.verdicts, *evaluation.decisions.values()]
    for step in evaluation.steps.values():
        parts += step, *dict.fromkeys(step.rows)
    for part in parts:
        for working in part.workings:
            if isinstance(working, LinearSolution) and is_ill_conditioned(evaluation, working):
                message = f"rounding may reach the printed digits of {quoted(working.call)}"
                hint = (
                    "The matrix is ill-conditioned. Look for a mechanism, or a far too stiff part."
                )
                yield warning("ill-conditioned", working.call.place, message, hint)


def _suspects(step: Step, scope: Scope) -> Iterator[Key]:
    """The keys of the step's value, or of its rows, where a sum nearly cancels."""
    numbers, key = scope.numbers(), step.formula.key
    if not step.rows:
        if _has_a_minus(step.worked, scope) and _nearly_cancels(_sums(step.worked), numbers):
            yield key
        return
    if calls(step.formula.expression, LINSPACE):  # its arithmetic is ours, and loses nothing
        return
    compiled = {each: each.template() for each in dict.fromkeys(step.rows)}
    sums = {each: _sums(tree) for each, (tree, _) in compiled.items()}
    for row, each in enumerate(step.rows if any(sums.values()) else ()):
        for vector in compiled[each][1]:
            numbers[current(vector)] = scope[Element(vector, row)].si
        if _nearly_cancels(sums[each], numbers):
            yield Element(key, row)


def _has_a_minus(tree: Expr, scope: Scope) -> bool:
    """Whether any term may be negative. A function's value always may."""
    return any(
        isinstance(node, syntax.Signed | Call)
        or (isinstance(node, Terms) and "-" in dict(node.rest))
        or (isinstance(node, syntax.Number) and node.text.startswith("-"))
        or ((value := scope.scalar(key_of(node))) is not None and value.si < 0)
        for node in walk(tree)
    )


def _sums(tree: Expr) -> list[list[tuple[int, Routine]]]:
    """The signed terms of each sum. A function that loses digits near zero counts as 1 + f - 1."""

    def compiled(node: Expr) -> Routine:
        # Not through routine_for: these parts would push whole formulas out of its cache.
        is_operand = (key := key_of(node)) not in ("", syntax.PI)
        return itemgetter(key) if is_operand else routine(lower(node))

    sums = []
    for node in syntax.walk(tree):
        if isinstance(node, syntax.Terms):
            terms = (("+", node.first), *node.rest)
            sums.append([(-1 if sign == "-" else 1, compiled(term)) for sign, term in terms])
        elif isinstance(node, syntax.Call) and node.builtin and elementary(node).cancels:
            sums.append([(1, compiled(node)), (1, lambda _: 1.0), (-1, lambda _: 1.0)])
    return sums


def _nearly_cancels(sums: list[list[tuple[int, Routine]]], numbers: Numbers) -> bool:
    for signed in sums:
        with suppress(*FAILURES):
            terms = [sign * term(numbers) for sign, term in signed]
            if abs(math.fsum(terms)) < _SUSPECT * max(map(abs, terms)):
                return True
    return False


def _slips(evaluation: Evaluation) -> Iterator[Problem]:
    """At most one warning for each place. A vector is judged by its first row."""
    found: dict[object, Problem] = {}
    for problem in _all_slips(Evaluated(evaluation)):
        found.setdefault(problem.place, problem)
    yield from found.values()
    for used in evaluation.used_paths():
        yield from _slips(used)


def _all_slips(known: Evaluated) -> Iterator[Problem]:
    yield from mixed_conditions(known)
    for key, definition in known.definitions.items():
        value = known.value(key)
        if isinstance(definition, Formula | Function):
            yield from misreadings.unit_or_name(known, definition, value)
        if value:
            yield from misreadings.misnamed(definition, value)
    yield from notation.as_typed(known)
    conditions = [
        verdict.worked for verdict in (*known.evaluation.verdicts, *known.evaluation.decided)
    ]
    for key, step in known.evaluation.steps.items():
        conditions += [reason.worked for reason in step.reasons]
        if value := known.value(key):
            yield from _in_a_step(known, step, value)
    yield from turns_in_arrays(known.evaluation)
    for part in (part for condition in conditions for part in walk(condition)):
        if isinstance(part, Comparison):
            yield from _in_arithmetic(known, part)
            yield from lost_turn(part, known.values, None)
            for one, other in permutations(syntax.children(part)[:3], 2):
                yield from converted_twice(one, known, own_unit(other, known.values))
                yield from misreadings.rise_beside_a_point(known, one, other)
                yield from misreadings.bare_beside_a_share(known, one, other)


def _in_a_step(known: Evaluated, step: Step, value: Scalar) -> Iterator[Problem]:
    formula, worked = step.formula, step.worked
    twice = list(converted_twice(worked, known, formula.unit))
    yield from twice or notation.for_per_cents(known, step, value)
    yield from lost_turn(worked, known.values, value.unit)
    yield from _in_arithmetic(known, worked)
    yield from misreadings.shifted_wrongly(known, worked, value)
    if step.rows:
        yield from misreadings.unpaired(known, step)
    if value.is_difference and not names_a_difference(formula.key):
        yield from misreadings.unshifted(known, step, value)
    if isinstance(items := formula.expression, syntax.Items) and len(items.items) == 1:
        yield from misreadings.lone_row(items)
    if any(is_share(unit) for unit in (formula.options.empirical or {}).values()):
        yield from misreadings.unlisted_shares(known, step)


def _in_arithmetic(known: Evaluated, tree: Expr) -> Iterator[Problem]:
    for node in walk(tree):
        if isinstance(node, Factors):
            yield from misreadings.split_number(node)
        elif isinstance(node, Terms):
            yield from misreadings.share_added(known, node)
            yield from misreadings.radians_from_degrees(node)
        elif isinstance(node, Call) and (rule := rule_of(node)) and rule.takes == "angle":
            yield from misreadings.bare_degrees(known, node)
        elif isinstance(node, Call) and node.builtin is rounding.ROUND:
            yield from misreadings.decimals(known, node)
        elif isinstance(node, Call) and node.function == BARE:
            yield from misreadings.rise_on_a_scale(known, node)
