"""Sections: the paper, its margins, and the headers and footers that carry the form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from calcsheet.document.model import Document, Figure
from calcsheet.frozen import frozen
from calcsheet.templating import filling
from calcsheet.templating.forms import Face, Form, Rectangle
from calcsheet.templating.template import Template
from calcsheet.writers.docx import wordml as w
from calcsheet.writers.docx.inlines import Bookmarks
from calcsheet.writers.docx.package import WordFile, exact_spacing
from calcsheet.writers.docx.pictures import picture

# The form as shapes for a page header, behind the text. Lengths are in mm.

# The form is filled with these counts, for their width; fields then take their places.
SHEET, SHEETS = 888, 999
_FIELDS = {str(SHEET): "PAGE", str(SHEETS): "NUMPAGES"}
_SHAPE = "http://schemas.microsoft.com/office/word/2010/wordprocessingShape"
_INSET = 0.5
_FROM_PAGE = "mso-position-horizontal-relative:page;mso-position-vertical-relative:page"
_DOWNWARDS = "layout-flow:vertical"
_UPWARDS = f"{_DOWNWARDS};mso-layout-flow-alt:bottom-to-top"
_NO_FILL = w.tag("a:noFill")
_NO_LINE = w.tag("a:ln", _NO_FILL)
_BOX = w.tag("a:prstGeom", prst="rect")


@frozen
class Frame:
    form: Form
    labels: Mapping[str, str]
    values: Mapping[str, str]
    ids: Iterator[int]
    is_landscape: bool = False  # the form is turned clockwise, which puts its binding at the top

    def on_paper(self, box: Rectangle) -> Rectangle:
        """A box of the form, measured from the paper's top left corner."""
        x, y, width, height = box
        if self.is_landscape:
            return y, x, height, width
        return x, self.form.page[1] - y - height, width, height

    def shapes(self, face: Face) -> Markup:
        tint = _colour(self.form.tint)
        weights = sorted({line.weight for line in face.lines})
        texts = filling.fill(face.cells, self.labels, self.values, self.form.italic)
        return w.joined(
            (
                *(self._shape(self.on_paper(box), _BOX + tint + _NO_LINE) for box in face.tinted),
                *(self._lines(face, weight) for weight in weights),
                *map(self._words, texts),
            )
        )

    def anchored(self, box: Rectangle, graphic: Markup) -> Markup:
        """A drawing in a box on the paper."""
        x, y, width, height = box
        number = next(self.ids)
        offsets = {"H": x, "V": y}
        anchor = w.tag(
            "wp:anchor",
            w.tag("wp:simplePos", x=0, y=0),
            *(
                w.tag(
                    f"wp:position{axis}",
                    w.tag("wp:posOffset", str(w.emus(at))),
                    relativeFrom="page",
                )
                for axis, at in offsets.items()
            ),
            w.tag("wp:extent", cx=w.emus(width), cy=w.emus(height)),
            w.tag("wp:wrapNone"),
            w.tag("wp:docPr", id=number, name=f"Form {number}"),
            graphic,
            simplePos=0,
            relativeHeight=number,
            behindDoc=1,
            locked=0,
            layoutInCell=0,
            allowOverlap=1,
        )
        return w.tag("w:drawing", anchor)

    def _shape(self, box: Rectangle, looks: Markup) -> Markup:
        place = w.tag(
            "a:xfrm", w.tag("a:off", x=0, y=0), w.tag("a:ext", cx=w.emus(box[2]), cy=w.emus(box[3]))
        )
        shape = w.tag(
            "wps:wsp", w.tag("wps:cNvSpPr"), w.tag("wps:spPr", place, looks), w.tag("wps:bodyPr")
        )
        drawing = self.anchored(box, w.tag("a:graphic", w.tag("a:graphicData", shape, uri=_SHAPE)))
        # Shapes are Word 2010's addition to the standard; a reader without them skips this.
        choice = w.tag("mc:Choice", drawing, Requires="wps")
        return w.tag("w:r", w.tag("mc:AlternateContent", choice))

    def _lines(self, face: Face, weight: float) -> Markup:
        """All the lines of one weight are one shape, as large as the page."""
        _, _, width, height = self.on_paper((0, 0, *self.form.page))
        moves = (
            w.tag(move, w.tag("a:pt", x=w.emus(x), y=w.emus(y)))
            for line in face.lines
            if line.weight == weight
            for move, point in (("a:moveTo", line.start), ("a:lnTo", line.end))
            for x, y, _, _ in [self.on_paper((*point, 0, 0))]
        )
        path = w.tag("a:path", *moves, w=w.emus(width), h=w.emus(height), fill="none")
        pen = w.tag("a:ln", _colour(self.form.ink), w=w.emus(weight), cap="sq")
        outline = w.tag("a:custGeom", w.tag("a:pathLst", path))
        return self._shape((0, 0, width, height), outline + _NO_FILL + pen)

    def _words(self, text: filling.CellText) -> Markup:
        """In VML: LibreOffice 7.4 misplaces the newer kind of text box on the first page."""
        cell = text.cell
        face = w.type_face(bold=cell.bold, italic=self.form.italic, size=text.size)
        properties = w.paragraph_format(
            spacing=exact_spacing(text.line_height * filling.MM), align=cell.align
        )
        written = _with_counts if cell.field in filling.COUNT_FIELDS else w.run
        lines = (w.paragraph(properties, written(line, face)) for line in text.lines)
        # The box starts where the lines do: LibreOffice does not centre them across it.
        x, y, width, height = cell.box
        depth = len(text.lines) * text.line_height
        if cell.turned:
            x, width = x + (width - depth) / 2, (width + depth) / 2
        else:
            height = (height + depth) / 2
            if cell.align == "left":
                x, width = x + _INSET, width - _INSET
        x, top, width, height = self.on_paper((x, y, width, height))
        lengths = {"margin-left": x, "margin-top": top, "width": width, "height": height}
        place = "".join(f"{name}:{length * filling.MM:.2f}pt;" for name, length in lengths.items())
        flow = None if cell.turned == self.is_landscape else _UPWARDS if cell.turned else _DOWNWARDS
        box = w.tag(
            "v:rect",
            w.tag("v:textbox", w.tag("w:txbxContent", *lines), style=flow, inset="0,0,0,0"),
            id=f"Cell{next(self.ids)}",
            style=f"position:absolute;{place}z-index:-1;{_FROM_PAGE}",
            filled="f",
            stroked="f",
        )
        return w.tag("w:r", w.tag("w:pict", box))


