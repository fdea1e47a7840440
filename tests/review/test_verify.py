"""p·d/(2·s) = 3 · 86 / (2 · 8) = 16.125 MPa, and its square is 260.016 MPa²."""

import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

import calcsheet
from calcsheet.archive import provenance
from calcsheet.cli import main
from calcsheet.review.verify.run import verify
from calcsheet.shipped import SHEETS, TEMPLATES
from calcsheet.writers.pdf import overlays
from support.calc import sheet_text
from support.outputs import IS_FULL
from support.pdfs.certificates import identity, with_page_changed
from support.pdfs.forgery import Forgery

WALL = """\
p = 3 MPa
d = 86 mm
s = 8 mm
σ = p*d/(2*s) -> MPa
k = [1, 2]
F = k*σ -> MPa
check σ <= 20 MPa"""
SHEET = "sources/wall.calc.md"
ELSEWHERE = {"engine": "0" * 64}
SAMPLES = sorted([*SHEETS.glob("papers/*.calc.md"), *SHEETS.glob("examples/**/*.calc.md")])
VARIED = ("membrane-economiser", "recuperator-transient", "short-circuit", "steel-selection")
SAMPLES = [path for path in SAMPLES if IS_FULL or path.name.partition(".")[0] in VARIED]


def built(folder, calc, *options, front="template: gost"):
    sheet, pdf = folder / "wall.calc.md", folder / "wall.pdf"
    sheet.write_text(sheet_text(calc, front), "utf-8")
    result = CliRunner().invoke(main, ["build", str(sheet), "-o", str(pdf), *options])
    assert pdf.exists(), result.output
    sheet.unlink()
    return pdf.read_bytes()


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    return built(tmp_path_factory.mktemp("honest"), WALL)


@pytest.fixture
def forgery(honest):
    return Forgery(honest)


@pytest.fixture
def run(tmp_path):
    def run(pdf, *options):
        path = tmp_path / "given.pdf"
        path.write_bytes(pdf.content() if isinstance(pdf, Forgery) else pdf)
        arguments = ["verify", str(path), *map(str, options)]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    return run


def differences(result):
    assert result.exit_code == 1, result.output
    assert "NOT VERIFIED" in result.output
    section = result.output.partition("\nDifferences\n")[2].partition("\n\n")[0]
    return [line.strip() for line in section.splitlines()]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_sample_verifies_with_its_sources_deleted(sample, tmp_path):
    copy = shutil.copytree(SHEETS, tmp_path / "sheets")
    pdf = calcsheet.load(copy / sample.relative_to(SHEETS)).evaluate().write(tmp_path / "a.pdf")
    shutil.rmtree(copy)
    outcome = verify(pdf)
    assert outcome.holds, outcome.as_text()
    assert {finding.topic for finding in outcome.found("not checked")} <= {"precision"}


def test_the_kept_pdf_of_format_1_verifies():
    """Never rebuild this file: it stands for all the documents that are already archived."""
    outcome = verify(Path(__file__).with_name("format-1.pdf"))
    assert outcome.holds, outcome.as_text()
    confirmed = " ".join(finding.text for finding in outcome.found("confirmed"))
    assert "give the embedded results" in confirmed
    assert "drawn on the pages are the embedded ones" in confirmed


@pytest.mark.parametrize("front", ["template: iso", "template: report\nlanguage: uk"])
def test_every_form_of_result_is_read_back(front, tmp_path, run):
    calc = """\
a = 57 ± 3 mm
b = 2.5 m
big = a*480 -> mm
tiny = a^4 -> m^4
flat = (a - 57 mm)^2 -> mm^2
rows = [1, 2]*a -> mm
cold = kelvin(200 K*b/(2 m)) -> °C
turn = 30°*b/(1 m) -> °
wave = -1/b^20 -> 1/m^20
nothing = b - b
coarse = b*10937 -> m
    digits: 2
fine = b/3 -> m
    decimals: 9
word = "long" if b > 1 m else "short"
h = water.h(p=1 MPa, T=300 K)
x = solve(x^2 == b, 1 m^0.5)"""
    result = run(built(tmp_path, calc, front=front))
    assert result.output.splitlines()[0].endswith(": verified"), result.output
    assert "drawn on the pages are the embedded ones" in result.output


def test_saving_the_file_again_changes_nothing(forgery, run):
    result = run(forgery)
    assert (result.exit_code, result.output.splitlines()[0][-10:]) == (0, ": verified")


def test_an_edited_sheet_is_named(forgery, run):
    forgery.replace_in(SHEET, "p = 3 MPa", "p = 2 MPa")
    assert f"{SHEET} does not match its SHA-256" in differences(run(forgery))


