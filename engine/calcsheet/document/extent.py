"""How much of a data table prints: of a large file, only the rows and columns that were read."""

from collections.abc import Iterator

from calcsheet.document.steps.groups import columns_read
from calcsheet.evaluation.references import formulas_of
from calcsheet.evaluation.result import Evaluation
from calcsheet.functions.calculus.operators import Calculus
from calcsheet.functions.tables import GridReading, TableReading
from calcsheet.sheet.model import DataTable, Use
from calcsheet.syntax.keys import Element, definition_of
from calcsheet.syntax.tree import Call, Expr, Index, Member, children, keys_in, kinds_of

_MOST_ROWS, _MOST_COLUMNS = 30, 9  # of a file that prints whole
_FIRST_ROWS, _LAST_ROWS = 5, 2


def is_large(table: DataTable) -> bool:
    is_wide = len(table.columns) > _MOST_COLUMNS and not table.columns[-1].position
    return bool(table.file) and (len(table.columns[0].cells) > _MOST_ROWS or is_wide)


def is_printed(table: DataTable, evaluation: Evaluation) -> bool:
    """A large file from which rows are only picked is shown by those rows."""
    is_cited = table.key in evaluation.sheet.mentioned
    return not is_large(table) or is_cited or bool(rows_shown(table, evaluation))


def columns_shown(table: DataTable, evaluation: Evaluation) -> list[int]:
    read = columns_read(evaluation).get(table.key, ())
    is_whole = not is_large(table) or table.columns[-1].position
    if not read and len(table.columns) <= _MOST_COLUMNS:  # it is there to be shown
        is_whole = True
    return [
        n for n, column in enumerate(table.columns) if is_whole or not n or column.read_as(read)
    ]


def ends(count: int) -> list[int]:
    """The first and the last rows of a long table."""
    return [*range(_FIRST_ROWS), *range(count - _LAST_ROWS, count)]


def rows_shown(table: DataTable, evaluation: Evaluation) -> list[int]:
    """Those that were read; where a formula takes them all, the first and the last too."""
    count = len(table.columns[0].cells)
    if not is_large(table):
        return [*range(count)]
    rows = set(_rows_read(table.key, evaluation))
    if _is_taken_whole(table.key, evaluation) or table.key in evaluation.sheet.mentioned:
        rows.update(ends(count) if count > _MOST_ROWS else range(count))
    ordered = sorted(rows)
    del ordered[_MOST_ROWS - _LAST_ROWS : -_LAST_ROWS]
    return ordered


def _rows_read(key: str, evaluation: Evaluation) -> Iterator[int]:
    steps, verdicts = evaluation.steps.values(), (*evaluation.verdicts, *evaluation.decided)
    workings = [w for verdict in verdicts for w in verdict.workings]
    workings += [w for step in steps for w in step.workings]
    workings += [w for step in steps for row in dict.fromkeys(step.rows) for w in row.workings]
    for working in workings:
        if isinstance(working, Calculus):
            workings += working.inner
        elif (isinstance(working, GridReading) and working.table == key) or (
            isinstance(working, TableReading) and key in map(definition_of, working.columns)
        ):
            yield from working.rows
    trees = [step.worked for step in steps if not step.rows] + [v.worked for v in verdicts]
    yield from (
        k.row for k in keys_in(*trees) if isinstance(k, Element) and definition_of(k) == key
    )


def _is_taken_whole(key: str, evaluation: Evaluation) -> bool:
    def takes(node: Expr) -> bool:
        if isinstance(node, Call) and node.builtin and node.builtin.picks_rows:
            return False
        parts = children(node)
        if isinstance(node, Index):
            parts = parts[1:]
        elif isinstance(node, Call) and kinds_of(node) == ["number", "vector", "vector"]:
            parts = parts[:1]  # a search
        return (isinstance(node, Member) and node.owner == key) or any(map(takes, parts))

    for statement in evaluation.sheet.statements:
        own = formulas_of(statement)
        if any(map(takes, own)) or (isinstance(statement, Use) and key in keys_in(*own)):
            return True
    trees = [tree for statement in evaluation.sheet.statements for tree in formulas_of(statement)]
    is_unread = key not in map(definition_of, keys_in(*trees))  # then it is there to be shown
    return is_unread or key in map(definition_of, evaluation.sheet.mentioned)
