"""Reads the equations and the start values of `dsolve` into a system of first order."""

from collections.abc import Sequence

from calcsheet.errors import error_at
from calcsheet.evaluation.references import HIGHEST_ORDER, unknown_called
from calcsheet.evaluation.scope import quoted
from calcsheet.frozen import frozen
from calcsheet.functions.calculus.operators import DIFF
from calcsheet.sheet.model import Function
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Call, Expr, Name, Number, keys_in, ungrouped

MOST_STATES = 50
_ORDERS = {str(order): order for order in range(1, HIGHEST_ORDER + 1)}


@frozen
class Derivative:
    """An unknown function, or one of its derivatives. In a tree, it is a name of its own."""

    function: Function
    order: int

    @property
    def key(self) -> str:
        return self.at(self.function.parameters[0])

    def at(self, point: str) -> str:
        return self.function.name + "'" * self.order + f"({point})"


@frozen
class Equation:
    typed: Expr
    sides: tuple[Expr, ...]  # with names in place of the unknowns
    highest: Derivative
    rate: Expr  # what the highest derivative comes to


@frozen
class Start:
    of: Derivative
    point: Expr
    value: Expr


def equations_in(call: Call, functions: Sequence[Function]) -> list[Equation]:
    """One for each function, in their order."""
    given, t = ungrouped(call.arguments[0]), functions[0].parameters[0]
    typed = [ungrouped(e) for e in (given.items if isinstance(given, syntax.Items) else [given])]
    if len(typed) != len(functions):
        message = f"dsolve needs an equation for each name: {len(functions)}, not {len(typed)}"
        raise error_at(given.place, message, "A system is x, y = dsolve([…, …], (t, a, b)).")
    highest = {function: Derivative(function, 0) for function in functions}

    def named(node: Expr) -> Expr:
        if not (found := _derivative(node, functions)):
            if syntax.calls(node, DIFF) and any(
                unknown_called(part, functions[0]) for part in syntax.walk(node)
            ):
                message = "dsolve takes derivatives of the unknown functions alone"
                raise error_at(node.place, message, f"Write diff({functions[0].name}({t}), {t}).")
            return syntax.rebuilt(node, named)
        derivative, point = found
        if ungrouped(point) != Name(t):
            message = f"in its equation {derivative.function.name} is taken at {t} only"
            raise error_at(node.place, f"{message}, not at {quoted(point)}")
        if derivative.order > highest[derivative.function].order:
            highest[derivative.function] = derivative
        return Name(derivative.key, place=node.place)

    for each in typed:
        if not isinstance(each, syntax.Comparison) or [sign for sign, _ in each.rest] != ["=="]:
            hint = f"Write diff({functions[0].name}({t}), {t}) == …."
            raise error_at(each.place, f"{quoted(each)} is not an equation", hint)
    both = [tuple(map(named, syntax.children(each))) for each in typed]
    for function, top in highest.items():
        if not top.order:
            hint = f"Write diff({function.name}({t}), {t}), or define it on a line of its own."
            raise error_at(call.place, f"no equation has a derivative of {function.name}", hint)
    if sum(top.order for top in highest.values()) > MOST_STATES:
        raise error_at(call.place, f"the orders of a system add up to at most {MOST_STATES}")
    equations: dict[Function, Equation] = {}
    for each, sides in zip(typed, both, strict=True):
        tops = [top for key in keys_in(*sides) for top in highest.values() if top.key == key]
        if len(tops) != 1 or tops[0].function in equations:
            message = "each equation must hold the highest derivative of one function, once"
            raise error_at(each.place, message, "Solve the equations for those derivatives.")
        left, right = sides if tops[0].key in keys_in(sides[0]) else sides[::-1]
        rate = _isolated(left, right, tops[0].key)
        equations[tops[0].function] = Equation(each, sides, tops[0], rate)
    return [equations[function] for function in functions]


def starts_of(equations: Sequence[Equation], first_limit: Expr) -> list[Start]:
    """One for each function and each of its derivatives below the highest."""
    functions = [equation.highest.function for equation in equations]
    needed = [Derivative(e.highest.function, n) for e in equations for n in range(e.highest.order)]
    listed = ", ".join(f"{each.at(quoted(first_limit))} = …" for each in needed[:6])
    hint, starts = f"Write start: {listed}", {}
    for target, value in functions[0].options.start:
        found = _derivative(ungrouped(target), functions)
        if not found or found[0] not in needed:
            raise error_at(target.place, f"{quoted(target)} is no start value of dsolve", hint)
        if found[0] in starts:
            raise error_at(target.place, f"{found[0].key} has two start values", hint)
        if any(unknown_called(part, functions[0]) for part in syntax.walk(value)):
            raise error_at(value.place, "a start value cannot call an unknown function")
        starts[found[0]] = Start(*found, value)
    if missing := [each for each in needed if each not in starts]:
        raise error_at(functions[0].place, f"{missing[0].key} has no start value", hint)
    return [starts[each] for each in needed]


def _derivative(node: Expr, functions: Sequence[Function]) -> tuple[Derivative, Expr] | None:
    """`x(a)`, `x'(a)`, `diff(x(t), t, 2)` or `diff(x(t), (t, a))`, and where it is taken."""
    if not isinstance(node, Call) or node.keywords:
        return None
    if called := unknown_called(node, functions[0]):
        if len(node.arguments) != 1:
            raise error_at(node.place, f"{called[0]} takes 1 argument, not {len(node.arguments)}")
        function = next(each for each in functions if each.key == called[0])
        return Derivative(function, called[1]), node.arguments[0]
    if not syntax.calls(node, DIFF) or not (
        inner := _derivative(ungrouped(node.arguments[0]), functions)
    ):
        return None
    by, count = ungrouped(node.arguments[1]), (*node.arguments[2:], Number("1"))[0]
    variable, *points = by.items if isinstance(by, syntax.Items) and by.items else (by, by)
    order = _ORDERS.get(count.text) if isinstance(count, Number) and not count.unit else None
    if not order or len(points) != 1 or not isinstance(variable, Name) or variable != inner[1]:
        return None
    if (order := order + inner[0].order) > HIGHEST_ORDER:
        raise error_at(node.place, f"the order of diff is from 1 to {HIGHEST_ORDER}")
    return Derivative(inner[0].function, order), points[0]


def _isolated(side: Expr, other: Expr, key: str) -> Expr:
    """Undoes the sums and products round the name, which stands once in `side`."""
    match side := ungrouped(side):
        case Name():
            return other
        case syntax.Signed():
            return _isolated(side.operand, syntax.Signed(side.sign, syntax.Group(other)), key)
        case syntax.Terms():
            terms = [("+", side.first), *side.rest]
            ((sign, inner),) = (pair for pair in terms if key in keys_in(pair[1]))
            rest = syntax.Terms(
                other, tuple(("-" if s == "+" else "+", t) for s, t in terms if t is not inner)
            )
            return _isolated(inner, rest if sign == "+" else syntax.Signed("-", rest), key)
        case syntax.Factors():
            factors = [("*", side.first), *side.rest]
            ((operator, inner),) = (pair for pair in factors if key in keys_in(pair[1]))
            quotient = syntax.Factors(
                syntax.Group(other),
                tuple(("/" if s == "*" else "*", f) for s, f in factors if f is not inner),
            )
            if operator == "*":
                return _isolated(inner, quotient, key)
    message = f"dsolve cannot solve this equation for {key}"
    raise error_at(side.place, message, "Put that derivative alone on the left.")
