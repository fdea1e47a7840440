"""Which statements print together, and which statements of a used sheet print at all."""

from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from typing import Literal

from calcsheet.document.notation.arrays import MOST_BRACKETED
from calcsheet.errors import Place
from calcsheet.evaluation.cache import once_per_evaluation
from calcsheet.evaluation.references import members_read, operands_of
from calcsheet.evaluation.result import Evaluation, Runs, worst_of
from calcsheet.evaluation.statements.uses import arguments_of
from calcsheet.evaluation.value import Row, Table
from calcsheet.frozen import frozen
from calcsheet.functions import matrices, statistics
from calcsheet.functions.tables import LOOKUP, GridReading, TableReading
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import DataTable, Formula, Statement, is_given, is_settable
from calcsheet.syntax.keys import Element, Key, Nameless, Within, assumed_for, definition_of
from calcsheet.syntax.tree import (
    IMAGINARY,
    POLAR,
    Call,
    Expr,
    Name,
    Number,
    Ref,
    String,
    is_matrix,
    key_of,
    keys_in,
    walk,
)

Show = Literal["full", "formula", "result"]
_OF_ARRAYS = (
    matrices.MATRIX, matrices.EYE, matrices.ZEROS, matrices.DIAG, matrices.ASSEMBLE,
    matrices.TRANSPOSE, matrices.DOT, matrices.CROSS, matrices.NORM,
    statistics.CUMSUM, statistics.SORT,
)  # fmt: skip


@frozen
class Inputs:
    statements: tuple[sheet.Given, ...]


@frozen
class Vectors:
    """Formulas on vectors of one length, which share a table of results."""

    statements: tuple[Formula, ...]


@frozen
class Lookups:
    """Two or more formulas that each only look up a cell, all in one row of one table."""

    statements: tuple[Formula, ...]


@frozen
class Picked:
    """A formula that selects, or whose value is a row or a part of a table."""

    formula: Formula
    columns: tuple[str, ...]  # the keys of those that are read from it


Run = (
    Inputs
    | Vectors
    | Lookups
    | Picked
    | Formula
    | sheet.Function
    | sheet.Check
    | sheet.Decision
    | DataTable
    | sheet.Use
)


def runs(statements: Iterable[Statement], evaluation: Evaluation) -> Iterator[Run]:
    def kind(statement: Statement) -> tuple[int, tuple[str, ...]]:
        """Negative for what is given; else the length of a vector, or 0. Then its rows' names."""
        if isinstance(statement, Formula) and is_bracketed(statement, evaluation):
            return 0, ()
        if is_given(statement):
            return -1, ()
        if isinstance(statement, Formula) and (vector := evaluation.values.vector(statement.key)):
            return len(vector.rows), vector.names
        return 0, ()

    hidden = left_out(evaluation)
    for (length, _), group in groupby((s for s in statements if s not in hidden), kind):
        if length < 0:
            yield Inputs(tuple(filter(is_given, group)))
        elif length:
            yield Vectors(tuple(s for s in group if isinstance(s, Formula)))
        else:
            yield from _steps(group, evaluation)


def reads_arrays(evaluation: Evaluation, tree: Expr) -> bool:
    """Whether a formula as typed has a matrix or a complex value, in its functions too."""
    pending, seen = [tree], set()
    while pending:
        for node in walk(pending.pop()):
            if is_matrix(node) or evaluation.values.array(key_of(node)):
                return True
            if not isinstance(node, Call) or node.function in seen:
                continue
            if node.function in (IMAGINARY, POLAR) or node.builtin in _OF_ARRAYS:
                return True
            seen.add(node.function)
            if isinstance(own := evaluation.sheet.definitions.get(node.function), sheet.Function):
                pending.append(own.expression)
    return False


