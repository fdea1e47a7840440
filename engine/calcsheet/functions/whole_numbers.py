"""Remainders, factorials, products and fractions."""

import math

import sympy

from calcsheet.errors import error_at, no_value_at
from calcsheet.evaluation.arithmetic import noise_in
from calcsheet.evaluation.builtin import Breakpoint, Elementary, Example, Notation, UnitRule
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.value import Scalar
from calcsheet.functions.calculus.operators import MOST_WRITTEN_TERMS
from calcsheet.functions.calculus.varying import Varying
from calcsheet.functions.common import OF_A_NUMBER, counted_frames, rewriting
from calcsheet.functions.rounding import FLOOR
from calcsheet.functions.vectors import MIN
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import (
    Call,
    Expr,
    Factors,
    Group,
    Number,
    call,
    integer,
    key_of,
    less,
    limits_of,
)
from calcsheet.units import ONE

MOST_FACTORS = 10_000


def _remainder(a: float, b: float) -> float:
    """0.3 is three times 0.1, though not in floats. Whole numbers are exact."""
    count = round(a / b)
    is_multiple = (a % 1 or b % 1) and abs(a / b - count) <= noise_in(count)
    return 0.0 if is_multiple else a % b + 0.0


def _times_in(node: Call) -> Expr:
    a, b = node.arguments
    return call(FLOOR, Factors(Group(a), (("/", Group(b)),)))


MOD = Elementary(
    name="Mod",
    spellings=("mod",),
    parameters=(Parameter("a"), Parameter("b")),
    summary="The remainder of a over b, with the sign of b",
    example=Example("Mod(2.5 m, 60 cm)", "10 cm"),
    units=UnitRule("alike", 1, action="find the remainder of"),
    sympy=lambda a, b: sympy.Mod(a, b, evaluate=False),
    numeric={sympy.Mod: _remainder},
    breakpoints=lambda node: [Breakpoint(_times_in(node), at_any_change=True)],
    piece=lambda node, number: less(
        node.arguments[0],
        Factors(integer(round(number(_times_in(node)))), (("*", Group(node.arguments[1])),)),
    ),
    notation=Notation(names={"Mod": "mod"}),
)
FACTORIAL = Elementary(
    name="factorial",
    parameters=(Parameter("n"),),
    summary="n!; between whole numbers it is Γ(n + 1)",
    example=Example("factorial(5)", "120"),
    units=OF_A_NUMBER,
    sympy=lambda n: sympy.factorial(n, evaluate=False),
    numeric={
        sympy.factorial: lambda n: math.gamma(n + 1),
        sympy.gamma: math.gamma,  # this and the next are in its derivatives
        sympy.polygamma: lambda order, x: float(sympy.polygamma(round(order), x)),
    },
    breakpoints=lambda node: [
        Breakpoint(call(FLOOR, call(MIN, node.arguments[0], integer(0))), at_any_change=True)
    ],
    notation=Notation("postfix", "!"),
)


def _product(expansion: Expansion, node: Call, frame: Frame) -> Expr:
    frames, limits = list(counted_frames(expansion, node, frame, MOST_FACTORS)), limits_of(node)
    assert limits
    variable = str(key_of(limits.items[0]))
    for step in Varying(expansion, node, frame, variable, Scalar(0.0, ONE), "sum").between[:1]:
        message = f"{step.name} uses the sheet's {variable}, which is also the variable of Product"
        raise error_at(node.place, message, "Give one of them another name, or write a function.")
    if not frames:
        first, last = (expansion.scope.number(expansion.one(e, frame)) for e in limits.items[1:])
        if first > last + 1.5:
            message = f"this product from {first:.0f} to {last:.0f} runs backwards"
            raise no_value_at(node.place, message)
        return Number("1", place=node.place)
    notes = expansion.notes
    kept = len(notes.reasons), len(notes.workings)
    head, *rest = (expansion.expand(node.arguments[0], inner) for inner in frames)
    worked = (
        expansion.folded(Factors(head, tuple(("*", f) for f in rest), place=node.place))
        if rest
        else head
    )
    if len(frames) <= MOST_WRITTEN_TERMS or expansion.scope.array(key_of(worked)):
        return worked
    del notes.reasons[kept[0] :], notes.workings[kept[1] :]
    return expansion.remember(expansion.value(worked))


PRODUCT = Expanding(
    name="Product",
    parameters=(Parameter("f"), Parameter("(i, m, n)", "limits")),
    summary="The product over whole i from m to n",
    example=Example("Product(1 + 1/i, (i, 1, 9))", "10"),
    notation=Notation("product"),
    expand=_product,
)
RATIONAL = rewriting(
    "Rational", "p q", "The fraction p/q", Example("(8 m^3)^Rational(1, 3)", "2 m"),
    lambda node: Factors(node.arguments[0], (("/", node.arguments[1]),), place=node.place),
)  # fmt: skip
