"""A used sheet on the page: its name, its symbols, its figure, and the list of methods."""

import re

import pytest

from calcsheet.document import model as doc
from calcsheet.document.compose import compose
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.run import evaluate
from calcsheet.loading import load_from, load_sheet
from support.calc import sheet_text
from support.document_text import lines_of
from support.documents import document, filler, pdf_of
from support.pdf import read_pages

PLATE = """---
title: Plate
scope: Holes are left out.
verified: {en: against a handbook., ru: по справочнику.}
sources: {book: A handbook.}
---
![A plate](plate.svg)

```calc
a = 2 m    # length
b = 3 m    # width
n = 1      # number of plates
check a > 0 m    # positive length
    show: none
A = n*a*b -> m^2    # area
```
"""
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


def composed(calc, before="", language="en", plate=PLATE, svg=SVG):
    texts = {"a.calc.md": sheet_text(calc, before=before), "plate.calc.md": plate, "plate.svg": svg}
    sheet = load_from({name: text.encode() for name, text in texts.items()}, "a.calc.md")
    return compose(evaluate(sheet), "gost", language).blocks


def printed(*arguments, **keywords):
    return "\n".join(lines_of(composed(*arguments, **keywords)))


def test_a_result_keeps_its_symbol_where_nothing_looks_like_it():
    text = printed('other = use("plate")  # lid\nA_other = 1 m^2\nS = other.A + A_other')
    assert "Lid. It follows the method “Plate” [1]." in text
    assert "S = A + A_{other} = 6 + 1" in text


@pytest.mark.parametrize(
    ("own", "formula"),
    [
        ("A = 1 m^2\nS = other.A + A", "S = A_{I} + A ="),
        ("A = 1 m^2\nA_I = 2 m^2\nS = other.A + A + A_I", "S = A_{II} + A + A_{I} ="),
        ("B = 1 m^2\n    symbol: A\nS = other.A + B", "S = A_{I} + A ="),
        ('more = use("plate", a=1 m)  # base\nS = other.A + more.A', "S = A_{I} + A_{II} ="),
    ],
)
def test_a_result_that_looks_like_another_value_takes_a_numeral(own, formula):
    text = printed(f'other = use("plate")  # lid\n{own}')
    assert formula in text
    numeral = formula.split("{")[1].split("}")[0]
    assert f"Lid ({numeral})." in text
    assert f"take the subscript {numeral}: A_{{{numeral}}}." in text


def test_an_input_passed_under_its_own_name_is_one_value():
    assert "S = a + a =" in printed('a = 5 m\nx = use("plate", a=a)\nS = x.a + a')


def test_a_column_never_looks_like_a_name_of_the_sheet():
    table = "```table T\n| A, m |\n|-|\n| 1 |\n| 2 |\n```"
    assert "S = A_{T,1} + A + A_{T}" in printed("A = 1 m\nA_T = 2 m\nS = T.A + A + A_T", table)


def test_each_input_says_where_it_comes_from():
    text = printed('a = 5 m\nh = 1 m\nk = 2*h\nx = use("plate", a=a, b=k)\ny = use("plate", a=2*a)')
    assert "Length | a | 5 | m | Table 1" in text
    assert "Width | b | 2 | m | k, equation (1)" in text
    assert "Number of plates | n | 1 | — | example" in text
    assert "example values: b, n." in text
    assert "In the symbols of the main calculation, the input a is 2a." in text


SIZES = "```table T\n| size | b, m |\n|-|-|\n| small | 1 |\n| large | 2 |\n```"


def test_under_each_a_conditional_input_is_traced_to_the_value_taken():
    use = 'x = use("plate", a=h if T.size == "small" else k, n=1)\n    each: T\n    show: first'
    text = printed(f"h = 5 m\nk = 2*h\n{use}", SIZES)
    assert "Length | a | 5 | m | h\n" in text
    assert "In the symbols of the main calculation" not in text


def test_under_each_a_vector_gives_one_value_which_is_stated():
    use = 'x = use("plate", a=k, n=1)\n    each: T\n    show: first'
    assert "Length | a | 2 | m | k, Table 2" in printed(f"k = 2*T.b\n{use}", SIZES)


def test_a_result_of_one_run_comes_from_the_table_of_runs():
    use = 'x = use("plate", a=1 m, n=1)  # lid\n    each: T\n    show: first'
    text = printed(f'{use}\ny = use("plate", a=x.b["large"], b=1 m, n=1)', SIZES)
    number = re.search(r"Table (\d) — Lid: all", text)[1]
    assert f"Table {number}, large" in text
    assert "| Met" not in text  # a guard gives the runs no outcome


