"""A math tree as one unbroken box, by the rules of TeX and the OpenType MATH table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, assert_never

from calcsheet.document.notation import math as m
from calcsheet.document.notation.math import Math
from calcsheet.typeset import glyphs
from calcsheet.typeset.boxes import Box, bar, beside, pack, stating

SMALLEST_SIZE = 6.0
SPACES = {"thin": 3 / 18, "word": 5 / 18, "wide": 1.0}
_AROUND_OPERATOR = {"relation": 5 / 18, "additive": 4 / 18, "product": 3 / 18, "tight": 1 / 18}


class Style(NamedTuple):
    """`level` counts nested scripts. A cramped part lies under a bar, so its powers sit lower."""

    text_size: float
    size: float
    display: bool
    level: int = 0
    cramped: bool = False

    def length(self, name: str) -> float:
        """A constant of the font's MATH table, in points."""
        return glyphs.constant(name) * self.size

    def cramp(self) -> Style:
        return Style(self.text_size, self.size, self.display, self.level, True)

    def script(self) -> Style:
        return _script(self)


@lru_cache(maxsize=256)
def _script(style: Style) -> Style:
    scale = glyphs.constant(
        "SCRIPT_SCRIPT_PERCENT_SCALE_DOWN" if style.level else "SCRIPT_PERCENT_SCALE_DOWN"
    )
    size = max(style.text_size * scale, min(style.text_size, SMALLEST_SIZE))
    return Style(style.text_size, size, False, style.level + 1, style.cramped)


def gap(left: Math, right: Math, style: Style) -> float:
    """The space between two neighbours in a row."""
    if type(left) is m.Space or type(right) is m.Space:
        return 0.0
    if type(left) is m.Operator or type(right) is m.Operator:
        if style.level:
            return 0.0
        if type(left) is m.Operator and left.role == "separator":
            return SPACES["word"] * style.size
        return max(_operator_space(left), _operator_space(right)) * style.size
    if _is_function(right) or isinstance(right, m.BigOperator):
        return SPACES["thin"] * style.size
    if _is_function(left) and not _is_bracketed(right):
        return SPACES["thin"] * style.size
    return 0.0


def _operator_space(node: Math) -> float:
    if type(node) is not m.Operator or node.text == "/":
        return 0.0
    return _AROUND_OPERATOR.get(node.role, 0.0)


def _nucleus(node: Math) -> Math:
    while isinstance(node, m.Scripts | m.Symbol):
        node = node.base if isinstance(node, m.Scripts) else node.body
    return node


def _is_function(node: Math) -> bool:
    nucleus = _nucleus(node)
    return isinstance(nucleus, m.Atom) and nucleus.style == "function"


def _is_bracketed(node: Math) -> bool:
    return isinstance(_nucleus(node), m.Fenced)


# In ems: TeX's \nulldelimiterspace beside a fraction, and how far a bar overhangs its digits.
_BESIDE_FRACTION = 0.1
_OVERHANG = 0.06


def lay_out(node: Math, style: Style) -> Box:
    match node:
        case m.Atom():
            box = _atom(node.text, node.style == "variable", style.size, style.level > 0)
            return stating(box, node.mark)
        case m.Operator():
            return stating(_atom(node.text, False, style.size, style.level > 0), node.mark)
        case m.Symbol():
            return _symbol(node.body, style)
        case m.Row():
            items = items_of(node)
            return in_a_row(items, [lay_out(item, style) for item in items], style)
        case m.Space():
            return Box(SPACES[node.size] * style.size, 0.0, 0.0)
        case m.Scripts():
            return _scripts(node, style)
        case m.Fraction():
            return _fraction(node, style)
        case m.Fenced():
            body = lay_out(node.body, style)
            opening = glyphs.bracket(node.opening, body.height, body.depth, style.size)
            closing = glyphs.bracket(node.closing, body.height, body.depth, style.size)
            return beside((opening, body, closing))
        case m.Radical():
            return _radical(node, style)
        case m.BigOperator():
            thin = SPACES["thin"] * style.size
            return beside((_big_sign(node, style), thin, lay_out(node.body, style)))
        case m.Cases():
            return _cases(node, style)
        case m.Grid():
            return _grid(node, style)
        case _:
            assert_never(node)


def items_of(node: Math) -> list[Math]:
    """What stands side by side in a node, through any nesting of rows."""
    items: list[Math] = []
    pending = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, m.Row):
            pending += reversed(item.items)
        else:
            items.append(item)
    return items


def in_a_row(items: Sequence[Math], boxes: Sequence[Box], style: Style) -> Box:
    """The boxes of these items, with the spaces that belong between them."""
    parts: list[Box | float] = []
    for index, box in enumerate(boxes):
        if index:
            parts.append(gap(items[index - 1], items[index], style))
        parts.append(box)
    return beside(parts)


