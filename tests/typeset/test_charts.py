import pickle
import re
import subprocess
import sys
from decimal import Decimal
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pdfplumber
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from calcsheet.document.compose import compose
from calcsheet.document.context import Context
from calcsheet.document.model import Figure
from calcsheet.document.plots import chart_of
from calcsheet.document.plots import figure as figure_of
from calcsheet.evaluation.run import evaluate
from calcsheet.evaluation.value import DIFFERENCE
from calcsheet.typeset.charts import draw_chart
from calcsheet.typeset.charts.drawing import arrange, marked_rows, scale_of
from support.documents import document, pdf_of
from support.plots import plotted, vector
from support.reading import parse_sheet


def chart(vectors, language="en", style="iso", logarithmic=""):
    evaluation, plot = plotted(vectors, logarithmic)
    return chart_of(Context(evaluation, style, language), plot)


def figure(vectors=None, style="iso", logarithmic=""):
    evaluation, plot = plotted(vectors or stresses(), logarithmic)
    return figure_of(Context(evaluation, style, "ru"), plot, draw_chart)


def stresses():
    return {
        "r": vector([40, 44, 48], "mm"),
        "σ_r": vector([-1.2, -0.5, 0], "MPa"),
        "σ_θ": vector([2000, 1500, 1000], "kPa"),
    }


def drawn(svg, name):
    """The steps of a named path: a letter, then x and y."""
    path = ElementTree.fromstring(svg).find(f".//*[@id='{name}']/{{*}}path").get("d")
    return [(c, float(x), float(y)) for c, x, y in re.findall(r"([ML]) (\S+) (\S+)", path)]


def shares(svg, name):
    _, xs, ys = zip(*drawn(svg, "field"), strict=True)
    left, right, top, bottom = min(xs), max(xs), min(ys), max(ys)
    return [
        (c, round((x - left) / (right - left), 4), round((bottom - y) / (bottom - top), 4))
        for c, x, y in drawn(svg, name)
    ]


def test_curves_take_the_unit_of_the_first():
    assert chart(stresses()).curves[1].points == ((40, 2), (44, 1.5), (48, 1))


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (([0], "°C"), ([212], "°F"), [0, 100]),
        (([5], "°C", DIFFERENCE), ([18], "°F", DIFFERENCE), [5, 10]),
        (([0], "°C"), ([30], "K"), [273.15, 30]),
    ],
)
def test_only_temperatures_are_shifted(first, second, expected):
    curves = chart({"x": vector([1]), "a": vector(*first), "b": vector(*second)}).curves
    assert [curve.points[0][1] for curve in curves] == expected


@pytest.mark.parametrize(
    ("language", "expected"),
    [("ru", {"r,мм", "σr,σθ,МПа", "−1,5", "0"}), ("en", {"r,mm", "σr,σθ,MPa", "−1.5", "0"})],
)
def test_the_lettering_is_in_the_language(language, expected):
    texts = arrange(chart(stresses(), language)).texts
    assert expected <= {text.box.text.replace(" ", "") for text in texts}


def test_columns_of_one_name_are_told_apart():
    curves = chart({key: vector([1, 2]) for key in ("gas.t", "gas.Pr", "air.Pr")}).curves
    assert curves[0].name != curves[1].name


def test_points_lie_at_their_values_and_a_missing_cell_is_a_gap():
    svg = figure({"x": vector([0, 1, 2, 3, 4]), "y": vector([0, 2, None, 8, 6])}).content
    expected = [("M", 0, 0), ("L", 0.25, 0.25), ("M", 0.75, 1), ("L", 1, 0.75)]
    assert shares(svg, "curve-1") == expected


def test_a_logarithmic_axis_spaces_decades_evenly():
    svg = figure({"x": vector([1, 10, 100]), "y": vector([1, 1e3, 1e4])}, logarithmic="xy").content
    assert shares(svg, "curve-1") == [("M", 0, 0), ("L", 0.5, 0.75), ("L", 1, 1)]


def test_a_lone_point_of_a_long_curve_has_a_marker():
    points = [None if row in (30, 32) else (row, 1) for row in range(150)]
    assert marked_rows(points, 0, 1) == [0, 10, 20, 31, *range(40, 150, 10)]


