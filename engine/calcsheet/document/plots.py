"""Figures, and a `plot` fence as a chart. Drawing is a later stage, so the caller hands it in."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal

from calcsheet.analysis.plots import plotted
from calcsheet.document.context import Context
from calcsheet.document.model import Figure, Style
from calcsheet.document.notation import math as m
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import Atom, Math, row
from calcsheet.document.notation.numbers import number_math, unit_math
from calcsheet.document.notation.precision import rounded_number
from calcsheet.document.plain import filled_drawing
from calcsheet.evaluation.statements.plots import axis_unit
from calcsheet.evaluation.value import Scalar, Vector, in_unit
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.model import Image, Options, Plot
from calcsheet.syntax.keys import Key, definition_of
from calcsheet.syntax.tree import Call, Expr, Number, Signed, key_of
from calcsheet.units import Unit

_COMMA = m.Operator(",", "separator")

Point = tuple[float, float]
ImageKind = Literal["svg", "png"]


@frozen
class Axis:
    title: Math
    short_title: Math  # for when the symbols of all the curves do not fit
    logarithmic: bool


@frozen
class Curve:
    name: Math
    points: tuple[Point | None, ...]  # in the order of the rows; None is a gap
    has_markers: bool = True


@frozen
class Marked:
    point: Point
    words: Math


@frozen
class Limit:
    level: float
    words: Math


@frozen
class Chart:
    x: Axis
    y: Axis
    curves: tuple[Curve, ...]
    language: Language
    style: Style
    marks: tuple[Marked, ...] = ()
    limits: tuple[Limit, ...] = ()
    is_diagram: bool = False  # filled between the curves and zero
    is_positive_down: bool = False


Draw = Callable[[Chart, ImageKind], bytes]


def chart_of(context: Context, plot: Plot) -> Chart:
    found, language = plotted(context.evaluation, plot), context.language
    x_unit = axis_unit([found.curves[0][0]])
    y_unit = axis_unit(ys for _, ys in found.curves)
    if plot.sweep:
        x_name = m.unlinked(context.symbol(plot.x))
        names = [m.unlinked(context.notation.math(curve)) for curve in plot.sweep.curves]
    else:
        looks = _names(context, plot.columns)
        x_name, names = looks[plot.x], [looks[key] for key in plot.y]
    has_markers = not (plot.sweep or plot.is_diagram)
    curves = (
        Curve(name, _points(xs, x_unit, ys, y_unit), has_markers)
        for name, (xs, ys) in zip(names, found.curves, strict=True)
    )

    def stated(value: Scalar, unit: Unit, owner: Key = "") -> Math:
        """In the unit of its axis; with the digits of its owner, if that is in the same unit."""
        definition = context.sheet.definitions.get(str(owner))
        is_own = value.unit == unit
        value = value if is_own else Scalar(value.si, unit, value.kind)
        options = definition.options if definition and is_own else Options()
        return number_math(rounded_number(value, options, context.digits), language)

    def equated(tree: Expr, value: Scalar, unit: Unit) -> Math:
        number = stated(value, unit, key_of(tree))
        is_typed = isinstance(tree.operand if isinstance(tree, Signed) else tree, Number)
        return number if is_typed else row(m.unlinked(context.notation.math(tree)), EQUALS, number)

    def at(x: Scalar, y: Scalar) -> Point:
        return in_unit(x.si, x_unit), in_unit(y.si, y_unit)

    owners = [*plot.y] or [
        curve.function if isinstance(curve, Call) else key_of(curve)
        for curve in (plot.sweep.curves if plot.sweep else ())
    ]
    marks = []
    for top in found.extremes:
        place = row(x_name, EQUALS, stated(top.x, x_unit, "" if plot.sweep else plot.x))
        words = row(stated(top.y, y_unit, owners[top.curve]), m.Space("word"), _bracketed(place))
        marks.append(Marked(at(top.x, top.y), words))
    between = m.Operator(context.separator, "separator")
    for (a, b), (x, y) in zip(plot.points, found.points, strict=True):
        words = m.separated(between, [equated(a, x, x_unit), equated(b, y, y_unit)])
        marks.append(Marked(at(x, y), words))
    limits = (
        Limit(in_unit(value.si, y_unit), equated(tree, value, y_unit))
        for tree, value in zip(plot.limits, found.limits, strict=True)
    )
    return Chart(
        _axis([x_name], x_unit, language, "x" in plot.logarithmic),
        _axis(names, y_unit, language, "y" in plot.logarithmic),
        tuple(curves),
        language,
        context.layout,
        tuple(dict.fromkeys(marks)),
        tuple(limits),
        plot.is_diagram,
        plot.is_positive_down,
    )


def _bracketed(math: Math) -> Math:
    return row(Atom("(", "upright"), math, Atom(")", "upright"))


def _points(xs: Vector, x_unit: Unit, ys: Vector, y_unit: Unit) -> tuple[Point | None, ...]:
    return tuple(
        (in_unit(x.si, x_unit), in_unit(y.si, y_unit)) if x and y else None
        for x, y in zip(xs.rows, ys.rows, strict=True)
    )


def _names(context: Context, keys: Iterable[Key]) -> dict[Key, Math]:
    """Symbols that look alike, such as those of gas.λ and air.λ, also say whose they are."""
    names = {key: m.unlinked(context.symbol(key)) for key in keys}
    looks = list(names.values())
    for key, look in names.items():
        if looks.count(look) > 1:
            owner = definition_of(key)
            names[key] = row(look, m.Space("word"), Atom(f"({owner})", "words"))
    return names


def _axis(names: list[Math], unit: Unit, language: Language, logarithmic: bool) -> Axis:
    units = [unit_math(unit, language)] if unit.factors else []
    letters = {name.base if isinstance(name, m.Scripts) else name for name in names}
    shared = letters if len(letters) == 1 else ()
    title, short_title = (m.separated(_COMMA, [*each, *units]) for each in (names, shared))
    return Axis(title, short_title, logarithmic)


def figure(context: Context, part: Image | Plot, draw: Draw | None = None) -> Figure:
    label = anchor = ""
    if number := context.numbering.of(part):
        label, anchor = context.labels["figure_label"].format(number=number.text), number.anchor
    caption = context.prose(part.caption)
    if isinstance(part, Image):
        return Figure(label, caption, filled_drawing(context, part), part.media_type, anchor)
    if draw is None:
        raise TypeError("a sheet with a plot needs compose(..., draw=draw_chart)")
    chart = chart_of(context, part)
    svg, png = draw(chart, "svg"), partial(draw, chart, "png")
    return Figure(label, caption, svg, "image/svg+xml", anchor, png)
