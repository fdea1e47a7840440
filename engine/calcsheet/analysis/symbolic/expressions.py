"""The SymPy expression of a result, for the Python API."""

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from operator import add, ge

import sympy

from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.builtin import Elementary, Symbolic
from calcsheet.evaluation.lowering import has_vast_power, key_in, lower
from calcsheet.evaluation.marks import BARE, MEASURED, marked_unit
from calcsheet.evaluation.result import Evaluation, Solution, Step
from calcsheet.evaluation.value import Array, Scalar, Value, Vector, has_rows
from calcsheet.sheet.model import Function
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Element, Key, Nameless, whole
from calcsheet.syntax.tree import Call, Expr, Items, Name, Number, Ref, key_of, walk

_OF_COMPLEX_VALUES = {"re": sympy.re, "im": sympy.im, "conjugate": sympy.conjugate}
_OF_MATRICES: dict[str, Callable[..., Symbolic]] = {
    "Matrix": lambda a: a,
    "transpose": sympy.Transpose,
    "det": sympy.Determinant,
    "trace": sympy.Trace,
    "inv": sympy.Inverse,
    "linsolve": lambda a, b: sympy.MatMul(sympy.Inverse(a), b),
}


class _NoExpressionError(Exception):
    """SymPy has no counterpart of this part."""


def expression_of(evaluation: Evaluation, key: str) -> Symbolic:
    """An input gives its number, a vector of plain rows its first, and an unknown its equation."""
    value, step = evaluation.values.get(key), evaluation.steps.get(key)
    if evaluation.values.text(key):
        raise CalcsheetError(f"{key} is a text, and has no expression")
    if not isinstance(value, Scalar | Vector | Array):
        raise CalcsheetError(f"{key} is a function or a part of a table, and has no expression")
    if not step:
        return _numbers(value)
    if step.formula.unknowns:
        solution = evaluation.steps[step.formula.unknowns[0]].workings[-1]
        if not isinstance(solution, Solution) or solution.tolerances:
            raise CalcsheetError(f"{key} is found by a search, and has no expression")
        return sympy.And(*(_readable(lower(equation), evaluation) for equation in solution.worked))
    unfolding = _Unfolding(evaluation, step)
    try:
        if has_rows(value) and (isinstance(value, Array) or unfolding.has_matrix(step.taken)):
            found = unfolding.typed(step.taken)
        elif isinstance(value, Vector) and step.is_number:
            return unfolding.symbolic(step.worked, is_typed=False)
        else:
            found = unfolding.result(step.worked)
        if getattr(found, "shape", ()) != _shape(value):
            raise _NoExpressionError
    except _NoExpressionError:
        raise CalcsheetError(f"{key} is worked out numerically, and has no expression") from None
    return found


def _shape(value: Value | None) -> tuple[int, ...]:
    """As in SymPy, where a vector is a column."""
    if isinstance(value, Vector):
        return len(value.rows), 1
    return (*value.shape, 1)[:2] if isinstance(value, Array) and value.shape else ()


def _numbers(value: Value | None) -> Symbolic:
    if isinstance(value, Scalar):
        return sympy.Float(value.si)
    if isinstance(value, Vector):
        return sympy.ImmutableMatrix([row.si if row else sympy.nan for row in value.rows])
    if not isinstance(value, Array):
        raise _NoExpressionError
    entries = value.si.tolist()
    return sympy.ImmutableMatrix(entries) if value.shape else sympy.sympify(entries, strict=True)


