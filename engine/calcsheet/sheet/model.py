"""A parsed sheet: front matter, statements and prose, in the order of the file."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple, TypeGuard

from calcsheet.errors import Place, Problem
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.syntax.keys import Element, Key, Within
from calcsheet.syntax.marks import Mark
from calcsheet.syntax.signatures import NO_FUNCTIONS, Functions
from calcsheet.syntax.tree import (
    Call,
    Choice,
    Expr,
    Group,
    Index,
    Name,
    Number,
    String,
    children,
    is_typed_array,
    is_typed_vector,
    ungrouped,
)
from calcsheet.units import parse_unit
from calcsheet.units.unit import Unit

Alignment = Literal["left", "center", "right"]
StepLayout = Literal["full", "compact", "table"]

ROLES = ("prepared", "checked", "standards", "agreed", "approved")  # in the order of signing
# The texts of the front matter that tell one document from another.
TITLE_BLOCK = (
    *("title", "product", "designation", "organisation", "project", "client", "job", "stage"),
    *("status", "revision", "date"),
)
# In the margin of a gost form: its cells 19, 21, 22, 24 and 25.
ARCHIVE_CELLS = ("original", "replaces", "duplicate", "reference", "first_use")


@frozen
class Signature:
    name: str = ""
    date: str = ""
    position: str = ""  # the job title, for a title page


@frozen
class Revision:
    revision: str
    date: str = ""
    description: str = ""
    prepared: str = ""
    checked: str = ""
    approved: str = ""
    notice: str = ""  # the number of the change notice
    # The numbers of the sheets that the change touched, or "all"; then how many sheets it left.
    changed: str = ""
    replaced: str = ""
    added: str = ""
    cancelled: str = ""
    sheets: str = ""


@frozen
class FrontMatter:
    """Text fields are as typed; an empty one was not given."""

    title: str = ""
    language: Language = "en"
    template: str = ""
    substitution: Literal["", "numbers", "units"] = ""
    digits: int = 4
    units: tuple[str, ...] = ()  # for results that have no arrow
    product: str = ""
    designation: str = ""
    organisation: str = ""
    project: str = ""
    client: str = ""
    job: str = ""
    stage: str = ""  # the GOST stage letter
    status: str = ""
    revision: str = ""
    date: str = ""  # ISO 8601
    signatures: Mapping[str, Signature] = field(default_factory=dict)  # by role
    sources: Mapping[str, str] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)  # the title in other languages
    # Of a method, by language; "" is for any: what it leaves out, and how far it is verified.
    scope: Mapping[str, str] = field(default_factory=dict)
    verified: Mapping[str, str] = field(default_factory=dict)
    # The parts of the document. None leaves the choice to the style.
    title_page: bool | None = None
    contents: bool = False
    symbols: bool = False
    change_sheet: bool = False
    section_breaks: bool | None = None  # each section on a new page
    draft: bool = False
    authority: str = ""
    city: str = ""
    abstract: str = ""
    keywords: tuple[str, ...] = ()
    results: tuple[ValueMark, ...] = ()  # for the summary on a cover
    revisions: tuple[Revision, ...] = ()  # the oldest first
    archive: Mapping[str, str] = field(default_factory=dict)  # by ARCHIVE_CELLS
    logo: Image | None = None
    layout: StepLayout = "full"
    numbering: Literal["through", "section"] = "through"
    summary: Literal["all", "elements", "failed", "none"] = "all"
    edition: Literal["2006", "2023"] = "2006"
    paper: Literal["A4", "Letter"] = "A4"
    font_size: float | None = None  # in points; None leaves it to the template
    heading_gap: float | None = None  # between a heading and the text, in font heights

    @property
    def own_template(self) -> str:
        return self.template or ("iso" if self.language == "en" else "gost")


def preferred_units(front: FrontMatter) -> tuple[Unit, ...]:
    return tuple(parse_unit(text, front.language) for text in front.units)


# Prose


@frozen
class Words:
    text: str
    bold: bool = False
    italic: bool = False
    code: bool = False
    url: str = ""
    step: str = field(default="", repr=False)  # in a document, the anchor of a quoted value's step
    # For the page: where in the text each mark starts and ends.
    ties: tuple[tuple[int, int, Mark], ...] = field(
        default=(), compare=False, repr=False, kw_only=True
    )

    @property
    def is_link(self) -> bool:
        """A reader could open any other kind of address as a file or a program."""
        return self.url.lower().startswith(("http://", "https://", "mailto:"))


@frozen
class ValueMark:
    """`{{ name }}` or `{{ wall.s_p }}`; in full, `{{ v["C2"] | kPa | number }}`."""

    key: Key
    place: Place
    row: str | int | None = None  # its name, or its position from 1
    unit: Unit | None = None
    is_bare: bool = False  # the number alone

    @property
    def is_plain(self) -> bool:
        return self.row is None and not self.unit and not self.is_bare


@frozen
class NumberMark:
    """`[#name]`: the number of a formula, table or figure."""

    key: str
    place: Place


@frozen
class CitationMark:
    """`[@key]` or `[@key, p. 81]`."""

    key: str
    clause: str
    place: Place


@frozen
class MathMark:
    """`$…$`: the text between the dollars, and its syntax tree."""

    text: str
    tree: Expr
    place: Place


@frozen
class LineBreak:
    pass


Span = Words | ValueMark | NumberMark | CitationMark | MathMark | LineBreak
Spans = tuple[Span, ...]


@frozen
class Heading:
    level: int
    content: Spans
    place: Place
    key: str = ""  # from {#key}
    kind: Literal["section", "unnumbered", "appendix"] = "section"
    status: Literal["", "normative", "recommended", "informative"] = ""  # of an appendix


@frozen
class Paragraph:
    content: Spans


@frozen
class ItemList:
    items: tuple[tuple[Part, ...], ...]
    start: int | None  # None for bullets


@frozen
class Quote:
    parts: tuple[Part, ...]


@frozen
class Verbatim:
    text: str


@frozen
class Rule:
    pass


@frozen
class Image:
    """`![caption](file)`. Its key for `[#…]` is the file's name without the extension."""

    key: str
    caption: Spans
    content: bytes
    media_type: Literal["image/png", "image/jpeg", "image/svg+xml"]
    place: Place
    quotes: tuple[tuple[str, ValueMark], ...] = ()  # in an SVG's text, by what the braces hold


