"""Works a sheet out, and works it out again under other values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import assert_never

from calcsheet import budget
from calcsheet.errors import Problem, SheetError, error_at, raises, warning, with_code
from calcsheet.evaluation import arrays
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.context import RowLoop
from calcsheet.evaluation.expansion import Expansion, Finding, NotOnPathError
from calcsheet.evaluation.paths import has_branches, off_path, on_path
from calcsheet.evaluation.references import formulas_of
from calcsheet.evaluation.resolve import find_misuses
from calcsheet.evaluation.result import Evaluation, Replacement, Runs, Step, Verdict, path_of
from calcsheet.evaluation.schedule import (
    Loop,
    Schedule,
    Task,
    keys_of,
    optimises,
    reachable,
    strongly_connected,
)
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.statements.formulas import Formulas, with_formulas
from calcsheet.evaluation.statements.indexed import work_out_elements
from calcsheet.evaluation.statements.inputs import (
    check_table,
    check_vector,
    given_key,
    set_input,
    table_of,
)
from calcsheet.evaluation.statements.loops import close
from calcsheet.evaluation.statements.optimum import Optimiser
from calcsheet.evaluation.statements.plots import plot_problems
from calcsheet.evaluation.statements.selection import select
from calcsheet.evaluation.statements.uses import Caller, Given, results_of
from calcsheet.evaluation.value import Array, Procedure, Scalar, Table, Vector
from calcsheet.frozen import frozen
from calcsheet.sheet.model import (
    Check,
    DataTable,
    Decision,
    Definition,
    Formula,
    Function,
    Input,
    Sheet,
    Statement,
    Use,
    is_settable,
)
from calcsheet.syntax.keys import Key, Within, definition_of, split
from calcsheet.syntax.tree import (
    Call,
    Expr,
    Items,
    Number,
    Ref,
    String,
    is_typed_array,
    keys_in,
    walk,
)

Replacements = Mapping[Key, Replacement]


def evaluate(sheet: Sheet, replacements: Replacements | None = None) -> Evaluation:
    """`replacements` are new values for inputs, by key. Raises all independent errors at once."""
    own = as_typed(sheet) if replacements else None
    with budget.limited(budget.MOST_WORK, "the calculation"):
        evaluation = _Run(sheet, replacements or {}, own).finish()
    is_excused = replacements and any(verdict.accepted for _, verdict in evaluation.all_verdicts())
    return _on_its_path(_within_acceptance(evaluation, own)) if is_excused else evaluation


def attempt(sheet: Sheet) -> tuple[Evaluation, tuple[Problem, ...]]:
    """All that can be worked out, and the errors of the rest."""
    run = _Run(sheet, {})
    try:
        with budget.limited(budget.MOST_WORK, "the calculation"):
            return run.finish(), ()
    except SheetError as error:
        return run.evaluation(), error.problems


def under(base: Evaluation, overrides: Replacements) -> Evaluation:
    """The evaluation with other inputs. Only what depends on them is worked out again.

    `wall.φ` is an input that a used sheet keeps as its own.
    """
    with budget.limited(budget.MOST_WORK, "the calculation"):
        return _Run(base.source, {**base.given, **overrides}, base).finish()


def step_under(base: Evaluation, key: str, held: Mapping[Key, Scalar]) -> Scalar:
    """One formula's value, with other values of the numbers that it reads.

    What stands between them and it is worked out again: vectors, used sheets and its own loop.
    """
    run = _Run(base.sheet, base.given, scope=base.values.under(held))
    schedule = run.schedule = schedule_of(base.sheet)
    run.decisions = dict(base.decisions)
    run.begin(base.sheet.definitions[key])
    own = keys_of(task := schedule.loops.get(key, key))

    def reads(name: str) -> Iterable[str]:
        return (other for other in schedule.operands[name] if not base.values.scalar(other))

    between = {name: schedule.operands[name] for name in reachable(own, reads)[len(own) :]}
    run.do((*(name for group in strongly_connected(between) for name in group), task))
    return run.scope[key]


@lru_cache(maxsize=256)
def schedule_of(sheet: Sheet) -> Schedule:
    """For the sheet of an evaluation: its definitions, with its path and its choices held."""
    return Schedule(sheet)


def task_of(evaluation: Evaluation, key: str) -> str:
    """The key by which `under` replaces this definition, and not that of another branch."""
    definition = evaluation.sheet.definitions[key]
    tasks = _plan(evaluation.source).schedule.statements if definition.guards else {}
    return next((task for task, statement in tasks.items() if statement is definition), key)


@lru_cache(maxsize=8)
def as_typed(sheet: Sheet) -> Evaluation | None:
    """The evaluation with the sheet's own inputs, if they give one."""
    evaluation, problems = attempt(sheet)
    return None if problems else evaluation


