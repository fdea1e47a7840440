"""The parts around the body: title page, revisions, abstract, contents and list of symbols."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from calcsheet.document import model as doc
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph, Reference
from calcsheet.document.notation.math import Symbol
from calcsheet.document.parts.summary import alert_blocks, checks_table, tally
from calcsheet.document.phrases import DASH, capitalised, in_capitals, joined, phrase, stopped
from calcsheet.sheet.model import ROLES, Alignment, Formula, FrontMatter, Input, Revision, Words
from calcsheet.syntax.keys import Key
from calcsheet.syntax.names import name_key

# The form of ГОСТ 2.503: each column's label and its width in mm.
_CHANGE_COLUMNS = {
    "change": 8,
    "changes_changed": 20,
    "changes_replaced": 20,
    "changes_added": 20,
    "changes_cancelled": 20,
    "changes_total": 20,
    "document_number": 25,
    "changes_incoming": 25,
    "signature": 15,
    "date": 12,
}
_TABLE_COLUMNS = {
    "revision": "revision",
    "date": "date",
    "description": "revision_description",
    "notice": "revision_notice",
    "prepared": "prepared",
    "checked": "checked",
    "approved": "approved",
}
_CONTENTS_DEPTH = 3
_SHEETS = re.compile(r"([0-9]{1,6})(?: *(?:[-–—…]|\.\.\.?) *([0-9]{1,6}))?")


def title_page(context: Context, front: FrontMatter) -> doc.TitlePage:
    """`front` has its dates as the language writes them."""
    is_gost = context.style == "gost"
    # The title block of the next page has the signatures of a gost document; 8.9 repeats none
    # of them, so only one given with its position is signed here.
    signing = [
        role
        for role in (ROLES[:3] if is_gost else ROLES)
        if role in front.signatures
        and (context.layout != "gost" or front.signatures[role].position)
    ]
    facts = {"project": front.project, "client": front.client, "job": front.job}
    if not is_gost:
        facts |= {"revision": front.revision, "issue_date": front.date}
    facts["status"] = front.status
    year = re.search(r"\d{4}", front.date) if is_gost else None
    blocks = alert_blocks(context)
    if context.layout == "iso":
        blocks += _cover_blocks(context, front)
    return doc.TitlePage(
        authority=front.authority,
        organisation=front.organisation,
        agreed=_approval(context, front, "agreed"),
        approved=_approval(context, front, "approved"),
        product=in_capitals(front.product) if context.layout == "gost" else front.product,
        title=front.title,
        designation=front.designation,
        facts=tuple((context.labels[label], value) for label, value in facts.items() if value),
        blocks=tuple(blocks),
        signatures=tuple(_signatory(context, front, role, role) for role in signing),
        imprint=f"{front.city} {year[0] if year else ''}".strip(),
    )


def _approval(context: Context, front: FrontMatter, role: str) -> doc.Signatory | None:
    if context.style != "gost" or role not in front.signatures:
        return None
    return _signatory(context, front, role, f"{role}_block")


def _signatory(context: Context, front: FrontMatter, role: str, label: str) -> doc.Signatory:
    signature = front.signatures[role]
    return doc.Signatory(context.labels[label], signature.position, signature.name, signature.date)


def _cover_blocks(context: Context, front: FrontMatter) -> list[Block]:
    def lead(label: str) -> Paragraph:
        return Paragraph(phrase(Words(context.labels[label], bold=True)), "lead")

    blocks: list[Block] = []
    if front.revisions:
        blocks += [lead("revisions_heading"), revision_table(context, front)]
    if front.results:
        blocks += [lead("results_heading"), _results_table(context, front)]
    if context.outline.summary:
        blocks += [lead("summary_heading")]
        blocks += [checks_table(context)] if context.numbering.summary_table else []
        blocks += [Paragraph(tally(context))]
    return blocks


def _results_table(context: Context, front: FrontMatter) -> doc.Table:
    def row(key: Key) -> doc.TableRow:
        meaning = joined(", ", [context.meaning(key), context.origin(key)[0].use_aside])
        cells = (capitalised(meaning), context.name(key), *context.stated(key))
        return doc.TableRow(tuple(cell or phrase(DASH) for cell in cells))

    columns = context.columns(
        column_quantity="left", column_symbol="center", column_value="right", column_unit="center"
    )
    return context.table(columns, [row(mark.key) for mark in front.results], "inputs")


def change_sheet(context: Context, front: FrontMatter) -> doc.ChangeSheet:
    labels = context.labels

    def row(change: Revision) -> tuple[str, ...]:
        touched = (change.changed, change.replaced, change.added, change.cancelled)
        sheets = (labels["changes_all"] if _is_all(text) else text or DASH for text in touched)
        return change.revision, *sheets, change.sheets, change.notice, "", "", change.date

    return doc.ChangeSheet(
        title=labels["changes_heading"],
        anchor="changes",
        head=tuple(labels[column] for column in _CHANGE_COLUMNS),
        group=labels["changes_group"],
        widths=tuple(_CHANGE_COLUMNS.values()),
        rows=tuple(map(row, _changes(front))),
    )


def change_marks(context: Context, front: FrontMatter) -> tuple[doc.ChangeMark, ...]:
    """ГОСТ 2.503: a sheet bears the changes made to it, and the first one says «Все».

    A change whose sheets are not given as numbers is noted in the first title block.
    """
    labels = context.labels
    marks: list[doc.ChangeMark] = []
    for change in _changes(front):
        replaced = labels["cell_replaced"]
        if _is_all(change.replaced):  # no earlier sheet is left to bear its mark
            marks = [replace(mark, sheets=()) for mark in marks]
            replaced = labels["changes_all"]
        # Where a sheet is in two lists, the later word wins.
        lists = {
            DASH: change.changed,
            labels["cell_added"]: change.added,
            replaced: change.replaced,
        }
        for word, text in [pair for pair in lists.items() if pair[1]] or [(DASH, "")]:
            items = [_SHEETS.fullmatch(item.strip()) for item in re.split("[,;]", text)]
            ends = (sorted((int(item[1]), int(item[2] or item[1]))) for item in items if item)
            sheets = tuple(range(first, last + 1) for first, last in ends)
            cells = (change.revision, word, change.notice, "", change.date)
            marks.append(doc.ChangeMark(cells, sheets, on_first=not all(items)))
    return tuple(marks)


def revision_table(context: Context, front: FrontMatter) -> doc.Table:
    """Only the columns that some revision fills, but always those that a reader looks for."""
    revisions = front.revisions or (Revision(front.revision, front.date),)
    kept = [
        field
        for field in _TABLE_COLUMNS
        if field in ("revision", "date", "description") or any(getattr(r, field) for r in revisions)
    ]
    columns: list[tuple[Inlines, Alignment]] = [
        (context.say(_TABLE_COLUMNS[field]), "center" if field in ("revision", "date") else "left")
        for field in kept
    ]
    rows = [
        doc.TableRow(tuple(phrase(getattr(r, field) or DASH) for field in kept)) for r in revisions
    ]
    return context.table(columns, rows)


def _changes(front: FrontMatter) -> list[Revision]:
    """Revision 0 is the first issue, which changes nothing."""
    return [revision for revision in front.revisions if revision.revision.strip("0")]


def _is_all(sheets: str) -> bool:
    return sheets.casefold() in ("all", "все", "усі", "всі")


def part_heading(context: Context, title: Inlines, anchor: str, *, new_page: bool) -> doc.Heading:
    """ГОСТ 7.32, 6.2.1, sets the heading of a structural part in capitals."""
    if context.is_gost_report:
        title = tuple(
            replace(i, text=in_capitals(i.text)) if isinstance(i, Words) else i for i in title
        )
    return doc.Heading(1, "", title, anchor, "part", new_page=new_page)


def abstract_blocks(context: Context, blocks: Sequence[Block]) -> list[Block]:
    """`blocks` are those of the body and the appendices, which ГОСТ 7.32 has counted here."""
    front = context.sheet.front
    if not front.abstract:
        return []
    texts = [phrase(front.abstract)]
    keywords = ", ".join(front.keywords)
    if context.is_gost_report:
        texts = [_extent(context, blocks), phrase(in_capitals(keywords)), *texts]
    elif keywords:
        texts.append(stopped(context.say("keywords_line", keywords=keywords)))
    title = context.say("abstract_report" if context.is_gost_report else "abstract_heading")
    heading = part_heading(context, title, "abstract", new_page=True)
    return [heading, *(Paragraph(text) for text in texts if text)]


def contents_blocks(context: Context, following: Iterable[Block]) -> list[Block]:
    entries = tuple(
        doc.ContentsEntry(block.level, block.number, _unlinked(_entry(block)), block.anchor)
        for block in following
        if isinstance(block, doc.Heading) and block.level <= _CONTENTS_DEPTH
    )
    heading = part_heading(context, context.say("contents_heading"), "contents", new_page=True)
    return [heading, doc.Contents(entries)]


def symbols_blocks(context: Context) -> list[Block]:
    """The described quantities of the sheet itself: Latin, then Greek, then Cyrillic."""
    listed = [
        definition
        for definition in context.sheet.definitions.values()
        if isinstance(definition, Input | Formula)
        and not context.evaluation.values.text(definition.key)
        and context.description(definition)
    ]
    if not listed:
        return []
    rows = []
    for definition in sorted(listed, key=_alphabetical):
        symbol, meaning = context.name(definition.key), context.heading(definition)
        rows.append(doc.TableRow((symbol, meaning, context.units(definition.key) or phrase(DASH))))
    columns = context.columns(column_symbol="left", column_quantity="left", column_unit="center")
    title = context.say("symbols_report" if context.is_gost_report else "symbols_heading")
    heading = part_heading(context, title, "symbols", new_page=True)
    return [heading, context.table(columns, rows, "symbols")]


def _alphabetical(definition: Input | Formula) -> tuple[str, str]:
    printed = name_key(definition.options.symbol.strip("[]\\")) or definition.key
    base, _, index = printed.partition("_")
    return base.casefold(), base + index


def _extent(context: Context, blocks: Sequence[Block]) -> Inlines:
    counts = {
        "figures": context.numbering.count("figure"),
        "tables": context.numbering.count("table"),
        "sources": len(context.citations),
        "appendices": sum(isinstance(b, doc.Heading) and b.role == "appendix" for b in blocks),
    }
    items = [context.say(f"extent_{kind}", count=str(n)) for kind, n in counts.items() if n]
    return context.say("extent", items=joined(", ", items)) if items else ()


def _entry(heading: doc.Heading) -> Inlines:
    if heading.role != "appendix":
        return heading.content
    opening = f"{heading.label} {heading.status}" if heading.status else f"{heading.label}."
    return phrase(opening, " ", heading.content)


def _unlinked(node: Any) -> Any:
    """Strips the links from a contents entry, which is itself a link."""
    match node:
        case tuple():
            return tuple(map(_unlinked, node))
        case Symbol():
            return _unlinked(node.body)
        case Reference():
            return Words(node.text)
        case Words():
            return replace(node, url="")
    if is_dataclass(node) and not isinstance(node, type):
        return replace(node, **{f.name: _unlinked(getattr(node, f.name)) for f in fields(node)})
    return node
