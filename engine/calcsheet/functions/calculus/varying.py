"""An expression as a function of one variable, through any steps that lie between the two."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal

from calcsheet import budget
from calcsheet.errors import NoValueError, error_at
from calcsheet.evaluation.arithmetic import FAILURES, Routine, routine_for
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.references import formulas_of, free_parts, name_in
from calcsheet.evaluation.result import Verdict, Working
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.typecheck.checker import Checker, in_words
from calcsheet.evaluation.typecheck.results import worked_value
from calcsheet.evaluation.value import PLAIN, POINT, Scalar, has_rows
from calcsheet.frozen import frozen
from calcsheet.functions.tables import TableReading
from calcsheet.sheet.model import Check, Definition, Formula, Function, Statement
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, whole
from calcsheet.syntax.tree import Call, Expr, is_bare_zero, keys_in, with_operands
from calcsheet.units import DIMENSIONLESS, Dimension

_LARGEST_WRITTEN_OUT = 400  # nodes


@frozen
class Slice:
    """The expression at one point, as plain arithmetic."""

    worked: Expr
    steps: tuple[tuple[str, Expr], ...]  # those in between, each after its operands
    conditions: tuple[Expr, ...]  # that chose its branches
    verdicts: tuple[Verdict, ...]
    workings: tuple[Working, ...]
    scope: Scope
    # Numbers that built-ins such as water.h gave. They hold at this point only.
    nameless: frozenset[Key]
    is_everywhere: bool  # its trees are the same at every point
    is_traced: bool  # its conditions and table readings show all that chose its trees
    is_opaque: bool  # a built-in such as next_up chose them, and left no sign of it

    @property
    def trees(self) -> tuple[Expr, ...]:
        return (self.worked, *(tree for _, tree in self.steps))

    def written_out(self, tree: Expr) -> Expr | None:
        """The tree with the steps in between put in; None if that makes it too large."""
        known: dict[Key, Expr] = {}
        for key, step in (*self.steps, ("", tree)):
            known[key] = with_operands(step, known)
            if syntax.size(known[key]) > _LARGEST_WRITTEN_OUT:
                return None
        return known[""]


class Varying:
    def __init__(
        self,
        expansion: Expansion,
        call: Call,
        frame: Frame,
        variable: str,
        like: Scalar,
        operator: Literal["integral", "sum", "derivative"],
    ) -> None:
        """`like` has the unit and the kind that the variable takes."""
        self.expansion, self.call, self.variable, self.like = expansion, call, variable, like
        self.operator = operator
        # A function's parameter hides the sheet's value of the same name.
        used = _operands(Check(condition=call.arguments[0], place=call.place))
        is_parameter = variable in frame.arguments
        free = [key for key in used if key not in frame.arguments]
        self.between = [] if is_parameter else self._steps_between(free)
        self.key = f"{variable} " if is_parameter else variable
        self.through = tuple(step.key for step in self.between)
        self.moving: set[Key] = {self.key, *self.through}
        arguments: dict[Key, Expr] = {
            k: self._held(v) for k, v in frame.arguments.items() if k in used
        }
        name = syntax.Name(self.key, place=call.place)
        self.frame = replace(frame, arguments={**arguments, variable: name})
        self.dimension: Dimension | None = None
        self.dimension_of_zeros = DIMENSIONLESS  # for an expression that is a bare 0 throughout
        self.kind = PLAIN
        self._worst: dict[tuple[Statement, Expr], tuple[Verdict, Slice]] = {}

    def slice(self, x: float) -> Slice:
        budget.spend(budget.SLICE)
        scope = self.expansion.scope.under({self.key: self.like.at(x)})
        inner = self.expansion.at_same_row(scope, f"trial {scope.depth}")
        try:
            steps: list[tuple[str, Expr]] = []
            for step in self.between:
                array = scope.array(syntax.key_of(tree := inner.body(step, {})))
                steps += [] if array else [(step.key, tree)]
                scope.set(step.key, array or worked_value(step, tree, inner.checker))
                inner.judge_range(step, {})
            worked = inner.expand(self.call.arguments[0], self.frame)
            self._check_units(worked, inner.checker)
        except NoValueError as error:
            raise self._at(x, error) from None
        conditions = tuple(reason.worked for reason in inner.notes.reasons)
        conditions += tuple(
            syntax.Comparison(position, (("==", syntax.integer(index)),))
            for position, index in inner.picks
            if not scope.own.keys().isdisjoint(keys_in(position))
        )
        keys = keys_in(worked, *(t for _, t in steps), *conditions)
        keys += keys_in(*(verdict.worked for verdict in inner.verdicts))
        local = [key for key in keys if whole(key) in scope.own and key not in self.moving]
        nameless = frozenset(local)
        verdicts, workings = tuple(inner.verdicts), tuple(inner.notes.workings)
        is_everywhere = not (conditions or nameless or workings or inner.totals or inner.is_opaque)
        only_reads = all(isinstance(working, TableReading) for working in workings)
        is_traced = only_reads and not (nameless or inner.totals or inner.is_opaque)
        parts = worked, tuple(steps), conditions, verdicts, workings
        cut = Slice(
            *parts, scope, nameless, is_everywhere, is_traced, inner.is_opaque and not inner.totals
        )
        for verdict in verdicts:
            which = (verdict.statement, verdict.condition)
            if which not in self._worst or verdict.severity > self._worst[which][0].severity:
                self._worst[which] = verdict, cut
        return cut

    def value(self, x: float) -> float:
        cut = self.slice(x)
        try:
            return cut.scope.number(cut.worked)
        except NoValueError as error:
            raise self._at(x, error) from None

    def report_ranges(self) -> None:
        """Each range that was met on the way gets one verdict: that of its worst point."""
        for verdict, cut in self._worst.values():
            names = self.kept_values(verdict.worked, cut)
            condition = with_operands(verdict.condition, self._shown_names(cut))
            worked = with_operands(verdict.worked, names)
            self.expansion.verdicts.append(
                replace(verdict, condition=condition, worked=worked, reasons=(), workings=())
            )

    def kept_values(self, tree: Expr, cut: Slice) -> dict[Key, Expr]:
        """Stores the operands that only the slice has in the statement's own scope."""
        local = dict.fromkeys(key for key in keys_in(tree) if key in self.moving | cut.nameless)
        return {key: self.expansion.remember(cut.scope[key]) for key in local}

    @contextmanager
    def unjudged(self) -> Iterator[None]:
        """For points that only the method needs: a range may end where a derivative is taken."""
        worst = dict(self._worst)
        yield
        self._worst = worst

    def point(self, x: float) -> str:
        return f"{self.variable} = {self.like.at(x).stated()}"

    def _shown_names(self, cut: Slice) -> dict[Key, Expr]:
        names: dict[Key, Expr] = {self.key: syntax.Name(self.variable)}
        for key in sorted(cut.nameless, key=str):
            names[key] = self.expansion.remember(cut.scope[key])
        return names

    def _at(self, x: float, error: NoValueError) -> NoValueError:
        return error.with_hint(f"{self.call.function} needs it at {self.point(x)}.")

    def _check_units(self, worked: Expr, checker: Checker) -> None:
        if is_bare_zero(worked):
            self.dimension_of_zeros = checker.dimension(worked)
            return
        dimension, kind = checker.dimension(worked), checker.kind(worked)
        if self.dimension is not None and dimension != self.dimension:
            message = (
                f"{quoted(self.call.arguments[0])} is {in_words(self.dimension)} for some "
                f"{self.variable}, and {in_words(dimension)} for others"
            )
            raise error_at(self.call.place, message)
        if self.dimension is None or kind is POINT:
            self.dimension, self.kind = dimension, kind

    def _held(self, argument: Expr) -> Expr:
        """In F(x), where F(b) integrates b*x over x, the caller's x stays what it was."""
        scope = self.expansion.scope
        moving = (key for key in keys_in(argument) if key in self.moving)
        held = {key: value for key in moving if (value := scope.scalar(key) or scope.vector(key))}
        if held and self.operator == "derivative":
            message = f"the argument {quoted(argument)} depends on {self.variable}"
            hint = f"Make {self.variable} a parameter of this function, or use diff outside it."
            raise error_at(self.call.place, message, hint)
        return with_operands(argument, {k: self.expansion.remember(v) for k, v in held.items()})

    def _steps_between(self, roots: list[str]) -> list[Formula]:
        definitions = self.expansion.definitions
        if self.variable not in definitions:
            return []
        steps = []
        dependents = dependents_of(definitions, roots, self.variable)
        self._refuse_two_meanings(dependents)
        for step in dependents:
            if isinstance(step, Function):
                continue
            if (
                not isinstance(step, Formula)
                or step.unknowns
                or step.indices
                or self._is_vector(step)
            ):
                message = (
                    f"{step.name} depends on {self.variable}, and {self.call.function} cannot "
                    "follow it through a vector, solve, iterate or use"
                )
                hint = f"Write it as a function, {step.name}({self.variable}) = ..., or, to hold "
                raise error_at(self.call.place, message, hint + "it fixed, rename the variable.")
            steps.append(step)
        own = (self.expansion.scope.scalar(self.variable) or self.like).unit.dimension
        if steps and own != self.like.unit.dimension:
            message = (
                f"{steps[0].name} depends on {self.variable}, which is {in_words(own)} in the "
                f"sheet, but {in_words(self.like.unit.dimension)} here"
            )
            raise error_at(self.call.place, message)
        return steps

    def _refuse_two_meanings(self, dependents: list[Definition]) -> None:
        """An interest rate i is not the index i of Sum, though a step or a function reads it."""
        kind, variable = self.operator, self.variable
        own = self.expansion.scope.scalar(variable)
        takers = {
            part.function
            for part in syntax.walk(self.call.arguments[0])
            if isinstance(part, Call) and variable in keys_in(*part.arguments)
        }
        is_no_index = kind == "sum" and own is not None and own.si % 1 != 0
        for step in dependents:
            if is_no_index or (kind != "derivative" and step.key in takers):
                message = (
                    f"{step.name} uses the sheet's {variable}, which is also the variable of "
                    f"{self.call.function}"
                )
                raise error_at(self.call.place, message, "Give one of them another name.")

    def _is_vector(self, step: Formula) -> bool:
        return any(has_rows(self.expansion.scope.get(key)) for key in (step.key, self.variable))


