import pickle
import subprocess
import sys

import numpy as np
import pint
import pytest
import sympy

import calcsheet
from calcsheet.units import to_pint
from calcsheet.units.catalogue import catalogue
from calcsheet.units.registry import symbol_unit
from support.calc import sheet_text


@pytest.fixture
def sheet(tmp_path):
    path = tmp_path / "a.calc.md"
    calc = "p = 12 MPa\nE = 2\nt = 20 °C\nsigma = p*E/4 -> MPa\ncheck σ < 7 MPa"
    path.write_text(sheet_text(calc), encoding="utf-8")
    return calcsheet.load(path)


def test_results_are_pint_quantities_under_any_spelling(sheet):
    result = sheet.evaluate()
    assert result["σ"].to("bar").magnitude == pytest.approx(60)
    assert result["sigma"] == result["σ"]
    assert result["t"].to("K").magnitude == pytest.approx(293.15)
    assert list(result) == ["p", "E", "t", "sigma"]


def test_inputs_are_replaced_for_one_evaluation_only(sheet):
    assert not sheet.evaluate(p="16 MPa").passed
    assert sheet.evaluate(p=pint.Quantity(100, "bar"), E=1)["σ"].magnitude == pytest.approx(2.5)
    assert sheet.evaluate().passed


def test_expression(sheet):
    p, e = sympy.symbols("p E")
    assert sheet.evaluate().expression("σ") == p * e / 4


@pytest.mark.parametrize("value", [float("nan"), None, True, "fast", 10**400])
def test_a_bad_value_is_a_sheet_error(sheet, value):
    with pytest.raises(calcsheet.SheetError, match="value set for E"):
        sheet.evaluate(E=value)


ARRAYS = """
K = [[4, 1], [1, 3]] kN/m
F = [10 kN, 5 kN*m]
f = [11, 0] kN
Z = (3 + 4j) Ω
R = 2 Ω
EI = 2000 kN*m^2
L = 2 m
B = [[12*EI/L^3, -6*EI/L^2], [-6*EI/L^2, 4*EI/L]]
u = linsolve(B, F) -> mm, mrad
d = linsolve(K, f) -> m
C = 2*K*K - transpose(K)*K
U = 230 V ∠ 30°
W = Z*R/(conj(Z) + 1j*R)
w = abs(Z + R) + re(Z)
k = K[1, 2]*L + det(K)/trace(K)*L
twice(K) = 2*transpose(K)
D = twice(C)*K
V = eigenvects(K)
zs = [1 + 2j, 3j] Ω
"""


@pytest.fixture(scope="module")
def arrays():
    return calcsheet.loads(sheet_text(ARRAYS))


def test_arrays_are_quantities(arrays):
    result = arrays.evaluate()
    assert result["K"].to("N/mm").magnitude.tolist() == [[4, 1], [1, 3]]
    assert result["Z"].to("mΩ").magnitude == pytest.approx(3000 + 4000j)
    assert result["zs"].magnitude.tolist() == [1 + 2j, 3j]
    # A cantilever: F·L³/3EI + M·L²/2EI, and F·L²/2EI + M·L/EI.
    deflection, slope = result["u"]
    assert deflection.to("mm").magnitude == pytest.approx(40 / 3 + 5)
    assert slope.to("mrad").magnitude == pytest.approx(15)
    assert result["B"][0][1].to("kN").magnitude == pytest.approx(-3000)
    assert len(dict(result)) == len(result)


def test_arrays_are_replaced(arrays):
    Q = pint.Quantity
    given = {"K": Q(np.diag([2, -5]), "N/mm"), "Z": Q(5 - 12j, "ohm"), "F": [Q(0, "N"), Q(1, "kJ")]}
    result = arrays.evaluate(given, zs=Q([1j, 2], "ohm"))
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert each["d"].magnitude == pytest.approx([5.5, 0])
        assert each["w"].magnitude == pytest.approx(193**0.5 + 5)
        assert each["u"][0].to("mm").magnitude == pytest.approx(1)
    assert arrays.evaluate(Z="5 Ω ∠ 90°")["Z"].magnitude == pytest.approx(5j)
    assert arrays.evaluate(Z=Q(-3, "ohm"))["w"].magnitude == pytest.approx(-2)


@pytest.mark.parametrize(
    "given",
    [
        {"K": pint.Quantity(np.eye(2), "kg")},
        {"K": "[[L, 0], [0, L]]"},
        {"K": [[1, 2], [3]]},
        {"K": np.ones((2, 2, 2))},
        {"Z": 3 + 4j},
        {"Z": '"text"'},
        {"R": pint.Quantity(1j, "ohm")},
        {"R": pint.Quantity(np.complex128(1 + 1j), "ohm")},
        {"f": pint.Quantity([1 + 1j, 2], "kN")},
        {"F": ["5 kN*m", "10 kN"]},
    ],
    ids=str,
)
def test_an_array_is_not_replaced_by_another_kind(arrays, given):
    with pytest.raises(calcsheet.SheetError):
        arrays.evaluate(given)


