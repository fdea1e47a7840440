"""The library's sheets, and the examples beside each in NAME.examples.toml."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from calcsheet import shipped
from calcsheet.errors import NOWHERE, Place, SheetError, error_at
from calcsheet.frozen import frozen
from calcsheet.sheet.calc.statements import parse_value
from calcsheet.sheet.files.store import EXTENSION, LIBRARY, MAX_SHEET_BYTES, Disk, read_file
from calcsheet.syntax.tree import Number

# Arithmetic is the sheet's own formula worked apart from the engine, so it tests no formula.
Kind = Literal["published", "program", "arithmetic"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_REQUIRED = {"source": (str, dict), "kind": (str,), "expect": (dict,), "tolerance": (int, float)}
_OPTIONAL = {"inputs": (dict,), "setup": (str,), "passes": (bool,)}


@frozen
class Example:
    source: Mapping[str, str]  # by language
    kind: Kind
    setup: str  # sheet text that defines the tables and functions named in the inputs
    inputs: Mapping[str, str]  # as in a call, but a text has no quotes
    expect: Mapping[str, str | tuple[str, ...]]  # a tuple for the rows of a vector
    tolerance: float  # relative to the expected number, in its own unit
    passes: bool  # whether the method's checks are to be met

    @property
    def is_outside(self) -> bool:
        return self.kind != "arithmetic"


def library_paths() -> dict[str, Path]:
    folder = shipped.SHEETS / "library"
    files = (key.removeprefix(LIBRARY) for key in Disk(folder).library())
    return {file.removesuffix(EXTENSION): folder / file for file in files}


def examples_of(sheet: Path) -> tuple[Example, ...]:
    path = sheet.with_name(sheet.name.removesuffix(EXTENSION) + ".examples.toml")
    if not path.exists():
        return ()
    place = Place(str(path))
    try:
        data = tomllib.loads(read_file(path, path.name, MAX_SHEET_BYTES, place).decode())
    except ValueError as error:
        raise error_at(place, f"this is not TOML: {error}") from None
    tables = data.pop("example", [])
    if data or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise error_at(place, "each example must stand under [[example]]")
    return tuple(
        _example(table, Place(f"{path}: example {n}")) for n, table in enumerate(tables, 1)
    )


def number_in(text: str) -> Number | None:
    try:
        return parse_value(text, "en", NOWHERE)
    except SheetError:
        return None


def _example(table: dict[str, Any], place: Place) -> Example:
    types = _REQUIRED | _OPTIONAL
    for key in (*table, *_REQUIRED):
        if key not in types:
            raise error_at(place, f"unknown key {key}", f"The keys: {', '.join(types)}.")
        if type(table.get(key)) not in types[key]:
            raise error_at(place, f"{key} is missing, or is of the wrong type")
    source, expect = table["source"], table["expect"]
    if table["kind"] not in KINDS:
        raise error_at(place, f"kind must be one of {', '.join(KINDS)}")
    if not 0 <= table["tolerance"] < 1:
        raise error_at(place, "tolerance must be from 0 to below 1", "0.01 is 1 %.")
    if not source or not expect or [] in expect.values():
        raise error_at(place, "an example needs a source and a value to expect")
    sources = source if isinstance(source, dict) else {"en": source}
    return Example(
        source={language: str(text) for language, text in sources.items()},
        kind=table["kind"],
        setup=table.get("setup", ""),
        inputs={name: str(value) for name, value in table.get("inputs", {}).items()},
        expect={
            name: tuple(map(str, value)) if isinstance(value, list) else str(value)
            for name, value in expect.items()
        },
        tolerance=table["tolerance"],
        passes=table.get("passes", True),
    )
