"""`use`: what a used sheet is given, once or for each row of a table, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from calcsheet.errors import NOWHERE, Place, SheetError, error_at
from calcsheet.evaluation import arrays
from calcsheet.evaluation.context import Frame, RowLoop
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.regimes import regime_of
from calcsheet.evaluation.result import Evaluation, Replacement, Runs, Verdict
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.typecheck.checker import in_words
from calcsheet.evaluation.value import Procedure, Row, RowSet, Scalar, Table, Value, Vector
from calcsheet.sheet.model import DataTable, Definition, Formula, Function, Use, is_settable
from calcsheet.syntax.keys import Key, Within, split
from calcsheet.syntax.tree import (
    Call,
    Expr,
    Items,
    Member,
    Number,
    String,
    is_typed_array,
    key_of,
    ungrouped,
)

MOST_RUNS = 2_000

Given = dict[Key, Replacement]
# Evaluates the used sheet. The number is that of the run.
RunSheet = Callable[[Given, int], Evaluation]


@dataclass
class Caller:
    """Serves one `use`, and gathers the verdicts of the caller's functions."""

    use: Use
    scope: Scope
    definitions: Mapping[str, Definition]
    run_sheet: RunSheet
    verdicts: list[Verdict] = field(default_factory=list)
    _taken: dict[int, dict[str, Expr]] = field(default_factory=dict)  # see Runs.arguments

    def once(self, held: RowLoop | None = None, run: int = 0, name: str = "") -> Evaluation:
        use = self.use
        expansion = Expansion(
            self.scope, self.definitions, f"{use.key} {run or ''}".strip(), start=held
        )
        lent: list[_Lent] = []
        given: Given = {}
        taken = self._taken[run] = {}
        for key, argument in arguments_of(use, self.scope):
            given[key] = self._argument(expansion, use.sheet.definitions[key], argument, lent)
            taken[key] = expansion.notes.expanded(argument, 0).taken(argument)
        try:
            used = self.run_sheet(given, run)
        except SheetError as error:
            where = f"in {use.reference}{name and f' for {name}'}, line"
            raise type(error)(
                replace(p, place=use.place, message=f"{where} {p.place.line}: {p.message}")
                for p in error.problems
            ) from None
        for function in lent:
            function.judge_again(expansion)
        self.verdicts += (
            replace(v, run=name) if name else v for v in expansion.gathered_verdicts()
        )
        if not (use.options.accepted or name):
            return used

        def marked(verdict: Verdict) -> Verdict:
            inner = verdict.run.removeprefix(name).lstrip(", ")
            run = ", ".join(filter(None, (name, inner)))
            return replace(verdict, excused=use.options.accepted or verdict.excused, run=run)

        return used.with_verdicts(marked)

    def each(self) -> Runs:
        use = self.use
        sets = [table.rows for table in tables_of(use, self.scope)]
        if (count := math.prod(rows.count for rows in sets)) > MOST_RUNS:
            message = f"each makes at most {MOST_RUNS} runs, not {count}"
            raise error_at(use.place, message, "Narrow a table with where.")
        pairs = product(*(range(rows.count) for rows in sets))
        positions = tuple(dict(zip(sets, rows, strict=True)) for rows in pairs)
        names = tuple(", ".join(rows.label(n) for rows, n in at.items()) for at in positions)
        evaluations = tuple(
            self.once(RowLoop(held=at), run, names[run]) for run, at in enumerate(positions)
        )
        both = RowSet(NOWHERE, tuple(sets), " and ".join(rows.name for rows in sets), count, names)
        arguments = tuple(self._taken[run] for run in range(count))
        return Runs(both if sets[1:] else sets[0], evaluations, positions, arguments)

    def _argument(
        self, expansion: Expansion, wanted: Definition, argument: Expr, lent: list[_Lent]
    ) -> Replacement:
        found = self.scope.get(key := key_of(ungrouped(argument)))
        if isinstance(wanted, Function):
            function = self.definitions.get(str(key))
            if not isinstance(function, Function) or len(function.parameters) != len(
                wanted.parameters
            ):
                head = f"{wanted.name}({', '.join(wanted.parameters)})"
                raise error_at(argument.place, f"{quoted(argument)} is not a function like {head}")
            if isinstance(found, Procedure):  # one that this sheet was given in its turn
                return found
            lent.append(_Lent(function, wanted, self.scope, self.definitions))
            return Procedure(function.name, function.parameters, lent[-1], lent[-1].regime)
        owner = self.scope.table(split(key)[0])
        is_held = owner and owner.rows in expansion.row_loop.held
        if is_held and (text := expansion.text_in(argument, Frame())):
            return text
        worked = expansion.single(argument, Frame())
        is_array = isinstance(wanted, Formula) and is_typed_array(wanted.expression)
        if is_array or (worked is None and expansion.has_arrays and isinstance(wanted, Formula)):
            return arrays.folding.plainest(arrays.folding.whole(expansion, argument, Frame()))
        if isinstance(wanted, DataTable):
            if not (table := worked and self.scope.table(key_of(ungrouped(worked)))):
                raise error_at(
                    argument.place, f"{wanted.name} is a table, and {quoted(argument)} is not"
                )
            return table
        is_vector = isinstance(wanted, Formula) and isinstance(wanted.expression, Items)
        if is_vector and isinstance(found, Vector):
            return found
        if worked is None and is_vector:
            rows = expansion.values(argument, Frame())
            return Vector(tuple(rows.results), rows.sets)
        if worked is None:
            message = f"{wanted.name} takes a single value, and {quoted(argument)} is a vector"
            hint = "To run the sheet for each row of a table, add a line `each: table`."
            raise error_at(argument.place, message, hint)
        if isinstance(worked := ungrouped(worked), String | Number):
            return worked
        value = expansion.value(worked)
        is_text = isinstance(wanted, Formula) and isinstance(wanted.expression, String)
        return String(value.typed) if is_text and value.typed and not value.unit.factors else value


