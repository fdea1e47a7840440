"""Rows: picking them from a table or a vector, and choosing a size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from calcsheet.errors import error_at, no_value_at
from calcsheet.evaluation.builtin import Example, Notation
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.context import Frame, Rows
from calcsheet.evaluation.expansion import Expanding, Expansion
from calcsheet.evaluation.replay import test_recipe
from calcsheet.evaluation.scope import quoted
from calcsheet.evaluation.statements.selection import choice_key
from calcsheet.evaluation.value import Row, Table, first_index, names_of
from calcsheet.functions.calculus.extremes import over_range
from calcsheet.functions.common import require_vector
from calcsheet.syntax.signatures import Parameter
from calcsheet.syntax.tree import Call, Expr, Ref, String, integer, key_of, limits_of, ungrouped

_TABLE = (Parameter("table", "vector"), Parameter("condition", "vector"))
_BOLTS = 'T = table("bolts.csv")'
_PLATES = "plates = [6, 8, 10, 12] mm"


def _matching(expansion: Expansion, call: Call, frame: Frame) -> tuple[Table, list[int]]:
    named, condition = call.arguments
    worked = expansion.single(named, frame)
    if not (table := worked and expansion.scope.table(key_of(worked))):
        raise error_at(
            named.place, f"{call.function} takes a table, and {quoted(named)} is not one"
        )
    expand = partial(expansion.condition, condition, frame)
    notes = expansion.notes
    kept = len(notes.reasons), len(notes.workings)
    rows = expansion.each_row(expand, expansion.outcome, test_recipe)
    del notes.reasons[kept[0] :], notes.workings[kept[1] :]  # those of the first row say nothing
    if table.rows not in rows.sets:
        hint = f"Compare its columns, as in {quoted(named)}.column == value."
        raise error_at(
            condition.place, f"this condition is not on the rows of {quoted(named)}", hint
        )
    if found := [row for row, outcome in enumerate(rows.results) if outcome.holds]:
        return table, found
    listing = expansion.scope.listing(condition)
    message = f"no row of {quoted(named)} has {quoted(condition)}"
    raise no_value_at(condition.place, message, listing and f"Here {listing}.")


def _where(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    table, rows = _matching(expansion, call, frame)
    return expansion.remember(table.part(rows, call.place))


def _row(expansion: Expansion, call: Call, frame: Frame) -> Expr:
    table, (first, *others) = _matching(expansion, call, frame)
    if others:
        listed = ", ".join(Row(table, row).name for row in (first, *others[:11]))
        message = f"several rows of {quoted(call.arguments[0])} have {quoted(call.arguments[1])}"
        raise error_at(call.place, f"{message}: {listed}", "Add a condition that tells them apart.")
    return expansion.remember(Row(table, first))


def _vector(expansion: Expansion, call: Call, frame: Frame) -> Rows[float]:
    """The last argument."""
    rows = require_vector(call, expansion.numbers(call.arguments[-1], frame))
    expansion.checker.common(rows.samples(), "compare")
    return rows


def _place_of(choose: Callable[..., Any], expansion: Expansion, call: Call, frame: Frame) -> Expr:
    if call.arguments[1:]:
        return over_range(choose(1, -1), expansion, call, frame, gives_place=True)
    rows = _vector(expansion, call, frame)
    best = choose(rows.results)
    row = next(row for row, number in enumerate(rows.results) if not order(number, best))
    first = first_index(rows.sets)
    if first == 1 and (names := names_of(rows.sets)):
        return String(names[row], place=call.place)
    return integer(first + row, call.place)


def _next(side: int, expansion: Expansion, call: Call, frame: Frame) -> Expr:
    x, rows = expansion.expand(call.arguments[0], frame), _vector(expansion, call, frame)
    expansion.checker.compare([x, rows.samples()[0]])
    number = expansion.scope.number(x)
    fitting = [row for row, size in enumerate(rows.results) if order(size, number) in (0, side)]
    if not fitting:
        value, words = expansion.value(x), "above" if side > 0 else "below"
        message = f"{quoted(call.arguments[1])} has no value at or {words} {value.stated()}"
        raise no_value_at(call.place, message)
    row = min(fitting, key=lambda row: side * rows.results[row])
    # The page prints x with enough digits to be seen to lie between its two neighbours.
    passed = [n for n, size in enumerate(rows.results) if order(size, number) == -side]
    near = [row, *sorted(passed, key=lambda n: -side * rows.results[n])[:1]]
    sizes = [rows.expanded[n].at(n).worked for n in near]
    return replace(sizes[0], called=replace(call, arguments=(x, *sizes)))


def _chosen(expansion: Expansion, call: Call, _: Frame) -> Expr:
    if not expansion.scope.get(key := choice_key(call)):
        raise error_at(call.place, "no choice has been made here")
    return Ref(key, stands_for=call, place=call.place)


WHERE = Expanding(
    name="where",
    parameters=_TABLE,
    picks_rows=True,
    summary="The table of the [rows](design.md#rows) that meet the condition",
    example=Example("sum(big.d)", "20 mm", f"{_BOLTS}\nbig = where(T, T.d > 18 mm)"),
    expand=_where,
    is_differentiable=True,
)
ROW = Expanding(
    name="row",
    parameters=_TABLE,
    picks_rows=True,
    summary="The one such row; none or several is an error",
    example=Example("bolt.d", "20 mm", f"{_BOLTS}\nbolt = row(T, T.d > 18 mm)"),
    expand=_row,
    is_differentiable=True,
)


class _PlaceOf(Expanding):
    def kind_of(self, position: int, given: int) -> str:
        """With a range, the first argument is an expression in its variable."""
        return "number" if given > 1 and not position else super().kind_of(position, given)


ARGMAX, ARGMIN = (
    _PlaceOf(
        name=f"arg{choose.__name__}",
        parameters=(Parameter("v", "vector"), Parameter("(x, a, b)", "limits", "optional")),
        notation=Notation(
            "extreme", f"arg {choose.__name__}", {f"arg{choose.__name__}": f"arg {choose.__name__}"}
        ),
        measured_like=lambda call: limits.items[0] if (limits := limits_of(call)) else None,
        summary=f"The name of the {word} row, or its position if it has none; "
        "with a range, [that x](calculus.md#the-greatest-value-over-a-range)",
        example=Example(f"arg{choose.__name__}(plates)", position, _PLATES),
        expand=partial(_place_of, choose),
        is_differentiable=True,
    )
    for choose, word, position in ((max, "greatest", "4"), (min, "least", "1"))
)
NEXT_UP, NEXT_DOWN = (
    Expanding(
        name=name,
        parameters=(Parameter("x"), Parameter("v", "vector")),
        summary=f"The nearest element of v at or {word} x",
        example=Example(f"{name}(8.58 mm, plates)", result, _PLATES),
        expand=partial(_next, side),
        notation=Notation("rounded", name),
        measured_like=lambda call: call.arguments[1],
    )
    for name, word, side, result in (
        ("next_up", "above", 1, "10 mm"),
        ("next_down", "below", -1, "8 mm"),
    )
)
SELECT = Expanding(
    name="select",
    parameters=(Parameter("candidates", "vector"),),
    keywords=("least",),
    defines="choice",
    picks_rows=True,
    summary="The [first or best](design.md#choosing-a-size) row or element that meets every check",
    example=Example("select(plates)", "10 mm", f"{_PLATES}\ncheck y >= 8.58 mm"),
    expand=_chosen,
    is_differentiable=True,
)


def is_call_of(node: Expr, *builtins: Expanding) -> bool:
    return isinstance(call := ungrouped(node), Call) and call.builtin in builtins
