"""The compact and table layouts: shorter, with nothing lost."""

import io
import math
import random
import re
from dataclasses import replace
from pathlib import Path

import pytest
from pypdf import PdfReader

import calcsheet
from calcsheet import SheetError
from calcsheet.document import model as doc
from calcsheet.document.compose import compose
from calcsheet.evaluation.run import evaluate
from calcsheet.loading import load_from
from support.calc import sheet_text
from support.document_text import lines_of
from support.documents import document, filler, pdf_of, words
from support.outputs import text_of
from support.pdf import read_pages
from support.reading import parse_sheet

JOBS = Path(__file__).parents[1] / "corpus" / "sheets" / "jobs"
HEAD = "Quantity | Symbol | Formula | Substitution | Result | Unit"
ROD = "F = 45 kN  # load\nA = 300 mm^2  # area\nσ = F/A -> MPa  # stress"
STRESS = "Stress (1) | σ | frac{F}{A} | frac{45 kN}{300 mm^{2}} | 150 | MPa"


def blocks_of(text, style="iso", language="en"):
    return compose(evaluate(parse_sheet(text)), style, language).blocks


def printed(calc, front="", style="iso", language="en"):
    return lines_of(blocks_of(sheet_text(calc, front), style, language))


def job(name, layout):
    text = (JOBS / f"{name}.calc.md").read_text(encoding="utf-8")
    return text.replace("---\n", f"---\nlayout: {layout}\n", 1)


def pages_of(content):
    return [page.extract_text() for page in PdfReader(io.BytesIO(content)).pages]


def test_a_table_has_a_row_for_each_step():
    given = ["Load | F | Given |  | 45 | kN", "Area | A | Given |  | 300 | mm^{2}"]
    assert printed(ROD, "layout: table") == [HEAD, *given, STRESS]


def test_a_compact_step_has_its_description_beside_it_and_no_legend():
    text = sheet_text("y = 2*x  # удвоенное\nx = 3  # исходное", "layout: compact\nlanguage: ru")
    assert lines_of(blocks_of(text, "gost", "ru")[:1]) == ["Удвоенное", "y = 2x = 2·3 = 6 (1)"]


def test_a_fence_has_its_own_layout_and_one_caption_across_remarks_and_branches():
    calc = f"{ROD}\n\n# A remark.\n\nif σ > 1 MPa:\n    k = 2*σ\nelse:\n    k = 3*σ"
    first, second = blocks_of(f"```calc table  Rod\n{calc}\n```\n\n```calc\nz = 2*k\n```\n")
    lines = lines_of([first])
    assert lines[:2] == ["Table 1 — Rod", HEAD] and lines[4:6] == [STRESS, "A remark."]
    assert "150 MPa > 1 MPa" in lines[6] and lines[7].endswith("| 300 | MPa")
    assert isinstance(second, doc.Step) and not second.beside


@pytest.mark.parametrize(
    "text", ["```calc tabel\na = 1\n```", "```calc compact  Rod\na = 1\n```", "---\nlayout: x\n---"]
)
def test_an_unknown_layout_is_refused(text):
    with pytest.raises(SheetError, match="compact"):
        parse_sheet(text)


@pytest.mark.parametrize("layout", ["compact", "table"])
@pytest.mark.parametrize("style", ["iso", "report"])
def test_a_failed_check_says_so_in_its_place(layout, style):
    blocks = blocks_of(sheet_text(f"{ROD}\ncheck σ <= 100 MPa", f"layout: {layout}"), style)
    own = [b for b in blocks if isinstance(b, doc.Step) or getattr(b, "role", "") == "steps"][-1]
    beside = "".join(getattr(item, "text", "") for item in getattr(own, "result", ()))
    text = lines_of([own])[-1] + beside
    assert "150 MPa > 100 MPa" in text and "not met" in text.lower()


def test_two_inputs_in_mid_calculation_are_lines():
    lines = printed(f"{ROD}\nk = 2  # factor\nn = 3  # count\nτ = σ*k/n")
    assert [line for line in lines if line.startswith("Table")] == ["Table 1 — Input data"]
    assert "Factor k = 2" in lines and "Count n = 3" in lines


@pytest.mark.parametrize(("language", "is_recalled"), [("en", False), ("ru", True)])
def test_only_an_english_legend_leaves_out_the_inputs(language, is_recalled):
    text = "```calc\na = 1  # one\nb = 2  # two\n```\n# Sum\n```calc\nc = a + b\n```"
    assert (
        any("a — one" in line for line in lines_of(blocks_of(text, "iso", language))) == is_recalled
    )


@pytest.mark.parametrize("layout", ["full", "compact", "table"])
def test_what_a_layout_prints_recomputes(layout):
    """Python works out the substitution as it stands on the page."""
    rng = random.Random(13)
    calc = [f"x{n} = {rng.uniform(1, 9):.5f}" for n in range(3)]
    for n in range(3, 40):
        a, b, c = (f"x{rng.randrange(n)}" for _ in range(3))
        calc.append(f"x{n} = " + rng.choice([f"{a}/{b} + {c}", f"{a}*{b}/{c}", f"{a}/({b} + {c})"]))
    pattern = r"\| ([^|]+) \| ([\d.]+) \| —$" if layout == "table" else r"= ([^=]+) = ([\d.]+) \("
    found = [re.search(pattern, line) for line in printed("\n".join(calc), f"layout: {layout}")]
    worked = [each.groups() for each in found if each and each[1].strip()]
    assert len(worked) == 37
    for numbers, result in worked:
        python = numbers.replace("frac{", "((").replace("}{", ")/(").replace("}", "))")
        last_digit = 10 ** (math.floor(math.log10(float(result))) - 3)
        assert abs(eval(python.replace("·", "*")) - float(result)) <= last_digit, numbers