def is_whole(formula: Formula, evaluation: Evaluation) -> bool:
    """Whether a vector comes from an operation on matrices, so that no row has its own working."""
    step = evaluation.steps.get(formula.key)
    if not (step and evaluation.values.vector(formula.key)) or formula.unknowns or formula.indices:
        return False
    keys = (part.key for part in walk(step.worked) if isinstance(part, Ref))
    keys = (k for k in keys if not assumed_for(k))
    has_rows = any(isinstance(k, Element) and isinstance(k.vector, Nameless) for k in keys)
    return has_rows and reads_arrays(evaluation, step.taken)


def is_bracketed(formula: Formula, evaluation: Evaluation) -> bool:
    """Whether its value is a matrix or a vector that has no place in a table of inputs or rows."""
    if array := evaluation.values.array(formula.key):
        return array.is_matrix or (bool(array.shape) and not is_given(formula))
    vector = evaluation.values.vector(formula.key)
    if not vector or vector.names or len(vector.rows) > MOST_BRACKETED:
        return False
    return is_whole(formula, evaluation)


def row_read(statement: Statement, evaluation: Evaluation) -> TableReading | None:
    """The reading of a formula that is one `lookup` in a table, with nothing else to show."""
    if not isinstance(statement, Formula) or statement.options.valid or statement.options.empirical:
        return None
    call, step = statement.expression, evaluation.steps.get(statement.key)
    if not (step and isinstance(call, Call) and call.builtin is LOOKUP):
        return None
    if not isinstance(call.arguments[0], Name | Number | String):
        return None
    reading = next(each for each in step.workings if isinstance(each, TableReading))
    is_table = all(evaluation.values.column(key) for key in reading.columns)
    owners = set(map(definition_of, reading.columns))
    return reading if is_table and len(owners) == 1 else None


def _steps(statements: Iterable[Statement], evaluation: Evaluation) -> Iterator[Run]:
    def row(statement: Statement) -> tuple[Key, tuple[int, ...]] | None:
        reading = row_read(statement, evaluation)
        return (reading.columns[0], reading.rows) if reading else None

    for read, group in groupby(statements, row):
        steps = [s for s in group if not isinstance(s, sheet.Input)]
        if read and steps[1:]:
            yield Lookups(tuple(s for s in steps if isinstance(s, Formula)))
        else:
            yield from (_picked(step, evaluation) or step for step in steps)


def _picked(statement: Statement, evaluation: Evaluation) -> Picked | None:
    if not isinstance(statement, Formula):
        return None
    is_rows = isinstance(evaluation.values.get(statement.key), Row | Table)
    if not (is_rows or evaluation.steps[statement.key].selection):
        return None
    return Picked(statement, tuple(columns_read(evaluation).get(statement.key, ())))


def least(a: Show, b: Show | Literal["first", "range", "none"]) -> Show:
    """A hidden step is asked only when a failure brings it to the page."""
    own: Show = b if b == "formula" or b == "result" else "full"
    return min(a, own, key=("result", "formula", "full").index)


@once_per_evaluation
def left_out(evaluation: Evaluation) -> frozenset[Statement]:
    """The steps with `show: none`. One that fails, or whose input was replaced, prints anyway."""
    kept = {verdict.statement for verdict in evaluation.verdicts if not verdict.passed}
    definitions = evaluation.sheet.definitions
    kept.update(definitions[key] for key in evaluation.replaced if key in definitions)
    kept.update(definitions[key] for key, run in evaluation.used() if _has_unmet(run))
    return frozenset(s for s in evaluation.sheet.statements if s.options.show == "none") - kept


def _has_unmet(evaluation: Evaluation) -> bool:
    return not all(verdict.passed for _, verdict in evaluation.all_verdicts())


def step_at(source: sheet.Sheet, place: Place | None) -> Statement | None:
    """The statement that a place is in, on any path of this sheet or of one that it uses."""
    if place is None:
        return None
    own = [
        s for s in source.statements if s.place.file == place.file and s.place.line <= place.line
    ]
    if own:
        return max(own, key=lambda step: step.place.line)
    inner = (step_at(s.sheet, place) for s in source.statements if isinstance(s, sheet.Use))
    return next(filter(None, inner), None)