def _with_counts(line: str, face: Markup) -> Markup:
    parts = re.split(f"({SHEET}|{SHEETS})", line)
    return w.joined(
        w.field(_FIELDS[p], "–", face) if p in _FIELDS else w.run(p, face) for p in parts
    )


def _colour(colour: str) -> Markup:
    return w.tag("a:solidFill", w.tag("a:srgbClr", val=colour.removeprefix("#").upper()))


def watermark(text: str, number: int) -> Markup:
    """WordArt, which is what Word and LibreOffice make their own watermarks of."""
    width = 170 * filling.MM
    height = min(0.8 * width / filling.text_length(text, 1), width / 3)
    style = (
        f"position:absolute;margin-left:0;margin-top:0;width:{width:.0f}pt;height:{height:.0f}pt;"
        "rotation:315;z-index:-1;"
        f"mso-position-horizontal:center;mso-position-vertical:center;{_FROM_PAGE}"
    )
    kind = w.tag(
        "v:shapetype",
        w.tag("v:path", textpathok="t"),
        w.tag("v:textpath", on="t", fitshape="t"),
        id="_x0000_t136",
        coordsize="21600,21600",
        o_spt=136,
        adj=10800,
        path="m0,0l21600,0m0,21600l21600,21600e",
    )
    shape = w.tag(
        "v:shape",
        w.tag("v:fill", opacity=".5"),
        w.tag("v:textpath", style='font-family:"Times New Roman";font-size:1pt', string=text),
        id=f"PowerPlusWaterMarkObject{number}",
        type="#_x0000_t136",
        style=style,
        fillcolor="silver",
        stroked="f",
    )
    return w.tag("w:r", w.tag("w:pict", kind, shape))


_FOOTER = 10.0  # mm from the paper's edge


def logo_of(document: Document) -> Figure | None:
    logo = document.front.logo
    return Figure("The logo", (), logo.content, logo.media_type, "") if logo else None


