"""What the parts of one document share: its symbols, numbers, citations and prose marks."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, assert_never

from calcsheet.analysis.displays import quoted_keys
from calcsheet.analysis.uncertainty import Uncertainties, propagate
from calcsheet.document import methods, phrases
from calcsheet.document import model as doc
from calcsheet.document.labels import labels_of
from calcsheet.document.model import Inlines, Reference
from calcsheet.document.notation import precision
from calcsheet.document.notation.arrays import ShownArray, shown_array
from calcsheet.document.notation.expressions import MathPrinter, equalities
from calcsheet.document.notation.math import Math, Symbol
from calcsheet.document.notation.numbers import Cell, cells_inline, number_inline, unit_inline
from calcsheet.document.notation.symbols import member_look, member_looks, own_look, symbol_math
from calcsheet.document.numbering import Numbering, Outline
from calcsheet.document.phrases import NO_BREAK_SPACE, Piece, joined, phrase
from calcsheet.document.steps import ranges
from calcsheet.document.steps.groups import Show, least
from calcsheet.document.substitution import substitute, substitute_finer
from calcsheet.document.substitution.complex_numbers import substitute_complex
from calcsheet.document.substitution.operands import Mode
from calcsheet.document.ties import authored, judged, valued
from calcsheet.errors import error_at
from calcsheet.evaluation.result import Evaluation, Verdict
from calcsheet.evaluation.value import Array, Procedure, Row, Scalar, Table, Text, Vector
from calcsheet.language import Language
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import Span, Spans, Statement, Words
from calcsheet.syntax.keys import Element, Key, Within, definition_of, parse_key, split, whole
from calcsheet.syntax.marks import Mark
from calcsheet.syntax.tree import Expr, Number, String, key_of, ungrouped
from calcsheet.units import Unit, unit_text

MOST_QUOTED_ROWS = 50_000  # of the vectors that one sheet's {{ }} marks print
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Context:
    """There is one for the document's own sheet, and one for each `use` of another sheet."""

    def __init__(
        self,
        evaluation: Evaluation,
        style: doc.Style,
        language: Language,
        caller: tuple[Context, str] | None = None,  # with the key of its `use`
        labels: Mapping[str, str] | None = None,  # a template's own words
        run: int | None = None,  # under `each`, which one
    ) -> None:
        self.evaluation = evaluation
        self.sheet = evaluation.sheet
        self.digits = self.sheet.front.digits
        self.layout = style
        # The wording and punctuation. A report follows ГОСТ 7.32, except in English.
        self.is_gost_report = style == "report" and language != "en"
        self.style: doc.Style = "gost" if style == "gost" or self.is_gost_report else "iso"
        self.has_side_columns = style == "iso"
        self.language = language
        self.labels = {**labels_of(language), **labels} if labels else labels_of(language)
        self.separator = self.labels["argument_separator"]  # of values, which may have commas
        self.notation = MathPrinter(
            language, self.symbol, self.column_look, self.labels, self._unit, tie_name=self.tie_name
        )
        self.mode: Mode = self.sheet.front.substitution or (
            "units" if style == "iso" else "numbers"
        )
        self.outer: Context | None = caller[0] if caller else None
        self._use_key = caller[1] if caller else ""
        self.run = run
        self.citations: dict[str, Reference] = {}  # by their text, in order of first mention
        self.path = ""  # the names of the uses that lead here: wall.inner
        self._runs = ""  # which run of each `each` among them: [2]
        self.said: set[str] = set()  # the labels of the notes that a document has only once
        if caller:
            outer, key = caller
            self.mode, self.citations, self.said = outer.mode, outer.citations, outer.said
            self.path = f"{outer.path}.{outer.sheet.definitions[key].name}".lstrip(".")
            self._runs = outer._runs + ("" if run is None else f"[{run}]")
            self.uncertainties: Uncertainties = outer.uncertainties.inside(key, run)
        else:
            self.uncertainties = propagate(evaluation)
        # A function's range is judged at each call, so a statement may have several verdicts.
        self.verdicts: dict[Statement, list[Verdict]] = defaultdict(list)
        for verdict in evaluation.verdicts:
            self.verdicts[verdict.statement].append(verdict)
        self.first_readers: dict[Key, Statement] = {}  # of the values that are hidden
        self.in_short_layout = False  # whether the steps now being composed will be rearranged
        self._quoted_rows = 0
        self._symbols: dict[Key, Math] = {}
        self._shown: dict[Key, Number] = {}
        self.runs: dict[str, list[Context]] = {
            key: [
                Context(each, style, language, (self, key), labels, n)
                for n, each in enumerate(runs.evaluations)
            ]
            for key, runs in evaluation.runs.items()
        }
        self.used: dict[str, Context] = {
            key: self.runs[key][evaluation.runs[key].governing]
            if key in self.runs
            else Context(used, style, language, (self, key), labels)
            for key, used in evaluation.uses.items()
        }

    @cached_property
    def outline(self) -> Outline:
        if self.outer:
            return self.outer.outline
        has_summary = self.sheet.front.summary != "none" and bool(self.listed_verdicts)
        summary = self.labels["summary_heading"] if has_summary else ""
        has_notes = any(map(methods.is_qualified, methods.sheets_of(self.evaluation)))
        notes = self.labels["methods_heading"] if has_notes else ""
        parts, is_report = self.sheet.parts, self.is_gost_report
        return Outline(parts, self.language, summary, notes, is_report=is_report)

    @cached_property
    def numbering(self) -> Numbering:
        if self.outer:
            return self.outer.numbering.inside(self._use_key, self.outer.evaluation, self.run)
        quoted, has_rows = self.labels["quoted"], bool(self.tabled_verdicts())
        return Numbering.of_document(self.evaluation, self.outline, quoted, has_rows)

    @property
    def title(self) -> str:
        name = self.sheet.path.name.removesuffix(".md").removesuffix(".calc")
        return methods.title_of(self.sheet, self.language) or name or self.labels["untitled"]

    @cached_property
    def numerals(self) -> methods.Numerals:
        return methods.numerals(self.sheet, self.language)

    @property
    def use_name(self) -> Inlines:
        """What the page calls this use of a sheet: its description, or else the sheet's title."""
        if self.outer is None:
            return ()
        outer, key = self.outer, self._use_key
        words = outer.heading(outer.sheet.definitions[key])
        name = words or phrase(methods.title_of(self.sheet, self.language))
        numeral = outer.numerals.of[key] if key in outer.numerals.printed else ""
        name = name or self.say("use_untitled")
        return self.say("use_numbered", name=name, numeral=numeral) if numeral else name

    @property
    def use_aside(self) -> Inlines:
        """Which use a check or a value belongs to, from the outermost in; nothing at the top."""
        if self.outer is None:
            return ()
        return joined(", ", [self.outer.use_aside, self.say("quoted", text=self.use_name)])

    @property
    def breaks_sections(self) -> bool:
        """ГОСТ 7.32 starts each section on a new page; a report without contents is a short one."""
        front = self.sheet.front
        if front.section_breaks is None:
            return self.is_gost_report and front.contents
        return front.section_breaks

    def say(self, label: str, **fields: Piece) -> Inlines:
        return phrases.filled(self.labels[label], **fields)

    def note(self, label: str, **fields: Piece) -> doc.Paragraph:
        return doc.Paragraph(self.say(label, **fields), "note")

    def table_lead(self, label: str, number: Reference | None) -> list[doc.Block]:
        """ГОСТ Р 2.105 wants every table cited in the text."""
        if number and self.style == "gost":
            return [doc.Paragraph(self.say(label, number=number), "lead")]
        return []

    def listed(self, values: Iterable[Piece]) -> Inlines:
        return joined(self.separator + " ", values)

    def table(
        self,
        columns: Sequence[tuple[Inlines, sheet.Alignment]],
        rows: Iterable[doc.TableRow],
        role: doc.TableRole = "prose",
        caption: Inlines = (),
        number: Reference | None = None,
    ) -> doc.Table:
        """Each column is its head and its alignment. A number gives the label and the anchor."""
        head = tuple(name for name, _ in columns)
        alignments = tuple(alignment for _, alignment in columns)
        label = continued = anchor = ""
        if number:
            label, anchor = self.labels["table_label"].format(number=number.text), number.anchor
            continued = self.labels["table_continued"].format(number=number.text)
        return doc.Table(label, caption, head, tuple(rows), alignments, anchor, role, continued)

    def columns(self, **alignments: sheet.Alignment) -> list[tuple[Inlines, sheet.Alignment]]:
        """Columns for `table`, by the labels of their heads."""
        return [(self.say(label), alignment) for label, alignment in alignments.items()]

    def show(self, statement: Statement) -> Show:
        """A use that prints less still prints in full a step whose condition is not met."""
        if all(verdict.passed for verdict in self.verdicts[statement]):
            return least(self.numbering.show, statement.options.show)
        return least("full", statement.options.show)

    def all_verdicts(self) -> Iterator[tuple[Context, Verdict]]:
        """In printed order, each with the context of its sheet."""
        for statement in self.sheet.statements:
            if isinstance(statement, sheet.Use) and statement.key in self.runs:
                homes, runs = self.homes_of_verdicts(statement.key), self.evaluation.runs
                yield from ((homes[id(v)], v) for _, v in runs[statement.key].verdicts(""))
            elif isinstance(statement, sheet.Use):
                yield from self.used[statement.key].all_verdicts()
            yield from ((self, verdict) for verdict in self.verdicts[statement])

    def is_listed(self, verdict: Verdict) -> bool:
        return ranges.is_listed(verdict) or self.uncertainties.doubts(verdict)

    @cached_property
    def listed_verdicts(self) -> list[tuple[Context, Verdict]]:
        """Those that the summary counts."""
        return [(home, verdict) for home, verdict in self.all_verdicts() if home.is_listed(verdict)]

    def tabled_verdicts(self) -> list[tuple[Context, Verdict]]:
        """Those of them that its table has."""
        if self.sheet.front.summary != "failed":
            return self.listed_verdicts
        return [
            (at, v) for at, v in self.listed_verdicts if not v.passed or at.uncertainties.doubts(v)
        ]

    def homes_of_verdicts(self, key: str) -> dict[int, Context]:
        """By the identity of each verdict of a use's runs."""
        return {id(v): at for run in self.runs[key] for at, v in run.all_verdicts()}

    def home(self, key: Key) -> tuple[Context, Key]:
        """Where `wall.s_p` has its value, and its key there. That of all runs is here."""
        owner, member = split(key)
        if owner not in self.runs:
            return self.used[owner].home(member) if owner in self.used else (self, key)
        if isinstance(member, Element):
            return self.runs[owner][member.row].home(member.vector)
        return self, key

    def origin(self, key: Key) -> tuple[Context, Key]:
        """Where `wall.s_p` is defined, and its key there."""
        owner, member = split(key)
        return self.used[owner].origin(member) if owner in self.used else (self, key)

    def passed_as(self, key: Key) -> Key:
        """The caller's key of an input that it passed by name alone; else empty."""
        use = self.outer and self.outer.sheet.definitions[self._use_key]
        arguments = use.arguments if isinstance(use, sheet.Use) else ()
        return next((key_of(ungrouped(tree)) for own, tree in arguments if own == key), "")

    def tie_name(self, key: Key) -> str:
        """As a result is named on the page: wall.s_p, steel.σ[2]. Runs come before the row."""
        home, own = self.home(key)
        name = str(whole(own))
        if definition := home.sheet.definitions.get(definition_of(own)):
            name = definition.name + name.removeprefix(definition.key)
        row = f"[{own.row}]" if isinstance(own, Element) else ""
        return f"{home.path}.{name}".lstrip(".") + home._runs + row

    def tied_cells(self, key: Key, cells: Sequence[Cell]) -> list[Cell]:
        """The rows of `key`, each marked as that."""
        return [valued(cell, self.tie_name(Element(key, row))) for row, cell in enumerate(cells)]

    def verdict_mark(self, statement: Statement | None, label: str) -> Mark:
        """With no statement, of what is said of the whole sheet or of a branch."""
        line = statement.place.line if statement else ""
        return Mark(f"{self.path}{self._runs}:{line}", True, "verdict", label)

    def judge(
        self, statement: Statement | None, label: str, *, bold: bool = False, **fields: Piece
    ) -> Inlines:
        """As `say`, for a verdict."""
        return judged(self.labels[label], self.verdict_mark(statement, label), bold=bold, **fields)

    def shown(self, key: Key) -> Number:
        if key not in self._shown:
            number, (home, own) = precision.shown_number(self.evaluation, key), self.home(key)
            if spread := home.uncertainties.values.get(own):
                options = home.sheet.definitions[definition_of(own)].options
                number = precision.with_uncertainty(
                    number, home.evaluation.values[own], spread, options
                )
            self._shown[key] = valued(number, self.tie_name(key)) if definition_of(key) else number
        return self._shown[key]

    def substitution(self, key: str) -> Expr | None:
        """The formula in numbers, with more digits where an uncertainty lengthens the result."""
        evaluation, step = self.evaluation, self.evaluation.steps.get(key)
        if of_complex := substitute_complex(evaluation, key, self.mode):
            return of_complex
        first = evaluation.sample(key)
        if step and not step.formula.unknowns and first in self.uncertainties.values:
            value, printed = evaluation.values[first], self.shown(first)
            place = 10.0 ** precision.last_digit(printed.text)
            if place < precision.last_place(value.shown, step.formula.options, self.digits):
                return substitute_finer(evaluation, key, printed, place, self.mode)
        return substitute(evaluation, key, self.mode)

    def cells(self, key: Key) -> tuple[Cell, ...]:
        """The rows of a vector or a column as they are shown; nothing for any other key."""
        home, key = self.home(key)
        owner, member = split(key)
        if (table := home.evaluation.values.table(owner)) and (column := table.column(member)):
            if not table.source.formulas:
                return column.cells
            return tuple(home.table_cell(Element(key, n)) or c for n, c in enumerate(column.cells))
        rows = enumerate(home.evaluation.values.rows(key))
        return tuple(home.shown(Element(key, row)) if value else None for row, value in rows)

    def table_cell(self, key: Key) -> Cell:
        """A number or a text of a row, as it is shown."""
        value = self.evaluation.values.get(key)
        return String(value.text) if isinstance(value, Text) else self.shown(key) if value else None

    def text(self, key: Key) -> str | None:
        """A text, or the name of a row or a table."""
        home, key = self.home(key)
        match value := home.evaluation.values.get(key):
            case Scalar() | Vector() | Array() | Procedure() | None:
                return None
            case Text():
                return value.text
            case Row():
                return value.name
            case Table():
                return ", ".join(Row(value, row).name for row in range(value.rows.count))
        assert_never(value)

    def stated(self, key: Key, *, enclosed: bool = False) -> tuple[Inlines, Inlines]:
        """A number, a text or a vector as running text, and separately its unit."""
        home, key = self.home(key)
        if (text := home.text(key)) is not None:
            return phrase(authored(Words(text))), ()
        if array := shown_array(home.evaluation, key):
            return self._array(array, has_unit=False), unit_inline(array.unit, self.language)
        cells = home.tied_cells(key, home.cells(key)) or [home.shown(key)]
        texts, unit = cells_inline(cells, self.language, enclosed=enclosed)
        return self.listed(texts), unit

    def units(self, key: Key) -> Inlines:
        """The unit of a value, or all those of an array's entries."""
        if (array := shown_array(self.evaluation, key)) is None:
            return self.stated(key)[1]
        units = dict.fromkeys(unit_inline(unit, self.language) for unit in array.units)
        return self.listed(units)

    def value(self, key: Key) -> Inlines:
        """As `stated`, with the unit in its place."""
        home, key = self.home(key)
        if array := shown_array(home.evaluation, key):
            return self._array(array, has_unit=True)
        if home.text(key) is not None or home.cells(key):
            return joined(NO_BREAK_SPACE, home.stated(key, enclosed=True))
        return self.number(home.shown(key))

    def equal_to(self, key: Key) -> Inlines:
        """The value after an equals sign. `F = 11, 0 kN` would read as one number."""
        home, own = self.home(key)
        if not home.cells(own)[1:]:
            return self.value(key)
        rows, unit = home.stated(own, enclosed=True)
        return joined(NO_BREAK_SPACE, [phrase("(", rows, ")"), unit])

    def _array(self, shown: ShownArray, *, has_unit: bool) -> Inlines:
        """In running text a vector is a list."""
        if size := self._size(shown):
            return phrase(size)
        if len(shown.array.shape) != 1:
            return (doc.InlineMath(shown.math(self.language, has_unit=has_unit)),)
        has_unit = has_unit or not shown.unit
        rows = (shown.entry(at, self.language, has_unit=has_unit) for at in shown.places())
        return self.listed(map(doc.InlineMath, rows))

    def _size(self, shown: ShownArray) -> str:
        """What stands in place of a large matrix; nothing for any other array."""
        if not (shown.is_large and shown.array.is_matrix):
            return ""
        return self.labels["matrix_size"].format(size=" × ".join(map(str, shown.array.shape)))

    def array_in_words(self, key: Key) -> str:
        """An array, for where nothing is typeset; nothing for any other value."""
        if (shown := shown_array(self.evaluation, key)) is None:
            return ""
        return self._size(shown) or shown.text(self.language, self.in_words, self.separator + " ")

    def symbol(self, key: Key) -> Math:
        if key not in self._symbols:
            self._symbols[key] = self._symbol(key)
        return self._symbols[key]

    def column_look(self, member: Within) -> Math:
        return member_look(self.sheet, member)

    def name(self, key: Key) -> Inlines:
        """The symbol, in running text."""
        return (doc.InlineMath(self.symbol(key)),)

    def names(self, keys: Iterable[Key]) -> Inlines:
        return joined(", ", map(self.name, keys))

    def equated(self, key: Key, value: Inlines) -> Inlines:
        """s = 5 mm"""
        return phrase(self.name(key), phrases.IS, value)

    def number(self, number: Number) -> Inlines:
        return number_inline(number, self.language)

    def rounded(self, value: Scalar) -> Number:
        """A value that has no step of its own takes the sheet's usual digits."""
        return precision.shown_value(value, self.digits)

    def amount(self, value: Scalar) -> Inlines:
        return self.number(self.rounded(value))

    def in_words(self, number: Number) -> str:
        """For where nothing is typeset: 1,2·10⁻⁵ м²/с."""
        value = re.sub(r"e[-+]?\d+", "", precision.plain_digits(number).lower())
        power = number.text.lower().partition("e")[2]
        value = value.replace(".", self.labels["decimal_mark"])
        if power:
            value += "·10" + str(int(power)).translate(_RAISED)
        if number.unit:
            value = f"{value} {unit_text(number.unit, self.language)}".strip()
        return value

    def meaning(self, key: Key) -> Inlines:
        """The description of a name, if it has one. A column has none."""
        home, key = self.origin(key)
        definition = home.sheet.definitions.get(str(key))
        return home.description(definition) if definition else ()

    def table_name(self, key: Key, case: Literal["", "_of", "_by"] = "") -> Inlines:
        """Its number; or, for the table of a used sheet, its caption and source.

        `case` declines the word: таблица, таблицы, по таблице.
        """
        home, key = self.origin(key)
        table = home.sheet.definitions[definition_of(key)]
        if number := home.numbering.table_of(table):
            return self.say(f"table_numbered{case}", number=number)
        value = home.evaluation.values.get(table.key)
        rows = value.table if isinstance(value, Row) else value
        if isinstance(rows, Table) and rows.source is not table:  # passed in, or picked
            while home.outer and home.sheet.definitions.get(rows.source.key) is not rows.source:
                home = home.outer
            return home.table_name(rows.source.key, case)
        name = self.say(f"table_named{case}", name=home.description(table) or table.name)
        return joined(NO_BREAK_SPACE, [name, home.source(table)])

    def notation_in(self, statement: Statement) -> MathPrinter:
        """A parameter or an index is not the sheet's value of the same name."""
        if not (own := sheet.local_names(statement)):
            return self.notation
        return replace(
            self.notation,
            symbol=lambda k: symbol_math(k) if k in own else self.symbol(k),
            unit=lambda k: None if k in own else self._unit(k),
        )

    def inline(self, expression: Expr) -> doc.InlineMath:
        return doc.InlineMath(self.notation.math(expression))

    def equalities(self, *sides: Expr | None) -> Math:
        """a = b = c, of the sides that are there. One that prints like an earlier is left out."""
        return equalities(map(self.notation.math, filter(None, sides)))

    def prose(self, spans: Spans) -> Inlines:
        return phrase(*map(self._span, spans))

    def linked_prose(self, spans: Spans) -> Inlines:
        """As `prose`; on screen each quoted value links to its step, if that is printed."""
        return phrase(*map(self._linked, spans))

    def _linked(self, span: Span) -> Piece:
        piece = self._span(span)
        if not isinstance(span, sheet.ValueMark):
            return piece
        home, key = self.origin(span.key)
        definition = home.sheet.definitions.get(definition_of(key))
        step = home.numbering.anchor(definition) if definition else ""
        return tuple(
            replace(item, step=step) if isinstance(item, Words | doc.InlineMath) else item
            for item in phrase(piece)
        )

    def description(self, statement: Statement) -> Inlines:
        return phrases.unstopped(self.prose(statement.description_in(self.language)))

    def heading(self, statement: Statement) -> Inlines:
        """Its description, to start a sentence or a cell."""
        return phrases.capitalised(self.description(statement))

    def cite(self, entry: str, clause: str = "") -> Reference:
        """[1, 5.3] for the source with this text in the list of sources, which it joins."""
        count = len(self.citations) + 1
        known = self.citations.setdefault(entry, Reference(str(count), f"source-{count}"))
        return Reference(f"[{known.text}, {clause}]" if clause else f"[{known.text}]", known.anchor)

    def source(self, statement: Statement) -> Inlines:
        """[1, 5.3] for a listed source; free text as it stands."""
        if (source := statement.options.source) is None:
            return ()
        return phrase(self._cite(source.key, source.clause) if source.key else source.clause)

    def reference(self, statement: Statement) -> Inlines:
        """The source, for the side column of the iso form."""
        return self.source(statement) if self.has_side_columns else ()

    def source_aside(self, statement: Statement) -> Inlines:
        """The source as the tail of a sentence. The iso form has a column for it instead."""
        source = statement.options.source
        if source is None or self.has_side_columns:
            return ()
        cited = self.source(statement)
        return phrase(NO_BREAK_SPACE, cited) if source.key else phrase(" (", cited, ")")

    def _unit(self, key: Key) -> Unit | None:
        values = self.evaluation.values
        value = values.scalar(key) or next(filter(None, values.rows(key)), None)
        return value.unit if value else None

    def _span(self, span: Span) -> Piece:
        match span:
            case sheet.ValueMark() if not span.is_plain:
                rows = (
                    phrase(self.number(cell) if isinstance(cell, Number) else cell, note)
                    for cell, note in self.quoted(span)
                )
                return self.listed(rows)
            case sheet.ValueMark():
                self._count_rows(span)
                return self._named_rows(span.key) or self.value(span.key)
            case sheet.NumberMark():
                home, key = self.origin(whole_key := parse_key(span.key))
                return home.numbering.named.get(str(key)) or self.name(whole_key)
            case sheet.CitationMark():
                return self._cite(span.key, span.clause)
            case sheet.MathMark():
                return self.inline(span.tree)
            case Words():
                return authored(span)
            case sheet.LineBreak():
                return span
        assert_never(span)

    def quoted(self, mark: sheet.ValueMark) -> Iterator[tuple[Number | str, str]]:
        """Each value of a {{ }} as the mark asks for it, with the name of its row in brackets."""
        if (text := self.text(mark.key)) is not None and mark.is_plain:
            yield text, ""
            return
        if words := self.array_in_words(mark.key):
            yield words, ""
            return
        vector = self.evaluation.values.vector(mark.key)
        names = vector.names if vector and mark.row is None else ()
        keys, cells = quoted_keys(self.evaluation, mark), self.cells(mark.key)
        self._count_rows(mark)
        for key, value in keys.items():
            cell = cells[key.row] if isinstance(key, Element) else self.shown(key)
            if isinstance(cell, Number) and value:
                home, own = self.home(key)
                spread = home.uncertainties.values.get(own)
                cell = precision.converted(cell, value, spread, self.digits)
                cell = valued(cell, self.tie_name(key))
            if isinstance(cell, Number) and mark.is_bare:
                cell = replace(cell, unit=None, parts=())
            note = f" ({names[key.row]})" if names and isinstance(key, Element) else ""
            yield cell if isinstance(cell, Number) else cell.text if cell else phrases.DASH, note

    def _named_rows(self, key: Key) -> Inlines:
        """120 kN (C1), 95 kN (C2); nothing unless it is a vector with named rows."""
        vector = self.evaluation.values.vector(key)
        if not (vector and vector.names):
            return ()
        rows = (
            phrase(self.number(cell) if isinstance(cell, Number) else phrases.DASH, f" ({name})")
            for cell, name in zip(self.cells(key), vector.names, strict=True)
        )
        return self.listed(rows)

    def _count_rows(self, mark: sheet.ValueMark) -> None:
        home, key = self.home(mark.key)
        values, array = home.evaluation.values, home.evaluation.values.array(key)
        rows = array.si.size if array and not array.is_matrix else len(values.rows(key))
        self._quoted_rows += rows if mark.row is None else 1
        if self._quoted_rows > MOST_QUOTED_ROWS:
            message = f"the text quotes more than {MOST_QUOTED_ROWS} rows of vectors"
            raise error_at(mark.place, message, "Refer to the vector's table with [#name].")

    def _cite(self, key: str, clause: str) -> Reference:
        return self.cite(self.sheet.front.sources[key], clause)

    @cached_property
    def _member_looks(self) -> dict[Key, Math]:
        return member_looks(self.sheet, self.numerals.of)

    def _symbol(self, key: Key) -> Math:
        home, own = self.origin(key)
        definition = home.sheet.definitions.get(definition_of(own))
        if definition is None or isinstance(key, Element):
            return symbol_math(key)
        if isinstance(key, Within):
            look = self._member_looks.get(key, symbol_math(key))
        else:
            look = own_look(definition)
        anchor = home.numbering.anchor(definition)  # a hidden step has none
        return Symbol(look, anchor, home._tooltip(definition)) if anchor else look

    def _tooltip(self, definition: sheet.Definition) -> str:
        words = phrases.words_of(definition.description_in(self.language))
        if not self.evaluation.values.scalar(definition.key):
            return words
        value = self.in_words(self.shown(definition.key))
        return f"{words}: {value}" if words else value
