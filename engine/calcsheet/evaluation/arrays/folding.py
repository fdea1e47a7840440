"""Works out the parts of an expression that have a matrix or a complex value.

Plain arithmetic holds real numbers alone. So such a part is worked out as it is met, and a
reference to its result takes its place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import Protocol, TypeVar

import numpy as np

from calcsheet.errors import Problem, error_at, no_value_at, raises
from calcsheet.evaluation.arrays import entries, systems
from calcsheet.evaluation.arrays.entries import MisfitError, NoEntryError
from calcsheet.evaluation.builtin import Elementary
from calcsheet.evaluation.context import Frame, Rows
from calcsheet.evaluation.replay import Notes
from calcsheet.evaluation.result import LinearSolution
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.statements.inputs import given_key
from calcsheet.evaluation.typecheck.checker import Checker, NeedsVectorError, in_words, not_a_number
from calcsheet.evaluation.typecheck.results import nameless_value, units_in
from calcsheet.evaluation.value import ANY_UNIT, POINT, Array, Scalar, Value, Vector, position_text
from calcsheet.numerics.linear import Evidence, UnsolvableError
from calcsheet.sheet.model import Formula, Function
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Key
from calcsheet.syntax.tree import Call, Expr, Ref, is_bare_zero, key_of
from calcsheet.units import DIMENSIONLESS, coherent_unit, unit_text

T = TypeVar("T")
_PARTS_OF_A_POWER = {"real": "W", "imag": "var", "abs": "VA"}


class Expansion(Protocol):
    """What is needed of `expansion.Expansion`, which calls this module."""

    scope: Scope
    notes: Notes
    has_arrays: bool
    totals: dict[int, tuple[Expr, Expr]]
    given_rows: dict[int, Expr]

    @property
    def checker(self) -> Checker: ...

    def expand(self, node: Expr, frame: Frame) -> Expr: ...

    def single(self, node: Expr, frame: Frame) -> Expr | None: ...

    def each_row(self, expand: Callable[[], Expr], work_out: Callable[[Expr], T]) -> Rows[T]: ...

    def named(self, node: Expr, frame: Frame) -> Key: ...

    def remember(self, value: Value) -> Ref: ...

    def at_current_row(self, kept: Expr) -> Expr: ...


@contextmanager
def blaming(node: Expr) -> Iterator[None]:
    """Gives the errors of arrays their place."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            yield
    except MisfitError as error:
        raise error_at(node.place, f"in {quoted(node)}, {error}", code="unit") from None
    except NoEntryError as error:
        raise no_value_at(node.place, f"{quoted(node)} {error}") from None
    except UnsolvableError as error:
        raise no_value_at(node.place, f"in {quoted(node)}, the matrix {error}") from None


def single(expansion: Expansion, worked: Expr) -> Array:
    """The value of an expanded tree: one number, or a matrix."""
    if array := expansion.scope.array(key_of(syntax.ungrouped(worked))):
        return array
    if is_bare_zero(worked) and expansion.checker.dimension(worked) == DIMENSIONLESS:
        return entries.ZERO
    typed = expansion.checker.of(worked)
    if typed.has_temperatures or typed.kept_unit or typed.value:
        return entries.of_scalar(_off_the_scale(nameless_value(worked, expansion.checker), worked))
    value = Scalar(expansion.scope.number(worked), coherent_unit(typed.dimension))
    hints = units_in(worked, expansion.scope) if typed.dimension != DIMENSIONLESS else ()
    return entries.of_scalar(value, tuple(hints))


def _off_the_scale(value: Scalar, node: Expr) -> Scalar:
    if value.kind is POINT:
        message = f"{quoted(node)} is a point on a temperature scale, which an array cannot hold"
        raise error_at(node.place, message, f"Write kelvin({quoted(node)}).")
    return value