def _within_acceptance(evaluation: Evaluation, own: Evaluation | None) -> Evaluation:
    """`accepted:` covers the deviation that the sheet's own inputs give, and no more."""
    covered: dict[tuple[Statement, str], Verdict] = {}

    def noted(verdict: Verdict) -> Verdict:
        known = covered.setdefault(key := (verdict.statement, verdict.run), verdict)
        covered[key] = max(known, verdict, key=lambda each: each.severity)
        return verdict

    def judged(verdict: Verdict) -> Verdict:
        known = covered.get((verdict.statement, verdict.run))
        if known and known.accepted:
            (*kind, size), (*known_kind, known_size) = verdict.severity, known.severity
            if (
                kind < known_kind
                or (kind == known_kind and order(size, known_size) <= 0)
                or size == known_size
            ):
                return verdict
        return replace(verdict, is_overrun=True, is_worsened=True) if verdict.accepted else verdict

    if own:
        own.with_verdicts(noted)
    return evaluation.with_verdicts(judged)


def _on_its_path(evaluation: Evaluation) -> Evaluation:
    if not has_branches(evaluation.source):
        return evaluation
    return replace(evaluation, sheet=on_path(evaluation.source, evaluation.path))


@frozen
class _Plan:
    """What does not depend on the values."""

    misuses: Mapping[Statement, list[Problem]]
    schedule: Schedule
    formulas: Formulas
    tasks: tuple[tuple[Task, frozenset[str]], ...]  # each with its operands from outside itself


@lru_cache(maxsize=256)
def _plan(sheet: Sheet) -> _Plan:
    schedule = Schedule(sheet, is_whole=True)
    tasks = tuple(
        (task, frozenset(o for k in keys_of(task) for o in schedule.operands[k]) - {*keys_of(task)})
        for task in schedule.tasks
    )
    return _Plan(find_misuses(sheet), schedule, Formulas(is_rerun=sheet.has_printed), tasks)


