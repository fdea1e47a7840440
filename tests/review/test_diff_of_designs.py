"""`diff` and `explain` on branches, named rows, choices and runs."""

import pytest

from calcsheet.errors import CalcsheetError
from calcsheet.review.diff.compare import compare, read_revision
from calcsheet.review.diff.plain import as_data, as_text
from calcsheet.review.diff.report import render
from calcsheet.review.explain import text
from calcsheet.review.explain.explanation import explain
from support.calc import sheet_text
from support.designs import BEAM, BRANCHED, VESSEL, written


@pytest.fixture
def edited(tmp_path):
    def difference(sheet, *edits, show=as_data):
        paths = written(tmp_path / "old", sheet), written(tmp_path / "new", sheet, *edits)
        return show(compare(*map(read_revision, paths)))

    return difference


def decisions(found):
    return [
        (d["kind"], d["name"], d["old"]["value"], d["new"]["value"], d["because"])
        for d in found.get("decisions", [])
    ]


def results(found):
    return {r["name"]: (r["because"], "across" in r) for r in found["results"]}


def changes(found):
    return [(c["kind"], c["name"], c["old"], c["new"]) for c in found["changes"]]


@pytest.mark.parametrize("sheet", [BEAM, BRANCHED, VESSEL], ids=["beam", "branched", "vessel"])
def test_a_sheet_is_like_itself(edited, sheet):
    assert not edited(sheet)["differs"]


def test_another_size_is_the_headline_and_marks_what_follows(edited):
    found = edited(BEAM, ("Q = 5", "Q = 9"), ("price = 7", "price = 8"))
    assert decisions(found) == [("choice", "sec", "B", "C", ["Q"])]
    assert results(found)["cost"] == (["Q", "price"], True)
    assert results(found)["L.M"] == (["Q"], False)


def test_a_cell_of_a_rival_changes_the_choice(edited):
    found = edited(BEAM, ("| 1 | 8 |", "| 1 | 10 |"), ("| 7 |", "| 8 |"), show=as_text)
    assert "ANOTHER CHOICE: sec: B → A\n    because of W, Z, A\n" in found


def test_only_the_cells_of_the_row_that_is_read_are_causes(edited):
    found = edited(BEAM, ("11*k", "12*k"), ("| 30 |", "| 31 |"), show=as_text)
    assert "R: 22 → 24  +2 (+9.09 %)\n    because of W, Z, B\n" in found
    assert results(edited(BEAM, ("k = 1\n", "k = 1.1\n")))["R"] == (["k"], False)


def test_another_governing_case(edited):
    found = edited(BEAM, ("| C3 | 9 |", "| C3 | 21 |"))
    assert decisions(found) == [("governing", "L.M <= R", "C2", "C3", ["L"])]
    assert [(r["name"], r["row_name"]) for r in found["results"]] == [("u", "C3")]


def test_another_picked_row(edited):
    sheet = BEAM.replace("select(W, least=sec.w)", "W[size]").replace("f = 2", 'f = 2\nsize = "B"')
    found = edited(sheet, ('"B"', '"C"'))
    assert decisions(found) == [("row", "sec", "B", "C", ["size"])]
    assert results(found)["R"] == (["size"], True)


def test_the_row_of_an_extreme_and_a_standard_size_jump(edited):
    more = "u = L.M/R\nworst = argmax(L.M)\nM = L.M[worst]\ns = next_up(G, [10, 20])"
    found = edited(BEAM.replace("u = L.M/R", more), ("Q = 5", "Q = 0"), ("G = 10", "G = 11"))
    assert ("row", "worst", "C2", "C1", ["G", "Q"]) in decisions(found)
    assert ("choice", "s", 10, 20, ["G"]) in decisions(found)
    assert results(found)["M"][1]


def test_a_formula_cell_is_compared_by_its_meaning(edited):
    assert not edited(BEAM, ("1.4*G", "G * 1.4"))["differs"]


def test_taking_the_other_branch_edits_nothing(edited):
    found = edited(BRANCHED, ("lim = 2", "lim = 0.5"), ("b = 5", "b = 6"))
    assert decisions(found) == [("branch", "a <= lim", True, False, ["lim"])]
    assert [c["name"] for c in found["changes"]] == ["b", "lim"]
    assert [c["events"] for c in found["checks"]] == [["applies"]]
    assert results(found) == {
        "c": (["lim"], True),
        "x": (["b", "lim"], True),
        "y": (["b", "lim"], True),
    }


def test_a_check_lapses_with_its_branch(edited):
    found = edited(BRANCHED.replace("a = 1", "a = 3"), ("a = 3", "a = 1"))
    assert [c["events"] for c in found["checks"]] == [["lapses"]]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("b*a", "2*b*a"), ("formula", "x", "b*a", "2*b*a")),
        (("c = 20", "c = 21"), ("input", "c", "20", "21")),
        (("x < 100", "x < 200"), ("branch", "check x < 200", "x < 100", "x < 200")),
        (("    check x < 100\n", ""), ("branch", "check x < 100", "x < 100", None)),
        (("a <= lim", "a < lim"), ("branch", "if a < lim", "a <= lim", "a < lim")),
        (("Heavy", "Big"), ("text", "", "if not (a <= lim): Heavy.", "if not (a <= lim): Big.")),
    ],
)
def test_an_edit_that_moves_nothing_today(edited, edit, expected):
    found = edited(BRANCHED, edit)
    assert (changes(found), found["results"]) == ([expected], [])