@pytest.mark.parametrize("name", ["rc-section", "boiler"])
def test_no_layout_loses_a_number(name):
    def numbers(layout):
        source = replace(sheet, front=replace(sheet.front, layout=layout))
        text = " ".join(lines_of(compose(evaluate(source), "iso", "en").blocks))
        return set(re.findall(r"(?<![\d.])\d+\.\d\d+|\d{3,}", text))

    sheet = parse_sheet(re.sub(r"(?s)```plot.*?```", "", job(name, "full")))
    full = numbers("full")
    assert len(full) > 20 and full <= numbers("compact") and full <= numbers("table")


@pytest.mark.parametrize(
    ("name", "layout", "most"), [("rc-section", "compact", 2), ("boiler", "table", 16)]
)
def test_a_job_is_short(name, layout, most, tmp_path):
    source, pdf = tmp_path / "job.calc.md", tmp_path / "job.pdf"
    source.write_text(job(name, layout), encoding="utf-8")
    calcsheet.load(source).evaluate().write(pdf)
    assert len(PdfReader(pdf).pages) <= most


@pytest.mark.parametrize("format", ["docx", "html"])
@pytest.mark.parametrize("layout", ["compact", "table"])
def test_other_formats_carry_the_layout(format, layout, tmp_path):
    source, made = tmp_path / "rod.calc.md", tmp_path / f"rod.{format}"
    source.write_text(sheet_text(ROD, f"layout: {layout}"), encoding="utf-8")
    calcsheet.load(source).evaluate().write(made)
    text = text_of(format, made.read_bytes())
    assert "Stress" in text and "150" in text and ("Substitution" in text) == (layout == "table")


def test_a_short_table_is_not_split():
    rows = tuple(doc.TableRow((words(f"row{n}"),)) for n in range(8))
    table = doc.Table("", (), (), rows, ("left",), "")
    pages = pages_of(pdf_of(document("gost", *filler(28), table)))
    assert [page.count("row") for page in pages] == [0, 8]


@pytest.mark.parametrize(
    "system",
    [
        "x, y = solve([x + y == 30, x*y == 200], [5, 25])",
        "x, y = minimize((x - 10)^2 + (y - 20)^2 + 1, [0, 0])",
        "x, y = iterate([y/2, 20], [0, 0])\n    tolerance: [0.5, 0.5]",
    ],
)
@pytest.mark.parametrize("layout", ["full", "compact", "table"])
def test_each_unknown_is_stated_once(system, layout):
    lines = printed(system, f"layout: {layout}")
    for name, value in (("x", 10), ("y", 20)):
        stated = rf"^{name} = {value}(\.0+)?( \(\d\))?$|\| {name} \|.*\| {value}(\.0+)? \| —$"
        assert sum(bool(re.search(stated, line)) for line in lines) == 1, lines


def test_the_proof_of_a_system_follows_its_last_unknown():
    lines = printed("x, y = solve([x + y == 30, x*y == 200], [5, 25])")
    assert lines.index("x = 10") < lines.index("y = 20 (2)") < lines.index("10 + 20 = 30")


HEAT = """```calc
ϑ = [0, 100, 200] degC
c = [1.0, 1.3, 1.35] kJ/K
I = c*(ϑ - 0 degC) -> kJ
t = 150 degC
h = interp(t, ϑ, I) + 0.1*interp(t, ϑ, I)
    show: formula
```
"""


def test_a_reading_without_its_arithmetic_says_where_it_was_read():
    own = lines_of(blocks_of(HEAT.replace("```calc", "```calc table")))
    assert own[-1] == "(2) | h | I(t) + 0.1·I(t) | from Table 1 at 150 °C | 220 | kJ"


def test_a_method_cites_the_table_of_the_vectors_that_it_was_given():
    method = "ϑ = [0, 300] degC\nI = [0, 1] kJ\nh = interp(50 degC, ϑ, I)\n    show: formula"
    user = HEAT + '```calc table\nm = use("method", ϑ=ϑ, I=I)\n```\n'
    files = {"a.calc.md": user.encode(), "method.calc.md": sheet_text(method).encode()}
    lines = lines_of(compose(evaluate(load_from(files, "a.calc.md")), "iso", "en").blocks)
    (table,) = [line.split(" — ")[0] for line in lines if line.endswith("— Values of I")]
    assert lines[-1].endswith(f"| h | I(50 °C) | from {table} at 50 °C | 65 | kJ")


def test_a_table_of_steps_with_no_number_is_continued_too():
    text = sheet_text("\n".join(f"x{n} = {n} + 1" for n in range(8)), "layout: table")
    blocks = blocks_of(text, "gost", "ru")
    pages = read_pages(pdf_of(document("gost", *filler(26), *blocks)))
    assert ["Продолжениетаблицы" in page.text() for page in pages] == [False, True]
    assert all("Формула" in page.text() for page in pages)
