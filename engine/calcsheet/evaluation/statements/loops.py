"""`solve` and `iterate`: tries values of the unknowns, and works the loop out for each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from calcsheet.errors import NoValueError, SheetError, error_at, no_value_at
from calcsheet.evaluation.context import Frame, RowLoop
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.result import Solution, Step, Verdict, Working
from calcsheet.evaluation.schedule import call_of, iterates, optimises
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.typecheck.checker import Checker, in_words, refuse_turns_as_angles
from calcsheet.evaluation.typecheck.results import (
    as_preferred,
    fitting_unit,
    possible,
    typed_value,
    worked_value,
)
from calcsheet.evaluation.value import DIFFERENCE, PLAIN, Scalar, Vector, row_label
from calcsheet.numerics.iteration import come_within, settle
from calcsheet.numerics.roots import newton, survey
from calcsheet.sheet.model import Definition, Formula
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Element, assumed_key, definition_of
from calcsheet.syntax.tree import Comparison, Expr, is_bare_zero
from calcsheet.units import DIMENSIONLESS


class _RowsError(Exception):
    """An equation or a start is a vector. It carries the loop over that one's rows."""


def close(
    formula: Formula,
    scope: Scope,
    definitions: Mapping[str, Definition],
    rework: Callable[[RowLoop | None], None],
    through: Sequence[str],
    held: RowLoop | None,
) -> tuple[list[Step], list[Verdict]]:
    """`rework` works the steps in the loop out from the scope: whole, or at one held row."""

    def search(row: RowLoop | None) -> _Search:
        return _Search(formula, scope, definitions, lambda: rework(row), through, row)

    try:
        return search(held).run()
    except _RowsError as error:
        loop: RowLoop = error.args[0]
    found: list[tuple[list[Step], list[Verdict], list[Scalar]]] = []
    for row in range(loop.length or 0):
        try:
            steps, verdicts = search(replace(loop, row=row, is_held=True)).run()
        except SheetError as error:
            raise error.after(f"{row_label(loop.sets, row)}, ") from None
        found.append((steps, verdicts, [scope[key] for key in formula.unknowns]))
    solutions = [steps[0].workings[-1] for steps, *_ in found]

    def vectors(of_rows: Iterable[Sequence[Scalar]]) -> Iterator[tuple[str, Vector]]:
        for key, rows in zip(formula.unknowns, zip(*of_rows, strict=True), strict=True):
            like = max(rows, key=lambda value: abs(value.si))
            yield key, Vector(tuple(like.at(v.si) for v in rows), loop.sets)

    results = dict(vectors(roots for *_, roots in found))
    scope.own.update(results.items())
    if formula.options.tolerance:
        for key, vector in vectors(s.passes[-2] for s in solutions if isinstance(s, Solution)):
            scope.own[key] = scope.own[assumed_key(key)] = vector
    rework(None)
    closed = search(None).of_rows(loop, solutions)
    scope.own.update(results.items())
    return closed