def test_runs_are_compared_by_name(edited):
    found = edited(VESSEL, ("| A | 10 |", "| Z | 1 |\n| A | 30 |"))
    assert ("branch", "p*D < 50", True, False, ["N"]) in decisions(found)
    assert ("governing", "s <= 40", "B, Test", "A, Test", ["N"]) in decisions(found)
    assert [(c["events"], c["runs"]) for c in found["checks"]] == [(["fails"], ["A, Test"])]
    moved = found["results"][0]
    assert (moved["row_name"], moved["old"]["value"], moved["new"]["value"]) == ("A, Test", 15, 46)


def test_an_edit_of_the_method_is_listed_once(edited):
    found = edited(VESSEL, ("S = 2", "S = 4"), ("<= 40", "<= 50"))
    assert changes(found) == [("input", "n.S", "2", "4")]
    assert [c["events"] for c in found["checks"]] == [["loosened"]]
    assert results(found) == {"n.s": (["n.S"], False), "top": (["n.S"], False)}


def test_a_new_run_that_fails(edited):
    found = edited(VESSEL, ("| B | 20 |", "| B | 20 |\n| C | 40 |"))
    assert [(c["events"], c["runs"]) for c in found["checks"]] == [
        (["fails", "added"], ["C, Test"])
    ]


def test_an_edit_of_a_method_that_is_not_run(edited):
    sheet = sheet_text('a = 1\nif a > 2:\n    n = use("pipe.calc.md")')
    assert [c["name"] for c in edited(sheet, ("S = 2", "S = 4"))["changes"]] == ["n"]


def test_the_document_opens_with_the_decisions(edited, tmp_path):
    page = edited(BEAM, ("Q = 5", "Q = 9"), show=lambda d: render(d, tmp_path / "d.html")).decode()
    assert page.index("Another choice") < page.index("across a changed decision")


def explained(folder, sheet, *asked):
    return text.as_data(explain(read_revision(written(folder, sheet)).evaluation, *asked))


def slopes(found):
    return pytest.approx({each["name"]: each["slope"] for each in found["inputs"]})


def test_explain_follows_cells_and_holds_the_choice(tmp_path):
    found = explained(tmp_path, BEAM, "u", "C2")
    assert slopes(found) == {"G": 1.2 / 22, "Q": 1.6 / 22, "f": -10 / 22, "k": -20 / 22}
    assert (found["row"], found["row_name"], found["held"]) == (2, "C2", ["the choice of sec"])
    assert found["steps"]["sec.Z"]["value"] == 11


def test_explain_follows_the_branch_taken(tmp_path):
    found = explained(tmp_path, BRANCHED.replace("a = 1", "a = 3"), "y")
    assert slopes(found) == {"a": 5, "b": 3, "c": 1, "lim": 0}
    assert found["steps"]["x"]["conditions"] == ("a <= lim does not hold",)
    edge = explained(tmp_path, BRANCHED.replace("a = 1", "a = 2"), "x")
    assert edge["caveats"] == {"jump": ("x",)}


def test_explain_takes_the_governing_run_or_the_one_named(tmp_path):
    worst = explained(tmp_path, VESSEL, "n.s")
    assert (worst["row_name"], slopes(worst)) == ("B, Test", {"p_0": 30, "n.S": -15})
    named = explained(tmp_path, VESSEL, "n.s", "A, Test")
    assert slopes(named) == {"p_0": 15, "n.S": -7.5}
    assert [each["steps"]["n.s"]["formula"] for each in (worst, named)] == ["p*D/S + 1", "p*D/S"]
    with pytest.raises(CalcsheetError, match=r'no row "A, Tset".*A, Test'):
        explained(tmp_path, VESSEL, "n.s", "A, Tset")


def test_explain_says_that_a_size_moves_in_steps(tmp_path):
    found = explained(tmp_path, sheet_text("a = 3\ns = next_up(2*a, [5, 8])"), "s")
    (a,) = found["inputs"]
    assert (a["slope"], a["unrounded"]["slope"], found["caveats"]) == (0, 2, {"rounding": ("s",)})


@pytest.mark.parametrize(
    ("other", "value", "unit"),
    [("0", [5, 15, 10, 0], "mm"), ("2 m", [0.005, 0.015, 0.01, 2], "m"), ("3 kg", 3, "kg")],
)
def test_explain_gives_the_runs_a_unit_that_fits_them_all(tmp_path, other, value, unit):
    edits = ("p*D/S + 1", other), ("p*D/S", "p*D/S*(1 mm)"), ("s <= 40", "p*D <= 80")
    path = written(tmp_path, VESSEL.replace("top = max(n.s)\n", ""), *edits)
    evaluation = read_revision(path).evaluation
    step = text.as_data(explain(evaluation, "n.s"))["steps"]["n.s"]
    assert (step["value"], step["unit"]) == (value, unit)
    # Only the number that the last run's branch types is an input.
    inputs = text.as_data(explain(evaluation, "n.s", "B, Test"))["inputs"]
    assert [each["value"] for each in inputs if each["name"] == "n.s"] == [int(other[0])]
