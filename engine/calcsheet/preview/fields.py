"""What a field of the panel shows for an input, and what the text typed in it means."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from calcsheet.document.context import Context
from calcsheet.document.labels import labels_of
from calcsheet.document.plain import plain_description
from calcsheet.errors import NOWHERE, SheetError
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.preview.choices import texts_offered
from calcsheet.sheet.model import Formula, Sheet, is_settable
from calcsheet.sheet.replacements import read_number, read_replacements
from calcsheet.syntax.printer import source_text, unit_suffix
from calcsheet.syntax.tree import Expr, Number, String, ungrouped, walk
from calcsheet.units import unit_text


@frozen
class Field:
    key: str
    name: str
    description: str
    text: str  # what the field holds
    unit: str  # as the document prints it; empty if the text has the unit in it
    suffix: str  # the same unit as a sheet spells it, to put after a bare number
    in_file: str
    is_changed: bool
    is_long: bool  # more than a number, so it takes the unit's room too
    choices: tuple[str, ...]  # for a text that picks a row


def fields_of(context: Context, settings: Mapping[str, str]) -> Iterator[Field]:
    """Digits follow the sheet's own language, in which they are read back, not the document's."""
    sheet, offered = context.sheet, texts_offered(context.evaluation)
    for key, given in sheet.definitions.items():
        if not is_settable(given):
            continue
        unit = suffix = ""
        if isinstance(given, Formula):
            in_file = _typable(sheet, key, given.expression)
            text, is_long = settings.get(key, in_file), True
        else:
            in_file = _typable(sheet, key, given.number)
            number = context.evaluation.inputs[key].number
            is_long = bool(number.uncertainty)
            if number.unit and not is_long:
                unit = unit_text(number.unit, context.language)
                suffix = source_text(number).removeprefix(number.text)
                number = replace(number, unit=None)
            text = _typable(sheet, key, number)
        yield Field(
            key,
            given.name,
            plain_description(context, given),
            text,
            unit,
            suffix,
            in_file,
            key in settings,
            is_long,
            offered.get(key, ()),
        )


def with_unit(sheet: Sheet, text: str, suffix: str) -> str:
    """A bare number, however the sheet may spell it, takes the unit beside its field."""
    with suppress(SheetError):  # evaluating it says what is wrong
        if suffix and (number := read_number(text, sheet, NOWHERE)).unit is None:
            return source_text(number) + suffix
    return text


def is_as_in_file(sheet: Sheet, key: str, text: str) -> bool:
    given = sheet.definitions.get(key)
    if given is None or not is_settable(given):
        return False
    return _reads_as(
        sheet, key, text, given.expression if isinstance(given, Formula) else given.number
    )


@lru_cache(maxsize=1024)  # a save changes few inputs
def spelled(tree: Expr, language: Language, *, has_local_units: bool = True) -> str:
    """As an author of this language types it: [1,5·10^-5 м; 2 м]."""
    labels, text = labels_of(language), source_text(tree)
    if labels["decimal_mark"] == ".":
        return text
    units = {
        unit_suffix(node.unit, is_fenced=is_fenced): unit_text(node.unit, language)
        for node in walk(tree)
        if isinstance(node, Number) and node.unit and node.unit.factors and has_local_units
        for is_fenced in (False, True)
    }
    any_unit = "|".join(map(re.escape, sorted(units, key=len, reverse=True))) or "(?!)"

    def local(found: re.Match[str]) -> str:
        if found["unit"]:
            return units[found["unit"]]
        if found["digits"]:
            power = f"·10^{int(found['power'])}" if found["power"] else ""
            return found["digits"].replace(".", labels["decimal_mark"]) + power
        return labels["argument_separator"] if found[0] == "," else found[0]

    return re.sub(
        rf'"[^"]*"|(?<=[\dj)] )(?P<unit>{any_unit})(?!\w)|[^\W\d][\w.]*'
        r"|(?P<digits>[\d.]+)(?:[eE](?P<power>[-+]?\d+))?|,",
        local,
        text,
    )


def _typable(sheet: Sheet, key: str, tree: Expr) -> str:
    """The most local spelling that reads back as the same value."""
    plain = source_text(tree)
    for has_local_units in (True, False):
        text = spelled(tree, sheet.front.language, has_local_units=has_local_units)
        if text == plain or _reads_as(sheet, key, text, tree):
            return text
    return plain


def _reads_as(sheet: Sheet, key: str, text: str, tree: Expr) -> bool:
    try:
        (read,) = read_replacements(sheet, [(key, text)]).values()
    except SheetError:
        return False
    return _value(read) == _value(tree)


def _value(tree: Expr) -> list[str | Decimal]:
    """Equal for the same numbers in the same units, whatever their digits: 0.50 and 5e-1."""
    if isinstance(tree, String):
        return [tree.text]
    pieces = re.split(r"(\d*\.?\d+(?:[eE][-+]?\d+)?)", source_text(ungrouped(tree)))
    return [Decimal(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
