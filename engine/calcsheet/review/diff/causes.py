"""Finds which edits moved each value.

An operand matters to a formula if putting its old value back alters the formula's result. Causes
are then propagated along those links once, so the work is linear in the size of the sheet.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from calcsheet.evaluation.references import formulas_of, references
from calcsheet.evaluation.result import Verdict
from calcsheet.evaluation.schedule import Schedule, strongly_connected
from calcsheet.evaluation.statements.uses import arguments_of
from calcsheet.evaluation.value import Row, Table, Value, Vector
from calcsheet.review.diff.decisions import turns
from calcsheet.review.diff.edits import Edits, TableEdit, is_same_value
from calcsheet.review.diff.model import Causes, Change, Pair, Turn
from calcsheet.review.diff.trials import CALCULUS, Recomputed, Target, is_like, recompute
from calcsheet.sheet.model import (
    DataTable,
    Decision,
    Definition,
    Formula,
    Function,
    Sheet,
    Statement,
    Use,
    is_given,
)
from calcsheet.syntax.keys import Key, Within, definition_of, split

MOST_NAMED = 20
_MOST_TRIED = 30  # changed operands of one formula; beyond that, all are taken to matter
_OWN = ""  # among a formula's suspects, the edit of the formula itself

# The changes and the changed decisions that act directly, and the operands that do.
Links = tuple[list[Change | Turn], list[str]]
Read = tuple[Recomputed | None, Recomputed | None]  # by the old formula, and by the new


class Attribution:
    def __init__(self, edits: Mapping[Pair, Edits]) -> None:
        """A pair comes after the pair that uses it."""
        self._edits = edits
        found = [(pair, turn) for pair in edits for turn in turns(pair)]
        self.turns = {turn: pair for pair, turn in found}
        # Another governing row is no jump: at the change, the two rows are equal.
        self._jumps = {(p, t.statement): t for p, t in found if t.kind != "governing"}
        changes = dict.fromkeys(change for own in edits.values() for change in own.changes)
        self._changes: list[Change | Turn] = [*changes, *self._jumps.values()]
        self._edited = len(changes)
        self._tables: dict[tuple[Pair, DataTable], list[TableEdit]] = {
            (pair, table): own.cells.get(key, [])
            for pair, own in edits.items()
            for key, table in pair.new.definitions.items()
            if isinstance(table, DataTable)
        }
        self._bits = {change: index for index, change in enumerate(self._changes)}
        self._looped: dict[Pair, set[str]] = {}
        for pair in edits:
            if pair.caller and pair.caller[1] in self._looped[pair.caller[0]]:
                self._looped[pair] = set(pair.new.definitions)
            else:
                loops = Schedule(pair.new.sheet).loops.values()
                self._looped[pair] = {key for loop in loops for key in loop.members}
        self._members = {self._node(p, key) for p in edits for key in _members(p)}
        self._live = {
            self._node(pair, key): (pair, key)
            for pair in edits
            for key in (*pair.new.evaluation.inputs, *pair.new.evaluation.steps)
            if key not in pair.not_analysed
            # A step inside a loop passes a change on even if its own value stays the same.
            if key in self._looped[pair] or _has_moved(pair, key)
        }
        # A sheet that is newly used counts as one step, which its arguments reach.
        self._live |= {
            pair.path + key: (pair, key)
            for pair in edits
            for key in pair.new.definitions
            if key not in pair.not_analysed and key not in pair.used
            if (key in pair.new.evaluation.uses and not pair.inside(key))
            or (pair.is_switched(key) and pair.new.held(key) is None)
        }
        self._starts: dict[str, list[Change]] = {}  # the edits of each solve and iterate
        links = {node: self._links(pair, key) for node, (pair, key) in self._live.items()}
        links |= {
            self._node(p, _line(t.statement)): _joined([([t], []), self._condition(p, t.statement)])
            for (p, _), t in self._jumps.items()
            if t.kind == "branch"
        }
        for pair in edits:
            links |= {self._node(pair, key): self._member(pair, key) for key in _members(pair)}
        self._found: dict[str, int] = {}  # a bit for each change
        for group in strongly_connected({node: operands for node, (_, operands) in links.items()}):
            bits = 0
            for node in group:
                bits |= self._gathered(links[node])
            if not bits:  # the same equations have another root, which a new start has found
                bits = self._gathered(([c for n in group for c in self._starts.get(n, ())], []))
            self._found.update(dict.fromkeys(group, bits))

    def of_value(self, pair: Pair, key: Key) -> Causes:
        bits = self._found.get(self._node(pair, key), 0)
        own = pair.new.definitions.get(str(key))
        return self._causes(bits, but=self._jumps.get((pair, own)) if own else None)

    def of_turn(self, turn: Turn) -> Causes:
        pair, statement = self.turns[turn], turn.statement
        own = statement.key if isinstance(statement, Definition) else _line(statement)
        return self._causes(self._found.get(self._node(pair, own), 0), but=turn)

    def of_verdict(self, pairs: Sequence[Pair], old: Verdict, new: Verdict) -> Causes:
        """In one sheet, or in some of its runs."""
        if not pairs[0].is_analysed(old, new):
            return Causes()
        was, now = (Target(verdict.statement, verdict.condition) for verdict in (old, new))
        links = _joined(self._tested(pair, now, was, []) for pair in dict.fromkeys(pairs))
        return self._causes(self._gathered(links))

    def _gathered(self, links: Links) -> int:
        changes, operands = links
        bits = 0
        for change in changes:
            bits |= 1 << self._bits[change]
        for operand in operands:
            bits |= self._found.get(operand, 0)
        return bits

    def _causes(self, bits: int, but: Turn | None = None) -> Causes:
        edited = bits & ((1 << self._edited) - 1)
        named = tuple(c for c in self._first(edited) if isinstance(c, Change))
        across = tuple(t for t in self._first(bits ^ edited) if isinstance(t, Turn) and t != but)
        return Causes(named, edited.bit_count() - len(named), across)

    def _first(self, bits: int) -> Iterator[Change | Turn]:
        for _ in range(min(bits.bit_count(), MOST_NAMED)):
            lowest = bits & -bits
            yield self._changes[lowest.bit_length() - 1]
            bits ^= lowest

    def _node(self, pair: Pair, key: Key) -> str:
        owner, member = split(key)
        return self._node(pair.used[owner], member) if owner in pair.used else f"{pair.path}{key}"

    def _links(self, pair: Pair, key: str) -> Links:
        found = [self._stated(pair, key)]
        if turn := self._jumps.get((pair, pair.new.definitions[key])):
            found.append(([turn], []))
        if pair.is_switched(key):
            old, new = pair.old.definitions.get(key), pair.new.definitions[key]
            partners, conditions = pair.branches.partners, self._edits[pair].conditions
            for decision in filter(None, (g.decision for d in (old, new) if d for g in d.guards)):
                is_old = decision not in pair.new.evaluation.decisions
                latest = partners.get(decision, decision) if is_old else decision
                if (pair, latest) in self._jumps:
                    found.append(([], [self._node(pair, _line(latest))]))
                elif not is_old and partners.get(latest) not in pair.old.evaluation.decisions:
                    found.append(self._condition(pair, latest))  # one that was not reached before
                elif latest in conditions and latest not in partners:
                    found.append(([conditions[latest]], []))
        return _joined(found)

    def _condition(self, pair: Pair, new: Statement) -> Links:
        old, edit = pair.branches.partners.get(new), self._edits[pair].conditions.get(new)
        assert isinstance(new, Decision)
        judged = pair.old.evaluation.decisions.get(old) if isinstance(old, Decision) else None
        before = Target(judged.statement, judged.condition) if judged else None
        return self._tested(pair, Target(new, new.condition), before, [edit] if edit else [])

    def _stated(self, pair: Pair, key: str) -> Links:
        """Through what its statement says."""
        own = self._edits[pair].moving.get(key, [])
        was, now = (arguments.get(key) for arguments in pair.arguments)
        if now and pair.caller:
            outer, use = pair.caller
            before = Target(outer.old.definitions[use], was, pair.positions(0)) if was else None
            after = Target(outer.new.definitions[use], now, pair.positions(1))
            return self._tested(outer, after, before, own)
        old, new = pair.old.definitions.get(key), pair.new.definitions[key]
        if isinstance(new, Use):
            arguments = (a for _, a in arguments_of(new, pair.new.evaluation.values))
            given = (self._tested(pair, Target(new, a), None, []) for a in arguments)
            return _joined([([*own], []), *given])
        if is_given(new) or not isinstance(new, Formula):
            return [*own], []
        if pair.new.evaluation.steps[key].selection:
            return _joined([([*own], []), *self._chosen(pair, new)])
        is_alike = isinstance(old, Formula) and old.unknowns == new.unknowns and not was
        before = Target(old) if old and is_alike and not pair.is_switched(key) else None
        changes, operands = self._tested(pair, Target(new), before, own)
        if own and new.unknowns:
            self._starts[self._node(pair, key)] = own
        return changes, [*operands, *(self._node(pair, unknown) for unknown in new.unknowns)]

    def _chosen(self, pair: Pair, choice: Formula) -> Iterator[Links]:
        """All that reaches the candidates, their checks or the least value, for any candidate."""
        edits, values = self._edits[pair], pair.new.evaluation.values
        definitions = pair.new.definitions
        statements = _behind_choice(pair.new.evaluation.source, choice)
        inside = {s.key for s in statements if isinstance(s, Definition)}
        for statement in statements:
            yield [edit] if (edit := edits.conditions.get(statement)) else [], []
            trees = [*formulas_of(statement), *filter(None, [statement.options.valid])]
            if isinstance(statement, Definition):
                yield [*edits.moving.get(statement.key, ())], []
                used = (inner for run in pair.inside(statement.key) for inner in run.all())
                yield [c for inner in used for c in self._edits[inner].of_values()], []
                if isinstance(statement, Use) and statement is definitions.get(statement.key):
                    trees += (tree for _, tree in arguments_of(statement, values))
            for key in (k for t in trees for k in Target(statement, t).operands(definitions)):
                owner, column = split(key)
                if owner == choice.key and isinstance(row := values.get(owner), Row):
                    yield self._cells(pair, row.table, column, row.table.positions)
                elif definition_of(key) not in inside:
                    yield self._through(pair, self._suspects(pair, [key]), [key])

    def _member(self, pair: Pair, key: Within) -> Links:
        """A result of a used sheet over its runs, a cell of a row, or a column."""
        owner, edits = key.owner, self._edits[pair]
        definition, value = pair.new.definitions[owner], pair.new.evaluation.values.get(owner)
        if isinstance(definition, Use):
            tables = definition.options.each
            cells = ((_first_column(pair, t), e) for t in tables for e in edits.cells.get(t, ()))
            rows = (edit.change for first, edit in cells if edit.column in (None, first))
            runs = [self._node(run, key.key) for run in pair.inside(owner)]
            runs += (  # a run may have left the branch that defines it
                self._node(run, _line(run.branches.partners.get(guard.decision, guard.decision)))
                for run in pair.inside(owner)
                if key.key not in run.new.definitions
                and (gone := run.old.definitions.get(str(key.key)))
                for guard in gone.guards
                if guard.decision
            )
            operands = (self._node(pair, k) for k in (owner, *tables))
            return [*edits.moving.get(owner, ()), *rows], [*runs, *operands]
        table = value.table if isinstance(value, Row) else value
        assert isinstance(table, Table)
        positions = [table.positions[value.row]] if isinstance(value, Row) else table.positions
        found = [self._cells(pair, table, key.key, positions), ([], [self._node(pair, owner)])]
        if isinstance(definition, DataTable):
            found.append(self._stated(pair, owner))
        return _joined(found)

    def _cells(self, pair: Pair, table: Table, column: Key, rows: Sequence[int]) -> Links:
        """The edits to these cells of its source, and what moved those that are formulas."""
        source, wanted = table.source, set(rows)
        while (pair, source) not in self._tables and pair.caller:  # a table that was passed
            pair = pair.caller[0]
        edited = self._tables.get((pair, source), [])
        own = (e for e in edited if e.column is None or column in (e.column, *e.aliases))
        read = (e for e in own if e.new_row in wanted or (e.column is None and len(rows) > 1))
        found: list[Links] = [([edit.change for edit in read], [])]
        for (index, row), tree in source.formulas.items():
            if row in wanted and column in source.column_keys(index):
                found.append(self._tested(pair, Target(source, tree), None, []))
        return _joined(found)

    def _is_node(self, pair: Pair, key: Key) -> bool:
        return (node := self._node(pair, key)) in self._live or node in self._members

    def _tested(self, pair: Pair, new: Target, old: Target | None, own: list[Change]) -> Links:
        operands = new.operands(pair.new.definitions)
        suspects = list(dict.fromkeys(self._suspects(pair, operands))) + ([_OWN] if own else [])
        has_cells = any(key in self._edits[pair].cells for key in suspects)
        is_tried = 1 < len(suspects) <= _MOST_TRIED
        base = recompute(pair.new, new) if is_tried or has_cells else None
        if base and is_tried:
            mattering = [key for key in suspects if self._matters(pair, key, new, old, base)]
            suspects = mattering or suspects  # none alone: then it took them together
        before = recompute(pair.old, old) if old and has_cells else Recomputed()
        others = (key for key in suspects if key != _OWN)
        changes, nodes = self._through(pair, others, operands, (before, base))
        return [*changes, *(own if _OWN in suspects else ())], nodes

    def _through(
        self, pair: Pair, suspects: Iterable[Key], operands: list[Key], read: Read = (None, None)
    ) -> Links:
        edits, (changes, nodes) = self._edits[pair], _joined([])
        for key in suspects:
            if key in edits.cells:
                changes += _cells_read(edits, str(key), operands, read)
            if self._is_node(pair, key):
                nodes.append(self._node(pair, key))
            elif key not in edits.cells:
                changes += edits.moving[str(key)]
        return changes, nodes

    def _suspects(self, pair: Pair, operands: list[Key]) -> Iterator[Key]:
        edits = self._edits[pair]
        for key in operands:
            owner = definition_of(key)
            table = pair.new.evaluation.values.table(key)
            if table and _is_two_way(table.source):
                columns = (Within(owner, column) for column in table.numbers)
                yield from (column for column in columns if self._is_node(pair, column))
            if self._is_node(pair, key):
                yield key
            elif edits.cells.get(owner):
                yield owner
            elif owner in edits.moving and pair.new.held(owner) is None:
                yield owner  # a function, or a table or a use that is new

    def _matters(
        self, pair: Pair, key: Key, new: Target, old: Target | None, base: Recomputed
    ) -> bool:
        held: dict[Key, Value] = {}
        definitions: dict[str, Definition] = {}
        was, now = pair.old.definitions.get(str(key)), pair.new.definitions.get(str(key))
        value = pair.old.held(key)
        if key == _OWN:
            if old is None or not _can_read(pair, old):
                return True
            new = old
        elif isinstance(was, DataTable) and isinstance(now, DataTable):
            held[key] = pair.old.evaluation.values.own[key]
            definitions[was.key] = was
        elif isinstance(was, Function) and isinstance(now, Function):
            body = Target(was, was.expression)
            if len(was.parameters) != len(now.parameters) or not _can_read(pair, body):
                return True
            definitions[was.key] = was
        elif type(value) is type(pair.new.held(key)) and value and _has_moved(pair, key):
            held[key] = value
        else:
            return True
        found = recompute(pair.new, new, held, definitions)
        if found is None or len(found.values) != len(base.values):
            return True
        return not all(map(is_like, found.values, base.values))


def _has_moved(pair: Pair, key: Key) -> bool:
    """With no tolerance, since a later step may magnify the least change."""
    old, new = pair.old.held(key), pair.new.held(key)
    is_renamed = isinstance(old, Vector) and isinstance(new, Vector) and old.names != new.names
    return is_renamed or not is_same_value(old, new, 0)


def _line(statement: Statement) -> str:
    return f"line {statement.place.line}"


def _joined(parts: Iterable[Links]) -> Links:
    found: Links = [], []
    for changes, nodes in parts:
        found[0].extend(changes)
        found[1].extend(nodes)
    return found


def _is_two_way(table: DataTable) -> bool:
    return any(column.position for column in table.columns)


def _first_column(pair: Pair, key: str) -> str | None:
    table = pair.new.evaluation.values.table(key)
    return table.source.column_key(0) if table else None


def _members(pair: Pair) -> Iterator[Within]:
    """The `owner.key` that may have moved, and that are more than the cells typed in this sheet."""
    for key, definition in pair.new.definitions.items():
        value = pair.new.evaluation.values.get(key)
        table = value.table if isinstance(value, Row) else value
        names: Iterable[str] = ()
        if isinstance(definition, Use) and key not in pair.used:
            names = definition.sheet.definitions
        elif isinstance(table, Table):
            is_own = table.source is definition and not pair.is_switched(key)
            if is_own and not any(key in arguments for arguments in pair.arguments):
                names = {k for n, _ in table.source.formulas for k in table.source.column_keys(n)}
            else:
                names = {*table.source.named, *table.numbers}
        for member in (Within(key, name) for name in names if key not in pair.not_analysed):
            is_texts = table is value and table and pair.new.held(member) is None
            if is_texts or _has_moved(pair, member):
                yield member


def _behind_choice(sheet: Sheet, choice: Formula) -> list[Statement]:
    """The choice, and the statements between it and its checks or its least value."""
    schedule = Schedule(sheet, is_whole=True)
    loop = next(loop for loop in schedule.loops.values() if loop.formula is choice)
    least = {key for tree in formulas_of(choice) for key in references(tree, choice, sheet)}
    needed = [
        task
        for task in loop.members
        if task not in loop.own
        and (schedule.judges(task) or getattr(schedule.statements[task], "key", "") in least)
    ]
    left = {*loop.members} - {*needed, *loop.own}
    for task in needed:
        needed += (more := [operand for operand in schedule.operands[task] if operand in left])
        left.difference_update(more)
    return [choice, *(schedule.statements[task] for task in needed)]


def _can_read(pair: Pair, old: Target) -> bool:
    """Whether all that an old formula names is still there, and the same kind of thing."""

    def look(definition: Definition | None) -> object:
        return len(definition.parameters) if isinstance(definition, Function) else bool(definition)

    return all(
        type(pair.old.held(key)) is type(pair.new.held(key))
        and look(pair.old.definitions.get(str(key))) is look(pair.new.definitions.get(str(key)))
        for key in old.operands(pair.old.definitions)
    )


def _cells_read(edits: Edits, table: str, operands: list[Key], read: Read) -> list[Change]:
    """The changes to a table in the columns that a formula names and the rows that it read."""
    (old, new), traced = read, {key for outcome in read if outcome for key, _ in outcome.cells}
    is_grid = table in operands and _is_two_way(edits.tables[table])
    if is_grid:  # a two-way table, of which recomputing shows the columns read
        is_traced = old and new and CALCULUS not in operands
        columns = [
            edit
            for edit in edits.cells[table]
            if not (is_traced and edit.column and edit.column.startswith("#"))
            or Within(table, edit.column or "") in traced
        ]
    else:
        named = set(operands)
        columns = [
            e
            for e in edits.cells[table]
            if not e.column or any(Within(table, key) in named for key in (e.column, *e.aliases))
        ]
    if old is None or new is None or CALCULUS in operands:
        return [edit.change for edit in columns]
    was, now = ({row for key, row in o.cells if definition_of(key) == table} for o in (old, new))
    rows = [
        edit
        for edit in columns
        if edit.old_row in was
        or edit.new_row in now
        # A column of texts that is compared row by row leaves no trace.
        or (
            edit.is_text
            and traced.isdisjoint(Within(table, k or "") for k in (edit.column, *edit.aliases))
        )
    ]
    whole = [edit for edit in columns if edit.old_row is None and edit.new_row is None]
    return [edit.change for edit in rows + (whole if is_grid else [])]
