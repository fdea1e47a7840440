"""Reads the text drawn on a PDF's pages, with its marks and its places."""

import io
import math
import re
from dataclasses import dataclass, field
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import uharfbuzz as hb
from pypdf import PdfReader
from pypdf.errors import PyPdfError
from pypdf.generic import ContentStream, EncodedStreamObject, IndirectObject

from calcsheet.errors import CalcsheetError
from calcsheet.fonts import math_font_path, text_font_path
from calcsheet.typeset.glyphs import load_font, shape_of
from calcsheet.typeset.overlay import RESULT_TAG, TIE_TAG

MAX_UNPACKED_BYTES = 800 * 2**20
_LARGEST_STREAM = 75_000_000  # pypdf gives up there
_DRAWING, _DRAWING_PER_BYTE = 10 * 2**20, 30  # our own pages pack about six to one
_SMALLEST_DRAWING = 200  # bytes; an empty one takes time too


class TooLargeError(CalcsheetError):
    def __init__(self) -> None:
        super().__init__("its pages unpack to too much to be calcsheet's")


def require_modest_streams(pdf: bytes) -> None:
    """Totals the decompressed sizes, dropping each stream in turn, since pypdf caches them."""
    reader, total = PdfReader(io.BytesIO(pdf)), 0
    numbers = [(n, generation) for generation, table in reader.xref.items() for n in table]
    for number, generation in numbers:
        try:
            stream = reader.get_object(IndirectObject(number, generation, reader))
            if isinstance(stream, EncodedStreamObject):
                total += len(stream.get_data())
                stream.decoded_self = None
        except (PyPdfError, NotImplementedError):  # it matters only if a page draws it
            total += _LARGEST_STREAM
        if total > MAX_UNPACKED_BYTES:
            raise TooLargeError


Outline = tuple[tuple[Any, ...], ...]

_OF_NUMBERS = "0123456789,.−±·"
_STROKES = ("moveTo", "lineTo", "curveTo", "qCurveTo", "closePath")
_MAP_BLOCK = re.compile(rb"beginbfchar(.*?)endbfchar", re.DOTALL)
_MAP_ENTRY = re.compile(rb"<([0-9a-fA-F]{4})>\s*<((?:[0-9a-fA-F]{4})*)>")


class Character(NamedTuple):
    text: str
    is_sure: bool  # its outline is that of this character in one of calcsheet's fonts


UNREADABLE = Character("\ufffd", False)


class DrawnFont:
    """A font of the PDF. Only the kind that calcsheet embeds can be read."""

    def __init__(self, font: Any) -> None:
        self._characters: dict[int, Character] = {}
        self._program = None
        if font.get("/Subtype") != "/Type0" or font["/Encoding"] != "/Identity-H":
            return
        descendant = font["/DescendantFonts"][0].get_object()
        if "/FontFile2" not in descendant["/FontDescriptor"]:
            return
        self._program = hb.Font(hb.Face(descendant["/FontDescriptor"]["/FontFile2"].get_data()))
        self._glyphs = _stream(descendant, "/CIDToGIDMap")
        self._claims = {
            int(code, 16): bytes.fromhex(text.decode()).decode("utf-16-be", "replace")
            for block in _MAP_BLOCK.findall(_stream(font, "/ToUnicode"))
            for code, text in _MAP_ENTRY.findall(block)
        }

    def read(self, codes: bytes) -> list[Character]:
        if self._program is None:
            return [UNREADABLE]
        return [self._character(int.from_bytes(codes[i : i + 2])) for i in range(0, len(codes), 2)]

    def _character(self, code: int) -> Character:
        if code not in self._characters:
            glyph = int.from_bytes(self._glyphs[2 * code : 2 * code + 2]) if self._glyphs else code
            outline, claim = _outline(self._program, glyph), self._claims.get(code, "\ufffd")
            if not outline:
                self._characters[code] = Character(" ", True)
            elif known := _number_outlines().get(outline):
                self._characters[code] = Character(known, True)
            else:
                self._characters[code] = Character(claim, outline in _outlines_of(claim))
        return self._characters[code]


def _stream(holder: Any, key: str) -> bytes:
    found = holder[key] if key in holder else None  # noqa: SIM401 - [] resolves a reference
    return bytes(found.get_data()) if hasattr(found, "get_data") and found is not None else b""


@cache
def _number_outlines() -> dict[Outline, str]:
    return {outline: char for char in _OF_NUMBERS for outline in _outlines_of(char)}


@cache
def _outlines_of(char: str) -> frozenset[Outline]:
    if len(char) != 1:
        return frozenset()
    glyphs = [(font, font.get_nominal_glyph(ord(char))) for font in _fonts()]
    try:
        small = shape_of(char, script=True)
    except CalcsheetError:
        return frozenset()
    glyphs.append((load_font(small.font), small.glyph.id))
    return frozenset(_outline(font, glyph) for font, glyph in glyphs if glyph)


