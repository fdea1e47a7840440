"""Compares the numbers that another document prints with what its own operands give.

Each step is judged on the printed values of its operands, so a slip is blamed once, where it
happens. The steps after it agree with their operands, and are said to inherit it.

A printed operand may be off by half a unit of its last digit, or keep the digits that its own
truncation or padding hid. Inputs with no `printed:`, and operands printed exactly, do not move.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Literal

from calcsheet import budget
from calcsheet.analysis import gate
from calcsheet.errors import Problem, SheetError, error_at
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.run import as_typed, schedule_of, step_under
from calcsheet.evaluation.schedule import Schedule, keys_of, strongly_connected
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck.checker import Checker, check_size, in_words
from calcsheet.evaluation.typecheck.results import usual_unit
from calcsheet.evaluation.value import Scalar, in_unit
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Definition, Formula, Input, Statement
from calcsheet.syntax.keys import Key, within
from calcsheet.syntax.tree import Number
from calcsheet.units import ONE, Unit, unit_text

_SLACK = 1e-9  # of the last digit, so that an exact tie may round either way
_NOISE = 1e-14  # of the number: what float arithmetic loses
AuditVerdict = Literal["agrees", "rounding", "differs", "not_analysed"]

# Both limits keep the work in proportion to the length of the sheet.
MOST_INHERITED = 20  # slips named for one step
_MOST_CAUSES = 16  # roundings followed separately through a step that is not printed

# How far a value moves, in SI, when the printed operand with this key is at each end of its range.
_Shifts = dict[str, tuple[float, float]]


@frozen
class Printed:
    digits: Decimal
    unit: Unit

    @property
    def si(self) -> float:
        return self.unit.to_si(float(self.digits))

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value, in SI, that round to these digits."""
        half = self._place(0) / 2 * self.unit.size
        return self.si - half, self.si + half

    def is_exactly(self, si: float) -> bool:
        return abs(self.unit.from_si(si) - float(self.digits)) <= self._slack

    def is_rounded_from(self, si: float) -> bool:
        gap = abs(self.unit.from_si(si) - float(self.digits))
        return gap <= self._place(0) / 2 + self._slack

    def may_come_from(self, low: float, high: float) -> bool:
        """Whether some value between the two, in SI, gives these digits when rounded or cut off.

        Trailing zeros may be padding while two digits remain. One zero may always be padding of a
        rounded number (4.0 for 3.9), but no more: 100 does not stand for 140.
        """
        figures = "".join(map(str, self.digits.as_tuple().digits))
        zeros = len(figures) - len(figures.rstrip("0")) if self.digits else 0
        padding = max(0, min(zeros, len(figures) - 2))
        rounded = self._place(max(padding, min(zeros, 1))) / 2 + self._slack
        cut = max(rounded, self._place(padding) - self._slack)
        number = float(self.digits)
        least = number - (cut if number <= 0 else rounded)
        most = number + (cut if number >= 0 else rounded)
        return self.unit.from_si(low) <= most and self.unit.from_si(high) >= least

    def _place(self, zeros: int) -> float:
        return float(Decimal(1).scaleb(int(self.digits.as_tuple().exponent) + zeros))

    @property
    def _slack(self) -> float:
        offset = float(self.unit.offset / self.unit.scale) if self.unit.zero else 0.0
        return self._place(0) * _SLACK + (abs(float(self.digits)) + offset) * _NOISE


def printed_values(evaluation: Evaluation) -> dict[str, Printed]:
    """By key, in file order. Raises for every `printed:` that cannot be compared with a value."""
    found: dict[str, Printed] = {}
    problems: list[Problem] = []
    for statement in evaluation.sheet.statements:
        if number := statement.options.printed:
            try:
                found.update([_read(evaluation, statement, number)])
            except SheetError as error:
                problems += error.problems
    if problems:
        raise SheetError(problems)
    return found


@once_per_evaluation
def earlier_units(evaluation: Evaluation) -> dict[str, Unit]:
    """The unit of each bare `printed:` whose result release 1 showed in a unit of another size.

    That release chose by dimension alone, and a number typed for it must keep its meaning.
    """
    steps, values = evaluation.steps, evaluation.values
    bare = [
        key
        for key, step in steps.items()
        if (number := step.formula.options.printed) and not (number.unit or step.formula.unit)
    ]
    if not bare or evaluation.sheet.front.units:  # release 1 refused that key
        return {}
    earlier = _as_first_shown(evaluation)
    units = {key: value.unit for key in bare if (value := earlier.scalar(key))}
    return {key: unit for key, unit in units.items() if unit.scale != values[key].unit.scale}


