"""Works the steps out again with SymPy at over 30 digits, from the inputs as typed."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property

import sympy

from calcsheet.evaluation.arithmetic import EDGE, noise_in
from calcsheet.evaluation.builtin import Symbolic
from calcsheet.evaluation.lowering import exact_si, key_in, lower
from calcsheet.evaluation.result import Evaluation, Selection, Solution
from calcsheet.evaluation.statements.selection import choice_key
from calcsheet.evaluation.value import Row, Scalar, Table
from calcsheet.frozen import frozen
from calcsheet.sheet.model import DataTable, Options
from calcsheet.syntax.keys import Element, Key, Nameless, assumed_for, definition_of, split, whole
from calcsheet.syntax.tree import Expr, Number, Ref, children, key_of, ungrouped

DIGITS = 30
_WORKING = DIGITS + 10
_NOISE = 10.0**-DIGITS
# The reasons for which a value has no more digits than its float.
NUMERICAL = _BUILT_IN, _SEARCHED, _ITERATED = (
    "a built-in's own result enters it as a float",
    "a search for an optimum gives it",
    "passes to a tolerance give it",
)


@frozen
class Precise:
    si: Symbolic
    # It rests on a number known only as a float: a root, an integral, a property of water.
    is_from_float: bool


@frozen
class Confirmation:
    confirmed: int
    differing: tuple[tuple[str, float, str], ...]  # name, the value, the precise value
    not_checked: tuple[tuple[str, str], ...]  # name, reason


class PreciseValues:
    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation, self._values = evaluation, evaluation.values
        self._known: dict[Key, Precise] = {}

    @cached_property
    def inner(self) -> dict[str, list["PreciseValues"]]:
        """Of each used sheet, those of each run."""
        evaluation = self._evaluation
        return {key: list(map(PreciseValues, evaluation.runs_of(key))) for key in evaluation.uses}

    @cached_property
    def _cells(self) -> dict[int, Expr]:
        """By the id of the value, which the rows picked from a table share with it."""
        return {id(self._values[key]): tree for key, tree in _worked_cells(self._evaluation)}

    @cached_property
    def _choices(self) -> dict[Key, Expr]:
        """The element of a named vector that each `select` chose."""
        found: dict[Key, Expr] = {}
        for working in (w for step in self._evaluation.steps.values() for w in step.workings):
            if isinstance(working, Selection):
                vector = key_of(ungrouped(working.call.arguments[0]))
                if self._values.vector(vector):
                    found[choice_key(working.call)] = Ref(Element(vector, working.chosen))
        return found

    def is_from_builtin(self, key: Key) -> bool:
        """Whether it is a built-in's own result, which is known only as a float."""
        is_nameless = isinstance(whole(key), Nameless) and not assumed_for(key)
        return is_nameless and not (self._values[key].typed or self._tree(key))

    def of(self, key: Key) -> Precise:
        pending = [key]
        while pending:
            current = pending[-1]
            tree = None if current in self._known else self._tree(current)
            if tree and (
                missing := [k for k in self._values.operands(tree) if k not in self._known]
            ):
                pending += missing
            elif pending.pop() not in self._known:
                self._known[current] = self.worked_out(tree) if tree else self._given(current)
        return self._known[key]

    def _tree(self, key: Key) -> Expr | None:
        """The arithmetic that gave a value, if any did."""
        if (value := self._values[key]).typed:
            return None
        if isinstance(whole(key), Nameless):
            return self._choices.get(key) or self._cells.get(id(value))
        if isinstance(self._values.get(split(key)[0]), Table | Row):
            return self._cells.get(id(value))
        step = self._evaluation.steps.get(definition_of(key))
        if not step or step.formula.unknowns:
            return None
        return step.rows[key.row].at(key.row).worked if isinstance(key, Element) else step.worked

    def worked_out(self, tree: Expr) -> Precise:
        operands = {key: self.of(key) for key in self._values.operands(tree)}
        is_from_float = any(operand.is_from_float for operand in operands.values())
        return Precise(_number(lower(tree), operands), is_from_float)

    def gap(self, key: Key) -> float:
        """The error of the float, in units of the last digit shown."""
        value, precise = self._values[key], self.of(key).si
        if not precise.is_real:
            return float("inf")
        options = self._evaluation.sheet.definitions[definition_of(key)].options
        place = _last_place(value, precise, options, self._evaluation.sheet.front.digits)
        return float(abs(precise - sympy.Float(value.si, _WORKING)) / value.unit.scale / place)

    def _given(self, key: Key) -> Precise:
        value = self._values[key]
        owner, member = split(key)
        if owner in self._evaluation.runs and isinstance(member, Element):
            return self.inner[owner][member.row].of(member.vector)
        if owner in self.inner:
            return self.inner[owner][0].of(member)
        if value.typed:
            exact = exact_si(Number(value.typed, value.unit))
            ratio = sympy.Rational(exact.numerator, exact.denominator)
            return Precise(ratio.evalf(_WORKING), False)
        return Precise(sympy.Float(value.si, _WORKING), True)


def worked_rows(evaluation: Evaluation) -> Iterator[tuple[Key, Expr]]:
    """Every value that plain arithmetic gave, with its key."""
    rows = (row for step in evaluation.steps.values() for row in step.trees())
    for key, tree in (*_worked_cells(evaluation), *rows):
        if not evaluation.values[key].typed:
            yield key, tree