def test_the_note_on_a_cell_names_the_row_that_it_reads():
    table = f"{SIZES}\n\n```table U\n| case | w, m |\n|-|-|\n| one | = T.b[kind] |\n```"
    assert "b_{large} = 2" in printed('kind = "large"', table)


def test_a_check_shown_as_a_range_has_no_utilisation_and_is_not_summed_up():
    check = "a = 1 m\ncheck a <= 4 m  # thin wall"
    assert "0.25" in printed(check)
    text = printed(f"{check}\n    show: range")
    assert "0.25" not in text
    assert text.count("Thin wall") == 1
    with pytest.raises(CalcsheetError, match="only to a check"):
        printed("a = 1 m\n    show: range")


def test_a_symbol_that_the_method_took_for_its_own_is_explained_again():
    calc = 'b = 9 m  # span\nh = 1 m  # rise\nx = use("plate", a=h)\nr = b/h'
    assert "where b — span, m." in printed(calc)


def test_the_figure_and_the_notes_stand_once():
    calc = 'x = use("plate")  # lid\ny = use("plate")  # base'
    assert [b.label for b in composed(calc) if isinstance(b, doc.Figure)] == ["Figure 1"]
    text = printed(calc)
    assert text.count("See Figure 1.") == 2
    assert text.count("Holes") == 1
    assert "Plate [1]. Holes are left out. Verification: against a handbook." in text
    assert "left out. Сведения о проверке: по справочнику." in printed(calc, language="ru")


def test_a_figure_that_quotes_values_prints_at_each_use_with_its_own():
    svg = SVG.replace("/>", "><text>{{ a }}</text></svg>")
    blocks = composed('x = use("plate", a=4 m)\ny = use("plate", a=7 m)', svg=svg)
    first, second = (b.content.decode() for b in blocks if isinstance(b, doc.Figure))
    assert re.search(r">4\sm<", first)
    assert re.search(r">7\sm<", second)


def test_a_method_that_does_not_print_is_still_listed():
    assert "Holes are left out." in printed('x = use("plate")\n    show: none\nS = 2*x.A')


def test_a_guard_prints_only_when_it_fails():
    assert "ositive length" not in printed('x = use("plate")')
    assert "Positive length" in printed('x = use("plate", a=-1 m)')


def test_a_sheet_of_properties_prints_what_is_read(tmp_path):
    def page(reading):
        path = tmp_path / "a.calc.md"
        path.write_text(sheet_text(f'air = use("properties/air", t=100 °C)\n{reading}'), "utf-8")
        return "\n".join(lines_of(compose(evaluate(load_sheet(path)), "gost", "en").blocks))

    assert "Thermal conductivity" in page("k = 2*air.λ")
    assert "Kinematic viscosity" not in page("k = 2*air.λ")
    assert "Kinematic viscosity" in page("")


def test_a_note_in_an_unknown_language_is_refused():
    with pytest.raises(CalcsheetError, match="unknown key de in verified"):
        composed('x = use("plate")', plate=PLATE.replace("ru:", "de:"))


def test_prose_may_open_with_the_word_scope():
    sheet = load_from({"a.calc.md": b"scope: the lid alone.\n"}, "a.calc.md")
    assert not sheet.front.scope


def test_the_authors_statement_replaces_the_methods_note():
    stated = 'x = use("plate")\n    verified: against the 2017 text'
    own = "Verification: against a handbook."
    authors = "Verification, as stated by the author of this calculation: against the 2017 text."
    assert f"Holes are left out. {authors}" in printed(stated)
    assert own not in printed(stated)
    assert f"Holes are left out. {authors} {own}" in printed(f'{stated}\ny = use("plate")')
    bare = "\n".join(lines_of(composed(stated, plate="```calc\na = 2 m\n```")))
    assert authors in bare


def test_only_a_use_is_verified():
    with pytest.raises(CalcsheetError, match="verified applies only to a used sheet"):
        composed("a = 2 m\n    verified: by me")


@pytest.mark.parametrize("layout", ["full", "table"])
def test_an_introduction_stays_on_the_page_of_the_inputs(layout):
    plate = PLATE.replace("![A plate](plate.svg)", "").replace("sources: {book: A handbook.}", "")
    before = f"---\nlayout: {layout}\n---\n```calc\nk = 2*3\n```"
    *_, intro, table = composed('lid = use("plate")', before, plate=plate)[:3]
    assert table.role == "inputs"
    # The first page has room for the introduction, and not for the table.
    pages = read_pages(pdf_of(document("gost", *filler(28), intro, table)))
    assert ["Plate." in page.text() for page in pages] == [False, True]
