"""Document to PDF/A-3b. WeasyPrint lays out the text; the form and formulas are drawn over it."""

import gc
from functools import partial
from typing import Any

from calcsheet.document.model import Document
from calcsheet.errors import Place
from calcsheet.fonts import spell_out
from calcsheet.templating.filling import MM, changes_on
from calcsheet.templating.template import Template
from calcsheet.typeset.overlay import draw_formulas
from calcsheet.writers import weasyprint_adapter as adapter
from calcsheet.writers.pdf import archival, overlays
from calcsheet.writers.pdf.archival import Enclosure
from calcsheet.writers.pdf.conformance import conform
from calcsheet.writers.pdf.page_html import COVER_ID, document_html, form_html
from calcsheet.writers.pdf.resources import Resources
from calcsheet.writers.pdf.ties import hoist_ties


def write_pdf(document: Document, template: Template, enclosure: Enclosure | None = None) -> bytes:
    # Nearly all that layout allocates lives to the end, so collecting meanwhile only costs time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with adapter.text_fonts() as fonts:
            return _write(document, template, enclosure, fonts)
    finally:
        if collecting:
            gc.enable()


def _write(
    document: Document, template: Template, enclosure: Enclosure | None, fonts: Any
) -> bytes:
    form, layout = template.form, template.layout
    resources = Resources(Place(str(template.folder) if template.files else ""))

    def laid_out(html: str, *styles: str) -> Any:
        kind = adapter.HTML if template.files else adapter.BuiltInHTML
        source = kind(string=archival.without_controls(html), url_fetcher=resources)
        # The head is left alone: a reader shows the title in fonts of its own.
        spell_out(part for part in source.etree_element.find("body").iter() if part.tag != "style")
        hoist_ties(source.etree_element)
        resources.check_inline_drawings(source.etree_element)
        stylesheets = [adapter.CSS(string=style) for style in styles]
        return source.render(fonts, cache=resources.decoded, stylesheets=stylesheets)

    def text_after(cover_pages: int) -> tuple[Any, overlays.Formulas]:
        formulas = overlays.Formulas(layout)
        html = document_html(document, template, formulas, resources, cover_pages)
        return laid_out(html, formulas.css()), formulas

    body, formulas = text_after(1 if document.title_page else 0)
    cover_pages = sum(COVER_ID in page.anchors for page in body.pages)
    if cover_pages > 1 and layout.first_bottom != layout.bottom:
        body, formulas = text_after(cover_pages)  # the large title block moves to a later page

    for page in body.pages:
        adapter.add_anchors(page)
    faces = overlays.faces_of(form, cover_pages, len(body.pages))
    placed = [*formulas.take_places(body.pages), *overlays.sheet_numbers(document, faces)]
    sheets = [
        (face, changes_on(document, index + 1, is_first=index == cover_pages))
        for index, face in enumerate(faces)
    ]
    distinct = list(dict.fromkeys(sheets))
    texts = [
        (face, overlays.fixed_texts(document, form, face, changes, len(faces)))
        for face, changes in distinct
    ]
    fingerprint = enclosure.fingerprint if enclosure else ""
    forms = laid_out(form_html(document, template, texts, resources, fingerprint)).pages
    resources.require_figures()
    archival.drop_own_attachments(body)
    is_private = bool(enclosure and enclosure.is_private)
    if is_private:
        archival.drop_metadata(body)

    painters = {
        sheet: partial(overlays.paint_form, form, sheet[0], page)
        for sheet, page in zip(distinct, forms, strict=True)
    }
    size = [side * MM for side in form.page]
    if not is_private:
        body = adapter.with_text_wrapped(body, formulas.ties.opening)
    framed = adapter.with_backgrounds(body, [painters[sheet] for sheet in sheets], size)

    def finish(painted: Any, pdf: Any) -> None:
        resources.require_no_failure()
        archival.require_glyphs(painted)
        conform(pdf)
        draw_formulas(pdf, placed, named=not is_private)
        archival.forbid_smoothing(pdf)
        archival.compress_once(pdf)
        if enclosure:
            archival.embed(pdf, enclosure)

    content: bytes = framed.write_pdf(finisher=finish, pdf_variant="pdf/a-3b")
    return content
