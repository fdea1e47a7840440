"""The headlines of a difference: a branch, a chosen size or a governing case that is another."""

from collections.abc import Iterator

from calcsheet.evaluation.result import Step
from calcsheet.evaluation.value import Row, Scalar, Table, Text, Value
from calcsheet.functions.rows import ARGMAX, ARGMIN, NEXT_DOWN, NEXT_UP, is_call_of
from calcsheet.functions.vectors import GoverningRow
from calcsheet.review.diff.meaning import is_same
from calcsheet.review.diff.model import Pair, Turn, TurnKind
from calcsheet.syntax.printer import source_text


def turns(pair: Pair) -> Iterator[Turn]:
    """Those of one sheet, apart from the governing cases of its checks."""
    old, new = pair.old.evaluation, pair.new.evaluation
    for was, now in pair.branches.decisions:
        if was in old.decisions and now in new.decisions and was and now:
            before, after = old.decisions[was].passed, new.decisions[now].passed
            if before != after:
                yield Turn("branch", now, pair.within, pair.run, before, after)
    for key, step in new.steps.items():
        if not (earlier := old.steps.get(key)):
            continue
        a, b = old.values.get(key), new.values.get(key)
        is_size = step.selection or is_call_of(step.taken, NEXT_UP, NEXT_DOWN)
        if is_call_of(step.taken, ARGMAX, ARGMIN):
            if isinstance(a, Text) and isinstance(b, Text) and a != b:
                yield Turn("row", step.formula, pair.within, pair.run, a.text, b.text)
        elif is_size and isinstance(a, Scalar) and isinstance(b, Scalar):
            if not is_same(a, b):
                yield Turn("choice", step.formula, pair.within, pair.run, a, b)
        elif (first := row_names(a)) and (second := row_names(b)) and first != second:
            kind: TurnKind = "choice" if step.selection else "row"
            yield Turn(kind, step.formula, pair.within, pair.run, first, second)
        rows = _governing(earlier)
        for call, name in _governing(step).items():
            if rows.get(call, name) != name:
                yield Turn("governing", step.formula, pair.within, pair.run, rows[call], name)


def row_names(value: Value | None) -> str:
    """Of a row, or of the rows of a table; empty for any other value."""
    if isinstance(value, Table):
        return "; ".join(Row(value, row).name for row in range(value.rows.count))
    return value.name if isinstance(value, Row) else ""


def _governing(step: Step) -> dict[str, str]:
    """The named row that each min or max took."""
    return {source_text(w.call): w.name for w in step.workings if isinstance(w, GoverningRow)}
