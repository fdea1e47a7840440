"""The document: all content decided, numbered and in its language, ready for any writer."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import field
from typing import Literal

from calcsheet.document.notation.math import Atom, Math
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.model import Alignment, FrontMatter, LineBreak, Rule, Verbatim, Words
from calcsheet.syntax.marks import Mark

Style = Literal["gost", "iso", "report"]
TableRole = Literal["prose", "inputs", "checks", "data", "symbols", "steps"]
ChangeCells = tuple[str, str, str, str, str]
Outcome = Literal["met", "failed", "accepted"]


@frozen
class InlineMath:
    math: Math
    is_displayed: bool = False  # a line of a table's cell, with fractions at full size
    step: str = ""  # as for Words


@frozen
class Reference:
    """A live cross-reference; the text has its brackets: (3), [1, 5.3]."""

    text: str
    anchor: str


@frozen
class ResultWords(Words):
    """A result that needs no typesetting. Only a PDF treats it as more than words."""

    name: str = field(default="", compare=False)

    @property
    def math(self) -> Math:
        return Atom(self.text, "number", Mark(self.name, opens=True))


Inline = Words | InlineMath | Reference | LineBreak
Inlines = tuple[Inline, ...]


@frozen
class Heading:
    level: int
    number: str  # empty for an unnumbered heading
    content: Inlines
    anchor: str
    # A part is a structural heading such as Содержание or Введение: centred in gost and report.
    # An appendix has no number, and three centred lines: its label, status and content.
    role: Literal["section", "part", "appendix"] = "section"
    label: str = ""  # "Приложение А"
    status: str = ""  # "(справочное)"
    new_page: bool = False  # to be ignored where a page has just begun


@frozen
class Paragraph:
    content: Inlines
    # A lead stays on the page of the block after it. An alert is a failed check's notice.
    role: Literal["body", "lead", "note", "alert"] = "body"


@frozen
class ItemList:
    items: tuple[tuple[str, tuple[Block, ...]], ...]  # each with its marker: a dash, а), 1.


@frozen
class Quote:
    blocks: tuple[Block, ...]


@frozen
class TableRow:
    cells: tuple[Inlines, ...]
    anchor: str = ""
    spans: tuple[int, ...] = ()  # the columns that each cell takes; one each if empty
    is_kept: bool = False  # it stays on the page of the next row
    last_anchor: str = ""  # of its last cell, where two rows are set side by side

    def placed(self) -> Iterator[tuple[Inlines, slice]]:
        """Each cell with its columns."""
        start = 0
        for cell, span in zip(self.cells, self.spans or [1] * len(self.cells), strict=True):
            yield cell, slice(start, start + span)
            start += span


@frozen
class Table:
    label: str  # "Таблица 1"; empty for a table without a number
    caption: Inlines
    head: tuple[Inlines, ...]
    rows: tuple[TableRow, ...]
    alignments: tuple[Alignment, ...]
    anchor: str
    role: TableRole = "prose"
    continued: str = ""  # "Продолжение таблицы 1", to stand in place of the label on a later page
    is_landscape: bool = False  # it lies along the long side of pages of its own

    @property
    def is_short(self) -> bool:
        """A short table is not split across pages."""
        return len(self.rows) <= (3 if self.role == "steps" else 8)


@frozen
class Figure:
    label: str
    caption: Inlines
    content: bytes
    media_type: str
    anchor: str
    # A PNG copy of an SVG, drawn on demand.
    raster: Callable[[], bytes] | None = field(default=None, compare=False)


@frozen
class Equation:
    """A displayed formula. A writer may break it into lines."""

    math: Math
    number: str = ""  # with its brackets
    punctuation: str = ""
    is_whole: bool = False  # its lines stay on one page


@frozen
class Legend:
    """The symbols not explained before. Each meaning ends with its own punctuation."""

    opening: str  # "где"
    entries: tuple[tuple[Math, Inlines], ...]


@frozen
class Quantity:
    """What a step defines, in the pieces that the shorter layouts set apart."""

    name: Inlines  # its description and source
    symbol: Math
    value: Inlines  # for a vector, where its rows are
    unit: Inlines
    stated: Math | None  # the value with its unit, as it ends an equation
    is_given: bool
    is_wide: bool = False  # a matrix, which fits in no column of results
    reading: Inlines = ()  # the table that it was read from, to stand for a substitution


@frozen
class Step:
    """A formula or a check with its working: a lead, equations, a legend, notes.

    `reference` and `result` fill the side columns of the iso form, and are empty in others.
    """

    blocks: tuple[Block, ...]
    anchor: str
    reference: Inlines = ()
    result: Inlines = ()
    outcome: Outcome | None = None
    quantity: Quantity | None = field(default=None, compare=False)
    beside: Inlines = ()  # in the compact layout, the description to the left of the blocks


@frozen
class Bibliography:
    entries: tuple[tuple[str, str, str], ...]  # marker, text, anchor


@frozen
class ContentsEntry:
    level: int
    number: str  # "2.1", or empty; an appendix has its label in the content
    content: Inlines  # holds no link of its own
    anchor: str


@frozen
class Contents:
    """It follows its own heading. A writer finds the page of each anchor."""

    entries: tuple[ContentsEntry, ...]


@frozen
class ChangeMark:
    """A line for the change cells of the title block, and the sheets that bear it."""

    cells: ChangeCells
    sheets: tuple[range, ...]
    on_first: bool  # in the first title block, whatever the number of its sheet


@frozen
class ChangeSheet:
    """Лист регистрации изменений: a page of its own, the last. A writer adds blank rows."""

    title: str
    anchor: str
    head: tuple[str, ...]  # ten columns
    group: str  # spans the second to the fifth column, above their heads
    widths: tuple[int, ...]  # in mm
    rows: tuple[tuple[str, ...], ...]


Block = (
    Heading
    | Paragraph
    | ItemList
    | Quote
    | Verbatim
    | Rule
    | Table
    | Figure
    | Equation
    | Legend
    | Step
    | Bibliography
    | Contents
)


@frozen
class Signatory:
    """A place to sign: the heading, the position, a rule with the name beside it, the date."""

    heading: str  # "УТВЕРЖДАЮ", "Разработал"
    position: str
    name: str
    date: str


@frozen
class TitlePage:
    """Its fields from the top down. An empty one prints nothing. It counts as page 1."""

    authority: str
    organisation: str
    agreed: Signatory | None  # on the left
    approved: Signatory | None  # on the right
    product: str
    title: str
    designation: str
    facts: tuple[tuple[str, str], ...]  # label and value: project, client, job, status
    # The failed-check alert; on an iso cover also the revisions, results and checks, which may
    # run on to a second page. Only paragraphs and tables.
    blocks: tuple[Block, ...]
    signatures: tuple[Signatory, ...]
    imprint: str  # the city and the year, at the foot


@frozen
class Document:
    front: FrontMatter  # the title is never empty; dates are written as the language has them
    language: Language
    style: Style
    labels: Mapping[str, str]  # the fixed words of the forms, in the language
    blocks: tuple[Block, ...]  # all between the title page and the change sheet
    title_page: TitlePage | None = None
    change_sheet: ChangeSheet | None = None
    # Cells 14 to 18 of the gost title block for the last two changes, the lower row first.
    changes: tuple[ChangeMark, ...] = ()  # oldest first
    watermark: str = ""  # across every page
