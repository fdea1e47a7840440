"""The difference as a file: JSON, or a document in the language and template of the new sheet."""

import os
from collections.abc import Iterable, Iterator
from itertools import groupby, starmap
from pathlib import Path

from calcsheet.document import model as doc
from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Inlines
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import row
from calcsheet.document.notation.numbers import number_inline
from calcsheet.document.phrases import DASH, Piece, capitalised, joined, phrase
from calcsheet.document.plain import plain_text
from calcsheet.document.steps.verdicts import outcome_words, utilisation_text
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.result import Verdict
from calcsheet.publish import Publication, check_target, format_of, write_document
from calcsheet.review.diff import plain
from calcsheet.review.diff.checks import stated
from calcsheet.review.diff.model import Causes, Change, CheckChange, Difference, Move, Shown, Turn
from calcsheet.review.diff.symbols import Symbols
from calcsheet.sheet.model import Alignment, Check, Decision, LineBreak, Statement, Words
from calcsheet.syntax.names import name_key
from calcsheet.syntax.tree import Call, Name, Number, String
from calcsheet.writers.results import write_json

_LEFT: Alignment = "left"


def render(difference: Difference, target: Path) -> bytes:
    """In the format of the target's extension."""
    format = format_of(target, ("pdf", "html", "docx", "json"))
    for revision in (difference.old, difference.new):
        if os.path.realpath(revision.path) == os.path.realpath(target):
            raise CalcsheetError(f"{target}: is one of the two revisions: choose another name")
        check_target(target, revision.evaluation.sheet)
    if format == "json":
        return write_json(plain.as_data(difference))
    return write_document(compose_difference(difference), difference.new.template, format)


def compose_difference(difference: Difference) -> doc.Document:
    new = difference.new
    publication = Publication(new.evaluation, new.template, new.language)
    context = publication.context()
    title = context.labels["diff_title"].format(title=context.title)
    earlier = Publication(difference.old.evaluation, new.template, new.language).context()
    report = _Report(difference, context, Symbols((context, earlier)))
    return publication.companion(title, report.blocks())


