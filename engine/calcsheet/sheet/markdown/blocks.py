"""The body of a sheet: Markdown blocks to parts."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import PurePosixPath
from urllib.parse import unquote

from markdown_it.token import Token

from calcsheet.errors import Place, error_at
from calcsheet.sheet.calc.block import functions_defined, names_in_block, read_calc_block
from calcsheet.sheet.calc.branches import WORD, Branches
from calcsheet.sheet.files.images import media_type
from calcsheet.sheet.findings import Findings
from calcsheet.sheet.links import Linker
from calcsheet.sheet.markdown import strays
from calcsheet.sheet.markdown.displays import is_results_fence, read_plot_fence, read_results_fence
from calcsheet.sheet.markdown.fences import CELL_BORDER, read_calc_fence, read_table_fence
from calcsheet.sheet.markdown.front_text import BETWEEN_LINES, is_setting
from calcsheet.sheet.markdown.headings import check_appendices, read_heading
from calcsheet.sheet.markdown.inline import MARKDOWN, MAX_NESTING, InlineReader
from calcsheet.sheet.model import (
    Alignment,
    Calculation,
    FrontMatter,
    Guarded,
    Heading,
    Image,
    ItemList,
    Labelled,
    Paragraph,
    Part,
    ProseTable,
    Quote,
    Rule,
    Spans,
    Statement,
    Verbatim,
    Words,
    flattened,
)
from calcsheet.syntax.cursor import Cursor
from calcsheet.syntax.names import NAME, name_key
from calcsheet.syntax.signatures import Functions

MAX_STATEMENTS = 50_000

_COLONS = re.compile(" {0,3}:::+")
_OPENS = re.compile(_COLONS.pattern + r" *if\b")
_LETTERED = re.compile(r"\(?[a-zа-яґєії]\) ")
_CAPTION = re.compile(r"(?:Table|Таблица|Таблиця):(.*?)(?:\{#([^{}]+)\})?", re.DOTALL)
_ALIGNMENTS: dict[object, Alignment] = {
    "text-align:left": "left",
    "text-align:center": "center",
    "text-align:right": "right",
}


# One object while a sheet keeps its names, by which its parsed statements are found again.
_functions = lru_cache(maxsize=64)(Functions)


class _TooManyError(Exception):
    """Ends the reading, where a SheetError would only end one block."""


class BlockReader:
    def __init__(self, lines: Sequence[Place], front: FrontMatter, linker: Linker) -> None:
        self.lines = lines
        self.front = front
        self.linker = linker
        self.findings = linker.findings
        self.inline = InlineReader(front, self.findings)
        self.statements: list[Statement] = []
        self.counted = 0
        self.labelled: list[Labelled] = []
        self.branch_lines: Collection[int] = ()
        self.branches = Branches(self.findings, knows_passed=True)

    def read(self) -> tuple[Part, ...]:
        text = "".join(line.text + "\n" for line in self.lines)
        tokens = MARKDOWN.parse(text, {"lines": self.lines})
        if marks := _branch_lines(self.lines, tokens):
            # As rules they end a paragraph, a list or a table above them, as a reader expects.
            self.branch_lines = marks
            text = "".join(
                "***\n" if n in marks else f"{line.text}\n" for n, line in enumerate(self.lines)
            )
            tokens = MARKDOWN.parse(text, {"lines": self.lines})
        for token in tokens:
            if token.map and token.level > MAX_NESTING:
                raise error_at(self.lines_of(token)[0], "lists and quotes are nested too deep")
        fences = [token for token in tokens if token.type == "fence"]
        blocks = [f.content for f in fences if strays.fence_kind(f.info.strip()) == "calc"]
        own = functions_defined(blocks)
        names = {key for block in blocks for key in names_in_block(block)}
        titles = (NAME.findall(fence.info) for fence in fences)
        names |= {name_key(t[1]) for t in titles if t[1:] and strays.fence_kind(t[0]) == "table"}
        builtins = self.linker.nesting.builtins
        self.findings.functions = _functions(builtins, frozenset(own), frozenset(names))
        try:
            parts = self.parts(tokens)
        except _TooManyError as error:
            message = f"a sheet has at most {MAX_STATEMENTS} statements"
            raise error_at(error.args[0], message, "Put repeated steps in a table.") from None
        for chain in self.branches.open:
            self.findings.error(
                chain.place, "this ::: if is never closed", "End it with a line of :::"
            )
        check_appendices((p for p in flattened(parts) if isinstance(p, Heading)), self.findings)
        return parts

    def lines_of(self, token: Token) -> Sequence[Place]:
        assert token.map
        return self.lines[token.map[0] : token.map[1]]

    def cell(self, inline: Token) -> Spans:
        return self.inline.spans(inline.children or (), self.lines_of(inline), is_prose=False)

    def parts(self, tokens: Sequence[Token]) -> tuple[Part, ...]:
        parts: list[Part] = []
        blocks = list(_blocks(tokens))
        caption = None
        for index, (token, inside) in enumerate(blocks):
            before_table = index + 1 < len(blocks) and blocks[index + 1][0].type == "table_open"
            guards, first = self.findings.guards, len(parts)
            if token.map and token.map[0] in self.branch_lines:
                with self.findings.going_on():
                    parts += self.branch(self.lines[token.map[0]])
                continue
            with self.findings.going_on():
                if token.type == "table_open":
                    parts.append(self.table(token, inside, caption))
                    caption = None
                elif before_table and token.tag == "p" and _CAPTION.fullmatch(inside[0].content):
                    caption = inside[0]
                else:
                    parts += self.block(token, inside)
            if guards and not token.level:
                parts[first:] = [Guarded(guards, part) for part in parts[first:]]
        return tuple(parts)

    def branch(self, line: Place) -> Iterator[Part]:
        """A line that starts with `:::`."""
        text = line.text.rstrip().removesuffix(":") if line.text.strip(" :") else ""
        cursor = Cursor([(text, line)], self.front.language, self.findings.functions)
        cursor.take(_COLONS)
        if not cursor.peek():
            if not self.branches.open:
                raise error_at(
                    line, "this ::: closes nothing", "Remove it, or open it with ::: if."
                )
            self.branches.leave()
        elif not cursor.match(WORD):
            raise cursor.error("if, elif or else is expected after :::")
        elif decision := self.branches.enter(cursor):
            self.statements.append(decision)
            yield Guarded(decision.guards, Calculation((decision,)))

    def block(self, token: Token, inside: Sequence[Token]) -> Iterator[Part]:
        match token.type:
            case "heading_open":
                yield self.heading(token, inside[0].content)
            case "paragraph_open":
                yield from self.paragraph(inside[0])
            case "bullet_list_open" | "ordered_list_open":
                start = int(token.attrs.get("start", 1)) if token.tag == "ol" else None
                yield ItemList(tuple(self.parts(item) for _, item in _blocks(inside)), start)
            case "blockquote_open":
                yield Quote(self.parts(inside))
            case "hr":
                yield Rule()
            case "fence":
                yield from self.fence(token)
            case _:
                self.look_for_strays(self.lines_of(token))
                yield Verbatim(token.content.rstrip("\n"))

    def heading(self, token: Token, text: str) -> Heading:
        lines = self.lines_of(token)
        if token.markup == "-" and is_setting(text):  # --- under a line makes it a heading
            raise error_at(lines[0], "this front matter has text above it", BETWEEN_LINES)
        self.look_for_strays(lines)

        def read_text(title: str) -> Spans:
            return self.inline.spans(MARKDOWN.parseInline(title)[0].children or (), lines)

        heading = read_heading(int(token.tag[1]), text, lines[0], read_text)
        self.labelled.append(heading)
        if heading.kind == "appendix" and token.level:
            raise error_at(lines[0], "an appendix cannot start inside a list or a quote")
        return heading

    def look_for_strays(self, lines: Sequence[Place]) -> None:
        strays.refuse_stray_fence(lines)
        strays.warn_of_stray_checks(lines, self.front.language, self.findings)

    def paragraph(self, inline: Token) -> Iterator[Part]:
        lines = self.lines_of(inline)
        self.look_for_strays(lines)
        for is_image, run in groupby(inline.children or (), lambda token: token.type == "image"):
            if is_image:
                for token in run:
                    with self.findings.going_on():
                        yield self.image(token, lines)
                continue
            for item in _lettered(list(run)):
                spans = self.inline.spans(item, lines)
                if any(not isinstance(span, Words) or span.text.strip() for span in spans):
                    yield Paragraph(spans)

    def image(self, token: Token, lines: Sequence[Place]) -> Image:
        name = unquote(str(token.attrs["src"]))
        line = next((line for line in lines if name in line.text), lines[0])
        place = replace(line, column=max(line.text.find(name), 0) + 1)
        caption = self.inline.spans(token.children or (), [line])
        # Labelled before it is read, so that a missing file is not also an unknown [#key].
        image = Image(name_key(PurePosixPath(name).stem), caption, b"", "image/png", place)
        self.labelled.append(image)
        content = self.linker.files.read(name, place)
        kind = media_type(content, name, place)
        quotes = self.inline.lettering(content, place) if kind == "image/svg+xml" else ()
        return replace(image, content=content, media_type=kind, quotes=quotes)

    def table(self, token: Token, inside: Sequence[Token], caption: Token | None) -> ProseTable:
        rows = []
        for _, section in _blocks(inside):
            for row, cells in _blocks(section):
                rows.append(tuple(self.cell(cell[0]) for _, cell in _blocks(cells)))
                line = self.lines_of(row)[0]
                typed = CELL_BORDER.split(line.text.lstrip(" >").removeprefix("|"))
                if len(rows) > 1 and any(cell.strip() for cell in typed[len(rows[0]) :]):
                    hint = "Add a column to the header. For a bar inside a cell, write \\|."
                    self.findings.error(line, "this row has more cells than the header", hint)
        key, title = "", Spans()
        if caption and (named := _CAPTION.fullmatch(caption.content)):
            key = name_key((named[2] or "").strip())
            words = MARKDOWN.parseInline(named[1].strip())[0].children or ()
            title = self.inline.spans(words, self.lines_of(caption))
        alignments = tuple(
            _ALIGNMENTS.get(cell.attrs.get("style")) for cell in inside if cell.type == "th_open"
        )
        place = self.lines_of(token)[0]
        table = ProseTable(key, title, rows[0], tuple(rows[1:]), alignments, place)
        self.labelled.append(table)
        return table

    def count(self, statement: Place) -> None:
        self.counted += 1
        if self.counted > MAX_STATEMENTS:
            raise _TooManyError(statement)

    def fence(self, token: Token) -> Iterator[Part]:
        opening, *lines = self.lines_of(token)
        texts = token.content.split("\n")[:-1]
        # A fence of the same kind inside means that this one's end was forgotten.
        reopened = (n for n, text in enumerate(texts) if text.lstrip().startswith(token.markup))
        end = next(reopened, len(texts))
        if end < len(texts) or len(lines) == len(texts):
            hint = f"End it with a line of {token.markup}."
            self.findings.error(opening, "this fenced block is never closed", hint)
            # What follows may be prose, so its lines are not reported. Its names stay defined.
            names = Findings(defined=self.findings.defined)
            list(read_calc_block([(t, opening) for t in texts], self.front, names, lambda *_: ()))
            return
        kind, title = [*token.info.split(maxsplit=1), "", ""][:2]
        kind, title = strays.fence_kind(kind), title.strip()
        pieces = [
            (text, replace(line, column=max(len(line.text) - len(text), 0) + 1))
            for text, line in zip(texts, lines, strict=False)
        ]
        front, findings, read_text = self.front, self.findings, self.inline.description
        if kind == "calc" and (fence := read_calc_fence(title, opening, read_text)):
            linked = self.linker.linked
            for part in read_calc_block(pieces, front, findings, read_text, linked, self.count):
                inner = part.part if isinstance(part, Guarded) else part
                if isinstance(inner, Calculation):
                    self.statements += inner.statements
                    inner = replace(inner, fence=fence)
                    part = replace(part, part=inner) if isinstance(part, Guarded) else inner
                yield part
        elif kind == "table":
            table = read_table_fence(title, opening, pieces, front, findings, read_text)
            self.statements.append(table := replace(table, guards=findings.guards))
            yield Calculation((table,))
        elif kind == "plot":
            caption = read_text(title, opening)
            plot = read_plot_fence(caption, opening, pieces, front.language, findings)
            self.labelled.append(plot)
            yield plot
        elif is_results_fence(kind, pieces):
            results = read_results_fence(read_text(title, opening), pieces, read_text)
            self.labelled.append(results)
            yield results
        else:
            strays.refuse_other_fence(token.info.strip(), opening, lines, front.language)
            yield Verbatim(token.content.rstrip("\n"))


def _lettered(tokens: Sequence[Token]) -> Iterator[Sequence[Token]]:
    """A paragraph, cut before each line that starts with `a)`, unless that closes a bracket."""
    start = brackets = 0
    for index, token in enumerate(tokens):
        if token.type != "text":
            continue
        starts_line = index and tokens[index - 1].type in ("softbreak", "hardbreak")
        if starts_line and not (brackets or token.level) and _LETTERED.match(token.content):
            yield tokens[start : index - 1]
            start = index
        for char in re.findall("[()]", token.content):
            brackets = max(0, brackets + (1 if char == "(" else -1))
    yield tokens[start:]


def _branch_lines(lines: Sequence[Place], tokens: Sequence[Token]) -> set[int]:
    """The `:::` lines outside fences. In a sheet with no `::: if` they are prose."""
    fenced = {n for t in tokens if t.type == "fence" and t.map for n in range(*t.map)}
    found = {n for n, line in enumerate(lines) if n not in fenced and _COLONS.match(line.text)}
    return found if any(_OPENS.match(lines[n].text) for n in found) else set()


def _blocks(tokens: Sequence[Token]) -> Iterator[tuple[Token, Sequence[Token]]]:
    """Each outermost block's opening token, with the tokens inside it."""
    depth = start = 0
    for index, token in enumerate(tokens):
        depth += token.nesting
        if not depth:
            yield tokens[start], tokens[start + 1 : index]
            start = index + 1
