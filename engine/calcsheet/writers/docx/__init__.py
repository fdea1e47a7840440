"""Document to DOCX: native equations, named styles, live fields, and the form in the headers."""

from itertools import groupby

from markupsafe import Markup

from calcsheet.document.model import Contents, Document, Signatory, Table, TitlePage
from calcsheet.templating.filling import MM
from calcsheet.templating.template import Template
from calcsheet.writers.docx import wordml as w
from calcsheet.writers.docx.blocks import Area, Blocks
from calcsheet.writers.docx.inlines import Bookmarks, Text
from calcsheet.writers.docx.package import WordFile, follows_gost, settings, spacing, styles
from calcsheet.writers.docx.page_setup import Pages, logo_of
from calcsheet.writers.docx.pictures import inline_picture
from calcsheet.writers.docx.tables import (
    cell,
    change_sheet,
    closed,
    grid,
    grid_row,
    space,
    stacked,
    unspaced,
)

_LOGO_ROOM = (60.0, 20.0)  # mm


def write_docx(document: Document, template: Template) -> bytes:
    file, layout, cover = WordFile(), template.layout, document.title_page
    marks = Bookmarks((*(cover.blocks if cover else ()), *document.blocks))
    blocks = Blocks(document, template, Text(file.main, marks))
    pages = Pages(file, document, template, marks)

    sections = []  # each with its content and its page
    if cover:
        width, _ = pages.room(layout.cover_margins)
        logo = logo_of(document)
        shown = inline_picture(file.main, logo, _LOGO_ROOM, next(marks.ids)) if logo else w.NOTHING
        summary = blocks.flow(cover.blocks, Area(width))
        content = title_page(cover, shown, summary, width, follows_gost(document))
        sections.append((content, pages.cover(cover.imprint)))
    width, _ = pages.room(pages.text_margins)
    runs = groupby(document.blocks, lambda block: isinstance(block, Table) and block.is_landscape)
    stretches = [(is_landscape, [*run]) for is_landscape, run in runs] or [(False, [])]
    for index, (is_landscape, run) in enumerate(stretches):
        if is_landscape:
            sections.append((blocks.flow(run, Area(pages.landscape_width)), pages.landscape()))
        else:
            page = pages.last(pages.text_margins) if index else pages.text()
            sections.append((blocks.flow(run, Area(width)), page))
    if document.change_sheet:
        margins = layout.change_sheet_margins or pages.text_margins
        content = change_sheet(document.change_sheet, marks, *pages.room(margins))
        sections.append((content, pages.last(margins)))

    *earlier, (content, page) = ((unspaced(text), end) for text, end in sections)
    ended = (text + w.paragraph(w.paragraph_format("Gap", section=end)) for text, end in earlier)
    file.main.markup = w.root("w:document", w.tag("w:body", *ended, closed(content), page))
    file.add("styles")[0].markup = styles(document, template)
    has_contents = any(isinstance(block, Contents) for block in document.blocks)
    file.add("settings")[0].markup = settings(update_fields=has_contents)
    file.describe(document)
    return file.content()


# The title page. Lengths are in points.

_TO_SIGN = "_" * 14


def title_page(
    page: TitlePage, logo: Markup, blocks: Markup, width: float, centred: bool
) -> Markup:
    """All but the imprint, which belongs in the footer. The logo and the blocks are markup."""
    align = "center" if centred else "left"
    air = (25 if centred else 5) * MM
    halves = (0.55 * width, 0.45 * width)
    approvals = map(cell, map(_approval, (page.agreed, page.approved)), halves)
    thirds = (0.3 * width, 0.7 * width)
    facts = [grid_row(map(cell, map(_line, fact), thirds)) for fact in page.facts]
    columns = (0.4 * width, 0.22 * width, 0.23 * width, 0.15 * width)
    signatures = [grid_row(map(cell, _signature(each), columns)) for each in page.signatures]
    return stacked(
        (
            w.paragraph(w.paragraph_format(align=align), logo) if logo else w.NOTHING,
            _line(page.authority, align),
            _line(page.organisation, align),
            space(air / 2),
            grid([grid_row(approvals)], halves) if page.agreed or page.approved else w.NOTHING,
            space(air),
            _line(page.product, align),
            w.paragraph(w.paragraph_format("Title"), w.run(page.title)),
            _line(page.designation, align),
            space(air / 2),
            grid(facts, thirds) + space(5 * MM) if facts else w.NOTHING,
            blocks,
            space(air / 2) + grid(signatures, columns) if signatures else w.NOTHING,
        )
    )


def _line(text: str, align: str = "left") -> Markup:
    properties = w.paragraph_format(spacing=spacing(0, 5), align=align)
    return w.paragraph(properties, w.run(text)) if text else w.NOTHING


def _approval(who: Signatory | None) -> Markup:
    if who is None:
        return w.NOTHING
    return w.joined(map(_line, (who.heading, who.position, f"{_TO_SIGN} {who.name}", who.date)))


def _signature(who: Signatory) -> list[Markup]:
    role = ", ".join(filter(None, (who.heading, who.position)))
    return [*map(_line, (role, _TO_SIGN, who.name, who.date))]
