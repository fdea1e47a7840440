"""What makes a PDF quicker to write leaves it as it would be otherwise."""

import base64
import ctypes.util
import io
import re
import runpy
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from string import ascii_letters

import pdfplumber
import pydyf
import pytest
from pypdf import PdfReader
from tinyhtml5.inputstream import HTMLUnicodeInputStream, characters_until_regex
from weasyprint import HTML

from calcsheet.document.model import Paragraph
from calcsheet.fonts import text_font_path
from calcsheet.templating.template import template_from
from calcsheet.writers import weasyprint_adapter
from calcsheet.writers.pdf import write_pdf
from calcsheet.writers.pdf.archival import compress_once
from calcsheet.writers.weasyprint_adapter import (
    BuiltInHTML,
    add_anchors,
    harfbuzz_version,
    text_fonts,
)
from support.documents import document, pdf_of, words


def text_of(pdf):
    return PdfReader(io.BytesIO(pdf)).pages[0].extract_text()


@pytest.mark.parametrize(
    "style", ["", "float: right", "position: absolute; top: 9mm", "transform: translate(7mm, 3mm)"]
)
def test_a_data_anchor_lies_where_an_id_would(style):
    html = (
        "<style>@page { margin: 20mm }</style>"
        f'<p>Before</p><div style="{style}"><p KEY="a">Some words <span KEY="b" '
        'style="display: inline-block; width: 9mm; height: 2mm"></span></p>'
        '<table><tr KEY="c"><td>1</td><td KEY="d">2</td></tr></table></div>'
    )
    (expected,) = HTML(string=html.replace("KEY", "id")).render().pages
    (page,) = BuiltInHTML(string=html.replace("KEY", "data-anchor")).render().pages
    add_anchors(page)
    assert sorted(page.anchors) == ["a", "b", "c", "d"]
    for name, place in page.anchors.items():
        assert place == pytest.approx(expected.anchors[name])


def test_a_custom_template_keeps_list_markers_after_a_built_in_one():
    page = document("report", Paragraph(words("Words")), language="en")
    pdf_of(page)
    files = {"template.toml": b'extends = "report"', "style.css": b"p { display: list-item }"}
    assert "•" in text_of(write_pdf(page, template_from(files, page.front)))


def test_a_stream_is_packed_as_pydyf_would_pack_it():
    pdf, content = pydyf.PDF(), b">>\nstream\n1 0 m\nendstream"
    stream = pydyf.Stream([content], {"Params": pydyf.Dictionary({"Size": 1})}, compress=True)
    pdf.add_object(stream)
    expected = stream.data
    compress_once(pdf)
    assert not stream.compress
    assert stream.data == expected


def test_the_html_parser_finds_its_pattern_for_the_names_of_attributes():
    before = len(characters_until_regex)
    HTMLUnicodeInputStream("ab c").chars_until(frozenset(ascii_letters), True)
    assert len(characters_until_regex) == before
    assert HTML(string="<p data-Ab1=c>").etree_element.find(".//p").attrib == {"data-ab1": "c"}


def test_a_custom_font_reaches_no_later_document_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    page = document("report", Paragraph(words("Words")), language="en")
    font = base64.b64encode(text_font_path(bold=True, italic=True).read_bytes()).decode()
    use = "p { font-family: Own, 'Calcsheet Text' }"
    face = f"@font-face {{ font-family: Own; src: url(data:font/ttf;base64,{font}) }}"

    def styled(css):
        files = {"template.toml": b'extends = "report"', "style.css": css.encode()}
        return write_pdf(page, template_from(files, page.front))

    before = styled(use)
    assert styled(face + use) != before
    assert not list(tmp_path.iterdir())
    assert styled(use) == before


def test_the_fonts_are_kept_for_each_thread():
    def fonts():
        with text_fonts() as found:
            return found

    with ThreadPoolExecutor(1) as other:
        assert fonts() is fonts() is not other.submit(fonts).result()


def test_text_has_no_ligatures():
    pdf = pdf_of(document("iso", Paragraph(words("coefficient of flow")), language="en"))
    with pdfplumber.open(io.BytesIO(pdf)) as opened:
        glyphs = [char["text"] for char in opened.pages[0].chars]
    assert "c|o|e|f|f|i|c|i|e|n|t| |o|f| |f|l|o|w" in "|".join(glyphs)


def test_the_search_for_libraries_is_put_back(monkeypatch):
    search = ctypes.util.find_library
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    with pytest.raises(ImportError):
        runpy.run_path(weasyprint_adapter.__file__)
    assert ctypes.util.find_library is search


def test_the_version_of_harfbuzz_is_the_librarys_own():
    library = ctypes.CDLL(ctypes.util.find_library("harfbuzz"))
    library.hb_version_string.restype = ctypes.c_char_p
    assert library.hb_version_string().decode().startswith(harfbuzz_version() + ".")


def test_only_the_adapter_imports_weasyprints_internals():
    engine = Path(weasyprint_adapter.__file__).parents[1]
    internal = re.compile(r"(from|import) weasyprint\.(?!urls )")
    found = [path.name for path in engine.rglob("*.py") if internal.search(path.read_text("utf-8"))]
    assert found == ["weasyprint_adapter.py"]
