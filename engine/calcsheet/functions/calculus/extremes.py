"""`maximum` and `minimum` of an expression over an interval, and the places that have them."""

from functools import partial
from typing import Literal

from calcsheet.errors import NoValueError, no_value_at
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.context import Frame
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.typecheck.results import nameless_value
from calcsheet.evaluation.value import Scalar
from calcsheet.frozen import frozen
from calcsheet.functions.calculus.graph import Graph
from calcsheet.functions.calculus.operators import Calculus, over_interval
from calcsheet.functions.calculus.varying import Slice, Varying, tried
from calcsheet.numerics.curves import Point, UnboundedError, extreme
from calcsheet.sheet.model import Function
from calcsheet.syntax.keys import Key
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, ungrouped

Site = Literal["inside", "end", "branch", "jump"]


@frozen
class Extremum(Calculus):
    sign: int  # 1 for the greatest value, -1 for the least
    place: Scalar
    site: Site  # at a jump, the value is the limit from one side
    place_key: Key | None  # where the place is stored, if that is what the call gives


def over_range(
    sign: int, expansion: Expansion, call: Call, frame: Frame, *, gives_place: bool = False
) -> Expr:
    varying, limits = over_interval(expansion, call, frame, "search between")
    low, high = sorted(map(expansion.scope.number, limits))
    site: Site = "end"
    if high - low <= 1e-7 * max(abs(low), abs(high)):
        x, y = extreme([(end, varying.value(end)) for end in (low, high)], sign)
        cut = varying.slice(x)
    else:
        try:
            graph = Graph(varying, low, high, only=sign)
        except UnboundedError as error:
            raise _refusal(varying, "is unbounded: it has a pole at", error.args[0]) from None
        x, y = graph.top(sign)
        cut, site = graph.sample(), _site(graph, (x, y))
    varying.report_ranges()
    value, place = _like(varying, cut, y), varying.like.at(x)
    result = expansion.remember(place if gives_place else value)
    found = sign, place, site, result.key if gives_place else None
    expansion.notes.workings.append(
        Extremum(call, varying.variable, None, limits, value, varying.through, cut.workings, *found)
    )
    return result


def _site(graph: Graph, top: Point) -> Site:
    (x, y), (low, high), f = top, graph.span, graph.varying.value
    for edge in (low, high, *graph.cuts):
        # Beside 0/0 the digits are noise, which a search takes for a peak.
        if abs(edge - x) < 1e-5 * (high - low) and tried(f, edge) is None:
            own = tried(f, x)
            if own is None or abs(f(x + (x - edge) / 100) - own) > 1e-5 * abs(own) or edge == x:
                raise _refusal(graph.varying, "has no value where its extreme would be, at", edge)
    reach = 1e-8 * max(abs(low), abs(high))
    is_cut = any(abs(cut - x) <= reach for cut in graph.cuts)
    if not (is_cut or x in graph.span):
        return "inside"
    heights = [
        h for _, points in graph.pieces for at, h in (points[0], points[-1]) if abs(at - x) <= reach
    ]
    size = max(abs(h) for _, h in graph.points())
    if any(h is not None and abs(h - y) > 1e-6 * size for h in (*heights, tried(f, x))):
        return "jump"
    if x in graph.span:
        return "end"
    return "branch" if graph.varying.slice(x).conditions or not graph.shape.everywhere else "inside"


def _like(varying: Varying, cut: Slice, number: float) -> Scalar:
    """In the unit of the expression; of a function's call, in that after its arrow."""
    like = nameless_value(cut.worked, Checker(cut.scope))
    tree = ungrouped(varying.call.arguments[0])
    called = varying.expansion.definitions.get(tree.function) if isinstance(tree, Call) else None
    unit = called.unit if isinstance(called, Function) else None
    return Scalar(number, unit if unit and not unit.offset else like.unit, like.kind)


def _refusal(varying: Varying, fault: str, x: float) -> NoValueError:
    message = f"{quoted(varying.call.arguments[0])} {fault} {varying.point(x)}"
    return no_value_at(varying.call.place, message, "Take a range that leaves it out.")


MAXIMUM, MINIMUM = (
    Expanding(
        name=name,
        parameters=(Parameter("f"), Parameter("(x, a, b)", "limits")),
        summary=f"The [{word} value](calculus.md#the-greatest-value-over-a-range) from a to b",
        example=Example(f"{name}(x*(4 m - x), (x, 1 m, 4 m))", result),
        notation=Notation("extreme", name[:3]),
        measured_like=lambda call: call.arguments[0],
        expand=partial(over_range, sign),
    )
    for name, sign, word, result in (
        ("maximum", 1, "greatest", "4 m^2"),
        ("minimum", -1, "least", "0 m^2"),
    )
)
