"""Numbers and anchors of sections, formulas, tables and figures, given before any text is set."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self, assert_never

from calcsheet.document.extent import is_printed
from calcsheet.document.model import Reference
from calcsheet.document.notation.arrays import is_tabled
from calcsheet.document.phrases import words_of
from calcsheet.document.steps import groups
from calcsheet.document.steps.groups import Show
from calcsheet.errors import Place
from calcsheet.evaluation.result import Evaluation
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import Calculation, Heading, Part, Statement, Words, flattened
from calcsheet.syntax.keys import Key

# ГОСТ Р 2.105, 6.3, and ДСТУ 3008 leave out the letters that are taken for others or for digits.
_LETTERS: dict[Language, str] = {
    "en": "ABCDEFGHJKLMNPQRSTUVWXYZ",
    "ru": "АБВГДЕЖИКЛМНПРСТУФХЦШЩЭЮЯ",
    "uk": "АБВГДЕЖИКЛМНПРСТУФХЦШЩЮЯ",
}
_MOST_INPUTS_IN_LINE = 2  # of a used sheet; more make a table
# The structural parts of ГОСТ 7.32 that an author writes.
_REPORT_PARTS = {
    *("введение", "заключение", "термины и определения", "список исполнителей"),
    *("вступ", "висновок", "висновки", "терміни та визначення", "список авторів"),
}


@frozen
class Section:
    depth: int
    number: str  # "2.1"; an appendix has its letter; empty if it has none
    anchor: str
    letter: str = ""  # of the appendix that it is, or is in


class Outline:
    """The sheet's parts in printed order. A skipped level of the sheet leaves no 1.0.1."""

    def __init__(
        self,
        parts: Sequence[Part],
        language: Language,
        summary: str,
        methods: str = "",
        *,
        is_report: bool,
    ) -> None:
        """`summary` and `methods` are headings, or empty. `is_report` is for ГОСТ 7.32."""
        self._is_report = is_report
        self._letters = iter(_LETTERS[language])
        self._sections: dict[int, Section] = {}  # by identity: two headings may be equal
        self._open: list[tuple[int, Section]] = []  # with the level in the sheet, by depth
        self._counts: dict[str, int] = {}  # by the number of the section above
        starts = (n for n, p in enumerate(parts) if isinstance(p, Heading) and p.kind == "appendix")
        first = next(starts, len(parts))
        self.body, self.appendices = list(parts[:first]), list(parts[first:])
        self.summary = self._insert_summary(summary) if summary else None
        self.methods = self._insert_summary(methods) if methods else None
        for part in flattened([*self.body, *self.appendices]):
            if isinstance(part, Heading):
                self.add(part)

    def of(self, heading: Heading) -> Section:
        return self._sections[id(heading)]

    def add(self, heading: Heading) -> Section:
        while self._open and (self._open[-1][0] >= heading.level or heading.kind == "appendix"):
            self._open.pop()
        above = self._open[-1][1] if self._open else Section(0, "", "")
        number, letter = "", above.letter
        if heading.kind == "appendix":
            number = letter = next(self._letters)
        elif heading.kind == "section" and (
            above.number if above.depth else not self._is_part(heading)
        ):
            count = self._counts[above.number] = self._counts.get(above.number, 0) + 1
            number = f"{above.number}.{count}".lstrip(".")
        anchor = f"section-{number.replace('.', '-')}"
        if letter or not number:  # Word and PDF readers want anchors in ASCII
            anchor = f"{'appendix' if letter else 'part'}-{len(self._sections) + 1}"
        section = self._sections[id(heading)] = Section(above.depth + 1, number, anchor, letter)
        self._open.append((heading.level, section))
        return section

    def _is_part(self, heading: Heading) -> bool:
        is_named = self._is_report and words_of(heading.content).casefold() in _REPORT_PARTS
        return heading.kind == "unnumbered" or is_named

    def _insert_summary(self, title: str) -> Heading:
        """It follows the last numbered section, so an unnumbered conclusion stays the last."""
        level, is_numbered, at = 7, False, len(self.body)
        for index, part in enumerate(self.body):
            if isinstance(part, Heading) and part.level <= level:
                level = part.level
                if not self._is_part(part):
                    is_numbered, at = True, len(self.body)
                elif is_numbered:
                    at = min(at, index)
        level = min((p.level for p in flattened(self.body) if isinstance(p, Heading)), default=1)
        after = self.body[at] if at < len(self.body) else None
        heading = Heading(
            after.level if isinstance(after, Heading) else level,
            (Words(title),),
            Place(""),
            kind="section" if is_numbered else "unnumbered",
        )
        self.body.insert(at, heading)
        return heading


