"""Turns an expression into plain arithmetic: takes the branches and writes out the functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, assert_never

from calcsheet import budget
from calcsheet.errors import NoValueError, Place, Problem, SheetError, error_at, no_value_at
from calcsheet.evaluation import arrays
from calcsheet.evaluation.builtin import Builtin
from calcsheet.evaluation.conditions import Outcome, as_condition, outcome_of
from calcsheet.evaluation.context import Frame, RowLoop, Rows
from calcsheet.evaluation.marks import bare, measured, unmarked
from calcsheet.evaluation.replay import (
    MOST_TRACES,
    Notes,
    Recipe,
    Trace,
    number_recipe,
    scalar_recipe,
    test_recipe,
)
from calcsheet.evaluation.result import Called, Condition, Expanded, Verdict
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.statements.inputs import why_missing
from calcsheet.evaluation.typecheck.branches import with_unit_of_branches
from calcsheet.evaluation.typecheck.checker import Checker, NeedsVectorError, in_words, not_a_number
from calcsheet.evaluation.typecheck.results import nameless_value, typed_value
from calcsheet.evaluation.typecheck.temperatures import names_a_difference
from calcsheet.evaluation.value import (
    POINT,
    Array,
    Procedure,
    Row,
    RowSet,
    Scalar,
    Table,
    Text,
    Value,
    Vector,
    first_index,
    has_rows,
    index_span,
    names_of,
    no_such_row,
    row_label,
)
from calcsheet.sheet.model import Definition, Formula, Function, Statement, Use
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import Element, Key, Nameless, assumed_key, definition_of, split
from calcsheet.syntax.names import suggestion
from calcsheet.syntax.tree import Call, Expr, Ref, key_of
from calcsheet.units import unit_text
from calcsheet.units.unit import DIMENSIONLESS, TEMPERATURE, Unit

T = TypeVar("T")
LONGEST_VECTOR = 10_000
MOST_NODES = 300_000  # of one statement, with its functions written out
DEEPEST = 120
ElementReader = Callable[[tuple[int, ...], Place], Scalar | Array | None]  # None is a bare zero


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Expanding(Builtin):
    """A built-in with logic of its own, which leaves plain arithmetic in place of its call."""

    expand: Callable[[Expansion, Call, Frame], Expr]
    # Its arithmetic has its derivatives. Otherwise they are found by finite differences.
    is_differentiable: bool = False
    # Each of its decisions goes through `Checker.ask` or `Expansion.searched`.
    is_replayable: bool = False

    def expands(self, call: Call) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Finding(Builtin):
    """A built-in that gives functions: one for each of the statements that share its call."""

    find: Callable[[Expansion, Call, Sequence[Function]], Sequence[Procedure]]


class NotOnPathError(SheetError):
    """A name is defined only in branches that are not taken. Its message is the name."""


class Expansion:
    """Serves one statement, and gathers the conditions and ranges met on the way."""

    def __init__(
        self,
        scope: Scope,
        definitions: Mapping[str, Definition],
        label: str,
        *,
        replays: bool = True,
        start: RowLoop | None = None,
    ) -> None:
        """`label` keeps the nameless values of one statement apart from those of others.

        Without `replays` each row is expanded, and all that it reads is read from the scope.
        `start` holds the statement at one row, or some tables at one row each.
        """
        self.scope, self.definitions, self.label, self.replays = scope, definitions, label, replays
        self.notes = Notes(Checker(scope))
        self.verdicts: list[Verdict] = []
        self.has_lists = False  # whether a list has been met, whose rows may differ in dimension
        # See `once`. Each node is held, or another could be made with its id.
        self.totals: dict[int, tuple[Expr, Expr]] = {}
        self.row_loop, self.start = start or RowLoop(), start
        self.given_rows: dict[int, Expr] = {}  # the arguments that are one row of a vector, by id
        self.nameless = 0
        self.repeats_calls = False  # whoever replays it makes each call of a procedure again
        self.has_arrays = False  # whether a matrix or a complex value has been met
        # In the rule of an indexed definition: how to get its own elements, by its key.
        self.own_elements: Mapping[Key, ElementReader] = {}
        # For an integral or a sum, which must know where the arithmetic holds: each position
        # that picked an element, and whether a built-in decided something and left no sign of it.
        self.picks: list[tuple[Expr, int]] = []
        self.is_opaque = False
        self._meter = budget.meter()
        self._nodes = self._depth = 0

    def at_same_row(self, scope: Scope, label: str) -> Expansion:
        """Another expansion, in which a vector is at the row that this one is working out."""
        other = Expansion(scope, self.definitions, label, replays=self.replays)
        other.row_loop, other.own_elements = self.row_loop, self.own_elements
        return other

    @property
    def checker(self) -> Checker:
        return self.notes.checker

    def value(self, worked: Expr) -> Scalar:
        return nameless_value(worked, self.checker)

    def remember(self, value: Value, sources: Callable[[], list[Expr]] = list) -> Ref:
        """Stores an intermediate result. `sources` has its arithmetic, a tree a row, if any."""
        self.nameless += 1
        self.scope.set(key := Nameless(self.nameless, self.label), value)
        self.notes.fits_other_scopes = False
        if not isinstance(value, Scalar):
            self.has_arrays |= isinstance(value, Array)
            return Ref(key)
        number = syntax.Number(f"{value.shown:.6g}", value.unit if value.unit.factors else None)
        return Ref(key, stands_for=number)

    def once(self, node: Expr, frame: Frame, make: Callable[[], Expr]) -> Expr:
        """A part that takes its vectors whole, as a sum does, is the same for every row."""
        if frame.arguments or id(node) not in self.totals:
            self.totals[id(node)] = node, make()
        return self.totals[id(node)][1]

    def named(self, node: Expr, frame: Frame) -> Key:
        """The key of a vector or a table that is passed by its name, through functions too."""
        node = syntax.ungrouped(node)
        return key_of(frame.arguments.get(key_of(node), node))

    def searched(self, key: Key) -> Vector | None:
        """A vector on all of whose rows a decision rests."""
        if vector := self.scope.vector(key):
            self.notes.pinned[key] = vector
        return vector

    def element(self, vector: Key, row: int, place: Place) -> Ref:
        if self.scope.get(key := Element(vector, row)) is None:
            hint = why_missing(self.scope.column(vector), row)
            where = row_label(found.sets if (found := self.scope.vector(vector)) else (), row)
            raise no_value_at(place, f"{vector} has no value {where}", hint)
        return Ref(key, place=place)

    def current(self, key: Key, vector: Vector, node: Expr) -> Ref:
        """The row of a vector that is being worked out."""
        if (held := self.row_loop.position_in(vector.sets)) is not None:
            return self.element(key, held, node.place)
        row = self._current_row(len(vector.rows), node, vector.sets)
        return replace(self.element(key, row, node.place), row_loop=self.row_loop.number)

    def at_current_row(self, kept: Expr) -> Expr:
        """A stored result: of a vector, the row that is being worked out."""
        match value := self.scope.get(key := key_of(kept)):
            case Vector():
                one = self.current(key, value, kept)
                return replace(one, stands_for=kept.stands_for) if isinstance(kept, Ref) else one
            case Array():
                self.has_arrays = True
                self.notes.fits_other_scopes = False
                if len(value.shape) != 1:
                    return kept if isinstance(kept, Ref) else Ref(key, place=kept.place)
                if (row := self.row_loop.position_in(value.sets)) is None:
                    row = self._current_row(value.shape[0], kept, value.sets)
                shown = syntax.Index(
                    kept, (syntax.Number(str(row + value.firsts[0])),), place=kept.place
                )
                return arrays.folding.entry(self, value, (row,), shown)
        return kept

    def folded(self, node: Expr) -> Expr:
        """A node on expanded children; or its result, if a child is a matrix or complex."""
        return arrays.folding.folded(self, node) if self.has_arrays else node

    def one(self, node: Expr, frame: Frame) -> Expr:
        """An argument that cannot be a vector."""
        if worked := self.single(node, frame):
            return worked
        raise error_at(node.place, f"{quoted(node)} is a vector, and one value is needed here")

    def _current_row(self, length: int, node: Expr, sets: Sequence[RowSet] = ()) -> int:
        loop = self.row_loop
        if loop.length not in (None, length):
            message = f"{quoted(node)} has {length} rows, and another vector here has"
            raise error_at(node.place, f"{message} {loop.length}")
        if loop.length and (first := first_index(sets)) != (other := first_index(loop.sets)):
            message = f"{quoted(node)} has the indices {index_span(first, length)}, and another"
            hint = "Pair their elements by index, in a definition with for:."
            raise error_at(node.place, f"{message} vector here {index_span(other, length)}", hint)
        loop.length, loop.reads = length, loop.reads + 1
        loop.sets = tuple(dict.fromkeys((*loop.sets, *sets)))
        return loop.row

    def single(self, node: Expr, frame: Frame) -> Expr | None:
        """None if the expression is a vector."""
        outer, self.row_loop = self.row_loop, self._new_loop()
        try:
            worked = self.expand(node, frame)
            return worked if self.row_loop.length is None or self.row_loop.is_held else None
        finally:
            self.row_loop = outer

    def rows_of(self, node: Expr, frame: Frame) -> RowLoop:
        """The loop over the rows of an expression that is a vector."""
        self.row_loop = RowLoop()
        self.expand(node, frame)
        return self.row_loop

    def _new_loop(self) -> RowLoop:
        """One inside an expression, as that of a sum, takes its vectors whole."""
        if self._depth or not self.start:
            return RowLoop()
        return replace(self.start, number=RowLoop().number)

    def each_row(
        self,
        expand: Callable[[], Expr],
        work_out: Callable[[Expr], T],
        recipe: Recipe[T] | None = None,
    ) -> Rows[T]:
        """Only the first row leaves notes. With a recipe, a row may replay an earlier one."""
        outer, notes, loop = self.row_loop, self.notes, self._new_loop()
        self.row_loop = loop
        expanded: list[Expanded] = []
        results: list[T] = []
        traces: list[Trace[T]] = []
        numbers = self.scope.numbers()
        try:
            while not results or (loop.row < (loop.length or 1) and not loop.is_held):
                for trace in traces:
                    if (result := trace.at_row(loop.row, numbers)) is not None:
                        self._meter.spend(budget.ROW + trace.cost)
                        expanded.append(trace.expanded)
                        results.append(result)
                        break
                else:
                    if results:
                        self._meter.spend(budget.STEP + budget.ROW)
                        self.notes = Notes(Checker(self.scope))
                    results.append(work_out(worked := expand()))
                    expanded.append(self.notes.expanded(worked, loop.number))
                    if (
                        recipe
                        and loop.length
                        and self.replays
                        and not loop.is_held
                        and self.notes.fits_other_rows
                    ):
                        traces.insert(0, Trace(expanded[-1], self.notes, results[-1], recipe))
                        del traces[MOST_TRACES:]
                loop.row += 1
            return Rows(expanded, results, loop.length is not None and not loop.is_held, loop.sets)
        finally:
            self.row_loop, self.notes = outer, notes

    def trees(self, expand: Callable[[], Expr]) -> Rows[Expr]:
        """The plain arithmetic of each row, not worked out."""
        return self.each_row(expand, lambda worked: worked)

    def numbers(self, node: Expr, frame: Frame) -> Rows[float]:
        """Each row in SI."""

        def number(worked: Expr) -> float:
            return self.scope.number(self.checker.of(worked).node)

        return self.each_row(lambda: self.expand(node, frame), number, number_recipe)

    def values(self, node: Expr, frame: Frame) -> Rows[Scalar]:
        return self.each_row(lambda: self.expand(node, frame), self.value, scalar_recipe)

    def body(
        self, owner: Formula | Function, arguments: Mapping[Key, Expr], *, is_whole: bool = False
    ) -> Expr:
        tree, empirical = owner.expression, owner.options.empirical
        worked = self.expand(tree, Frame(arguments, empirical, tree if is_whole else None))
        if empirical is None or owner.unit is None:
            return worked
        return measured(worked, _as_named(owner.key, owner.unit))

    def judge(self, statement: Statement, condition: Expr, arguments: Mapping[Key, Expr]) -> None:
        """Adds the verdict of a check or a range: on vectors, that of the worst row."""
        frame = Frame(arguments, statement.options.empirical)
        expand = partial(self.condition, condition, frame)
        if isinstance(statement, Function) and not self._has_vectors(arguments.values()):
            outcome = self.outcome(worked := expand())  # at the caller's row
            rows = Rows([self.notes.expanded(worked, -1)], [outcome], False, ())
        else:
            rows = self.each_row(expand, self.outcome, test_recipe)
        row = max(range(len(rows.results)), key=lambda row: rows.results[row].severity)
        found = rows.expanded[row].at(row) if row else rows.expanded[0]
        self.verdicts.append(
            Verdict(
                statement,
                _with_arguments(condition, arguments),
                rows.results[row],
                found.worked,
                row if rows.is_vector else None,
                found.reasons,
                found.workings,
                rows.sets,
            )
        )

    def judge_range(self, owner: Formula | Function, arguments: Mapping[Key, Expr]) -> None:
        """That of a function or a step which the statement passes through."""
        if owner.options.valid:
            notes, self.notes = self.notes, Notes(self.checker)
            notes.fits_other_rows = notes.fits_other_scopes = False
            try:
                self.judge(owner, owner.options.valid, arguments)
            finally:
                self.notes = notes

    def gathered_verdicts(self) -> list[Verdict]:
        """Of a function that is called for many rows, only the worst call is kept."""
        calls: dict[Statement, list[Verdict]] = {}
        for verdict in self.verdicts:
            calls.setdefault(verdict.statement, []).append(verdict)
        return [
            verdict
            for group in calls.values()
            for verdict in (group if len(group) <= 3 else [max(group, key=lambda v: v.severity)])
        ]

    def expand(self, node: Expr, frame: Frame) -> Expr:
        self._count(1)
        self._depth += 1
        try:
            if self._nodes > MOST_NODES or self._depth > DEEPEST:
                message = "with its functions written out, this formula is too large"
                raise error_at(node.place, message, "Split it into several steps.")
            return self._expand(node, frame)
        finally:
            self._depth -= 1

    def _count(self, nodes: int) -> None:
        self._nodes += nodes
        self._meter.spend(budget.NODE * nodes)

    def _expand(self, node: Expr, frame: Frame) -> Expr:
        match node:
            case syntax.Name() | syntax.Member() | Ref():
                return self._operand(node, frame)
            case syntax.Number(unit=Unit()) if frame.empirical is not None:
                self._require_bare(node)
            case syntax.Items() if syntax.is_matrix(node):
                return arrays.folding.matrix(self, node, frame)
            case syntax.Items():
                return self._list(node, frame)
            case syntax.Factors():
                return self._product(node, frame)
            case syntax.Choice():
                branch = self.choose(node, frame)
                inner = replace(frame, whole=branch) if frame.takes_whole(node) else frame
                taken = self.expand(branch, inner)
                if frame.empirical is not None:
                    return taken
                return with_unit_of_branches(taken, node, frame.arguments, self)
            case syntax.Index():
                return self._indexed(node, frame)
            case Call(builtin=None) if isinstance(
                given := self.scope.get(node.function), Procedure
            ):
                return self._procedure(given, node, frame)
            case Call(builtin=None):
                if not isinstance(function := self.definitions.get(node.function), Function):
                    raise self._undefined(node.function, node)
                self.notes.fits_other_scopes &= not function.guards
                return self._call(function, node, frame)
            case Call(builtin=Expanding() as builtin) if builtin.expands(node):
                return self._builtin(builtin, node, frame)
        return self.folded(syntax.rebuilt(node, lambda child: self.expand(child, frame)))

    def _product(self, node: syntax.Factors, frame: Frame) -> Expr:
        if known := self.totals.get(id(node)):  # a matrix times a vector, for its next row
            return self.at_current_row(known[1])
        reads, done = self.row_loop.reads, []
        for factor in (node.first, *(factor for _, factor in node.rest)):
            done.append(worked := self.expand(factor, frame))
            if self.has_arrays and (array := self.scope.array(key_of(worked))) and array.is_matrix:
                if reads != self.row_loop.reads:
                    hint = "Write K*v, or transpose(v)*K."
                    raise error_at(node.place, "a vector cannot multiply a matrix", hint)
                kept = arrays.folding.product(self, node, frame, done)
                if not frame.arguments:
                    self.totals[id(node)] = node, kept
                return self.at_current_row(kept)
        rest = tuple([(sign, done[n]) for n, (sign, _) in enumerate(node.rest, 1)])
        return self.folded(syntax.Factors(done[0], rest, place=node.place))

    def _builtin(self, builtin: Expanding, node: Call, frame: Frame) -> Expr:
        self._meter.spend(budget.CALL)
        reads, workings = self.row_loop.reads, len(self.notes.workings)
        result = builtin.expand(self, node, frame)
        if not builtin.is_replayable:
            self.is_opaque |= workings == len(self.notes.workings)
            self.notes.fits_other_scopes = False
            self.notes.fits_other_rows &= reads == self.row_loop.reads and not frame.arguments
        if isinstance(result, Ref) and isinstance(result.stands_for, syntax.Number):
            result = replace(result, stands_for=node, place=node.place)
        if frame.empirical is not None:
            self._require_bare(result)
        return result

    def _listed(self, item: Expr, frame: Frame) -> Expr:
        """Taken row by row, `[u, v]` would be the first row of u and the second of v."""
        reads = self.row_loop.reads
        worked = self.expand(item, frame)
        if reads != self.row_loop.reads:
            hint = "For a matrix with these rows, write Matrix([u, v])."
            raise error_at(item.place, f"{quoted(item)} is a vector, and cannot be in a list", hint)
        return worked

    def _list(self, vector: syntax.Items, frame: Frame) -> Expr:
        """The item of the current row; or all of them, if nothing else here has rows."""
        items, self.notes.fits_other_rows, self.has_lists = vector.items, False, True
        if len(items) > LONGEST_VECTOR:
            raise error_at(vector.place, f"this vector has more than {LONGEST_VECTOR} rows")
        if not items:
            raise error_at(vector.place, "a vector is one or more numbers")
        # A range on the way here has a verdict for each row, and archives hold them all.
        if frame.takes_whole(vector) and self.row_loop.length is None and not self.verdicts:
            return syntax.rebuilt(vector, lambda item: self._listed(item, frame))
        return self._listed(items[self._current_row(len(items), vector)], frame)

    def _operand(self, node: Expr, frame: Frame) -> Expr:
        key = key_of(node)
        operand = frame.arguments.get(key, node)
        if operand is not node:
            self._count(syntax.size(operand))
        match value := self.scope.get(stored := key_of(operand)):
            case Scalar() | Vector() if type(stored) is str and self.scope.is_assumed(stored):
                assumed = Ref(assumed_key(stored), stands_for=operand, place=node.place)
                operand = self.at_current_row(assumed)
            case None if operand is node and key != syntax.PI:
                raise self._undefined(key, node)
            case Scalar():
                pass
            case Vector():
                operand = self.current(stored, value, node)
            case Array():
                operand = self.at_current_row(operand)
            case Text():
                self.notes.pinned[stored] = value
                return syntax.String(value.text, place=node.place)
            case _ if not isinstance(value, Table | Row | Procedure | None):
                assert_never(value)
        return self._as_stated(key, operand, frame)

    def _as_stated(self, key: Key, operand: Expr, frame: Frame) -> Expr:
        """Under `empirical:`, an operand is a bare number of its stated unit."""
        if frame.empirical is None:
            return operand
        if unit := frame.empirical.get(name := str(key)):
            scalar = self.scope.scalar(key_of(operand))
            is_difference = scalar is not None and scalar.is_difference
            return bare(operand, unit.as_difference() if is_difference else _as_named(name, unit))
        self._require_bare(operand)
        return operand

    def _undefined(self, key: Key, node: Expr) -> SheetError:
        owner, member = split(key)
        if (name := definition_of(key)) not in self.definitions:
            return NotOnPathError([Problem(node.place, name)])
        if isinstance(row := self.scope.get(owner), Row):
            hint = why_missing(row.table.column(member), row.row)
            return no_value_at(node.place, f"{key} has no value for {row.name}", hint)
        use = self.definitions[name]
        inner = use.sheet.definitions.get(str(member)) if isinstance(use, Use) else None
        if inner and inner.guards:
            message = f"{key} is defined only in a branch that {name} does not take"
            return error_at(node.place, message)
        return not_a_number(node)

    def _indexed(self, node: syntax.Index, frame: Frame) -> Expr:
        owner, name = split(key := self.named(node.target, frame))
        if read := self.own_elements.get(key):
            return self._element(read(self.indices(node, frame), node.place), node, frame)
        whole = self.scope.get(key) or (self.scope.column(key) and self.scope.table(owner))
        starts = whole.start_values if isinstance(whole, Vector | Array) else None
        if starts and (at := self.indices(node, frame)) in starts:
            return self._element(starts[at], node, frame)
        if isinstance(whole, Array) and whole.shape:
            return self._entry(whole, node, frame)
        if not isinstance(whole, Vector | Table):
            if definition_of(key) not in self.definitions and key == key_of(node.target):
                raise self._undefined(key, node)
            message = f"{quoted(node.target)} is one value, and has no rows"
            raise NeedsVectorError([Problem(node.place, message, "To multiply, write a*(…).")])
        self.notes.pinned[key if self.scope.get(key) else owner] = whole
        if isinstance(whole, Vector):
            row = self._position(node, frame, len(whole.rows), whole.names, whole.firsts[0])
            table = self.scope.table(owner)
            if not (table and isinstance(table.cell(name, row), Text)):
                return self._as_stated(
                    key_of(node.target), self.element(key, row, node.place), frame
                )
            whole = table
        else:
            row = self._position(node, frame, whole.rows.count, whole.rows.names)
        if not owner:
            return replace(self.remember(Row(whole, row)), stands_for=node, place=node.place)
        if not isinstance(cell := whole.cell(name, row), Text):
            raise no_value_at(node.place, f"{quoted(node)} has no value")
        return syntax.String(cell.text, place=node.place)

    def indices(self, node: syntax.Index, frame: Frame) -> tuple[int, ...]:
        return tuple(self.index(self.expand(given, frame), given.place) for given in node.positions)

    def index(self, worked: Expr, place: Place) -> int:
        is_bare = self.checker.dimension(worked) == DIMENSIONLESS
        number = self.checker.ask(float, worked)
        if not is_bare or abs(number - round(number)) > 1e-9:
            message = f"a position is a whole number, not {self.checker.described(worked)}"
            raise error_at(place, message)
        self.picks.append((worked, round(number)))
        return round(number)

    def _element(self, value: Scalar | Array | None, node: syntax.Index, frame: Frame) -> Expr:
        """A start value, or an element of the definition that is being worked out."""
        self.notes.fits_other_rows = self.notes.fits_other_scopes = False
        if value is None:
            return syntax.Number("0", place=node.place)
        shown = _with_arguments(node, frame.arguments)
        kept = replace(self.remember(value), stands_for=shown, place=node.place)
        return self._as_stated(key_of(node.target), kept, frame)

    def _entry(self, array: Array, node: syntax.Index, frame: Frame) -> Expr:
        positions, shape = node.positions, array.shape
        if len(positions) != len(shape) and (len(positions), *shape[1:]) != (1, 1):
            hint = "An entry of a matrix is K[row, column], and one of a vector v[row]."
            raise error_at(node.place, f"{quoted(node.target)} is {array.kind}", hint)
        names = () if array.is_matrix else names_of(array.sets)
        at = tuple(
            self._position(replace(node, positions=(given,)), frame, count, names, first, word)
            for given, count, first, word in zip(
                positions, shape, array.firsts, ("row", "column"), strict=False
            )
        )
        indices = (
            syntax.Number(str(n + first)) for n, first in zip(at, array.firsts, strict=False)
        )
        shown = replace(node, positions=tuple(indices))
        entry = arrays.folding.entry(self, array, (*at, 0)[: len(shape)], shown)
        return self._as_stated(key_of(node.target), entry, frame)

    def _position(
        self,
        node: syntax.Index,
        frame: Frame,
        count: int,
        names: Sequence[str],
        first: int = 1,
        word: str = "row",
    ) -> int:
        whole, (given, *more) = node.target, node.positions
        if more:
            raise error_at(more[0].place, f"{quoted(whole)} takes one position or name")
        position = syntax.ungrouped(self.text_in(given, frame) or self.expand(given, frame))
        if isinstance(position, syntax.String):
            self.notes.fits_other_rows = False
            if position.text in names:
                return names.index(position.text)
            hint = "A table's first column names its rows, if its cells are distinct texts."
            if names:
                listed = ", ".join(names[:12]) + (", ..." if names[12:] else ".")
                hint = f"{suggestion(position.text, names)} It has {listed}".strip()
            raise error_at(given.place, f'{quoted(whole)} has no row "{position.text}"', hint)
        index = self.index(position, given.place)
        if first <= index < first + count:
            return index - first
        opening = f"{quoted(whole)} has no {word}"
        raise NoValueError([no_such_row(given.place, opening, index, first, count)])

    def _procedure(self, procedure: Procedure, call: Call, frame: Frame) -> Expr:
        self._meter.spend(budget.CALL)
        arguments = tuple(self.expand(argument, frame) for argument in call.arguments)
        given = tuple(map(self.value, arguments))
        self.notes.fits_other_rows &= self.repeats_calls
        result = self.remember(procedure.call(given, call.place))
        if self.scope.outer:
            self.notes.workings.append(Called(call, procedure, arguments, given, result.key))
        return self._as_stated("", replace(result, stands_for=call, place=call.place), frame)

    def _require_bare(self, node: Expr) -> None:
        if self.checker.dimension(node) != DIMENSIONLESS:
            message = f"{self.checker.described(node)} has a unit that `empirical:` does not state"
            hint = "List each such operand there, as `p in MPa`, and type constants without units."
            raise error_at(node.place, message, hint)

    def choose(self, node: syntax.Choice, frame: Frame) -> Expr:
        for value, when in node.branches:
            if when is not None:
                holds = self.outcome(worked := self.condition(when, frame)).holds
                shown = _with_arguments(when, frame.arguments)
                self.notes.reasons.append(Condition(shown, holds, worked))
                if not holds:
                    continue
            self.notes.branches[id(node)] = value
            return value
        listing = self.scope.listing(_with_arguments(node, frame.arguments))
        # A method refuses an impossible input in this way, so its description says what is wrong.
        *_, description = node.place.text.partition("#")
        message = f"none of the conditions holds: {description.strip()}".removesuffix(": ")
        raise no_value_at(node.place, message, listing and f"Here {listing}.")

    def outcome(self, worked: Expr) -> Outcome:
        return outcome_of(worked, self.checker)

    def condition(self, condition: Expr, frame: Frame) -> Expr:
        node = as_condition(condition)
        if isinstance(node, syntax.Comparison):
            return self._compared(node, self._frame_for(node, frame))
        parts: list[Expr] = []
        is_decided = False
        for operand in node.operands:
            try:
                worked = self.condition(operand, frame)
                is_decided |= self.outcome(worked).holds == (node.word == "or")
            except NoValueError:
                # In `x > 0 and 1/x < 5` the first part guards the second.
                if not is_decided:
                    raise
                self.notes.fits_other_rows = self.notes.fits_other_scopes = False
            else:
                parts.append(syntax.Group(worked) if isinstance(worked, syntax.Logic) else worked)
        return syntax.Logic(node.word, tuple(parts), place=node.place) if parts[1:] else parts[0]

    def _compared(self, node: syntax.Comparison, frame: Frame) -> Expr:
        """A column of texts can be compared, and a grade such as 20 is equal to "20"."""
        self._count(1)
        worked = syntax.rebuilt(
            node, lambda side: self.text_in(side, frame) or self.expand(side, frame)
        )
        if not any(isinstance(side, syntax.String) for side in syntax.children(worked)):
            return worked
        self.notes.fits_other_rows = False

        def as_text(side: Expr) -> Expr:
            value = self.scope.scalar(key := key_of(side))
            if not (value and value.typed and not value.unit.factors and split(key)[0]):
                return side
            self.notes.fits_other_scopes = False
            return syntax.String(value.typed, place=side.place)

        return syntax.rebuilt(worked, as_text)

    def text_in(self, node: Expr, frame: Frame) -> syntax.String | None:
        """The current cell of a column, if that is a text."""
        owner, name = split(self.named(node, frame))
        table, loop = self.scope.table(owner), self.row_loop
        if not table or not (column := table.column(name)) or column.unit:
            return None
        if (row := loop.position_in([table.rows])) is None:
            row = self._current_row(table.rows.count, node, [table.rows])
        self.notes.pinned[owner] = table
        cell = table.cell(name, row)
        return syntax.String(cell.text, place=node.place) if isinstance(cell, Text) else None

    def _frame_for(self, node: syntax.Comparison, frame: Frame) -> Frame:
        """Under `empirical: p in MPa`, both `p < 10` and `p < 10 MPa` say what they seem to."""
        if frame.empirical is None:
            return frame
        unlisted = (
            self.checker.of(self._operand(part, Frame(frame.arguments)))
            for part in syntax.walk(node)
            if (key := key_of(part)) not in frame.empirical
            and (key in frame.arguments or self.scope.scalar(key) or self.scope.vector(key))
        )
        has_units = any(part.dimension != DIMENSIONLESS or part.kept_unit for part in unlisted)
        has_units |= any(isinstance(p, syntax.Number) and p.unit for p in syntax.walk(node))
        return Frame(frame.arguments) if has_units else frame

    def _as_difference(self, parameter: str, argument: Expr) -> Expr:
        """For a parameter Δt, 10 °C is a difference, as it is for an input."""
        if isinstance(argument, syntax.Number) and argument.unit and argument.unit.offset:
            return self.remember(typed_value(parameter, argument))
        row = Ref(Element(key, 0)) if self.scope.vector(key := key_of(argument)) else argument
        if self.checker.dimension(row) == TEMPERATURE and self.checker.kind(row) is POINT:
            message = f"{parameter} is a difference, and {quoted(argument)} is a temperature"
            raise error_at(argument.place, message)
        return argument

    def _call(self, function: Function, call: Call, frame: Frame) -> Expr:
        """A function gets its vectors row by row, unless it turns out to need one whole."""
        loop, notes = self.row_loop, self.notes
        state = (
            loop.length,
            loop.sets,
            len(notes.reasons),
            len(notes.workings),
            len(self.verdicts),
        )
        try:
            given = []
            for argument in call.arguments:
                reads = loop.reads
                given.append(worked := self.expand(argument, frame))
                if reads != loop.reads:
                    self.given_rows[id(worked)] = worked
            return self._applied(function, call, frame, given)
        except NeedsVectorError:
            loop.length, loop.sets, reasons, workings, verdicts = state
            del notes.reasons[reasons:], notes.workings[workings:], self.verdicts[verdicts:]
            given = [self._whole(argument, frame) for argument in call.arguments]
            if not self._has_vectors(given):
                raise
        return self._applied(function, call, frame, given)

    def _has_vectors(self, arguments: Iterable[Expr]) -> bool:
        return any(has_rows(self.scope.get(key_of(argument))) for argument in arguments)

    def _whole(self, argument: Expr, frame: Frame) -> Expr:
        named = frame.arguments.get(key_of(argument), argument)
        if frame.empirical is None and self.scope.vector(key_of(named)):
            return named
        if worked := self.single(argument, frame):
            return worked
        self.notes.fits_other_rows &= not frame.arguments
        if self.has_arrays:
            return arrays.folding.kept(self, arrays.folding.whole(self, argument, frame), argument)
        rows = self.values(argument, frame)
        return self.remember(Vector(tuple(rows.results), rows.sets), rows.trees)

    def _applied(self, function: Function, call: Call, frame: Frame, given: list[Expr]) -> Expr:
        arguments: dict[Key, Expr] = dict(zip(function.parameters, given, strict=True))
        for key in filter(names_a_difference, function.parameters):
            arguments[key] = self._as_difference(key, arguments[key])
        is_whole = frame.takes_whole(call) and not function.options.valid  # judged for each row
        worked = self.body(function, arguments, is_whole=is_whole)
        if self.has_arrays and (array := self.scope.array(key_of(worked))):
            if function.unit:
                arrays.folding.in_stated_units(array, function)
        else:
            for row in worked.items if isinstance(worked, syntax.Items) else (worked,):
                found = self.checker.dimension(row)
                if function.unit and found != function.unit.dimension:
                    wanted = f"{function.name} gives {unit_text(function.unit, 'en')}"
                    raise error_at(call.place, f"{quoted(call)} is {in_words(found)}, but {wanted}")
        self.judge_range(function, arguments)
        if frame.empirical is not None:
            self._require_bare(worked)
        if isinstance(worked, syntax.Leaf):
            return worked
        return replace(worked, called=Call(function.key, tuple(arguments.values())))


def _as_named(key: str, unit: Unit) -> Unit:
    return unit.as_difference() if names_a_difference(key) else unit


def _with_arguments(node: Expr, arguments: Mapping[Key, Expr]) -> Expr:
    if not arguments:
        return node
    if isinstance(node, syntax.Name) and node.key in arguments:
        return unmarked(arguments[node.key])
    return syntax.rebuilt(node, lambda child: _with_arguments(child, arguments))
