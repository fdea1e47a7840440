"""Draws a chart in black and white. The same chart always gives the same bytes."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache
from html import escape
from io import BytesIO
from itertools import groupby, pairwise
from math import ceil, floor, log10, nan

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, Transform

from calcsheet.document.notation.math import Atom, Math, Scripts
from calcsheet.document.notation.numbers import number_math
from calcsheet.document.notation.precision import as_text
from calcsheet.document.plots import Chart, ImageKind, Point
from calcsheet.frozen import frozen
from calcsheet.syntax.tree import Number
from calcsheet.typeset.boxes import Box, FontName, Rule
from calcsheet.typeset.glyphs import UNITS_PER_EM, load_font
from calcsheet.typeset.layout import Style, lay_out

# The range and the ticks of an axis. A tick states its whole value, with no offset or factor.

# Values closer than this share of their size differ by float noise, and plot as a constant.
_NOISE = 1e-9
_NOTHING = 1e-300  # a float cannot divide a smaller range into steps


@frozen
class Scale:
    """It runs from the first tick to the last."""

    ticks: tuple[Decimal, ...]
    labels: tuple[str, ...]
    logarithmic: bool
    minor_ticks: tuple[Decimal, ...] = ()
    is_reversed: bool = False

    def share(self, number: float | Decimal) -> float:
        """How far along the axis a number lies, from 0 to 1."""
        low, high, value = map(self._position, (self.ticks[0], self.ticks[-1], number))
        return (high - value if self.is_reversed else value - low) / (high - low)

    def _position(self, number: float | Decimal) -> float:
        return log10(number) if self.logarithmic else float(number)


def scale_of(numbers: Sequence[float], logarithmic: bool, most_steps: int) -> Scale:
    """The finest round scale of at most so many steps, which must be two or more."""
    low, high = (Decimal(f"{number:.13g}") for number in (min(numbers), max(numbers)))
    if not logarithmic and max(-low, high) < _NOTHING:
        low = high = Decimal(0)
    if float(high - low) <= _NOISE * float(abs(high)):
        margin = abs(high) / 10 or Decimal(1)
        low, high = low - margin, high + margin
    if logarithmic:
        return _logarithmic(low, high, most_steps)
    ticks = _even_ticks(low, high, most_steps)
    return Scale(ticks, _labels(ticks), False)


def _even_ticks(low: Decimal, high: Decimal, most_steps: int) -> tuple[Decimal, ...]:
    power = ((high - low) / most_steps).adjusted()
    steps = (Decimal(digit).scaleb(power + more) for more in range(3) for digit in (1, 2, 5))
    step = next(s for s in steps if ceil(high / s) - floor(low / s) <= most_steps)
    return tuple(count * step for count in range(floor(low / step), ceil(high / step) + 1))


def _labels(ticks: tuple[Decimal, ...]) -> tuple[str, ...]:
    """One notation for the whole axis."""
    power = max(map(abs, ticks)).adjusted()
    if -4 < power < 6:
        return tuple(f"{tick:f}" if tick else "0" for tick in ticks)
    return tuple(f"{tick.scaleb(-power):f}e{power}" if tick else "0" for tick in ticks)


def _logarithmic(low: Decimal, high: Decimal, most_steps: int) -> Scale:
    if high < 3 * low and (even := _even_ticks(low, high, most_steps))[0] > 0:
        return Scale(even, _labels(even), True)
    first, last = floor(log10(low)), floor(log10(high)) + 1
    fine = [Decimal(d).scaleb(power) for power in range(first, last + 1) for d in range(1, 10)]
    ticks = _around([t for t in fine if t.as_tuple().digits[0] in (1, 2, 5)], low, high)
    stride = 1
    if len(ticks) - 1 > most_steps:
        decades = _around(fine[::9], low, high)
        first, count = decades[0].adjusted(), len(decades) - 1
        stride = ceil(count / most_steps)
        ticks = [Decimal(1).scaleb(first + power) for power in range(0, count + stride, stride)]
    minor = [t for t in fine if stride == 1 and ticks[0] < t < ticks[-1] and t not in ticks]
    plain = ticks[0].adjusted() >= -3 and ticks[-1].adjusted() < 5
    labels = (as_text(t) if plain else f"{t:e}".replace("+", "") for t in ticks)
    return Scale(tuple(ticks), tuple(labels), True, tuple(minor))


def _around(ticks: list[Decimal], low: Decimal, high: Decimal) -> list[Decimal]:
    start = max((tick for tick in ticks if tick <= low), default=ticks[0])
    end = min(tick for tick in ticks if tick >= high)
    return [tick for tick in ticks if start <= tick <= end]


# A plot's text as outlines, set like the formulas. No viewer needs a font to show it.

_Point = tuple[float, float]


def lettered(math: Math, size: float) -> Box:
    return lay_out(math, Style(size, size, display=False))


def outline(box: Box) -> Path:
    """In points, from the left end of the baseline."""
    paths = []
    for x, y, leaf in box.leaves():
        if isinstance(leaf, Rule):
            place = Affine2D().scale(leaf.width, leaf.thickness).translate(x, y)
            paths.append(Path.unit_rectangle().transformed(place))
            continue
        scale = leaf.size / UNITS_PER_EM
        for glyph in leaf.glyphs:
            if shape := _glyph_path(leaf.font, glyph.id):
                paths.append(shape.transformed(Affine2D().scale(scale).translate(x, y)))
            x += scale * load_font(leaf.font).get_glyph_h_advance(glyph.id)
    return Path.make_compound_path(*paths)


@cache
def _glyph_path(font: FontName, glyph: int) -> Path | None:
    """None for a blank."""
    pen = _Pen()
    load_font(font).draw_glyph_with_pen(glyph, pen)
    return Path(pen.points, pen.codes) if pen.points else None


class _Pen:
    """HarfBuzz calls these methods, by the names of the fontTools pen protocol."""

    def __init__(self) -> None:
        self.points: list[_Point] = []
        self.codes: list[int] = []

    def moveTo(self, point: _Point) -> None:
        self._add(int(Path.MOVETO), point)

    def lineTo(self, point: _Point) -> None:
        self._add(int(Path.LINETO), point)

    def qCurveTo(self, *points: _Point) -> None:
        self._add(int(Path.CURVE3), *points)

    def curveTo(self, *points: _Point) -> None:
        self._add(int(Path.CURVE4), *points)

    def closePath(self) -> None:
        self._add(int(Path.CLOSEPOLY), (0, 0))

    def _add(self, code: int, *points: _Point) -> None:
        self.points += points
        self.codes += [code] * len(points)


# Where each part of a plot goes. Lengths are in points from the lower left corner.

_MM = 72 / 25.4
# The width of the figure, which fits the text area, the height of its field, and the type size.
_SIZES = {
    "gost": (155 * _MM, 72 * _MM, 12.0),
    "iso": (118 * _MM, 56 * _MM, 9.0),
    "report": (145 * _MM, 68 * _MM, 10.0),
}
_MOST_X_STEPS = 10
_MOST_Y_STEPS = 8


@frozen
class Text:
    box: Box
    start: Point  # of its baseline
    upwards: bool = False
    is_backed: bool = False  # by white, since it stands on the grid


@frozen
class Arrangement:
    width: float
    height: float
    type_size: float
    field: tuple[float, float, float, float]  # left, bottom, width, height
    x: Scale
    y: Scale
    texts: tuple[Text, ...]
    samples: tuple[tuple[Point, Point], ...]  # the ends of each curve's line in the legend


def arrange(chart: Chart) -> Arrangement:
    width, field_height, em = _SIZES[chart.style]
    points = [point for curve in chart.curves for point in curve.points if point]

    points += [mark.point for mark in chart.marks]
    y = replace(_y_scale(chart, points), is_reversed=chart.is_positive_down)
    y_labels = _tick_labels(y, chart, em)
    y_title = lettered(chart.y.title, em)
    if y_title.width > field_height and len(chart.curves) > 1:
        y_title = lettered(chart.y.short_title, em)
    beside = y_title.height + y_title.depth + max(box.width for box in y_labels) + 1.3 * em

    for steps in range(_MOST_X_STEPS, 1, -1):
        x = scale_of([point[0] for point in points], chart.x.logarithmic, steps)
        x_labels = _tick_labels(x, chart, em)
        left = max(beside, x_labels[0].width / 2 + 1)
        field_width = width - left - max(x_labels[-1].width / 2 + 1, em / 2)
        places = [left + field_width * x.share(tick) for tick in x.ticks]
        under = list(zip(x_labels, places, strict=True))
        if all(q - p >= (a.width + b.width) / 2 + em for (a, p), (b, q) in pairwise(under)):
            break

    middle = left + field_width / 2
    texts, samples, top = _legend(chart, middle, 2 * (width - middle), em)
    x_title = lettered(chart.x.title, em)
    baseline = top + x_title.depth + 0.2 * em
    texts.append(Text(x_title, (middle - x_title.width / 2, baseline)))
    baseline += x_title.height + 0.7 * em
    texts += [Text(box, (place - box.width / 2, baseline)) for box, place in under]
    bottom = baseline + max(box.height for box in x_labels) + 0.65 * em
    for box, tick in zip(y_labels, y.ticks, strict=True):
        level = bottom + field_height * y.share(tick) - 0.32 * em
        texts.append(Text(box, (left - 0.55 * em - box.width, level)))
    start = (y_title.height + 1, bottom + (field_height - y_title.width) / 2)
    texts.append(Text(y_title, start, upwards=True))

    field = (left, bottom, field_width, field_height)
    height = bottom + field_height + 0.8 * em
    plan = Arrangement(width, height, em, field, x, y, tuple(texts), tuple(samples))
    return replace(plan, texts=(*texts, *_notes(chart, plan)))


def _y_scale(chart: Chart, points: Sequence[Point]) -> Scale:
    """It leaves room for the words beyond an outermost mark or limit."""
    noted = [*(mark.point[1] for mark in chart.marks), *(limit.level for limit in chart.limits)]
    heights = [*(y for _, y in points), *noted, *([0.0] if chart.is_diagram else [])]
    if not chart.y.logarithmic:
        room = 0.12 * (max(heights) - min(heights))
        heights += [y + side * room for y in noted if y for side in (-1, 1)]
    return scale_of(heights, chart.y.logarithmic, _MOST_Y_STEPS)


def _notes(chart: Chart, plan: Arrangement) -> list[Text]:
    """The words of the marks and the limits, each in the place nearby where it hides least."""
    left, bottom, width, height = plan.field
    size, gap = 0.9 * plan.type_size, 0.4 * plan.type_size

    def level(y: float) -> float:
        return bottom + height * plan.y.share(y)

    def placed(point: Point) -> Point:
        return left + width * plan.x.share(point[0]), level(point[1])

    lines = [
        Path([placed(point) if point else (nan, nan) for point in curve.points])
        for curve in chart.curves
    ]
    lines += [Path([(left, level(n.level)), (left + width, level(n.level))]) for n in chart.limits]
    zero = level(0) if chart.is_diagram else bottom
    taken = [Bbox.from_bounds(*placed(mark.point), 0, 0).padded(gap / 2) for mark in chart.marks]
    wanted = [(mark.words, [placed(mark.point)]) for mark in chart.marks]
    for limit in chart.limits:
        wanted.append(
            (limit.words, [(left + width * k / 4, level(limit.level)) for k in (4, 0, 2)])
        )

    def cost(room: Bbox) -> int:
        is_outside = room.y0 < bottom or room.y1 > bottom + height
        crossed = sum(bool(line.intersects_bbox(room, filled=False)) for line in lines)
        return 20 * int(room.count_overlaps(taken)) + 10 * int(is_outside) + crossed

    notes = []
    for words, anchors in wanted:
        box = lettered(words, size)
        if box.width > width - 2 * gap:
            box = lettered(words, size * (width - 2 * gap) / box.width)
        tall = box.height + box.depth
        rooms = [
            Bbox.from_bounds(
                min(max(x + shift, left + gap), left + width - gap - box.width),
                y + side * (gap + tall / 2 + tier * (tall + gap)) - tall / 2,
                box.width,
                tall,
            )
            for tier in (0, 1)
            for side in ((1, -1) if anchors[0][1] >= zero else (-1, 1))
            for x, y in anchors
            for shift in (-box.width / 2, gap, -box.width - gap)
        ]
        # The second tier is further from what the words belong to, so it only avoids other words.
        near = len(rooms) // 2
        room = rooms[min(range(len(rooms)), key=lambda n: cost(rooms[n]) + 5 * (n >= near))]
        taken.append(room)
        notes.append(Text(box, (room.x0, room.y0 + box.depth), is_backed=True))
    return notes


def _tick_labels(scale: Scale, chart: Chart, size: float) -> list[Box]:
    def look(text: str) -> Math:
        if scale.logarithmic and text.startswith("1e"):
            power = number_math(Number(text[2:], None), chart.language)
            return Scripts(Atom("10", "number"), superscript=power)
        return number_math(Number(text, None), chart.language)

    return [lettered(look(text), size) for text in scale.labels]


def _legend(
    chart: Chart, middle: float, room: float, em: float
) -> tuple[list[Text], list[tuple[Point, Point]], float]:
    """Names and samples in columns under the axis, where they hide nothing, and their height."""
    if len(chart.curves) == 1:
        return [], [], 0.0
    names = [lettered(curve.name, em) for curve in chart.curves]
    sample, after, between, pitch = 3.4 * em, 0.4 * em, 1.4 * em, 1.5 * em
    column = sample + after + max(name.width for name in names) + between
    rows = -(-len(names) // max(1, int((room + between) // column)))
    columns = -(-len(names) // rows)
    left = max(0.0, middle - (columns * column - between) / 2)
    texts, samples = [], []
    for index, name in enumerate(names):
        x = left + index % columns * column
        baseline = (rows - 1 - index // columns) * pitch + 0.5 * em
        level = baseline + 0.27 * em
        samples.append(((x, level), (x + sample, level)))
        texts.append(Text(name, (x + sample + after, baseline)))
    return texts, samples, rows * pitch + 0.3 * em


_DASHES = ((), (5.0, 2.0), (6.0, 1.8, 1.0, 1.8), (1.0, 1.6))
_MARKERS = "os^Dv*"
_MOST_MARKERS = 15  # on one curve; more would bury its line
_ORDINATES = 60  # across the field of a diagram
_PNG_DPI = 300


def chart_image(chart: Chart, kind: ImageKind) -> bytes:
    image = BytesIO()
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # in place of the user's matplotlibrc
        matplotlib.rcParams["svg.hashsalt"] = "calcsheet"  # or else the ids are random
        blanks = ("Creator", "Date", "Format", "Type") if kind == "svg" else ("Software",)
        figure = _figure(chart, plan := arrange(chart))
        figure.savefig(image, format=kind, dpi=_PNG_DPI, metadata=dict.fromkeys(blanks))
    if kind == "png":
        return image.getvalue()
    unseen = "".join(_searchable(text, plan) for text in plan.texts)
    return image.getvalue().replace(b"</svg>", f"{unseen}</svg>".encode())


def _searchable(text: Text, plan: Arrangement) -> str:
    """The same words as transparent text over their outlines, for a search or a copy to find."""
    words, end, level, size = "", 0.0, 0.0, 0.0
    for x, y, leaf in text.box.leaves():
        if not isinstance(leaf, Rule):
            # Without the blank, 10² would be found as 102.
            is_apart = x - end > 0.1 * leaf.size or (y != level and words[-1:].isdigit())
            words += " " + leaf.text if words and is_apart else leaf.text
            end, level, size = x + leaf.width, y, max(size, leaf.size)
    place = f"translate({text.start[0]:.2f} {plan.height - text.start[1]:.2f})"
    return (
        f'<text transform="{place}{" rotate(-90)" if text.upwards else ""}" fill-opacity="0" '
        f'font-family="Calcsheet Text,Calcsheet Symbols" font-size="{size:.2f}">'
        f"{escape(words)}</text>\n"
    )


def marked_rows(points: Sequence[Point | None], curve: int, curves: int) -> list[int]:
    """Every row of a short curve. Long curves take turns, so that equal ones both show."""
    stride = -(-len(points) // _MOST_MARKERS)
    turn = stride * curve // curves
    padded = [None, *points, None]
    return [
        row
        for row, point in enumerate(points)
        # A point between two gaps has no line to show it.
        if point and (row % stride == turn or not (padded[row] or padded[row + 2]))
    ]


def _figure(chart: Chart, plan: Arrangement) -> Figure:
    figure = Figure(figsize=(plan.width / 72, plan.height / 72))
    page = Affine2D().scale(1 / 72) + figure.dpi_scale_trans
    left, bottom, width, height = plan.field
    field = Affine2D().scale(width, height).translate(left, bottom) + page

    _draw_grid(figure, plan, field)
    for index, curve in enumerate(chart.curves):
        shares = [
            point and (plan.x.share(point[0]), plan.y.share(point[1])) for point in curve.points
        ]
        if chart.is_diagram:
            _fill(figure, shares, plan.y.share(0), field, is_hatched=len(chart.curves) == 1)
        marked = marked_rows(curve.points, index, len(chart.curves))
        if not curve.has_markers and len(chart.curves) <= len(_DASHES):
            padded = [None, *shares, None]
            marked = [row for row in marked if not (padded[row] or padded[row + 2])]  # lone points
        figure.add_artist(_curve(shares, marked, index, plan, field)).set_gid(f"curve-{index + 1}")
    for index, (start, end) in enumerate(plan.samples):
        middle = ((start[0] + end[0]) / 2, start[1])
        has_marker = chart.curves[index].has_markers or len(chart.curves) > len(_DASHES)
        figure.add_artist(_curve([start, middle, end], [1] * has_marker, index, plan, page))
    for limit in chart.limits:
        levels = [plan.y.share(limit.level)] * 2
        line = Line2D((0, 1), levels, transform=field, c="black", lw=0.8, ls=(0, (12, 4)))
        figure.add_artist(line).set_gid("limit")
    for mark in chart.marks:
        x, y = plan.x.share(mark.point[0]), plan.y.share(mark.point[1])
        dot = Line2D([x], [y], transform=field, c="black", marker="o", ms=0.55 * plan.type_size)
        dot.set(markeredgecolor="white", markeredgewidth=0.6, zorder=4, gid="mark")
        figure.add_artist(dot)
    for text in plan.texts:
        if text.is_backed:
            box, (x, y) = text.box, text.start
            sides = box.width + 2, box.height + box.depth + 2
            corner = x - 1, y - box.depth - 1
            figure.add_artist(Rectangle(corner, *sides, transform=page, fc="white", lw=0))
        place = Affine2D().rotate_deg(90 if text.upwards else 0).translate(*text.start) + page
        figure.add_artist(
            PathPatch(outline(text.box), transform=place, fc="black", lw=0, snap=False, zorder=3)
        )
    return figure


def _fill(
    figure: Figure, shares: Sequence[Point | None], zero: float, at: Transform, *, is_hatched: bool
) -> None:
    """Between a curve and its zero line, with ordinates across it as a diagram is drawn by hand."""
    for is_known, group in groupby(shares, bool):
        if is_known:
            run = [point for point in group if point]
            outline = Path([(run[0][0], zero), *run, (run[-1][0], zero)])
            figure.add_artist(PathPatch(outline, transform=at, fc="0.92", lw=0, zorder=-1))
            ordinates = [run[0], run[-1]]
            for (a, p), (b, q) in pairwise(run if is_hatched else ()):
                steps = range(ceil(min(a, b) * _ORDINATES), ceil(max(a, b) * _ORDINATES))
                places = (step / _ORDINATES for step in steps)
                ordinates += [(x, p + (q - p) * (x - a) / (b - a)) for x in places]
            ends = [end for x, y in ordinates for end in ((x, zero), (x, y))]
            strokes = Path(ends, [Path.MOVETO, Path.LINETO] * len(ordinates))
            figure.add_artist(PathPatch(strokes, transform=at, fill=False, lw=0.35, zorder=0.5))
    figure.add_artist(Line2D((0, 1), (zero, zero), transform=at, c="black", lw=0.9))


def _draw_grid(figure: Figure, plan: Arrangement, field: Transform) -> None:
    grids = ((plan.x.minor_ticks, plan.y.minor_ticks, 0.3), (plan.x.ticks, plan.y.ticks, 0.5))
    for x_ticks, y_ticks, thickness in grids:
        lines = [((share, share), (0.0, 1.0)) for share in map(plan.x.share, x_ticks)]
        lines += [((0.0, 1.0), (share, share)) for share in map(plan.y.share, y_ticks)]
        for xs, ys in lines:
            figure.add_artist(Line2D(xs, ys, transform=field, c="0.7", lw=thickness, zorder=0))
    frame = Rectangle((0, 0), 1, 1, transform=field, fill=False, ec="black", lw=0.7)
    figure.add_artist(frame).set_gid("field")


def _curve(
    points: Sequence[Point | None], marked: list[int], index: int, plan: Arrangement, at: Transform
) -> Line2D:
    dashes = _DASHES[index % len(_DASHES)]
    marker = _MARKERS[index % len(_MARKERS)]
    # Filled and hollow alternate, and change places when the shapes come round again.
    filled = (index + index // len(_MARKERS)) % 2 == 0
    return Line2D(
        [point[0] if point else nan for point in points],
        [point[1] if point else nan for point in points],
        transform=at,
        color="black",
        linewidth=0.1 * plan.type_size,
        linestyle=(0, dashes) if dashes else "solid",
        solid_capstyle="butt",
        marker=marker,
        markevery=marked,
        markersize=plan.type_size * {"*": 0.6, "^": 0.46, "v": 0.46}.get(marker, 0.38),
        markerfacecolor="black" if filled else "white",
        markeredgewidth=0.7,
    )
