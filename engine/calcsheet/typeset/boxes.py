"""The box tree of a laid-out formula. Lengths are in points, and y runs upwards."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple

from calcsheet.frozen import frozen
from calcsheet.syntax.marks import Mark

FontName = Literal["math", "italic", "text"]


class Glyph(NamedTuple):
    """A shape of a font, and the text that a search or a copy finds in its place."""

    id: int
    text: str


@frozen
class Run:
    """Glyphs side by side, each moving on by its own advance."""

    font: FontName
    size: float
    glyphs: tuple[Glyph, ...]
    width: float
    states: Mark | None = None

    @property
    def text(self) -> str:
        return "".join(glyph.text for glyph in self.glyphs)


@frozen
class Rule:
    """A filled rectangle, placed by its lower left corner."""

    width: float
    thickness: float


class Box(NamedTuple):
    """`height` is above the baseline and `depth` below it; `parts` are in reading order."""

    width: float
    height: float
    depth: float
    parts: tuple[tuple[float, float, Box | Run | Rule], ...] = ()

    def leaves(self, x: float = 0.0, y: float = 0.0) -> list[tuple[float, float, Run | Rule]]:
        """Every run and rule in reading order, with the box's origin at (x, y)."""
        found = []
        for dx, dy, part in self.parts:
            if isinstance(part, Box):
                found += part.leaves(x + dx, y + dy)
            else:
                found.append((x + dx, y + dy, part))
        return found

    def flat(self) -> Box:
        """The same print with no inner boxes, in a quarter of the memory."""
        return Box(self.width, self.height, self.depth, tuple(self.leaves()))

    @property
    def text(self) -> str:
        """The runs in reading order, with a space between them."""
        return " ".join(mark.text for _, _, mark in self.leaves() if isinstance(mark, Run))


def pack(width: float, parts: Iterable[tuple[float, float, Box]]) -> Box:
    """A box just tall and deep enough for boxes that are already placed."""
    placed = tuple(parts)
    height = depth = 0.0
    for _, y, box in placed:
        height = max(height, box.height + y)
        depth = max(depth, box.depth - y)
    return Box(width, height, depth, placed)


def beside(items: Iterable[Box | float]) -> Box:
    """Boxes on one baseline; a number among them is a gap."""
    x = height = depth = 0.0
    placed = []
    for item in items:
        if isinstance(item, Box):
            placed.append((x, 0.0, item))
            x += item.width
            if item.height > height:  # a call of max() would take as long as all the rest
                height = item.height
            if item.depth > depth:
                depth = item.depth
        else:
            x += item
    return Box(x, height, depth, tuple(placed))


def stating(box: Box, mark: Mark | None) -> Box:
    """Tags the runs of a box with the result that they print."""
    if mark is None:
        return box
    parts: list[tuple[float, float, Box | Run | Rule]] = []
    for x, y, part in box.leaves():
        if isinstance(part, Run):
            part = Run(part.font, part.size, part.glyphs, part.width, mark)
        parts.append((x, y, part))
        mark = mark.continued()
    return Box(box.width, box.height, box.depth, tuple(parts))


def bar(width: float, thickness: float) -> Box:
    """A rule that stands on the baseline."""
    return Box(width, thickness, 0.0, ((0.0, 0.0, Rule(width, thickness)),))
