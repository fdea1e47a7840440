"""A template's settings: its text area and type, and what a custom template.toml overrides."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, cast, get_args

from calcsheet.document.labels import labels_of, released_fields
from calcsheet.document.model import Style
from calcsheet.errors import Place, SheetError, error_at
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.findings import choice_hint
from calcsheet.sheet.model import FrontMatter
from calcsheet.templating.forms import Form


@frozen
class Layout:
    """The text area and type. Lengths are in mm, type sizes in points."""

    left: float
    right: float
    top: float
    bottom: float
    first_bottom: float
    indent: float
    size: float
    small_size: float  # tables, notes and side columns
    heading_sizes: tuple[float, float]  # sections, then all below them
    centred_formulas: bool
    repeat_operator: bool
    reference_width: float = 0  # 0 where the form has no such column
    result_width: float = 0
    heading_gap: float = 1  # from a heading to the text, in font heights
    continued_tables: bool = False  # later parts of a table stand under «Продолжение таблицы 1»
    small_appendices: bool = False  # set in `small_size`
    cover_margins: tuple[float, float, float, float] = (20, 15, 20, 25)  # top, right, bottom, left
    change_sheet_margins: tuple[float, ...] = ()  # likewise; by default those of the text


def read_layout(path: Path, front: FrontMatter) -> Layout:
    """The layout with the type size and heading gap that the front matter asks for."""
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    values: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in data.items()}
    layout = Layout(**values)
    if front.heading_gap is not None:
        layout = replace(layout, heading_gap=front.heading_gap)
    if front.font_size is None:
        return layout
    size, (section, lower) = front.font_size, layout.heading_sizes
    return replace(
        layout,
        size=size,
        # In gost this gives the pairs of ГОСТ Р 2.105-2019, 5.1.1: 14 and 12, 13 and 12, 11 and 10.
        small_size=min(layout.small_size, size - 1),
        heading_sizes=(section + size - layout.size, lower + size - layout.size),
    )


_LOGO = re.compile(r"\w[\w .-]*\.(svg|png|jpe?g)", re.IGNORECASE)
_FIELD = re.compile(r"\{[^{}]*\}|[{}]")
# These are notation, not words: others would change what a number says.
_NOTATION = ("decimal_mark", "argument_separator")
# The words for one outcome, which must not pass for those of another.
_OUTCOMES = (
    ("verdict_met", "verdict_failed"),
    ("check_met", "check_failed"),
    ("outcome_met", "outcome_failed", "outcome_accepted"),
    ("branch_holds", "branch_fails"),
    ("candidate_passes", "candidate_fails", "candidate_chosen", "candidate_nearest"),
    ("summary_all_met", "alert_opening"),
    ("word_and", "word_or"),
)
_TYPE_SIZES = (6, 24)  # points
_GAPS = (0, 10)  # font heights
_LENGTHS = (0, 80)  # mm
_NARROWEST_TEXT = 80  # mm
_LONGEST_LABEL = 600
_MOST_CHOICES = 8


def _label_fault(key: str, given: Mapping[str, object], usual: Mapping[str, str]) -> str:
    """What is wrong with a template's own words for a label, if anything."""
    words = given[key]
    if key in _NOTATION:
        return "is part of the numbers and cannot be changed"
    if not isinstance(words, str) or len(words) > _LONGEST_LABEL:
        return f"must be text of up to {_LONGEST_LABEL} letters"
    # A label may carry a number or a verdict, and must not lose it.
    if _fields(words) != _fields(usual[key]):
        return f'must have the same {{fields}} as "{usual[key]}"'
    if key == "summary_all_met":  # release 1 let a template blank it
        return ""
    for other in (o for group in _OUTCOMES if key in group for o in group if o != key):
        if _letters(words) in ("", _letters(usual[other]), _letters(given.get(other, ""))):
            return f"must have words of its own, which differ from those of {other}"
    return ""


def _is_outdated(key: str, words: object, usual: Mapping[str, str]) -> bool:
    """Right for release 1 and not for today. Such a template must load: PDFs have archived it."""
    was = released_fields().get(key)
    return _fields(words) == was and (key not in usual or _fields(usual[key]) != was)


def _fields(words: object) -> str:
    return "".join(sorted(_FIELD.findall(str(words))))


def _letters(words: object) -> str:
    return re.sub(r"[\s.,:;!]", "", _FIELD.sub("", str(words))).casefold()


