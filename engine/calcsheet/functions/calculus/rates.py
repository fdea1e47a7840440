"""The right sides of differential equations, as the integrator asks for them.

They are expanded once for each regime: the same branches, table rows and sides of each kink.
"""

from collections.abc import Mapping, Sequence

from calcsheet import budget
from calcsheet.errors import NoValueError
from calcsheet.evaluation.arithmetic import FAILURES, routine_for
from calcsheet.evaluation.builtin import Breakpoint
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.regimes import links_of, regime_of, same_side, side_of, turning_points
from calcsheet.evaluation.replay import Trace, number_recipe
from calcsheet.evaluation.result import Called
from calcsheet.evaluation.value import Scalar
from calcsheet.functions.calculus.derivatives import smoothed
from calcsheet.functions.calculus.enclosures import range_of
from calcsheet.functions.calculus.varying import Slice
from calcsheet.functions.tables import TableReading
from calcsheet.numerics.ranges import point_outside, sign
from calcsheet.numerics.trajectories import State
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, Nameless
from calcsheet.syntax.tree import Expr, keys_in


class Rates:
    def __init__(
        self, outer: Expansion, likes: Mapping[str, Scalar], trees: Sequence[Expr]
    ) -> None:
        """`likes` has the units of the variable and then of each state; `trees` has the rates."""
        self.outer, self.likes, self.trees = outer, likes, trees
        self.variable = next(iter(likes))
        # With an argument in the frame, a built-in keeps no result for other points.
        self.frame = Frame({self.variable: syntax.Name(self.variable)})

    def values(self, x: float, y: State) -> dict[Key, Scalar]:
        pairs = zip(self.likes.items(), (x, *y), strict=True)
        return {key: like.at(si) for (key, like), si in pairs}

    def expansion(self, x: float, y: State) -> Expansion:
        scope = self.outer.scope.under(self.values(x, y))
        inner = Expansion(
            scope, self.outer.definitions, f"trial {scope.depth}", start=self.outer.start
        )
        inner.repeats_calls = True
        return inner

    def expanded(self, x: float, y: State) -> tuple[Expansion, list[Expr], list[float]]:
        budget.spend(budget.SLICE)
        inner = self.expansion(x, y)
        try:
            worked = [inner.one(tree, self.frame) for tree in self.trees]
            return inner, worked, [inner.scope.number(inner.checker.of(w).node) for w in worked]
        except NoValueError as error:
            raise error.with_hint(f"dsolve needs it at {self.point(x)}.") from None

    def point(self, x: float) -> str:
        return f"{self.variable} = {self.likes[self.variable].at(x).stated()}"


class Regime:
    """See `trajectories.Regime`. What cannot be replayed is expanded at each point."""

    def __init__(self, rates: Rates, x: float, y: State) -> None:
        inner, self.worked, _ = rates.expanded(x, y)
        notes, self.scope, self._rates = inner.notes, inner.scope, rates
        self.has_ranges = bool(inner.verdicts)
        self.is_everywhere = not (notes.reasons or notes.workings or inner.nameless)
        self.is_everywhere &= notes.fits_other_rows
        self._mark = regime_of(self.worked, notes, inner.scope)
        self._is_traced = notes.fits_other_rows and not (inner.has_arrays or inner.is_opaque)
        self._numbers, self._meter = inner.scope.numbers(), budget.meter()
        calls = [working for working in notes.workings if isinstance(working, Called)]
        self._calls = [(c, [*map(routine_for, c.arguments)], c.regime) for c in calls]
        moving = {*rates.likes, *(call.key for call in calls)}

        conditions = [reason.worked for reason in notes.reasons]
        links = links_of(conditions)
        arguments = [argument for call in calls for argument in call.arguments]
        for reading in notes.workings:
            if isinstance(reading, TableReading) and reading.interpolates:
                links += reading.links()
                arguments.append(reading.at)
        links = [link for link in links if moving & {*keys_in(*link)}]
        turns = turning_points(*self.worked, *conditions, *arguments)
        turns = [turn for turn in turns if moving & {*keys_in(turn.part)}]
        self._links = [(routine_for(a), routine_for(b)) for a, b in links]
        self._turns = [(turn, routine_for(turn.part)) for turn in turns]
        self._sides = self._sides_here()
        self._routines = [routine_for(smoothed(tree, inner.scope)) for tree in self.worked]
        self._trace = Trace(notes.expanded(syntax.Number("0"), -1), notes, 0.0, number_recipe)
        self._cost = 10 + budget.NUMBER * sum(map(syntax.size, self.worked))

        # A switch on the variable alone may flip and flip back within a step, as sin(ω*t) > 0.99.
        cut = Slice(self.worked[0], (), (), (), (), inner.scope, frozenset(), False, False, False)
        self._watched = []
        for switch in (*turns, *(Breakpoint(syntax.less(a, b)) for a, b in links)):
            keys = {k for k in keys_in(switch.part) if k in moving or isinstance(k, Nameless)}
            if keys == {rates.variable}:
                allowed = same_side(switch, inner.scope.number(switch.part))
                self._watched.append((allowed, range_of(switch.part, cut, rates.variable)))

    def rates(self, x: float, y: State) -> list[float]:
        if self._is_traced:
            try:
                self._move(x, y)
                return [routine(self._numbers) for routine in self._routines]
            except (*FAILURES, NoValueError):
                pass  # another branch may have a value here, or else the expansion says why not
        return self._rates.expanded(x, y)[2]

    def holds(self, x: float, y: State) -> bool:
        try:
            if self._is_traced:
                given = self._move(x, y)
                if self._sides_here() != self._sides or any(
                    call.procedure.regime(values) != regime
                    for (call, _, regime), values in zip(self._calls, given, strict=True)
                ):
                    return False
                if self._trace.at_row(0, self._numbers) is not None or any(self._ties()):
                    return True
            inner, worked, _ = self._rates.expanded(x, y)
            return regime_of(worked, inner.notes, inner.scope) == self._mark
        except (*FAILURES, NoValueError):
            return False

    def is_tied(self, x: float, y: State) -> bool:
        if not self._is_traced:
            return False
        try:
            self._move(x, y)
            sides = zip(self._ties(), self._sides_here(), self._sides, strict=False)
            return any(is_tie and side != own for is_tie, side, own in sides)
        except (*FAILURES, NoValueError):
            return False

    def suspect(self, low: float, high: float) -> float | None:
        found = (point_outside(allowed, over, (low, high)) for allowed, over in self._watched)
        return next((x for x in found if x is not None), None)

    def _move(self, x: float, y: State) -> list[list[Scalar]]:
        """Sets the numbers of a point. Gives the arguments of each call of a procedure."""
        self._meter.spend(self._cost + budget.CALL * len(self._calls))
        numbers, given = self._numbers, []
        numbers.update(zip(self._rates.likes, (x, *y), strict=True))
        for call, routines, _ in self._calls:
            pairs = zip(routines, call.given, strict=True)
            given.append([like.at(routine(numbers)) for routine, like in pairs])
            numbers[call.key] = call.procedure.call(given[-1], call.call.place).si
        return given

    def _sides_here(self) -> list[float]:
        numbers = self._numbers
        gaps = (a(numbers) - b(numbers) for a, b in self._links)
        turns = (side_of(turn, routine(numbers)) for turn, routine in self._turns)
        return [*map(sign, gaps), *turns]

    def _ties(self) -> list[bool]:
        return [order(a(self._numbers), b(self._numbers)) == 0 for a, b in self._links]
