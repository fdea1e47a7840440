"""The numbers of a plot: its curves, its marked points and its limit lines."""

from collections.abc import Iterator
from dataclasses import replace

from calcsheet import budget
from calcsheet.errors import Place, Problem, SheetError, error_at, raises, warning
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.resolve import misuses_of
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.statements.plots import MOST_CURVES, axis_unit, not_positive, unlike
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.typecheck.results import worked_value
from calcsheet.evaluation.value import POINT, Scalar, Vector
from calcsheet.frozen import frozen
from calcsheet.functions.calculus.graph import Graph
from calcsheet.functions.calculus.varying import Slice, Varying
from calcsheet.numerics.curves import UnboundedError, extreme
from calcsheet.sheet import model
from calcsheet.sheet.model import Formula, Plot, Sweep, preferred_units
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Call, Expr, is_bare_zero, key_of, keys_in, ungrouped
from calcsheet.units import ONE

_SIGNS = {"max": 1, "min": -1}


@frozen
class Extreme:
    curve: int
    x: Scalar
    y: Scalar


@frozen
class Plotted:
    curves: tuple[tuple[Vector, Vector], ...]  # a jump is two rows with one x
    extremes: tuple[Extreme, ...]
    points: tuple[tuple[Scalar, Scalar], ...]
    limits: tuple[Scalar, ...]
    warnings: tuple[Problem, ...]


@once_per_evaluation
@raises("value")
def plotted(evaluation: Evaluation, plot: Plot) -> Plotted:
    """Raises if the plot cannot be drawn truly."""
    with budget.limited(budget.MOST_WORK, "the plot"):
        budget.meter().place = plot.place
        try:
            return _Plotter(evaluation, plot).finish()
        except SheetError as error:
            raise error.placed(plot.place) from None


