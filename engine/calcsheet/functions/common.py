"""What the records of many functions share."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from calcsheet import budget
from calcsheet.errors import NOWHERE, Place, Problem, error_at
from calcsheet.evaluation import arrays
from calcsheet.evaluation.builtin import (
    Breakpoint,
    Elementary,
    Example,
    Notation,
    Symbolic,
    UnitRule,
)
from calcsheet.evaluation.context import Frame, Rows
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.checker import NeedsVectorError
from calcsheet.evaluation.value import Array
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Name, Terms, integer, limits_of
from calcsheet.units import DIMENSIONLESS

T = TypeVar("T")
X = (Parameter("x"),)
_OF_COMPLEX_VALUES = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")
OF_A_NUMBER = UnitRule("numbers")


def whole_number(expansion: Expansion, tree: Expr, role: str, least: float = -1e15) -> int:
    dimension, number = expansion.checker.dimension(tree), expansion.scope.number(tree)
    if (
        dimension != DIMENSIONLESS
        or abs(number - round(number)) > 1e-9
        or not least <= number <= 1e15
    ):
        kind = "a whole number" if least < 0 else f"a whole number from {least} up"
        raise error_at(
            tree.place, f"{role} must be {kind}, not {expansion.checker.described(tree)}"
        )
    return round(number)


def counted_frames(
    expansion: Expansion, call: Call, frame: Frame, most: float = math.inf
) -> Iterator[Frame]:
    """One for each whole value of the variable in the call's `(i, m, n)`."""
    limits = limits_of(call)
    if not limits or len(limits.items) != 3 or not isinstance(limits.items[0], Name):
        raise error_at(call.place, f"the last argument of {call.function} is (i, m, n)")
    role = f"a limit of {call.function}"
    first, last = (
        whole_number(expansion, expansion.one(end, frame), role) for end in limits.items[1:]
    )
    if last - first >= most:
        raise error_at(call.place, f"{call.function} counts through at most {most} values")
    for index in range(first, last + 1):
        budget.spend(budget.SLICE)
        number = integer(index, limits.place)
        yield replace(frame, arguments={**frame.arguments, limits.items[0].key: number})


def added(terms: Sequence[Expr], place: Place = NOWHERE) -> Expr:
    first, *rest = terms
    return Terms(first, tuple(("+", term) for term in rest), place=place) if rest else first


def require_vector(call: Call, rows: Rows[T]) -> Rows[T]:
    """The rows of the call's last argument."""
    if not rows.is_vector:
        message = f"{call.function} needs a vector, and {quoted(call.arguments[-1])} is one value"
        raise NeedsVectorError([Problem(call.place, message)])
    return rows


def of_arrays(
    make: Callable[[Expansion, Call, Frame], Array],
) -> Callable[[Expansion, Call, Frame], Expr]:
    """The handler of a function that takes or gives whole arrays, once for all rows."""

    def handler(expansion: Expansion, call: Call, frame: Frame) -> Expr:
        def kept() -> Expr:
            with arrays.folding.blaming(call):
                return arrays.folding.kept(expansion, make(expansion, call, frame), call)

        return expansion.at_current_row(expansion.once(call, frame, kept))

    return handler


def rewriting(
    name: str,
    parameters: str,
    summary: str,
    example: Example,
    meaning: Callable[[Call], Expr],
    notation: Notation | None = None,
) -> Expanding:
    """A function that is another spelling of some arithmetic, as which it prints by default."""
    return Expanding(
        name=name,
        parameters=tuple(map(Parameter, parameters.split())),
        summary=summary,
        example=example,
        measured_like=meaning,
        notation=notation or Notation(rewritten=meaning),
        expand=lambda expansion, call, frame: expansion.expand(meaning(call), frame),
        is_differentiable=True,
        is_replayable=True,
    )


def smooth(_: Call) -> list[Breakpoint]:
    return []


def at_zero(call: Call) -> list[Breakpoint]:
    return [Breakpoint(call.arguments[0])]


def as_in_sympy(
    spellings: str,
    summary: str,
    example: Example,
    head: Symbolic,
    numeric: Callable[[float], float],
    units: UnitRule = OF_A_NUMBER,
    breakpoints: Callable[[Call], list[Breakpoint]] = smooth,
) -> Elementary:
    """A function of one argument that SymPy has, and that prints by its name."""
    name, *others = spellings.split()
    return Elementary(
        name=name,
        spellings=tuple(others),
        parameters=X,
        summary=summary,
        example=example,
        units=units,
        sympy=partial(head, evaluate=False),
        numeric={head: numeric},
        breakpoints=breakpoints,
        in_numpy=name if name in _OF_COMPLEX_VALUES else "",
    )