@frozen
class ProseTable:
    """A Markdown table. A paragraph `Table: caption {#key}` just above it names it."""

    key: str
    caption: Spans
    head: tuple[Spans, ...]
    rows: tuple[tuple[Spans, ...], ...]
    alignments: tuple[Alignment | None, ...]
    place: Place


# Statements


@frozen
class Source:
    """`source: key, clause`. Free text has no key and is all clause."""

    key: str
    clause: str


class IndexRange(NamedTuple):
    """`n = 1..len(r)`, with both ends included."""

    key: str
    first: Expr
    last: Expr


@frozen
class Options:
    """The indented `key: value` lines under a statement."""

    symbol: str = ""
    source: Source | None = None
    digits: int | None = None
    decimals: int | None = None
    valid: Expr | None = None
    subject: Expr | None = None  # the limits of a search; the reader also puts them in its call
    tolerance: Expr | None = None  # of `iterate`: the change in a pass at which it stops
    passes: tuple[Expr, ...] = ()  # the names that its table of passes shows
    accepted: str = ""
    verified: str = ""  # of a used sheet: the author's statement, in place of the sheet's own
    also: Unit | None = None  # another kind of unit that an input or a result may have
    empirical: Mapping[str, Unit] | None = None  # by name key
    units: Mapping[str, Unit] | None = None  # of a table's columns, by their keys
    show: Literal["full", "formula", "result", "first", "range", "none"] = "full"
    each: tuple[str, ...] = ()  # the keys of the tables for whose rows a used sheet is run
    example: Number | String | None = None  # the row of a vector that is substituted
    form: str = ""  # of a complex value: polar or rectangular
    printed: Number | None = None  # another document's digits; with no unit, in the statement's
    ranges: tuple[IndexRange, ...] = ()  # `for:`
    start: tuple[tuple[Expr, Expr], ...] = ()  # each `target = value`: θ[0] = 293 K
    translations: Mapping[str, Spans] = field(default_factory=dict)  # of the description


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class _Statement:
    place: Place
    description: Spans = ()
    options: Options = Options()
    guards: Guards = ()

    def description_in(self, language: Language) -> Spans:
        return self.options.translations.get(language, self.description)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class _Definition(_Statement):
    key: str
    name: str  # as spelled in the definition


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Input(_Definition):
    """`d = 57 mm`. The number carries its sign."""

    number: Number


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Formula(_Definition):
    """Also a typed vector, whose expression is Items, and a text, whose expression is a String."""

    expression: Expr
    unit: Unit | None = None  # after the arrow
    # If the expression is a call of solve or iterate: the keys on the left. `x, y = solve(…)`
    # is two formulas that share one expression.
    unknowns: tuple[str, ...] = ()
    units: tuple[Unit, ...] = ()  # in place of `unit`, if several are listed for an array
    preferred: tuple[Unit, ...] = ()  # the front matter's `units`
    indices: tuple[str, ...] = ()  # the keys in the brackets of `K[i, j] = …`

    @property
    def ranges(self) -> list[IndexRange]:
        """In the order of its indices."""
        return [each for key in self.indices for each in self.options.ranges if each.key == key]


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Function(_Definition):
    parameters: tuple[str, ...]
    expression: Expr
    unit: Unit | None = None
    # If the expression is a call that finds functions, as fit and dsolve do: the keys on the left.
    together: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Check(_Statement):
    condition: Expr


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Decision(_Statement):
    """An `if` or an `elif`. An `elif` stands in the other branch of the decision before it."""

    condition: Expr