class _Unfolding:
    """Writes out the parts with matrices or complex values, which plain arithmetic only refers to.

    Some of these parts were kept as typed. One that cannot be written out gives its numbers.
    """

    def __init__(self, evaluation: Evaluation, step: Step) -> None:
        self.evaluation = evaluation
        self.values = evaluation.values
        functions = [d for d in evaluation.sheet.definitions.values() if isinstance(d, Function)]
        self.is_empirical = any(s.options.empirical is not None for s in (step.formula, *functions))
        bound = [(f.expression, f.parameters) for f in functions]
        for tree in (step.formula.expression, *(f.expression for f in functions)):
            limited = ((part, syntax.limits_of(part)) for part in walk(tree))
            bound += [(part, (str(key_of(own.items[0])),)) for part, own in limited if own]
        # These names are no values of the sheet, whatever it defines.
        self.local = {id(n) for tree, keys in bound for n in walk(tree) if key_of(n) in keys}

    def has_matrix(self, tree: Expr) -> bool:
        arrays = (self.values.array(key) for key in syntax.keys_in(tree))
        return any(a and a.is_matrix for a in arrays) or any(map(syntax.is_matrix, walk(tree)))

    def result(self, tree: Expr) -> Symbolic:
        """A matrix that is nothing but numbers from a numerical routine has no expression."""
        tree = syntax.ungrouped(tree)
        if isinstance(tree, Ref) and tree.stands_for and _shape(self.values.get(tree.key)):
            return self.symbolic(tree.stands_for, is_typed=False)
        return self.symbolic(tree, is_typed=False)

    def typed(self, tree: Expr) -> Symbolic:
        if self.is_empirical:  # a tree as typed lacks the conversions
            raise _NoExpressionError
        return self.symbolic(tree, is_typed=True)

    def symbolic(self, node: Expr, *, is_typed: bool) -> Symbolic:
        if not is_typed and not any(map(self._needs_unfolding, walk(node))):
            return _readable(lower(node), self.evaluation)
        if key := key_of(node):
            return self._operand(node, key)
        if isinstance(node, Number):
            return lower(node)
        if isinstance(node, Call):
            return self._call(node, is_typed)
        if isinstance(node, syntax.Index):
            return self._entry(node)
        parts = [self.symbolic(child, is_typed=is_typed) for child in syntax.children(node)]
        shapes = [getattr(part, "shape", ()) for part in parts]
        match node:
            case syntax.Group() | syntax.Signed() | syntax.Terms() if len({*shapes}) == 1:
                signed = zip(syntax.signs_of(node), parts, strict=True)
                return reduce(add, (-part if sign < 0 else part for sign, part in signed))
            case syntax.Factors():
                found = parts[0]
                for (sign, _), factor in zip(node.rest, parts[1:], strict=True):
                    found = _times(
                        found, _power(factor, -1, is_divisor=True) if sign == "/" else factor
                    )
                return found
            case syntax.Power() if not shapes[1]:
                return _power(*parts)
            case Items() if not any(shapes):
                return sympy.ImmutableMatrix(parts)
            case Items() if all(shape[1:] == (1,) for shape in shapes):
                return sympy.ImmutableMatrix([[*sympy.Matrix(part)] for part in parts])
        raise _NoExpressionError

    def _needs_unfolding(self, node: Expr) -> bool:
        if isinstance(node, Ref) and node.stands_for and not isinstance(node.stands_for, Number):
            return isinstance(whole(node.key), Nameless)
        if isinstance(node, Call):
            return not (isinstance(node.builtin, Elementary) or node.function in (BARE, MEASURED))
        is_whole = isinstance(self.values.get(key_of(node)), Array | Vector)
        return is_whole or id(node) in self.local or isinstance(node, Items | syntax.Index)

    def _operand(self, node: Expr, key: Key) -> Symbolic:
        value = self.values.get(key)
        if id(node) in self.local:
            raise _NoExpressionError
        if isinstance(node, Ref) and isinstance(whole(key), Nameless):
            if node.stands_for and not isinstance(node.stands_for, Number):
                with suppress(_NoExpressionError):
                    found = self.symbolic(node.stands_for, is_typed=False)
                    if getattr(found, "shape", ()) == _shape(value):
                        return found
            return _numbers(value)
        if key != syntax.PI and not isinstance(value, Scalar | Vector | Array):
            raise _NoExpressionError
        symbol = _readable(lower(node), self.evaluation)
        return sympy.MatrixSymbol(symbol.name, *_shape(value)) if _shape(value) else symbol

    def _call(self, node: Call, is_typed: bool) -> Symbolic:
        name = node.builtin.name if node.builtin else ""
        if name in _OF_MATRICES:
            parts = [self.typed(argument) for argument in node.arguments]
            return _OF_MATRICES[name](*parts)
        is_known = name in (syntax.IMAGINARY, syntax.POLAR) or node.function in (BARE, MEASURED)
        if not (is_known or isinstance(node.builtin, Elementary)):
            raise _NoExpressionError
        x, *more = parts = [self.symbolic(a, is_typed=is_typed) for a in node.arguments]
        if any(hasattr(part, "shape") for part in parts):
            raise _NoExpressionError
        if name in _OF_COMPLEX_VALUES:
            return _OF_COMPLEX_VALUES[name](x)
        if isinstance(node.builtin, Elementary):
            return node.builtin.sympy(*parts).doit(deep=False)
        if name:
            return x * (sympy.exp(sympy.I * more[0]) if more else sympy.I)
        scale, offset = map(sympy.Rational, (marked_unit(node).scale, marked_unit(node).offset))
        return (x - offset) / scale if node.function == BARE else x * scale + offset

    def _entry(self, node: syntax.Index) -> Symbolic:
        array = self.values.array(key_of(node.target))
        given = [int(n.text) for n in node.positions if type(n) is Number and n.text.isdigit()]
        if not (isinstance(node.target, Name) and array and len(given) == len(array.shape)):
            raise _NoExpressionError
        at = [index - first for index, first in zip(given, array.firsts, strict=True)]
        if min(at) < 0 or any(map(ge, at, array.shape)):  # a start value
            raise _NoExpressionError
        return self._operand(node.target, node.target.key)[(*at, 0)[:2]]


def _times(a: Symbolic, b: Symbolic) -> Symbolic:
    if hasattr(a, "shape") and hasattr(b, "shape"):
        if a.shape[1] != b.shape[0]:  # vectors, row by row
            raise _NoExpressionError
        product = a * b
        return product[0, 0] if product.shape == (1, 1) else product
    return a * b


def _power(base: Symbolic, exponent: Symbolic, *, is_divisor: bool = False) -> Symbolic:
    if hasattr(base, "shape"):
        if is_divisor or base.shape[1] == 1:
            raise _NoExpressionError
        return sympy.MatPow(base, exponent)
    raised = sympy.Pow(base, exponent, evaluate=False)
    return raised if has_vast_power(raised) else base**exponent


def _readable(expression: Symbolic, evaluation: Evaluation) -> Symbolic:
    """Names are spelled as in their definitions; a table's cell or a property is its number."""
    definitions = evaluation.sheet.definitions
    changes: dict[Symbolic, Symbolic] = {}
    for symbol in expression.free_symbols:
        key = key_in(symbol)
        is_cell = isinstance(key, Element) and key.vector not in definitions
        if is_cell or isinstance(key, Nameless):
            changes[symbol] = sympy.Float(evaluation.values[key].si)
        elif isinstance(key, Element):  # for Python, rows count from 0
            changes[symbol] = sympy.Symbol(f"{key.vector}[{key.row}]")
        else:
            name = definitions[str(key)].name if key in definitions else str(key)
            changes[symbol] = sympy.Symbol(name)
    if has_vast_power(expression):
        changes |= {number: sympy.Float(number) for number in expression.atoms(sympy.Rational)}
    return expression.xreplace(changes).doit()
