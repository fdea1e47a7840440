"""Roots, exponentials and logarithms."""

import math
from fractions import Fraction

import sympy

from calcsheet.evaluation.builtin import Breakpoint, Elementary, Example, Notation, UnitRule
from calcsheet.evaluation.lowering import power, product, total
from calcsheet.functions.common import (
    OF_A_NUMBER,
    X,
    added,
    as_in_sympy,
    at_zero,
    rewriting,
    smooth,
)
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Factors, Number, Power, Signed, call

SQRT = Elementary(
    name="sqrt",
    parameters=X,
    summary="The square root; also `√3`, `√x` and `√(a + b)`",
    example=Example("sqrt(16 cm^2)", "4 cm"),
    units=UnitRule("alike", Fraction(1, 2)),
    sympy=lambda x: power(x, sympy.S.Half),
    numeric={},
    breakpoints=at_zero,
    notation=Notation("radical"),
    in_numpy="sqrt",
    no_value="is complex: the root of a negative number",
)


def _third(x: Expr) -> Expr:
    return Power(x, Factors(Number("1"), (("/", Number("3")),)))


CBRT = Elementary(
    name="cbrt",
    parameters=X,
    summary="The real cube root, also of a negative number",
    example=Example("cbrt(-27 cm^3)", "-3 cm"),
    units=UnitRule("alike", Fraction(1, 3)),
    sympy=lambda x: product(
        sympy.sign(x, evaluate=False), power(sympy.Abs(x, evaluate=False), sympy.Rational(1, 3))
    ),
    numeric={},
    breakpoints=at_zero,
    piece=lambda node, number: (
        _third(x) if number(x := node.arguments[0]) >= 0 else Signed("-", _third(Signed("-", x)))
    ),
    notation=Notation("radical", "3"),
)
ROOT = rewriting(
    "root", "x n", "The nth root; for that of a negative number see `cbrt`",
    Example("root(16 cm^4, 4)", "2 cm"),
    lambda node: Power(
        node.arguments[0], Factors(Number("1"), (("/", node.arguments[1]),), place=node.place),
        place=node.place,
    ),
    Notation("radical"),
)  # fmt: skip


def _root_of_squares(node: Call) -> Expr:
    return call(SQRT, added([Power(side, Number("2")) for side in node.arguments]))


HYPOT = Elementary(
    name="hypot",
    parameters=(Parameter("a"), Parameter("b", count="many")),
    summary="The root of the sum of squares",
    example=Example("hypot(30 mm, 4 cm)", "50 mm"),
    units=UnitRule("alike", 1, action="combine"),
    sympy=lambda *sides: power(total(*(power(side, 2) for side in sides)), sympy.S.Half),
    numeric={},
    breakpoints=lambda node: map(Breakpoint, node.arguments),
    notation=Notation(rewritten=_root_of_squares),
    commutes=True,
)
EXP = as_in_sympy("exp", "e to the power x", Example("exp(1)", "2.718282"), sympy.exp, math.exp)
ERF = as_in_sympy("erf", "The error function", Example("erf(1)", "0.8427008"), sympy.erf, math.erf)


def _log(x: float, base: float = math.e) -> float:
    return math.log10(x) if base == 10 else math.log(x) / math.log(base)


LN = Elementary(
    name="ln",
    spellings=("log",),
    parameters=X,
    summary="The natural logarithm",
    example=Example("ln(10)", "2.302585"),
    units=OF_A_NUMBER,
    sympy=lambda x: sympy.log(x, evaluate=False),
    numeric={sympy.log: _log},
    breakpoints=smooth,
    # A bare "log" is read as decimal by as many engineers as read it as natural.
    notation=Notation(names={"log": "ln"}),
    in_numpy="log",
    cancels=True,
)


def _to_base(base: int, word: str, example: Example, *spellings: str) -> Elementary:
    return Elementary(
        name=f"log{base}",
        spellings=spellings,
        parameters=X,
        summary=f"The {word} logarithm",
        example=example,
        units=OF_A_NUMBER,
        sympy=lambda x: sympy.log(x, base, evaluate=False),
        numeric={},
        breakpoints=smooth,
        notation=Notation(names={f"log{base}": f"log_{base}"}),
        cancels=True,
    )


LOG10 = _to_base(10, "decimal", Example("log10(2000)", "3.30103"), "lg")
LOG2 = _to_base(2, "binary", Example("log2(8)", "3"))
