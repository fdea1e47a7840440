"""Where plain arithmetic stops being one smooth curve: its conditions and its breakpoints."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import assert_never

from calcsheet.evaluation.builtin import Breakpoint, elementary
from calcsheet.evaluation.conditions import comparisons, order
from calcsheet.evaluation.replay import Notes
from calcsheet.evaluation.scope import Scope
from calcsheet.numerics.ranges import Range, sign
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.tree import Call, Expr

_SMOOTH = syntax.Opaque | syntax.Group | syntax.Signed | syntax.Terms


def links_of(conditions: Iterable[Expr]) -> list[tuple[Expr, Expr]]:
    """Each pair of numbers that they compare."""
    parts = (part for condition in conditions for part in comparisons(condition))
    return [link for part in parts for link in pairwise(syntax.children(part))]


def breakpoints_of(tree: Expr) -> Iterator[Breakpoint]:
    for node in syntax.walk(tree):
        if isinstance(node, syntax.Factors):
            yield from (Breakpoint(factor) for by, factor in node.rest if by == "/")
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
    return number if switch.at_any_change else sign(number)


def same_side(switch: Breakpoint, number: float) -> Range:
    """The numbers that are on the same side of the switch as this one."""
    if switch.at_any_change or not number:
        return number, number
    return (0.0, math.inf) if number > 0 else (-math.inf, 0.0)


def regime_of(trees: Sequence[Expr], notes: Notes, scope: Scope) -> object:
    """It differs between two expansions of a formula that have a switch between them."""
    conditions = [reason.worked for reason in notes.reasons]
    return (
        tuple(trees),
        tuple(order(scope.number(a), scope.number(b)) for a, b in links_of(conditions)),
        tuple(working.regime for working in notes.workings),
        tuple(side_of(b, scope.number(b.part)) for b in turning_points(*trees, *conditions)),
    )