def attach_scripts(
    base: Box,
    letter: glyphs.Shape | None,
    subscript: Math | None,
    superscript: Math | None,
    style: Style,
) -> Box:
    """Scripts beside a base. They hang from a built-up base, and keep one level beside letters."""
    small = style.script()
    below = lay_out(subscript, small.cramp()) if subscript else None
    above = lay_out(superscript, small) if superscript else None
    down = up = 0.0
    if letter is None:
        down = base.depth + small.length("SUBSCRIPT_BASELINE_DROP_MIN")
        up = base.height - style.length("SUPERSCRIPT_BASELINE_DROP_MAX")
    if below:
        lowest = below.height - style.length("SUBSCRIPT_TOP_MAX")
        down = max(down, style.length("SUBSCRIPT_SHIFT_DOWN"), lowest)
    if above:
        usual = "SUPERSCRIPT_SHIFT_UP_CRAMPED" if style.cramped else "SUPERSCRIPT_SHIFT_UP"
        up = max(up, style.length(usual), above.depth + style.length("SUPERSCRIPT_BOTTOM_MIN"))
    if above and below:
        lack = style.length("SUB_SUPERSCRIPT_GAP_MIN") - (up - above.depth + down - below.height)
        if lack > 0:
            room = style.length("SUPERSCRIPT_BOTTOM_MAX_WITH_SUBSCRIPT") - (up - above.depth)
            lift = min(lack, max(0.0, room))
            up, down = up + lift, down + lack - lift
    parts = [(0.0, 0.0, base)]
    if below:
        kern = (
            glyphs.script_kern(letter, False, (below.height - down) / style.size) if letter else 0
        )
        parts.append((base.width + kern * style.size, -down, below))
    if above:
        kern = glyphs.script_kern(letter, True, (up - above.depth) / style.size) if letter else 0
        lean = letter.italic if letter else 0.0
        parts.append((base.width + (lean + kern) * style.size, up, above))
    width = max(x + box.width for x, _, box in parts)
    return pack(width + style.length("SPACE_AFTER_SCRIPT"), parts)


def behind_brace(rows: Sequence[Box], style: Style) -> Box:
    """Rows under one another, flush left, behind a left brace."""
    placed = []
    y = 0.0
    for row in rows:
        y -= max(row.height, 0.75 * style.size)
        placed.append((0.0, y, row))
        y -= max(row.depth, 0.25 * style.size) + 0.25 * style.size
    span = max(0.0, -y - 0.25 * style.size)
    width = max((row.width for row in rows), default=0.0)
    stack = glyphs.on_axis(Box(width, 0.0, span, tuple(placed)), style.size)
    brace = glyphs.on_axis(glyphs.stretched("{", span, style.size), style.size)
    return beside((brace, SPACES["thin"] * style.size, stack))


@lru_cache(maxsize=8192)
def _atom(text: str, italic: bool, size: float, script: bool) -> Box:
    box, last = glyphs.letters(text, size, italic, script)
    return beside((box, last.italic * size)) if italic and last and last.italic else box


@lru_cache(maxsize=8192)
def _symbol(body: Math, style: Style) -> Box:
    """Cached, since names recur in many formulas."""
    return lay_out(body, style)


def _scripts(node: m.Scripts, style: Style) -> Box:
    base, subscript = node.base, node.subscript
    while isinstance(base, m.Symbol):
        base = base.body
    # The square of d₁ stands over the 1.
    if isinstance(base, m.Scripts) and base.superscript is None and subscript is None:
        subscript, base = base.subscript, base.base
    if isinstance(base, m.Atom):
        box, letter = glyphs.letters(
            base.text, style.size, base.style == "variable", style.level > 0
        )
        box = stating(box, base.mark)
    else:
        box, letter = lay_out(base, style), None
    return attach_scripts(box, letter, subscript, node.superscript, style)


def _fraction(node: m.Fraction, style: Style) -> Box:
    # Unlike TeX, a displayed fraction keeps nested ones at full size: their digits get checked.
    inner = style if style.display else style.script()
    top = lay_out(node.numerator, inner)
    bottom = lay_out(node.denominator, inner.cramp())
    if style.display:
        up = style.length("FRACTION_NUMERATOR_DISPLAY_STYLE_SHIFT_UP")
        down = style.length("FRACTION_DENOMINATOR_DISPLAY_STYLE_SHIFT_DOWN")
        clear = style.length("FRACTION_NUM_DISPLAY_STYLE_GAP_MIN")
    else:
        # The font's own shifts suit full-size digits, and would push lines of prose apart.
        up = inner.length("FRACTION_NUMERATOR_SHIFT_UP")
        down = inner.length("FRACTION_DENOMINATOR_SHIFT_DOWN") * 0.85
        clear = style.length("FRACTION_NUMERATOR_GAP_MIN")
    thickness = style.length("FRACTION_RULE_THICKNESS")
    level = style.length("AXIS_HEIGHT") - thickness / 2
    up = max(up, level + thickness + clear + top.depth)
    down = max(down, bottom.height + clear - level)
    length = max(top.width, bottom.width) + 2 * _OVERHANG * style.size
    width = length + 2 * _BESIDE_FRACTION * style.size
    stack = ((up, top), (level, bar(length, thickness)), (-down, bottom))
    return pack(width, [((width - box.width) / 2, y, box) for y, box in stack])


