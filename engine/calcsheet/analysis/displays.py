"""What the page shows beyond the steps: quoted values, tables of results and plots.

They are checked once for the evaluation that is reported, and not in each trial or rerun.
"""

from collections.abc import Callable
from functools import partial

from calcsheet.analysis.plots import plotted
from calcsheet.errors import NOWHERE, Problem, SheetError, error_at, raises
from calcsheet.evaluation.paths import is_on
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.typecheck.checker import Checker
from calcsheet.evaluation.typecheck.results import worked_value
from calcsheet.evaluation.value import Array, RowSet, Scalar, Table, Text, no_such_row
from calcsheet.sheet.model import Formula, Plot, ResultsTable, ValueMark, flattened
from calcsheet.syntax.keys import Element, Key, split
from calcsheet.syntax.names import suggestion
from calcsheet.syntax.tree import Ref


def check_displays(evaluation: Evaluation) -> None:
    """Raises all the errors at once."""
    taken = evaluation.path
    checks: list[Callable[[], object]] = [
        partial(quoted_keys, evaluation, mark)
        for mark, guards in evaluation.sheet.quotes
        if is_on(taken, guards)
    ]
    for part in flattened(evaluation.sheet.parts):
        if isinstance(part, Plot):
            checks.append(partial(plotted, evaluation, part))
        elif isinstance(part, ResultsTable):
            checks.append(partial(row_count, evaluation, part))
    problems: list[Problem] = []
    for check in checks:
        try:
            check()
        except SheetError as error:
            problems += error.problems
    if problems:
        raise SheetError(dict.fromkeys(problems))


def _rows_of(evaluation: Evaluation, key: Key) -> RowSet:
    """Those of a vector or a column; a single value has none."""
    evaluation, key = evaluation.home(key)
    if vector := evaluation.values.vector(key):
        return RowSet(NOWHERE, count=len(vector.rows), names=vector.names, first=vector.firsts[0])
    table = evaluation.values.table(split(key)[0])
    return table.rows if table else RowSet(NOWHERE)


@raises("value")
def row_count(evaluation: Evaluation, table: ResultsTable) -> tuple[int, tuple[str, ...]]:
    """The count and the names of the rows that its columns share; 0 for single values."""
    found = {key: _rows_of(evaluation, key) for key in table.columns}
    first = max(found, key=lambda key: bool(found[key].names))
    shared = found[first]
    for key, own in found.items():
        value = evaluation.values.get(key)
        if isinstance(value, Array) and value.shape:
            what = "" if value.is_matrix else " with complex entries or several units"
            hint = "Its own step prints it. For a column, take real numbers of one kind from it."
            raise error_at(
                table.place, f"{key} is {value.kind}{what}, and cannot be a column", hint
            )
        if isinstance(value, Table) or not (own.count or value):
            raise error_at(table.place, f"{key} has no value to put in a column")
        clash = ""
        if own.count != shared.count:
            sizes = (f"{n} rows" if n else "one value" for n in (shared.count, own.count))
            clash = f"they have {' and '.join(sizes)}"
        elif own.first != shared.first:
            clash = "they have different indices"
        elif own.names not in ((), shared.names):
            clash = "their rows have different names"
        if clash:
            message = f"{first} and {key} cannot share a table: {clash}"
            raise error_at(table.place, message, "Give each a table of its own.")
    return shared.count, shared.names


@raises("value")
def quoted_keys(evaluation: Evaluation, mark: ValueMark) -> dict[Key, Scalar | None]:
    """Each value that a mark prints, and the same in the mark's unit if it names one."""
    if (array := evaluation.values.array(mark.key)) and not mark.is_plain:
        message = (
            f"{mark.key} is {array.kind}, which the text quotes only whole and in its own unit"
        )
        raise error_at(
            mark.place, message, "Give the number a name in a calc block, and quote that."
        )
    rows = _rows_of(evaluation, mark.key)
    picked = range(rows.count) if mark.row is None else [_position(mark, rows)]
    keys: list[Key] = [Element(mark.key, row) for row in picked] or [mark.key]
    found: dict[Key, Scalar | None] = dict.fromkeys(keys)
    if not (mark.unit or mark.is_bare):
        return found
    if not (numbers := [key for key in keys if evaluation.values.scalar(key)]):
        is_text = isinstance(evaluation.values.get(keys[0]), Text)
        raise error_at(mark.place, f"{mark.key} is {'a text' if is_text else 'no number'} here")
    for key in numbers if mark.unit else ():
        tree, name = Ref(key, place=mark.place), str(mark.key)
        step = Formula(place=mark.place, key="", name=name, expression=tree, unit=mark.unit)
        try:
            found[key] = worked_value(step, tree, Checker(evaluation.values))
        except SheetError as error:
            raise error_at(mark.place, error.problems[0].message, code="unit") from None
    return found


def _position(mark: ValueMark, rows: RowSet) -> int:
    count, names, first = rows.count, rows.names, rows.first
    if not count:
        raise error_at(mark.place, f"{mark.key} is one value, and has no rows")
    if isinstance(mark.row, int):
        if not first <= mark.row < first + count:
            raise SheetError(
                [no_such_row(mark.place, f"{mark.key} has no row", mark.row, first, count)]
            )
        return mark.row - first
    if mark.row not in names:
        hint = suggestion(str(mark.row), names) if names else "Its rows have no names."
        raise error_at(mark.place, f'{mark.key} has no row "{mark.row}"', hint)
    return names.index(mark.row)
