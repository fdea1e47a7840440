"""A formula as lines no wider than a given width."""

from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple, assert_never

from calcsheet.document.notation import math as m
from calcsheet.document.notation.math import Atom, Math, Operator, Row, Space, row
from calcsheet.typeset import layout
from calcsheet.typeset.boxes import Box, beside
from calcsheet.typeset.glyphs import bracket
from calcsheet.typeset.layout import Style

# In ems. No box is taller than this, or a long list of cases would run off the page.
TALLEST = 30.0
# In ems: kept free on a line for an operator at each end, and for each pair of open brackets.
FOR_OPERATORS = 2.2
_FOR_BRACKETS = 1.0
NARROWEST_CASE = 8  # in ems
_SLASH = m.Operator("/", "product")
_NOTHING = m.Row(())


class Piece(NamedTuple):
    """`gap` comes before the box. `nesting` counts the opened-up brackets around it."""

    node: Math
    box: Box
    gap: float
    nesting: int


class Cutter(NamedTuple):
    """`set_lines` breaks a formula to a width; the rows of wide cases need it.

    A subclass may replace `open_fenced`, `open_scripts` and `stacked`, and use `room`.
    """

    style: Style
    width: float
    set_lines: Callable[[Math, float], Sequence[Box]]

    def cut(self, node: Math, nesting: int = 0) -> list[Piece]:
        items = layout.items_of(node)
        return self.cut_boxes(items, [layout.lay_out(item, self.style) for item in items], nesting)

    def cut_boxes(self, items: list[Math], boxes: list[Box], nesting: int = 0) -> list[Piece]:
        """The pieces of a row whose items are already laid out."""
        pieces: list[Piece] = []
        for index, (item, box) in enumerate(zip(items, boxes, strict=True)):
            before = items[index - 1] if index else None
            after = items[index + 1] if index + 1 < len(items) else None
            space = layout.gap(before, item, self.style) if before else 0.0
            if fits(box, self.style, self.room(nesting)) or isinstance(item, m.Operator | m.Space):
                pieces.append(Piece(item, box, space, nesting))
            elif found := self._open(item, nesting, _ends_term(before) and _ends_term(after)):
                pieces += [found[0]._replace(gap=space), *found[1:]]
        return pieces

    def room(self, nesting: int) -> float:
        kept = (FOR_OPERATORS + _FOR_BRACKETS * nesting) * self.style.size
        return max(self.width - kept, self.width / 2)

    def _open(self, node: Math, nesting: int, whole_term: bool) -> list[Piece]:
        match node:
            case m.Symbol():
                return self.cut(node.body, nesting)
            case m.Fenced(body=m.Grid() as grid) | (m.Grid() as grid):
                return self._matrix(grid, nesting)
            case m.Fenced():
                return self.open_fenced(node, nesting)
            case m.Fraction():
                quotient = row(grouped(node.numerator), _SLASH, grouped(node.denominator))
                # A neighbouring factor would seem to belong to the denominator.
                if whole_term:
                    return self.cut(quotient, nesting)
                return self.open_fenced(m.Fenced("(", quotient, ")"), nesting)
            case m.Radical():
                degree = grouped(node.index) if node.index else m.Atom("2", "number")
                power = row(m.Atom("1", "number"), _SLASH, degree)
                return self.open_scripts(
                    m.Scripts(m.Fenced("(", node.body, ")"), None, power), nesting
                )
            case m.Scripts():
                return self.open_scripts(node, nesting)
            case m.BigOperator():
                return self._big_operator(node, nesting)
            case m.Cases():
                return self._cases(node, nesting)
            case m.Atom():
                return self._atom(node, nesting)
            case m.Row() | m.Operator() | m.Space():
                return self.cut(node, nesting)
        assert_never(node)

    def open_fenced(self, node: m.Fenced, nesting: int) -> list[Piece]:
        body = self.cut(node.body, nesting + 1)
        height = max((piece.box.height for piece in body), default=0.0)
        depth = max((piece.box.depth for piece in body), default=0.0)
        opening, closing = (
            Piece(_NOTHING, bracket(char, height, depth, self.style.size), 0.0, nesting)
            for char in (node.opening, node.closing)
        )
        return [opening, *body, closing]

    def open_scripts(self, node: m.Scripts, nesting: int) -> list[Piece]:
        pieces = self.cut(grouped(node.base, as_base=True), nesting)
        if pieces:
            last = pieces[-1]
            box = layout.attach_scripts(
                last.box, None, node.subscript, node.superscript, self.style
            )
            if fits(box, self.style, self.room(nesting)):
                return [*pieces[:-1], last._replace(box=box)]
        return pieces + self.cut(_on_the_line(node.subscript, node.superscript), nesting)

    def _matrix(self, grid: m.Grid, nesting: int) -> list[Piece]:
        """If not even one column fits a line, the rows run on as lists."""
        if parts := column_blocks(grid, self.style, self.room(nesting)):
            return self.cut(parts, nesting)
        separator = m.Operator(";", "separator")
        rows = (m.separated(separator, cells) for cells in grid.rows)
        listed = (m.Fenced("[", each, "]") if grid.rows[0][1:] else each for each in rows)
        return self.open_fenced(m.Fenced("[", m.separated(separator, listed), "]"), nesting)

    def _big_operator(self, node: m.BigOperator, nesting: int) -> list[Piece]:
        sign: Math = m.BigOperator(node.sign, _NOTHING, node.lower, node.upper)
        box = layout.lay_out(sign, self.style)
        if fits(box, self.style, self.room(nesting)):
            return [Piece(sign, box, 0.0, nesting), *self.cut(node.body, nesting + 1)]
        limits = _on_the_line(node.lower, node.upper)
        spelled = row(m.Atom(node.sign, "upright"), limits, m.Space("word"), node.body)
        return self.cut(spelled, nesting + 1)

    def _cases(self, node: m.Cases, nesting: int) -> list[Piece]:
        """Each row is broken behind the brace; if that is too tall, the rows run on as a list."""
        rows = [row(value, m.Space("wide"), when) if when else value for value, when in node.rows]
        whole = self.stacked(node, rows, nesting)
        if whole and fits(whole.box, self.style, self.room(nesting)):
            return [whole]
        listed = [part for case in rows for part in (case, m.Operator(";", "separator"))]
        return self.open_fenced(m.Fenced("{", row(*listed[:-1]), "}"), nesting)

    def stacked(self, node: m.Cases, rows: list[Math], nesting: int) -> Piece | None:
        """The rows as lines behind the brace, if it leaves them room."""
        indent = 1.5 * self.style.size
        room = self.room(nesting) - self.style.size - indent
        if room <= NARROWEST_CASE * self.style.size:
            return None
        lines = [
            beside((indent if index else 0.0, line))
            for case in rows
            for index, line in enumerate(self.set_lines(case, room))
        ]
        return Piece(node, layout.behind_brace(lines, self.style), 0.0, nesting)

    def _atom(self, node: m.Atom, nesting: int) -> list[Piece]:
        """Words part at their spaces. Only a word longer than the line parts between letters."""
        goes_on = node.mark and node.mark.continued()
        words = node.text.split() if node.style == "words" else []
        if len(words) > 1:
            space = Piece(
                m.Space("word"), Box(layout.SPACES["word"] * self.style.size, 0, 0), 0, nesting
            )
            marks = [node.mark, *[goes_on] * len(words)]
            parts = (m.Atom(word, "words", mark) for word, mark in zip(words, marks, strict=False))
            cuts = [[*self.cut(part, nesting), space] for part in parts]
            return [piece for cut in cuts for piece in cut][:-1]
        whole = layout.lay_out(node, self.style).width <= self.width
        atoms = [
            m.Atom(text, node.style, goes_on if index else node.mark)
            for index, text in enumerate([node.text] if whole else node.text)
        ]
        return [Piece(atom, layout.lay_out(atom, self.style), 0.0, nesting) for atom in atoms]