@pytest.mark.parametrize(
    ("numbers", "logarithmic", "labels"),
    [
        ([1000.01, 1000.04], False, "1000.01 1000.02 1000.03 1000.04"),
        ([0, 3e-5], False, "0 1e-5 2e-5 3e-5"),
        ([0.1, 0.1 + 0.2], False, "0.10 0.15 0.20 0.25 0.30"),
        ([10, 10 + 1e-12], False, "9.0 9.5 10.0 10.5 11.0"),
        ([0, 0], False, "-1.0 -0.5 0 0.5 1.0"),
        ([3, 40], True, "2 5 10 20 50"),
        ([4e3, 1e6], True, "1e3 1e4 1e5 1e6"),
    ],
)
def test_ticks_state_whole_values(numbers, logarithmic, labels):
    assert scale_of(numbers, logarithmic, 4).labels == tuple(labels.split())


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=3), st.booleans(), st.integers(2, 10)
)
def test_a_scale_holds_its_numbers_and_its_labels_are_its_ticks(numbers, logarithmic, steps):
    if logarithmic:
        numbers = [max(abs(number), 1e-300) for number in numbers]
    scale = scale_of(numbers, logarithmic, steps)
    assert all(-1e-3 <= scale.share(number) <= 1 + 1e-3 for number in numbers)
    assert tuple(map(Decimal, scale.labels)) == scale.ticks
    assert all(a < b for a, b in pairwise(scale.ticks)) and 1 < len(scale.ticks) <= steps + 1


@pytest.mark.parametrize("style", ["gost", "iso"])
def test_no_text_covers_another_or_the_field_or_leaves_the_figure(style):
    curves = {f"α_конв_{n}": vector([n * 1e-7, -1e-6], "W/(m^2*K)") for n in range(12)}
    plan = arrange(chart({"x": vector([100000.001, 100000.009]), **curves}, "ru", style))
    left, bottom, width, height = plan.field
    areas = [(left, bottom, left + width, bottom + height)]
    for text in plan.texts:
        (x, y), box = text.start, text.box
        level = (x, y - box.depth, x + box.width, y + box.height)
        areas.append((x - box.height, y, x + box.depth, y + box.width) if text.upwards else level)
    for index, a in enumerate(areas):
        assert min(a) >= 0 and a[2] <= plan.width and a[3] <= plan.height
        for b in areas[:index]:
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_the_bytes_do_not_depend_on_the_process_or_its_settings(tmp_path):
    (tmp_path / "matplotlibrc").write_text("savefig.facecolor: red\npath.sketch: 1, 100, 2\n")
    script = (
        "import pickle, sys\n"
        "from calcsheet.typeset.charts.drawing import chart_image\n"
        "chart = pickle.load(sys.stdin.buffer)\n"
        "sys.stdout.buffer.write(chart_image(chart, 'svg') + chart_image(chart, 'png'))"
    )
    sent = pickle.dumps(chart(stresses(), "ru"))
    written = subprocess.check_output([sys.executable, "-c", script], input=sent, cwd=tmp_path)
    assert written == figure().content + figure().raster()


def test_the_callers_settings_are_left_alone():
    with matplotlib.rc_context({"lines.linewidth": 7}):
        figure()
        assert matplotlib.rcParams["lines.linewidth"] == 7


@pytest.mark.parametrize(("style", "millimetres"), [("iso", 118), ("report", 145)])
def test_the_raster_copy_prints_at_300_dpi(style, millimetres):
    picture = Image.open(BytesIO(figure(style=style).raster()))
    assert picture.width == pytest.approx(millimetres / 25.4 * 300, abs=1)


@pytest.mark.parametrize("style", ["gost", "iso"])
def test_the_pdf_has_the_plot_as_vectors_at_its_own_size(style):
    content = pdf_of(document(style, figure(style=style)))
    _, _, width, height = arrange(chart(stresses(), "ru", style)).field
    with pdfplumber.open(BytesIO(content)) as pdf:
        (page,) = pdf.pages
        assert not page.images
        sizes = [(shape["width"], shape["height"]) for shape in page.rects + page.curves]
        assert pytest.approx((width, height), abs=0.1) in sizes


def test_the_example_of_the_manual_plots_the_stresses_of_a_thick_tube():
    page = (Path(__file__).parents[2] / "docs" / "plots.md").read_text("utf-8")
    evaluation = evaluate(parse_sheet(page.split("````markdown\n")[1].split("````")[0]))
    (plot,) = [
        b for b in compose(evaluation, "iso", "en", draw=draw_chart).blocks if isinstance(b, Figure)
    ]
    assert plot.label == "Figure 1"
    # The radial stress runs from −p at the bore to 0 outside, on an axis from −20 to 80 MPa.
    radial = shares(plot.content, "curve-1")
    assert (radial[0], radial[-1]) == (("M", 0, 0.08), ("L", 1, 0.2))