def whole(expansion: Expansion, node: Expr, frame: Frame) -> Array:
    """The value of an expression, with all the rows of a vector."""
    key = expansion.named(node, frame)
    if frame.empirical is None and (array := expansion.scope.array(key)):
        return array

    def value(worked: Expr) -> Array:
        if isinstance(worked, syntax.Items):
            return stacked(node, [single(expansion, item) for item in worked.items])
        return single(expansion, worked)

    # Only a call or a count repeats a list. Elsewhere the page shows its first row's workings.
    inner = Frame(frame.arguments, frame.empirical, node if frame.arguments else None)
    rows = expansion.each_row(lambda: expansion.expand(node, inner), value)
    expansion.notes.fits_other_scopes = False
    if rows.is_vector:
        return replace(stacked(node, rows.results), sets=rows.sets)
    _refuse_a_row(expansion, node, frame, rows.results[0])
    return rows.results[0]


def stacked(node: Expr, parts: Sequence[Array]) -> Array:
    with blaming(node):
        return entries.stacked(parts)


def _refuse_a_row(expansion: Expansion, node: Expr, frame: Frame, value: Array) -> None:
    """A function that was given a vector row by row is then called again, with all of it."""

    def has_a_row(tree: Expr) -> bool:
        return any(
            id(part) in expansion.given_rows
            or (isinstance(part, Ref) and part.stands_for and has_a_row(part.stands_for))
            for part in syntax.walk(tree)
        )

    given = (frame.arguments[key] for key in syntax.keys_in(node) if key in frame.arguments)
    if not value.shape and any(map(has_a_row, given)):
        raise NeedsVectorError([Problem(node.place, f"{quoted(node)} is taken whole here")])


def kept(expansion: Expansion, array: Array, node: Expr) -> Ref:
    """Stores a result as the plainest kind of value that holds it. `node` is what gave it."""
    expansion.has_arrays = True
    array = replace(array, start_values={}) if array.start_values else array
    value = array if array.is_complex or array.is_matrix else plainest(array)
    return replace(expansion.remember(value), stands_for=node, place=node.place)


def noted(expansion: Expansion, call: Call, array: Array, proof: Evidence) -> Array:
    working = LinearSolution(call, proof.residual, proof.condition, proof.error)
    expansion.notes.workings.append(working)
    return array


def plainest(array: Array) -> Scalar | Vector | Array:
    array = entries.shown_sensibly(array)
    if array.is_complex or array.is_matrix or entries.only_dimension(array) is None:
        return array
    unit = next((array.units[c] for c in entries.used_codes(array)), coherent_unit(DIMENSIONLESS))
    if not array.shape:
        return Scalar(float(array.si), unit)
    return Vector(tuple(Scalar(si, unit) for si in array.si.tolist()), array.sets)


def entry(expansion: Expansion, array: Array, at: tuple[int, ...], node: Expr) -> Expr:
    expansion.notes.fits_other_rows = False
    if array.unit_at(at) is None:
        expansion.notes.fits_other_scopes = False
        return syntax.Number("0", place=node.place)
    return kept(expansion, entries.picked(array, at), node)


def matrix(expansion: Expansion, rows: syntax.Items, frame: Frame) -> Expr:
    """`[[a, b], [c, d]]`. A row may also be a vector's name."""
    is_constant = frame.arguments.keys().isdisjoint(syntax.keys_in(rows))
    if known := expansion.totals.get(id(rows)):
        return known[1]
    expansion.notes.fits_other_rows &= is_constant
    parts: list[Array] = []
    shown: list[Expr] = []
    cells: dict[Expr, tuple[Expr, Array]] = {}  # most entries of an element matrix repeat
    for row in rows.items:
        if not isinstance(row, syntax.Items):
            parts.append(whole(expansion, row, frame))
            shown.append(row)
            continue
        for cell in row.items:
            if cell not in cells and (worked := expansion.single(cell, frame)):
                cells[cell] = worked, single(expansion, worked)
        if not row.items or not all(cell in cells for cell in row.items):
            raise error_at(row.place, "a row of a matrix is one or more single values")
        trees, values = zip(*map(cells.__getitem__, row.items), strict=True)
        shown.append(syntax.Items(trees, place=row.place))
        parts.append(stacked(row, values))
    found = kept(expansion, stacked(rows, parts), syntax.Items(tuple(shown), place=rows.place))
    if is_constant:
        expansion.totals[id(rows)] = rows, found
    return found


