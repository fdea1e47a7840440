"""Reads two revisions, each from a sheet or from the sources in a PDF, and compares them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal, assert_never, get_args

from calcsheet.analysis import gate
from calcsheet.document.plain import plain_text
from calcsheet.errors import CalcsheetError, printable
from calcsheet.evaluation.run import evaluate
from calcsheet.evaluation.value import Array, Procedure, Row, Scalar, Table, Text, Value, Vector
from calcsheet.loading import load_sheet
from calcsheet.review.diff import model
from calcsheet.review.diff.causes import Attribution
from calcsheet.review.diff.checks import check_changes, governing_turns, over_runs
from calcsheet.review.diff.decisions import row_names
from calcsheet.review.diff.doubtful import doubtful
from calcsheet.review.diff.edits import Edits, is_same_value
from calcsheet.review.diff.meaning import NOISE, is_same, shift
from calcsheet.review.diff.model import Causes, Change, Difference, Move, Pair, Revision, Side
from calcsheet.review.diff.plain import listed
from calcsheet.review.diff.text import changed_entries, digest, text_changes
from calcsheet.sheet.model import DataTable, Use, is_given, is_settable
from calcsheet.syntax.keys import Element, Key, Within, definition_of
from calcsheet.syntax.tree import Terms, children, key_of, ungrouped
from calcsheet.templating.template import find_template

_RESIDUE = 1e-12  # of a sum's largest term


def compare(old: Revision, new: Revision) -> Difference:
    top = Pair(old.evaluation, new.evaluation)
    edits = {pair: Edits(pair) for pair in top.all()}
    attribution = Attribution(edits)
    files = ({k: digest(v) for k, v in each.template.files.items()} for each in (old, new))
    changes: list[Change] = list(changed_entries("front", "template/", *files))
    checks: list[model.CheckChange] = []
    in_runs: set[Change] = set()  # each run finds the same edits
    for pair, own in edits.items():
        for found in (*own.changes, *text_changes(pair), *check_changes(pair, attribution)):
            if not isinstance(found, Change):
                checks.append(found)
            elif found not in in_runs:
                changes.append(found)
                in_runs.update([found] if pair.run else ())
    turns = {turn: attribution.of_turn(turn) for turn in attribution.turns}
    turns.update(governing_turns(top, attribution))
    definitions, in_doubt = top.old.definitions | top.new.definitions, doubtful(top, edits)
    events, kinds = get_args(model.Event), get_args(model.ChangeKind)
    return Difference(
        old,
        new,
        tuple(sorted(over_runs(checks), key=lambda check: min(map(events.index, check.events)))),
        tuple(sorted(changes, key=lambda change: kinds.index(change.kind))),
        tuple(_moves(top, attribution)),
        tuple(dict.fromkeys(change for own in edits.values() for change in own.respelled)),
        tuple(d.name for key, d in definitions.items() if key in in_doubt),
        dict(sorted(turns.items(), key=lambda pair: get_args(model.TurnKind).index(pair[0].kind))),
        _sheets(old, new),
    )


def _sheets(old: Revision, new: Revision) -> dict[str, list[int]]:
    if not (old.pdf and new.pdf):
        return {}
    from calcsheet.review.diff.sheets import changed_sheets

    try:
        return changed_sheets(old.pdf, new.pdf)
    except Exception as error:  # pypdf raises nearly anything on a damaged page
        raise CalcsheetError(
            f"the pages of {old.path} or {new.path} cannot be read: {error}"
        ) from None


def _moves(pair: Pair, attribution: Attribution) -> Iterator[Move]:
    for key, name, description in _results(pair):
        if key in pair.used:
            yield from _moves(pair.used[str(key)], attribution)
        old, new = pair.old.held(key), pair.new.held(key)
        if not (old and new and gate.is_analysable(old) and gate.is_analysable(new)):
            continue
        if isinstance(key, str) and _is_residue(pair.old, key) and _is_residue(pair.new, key):
            continue
        move = Move(pair.prefix + name, description, _filled(old), _filled(new), None, Causes())
        if isinstance(old, Vector) and isinstance(new, Vector):
            found = _of_rows(move, _worked(pair.old, key, old), _worked(pair.new, key, new))
        else:
            found = None if is_same_value(old, new, NOISE) else move
        if found:
            amount, causes = shift(found.old, found.new), attribution.of_value(pair, key)
            yield replace(found, shift=amount, causes=causes)


def _results(pair: Pair) -> Iterator[tuple[Key, str, str]]:
    """What is worked out and not typed: each key with its name and description."""
    for key, definition in pair.new.definitions.items():
        name, earlier = definition.name, pair.old.definitions.get(key)
        if isinstance(definition, Use) and key not in pair.used:
            given = set(dict(definition.arguments))
            for member, inner in definition.sheet.definitions.items():
                if member in given or not is_settable(inner):
                    yield Within(key, member), f"{name}.{inner.name}", plain_text(inner.description)
        elif isinstance(definition, DataTable):
            for index in dict.fromkeys(index for index, _ in definition.formulas):
                column = Within(key, definition.column_key(index))
                yield column, f"{name}.{definition.columns[index].header}", ""
        elif not (is_given(definition) and earlier and is_given(earlier)) or pair.is_switched(key):
            yield key, name, plain_text(definition.description)


def _worked(side: Side, key: Key, vector: Vector) -> Vector:
    """Of a table's column only the formulas are results."""
    table = side.definitions.get(definition_of(key))
    if not isinstance(table, DataTable):
        return vector
    cells = {table.cell_key(*cell) for cell in table.formulas}
    rows = (value if Element(key, n) in cells else None for n, value in enumerate(vector.rows))
    return replace(vector, rows=tuple(rows))


