import pytest
from click.testing import CliRunner

from calcsheet.cli import main
from support.calc import results, sheet_text


@pytest.mark.parametrize(
    ("calc", "says"),
    [
        ("a = 1\nb = 2\ny = 2*a", "the input b is unused"),
        ("c = 1\nс = 2\ny = c + с", "are different names"),
        ("a = 1.000000000001\ny = a - 1", "y has lost its digits"),
        ("a = -1.000000000001\ny = a + 1", "y has lost its digits"),
        ("a = 1.000000000001\ny = 1 + 1/(-a)", "y has lost its digits"),
        ("x = 3.1415926\ny = 1 + cos(x)", "y has lost its digits"),
        ("a = 1e16\nb = a + 1\ny = b - a", "y has lost its digits"),
        ("x = 1e-7\ny = (1 - cos(x))/x^2", "y has lost its digits"),
        ("x = [1, 1e-13]\ny = ln(1 + x)", "y has lost its digits"),
        ("y = round(pi, 2)", "multiple of 2"),
    ],
)
def test_warning(calc, says):
    (warning,) = results(calc)["warnings"]
    assert says in warning


@pytest.mark.parametrize(
    "calc",
    [
        "a = 1000/3\nb = 333.3\ny = a - b",
        "d = 57 mm\ny = d - d",
        "a = 0.1\ny = 3*a - 0.3",
        "t = 20 °C\nT = 293.15 K\ny = T - t",
        "a = 1.000000000001\ny = a - 1\n    decimals: 3",
        "limit = 5\ny = 2*2\n    valid: y < limit",
    ],
)
def test_no_warning(calc):
    assert results(calc)["warnings"] == []


def test_an_input_that_the_text_cites_is_used():
    assert results("a = 1", before="It is {{ a }}.")["warnings"] == []


def test_strict_makes_a_warning_fail(tmp_path):
    path = tmp_path / "a.calc.md"
    path.write_text(sheet_text("a = 1"), encoding="utf-8")
    runs = [CliRunner().invoke(main, ["check", str(path), *more]) for more in ([], ["--strict"])]
    assert [run.exit_code for run in runs] == [0, 1]
