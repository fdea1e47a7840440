"""What evaluating a sheet gives: values, the branches taken and the verdicts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import assert_never

from calcsheet.errors import Place, Problem
from calcsheet.evaluation.conditions import Outcome, order
from calcsheet.evaluation.paths import Path
from calcsheet.evaluation.references import read_by_row
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.typecheck.results import typed_value
from calcsheet.evaluation.value import (
    Array,
    Procedure,
    Row,
    RowSet,
    Scalar,
    Table,
    Text,
    Vector,
    first_index,
    names_of,
)
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Check, Decision, Formula, Input, Sheet, Statement, Use
from calcsheet.syntax.keys import Element, Key, Nameless, Within, split
from calcsheet.syntax.tree import Call, Choice, Expr, Group, Items, Number, Ref, String, rebuilt
from calcsheet.units.unit import ONE, Unit

Replacement = (
    Number | String | Items | Group | Scalar | Vector | Array | Table | Procedure
)  # values come from `use`


@frozen
class Condition:
    """A comparison, or several joined by and/or, and how it came out."""

    expression: Expr
    holds: bool
    worked: Expr  # see Step.worked


@frozen
class Working:
    """What a built-in did, beyond the arithmetic that it left. Each kind is a subclass."""

    call: Call  # as typed

    @property
    def regime(self) -> object:
        """Where this changes, the built-in's result may jump, as at a change of phase."""
        return None


@frozen
class Called(Working):
    """A call of a procedure at a trial point, for the method that varies it."""

    procedure: Procedure
    arguments: tuple[Expr, ...]  # plain arithmetic
    given: tuple[Scalar, ...]  # their values
    key: Key  # of the result

    @property
    def regime(self) -> object:
        return self.procedure.regime(self.given)


@frozen
class Solution(Working):
    """How `solve` or `iterate` found its unknowns. It is kept on the step of the first of them."""

    equations: tuple[Expr, ...]  # as typed; for iterate, `f == f_next`
    worked: tuple[Expr, ...]  # the same at the solution; see Step.worked
    bracket: tuple[Scalar, ...]  # its two ends, or empty when the search began from a guess
    passes: tuple[tuple[Scalar, ...], ...]  # the unknowns, from the guess on; empty for a bracket
    residuals: tuple[Scalar, ...]  # left side less right side, of each equation
    through: tuple[str, ...]  # the keys of the other steps in the loop
    # Of each unknown. With these the result is the last of the passes, while `worked` and the
    # loop's steps are at the one before it, which is kept under `assumed_key`.
    tolerances: tuple[Scalar, ...] = ()
    # In each pass, the values named under `passes:`; None for one in a branch not taken.
    watched: tuple[tuple[Scalar | None, ...], ...] = ()


@frozen
class Limit:
    """One comparison under `subject:`, at the optimum."""

    verdict: Verdict
    is_active: bool  # its two sides are equal there


@frozen
class Optimum(Working):
    """How `minimize` or `maximize` found its unknowns. It is kept on the step of the first."""

    worked: Expr  # the objective at the optimum; see Step.worked
    value: Scalar
    limits: tuple[Limit, ...]
    bracket: tuple[Scalar, ...]  # its two ends, or empty when the search began from guesses
    guess: tuple[Scalar, ...]
    flat: float  # the share by which the unknowns can move with no change in the value, or 0
    better: tuple[Scalar, ...]  # the unknowns and the value, where another start did better
    through: tuple[str, ...]  # the keys of the other steps in the loop


@frozen
class LinearSolution(Working):
    """Why to believe the solution of a linear system, an inverse or eigenvalues."""

    residual: float  # relative to the terms that cancel in it
    condition: float  # the condition number, with the units scaled out
    error: float  # an estimate, relative, for the least accurate entry