@dataclass
class _Counts:
    by_section: bool
    prefix: str = ""  # "3." or "А."
    shown: Counter[tuple[str, str]] = field(default_factory=Counter)  # by kind and prefix
    given: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by kind
    figures: dict[bytes, Reference] = field(default_factory=dict)  # of used sheets, by content


class Numbering:
    """The numbers of one sheet, at one place in the document.

    Formulas and checks share one count; tables and figures have one each. A used sheet has a
    Numbering for each use, and they all draw on the counts of the document.
    """

    def __init__(self, evaluation: Evaluation, counts: _Counts, prefix: str, show: Show):
        self._evaluation = evaluation
        self._counts = counts
        self._prefix = prefix
        self._anchors = {s: f"{prefix}-{n}" for n, s in enumerate(evaluation.source.statements, 1)}
        self._numbers: dict[int, Reference] = {}  # by identity: two tables may be equal
        self._rows: dict[Statement, Reference] = {}
        self.tabled: set[Key] = set()  # vectors that a `results` fence shows
        self.show = show  # the most that any step prints
        self.named: dict[str, Reference] = {}  # what [#key] stands for
        self.used: dict[str, Numbering] = {}
        self.steps: list[Statement] = []  # of a used sheet: those that print below its inputs
        # Under `each`, by run: the numberings of those that print a branch of their own.
        self.other_paths: dict[int, Numbering] = {}
        self.figures: list[sheet.Image] = []  # of a used sheet: those that no earlier use printed
        self.inputs_table: Reference | None = None  # of a used sheet
        # Of a used sheet: inputs that may have no row there, so their links lead to the use.
        self.vectors: set[Statement] = set()
        self.summary_table: Reference | None = None  # of the document's sheet

    @classmethod
    def of_document(
        cls, evaluation: Evaluation, outline: Outline, quoted: str, has_summary_table: bool
    ) -> Self:
        """`quoted` is the label that puts the title of a section without a number in quotes."""
        counts = _Counts(evaluation.sheet.front.numbering == "section")
        numbering = cls(evaluation, counts, "step", "full")
        numbering._anchors |= dict.fromkeys(groups.left_out(evaluation), "")
        parts = list(flattened([*outline.body, *outline.appendices]))
        numbering.tabled = {
            k for p in parts if isinstance(p, sheet.ResultsTable) for k in p.columns
        }
        for part in parts:
            if isinstance(part, sheet.Heading):
                numbering.enter(section := outline.of(part))
                name = section.number or quoted.format(text=words_of(part.content))
                numbering._give(part, part.key, Reference(name, section.anchor))
                if part is outline.summary and has_summary_table:
                    numbering.summary_table = numbering.next_table()
            elif isinstance(part, sheet.Image | sheet.Plot):
                numbering._give(part, part.key, numbering._next("figure"))
            elif isinstance(part, sheet.ProseTable) and (part.caption or part.key):
                numbering._give(part, part.key, numbering.next_table())
            elif isinstance(part, sheet.ResultsTable):
                numbering._give(part, part.key, number := numbering.next_table())
                for key in filter(evaluation.values.vector, part.columns):
                    step = evaluation.sheet.definitions.get(str(key))
                    if isinstance(step, sheet.Formula):
                        numbering._rows.setdefault(step, number)
            elif isinstance(part, Calculation):
                if part.fence.caption and not numbering.of(part.fence):
                    numbering._numbers[id(part.fence)] = numbering.next_table()
                is_table = (part.fence.layout or evaluation.sheet.front.layout) == "table"
                are_given = all(map(sheet.is_given, part.statements))
                has_steps = bool(part.fence.caption) or not are_given
                numbering._number_statements(part.statements, in_rows=is_table and has_steps)
        return numbering

    def enter(self, section: Section) -> None:
        """An appendix always numbers on its own; a section, if the sheet numbers by section."""
        if section.depth == 1:
            is_own = section.letter or (self._counts.by_section and section.number)
            self._counts.prefix = f"{section.number}." if is_own else ""

    def anchor(self, statement: Statement) -> str:
        return self._anchors[statement]

    def of(self, item: Statement | Part | sheet.Fence) -> Reference | None:
        """An input has the number of its table. A lone input has none, nor what is not printed."""
        return self._numbers.get(id(item))

    def rows_of(self, formula: Statement) -> Reference:
        """The table with all the rows of a formula on vectors, or with a looked-up value."""
        return self._rows[formula]

    def table_of(self, definition: Statement) -> Reference | None:
        """The table that shows a data table, a part of one, a row, or the runs of a use."""
        return self._rows.get(definition) or self.of(definition)

    def inside(self, key: str, evaluation: Evaluation, run: int | None = None) -> Numbering:
        """That of a used sheet. One that only a run other than the governing one uses has none."""
        if key not in self.used:
            self._leave_out(key, self.anchor(evaluation.sheet.definitions[key]), evaluation)
        paths = self.used[key].other_paths
        if run is None or not paths or run == evaluation.runs[key].governing:
            return self.used[key]
        return paths.get(run) or [*paths.values()][-1]  # the last knows every number

    def next_table(self) -> Reference:
        """For a table that comes after all those of the sheet."""
        return self._next("table")

    def count(self, kind: str) -> int:
        """How many tables, or figures, of the whole document have a number."""
        return len(self._counts.given[kind])

    def _are_lines(self, inputs: groups.Inputs, in_rows: bool) -> bool:
        """One input needs no table. Nor do two in mid-calculation, nor any in a table of steps."""
        given = inputs.statements
        if any(statement.key in self._evaluation.sheet.mentioned for statement in given):
            return len(given) == 1  # the text may cite their table
        has_begun = bool(self.count("formula") or self.count("table"))
        return in_rows or len(given) <= (2 if has_begun else 1)

    def _number_statements(self, statements: Iterable[Statement], in_rows: bool = False) -> None:
        for run in groups.runs(statements, self._evaluation):
            match run:
                case groups.Inputs() if self._are_lines(run, in_rows):
                    pass
                case groups.Inputs():
                    number = self.next_table()
                    for statement in run.statements:
                        self._numbers[id(statement)] = number
                        # A section or a figure may have the name of an input, and [#key] is theirs.
                        self.named.setdefault(statement.key, number)
                case groups.Vectors():
                    if left := [s for s in run.statements if s.key not in self.tabled]:
                        self._rows |= dict.fromkeys(left, self.next_table())
                    for formula in run.statements:
                        self._number_step(formula, formula.key)
                case groups.Lookups():
                    number = self.next_table()
                    for formula in run.statements:
                        self._rows[formula] = self.named[formula.key] = number
                case groups.Picked(formula):
                    if self._evaluation.steps[formula.key].selection:
                        self._give(formula, formula.key, self.next_table())
                    if run.columns:
                        self._rows[formula] = self.next_table()
                        self.named.setdefault(formula.key, self._rows[formula])
                case sheet.Decision():
                    pass
                case sheet.DataTable() if not is_printed(run, self._evaluation):
                    pass
                case sheet.DataTable():
                    self._give(run, run.key, self.next_table())
                    self._anchors[run] = self.named[run.key].anchor
                case sheet.Use():
                    self._number_use(run)
                case sheet.Formula() | sheet.Function() | sheet.Check():
                    self._number_step(run, "" if isinstance(run, sheet.Check) else run.key)
                    array = self._evaluation.values.array(getattr(run, "key", ""))
                    if array and is_tabled(array):
                        self._rows[run] = self.next_table()
                case _:
                    assert_never(run)

    def _number_step(self, step: Statement, key: str) -> None:
        self._give(step, key, Reference(f"({self._next('formula').text})", self.anchor(step)))

    def _number_use(self, use: sheet.Use) -> None:
        evaluation, anchor = self._evaluation.uses[use.key], self.anchor(use)
        show = groups.least(self.show, use.options.show)
        if use.options.each and use.options.show == "full":
            show = groups.least(show, "formula")
        used = self.used[use.key] = Numbering(evaluation, self._counts, anchor, show)
        wanted = groups.columns_read(self._evaluation).get(use.key, ())
        used.steps = groups.steps_in_place(evaluation, show, wanted)
        given = list(filter(sheet.is_settable, evaluation.sheet.statements))
        tabled = given if len(given) > _MOST_INPUTS_IN_LINE else []
        hidden = set(evaluation.source.statements).difference(tabled, used.steps)
        used.vectors = {each for each in given if evaluation.values.vector(each.key)}
        used._anchors |= dict.fromkeys(hidden | used.vectors, anchor)
        used._number_figures()
        if tabled:
            used.inputs_table = self.next_table()
        formulas = self._counts.given["formula"]
        first = len(formulas)
        used._number_statements(used.steps)
        for key in evaluation.uses.keys() - used.used.keys():
            used._leave_out(key, anchor, evaluation)
        if use.options.each:
            last, every = used, self._evaluation.runs[use.key]
            for run, steps in groups.other_paths(every, show, wanted).items():
                last = used.other_paths[run] = last._continued(every.evaluations[run], steps, run)
            self._rows[use] = self.next_table()
        if first < len(formulas):
            ends = dict.fromkeys([formulas[first], formulas[-1]])
            self._give(use, use.key, Reference("–".join(f"({n})" for n in ends), anchor))

    def _number_figures(self) -> None:
        known = self._counts.figures
        for part in flattened(self._evaluation.sheet.parts):
            if isinstance(part, sheet.Image):
                # A figure that quotes values is another figure at each use.
                quotes = part.quotes or any(isinstance(s, sheet.ValueMark) for s in part.caption)
                if quotes or part.content not in known:
                    known[part.content] = self._next("figure")
                    self.figures.append(part)
                self._give(part, part.key, known[part.content])

    def _continued(self, evaluation: Evaluation, steps: list[Statement], run: int) -> Numbering:
        """For another run of the same sheet, which prints these steps and cites the rest."""
        other = Numbering(evaluation, self._counts, f"{self._prefix}-run{run + 1}", self.show)
        other._anchors = self._anchors | {step: other._anchors[step] for step in steps}
        other._numbers, other._rows = dict(self._numbers), dict(self._rows)
        other.named, other.used, other.steps = dict(self.named), dict(self.used), steps
        other._number_statements(steps)
        return other

    def _leave_out(self, key: str, anchor: str, user: Evaluation) -> None:
        """A use that does not print still has its checks in the summary."""
        evaluation = user.uses[key]
        used = self.used[key] = Numbering(evaluation, self._counts, anchor, "result")
        used._anchors = dict.fromkeys(evaluation.source.statements, anchor)
        for inner in evaluation.uses:
            used._leave_out(inner, anchor, evaluation)

    def _next(self, kind: str) -> Reference:
        counts = self._counts
        counts.shown[kind, counts.prefix] += 1
        given = counts.given[kind]
        given.append(f"{counts.prefix}{counts.shown[kind, counts.prefix]}")
        return Reference(given[-1], f"{kind}-{len(given)}")

    def _give(self, item: Statement | Part, key: str, number: Reference) -> None:
        self._numbers[id(item)] = number
        self.named[key] = number