def folded(expansion: Expansion, node: Expr) -> Expr:
    """A node whose children are expanded, and of which some may be arrays."""
    children = syntax.children(node)
    if not any(expansion.scope.array(key_of(child)) for child in children):
        return node
    if isinstance(node, syntax.Group) and isinstance(node.inner, Ref):
        return replace(
            node.inner, stands_for=replace(node, inner=node.inner.stands_for or node.inner)
        )
    expansion.notes.fits_other_rows = False
    parts = [single(expansion, child) for child in children]
    with blaming(node):
        match node:
            case syntax.Signed():
                array = entries.plus(entries.ZERO, parts[0], node.sign)
            case syntax.Terms():
                array = parts[0]
                for (sign, _), term in zip(node.rest, parts[1:], strict=True):
                    array = entries.plus(array, term, sign)
            case syntax.Factors():
                array = _product(node, parts)
            case syntax.Power():
                call = Call("inv", (node.base,), place=node.place)
                array = _power(
                    parts[0], parts[1], lambda a: noted(expansion, call, *systems.inverse(a))
                )
            case Call(builtin=Elementary() as builtin) if builtin.in_numpy:
                array = _function(builtin, parts[0])
            case _:
                raise not_a_number(
                    *next((c, a) for c in children if (a := expansion.scope.array(key_of(c))))
                )
    return kept(expansion, array, node)


def product(expansion: Expansion, node: syntax.Factors, frame: Frame, done: list[Expr]) -> Expr:
    """The rest of a product in which a matrix has been met. A vector after one is taken whole."""
    for _, factor in node.rest[len(done) - 1 :]:
        if not (worked := expansion.single(factor, frame)):
            array = whole(expansion, factor, frame)
            worked = replace(expansion.remember(array), stands_for=factor, place=factor.place)
        _refuse_a_row(expansion, factor, frame, single(expansion, worked))
        done.append(worked)
    rest = tuple(zip((sign for sign, _ in node.rest), done[1:], strict=True))
    worked = syntax.Factors(done[0], rest, place=node.place)
    with blaming(worked):
        array = _product(worked, [single(expansion, part) for part in done])
    expansion.notes.fits_other_rows &= not frame.arguments
    return kept(expansion, array, worked)


def _product(node: syntax.Factors, parts: Sequence[Array]) -> Array:
    array = parts[0]
    for (sign, _), factor in zip(node.rest, parts[1:], strict=True):
        if sign == "/":
            if factor.is_matrix:
                raise MisfitError("a matrix is no divisor: write inv(…) or linsolve(…)")
            if not factor.si.all():
                raise NoEntryError("is a division by zero")
            factor = entries.mapped(factor, lambda x: 1 / x, -1)
        if array.is_matrix and factor.shape and sign == "*":
            array = entries.matrix_product(array, factor)
            if array.shape == (1,):  # transpose(u)*K*u is one number
                array = entries.picked(array, 0)
        elif array.shape and factor.shape and array.shape != factor.shape:
            raise MisfitError(f"{array.kind} and {factor.kind} cannot be paired row by row")
        else:
            array = entries.times(array, factor)
    return array


def _power(base: Array, exponent: Array, inverse: Callable[[Array], Array]) -> Array:
    if exponent.shape or entries.only_dimension(exponent) != DIMENSIONLESS:
        raise MisfitError("an exponent must be one bare number")
    number = exponent.si.item()
    if not base.is_matrix:
        if exponent.is_complex and entries.only_dimension(base) != DIMENSIONLESS:
            raise MisfitError("only a bare number has a complex power")
        if abs(number.real) > 100 and entries.only_dimension(base) != DIMENSIONLESS:
            raise MisfitError("the power is too large")
        power = Fraction(number.real).limit_denominator(1_000_000)
        return entries.mapped(base, lambda x: (x + 0j) ** number, power)
    if exponent.is_complex or number % 1 or abs(number) > 1e6 or len({*base.shape}) > 1:
        raise MisfitError("only a square matrix has powers, and only whole ones")
    squares = [inverse(base) if number < 0 else base]
    bits = f"{abs(int(number)):b}"[::-1]
    while len(squares) < len(bits):
        squares.append(entries.matrix_product(squares[-1], squares[-1]))
    taken = (square for square, bit in zip(squares, bits, strict=True) if bit == "1")
    identity = entries.indexed(entries.bare(np.eye(base.shape[0])), squares[0].firsts[:1] * 2)
    return reduce(entries.matrix_product, taken, identity)


