"""Carries the uncertainties of the inputs to every result and check, to first order."""

from __future__ import annotations

import math
import os.path
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import field, replace
from itertools import pairwise

from calcsheet import budget
from calcsheet.analysis import gate
from calcsheet.analysis.sensitivity.chain import Gradient
from calcsheet.analysis.sensitivity.gradients import Sensitivities, input_key, sensitivities
from calcsheet.errors import SheetError
from calcsheet.evaluation.arithmetic import FAILURES, routine_for
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.conditions import comparisons, outcome_of
from calcsheet.evaluation.result import Candidate, Evaluation, Runs, Selection, Verdict
from calcsheet.evaluation.run import under
from calcsheet.evaluation.value import Row, Table
from calcsheet.frozen import frozen
from calcsheet.functions.common import added
from calcsheet.functions.rounding import ABS
from calcsheet.functions.rows import ARGMAX, ARGMIN, NEXT_DOWN, NEXT_UP, is_call_of
from calcsheet.sheet.model import Decision, Formula, Use
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Element, Key, Path, Within, within
from calcsheet.syntax.tree import Comparison, Expr, Number

_MOST_GROUPS = 24  # of inputs that are moved together; each costs two evaluations
_NOISE = 1e-9  # of the terms that a value is made of; a loop closes no tighter


@frozen
class Uncertainties:
    """The uncertainties of one evaluation's values, and the verdicts that they put in doubt."""

    is_stated: bool  # some input of the whole calculation has one
    # In SI, by the key of an input, a formula or a row. An exact value is left out; one for which
    # first order gives no estimate has infinity, and so has one that is not analysed.
    values: Mapping[Key, float] = field(default_factory=dict)
    doubtful: tuple[Verdict, ...] = ()
    uses: Mapping[str, Sequence[Uncertainties]] = field(default_factory=dict)  # of each run
    not_analysed: frozenset[str] = frozenset()  # keys; a condition on any of them is doubtful
    unsettled: frozenset[str] = frozenset()  # the choices and picked rows that may be others

    def shown(self, evaluation: Evaluation, key: Key) -> float | None:
        """In the value's unit; None if there is no estimate."""
        if key not in self.values:
            return 0.0
        size = self.values[key] / float(evaluation.values[key].unit.scale)
        return None if math.isinf(size) else float(f"{size:.15g}")

    def inside(self, use: str, run: int | None) -> Uncertainties:
        """Those of a used sheet, or of one of its runs."""
        return self.uses[use][run or 0]

    def doubts(self, verdict: Verdict) -> bool:
        """Whether its margin is within the uncertainty of that margin."""
        return any(verdict is each for each in self.doubtful)


@frozen
class _Source:
    """An uncertain input. A used sheet's has a key for each use, and is still one quantity."""

    keys: list[Key]
    number: Number
    size: float  # in SI


@frozen
class _Rerun:
    moves: Mapping[Key, float]  # in SI, by the key of an input
    evaluation: Evaluation


@once_per_evaluation
def propagate(evaluation: Evaluation) -> Uncertainties:
    found: dict[object, _Source] = {}  # by file and key
    _find_sources(evaluation, (), found)
    if not (sources := list(found.values())):
        return _exact(evaluation)
    groups = [sources[start::_MOST_GROUPS] for start in range(min(len(sources), _MOST_GROUPS))]
    with budget.limited(budget.MOST_REWORK, "finding the uncertainties"):
        slopes = sensitivities(evaluation, [key for source in sources for key in source.keys])
        apart = [each for group in groups for each in _reruns(evaluation, group, (1, -1))]
        # A product of two zeros stays still unless both move.
        together = list(_reruns(evaluation, sources, (1,))) if len(sources) > 1 else []
        return _Propagation(sources, evaluation, slopes, apart, together).finish()


@frozen
class OpenDecision:
    """A branch, a choice or a picked row that could be otherwise within the uncertainties."""

    statement: Decision | Formula
    within: str  # the uses that lead to it
    run: str  # under `each`


def open_decisions(
    evaluation: Evaluation, known: Uncertainties, path: str = "", run: str = ""
) -> Iterator[OpenDecision]:
    """In file order, with those of the used sheets and of every run."""
    for statement in evaluation.sheet.statements:
        if (isinstance(statement, Decision) and known.doubts(evaluation.decisions[statement])) or (
            isinstance(statement, Formula) and statement.key in known.unsettled
        ):
            yield OpenDecision(statement, path, run)
        elif isinstance(statement, Use):
            key, runs = statement.key, evaluation.runs.get(statement.key)
            for n, used in enumerate(evaluation.runs_of(key)):
                name = ", ".join(filter(None, (run, runs.rows.label(n) if runs else "")))
                inner = f"{path}.{statement.name}".lstrip(".")
                yield from open_decisions(used, known.inside(key, n), inner, name)


