"""Loads a sheet: hands the built-in functions to the reader, and gathers all of its errors."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from calcsheet.errors import Place, Problem, SheetError, error_at, with_code
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.run import attempt
from calcsheet.frozen import frozen
from calcsheet.functions import BUILTINS
from calcsheet.lint.warnings import UNUSED_INPUT, warnings_of
from calcsheet.sheet.files.store import MAX_SHEET_BYTES, Disk, Files, Memory, NoFolder, read_sheet
from calcsheet.sheet.links import Nesting
from calcsheet.sheet.model import Plot, Sheet, flattened
from calcsheet.sheet.reader import UnreadError, read


@frozen
class Diagnosis:
    evaluation: Evaluation | None  # partial if there are errors; None if nothing could be read
    problems: tuple[Problem, ...]  # the errors, then the warnings, each in file order


def diagnose(content: bytes, path: Path, disk: Disk | None = None) -> Diagnosis:
    """Evaluates and lints as much of a sheet as possible. A bad sheet does not raise."""
    files = Files(disk or Disk(path.parent), path.name, {path.name: content}, path.parent)
    sheet, unread = _read(files, {})
    evaluation, errors = _attempted(sheet, unread)
    warnings: tuple[Problem, ...] = ()
    if evaluation:
        try:
            warnings = warnings_of(_without_plots(evaluation) if errors else evaluation)
        except SheetError as error:  # a plot cannot be drawn
            errors = errors or error.problems
    if unread:  # a statement that could not be read may be the one that uses the input
        warnings = tuple(each for each in warnings if each.code != UNUSED_INPUT)
    return Diagnosis(evaluation, (*errors, *warnings))


def _without_plots(evaluation: Evaluation) -> Evaluation:
    """A plot can be worked out only from a whole evaluation."""
    sheet = evaluation.sheet
    parts = (p for p in sheet.parts if not any(isinstance(each, Plot) for each in flattened([p])))
    return replace(evaluation, sheet=replace(sheet, parts=tuple(parts)))


def load_sheet(path: Path, root: Path | None = None, *, disk: Disk | None = None) -> Sheet:
    """The sheet may read files under its own folder, and under `root` if that is given.

    With `disk`, it reads them through that instead.
    """
    return load_content(read_sheet(path), path, disk or Disk(path.parent, root))


def load_content(content: bytes, path: Path, disk: Disk) -> Sheet:
    """The sheet whose file, at `path`, has these bytes."""
    return _loaded(Files(disk, path.name, {path.name: content}, path.parent))


def load_text(text: str, root: Path | None = None) -> Sheet:
    """The sheet with this text, as if it lay in `root`. With no root it reads only the library."""
    path = (root or Path()) / "sheet.calc.md"
    try:
        content = text.encode()
    except UnicodeEncodeError:
        raise error_at(Place(str(path)), "this text has a code that is no character") from None
    files = Files(
        Disk(root, root) if root else NoFolder(), path.name, {path.name: content}, path.parent
    )
    files.read_key(path.name, "the sheet", MAX_SHEET_BYTES, Place(str(path)))
    return replace(_loaded(files), has_folder=bool(root))


def load_from(
    files: Mapping[str, bytes],
    name: str,
    folder: Path = Path(),
    defaults: Mapping[str, object] = {},
) -> Sheet:
    """The sheet with the key `name` in an earlier Sheet.files. No disk is read, nor the library."""
    stored = Files(Memory(files), name, {}, folder)
    stored.read_key(name, "the sheet", MAX_SHEET_BYTES, Place(name))
    return _loaded(stored, defaults)


def _loaded(files: Files, defaults: Mapping[str, object] = {}) -> Sheet:
    """An error in one line does not hide the errors in the units of the others."""
    sheet, unread = _read(files, defaults)
    if unread or sheet is None:
        raise SheetError(_attempted(sheet, unread)[1])
    return sheet


def _read(files: Files, defaults: Mapping[str, object]) -> tuple[Sheet | None, tuple[Problem, ...]]:
    try:
        return read(files, Nesting(BUILTINS, defaults=defaults)), ()
    except SheetError as error:
        partial = error.partial if isinstance(error, UnreadError) else None
        return partial, with_code("syntax", error.problems)


def _attempted(
    sheet: Sheet | None, unread: tuple[Problem, ...]
) -> tuple[Evaluation | None, tuple[Problem, ...]]:
    evaluation, more = attempt(sheet) if sheet else (None, ())
    return evaluation, SheetError((*unread, *more)).problems
