"""The steps behind a value, and the inputs ranked by how much they move it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from calcsheet.analysis import gate
from calcsheet.analysis.sensitivity.chain import CaveatKind, Chain
from calcsheet.analysis.sensitivity.gradients import input_key, run_path, sensitivities
from calcsheet.document.plain import plain_text
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.conditions import comparisons, order
from calcsheet.evaluation.references import formulas_of, free_parts, name_in
from calcsheet.evaluation.result import Evaluation, Selection, Verdict
from calcsheet.evaluation.schedule import strongly_connected
from calcsheet.evaluation.statements.uses import arguments_of
from calcsheet.evaluation.value import Row, Scalar, Table, in_unit
from calcsheet.frozen import frozen
from calcsheet.sheet.model import DataTable, Definition, Function, Statement, Use, is_given
from calcsheet.syntax.keys import (
    Element,
    Key,
    Path,
    Within,
    assumed_key,
    definition_of,
    parse_key,
    split,
    within,
)
from calcsheet.syntax.names import suggestion
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Call, Expr, Items, children, is_typed_vector, key_of
from calcsheet.units import ONE, Unit

Role = Literal["input", "formula", "unknown", "function", "table", "cell"]


@frozen
class Node:
    name: str
    kind: Role
    formula: str  # with the branch taken; empty for an input or a table
    conditions: tuple[str, ...]  # that chose the branch
    value: float | list[float] | str | None
    unit: Unit
    description: str
    operands: tuple[str, ...]
    loop: tuple[str, ...] = ()  # the unknowns that it both depends on and helps to find
    rows: tuple[str, ...] = ()  # the names of the rows or runs of its value
    run: str = ""  # whose formula and conditions these are, where the runs differ in them
    cells: tuple[str, ...] = ()  # of a table, those that are formulas


@frozen
class Influence:
    name: str
    given: Scalar
    slope: float  # in SI
    unrounded: float | None  # the slope without rounding to a step, where that differs


@frozen
class Explanation:
    name: str
    row: int | None  # of a vector, from 1
    result: Scalar | None  # None for a text
    nodes: Mapping[str, Node]  # by name, the nearest first
    influences: tuple[Influence, ...]  # the strongest first
    caveats: Mapping[CaveatKind, tuple[str, ...]]  # the names of the steps
    not_analysed: tuple[str, ...] = ()  # the names of such steps; then no input is ranked
    row_name: str = ""
    held: tuple[str, ...] = ()  # the choices, rows and branches that the slopes take as fixed


@frozen
class _Home:
    """A sheet in the place where it is used; under `each`, one run of it."""

    evaluation: Evaluation
    path: Path = ()
    names: str = ""  # the same as spelled: `wall.`
    caller: tuple[_Home, Use] | None = None
    run: str = ""
    links: Path = ()  # the path with the numbers of the runs, as the sensitivities have it
    governs: bool = True


@frozen
class _Entry:
    """A definition in one run, or a column of the row or table that it defines."""

    home: _Home
    definition: Definition
    key: Key  # in its own sheet

    @property
    def name(self) -> str:
        column = str(self.key).removeprefix(self.definition.key)
        return self.home.names + self.definition.name + column


@frozen
class _Number:
    entry: _Entry
    key: Key  # in its own sheet
    value: Scalar | None
    label: str  # the name of its run and row


_Index = Mapping[Key, list[_Entry]]


def explain(evaluation: Evaluation, name: str, row: int | str | None = None) -> Explanation:
    """`row` is a position from 1, or the name of a row or a run."""
    index: dict[Key, list[_Entry]] = {}
    for entry in _entries(_Home(evaluation)):
        index.setdefault(within(entry.home.path, entry.key), []).append(entry)
    key = _find(name, index)
    name, numbers = index[key][0].name, _numbers(index[key])
    skipped = gate.not_analysed(evaluation)
    position = None if definition_of(key) in skipped else _position(name, numbers, row)
    number = numbers[(position or 1) - 1] if numbers else None
    nodes = _nodes(key, index, number.entry.home.run or number.label if number else "")
    by_name = _with_loops({node.name: node for node in nodes.values()})
    if definition_of(key) in skipped:
        names = tuple(node.name for k, node in nodes.items() if definition_of(k) in skipped)
        return Explanation(name, None, None, by_name, (), {}, names)
    if number is None:
        return Explanation(name, None, None, by_name, (), {})
    if number.value is None:
        raise CalcsheetError(f"{name} has no value for {number.label or f'row {position}'}")

    # A name may be typed in the branch that one run takes, and worked out in another's.
    typed = (entry for k in nodes for entry in index[k] if is_given(entry.definition))
    given = (entry for entry in typed if _node(entry, index)[0].kind == "input")
    inputs = {  # all runs share the inputs that their sheet keeps as its own
        within(entry.home.path, input_key(entry.home.evaluation, each.key)): each
        for entry in given
        for each in _numbers([entry])
    }
    chain = sensitivities(evaluation, inputs).chain
    link = within(number.entry.home.links, number.key)
    caveats = _caveats(chain, nodes, index)
    slopes = unrounded = chain.backward(link)
    if "rounding" in caveats or "jump" in caveats:
        unrounded = sensitivities(evaluation, inputs, unrounded=True).chain.backward(link)
    influences = []
    for k, each in inputs.items():
        at = f", row {each.key.row + 1}" if isinstance(each.key, Element) else ""
        if each.value and (k in slopes or not at):  # of a typed vector, only the rows that are read
            slope, free = slopes.get(k, 0.0), unrounded.get(k, 0.0)
            differs = not math.isnan(slope + free) and slope != free and order(slope, free)
            spelled = each.entry.name + at
            influences.append(Influence(spelled, each.value, slope, free if differs else None))
    influences.sort(key=_strength, reverse=True)
    held = tuple(dict.fromkeys(words for k in nodes for words in _held(index[k])))
    ranked = tuple(influences)
    return Explanation(
        name, position, number.value, by_name, ranked, caveats, (), number.label, held
    )


def _position(name: str, numbers: list[_Number], row: int | str | None) -> int | None:
    """By default the first row that has a value, in the governing run."""
    if not numbers or not (numbers[0].label or isinstance(numbers[0].key, Element)):
        if row is not None:
            raise CalcsheetError(f"{name} is not a vector, and has no rows")
        return None
    if row is None:
        ranks = [(not each.value, not each.entry.home.governs) for each in numbers]
        return ranks.index(min(ranks)) + 1
    if str(row).isdecimal() and 1 <= int(row) <= len(numbers):
        return int(row)
    if not numbers[0].label:
        raise CalcsheetError(f"{name} has rows 1 to {len(numbers)}, and no row {row}")
    if str(row) not in (labels := [each.label for each in numbers]):
        hint = suggestion(str(row), labels) or f"Its first is {labels[0]}."
        raise CalcsheetError(f'{name} has no row "{row}". {hint}')
    return labels.index(str(row)) + 1


def _strength(influence: Influence) -> tuple[float, bool, float]:
    """Equal influences keep their order. A zero has no per cent, and follows those that have."""
    size, slope = abs(influence.given.si), influence.slope
    moved = float(f"{abs(slope) * size:.9g}") if math.isfinite(slope) else math.inf
    return moved, slope != 0, abs(influence.unrounded or 0.0) * size


def _entries(home: _Home) -> Iterator[_Entry]:
    evaluation = home.evaluation
    for key, definition in evaluation.sheet.definitions.items():
        yield _Entry(home, definition, key)
        value = evaluation.values.get(key)
        if isinstance(table := value.table if isinstance(value, Row) else value, Table):
            columns = (Within(key, column) for column in table.source.named)
            yield from (_Entry(home, definition, c) for c in columns if evaluation.values.get(c))
        if isinstance(definition, Use):
            runs = evaluation.runs.get(key)
            for n, used in enumerate(evaluation.runs_of(key)):
                yield from _entries(
                    _Home(
                        used,
                        (*home.path, key),
                        f"{home.names}{definition.name}.",
                        (home, definition),
                        _both(home.run, runs.rows.label(n) if runs else ""),
                        (*home.links, run_path(key, n) if runs else key),
                        home.governs and used is evaluation.uses[key],
                    )
                )


def _both(run: str, row: str) -> str:
    return ", ".join(filter(None, (run, row)))


def _find(name: str, index: _Index) -> Key:
    def is_value(entry: _Entry) -> bool:
        is_column = entry.key != entry.definition.key
        return is_column or not isinstance(entry.definition, Use | Function | DataTable)

    key = parse_key(name)
    values = [k for k, entries in index.items() if is_value(entries[0])]
    if key in values:
        return key
    if key not in index:
        inside = [k for k in values if str(k).endswith(f".{key}")]
        hint = (
            f"Did you mean {index[inside[0]][0].name}?"
            if inside
            else suggestion(str(key), map(str, values))
        )
        raise CalcsheetError(f"the sheet has no value named {name}. {hint}".strip())
    if isinstance(definition := index[key][0].definition, Use):
        last = [index[k][0].name for k in values if str(k).startswith(f"{key}.")][-1:]
        raise CalcsheetError(" ".join([f"{name} is a used sheet.", *(f"Try {n}." for n in last)]))
    kind = "function" if isinstance(definition, Function) else "table"
    raise CalcsheetError(f"{name} is a {kind}. Name a value that is worked out from it.")


def _numbers(entries: list[_Entry]) -> list[_Number]:
    """The value or its rows, in each run."""
    numbers = []
    for entry in entries:
        values, run = entry.home.evaluation.values, entry.home.run
        if value := values.scalar(entry.key):
            numbers.append(_Number(entry, entry.key, value, run))
        elif vector := values.vector(entry.key):
            for row, cell in enumerate(vector.rows):
                label = vector.names[row] if vector.names else f"row {row + 1}" if run else ""
                numbers.append(_Number(entry, Element(entry.key, row), cell, _both(run, label)))
    return numbers


def _nodes(root: Key, index: _Index, run: str) -> dict[Key, Node]:
    nodes, waiting, seen = {}, [root], {root}
    for key in waiting:
        nodes[key], operands = _of_runs(index[key], index, run)
        waiting += [operand for operand in operands if operand not in seen]
        seen.update(operands)
    return nodes


def _of_runs(entries: list[_Entry], index: _Index, run: str) -> tuple[Node, list[Key]]:
    """One node for all runs: the formula of this run or of the governing one, and every value."""
    found = [_node(entry, index) for entry in entries]
    ranks = [(entry.home.run != run, not entry.home.governs) for entry in entries]
    node, own = found[shown := ranks.index(min(ranks))]
    operands = list(dict.fromkeys((*own, *(key for _, keys in found for key in keys))))
    if entries[0].home.run:
        if len({(each.formula, each.conditions) for each, _ in found}) > 1:
            node = replace(node, run=entries[shown].home.run)
        known = [(each.label, each.value) for each in _numbers(entries) if each.value]
        if any((each.value, each.unit) != (node.value, node.unit) for each, _ in found):
            if unit := _common_unit([value for _, value in known], node.unit):
                values = [in_unit(value.si, unit) for _, value in known]
                node = replace(node, value=values, unit=unit, rows=tuple(row for row, _ in known))
            else:
                node = replace(node, run=entries[shown].home.run)
    return replace(node, operands=tuple(index[key][0].name for key in operands)), operands


def _common_unit(values: list[Scalar], preferred: Unit) -> Unit | None:
    """None if the runs give different kinds of quantity. A bare zero fits any."""
    units = [value.unit for value in values if value.si or value.unit.factors]
    kinds = {(unit.dimension, bool(unit.offset)) for unit in units or [preferred]}
    if not values or len(kinds) > 1:
        return None
    return preferred if preferred in units or not units else units[0]


def _with_loops(nodes: dict[str, Node]) -> dict[str, Node]:
    for group in strongly_connected({name: node.operands for name, node in nodes.items()}):
        if unknowns := tuple(sorted(name for name in group if nodes[name].kind == "unknown")):
            nodes.update((name, replace(nodes[name], loop=unknowns)) for name in group)
    return nodes


def _decisions(home: _Home, statement: Statement) -> Iterator[tuple[_Home, Verdict]]:
    """Those of the branches in which it stands, and in which its sheet is used."""
    if home.caller:
        yield from _decisions(*home.caller)
    for guard in statement.guards:
        if guard.decision:
            yield home, home.evaluation.decisions[guard.decision]


def _outcome(condition: Expr, holds: bool) -> str:
    return f"{source_text(condition)} {'holds' if holds else 'does not hold'}"


def _node(entry: _Entry, index: _Index) -> tuple[Node, list[Key]]:
    home, definition = entry.home, entry.definition
    evaluation, step = home.evaluation, home.evaluation.steps.get(definition.key)
    held, argument = evaluation.values.get(entry.key), None
    if home.caller:
        given = arguments_of(home.caller[1], home.caller[0].evaluation.values)
        argument = dict(given).get(definition.key)
    statement: Statement = definition
    where, trees = home, formulas_of(definition)
    conditions: list[str] = []
    operands: list[Key] = []
    cells: tuple[str, ...] = ()
    kind: Role = "table" if isinstance(held, Table) else "formula"
    if entry.key != definition.key:
        kind, trees, operands = "cell", (), [within(home.path, definition.key)]
    elif argument and is_typed_vector(Items((argument,))):  # a number typed in the call
        kind, trees = "input", ()
    elif home.caller and argument:
        (where, statement), trees = home.caller, (argument,)
    elif isinstance(definition, DataTable) and isinstance(held, Table):
        for (column, row), tree in definition.formulas.items():
            at = f'"{held.rows.names[row]}"' if held.rows.names else row + 1
            cells += (f"{definition.columns[column].header}[{at}] = {source_text(tree)}",)
    elif is_given(definition):
        kind, trees = "input", ()
    elif step is None:
        kind = "function"
    elif step.formula.unknowns:
        kind = "unknown"
        if step.formula.options.tolerance:
            conditions.append(_assumed(home.evaluation.values.scalar(assumed_key(definition.key))))
    elif step.selection:  # what it minimises comes after it
        trees = step.selection.call.arguments
        conditions.append(_chosen(step.selection))
    elif not step.rows:  # each row may take a branch of its own
        trees = (step.taken, *(reason.expression for reason in step.reasons))
        conditions += (_outcome(reason.expression, reason.holds) for reason in step.reasons)
    operands += _operands(trees, statement, where, index)
    for place, verdict in _decisions(home, definition) if kind != "cell" else ():
        conditions.append(_outcome(verdict.condition, verdict.passed))
        operands += _operands((verdict.condition,), verdict.statement, place, index)
    formula = source_text(trees[0]) if trees and not cells else ""
    if step and step.selection and trees:
        formula = source_text(step.selection.call)
    if isinstance(definition, Function):
        head = f"({', '.join(definition.parameters)})"
        kind, formula = "function", f"{head} = {formula}{head if argument else ''}"
    is_shown = held is not None and kind not in ("function", "table") and gate.is_analysable(held)
    value, unit = evaluation.shown(entry.key) if is_shown else (None, ONE)
    description = plain_text(definition.description) if kind != "cell" else ""
    rows = vector.names if (vector := evaluation.values.vector(entry.key)) else ()
    node = Node(entry.name, kind, formula, tuple(conditions), value, unit, description, ())
    return replace(node, rows=rows, cells=cells), operands


def _assumed(value: Scalar | None) -> str:
    return f"the loop's steps are worked for the assumed {value.stated() if value else 'rows'}"


def _chosen(selection: Selection) -> str:
    count, chosen = len(selection.candidates), selection.candidates[selection.chosen]
    words = f"chosen of {count}" if chosen.passed else f"none of {count} passes; the nearest"
    if worst := chosen.worst:
        case = f" for {worst.governing}" if worst.governing else ""
        words += f"; {source_text(worst.condition)} governs{case}"
    return words


def _operands(
    trees: tuple[Expr, ...], statement: Statement, home: _Home, index: _Index
) -> Iterator[Key]:
    for part in (part for tree in trees for part in free_parts(tree, statement)):
        if isinstance(part, Call):
            key = within(home.path, name_in(part))
            if key in index and isinstance(index[key][0].definition, Function):
                yield key
            continue
        owner = name_in(part)  # a column stands as its table
        own = owner if home.evaluation.values.table(split(key_of(part))[0]) else key_of(part)
        for key in (within(home.path, own), within(home.path, owner)):
            if key in index:
                yield key
                break


def _held(entries: list[_Entry]) -> Iterator[str]:
    for entry in entries:
        evaluation = entry.home.evaluation
        step, value = evaluation.steps.get(str(entry.key)), evaluation.values.get(entry.key)
        if step and step.selection:
            yield f"the choice of {entry.name}"
        elif step and isinstance(value, Row | Table):
            yield f"the {'row' if isinstance(value, Row) else 'rows of'} {entry.name}"
        for home, verdict in _decisions(entry.home, entry.definition):
            inside = f" in {home.names[:-1]}" if home.names else ""
            yield f"the branch on {source_text(verdict.condition)}{inside}"


def _is_on_edge(home: _Home, verdict: Verdict) -> bool:
    sides = (map(home.evaluation.values.number, children(c)) for c in comparisons(verdict.worked))
    return any(order(a, b) == 0 for numbers in sides for a, b in pairwise(numbers))


def _caveats(
    chain: Chain, nodes: Mapping[Key, Node], index: _Index
) -> dict[CaveatKind, tuple[str, ...]]:
    found: dict[CaveatKind, dict[str, None]] = {}
    for caveat in chain.caveats:
        if caveat.step in nodes:
            found.setdefault(caveat.kind, {})[nodes[caveat.step].name] = None
    for key, node in nodes.items():
        decisions = (pair for e in index[key] for pair in _decisions(e.home, e.definition))
        if any(_is_on_edge(*pair) for pair in decisions):
            found.setdefault("jump", {})[node.name] = None
    return {kind: tuple(steps) for kind, steps in found.items()}