def test_an_edited_sheet_with_mended_hashes_gives_other_results(forgery, run):
    forgery.replace_in(SHEET, "p = 3 MPa", "p = 2 MPa")
    forgery.mend(**ELSEWHERE)
    found = differences(run(forgery))
    assert "σ is 16.125 MPa in results.json, but recomputes to 10.75 MPa" in found
    assert any(line.startswith("page 1 does not bear the fingerprint") for line in found)


def test_a_sheet_that_no_longer_evaluates_is_a_difference(forgery, run):
    forgery.replace_in(SHEET, "p = 3 MPa", "p = 3 kg")
    forgery.mend()
    assert differences(run(forgery))[0].startswith("the sources cannot be recomputed: wall.calc.md")


def test_edited_results_are_named(forgery, run):
    forgery.replace_in("results.json", '"value": 16.125', '"value": 16.126')
    wrong = "σ is 16.126 MPa in results.json, but recomputes to 16.125 MPa"
    assert differences(run(forgery)) == ["results.json does not match its SHA-256", wrong]
    forgery.mend()
    assert differences(run(forgery)) == [wrong]


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda r: r["values"]["σ"].update(unit="kPa"), "σ is 16.125 kPa in"),
        (lambda r: r["values"]["F"]["value"].pop(), "F is [16.125] MPa in"),
        (lambda r: r["values"].pop("σ"), "σ is missing from results.json"),
        (lambda r: r["values"].update(τ={}), "has τ, which the sources do not define"),
        (lambda r: r["checks"][0].update(passed=False), "has passed = False in"),
        (lambda r: r.update(values=3, checks=[7]), "is missing from results.json"),
    ],
)
def test_any_edit_of_the_results_is_found(edit, reason, forgery, run):
    forgery.edit_json("results.json", edit)
    forgery.mend()
    assert reason in "\n".join(differences(run(forgery)))


def test_a_changed_result_on_a_page_is_named_whoever_made_the_pdf(forgery, run):
    forgery.retype("16.13", "13.16", after=" EMC")
    wrong = "page 1 shows σ = 13.16MPa, but results.json has 16.125 MPa"
    found = differences(run(forgery))
    assert wrong in found
    assert any("page 1 is not as the manifest records it" in line for line in found)
    forgery.mend()
    assert wrong in differences(run(forgery))
    forgery.mend(**ELSEWHERE)
    assert wrong in differences(run(forgery))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("16.13", "16", "σ = 16MPa"),
        ("16.13", "20", "σ = 20MPa"),
        ("MPa", "Pa", "σ = 16.13Pa"),
        ("32.25", "32.23", "F[2] = 32.23"),
    ],
)
def test_dropped_digits_units_and_rows_count_too(old, new, reason, forgery, run):
    forgery.retype(old, new, after=" EMC")
    forgery.mend(**ELSEWHERE)
    assert any(f"page 1 shows {reason}, but" in line for line in differences(run(forgery)))


def test_the_shapes_are_read_and_not_the_fonts_word_for_them(forgery, run):
    stream = forgery.font()["/DescendantFonts"][0].get_object()["/CIDToGIDMap"]
    glyphs = bytearray(stream.get_data())
    six, two = (2 * int(forgery.codes(digit), 16) for digit in "62")
    glyphs[six : six + 2] = glyphs[two : two + 2]
    stream.set_data(bytes(glyphs))
    forgery.mend(**ELSEWHERE)
    assert "16.13" in forgery.writer.pages[0].extract_text()
    assert any("page 1 shows σ = 12.13MPa" in line for line in differences(run(forgery)))


@pytest.mark.parametrize(
    "edit",
    [lambda c: c.replace("/CalcsheetResult", "/Span"), lambda c: c.replace("BDC 1", "BDC 3 Tr 1")],
    ids=["unnamed", "invisible"],
)
def test_a_result_cannot_be_hidden_from_the_comparison(edit, forgery, run):
    forgery.edit_page(edit)
    forgery.mend(**ELSEWHERE)
    assert "the result σ is on no page" in differences(run(forgery))


def test_a_changed_operand_is_named_by_the_engine_that_made_the_pdf(forgery, run):
    forgery.retype("86", "68")
    forgery.mend()
    assert differences(run(forgery)) == ["page 1 shows 68 where the sources give 86"]


def test_what_is_put_on_a_page_is_found(forgery, run):
    forgery.edit_page(lambda content: content + "\n1 g 100 500 300 100 re f")
    assert any("page 1 is not as the manifest" in line for line in differences(run(forgery)))
    forgery.mend()
    assert differences(run(forgery)) == [
        "page 1 has other drawing, fonts or annotations than the sources give"
    ]