def _of_rows(move: Move, old: Vector, new: Vector) -> Move | None:
    """The row that went furthest. Named rows are compared by name, and others by position."""
    is_named = bool(old.names and new.names)
    before, after = (
        {v.names[n] if is_named else n: (n, value) for n, value in v.known} for v in (old, new)
    )
    common = [(before[k][1], *after[k]) for k in after if k in before]
    moved = [(a, row, b) for a, row, b in common if not is_same(a, b)]
    if moved and (is_named or len(old.rows) == len(new.rows)):
        was, row, now = max(moved, key=lambda found: abs(found[2].si - found[0].si))
        name = new.names[row] if new.names else ""
        return replace(move, old=was, new=now, row=row + 1, rows_moved=len(moved), row_name=name)
    if before.keys() == after.keys() or is_same_value(old, new, NOISE):
        return None
    was_named, is_now = ([v.names[n] for n, _ in v.known if v.names] for v in (old, new))
    return replace(move, names=(was_named, is_now))


def _filled(held: Value) -> Scalar | str | tuple[Scalar, ...]:
    match held:
        case Scalar():
            return held
        case Vector():
            return tuple(filter(None, held.rows))
        case Text():
            return held.text
        case Table() | Row() | Array() | Procedure():
            return row_names(held)
    assert_never(held)


def _is_residue(side: Side, key: str) -> bool:
    """Whether the value is only the rounding error of a sum that cancels."""
    step, values = side.evaluation.steps.get(key), side.evaluation.values
    if not (step and values.scalar(key) and isinstance(total := ungrouped(step.worked), Terms)):
        return False
    terms = (values.scalar(key_of(term)) for term in children(total))
    return abs(values[key].si) <= _RESIDUE * max((abs(t.si) for t in terms if t), default=0)


def read_revision(path: Path, root: Path | None = None) -> Revision:
    if path.suffix.lower() == ".pdf":
        return _from_pdf(path)
    sheet = load_sheet(path, root)
    return Revision(path, evaluate(sheet), find_template(None, sheet), sheet.front.language)


def _from_pdf(path: Path) -> Revision:
    from calcsheet.archive.attachments import read_archive
    from calcsheet.review.verify.results import compare_results

    archive = read_archive(path)
    recipe, faults = archive.recipe, archive.faults()
    try:
        evaluation = archive.evaluation()
        template = archive.template(evaluation.sheet)
    except CalcsheetError as error:
        archive.require_intact()
        raise CalcsheetError(f"{path}: its sources cannot be worked out:\n{error}") from None
    unlike = (f for f in compare_results(archive.results, evaluation) if f.state == "differs")
    found: dict[Literal["hashes", "results"], list[str]] = {
        "hashes": faults,
        "results": list(dict.fromkeys(printable(finding.name or "check") for finding in unlike)),
    }
    doubts = tuple((kind, listed(items)) for kind, items in found.items() if items)
    return Revision(path, evaluation, template, recipe.language, doubts, path.read_bytes())