def test_expressions_of_arrays(arrays):
    result = arrays.evaluate()
    Z, R, EI, L = sympy.symbols("Z R EI L")
    K, B = sympy.MatrixSymbol("K", 2, 2), sympy.MatrixSymbol("B", 2, 2)
    stiffness = [[12 * EI / L**3, -6 * EI / L**2], [-6 * EI / L**2, 4 * EI / L]]
    assert result.expression("B") == sympy.Matrix(stiffness)
    assert result.expression("K") == sympy.Matrix([[4000, 1000], [1000, 3000]])
    assert result.expression("Z") == 3 + 4 * sympy.I
    assert result.expression("zs") == sympy.Matrix([1 + 2 * sympy.I, 3 * sympy.I])
    assert result.expression("W") == Z * R / (sympy.conjugate(Z) + sympy.I * R)
    assert result.expression("w") == abs(Z + R) + sympy.re(Z)
    assert complex(result.expression("U")) == pytest.approx(115 * 3**0.5 + 115j)
    assert result.expression("C") == 2 * K * K - K.T * K
    assert result.expression("u").doit() == B.inv() * sympy.MatrixSymbol("F", 2, 1)
    assert result.expression("d").doit() == K.inv() * sympy.MatrixSymbol("f", 2, 1)
    assert result.expression("k") == K[0, 1] * L + sympy.det(K) / sympy.Trace(K) * L
    # The K of twice(K) is not the sheet's.
    k = np.array([[4e3, 1e3], [1e3, 3e3]])
    numbers = {
        K: sympy.ImmutableMatrix(k),
        sympy.MatrixSymbol("C", 2, 2): sympy.ImmutableMatrix(k @ k),
    }
    found = result.expression("D").subs(numbers).doit()
    assert np.array(found, float) == pytest.approx(2 * k @ k @ k)
    with pytest.raises(calcsheet.CalcsheetError, match="V is worked out numerically"):
        result.expression("V")


def test_a_pickle_keeps_its_value_in_a_fresh_process():
    calc = "n = 60 rpm\nq = 1 kcal\nt = 20 °C\nw = 2*n if q > 0 else n -> rpm"
    result = calcsheet.loads(sheet_text(calc)).evaluate(q="2 kcal", title="Pump")
    units = {symbol: symbol_unit(symbol) for symbol in catalogue().symbols}
    quantities = {symbol: to_pint(2.0, unit) for symbol, unit in units.items()}
    script = (
        "import pickle, sys\n"
        "each, twice, unit, result = pickle.load(sys.stdin.buffer)\n"
        "si = {symbol: q.to_root_units().magnitude for symbol, q in each.items()}\n"
        "more = [twice.m_as('1/s'), (60*unit).m_as('1/s'), result['q'].m_as('J')]\n"
        "pickle.dump((si, more, result.as_dict()), sys.stdout.buffer)"
    )
    sent = pickle.dumps((quantities, 2 * result["n"], result["n"].units, result))
    ran = subprocess.run(
        [sys.executable, "-c", script], input=sent, capture_output=True, check=True
    )
    si, more, as_dict = pickle.loads(ran.stdout)
    assert si == pytest.approx(
        {symbol: unit.to_si(2) for symbol, unit in units.items()}, rel=1e-12, abs=0
    )
    assert more == pytest.approx([2, 1, 8373.6])
    assert as_dict == result.as_dict()


def test_a_function_that_the_sheet_found_can_be_called():
    calc = (
        "x = [0, 1, 2, 3] m\ny = [1, 3, 5, 7] kN\nH = fit(x, y, 1)\n"
        "T = dsolve(diff(T(t), t) == -T(t)/(1 min), (t, 0 s, 1 h)) -> K\n    start: T(0 s) = 900 K"
    )
    result = calcsheet.loads(sheet_text(calc)).evaluate()
    assert result["H"]("50 cm").m_as("kN") == pytest.approx(2)
    cooling = pickle.loads(pickle.dumps(result["T"]))
    assert cooling(pint.Quantity([1, 2], "min")).m_as("K") == pytest.approx(900 * np.exp([-1, -2]))
    for wrong in (["4 m"], ["1 s"], [[]], []):
        with pytest.raises(calcsheet.SheetError, match="call of H"):
            result["H"](*wrong)
    with pytest.raises(calcsheet.CalcsheetError, match="no expression"):
        result.expression("H")


def test_a_keyword_that_python_respells():
    sheet = calcsheet.loads("```calc\nϑ_1 = 1\ny = 2*ϑ_1\n```")
    assert sheet.evaluate(**{"θ_1": 4})["y"] == 8  # what evaluate(ϑ_1=4) passes


def test_the_expression_of_an_entry_counts_from_the_first_index():
    calc = "z[n] = (n + 1)*(1 + 2j)\n    for: n = 0..2\nfirst = z[0]\nsecond = 2*z[1]"
    result = calcsheet.loads(f"```calc\n{calc}\n```\n").evaluate()
    z = sympy.MatrixSymbol("z", 3, 1)
    assert (result.expression("first"), result.expression("second")) == (z[0, 0], 2 * z[1, 0])