@once_per_evaluation
def columns_read(evaluation: Evaluation) -> dict[str, list[str]]:
    """By the key of a table, a row or a used sheet: the members of it that the sheet reads."""
    members = members_read(evaluation.sheet)
    for key in evaluation.uses:
        use = evaluation.sheet.definitions[key]
        assert isinstance(use, sheet.Use)
        for _, argument in arguments_of(use, evaluation.values):
            members += [member for member in keys_in(argument) if isinstance(member, Within)]
            if table := evaluation.values.table(own := key_of(argument)):  # it may read any column
                members += [Within(str(own), column.key) for column in table.source.columns]
    found: dict[str, list[str]] = {}
    for owner, column in dict.fromkeys(members):
        found.setdefault(owner, []).append(str(column))
    return found


def other_paths(every: Runs, show: Show, wanted: Collection[str]) -> dict[int, list[Statement]]:
    """The steps that the governing run does not take, by the run that is worst at them."""
    paths = [
        [(step, _turns(step, run)) for step in steps_in_place(run, show, wanted)]
        for run in every.evaluations
    ]
    printed, found = set(paths[every.governing]), {}

    def new(run: int) -> list[Statement]:
        return [step for step, turns in paths[run] if (step, turns) not in printed]

    def severity(run: int) -> tuple[bool, bool, float]:
        steps = new(run)
        worst = worst_of(v for v in every.evaluations[run].verdicts if v.statement in steps)
        return worst.severity if worst else (False, False, 0.0)

    while left := [run for run in range(len(paths)) if new(run)]:
        run = max(left, key=severity)
        found[run] = new(run)
        printed.update(paths[run])
    return found


def _turns(step: Statement, run: Evaluation) -> tuple[bool, ...]:
    """How a decision came out; of a used sheet, how all those inside it did."""
    if isinstance(step, sheet.Use):
        inner = run.uses[step.key]
        return tuple(turn for each in inner.sheet.statements for turn in _turns(each, inner))
    return (run.decisions[step].passed,) if isinstance(step, sheet.Decision) else ()


def steps_in_place(used: Evaluation, show: Show, wanted: Collection[str]) -> list[Statement]:
    """What a used sheet prints below its inputs. At the least: the results read and any failure."""
    steps: list[Statement] = [
        s
        for s in used.sheet.statements
        if not (
            is_settable(s)
            or s in left_out(used)
            or isinstance(s, DataTable)
            or (isinstance(s, sheet.Function) and s.key in used.given)
        )
    ]
    if show != "result":
        unread = _unread_properties(used, wanted)
        return [s for s in steps if s not in unread]
    unmet = {verdict.statement for verdict in used.verdicts if not verdict.passed}
    unmet.update(used.sheet.definitions[key] for key, run in used.uses.items() if _has_unmet(run))
    formulas = [s for s in steps if isinstance(s, Formula)]
    results = [s for s in formulas if s.key in wanted] or formulas[-1:]
    kept = unmet.union(results)
    return [s for s in steps if s in kept]


def _unread_properties(used: Evaluation, wanted: Collection[str]) -> list[Formula]:
    """Of a sheet that only reads tables, the values that nothing needs, if any is needed."""
    statements = used.sheet.statements
    formulas = [s for s in statements if isinstance(s, Formula) and not is_given(s)]
    if not any(s.key in wanted for s in formulas) or not all(
        _is_reading(s, used) for s in formulas
    ):
        return []
    needed = {key for s in statements for key in operands_of(s, used.sheet)}.union(wanted)
    return [s for s in formulas if s.key not in needed and not s.options.valid]


def _is_reading(formula: Formula, evaluation: Evaluation) -> bool:
    step = evaluation.steps.get(formula.key)
    workings = step.at(evaluation.sample(formula.key)).workings if step else ()
    is_read = any(isinstance(each, TableReading | GridReading) for each in workings)
    return is_read and isinstance(formula.expression, Call)
