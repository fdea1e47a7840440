"""The geometry of the shorter layouts on paper, for the PDF and the Word file alike."""

from dataclasses import replace
from math import ceil, inf

from calcsheet.document.model import (
    Inline,
    InlineMath,
    Inlines,
    Reference,
    ResultWords,
    Table,
    TableRow,
)
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import row
from calcsheet.frozen import frozen
from calcsheet.sheet.model import LineBreak, Words
from calcsheet.templating.filling import text_length
from calcsheet.typeset.layout import items_of
from calcsheet.typeset.lines import set_display, set_inline

BESIDE_SHARE = 0.26  # of the text's width, for the description of a compact step
_NARROW = (1, 4, 5)  # the columns of the symbol, the result and the unit
_WIDEST = (0, 0.16, 0, 0, 0.26, 0.16)  # their most, as shares of the table
_NAME_SHARE, _FORMULA_SHARE = 0.33, 0.32  # of what they leave; the substitution has the rest
_LINE = 1.2  # ems
_WORTH_A_ROW = 2.5  # ems that a formula must save to be set under its name


@frozen
class StepsFit:
    size: float
    widths: tuple[float, ...]  # in points, with the margins
    rooms: tuple[float, ...]  # without them
    rows: tuple[TableRow, ...]


def fit_steps(
    table: Table, size: float, width: float, margins: float, math_size: float = 0, spare: float = 1
) -> StepsFit:
    """The columns of a table of steps.

    `math_size` and the factor `spare` on words are for a program that sets them wider than we do.
    """
    math_size = math_size or size
    rooms = [0.0] * len(table.head)
    for line in (TableRow(table.head), *table.rows):
        for cell, columns in line.placed():
            if columns.start in _NARROW and columns.stop == columns.start + 1:
                longest = sum(_unbroken(item, spare * size, math_size) for item in cell)
                rooms[columns.start] = max(rooms[columns.start], longest + 1)
    rooms = [min(room, most * width) for room, most in zip(rooms, _WIDEST, strict=True)]
    rest = width - sum(rooms) - len(rooms) * margins
    rooms[0], rooms[2] = _NAME_SHARE * rest, _FORMULA_SHARE * rest
    rooms[3] = rest - rooms[0] - rooms[2]
    rows = tuple(new for line in table.rows for new in _fitted(line, rooms, margins, math_size))
    return StepsFit(size, tuple(room + margins for room in rooms), tuple(rooms), rows)


def is_display(item: Inline) -> bool:
    return isinstance(item, InlineMath) and item.is_displayed


def _fitted(line: TableRow, rooms: list[float], margins: float, size: float) -> list[TableRow]:
    """A formula and a substitution too long for their own cells share the two.

    Where that is still too narrow, they go under the name, and take its columns as well.
    """
    if line.spans:
        return [line]
    name, symbol, formula, numbers, *rest = line.cells
    both = (*formula, *([LineBreak()] if formula and numbers else []), *numbers)
    match formula, numbers:
        case (InlineMath(math=first),), (InlineMath(math=second),):
            both = (InlineMath(row(first, EQUALS, second), is_displayed=True),)
    apart = max(_height(formula, size, rooms[2]), _height(numbers, size, rooms[3]))
    shared = _height(both, size, rooms[2] + margins + rooms[3])
    named = _height(name, size, rooms[0])
    if apart < inf and apart <= max(shared + size / 2, named):
        return [line]
    match symbol, both:
        case (InlineMath(math=own),), (InlineMath(math=working), *after) if numbers:
            whole = (InlineMath(row(own, EQUALS, working), is_displayed=True), *after)
            wide = _height(whole, size, sum(rooms[:4]) + 3 * margins)
            if max(shared, named) >= wide + _WORTH_A_ROW * size:
                above = TableRow((name,), line.anchor, (len(rooms),), is_kept=True)
                return [above, TableRow((whole, *rest), "", (4, 1, 1), line.is_kept)]
    return [replace(line, cells=(name, symbol, both, *rest), spans=(1, 1, 2, 1, 1))]


def _height(cell: Inlines, size: float, room: float) -> float:
    """Roughly; without limit if a fraction or a bracket would have to be taken apart."""
    height = length = 0.0
    for item in cell:
        if isinstance(item, InlineMath) and item.is_displayed:
            boxes = set_display(item.math, size, room, True)
            parts = (set_display(part, size, inf, True)[0] for part in items_of(item.math))
            if len(boxes) > 1 and any(part.width > room - 2 * size for part in parts):
                return inf
            height += sum(max(box.height + box.depth + size / 3, _LINE * size) for box in boxes)
        elif isinstance(item, Words | Reference):
            length += text_length(item.text, size)
        else:
            length += _unbroken(item, size, size)
    return height + ceil(length / room) * _LINE * size


def _unbroken(item: Inline, size: float, math_size: float) -> float:
    if isinstance(item, InlineMath | ResultWords):
        return set_inline(item.math, math_size, inf)[0].width
    if isinstance(item, LineBreak):
        return 0
    return max(text_length(word, size) for word in item.text.split(" "))