@dataclass(frozen=True, slots=True, eq=False)
class Expanded:
    """An expression as plain arithmetic. The rows of a vector that work out alike share one."""

    worked: Expr  # see Step.worked
    reasons: tuple[Condition, ...]
    workings: tuple[Working, ...]
    row_loop: int  # see Ref.row_loop
    branches: Mapping[int, Expr]  # the one taken, by the id of each choice

    def taken(self, node: Expr) -> Expr:
        """The tree as typed, with only the branches that were taken."""
        if isinstance(node, Choice) and id(node) in self.branches:
            return self.taken(self.branches[id(node)])
        return rebuilt(node, self.taken) if self.branches else node

    def at(self, row: int) -> Expanded:
        """With the operands of this row."""

        def moved(tree: Expr) -> Expr:
            return with_rows(
                tree, self.row_loop, lambda vector: Element(vector, row), keeps_calls=True
            )

        reasons = (Condition(moved(r.expression), r.holds, moved(r.worked)) for r in self.reasons)
        return replace(self, worked=moved(self.worked), reasons=tuple(reasons))

    def template(self) -> tuple[Expr, set[Key]]:
        """The tree on the `current` row of each vector, and those vectors."""
        vectors: set[Key] = set()

        def noted(vector: Key) -> Key:
            vectors.add(vector)
            return current(vector)

        return with_rows(self.worked, self.row_loop, noted), vectors


def current(vector: Key) -> Key:
    """Stands for a vector's current row in a compiled routine."""
    return Nameless(0, str(vector))


def with_rows(
    node: Expr, row_loop: int, key: Callable[[Key], Key], *, keeps_calls: bool = False
) -> Expr:
    """The tree with another key for the current row of each vector."""

    def moved(part: Expr) -> Expr:
        if isinstance(part, Ref) and isinstance(part.key, Element) and part.row_loop == row_loop:
            new: Expr = replace(part, key=key(part.key.vector))
        else:
            new = rebuilt(part, moved)
        if not (keeps_calls and part.called):
            return new
        arguments = (with_rows(each, row_loop, key) for each in part.called.arguments)
        return replace(new, called=replace(part.called, arguments=tuple(arguments)))

    return moved(node)


@frozen
class Step:
    """How a formula got its value; for a vector, its first row."""

    formula: Formula
    taken: Expr  # the expression with each choice replaced by the branch taken
    # Plain arithmetic: functions written out, and the units of empirical formulas marked.
    worked: Expr
    reasons: tuple[Condition, ...] = ()  # the conditions tried on the way to those branches
    workings: tuple[Working, ...] = ()
    rows: tuple[Expanded, ...] = ()  # of a vector

    is_number: bool = True  # not a text, a table or a row

    @staticmethod
    def of(formula: Formula, found: Expanded, rows: tuple[Expanded, ...] = ()) -> Step:
        taken = found.taken(formula.expression)
        return Step(formula, taken, found.worked, found.reasons, found.workings, rows)

    @property
    def selection(self) -> Selection | None:
        return next((each for each in self.workings if isinstance(each, Selection)), None)

    @property
    def optimum(self) -> Optimum | None:
        return next((each for each in self.workings if isinstance(each, Optimum)), None)

    def at(self, key: Key) -> Step:
        """How it got the value of one of its rows, if the key is a row's."""
        if isinstance(key, Element) and key.row and self.rows:
            return Step.of(self.formula, self.rows[key.row].at(key.row), self.rows)
        return self

    def trees(self) -> Iterator[tuple[Key, Expr]]:
        """The plain arithmetic of its number, or of each of its rows, with that one's key."""
        key = self.formula.key
        if self.formula.unknowns or (self.formula.indices and not self.is_number):
            return
        if self.is_number and not self.rows:
            yield key, self.worked
        yield from ((Element(key, n), row.at(n).worked) for n, row in enumerate(self.rows))


