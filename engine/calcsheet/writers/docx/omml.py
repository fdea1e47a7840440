"""The math tree as Office Math (OMML) that Word can edit, broken where the typesetter would."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import assert_never

from markupsafe import Markup

from calcsheet.document.notation import math as m
from calcsheet.document.notation.math import Cases, Fenced, Math, Operator, Row, Scripts, Space, row
from calcsheet.typeset.layout import Style, gap, items_of, lay_out
from calcsheet.typeset.lines import NARROWEST_CASE, Cutter, Piece, Side, break_lines, fits, grouped
from calcsheet.writers.docx.wordml import NOTHING, flag, joined, setting, tag, type_face

MATH_FONT = "Cambria Math"

_SPACES = {"thin": "\u2009", "word": " ", "wide": "\u2003"}
# LibreOffice reads a run as its own formula language unless it is marked as text, and takes an
# operator with nothing beside it for an error. These are the signs that it reads rightly.
_SIGNS = frozenset("=<>≤≥≠≈+−-±·⋅×")
_FACE = type_face(font=MATH_FONT)
_UNSEEN = m.Atom("\u200b", "upright")
_PLAIN_NUMBER = re.compile(r"[0-9]+([.,][0-9]+)?")
_NO_TEXT = m.Atom("", "upright")
_ANY_STYLE = Style(1, 1, display=True)


def equation(math: m.Math) -> Markup:
    return tag("m:oMath", _row(math))


def displayed(math: m.Math, centred: bool) -> Markup:
    alignment = tag("m:oMathParaPr", setting("m:jc", "center" if centred else "left"))
    return tag("m:oMathPara", alignment, equation(math))


def _is_sign(node: m.Math | None) -> bool:
    return isinstance(node, m.Operator) and node.text in _SIGNS and node.role != "tight"


def _row(node: m.Math) -> Markup:
    items = [item for item in items_of(node) if item != _NO_TEXT] or [_UNSEEN]
    parts: list[m.Math] = []
    for before, item in zip([None, *items], items, strict=False):
        if isinstance(item, m.Operator):
            lacks_operand = before is None or _is_sign(before)
            if _is_sign(item) and item.role != "sign" and lacks_operand:
                parts.append(_UNSEEN)
        elif before and not isinstance(before, m.Operator) and gap(before, item, _ANY_STYLE):
            parts.append(m.Space())
        parts.append(item)
    if _is_sign(parts[-1]):
        parts.append(_UNSEEN)
    # Neighbouring texts share a run, or LibreOffice would space a unit out.
    return joined(
        _text("".join(map(_wording, group))) if is_text else joined(map(_node, group))
        for is_text, group in groupby(parts, lambda part: bool(_wording(part)))
    )


def _wording(node: m.Math) -> str:
    """Empty for all that is set as math: variables, plain numbers, signs and structures."""
    if isinstance(node, m.Space):
        return _SPACES[node.size]
    if isinstance(node, m.Operator) and not _is_sign(node):
        return f"{node.text} " if node.role == "separator" else node.text
    if isinstance(node, m.Atom) and node.style != "variable" and not _has_accents(node):
        is_number = node.style == "number" and _PLAIN_NUMBER.fullmatch(node.text)
        return "" if is_number else node.text
    return ""


def _has_accents(node: m.Atom) -> bool:
    return node.style == "upright" and len(m.with_accents(node.text)) < len(node.text)


def _letter(char: str, accents: str, slanted: bool) -> Markup:
    markup = _run(char) if slanted and char.isalpha() else _text(char)
    for accent in accents.replace("\u0304", "\u0305"):  # Word's bar is the overline
        markup = tag("m:acc", tag("m:accPr", setting("m:chr", accent)), tag("m:e", markup))
    return markup


def _part(name: str, node: m.Math | None) -> Markup:
    return tag(f"m:{name}", _row(node) if node else NOTHING)


def _run(text: str, mark: str = "") -> Markup:
    marks = tag("m:rPr", tag(mark)) if mark else NOTHING
    return tag("m:r", marks, _FACE, tag("m:t", text, xml_space="preserve"))


def _text(text: str) -> Markup:
    # A straight quote would end the text in LibreOffice.
    return _run(text.replace('"', "″").replace("\\", "∖"), "m:nor")


def _node(node: m.Math) -> Markup:
    match node:
        case m.Atom() if node.style == "variable" or _has_accents(node):
            # A run a letter, or LibreOffice would take "in" or "Re" for a keyword.
            return joined(
                _letter(*each, node.style == "variable") for each in m.with_accents(node.text)
            )
        case m.Atom() | m.Operator():
            return _run(node.text.replace("·", "⋅").replace("−", "-"))
        case m.Space():
            return _text(_wording(node))
        case m.Row():
            return _row(node)
        case m.Symbol():
            return _row(node.body)
        case m.Fraction():
            above, below = _centred(node.numerator), _centred(node.denominator)
            return tag("m:f", tag("m:num", above), tag("m:den", below))
        case m.Scripts():
            return _scripts(node)
        case m.Radical():
            hidden = tag("m:radPr", setting("m:degHide", int(node.index is None)))
            parts = _part("deg", node.index), _part("e", node.body)
            return tag("m:rad", hidden, *parts)
        case m.Fenced() if node.opening + node.closing in ("⌈", "⌉", "⌊", "⌋"):
            # LibreOffice cannot stretch one of these without the other.
            opening, closing = m.Atom(node.opening, "upright"), m.Atom(node.closing, "upright")
            return _row(m.row(opening, node.body, closing))
        case m.Fenced():
            return _fenced(node.opening, _row(node.body), node.closing)
        case m.BigOperator():
            return _big_operator(node)
        case m.Grid():
            rows = (joined(tag("m:e", _centred(cell)) for cell in cells) for cells in node.rows)
            return _matrix([tag("m:mr", cells) for cells in rows], len(node.rows[0]), "center")
        case m.Cases():
            return _fenced("{", _cases(node), "")
        case _:
            assert_never(node)


def _centred(node: m.Math) -> Markup:
    """LibreOffice sets a part of a fraction flush left if it starts with text."""
    written = _row(node)
    starts_with_text = "<m:nor>" in written[: written.find("</m:r>")]
    return _run(_UNSEEN.text) + written if starts_with_text else written


def _scripts(node: m.Scripts) -> Markup:
    scripts = {"sub": node.subscript, "sup": node.superscript}
    given = {name: script for name, script in scripts.items() if script}
    if not given:
        return _row(node.base)
    parts = (_part(name, script) for name, script in given.items())
    element = "m:s" + "".join(name.title() for name in given)
    return tag(element, _part("e", node.base), *parts)


def _big_operator(node: m.BigOperator) -> Markup:
    properties = tag(
        "m:naryPr",
        setting("m:chr", node.sign),
        setting("m:limLoc", "undOvr" if node.sign != "∫" else "subSup"),
        flag("m:subHide", node.lower is None),
        flag("m:supHide", node.upper is None),
    )
    limits = _part("sub", node.lower), _part("sup", node.upper)
    return tag("m:nary", properties, *limits, _part("e", node.body))


def _cases(node: m.Cases) -> Markup:
    """A matrix, since it alone can set its columns flush left; LibreOffice does so after text."""
    count = 2 if any(condition for _, condition in node.rows) else 1
    rows = (
        tag("m:mr", *(_part("e", m.row(_UNSEEN, cell or _NO_TEXT)) for cell in cells[:count]))
        for cells in node.rows
    )
    return _matrix(list(rows), count, "left")


def _matrix(rows: Sequence[Markup], count: int, alignment: str) -> Markup:
    column = tag("m:mcPr", setting("m:count", count), setting("m:mcJc", alignment))
    return tag("m:m", tag("m:mPr", tag("m:mcs", tag("m:mc", column))), *rows)


def _fenced(opening: str, body: Markup, closing: str) -> Markup:
    brackets = tag("m:dPr", tag("m:begChr", val=opening), tag("m:endChr", val=closing))
    return tag("m:d", brackets, tag("m:e", body))


# A long formula as several whole formulas, broken where the typesetter would break it.
#
# LibreOffice never breaks an equation, and Word does not break inside a fraction or a root.

_EMPTY = Row(())
# Our measures are those of STIX. Word's Cambria Math runs wider, and LibreOffice sets every
# equation in 12 pt and in display style, whatever the text around it.
SURE_SHARE = 0.9  # of a cell that a formula may fill: LibreOffice cuts off what overhangs
_WIDER = 1.12
_LIBREOFFICE_SIZE = 12.0


def math_width(math: Math, size: float) -> float:
    """In points: the most that a word processor is expected to need."""
    return lay_out(math, _style(size)).width


def inline_parts(math: Math, size: float, width: float) -> list[Math]:
    return _broken(math, _style(size), width, "end")


def display_lines(math: Math, size: float, width: float, repeat_operator: bool) -> list[Math]:
    return _broken(math, _style(size), width, "both" if repeat_operator else "start")


def measured_size(size: float) -> float:
    """The size at which our typesetter's math is as wide as a word processor's."""
    return max(size * _WIDER, _LIBREOFFICE_SIZE)


def _style(size: float) -> Style:
    measured = measured_size(size)
    return Style(measured, measured, display=True)


def _broken(math: Math, style: Style, width: float, side: Side) -> list[Math]:
    if fits(lay_out(math, style), style, width):
        return [math]
    cutter = _TreeCutter(style, width, lambda part, _: [lay_out(part, style)])
    pieces = cutter.cut(math)
    if not pieces:
        return [math]
    lines = []
    for line in break_lines(pieces, cutter, side):
        head, tail = ([sign.node] if sign else [] for sign in (line.head, line.tail))
        lines.append(row(*head, *_closed([piece.node for piece in line.pieces]), *tail))
    return lines


class _TreeCutter(Cutter):
    """Keeps each piece's node equal to its box. A lone bracket is an empty Fenced."""

    def open_fenced(self, node: Fenced, nesting: int) -> list[Piece]:
        first, *body, last = super().open_fenced(node, nesting)
        if not (node.opening and node.closing):
            ends = ((first, node.opening), (last, node.closing))
            head, tail = ([p._replace(node=Operator(s, "tight"))] if s else [] for p, s in ends)
            return [*head, *body, *tail]
        return [
            first._replace(node=Fenced(node.opening, _EMPTY, "")),
            *body,
            last._replace(node=Fenced("", _EMPTY, node.closing)),
        ]

    def open_scripts(self, node: Scripts, nesting: int) -> list[Piece]:
        pieces = super().open_scripts(node, nesting)
        if len(pieces) != len(self.cut(grouped(node.base, as_base=True), nesting)):
            return pieces  # the scripts are spelled out on the line
        return [*pieces[:-1], pieces[-1]._replace(node=replace(node, base=pieces[-1].node))]

    def stacked(self, node: Cases, rows: list[Math], nesting: int) -> Piece | None:
        room = self.room(nesting) - 3 * self.style.size
        if room <= NARROWEST_CASE * self.style.size:
            return None
        lines = [
            (row(Space("wide"), line) if index else line, None)
            for case in rows
            for index, line in enumerate(_broken(case, self.style, room, "start"))
        ]
        cases = Cases(tuple(lines))
        return Piece(cases, lay_out(cases, self.style), 0.0, nesting)


def _closed(nodes: Sequence[Math]) -> list[Math]:
    """Brackets are put back around what they hold; one whose pair is on another line is alone."""
    levels: list[tuple[str, list[Math]]] = [("", [])]
    for node in nodes:
        scripts = []
        core = node
        while isinstance(core, Scripts):
            scripts.append(core)
            core = core.base
        if not isinstance(core, Fenced) or core.body is not _EMPTY:
            levels[-1][1].append(node)
        elif core.opening:
            levels.append((core.opening, []))
        else:
            opening, items = levels.pop()
            levels = levels or [("", [])]
            fenced: Math = Fenced(opening, row(*items), core.closing)
            for script in reversed(scripts):
                fenced = replace(script, base=fenced)
            levels[-1][1].append(fenced)
    while len(levels) > 1:
        opening, items = levels.pop()
        levels[-1][1].append(Fenced(opening, row(*items), ""))
    return levels[0][1]
