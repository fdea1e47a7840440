"""A derivative at a point. It is taken from each side, and the two must agree."""

from functools import lru_cache

import sympy

from calcsheet.errors import NoValueError, error_at, no_value_at
from calcsheet.evaluation.arithmetic import FAILURES, Routine, routine, routine_for
from calcsheet.evaluation.builtin import elementary
from calcsheet.evaluation.lowering import has_vast_power, lower
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.functions.calculus.varying import Slice, Varying
from calcsheet.numerics.quadrature import one_sided_slope
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Call, Expr, keys_in

_BESIDE = 1e-7  # of x: outside the tolerance of a comparison
_FIRST_STEP = 1e-2
_AGREEMENT = 1e-9
_NUMERICAL_AGREEMENT = 1e-5
_LARGEST_WORK = 60_000  # nodes to the power of the order, above the first


def slope(varying: Varying, x: float, order: int) -> tuple[float, Expr | None]:
    """The derivative in SI, and the smooth tree that it is a derivative of, if there is one."""
    here = varying.slice(x)
    height = here.scope.number(here.worked)
    size = abs(x) or float(varying.like.unit.scale) * 1e-3
    sides: dict[int, Slice] = {}
    with varying.unjudged():
        for side in (-1, 1):
            try:
                cut = varying.slice(x + side * _BESIDE * size)
                cut.scope.number(cut.worked)
                sides[side] = cut
            except NoValueError:
                continue  # the end of a table, or of the function's domain
        if not sides:
            raise _no_slope(varying, x, "has no value on either side of")
        is_uniform = all(cut.is_everywhere for cut in sides.values())
        if is_uniform and varying.moving.isdisjoint(keys_in(here.worked)):
            message = f"{quoted(varying.call.arguments[0])} does not depend on {varying.variable}"
            raise error_at(varying.call.place, message, "Its derivative would be zero.")
        trees = [_smooth_tree(cut, order) for cut in sides.values()]
        if None in trees:
            return _numerical(varying, x, order, [side * size for side in sides]), None
    smooth = [tree for tree in trees if tree is not None]
    numbers = here.scope.numbers()
    try:
        rows = [[d(numbers) for d in _derivatives(t, varying.key, order)] for t in smooth]
    except FAILURES:
        raise _no_slope(varying, x, "has no finite derivative at") from None
    scale = 0.0
    for degree, (left, right) in enumerate(zip(rows[0], rows[-1], strict=True)):
        found = (left, right) if degree else (left, right, height)
        scale = max(scale / size, *map(abs, found))
        if max(found) - min(found) > _AGREEMENT * scale:
            raise _no_slope(varying, x, "has a kink at" if degree else "has a jump at")
    return rows[0][-1], smooth[0] if smooth[0] == smooth[-1] else None


def _numerical(varying: Varying, x: float, order: int, sizes: list[float]) -> float:
    found = [one_sided_slope(varying.value, x, _FIRST_STEP * size, order) for size in sizes]
    error, best = min((error, value) for value, error in found)
    # A slope this small changes nothing that floats can show.
    level = 1e-8 * abs(varying.value(x)) / abs(sizes[0]) ** order
    if all(abs(value) + error <= level for value, error in found):
        return 0.0
    if any(not error <= 100 * _NUMERICAL_AGREEMENT * abs(value) + level for value, error in found):
        raise _no_slope(varying, x, "has no derivative that can be found reliably at")
    if any(abs(value - best) > _NUMERICAL_AGREEMENT * abs(best) + 2 * e for value, e in found):
        raise _no_slope(varying, x, "has a kink at")
    if error > _NUMERICAL_AGREEMENT * abs(best):
        raise _no_slope(varying, x, "has no derivative that can be found reliably at")
    return best


def _no_slope(varying: Varying, x: float, what: str) -> NoValueError:
    message = f"{quoted(varying.call.arguments[0])} {what} {varying.point(x)}"
    hint = "Take the derivative where the curve is smooth."
    return no_value_at(varying.call.place, message, hint)


def _smooth_tree(cut: Slice, order: int) -> Expr | None:
    tree = None if cut.nameless else cut.written_out(cut.worked)
    if tree is None or syntax.size(tree) ** order > _LARGEST_WORK:
        return None
    return smoothed(tree, cut.scope)


def smoothed(node: Expr, scope: Scope) -> Expr:
    """abs, min, max and rounding replaced by what they come to near the scope's point."""
    node = syntax.rebuilt(node, lambda child: smoothed(child, scope))
    if isinstance(node, Call) and node.builtin and (piece := elementary(node).piece):
        return piece(node, scope.number)
    return node


@lru_cache(maxsize=256)
def _derivatives(tree: Expr, key: str, order: int) -> tuple[Routine, ...]:
    """The tree and its derivatives up to the order. Cached, since a search asks many times."""
    expression, variable = lower(tree), lower(syntax.Name(key))
    # Floats, or SymPy would work 1.0001^1000000 out exactly. Until `doit`, it takes lg for ln.
    is_vast = has_vast_power(expression)
    fractions = (n for n in expression.atoms(sympy.Rational) if is_vast or not n.is_Integer)
    expression = expression.xreplace({n: sympy.Float(n, 20) for n in fractions}).doit()
    routines = [routine_for(tree)]
    for _ in range(order):
        expression = expression.diff(variable)
        if expression.has(sympy.nan, sympy.zoo, sympy.I):
            raise ValueError
        routines.append(routine(expression))
    return tuple(routines)
