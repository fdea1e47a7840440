"""Every use of WeasyPrint's internals: the module to review when WeasyPrint is upgraded.

Importing it raises OSError if a library such as Pango is not installed.
"""

import copy
import ctypes.util
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import md5
from itertools import product
from pathlib import Path
from string import ascii_letters
from typing import Any

from tinyhtml5.inputstream import characters_until_regex

from calcsheet.errors import CalcsheetError
from calcsheet.fonts import library_path, math_font_path, text_font_path

# WeasyPrint tries Windows' library names first, and each miss runs ldconfig, gcc and ld. Its names
# for Linux need no search.
_find_library = ctypes.util.find_library
if sys.platform == "linux":
    ctypes.util.find_library = lambda name: None
try:
    from weasyprint import CSS as CSS
    from weasyprint import HTML as HTML
    from weasyprint.anchors import rectangle_aabb
    from weasyprint.images import RasterImage, SVGImage
    from weasyprint.matrix import Matrix as Matrix
    from weasyprint.pdf.stream import Stream
    from weasyprint.text.ffi import ffi, fontconfig, harfbuzz, pango, pangoft2
    from weasyprint.text.fonts import FontConfiguration
finally:
    ctypes.util.find_library = _find_library

# WeasyPrint's HTML parser caches this pattern under a wrong key, so makes it for each attribute.
characters_until_regex[frozenset(ascii_letters), True] = re.compile(f"[{ascii_letters}]+")

Painter = Callable[[Any, float], None]  # takes a pydyf stream and a scale, as `Page.paint` does

# There are no ligatures, so that a search finds "coefficient". The rules name a file without
# its folder: they are in UTF-8, and on Windows a path is not.
_FONT_RULES = """<?xml version="1.0"?><fontconfig>
<match target="scan">
  <test name="file" compare="contains"><string>{name}</string></test>
  <edit name="family" mode="prepend"><string>{family}</string></edit>
  <edit name="slant" mode="assign_replace"><const>{slant}</const></edit>
  <edit name="weight" mode="assign_replace"><const>{weight}</const></edit>
</match>
<match target="font">
  <test name="file" compare="contains"><string>{name}</string></test>
  <edit name="fontfeatures" mode="assign_replace">
    <string>liga 0</string><string>clig 0</string><string>calt 0</string>
  </edit>
</match>
</fontconfig>"""
_font_cache = threading.local()


def pango_version() -> str:
    number = pango.pango_version()
    return f"{number // 10000}.{number // 100 % 100}.{number % 100}"


def harfbuzz_version() -> str:
    """Major and minor. WeasyPrint can only ask whether HarfBuzz is at least some version."""
    major = max(major for major in range(99) if harfbuzz.hb_version_atleast(major, 0, 0))
    minor = max(minor for minor in range(99) if harfbuzz.hb_version_atleast(major, minor, 0))
    return f"{major}.{minor}"


@contextmanager
def text_fonts() -> Iterator[Any]:
    """WeasyPrint's font configuration for one document. Cached, since Pango leaks each one."""
    # Pango's fonts may not be shared between threads, nor with a forked process.
    by_process = vars(_font_cache).setdefault("fonts", {})
    fonts = by_process.pop(os.getpid(), None) or _shipped_fonts()
    try:
        yield fonts
    finally:
        if fonts._folder is None:
            by_process[os.getpid()] = fonts
        else:  # a custom template has added fonts, which the next document must not see
            fonts.__del__()  # removes their temporary folder


def _shipped_fonts() -> Any:
    fonts = FontConfiguration()
    for bold, italic in product((False, True), repeat=2):
        _add_font(fonts, text_font_path(bold, italic), "Calcsheet Text", bold, italic)
    _add_font(fonts, math_font_path(), "Calcsheet Symbols", bold=False, italic=False)
    pangoft2.pango_fc_font_map_config_changed(ffi.cast("PangoFcFontMap *", fonts.font_map))
    return fonts


def _add_font(fonts: Any, path: Path, family: str, bold: bool, italic: bool) -> None:
    """As @font-face would, but with no temporary copy that a killed process would leave."""
    rules = _FONT_RULES.format(
        name=path.name,
        family=family,
        slant="italic" if italic else "roman",
        weight="bold" if bold else "regular",
    )
    if not (
        fontconfig.FcConfigParseAndLoadFromMemory(fonts._config, rules.encode(), True)
        and fontconfig.FcConfigAppFontAddFile(fonts._config, library_path(path))
        and _last_added(fonts) == (path.name, family)
    ):
        raise CalcsheetError(f"{path}: this font cannot be loaded: install calcsheet again")