class Guard(NamedTuple):
    """One branch of a decision. With no decision, the condition is that all checks pass."""

    decision: Decision | None
    holds: bool
    place: Place  # of its `if`, `elif` or `else`


Guards = tuple[Guard, ...]  # the branches in which something stands, from the outermost


def exclusive(a: Guards, b: Guards) -> bool:
    """Whether no path goes through both."""
    return any(x.decision is y.decision and x.holds != y.holds for x in a for y in b)


@frozen
class Column:
    key: str  # what follows the dot in a sheet; empty if it has no name of its own
    header: str  # as typed, without the unit
    unit: Unit | None
    cells: tuple[Number | String | None, ...]  # a number carries the unit; None is a missing value
    position: Number | None = None  # in a two-way table, the header as a number with its unit
    name: str = ""  # the key as the header spells it
    # The same column under its other names, each in the unit that goes with that name.
    aliases: tuple[Column, ...] = field(default=(), compare=False)
    fault: Problem | None = field(default=None, compare=False)
    doubt: Problem | None = field(default=None, compare=False)
    total: Problem | None = field(default=None, compare=False)  # its last row may be one

    def read_as(self, keys: Container[str]) -> Column | None:
        """Itself, under the first of its names that is among the keys."""
        return next((column for column in (self, *self.aliases) if column.key in keys), None)

    def problems(self, place: Place, *, is_whole: bool) -> Iterator[Problem]:
        """The error or the warnings for reading it at `place`: all of its rows, or some."""
        for found in [self.fault] if self.fault else [self.doubt, self.total if is_whole else None]:
            if found:
                message = f"{found.message} ({Path(found.place.file).name}:{found.place.line})"
                if self.fault:
                    yield Problem(place, message, found.hint, code="file")
                else:
                    code = "header-unit" if found is self.doubt else "total-row"
                    yield Problem(place, message, found.hint, severity="warning", code=code)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class DataTable(_Definition):
    """A `table` fence, or `steel = table("steel.csv")`. The description is its caption."""

    columns: tuple[Column, ...]
    file: str = ""
    # In a two-way table, the corner's names for the headers' numbers and for the cells.
    across: str = ""
    quantity: str = ""
    # The cells `= expression`, by their column and row. In `columns` they stand as texts.
    formulas: Mapping[tuple[int, int], Expr] = field(default_factory=dict)
    named: dict[str, Column] = field(init=False, repr=False)  # by every key that a sheet may read

    def __post_init__(self) -> None:
        named = {c.key: c for column in self.columns for c in (column, *column.aliases) if c.key}
        object.__setattr__(self, "named", named)

    def column_key(self, index: int) -> str:
        """The columns of a two-way table have no names, and go by their places."""
        return f"#{index}" if self.columns[index].position else self.columns[index].key

    def column_keys(self, index: int) -> list[str]:
        """With its other names that read the same cells."""
        column = self.columns[index]
        return [self.column_key(index), *(c.key for c in column.aliases if c.cells is column.cells)]

    def cell_key(self, index: int, row: int) -> Key:
        return Element(Within(self.key, self.column_key(index)), row)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Use(_Definition):
    """`wall = use("gost-34233/cylinder", p=p)`."""

    reference: str
    sheet: Sheet
    is_library: bool
    arguments: tuple[tuple[str, Expr], ...]  # by the key of the other sheet's input


Definition = Input | Formula | Function | DataTable | Use
Statement = Definition | Check | Decision
Given = Input | Formula  # a number, a text or a vector, typed and not calculated


def is_given(statement: Statement) -> TypeGuard[Given]:
    """An input, a text, or a typed vector or array: data that a caller may replace."""
    if not isinstance(statement, Formula):
        return isinstance(statement, Input)
    tree = statement.expression
    is_typed = isinstance(tree, String) or is_typed_vector(tree) or is_typed_array(tree)
    return is_typed and not statement.indices


def local_names(statement: object) -> tuple[str, ...]:
    """A function's parameters, or the indices of an indexed definition."""
    if isinstance(statement, Function):
        return statement.parameters
    return statement.indices if isinstance(statement, Formula) else ()


def name_of(statement: Statement) -> str:
    """As spelled; empty for a check or a decision."""
    return statement.name if isinstance(statement, Definition) else ""


def is_settable(statement: Statement) -> TypeGuard[Given]:
    """A number typed in a branch belongs to that branch, and is no input of the sheet."""
    return is_given(statement) and not statement.guards


