"""An evaluated sheet as a whole document, with its parts in the order of its standard."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import assert_never

from calcsheet.document import model as doc
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Document, Style
from calcsheet.document.parts import front_matter
from calcsheet.document.parts.audit_appendix import audit_blocks
from calcsheet.document.parts.methods_list import methods_blocks
from calcsheet.document.parts.summary import alert_blocks, not_analysed_blocks, summary_blocks
from calcsheet.document.phrases import moved_ties, phrase
from calcsheet.document.plots import Draw, figure
from calcsheet.document.steps.calculations import calculation_blocks
from calcsheet.document.steps.hidden import left_out_blocks
from calcsheet.document.steps.layouts import by_fence, laid_out
from calcsheet.document.steps.results import results_blocks
from calcsheet.document.steps.statements import Glossary
from calcsheet.errors import Place
from calcsheet.evaluation.result import Evaluation
from calcsheet.language import Language
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import FrontMatter, Part, Words

_ISO_DATE = re.compile(r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)")


def compose(
    evaluation: Evaluation,
    style: Style,
    language: Language,
    labels: Mapping[str, str] | None = None,  # a template's own words, in place of ours
    draw: Draw | None = None,  # needed if the sheet has a plot
) -> Document:
    context = Context(evaluation, style, language, labels=labels)
    front = _front(context)
    has_title_page = style == "report" if front.title_page is None else front.title_page
    body = _Body(context, draw)
    main, appendices = body.blocks(context.outline.body), body.blocks(context.outline.appendices)
    mention, audit = _audit_appendix(context, body)
    main, appendices = [*main, *mention], [*appendices, *audit]

    # What repeats the text is written after it, and so takes no part in the order of the sources.
    symbols = front_matter.symbols_blocks(context) if front.symbols else []
    cover = front_matter.title_page(context, front) if has_title_page else None
    opening = [] if cover else alert_blocks(context)
    notes = [*not_analysed_blocks(context), *left_out_blocks(context)]
    if style == "gost":
        is_spacious = front.contents and front.layout == "full"
        is_long = bool(appendices or is_spacious or context.breaks_sections)
        closing = [*appendices, *_bibliography(context, new_page=is_long)]
    else:
        closing = [*_bibliography(context, new_page=context.breaks_sections), *appendices]
    if front.change_sheet and style != "gost" and not (cover and style == "iso"):
        title = context.say("revisions_heading")
        heading = front_matter.part_heading(context, title, "changes", new_page=bool(appendices))
        closing += [heading, front_matter.revision_table(context, front)]
    has_change_sheet = front.change_sheet and style == "gost"
    changes = front_matter.change_sheet(context, front) if has_change_sheet else None

    abstract = front_matter.abstract_blocks(context, [*main, *appendices])
    if abstract or symbols or front.contents:
        first, *rest = _on_new_page(context, main)
        main = [first, *notes, *rest]
    else:
        opening += notes
    blocks = [*symbols, *main, *closing]
    if front.contents:
        last = [doc.Heading(1, "", phrase(changes.title), changes.anchor)] if changes else []
        blocks = [*front_matter.contents_blocks(context, [*blocks, *last]), *blocks]
    blocks = [*abstract, *blocks]
    if blocks and isinstance(blocks[0], doc.Heading):  # so that an alert has no page to itself
        blocks[0] = replace(blocks[0], new_page=False)
    # A report has no title block, so without its title page the title heads the text.
    if style == "report" and not cover:
        opening.insert(
            0, front_matter.part_heading(context, phrase(context.title), "title", new_page=False)
        )
    return Document(
        front=front,
        language=language,
        style=style,
        labels=context.labels,
        blocks=(*opening, *blocks),
        title_page=cover,
        change_sheet=changes,
        changes=front_matter.change_marks(context, front),
        watermark=context.labels["draft_mark"] if front.draft else "",
    )


class _Body:
    """The sheet's own parts as blocks, in the order of the file."""

    def __init__(self, context: Context, draw: Draw | None) -> None:
        self._draw = draw
        self._context = context
        self._glossary = Glossary(context)

    def blocks(self, parts: Iterable[Part]) -> list[Block]:
        blocks: list[Block] = []
        context, usual = self._context, self._context.sheet.front.layout
        for fence, run in by_fence(list(parts), usual):
            before = context.in_short_layout
            context.in_short_layout |= fence is not None and (fence.layout or usual) != "full"
            own = [block for part in run for block in self._part(part)]
            context.in_short_layout = before
            blocks += laid_out(context, fence, own) if fence else own
        return blocks

    def _part(self, part: Part) -> list[Block]:
        context = self._context
        match part:
            case sheet.Heading() if part is context.outline.summary:
                return [self._heading(part), *summary_blocks(context)]
            case sheet.Heading() if part is context.outline.methods:
                return [self._heading(part), *methods_blocks(context)]
            case sheet.Heading():
                self._glossary.start_section()
                return [self._heading(part)]
            case sheet.Paragraph():
                return [doc.Paragraph(context.linked_prose(part.content))]
            case sheet.ItemList():
                return [self._list(part)]
            case sheet.Quote():
                return [doc.Quote(tuple(self.blocks(part.parts)))]
            case sheet.Image():
                return [figure(context, part)]
            case sheet.ProseTable():
                return [self._table(part)]
            case sheet.Calculation():
                return calculation_blocks(context, self._glossary, part.statements)
            case sheet.ResultsTable():
                return results_blocks(context, part)
            case sheet.Plot():
                return [figure(context, part, self._draw)]
            case sheet.Verbatim() | sheet.Rule():
                return [part]
            case sheet.Guarded():
                raise TypeError("the sheet of an evaluation has only the branches taken")
        assert_never(part)

    def _heading(self, heading: sheet.Heading) -> Block:
        context = self._context
        section, content = context.outline.of(heading), context.prose(heading.content)
        if not heading.place.line:  # it is a label, and not the author's
            content = tuple(replace(i, ties=()) if isinstance(i, Words) else i for i in content)
        if heading.kind == "appendix":
            label = context.labels["appendix_label"].format(letter=section.letter)
            status = heading.status or ("informative" if context.layout == "gost" else "")
            return doc.Heading(
                level=1,
                number="",
                content=content,
                anchor=section.anchor,
                role="appendix",
                label=label.upper() if context.is_gost_report else label,
                status=status and context.labels[f"appendix_{status}"],
                new_page=True,
            )
        new_page = section.depth == 1 and context.breaks_sections
        if section.depth == 1 and not section.number:
            return front_matter.part_heading(context, content, section.anchor, new_page=new_page)
        # An author who has typed the same number does not want it twice.
        if content and section.number and isinstance(first := content[0], Words):
            text = re.sub(rf"^{re.escape(section.number)}\.?\s+", "", first.text)
            ties = moved_ties(first, len(text) - len(first.text))
            content = phrase(replace(first, text=text, ties=ties), content[1:])
        depth, number = section.depth, section.number
        return doc.Heading(depth, number, content, section.anchor, new_page=new_page)

    def _list(self, part: sheet.ItemList) -> Block:
        bullet, closing = ("–", ")") if self._context.style == "gost" else ("•", ".")
        items = [
            (bullet if part.start is None else f"{count}{closing}", tuple(self.blocks(item)))
            for count, item in enumerate(part.items, part.start or 0)
        ]
        return doc.ItemList(tuple(items))

    def _table(self, part: sheet.ProseTable) -> Block:
        context, prose = self._context, self._context.prose
        heads = zip(map(prose, part.head), part.alignments, strict=True)
        caption = prose(part.caption)  # first, since sources are numbered in order of mention
        columns = [(head, alignment or "left") for head, alignment in heads]
        rows = [doc.TableRow(tuple(map(context.linked_prose, row))) for row in part.rows]
        return context.table(columns, rows, "prose", caption, context.numbering.of(part))