def _last_added(fonts: Any) -> tuple[str, ...]:
    """The file's name and the family. If ours is not there, Pango silently takes another font."""
    added = fontconfig.FcConfigGetFonts(fonts._config, fontconfig.FcSetApplication)
    found, text = [], ffi.new("FcChar8 **")
    for key in (b"file", b"family") if added and added.nfont else ():
        result = fontconfig.FcPatternGetString(added.fonts[added.nfont - 1], key, 0, text)
        if result == fontconfig.FcResultMatch:
            found.append(Path(ffi.string(text[0]).decode("latin-1")).name)
    return tuple(found)


class ReadyImage(RasterImage):  # type: ignore[misc]
    """For WeasyPrint's image cache: a picture whose PDF object is already made."""

    def __init__(self, url: str, ready: Any) -> None:
        self.id = md5(url.encode(), usedforsecurity=False).hexdigest()
        self.width, self.height = ready.extra["Width"], ready.extra["Height"]
        self.ratio, self._dpi, self._ready = self.width / self.height, None, ready

    def get_x_object(self, interpolate: bool, dpi_ratio: float) -> Any:
        fresh = copy.copy(self._ready)  # WeasyPrint numbers it, and replaces its mask
        fresh.extra = {key: copy.copy(value) for key, value in fresh.extra.items()}
        return fresh


def content_streams(pdf: Any) -> list[tuple[list[Any], Any]]:
    """The operations and the resources of each page, group and pattern that is painted."""
    return [(item.stream, item._resources) for item in pdf.objects if isinstance(item, Stream)]


class BuiltInHTML(HTML):  # type: ignore[misc]
    """A page of a built-in template, which has no CSS list markers, notes or footnotes.

    WeasyPrint's default rules for those apply to every element, and give each six more styles.
    Its rules for a page's margin boxes give each page 18, and it searches all the earlier ones.
    """

    def _ua_stylesheets(self, forms: bool = False) -> list[Any]:
        sheets = [copy.copy(sheet) for sheet in super()._ua_stylesheets(forms)]
        for sheet in sheets:
            sheet.page_rules = []
            matcher = sheet.matcher = copy.copy(sheet.matcher)
            matcher.other_selectors = [
                (test, specificity, order, pseudo_element, rule)
                for test, specificity, order, pseudo_element, rule in matcher.other_selectors
                if pseudo_element is None
            ]
        return sheets


def add_anchors(page: Any) -> None:
    """Makes each `data-anchor` on a page that is laid out an anchor, as an `id` would be."""
    pending = [(page._page_box, None)]
    while pending:
        box, matrix = pending.pop()
        if own := box.transformation_matrix:
            matrix = own @ matrix if matrix else own
        name = box.element is not None and box.element.get("data-anchor")
        if name and name not in page.anchors:
            page.anchors[name] = rectangle_aabb(matrix, *box.hit_area())
        pending += [(child, matrix) for child in box.all_children()][::-1]


def with_backgrounds(document: Any, backgrounds: Sequence[Painter], size: Sequence[float]) -> Any:
    """A copy with a background of this size, in points, under each page. Each is stored once."""
    stored: dict[Painter, str] = {}

    def underlaid(page: Any, background: Painter) -> Any:
        def paint(stream: Any, scale: float = 1) -> None:
            if background not in stored:
                group = stream.add_group(0, 0, *size)
                background(group, scale)
                stored[background] = group.id
            stream.draw_x_object(stored[background])
            page.paint(stream, scale)

        twin = copy.copy(page)
        twin.paint = paint
        return twin

    return document.copy(
        [underlaid(*pair) for pair in zip(document.pages, backgrounds, strict=True)]
    )


def with_text_wrapped(document: Any, opening: Callable[[Any, str], str]) -> Any:
    """A copy in which each line of text lies in the marked content that `opening` begins, if any.

    That is given the text's element, and the text.
    """

    def wrapped(page: Any) -> Any:
        def paint(stream: Any, scale: float = 1) -> None:
            @contextmanager
            def marked(box: Any, tag: str) -> Iterator[None]:
                is_text = tag == "Span" and box.element is not None and "::" not in box.element_tag
                begun = opening(box.element, getattr(box, "text", "")) if is_text else ""
                stream.stream += [begun.encode()] if begun else []
                yield
                stream.stream += [b"EMC"] if begun else []

            stream.marked = marked  # its own marks only a tagged PDF
            page.paint(stream, scale)

        twin = copy.copy(page)
        twin.paint = paint
        return twin

    return document.copy(list(map(wrapped, document.pages)))


def on_svg_failure(image: Any, report: Callable[[BaseException], None]) -> None:
    """WeasyPrint only logs a failure halfway through an SVG, even Ctrl-C, and prints the part."""
    if not isinstance(image, SVGImage):
        return
    draw = image._svg.draw

    def watched(*arguments: Any) -> None:
        try:
            draw(*arguments)
        except BaseException as error:
            report(error)
            raise

    image._svg.draw = watched


def missing_code_points(painted: Any) -> set[int]:
    """Those of a painted document for which no font had a glyph."""
    return {code for font in painted.fonts.values() for code in font.missing}
