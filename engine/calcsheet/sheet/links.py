"""The statements that read another file: `table("steel.csv")` and `use("method", p=p)`."""

import difflib
import posixpath
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from typing import Any

from calcsheet.errors import Place, Problem, SheetError, error_at
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.files.store import EXTENSION, LIBRARY, MAX_SHEET_BYTES, Files
from calcsheet.sheet.files.text import Extent
from calcsheet.sheet.findings import Findings
from calcsheet.sheet.model import (
    DataTable,
    Formula,
    Function,
    Input,
    Sheet,
    Statement,
    Use,
    is_settable,
)
from calcsheet.sheet.tables.columns import with_columns
from calcsheet.sheet.tables.grid import read_grid
from calcsheet.syntax.names import suggestion
from calcsheet.syntax.signatures import Signature
from calcsheet.syntax.tree import Call, String, defined_by

MAX_USE_DEPTH = 8
MAX_USES = 500
MAX_USED_BYTES = 2 * MAX_SHEET_BYTES


@frozen
class Nesting:
    """Where a sheet stands among those that use one another."""

    builtins: Sequence[Signature]
    users: tuple[str, ...] = ()  # their keys, from the top sheet down
    sizes: list[int] = field(default_factory=list)  # of each use so far, at any depth
    extent: Extent = field(default_factory=Extent)
    keys: dict[str, str] = field(default_factory=dict)  # the first for each file, by its identity
    defaults: Mapping[str, Any] = field(default_factory=dict)  # of the front matter
    faults: dict[str, SheetError] = field(default_factory=dict)  # by key, to be told only once


@frozen
class Linker:
    files: Files
    language: Language
    findings: Findings
    nesting: Nesting
    read_sheet: Callable[[Files, Nesting], Sheet]

    def linked(self, statement: Statement) -> Statement:
        """A formula that calls table or use becomes what it reads; others stay as they are."""
        if not isinstance(statement, Formula):
            return statement
        call = statement.expression
        if not isinstance(call, Call) or defined_by(call) not in ("table", "use"):
            return statement
        if statement.unit:
            raise error_at(call.place, f"{call.function} takes no -> unit", "Remove it.")
        if len(call.arguments) != 1 or not (
            isinstance(name := call.arguments[0], String) and name.text
        ):
            example = 'table("steel.csv")' if call.function == "table" else 'use("method", p=p)'
            message = f"{call.function} takes one name in quotes"
            raise error_at(call.place, message, f"Write {example}.")
        common = ("place", "description", "options", "key", "name", "guards")
        head = {part: getattr(statement, part) for part in common}
        return (self._table if call.function == "table" else self._use)(head, name, call)

    def _table(self, head: dict[str, Any], name: String, call: Call) -> DataTable:
        worksheet = None
        for key, value in call.keywords:
            if key != "sheet" or not isinstance(value, String):
                raise error_at(value.place, 'after the file, table takes only sheet="name"')
            worksheet = value.text
        self.nesting.extent.add_cells(0, name.place)
        content = self.files.read(name.text, name.place)
        file = str(self.files.path(self.files.key_of(name.text, name.place)))
        grid = read_grid(content, file, name.place, self.language, worksheet)
        if grid.other_sheets:
            message = f"{name.text} has several sheets, and the first is read"
            self.findings.warnings.append(Problem(name.place, message, 'Name one with sheet="…".'))
        table = with_columns(DataTable(**head, columns=(), file=name.text), grid, self.language)
        self.nesting.extent.add_cells(sum(len(c.cells) for c in table.columns), name.place)
        return table

    def _use(self, head: dict[str, Any], name: String, call: Call) -> Use:
        key = self._find(name.text, name.place)
        sheet = self._read(key, name.text, name.place)
        inputs = [
            other for other, definition in sheet.definitions.items() if is_settable(definition)
        ]
        for keyword, value in call.keywords:
            found = sheet.definitions.get(keyword)
            if keyword in inputs or (
                isinstance(found, DataTable | Function)
                and not found.guards
                and not (isinstance(found, Function) and found.together[1:])
            ):
                continue
            message = f"{name.text} has no input {keyword}"
            if keyword in sheet.definitions:
                message = f"{keyword} is worked out in {name.text}, and cannot be set"
            hint = suggestion(keyword, inputs) or f"Its inputs: {', '.join(inputs) or 'none'}."
            self.findings.error(value.place, message, hint)
        self.findings.warnings += sheet.warnings
        is_library = key.startswith(LIBRARY)
        return Use(
            **head, reference=name.text, sheet=sheet, is_library=is_library, arguments=call.keywords
        )

    def _find(self, name: str, place: Place) -> str:
        store = self.files.store
        is_file = name.lower().endswith(".md")
        local = self.files.key_of(name if is_file else name + EXTENSION, place)
        if is_file or name.startswith(".") or posixpath.normpath(name) != name or "\\" in name:
            return local
        library = LIBRARY + name + EXTENSION
        here, there = store.identity(local), store.identity(library)
        if here and there and here != there:
            hint = f'Write "./{name}" for the file, or rename the file to use the library\'s.'
            raise error_at(place, f"{name} is both a file here and a library sheet", hint)
        if here or there or store.is_outside(local):
            return library if there else local
        known = [key.removeprefix(LIBRARY).removesuffix(EXTENSION) for key in store.library()]
        near = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
        hint = f"Did you mean {near[0]}?" if near else "`calcsheet library` lists the library."
        raise error_at(place, f"{name} is neither a sheet in this folder nor in the library", hint)

    def _read(self, key: str, name: str, place: Place) -> Sheet:
        """Each use gets a reading of its own, so that its steps are told from another use's."""
        files, sizes = self.files, self.nesting.sizes
        users = (*self.nesting.users, files.key)
        identity = files.store.identity(key)
        if key in users or (identity and identity in map(files.store.identity, users)):
            raise error_at(place, f"{name} uses itself: {' → '.join((*users, key))}")
        if len(users) > MAX_USE_DEPTH:
            raise error_at(place, f"sheets use one another more than {MAX_USE_DEPTH} deep")
        if key in self.nesting.faults:
            raise SheetError(self.nesting.faults[key].problems)
        sizes.append(len(files.read_key(key, name, MAX_SHEET_BYTES, place)))
        if len(sizes) > MAX_USES or sum(sizes) > MAX_USED_BYTES:
            hint = f"The limits are {MAX_USES} uses and {MAX_USED_BYTES >> 20} MB, at all depths."
            raise error_at(place, "too many sheets are used", hint)
        try:
            sheet = self.read_sheet(files.of(key), replace(self.nesting, users=users))
        except SheetError as error:
            problems = [Problem(place, f"{name} has errors"), *error.problems]
            raise self.nesting.faults.setdefault(key, SheetError(problems)) from None
        first = self.nesting.keys.setdefault(identity or key, key)
        if first != key and any(
            isinstance(s, Input) and s.number.uncertainty for s in sheet.statements
        ):
            hint = "Give it one path, or its uncertain inputs would count as independent."
            raise error_at(place, f"one sheet is used both as {first} and as {key}", hint)
        return sheet