class Trials:
    """What every search for unknowns needs: their starts, and the loop at trial values."""

    def __init__(
        self,
        formula: Formula,
        scope: Scope,
        definitions: Mapping[str, Definition],
        rework: Callable[[], None],
        through: Sequence[str],
        held: RowLoop | None,
    ) -> None:
        self._formula, self._scope, self._definitions = formula, scope, definitions
        self._rework, self._through, self._held = rework, through, held
        self._call, self._frame = call_of(formula), Frame(empirical=formula.options.empirical)
        self._unknowns = [
            unknown for key in formula.unknowns if isinstance(unknown := definitions[key], Formula)
        ]
        self._likes: list[Scalar] = []  # each unknown's unit and kind
        self._first_failure: NoValueError | None = None

    def _listed(self, argument: Expr, what: str) -> Sequence[Expr]:
        parts = argument.items if isinstance(argument, syntax.Items) else (argument,)
        if len(parts) != len(self._unknowns):
            message = f"each unknown needs one {what}: there are {len(parts)} for {self._names()}"
            raise error_at(argument.place, message)
        return parts

    def _values(self, argument: Expr) -> list[Scalar]:
        values = []
        for unknown, part in zip(self._unknowns, self._listed(argument, "start"), strict=True):
            expansion = self._expansion(f"start of {unknown.key}")
            worked = self._single(expansion, part, Frame())
            if isinstance(worked, syntax.Number) and not is_bare_zero(worked):
                typed = typed_value(unknown.key, worked)  # a lone number reads as an input does
                unit = unknown.unit or as_preferred(
                    typed.unit, typed.si, typed.kind, unknown.preferred
                )
                refuse_turns_as_angles([typed.unit, unit], worked)
                if unit.dimension == typed.unit.dimension and not (
                    unit.offset or typed.unit.offset
                ):
                    values.append(replace(typed, unit=unit, typed=""))
                    continue
                worked = expansion.remember(typed)
            values.append(worked_value(unknown, worked, expansion.checker))
        return values

    def _bracket(self, starts: list[list[Scalar]]) -> tuple[Scalar, ...]:
        if len(self._unknowns) > 1:
            form = "…" if optimises(self._formula) else "[…, …]"
            hint = f"Give a first guess for each: x, y = {self._call.function}({form}, [1, 2])."
            raise error_at(self._call.place, "a system cannot be solved in a bracket", hint)
        ends, like = sorted((start[0] for start in starts), key=lambda v: v.si), self._likes[0]
        for end in ends:
            if end.unit.dimension != like.unit.dimension and (end.si or like.unit.offset):
                kinds = " and ".join(in_words(end.unit.dimension) for end in ends)
                raise error_at(self._call.place, f"the ends of the bracket are {kinds}")
        if ends[0].si == ends[1].si:
            raise error_at(self._call.place, "the two ends of the bracket are the same")
        return tuple(like.at(end.si) for end in ends)

    def _expansion(self, label: str) -> Expansion:
        return Expansion(self._scope, self._definitions, label, start=self._held)

    def _single(self, expansion: Expansion, node: Expr, frame: Frame) -> Expr:
        if optimises(self._formula):
            return expansion.one(node, frame)
        if (worked := expansion.single(node, frame)) is None:
            raise _RowsError(expansion.rows_of(node, frame))
        return worked

    def _as_values(self, numbers: Sequence[float]) -> list[Scalar]:
        return [like.at(number) for number, like in zip(numbers, self._likes, strict=True)]

    def _at(self, numbers: Sequence[float]) -> str:
        texts = [value.stated() for value in self._as_values(numbers)]
        return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"

    def _names(self) -> str:
        return ", ".join(unknown.name for unknown in self._unknowns)

    def _failure(self, message: str, hint: str = "") -> NoValueError:
        return no_value_at(self._call.place, f"{self._names()}: {message}", hint)

    def _starts(self) -> list[list[Scalar]]:
        """The guesses, or the two ends of a bracket."""
        starts = [self._values(argument) for argument in self._call.arguments[1:]]
        self._likes = [
            max(values, key=lambda v: (v.unit.dimension != DIMENSIONLESS, bool(v.unit.factors)))
            for values in zip(*starts, strict=True)
        ]
        return starts

    def _set(self, numbers: Sequence[float]) -> None:
        for unknown, value in zip(self._unknowns, self._as_values(numbers), strict=True):
            try:
                self._scope.set(unknown.key, possible(value, unknown.name, unknown.place))
            except SheetError as error:
                raise NoValueError(error.problems) from None

    def _at_trial(self, numbers: Sequence[float]) -> Expansion:
        self._set(numbers)
        for key in self._formula.unknowns if self._formula.options.tolerance else ():
            self._scope.set(assumed_key(key), self._scope[key])
        self._rework()
        return self._expansion(self._formula.key)

    def _steps_taken(self) -> tuple[str, ...]:
        """The keys of the other steps in the loop, in the branches that were taken."""
        return tuple(key for key in self._through if key in self._definitions)

    def _closed(self, expansion: Expansion, working: Working) -> tuple[list[Step], list[Verdict]]:
        """The first unknown's step has the notes of the last trial, and how it was found."""
        first, *others = (Step(u, u.expression, syntax.Name(u.key)) for u in self._unknowns)
        notes = expansion.notes
        first = replace(first, reasons=(*notes.reasons,), workings=(*notes.workings, working))
        return [first, *others], expansion.gathered_verdicts()