class Settings:
    def __init__(self, text: str, file: str) -> None:
        self._lines, self._file = text.splitlines(), file
        try:
            self._data = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            why, _, where = str(error).partition(" (at ")
            line = re.match(r"line (\d+)", where)
            place = self._place(int(line[1]) if line else len(self._lines))
            raise error_at(place, f"this cannot be read as TOML: {why}") from None
        self._require_known(self._data, ("extends", "logo", "colours", "layout", "labels"))

    def style(self) -> Style:
        if self._data.get("extends") not in get_args(Style):
            known = ", ".join(f'"{style}"' for style in get_args(Style))
            raise self._error("extends", f"extends must be one of {known}")
        return cast(Style, self._data["extends"])

    def logo(self) -> str:
        """The name of its file; empty if there is none."""
        name = self._data.get("logo", "")
        if not isinstance(name, str) or (name and not _LOGO.fullmatch(name)):
            raise self._error("logo", "logo must name an SVG, PNG or JPEG in the template's folder")
        return name

    def coloured(self, form: Form) -> Form:
        colours = self._table(self._data, "colours", ("ink", "tint"))
        for key, colour in colours.items():
            if not isinstance(colour, str) or not re.fullmatch("#[0-9a-fA-F]{6}", colour):
                raise self._error(key, f'{key} must be a colour such as "#27405c"')
        return replace(form, **colours)

    def laid_out(self, layout: Layout, page_width: float) -> Layout:
        keys = [field.name for field in fields(Layout) if getattr(layout, field.name) is not None]
        given = self._table(self._data, "layout", keys)
        changes = {key: self._like(getattr(layout, key), key, new) for key, new in given.items()}
        layout = replace(layout, **changes)
        if page_width - layout.left - layout.right < _NARROWEST_TEXT:
            message = f"the margins leave less than {_NARROWEST_TEXT} mm for the text"
            raise self._error("left" if "left" in given else "right", message)
        return layout

    def labels(self) -> dict[str, Mapping[str, str]]:
        languages = self._table(self._data, "labels", get_args(Language))
        for language in languages:
            usual = labels_of(cast(Language, language))
            if isinstance(own := languages[language], dict):
                languages[language] = {
                    k: v for k, v in own.items() if not _is_outdated(k, v, usual)
                }
            given = self._table(languages, language, usual)
            for key in given:
                if fault := _label_fault(key, given, usual):
                    raise error_at(self.place_of(key, after=language), f"{key} {fault}")
        return languages

    def place_of(self, key: str, after: str = "") -> Place:
        """The first line that sets the key; with `after`, from the one that opens that table."""
        sets = re.compile(rf"""(^|[\[{{,.])\s*["']?{re.escape(key)}["']?\s*[=\].]""")
        start = self.place_of(after).line if after else 0
        found = (n for n, line in enumerate(self._lines, 1) if sets.search(line.split("#")[0]))
        return self._place(next((n for n in found if n >= start), 0))

    def _error(self, key: str, message: str, hint: str = "") -> SheetError:
        return error_at(self.place_of(key), message, hint)

    def _place(self, line: int) -> Place:
        return Place(self._file, line, 1, "".join(self._lines[line - 1 : line]) if line else "")

    def _table(self, owner: Mapping[str, Any], name: str, keys: Collection[str]) -> dict[str, Any]:
        table = owner.get(name, {})
        if not isinstance(table, dict):
            raise self._error(name, f"{name} must be a table of keys and values")
        self._require_known(table, keys)
        return table

    def _require_known(self, table: Mapping[str, Any], keys: Collection[str]) -> None:
        for key in table:
            if key not in keys:
                likely = get_close_matches(key, keys, n=_MOST_CHOICES, cutoff=0)
                raise self._error(key, f"unknown key {key}", choice_hint(key, likely))

    def _like(self, usual: object, key: str, value: Any) -> Any:
        """Validates `value` against the type of the default, and its range."""
        if isinstance(usual, bool):
            if not isinstance(value, bool):
                raise self._error(key, f"{key} must be true or false")
            return value
        if isinstance(usual, tuple):
            if not isinstance(value, list) or len(value) != len(usual):
                raise self._error(key, f"{key} must be a list of {len(usual)} numbers")
            return tuple(self._like(0, key, item) for item in value)
        least, most = _TYPE_SIZES if "size" in key else _GAPS if "gap" in key else _LENGTHS
        if type(value) not in (int, float) or not least <= value <= most:
            raise self._error(key, f"{key} must be a number from {least} to {most}")
        return value