def _radical(node: m.Radical, style: Style) -> Box:
    body = lay_out(node.body, style.cramp())
    thickness = style.length("RADICAL_RULE_THICKNESS")
    clear = style.length(
        "RADICAL_DISPLAY_STYLE_VERTICAL_GAP" if style.display else "RADICAL_VERTICAL_GAP"
    )
    needed = body.height + body.depth + clear + thickness
    sign = glyphs.stretched("√", needed, style.size)
    span = sign.height + sign.depth
    top = body.height + clear + thickness + (span - needed) / 2
    parts: list[tuple[float, float, Box]] = []
    x = 0.0
    if node.index:
        index = lay_out(node.index, style.script().script())
        before = style.length("RADICAL_KERN_BEFORE_DEGREE")
        x = max(0.0, before + index.width + style.length("RADICAL_KERN_AFTER_DEGREE"))
        y = top - span * (1 - glyphs.constant("RADICAL_DEGREE_BOTTOM_RAISE_PERCENT"))
        y += thickness  # At the font's own height the index touches the hook of the smallest sign.
        parts.append(
            (x - style.length("RADICAL_KERN_AFTER_DEGREE") - index.width, y + index.depth, index)
        )
    length = body.width + _OVERHANG * style.size
    parts.append((x, top - sign.height, sign))
    parts.append((x + sign.width, top - thickness, bar(length, thickness)))
    parts.append((x + sign.width, 0.0, body))
    box = pack(x + sign.width + length + _OVERHANG * style.size, parts)
    return Box(box.width, box.height + style.length("RADICAL_EXTRA_ASCENDER"), box.depth, box.parts)


def _big_sign(node: m.BigOperator, style: Style) -> Box:
    shape = glyphs.variants(node.sign)[-1 if style.display else 0]
    sign = glyphs.on_axis(glyphs.glyph_box([shape], style.size), style.size)
    small = style.script()
    lower = lay_out(node.lower, small.cramp()) if node.lower else None
    upper = lay_out(node.upper, small) if node.upper else None
    if node.sign == "∫" or not style.display:
        parts = [(0.0, 0.0, sign)]
        if lower:
            down = max(sign.depth, lower.height - style.length("SUBSCRIPT_TOP_MAX") / 2)
            parts.append((sign.width - shape.italic * style.size, -down, lower))
        if upper:
            up = sign.height - style.length("SUPERSCRIPT_BASELINE_DROP_MAX") * 1.5
            parts.append((sign.width, max(up, upper.depth + style.length("AXIS_HEIGHT")), upper))
        return pack(max(x + box.width for x, _, box in parts), parts)
    stack = [(0.0, sign)]
    if lower:
        clear = style.length("LOWER_LIMIT_GAP_MIN") + lower.height
        stack.append(
            (-sign.depth - max(clear, style.length("LOWER_LIMIT_BASELINE_DROP_MIN")), lower)
        )
    if upper:
        clear = style.length("UPPER_LIMIT_GAP_MIN") + upper.depth
        stack.append(
            (sign.height + max(clear, style.length("UPPER_LIMIT_BASELINE_RISE_MIN")), upper)
        )
    width = max(box.width for _, box in stack)
    return pack(width, [((width - box.width) / 2, y, box) for y, box in stack])


def _cases(node: m.Cases, style: Style) -> Box:
    values = [lay_out(value, style) for value, _ in node.rows]
    column = max((value.width for value in values), default=0.0) + SPACES["wide"] * style.size
    rows = [
        beside((value, column - value.width, lay_out(condition, style))) if condition else value
        for value, (_, condition) in zip(values, node.rows, strict=True)
    ]
    return behind_brace(rows, style)


def _grid(node: m.Grid, style: Style) -> Box:
    rows = [[lay_out(cell, style) for cell in cells] for cells in node.rows]
    widths = [max(box.width for box in column) for column in zip(*rows, strict=True)]
    edge, between, leading = (ems * style.size for ems in (0.2, 0.9, 0.3))
    placed, y = [], 0.0
    for boxes in rows:
        y -= max(0.75 * style.size, *(box.height for box in boxes))
        x = edge
        for box, width in zip(boxes, widths, strict=True):
            placed.append((x + (width - box.width) / 2, y, box))
            x += width + between
        y -= max(0.2 * style.size, *(box.depth for box in boxes)) + leading
    width = sum(widths) + between * (len(widths) - 1) + 2 * edge
    return glyphs.on_axis(Box(width, 0.0, -y - leading, tuple(placed)), style.size)
