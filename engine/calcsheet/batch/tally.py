"""Each case's outcome, and the running totals: counts, extremes and governing cases."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from calcsheet.analysis.uncertainty import Uncertainties, propagate
from calcsheet.batch.cases import Case, Header
from calcsheet.document.model import Outcome
from calcsheet.document.steps.verdicts import outcome
from calcsheet.evaluation import conditions
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.value import Scalar, Vector, in_unit, is_single
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Check, Formula, Input, Sheet, Statement, Use, is_settable
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import defined_by
from calcsheet.units import Unit, unit_source

# Identifies a check: the path of its used sheet; the lines of the uses on that path, and its own.
Spot = tuple[str, tuple[int, ...]]
# Identifies a value: its place among the quantities, and the name of its row or run if it has one.
Slot = tuple[int, str]

_SEVERITY = {"met": 0, "accepted": 1, "failed": 2}


class Judged(NamedTuple):
    outcome: Outcome
    measure: conditions.Outcome
    is_doubtful: bool  # the margin is within its uncertainty
    row: str = ""  # the name of the governing run or row

    @property
    def utilisation(self) -> float | None:
        return self.measure.utilisation

    @property
    def rank(self) -> tuple[int, bool, float]:
        """A sort key: the case with the highest rank governs."""
        return _SEVERITY[self.outcome], *self.measure.severity[1:]


@frozen
class Worked:
    """The result of one case. If `fault` is set, the other fields are empty."""

    values: tuple[float | str, ...] = ()
    # The rows of vectors, and the values whose column has no unit yet. The tally converts them.
    unconverted: Mapping[Slot, Scalar] = field(default_factory=dict)
    rows: Mapping[Slot, float | str] = field(default_factory=dict)  # of vectors, once converted
    checks: tuple[Judged | None, ...] = ()  # None for one that the case did not come to
    documents: Mapping[str, bytes] = field(default_factory=dict)  # by format
    warnings: tuple[str, ...] = ()
    fault: str = ""

    @property
    def outcome(self) -> Outcome:
        outcomes = (judged.outcome for judged in self.checks if judged)
        return max(outcomes, key=_SEVERITY.__getitem__, default="met")

    @property
    def is_doubtful(self) -> bool:
        return any(judged.is_doubtful for judged in self.checks if judged)


def checks_in(sheet: Sheet, path: str = "", lines: tuple[int, ...] = ()) -> dict[Spot, Statement]:
    """Every check and range that a case can meet, in printed order."""
    found: dict[Spot, Statement] = {}
    for statement in sheet.statements:
        own = (*lines, statement.place.line)
        if isinstance(statement, Use):
            found |= checks_in(statement.sheet, f"{path}.{statement.name}".lstrip("."), own)
        if isinstance(statement, Check) or statement.options.valid:
            found.setdefault((path, own), statement)
    return found


def worked_of(
    evaluation: Evaluation, quantities: Sequence[tuple[Key, Unit | None]], spots: Sequence[Spot]
) -> Worked:
    """The case's values, in the units of the summary's columns, and the worst of each check."""
    values: list[float | str] = []
    unconverted: dict[Slot, Scalar] = {}
    for index, (key, unit) in enumerate(quantities):
        home, own = evaluation.home(key)
        cell: float | str = ""
        match value := home.values.get(own):
            case Scalar() if unit:
                cell = _converted(value, unit)
            case Scalar():
                unconverted[index, ""] = value
            case Vector() if any(mark.key == key for mark in evaluation.sheet.front.results):
                for row, number in value.known:
                    unconverted[index, value.names[row] if value.names else str(row + 1)] = number
            case _ if value and is_single(value):
                cell = str(home.shown(own)[0])
        values.append(cell)
    worst: dict[Spot, Judged] = {}
    for spot, judged in _judgements(evaluation, propagate(evaluation), "", ()):
        if spot not in worst or judged.rank > worst[spot].rank:
            worst[spot] = judged
    return Worked(tuple(values), unconverted, checks=tuple(map(worst.get, spots)))


def _converted(value: Scalar, unit: Unit) -> float | str:
    if value.unit.dimension != unit.dimension or (unit.offset and value.is_difference):
        return _stated(value)
    return in_unit(value.si, unit)


def _stated(value: Scalar) -> str:
    """For a value whose branch gives it a unit that does not fit its column."""
    return f"{value.shown:.6g} {unit_source(value.unit)}".strip()


def _judgements(
    evaluation: Evaluation, known: Uncertainties, path: str, lines: tuple[int, ...]
) -> Iterator[tuple[Spot, Judged]]:
    for verdict in evaluation.verdicts:
        row = verdict.governing or ""
        judged = Judged(outcome(verdict), verdict.outcome, known.doubts(verdict), row)
        yield (path, (*lines, verdict.statement.place.line)), judged
    for key in evaluation.uses:
        use = evaluation.sheet.definitions[key]
        inner = f"{path}.{use.name}".lstrip(".")
        for used, own in zip(evaluation.runs_of(key), known.uses[key], strict=True):
            yield from _judgements(used, own, inner, (*lines, use.place.line))


MOST_LISTED = 50  # cases in the PDF
_MOST_ROW_COLUMNS = 1_000


@dataclass(slots=True)
class Quantity:
    """A column of the summary: an input that the cases set, or a result."""

    key: Key
    unit: Unit | None  # None for a text, and for a value that no case has had yet
    is_input: bool
    is_choice: bool = False  # `select` gives it
    is_vector: bool = False  # then each of its rows has a column, and it has none
    least: tuple[float, str] = (math.inf, "")  # with the name of its case
    most: tuple[float, str] = (-math.inf, "")

    @property
    def varies(self) -> bool:
        """True if the extremes differ by more than rounding error."""
        return order(self.least[0], self.most[0]) != 0

    def add(self, value: float | str, case: str) -> None:
        if not isinstance(value, str):
            if value < self.least[0]:
                self.least = value, case
            if value > self.most[0]:
                self.most = value, case


class Listed(NamedTuple):
    case: Case
    worked: Worked


@dataclass(slots=True)
class Criterion:
    """A check or a range, over all the cases."""

    path: str
    statement: Statement
    worst: Judged | None = None
    governing: Listed | None = None  # the first case with the worst rank
    varies: bool = False  # if not, no case is worse than another
    unmet: int = 0


@dataclass(slots=True)
class Tally:
    quantities: list[Quantity]
    criteria: list[Criterion]
    outcomes: Counter[Outcome] = field(default_factory=Counter)
    doubtful: int = 0
    first: list[Listed] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    bad: list[Case] = field(default_factory=list)
    # The columns that start with the first case that needs them: the governing row of a criterion,
    # by its place, and a row of a vector.
    later: dict[int | Slot, None] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return self.outcomes.total() + len(self.bad)

    def in_its_units(self, worked: Worked) -> Worked:
        """A value that the sheet's own inputs do not give takes its unit from the first case."""
        values, rows = list(worked.values), {}
        for (index, row), value in worked.unconverted.items():
            unit = self.quantities[index].unit = self.quantities[index].unit or value.unit
            is_alike = bool(value.unit.offset) == bool(unit.offset)
            cell = _converted(value, unit) if is_alike else _stated(value)
            if row:
                rows[index, row] = cell
            else:
                values[index] = cell
        return replace(worked, values=tuple(values), rows=rows)

    def add(self, case: Case, worked: Worked) -> None:
        if case.fault:
            self.bad.append(case)
            return
        listed, outcome = Listed(case, replace(worked, documents={})), worked.outcome
        self.outcomes[outcome] += 1
        self.doubtful += worked.is_doubtful
        if outcome == "failed":
            self.failed.append(case.name)
        if len(self.first) < MOST_LISTED:
            self.first.append(listed)
        for quantity, value in zip(self.quantities, worked.values, strict=True):
            quantity.add(value, case.name)
        self.later |= {n: None for n, each in enumerate(worked.checks) if each and each.row}
        for (index, row), value in worked.rows.items():
            self.quantities[index].add(value, f"{case.name} ({row})")
            if len(self.later) < _MOST_ROW_COLUMNS:
                self.later[index, row] = None
        for criterion, judged in zip(self.criteria, worked.checks, strict=True):
            criterion.varies |= not judged  # this case does not come to the check
            if judged:
                criterion.unmet += judged.outcome != "met"
                worst = criterion.worst
                criterion.varies |= bool(worst and worst.rank != judged.rank)
                if not worst or judged.rank > worst.rank:
                    criterion.worst, criterion.governing = judged, listed


