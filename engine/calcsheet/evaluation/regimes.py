"""Where plain arithmetic stops being one smooth curve: its conditions and its breakpoints."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import assert_never

from calcsheet.evaluation.builtin import Breakpoint, elementary
from calcsheet.evaluation.conditions import comparisons, order
from calcsheet.evaluation.replay import Notes
from calcsheet.evaluation.scope import Scope
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Call, Expr

_SMOOTH = syntax.Opaque | syntax.Group | syntax.Signed | syntax.Terms


def links_of(condition: Expr) -> Iterator[tuple[Expr, Expr]]:
    for comparison in comparisons(condition):
        yield from pairwise(syntax.children(comparison))


def breakpoints_of(tree: Expr) -> Iterator[Breakpoint]:
    for node in syntax.walk(tree):
        if isinstance(node, syntax.Factors):
            yield from (Breakpoint(factor) for sign, factor in node.rest if sign == "/")
        elif isinstance(node, syntax.Power):
            yield Breakpoint(node.base)
        elif isinstance(node, Call):
            yield from elementary(node).breakpoints(node) if node.builtin else ()
        elif not isinstance(node, _SMOOTH):
            assert_never(node)


def turning_points(*trees: Expr) -> list[Breakpoint]:
    """The breakpoints, and the zero of each argument: tanh(k*x) is all but a jump there."""
    calls = (n for tree in trees for n in syntax.walk(tree) if isinstance(n, Call) and n.builtin)
    zeros = (Breakpoint(call.arguments[0]) for call in calls)
    return list(dict.fromkeys([*(b for tree in trees for b in breakpoints_of(tree)), *zeros]))


def side_of(switch: Breakpoint, number: float) -> float:
    return number if switch.at_any_change else (number > 0) - (number < 0)


def regime_of(trees: Sequence[Expr], notes: Notes, scope: Scope) -> object:
    """It differs between two expansions of a formula that have a switch between them."""
    conditions = [reason.worked for reason in notes.reasons]
    links = (link for condition in conditions for link in links_of(condition))
    return (
        tuple(trees),
        tuple(order(scope.number(a), scope.number(b)) for a, b in links),
        tuple(working.regime for working in notes.workings),
        tuple(side_of(b, scope.number(b.part)) for b in turning_points(*trees, *conditions)),
    )