def _exact(evaluation: Evaluation) -> Uncertainties:
    return Uncertainties(
        False, uses={key: list(map(_exact, evaluation.runs_of(key))) for key in evaluation.uses}
    )


def _unknown(evaluation: Evaluation, keys: frozenset[str]) -> Uncertainties:
    """No estimate for these definitions."""
    values = evaluation.values
    numbers: list[Key] = [key for key in keys if values.scalar(key)]
    numbers += (Element(key, row) for key in keys for row in range(len(values.rows(key))))
    doubtful = tuple(verdict for verdict in _judged(evaluation) if gate.depends_on(verdict, keys))
    uses = {
        key: [
            _unknown(inner, frozenset(inner.sheet.definitions)) for inner in evaluation.runs_of(key)
        ]
        for key in keys & evaluation.uses.keys()
    }
    picks = frozenset(key for key in keys if _picked(evaluation, key) is not None)
    return Uncertainties(True, dict.fromkeys(numbers, math.inf), doubtful, uses, keys, picks)


def _find_sources(evaluation: Evaluation, path: Path, found: dict[object, _Source]) -> None:
    for key, given in evaluation.inputs.items():
        if given.number.uncertainty:
            value = evaluation.values.scalar(key)
            size = float(given.number.uncertainty) * float(value.unit.scale) if value else 0.0
            own = input_key(evaluation, key)
            identity = os.path.normpath(evaluation.sheet.path), own
            source = found.setdefault(identity, _Source([], given.number, size))
            source.keys.extend({within(path, own)}.difference(source.keys))
    for key, used in evaluation.used():
        _find_sources(used, (*path, key), found)


def _reruns(base: Evaluation, group: Sequence[_Source], ways: Sequence[int]) -> Iterator[_Rerun]:
    """The sheet with these inputs moved by their uncertainties, where it then has a value."""
    keyed = {key: source for source in group for key in source.keys}
    for way in ways:
        with suppress(SheetError):
            found = under(base, {key: _moved(s.number, way) for key, s in keyed.items()})
            yield _Rerun({key: way * source.size for key, source in keyed.items()}, found)


def _moved(number: Number, times: float) -> Number:
    return Number(repr(float(number.text) + times * float(number.uncertainty)), number.unit)