def tables_of(use: Use, scope: Scope) -> list[Table]:
    tables = [scope.table(key) for key in use.options.each]
    for key, table in zip(use.options.each, tables, strict=True):
        if table is None:
            raise error_at(use.place, f"each takes tables, and {key} is not one")
    return list(filter(None, tables))


def arguments_of(use: Use, scope: Scope) -> list[tuple[str, Expr]]:
    """Those of the call; and under `each`, a column for each other input of its name."""
    columns: dict[str, Member] = {}
    named = dict(use.arguments)
    for owner, table in zip(use.options.each, tables_of(use, scope), strict=True):
        for key, wanted in use.sheet.definitions.items():
            if key in named or not (is_settable(wanted) and table.column(key)):
                continue
            if key in columns:
                message = f"both {columns[key].owner} and {owner} give {wanted.name}"
                hint = f"Say which in the call: {wanted.name}={owner}.{key}."
                raise error_at(use.place, message, hint)
            columns[key] = Member(owner, key, place=use.place)
    return [*use.arguments, *columns.items()]


def results_of(use: Use, used: Evaluation | Runs) -> Iterator[tuple[Key, Value | None]]:
    """`wall.s_p` and the others. Those of runs are vectors; a branch not taken leaves a gap."""
    for key in use.sheet.definitions:
        if isinstance(used, Evaluation):
            value = used.values.get(key)
            is_passed = not isinstance(value, Table | Row | Procedure)
            yield Within(use.key, key), value if is_passed else None
            continue
        rows = [run.values.scalar(key) for run in used.evaluations]
        like = max(filter(None, rows), key=lambda value: abs(value.si), default=None)
        if like is None:
            texts = {run.values.text(key) for run in used.evaluations}
            yield Within(use.key, key), texts.pop() if len(texts) == 1 else None
        elif all(v.unit.dimension == like.unit.dimension or not v.si for v in filter(None, rows)):
            alike = (v if not v or v.unit == like.unit else like.at(v.si) for v in rows)
            yield Within(use.key, key), Vector(tuple(alike), (used.rows,))
        else:
            yield Within(use.key, key), None


class _Lent:
    """A function of the caller, as a used sheet calls it."""

    def __init__(
        self,
        function: Function,
        wanted: Function,
        scope: Scope,
        definitions: Mapping[str, Definition],
    ) -> None:
        self._function, self._wanted = function, wanted
        self._scope, self._definitions = scope, definitions
        self._worst: dict[object, tuple[Verdict, Sequence[Scalar]]] = {}

    def __call__(self, arguments: Sequence[Scalar], place: Place) -> Scalar:
        expansion = Expansion(self._scope.under({}), self._definitions, "argument")
        value = self._applied(expansion, arguments)
        if (unit := self._wanted.unit) and unit.dimension != value.unit.dimension:
            kinds = f"{in_words(value.unit.dimension)}, but {self._wanted.name} is"
            raise error_at(place, f"{self._function.name} is {kinds} {in_words(unit.dimension)}")
        for verdict in expansion.verdicts:
            known = self._worst.get(verdict.statement)
            if not known or verdict.severity > known[0].severity:
                self._worst[verdict.statement] = verdict, arguments
        return value

    def regime(self, arguments: Sequence[Scalar]) -> object:
        expansion = Expansion(self._scope.under({}), self._definitions, "argument")
        worked = self._expanded(expansion, arguments)
        return regime_of([worked], expansion.notes, expansion.scope)

    def judge_again(self, expansion: Expansion) -> None:
        """Makes the worst call of each range in the caller's own scope, where it prints."""
        for _, arguments in self._worst.values():
            self._applied(expansion, arguments)

    def _applied(self, expansion: Expansion, arguments: Sequence[Scalar]) -> Scalar:
        return expansion.value(self._expanded(expansion, arguments))

    def _expanded(self, expansion: Expansion, arguments: Sequence[Scalar]) -> Expr:
        function = self._function
        call = Call(function.key, tuple(map(expansion.remember, arguments)), place=function.place)
        if (worked := expansion.single(call, Frame())) is None:
            raise error_at(function.place, f"{function.name} gives a vector, and not one value")
        return worked