@dataclass(frozen=True, slots=True, eq=False)
class Fence:
    """The opening line of a calc block: `calc table  Caption`."""

    layout: StepLayout | None = None  # None leaves it to the front matter
    caption: Spans = ()


@frozen
class Calculation:
    """A fenced calc block, or a stretch of one between its remarks and branches."""

    statements: tuple[Statement, ...]
    fence: Fence = field(default_factory=Fence, compare=False)


@frozen
class Sweep:
    """`x: s from start to stop`, with the expressions in s that are plotted."""

    start: Expr
    stop: Expr
    curves: tuple[Expr, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Plot:
    """A `plot` fence. Its axes are keys of vectors; with a sweep, x is the variable and y empty."""

    key: str
    caption: Spans
    x: Key
    y: tuple[Key, ...]
    place: Place
    logarithmic: Literal["", "x", "y", "xy"] = ""
    sweep: Sweep | None = None
    is_diagram: bool = False
    is_positive_down: bool = False
    extremes: tuple[str, ...] = ()  # max, min
    points: tuple[tuple[Expr, Expr], ...] = ()
    limits: tuple[Expr, ...] = ()

    @property
    def columns(self) -> tuple[Key, ...]:
        return () if self.sweep else (self.x, *self.y)

    @property
    def trees(self) -> tuple[Expr, ...]:
        swept = (self.sweep.start, self.sweep.stop, *self.sweep.curves) if self.sweep else ()
        return (*swept, *(tree for point in self.points for tree in point), *self.limits)


@dataclass(frozen=True, slots=True, eq=False)
class ResultsTable:
    """A `results` fence. Its place is that of its `columns:`."""

    key: str
    caption: Spans
    columns: tuple[Key, ...]
    place: Place
    descriptions: Mapping[Key, Spans]  # in place of the columns' own
    is_transposed: bool = False
    is_landscape: bool = False


@frozen
class Guarded:
    """A part that stands in a branch. The sheet of an evaluation has none."""

    guards: Guards
    part: Part


Prose = Heading | Paragraph | ItemList | Quote | Verbatim | Rule | Image | ProseTable
# A `table` fence is a Calculation of one DataTable.
Part = Prose | Calculation | Plot | ResultsTable | Guarded
Labelled = Image | ProseTable | Plot | ResultsTable | Heading  # what [#key] may name


def flattened(parts: Iterable[Part]) -> Iterator[Part]:
    """Each part, and after a quote or a list all that stands inside it."""
    for part in parts:
        yield part
        if isinstance(part, Quote):
            yield from flattened(part.parts)
        elif isinstance(part, Guarded):
            yield from flattened([part.part])
        elif isinstance(part, ItemList):
            for item in part.items:
                yield from flattened(item)


class BranchedMark(NamedTuple):
    name: str
    place: Place
    guards: Guards
    defined_under: tuple[Guards, ...]


def table_behind(
    definition: Definition | None, definitions: Mapping[str, Definition]
) -> DataTable | None:
    """The table that a name stands for, or of which it picks one or several rows."""
    seen = set()
    while isinstance(definition, Formula) and definition not in seen:
        seen.add(definition)
        node = ungrouped(definition.expression)
        while children(node):
            if isinstance(node, Call) and not (node.builtin and node.builtin.picks_rows):
                return None
            if not isinstance(node, Call | Index | Choice | Group):
                return None
            node = children(node)[0]
        definition = definitions.get(node.key) if isinstance(node, Name) else None
    return definition if isinstance(definition, DataTable) else None


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Sheet:
    path: Path
    front: FrontMatter
    parts: tuple[Part, ...]
    statements: tuple[Statement, ...]  # those of every Calculation, in file order
    definitions: Mapping[str, Definition]  # by key; of a name in several branches, the first
    # The bytes of each file read, the sheet first, by its POSIX path from the sheet's folder.
    files: Mapping[str, bytes]
    warnings: tuple[Problem, ...] = ()
    mentioned: frozenset[Key] = frozenset()  # the keys that the text and the plots refer to
    root: Path | None = None  # a folder that the user lets it read, beside its own
    functions: Functions = NO_FUNCTIONS
    # The names of statements that could not be read. Such a sheet serves only to find more errors.
    faulty: frozenset[str] = frozenset()
    # Of the text's marks and the plots' axes, those that name something which stands in a branch.
    branched_marks: tuple[BranchedMark, ...] = ()
    # The {{ }} that name something: those of drawings, and those with a row or a form.
    quotes: tuple[tuple[ValueMark, Guards], ...] = ()
    has_folder: bool = True  # not if it was given as text, with no root

    @property
    def has_printed(self) -> bool:
        """Whether it has another document's numbers, which the audit works out again."""
        return any(statement.options.printed for statement in self.statements)
