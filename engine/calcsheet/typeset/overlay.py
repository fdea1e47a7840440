"""Draws boxes into the pages that WeasyPrint has made, as text that can be searched."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import pydyf
import uharfbuzz as hb

from calcsheet.frozen import frozen
from calcsheet.syntax.marks import Mark
from calcsheet.typeset.boxes import Box, FontName, Glyph, Rule, Run
from calcsheet.typeset.glyphs import load_font, shape_of

_SYMBOLIC, _ITALIC = 4, 64
_MOST_IN_BLOCK = 100  # A CMap's limit on the entries of one block.


class EmbeddedFont:
    """Gives each glyph a code as it is first drawn. A shape with two readings gets two codes."""

    def __init__(self, name: FontName) -> None:
        self.name = name
        self._codes: dict[Glyph, int] = {}
        self._encoded: dict[tuple[Glyph, ...], str] = {}

    def encode(self, glyphs: tuple[Glyph, ...]) -> str:
        if (text := self._encoded.get(glyphs)) is None:
            codes = [self._codes.setdefault(glyph, len(self._codes) + 1) for glyph in glyphs]
            text = self._encoded[glyphs] = "".join([f"{code:04x}" for code in codes])
        return text

    def embed(self, pdf: pydyf.PDF) -> bytes:
        """Add the font to the PDF, once all is drawn, and return its reference."""
        font = load_font(self.name)
        old_ids = [0, *(glyph.id for glyph in self._codes)]
        program, new_ids = _subset(font.face, old_ids)
        tag = "".join(chr(ord("A") + byte % 26) for byte in hashlib.sha256(program).digest()[:6])
        name = f"/{tag}+{font.face.get_name(hb.OTNameIdPredefined.POSTSCRIPT_NAME)}"
        inks = [font.get_glyph_extents(glyph) for glyph in old_ids]
        bounds = [
            min(ink.x_bearing for ink in inks),
            min(ink.y_bearing + ink.height for ink in inks),
            max(ink.x_bearing + ink.width for ink in inks),
            max(ink.y_bearing for ink in inks),
        ]
        italic = self.name == "italic"
        descriptor = _add_dictionary(
            pdf,
            Type="/FontDescriptor",
            FontName=name,
            Flags=_SYMBOLIC | _ITALIC if italic else _SYMBOLIC,
            FontBBox=pydyf.Array(bounds),
            ItalicAngle=-16 if italic else 0,
            Ascent=762,
            Descent=-238,
            CapHeight=657,
            StemV=80,
            FontFile2=_add_stream(pdf, program, Length1=len(program)),
        )
        widths = pydyf.Array([font.get_glyph_h_advance(glyph) for glyph in old_ids])
        system = {"Registry": pydyf.String("Adobe"), "Ordering": pydyf.String("Identity")}
        descendant = _add_dictionary(
            pdf,
            Type="/Font",
            Subtype="/CIDFontType2",
            BaseFont=name,
            CIDSystemInfo=pydyf.Dictionary({**system, "Supplement": 0}),
            FontDescriptor=descriptor,
            W=pydyf.Array([0, widths]),
            CIDToGIDMap=_add_stream(pdf, b"".join(glyph.to_bytes(2) for glyph in new_ids)),
        )
        return _add_dictionary(
            pdf,
            Type="/Font",
            Subtype="/Type0",
            BaseFont=name,
            Encoding="/Identity-H",
            DescendantFonts=pydyf.Array([descendant]),
            ToUnicode=_add_stream(pdf, self._text_map()),
        )

    def _text_map(self) -> bytes:
        entries = [
            f"<{code:04x}> <{glyph.text.encode('utf-16-be').hex()}>"
            for glyph, code in self._codes.items()
        ]
        lines = [
            "/CIDInit /ProcSet findresource begin",
            "12 dict begin",
            "begincmap",
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
            "/CMapName /Adobe-Identity-UCS def",
            "/CMapType 2 def",
            "1 begincodespacerange",
            "<0000> <ffff>",
            "endcodespacerange",
        ]
        for start in range(0, len(entries), _MOST_IN_BLOCK):
            block = entries[start : start + _MOST_IN_BLOCK]
            lines += [f"{len(block)} beginbfchar", *block, "endbfchar"]
        lines += ["endcmap", "CMapName currentdict /CMap defineresource pop", "end", "end"]
        return "\n".join(lines).encode("ascii")


def _subset(face: Any, glyphs: list[int]) -> tuple[bytes, list[int]]:
    """The font file cut down to these glyphs, and the number that each has in it."""
    request = hb.SubsetInput()
    request.glyph_set.update(glyphs)
    request.flags = hb.SubsetFlags.NO_HINTING | hb.SubsetFlags.NO_LAYOUT_CLOSURE
    request.drop_table_tag_set.update(
        [int.from_bytes(tag) for tag in (b"MATH", b"GSUB", b"GPOS", b"GDEF")]
    )
    plan = hb.SubsetPlan(face, request)
    renumbered = plan.old_to_new_glyph_mapping
    return bytes(plan.execute().blob.data), [renumbered[glyph] for glyph in glyphs]


def _add_dictionary(pdf: pydyf.PDF, **entries: object) -> bytes:
    dictionary = pydyf.Dictionary(entries)
    pdf.add_object(dictionary)
    return bytes(dictionary.reference)


def _add_stream(pdf: pydyf.PDF, data: bytes, **entries: object) -> bytes:
    stream = pydyf.Stream([data], entries, compress=True)
    pdf.add_object(stream)
    return bytes(stream.reference)


RESULT_TAG, TIE_TAG = "/CalcsheetResult", "/CalcsheetTie"


@frozen
class Placed:
    """A box on a page, counted from 0. Its place is in points from the lower left corner."""

    page: int
    x: float
    baseline: float
    box: Box
    is_turned: bool = False  # about that place, to read upwards


def draw_formulas(pdf: pydyf.PDF, placed: Iterable[Placed], *, named: bool = True) -> None:
    """Draw all the formulas of a document. Call it once, from WeasyPrint's `finisher`.

    If `named`, a result's digits carry its name unseen.
    """
    fonts: dict[FontName, EmbeddedFont] = {}
    drawings: dict[int, list[str]] = {}
    for item in placed:
        drawings.setdefault(item.page, []).append(_drawing(item, fonts, named))
    references = {_resource(name): font.embed(pdf) for name, font in fonts.items()}
    pages = pdf.page_references
    for number, drawing in drawings.items():
        page = _resolve(pdf, pages[number])
        resources = _resolve(pdf, page["Resources"])
        _resolve(pdf, resources.setdefault("Font", pydyf.Dictionary())).update(references)
        # WeasyPrint leaves the page flipped and scaled; q and Q bring back the initial state.
        content = _resolve(pdf, page["Contents"]).stream
        content.insert(0, b"q")
        content += [b"Q", "\n".join(["q 0 g", *drawing, "Q"]).encode("ascii")]


def _drawing(item: Placed, fonts: dict[FontName, EmbeddedFont], named: bool) -> str:
    text, rules = ["BT"], []
    selected = None
    for x, y, leaf in _parted(item):
        if isinstance(leaf, Rule):
            rules.append(f"{x:.3f} {y:.3f} {leaf.width:.3f} {leaf.thickness:.3f} re f")
            continue
        if leaf.font not in fonts:
            fonts[leaf.font] = EmbeddedFont(leaf.font)
        if selected != (leaf.font, leaf.size):
            selected = (leaf.font, leaf.size)
            text.append(f"/{_resource(leaf.font)} {leaf.size:.3f} Tf")
        shown = f"1 0 0 1 {x:.3f} {y:.3f} Tm <{fonts[leaf.font].encode(leaf.glyphs)}> Tj"
        text.append(f"{opening_of(leaf.states)} {shown} EMC" if named and leaf.states else shown)
    drawing = "\n".join([*text, "ET", *rules])
    x, y = item.x, item.baseline
    return f"q 0 1 -1 0 {x + y:.3f} {y - x:.3f} cm\n{drawing}\nQ" if item.is_turned else drawing


def opening_of(mark: Mark, number: str = "") -> str:
    """Begins marked content, as the archive format has it."""
    entries = f"/Name {_string(mark.name)} /Opens {str(mark.opens).lower()}"
    if mark.kind == "result":
        return f"{RESULT_TAG} <<{entries}>> BDC"
    detail = f" /Detail {_string(mark.detail)}" if mark.detail else ""
    detail += f" /Id {number}" if number else ""
    return f"{TIE_TAG} <</Kind /{mark.kind} {entries}{detail}>> BDC"


def _string(text: str) -> str:
    return "<feff" + text.encode("utf-16-be").hex() + ">"


def _parted(item: Placed) -> Iterator[tuple[float, float, Run | Rule]]:
    """The leaves, with an invisible blank wherever two numbers would be read back as one.

    Without it 10² would be found as 102, and a half as 12.
    """
    after_digit = None
    for index, (x, y, leaf) in enumerate(item.box.leaves(item.x, item.baseline)):
        if isinstance(leaf, Run):
            first = leaf.glyphs[0].text
            if after_digit:
                end, level, size = after_digit
                if first.isdigit() or (first in "−+" and y != level):
                    # Poppler drops a lone space and goes by the gap instead, but keeps a pair.
                    # It starts within the digit, for readers that sort characters by position.
                    yield end - 0.1 * size, level, _blank(size, "  ")
            elif index == 0 and first.isdigit():  # The formula before may have ended in a digit.
                yield x, y, _blank(leaf.size, " ")
            after_digit = (x + leaf.width, y, leaf.size) if leaf.glyphs[-1].text.isdigit() else None
        yield x, y, leaf


def _blank(size: float, text: str) -> Run:
    return Run("math", size, (Glyph(shape_of("\u200b").glyph.id, text),), 0.0)


def _resource(font: FontName) -> str:
    return f"Formula-{font}"


def _resolve(pdf: pydyf.PDF, value: Any) -> Any:
    """The object behind a reference such as `12 0 R`; a direct object is its own."""
    return pdf.objects[int(value.split()[0])] if isinstance(value, bytes) else value