def _as_first_shown(evaluation: Evaluation) -> Scope:
    """The values, each in the unit that its dimension and its operands alone would give it."""
    scope = evaluation.values.under({})
    for owner, used in evaluation.uses.items():
        scope.own.update((within((owner,), k), v) for k, v in _as_first_shown(used).own.items())
    for key in (key for task in schedule_of(evaluation.sheet).tasks for key in keys_of(task)):
        step, value = evaluation.steps.get(key), scope.scalar(key)
        if step and value and not (step.formula.unit or step.formula.unknowns):
            unit = usual_unit(step.worked, value.kind, Checker(scope))(value.si)
            scope.set(key, replace(value, unit=unit))
    return scope


def _read(evaluation: Evaluation, statement: Statement, number: Number) -> tuple[str, Printed]:
    place = number.place if number.place.file else statement.place
    if not isinstance(statement, Input | Formula) or not evaluation.values.scalar(statement.key):
        hint = "Give the number a step of its own, and put `printed:` under that."
        raise error_at(place, "`printed:` belongs to an input or a formula with one number", hint)
    check_size(number)
    value = evaluation.values[statement.key]
    own = (statement.number.unit or ONE) if isinstance(statement, Input) else value.unit
    unit = number.unit or earlier_units(evaluation).get(statement.key, own)
    if unit.dimension != own.dimension:
        message = f"{statement.name} is {in_words(own.dimension)}, and cannot be printed in"
        raise error_at(place, f"{message} {unit_text(unit, 'en')}")
    unit = unit.as_difference() if value.is_difference else unit
    return statement.key, Printed(Decimal(number.text), unit)


@frozen
class Finding:
    """The numbers are in the unit that the value is shown in."""

    definition: Definition
    unit: Unit
    printed: float
    stepwise: float | None  # from the printed operands; None if they give no value
    chained: float  # from the inputs, at full precision
    verdict: AuditVerdict
    inherits: tuple[str, ...]  # the names of the steps before it that differ, in file order

    @property
    def key(self) -> str:
        return self.definition.key

    @property
    def name(self) -> str:
        return self.definition.name


def audited(evaluation: Evaluation) -> Evaluation | None:
    """The other document was worked out for the sheet's own inputs, whatever has been set since.

    None if those give no result.
    """
    return as_typed(evaluation.source) if evaluation.given else evaluation


@once_per_evaluation
def audit(evaluation: Evaluation) -> tuple[Finding, ...]:
    """A finding for each `printed:`, in file order."""
    if not (own := evaluation.source.has_printed and audited(evaluation)):
        return ()
    if own is not evaluation:  # it is kept, so the cases of a batch share one audit
        return audit(own)
    printed = printed_values(own)
    with budget.limited(budget.MOST_REWORK, "the audit"):
        return _Audit(own, printed).findings() if printed else ()