def _function(builtin: Elementary, argument: Array) -> Array:
    rule = builtin.units
    if argument.is_matrix and rule.power != 1:
        raise MisfitError(f"{builtin.name} takes no matrix")
    if not rule.power and (dimension := entries.only_dimension(argument)) != DIMENSIONLESS:
        assert dimension
        raise MisfitError(f"the argument must be a bare number, not {in_words(dimension)}")
    found = entries.mapped(argument, getattr(np, builtin.in_numpy), rule.power)
    if argument.is_complex and (symbol := _PARTS_OF_A_POWER.get(builtin.in_numpy)):
        return replace(found, hints=(*entries.powers_in(symbol), *found.hints))
    return found


@raises("unit")
def in_stated_units(array: Array, owner: Formula | Function) -> Array:
    """Those after the arrow: one for all entries, one for each row, or one for each dimension."""
    array = entries.shown_sensibly(array)
    stated = owner.units if isinstance(owner, Formula) and owner.units else (owner.unit,)
    if not (units := tuple(filter(None, stated))):
        return array
    if any(unit.offset for unit in units):
        message = f"cannot tell whether {owner.name} holds temperatures or differences"
        raise error_at(owner.place, message, "Show it in K.")
    is_by_row = array.shape == (len(units),)
    codes = np.full(array.shape, -1 if units[1:] else 0, np.int16)
    groups = [(np.arange(len(units)) == n, [n]) for n in range(len(units))] if is_by_row else []
    groups = groups or [(array.codes == c, [*range(len(units))]) for c in entries.used_codes(array)]
    for mask, choices in groups:
        own = array.unit_at(at := entries.first_at(mask))
        fitting = [n for n in choices if not own or units[n].dimension == own.dimension]
        if own and not fitting:
            name = f"entry {position_text(at)} of {owner.name}" if at else owner.name
            wanted = " or ".join(unit_text(units[n], "en") for n in choices)
            message = f"{name} is {in_words(own.dimension)}, and cannot be shown in {wanted}"
            raise error_at(
                owner.place, message, "After -> list a unit for each kind of entry." * bool(at)
            )
        codes[mask] = fitting[0]
    return replace(array, codes=codes, units=units)


def in_place(formula: Formula, given: object, expansion: Expansion) -> Expr:
    """What stands for typed numbers that were set. Its size may change, but not its kind."""
    if isinstance(given, Scalar | Vector | Array):
        expansion.scope.set(key := given_key(formula.key), given)
        given = Ref(key, place=formula.place)
    if not isinstance(given, syntax.Number | syntax.Items | Ref | Call | syntax.Group):
        raise error_at(formula.place, f"{formula.name} can be set only to numbers")
    own, other = (whole(expansion, tree, Frame()) for tree in (formula.expression, given))
    if len(own.shape) != len(other.shape):
        raise error_at(formula.place, f"{formula.name} is {own.kind}, and cannot be {other.kind}")
    wanted, found = ({a.units[c].dimension for c in entries.used_codes(a)} for a in (own, other))
    if wanted and (stray := found - wanted):
        message = f"{formula.name} is {in_words(wanted.pop())}, not {in_words(stray.pop())}"
        raise error_at(formula.place, message)
    if own.shape == other.shape and own.shape:
        palette = entries.Palette()
        was, now = (palette.codes_of(entries.with_bare_zeros(a)) for a in (own, other))
        if (clash := (was != now) & (was != ANY_UNIT) & (now != ANY_UNIT)).any():
            name = f"entry {position_text(at := entries.first_at(clash))} of {formula.name}"
            raise error_at(
                formula.place, f"{name} is {palette.words(was[at])}, not {palette.words(now[at])}"
            )
    return given
