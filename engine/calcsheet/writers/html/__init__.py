"""Document to HTML: one file that holds its fonts and figures, and has no script."""

import re
from base64 import b64encode
from functools import lru_cache
from hashlib import sha256
from html import unescape
from pathlib import Path
from typing import assert_never

import uharfbuzz as hb
from markupsafe import Markup

from calcsheet.document.model import Document, InlineMath, Inlines, Reference, Signatory
from calcsheet.document.notation.math import Math
from calcsheet.fonts import math_font_path, text_font_path
from calcsheet.frozen import frozen
from calcsheet.sheet.model import ROLES, LineBreak, Words
from calcsheet.templating.template import Template, built_in
from calcsheet.typeset.glyphs import font_at
from calcsheet.writers.html.mathml import DEEPEST_INSET, MATH_ITALICS, formula_html
from calcsheet.writers.hypertext import id_attribute, place_name, reference_html, words_html

_STOP = re.compile(r"[,.;:)]+")
_MATH_ENDS = ("</math>", "</math></a>")
# The fields of the title block. A screen has no frame, so they head the page.
_FIELDS = ("project", "client", "job", "stage", "status", "revision", "date")
_ARCHIVE_LABELS = {
    "original": "original_number",
    "replaces": "replaces_number",
    "duplicate": "duplicate_number",
    "reference": "reference_number",
    "first_use": "first_use",
}


def write_html(document: Document, template: Template) -> bytes:
    # A company's template gives the colours and columns; its own markup is for paper.
    render = built_in(template.style).render
    body = render(
        "web/body.html",
        document=document,
        layout=template.layout,
        fields=_header_fields(document),
        signatures=_header_signatures(document),
        id_of=id_attribute,
        place_name=place_name,
        zip=zip,
        text=_text,
        formula=_formula,
        data_url=_data_url,
    )
    style = render(
        "web/style.css",
        form=template.form,
        layout=template.layout,
        faces=font_faces(_characters(unescape(body))),
        deepest_inset=DEEPEST_INSET,
        data_url=_data_url,
    )
    page = render(
        "web/page.html",
        document=document,
        body=Markup(body),
        style=Markup(style),
        style_hash=b64encode(sha256(style.encode()).digest()).decode(),
    )
    return page.encode()


def _data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _formula(math: Math, display: bool = False, punctuation: str = "") -> Markup:
    return Markup(formula_html(math, display, punctuation))


@lru_cache(maxsize=4096)  # as for formulas
def _text(content: Inlines) -> Markup:
    parts: list[str] = []
    for item in content:
        match item:
            case Words():
                words = _to_step(words_html(item, ' rel="noreferrer"'), item.step)
                # A browser would break the line between a formula and the comma after it.
                if parts and parts[-1].endswith(_MATH_ENDS) and (stop := _STOP.match(words)):
                    parts[-1] = f'<span class="tied">{parts[-1]}{stop[0]}</span>'
                    words = words[stop.end() :]
                parts.append(words)
            case InlineMath():
                parts.append(_to_step(formula_html(item.math, item.is_displayed), item.step))
            case Reference():
                parts.append(reference_html(item))
            case LineBreak():
                parts.append("<br>")
            case _:
                assert_never(item)
    return Markup("".join(parts))


def _to_step(html: str, step: str) -> str:
    return f'<a class="value" href="#{place_name(step)}">{html}</a>' if step else html


def _header_fields(document: Document) -> list[tuple[str, str]]:
    """The label and the value of each field that was given."""
    front, labels = document.front, document.labels
    fields = [(labels[name], getattr(front, name)) for name in _FIELDS]
    fields += [(labels[_ARCHIVE_LABELS[name]], value) for name, value in front.archive.items()]
    return [(label, value) for label, value in fields if value]


def _header_signatures(document: Document) -> list[Signatory]:
    """All but the approvals that a title page sets above the title."""
    page = document.title_page
    above = {"agreed": page.agreed, "approved": page.approved} if page else {}
    return [
        Signatory(document.labels[role], signature.position, signature.name, signature.date)
        for role in ROLES
        if (signature := document.front.signatures.get(role)) and not above.get(role)
    ]


_ASCII = bytes(range(128))
_UNWRITTEN = "√✓×!"  # drawn by the browser or the style sheet, so not among the text


@frozen
class FontFace:
    family: str
    bold: bool
    italic: bool
    content: bytes


def _characters(text: str) -> frozenset[str]:
    """Markup is nearly all ASCII, which is quicker looked for than gone through."""
    others = text.encode().translate(None, _ASCII).decode()
    return frozenset(others).union(char for char in _ASCII.decode() if char in text)


@lru_cache(maxsize=4)
def font_faces(characters: frozenset[str]) -> tuple[FontFace, ...]:
    faces = [
        FontFace("Calcsheet Text", bold, italic, _subset(text_font_path(bold, italic), characters))
        for bold in (False, True)
        for italic in (False, True)
    ]
    italics = {MATH_ITALICS[char] for char in characters if char in MATH_ITALICS}
    math = _subset(math_font_path(), characters.union(italics, _UNWRITTEN))
    return (*faces, FontFace("Calcsheet Math", False, False, math))


def _subset(path: Path, characters: frozenset[str]) -> bytes:
    """HarfBuzz keeps the MATH table, and with it the large forms of brackets and roots."""
    request = hb.SubsetInput()
    request.unicode_set.update([ord(char) for char in characters])
    request.layout_feature_tag_set.add(int.from_bytes(b"ssty"))  # primes cut for a superscript
    request.flags = hb.SubsetFlags.NO_HINTING
    return bytes(hb.subset(font_at(path).face, request).blob.data)