def empty_tally(own: Evaluation, headers: Sequence[Header]) -> Tally:
    """`own` is the sheet evaluated with its own inputs; it sets the unit of each column."""
    sheet = own.source

    def unit(key: Key) -> Unit | None:
        return value.unit if (value := own.values.scalar(key)) else None

    inputs = [Quantity(h.key, h.unit or unit(h.key), True) for h in headers if h.kind == "number"]
    worked = [s for s in sheet.statements if isinstance(s, Formula | Input) and not is_settable(s)]
    chosen = {
        s.key for s in worked if isinstance(s, Formula) and defined_by(s.expression) == "choice"
    }
    chief = [mark.key for mark in sheet.front.results]
    vectors = {key for key in chief for home, at in [own.home(key)] if home.values.vector(at)}
    keys = dict.fromkeys([*chief, *(s.key for s in worked)])
    for header in headers:
        keys.pop(header.key, None)
    results = [
        Quantity(key, unit(key), False, key in chosen, key in vectors)
        for key in keys
        # One with no value stands in a branch that another case may take.
        if key in vectors or (value := own.values.get(key)) is None or is_single(value)
    ]
    criteria = [Criterion(path, statement) for (path, _), statement in checks_in(sheet).items()]
    return Tally([*inputs, *results], criteria)
