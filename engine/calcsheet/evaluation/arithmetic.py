"""Evaluates a SymPy expression in floating point.

SymPy's own `evalf` is a thousand times slower, and `lambdify` builds source code from names that
come from the sheet. So each expression is turned into nested closures, once.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from operator import itemgetter

import sympy

from calcsheet.evaluation.builtin import NUMERIC, Symbolic
from calcsheet.evaluation.lowering import key_in, lower
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Expr

Numbers = Mapping[Key, float]
Routine = Callable[[Numbers], float]

TOLERANCE = 1e-9  # relative: a smaller gap is float noise, and decides nothing
LAST_BITS = 5e-16
EDGE = 1e-12  # relative: how far noise may carry an argument out of a function's domain
FAILURES = (ArithmeticError, ValueError)  # what a routine raises where there is no real value


@lru_cache(maxsize=16384)  # a sheet of 10,000 formulas fits
def routine_for(node: Expr) -> Routine:
    return routine(lower(node))


def routine(expression: Symbolic, noise: float = LAST_BITS) -> Routine:
    """A sum is zero if it is within `noise` of its largest term."""
    if expression.is_Symbol:
        return itemgetter(key_in(expression))
    if expression.is_Rational:
        return _constant(expression.p, expression.q)
    if expression.is_Atom:
        value = float(expression)
        return lambda _: value
    if expression.is_Mul:
        return _product(expression, noise)
    parts = [routine(argument, noise) for argument in expression.args]
    function = NUMERIC[expression.func]
    if expression.is_Add and noise != LAST_BITS:
        function = partial(add, noise=noise)
    if expression.is_Pow and not expression.exp.is_Integer and _has_sum(expression.base):
        return _root(expression.base, *parts)
    if len(parts) == 1:
        (only,) = parts
        return lambda numbers: function(only(numbers))
    if len(parts) == 2:
        first, second = parts
        power = expression.args[1]  # compared as ints, since SymPy's comparison is slow
        if expression.is_Pow and power.is_Rational and abs(power.p) // power.q < 1e300:
            exponent = second({})
            return lambda numbers: function(first(numbers), exponent)
        if function is add:
            return _sum_of_two(first, second)
        return lambda numbers: function(first(numbers), second(numbers))
    return lambda numbers: function(*[part(numbers) for part in parts])


def _sum_of_two(first: Routine, second: Routine) -> Routine:
    """`add` in a third of the time, for long vectors."""

    def total(numbers: Numbers) -> float:
        a, b = first(numbers), second(numbers)
        size = abs(a + b)
        return a + b if LAST_BITS * (abs(a) + abs(b)) < size < 1e300 else add(a, b)

    return total


def _has_sum(expression: Symbolic) -> bool:
    return bool(expression.is_Add) or any(map(_has_sum, expression.args))


def _constant(above: int, below: int) -> Routine:
    try:
        value = above / below
    except OverflowError:
        return lambda _: above / below  # fail where every other overflow does
    return lambda _: value


def _root(radicand: Symbolic, base: Routine, exponent: Routine) -> Routine:
    """A radicand that is negative only by the noise of a sum is zero."""

    def root(numbers: Numbers) -> float:
        x, power = base(numbers), exponent(numbers)
        if x < 0 and power % 1 and not _lenient(radicand)(numbers):
            x = 0.0
        return math.pow(x, power)

    return root


@lru_cache(maxsize=256)
def _lenient(expression: Symbolic) -> Routine:
    return routine(expression, EDGE)


def _product(expression: Symbolic, noise: float) -> Routine:
    factors = [
        (True, routine(f.base, noise))
        if f.is_Pow and f.exp is sympy.S.NegativeOne
        else (False, routine(f, noise))
        for f in expression.args
    ]

    def multiply(numbers: Numbers) -> float:
        product = 1.0
        for divides, factor in factors:
            product = product / factor(numbers) if divides else product * factor(numbers)
        if not math.isfinite(product):
            raise OverflowError
        return product

    return multiply


def add(*terms: float, noise: float = LAST_BITS) -> float:
    """0.1 + 0.2 - 0.3 is zero: left as 6e-17 it would pass as a divisor."""
    total = math.fsum(terms)
    return 0.0 if abs(total) <= noise * max(map(abs, terms)) else total


def noise_in(count: int) -> float:
    """How far a count of steps may miss. A difference such as 20.01 °C - 20 °C loses digits."""
    return max(TOLERANCE * min(abs(count), 1000), 1e-12 * abs(count))


NUMERIC.update({sympy.Add: add, sympy.Pow: math.pow, sympy.sign: lambda x: (x > 0) - (x < 0) + 0.0})
