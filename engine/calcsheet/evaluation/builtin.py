"""The record of a built-in function: all that the engine and the manual know of it.

The records themselves are in `calcsheet.functions`. One that has logic of its own is an
`expansion.Expanding`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from calcsheet.frozen import frozen
from calcsheet.syntax.signatures import Signature
from calcsheet.syntax.tree import Call, Expr

Symbolic = Any  # SymPy has no type annotations
NUMERIC: dict[Symbolic, Callable[..., float]] = {}  # the float form of each SymPy function
_RECORDS: dict[str, Builtin] = {}


@frozen
class UnitRule:
    """A signature on dimensions: `UnitRule("alike", 1/2)` takes D² to D."""

    # Bare numbers; an angle; values of one dimension; the same, of which the second is a step;
    # or a temperature on any scale.
    takes: Literal["numbers", "angle", "alike", "stepped", "temperature"]
    power: Fraction | int = 0  # of the arguments' dimension in the result
    gives_angle: bool = False
    scale: str = ""  # of a temperature: the unit from whose zero it is measured
    takes_points: bool = False  # it commutes with a shift of the zero, as max does
    action: str = "compare"  # for the message when the dimensions differ


@frozen
class Notation:
    """How a call prints. `document.notation` draws each form."""

    form: Literal[
        "name", "fences", "radical", "scale", "sum", "integral", "derivative", "column", "grid",
        "property", "range", "rounded", "postfix", "product",
        "raised", "infix", "solved", "assembly", "imaginary", "polar", "extreme", "optimum",
    ] = "name"  # fmt: skip
    text: str = ""  # the two fences, the index of a radical, a sign, or the way of rounding
    names: Mapping[str, str] = field(
        default_factory=dict
    )  # of spellings that do not print as typed
    rewritten: Callable[[Call], Expr | None] = lambda _: None  # a tree to print in its place


class Example(NamedTuple):
    """For the manual, and for the test of all records."""

    formula: str
    result: str  # with its unit, to the digits that are checked
    given: str = ""  # the lines of a calc block that the formula needs


class Breakpoint(NamedTuple):
    """A function may be not smooth where this part changes its sign."""

    part: Expr
    at_any_change: bool = False  # or changes at all


@dataclass(frozen=True, eq=False, kw_only=True)
class Builtin(Signature):
    summary: str  # its line in the manual
    example: Example
    notation: Notation = Notation()
    # A tree with the dimension of the result, for a call in a branch that is not taken.
    measured_like: Callable[[Call], Expr | None] = lambda _: None

    def __post_init__(self) -> None:
        _RECORDS[self.name] = self

    def __reduce__(self) -> tuple[Callable[[str], Builtin], tuple[str]]:
        return _record, (self.name,)

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Elementary(Builtin):
    """A function of numbers that stays in plain arithmetic."""

    units: UnitRule
    sympy: Callable[..., Symbolic]  # unevaluated, from the lowered arguments
    numeric: Mapping[Symbolic, Callable[..., float]]  # for each SymPy function that it brings in
    breakpoints: Callable[[Call], Iterable[Breakpoint]]
    # If it is made of pieces: the smooth one that holds where trees have these numbers.
    piece: Callable[[Call, Callable[[Expr], float]], Expr] | None = None
    in_numpy: str = ""  # its name there, if it takes a complex value
    commutes: bool = False  # the order of its arguments does not matter
    cancels: bool = False  # a result near zero has lost digits, as ln(1 + x) has
    no_value: str = "has no finite real value at {}"

    def __post_init__(self) -> None:
        super().__post_init__()
        NUMERIC.update(self.numeric)


def _record(name: str) -> Builtin:
    return _RECORDS[name]


def elementary(call: Call) -> Elementary:
    """The record of a call in plain arithmetic."""
    assert isinstance(call.builtin, Elementary), call.function
    return call.builtin


def rule_of(node: Expr) -> UnitRule | None:
    if isinstance(node, Call) and isinstance(node.builtin, Elementary):
        return node.builtin.units
    return None


def scale_of(node: Expr) -> str:
    """K for kelvin(t), °C for celsius(t), and empty for any other node."""
    return rule.scale if (rule := rule_of(node)) else ""


def notation_of(node: Expr) -> Notation | None:
    if isinstance(node, Call) and isinstance(node.builtin, Builtin):
        return node.builtin.notation
    return None
