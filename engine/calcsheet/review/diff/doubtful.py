"""Of the values that are not analysed, those that cannot be shown to be the same."""

from collections.abc import Iterator, Mapping

from calcsheet.analysis import gate
from calcsheet.evaluation.references import references, trees_of
from calcsheet.evaluation.value import Procedure
from calcsheet.review.diff.edits import Edits, is_same_value
from calcsheet.review.diff.meaning import NOISE
from calcsheet.review.diff.model import Pair
from calcsheet.sheet.model import Definition, Function, Statement
from calcsheet.syntax.keys import definition_of
from calcsheet.syntax.printer import source_text


def doubtful(pair: Pair, edits: Mapping[Pair, Edits]) -> frozenset[str]:
    """The keys of those that were edited or have other numbers, or rest on one that does."""
    if not pair.not_analysed:
        return frozenset()
    old, new = pair.old.evaluation, pair.new.evaluation
    found = {*edits[pair].moving, *_retyped(pair), *filter(pair.is_switched, pair.new.definitions)}
    found.update(key for key, cells in edits[pair].cells.items() if cells)
    for key in filter(definition_of, old.values.own.keys() | new.values.own.keys()):
        was, now = old.values.get(key), new.values.get(key)
        # A function has no numbers of its own: the same formula and operands give the same one.
        is_function = isinstance(was, Procedure) and isinstance(now, Procedure)
        if not (is_function or is_same_value(was, now, NOISE)):
            found.add(definition_of(key))
    for key in {*old.uses, *new.uses}:
        runs = pair.inside(key)
        is_paired = len(old.runs_of(key)) == len(runs) == len(new.runs_of(key))
        if not is_paired or any(doubtful(run, edits) for run in runs):
            found.add(key)
    return pair.not_analysed & gate.with_dependents(new, found)


def _retyped(pair: Pair) -> Iterator[str]:
    """Another order of factors is no edit, but of matrices it is another product."""

    def typed(statement: Statement) -> list[str]:
        return list(map(source_text, trees_of(statement)))

    for new in pair.new.sheet.statements:
        old = pair.branches.partners.get(new)
        if old is None or typed(old) == typed(new):
            continue
        if not isinstance(new, Definition):
            yield from pair.not_analysed.intersection(
                references(new.condition, new, pair.new.sheet)
            )
        elif isinstance(new, Function) or new.key in pair.not_analysed:
            yield new.key
