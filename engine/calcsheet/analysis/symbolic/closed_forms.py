"""Symbolic results for the document. No value depends on them.

SymPy is asked only about small expressions of forms that it answers at once. An answer is kept
only if its units are sound and it gives the number that was found without it.
"""

import math
from fractions import Fraction

import sympy

from calcsheet.analysis.symbolic import antiderivatives
from calcsheet.analysis.symbolic.algebra import NoFormError, Translation, bounded
from calcsheet.analysis.symbolic.antiderivatives import degree_of, multiplied_out
from calcsheet.errors import SheetError
from calcsheet.evaluation.builtin import Symbolic, scale_of
from calcsheet.evaluation.marks import BARE, MEASURED, marked_unit, measured, unmarked
from calcsheet.evaluation.result import Evaluation, Solution
from calcsheet.evaluation.scope import Scope
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.value import POINT, Scalar
from calcsheet.frozen import frozen
from calcsheet.functions.calculus.operators import Calculus, Differentiation, Integration, as_step
from calcsheet.functions.temperatures import KELVIN
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key, Within, definition_of
from calcsheet.syntax.tree import Call, Expr, Name, Number, key_of, keys_in, size, with_operands
from calcsheet.units import ONE, Unit, parse_unit, unit_product

_LARGEST_QUESTION = 80  # nodes
_LARGEST_ANSWER = 70
_LARGEST_ROOT = 45
_MOST_UNKNOWNS = 3
_AGREEMENT = 1e-8


@frozen
class Form:
    """The trees are plain arithmetic."""

    body: Expr  # the expression with its functions and steps written out
    result: Expr  # the antiderivative, the closed sum or the derivative
    worked: Expr  # the result at the limits or the point: it gives the value
    scale: Unit | None  # the unit of which the variable is a number in these trees
    is_absolute: bool  # its points on a temperature scale count from absolute zero


def symbolic_form(evaluation: Evaluation, working: Calculus) -> Form | None:
    if working.body is None or size(working.body) > _LARGEST_QUESTION:
        return None
    body = working.body
    return bounded(lambda: _form(evaluation.values, working, body))


def closed_form(evaluation: Evaluation, key: str) -> Expr | None:
    """For an unknown of solve or iterate: a short formula for the root that was found."""
    step = evaluation.steps.get(key)
    unknowns = step.formula.unknowns if step else ()
    if not 0 < len(unknowns) <= _MOST_UNKNOWNS:
        return None
    solution = evaluation.steps[unknowns[0]].workings[-1]
    assert isinstance(solution, Solution)
    loop = [evaluation.steps.get(member) for member in (unknowns[0], *solution.through)]
    # A branch, or the rows of a table, hold only near the root.
    if any(s and (s.reasons or any(w is not solution for w in s.workings)) for s in loop):
        return None
    return bounded(lambda: _root(evaluation, key, unknowns, solution))


def _form(scope: Scope, working: Calculus, body: Expr) -> Form:
    variable = Name(working.variable)
    translation = Translation(scope, {working.variable})
    body, points, own, is_bare = _in_own_scale(body, variable, working.points)
    order = working.order if isinstance(working, Differentiation) else -1
    step = unit_product([(as_step(own), Fraction(-order))]) if own and is_bare else ONE
    unit: Unit | None = None
    if isinstance(whole := syntax.ungrouped(body), Call) and whole.function == MEASURED:
        if marked_unit(whole).offset:
            raise NoFormError
        if step.factors:
            unit = unit_product([(marked_unit(whole), Fraction(1)), (step, Fraction(1))])
            body, step = whole.arguments[0], ONE
    body = translation.without_marks(body)
    f, x = translation.expression(body), translation.symbol(variable)
    scale = 1
    if step.factors:
        # 1 kJ/(kg·K) times the 1 K of dT reads better as 1 kJ/kg.
        ones = (n for n in syntax.walk(body) if isinstance(n, Number) and n.text == "1")
        other = next((n.unit for n in ones if n.unit and not n.unit.offset), None)
        if other and translation.symbol(Number("1", other)) in sympy.Mul.make_args(f):
            f /= translation.symbol(Number("1", other))
            step = unit_product([(other, Fraction(1)), (step, Fraction(1))])
        scale = translation.symbol(Number("1", step))
    if isinstance(working, Integration):
        result, worked = antiderivatives.integrated(translation, f, x, scale, points)
    elif isinstance(working, Differentiation):
        result = translation.tree(f.diff(x, order) * scale)
        worked = with_operands(result, {working.variable: points[0]})
    else:
        result = worked = antiderivatives.summed(translation, f, x, points)
    if size(result) > _LARGEST_ANSWER:
        raise NoFormError
    worked = worked if unit is None else measured(worked, unit)
    checked = _checked(worked, working.value, scope)
    return Form(body, result, checked, own, checked != worked)


def _in_own_scale(
    body: Expr, variable: Name, points: tuple[Expr, ...]
) -> tuple[Expr, tuple[Expr, ...], Unit | None, bool]:
    """If the variable always stands as a number of some unit, that number becomes the variable.

    The last of the results says that it is then a bare number, as in an empirical formula.
    """
    wrappers = [
        node
        for node in syntax.walk(body)
        if isinstance(node, Call)
        and (node.function == BARE or scale_of(node))
        and syntax.ungrouped(node.arguments[0]) == variable
    ]
    if len(set(wrappers)) != 1 or len(wrappers) != keys_in(body).count(variable.key):
        return body, points, None, False
    wrapper = wrappers[0]

    def unwrapped(node: Expr) -> Expr:
        return variable if node == wrapper else syntax.rebuilt(node, unwrapped)

    is_bare = wrapper.function == BARE
    unit = marked_unit(wrapper) if is_bare else parse_unit(scale_of(wrapper))
    ends = (
        p if syntax.is_bare_zero(p) else with_operands(wrapper, {variable.key: p}) for p in points
    )
    return unwrapped(body), tuple(ends), unit, is_bare