@cache
def _fonts() -> list[Any]:
    paths = [text_font_path(bold, italic) for bold in (False, True) for italic in (False, True)]
    return [hb.Font(hb.Face(path.read_bytes())) for path in (math_font_path(), *paths)]


def _outline(font: Any, glyph: int) -> Outline:
    strokes: list[tuple[Any, ...]] = []
    pen = {name: partial(lambda *stroke: strokes.append(stroke), name) for name in _STROKES}
    font.draw_glyph_with_pen(glyph, SimpleNamespace(**pen))
    return tuple(strokes)


_NUMBER = re.compile(r"−?\d+(?:[.,]\d+)*")
_SHOWS_TEXT = (b"Tj", b"TJ", b"'", b'"')
_ADDS_TO_PATH = (b"m", b"l", b"c", b"v", b"y")
_FILLS = (b"f", b"F", b"f*", b"B", b"B*", b"b", b"b*")
_LETTER_WIDTH, _LETTER_MIDDLE = 0.4, 0.3  # ems; a narrow letter's

Matrix = tuple[float, ...]
Area = tuple[float, float, float, float]  # left, bottom, right, top
_UNMOVED: Matrix = (1, 0, 0, 1, 0, 0)


class Run(NamedTuple):
    """A string as it is drawn. Its place is that of its start, in points."""

    text: str
    is_sure: bool  # every character was identified by its outline
    size: float  # as the page's content states it
    mark: Any  # the properties of the result or the tie that it is part of
    formula: int  # which line of math it is in; 0 for running text
    x: float
    y: float
    em: float  # its size on the page

    def is_under(self, area: Area) -> bool:
        left, bottom, right, top = area
        end = self.x + _LETTER_WIDTH * self.em * len(self.text)
        return left < end and self.x < right and bottom < self.y + _LETTER_MIDDLE * self.em < top


@dataclass(slots=True)
class Printed:
    """A result or a tie. `text` has superscripts in braces: 1,2·10{−}{5} м{2}/с."""

    name: str
    page: int  # from 1
    size: float
    kind: str = "result"
    detail: str = ""
    text: str = ""
    is_sure: bool = True

    @property
    def shown(self) -> str:
        """With its powers as they are typed: 1,2·10^(−5)."""
        return " ".join(re.sub(r"\{([^{}]*)\}", r"^(\1)", self.text.replace("}{", "")).split())


@dataclass(slots=True)
class Reading:
    runs: list[list[Run]] = field(default_factory=list)  # of each page
    # Of each page, what is filled or pictured, and how many runs were drawn before it.
    painted: list[list[tuple[int, Area]]] = field(default_factory=list)
    results: list[Printed] = field(default_factory=list)
    ties: list[Printed] = field(default_factory=list)
    borrows_fonts: bool = False  # uses system fonts, as an SVG's text may

    @property
    def pages(self) -> list[str]:
        return [" ".join(run.text for run in runs) for runs in self.runs]

    def numbers(self) -> list[list[str]]:
        """Those of each page, in the order in which they are drawn."""
        return [_NUMBER.findall(text) for text in self.pages]


def read_pages(pdf: bytes) -> Reading:
    reader, reading = PageReader(pdf), Reading()
    latest: dict[tuple[str, ...], Printed] = {}
    for number, page in enumerate(reader.pdf.pages, 1):
        runs, painted = reader.read(page.get_contents(), page["/Resources"])
        reading.runs.append(runs)
        reading.painted.append(painted)
        for run in runs:
            if (mark := run.mark) is None:
                continue
            kind, name = str(mark.get("/Kind", "/result"))[1:], str(mark["/Name"])
            key = kind, name, str(mark.get("/Id"))
            if mark["/Opens"].value or key not in latest:
                latest[key] = Printed(name, number, run.size, kind, str(mark.get("/Detail", "")))
                (reading.results if kind == "result" else reading.ties).append(latest[key])
            printed = latest[key]
            is_power = run.formula and run.size < printed.size
            gap = " " if printed.text and not run.formula else ""  # a new line
            printed.text += f"{{{run.text}}}" if is_power else gap + run.text
            printed.is_sure &= run.is_sure
    reading.borrows_fonts = reader.borrows_fonts
    return reading