class _Run:
    def __init__(
        self,
        sheet: Sheet,
        given: Replacements,
        base: Evaluation | None = None,
        *,
        scope: Scope | None = None,
        is_used: bool = False,
    ) -> None:
        """With a `base`, what the changes to its inputs do not reach is taken from it."""
        self.sheet, self.given, self.base, self.is_used = sheet, given, base, is_used
        self.meter, self.plan = budget.meter(), _plan(sheet)
        self.schedule = self.plan.schedule
        self.scope = scope or Scope(base.values.own if base else None)
        # Those on the path so far.
        self.definitions = dict((base.sheet if base else sheet).definitions)
        if not (base or scope):
            self.definitions = {k: d for k, d in self.definitions.items() if not d.guards}
        self.inputs: dict[str, Input] = dict(base.inputs) if base else {}
        self.steps: dict[str, Step] = dict(base.steps) if base else {}
        self.uses: dict[str, Evaluation] = dict(base.uses) if base else {}
        self.runs: dict[str, Runs] = dict(base.runs) if base else {}
        self.decisions: dict[Decision, Verdict] = dict(base.decisions) if base else {}
        self.judged = dict(base.judged) if base else {}
        # The last evaluation of each used sheet, by run, for the next trial to start from.
        self._unmarked: dict[Use, dict[int, Evaluation]] = {}
        self._held: RowLoop | None = None  # while a loop is closed row by row

    @raises("value")
    def finish(self) -> Evaluation:
        plan, statements, base = self.plan, self.schedule.statements, self.base
        misuses = (problem for problems in plan.misuses.values() for problem in problems)
        problems = list(with_code("name", (*plan.schedule.problems, *misuses)))
        keys = {*self.given, *base.given} if base else ()
        moved = {definition_of(k) for k in keys if base and self.given.get(k) != base.given.get(k)}
        if moved and has_branches(self.sheet):  # a use in a later branch has a task of its own
            moved |= {t for t, s in statements.items() if isinstance(s, Use) and s.key in moved}
        # What depends on a faulty statement is passed over: its error would be an echo.
        faulty = {*self.sheet.faulty, *plan.schedule.unscheduled}
        failures: list[SheetError] = []
        for task, operands in plan.tasks:
            members = keys_of(task)
            if base and moved.isdisjoint(operands) and moved.isdisjoint(members):
                continue
            moved.update(members)
            is_misused = problems and any(statements[key] in plan.misuses for key in members)
            is_in_a_cycle = plan.schedule.problems and isinstance(task, Loop)
            if is_misused or is_in_a_cycle or not faulty.isdisjoint(operands):
                faulty.update(members)
            elif failure := self._failure(task):
                faulty.update(members)
                failures.append(failure)
        if len(failures) == 1 and not problems:
            raise failures[0]  # its kind is kept, for a loop that steps over a missing value
        if problems := problems + [problem for each in failures for problem in each.problems]:
            raise SheetError(problems)
        evaluation = _on_its_path(self.evaluation())
        if problems := plot_problems(evaluation.sheet, self.scope):
            raise SheetError(problems)
        return evaluation

    def evaluation(self) -> Evaluation:
        warnings = tuple(dict.fromkeys((*self.sheet.warnings, *self._warnings_of_uses())))
        found = self.scope, self.steps, self.uses, self.runs, self.decisions, self.judged
        return Evaluation(self.sheet, self.sheet, self.given, self.inputs, *found, warnings)

    def begin(self, statement: Statement) -> None:
        """Too much work is laid to a statement of the top sheet."""
        if not self.is_used:
            self.meter.place = statement.place

    def _failure(self, task: Task) -> SheetError | None:
        statement = task.formula if isinstance(task, Loop) else self.schedule.statements[task]
        self.begin(statement)
        try:
            self.do((task,))
        except NotOnPathError as error:
            name, place = error.problems[0].message, error.problems[0].place
            others = (
                s.guards
                for s in self.sheet.statements
                if isinstance(s, Definition) and s.key == name
            )
            return SheetError([off_path(name, place, others, path_of(self.decisions))])
        except SheetError as error:
            return error.placed(statement.place)
        return None

    def do(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            if isinstance(task, Loop):
                if all(list(map(self._enter, task.own))):
                    (self._close if task.formula.unknowns else self._select)(task)
                else:
                    self.do(task.inner)
            elif self._enter(task):
                self.meter.spend(budget.STEP)
                self._do(task, self.schedule.statements[task])

    def _do(self, task: str, statement: Statement) -> None:
        given = self.given.get(task)
        if isinstance(statement, Check | Decision) or task in self.schedule.conditions:
            return self._judge(task, statement)
        match statement:
            case Formula():
                self._work_out(task, statement)
            case Input():
                self.inputs[statement.key] = set_input(statement, given, self.scope)
            case DataTable():
                self._read(task, statement, given)
            case Use():
                self._use(task, statement)
            case Function():
                if isinstance(given, Procedure):
                    self.scope.set(statement.key, given)
                elif statement.together[:1] == (statement.key,):
                    self._find(task, statement)
            case _:
                assert_never(statement)
        return None

    def _enter(self, task: str) -> bool:
        """Whether the task is on the path. What it gave on another path is taken back."""
        statement = self.schedule.statements[task]
        if not statement.guards:
            return True
        decided = self.decisions
        is_on = all(
            g.decision in decided and decided[g.decision].passed == g.holds
            for g in statement.guards
        )
        if not is_on:
            self.judged.pop(task, None)
            if isinstance(statement, Decision):
                decided.pop(statement, None)
        if isinstance(statement, Definition) and task not in self.schedule.conditions:
            key = statement.key
            if (before := self.definitions.get(key)) and (before is statement) != is_on:
                members = before.sheet.definitions if isinstance(before, Use) else ()
                self.scope.own.pop(key, None)
                for member in members:
                    self.scope.own.pop(Within(key, member), None)
                for store in (self.definitions, self.inputs, self.steps, self.uses, self.runs):
                    store.pop(key, None)
            if is_on:
                self.definitions[key] = statement
        return is_on

    def _work_out(self, task: str, formula: Formula) -> None:
        if formula.indices:
            self.steps[formula.key], self.judged[task] = work_out_elements(
                formula, self.scope, self.definitions
            )
            return
        if (given := self.given.get(task)) is not None:
            formula = replace(formula, expression=self._in_place(formula, given))
        found = self.plan.formulas.work_out(formula, self.scope, self.definitions, self._held)
        self.steps[formula.key], self.judged[task] = found

    def _find(self, task: str, first: Function) -> None:
        call = first.expression
        assert isinstance(call, Call) and isinstance(call.builtin, Finding)
        statements = self.sheet.statements
        functions = [s for s in statements if isinstance(s, Function) and s.expression is call]
        expansion = Expansion(self.scope, self.definitions, first.key, start=self._held)
        for function, found in zip(
            functions, call.builtin.find(expansion, call, functions), strict=True
        ):
            self.scope.set(function.key, found)
        self.judged[task] = expansion.gathered_verdicts()

    def _in_place(self, formula: Formula, given: Replacement) -> Expr:
        """What stands for a text or a typed vector that was set."""
        if isinstance(formula.expression, String):
            if isinstance(given, String):
                return given
        elif (
            is_typed_array(tree := formula.expression)
            or isinstance(given, Array)
            or _is_mixed(tree)
        ):
            return arrays.folding.in_place(formula, given, Expansion(self.scope, {}, formula.key))
        elif isinstance(given, Items | Vector):
            check_vector(formula, given)
            if isinstance(given, Items):
                return given
            self.scope.set(key := given_key(formula.key), given)
            return Ref(key, place=formula.place)
        kind = "a text" if isinstance(formula.expression, String) else "a vector"
        raise error_at(formula.place, f"{formula.name} can be set only to {kind}")

    def _read(self, task: str, source: DataTable, given: Replacement | None) -> None:
        self.meter.spend(budget.CELL * sum(len(column.cells) for column in source.columns))
        expansion = Expansion(self.scope, self.definitions, source.key)
        table = with_formulas(table_of(source), expansion)
        if isinstance(given, Table):
            trees = (tree for s in self.sheet.statements for tree in formulas_of(s))
            check_table(table, given, set(keys_in(*trees)))
        self.scope.set(source.key, given if isinstance(given, Table) else table)
        self.judged[task] = expansion.gathered_verdicts()

    def _judge(self, task: str, statement: Statement) -> None:
        condition, formulas = self.schedule.conditions[task], self.plan.formulas
        verdicts = formulas.judge(statement, condition, self.scope, self.definitions, self._held)
        if isinstance(statement, Decision):
            *verdicts, self.decisions[statement] = verdicts
            if self.decisions[statement].row is not None:
                hint = "Compare max() or min() of it, or write a if condition else b in a formula."
                raise error_at(condition.place, "a branch cannot be taken row by row", hint)
        self.judged[task] = verdicts

    def _close(self, loop: Loop) -> None:
        outer = self._held

        def rework(held: RowLoop | None) -> None:
            self._held = held
            try:
                self.do(loop.inner)
            finally:
                self._held = outer

        inner = (self.schedule.statements[task] for task in loop.members if task not in loop.own)
        through = list(dict.fromkeys(s.key for s in inner if isinstance(s, Definition)))
        given = loop.formula, self.scope, self.definitions
        if optimises(loop.formula):
            claimed = [v.si for task in loop.own if isinstance(v := self.given.get(task), Scalar)]
            found = Optimiser(*given, lambda: rework(outer), through, outer).run(claimed)
        else:
            found = close(*given, rework, through, outer)
        steps, self.judged[loop.own[0]] = found
        self.steps.update((step.formula.key, step) for step in steps)

    def _select(self, loop: Loop) -> None:
        formula, (task,) = loop.formula, loop.own
        uses = [s for t in loop.members if isinstance(s := self.schedule.statements[t], Use)]

        def rework() -> list[tuple[str, Verdict]]:
            self._work_out(task, formula)
            self.do(loop.inner)
            found = [("", verdict) for t in loop.members for verdict in self.judged.get(t, ())]
            for use in (use for use in uses if self.definitions.get(use.key) is use):
                path, runs = f"{use.name}.", self.runs.get(use.key)
                found += runs.verdicts(path) if runs else self.uses[use.key].all_verdicts(path)
            return found

        selection = select(formula, self.scope, self.definitions, rework)
        self.steps[formula.key] = replace(self.steps[formula.key], workings=(selection,))
        if not selection.candidates[selection.chosen].passed:  # then no acceptance counts
            keys = [use.key for use in uses if use.key in self.uses]
            inside = replace(
                self.evaluation(),
                judged={t: self.judged[t] for t in loop.members if t in self.judged},
                uses={key: self.uses[key] for key in keys},
                runs={key: self.runs[key] for key in keys if key in self.runs},
            ).with_verdicts(
                lambda verdict: replace(verdict, is_overrun=verdict.accepted or verdict.is_overrun)
            )
            self.judged.update(inside.judged)
            self.uses.update(inside.uses)
            self.runs.update(inside.runs)

    def _use(self, task: str, use: Use) -> None:
        own = {
            split(key)[1]: value for key, value in self.given.items() if split(key)[0] == use.key
        }
        bases = self._unmarked.setdefault(use, {})

        def run_sheet(given: Given, run: int) -> Evaluation:
            base = bases.get(run) or bases.get(run - 1)
            bases[run] = _Run(use.sheet, given | own, base, is_used=True).finish()
            return bases[run]

        caller = Caller(use, self.scope, self.definitions, run_sheet)
        used: Evaluation | Runs
        if use.options.each:
            used = self.runs[use.key] = caller.each()
            self.uses[use.key] = used.evaluations[used.governing]
        else:
            used = self.uses[use.key] = caller.once(self._held)
        self.judged[task] = caller.verdicts
        for key, value in results_of(use, used):
            self.scope.own.pop(key, None) if value is None else self.scope.set(key, value)

    def _warnings_of_uses(self) -> Iterable[Problem]:
        for key, used in self.uses.items():
            use = self.definitions[key]
            yield from used.warnings
            own = filter(is_settable, used.sheet.statements)
            left = [given.name for given in own if given.key not in used.given]
            if isinstance(use, Use) and use.is_library and left:
                message = f"{use.reference} keeps its own example values of {', '.join(left)}"
                hint = "Give each in the call, as name=value."
                yield warning("example-values", use.place, message, hint)


def _is_mixed(vector: Expr) -> bool:
    """`[10 kN, 5 kN*m]`"""
    return len({n.unit.dimension for n in walk(vector) if isinstance(n, Number) and n.unit}) > 1
