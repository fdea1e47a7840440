"""`minimize` and `maximize`: tries values of the unknowns, and works the loop out for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

from calcsheet import budget
from calcsheet.errors import NoValueError, error_at
from calcsheet.evaluation.arithmetic import TOLERANCE
from calcsheet.evaluation.conditions import as_condition, order
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.result import Limit, Optimum, Step, Verdict
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.statements.loops import Trials
from calcsheet.evaluation.value import Scalar
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Comparison, Expr

if TYPE_CHECKING:
    from calcsheet.numerics.optimum import Found, NoOptimumError, Trial

MOST_UNKNOWNS = 12
MOST_LIMITS = 500


class Optimiser(Trials):
    def run(self, claimed: Sequence[float] = ()) -> tuple[list[Step], list[Verdict]]:
        """A `claimed` place is taken if it is as good as the one found: `verify` gives a PDF's."""
        from calcsheet.numerics import optimum  # loads SciPy

        if len(self._unknowns) > MOST_UNKNOWNS:
            message = f"{self._call.function} takes at most {MOST_UNKNOWNS} unknowns"
            raise error_at(self._call.place, message)
        self._sign = 1 if self._call.function == "minimize" else -1
        self._links = [link for _, subject in self._call.keywords for link in _links(subject)]
        self._owners: list[int] | None = None  # of each row of each limit, its link
        starts = self._starts()
        bracket = self._bracket(starts) if starts[1:] else ()
        guess = () if bracket else tuple(self._as_values([value.si for value in starts[0]]))
        try:
            if bracket:
                found = optimum.in_bracket(self._trial, *(end.si for end in bracket))
            else:
                self._worked([value.si for value in guess])  # says why, if there is no value
                found = optimum.from_guess(self._trial, [value.si for value in guess])
        except optimum.NoOptimumError as error:
            raise self._refusal(error) from None
        if claimed and self._is_as_good(claimed, found, bracket):
            found = replace(found, place=list(claimed))
        better: tuple[Scalar, ...] = ()
        if found.better:
            expansion, worked, _ = self._worked(found.better)
            better = (*self._as_values(found.better), expansion.value(worked))
        expansion, worked, _ = self._worked(found.place)
        binding: set[int] = set(compress(self._owners or (), found.active))
        judged = self._judged(expansion)
        if broken := [verdict.condition for verdict in judged if not verdict.passed]:
            message = (
                f"the optimum, {self._at(found.place)}, is just where {quoted(broken[0])} fails"
            )
            raise self._failure(message, "Write <= or >=, or leave a margin.")
        working = Optimum(
            self._call,
            worked,
            expansion.value(worked),
            tuple(Limit(verdict, n in binding) for n, verdict in enumerate(judged)),
            bracket,
            guess,
            found.flat,
            better,
            self._steps_taken(),
        )
        return self._closed(expansion, working)

    def _worked(self, numbers: Sequence[float]) -> tuple[Expansion, Expr, list[Sequence[Expr]]]:
        """The objective, and each row of each limit, as plain arithmetic."""
        expansion, objective = self._at_trial(numbers), self._call.arguments[0]
        if (worked := expansion.single(objective, self._frame)) is None:
            hint = "Take its sum or its max, or put the search in a sheet that is used with each:."
            raise error_at(objective.place, f"{quoted(objective)} is a vector", hint)
        expansion.checker.dimension(worked)
        self._scope.number(worked)
        limits = (partial(expansion.condition, link, self._frame) for link in self._links)
        return expansion, worked, [expansion.trees(limit).results for limit in limits]

    def _trial(self, numbers: Sequence[float]) -> Trial | None:
        from calcsheet.numerics.optimum import Trial

        budget.spend(budget.SLICE)
        gaps, sizes, equalities, owners = [], [], [], []
        try:
            expansion, worked, rows = self._worked(numbers)
            for owner, link in enumerate(self._links):
                for row in rows[owner]:
                    sides, relation = syntax.children(row), link.rest[0][0]
                    if self._owners is None:
                        expansion.checker.compare(sides)
                    a, b = map(self._scope.number, sides)
                    sizes.append(size := max(abs(a), abs(b)))
                    # Sides within the tolerance are equal, which < and > do not allow.
                    margin = 3 * TOLERANCE * size if relation in ("<", ">") else 0.0
                    gaps.append((b - a if relation[0] == ">" else a - b) + margin)
                    equalities.append(relation == "==")
                    owners.append(owner)
        except NoValueError as error:
            self._first_failure = self._first_failure or error
            return None
        if len(owners) > MOST_LIMITS:
            message = (
                f"subject: takes at most {MOST_LIMITS} limits, and each row of a vector is one"
            )
            raise error_at(self._links[0].place, message, "Limit the vector's max or min.")
        if self._owners not in (None, owners):
            raise error_at(self._links[0].place, "the number of limits changes during the search")
        self._owners = owners
        return Trial(self._sign * self._scope.number(worked), gaps, sizes, equalities)

    def _is_as_good(self, place: Sequence[float], found: Found, bracket: Sequence[Scalar]) -> bool:
        if bracket and (order(place[0], bracket[0].si) < 0 or order(place[0], bracket[1].si) > 0):
            return False
        if not (trial := self._trial(place)) or abs(trial.value - found.value) > 10 * found.noise:
            return False
        return all(verdict.passed for verdict in self._judged(self._worked(place)[0]))

    def _judged(self, expansion: Expansion) -> list[Verdict]:
        """Each limit, as a check of it would be judged. These verdicts do not count as checks."""
        verdicts = []
        for link in self._links:
            expansion.judge(self._formula, link, {})
            verdicts.append(expansion.verdicts.pop())
        return verdicts

    def _refusal(self, error: NoOptimumError) -> NoValueError:
        objective, at = quoted(self._call.arguments[0]), self._at(error.place)
        if self._owners is None and self._first_failure:
            return self._first_failure
        match error.why:
            case "infeasible":
                judged = self._judged(self._worked(error.place)[0])
                broken = " and ".join(quoted(v.condition) for v in judged if not v.passed)
                hint = f"The search ends at {at}" + (f", which breaks {broken}." if broken else ".")
                return self._failure("no feasible point was found", hint)
            case "runaway":
                name = self._unknowns[error.variable].name
                message = (
                    f"unbounded: nothing stops {name}, and {objective} is no worse even at {at}"
                )
                return self._failure(message, f"Give {name} a limit under subject:.")
            case "pole":
                return self._failure(f"unbounded: {objective} has a pole at {at}")
            case "edge":
                self._first_failure = None
                self._trial(error.place)
                why = self._first_failure.problems[0] if self._first_failure else None
                message = f"{objective} improves up to {at}, beyond which there is no value"
                hint = (
                    "If that is a limit of the design, state it under subject: or in the bracket."
                )
                return self._failure(
                    message, f"{why.place}: {why.message}. {hint}" if why else hint
                )
        hint = "Try other guesses. To choose among whole numbers or sizes, use select."
        return self._failure(f"no convergence: the search is still moving at {at}", hint)


def _links(condition: Expr) -> Iterator[Comparison]:
    """The comparisons of two sides that must all hold."""
    for link in map(as_condition, syntax.conjuncts(condition)):
        if not isinstance(link, Comparison) or link.rest[0][0] == "!=":
            hint = "Join comparisons with and. For alternatives, optimise each and compare."
            raise error_at(link.place, f"{quoted(link)} cannot be a limit of a search", hint)
        yield link
