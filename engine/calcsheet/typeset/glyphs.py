"""The math font: its metrics and MATH table, and letters and stretched signs as boxes."""

import unicodedata
from functools import cache, lru_cache
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

import uharfbuzz as hb

from calcsheet.errors import CalcsheetError
from calcsheet.fonts import math_font_path, spelled, text_font_path
from calcsheet.typeset.boxes import Box, FontName, Glyph, Run, beside, pack

# Glyph metrics and the OpenType MATH table. Lengths are in ems.

# All three fonts are drawn on this grid, and so is a PDF's table of widths.
UNITS_PER_EM = 1000
# The font tucks a subscript so far under P that an upright one all but touches the stem.
_DEEPEST_TUCK = -0.15


class Shape(NamedTuple):
    """A glyph with its measures. `italic` is how far it leans out past its advance."""

    font: FontName
    glyph: Glyph
    advance: float
    height: float
    depth: float
    italic: float


class Part(NamedTuple):
    """A piece of a sign that is taller than any ready-made one."""

    shape: Shape
    length: float
    connector: float
    repeats: bool


@cache
def load_font(name: FontName) -> Any:
    path = math_font_path() if name == "math" else text_font_path(False, italic=name == "italic")
    return font_at(path)


@cache
def font_at(path: Path) -> Any:
    return hb.Font(hb.Face(path.read_bytes()))


@cache
def constant(name: str) -> float:
    """A constant of the MATH table: a length in ems, or a percentage as a ratio."""
    value = int(load_font("math").get_math_constant(hb.OTMathConstant[name]))
    return value / (100 if "PERCENT" in name else UNITS_PER_EM)


@cache
def shape_of(char: str, italic: bool = False, script: bool = False) -> Shape:
    """The glyph for a character; `script` asks for the font's variant for small sizes."""
    text = " " if char.isspace() else char
    choices: list[tuple[FontName, str]] = [("math", char), ("text", char), ("math", text)]
    if italic and char.isalpha():
        letter = _math_italic(char)
        choices.insert(0, ("math", letter) if letter else ("italic", char))
    for font, code in choices:
        if glyph := load_font(font).get_nominal_glyph(ord(code)):
            if script and font == "math" and (code.isalnum() or code in "′″‴"):
                glyph = _script_cut(code)
            return _measure(font, glyph, text)
    raise CalcsheetError(f"no font can print the character {char} (U+{ord(char):04X})")


@cache
def variants(char: str) -> tuple[Shape, ...]:
    """The ready-made sizes of a sign, smallest first."""
    base = shape_of(char)
    if base.font != "math":
        return (base,)
    found = load_font("math").get_math_glyph_variants(base.glyph.id, "TTB")
    return tuple(_measure("math", variant.glyph, char) for variant in found) or (base,)


@cache
def assembly(char: str) -> tuple[Part, ...]:
    """The pieces of a sign from the bottom up; none if it cannot be built of pieces."""
    base = shape_of(char)
    if base.font != "math":
        return ()
    parts, _ = load_font("math").get_math_glyph_assembly(base.glyph.id, "TTB")
    return tuple(
        Part(
            _measure("math", part.glyph, char),
            part.full_advance / UNITS_PER_EM,
            part.end_connector_length / UNITS_PER_EM,
            bool(part.flags & hb.OTMathGlyphPartFlags.EXTENDER),
        )
        for part in parts
    )


def least_overlap() -> float:
    """How far the pieces of a built sign must overlap, so that no seam shows."""
    return int(load_font("math").get_math_min_connector_overlap("TTB")) / UNITS_PER_EM


def script_kern(shape: Shape, above: bool, height: float) -> float:
    """How far a script at this height tucks in beside a letter: under the arm of T, say."""
    if shape.font != "math":
        return 0.0
    corner = hb.OTMathKern.TOP_RIGHT if above else hb.OTMathKern.BOTTOM_RIGHT

    def at(level: float) -> float:
        font, units = load_font("math"), round(level * UNITS_PER_EM)
        kern = int(font.get_math_glyph_kerning(shape.glyph.id, corner, units))
        return max(kern / UNITS_PER_EM, _DEEPEST_TUCK)

    # The font pushes a subscript with a capital clear of the whole arm of V, which it cannot reach.
    return at(height) if above else min(at(height), at(0) / 2)


def accent_point(shape: Shape) -> float:
    """Where an accent is centred over a letter, or where the accent's own centre is."""
    if shape.font != "math":
        return shape.advance / 2 + shape.italic
    return (
        int(load_font("math").get_math_glyph_top_accent_attachment(shape.glyph.id)) / UNITS_PER_EM
    )


def _measure(name: FontName, glyph: int, text: str) -> Shape:
    font = load_font(name)
    ink = font.get_glyph_extents(glyph)
    advance = font.get_glyph_h_advance(glyph)
    if name == "math":
        italic = font.get_math_glyph_italics_correction(glyph)
    else:
        italic = max(0, ink.x_bearing + ink.width - advance)
    measures = (advance, ink.y_bearing, -ink.y_bearing - ink.height, italic)
    return Shape(name, Glyph(glyph, text), *(value / UNITS_PER_EM for value in measures))


