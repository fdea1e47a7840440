"""Puts the given values in the scope: inputs, as typed or replaced, and the columns of tables."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from calcsheet.errors import Place, error_at
from calcsheet.evaluation.result import Replacement
from calcsheet.evaluation.scope import Scope, quoted
from calcsheet.evaluation.typecheck.display import is_share
from calcsheet.evaluation.typecheck.results import typed_value
from calcsheet.evaluation.typecheck.temperatures import names_a_difference
from calcsheet.evaluation.value import (
    ABSOLUTE,
    DIFFERENCE,
    PLAIN,
    POINT,
    RowSet,
    Scalar,
    Table,
    Vector,
)
from calcsheet.sheet.model import Column, DataTable, Formula, Input
from calcsheet.sheet.tables.cells import date_hint
from calcsheet.syntax.keys import Key, Nameless, Within
from calcsheet.syntax.tree import Expr, Items, Number, String, walk
from calcsheet.units import ONE, TEMPERATURE, confuses_turns_with_angles, has_angle, unit_text


def set_input(original: Input, given: Replacement | None, scope: Scope) -> Input:
    """Returns the input as the document must show it."""
    own = _typed(original)
    if given is None:
        scope.set(original.key, own)
        return original
    if not isinstance(given, Number | Scalar):
        found = (
            quoted(given)
            if isinstance(given, String | Items)
            else f"a {type(given).__name__.lower()}"
        )
        raise error_at(original.place, f"{original.name} is a number, not {found}")
    value = given if isinstance(given, Scalar) else typed_value(original.key, given)
    place = given.place if isinstance(given, Number) and given.place.file else original.place
    own = _like(original, own, value)
    _require_alike(original.name, own, value, isinstance(given, Number), place)
    if value.unit.dimension == TEMPERATURE:
        value = _read_alike(value, own, original)
    scope.set(original.key, value)
    text = value.typed or f"{value.shown:.6g}"
    unit = value.unit if value.unit != ONE else None
    uncertainty = given.uncertainty if isinstance(given, Number) else ""
    if isinstance(given, Number) and given.parts:
        return replace(original, number=given)
    return replace(original, number=Number(text, unit, uncertainty))


def given_key(key: str) -> Key:
    """Where a used sheet finds the vector that its caller gave in place of a typed one."""
    return Nameless(0, f"given {key}")


def check_vector(original: Formula, given: Items | Vector) -> None:
    """A typed vector is replaced only by rows of its own kind."""
    own = next((row for row in _rows(original.key, original.expression) if row.si), None)
    is_typed = isinstance(given, Items)
    for row in _rows(original.key, given) if isinstance(given, Items) else filter(None, given.rows):
        if own and (row.si or row.unit.factors):
            own = _like(original, own, row)
            _require_alike(original.name, own, row, is_typed, original.place)
            if own.unit.dimension == TEMPERATURE:
                _read_alike(row, own, original)


def check_table(original: Table, given: Table, read: Collection[Key]) -> None:
    """A table is replaced only by one that has the columns which are read, each of its kind."""
    source = original.source
    for column in source.columns:
        if Within(source.key, column.key) not in read:
            continue
        if not given.column(column.key):
            message = f"{given.source.name} has no column {column.key}, which {source.name} needs"
            raise error_at(source.place, message)
        if (own := original.numbers.get(column.key)) and (other := given.numbers.get(column.key)):
            name = f"{source.name}.{column.key}"
            _require_alike(name, own.first, other.first, True, source.place)


def _rows(key: str, vector: Expr) -> Iterator[Scalar]:
    """Their signs do not matter here."""
    return (typed_value(key, part) for part in walk(vector) if isinstance(part, Number))


def _like(original: Input | Formula, own: Scalar, value: Scalar) -> Scalar:
    """What a given value must resemble: the input's own, unless it is of the kind of `also:`."""
    also = original.options.also
    return Scalar(own.si, also) if also and also.dimension == value.unit.dimension else own


def _require_alike(name: str, own: Scalar, value: Scalar, is_typed: bool, place: Place) -> None:
    # A typed 5 for an input in % or degrees could mean either of two things. A formula may give
    # a fraction or radians, but hardly as many as 30.
    most = 0 if is_typed else math.tau
    lacks_unit = not value.unit.factors and own.unit.scale != 1 and abs(value.si) > most
    units = (own.unit, value.unit)
    if (
        value.unit.dimension != own.unit.dimension
        or lacks_unit
        or (any(map(is_share, units)) and any(map(has_angle, units)))
        or confuses_turns_with_angles(*units)
    ):
        expected = f"in {unit_text(own.unit, 'en')}" if own.unit.factors else "a bare number"
        raise error_at(place, f"{name} is {expected}, and cannot be set to {value.stated()}")


def _read_alike(value: Scalar, own: Scalar, original: Input | Formula) -> Scalar:
    """A temperature is never put in place of a difference, or the other way round."""
    wants_difference = names_a_difference(original.key) or own.is_difference
    if wants_difference and value.kind in (POINT, ABSOLUTE):
        raise error_at(original.place, f"{original.name} is a difference, not a temperature")
    if own.kind is POINT and value.is_difference:
        raise error_at(original.place, f"{original.name} is a temperature, not a difference")
    if wants_difference:
        return replace(value, kind=DIFFERENCE)
    if own.kind is POINT and value.kind is PLAIN:
        return replace(value, kind=ABSOLUTE)
    return value


@lru_cache(maxsize=4096)
def _typed(original: Input) -> Scalar:
    return typed_value(original.key, original.number)


@lru_cache(maxsize=64)
def table_of(table: DataTable) -> Table:
    """With no value yet for a cell that is a formula. Text among numbers is a missing value."""
    first = table.columns[0]
    names = tuple(cell.text for cell in first.cells if cell)
    has_texts = not first.unit and any(isinstance(cell, String) for cell in first.cells)
    is_named = has_texts and len(set(names)) == len(first.cells) and (0, 0) not in table.formulas
    rows = RowSet(
        table.place, (), table.name, len(first.cells), names if is_named else (), first.header
    )
    two_way = {f"#{index}": c for index, c in enumerate(table.columns) if c.position}
    vectors: dict[tuple[int, bool], Vector] = {}  # the names of one column share its cells
    numbers: dict[str, Vector] = {}
    for key, column in (table.named | two_way).items():
        if any(isinstance(cell, Number) for cell in column.cells):
            if (same := (id(column.cells), key.startswith("Δ"))) not in vectors:
                cells = (
                    typed_value(key, c) if isinstance(c, Number) else None for c in column.cells
                )
                vectors[same] = Vector(tuple(cells), (rows,))
            numbers[key] = vectors[same]
    return Table(table, range(rows.count), rows, numbers)


def why_missing(column: Column | None, row: int) -> str:
    return no_number(column.cells[row : row + 1]) if column else ""


def no_number(cells: Sequence[Number | String | None]) -> str:
    """A hint that names the first text among cells that should be numbers."""
    if text := next((cell for cell in cells if isinstance(cell, String)), None):
        where = f"{text.place.file}:{text.place.line}"
        return f'"{text.text}" at {where} is not a number. {date_hint(text.text)}'.strip()
    return ""