def _on_new_page(context: Context, main: list[Block]) -> list[Block]:
    """A body that opens without a heading takes the title, to part it from what is before it."""
    if main and isinstance(main[0], doc.Heading):
        return [replace(main[0], new_page=True), *main[1:]]
    return [front_matter.part_heading(context, phrase(context.title), "body", new_page=True), *main]


def _audit_appendix(context: Context, body: _Body) -> tuple[list[Block], list[Block]]:
    """The sentence that cites it, as ГОСТ Р 2.105 wants of every appendix, and the appendix."""
    title = (Words(context.labels["audit_heading"]),)
    heading = sheet.Heading(1, title, Place(""), kind="appendix", status="informative")
    section = context.outline.add(heading)
    context.numbering.enter(section)
    if not (audited := audit_blocks(context)):
        return [], []
    mention = context.say("audit_mention", letter=doc.Reference(section.letter, section.anchor))
    return [doc.Paragraph(mention)], [*body.blocks([heading]), *audited]


def _bibliography(context: Context, *, new_page: bool) -> list[Block]:
    if not context.citations:
        return []
    marker = "{}" if context.style == "gost" else "[{}]"
    entries = tuple(
        (marker.format(number.text), entry, number.anchor)
        for entry, number in context.citations.items()
    )
    title = context.say("bibliography_heading" if context.layout == "gost" else "sources_heading")
    return [
        front_matter.part_heading(context, title, "sources", new_page=new_page),
        doc.Bibliography(entries),
    ]


def _front(context: Context) -> FrontMatter:
    def written(date: str) -> str:
        parts = _ISO_DATE.fullmatch(date)
        return context.labels["date_pattern"].format(**parts.groupdict()) if parts else date

    front = context.sheet.front
    return replace(
        front,
        title=context.title,
        date=written(front.date),
        signatures={role: replace(s, date=written(s.date)) for role, s in front.signatures.items()},
        revisions=tuple(replace(r, date=written(r.date)) for r in front.revisions),
    )
