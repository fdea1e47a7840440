"""What is printed inside the frame, read back from the PDF."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pdfplumber
import pytest
from PIL import Image

from calcsheet.document.model import (
    Bibliography,
    Equation,
    Figure,
    Heading,
    InlineMath,
    ItemList,
    Legend,
    Paragraph,
    Quote,
    Step,
    Table,
    TableRow,
)
from calcsheet.document.notation.math import Atom, Fraction
from calcsheet.document.ties import authored
from calcsheet.errors import CalcsheetError
from calcsheet.sheet.model import Verbatim, Words
from support.documents import document, equals, filler, number, pdf_of, total, words
from support.pdf import read_pages, squeezed

# 3 mm inside the GOST frame; the calculation column of the iso form.
AREAS = {"gost": (23, 30, 202, 282), "iso": (42, 12, 168, 246)}
both_styles = pytest.mark.parametrize("style", AREAS)


def pages_of(style, *blocks, **front):
    return read_pages(pdf_of(document(style, *blocks, **front)))


def glyph(page, character):
    (found,) = [g for g in page.within(20, 46, 205, 246 + 40) if g.text == character]
    return found


def table(head, rows):
    body = tuple(TableRow(tuple(cells)) for cells in rows)
    return Table("Таблица 1", words("Данные"), tuple(head), body, ("left",) * len(head), "table")


def picture():
    file = io.BytesIO()
    Image.new("RGB", (40, 30), "gray").save(file, "PNG")
    return file.getvalue()


@both_styles
def test_a_long_sum_and_a_wide_fraction_stay_inside_the_frame(style):
    terms, above, below, listed = (range(n, n + 40) for n in (10100, 20100, 30100, 40100))
    pages = pages_of(
        style,
        Equation(equals("S", total(terms)), "(1)"),
        Equation(equals("F", Fraction(total(above), total(below))), "(2)"),
        ItemList((("а)", (Paragraph((InlineMath(total(listed)),)),)),)),
    )
    inside = "".join(page.text(*AREAS[style]) for page in pages)
    assert all(inside.count(str(term)) == 1 for term in (*terms, *above, *below, *listed))
    assert inside.count("+") == sum(page.text().count("+") for page in pages)
    assert "(1)" in inside and "(2)" in inside


@both_styles
def test_a_formula_longer_than_a_page_runs_on(style):
    terms = range(1000000, 1000500)
    pages = pages_of(style, Step((Equation(equals("S", total(terms)), "(1)"),), "S"))
    inside = "".join(page.text(*AREAS[style]) for page in pages)
    assert len(pages) > 1
    assert all(str(term) in inside for term in terms)


def test_gost_centres_a_formula_and_aligns_its_number_and_legend():
    entries = tuple((Atom(name, "variable"), words("величина;")) for name in "pq")
    blocks = (
        Paragraph(words("Толщина"), "lead"),
        Equation(equals("x", number("3,897")), "(1)"),
        Legend("где", entries),
    )
    (page,) = pages_of("gost", Step(blocks, "x"))
    first, last, bracket = glyph(page, "x"), glyph(page, "7"), glyph(page, ")")
    assert "x=3,897" in page.text()
    assert (first.left + last.right) / 2 == pytest.approx((25 + 202) / 2, abs=0.6)
    assert 201 < bracket.right <= 202
    assert bracket.baseline == pytest.approx(first.baseline, abs=0.05)
    assert 12.5 <= round(glyph(page, "Т").left - 25, 2) <= 17
    assert glyph(page, "г").left == pytest.approx(glyph(page, "Т").left, abs=0.05)
    assert glyph(page, "p").left == pytest.approx(glyph(page, "q").left, abs=0.2)
    assert glyph(page, "p").baseline == pytest.approx(glyph(page, "г").baseline, abs=0.05)


def test_a_tall_inline_formula_keeps_the_baseline_of_its_text():
    math = equals("x", Fraction(Fraction(number(1), number(2)), Fraction(number(3), number(4))))
    (page,) = pages_of("gost", Paragraph((Words("Ж "), InlineMath(math))))
    assert glyph(page, "x").baseline == pytest.approx(glyph(page, "Ж").baseline, abs=0.05)


def test_iso_puts_references_and_results_in_their_columns_beside_their_steps():
    steps = [
        Step(
            (Paragraph(words("Толщина"), "lead"), Equation(equals("t", number(7000 + n)))),
            f"step-{n}",
            reference=words(f"Свод правил по расчету сосудов, пункт {5000 + n}"),
            result=(InlineMath(number(9000 + n)),),
        )
        for n in range(30)
    ]
    pages = pages_of("iso", *steps)
    assert len(pages) > 1
    for n in range(30):
        (page,) = [page for page in pages if f"t={7000 + n}" in page.text(42, 12, 168, 246)]
        assert str(5000 + n) in page.text(20, 12, 42, 246)
        assert str(9000 + n) in page.text(168, 12, 200, 246)
    first = pages[0].within(42, 12, 200, 246)
    formula, result = (next(g for g in first if g.text == digit) for digit in "79")
    assert result.baseline == pytest.approx(formula.baseline, abs=0.3)


@both_styles
def test_math_in_a_table_head_is_repeated_on_every_page(style):
    head = (words("Имя"), (InlineMath(equals("z", number(987))),))
    rows = [(words("ряд"), (InlineMath(number(5000 + n)),)) for n in range(55)]
    texts = [page.text(*AREAS[style]) for page in pages_of(style, table(head, rows))]
    assert len(texts) > 1
    assert all(text.count("z=987") == 1 for text in texts)
    assert all(str(5000 + n) in "".join(texts) for n in range(55))


def test_a_wide_table_is_set_smaller_and_one_past_legibility_is_refused():
    def wide(columns):
        return table([words("А")] * columns, [[words("12345,67")] * columns])

    (page,) = pages_of("gost", wide(12))
    digits = [g for g in page.within(23, 55, 202, 282) if g.text in "234567"]
    assert len(digits) == 12 * 6
    assert len({round(g.baseline, 1) for g in digits}) == 1
    with pytest.raises(CalcsheetError, match=r"Таблица 1.*too wide"):
        pages_of("gost", wide(30))


def test_a_table_leaves_no_single_row_for_the_next_page():
    rows = [[words("ряд")]] * 10
    counts = [
        [
            page.text().count("ряд")
            for page in pages_of("gost", *filler(n), table([words("А")], rows))
        ]
        for n in (19, 20)
    ]
    assert [8, 2] in counts
    assert [9, 1] not in counts


def test_a_heading_and_a_lead_move_to_the_page_of_their_formula():
    step = Step((Paragraph(words("Толщина"), "lead"), Equation(equals("x", number(777)))), "x")
    first, second = pages_of("gost", *filler(29), Heading(1, "2", words("Стенка"), "h"), step)
    assert first.text().count("Строка") == 29
    assert all(text in second.text() for text in ("Стенка", "Толщина", "x=777"))


@both_styles
def test_markup_in_any_text_stays_text(style):
    text = "<b>{{7*7}}{%x%}</style>&amp;\"'"
    (page,) = pages_of(
        style,
        Heading(1, "1", words(text), text),
        Quote((Paragraph(words(text)),)),
        Verbatim(text),
        table([words(text)], [[words(text)]]),
        Bibliography((("1", text, "source"),)),
        title=text,
    )
    assert page.text().count(squeezed(text)) == 7


def test_only_web_and_mail_addresses_become_links():
    links = [Words("ссылка", url=url) for url in ("https://example.org/a", "file:///notes.txt")]
    (page,) = pages_of("gost", Paragraph(tuple(links)))
    assert page.links == ["https://example.org/a"]


def test_a_figure_prints_with_its_caption_and_a_damaged_one_is_refused():
    (page,) = pages_of("gost", Figure("Рисунок 1", words("Эскиз"), picture(), "image/png", "f"))
    assert page.images == 1
    assert "Рисунок1—Эскиз" in page.text()
    with pytest.raises(CalcsheetError, match=r"Рисунок 1.*damaged"):
        pages_of("gost", Figure("Рисунок 1", (), b"not a picture", "image/png", "f"))


def test_an_svg_reads_no_file(tmp_path):
    path = tmp_path / "picture.png"
    path.write_bytes(picture())
    svg = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="60">'
        f'<text y="20">Ось</text><image href="{path.as_uri()}" width="40" height="30"/></svg>'
    )
    (page,) = pages_of("gost", Figure("Рисунок 1", (), svg.encode(), "image/svg+xml", "f"))
    assert "Ось" in page.text()
    assert page.images == 0


def test_another_process_writes_the_same_bytes(tmp_path):
    script = (
        "import sys; from support.documents import *;"
        "from calcsheet.document.model import Equation;"
        "content = pdf_of(document('gost', *filler(2), Equation(total(range(9)))));"
        "sys.stdout.buffer.write(content)"
    )
    environment = {
        **os.environ,
        "PYTHONHASHSEED": "7",
        "PYTHONPATH": str(Path(__file__).parents[1]),
    }
    other = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        check=True,
    )
    assert other.stdout == pdf_of(document("gost", *filler(2), Equation(total(range(9)))))


@pytest.mark.parametrize("is_tied", [False, True])
@pytest.mark.parametrize("opens_with_math", [False, True])
def test_words_that_just_fit_before_a_formula_stay_on_their_line(is_tied, opens_with_math):
    """The lengths go up by less than a space, so in one paragraph only the last space is over."""
    symbol = InlineMath(Atom("x", "variable"))
    texts = (Words("First " + "second " * 11 + "end" + "'" * count + " ") for count in range(25))
    start = (symbol,) * opens_with_math
    blocks = [Paragraph((*start, authored(t) if is_tied else t, symbol)) for t in texts]
    with pdfplumber.open(io.BytesIO(pdf_of(document("report", *blocks, language="en")))) as pdf:
        lines = [line for page in pdf.pages for line in page.extract_text().splitlines()]
    firsts = [line for line in lines if "First" in line]
    assert len(firsts) == len(blocks)
    assert {"end" in line for line in firsts} == {True, False}
    assert [line for line in firsts if line.count("second") < 11] == []
