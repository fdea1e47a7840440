import pytest

from support.batches import ROD, batch, tab
from support.designs import PIPE, VESSEL
from support.outputs import text_of, xml_parts
from support.pdf import read_pages

CASES = """case;F, N;t, °C;designation
light;9000;85;=1+1
heavy;16000;-10;<b>&"
none;-1;20;R-3
mid;12000;60;R-4
"""


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("summary")
    return folder, batch(folder, CASES, summary_only=True)


def test_the_report(done):
    folder, report = done
    assert (report.cases, report.failed, report.passed) == (4, ("heavy",), False)
    [message] = report.bad_rows
    assert "cases.csv:4: case none: rod.calc.md:14:" in message
    assert sorted(path.name for path in folder.glob("out/[!.]*")) == ["summary.pdf", "summary.xlsx"]


def test_each_check_names_its_governing_case(done):
    strength, heat, steel = (row[2:] for row in tab(done[0], "Checks")[1:])
    assert strength == ("heavy", pytest.approx(160 / 150), "NOT MET", 1)
    assert heat == ("light", None, "OK", 0)
    assert steel[0] == "light (all alike)"


def test_every_case_has_its_row(done):
    names, units, *rows = tab(done[0], "Cases")
    stress = names.index("σ")
    assert units[stress] == "MPa"
    assert [(row[0], row[1], row[2], row[3], row[stress]) for row in rows] == [
        ("light", 2, "OK", "=1+1", 90),
        ("heavy", 3, "NOT MET", '<b>&"', 160),
        ("none", 4, "Bad row", None, None),
        ("mid", 5, "OK", "R-4", 120),
    ]
    assert ("σ", "MPa", 90, "light", 160, "heavy", None) in tab(done[0], "Results")
    content = (done[0] / "out/summary.xlsx").read_bytes()
    assert len(xml_parts(content)) > 5


def test_the_pdf_tells_of_failures_and_bad_rows(done):
    text = text_of("pdf", (done[0] / "out/summary.pdf").read_bytes())
    assert "Badrows,leftoutoftheresults:1.Casesinwhichaconditionisnotmet:1." in text
    assert "heavy1.07NOTMET" in text
    assert "R-0" not in text  # the cases have numbers of their own


def test_a_column_has_one_unit_whatever_each_case_shows(tmp_path):
    sheet = "```calc\na = 1 mm\nb = 2*a\ncheck a - 2 mm <= 5 mm\n```\n"
    batch(tmp_path, "case;a\nx;1 mm\ny;0.003 m\nz;1.5 mm\n", sheet, summary_only=True)
    names, units, *rows = tab(tmp_path, "Cases")
    assert (names[4], units[4], [row[4] for row in rows]) == ("b", "mm", [2, 6, 3])
    assert tab(tmp_path, "Checks")[1][2] == "y"  # a negative demand has no utilisation


def test_the_checks_of_a_used_sheet_are_counted(tmp_path):
    (tmp_path / "inner.calc.md").write_text(ROD, "utf-8")
    sheet = '```calc\nP = 1 kN\nrod = use("inner.calc.md", F=2*P)\n```\n'
    report = batch(tmp_path, "case;P, kN\nx;7\ny;9\n", sheet, summary_only=True, language="ru")
    assert report.failed == ("y",)
    assert tab(tmp_path, "Проверки")[1][2:4] == ("y", pytest.approx(1.2))


def test_a_use_is_named_by_its_description(tmp_path):
    (tmp_path / "inner.calc.md").write_text(ROD, "utf-8")
    uses = {"a": "tie rod", "b": "hanger", "c": "hanger"}
    calc = "".join(f'{key} = use("inner.calc.md", F=P)  # {name}\n' for key, name in uses.items())
    batch(tmp_path, "case;P, kN\nx;7\n", f"```calc\nP = 1 kN\n{calc}```\n", summary_only=True)
    names = [row[0].rpartition("calculation ")[2] for row in tab(tmp_path, "Checks")[1:]]
    assert list(dict.fromkeys(names)) == ["“Tie rod”", "“Hanger (I)”", "“Hanger (II)”"]


def test_the_pdf_of_a_sweep_stays_short(tmp_path):
    cases = "F [N]\n" + "".join(f"{1000 + 37 * n % 400}\n" for n in range(400))
    batch(tmp_path, cases, summary_only=True)
    assert [row[3] for row in tab(tmp_path, "Cases")[2:]] == list(map(int, cases.split()[2:]))
    assert tab(tmp_path, "Checks")[1][2] == "case-228"  # 37·227 = 399 (mod 400)
    assert len(read_pages((tmp_path / "out/summary.pdf").read_bytes())) <= 2


def test_a_result_of_each_has_a_column_for_every_run_of_any_case(tmp_path):
    (tmp_path / "pipe.calc.md").write_text(PIPE, "utf-8")
    sheet = VESSEL.replace("each: N,", "each: M,").replace(
        "p_0 = 1\n", "p_0 = 1\nD_0 = 15\nM = where(N, N.D < D_0)\n"
    )
    cases = "case;p_0;D_0\nx;1;15\ny;2;25\n"
    batch(tmp_path, cases, f"---\nresults: [n.s]\n---\n{sheet}", summary_only=True)
    names, _, *rows = tab(tmp_path, "Cases")
    columns = {name: [row[n] for row in rows] for n, name in enumerate(names) if "n.s" in name}
    assert columns == {
        "n.s (A, Work)": [5, 5],
        "n.s (A, Test)": [15, 31],
        "n.s (B, Work)": [None, 10],
        "n.s (B, Test)": [None, 61],
    }
    assert ("n.s", None, 5, "x (A, Work)", 61, "y (B, Test)", None) in tab(tmp_path, "Results")
    assert "5x(A,Work)61y(B,Test)" in text_of("pdf", (tmp_path / "out/summary.pdf").read_bytes())


def test_a_long_vector_has_one_unit_and_its_extremes_are_of_all_rows(tmp_path):
    sheet = "---\nresults: [v]\n---\n```calc\na = 1 mm\nv[i] = i*a\n    for: i = 1..1001\n```\n"
    batch(tmp_path, "case;a\nx;2 mm\ny;0.003 m\n", sheet, summary_only=True)
    names, units, *rows = tab(tmp_path, "Cases")
    assert (names[-1], units[-1], [row[-1] for row in rows]) == ("v (1000)", "mm", [2000, 3000])
    assert tab(tmp_path, "Results")[-1][:6] == ("v", "mm", 2, "x (1)", 3003, "y (1001)")
