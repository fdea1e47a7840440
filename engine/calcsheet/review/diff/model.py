"""Two revisions of a sheet and their difference, in no language and no format."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Literal

from calcsheet.analysis import gate
from calcsheet.evaluation.result import Evaluation, Verdict
from calcsheet.evaluation.statements.uses import arguments_of
from calcsheet.evaluation.value import RowSet, Scalar, Value
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.review.diff.branches import Branches
from calcsheet.review.diff.meaning import Shift
from calcsheet.sheet.model import Check, DataTable, Decision, Statement, Use
from calcsheet.syntax.keys import Key
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Expr
from calcsheet.templating.template import Template

# In the order of the report.
ChangeKind = Literal["input", "formula", "branch", "table", "use", "image", "front", "text"]
TurnKind = Literal["choice", "branch", "row", "governing"]
# The gravest first.
Event = Literal[
    "fails",
    "removed",
    "loosened",
    "accepted",
    "limit",
    "passes",
    "rewritten",
    "unaccepted",
    "added",
    "lapses",
    "applies",
]
Shown = tuple[str | Expr, ...]  # empty for what is not in that revision


def stated_if(piece: str | Expr | None) -> Shown:
    return (piece,) if piece else ()


@frozen
class Revision:
    path: Path
    evaluation: Evaluation
    template: Template
    language: Language
    # Of a PDF: its files are not those of its manifest, or its results not those of its sources.
    doubts: tuple[tuple[Literal["hashes", "results"], str], ...] = ()  # each with what it is about
    pdf: bytes = field(default=b"", repr=False)


@frozen
class Change:
    """One edit by the author. It is equal in all runs of a used sheet."""

    kind: ChangeKind
    name: str  # with the uses that lead to it: wall.p
    old: Shown
    new: Shown
    part: str = ""  # an option, a column or an argument
    row: int | None = None  # of a table, from 1; in the new revision, if it is there
    shift: Shift | None = field(default=None, compare=False)
    description: str = ""
    row_name: str = ""
    branch: str = ""  # the one in which it stands: `if a < b`


@frozen
class Turn:
    """A decision that came out otherwise. Two branches on one condition are one decision."""

    kind: TurnKind
    statement: Statement = field(compare=False)  # of the new revision
    within: str  # the uses that lead to it
    run: str  # under `each`
    old: Scalar | str | bool  # for a branch, whether its condition holds
    new: Scalar | str | bool
    subject: str = field(init=False)  # the name, or the condition

    def __post_init__(self) -> None:
        own = self.statement
        text = source_text(own.condition) if isinstance(own, Check | Decision) else own.name
        object.__setattr__(self, "subject", text)


@frozen
class Causes:
    changes: tuple[Change, ...] = ()
    more: int = 0  # how many are left unnamed
    across: tuple[Turn, ...] = ()  # the decisions on the way, at which the value may have jumped


@frozen
class Move:
    """A result that is not what it was. Of a vector of one length, the row that went furthest."""

    name: str
    description: str
    old: Scalar | str | tuple[Scalar, ...]
    new: Scalar | str | tuple[Scalar, ...]
    shift: Shift | None
    causes: Causes
    row: int | None = None
    rows_moved: int = 0
    row_name: str = ""
    names: tuple[Sequence[str], Sequence[str]] = ((), ())  # of the old and the new rows


@frozen
class CheckChange:
    events: tuple[Event, ...]
    within: str  # the uses that lead to it
    old: Verdict | None
    new: Verdict | None
    causes: Causes = Causes()
    runs: tuple[str, ...] = ()  # under `each`, those that it concerns; the verdicts are the worst's

    @property
    def latest(self) -> Verdict:
        verdict = self.new or self.old
        assert verdict
        return verdict


@frozen
class Difference:
    old: Revision
    new: Revision
    checks: tuple[CheckChange, ...]
    changes: tuple[Change, ...]
    moves: tuple[Move, ...]
    respelled: tuple[Change, ...]  # the same value in another unit: noted, and no difference
    not_analysed: tuple[str, ...]  # the names of those that may have changed
    turns: Mapping[Turn, Causes]
    sheets: Mapping[str, Sequence[int]]  # of two PDFs: those replaced, added and cancelled

    @property
    def differs(self) -> bool:
        """What cannot be shown to be the same counts: a PDF in doubt, a value not analysed."""
        unknown = self.old.doubts or self.new.doubts or self.not_analysed
        return bool(self.turns or self.checks or self.changes or self.moves or unknown)


class Side:
    """One revision of one sheet."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self.sheet = evaluation.sheet
        formulas = {key: step.formula for key, step in evaluation.steps.items()}
        self.definitions = {**self.sheet.definitions, **evaluation.inputs, **formulas}

    def held(self, key: Key) -> Value | None:
        value = self.evaluation.values.get(key)
        return None if isinstance(self.definitions.get(str(key)), DataTable) else value