class _Plotter:
    def __init__(self, evaluation: Evaluation, plot: Plot) -> None:
        self.sheet, self.plot = evaluation.sheet, plot
        self.scope = evaluation.values.under({})
        self.expansion = Expansion(self.scope, self.sheet.definitions, "the plot")
        self.extremes: list[Extreme] = []

    def finish(self) -> Plotted:
        plot, sweep = self.plot, self.plot.sweep
        self._resolve()
        if sweep:
            curves = self._of_functions(sweep)
            names: list[Key] = [quoted(curve) for curve in sweep.curves]
        else:
            curves, names = self._of_vectors(), list(plot.y)
        x, y = curves[0]
        points = tuple((self._value(a, x.first), self._value(b, y.first)) for a, b in plot.points)
        limits = tuple(self._value(limit, y.first) for limit in plot.limits)
        across: dict[Key, Vector] = {plot.x: x}
        along = {name: ys for name, (_, ys) in zip(names, curves, strict=True)}
        self._require_alike(along, "y", plot.place)
        self._require_alike(across, "x", plot.place)
        for trees, values in zip(plot.points, points, strict=True):
            self._require_on(across, "x", trees[0], values[0])
            self._require_on(along, "y", trees[1], values[1])
        for tree, value in zip(plot.limits, limits, strict=True):
            self._require_on(along, "y", tree, value)
        return Plotted(tuple(curves), tuple(self.extremes), points, limits, (*self._warnings(),))

    def _resolve(self) -> None:
        plot = self.plot
        problems: list[Problem] = []
        for tree in plot.trees:
            is_curve = plot.sweep and any(tree is curve for curve in plot.sweep.curves)
            own = (str(plot.x),) if is_curve else ()
            step = model.Function(
                place=tree.place, key="", name="", parameters=own, expression=tree
            )
            problems += misuses_of(step, self.sheet)
        if problems:
            raise SheetError(replace(problem, code="name") for problem in problems)

    def _value(self, tree: Expr, like: Scalar) -> Scalar:
        """A bare 0 is the zero of the axis."""
        if is_bare_zero(worked := self.expansion.one(tree, Frame())):
            return like.at(like.unit.zero)
        return self.expansion.value(worked)

    def _require_on(self, axis: dict[Key, Vector], name: str, tree: Expr, value: Scalar) -> None:
        self._require_alike({**axis, quoted(tree): Vector((value,))}, name, tree.place)

    def _require_alike(self, vectors: dict[Key, Vector], axis: str, place: Place) -> None:
        faults = list(unlike(vectors))
        if not faults and axis in self.plot.logarithmic:
            faults = list(not_positive(vectors, by_row=False))
        if faults:
            raise error_at(place, *faults[0])

    def _warnings(self) -> Iterator[Problem]:
        broken = (v.statement for v in self.expansion.verdicts if not (v.passed or v.accepted))
        for step in dict.fromkeys(broken):
            message = f"the plot takes {model.name_of(step)} outside its valid: range"
            yield warning("plot-range", self.plot.place, message, "Narrow the plot's x.")

    def _of_vectors(self) -> list[tuple[Vector, Vector]]:
        xs, *others = filter(None, map(self.scope.vector, (self.plot.x, *self.plot.y)))
        for index, ys in enumerate(others):
            rows = [(x, y) for x, y in zip(xs.rows, ys.rows, strict=True) if x and y]
            for kind in self.plot.extremes:
                row, _ = extreme([(n, y.si) for n, (_, y) in enumerate(rows)], _SIGNS[kind])
                self.extremes.append(Extreme(index, *rows[int(row)]))
        return [(xs, ys) for ys in others]

    def _of_functions(self, sweep: Sweep) -> list[tuple[Vector, Vector]]:
        if len(sweep.curves) > MOST_CURVES:
            message = f"a plot can tell {MOST_CURVES} curves apart, not {len(sweep.curves)}"
            raise error_at(self.plot.place, message, "Split it.")
        trees, bare = (sweep.start, sweep.stop), Scalar(0.0, ONE)
        typed = [self._value(end, bare) for end in trees if not is_bare_zero(end)]
        like = max(typed, key=lambda end: end.kind is POINT, default=bare)
        ends = [self._value(end, like) for end in trees]
        named: dict[Key, Vector] = {
            quoted(tree): Vector((end,)) for tree, end in zip(trees, ends, strict=True)
        }
        self._require_alike(named, "x", sweep.start.place)
        low, high = sorted(end.si for end in ends)
        if high - low <= 1e-7 * max(abs(low), abs(high)):
            raise error_at(sweep.start.place, "the plot starts and ends at the same point")
        like = replace(like, unit=axis_unit([Vector((like,)), *named.values()]))
        return [self._curve(n, tree, like, low, high) for n, tree in enumerate(sweep.curves)]

    def _curve(
        self, index: int, tree: Expr, like: Scalar, low: float, high: float
    ) -> tuple[Vector, Vector]:
        variable, call = str(self.plot.x), Call("plot", (tree,), place=tree.place)
        varying = Varying(self.expansion, call, Frame(), variable, like, "integral")
        if variable not in self.sheet.definitions and variable not in keys_in(tree):
            message = f"{quoted(tree)} does not depend on {variable}"
            raise error_at(tree.place, message, "For a level line, write limit: and the value.")
        try:
            graph = Graph(varying, low, high, is_logarithmic="x" in self.plot.logarithmic)
        except UnboundedError as error:
            message = f"{quoted(tree)} has no finite value at {varying.point(error.args[0])}"
            raise error_at(tree.place, message, "Plot a range that leaves it out.") from None
        if self.expansion.row_loop.length is not None:
            message = f"{quoted(tree)} is a vector, and a curve has one value at each {variable}"
            raise error_at(tree.place, message, 'Pick a row of each vector in it: v[1], v["C2"].')
        tops = [graph.top(_SIGNS[kind]) for kind in self.plot.extremes]
        varying.report_ranges()
        height = self._height(tree, graph.sample())
        self.extremes += [Extreme(index, like.at(x), height.at(y)) for x, y in tops]
        xs, ys = zip(*graph.points(), strict=True)
        return Vector(tuple(map(like.at, xs))), Vector(tuple(map(height.at, ys)))

    def _height(self, tree: Expr, cut: Slice) -> Scalar:
        """One value of the curve, in the unit that a step with this formula would have."""
        name = tree.function if isinstance(tree, Call) and not tree.builtin else ""
        function = self.sheet.definitions.get(name)
        unit = function.unit if isinstance(function, model.Function) else None
        if not unit and (own := cut.scope.scalar(key_of(ungrouped(cut.worked)))):
            return own
        step = Formula(
            place=tree.place,
            key=name,
            name=quoted(tree),
            expression=tree,
            unit=unit,
            preferred=preferred_units(self.sheet.front),
        )
        return worked_value(step, cut.worked, Checker(cut.scope))