@frozen
class Verdict:
    """The outcome of a check, or of the `valid:` range of a statement."""

    statement: Statement
    condition: Expr
    outcome: Outcome
    worked: Expr  # see Step.worked
    row: int | None = None  # on vectors every row is judged, and this is the worst, from 0
    reasons: tuple[Condition, ...] = ()
    workings: tuple[Working, ...] = ()
    sets: tuple[RowSet, ...] = ()  # of its rows
    excused: str = ""  # the `accepted:` of the statement that uses this sheet
    # The acceptance does not cover it: other inputs made it worse, or no candidate passes.
    is_overrun: bool = False
    is_worsened: bool = False  # the first of those two
    run: str = ""  # under `each`, the name of the run

    @property
    def row_name(self) -> str:
        """That of the worst row; empty if the rows have no names."""
        names = names_of(self.sets)
        return names[self.row] if names and self.row is not None else ""

    @property
    def row_index(self) -> int | None:
        """That of the worst row, unless it has a name of its own."""
        first = first_index(self.sets)
        return None if self.row is None or (first == 1 and self.row_name) else first + self.row

    @property
    def governing(self) -> str | None:
        return ", ".join(filter(None, (self.run, self.row_name))) or None

    @property
    def passed(self) -> bool:
        return self.outcome.holds

    @property
    def utilisation(self) -> float | None:
        return self.outcome.utilisation

    @property
    def severity(self) -> tuple[bool, bool, float]:
        return self.outcome.severity

    @property
    def excuse(self) -> str:
        return self.statement.options.accepted or self.excused

    @property
    def is_range(self) -> bool:
        return not isinstance(self.statement, Check)

    @property
    def accepted(self) -> bool:
        return not (self.passed or self.is_overrun) and bool(self.excuse)


def worst_of(verdicts: Iterable[Verdict]) -> Verdict | None:
    """A failure before an accepted one; of those that are met, a check before a range."""

    def rank(verdict: Verdict) -> tuple[bool, bool, bool, bool, float]:
        fails, *size = verdict.severity
        is_rated = fails or not verdict.is_range
        return fails, fails and not verdict.accepted, is_rated, bool(size[0]), size[1]

    return max(verdicts, key=rank, default=None)


@frozen
class Candidate:
    value: Row | Scalar
    name: str  # of the row, if it has one
    least: Scalar | None = None  # the value that is minimised
    worst: Verdict | None = None  # of the checks that depend on the choice
    within: str = ""  # the used sheet that has that check: `wall.`
    reason: str = ""  # why a step has no value
    place: Place | None = None  # in that step

    @property
    def passed(self) -> bool:
        return not self.reason and (self.worst is None or self.worst.passed)


@frozen
class Selection(Working):
    """How `select` chose. If no candidate passes, the chosen one is the nearest."""

    candidates: tuple[Candidate, ...]  # in the order of their table
    chosen: int

    def leasts(self) -> list[Scalar | None]:
        """Of each candidate, the value that is minimised, all in one unit."""
        found = [candidate.least for candidate in self.candidates]
        units = [least.unit for least in found if least]
        return [v if not v or v.unit == units[0] else Scalar(v.si, units[0]) for v in found]


@frozen
class Runs:
    """A used sheet, run for each row of a table or each pair of rows of two."""

    rows: RowSet
    evaluations: tuple[Evaluation, ...]
    positions: tuple[Mapping[RowSet, int], ...]  # of each run, its row in each table
    arguments: tuple[Mapping[str, Expr], ...]  # of each run, as typed, with the branches taken

    @property
    def governing(self) -> int:
        """The run with the worst check."""
        runs = {id(v): n for n, run in enumerate(self.evaluations) for _, v in run.all_verdicts()}
        worst = worst_of(v for run in self.evaluations for _, v in run.all_verdicts())
        return runs[id(worst)] if worst else 0

    def worst(self, run: int) -> Verdict | None:
        return worst_of(verdict for _, verdict in self.evaluations[run].all_verdicts())

    def verdicts(self, prefix: str) -> list[tuple[str, Verdict]]:
        """Of each check, that of its worst run."""
        checks: dict[tuple[str, int, Expr], list[Verdict]] = {}
        for run in self.evaluations:
            for path, v in run.all_verdicts(prefix):
                checks.setdefault((path, v.statement.place.line, v.condition), []).append(v)
        return [(path, worst_of(group) or group[0]) for (path, *_), group in checks.items()]


