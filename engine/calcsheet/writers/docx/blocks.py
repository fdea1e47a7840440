"""The blocks of a document as paragraphs and tables. Lengths are in points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from markupsafe import Markup

from calcsheet.document import model as doc
from calcsheet.document.notation.math import Atom, row
from calcsheet.frozen import frozen
from calcsheet.sheet.model import Rule, Verbatim, Words
from calcsheet.templating.filling import MM, text_length
from calcsheet.templating.template import Template
from calcsheet.writers.docx import wordml as w
from calcsheet.writers.docx.inlines import Text
from calcsheet.writers.docx.omml import SURE_SHARE, display_lines, displayed, math_width
from calcsheet.writers.docx.package import follows_gost
from calcsheet.writers.docx.pictures import inline_picture
from calcsheet.writers.docx.tables import cell, grid, grid_row, space, stacked, table, unspaced
from calcsheet.writers.step_tables import BESIDE_SHARE

_PARAGRAPH_STYLES = {"body": "BodyText", "lead": "BodyText", "note": "Note", "alert": "Alert"}
_SIDE_GAP = 4.6 * MM  # from the text to a side column
_TALLEST_FIGURE = 170.0  # mm
_SHORT_STEP = 40_000  # characters of markup: far less than a page


@frozen
class Area:
    """Where blocks are set: `left` is the indent, and `width` what remains beside it."""

    width: float
    left: float = 0
    is_flush: bool = False  # beside a description: nothing is centred or indented

    def indented(self, indent: float) -> Area:
        indent = min(indent, self.width / 4)  # lists within lists must leave room for the text
        return Area(self.width - indent, self.left + indent)


class Blocks:
    def __init__(self, document: doc.Document, template: Template, text: Text) -> None:
        self._template, self._layout = template, template.layout
        self._text, self._marks = text, text.marks
        self._gost = follows_gost(document)
        self._indent = self._layout.indent * MM
        self._opening = (*document.blocks, None)[0]
        contents = (block for block in document.blocks if isinstance(block, doc.Contents))
        self._listed = {entry.anchor for block in contents for entry in block.entries}
        self._step = ""  # the current step's anchor, for the bookmark of its number

    def flow(self, blocks: Sequence[doc.Block], area: Area) -> Markup:
        parts = []
        for block, after in zip(blocks, [*blocks[1:], None], strict=False):
            part = self._block(block, after, area)
            ends_page = isinstance(after, doc.Heading) and after.new_page
            parts.append(unspaced(part) if ends_page else part)
        return stacked(parts)

    def _block(self, block: doc.Block, after: doc.Block | None, area: Area) -> Markup:
        match block:
            case doc.Heading():
                return self._heading(block, area)
            case doc.Paragraph():
                return self._paragraph(block, area)
            case doc.Equation():
                is_alert = isinstance(after, doc.Paragraph) and after.role == "alert"
                return self._equation(block, area, is_alert or isinstance(after, doc.Legend))
            case doc.Legend():
                return self._legend(block, area)
            case doc.Step():
                return self._worked(block, area)
            case doc.Table():
                return self._table(block, area) + space(0.8 * self._layout.size)
            case doc.Figure():
                return self._figure(block, area)
            case doc.ItemList():
                return self._list([(*item, "") for item in block.items], area)
            case doc.Bibliography():
                entries = block.entries
                items = [(m, (doc.Paragraph((Words(text),)),), at) for m, text, at in entries]
                return self._list(items, area)
            case doc.Contents():
                return self._contents(block, area)
            case doc.Quote():
                return self.flow(block.blocks, area.indented(self._indent))
            case Verbatim():
                lines = w.LINE_BREAK.join(map(w.run, block.text.expandtabs(4).splitlines()))
                return w.paragraph(w.paragraph_format("Verbatim", left=area.left), lines)
            case Rule():
                return w.paragraph(w.paragraph_format("Rule", left=area.left))
            case _:
                assert_never(block)

    def _heading(self, block: doc.Heading, area: Area) -> Markup:
        size = self._layout.heading_sizes[block.level > 1]
        content = self._text.runs(block.content, size, area.width - self._indent)
        number = w.run(f"{block.number}\u2002") if block.number else w.NOTHING
        # The space keeps the lines apart when Word copies them into the contents.
        above = (w.run(f"{line} ") + w.LINE_BREAK for line in (block.label, block.status) if line)
        # What the contents leave out, Word must not add when it updates them.
        unlisted = block.level == 1 and self._listed and block.anchor not in self._listed
        centred = self._gost and block.role != "section"
        properties = w.paragraph_format(
            "TOCHeading" if unlisted else f"Heading{min(block.level, 6)}",
            new_page=block.new_page and block is not self._opening,
            first=0 if centred else None,
            align="center" if centred else "",
        )
        return w.paragraph(properties, self._marks.bookmark(block.anchor, *above, number, content))

    def _paragraph(
        self, block: doc.Paragraph, area: Area, marker: Markup = w.NOTHING, hang: float = 0
    ) -> Markup:
        size = self._layout.small_size if block.role == "note" else self._layout.size
        properties = w.paragraph_format(
            _PARAGRAPH_STYLES[block.role],
            keep=block.role == "lead",
            left=area.left or None,
            first=-hang if area.left or area.is_flush else None,
        )
        content = self._text.runs(block.content, size, area.width - self._indent)
        return w.paragraph(properties, marker, content)

    def _equation(self, block: doc.Equation, area: Area, keep: bool) -> Markup:
        """Word sets a formula at full size only if it is alone in its paragraph."""
        layout, size = self._layout, self._layout.size
        centred = layout.centred_formulas and not area.is_flush
        math = block.math
        if block.punctuation:
            math = row(math, Atom(block.punctuation, "upright"))
        beside = text_length(block.number, size) + size if block.number else 0
        start = 0 if centred or area.is_flush else self._indent
        room = (area.width - beside - start) * (SURE_SHARE if area.is_flush else 1)
        lines = display_lines(math, size, room - (0 if centred else size), layout.repeat_operator)
        found = []
        for index, line in enumerate(lines):
            last = index == len(lines) - 1
            left = start + (size if index and not centred else 0)
            if centred:
                left = max(0, min(beside, room - math_width(line, size)))
            in_cell = last and block.number
            properties = w.paragraph_format(
                "Formula",
                keep=keep if last else block.is_whole or index in (0, len(lines) - 2),
                left=left if in_cell else area.left + left,
                right=0 if in_cell else beside,
                align="center" if centred else "left",
            )
            found.append(w.paragraph(properties, displayed(line, centred)))
        if block.number:
            label = self._marks.counted(block.number, "Equation", self._step)
            number = w.paragraph(w.paragraph_format("Formula", keep=keep, align="right"), label)
            widths = (area.width - beside, beside)
            cells = cell(found[-1], widths[0], "center"), cell(number, widths[1], "center")
            found[-1] = grid([grid_row(cells)], widths, area.left)
        return w.joined(found)

    def _legend(self, block: doc.Legend, area: Area) -> Markup:
        size = self._layout.size
        hang = text_length(f"{block.opening} ", size) + 1
        area = area.indented(self._indent + hang)
        found = []
        for index, (symbol, meaning) in enumerate(block.entries):
            content = (doc.InlineMath(symbol), Words("\u00a0— "), *meaning)
            properties = w.paragraph_format("Legend", left=area.left, first=0 if index else -hang)
            opening = w.NOTHING if index else w.run(block.opening) + w.TAB
            found.append(
                w.paragraph(properties, opening, self._text.runs(content, size, area.width))
            )
        return w.joined(found)

    def _worked(self, step: doc.Step, area: Area) -> Markup:
        self._step = step.anchor
        in_columns = self._layout.result_width and (step.reference or step.result)
        content = (
            self._in_columns(step, area) if in_columns else self._described(step, step.blocks, area)
        )
        self._step = ""
        before, end, after = content.partition(Markup("</w:pPr>"))
        return before + end + self._marks.bookmark(step.anchor) + after

    def _described(self, step: doc.Step, blocks: Sequence[doc.Block], area: Area) -> Markup:
        """The blocks, with the description of a compact step to their left."""
        if not step.beside:
            return self.flow(blocks, area)
        size, aside = self._layout.size, BESIDE_SHARE * area.width
        look = w.paragraph_format("BodyText", first=0, right=size / 2, align="left")
        words = w.paragraph(look, self._text.runs(step.beside, size, aside))
        working = self.flow(blocks, Area(area.width - aside, is_flush=True))
        cells = cell(words, aside, "center"), cell(working, area.width - aside, "center")
        line = grid_row(cells, whole=len(working) < _SHORT_STEP)
        return grid([line], (aside, area.width - aside), area.left)

    def _in_columns(self, step: doc.Step, area: Area) -> Markup:
        """The reference stands beside the first line, and the result beside the last formula."""
        layout = self._layout
        reference_room, result_room = layout.reference_width * MM, layout.result_width * MM
        before = reference_room + _SIDE_GAP + area.left
        inner = Area(area.width)
        formulas = [i for i, part in enumerate(step.blocks) if isinstance(part, doc.Equation)]
        cut = formulas[-1] + 1 if formulas else len(step.blocks)
        working = self._described(step, step.blocks[:cut], inner)
        rest = self.flow(step.blocks[cut:], inner)
        reference = self._side_note(step.reference, reference_room, before - reference_room)
        result = self._side_note(step.result, result_room, 0, step.outcome)
        rows = [(reference, working, result), *([(w.NOTHING, rest, w.NOTHING)] if rest else [])]
        found = (
            grid_row(
                (
                    cell(left, before),
                    cell(middle, area.width),
                    cell(w.NOTHING, _SIDE_GAP),
                    cell(right, result_room, "bottom" if formulas else ""),
                ),
                whole=len(middle) < _SHORT_STEP,
            )
            for left, middle, right in rows
        )
        widths = (before, area.width, _SIDE_GAP, result_room)
        return grid(found, widths, area.left - before) + space(0.4 * layout.size)

    def _side_note(
        self, content: doc.Inlines, width: float, right: float, outcome: doc.Outcome | None = None
    ) -> Markup:
        runs = self._text.runs(content, self._layout.small_size, width)
        style = f"{outcome.title()}Result" if outcome in ("failed", "accepted") else "SideNote"
        return w.paragraph(w.paragraph_format(style, right=right), runs)

    def _caption(self, block: doc.Table | doc.Figure, area: Area) -> Markup:
        if not (block.label or block.caption):
            return w.NOTHING
        is_table = isinstance(block, doc.Table)
        label = self._marks.counted(block.label, "Table" if is_table else "Figure", block.anchor)
        dash = w.run(" — ") if block.label and block.caption else w.NOTHING
        words = self._text.runs(block.caption, self._layout.size, area.width)
        align = "" if is_table else "center"
        properties = w.paragraph_format("Caption", keep=is_table, left=area.left, align=align)
        return w.paragraph(properties, self._marks.bookmark(block.anchor, label, dash, words))

    def _table(self, block: doc.Table, area: Area) -> Markup:
        caption = self._caption(block, area)
        return caption + table(block, self._text, self._template, self._gost, area.left, area.width)

    def _figure(self, block: doc.Figure, area: Area) -> Markup:
        room = (area.width / MM, _TALLEST_FIGURE)
        shown = inline_picture(self._text.part, block, room, next(self._marks.ids))
        caption = self._caption(block, area)
        drawing = self._marks.bookmark(block.anchor, shown)
        return w.paragraph(w.paragraph_format("Figure", left=area.left), drawing) + caption

    def _list(self, items: Sequence[tuple[str, Sequence[doc.Block], str]], area: Area) -> Markup:
        """Each item is its marker, its blocks and its anchor."""
        size = self._layout.size
        hang = max((text_length(item[0], size) for item in items), default=0) + size / 2
        area = area.indented(self._indent + hang)
        found = []
        for marker, blocks, anchor in items:
            first, rest = doc.Paragraph(()), blocks
            if blocks and isinstance(blocks[0], doc.Paragraph):
                first, rest = blocks[0], blocks[1:]
            mark = self._marks.bookmark(anchor, w.run(marker)) + w.TAB
            found += [self._paragraph(first, area, mark, hang), self.flow(rest, area)]
        return w.joined(found)

    def _contents(self, block: doc.Contents, area: Area) -> Markup:
        """The entries are written out, and the word processor fills in their pages."""
        depth = max((entry.level for entry in block.entries), default=1)
        found = []
        for index, entry in enumerate(block.entries):
            title = w.run(f"{entry.number}\u2002") if entry.number else w.NOTHING
            title += self._text.runs(entry.content, self._layout.size, 0.8 * area.width)
            page = w.field(f"PAGEREF {self._marks.name(entry.anchor)} \\h", "–")
            found.append(
                w.paragraph(
                    w.paragraph_format(f"TOC{min(entry.level, 6)}"),
                    w.NOTHING if index else w.field_start(f'TOC \\o "1-{depth}" \\h \\z'),
                    self._marks.link(entry.anchor, title + w.TAB + page),
                    w.field_mark("end") if index == len(block.entries) - 1 else w.NOTHING,
                )
            )
        return w.joined(found)