def _root(evaluation: Evaluation, key: str, unknowns: tuple[str, ...], solution: Solution) -> Expr:
    equations = [_through(evaluation, equation, solution.through) for equation in solution.worked]
    keys = keys_in(*equations)
    if any(definition_of(k) in solution.through or not is_named(k) for k in keys):
        raise NoFormError
    if any(unmarked(equation) != equation for equation in equations):
        raise NoFormError  # a formula of bare numbers would pass for one of quantities
    scope = evaluation.values
    translation = Translation(scope, unknowns)
    gaps = []
    for equation in equations:
        sides = map(translation.without_marks, syntax.children(equation))
        left, right = map(translation.expression, sides)
        gaps.append(left - right)
    xs = [translation.symbol(Name(unknown)) for unknown in unknowns]
    x = xs[unknowns.index(key)]
    for root in _roots(gaps[0], x) if len(xs) == 1 else _linear_root(gaps, xs, x):
        try:
            tree = _checked(translation.tree(root), evaluation.values[key], scope)
        except (NoFormError, SheetError):
            continue
        if size(tree) <= _LARGEST_ROOT and not translation.varies(tree):
            return tree
    raise NoFormError


def _roots(gap: Symbolic, x: Symbolic) -> list[Symbolic]:
    if gap.count(x) == 1:
        return _undone(gap, sympy.S.Zero, x)
    if not gap.is_rational_function(x):
        raise NoFormError
    above = sympy.Add(*multiplied_out(gap.as_numer_denom()[0], x))
    a, b, c = (sympy.factor_terms(above.coeff(x, power)) for power in (2, 1, 0))
    degree = degree_of(above, x)
    if degree == 1:
        return [sympy.signsimp(-c / b)]
    if degree != 2:
        raise NoFormError
    return [(-b + sign * sympy.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]


def _undone(side: Symbolic, other: Symbolic, x: Symbolic) -> list[Symbolic]:
    """Undoes one operation after another on the side that holds x once."""
    if side == x:
        return [other]
    (inner,) = (part for part in side.args if part.has(x))
    rest = [part for part in side.args if not part.has(x)]
    inverses = {sympy.exp: sympy.log, sympy.sin: sympy.asin, sympy.cos: sympy.acos}
    inverses |= {sympy.tan: sympy.atan, sympy.sinh: sympy.asinh, sympy.tanh: sympy.atanh}
    inverses |= {inverse: function for function, inverse in inverses.items()}
    if side.is_Add:
        others = [other - sympy.Add(*rest)]
    elif side.is_Mul:
        others = [other / sympy.Mul(*rest)]
    elif side.is_Pow and inner == side.base:
        # Left whole: SymPy would share the root out among the factors.
        whole = other if side.exp.is_positive else 1 / other
        power = 1 / side.exp if side.exp.is_positive else -1 / side.exp
        root = sympy.Pow(whole, power, evaluate=power.is_Integer or whole.is_Atom)
        others = [root, sympy.Mul(-1, root, evaluate=False)] if side.exp.is_even else [root]
    elif side.is_Pow:
        others = [sympy.log(other) / sympy.log(side.base)]
    elif side.func in inverses:
        others = [inverses[side.func](other)]
    else:
        raise NoFormError
    return [root for value in others for root in _undone(inner, value, x)]


def _linear_root(gaps: list[Symbolic], xs: list[Symbolic], x: Symbolic) -> list[Symbolic]:
    matrix, right = sympy.linear_eq_to_matrix(gaps, xs)  # raises if they are not linear
    replaced = matrix.copy()
    replaced[:, xs.index(x)] = right
    return [sympy.signsimp(replaced.det("berkowitz") / matrix.det("berkowitz"))]


def _through(evaluation: Evaluation, tree: Expr, steps: tuple[str, ...]) -> Expr:
    for _ in range(_LARGEST_QUESTION):
        if size(tree) > _LARGEST_QUESTION:
            break
        inner = {key: evaluation.steps[str(key)] for key in keys_in(tree) if key in steps}
        if not inner:
            return tree
        if any(step.formula.unknowns for step in inner.values()):
            break
        tree = with_operands(tree, {key: step.worked for key, step in inner.items()})
    raise NoFormError


def is_named(key: Key) -> bool:
    """Not a row of a vector, nor the nameless result of a built-in."""
    return isinstance(key, str | Within)


def _checked(tree: Expr, value: Scalar, scope: Scope) -> Expr:
    checker = Checker(scope)
    try:
        checker.kind(tree)
    except SheetError:  # multiplied out, a formula may need its temperatures from absolute zero
        checker.kind(tree := _in_kelvins(tree, scope))
    if checker.dimension(tree) != value.unit.dimension:
        raise NoFormError
    if not math.isclose(scope.number(tree), value.si, rel_tol=_AGREEMENT):
        raise NoFormError
    return tree


def _in_kelvins(node: Expr, scope: Scope) -> Expr:
    if isinstance(node, Call) and (node.function == BARE or scale_of(node)):
        return node
    value = scope.scalar(key_of(node))
    is_typed_point = isinstance(node, Number) and node.unit and node.unit.offset
    if is_typed_point or (value and value.kind is POINT):
        return syntax.call(KELVIN, node)
    return syntax.rebuilt(node, lambda child: _in_kelvins(child, scope))