def _worked_cells(evaluation: Evaluation) -> Iterator[tuple[Key, Expr]]:
    """Those of a table that a caller gave belong to the caller."""
    for key, source in evaluation.sheet.definitions.items():
        table = isinstance(source, DataTable) and evaluation.values.table(key)
        if table and key not in evaluation.given:
            yield from ((table.source.cell_key(*at), tree) for at, tree in table.worked.items())


def confirm(evaluation: Evaluation) -> Confirmation:
    """A value is confirmed if the precise one lies within half a unit of its last shown digit."""
    confirmed, differing, not_checked = 0, [], []
    pending = [("", "", evaluation, PreciseValues(evaluation))]
    for prefix, run, sheet, values in pending:
        for owner, runs in values.inner.items():
            path = f"{prefix}{sheet.sheet.definitions[owner].name}."
            for n, used in enumerate(sheet.runs_of(owner)):
                position = f"[{n + 1}]" if owner in sheet.runs else ""
                pending.append((path, position + run, used, runs[n]))
        for key, tree in worked_rows(sheet):
            own = sheet.sheet.definitions[definition_of(key)]
            name = prefix + own.name + str(key).removeprefix(own.key) + run
            value, precise = sheet.values[key], values.of(key)
            if values.gap(key) <= 0.5:
                if any(map(values.is_from_builtin, sheet.values.operands(tree))):
                    not_checked.append((name, _BUILT_IN))
                else:
                    confirmed += 1
            elif precise.is_from_float:
                not_checked.append((name, "it is a small difference of values known as floats"))
            else:
                shown = (precise.si - value.unit.offset) / value.unit.scale
                differing.append((name, value.shown, str(shown.evalf(DIGITS))))
        for step in sheet.steps.values():
            if step.optimum:
                unknowns = (sheet.sheet.definitions[key] for key in step.formula.unknowns)
                not_checked += [(prefix + each.name + run, _SEARCHED) for each in unknowns]
            for solution in (w for w in step.workings if isinstance(w, Solution)):
                if solution.tolerances:
                    not_checked.append((prefix + step.formula.name + run, _ITERATED))
                elif all(_holds(equation, values) for equation in solution.worked):
                    confirmed += len(step.formula.unknowns)
                else:
                    reason = "its equation is too steep or too flat to confirm from a float"
                    not_checked.append((prefix + step.formula.name + run, reason))
    return Confirmation(confirmed, tuple(differing), tuple(not_checked))


def _holds(equation: Expr, values: PreciseValues) -> bool:
    left, right = (values.worked_out(side).si for side in children(equation))
    sizes = [
        abs(values.worked_out(part).si) for s in children(equation) for part in (s, *children(s))
    ]
    return bool((left - right).is_real and abs(left - right) <= 1e-9 * max(sizes))


def _last_place(value: Scalar, precise: Symbolic, options: Options, digits: int) -> Symbolic:
    if options.decimals is not None:
        return sympy.Float(10) ** -options.decimals
    size = abs(value.shown) or sympy.Float(abs(precise / value.unit.scale)) or 1
    decade = Decimal(str(size)).adjusted()
    return sympy.Float(10) ** (decade + 1 - min(options.digits or digits, 12))


def _number(expression: Symbolic, operands: dict[Key, Precise], noise: float = _NOISE) -> Symbolic:
    if expression.is_Symbol:
        return operands[key_in(expression)].si
    if expression.is_Atom:
        return expression.evalf(_WORKING)
    arguments = [_number(argument, operands, noise) for argument in expression.args]
    if not all(argument.is_real for argument in arguments):
        return sympy.nan
    if isinstance(expression, sympy.ceiling | sympy.floor):
        nearest = sympy.floor(arguments[0] + sympy.S.Half)
        if abs(arguments[0] - nearest) <= noise_in(int(nearest)):  # as the language rounds
            return nearest.evalf(_WORKING)
    if isinstance(expression, sympy.Mod) and arguments[1]:
        count = arguments[0] / arguments[1]
        nearest = sympy.floor(count + sympy.S.Half)
        if any(a % 1 for a in arguments) and abs(count - nearest) <= noise_in(int(nearest)):
            return sympy.Float(0)
    # The edges of domains, as the language takes them.
    if isinstance(expression, sympy.asin | sympy.acos | sympy.acosh):
        beyond = (abs(arguments[0]) - 1) * (-1 if isinstance(expression, sympy.acosh) else 1)
        if -_NOISE <= beyond <= EDGE:
            arguments = [sympy.sign(arguments[0])]
    is_complex = expression.is_Pow and arguments[0] < 0 and not (arguments[1] % 1).is_zero
    if is_complex and _number(expression.base, operands, EDGE).is_zero:
        arguments[0] = sympy.S.Zero
    try:
        result = expression.func(*arguments).evalf(_WORKING)
    except ZeroDivisionError:
        return sympy.nan
    can_cancel = isinstance(expression, sympy.Add | sympy.sin | sympy.cos | sympy.tan | sympy.cot)
    if can_cancel and result.is_real and abs(result) <= max(map(abs, arguments)) * noise:
        return sympy.Float(0)
    return result