def _script_cut(char: str) -> int:
    buffer = hb.Buffer()
    buffer.add_str(char)
    buffer.direction = "ltr"
    buffer.language = "en"
    buffer.set_script_from_ot_tag("math")
    hb.shape(load_font("math"), buffer, {"ssty": 1})
    return int(buffer.glyph_infos[0].codepoint)


def _math_italic(char: str) -> str | None:
    """The letter in Unicode's mathematical italic alphabets, which have Latin and Greek only."""
    irregular = {"h": "ℎ", "ϵ": "𝜖", "µ": "𝜇"}
    if char in irregular:
        return irregular[char]
    words = unicodedata.name(char, "").split()
    if words[:1] not in (["LATIN"], ["GREEK"]):
        return None
    name = " ".join(word for word in words[1:] if word != "LETTER")
    try:
        return unicodedata.lookup(f"MATHEMATICAL ITALIC {name}")
    except KeyError:
        return None


# TeX's \delimiterfactor and \delimitershortfall: a bracket may be a little short of its content.
_BRACKET_FACTOR = 0.901
_BRACKET_SHORTFALL = 0.5


def glyph_box(shapes: list[Shape], size: float) -> Box:
    """Glyphs of one font as a single run, which is what keeps a number whole for a search."""
    width = size * sum(shape.advance for shape in shapes)
    run = Run(shapes[0].font, size, tuple(shape.glyph for shape in shapes), width)
    height = size * max(shape.height for shape in shapes)
    depth = size * max(shape.depth for shape in shapes)
    return Box(width, height, depth, ((0.0, 0.0, run),))


@lru_cache(maxsize=8192)
def letters(text: str, size: float, italic: bool, script: bool) -> tuple[Box, Shape | None]:
    """The text as a box, and its last letter, which decides where scripts go."""
    boxes: list[Box] = []
    last = None
    # The code of a character that no font has is upright, as in the text.
    printed = [(part, italic and part == char) for char in text for part in spelled(char)]
    for accents, chars in groupby(printed, lambda item: unicodedata.combining(item[0]) == 230):
        shapes = [shape_of(char, slanted, script) for char, slanted in chars]
        if accents and last:
            top = last.height
            for accent in shapes:  # a second one stands on the first
                boxes.append(_accent(accent, last, top, size))
                top = boxes[-1].height / size
        else:
            boxes += [glyph_box(list(run), size) for _, run in groupby(shapes, lambda s: s.font)]
            last = shapes[-1]
    return (boxes[0] if len(boxes) == 1 else beside(boxes)), last


@lru_cache(maxsize=1024)
def bracket(char: str, height: float, depth: float, size: float) -> Box:
    """A bracket centred on the axis, for content of this height and depth."""
    if not char:
        return Box(0.0, 0.0, 0.0)
    axis = constant("AXIS_HEIGHT") * size
    span = 2 * max(height - axis, depth + axis)
    needed = max(span * _BRACKET_FACTOR, span - _BRACKET_SHORTFALL * size)
    # A subscript or a square alone does not call for a larger bracket.
    if span <= 1.35 * size:
        needed = 0.0
    return on_axis(stretched(char, needed, size), size)


def on_axis(box: Box, size: float) -> Box:
    """The box centred on the line that minus signs and fraction bars share."""
    shift = constant("AXIS_HEIGHT") * size - (box.height - box.depth) / 2
    return pack(box.width, [(0.0, shift, box)])


def stretched(char: str, span: float, size: float) -> Box:
    """The smallest form of a sign that is `span` tall: ready-made if possible, else built."""
    forms = variants(char)
    for form in forms:
        if (form.height + form.depth) * size >= span:
            return glyph_box([form], size)
    return _built(char, span, size) if assembly(char) else glyph_box([forms[-1]], size)


def _built(char: str, span: float, size: float) -> Box:
    recipe = assembly(char)
    least = least_overlap()
    fixed = least + sum(part.length - least for part in recipe if not part.repeats)
    growth = sum(part.length - least for part in recipe if part.repeats)
    count = max(0, ceil((span / size - fixed) / growth))
    parts = [part for part in recipe for _ in range(count if part.repeats else 1)]
    spare = (sum(part.length for part in parts) - span / size) / max(1, len(parts) - 1)
    placed: list[tuple[float, float, Box]] = []
    y = 0.0
    for part in parts:
        shape = part.shape
        if placed:  # The sign reads once, however many pieces it has.
            shape = shape._replace(glyph=shape.glyph._replace(text=" "))
        placed.append((0.0, (y + shape.depth) * size, glyph_box([shape], size)))
        y += part.length - min(spare, part.connector)
    return pack(max(box.width for _, _, box in placed), placed)


def _accent(accent: Shape, letter: Shape, top: float, size: float) -> Box:
    x = accent_point(letter) - letter.advance - accent_point(accent)
    y = max(0.0, top - constant("ACCENT_BASE_HEIGHT"))
    return pack(0.0, [(x * size, y * size, glyph_box([accent], size))])
