"""The closed form of what `dsolve` found, for the document. No value depends on it.

SymPy is asked only about one linear equation of first or second order with constant coefficients,
whose answer is quick. A form is kept only if it gives the numbers that were found without it.
"""

import math

import sympy

from calcsheet.analysis.symbolic.algebra import NoFormError, Translation, bounded
from calcsheet.errors import NOWHERE
from calcsheet.evaluation.builtin import Symbolic
from calcsheet.evaluation.marks import unmarked
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.value import Procedure, Scalar
from calcsheet.functions.calculus.odes import Integrated
from calcsheet.numerics.ranges import sign
from calcsheet.syntax.keys import Within
from calcsheet.syntax.tree import Expr, Name, keys_in, size

_LARGEST_QUESTION = 50  # nodes
_LARGEST_ANSWER = 110
_PROBES = (0.0, 0.013, 0.11, 0.38, 0.62, 1.0)  # of the range


def solution_form(scope: Scope, found: Procedure, origin: Integrated) -> Expr | None:
    """Plain arithmetic in the function's variable."""
    if origin.equations[1:] or len(origin.rates) not in (1, 2):
        return None
    trees = (origin.rates[-1], origin.first_limit, *(tree for _, tree, _ in origin.starts))
    is_plain = all(isinstance(key, str | Within) for key in keys_in(*trees))
    is_plain &= found.parameters[0] not in keys_in(*trees[1:])  # the sheet's own t
    if not is_plain or size(trees[0]) > _LARGEST_QUESTION or any(unmarked(t) != t for t in trees):
        return None
    return bounded(lambda: _checked(_form(scope, found, origin), scope, found, origin))


def _form(scope: Scope, found: Procedure, origin: Integrated) -> Expr:
    names = [found.parameters[0], *(start.of.key for start, _, _ in origin.starts)]
    translation = Translation(scope, names)

    def constant(tree: Expr) -> Symbolic:
        is_zero = not keys_in(tree) and not scope.number(tree)
        return sympy.S.Zero if is_zero else translation.expression(tree)

    rate = translation.expression(translation.without_marks(origin.rates[-1]))
    t, *ys = (translation.symbol(Name(name)) for name in names)
    slopes = [sympy.factor_terms(rate.diff(y)) for y in ys]
    force = rate.subs(dict.fromkeys(ys, 0))
    if any(slope.has(t, *ys) for slope in slopes) or force.has(t):
        raise NoFormError
    # The equation is solved with one letter for each coefficient, which keeps the answer short.
    a, w = sympy.Dummy(real=True), sympy.Dummy(positive=True)
    x, u = sympy.Dummy(real=True), sympy.Function("u")
    starts = [constant(tree) for _, tree, _ in origin.starts]
    level, envelope = sympy.S.Zero, sympy.S.One  # the solution is level + envelope*u
    if not any(slopes):
        gap, letters = u(x).diff(x, len(ys)) - a, {a: force}
    elif not slopes[0]:
        raise NoFormError
    else:
        level = sympy.factor_terms(sympy.cancel(-force / slopes[0]))
        gap, letters = u(x).diff(x) - a * u(x), {a: slopes[0]}
        if ys[1:]:
            half = slopes[1] / 2
            way = sign(scope.number(translation.tree(square := half**2 + slopes[0])))
            gap, envelope = u(x).diff(x, 2) - way * w**2 * u(x), sympy.exp(a * x) if half else 1
            letters = {a: half, w: sympy.Pow(way * square, sympy.S.Half, evaluate=False)}
    general = sympy.dsolve(gap, u(x)).rhs
    constants = sorted(general.free_symbols - {a, w, x}, key=str)
    if general.has(sympy.exp(w * x)):  # the same family, with shorter constants
        general = constants[0] * sympy.cosh(w * x) + constants[1] * sympy.sinh(w * x)
    given = [sympy.Dummy(real=True) for _ in ys]
    conditions = [(envelope * general).diff(x, n).subs(x, 0) - y for n, y in enumerate(given)]
    (roots,) = sympy.linsolve(conditions, constants)
    own = envelope * general.subs(zip(constants, map(sympy.factor, roots), strict=True))
    letters |= dict(zip(given, [starts[0] - level, *starts[1:]], strict=True))
    return translation.tree(level + own.xreplace({**letters, x: t - constant(origin.first_limit)}))


def _checked(tree: Expr, scope: Scope, found: Procedure, origin: Integrated) -> Expr:
    low, high = origin.span
    points = [Scalar(low.si + share * (high.si - low.si), low.unit, low.kind) for share in _PROBES]
    values = [found.call([point], NOWHERE).si for point in points]
    for point, value in zip(points, values, strict=True):
        checker = Checker(there := scope.under({found.parameters[0]: point}))
        checker.kind(tree)
        if checker.dimension(tree) != origin.like.unit.dimension or not math.isclose(
            there.number(tree), value, abs_tol=1e-7 * max(map(abs, values))
        ):
            raise NoFormError
    if size(tree) > _LARGEST_ANSWER:
        raise NoFormError
    return tree