class _Propagation:
    """First-order propagation in one sheet, checked against the reruns for nonlinearity."""

    def __init__(
        self,
        sources: Sequence[_Source],
        evaluation: Evaluation,
        slopes: Sensitivities,
        apart: Sequence[_Rerun],
        together: Sequence[_Rerun],
    ) -> None:
        self._sources, self._evaluation, self._slopes = sources, evaluation, slopes
        self._apart, self._together = apart, together
        self._source_of = {key: n for n, source in enumerate(sources) for key in source.keys}
        self._scope = evaluation.values
        # Magnitudes for judging noise: a value that has cancelled has that of its terms.
        self._sizes = self._scope.numbers()

    def finish(self) -> Uncertainties:
        evaluation = self._evaluation
        unknown = _unknown(evaluation, skipped := gate.not_analysed(evaluation))
        spreads = {key: self._spread(key, worked) for key, worked in self._quantities(skipped)}
        flipped = self._flipped()
        doubtful = tuple(
            verdict
            for verdict in _judged(evaluation)
            if unknown.doubts(verdict) or _identity(verdict) in flipped or self._is_within(verdict)
        )
        uses = {
            key: unknown.uses.get(key)
            or [self._within(key, run).finish() for run in range(len(evaluation.runs_of(key)))]
            for key in evaluation.uses
        }
        for key, runs in evaluation.runs.items():
            uses[key] = _with_shared_doubts(runs, uses[key])
        unsettled = unknown.unsettled.union(filter(self._is_unsettled, evaluation.steps))
        unsettled |= {  # a standard size moves only in jumps
            key
            for key, step in evaluation.steps.items()
            if is_call_of(step.taken, NEXT_UP, NEXT_DOWN) and spreads.get(key) == math.inf
        }
        values = {key: spread for key, spread in spreads.items() if spread}
        return Uncertainties(True, {**values, **unknown.values}, doubtful, uses, skipped, unsettled)

    def _is_unsettled(self, key: str) -> bool:
        if (picked := _picked(self._evaluation, key)) is None:
            return False
        if any(_picked(each.evaluation, key) not in (None, picked) for each in self._apart):
            return True
        selection = self._evaluation.steps[key].selection
        return selection is not None and any(self._may_turn(key, *r) for r in _rivals(selection))

    def _may_turn(self, key: str, label: str, candidate: Candidate) -> bool:
        """Whether the inputs together, by the root of their squares, take its utilisation to 1."""
        if (ratio := _utilisation(candidate)) is None:
            return False
        nearer: dict[frozenset[Key], float] = {}
        for each in self._apart:
            step, group = each.evaluation.steps.get(key), frozenset(each.moves)
            moved = _labelled(step.selection).get(label) if step and step.selection else None
            if moved and (found := _utilisation(moved)) is not None:
                gain = found - ratio if candidate.passed else ratio - found
                nearer[group] = max(nearer.get(group, 0.0), gain)
        spread = math.hypot(*nearer.values())
        return spread > _NOISE and abs(1 - ratio) <= spread

    def _within(self, use: str, run: int) -> _Propagation:
        """A rerun on another path, or with other rows, may have no such run."""
        count = len(self._evaluation.runs_of(use))
        apart, together = (
            [
                replace(each, evaluation=own[run])
                for each in reruns
                if len(own := each.evaluation.runs_of(use)) == count
            ]
            for reruns in (self._apart, self._together)
        )
        used, slopes = self._evaluation.runs_of(use)[run], self._slopes.uses[use][run]
        return _Propagation(self._sources, used, slopes, apart, together)

    def _quantities(self, skipped: frozenset[str]) -> Iterator[tuple[Key, Expr | None]]:
        """Each number's key and its arithmetic, operands first."""
        evaluation = self._evaluation
        yield from ((key, None) for key in evaluation.inputs if key not in skipped)
        for key, step in evaluation.steps.items():
            if key not in skipped:
                roots: list[Key] = [Element(key, row) for row in range(len(step.rows))] or [key]
                yield from (
                    ((root, None) for root in roots) if step.formula.unknowns else step.trees()
                )
        for key in evaluation.sheet.definitions.keys() - skipped:
            yield from ((cell, None) for cell in _cells(evaluation, key) if self._slopes[cell])

    def _combined(self, slopes: Gradient) -> float:
        parts: dict[int, float] = {}
        for key, slope in slopes.items():
            index = self._source_of[key]
            parts[index] = parts.get(index, 0.0) + slope * self._sources[index].size
        return math.hypot(*parts.values())

    def _spread(self, key: Key, worked: Expr | None) -> float:
        slopes, value = self._slopes[key], self._scope[key].si
        spread = self._combined(slopes)
        if not math.isfinite(spread):
            return math.inf
        miss = 0.0
        budget.spend(budget.NUMBER * len(self._sources))
        for each in self._apart if spread else [*self._apart, *self._together]:
            if found := each.evaluation.values.scalar(key):
                predicted = sum(slopes.get(name, 0.0) * by for name, by in each.moves.items())
                miss = max(miss, abs(found.si - value - predicted))
        if miss <= spread / 2:
            return spread
        size = self._size(worked, value)
        if max(miss, spread) <= _NOISE * size:
            if abs(value) <= _NOISE * size:
                self._sizes[key] = size
            return 0.0
        return spread if miss <= spread else math.inf

    def _size(self, worked: Expr | None, value: float) -> float:
        try:
            uncancelled = routine_for(_uncancelled(worked))(self._sizes) if worked else 0.0
        except FAILURES:
            uncancelled = 0.0
        return max(abs(value), abs(uncancelled))

    def _flipped(self) -> set[tuple[int, Expr]]:
        own = _outcomes(self._evaluation)
        return {
            identity
            for each in self._apart
            for identity, passed in _outcomes(each.evaluation).items()
            if own.get(identity, passed) != passed
        }

    def _is_within(self, verdict: Verdict) -> bool:
        if not self._slopes.has_sides(verdict):  # a range, met in a step that is not analysed
            return True
        parts = map(id, comparisons(verdict.worked))
        sides = dict(zip(parts, self._slopes.of_sides(verdict), strict=True))

        def holds(node: Expr) -> bool | None:
            """None where it may come out either way."""
            node = syntax.ungrouped(node)
            if isinstance(node, syntax.Logic):
                return _joined(node.word, list(map(holds, node.operands)))
            assert isinstance(node, Comparison)
            if id(node) not in sides:  # of texts
                return outcome_of(node, self._evaluation.checker).holds
            links = zip(syntax.children(node), node.rest, pairwise(sides[id(node)]), strict=False)
            return _joined("and", [self._link(Comparison(a, (b,)), *ab) for a, b, ab in links])

        return holds(verdict.worked) is None

    def _link(self, link: Comparison, left: Gradient, right: Gradient) -> bool | None:
        a, b = map(self._scope.number, syntax.children(link))
        gap = {key: left.get(key, 0.0) - right.get(key, 0.0) for key in {**left, **right}}
        spread, noise = self._combined(gap), _NOISE * max(abs(a), abs(b))
        # An infinite slope is left to the reruns.
        if noise < spread < math.inf and abs(a - b) <= spread * (1 + _NOISE):
            return None
        return outcome_of(link, self._evaluation.checker).holds