class _Report:
    def __init__(self, difference: Difference, context: Context, symbols: Symbols) -> None:
        self._difference, self._context = difference, context
        self._labels, self._say = context.labels, context.say
        self._symbols = symbols
        self._sections = self._tables = 0
        self._caption: Inlines = ()

    def blocks(self) -> Iterator[Block]:
        difference = self._difference
        for doubt in plain.doubt_lines(difference, self._labels, with_folders=False):
            yield doc.Paragraph((Words(doubt, bold=True),), "alert")
        names: dict[str, Piece] = {}
        for side, revision in (("old", difference.old), ("new", difference.new)):
            number = revision.evaluation.sheet.front.revision
            aside = self._say("diff_revision", revision=number) if number else ()
            names[side] = joined(" ", [revision.path.name, aside])
        verdict = () if difference.differs else self._say("diff_none")
        yield doc.Paragraph(joined(" ", [self._say("diff_compared", **names), verdict]))
        if difference.turns:
            yield self._heading("decisions")
            yield from self._table(
                "decision old new cause", starmap(self._turn, difference.turns.items())
            )
        if difference.checks:
            yield self._heading("checks")
            yield from self._table("check old new cause", map(self._check, difference.checks))
        for kind, group in groupby(difference.changes, key=lambda change: change.kind):
            yield self._heading(kind)
            changes = list(group)
            if kind == "formula":
                yield from map(self._formula, changes)
            else:
                yield from self._changes(changes)
        if difference.moves:
            yield self._heading("results")
            yield from self._table("what old new by cause", map(self._move, difference.moves))
        if difference.respelled:
            yield self._heading("respelled")
            yield from self._changes(list(difference.respelled))
        if difference.not_analysed:
            yield self._heading("not_analysed")
            yield doc.Paragraph(joined("; ", map(self._symbols.named, difference.not_analysed)))
        if lines := plain.sheet_lines(difference, self._labels):
            yield self._heading("sheets")
            yield from (doc.Paragraph(phrase(line, ".")) for line in lines)

    def _heading(self, name: str) -> doc.Heading:
        self._sections += 1
        self._caption = self._say(f"diff_heading_{name}")
        return doc.Heading(1, str(self._sections), self._caption, name)

    def _table(self, columns: str, rows: Iterable[Iterable[Inlines]]) -> list[Block]:
        """Numbered, with the heading of its section for a caption."""
        self._tables += 1
        number = doc.Reference(str(self._tables), f"table-{self._tables}")
        head = [(self._say(f"diff_column_{name}"), _LEFT) for name in columns.split()]
        body = (doc.TableRow(tuple(cell or phrase(DASH) for cell in cells)) for cells in rows)
        return [
            doc.Paragraph(self._say("diff_lead", number=number), "lead"),
            self._context.table(head, body, caption=self._caption, number=number),
        ]

    def _changes(self, changes: list[Change]) -> list[Block]:
        homes = [self._symbols.owner_of(change.name)[0] for change in changes]
        pairs = list(zip(changes, homes, strict=True))
        columns = {
            "what": [self._named(change) for change in changes],
            "old": [self._shown(change.old, home.older_first()) for change, home in pairs],
            "new": [self._shown(change.new, home) for change, home in pairs],
            "by": [self._shown(plain.stated_shift(change.shift)) for change in changes],
        }
        if not any(change.name for change in changes):
            del columns["what"]
        if not any(change.shift for change in changes):
            del columns["by"]
        return self._table(" ".join(columns), zip(*columns.values(), strict=True))

    def _shown(self, shown: Shown, symbols: Symbols | None = None) -> Inlines:
        pieces: list[Piece] = []
        for piece in shown:
            if isinstance(piece, Number):
                pieces.append(number_inline(piece, self._context.language))
            elif isinstance(piece, String):
                pieces.append(self._say("quoted", text=piece.text))
            elif isinstance(piece, str):
                pieces.append(piece)
            else:
                pieces.append(InlineMath((symbols or self._symbols).notation.math(piece)))
        return phrase(*pieces)

    def _title(self, change: Change | Move) -> Inlines:
        is_key = isinstance(change, Change) and change.kind in ("front", "image")
        name = change.name if is_key else self._symbols.named(change.name)
        return phrase(name, plain.place_words(change, self._labels))

    def _named(self, change: Change | Move) -> Inlines:
        meaning = self._symbols.meaning(change.name) if change.description else ()
        return joined(f" {DASH} ", [self._title(change), meaning])

    def _causes(self, causes: Causes) -> Inlines:
        more = self._say("diff_more", count=str(causes.more)) if causes.more else ()
        names = (
            self._say("diff_formula_of", name=self._title(c))
            if c.kind == "formula"
            else self._title(c)
            for c in causes.changes
        )
        subjects = dict.fromkeys(map(self._subject, causes.across))
        across = self._say("diff_across", decisions=joined("; ", subjects)) if subjects else ()
        return _lines(joined("; ", [*names, more]), across)

    def _subject(self, turn: Turn) -> Inlines:
        statement, symbols = turn.statement, self._symbols.inside(turn.within)
        if isinstance(statement, Check | Decision):
            name = self._shown((statement.condition,), symbols)
        else:
            name = phrase(InlineMath(symbols.look(statement.key)))
        return joined(", ", [name, symbols.aside])

    def _turn(self, turn: Turn, causes: Causes) -> tuple[Inlines, ...]:
        kind = capitalised((Words(self._labels[f"diff_turn_{turn.kind}"], bold=True),))
        name = joined(", ", [self._subject(turn), turn.run])
        title = _lines(kind, name, self._description(turn.statement))
        values = plain.turn_values(turn, self._context.sheet.front.digits, self._labels)
        return title, *map(self._shown, values), self._causes(causes)

    def _description(self, statement: Statement) -> Inlines:
        return phrase(plain_text(statement.description_in(self._context.language)))

    def _formula(self, change: Change) -> doc.Step:
        blocks: list[Block] = [doc.Paragraph(self._named(change), "lead")]
        home, name = self._symbols.owner_of(change.name)
        sides = (("old", change.old, home.older_first()), ("new", change.new, home))
        for when, shown, symbols in sides:
            label = self._say(f"diff_column_{when}")
            if not shown or isinstance(formula := shown[-1], str):
                blocks.append(doc.Paragraph(phrase(label, ": ", self._shown(shown) or DASH)))
                continue
            math = symbols.notation.math(formula)
            if not change.part:
                head = symbols.look(name_key(name))
                if parameters := [piece for piece in shown[:-1] if isinstance(piece, Name)]:
                    head = symbols.notation.math(Call(name_key(name), tuple(parameters)))
                math = row(head, EQUALS, math)
            blocks += [doc.Paragraph(phrase(label, ":"), "lead"), doc.Equation(math)]
        return doc.Step(tuple(blocks), "")

    def _move(self, move: Move) -> tuple[Inlines, ...]:
        values = plain.stated_values(move, self._context.sheet.front.digits, self._labels)
        cells = map(self._shown, (*values, plain.stated_shift(move.shift)))
        return self._named(move), *cells, self._causes(move.causes)

    def _check(self, check: CheckChange) -> tuple[Inlines, ...]:
        statement, symbols = check.latest.statement, self._symbols.inside(check.within)
        if isinstance(statement, Check | Decision):
            name = self._description(statement)
        else:
            name = self._say("range_name", symbol=InlineMath(symbols.look(statement.key)))
        name = joined(", ", [name, symbols.aside])
        events = capitalised((Words(plain.event_words(check, self._labels), bold=True),))
        was = self._verdict(check.old, symbols.older_first())
        cells = was, self._verdict(check.new, symbols), self._causes(check.causes)
        return _lines(events, joined(": ", [name, plain.listed(check.runs)])), *cells

    def _verdict(self, verdict: Verdict | None, symbols: Symbols) -> Inlines:
        if verdict is None:
            return ()
        ratio = utilisation_text(verdict, self._labels["decimal_mark"])
        return _lines(
            self._shown((stated(verdict),), symbols),
            (outcome_words(self._context, verdict),),
            self._say("diff_utilisation", ratio=ratio) if ratio else (),
            self._say("diff_governs", row=verdict.row_name) if verdict.row_name else (),
            self._say("diff_reason", reason=verdict.excuse) if verdict.excuse else (),
        )


def _lines(*lines: Inlines) -> Inlines:
    return phrase(*[piece for line in lines if line for piece in (LineBreak(), line)][1:])