def path_of(decisions: Mapping[Decision, Verdict]) -> Path:
    return frozenset((decision, verdict.passed) for decision, verdict in decisions.items())


@dataclass(frozen=True, eq=False)
class Evaluation:
    sheet: Sheet  # with only the branches that were taken
    source: Sheet  # as it was read
    given: Mapping[Key, Replacement]  # what the caller set
    inputs: Mapping[str, Input]  # by key, with any replaced values in place
    # Inputs and formulas; also `gas.t`, `wall.s_p`, and what worked trees refer to with no name.
    values: Scope
    steps: Mapping[str, Step]
    uses: Mapping[str, Evaluation]  # under `each`, the governing run
    runs: Mapping[str, Runs]
    decisions: Mapping[Decision, Verdict]  # those on the path; `passed` is whether each holds
    judged: Mapping[str, Sequence[Verdict]]  # by the task that led to them
    warnings: tuple[Problem, ...]

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        """In file order."""
        verdicts = (verdict for group in self.judged.values() for verdict in group)
        return tuple(sorted(verdicts, key=lambda verdict: verdict.statement.place.line))

    @property
    def decided(self) -> list[Verdict]:
        """The decisions on the path, in file order."""
        return sorted(self.decisions.values(), key=lambda verdict: verdict.statement.place.line)

    @property
    def path(self) -> Path:
        return path_of(self.decisions) | {(None, self.passed)}

    @cached_property
    def checker(self) -> Checker:
        """The annotations of its worked trees, for the lints and the document."""
        return Checker(self.values)

    @property
    def replaced(self) -> frozenset[str]:
        """The keys of its own inputs that the caller set."""
        return frozenset(key for key in self.given if isinstance(key, str))

    def runs_of(self, key: str) -> Sequence[Evaluation]:
        """Of a used sheet: every run under `each`, or else its one evaluation."""
        if key in self.runs:
            return self.runs[key].evaluations
        return [self.uses[key]] if key in self.uses else []

    def used(self) -> Iterator[tuple[str, Evaluation]]:
        return ((key, run) for key in self.uses for run in self.runs_of(key))

    def used_paths(self) -> Iterable[Evaluation]:
        """Each used sheet; under `each`, one run for each path that its runs take."""
        runs = (*self.used(), *self.uses.items())  # the governing run stands for its path
        return {(key, run.sheet): run for key, run in runs}.values()

    def home(self, key: Key) -> tuple[Evaluation, Key]:
        """Where `wall.s_p` is defined, and its key there."""
        owner, member = split(key)
        if owner in self.runs and isinstance(member, Element):
            return self.runs[owner].evaluations[member.row].home(member.vector)
        is_inside = owner in self.uses and owner not in self.runs
        return self.uses[owner].home(member) if is_inside else (self, key)

    def sample(self, key: Key) -> Key:
        """The key of the number that is substituted: of a vector, one row.

        That is the row that `example:` names, or the worst row of the checks on the same rows,
        or the first that is not zero.
        """
        if not (vector := self.values.vector(key)):
            return key
        if (row := self.example(key)) is not None:
            return Element(key, row)
        alike = (v for v in self.verdicts if vector.sets and v.sets == vector.sets)
        worst = worst_of(verdict for verdict in alike if verdict.row is not None)
        if worst and worst.row is not None and vector.rows[worst.row]:
            return Element(key, worst.row)
        return Element(key, next((n for n, v in vector.known if v.shown), vector.known[0][0]))

    def example(self, key: Key) -> int | None:
        """The row that a formula's `example:` names, if it has one and there is such a row."""
        step, vector = self.steps.get(str(key)), self.values.vector(key)
        if not (step and vector and (wanted := step.formula.options.example)):
            return None
        if wanted.text in vector.names and (isinstance(wanted, String) or not wanted.unit):
            row = vector.names.index(wanted.text)
            return row if vector.rows[row] else None
        if isinstance(wanted, String):
            return None
        if step.formula.indices and not wanted.unit:
            at = float(wanted.text) - vector.firsts[0]
            return int(at) if not at % 1 and 0 <= at < len(vector.rows) else None
        for source in self.row_sources(key):
            value = typed_value(str(split(source)[1] or source), wanted)
            for row, cell in enumerate(self.values.rows(source)):
                is_alike = cell and vector.rows[row] and cell.unit.dimension == value.unit.dimension
                if cell and is_alike and not order(cell.si, value.si):
                    return row
        return None

    def row_sources(self, key: Key) -> list[Key]:
        """The vectors that this one is worked from row by row, itself last.

        The first tells the rows apart best: a table's first column, or a vector that is given.
        """
        found: list[Key] = [key]
        for each in found:  # it grows
            step = self.steps.get(str(each))
            if step and step.rows:
                read = {*step.rows[0].template()[1], *read_by_row(step.formula.expression)}
                found += sorted(filter(self.values.rows, read - {*found}), key=str)
        owners = dict.fromkeys(each.owner for each in found if isinstance(each, Within))
        tables = ((owner, self.values.table(owner)) for owner in owners)
        columns = [Within(owner, name) for owner, t in tables if t for name in t.numbers]
        length = len(self.values.rows(key))
        keys = dict.fromkeys([*columns, *reversed(found)])
        return [each for each in keys if len(self.values.rows(each)) == length]

    @property
    def passed(self) -> bool:
        return all(verdict.passed or verdict.accepted for _, verdict in self.all_verdicts())

    def named(self, prefix: str = "") -> Iterator[tuple[str, Evaluation, Key]]:
        """Each value's name as spelled, with its evaluation and key; those of used sheets too."""
        for key, definition in self.sheet.definitions.items():
            if key in self.runs and isinstance(definition, Use):
                for member, inner in definition.sheet.definitions.items():
                    if self.values.get(own := Within(key, member)):
                        yield f"{prefix}{definition.name}.{inner.name}", self, own
            elif key in self.uses:
                yield from self.uses[key].named(f"{prefix}{definition.name}.")
            elif (key in self.inputs or key in self.steps) and not self.values.table(key):
                yield prefix + definition.name, self, key

    def shown(self, key: Key) -> tuple[float | list[float] | str, Unit]:
        """A number, a vector's numbers, a text or a row's name, unrounded, and its unit."""
        match value := self.values.get(key):
            case Scalar():
                return value.shown, value.unit
            case Vector():
                return [row.shown if row else math.nan for row in value.rows], value.first.unit
            case Text():
                return value.text, ONE
            case Row():
                return value.name, ONE
            case Array() | Table() | Procedure() | None:
                raise KeyError(key)
        assert_never(value)

    def all_verdicts(self, prefix: str = "") -> Iterator[tuple[str, Verdict]]:
        """Its own and those of the sheets it uses, in printed order, each with a prefix: `wall.`"""
        own = [(v.statement.place.line, [(prefix, v)]) for v in self.verdicts]
        for key, used in self.uses.items():
            use = self.sheet.definitions[key]
            path = f"{prefix}{use.name}."
            inner = self.runs[key].verdicts(path) if key in self.runs else used.all_verdicts(path)
            own.append((use.place.line, list(inner)))
        for _, verdicts in sorted(own, key=lambda pair: pair[0]):
            yield from verdicts

    def with_verdicts(self, change: Callable[[Verdict], Verdict]) -> Evaluation:
        """With each verdict changed, in the used sheets too."""
        runs = {
            key: replace(own, evaluations=tuple(e.with_verdicts(change) for e in own.evaluations))
            for key, own in self.runs.items()
        }
        uses = {
            key: runs[key].evaluations[runs[key].governing]
            if key in runs
            else used.with_verdicts(change)
            for key, used in self.uses.items()
        }
        judged = {task: list(map(change, verdicts)) for task, verdicts in self.judged.items()}
        return replace(self, judged=judged, uses=uses, runs=runs)
