"""What a PDF carries beside its pages: the sources, the results, and the manifest of both.

docs/review/archive.md describes the format. Old documents depend on it: keys are only ever added.
"""

import json
import os
import posixpath
from collections.abc import Mapping
from hashlib import sha256
from typing import Any, cast, get_args

from calcsheet.document.model import Style
from calcsheet.errors import CalcsheetError
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.loading import load_from
from calcsheet.sheet.files.store import LIBRARY, OWN_LIBRARY
from calcsheet.sheet.model import Sheet
from calcsheet.templating.template import Template, built_in, template_from
from calcsheet.writers.results import write_json

FORMAT = 2
MANIFEST, RESULTS, SOURCES = "manifest.json", "results.json", "sources/"

# By format: the front matter that a sheet has where it says nothing. An archived sheet is read with
# these, so a release that changes one of the defaults writes a new format.
DEFAULTS: Mapping[int, Mapping[str, Any]] = dict.fromkeys(
    (1, 2),
    {"language": "en", "digits": 4, "numbering": "through", "edition": "2006", "paper": "A4"}
    | dict.fromkeys(("contents", "symbols", "change_sheet", "draft"), False),
)


@frozen
class Recipe:
    """The arguments of `calcsheet build`. Paths lead from the folder of the sources."""

    sheet: str
    settings: Mapping[str, str]  # as for --set
    template: str  # a built-in one's name, or "./" and a folder
    language: Language


@frozen
class Manifest:
    format: int
    fingerprint: str
    recipe: Recipe | None  # None when the sources are left out
    files: Mapping[str, str]  # the SHA-256 of every other embedded file, by its name
    versions: Mapping[str, str]
    pages: tuple[str, ...]  # a digest of what each page shows
    engine: str  # a digest of the installation that laid them out

    def as_json(self) -> bytes:
        recipe = self.recipe
        return write_json(
            {
                "format": self.format,
                "fingerprint": self.fingerprint,
                "build": recipe and _recipe_data(recipe),
                "files": dict(sorted(self.files.items())),
                "versions": dict(sorted(self.versions.items())),
                "pages": self.pages,
                "engine": self.engine,
            }
        )


def hashes_of(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: sha256(content).hexdigest() for name, content in files.items()}


def fingerprint_of(recipe: Recipe, hashes: Mapping[str, str]) -> str:
    """Hashes only the recipe and the sources, so that every release gives the same fingerprint."""
    sources = {name: digest for name, digest in hashes.items() if name.startswith(SOURCES)}
    data = {"build": _recipe_data(recipe), "files": sources}
    digits = sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
    return "-".join(digits[start : start + 4] for start in range(0, 16, 4))


def archived_results(results: Mapping[str, Any]) -> dict[str, Any]:
    """Warnings are left out: they name the author's folders, and the sources give them again."""
    return {key: value for key, value in results.items() if key != "warnings"}


def _recipe_data(recipe: Recipe) -> dict[str, Any]:
    return {
        "sheet": recipe.sheet,
        "set": dict(sorted(recipe.settings.items())),
        "template": recipe.template,
        "language": recipe.language,
    }


_OTHER_TEMPLATE = "calcsheet-template"  # for a folder that the sheet itself does not name
# Replaces the name of each folder that a `..` climbs out of, to keep the author's paths private.
_STAND_IN = "calcsheet-sheet"


def sheet_name(sheet: Sheet) -> str:
    """The sheet's path in the sources, deep enough for every `..` to stay inside them."""
    paths = (*sheet.files, _named_template(sheet))
    depth = max(path.split("/").count("..") for path in paths)
    return f"{_STAND_IN}/" * depth + sheet.path.name


def template_name(sheet: Sheet, template: Template) -> str:
    """A built-in template's name, or "./" and the folder that a custom one has in the sources."""
    if not template.files:
        return template.style
    named, home = _named_template(sheet), posixpath.dirname(sheet_name(sheet))
    is_named = os.path.realpath(sheet.path.parent / named) == os.path.realpath(template.folder)
    return "./" + (_joined(home, named) if sheet.front.template and is_named else _OTHER_TEMPLATE)


def sources_of(sheet: Sheet, template: Template, folder: str) -> dict[str, bytes]:
    """The files to embed, by path. `folder` is the template's name in the sources."""
    home = posixpath.dirname(sheet_name(sheet))
    own = [(_joined(home, _path_of(key)), content) for key, content in sheet.files.items()]
    own += [(_joined(folder, name), content) for name, content in template.files.items()]
    # A folder of the author's that is named like the stand-in would not be found again.
    unfit = [p for p in map(_path_of, sheet.files) if _seen_from(home, _joined(home, p)) != p]
    if unfit := unfit + [path for path, _ in own if not is_plain_path(path)]:
        raise CalcsheetError(
            f"{sheet.path}: {unfit[0]!r} cannot be kept in a PDF under this name\n"
            "    Rename the file or its folder."
        )
    sources: dict[str, bytes] = {}
    for path, content in own:
        if sources.setdefault(path, content) != content:
            raise CalcsheetError(f"{sheet.path}: two files would be kept in the PDF as {path}")
    return dict(sorted(sources.items()))


def stored_sheet(sources: Mapping[str, bytes], name: str, format: int) -> Sheet:
    """Loads the sheet with its format's defaults, without reading the disk or the library."""
    home, name = posixpath.split(name)
    files = {_seen_from(home, path): content for path, content in sources.items()}
    library = {LIBRARY + path: content for path, content in _under(OWN_LIBRARY, files).items()}
    return load_from({**files, **library}, name, defaults=DEFAULTS[format])


def stored_template(sources: Mapping[str, bytes], name: str, sheet: Sheet) -> Template:
    if name in get_args(Style):
        return built_in(cast(Style, name), sheet.front)
    folder = posixpath.normpath(name)
    return template_from(sources if folder == "." else _under(folder, sources), sheet.front)


def is_plain_path(path: str) -> bool:
    """True for a printable relative path with no `.` or `..` in it."""
    has_odd_part = any(part in ("", ".", "..") for part in path.split("/"))
    return path.isprintable() and "\\" not in path and not has_odd_part


def _named_template(sheet: Sheet) -> str:
    return posixpath.normpath(sheet.front.template.replace("\\", "/"))


def _joined(folder: str, path: str) -> str:
    return posixpath.normpath(posixpath.join(folder, path))


def _seen_from(folder: str, path: str) -> str:
    return posixpath.relpath(f"/{path}", f"/{folder}")


def _path_of(key: str) -> str:
    return f"{OWN_LIBRARY}/{key.removeprefix(LIBRARY)}" if key.startswith(LIBRARY) else key


def _under(folder: str, sources: Mapping[str, bytes]) -> dict[str, bytes]:
    start = folder + "/"
    return {path.removeprefix(start): c for path, c in sources.items() if path.startswith(start)}