def column_blocks(grid: m.Grid, style: Style, width: float) -> Math | None:
    """A matrix as blocks of as many columns as fit, with ⋯ between them. None if one does not."""
    count = len(grid.rows[0])

    def block(start: int, stop: int) -> Math:
        columns = m.Grid(tuple(cells[start:stop] for cells in grid.rows))
        return m.Fenced("[" * (start == 0), columns, "]" * (stop == count))

    blocks: list[Math] = []
    start = stop = 0
    while start < count:
        while stop < count and fits(layout.lay_out(block(start, stop + 1), style), style, width):
            stop += 1
        if stop == start:
            return None
        blocks.append(block(start, stop))
        start = stop
    return m.separated(m.Operator("⋯", "separator"), blocks)


def fits(box: Box, style: Style, width: float) -> bool:
    return box.width <= width and box.height + box.depth <= TALLEST * style.size


def _ends_term(neighbour: Math | None) -> bool:
    if isinstance(neighbour, m.Operator):
        return neighbour.role in ("relation", "additive", "separator")
    return neighbour is None or neighbour == m.Space("wide")


def grouped(node: Math, as_base: bool = False) -> Math:
    """The node in brackets, unless it already reads as one thing."""
    items = layout.items_of(node)
    inner = items[0] if len(items) == 1 else node
    if isinstance(inner, m.Symbol):
        return grouped(inner.body, as_base)
    if isinstance(inner, m.Atom) or (
        isinstance(inner, m.Fenced) and inner.opening and inner.closing
    ):
        return inner
    if isinstance(inner, m.Scripts) and not (as_base and inner.superscript):
        return inner
    if isinstance(inner, m.Radical) and not as_base:
        return inner
    return m.Fenced("(", node, ")")


