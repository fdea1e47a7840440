"""A template's form, its frame and title blocks in mm, and the error for what does not fit."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from calcsheet.errors import CalcsheetError, Place, error_at
from calcsheet.frozen import frozen
from calcsheet.sheet.files.text import LINE_END, sheet_text
from calcsheet.sheet.model import FrontMatter, Sheet


class MisfitError(CalcsheetError):
    """Raised with no place. `keys` are the front matter keys at fault, the likeliest first."""

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys


@contextmanager
def blaming(sheet: Sheet) -> Iterator[None]:
    try:
        yield
    except MisfitError as error:
        raise error_at(place_of_key(sheet, *error.keys), str(error)) from None


def place_of_key(sheet: Sheet, *keys: str) -> Place:
    """The line of the first of these keys that the front matter has, or else the whole file."""
    file = str(sheet.path)
    lines = LINE_END.split(sheet_text(sheet.files.get(sheet.path.name, b""), file))
    for key in keys:
        for number, line in enumerate(lines, 1):
            typed, colon, _ = line.lower().replace("organization", "organisation").partition(":")
            if colon and typed.rstrip() == key:
                return Place(file, number, 1, line)
    return Place(file)


Point = tuple[float, float]
Rectangle = tuple[float, float, float, float]  # x, y, width, height

_LETTER = (215.9, 279.4)
_INSET = 0.55  # from a cell's side to its text
_CAPTION_HEIGHT = 3.4
_CAPTION_SIZE = 6.5


@frozen
class Line:
    start: tuple[float, float]
    end: tuple[float, float]
    weight: float


@frozen
class Cell:
    """It shows either a fixed word (`label`) or a fact about the document (`field`)."""

    box: Rectangle
    label: str = ""
    field: str = ""
    size: float = 9  # the largest type, in points
    align: Literal["left", "center"] = "center"
    bold: bool = False
    turned: bool = False  # to read upwards

    @property
    def centre(self) -> tuple[float, float]:
        x, y, width, height = self.box
        return x + width / 2, y + height / 2

    @property
    def room(self) -> tuple[float, float]:
        """The space for text: along its lines, then across them."""
        _, _, width, height = self.box
        along, across = (height, width) if self.turned else (width, height)
        return along - 2 * _INSET, across - _INSET


@frozen
class Face:
    """What one sheet carries, measured from the page's bottom left corner."""

    lines: tuple[Line, ...]
    tinted: tuple[Rectangle, ...]
    cells: tuple[Cell, ...]


@frozen
class Form:
    page: tuple[float, float]
    thin: float
    ink: str
    tint: str
    italic: bool
    cover: Face
    first: Face  # the first sheet after the cover
    following: Face


@cache  # the preview reads it at each save
def _drawing(path: Path) -> Mapping[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def read_form(path: Path, front: FrontMatter) -> Form:
    """The form in the edition and on the paper that the front matter asks for."""
    data = _drawing(path)
    parts = data.get("parts", {}).values()
    drawn_for = tuple(data["page"])
    page = _LETTER if front.paper == "Letter" else drawn_for
    if parts and page != drawn_for and "stretch" not in data:
        if front.own_template == path.parent.name:
            raise MisfitError(
                f"this template's form cannot be printed on {front.paper} paper. "
                "Remove `paper` from the front matter, or use the iso or report template.",
                "paper",
            )
        page = drawn_for  # the paper was chosen for the sheet's own template
    stretch = _Stretch(
        tuple(data.get("stretch", page)), (page[0] - drawn_for[0], page[1] - drawn_for[1])
    )
    conditions = ("", front.edition, "logo" if front.logo else "no logo")
    parts = [part for part in parts if part.get("when", "") in conditions]
    cover, first, following = (
        _face([part for part in parts if _is_on(part, sheets)], data, conditions, stretch)
        for sheets in ("cover", "first", "following")
    )
    return Form(
        page=page,
        thin=data["thin"],
        ink=data["ink"],
        tint=data.get("tint", "#ffffff"),
        italic=data.get("italic", False),
        cover=cover,
        first=first,
        following=following,
    )


@frozen
class _Stretch:
    """Fits a form to other paper: all that lies right of or above `beyond` moves."""

    beyond: Point
    shift: Point

    def point(self, origin: Point, x: float, y: float) -> Point:
        x, y = origin[0] + x, origin[1] + y
        (right_of, above), (dx, dy) = self.beyond, self.shift
        return (x + dx if x > right_of else x), (y + dy if y > above else y)

    def box(self, origin: Point, x: float, y: float, width: float, height: float) -> Rectangle:
        left, bottom = self.point(origin, x, y)
        right, top = self.point(origin, x + width, y + height)
        return left, bottom, right - left, top - bottom


def _is_on(part: Mapping[str, Any], sheets: str) -> bool:
    named = [part["sheets"]] if isinstance(part["sheets"], str) else part["sheets"]
    return sheets in named or ("all" in named and sheets != "cover")


def _face(
    parts: Sequence[Mapping[str, Any]],
    weights: Mapping[str, float],
    conditions: Sequence[str],
    stretch: _Stretch,
) -> Face:
    lines: list[Line] = []
    tinted: list[Rectangle] = []
    cells: list[Cell] = []
    for part in parts:
        origin = part["origin"]
        lines += [
            Line(stretch.point(origin, x1, y1), stretch.point(origin, x2, y2), weights[weight])
            for weight in ("thin", "thick")
            for x1, y1, x2, y2 in part.get(weight, ())
        ]
        tinted += [stretch.box(origin, *box) for box in part.get("tinted", ())]
        for entry in map(dict, part.get("cells", ())):
            if entry.pop("when", "") in conditions:
                cell = Cell(**{**entry, "box": stretch.box(origin, *entry["box"])})
                cells += _captioned(cell) if cell.label and cell.field else [cell]
    return Face(tuple(lines), tuple(tinted), tuple(cells))


def _captioned(cell: Cell) -> list[Cell]:
    """The label in small type at the top left, and the value under it."""
    x, y, width, height = cell.box
    x, width, height = x + _INSET, width - 2 * _INSET, height - _CAPTION_HEIGHT
    caption = (x, y + height - 0.2, width, _CAPTION_HEIGHT)
    return [
        Cell(caption, label=cell.label, size=_CAPTION_SIZE, align="left"),
        replace(cell, box=(x, y + 0.2, width, height), label="", align="left"),
    ]
