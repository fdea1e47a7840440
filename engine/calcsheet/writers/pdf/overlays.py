"""What is drawn over the laid-out text: formulas, in boxes reserved for them, and the form."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from markupsafe import Markup

from calcsheet.document.model import ChangeCells, Document, Equation
from calcsheet.document.notation.math import Atom, Math, row
from calcsheet.frozen import frozen
from calcsheet.templating.filling import COUNT_FIELDS, MM, CellText, field_values, fill
from calcsheet.templating.forms import Face, Form
from calcsheet.templating.settings import Layout
from calcsheet.typeset.boxes import Box
from calcsheet.typeset.lines import set_display, set_inline
from calcsheet.typeset.overlay import Placed
from calcsheet.writers.pdf.ties import Ties

# Reserves an empty box in the page for each line of math, and finds where the boxes landed.
#
# WeasyPrint shares no computed style with an element that has an `id` or a `style`. So numerous
# elements have a `data-anchor` and a size class instead.

_PIXEL = 0.75  # a CSS pixel, in points
# In ems: what a line of text takes above and below its baseline, and the air around a formula.
_ASCENT, _DESCENT, _AIR = 0.8, 0.3, 0.18
_ABOVE_TABLE, _BEFORE_NUMBER = 0.6, 1.5
_LONG = 6
TURNED_ID = "turned"  # an anchor on each page whose content reads upwards


@frozen
class FormulaLine:
    """The element that holds a displayed line. The baseline is measured from its top."""

    anchor: str
    size_class: str
    baseline: float


@frozen
class _Content:
    box: Box
    right: float  # of the element's bottom left corner
    up: float


class Formulas:
    def __init__(self, layout: Layout) -> None:
        self._classes: dict[str, str] = {}  # by their CSS declarations
        self._layout = layout
        self.ties = Ties()
        self._contents: dict[str, list[_Content]] = {}
        self._continuations: set[str] = set()

    def size_class(self, **points: float) -> str:
        declarations = ";".join(
            f"{name.replace('_', '-')}:{length:.2f}pt!important" for name, length in points.items()
        )
        return self._classes.setdefault(declarations, f"size-{len(self._classes)}")

    def css(self) -> str:
        return "".join(f".{name}{{{rule}}}" for rule, name in self._classes.items())

    def inline(self, math: Math, size: float, width: float) -> Markup:
        return Markup(" ".join(self._span(box, size) for box in set_inline(math, size, width)))

    def in_cell(self, math: Math, size: float, width: float) -> Markup:
        """As a displayed formula, but in lines of text."""
        boxes = set_display(math, size, width, self._layout.repeat_operator)
        return Markup("<br>".join(self._span(box, size) for box in boxes))

    def display(
        self, equation: Equation, size: float, width: float, is_flush: bool = False
    ) -> list[FormulaLine]:
        """A flush formula starts at the left edge, whatever the template does with others."""
        layout = self._layout
        if is_flush:
            layout = replace(layout, centred_formulas=False, indent=0)
        math = equation.math
        if equation.punctuation:
            math = row(math, Atom(equation.punctuation, "upright"))
        number = None
        start, end = (0 if layout.centred_formulas else layout.indent * MM), width
        if equation.number:
            number = set_inline(Atom(equation.number, "upright"), size, width)[0]
            end -= number.width + (_BEFORE_NUMBER / 3 if is_flush else _BEFORE_NUMBER) * size
        boxes = set_display(math, size, end - start, layout.repeat_operator)
        lines = []
        for index, box in enumerate(boxes):
            left = start + size if index else start
            x = (width - box.width) / 2 if layout.centred_formulas else left
            above = max(box.height, _ASCENT * size) + _AIR * size
            below = max(box.depth, _DESCENT * size) + _AIR * size
            contents = [_Content(box.flat(), max(0, min(x, end - box.width)), below)]
            if number and index == len(boxes) - 1:
                contents.append(_Content(number, width - number.width, below))
            size_class = self.size_class(height=above + below)
            lines.append(FormulaLine(self._reserve(contents), size_class, above))
        return lines

    def continuation(self, text: str, size: float) -> str:
        """An anchor for a repeated table head: the text shows in all but the first."""
        (box,) = set_inline(Atom(text, "upright"), size, inf)
        name = self._reserve([_Content(box, 0, _ABOVE_TABLE * size)])
        self._continuations.add(name)
        return name

    def take_places(self, pages: Sequence[Any]) -> list[Placed]:
        """The anchors are removed as they are read, to keep them out of the PDF's destinations.

        The anchors of a repeated table head occur on each of its pages.
        """
        placed = []
        unseen = set(self._continuations)
        for index, page in enumerate(pages):
            for name in [name for name in page.anchors if name in self._contents]:
                left, _, right, bottom = page.anchors.pop(name)
                if name in unseen:
                    unseen.remove(name)
                    continue
                x, y = left * _PIXEL, (page.height - bottom) * _PIXEL
                placed += [
                    Placed(index, right * _PIXEL - c.up, y + c.right, c.box, is_turned=True)
                    if TURNED_ID in page.anchors
                    else Placed(index, x + c.right, y + c.up, c.box)
                    for c in self._contents[name]
                ]
            page.anchors.pop(TURNED_ID, None)
        return placed

    def _span(self, box: Box, size: float) -> str:
        # Math no taller than the text around it must not open up the line.
        height = box.height + _AIR * size if box.height > 0.95 * size else 0
        depth = box.depth + _AIR * size if box.depth > 0.35 * size else 0
        tall = {"height": height + depth, "vertical_align": -depth} if height or depth else {}
        size_class = self.size_class(width=box.width, **tall)
        name = self._reserve([_Content(box, 0, depth)])
        kind = "math long" if box.width > _LONG * size else "math"
        return f'<span class="{kind} {size_class}" data-anchor="{name}"></span>'

    def _reserve(self, contents: list[_Content]) -> str:
        name = f"math-{len(self._contents)}"
        self._contents[name] = contents
        return name


_HALF_DIGIT = 0.3  # ems from the baseline to the middle of a line


def faces_of(form: Form, cover_pages: int, sheets: int) -> list[Face]:
    """The face of each sheet."""
    faces = [form.cover] * cover_pages + [form.first] + [form.following] * sheets
    return faces[:sheets]


def fixed_texts(
    document: Document, form: Form, face: Face, changes: Sequence[ChangeCells], sheets: int
) -> list[CellText]:
    cells = [cell for cell in face.cells if cell.field not in COUNT_FIELDS]
    return fill(cells, document.labels, field_values(document, 1, sheets, changes), form.italic)


def sheet_numbers(document: Document, faces: Sequence[Face]) -> Iterator[Placed]:
    """Drawn like formulas, so that the form need not be laid out again for each page."""
    for index, face in enumerate(faces):
        cells = [cell for cell in face.cells if cell.field in COUNT_FIELDS]
        values = field_values(document, index + 1, len(faces))
        for text in fill(cells, document.labels, values, italic=False):
            x, y = (place * MM for place in text.cell.centre)
            room = text.cell.room[0] * MM
            (box,) = set_inline(Atom(" ".join(text.lines), "upright"), text.size, math.inf)
            x -= (room if text.cell.align == "left" else box.width) / 2
            yield Placed(index, x, y - _HALF_DIGIT * text.size, box)


def paint_form(form: Form, face: Face, texts: Any, stream: Any, scale: float) -> None:
    """`texts` is a WeasyPrint page with the fixed texts of the face."""
    top = form.page[1]  # WeasyPrint's y runs downwards
    stream.push_state()
    stream.set_color_rgb(*_rgb(form.tint))
    for x, y, width, height in face.tinted:
        stream.rectangle(x * MM, (top - y - height) * MM, width * MM, height * MM)
        stream.fill()
    stream.set_color_rgb(*_rgb(form.ink), stroke=True)
    stream.set_line_cap(2)  # square ends close the corners
    for line in face.lines:
        stream.set_line_width(line.weight * MM)
        stream.move_to(line.start[0] * MM, (top - line.start[1]) * MM)
        stream.line_to(line.end[0] * MM, (top - line.end[1]) * MM)
        stream.stroke()
    stream.pop_state()
    texts.paint(stream, scale)


def _rgb(colour: str) -> list[float]:
    return [part / 255 for part in bytes.fromhex(colour.removeprefix("#"))]