class _Search(Trials):
    _units_agree = False
    _last_pass: tuple[Expansion, list[Comparison]]

    @cached_property
    def _watched(self) -> dict[tuple[float, ...], tuple[Scalar | None, ...]]:
        """The values named under `passes:`, by the unknowns that a pass started from."""
        return {}

    @cached_property
    def _iterates(self) -> bool:
        return iterates(self._formula)

    def run(self) -> tuple[list[Step], list[Verdict]]:
        equations, starts = tuple(self._equations), self._starts()
        numbers = [[value.si for value in start] for start in starts]
        bracket: tuple[Scalar, ...] = ()
        passes: list[list[float]] = []
        tolerances = self._tolerances()
        if len(starts) == 2:
            bracket = self._bracket(starts)
            root = [self._root_between(*(end.si for end in bracket))]
        elif tolerances:
            passes = self._iterated(numbers[0], [value.si for value in tolerances])
            root = passes[-1]
        else:
            passes = (self._iterated if self._iterates else self._from_guess)(numbers[0])
            root = passes[-1]
        # The steps keep the values of the pass that came within the tolerance.
        expansion, worked = self._last_pass if tolerances else self._try(root)
        solution = Solution(
            self._call,
            equations,
            tuple(worked),
            bracket,
            tuple(tuple(self._as_values(numbers)) for numbers in passes),
            tuple(map(self._residual_value, worked)),
            self._steps_taken(),
            tolerances,
            tuple(self._watched[tuple(numbers)] for numbers in passes[:-1] if self._watched),
        )
        if tolerances:
            self._set(root)
        return self._closed(expansion, solution)

    def of_rows(
        self, loop: RowLoop, solutions: Sequence[Working]
    ) -> tuple[list[Step], list[Verdict]]:
        """The steps of unknowns that are vectors. Each row's solution is in terms of that row."""
        expansion = Expansion(self._scope, self._definitions, self._formula.key, replays=False)
        whole, rows = syntax.Items(tuple(self._equations)), []
        found = expansion.trees(
            lambda: syntax.rebuilt(whole, lambda each: expansion.expand(each, self._frame))
        )
        for each, solution in zip(found.expanded, solutions, strict=True):
            assert isinstance(solution, Solution)
            solution = replace(solution, worked=syntax.children(each.worked))
            rows.append(replace(each, workings=(*each.workings, solution)))
        steps = []
        for unknown in self._unknowns:
            own = [
                replace(each, worked=syntax.Ref(Element(unknown.key, n)))
                for n, each in enumerate(rows)
            ]
            steps.append(Step.of(unknown, own[0], tuple(own)))
        return steps, expansion.gathered_verdicts()

    @cached_property
    def _equations(self) -> list[Comparison]:
        parts = self._listed(self._call.arguments[0], "equation")
        if self._iterates:
            return [
                Comparison(syntax.Name(unknown.key), (("==", part),), place=part.place)
                for unknown, part in zip(self._unknowns, parts, strict=True)
            ]
        equations = []
        for part in map(syntax.ungrouped, parts):
            if not isinstance(part, Comparison) or [sign for sign, _ in part.rest] != ["=="]:
                hint = "Write its two sides with ==, as in solve(Q_1 == Q_2, 400 K, 1200 K)."
                raise error_at(part.place, f"{quoted(part)} is not an equation", hint)
            equations.append(part)
        return equations

    def _root_between(self, low: float, high: float) -> float:
        found = survey(lambda x: next(iter(self._residuals([x]) or ()), None), low, high)
        between = f"between {self._at([low])} and {self._at([high])}"
        if len(found.roots) > 1:
            roots = ", ".join(self._at([root]) for root in found.roots[:5])
            hint = "Narrow the bracket to the one that you mean."
            raise self._failure(f"several roots {between}: {roots}", hint)
        if found.poles:
            message = f"a pole at {self._at(found.poles[:1])}, where the sign changes with no root"
            raise self._failure(message, "Choose a bracket on one side of it.")
        if found.roots:
            return found.roots[0]
        if found.jumps:
            raise self._failure(
                f"no root: the equation jumps over zero at {self._at(found.jumps[:1])}"
            )
        if self._first_failure and not self._units_agree:
            raise self._first_failure
        hint = "Widen the bracket, or check the equation."
        if self._first_failure:
            problem = self._first_failure.problems[0]
            hint = f"In part of it there is no value: {problem.place}: {problem.message}"
        raise self._failure(f"no root {between}", hint)

    def _from_guess(self, guess: list[float]) -> list[list[float]]:
        self._try(guess)
        passes, why_not = newton(self._residuals, guess)
        if why_not:
            message = f"no root found from {self._at(guess)}: at {self._at(passes[-1])} {why_not}"
            raise self._failure(message, "Try another first guess.")
        return passes

    def _tolerances(self) -> tuple[Scalar, ...]:
        if not (stated := self._formula.options.tolerance):
            return ()
        found = []
        parts = self._listed(stated, "tolerance")
        for unknown, like, part in zip(self._unknowns, self._likes, parts, strict=True):
            expansion = self._expansion(f"tolerance of {unknown.key}")
            worked = self._single(expansion, part, Frame())
            if isinstance(worked, syntax.Number):  # 30 °C can only be a difference here
                worked = expansion.remember(typed_value("ΔT", worked))
            value = expansion.value(worked)
            if value.unit.dimension != like.unit.dimension:
                kinds = f"{in_words(value.unit.dimension)}, and {unknown.name} is"
                message = f"the tolerance is {kinds} {in_words(like.unit.dimension)}"
                hint = f"Give the change in {unknown.name} at which to stop, with its unit."
                raise error_at(part.place, message, hint)
            if value.unit.offset:
                message = f"a tolerance is a difference, and {quoted(part)} is a temperature"
                raise error_at(part.place, message, "Give it in K, or begin its name with Δ.")
            if not value.si > 0:
                raise error_at(part.place, "a tolerance must be more than zero")
            found.append(Scalar(value.si, like.unit.as_difference(), PLAIN))
        return tuple(found)

    def _watch(self, name: Expr) -> Scalar | None:
        key = syntax.key_of(name)
        if definition_of(key) not in self._through:
            hint = f"List steps that are worked out from {self._names()} and lead back to it."
            raise error_at(name.place, f"{quoted(name)} is not a step of this loop", hint)
        value = self._scope.get(key)
        if not isinstance(value, Scalar | None):
            raise error_at(name.place, f"{quoted(name)} is not one number in each pass")
        return value

    def _iterated(self, start: list[float], tolerances: Sequence[float] = ()) -> list[list[float]]:
        def following(numbers: Sequence[float]) -> list[float]:
            self._last_pass = self._try(numbers)
            if names := self._formula.options.passes:
                self._watched[tuple(numbers)] = tuple(map(self._watch, names))
            return [self._scope.number(equation.rest[0][1]) for equation in self._last_pass[1]]

        passes = [start]
        try:
            if (
                come_within(tolerances, following, passes)
                if tolerances
                else settle(following, passes)
            ):
                return passes
        except NoValueError as error:
            if len(passes) == 1:
                raise
            problem = error.problems[0]
            message = f"it diverges: pass {len(passes)} starts from {self._at(passes[-1])}"
            raise self._failure(message, f"{problem.place}: {problem.message}") from None
        last = ", then ".join(map(self._at, passes[-2:]))
        message = f"it diverges, or is too slow: after {len(passes) - 1} passes it gives {last}"
        raise self._failure(message, "solve(x == x_next, low, high) needs no settling.")

    def _try(self, numbers: Sequence[float]) -> tuple[Expansion, list[Comparison]]:
        expansion = self._at_trial(numbers)
        worked = []
        for equation in self._equations:
            sides = syntax.children(equation)
            left, right = (self._single(expansion, side, self._frame) for side in sides)
            if not self._units_agree:
                expansion.checker.compare((left, right), "equate")
            worked.append(Comparison(left, (("==", right),), place=equation.place))
        return expansion, worked

    def _residuals(self, numbers: Sequence[float]) -> list[float] | None:
        try:
            residuals = [self._scope.number(_gap(equation)) for equation in self._try(numbers)[1]]
        except NoValueError as error:
            self._first_failure = self._first_failure or error
            return None
        self._units_agree = True
        return residuals

    def _residual_value(self, equation: Comparison) -> Scalar:
        side = max(syntax.children(equation), key=lambda side: not is_bare_zero(side))
        unit = fitting_unit(side, self._scope.number(side), DIFFERENCE, Checker(self._scope))
        return Scalar(self._scope.number(_gap(equation)), unit)


def _gap(equation: Comparison) -> Expr:
    return syntax.less(equation.first, equation.rest[0][1], equation.place)