def _joined(word: str, parts: Sequence[bool | None]) -> bool | None:
    decisive = word == "or"
    return decisive if decisive in parts else None if None in parts else not decisive


def _identity(verdict: Verdict) -> tuple[int, Expr]:
    return verdict.statement.place.line, verdict.condition


def _judged(evaluation: Evaluation) -> tuple[Verdict, ...]:
    return (*evaluation.verdicts, *evaluation.decisions.values())


def _cells(evaluation: Evaluation, key: str) -> Iterator[Key]:
    """Those of a row or a table that may be formulas, under each name of their columns."""
    value = evaluation.values.get(key)
    table = value.table if isinstance(value, Row) else value
    if isinstance(table, Table) and table.source.formulas:
        for column in (Within(key, name) for name in table.numbers):
            rows = range(table.rows.count)
            yield from [column] if value is not table else (Element(column, n) for n in rows)


def _picked(evaluation: Evaluation, key: str) -> object:
    """Which rows or which candidate a step took; None for any other step."""
    if not (step := evaluation.steps.get(key)):
        return None
    if isinstance(value := evaluation.values.get(key), Row):
        return value.name
    if isinstance(value, Table):
        return tuple(value.positions)
    if is_call_of(step.taken, ARGMAX, ARGMIN):
        return value
    return step.selection and list(_labelled(step.selection))[step.selection.chosen]


def _labelled(selection: Selection) -> dict[str, Candidate]:
    return {each.name or str(n): each for n, each in enumerate(selection.candidates)}


def _rivals(selection: Selection) -> Iterator[tuple[str, Candidate]]:
    """The chosen candidate, and those that would be chosen before it if they passed."""
    chosen = selection.candidates[selection.chosen]
    for n, (label, each) in enumerate(_labelled(selection).items()):
        sizes = each.least and chosen.least and (each.least.si, chosen.least.si)
        is_before = sizes[0] <= sizes[1] if sizes else n < selection.chosen
        if each is chosen or (not each.passed and (is_before or not chosen.passed)):
            yield label, each


def _utilisation(candidate: Candidate) -> float | None:
    return candidate.worst.utilisation if candidate.worst else None


def _with_shared_doubts(runs: Runs, found: Sequence[Uncertainties]) -> list[Uncertainties]:
    """A check is reported for its worst run. If that is met, a doubt in any run is its doubt."""

    def doubted(evaluation: Evaluation, own: Uncertainties, path: Path) -> Iterator[object]:
        yield from ((path, _identity(v)) for v in evaluation.verdicts if own.doubts(v))
        for key in evaluation.uses:
            for pair in zip(evaluation.runs_of(key), own.uses[key], strict=True):
                yield from doubted(*pair, (*path, key))

    def marked(evaluation: Evaluation, own: Uncertainties, path: Path) -> Uncertainties:
        more = (v for v in evaluation.verdicts if id(v) in worst and (path, _identity(v)) in shared)
        uses = {
            key: [marked(*p, (*path, key)) for p in zip(evaluation.runs_of(key), of, strict=True)]
            for key, of in own.uses.items()
        }
        return replace(own, doubtful=(*own.doubtful, *more), uses=uses)

    pairs = list(zip(runs.evaluations, found, strict=True))
    shared = {check for pair in pairs for check in doubted(*pair, ())}
    worst = {id(verdict) for _, verdict in runs.verdicts("") if verdict.passed}
    return [marked(*pair, ()) for pair in pairs]


def _outcomes(evaluation: Evaluation) -> dict[tuple[int, Expr], bool]:
    return {_identity(verdict): verdict.passed for verdict in _judged(evaluation)}


def _uncancelled(node: Expr) -> Expr:
    """With each sum as the sum of the magnitudes of its terms."""
    node = syntax.rebuilt(node, _uncancelled)
    if not isinstance(node, syntax.Terms):
        return node
    return added([syntax.call(ABS, term) for term in syntax.children(node)])
