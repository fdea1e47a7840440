"""The math tree as MathML Core, in pieces that a browser can wrap at any width."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from html import escape
from itertools import accumulate, pairwise
from math import ceil
from typing import assert_never

from calcsheet.document.notation import math as m
from calcsheet.document.notation.math import Math
from calcsheet.frozen import frozen
from calcsheet.typeset.glyphs import bracket
from calcsheet.typeset.layout import SPACES, Style, gap, items_of, lay_out
from calcsheet.typeset.lines import BREAK_ORDER, column_blocks
from calcsheet.writers.hypertext import place_name

# What a browser draws for a lone letter in <mi>. The italic h lies outside the run.
MATH_ITALICS = {
    chr(int(unicodedata.decomposition(char).split()[1], 16)): char
    for char in map(chr, (0x210E, *range(0x1D434, 0x1D468), *range(0x1D6E2, 0x1D71C)))
    if unicodedata.decomposition(char)
}
Convert = Callable[[Math, Style], str]

_OPERAND = m.Atom("x", "variable")
# A combining mark has no width, so a browser would centre it beside its letter.
_SPACING = {ord(unicodedata.normalize("NFKD", sign)[1]): sign for sign in "´˜¯˘˙¨˚˝"}
_SPACING |= {0x300: "`", 0x302: "ˆ", 0x305: "¯", 0x30C: "ˇ"}


def mathml(node: Math, style: Style) -> str:
    """One element."""
    match node:
        case m.Atom():
            return _atom(node)
        case m.Operator():
            return _operator(node, style)
        case m.Space():
            return space(SPACES[node.size])
        case m.Symbol():
            return _link(node, style)
        case m.Row():
            return _row(items_of(node), style)
        case m.Scripts():
            return with_scripts(mathml(node.base, style), node, style)
        case m.Grid():
            rows = ("".join(f"<mtd>{mathml(c, style)}</mtd>" for c in cells) for cells in node.rows)
            return f'<mtable class="matrix">{"".join(f"<mtr>{r}</mtr>" for r in rows)}</mtable>'
        case m.Fenced(body=m.Grid()):  # the browser spaces the rows, so it sizes the brackets too
            opening, closing = (
                c and f'<mo lspace="0" rspace="0">{c}</mo>' for c in (node.opening, node.closing)
            )
            return f"<mrow>{opening}{mathml(node.body, style)}{closing}</mrow>"
        case m.Fenced():
            opening, closing = brackets(node, style)
            return f"<mrow>{opening}{mathml(node.body, style)}{closing}</mrow>"
        case m.BigOperator():
            return f"<mrow>{big_sign(node, style)}{mathml(node.body, style)}</mrow>"
        case m.Fraction() | m.Radical() | m.Cases():
            return built_up(node, style, mathml)
        case _:
            assert_never(node)


def built_up(node: m.Fraction | m.Radical | m.Cases, style: Style, part: Convert) -> str:
    """A form that a line cannot break across; `part` sets what stands inside it."""
    if isinstance(node, m.Fraction):
        inner = style if style.display else style.script()
        return f"<mfrac>{part(node.numerator, inner)}{part(node.denominator, inner)}</mfrac>"
    if isinstance(node, m.Radical):
        if node.index is None:
            return f"<msqrt>{part(node.body, style)}</msqrt>"
        return f"<mroot>{part(node.body, style)}{mathml(node.index, style.script())}</mroot>"
    rows = "".join(
        "<mtr>" + "".join(f"<mtd>{part(cell, style)}</mtd>" for cell in cells if cell) + "</mtr>"
        for cells in node.rows
    )
    return f'<mrow><mo lspace="0" rspace="0">{{</mo><mtable>{rows}</mtable></mrow>'


def with_scripts(base: str, node: m.Scripts, style: Style) -> str:
    return _attached(("msub", "msup", "msubsup"), base, node.subscript, node.superscript, style)


def big_sign(node: m.BigOperator, style: Style) -> str:
    tags = ("munder", "mover", "munderover") if node.sign != "∫" else ("msub", "msup", "msubsup")
    sign = f'<mo lspace="0">{node.sign}</mo>'
    return _attached(tags, sign, node.lower, node.upper, style)


def brackets(node: m.Fenced, style: Style) -> tuple[str, str]:
    """Sized as in print, so that they keep their size when their content goes over two lines."""
    body = lay_out(node.body, style)

    def sized(char: str) -> str:
        if not char:
            return ""
        box = bracket(char, body.height, body.depth, style.size)
        span = (box.height + box.depth) / style.size
        size = f"{0.97 * span:.2f}em"
        fit = f'minsize="{size}" maxsize="{size}" stretchy="true" symmetric="true"'
        if span < 1.05:
            fit = 'stretchy="false"'
        return f'<mo lspace="0" rspace="0" {fit}>{escape(char)}</mo>'

    return sized(node.opening), sized(node.closing)


def between(left: Math, right: Math, style: Style) -> str:
    """The space before a function, say. An operator carries its own."""
    if isinstance(left, m.Operator) or isinstance(right, m.Operator):
        return ""
    width = gap(left, right, style)
    return space(width / style.size) if width else ""


def space(ems: float) -> str:
    return f'<mspace width="{ems:.2f}em"></mspace>'


def _row(items: list[Math], style: Style) -> str:
    parts = [
        (between(items[index - 1], item, style) if index else "") + mathml(item, style)
        for index, item in enumerate(items)
    ]
    return _group(parts)


def _group(parts: Iterable[str]) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def _attached(
    tags: tuple[str, str, str], base: str, below: Math | None, above: Math | None, style: Style
) -> str:
    scripts = [mathml(script, style.script()) for script in (below, above) if script]
    if not scripts:
        return base
    tag = tags[2] if below and above else tags[0] if below else tags[1]
    return f"<{tag}>{base}{''.join(scripts)}</{tag}>"


@lru_cache(maxsize=4096)
def _link(node: m.Symbol, style: Style) -> str:
    """Chromium follows no `href` on a MathML element, but a token may hold an HTML link."""
    tip = f' data-value="{escape(node.tooltip)}"' if node.tooltip else ""
    link = f'<a href="#{place_name(node.anchor)}"{tip}><math>{mathml(node.body, style)}</math></a>'
    return f'<mi class="box">{link}</mi>'


@lru_cache(maxsize=256)
def _operator(node: m.Operator, style: Style) -> str:
    left = gap(_OPERAND, node, style) / style.size
    right = gap(node, _OPERAND, style) / style.size
    spacing = f'lspace="{left:.2f}em" rspace="{right:.2f}em"'
    return f'<mo {spacing} stretchy="false">{escape(node.text)}</mo>'


@lru_cache(maxsize=4096)
def _atom(node: m.Atom) -> str:
    letters = m.with_accents(node.text)
    if node.style == "variable" or (node.style == "upright" and len(letters) < len(node.text)):
        parts = [_accented(char, accents, node.style == "variable") for char, accents in letters]
        return parts[0] if len(parts) == 1 else _group(parts)
    text = escape(node.text).replace(" ", "\u00a0")  # a token drops the spaces at its ends
    if node.style == "number":
        return f"<mn>{text}</mn>"
    if text.startswith(("′", "″", "‴")) and node.style == "upright":
        return f'<mi mathvariant="normal" class="primes">{text}</mi>'
    if node.style == "words":
        return f"<mtext>{text}</mtext>"
    return f'<mi mathvariant="normal">{text}</mi>'


def _accented(char: str, accents: str, slanted: bool) -> str:
    markup = _letter(char) if slanted else _atom(m.Atom(char, "upright"))
    for accent in accents.translate(_SPACING):
        mark = f'<mo class="accent" stretchy="false">{accent}</mo>'
        markup = f'<mover accent="true">{markup}{mark}</mover>'
    return markup


def _letter(char: str) -> str:
    """A browser slants a lone Latin or Greek letter; Cyrillic needs the italic text face."""
    slanted = ' class="italic"' if char.isalpha() and char not in MATH_ITALICS else ""
    return f"<mi{slanted}>{escape(char)}</mi>"


# A formula that a browser can wrap at any width.
#
# MathML Core breaks no lines. So a long formula becomes short <math> pieces in nested inline
# blocks, outermost by relations, then by sums, then by products: a block opens only if no line
# holds it.

# Widths are in ems.
DEEPEST_INSET = 12  # the style sheet has a class for each whole inset up to this
_WHOLE = 9.0  # fits the narrowest screen, so it is never broken
_WIDEST_MATRIX = 24.0  # fits a printed page
_STUB = 3.0  # too little to leave alone on a line
_SIGN = 2.0  # the most that a root, a brace or an integral adds to its content
_BRACKET = 0.5
_SIZE = 12.0
_ANYWHERE = 1000


@frozen
class _Piece:
    content: (
        str | m.Fraction | m.Radical | m.Cases
    )  # MathML, or a form so wide that it wraps inside
    width: float
    rank: int | None = None  # of a break before it; the lowest is the best
    lead: str = ""  # the space before it


@lru_cache(maxsize=4096)  # a preview writes nearly the same formulas at each save
def formula_html(math: Math, display: bool, punctuation: str = "") -> str:
    style = Style(_SIZE, _SIZE, display)
    pieces = list(_cut(math, style, 0))
    if punctuation:
        pieces.append(_Piece(mathml(m.Atom(punctuation, "words"), style), 0.3))
    return _flow(pieces, style, 0)


def _cut(math: Math, style: Style, nesting: int) -> Iterator[_Piece]:
    items = items_of(math)
    for index, item in enumerate(items):
        first, *others = _opened(item, style, nesting)
        if index:
            before = items[index - 1]
            width = first.width + gap(before, item, style) / style.size
            rank = None if _is_factor_of_sum(items, index, style) else _rank(before, item, nesting)
            first = _Piece(first.content, width, rank, between(before, item, style))
        yield first
        yield from others


@lru_cache(maxsize=4096)
def _opened(item: Math, style: Style, nesting: int) -> Sequence[_Piece]:
    width = _width(item, style)
    if width > _WHOLE / 2:
        match item:
            case m.Fenced("[", m.Grid() as grid, "]") if width > _WIDEST_MATRIX and (
                blocks := column_blocks(grid, style, _WIDEST_MATRIX * style.size)
            ):
                return list(_cut(blocks, style, nesting + 1))
            case m.Fenced(body=m.Grid()) | m.Scripts(base=m.Fenced(body=m.Grid())):
                pass  # on a narrow screen it scrolls
            case m.Fraction() | m.Radical() | m.Cases() if width > _WHOLE:
                return [_Piece(item, width)]
            case m.BigOperator():
                sign = _Piece(big_sign(item, style), _SIGN)
                return [sign, *_cut(item.body, style, nesting + 1)]
            case (m.Fenced() as fenced) | m.Scripts(base=m.Fenced() as fenced):
                opening, closing = brackets(fenced, style)
                last = _Piece(closing, _BRACKET)
                if isinstance(item, m.Scripts):
                    scripts = width - _width(fenced, style)
                    base = f"<mrow>{closing}</mrow>"
                    last = _Piece(with_scripts(base, item, style), last.width + scripts)
                return [_Piece(opening, _BRACKET), *_cut(fenced.body, style, nesting + 1), last]
    return [_Piece(mathml(item, style), width)]


def _width(math: Math, style: Style) -> float:
    return lay_out(math, style).width / style.size


def _is_factor_of_sum(items: Sequence[Math], index: int, style: Style) -> bool:
    """The dot of `V = 4,76·(a + b + …)`: a break there would leave the number alone on its line."""
    match items[max(0, index - 2) : index + 2]:
        case [
            m.Operator(role="relation"),
            m.Atom(),
            m.Operator(role="product"),
            m.Fenced() as wide,
        ]:
            return _width(wide, style) > _WHOLE
    return False


def _rank(before: Math, item: Math, nesting: int) -> int | None:
    """A continued line starts with its operator, or follows a comma or a gap before words."""
    base = nesting * len(BREAK_ORDER)
    if isinstance(before, m.Operator):
        return base + BREAK_ORDER["separator"] if before.role == "separator" else None
    if isinstance(item, m.Operator):
        return (
            base + BREAK_ORDER[item.role]
            if item.role in BREAK_ORDER and item.role != "separator"
            else None
        )
    if isinstance(before, m.Space):
        return _ANYWHERE if before.size == "thin" else base + BREAK_ORDER["separator"]
    return None if isinstance(item, m.Space) else _ANYWHERE


def _flow(pieces: Sequence[_Piece], style: Style, inset: float) -> str:
    """`inset` is how much of the line is taken by what stands around these pieces."""
    edges = [0.0, *accumulate(piece.width for piece in pieces)]
    ranks = {
        index: piece.rank
        for index, piece in enumerate(pieces)
        if piece.rank is not None and edges[index] >= _STUB
    }
    if edges[-1] <= _WHOLE or not ranks:
        return _unbroken(pieces, style, inset)
    best = min(ranks.values())
    cuts = [0, *(index for index, rank in ranks.items() if rank == best), len(pieces)]
    parts = "".join(_flow(pieces[start:stop], style, inset) for start, stop in pairwise(cuts))
    return f'<span class="terms">{parts}</span>'


def _beside(piece: _Piece) -> float:
    """How much of the line it takes from the parts that wrap."""
    if isinstance(piece.content, str):
        return piece.width
    return _BRACKET if isinstance(piece.content, m.Fraction) else _SIGN


def _unbroken(pieces: Sequence[_Piece], style: Style, inset: float) -> str:
    inset += sum(_beside(piece) for piece in pieces)

    def part(math: Math, inner: Style) -> str:
        if _width(math, inner) <= _WHOLE / 2:
            return mathml(math, inner)
        flow = _flow(list(_cut(math, inner, 0)), inner, inset)
        room = f"room inset-{min(ceil(inset), DEEPEST_INSET)}"
        return f'<mi class="box"><span class="{room}">{flow}</span></mi>'

    markup = "".join(
        piece.lead
        + (
            piece.content
            if isinstance(piece.content, str)
            else built_up(piece.content, style, part)
        )
        for piece in pieces
    )
    return f"<math>{markup}</math>"