def _on_the_line(subscript: Math | None, superscript: Math | None) -> Math:
    """Scripts as they are typed: _(…) and ^(…)."""
    parts: list[Math] = []
    for mark, script in (("_", subscript), ("^", superscript)):
        if script:
            parts += [m.Operator(mark, "tight"), m.Fenced("(", script, ")")]
    return row(*parts)


# Which line gets the operator at a break: the one that ends, the one that starts, or both.
Side = Literal["end", "start", "both"]
# The operators at which a line may break, the best first.
BREAK_ORDER = {"separator": 0, "relation": 1, "additive": 2, "product": 3}
_CROSS = Operator("×", "product")
# A break away from any operator is the last resort, at whatever nesting.
_AT_SPACE = 10**6
_ANYWHERE = 10**6 + 1
_STUB = 1 / 3  # of the width: so short a start is not left alone on its line


def set_inline(math: Math, size: float, width: float) -> tuple[Box, ...]:
    """A formula within prose: one box, or pieces that end in an operator if it is too wide."""
    return _set(math, Style(size, size, display=False), width, "end")


def set_display(math: Math, size: float, width: float, repeat_operator: bool) -> tuple[Box, ...]:
    """A displayed formula, a box a line, broken at relations first, then sums, then products.

    A continued line starts with its operator. With `repeat_operator` the line before also ends
    with it, and a product is then written ×.
    """
    side: Side = "both" if repeat_operator else "start"
    return _set(math, Style(size, size, display=True), width, side)


def _set(math: Math, style: Style, width: float, side: Side) -> tuple[Box, ...]:
    items = layout.items_of(math)
    boxes = [layout.lay_out(item, style) for item in items]
    whole = layout.in_a_row(items, boxes, style) if isinstance(math, Row) else boxes[0]
    if fits(whole, style, width):
        return (whole,)
    cutter = Cutter(style, width, lambda part, room: _set(part, style, room, side))
    pieces = cutter.cut_boxes(items, boxes)
    if not pieces:
        return (whole,)
    return tuple(line.box() for line in break_lines(pieces, cutter, side))


class Line(NamedTuple):
    """`head` and `tail` are the operators at its breaks, where this line shows them."""

    head: Piece | None
    pieces: Sequence[Piece]
    tail: Piece | None

    def box(self) -> Box:
        parts: list[Box | float] = [self.head.box] if self.head else []
        for index, piece in enumerate(self.pieces):
            parts += [piece.gap if index else 0.0, piece.box]
        return beside([*parts, self.tail.box] if self.tail else parts)


def break_lines(pieces: Sequence[Piece], cutter: Cutter, side: Side) -> list[Line]:
    """A bracket is opened up if, kept whole, it would leave a stub such as `V = 4,76 ×`."""
    lines = _Breaker(pieces, cutter.style, cutter.width, side).lines()
    opened: dict[int, list[Piece]] = {}
    for stub, line in pairwise(lines):
        if stub.box().width > _STUB * cutter.width:
            continue
        piece = max(line.pieces, key=lambda piece: piece.box.width)
        if isinstance(piece.node, m.Fenced) and any(map(_is_sum, layout.items_of(piece.node.body))):
            first, *rest = cutter.open_fenced(piece.node, piece.nesting)
            opened[id(piece)] = [first._replace(gap=piece.gap), *rest]
    if not opened:
        return lines
    pieces = [part for piece in pieces for part in opened.get(id(piece), [piece])]
    filled = _Breaker(pieces, cutter.style, cutter.width, side).lines()
    return filled if len(filled) <= len(lines) else lines


def _is_sum(node: Math) -> bool:
    return isinstance(node, Operator) and node.role == "additive"