class Pair:
    """One sheet in both revisions: the top one, or one use or run that both have."""

    def __init__(
        self,
        old: Evaluation,
        new: Evaluation,
        caller: tuple[Pair, str] | None = None,
        runs: tuple[int, int] | None = None,
    ) -> None:
        """`runs` are its places among the old and the new runs of `each`."""
        self.old, self.new, self.caller, self.runs = Side(old), Side(new), caller, runs
        self.prefix = ""  # wall.inner.
        self.path = ""  # the same with the numbers of runs, so that no two pairs share it
        self.run = ""  # its name
        self.not_analysed = gate.not_analysed(old) | gate.not_analysed(new)
        if caller:
            outer, key = caller
            if key in outer.not_analysed:
                self.not_analysed = frozenset({*old.sheet.definitions, *new.sheet.definitions})
            self.prefix = f"{outer.prefix}{outer.new.definitions[key].name}."
            self.path = f"{outer.path}{key}#{runs}."
            own = outer.new.evaluation.runs[key].rows.label(runs[1]) if runs else ""
            self.run = ", ".join(filter(None, (outer.run, own)))
        self.within = self.prefix.rstrip(".")
        self.branches: Branches = _branches(old.source, new.source)
        self.used: dict[str, Pair] = {}
        self.each: dict[str, list[Pair]] = {}  # the runs that have the same name in both
        for key in new.uses:
            if key not in old.uses or self.is_switched(key):
                continue
            if key in old.runs and key in new.runs:
                was, now = old.runs[key], new.runs[key]
                places = {was.rows.label(n): n for n in range(was.rows.count)}
                self.each[key] = [
                    Pair(was.evaluations[at], run, (self, key), (at, n))
                    for n, run in enumerate(now.evaluations)
                    if (at := places.get(now.rows.label(n))) is not None
                ]
            elif key not in old.runs and key not in new.runs:
                self.used[key] = Pair(old.uses[key], new.uses[key], (self, key))

    def inside(self, key: str) -> list[Pair]:
        return [self.used[key]] if key in self.used else self.each.get(key, [])

    def all(self) -> Iterator[Pair]:
        yield self
        for key in self.new.evaluation.uses:
            for pair in self.inside(key):
                yield from pair.all()

    def is_analysed(self, *verdicts: Verdict) -> bool:
        return not any(gate.depends_on(verdict, self.not_analysed) for verdict in verdicts)

    def is_switched(self, key: str) -> bool:
        """Whether a name now has its value from another branch, or had it from none."""
        old, new = self.old.sheet.definitions.get(key), self.new.sheet.definitions.get(key)
        if new is None or not (new.guards or (old and old.guards)):
            return False
        return old is None or self.branches.partners.get(new) is not old

    @cached_property
    def arguments(self) -> tuple[Mapping[str, Expr], Mapping[str, Expr]]:
        """What the old and the new caller put in place of the inputs."""
        if not self.caller:
            return {}, {}
        outer, key = self.caller
        old, new = (
            dict(arguments_of(use, side.evaluation.values))
            for side in (outer.old, outer.new)
            if isinstance(use := side.definitions[key], Use)
        )
        return old, new

    def positions(self, side: int) -> Mapping[RowSet, int]:
        """The rows at which the old (0) or the new (1) caller holds its tables for this run."""
        if not (self.caller and self.runs):
            return {}
        outer, key = self.caller
        return (outer.old, outer.new)[side].evaluation.runs[key].positions[self.runs[side]]


_branches = lru_cache(maxsize=32)(Branches)  # all runs have the same sheets


def aligned(old: Sequence[str], new: Sequence[str]) -> Iterator[tuple[int | None, int | None]]:
    """The places of like or corresponding items. None stands beside one added or removed."""
    for _, start, end, first, last in SequenceMatcher(None, old, new).get_opcodes():
        yield from zip_longest(range(start, end), range(first, last))
