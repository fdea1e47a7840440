"""Renders the templates to the HTML that WeasyPrint lays out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import assert_never

from markupsafe import Markup

from calcsheet.document import model as doc
from calcsheet.document.model import ResultWords
from calcsheet.frozen import frozen
from calcsheet.sheet.model import LineBreak, Words
from calcsheet.templating.filling import LOGO_FIELD, MM, CellText, fit_text, text_length
from calcsheet.templating.forms import Cell, Face, MisfitError
from calcsheet.templating.settings import Layout
from calcsheet.templating.template import Template
from calcsheet.typeset.boxes import Run
from calcsheet.typeset.lines import set_inline
from calcsheet.writers.hypertext import id_attribute, place_name, reference_html, words_html
from calcsheet.writers.pdf.overlays import TURNED_ID, Formulas
from calcsheet.writers.pdf.resources import Resources
from calcsheet.writers.step_tables import BESIDE_SHARE, fit_steps

CELL_PADDING = 4.0
_MARGINS = 2 * CELL_PADDING + 2  # with the rules
_STEP_MARGINS = 6.0  # a table of steps has less room to spare
_SMALLEST = 7.0
_LONGEST_WORD = 12  # ems; a longer one, such as an address, may be cut
# Of the change sheet:
_HEAD_HEIGHTS = (10, 7, 18)  # mm: the title, the spanning head, the heads under it
_ROW = 8  # mm, the least that ГОСТ Р 2.105-2019, 6.8 allows
_TALLEST_ROW = 60
_SIZE = 10
_SPARE = 0.05  # mm; with none, rounding would send the last row to a page of its own


@frozen
class TableFit:
    size: float
    widths: tuple[float, ...]  # in points

    @property
    def rooms(self) -> tuple[float, ...]:
        return tuple(width - _MARGINS for width in self.widths)


def fit_table(table: doc.Table, size: float, width: float) -> TableFit:
    """The type is made smaller only when the columns cannot otherwise hold their words whole."""
    count = len(table.alignments)
    rows = (table.head, *(row.cells for row in table.rows))
    columns = [
        [extent(cells[index], size, width / min(count, 3)) for cells in rows if cells]
        for index in range(count)
    ]
    least = [max(1.0, *(narrow for narrow, _ in column)) for column in columns]
    most = [max(1.0, *(wide for _, wide in column)) for column in columns]

    room = width - count * _MARGINS
    if sum(most) <= room:
        rooms = [wide + (room - sum(most)) / count for wide in most]
    elif sum(least) <= room:
        overhangs = [
            1 + sum(max(0, wide - narrow) for _, wide in column)
            for narrow, column in zip(least, columns, strict=True)
        ]
        rooms = _share(least, most, overhangs, room)
    else:
        size *= room / sum(least)
        rooms = [narrow * room / sum(least) for narrow in least]
        if size < _SMALLEST:
            raise MisfitError(
                f"{table.label or 'A table'}: its {count} columns are too wide for the page, "
                "even in the smallest type. Split the table."
            )
    return TableFit(size, tuple(part + _MARGINS for part in rooms))


def turned_pages(table: doc.Table, width: float, height: float, layout: Layout) -> list[doc.Table]:
    """A landscape table, a part for each page: WeasyPrint cannot break a box that is turned."""
    fit = fit_table(table, layout.small_size, width)

    def tall(cells: Sequence[doc.Inlines]) -> float:
        counts = [
            least_lines(c, fit.size, room + 1) for c, room in zip(cells, fit.rooms, strict=True)
        ]
        lines = max(count + (count > 1) for count in counts)  # words seldom fill their lines
        return max(lines * 1.3 * fit.size, 5 * MM) + 3.3 * MM

    title = (Words(f"{table.label} — "), *table.caption)
    room = (
        height - tall(table.head) - (least_lines(title, layout.size, width) + 2) * 1.3 * layout.size
    )
    parts: list[list[doc.TableRow]] = [[]]
    left = room
    for row in table.rows:
        if (needed := tall(row.cells)) > left and parts[-1]:
            parts.append([])
            left = room
        parts[-1].append(row)
        left -= needed
    first = replace(table, continued="")
    later = replace(first, label=table.continued, caption=(), anchor="")
    return [replace(later if n else first, rows=tuple(rows)) for n, rows in enumerate(parts)]


def _share(least: list[float], most: list[float], weights: list[float], room: float) -> list[float]:
    """The spare room goes where most text would wrap, but to no column beyond its need."""
    rooms, spare, weight = list(least), room - sum(least), sum(weights)
    for index in sorted(range(len(least)), key=lambda i: (most[i] - least[i]) / weights[i]):
        extra = min(most[index] - least[index], spare * weights[index] / weight)
        rooms[index] += extra
        spare -= extra
        weight -= weights[index]
    return rooms


def least_lines(content: doc.Inlines, size: float, width: float) -> int:
    breaks = sum(isinstance(item, LineBreak) for item in content)
    return breaks + ceil(extent(content, size, width)[1] / width)


def extent(content: doc.Inlines, size: float, math_width: float) -> tuple[float, float]:
    """The widest piece that cannot be broken, and the longest line if nothing is."""
    pieces, lines = [0.0], [0.0]
    for item in content:
        match item:
            case LineBreak():
                widths = [0.0, 0.0]
                lines.append(0)
            case doc.InlineMath():
                widths = [box.width for box in set_inline(item.math, size, math_width)]
                lines[-1] += sum(widths) + (len(widths) - 1) * size
            case Words() | doc.Reference():
                style = (item.bold, item.italic) if isinstance(item, Words) else (False, False)
                words = (text_length(word, size, *style) for word in item.text.split(" "))
                widths = [min(word, _LONGEST_WORD * size) for word in words]
                lines[-1] += text_length(item.text, size, *style)
            case _:
                assert_never(item)
        pieces[-1] += widths[0]
        pieces += widths[1:]
    return max(pieces), max(*lines, *pieces)


@frozen
class ChangesFit:
    widths: tuple[float, ...]  # in points
    head_heights: tuple[float, ...]  # in mm, as are those of the rows
    head: tuple[CellText, ...]
    rows: tuple[tuple[float, tuple[CellText, ...]], ...]


def fit_changes(sheet: doc.ChangeSheet, width: float, height: float) -> ChangesFit:
    """The entries, then blank rows to the foot of a text area of this size, in mm."""
    widths = [part * width / sum(sheet.widths) for part in sheet.widths]

    def fitted(texts: Sequence[str], tallest: float) -> tuple[CellText, ...]:
        cells = (Cell((0, 0, part, tallest), field="revisions", size=_SIZE) for part in widths)
        return tuple(fit_text(cell, text, False) for cell, text in zip(cells, texts, strict=True))

    room = left = height - sum(_HEAD_HEIGHTS) - _SPARE
    rows: list[tuple[float, tuple[CellText, ...]]] = []
    for texts in sheet.rows:
        cells = fitted(texts, _TALLEST_ROW)
        needed = max(_ROW, *(len(cell.lines) * cell.line_height + 2 for cell in cells))
        left = (left if needed <= left else room) - needed
        rows.append((needed, cells))
    if count := int(left // _ROW):
        rows += [(left / count, fitted([""] * len(widths), _ROW))] * count
    head = fitted(sheet.head, _HEAD_HEIGHTS[-1])
    return ChangesFit(tuple(part * MM for part in widths), _HEAD_HEIGHTS, head, tuple(rows))


COVER_ID = "cover"  # an anchor on each page of the cover

_CONTINUED_HEIGHT = 1.5  # ems
_WATERMARK_SPAN = 0.95  # of the page's width
# A short reference, kept on one line with the word before it and its punctuation. Without
# the span, WeasyPrint backtracks too far and leaves a line half empty.
_WORD = r'(?:<span data-tie="\d+">[\w.»”]{1,24}</span>|(?<![^ >])[\w.»”]{1,24})'
_TIED = re.compile(f"({_WORD}\u00a0)?" + r'<a href="#[^"]*">[^<]{1,12}</a>([.,;:)]*)')
# Words that end in a space before a tag. If they fit the line but their last space does not,
# WeasyPrint breaks after the first of them.
_SPACED = re.compile(r"(?<![^>])([^<>]*[^<> ] [^<> ]+) (?=<)(</\w+>)?")
_OPENING = re.compile(r'(?:<[bi]>|<span data-tie="\d+">)*')


def document_html(
    document: doc.Document,
    template: Template,
    formulas: Formulas,
    resources: Resources,
    cover_pages: int,
) -> str:
    form, layout = template.form, template.layout
    width, height = form.page
    margins = (layout.top, layout.right, layout.bottom, layout.left)
    top, right, bottom, left = layout.change_sheet_margins or margins
    template.environment.filters.update(
        id=id_attribute,
        anchor=lambda anchor: Markup(f' data-anchor="{place_name(anchor)}"' if anchor else ""),
        href=lambda anchor: f"#{place_name(anchor)}",
    )
    return template.render(
        template.page,
        document=document,
        form=form,
        layout=layout,
        runs=_runs(document.blocks, layout),
        mm=MM,
        indent=layout.indent * MM,
        text_width=(width - layout.left - layout.right) * MM,
        cover_width=(width - layout.cover_margins[1] - layout.cover_margins[3]) * MM,
        cover_id=COVER_ID,
        cover_pages=cover_pages,
        cell_padding=CELL_PADDING,
        continued_height=_CONTINUED_HEIGHT * layout.size,
        text=partial(_text, formulas),
        math=formulas.inline,
        size_class=formulas.size_class,
        formula_lines=formulas.display,
        continuation=formulas.continuation,
        bookmark=_bookmark,
        image_url=resources.image_url,
        fit_table=fit_table,
        fit_steps=partial(fit_steps, margins=_STEP_MARGINS),
        step_margins=_STEP_MARGINS,
        beside_share=BESIDE_SHARE,
        turned_id=TURNED_ID,
        turned_width=(height - layout.top - max(layout.bottom, layout.first_bottom)) * MM - 1,
        turned_pages=partial(turned_pages, layout=layout),
        fit_changes=partial(fit_changes, width=width - left - right, height=height - top - bottom),
        least_lines=least_lines,
        text_length=text_length,
        marker_width=partial(_marker_width, layout.size),
    )


def form_html(
    document: doc.Document,
    template: Template,
    texts: Sequence[tuple[Face, list[CellText]]],
    resources: Resources,
    fingerprint: str,
) -> str:
    logo = document.front.logo
    logos = [[c.box for c in face.cells if logo and c.field == LOGO_FIELD] for face, _ in texts]
    across = _WATERMARK_SPAN * template.form.page[0] * MM
    return template.render(
        "base/form.html",
        language=document.language,
        form=template.form,
        pages=[(cells, boxes) for (_, cells), boxes in zip(texts, logos, strict=True)],
        logo_url=resources.image_url(logo) if logo and any(logos) else "",
        fingerprint=fingerprint,
        watermark=document.watermark,
        watermark_size=round(across / max(5, text_length(document.watermark, 1, bold=True))),
    )


def _runs(blocks: Iterable[doc.Block], layout: Layout) -> list[tuple[Layout, list[doc.Block]]]:
    """The blocks in runs of one type size."""
    small = replace(layout, size=layout.small_size) if layout.small_appendices else layout
    runs: list[tuple[Layout, list[doc.Block]]] = [(layout, [])]
    for block in blocks:
        if isinstance(block, doc.Heading) and block.level == 1:
            wanted = small if block.role == "appendix" else layout
            if wanted is not runs[-1][0]:
                runs.append((wanted, []))
        runs[-1][1].append(block)
    return runs


def _bookmark(heading: doc.Heading) -> str:
    title = "".join(map(_characters, heading.content))
    return " ".join(f"{heading.label} {heading.number} {title}".split())


def _characters(item: doc.Inline) -> str:
    match item:
        case Words() | doc.Reference():
            return item.text
        case doc.InlineMath():
            parts = (part for box in set_inline(item.math, 1, inf) for *_, part in box.leaves())
            return "".join(part.text for part in parts if isinstance(part, Run))
        case LineBreak():
            return " "
    assert_never(item)


def _marker_width(size: float, markers: Iterable[str]) -> float:
    return round(max((text_length(marker, size) for marker in markers), default=0) + size / 2, 2)


def _text(formulas: Formulas, content: doc.Inlines, size: float, width: float) -> Markup:
    html = "".join(_inline(formulas, item, size, width) for item in content)
    return Markup(_SPACED.sub(partial(_space_apart, size, width), _TIED.sub(_tied, html)))


def _space_apart(size: float, width: float, found: re.Match[str]) -> str:
    """Puts the last space in a box of its own, unless the words cannot reach the line's end."""
    words, closing = found.groups()
    is_first = _OPENING.fullmatch(found.string, 0, found.start())
    if is_first and text_length(words, size, bold=True) < width - 2 * size:
        return found[0]
    return f"{words}{closing} " if closing else f"{words}<span> </span>"


def _inline(formulas: Formulas, item: doc.Inline, size: float, width: float) -> str:
    match item:
        case ResultWords():
            return formulas.inline(item.math, size, inf)
        case Words():  # a dash never starts a line
            words = replace(item, text=item.text.replace(" —", "\u00a0—"))
            return words_html(words, inner=formulas.ties.html(words))
        case doc.InlineMath(is_displayed=True):
            return formulas.in_cell(item.math, size, width)
        case doc.InlineMath():
            return formulas.inline(item.math, size, width)
        case doc.Reference():
            return reference_html(item)
        case LineBreak():
            return "<br>"
    assert_never(item)


def _tied(found: re.Match[str]) -> str:
    return f'<span class="tied">{found[0]}</span>' if any(found.groups()) else found[0]