class Sampler:
    """Works the trees of one slice out at other points, without expanding them again."""

    def __init__(self, varying: Varying, cut: Slice, trees: Sequence[Expr]) -> None:
        self.varying, self.cut = varying, cut
        self.numbers = cut.scope.numbers()
        self.steps = [(key, routine_for(tree)) for key, tree in cut.steps]
        self.routines = [routine_for(tree) for tree in trees]
        nodes = sum(map(syntax.size, (*cut.trees[1:], *trees)))
        self.meter, self.cost = budget.meter(), 2 + budget.NUMBER * nodes

    def __call__(self, x: float) -> list[float | None]:
        self.meter.spend(self.cost)
        self.numbers[self.varying.key] = x
        for key, routine in self.steps:
            if (number := self._tried(routine)) is None:
                return [None] * len(self.routines)
            self.numbers[key] = number
        return [self._tried(routine) for routine in self.routines]

    def _tried(self, routine: Routine) -> float | None:
        try:
            return routine(self.numbers)
        except FAILURES:
            return None


def tried(f: Callable[[float], float], x: float) -> float | None:
    try:
        return f(x)
    except NoValueError:
        return None


def dependents_of(
    definitions: Mapping[str, Definition], roots: Sequence[str], variable: str
) -> list[Definition]:
    """The definitions that the roots need and that depend on the variable, operands first."""
    found: list[Definition] = []
    moving, seen = {variable}, {variable}
    pending: list[tuple[str, list[str] | None]] = [(key, None) for key in reversed(roots)]
    while pending:
        key, operands = pending.pop()
        if operands is not None:
            if not moving.isdisjoint(operands):
                moving.add(key)
                found.append(definitions[key])
        elif key in definitions and key not in seen:
            seen.add(key)
            budget.spend(budget.STEP)
            operands = _operands(definitions[key])
            pending += [(key, operands), *((operand, None) for operand in reversed(operands))]
    return found


def _operands(statement: Statement) -> list[str]:
    trees = formulas_of(statement)
    return [name_in(part) for tree in trees for part in free_parts(tree, statement)]