class Pages:
    """Margins are top, right, bottom and left, in mm."""

    def __init__(
        self, file: WordFile, document: Document, template: Template, marks: Bookmarks
    ) -> None:
        self._file, self._document, self._ids = file, document, marks.ids
        self._form, self._layout = template.form, template.layout
        values = filling.field_values(document, SHEET, SHEETS)
        self._frame = Frame(template.form, document.labels, values, marks.ids)
        # Word makes its own pages, and the following ones share a header: only the first is marked.
        changes = filling.changes_on(document, 2 if document.title_page else 1, is_first=True)
        values = filling.field_values(document, SHEET, SHEETS, changes)
        self._first_frame = replace(self._frame, values=values)
        layout = template.layout
        self.text_margins = (layout.top, layout.right, layout.bottom, layout.left)

    def room(self, margins: Sequence[float]) -> tuple[float, float]:
        """The text area, in points."""
        (width, height), (top, right, bottom, left) = self._form.page, margins
        return (width - left - right) * filling.MM, (height - top - bottom) * filling.MM

    def cover(self, imprint: str) -> Markup:
        margins = self._layout.cover_margins
        footer = w.paragraph(w.paragraph_format("Footer" if imprint else "Gap"), w.run(imprint))
        parts = self._parts("default", self._form.cover, footer)
        return self._section(parts, margins, margins[2] if imprint else _FOOTER)

    def text(self) -> Markup:
        """A section has one bottom margin, so a tall footer clears the first title block."""
        layout, first = self._layout, self._footer(self._form.first)
        if layout.first_bottom > layout.bottom:
            clearance = exact_spacing(1, before=(layout.first_bottom - _FOOTER) * filling.MM)
            first = w.paragraph(w.paragraph_format("Gap", spacing=clearance))
        parts = self._following() + self._parts("first", self._form.first, first)
        return self._section(parts, self.text_margins, first_differs=True)

    def last(self, margins: Sequence[float]) -> Markup:
        return self._section(self._following(), margins)

    @property
    def landscape_width(self) -> float:
        return self.room(self.text_margins)[1]

    def landscape(self) -> Markup:
        """Word cannot turn a table within the form, so the paper and its form are turned."""
        face, (top, right, bottom, left) = self._form.following, self.text_margins
        parts = self._parts("default", face, self._footer(face), is_landscape=True)
        return self._section(parts, (left, top, right, bottom), is_landscape=True)

    def _following(self) -> Markup:
        return self._parts("default", self._form.following, self._footer(self._form.following))

    def _footer(self, face: Face) -> Markup:
        if any(cell.field in filling.COUNT_FIELDS for cell in face.cells):
            return w.paragraph(w.paragraph_format("Gap"))
        return w.paragraph(w.paragraph_format("Footer"), w.field("PAGE", "–"))

    def _parts(self, pages: str, face: Face, foot: Markup, is_landscape: bool = False) -> Markup:
        header, header_id = self._file.add("header")
        footer, footer_id = self._file.add("footer")
        draft = self._document.watermark
        frame = self._first_frame if pages == "first" else self._frame
        frame = replace(frame, is_landscape=is_landscape)
        shapes = frame.shapes(face) + self._logos(header, face, frame)
        shapes += watermark(draft, next(self._ids)) if draft.strip() else w.NOTHING
        header.markup = w.root("w:hdr", w.paragraph(w.paragraph_format("Gap"), shapes))
        footer.markup = w.root("w:ftr", foot)
        ids = {"w:headerReference": header_id, "w:footerReference": footer_id}
        return w.joined(w.tag(name, type=pages, r_id=own) for name, own in ids.items())

    def _logos(self, header: Any, face: Face, frame: Frame) -> Markup:
        logo, found = logo_of(self._document), []
        for cell in face.cells:
            if logo and cell.field == filling.LOGO_FIELD:
                x, y, across, down = frame.on_paper(cell.box)
                graphic, (width, height) = picture(header, logo, (across, down))
                box = (x + (across - width) / 2, y + (down - height) / 2, width, height)
                found.append(w.tag("w:r", frame.anchored(box, graphic)))
        return w.joined(found)

    def _section(
        self,
        parts: Markup,
        margins: Sequence[float],
        footer: float = _FOOTER,
        first_differs: bool = False,
        is_landscape: bool = False,
    ) -> Markup:
        width, height = map(w.mm_twips, self._form.page[:: -1 if is_landscape else 1])
        sides = dict(zip(("top", "right", "bottom", "left"), map(w.mm_twips, margins), strict=True))
        return w.tag(
            "w:sectPr",
            parts,
            w.tag("w:pgSz", w=width, h=height, orient="landscape" if is_landscape else None),
            w.tag("w:pgMar", **sides, header=w.mm_twips(3), footer=w.mm_twips(footer), gutter=0),
            w.flag("w:titlePg", first_differs),
        )
