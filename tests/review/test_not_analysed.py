"""A dummy kind of value stands under the name f. What depends on it is not analysed."""

import pytest

from calcsheet.publish import Publication
from calcsheet.review.diff import plain
from calcsheet.review.diff.compare import compare, read_revision
from calcsheet.review.diff.report import render
from calcsheet.review.explain import text
from calcsheet.review.explain.explanation import explain
from support.calc import sheet_text
from support.designs import written

CALC = """a = 2 ± 0.1
f(x) = 3*x
y = f(a)
z = y + 1
    printed: 7
free = 5*a
    printed: 10
check z < 100
check free < 100"""


class Dummy:
    pass


@pytest.fixture
def revision(tmp_path):
    def read(name="s", calc=CALC):
        path = tmp_path / f"{name}.calc.md"
        path.write_text(sheet_text(calc, "title: T"), encoding="utf-8")
        found = read_revision(path)
        found.evaluation.values.set("f", Dummy())
        return found

    return read


def test_uncertainty_and_audit(revision):
    results = Publication(revision().evaluation).results()
    assert results["uncertainty_not_analysed"] == ["f", "y", "z"]
    spreads = {name: entry["uncertainty"] for name, entry in results["values"].items()}
    assert spreads == {"a": 0.1, "y": None, "z": None, "free": 0.5}
    assert [check["within_uncertainty"] for check in results["checks"]] == [True, False]
    assert [finding["verdict"] for finding in results["audit"]] == ["not_analysed", "agrees"]


def test_the_document_says_so(revision):
    found = revision()
    page = Publication(found.evaluation, found.template).render("html").decode()
    assert "Uncertainty not analysed: f, y, z." in page
    assert page.count("not analysed") == 3  # in the note on ± ?, and in the audit's table


def test_explain(revision):
    evaluation = revision().evaluation
    explanation = explain(evaluation, "z")
    assert text.as_data(explanation)["not_analysed"] == ["z", "y", "f"]
    lines = "\n".join(text.as_lines(explanation))
    assert "Not analysed: z, y, f." in lines and "No input moves" not in lines
    assert text.as_data(explain(evaluation, "free"))["inputs"][0]["slope"] == 5


def test_diff_never_calls_it_unchanged(revision, tmp_path):
    difference = compare(revision("old"), revision("new"))
    assert difference.differs
    assert plain.as_data(difference)["not_analysed"] == ["f", "y", "z"]
    assert plain.as_text(difference) == "Not analysed\n  f\n  y\n  z"
    assert b"Not analysed" in render(difference, tmp_path / "d.html")


def test_diff_names_no_cause_through_it(revision):
    data = plain.as_data(compare(revision("old"), revision("new", CALC.replace("2 ±", "4 ±"))))
    assert {r["name"]: r["because"] for r in data["results"]} == {"y": [], "z": [], "free": ["a"]}


ARRAYS = """k = 2 m
A = [[1, 2], [3, 4]]
B = [[2, 0], [0, 2]]
C = A*B
g(P, Q) = P*Q
D = g(A, B)
S = (3 + 4j) kVA
    form: rectangular
xs = [1, 2, 3] m
ys = [2, 4, 7]
f = fit(xs, ys, 1)
y = f(k)
x = dsolve(diff(x(t), t) == -x(t), (t, 0, 1))
    start: x(0) = 1
n = use("pipe.calc.md", p=y)"""


@pytest.fixture
def edited(tmp_path):
    def difference(*edits, calc=ARRAYS):
        sheet = sheet_text(calc)
        paths = written(tmp_path / "old", sheet), written(tmp_path / "new", sheet, *edits)
        return plain.as_data(compare(*map(read_revision, paths)))

    return difference


@pytest.mark.parametrize("edits", [[], [("k = 2 m", "k = 2000 mm")]])
def test_diff_finds_the_same_formulas_and_numbers_unchanged(edited, edits):
    found = edited(*edits)
    assert not found["differs"] and "not_analysed" not in found


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [
        ("[3, 4]]", "[3, 5]]", "A C D"),
        ("[2, 4, 7]", "[3, 2, 8]", "f y n"),  # other points, though the line is the same
        ("x(0) = 1", "x(0) = 2", "x"),
        ("S = 2\n", "S = 3\n", "n"),
        ("kVA", "kW", "S"),
        # These two matrices commute, so no number shows the edit.
        ("C = A*B", "C = B*A", "C"),
        ("P*Q", "Q*P", "D"),
        ("rectangular", "polar", ""),
    ],
)
def test_diff_lists_what_may_have_changed(edited, old, new, names):
    found = edited((old, new))
    assert found["differs"] and found.get("not_analysed", []) == names.split()


def test_diff_sees_the_order_of_matrices_in_a_check(edited):
    calc = "A = [[1, 2], [3, 4]]\nB = [[0, 1], [1, 0]]\ncheck norm(A*B - A) < 9"
    assert not edited(calc=calc)["differs"]
    assert edited(("A*B", "B*A"), calc=calc)["not_analysed"] == ["A", "B"]
