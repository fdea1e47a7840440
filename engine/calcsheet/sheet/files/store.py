"""The only place that reads files. A sheet reads only under its own folder or the given root.

A file's key is its POSIX path from the top sheet's folder, or from `<library>/` for a shipped one.
Under a root, it may begin with `..`.
A folder `calcsheet-library` beside the top sheet comes before the shipped library, file by file.
"""

from __future__ import annotations

import os
import posixpath
from collections.abc import Mapping
from dataclasses import field, replace
from pathlib import Path, PureWindowsPath
from typing import Protocol

from calcsheet import shipped
from calcsheet.errors import CalcsheetError, Place, SheetError, error_at, raises
from calcsheet.frozen import frozen

MAX_SHEET_BYTES = 5 * 2**20
MAX_FILE_BYTES = 20 * 2**20
MAX_TOTAL_BYTES = 200 * 2**20
LIBRARY = "<library>/"
OWN_LIBRARY = "calcsheet-library"
EXTENSION = ".calc.md"


class Store(Protocol):
    """Where the bytes of a key come from."""

    root: Path | None  # as the user gave it

    def is_outside(self, key: str) -> bool:
        """True if the key, with its links resolved, leads where a sheet may not read."""

    def identity(self, key: str) -> str | None:
        """The canonical name of the file; None if there is no such file to read."""

    def read(self, key: str, name: str, limit: int, place: Place) -> bytes:
        """`name` is what errors call the file."""

    def library(self) -> list[str]:
        """The keys of the library's sheets."""


class Disk:
    def __init__(self, folder: Path, root: Path | None = None) -> None:
        # Path.is_dir would raise on a name that is too long.
        if root and not os.path.isdir(root):  # noqa: PTH112
            raise CalcsheetError(f"{root}: the root is not a folder")
        self.root = root
        self._folder = _real(folder)
        self._allowed = [self._folder, _real(root)] if root else [self._folder]
        self._library = _real(shipped.SHEETS / "library")

    def _path(self, key: str) -> Path | None:
        if key.startswith(LIBRARY):
            name = key.removeprefix(LIBRARY)
            own = f"{OWN_LIBRARY}/{name}"
            if not os.path.lexists(self._folder / own):
                return self._library / name
            key = own
        path = _real(self._folder / key)
        return path if any(path.is_relative_to(folder) for folder in self._allowed) else None

    def is_outside(self, key: str) -> bool:
        return self._path(key) is None

    def identity(self, key: str) -> str | None:
        path = self._path(key)
        try:
            return str(path) if path and path.is_file() else None
        except OSError:  # a name that is too long, or a folder that may not be entered
            return None

    def read(self, key: str, name: str, limit: int, place: Place) -> bytes:
        if not (path := self._path(key)):
            raise outside(name, place, self.root)
        return read_file(path, name, limit, place)

    def library(self) -> list[str]:
        paths = self._library.rglob("*" + EXTENSION)
        return sorted(LIBRARY + path.relative_to(self._library).as_posix() for path in paths)


class NoFolder(Disk):
    """For a sheet that was given as text. It reads the shipped library, and nothing else."""

    def __init__(self) -> None:
        super().__init__(Path())

    def _path(self, key: str) -> Path | None:
        return self._library / key.removeprefix(LIBRARY) if key.startswith(LIBRARY) else None

    def is_outside(self, key: str) -> bool:
        return False

    def read(self, key: str, name: str, limit: int, place: Place) -> bytes:
        if not self._path(key):
            raise no_folder(name, place)
        return super().read(key, name, limit, place)


class Memory:
    """The files of an earlier reading, such as those kept in a document."""

    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self._contents = contents
        self.root: Path | None = None

    def is_outside(self, key: str) -> bool:
        return False

    def identity(self, key: str) -> str | None:
        return key if key in self._contents else None

    def read(self, key: str, name: str, limit: int, place: Place) -> bytes:
        if key not in self._contents:
            raise error_at(place, f"{name} is not among the stored files")
        return _within(limit, self._contents[key], name, place)

    def library(self) -> list[str]:
        return sorted(key for key in self._contents if key.startswith(LIBRARY))


@frozen
class Files:
    """Reads what one sheet asks for, and keeps the bytes for the record."""

    store: Store
    key: str  # of the sheet that asks
    contents: dict[str, bytes]  # shared by a sheet and all that it uses
    top_folder: Path = Path()  # as the user gave it, for messages
    # A picture is decoded and printed each time that it is named, so each reading counts.
    bytes_read: list[int] = field(default_factory=lambda: [0])  # shared, like `contents`

    def of(self, key: str) -> Files:
        """A view for a used sheet, with paths relative to that sheet."""
        return replace(self, key=key)

    def path(self, key: str) -> Path:
        """The file's path in error messages."""
        return Path(key) if key.startswith(LIBRARY) else self.top_folder / key

    @raises("file")
    def key_of(self, name: str, place: Place) -> str:
        """`name` is a path from the sheet's folder, as the sheet gives it at `place`."""
        if "://" in name or name.startswith("data:") or not name.isprintable():
            hint = "Save the file in the sheet's folder and give its name."
            raise error_at(place, "a sheet reads local files only", hint)
        folder = posixpath.dirname(self.key)
        key = posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))
        if PureWindowsPath(name).anchor or key.startswith(LIBRARY) != self.key.startswith(LIBRARY):
            hint = "Give its path from that folder. With --root, the path may begin with ../"
            raise error_at(place, f"{name} is outside the sheet's folder", hint)
        return key

    def read(self, name: str, place: Place) -> bytes:
        return self.read_key(self.key_of(name, place), name, MAX_FILE_BYTES, place)

    @raises("file")
    def read_key(self, key: str, name: str, limit: int, place: Place) -> bytes:
        if self.bytes_read[0] <= MAX_TOTAL_BYTES:
            if key not in self.contents:
                self.contents[key] = self.store.read(key, name, limit, place)
            self.bytes_read[0] += len(_within(limit, self.contents[key], name, place))
        if self.bytes_read[0] > MAX_TOTAL_BYTES:
            message = f"the sheet's files exceed {MAX_TOTAL_BYTES >> 20} MB in all"
            raise error_at(place, message, "A file counts each time that it is read.")
        return self.contents[key]


def read_sheet(path: Path) -> bytes:
    return read_file(path, "the sheet", MAX_SHEET_BYTES, Place(str(path)))


def outside(name: str, place: Place, root: Path | None) -> SheetError:
    if root:
        hint = "Keep it in one of them, or give a --root that holds it. Links are followed."
        return error_at(place, f"{name} is outside the sheet's folder and the root {root}", hint)
    hint = "Keep it in that folder, or allow a folder that holds it with --root FOLDER."
    return error_at(place, f"{name} is outside the sheet's folder", hint)


def no_folder(name: str, place: Place) -> SheetError:
    hint = "Give its folder: calcsheet.loads(text, root=folder)."
    return error_at(place, f"{name} is not read: this sheet has no folder", hint)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links


@raises("file")
def read_file(path: Path, name: str, limit: int, place: Place) -> bytes:
    try:
        if not path.is_file():
            why = "is not a file" if path.exists() else "is not found"
            raise error_at(place, f"{name} {why}", "Check the path and its spelling.")
        with path.open("rb") as file:
            return _within(limit, file.read(limit + 1), name, place)
    except OSError as error:
        raise error_at(place, f"{name} cannot be read: {error.strerror}") from None


@raises("limit")
def _within(limit: int, content: bytes, name: str, place: Place) -> bytes:
    if len(content) > limit:
        raise error_at(place, f"{name} is larger than {limit >> 20} MB")
    return content