class _Audit:
    def __init__(self, evaluation: Evaluation, printed: Mapping[str, Printed]) -> None:
        self.evaluation = evaluation
        skipped = gate.not_analysed(evaluation)
        self.all_printed = printed
        self.printed = {key: number for key, number in printed.items() if key not in skipped}
        schedule = schedule_of(evaluation.sheet)
        self.operands = {
            key: _operands(evaluation, schedule, key)
            for key in evaluation.sheet.definitions
            if evaluation.values.scalar(key) and key not in skipped
        }
        self.order = [key for group in strongly_connected(self.operands) for key in group]
        self.stepwise: dict[str, float | None] = {}
        self.carried: dict[str, float | None] = {}  # what the next steps are given
        self.shifts: dict[str, _Shifts] = {}

    def findings(self) -> tuple[Finding, ...]:
        for key in self._leading_to(self.printed):
            self.stepwise[key] = self._worked(key, {})
            self.carried[key] = self.printed[key].si if key in self.printed else self.stepwise[key]
        doubtful = {key for key in self.printed if not self._explains(key, self.stepwise[key])}
        for key in self._leading_to(doubtful):
            if key not in self.printed:
                self.shifts[key] = _fewer(key, self._responses(key))
        keys = list(self.printed)
        rank = {key: n for n, key in enumerate(keys)}
        slips: dict[str, list[int]] = {}  # at or before each step
        found: dict[str, Finding] = {}
        for key in self.stepwise:
            before = sorted({n for operand in self.operands[key] for n in slips[operand]})
            slips[key] = before = before[:MOST_INHERITED]
            if key in self.printed:
                verdict = self._verdict(key, bool(before))
                found[key] = self._finding(key, verdict, [keys[n] for n in before])
                if verdict == "differs":
                    slips[key] = [*before, rank[key]]
        return tuple(found.get(k) or self._finding(k, "not_analysed", []) for k in self.all_printed)

    def _leading_to(self, keys: Iterable[str]) -> list[str]:
        """These steps and all that they depend on, each after its operands."""
        needed = set(keys)
        for key in reversed(self.order):
            if key in needed:
                needed.update(self.operands[key])
        return [key for key in self.order if key in needed]

    def _worked(self, key: str, shifts: Mapping[str, float]) -> float | None:
        values = self.evaluation.values
        held: dict[Key, Scalar] = {}
        for operand in self.operands[key]:
            if (carried := self.carried[operand]) is None:
                return None
            if (si := carried + shifts.get(operand, 0.0)) != values[operand].si:
                held[operand] = Scalar(si, values[operand].unit, values[operand].kind)
        if not held:
            return values[key].si
        try:
            return step_under(self.evaluation, key, held).si
        except SheetError:
            return None

    def _explains(self, key: str, si: float | None) -> bool:
        return si is not None and self.printed[key].may_come_from(si, si)

    def _verdict(self, key: str, inherits: bool) -> AuditVerdict:
        printed, stepwise = self.printed[key], self.stepwise[key]
        if stepwise is not None and printed.is_rounded_from(stepwise):
            return "agrees"
        if self._explains(key, stepwise):
            return "rounding"
        # A document that carries all its digits and prints few of them has made no slip.
        if not inherits and self._explains(key, self.evaluation.values[key].si):
            return "rounding"
        if stepwise is not None and printed.may_come_from(*self._band(key, stepwise)):
            return "rounding"
        return "differs"

    def _shifts_of(self, key: str) -> _Shifts:
        if key not in self.shifts:
            self.shifts[key] = self._rounding_of(key)
        return self.shifts[key]

    def _rounding_of(self, key: str) -> _Shifts:
        printed, chained = self.printed[key], self.evaluation.values[key].si
        if printed.is_exactly(chained):
            return {}
        # Behind padded or cut digits the author may have kept the whole number.
        kept = [si for si in (self.stepwise[key], chained) if si and self._explains(key, si)]
        ends = (*printed.ends, *kept)
        return {key: (min(ends) - printed.si, max(ends) - printed.si)}

    def _causes(self, key: str) -> dict[str, _Shifts]:
        """For each rounded number before this step, how it shifts the operands."""
        causes: dict[str, _Shifts] = {}
        for operand in self.operands[key]:
            for cause, pair in self._shifts_of(operand).items():
                causes.setdefault(cause, {})[operand] = pair
        return causes

    def _responses(self, key: str) -> _Shifts:
        centre = self.stepwise[key]
        if centre is None:
            return {}

        def response(shifts: _Shifts, end: int) -> float:
            moved = self._worked(key, {operand: pair[end] for operand, pair in shifts.items()})
            return 0.0 if moved is None else moved - centre

        causes = self._causes(key).items()
        return {cause: (response(shifts, 0), response(shifts, 1)) for cause, shifts in causes}

    def _band(self, key: str, stepwise: float) -> tuple[float, float]:
        """Each rounding is tried alone, then all that lower the result and all that raise it."""
        causes, responses = self._causes(key), self._responses(key)
        reached = [stepwise, *(stepwise + shift for pair in responses.values() for shift in pair)]
        for extreme in (min, max):
            corner: dict[str, float] = {}
            for cause, pair in responses.items():
                end = pair.index(extreme(pair))
                for operand, shifts in causes[cause].items():
                    corner[operand] = corner.get(operand, 0.0) + shifts[end]
            if (value := self._worked(key, corner)) is not None:
                reached.append(value)
        return min(reached), max(reached)

    def _finding(self, key: str, verdict: AuditVerdict, inherited: list[str]) -> Finding:
        value, stepwise = self.evaluation.values[key], self.stepwise.get(key)
        definitions = self.evaluation.sheet.definitions
        return Finding(
            definitions[key],
            value.unit,
            in_unit(self.all_printed[key].si, value.unit),
            None if stepwise is None else in_unit(stepwise, value.unit),
            value.shown,
            verdict,
            tuple(definitions[slip].name for slip in inherited),
        )


def _fewer(key: str, shifts: _Shifts) -> _Shifts:
    """Merges too many causes into one, under the key of this step."""
    if len(shifts) <= _MOST_CAUSES:
        return shifts
    return {key: (sum(map(min, shifts.values())), sum(map(max, shifts.values())))}


def _operands(evaluation: Evaluation, schedule: Schedule, key: str) -> tuple[str, ...]:
    """The single numbers that a step reads, also by way of functions, vectors and other sheets.

    An unknown of solve or iterate reads whatever its loop reads from outside.
    """
    pending = list(schedule.loops[key].members) if key in schedule.loops else [key]
    seen, operands = set(pending), list[str]()
    while pending:
        for other in schedule.operands[pending.pop()]:
            if other not in seen:
                seen.add(other)
                (operands if evaluation.values.scalar(other) else pending).append(other)
    return tuple(operands)