class PageReader:
    def __init__(self, pdf: bytes) -> None:
        self.pdf = PdfReader(io.BytesIO(pdf))
        self._allowance = _DRAWING + _DRAWING_PER_BYTE * len(pdf)
        self.borrows_fonts = False
        self._fonts: dict[int, DrawnFont] = {}
        self._forms: dict[int, Any] = {}
        self._open_forms: set[int] = set()
        self._blocks = 0  # of text, so far
        self._runs: list[Run] = []
        self._painted: list[tuple[int, Area]] = []

    def read(self, content: Any, resources: Any) -> tuple[list[Run], list[tuple[int, Area]]]:
        self._runs, self._painted = [], []
        if content is not None:
            self.spend(content.get_data())
            self._draw(content, resources, _UNMOVED)
        return self._runs, self._painted

    def spend(self, content: bytes) -> None:
        """Counts a content stream against the allowance: a form XObject each time it is drawn."""
        self._allowance -= max(len(content), _SMALLEST_DRAWING)
        if self._allowance < 0:
            raise TooLargeError

    def _draw(self, content: Any, resources: Any, matrix: Matrix) -> None:
        font: DrawnFont | None = None
        size, is_filled, is_math, saved, line = 0.0, True, False, [], _UNMOVED
        marks: list[Any] = []
        path: list[float] = []
        for operands, operator in content.operations:
            if operator in _SHOWS_TEXT:
                shown = operands[0] if operator == b"TJ" else operands[-1:]
                codes = b"".join(getattr(part, "original_bytes", b"") for part in shown)
                characters = font.read(codes) if font else [UNREADABLE]
                text, is_sure = "".join(c.text for c in characters), all(c[1] for c in characters)
                # Invisible digits must not stand in for a result.
                mark = next(filter(None, reversed(marks)), None) if is_filled else None
                a, b, _, _, x, y = _product(line, matrix)
                em, formula = size * math.hypot(a, b), self._blocks * is_math
                self._runs.append(Run(text, is_sure, size, mark, formula, x, y, em))
            elif operator == b"Tm":
                line = tuple(map(float, operands))
            elif operator in (b"BDC", b"BMC"):
                marks.append(operands[1] if operands[0] in (RESULT_TAG, TIE_TAG) else None)
            elif operator == b"EMC":
                del marks[-1:]
            elif operator == b"Tf":
                font, size = self._font(resources, operands[0]), float(operands[1])
                is_math = operands[0].startswith("/Formula-")
            elif operator == b"BT":
                self._blocks, line = self._blocks + 1, _UNMOVED
            elif operator == b"Tr":
                is_filled = operands[0] == 0
            elif operator == b"q":
                saved.append((font, size, is_filled, is_math, matrix))
            elif operator == b"Q" and saved:
                font, size, is_filled, is_math, matrix = saved.pop()
            elif operator == b"cm":
                matrix = _product(tuple(map(float, operands)), matrix)
            elif operator == b"re":
                x, y, width, height = map(float, operands)
                path += [x, y, x + width, y + height]
            elif operator in _ADDS_TO_PATH:
                path += map(float, operands)
            elif operator in (*_FILLS, b"n", b"S", b"s"):
                if path and operator in _FILLS:
                    self._paint(path, matrix)
                path = []
            elif operator == b"Do":
                self._object(resources["/XObject"][operands[0]], resources, matrix)
            elif operator == b"INLINE IMAGE":
                self._paint([0, 0, 1, 1], matrix)

    def _paint(self, path: list[float], matrix: Matrix) -> None:
        a, b, c, d, e, f = matrix
        points = list(zip(path[::2], path[1::2], strict=False))
        xs, ys = [a * x + c * y + e for x, y in points], [b * x + d * y + f for x, y in points]
        self._painted.append((len(self._runs), (min(xs), min(ys), max(xs), max(ys))))

    def _object(self, drawn: Any, outer: Any, matrix: Matrix) -> None:
        if drawn["/Subtype"] != "/Form":
            self._paint([0, 0, 1, 1], matrix)
        elif id(drawn) not in self._open_forms:
            self._open_forms.add(id(drawn))
            self.spend(drawn.get_data())
            if id(drawn) not in self._forms:
                self._forms[id(drawn)] = ContentStream(drawn, self.pdf)
            own = tuple(map(float, drawn.get("/Matrix", _UNMOVED)))
            resources = drawn.get("/Resources", outer).get_object()
            self._draw(self._forms[id(drawn)], resources, _product(own, matrix))
            self._open_forms.remove(id(drawn))

    def _font(self, resources: Any, name: str) -> DrawnFont:
        font = resources["/Font"][name]
        if id(font) not in self._fonts:
            is_own = name.startswith("/Formula-") or "+Calcsheet-" in str(font.get("/BaseFont"))
            self.borrows_fonts |= not is_own
            self._fonts[id(font)] = DrawnFont(font)
        return self._fonts[id(font)]


def _product(first: Matrix, then: Matrix) -> Matrix:
    (a, b, c, d, e, f), (p, q, r, s, x, y) = first, then
    across, up = (a * p + b * r, a * q + b * s), (c * p + d * r, c * q + d * s)
    return *across, *up, e * p + f * r + x, e * q + f * s + y