def test_an_added_page_is_found(forgery, run):
    count = len(forgery.writer.pages)
    forgery.writer.add_blank_page()
    found = differences(run(forgery))
    assert f"the number of pages is {count + 1}, but the manifest records {count}" in found


def test_an_honest_pdf_passes_under_a_changed_layout(honest, run, tmp_path, monkeypatch):
    """The version number stays as it is: the changed files alone tell the two apart."""
    templates = shutil.copytree(TEMPLATES, tmp_path / "templates")
    (templates / "gost" / "style.css").write_text("")
    monkeypatch.setattr(provenance, "TEMPLATES", templates)
    monkeypatch.setattr(overlays, "_AIR", 9.0)
    monkeypatch.setattr(
        "calcsheet.review.verify.run.engine_digest", provenance.engine_digest.__wrapped__
    )
    result = run(honest)
    assert result.exit_code == 0, result.output
    assert result.output.splitlines()[0].endswith(": verified"), result.output
    assert "drawn on the pages are the embedded ones (4)" in result.output


def test_a_figure_lettered_in_a_machines_font_may_be_drawn_otherwise(tmp_path, run, monkeypatch):
    (tmp_path / "plan.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="40">'
        '<text y="30" font-family="monospace">D = 12</text></svg>'
    )
    sheet = tmp_path / "plan.calc.md"
    sheet.write_text(sheet_text(WALL, before="![Plan](plan.svg)"), "utf-8")
    pdf = calcsheet.load(sheet).evaluate().write(tmp_path / "plan.pdf").read_bytes()
    monkeypatch.setattr(overlays, "_AIR", 0.5)
    result = run(pdf)
    assert result.exit_code == 0, result.output
    assert "takes a font from the machine" in result.output


def test_digits_lost_in_floats_are_a_difference(tmp_path, run):
    found = differences(run(built(tmp_path, "a = 1e16\nb = 1.5\nc = a + b - a")))
    assert re.fullmatch(r"c is [02]\.0, but 1\.50* at 30 digits", found[0])


def test_a_residual_of_rounding_noise_is_listed_and_is_no_difference(tmp_path, run):
    result = run(built(tmp_path, "a = 1000.1\nb = 1000\nc = a - b\nrest = c - 0.1"))
    assert result.exit_code == 0, result.output
    assert re.search(r"rest is 2\.\d+e-14, but 0 at 30 digits: it is rounding noise", result.output)


def test_a_failed_check_is_stated_and_is_no_difference(tmp_path, run):
    result = run(built(tmp_path, WALL, "--set", "p=5 MPa"))
    assert result.exit_code == 0
    assert "The calculation fails a check of its own." in result.output


def test_a_pdf_without_sources_is_never_called_verified(tmp_path, run):
    result = run(built(tmp_path, WALL, "--no-sources"))
    assert differences(result) == []
    assert "NOT VERIFIED: it holds no sources" in result.output


def test_signatures_are_reported_and_trust_is_required_when_asked(honest, run, tmp_path):
    checker, stranger = identity("Checker"), identity("Stranger")
    signed, trust = checker.sign(honest, "checked"), checker.certificate_file(tmp_path / "c.pem")
    result = run(signed)
    assert result.exit_code == 0
    assert '"checked" by Checker is intact, but anyone can claim that name' in result.output
    report = json.loads(run(signed, "--trust", trust, "--json").output)
    assert (report["verdict"], report["signatures"][0]["trusted"]) == ("verified", True)
    assert "not trusted" in differences(run(stranger.sign(signed), "--trust", trust))[0]
    assert "there is none" in differences(run(honest, "--trust", trust))[0]


def test_a_change_after_signing_is_found(honest, run):
    changed = with_page_changed(identity("Checker").sign(honest, "checked"))
    assert any("changed after signing" in line for line in differences(run(changed)))


def test_json_names_the_value_and_the_page(forgery, run):
    forgery.retype("16.13", "13.16", after=" EMC")
    report = json.loads(run(forgery, "--json").output)
    named = [(f["topic"], f["name"], f["page"]) for f in report["findings"] if f["name"]]
    assert (report["verdict"], named[0]) == ("differs", ("pages", "σ", 1))


def test_a_damaged_or_foreign_file_is_refused(honest, forgery, run):
    del forgery.writer.root_object["/Names"]
    unreadable = Forgery(honest)
    unreadable.edit_page(lambda content: content.replace("/Formula-math", "/Absent"))
    for pdf, reason in [
        (b"words", "is not a PDF"),
        (honest[: len(honest) // 2], "is damaged"),
        (unreadable, "is damaged"),
        (forgery, "holds no calcsheet manifest"),
    ]:
        result = run(pdf)
        assert (result.exit_code, reason in result.output) == (2, True), result.output