class _Break(NamedTuple):
    """A place to break; the lowest rank is the best.

    The line before it takes the pieces up to `stop` and then `tail`; the line after it takes
    `head` and then the pieces from `resume`.
    """

    rank: int
    stop: int
    resume: int
    tail: Piece | None = None
    head: Piece | None = None


class _Breaker:
    """Fills lines with the largest parts that fit, and opens up only a part that fits no line."""

    def __init__(self, pieces: Sequence[Piece], style: Style, width: float, side: Side) -> None:
        self.pieces = pieces
        self.style = style
        self.width = width
        self.side = side
        self.edges = [0.0, *accumulate(piece.gap + piece.box.width for piece in pieces)]
        self.taken = [_Break(0, 0, 0)]

    def lines(self) -> list[Line]:
        count = len(self.pieces)
        end = _Break(0, count, count)
        places = [self.taken[0]]
        for index in range(1, count):
            if index > places[-1].resume:
                places.append(self._break_at(index))
        self._fill([*places, end])
        return [
            Line(start.head, self.pieces[start.resume : stop.stop], stop.tail)
            for start, stop in pairwise([*self.taken, end])
        ]

    def _fill(self, places: Sequence[_Break]) -> None:
        """Set what lies between the first and the last of these places."""
        best = min((place.rank for place in places[1:-1]), default=None)
        cuts = [index for index in range(1, len(places) - 1) if places[index].rank == best]
        for first, last in pairwise([0, *cuts, len(places) - 1]):
            start, stop = places[first], places[last]
            if self._span(self.taken[-1], stop) <= self.width:
                continue
            fits_alone = self._span(start, stop) <= self.width
            divisible = last - first > 1
            # After a short start, such as "V = 4,76", a part goes on and is broken further along.
            # One that fits a line is still kept whole after a relation.
            is_stub = self._span(self.taken[-1], start) <= _STUB * self.width
            after_relation = start.rank % len(BREAK_ORDER) <= BREAK_ORDER["relation"]
            goes_on = is_stub and divisible and not (fits_alone and after_relation)
            if first and not goes_on:
                self._take(start)
            if divisible and (goes_on or not fits_alone or not first):
                self._open(places[first : last + 1])

    def _open(self, places: Sequence[_Break]) -> None:
        """Break inside a part, on a new line if not even its first good place is within reach."""
        good = next((place for place in places[1:] if place.rank < _AT_SPACE), places[-1])
        if self._span(self.taken[-1], good) > self.width:
            self._take(places[0])
        if self._span(self.taken[-1], places[-1]) > self.width:
            self._fill(places)

    def _take(self, place: _Break) -> None:
        if place.stop > self.taken[-1].resume:
            self.taken.append(place)

    def _span(self, start: _Break, stop: _Break) -> float:
        if stop.stop <= start.resume:
            return 0.0
        body = self.edges[stop.stop] - self.edges[start.resume] - self.pieces[start.resume].gap
        return _width(start.head) + body + _width(stop.tail)

    def _break_at(self, index: int) -> _Break:
        """The break on this piece if it is an operator or a space, or else just before it."""
        if index + 1 < len(self.pieces):
            before, piece, after = self.pieces[index - 1 : index + 2]
            node = piece.node
            base_rank = piece.nesting * len(BREAK_ORDER)
            if isinstance(node, Space):
                if _is_words(before.node) and _is_words(after.node):
                    return _Break(base_rank + BREAK_ORDER["product"], index, index + 1)
                if node.size == "wide" or _is_words(after.node):
                    return _Break(base_rank + BREAK_ORDER["separator"], index, index + 1)
                return _Break(_AT_SPACE, index, index + 1)
            spare = self.width - max(before.box.width, after.box.width)
            roomy = spare >= FOR_OPERATORS * self.style.size
            if isinstance(node, Operator) and node.role in BREAK_ORDER and roomy:
                side = "end" if node.role == "separator" else self.side
                sign = piece.box
                if side == "both" and node.text in ("·", "⋅"):
                    node, sign = _CROSS, layout.lay_out(_CROSS, self.style)
                tail = None if side == "start" else Piece(node, beside((piece.gap, sign)), 0.0, 0)
                head = None if side == "end" else Piece(node, beside((sign, after.gap)), 0.0, 0)
                return _Break(base_rank + BREAK_ORDER[node.role], index, index + 1, tail, head)
        return _Break(_ANYWHERE, index, index)


def _width(sign: Piece | None) -> float:
    return sign.box.width if sign else 0.0


def _is_words(node: Math) -> bool:
    return isinstance(node, Atom) and node.style == "words"
