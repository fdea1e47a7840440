"""The difference as text for the terminal, and as data for JSON. Keys are only ever added."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from calcsheet.document.labels import labels_of
from calcsheet.document.notation.precision import shown_value, to_digits
from calcsheet.document.plain import plain_text
from calcsheet.document.steps.verdicts import outcome, utilisation_text
from calcsheet.errors import printable
from calcsheet.evaluation.result import Verdict
from calcsheet.evaluation.value import Scalar
from calcsheet.review.diff.checks import stated
from calcsheet.review.diff.meaning import Shift
from calcsheet.review.diff.model import Causes, Change, CheckChange, Difference, Move, Shown, Turn
from calcsheet.sheet.model import Check, Decision
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Number, String
from calcsheet.units import unit_source

Labels = Mapping[str, str]
_MOST_LISTED = 8


def as_text(difference: Difference) -> str:
    labels = labels_of("en")
    sections = [list(doubt_lines(difference, labels, with_folders=True))]

    def add(heading: str, lines: list[str]) -> None:
        if lines:
            sections.append([labels[f"diff_heading_{heading}"], *(f"  {line}" for line in lines)])

    add("decisions", [line for pair in difference.turns.items() for line in _turn_lines(*pair)])
    add("checks", [line for check in difference.checks for line in _check_lines(check)])
    for kind, changes in groupby(difference.changes, key=lambda change: change.kind):
        add(kind, [line for change in changes for line in _change_lines(change)])
    add("results", [line for move in difference.moves for line in _move_lines(move)])
    add("respelled", [line for change in difference.respelled for line in _change_lines(change)])
    add("not_analysed", list(difference.not_analysed))
    add("sheets", sheet_lines(difference, labels))
    if not difference.differs:
        sections.append([labels["diff_none"]])
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def sheet_lines(difference: Difference, labels: Labels) -> list[str]:
    return [
        labels[f"diff_sheets_{kind}"].format(sheets=_in_ranges(numbers))
        for kind, numbers in difference.sheets.items()
        if numbers
    ]


def _in_ranges(numbers: Sequence[int]) -> str:
    """17-22, 35"""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _plain(shown: Shown) -> str:
    return "".join(piece if isinstance(piece, str) else source_text(piece) for piece in shown)


def _title(change: Change | Move) -> str:
    return change.name + place_words(change, labels_of("en"))


def _step(title: str, old: Shown, new: Shown, shift: Shift | None) -> str:
    return f"{title}: {_plain(old)} → {_plain(new)}  {_plain(stated_shift(shift))}".rstrip()


def _change_lines(change: Change) -> Iterator[str]:
    title, old, new = _title(change), _plain(change.old), _plain(change.new)
    if title and not (old and new):
        yield f"{title}: {'added' if new else 'removed'}: {old or new}"
    elif title and change.kind != "formula" and len(old + new) < 70:
        yield _step(title, change.old, change.new, change.shift)
    else:
        yield from [f"{title}:"] if title else []
        indent = "  " if title else ""
        yield from (f"{indent}{sign} {text}" for sign, text in (("-", old), ("+", new)) if text)


def _cause(change: Change) -> str:
    label = labels_of("en")["diff_formula_of"] if change.kind == "formula" else "{name}"
    return label.format(name=_title(change))


def _because(causes: Causes) -> Iterator[str]:
    if causes.changes:
        more = f"; and {causes.more} more" if causes.more else ""
        yield f"  because of {'; '.join(map(_cause, causes.changes))}{more}"
    if causes.across:
        decisions = listed([*dict.fromkeys(map(_turn_name, causes.across))])
        yield f"  {labels_of('en')['diff_across'].format(decisions=decisions)}"


def listed(items: Sequence[str]) -> str:
    return "; ".join(items[:_MOST_LISTED]) + ("; …" if items[_MOST_LISTED:] else "")


def _turn_name(turn: Turn) -> str:
    return turn.subject + (f" (in {turn.within})" if turn.within else "")


def _turn_lines(turn: Turn, causes: Causes) -> Iterator[str]:
    labels = labels_of("en")
    title = f"{labels[f'diff_turn_{turn.kind}'].upper()}: {_turn_name(turn)}"
    yield _step(title + (f", {turn.run}" if turn.run else ""), *turn_values(turn, 6, labels), None)
    yield from _because(causes)


def turn_values(turn: Turn, digits: int, labels: Labels) -> tuple[Shown, Shown]:
    def shown(value: Scalar | str | bool) -> Shown:
        if isinstance(value, bool):
            return (labels["diff_holds" if value else "diff_holds_not"],)
        return (
            listed(value.split("; ")) if isinstance(value, str) else shown_value(value, digits),
        )

    return shown(turn.old), shown(turn.new)


def _move_lines(move: Move) -> Iterator[str]:
    yield _step(_title(move), *stated_values(move, 6, labels_of("en")), move.shift)
    yield from _because(move.causes)


def _check_name(check: CheckChange) -> str:
    statement = check.latest.statement
    if isinstance(statement, Check | Decision):
        return plain_text(statement.description) or source_text(statement.condition)
    return labels_of("en")["range_name"].format(symbol=statement.name)


def _check_lines(check: CheckChange) -> Iterator[str]:
    runs = f": {listed(check.runs)}" if check.runs else ""
    within = f" (in {check.within}{runs})" if check.within else ""
    yield f"{event_words(check, labels_of('en')).upper()}: {_check_name(check)}{within}"
    for when, verdict in (("was", check.old), ("now", check.new)):
        if verdict:
            ratio = utilisation_text(verdict, ".")
            notes = [source_text(stated(verdict)), outcome(verdict)]
            notes += [f"utilisation {ratio}"] if ratio else []
            notes += [f"{verdict.row_name} governs"] if verdict.row_name else []
            notes += [f"reason: {verdict.excuse}"] if verdict.excuse else []
            yield f"  {when} {'; '.join(notes)}"
    yield from _because(check.causes)


def as_data(difference: Difference) -> dict[str, Any]:
    places = {change: index for index, change in enumerate(difference.changes)}
    turns = list(difference.turns)

    def causes(found: Causes) -> dict[str, Any]:
        return {
            "because": list(dict.fromkeys(change.name for change in found.changes)),
            "changes": [places[change] for change in found.changes],
            "more_changes": found.more,
            **({"across": list(map(turns.index, found.across))} if found.across else {}),
        }

    decisions = [_turn(turn) | causes(found) for turn, found in difference.turns.items()]
    return {
        "differs": difference.differs,
        "doubts": [
            {"revision": side, "kind": kind, "about": about}
            for side, revision in (("old", difference.old), ("new", difference.new))
            for kind, about in revision.doubts
        ],
        **({"sheets": difference.sheets} if difference.sheets else {}),
        **({"decisions": decisions} if decisions else {}),
        "checks": [
            {
                "description": _check_name(check),
                "within": check.within,
                **({"runs": list(check.runs)} if check.runs else {}),
                "events": list(check.events),
                "old": _verdict(check.old),
                "new": _verdict(check.new),
                **causes(check.causes),
            }
            for check in difference.checks
        ],
        "changes": list(map(_change, difference.changes)),
        "results": [
            {
                "name": move.name,
                "description": move.description,
                "row": move.row,
                **({"row_name": move.row_name} if move.row_name else {}),
                "rows_moved": move.rows_moved or None,
                "old": _value(move.old),
                "new": _value(move.new),
                **_shift(move.shift),
                **causes(move.causes),
            }
            for move in difference.moves
        ],
        "respelled": list(map(_change, difference.respelled)),
        **({"not_analysed": list(difference.not_analysed)} if difference.not_analysed else {}),
    }


def _verdict(verdict: Verdict | None) -> dict[str, Any] | None:
    if verdict is None:
        return None
    return {
        "condition": source_text(stated(verdict)),
        "passed": verdict.passed,
        "accepted": verdict.accepted,
        "reason": verdict.excuse,
        "utilisation": verdict.utilisation,
        **({"row_name": verdict.row_name} if verdict.row_name else {}),
    }


def _turn(turn: Turn) -> dict[str, Any]:
    return {
        "kind": turn.kind,
        "name": turn.subject,
        "within": turn.within,
        "run": turn.run or None,
        "old": _value(turn.old),
        "new": _value(turn.new),
    }


def _change(change: Change) -> dict[str, Any]:
    return {
        "kind": change.kind,
        "name": change.name,
        "part": change.part,
        "row": change.row,
        **({"row_name": change.row_name} if change.row_name else {}),
        **({"branch": change.branch} if change.branch else {}),
        "old": _plain(change.old) or None,
        "new": _plain(change.new) or None,
        **_shift(change.shift),
    }


def _value(value: Scalar | str | bool | tuple[Scalar, ...]) -> dict[str, Any]:
    if isinstance(value, str | bool):
        return {"value": value, "unit": ""}
    if isinstance(value, tuple):
        return {"value": [row.shown for row in value], "unit": unit_source(value[0].unit)}
    return {"value": value.shown, "unit": unit_source(value.unit)}


def _shift(shift: Shift | None) -> dict[str, Any]:
    return {"by": shift and _value(shift.amount), "percent": shift and shift.percent}


def doubt_lines(difference: Difference, labels: Labels, *, with_folders: bool) -> Iterator[str]:
    for revision in (difference.old, difference.new):
        file = str(revision.path) if with_folders else revision.path.name
        for kind, about in revision.doubts:
            yield labels[f"diff_doubt_{kind}"].format(file=file, about=about)


def event_words(check: CheckChange, labels: Labels) -> str:
    return "; ".join(labels[f"diff_{event}"] for event in check.events)


def place_words(change: Change | Move, labels: Labels) -> str:
    """What follows the name: ", t, row 3"."""
    row = change.row_name or (change.row and labels["diff_row"].format(row=change.row))
    if isinstance(change, Move) and change.rows_moved > 1:
        label = labels["diff_furthest_named" if change.row_name else "diff_furthest"]
        row = label.format(row=change.row_name or change.row, count=change.rows_moved)
    part, branch = (change.part, change.branch) if isinstance(change, Change) else ("", "")
    return "".join(f", {words}" for words in (part, row, branch) if words)


def stated_values(move: Move, digits: int, labels: Labels) -> tuple[Shown, Shown]:
    """With enough digits to tell them apart, and the old one in the unit of the new."""
    old, new = move.old, move.new
    if isinstance(old, Scalar) and isinstance(new, Scalar) and move.shift:
        if old.unit != new.unit and old.kind is new.kind:
            old = Scalar(old.si, new.unit, new.kind)
        while digits < 15 and to_digits(old.shown, digits) == to_digits(new.shown, digits):
            digits += 1

    def shown(value: Scalar | str | tuple[Scalar, ...], names: Sequence[str]) -> Shown:
        if isinstance(value, tuple) and names:
            return (labels["diff_named_rows"].format(names=listed(names)),)
        if isinstance(value, tuple):
            return (labels["diff_rows"].format(count=len(value)),)
        return (String(value) if isinstance(value, str) else shown_value(value, digits),)

    return shown(old, move.names[0]), shown(new, move.names[1])


def stated_shift(shift: Shift | None) -> Shown:
    """+4 MPa (+33.3 %)"""
    if shift is None:
        return ()
    sign = "−" if shift.amount.si < 0 else "+"
    unit = shift.amount.unit
    amount = Number(to_digits(abs(shift.amount.shown), 4), unit if unit.factors else None)
    if shift.percent is None:
        return sign, amount
    return sign, amount, f" ({sign}", Number(to_digits(abs(shift.percent), 3)), "\u00a0%)"
