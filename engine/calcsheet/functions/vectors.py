"""Vectors: making one, and making one number of its rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import sympy

from calcsheet.errors import Problem, error_at
from calcsheet.evaluation.arithmetic import add
from calcsheet.evaluation.builtin import (
    Breakpoint,
    Elementary,
    Example,
    Notation,
    Symbolic,
    UnitRule,
)
from calcsheet.evaluation.context import Frame, Rows
from calcsheet.evaluation.expansion import LONGEST_VECTOR, Expanding, Expansion
from calcsheet.evaluation.result import Working
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.checker import ArrayError, NeedsVectorError
from calcsheet.evaluation.typecheck.results import fitting_unit
from calcsheet.evaluation.value import PLAIN, Scalar, Vector, first_index, names_of
from calcsheet.frozen import frozen
from calcsheet.functions.common import added, require_vector
from calcsheet.syntax.keys import Nameless, split
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Factors, Group, Number, Ref, Terms, key_of, less
from calcsheet.units import DIMENSIONLESS, ONE

_WRITTEN_OUT = 12  # a longer sum prints as its result
_V = (Parameter("v", "vector"),)
_RADII = "r = [40, 44, 51] mm"

Handler = Callable[[Expansion, Call, Frame], Expr]


@frozen
class GoverningRow(Working):
    """The named row that min or max took."""

    name: str


def _evenly_spaced(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    first, last, count = (expansion.single(argument, frame) for argument in call.arguments)
    if not (first and last and count):
        raise error_at(call.place, "the arguments of linspace are single values")
    checker = expansion.checker
    checker.common((first, last), "make a range from")
    length = checker.ask(float, count) if checker.dimension(count) == DIMENSIONLESS else 0
    if length % 1 or not 2 <= length <= LONGEST_VECTOR:
        message = f"linspace needs a whole number of rows from 2 to {LONGEST_VECTOR}"
        raise error_at(count.place, f"{message}, not {quoted(count)}")
    steps = int(length) - 1
    expansion.scope.set(key := Nameless(steps, "the steps"), positions := _positions(steps))
    row = expansion.current(key, positions, call)
    if checker.ask(lambda position: position in (0, steps), row):
        return last if checker.ask(bool, row) else first
    row = Ref(row.key, row_loop=row.row_loop, stands_for=Number(str(expansion.row_loop.row)))
    share = Factors(Group(less(last, first)), (("*", row), ("/", Number(str(steps)))))
    return Terms(first, (("+", share),), place=call.place)


@lru_cache(maxsize=8)
def _positions(last: int) -> Vector:
    return Vector(tuple(Scalar(float(n), ONE, PLAIN, str(n)) for n in range(last + 1)))


def over_rows(reduce: Callable[[Expansion, Call, Rows[float]], Expr]) -> Handler:
    """The handler of a function of one whole vector."""

    def total(expansion: Expansion, call: Call, frame: Frame) -> Expr:
        rows = require_vector(call, expansion.numbers(call.arguments[0], frame))
        return reduce(expansion, call, rows) if rows.results[1:] else rows.trees()[0]

    return lambda expansion, call, frame: expansion.once(
        call, frame, partial(total, expansion, call, frame)
    )


def _sum(expansion: Expansion, call: Call, frame: Frame, *, is_mean: bool = False) -> Expr:
    try:
        return over_rows(partial(_total, is_mean=is_mean))(expansion, call, frame)
    except ArrayError:
        rows = expansion.trees(lambda: expansion.expand(call.arguments[0], frame))
        if not rows.is_vector:
            raise
    total = expansion.folded(added(rows.results, call.place))
    count = Number(str(len(rows.results)))
    return expansion.folded(Factors(total, (("/", count),), place=call.place)) if is_mean else total


def _total(expansion: Expansion, call: Call, rows: Rows[float], *, is_mean: bool = False) -> Expr:
    count = len(rows.results)

    def total(terms: list[Expr]) -> Expr:
        whole = added(terms, call.place)
        return Factors(whole, (("/", Number(str(count))),), place=call.place) if is_mean else whole

    if count <= _WRITTEN_OUT:
        return total(rows.trees())
    # Rows that share an expansion share their units. Only temperatures need every term.
    typed = expansion.checker.of(sample := total(rows.samples() * 2))
    if typed.has_temperatures or max(map(abs, rows.results)) > 1e290:
        value = expansion.value(total(rows.trees()))
    else:
        si = add(*rows.results) / (count if is_mean else 1)
        value = Scalar(si, fitting_unit(sample, si, PLAIN, expansion.checker))
    return expansion.remember(value, lambda: [total(rows.trees())])


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class _Extreme(Elementary, Expanding):
    """Of several numbers, or of the rows of one vector."""

    def expands(self, call: Call) -> bool:
        return len(call.arguments) == 1

    def kind_of(self, position: int, given: int) -> str:
        return "vector" if given == 1 else "number"


def _extreme(
    head: Symbolic, choose: Callable[..., Any], summary: str, example: Example
) -> _Extreme:
    def of_rows(expansion: Expansion, call: Call, rows: Rows[float]) -> Expr:
        def rivals() -> list[Expr]:
            return [
                Call(call.function, tuple(rows.trees()), builtin=call.builtin, place=call.place)
            ]

        row = rows.results.index(choose(rows.results))
        if first_index(rows.sets) == 1 and (names := names_of(rows.sets)):
            expansion.notes.workings.append(GoverningRow(call, names[row]))
        if len(rows.results) <= _WRITTEN_OUT:
            return rivals()[0]
        expansion.checker.common(rows.samples(), "compare")
        return expansion.remember(expansion.value(rows.expanded[row].at(row).worked), rivals)

    name = head.__name__.lower()
    return _Extreme(
        name=name,
        spellings=(head.__name__,),
        parameters=(Parameter("x", count="many"),),
        summary=summary,
        example=example,
        units=UnitRule("alike", 1, takes_points=True),
        sympy=partial(head, evaluate=False),
        numeric={head: lambda *xs: choose(xs)},
        breakpoints=lambda node: (
            Breakpoint(less(*two)) for two in combinations(node.arguments[:20], 2)
        ),
        piece=lambda node, number: choose(node.arguments, key=number),
        notation=Notation(names={head.__name__: name}),
        commutes=True,
        expand=over_rows(of_rows),
        is_differentiable=True,
    )


def _length(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    (argument,) = call.arguments
    key, scope = expansion.named(argument, frame), expansion.scope
    if table := scope.table(key) or (scope.column(key) and scope.table(split(key)[0])):
        count = table.rows.count
    elif not (count := len(scope.rows(key))):
        rows = expansion.trees(lambda: expansion.expand(argument, frame))
        matrix = scope.array(key_of(rows.results[0]))
        if not rows.is_vector:
            what = matrix.kind if matrix else "one value"
            message = f"len needs a vector or a table, and {quoted(argument)} is {what}"
            raise NeedsVectorError([Problem(call.place, message)])
        count = len(rows.results)
    return Number(str(count), place=call.place)


MIN = _extreme(
    sympy.Min,
    min,
    "The least of several values, or of a vector's rows",
    Example("min(2 m, 30 cm)", "30 cm"),
)
MAX = _extreme(sympy.Max, max, "The greatest of them", Example("max(r)", "51 mm", _RADII))
SUM = Expanding(
    name="sum",
    measured_like=lambda call: call.arguments[0],
    parameters=_V,
    summary="The sum of a vector's rows; `v` may be a formula",
    example=Example("sum(2*r)", "270 mm", _RADII),
    notation=Notation("sum"),
    expand=_sum,
    is_differentiable=True,
)
MEAN = Expanding(
    name="mean",
    measured_like=lambda call: call.arguments[0],
    parameters=_V,
    summary="Their arithmetic mean",
    example=Example("mean(r)", "45 mm", _RADII),
    expand=partial(_sum, is_mean=True),
    is_differentiable=True,
)
LEN = Expanding(
    name="len",
    measured_like=lambda _: Number("1"),
    parameters=_V,
    summary="The number of rows of a vector or a table",
    example=Example("len(r)", "3", _RADII),
    expand=_length,
    is_differentiable=True,
)
LINSPACE = Expanding(
    name="linspace",
    parameters=(Parameter("a"), Parameter("b"), Parameter("n")),
    summary="`n` evenly spaced values from `a` to `b`, both included",
    example=Example("linspace(0 m, 1 m, 3)", "[0, 0.5, 1] m"),
    notation=Notation("range"),
    expand=_evenly_spaced,
    is_differentiable=True,
    is_replayable=True,
)
