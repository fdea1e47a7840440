"""Reads and validates a PDF's attachments. Names and sizes in the file are untrusted input."""

import io
import json
import re
import zlib
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, get_args

from pypdf import PdfReader

from calcsheet.archive import manifest
from calcsheet.archive.manifest import FORMAT, MANIFEST, RESULTS, SOURCES, Manifest, Recipe
from calcsheet.archive.pdf_input import quietly
from calcsheet.document.model import Style
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.result import Evaluation
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.settings import evaluate_with
from calcsheet.sheet.files.store import MAX_TOTAL_BYTES
from calcsheet.sheet.model import Sheet
from calcsheet.templating.template import Template

MAX_PDF_BYTES = 3 * MAX_TOTAL_BYTES  # an image is there twice: on its page, and as a source
MAX_EMBEDDED_BYTES = 2 * MAX_TOTAL_BYTES
MAX_JSON_BYTES = 64 * 2**20
MAX_FILES = 20_000
_LONGEST_PATH = 4096


@frozen
class Archive:
    path: Path
    content: bytes  # the whole PDF
    manifest: Manifest
    files: Mapping[str, bytes]  # the attachments other than the manifest, hashes unchecked

    @property
    def sources(self) -> dict[str, bytes]:
        """The source files that the manifest lists, by path under sources/."""
        names = (n for n in self.manifest.files if n.startswith(SOURCES) and n in self.files)
        return {name.removeprefix(SOURCES): self.files[name] for name in names}

    @property
    def recipe(self) -> Recipe:
        if self.manifest.recipe is None:
            raise CalcsheetError(f"{self.path}: holds no sources: it was built with --no-sources")
        return self.manifest.recipe

    @property
    def results(self) -> dict[str, Any]:
        """The embedded results.json; empty if there is none."""
        return _json_object(self.files.get(RESULTS, b"{}"), RESULTS, self.path)

    def faults(self) -> list[str]:
        """A message for each mismatch between the attachments and the manifest."""
        listed, found = self.manifest.files, manifest.hashes_of(self.files)
        faults = [
            f"{name} " + ("does not match its SHA-256" if name in found else "is missing")
            for name, digest in listed.items()
            if found.get(name) != digest
        ]
        faults += [f"{name!r} is not in the manifest" for name in found if name not in listed]
        recipe = self.manifest.recipe
        if recipe and manifest.fingerprint_of(recipe, listed) != self.manifest.fingerprint:
            faults.append("the fingerprint is not that of the listed sources and settings")
        return faults

    def require_intact(self) -> None:
        if faults := self.faults():
            lines = [f"{self.path}: its files were changed after it was built", *faults]
            raise CalcsheetError("\n    ".join(lines))

    def evaluation(self) -> Evaluation:
        """Evaluates the embedded sources, whether or not their hashes match."""
        sheet = manifest.stored_sheet(self.sources, self.recipe.sheet, self.manifest.format)
        return evaluate_with(sheet, self.recipe.settings.items())[0]

    def template(self, sheet: Sheet) -> Template:
        return manifest.stored_template(self.sources, self.recipe.template, sheet)


def read_archive(path: Path) -> Archive:
    content = _content_of(path)
    with reading_pdf(path):
        reader = PdfReader(io.BytesIO(content))
        if reader.is_encrypted:
            raise CalcsheetError(f"{path}: is encrypted; calcsheet writes no such PDF")
        streams = _streams(reader, path)
        if MANIFEST not in streams:
            raise _foreign(path)
        listed = _manifest(_unpacked(streams.pop(MANIFEST), MAX_JSON_BYTES, path), path)
        files, room = {}, MAX_EMBEDDED_BYTES
        for name, stream in streams.items():
            files[name] = _unpacked(stream, room, path)
            room -= len(files[name])
    return Archive(path, content, listed, files)


def reading_pdf(path: Path) -> AbstractContextManager[None]:
    return quietly(f"{path}: this PDF is damaged or encrypted: it cannot be read")


def _content_of(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise CalcsheetError(
                f"{path}: " + ("is not a file" if path.exists() else "is not found")
            )
        if path.stat().st_size > MAX_PDF_BYTES:
            raise CalcsheetError(f"{path}: is larger than {MAX_PDF_BYTES >> 20} MB")
        content = path.read_bytes()
    except OSError as error:
        raise CalcsheetError(f"{path}: cannot be read: {error.strerror}") from None
    if b"%PDF-" not in content[:1024]:
        raise CalcsheetError(f"{path}: is not a PDF")
    return content


def _streams(reader: PdfReader, path: Path) -> dict[str, Any]:
    """The embedded files, from the name tree."""
    catalog: Any = reader.root_object
    if "/Names" not in catalog or "/EmbeddedFiles" not in catalog["/Names"]:
        return {}
    streams: dict[str, Any] = {}
    nodes = [catalog["/Names"]["/EmbeddedFiles"]]
    for node in nodes:  # it grows as it is walked
        nodes += [kid.get_object() for kid in node.get("/Kids", ())]
        pairs = [item.get_object() for item in node.get("/Names", ())]
        if len(nodes) + len(streams) + len(pairs) // 2 > MAX_FILES:
            raise CalcsheetError(f"{path}: holds more than {MAX_FILES} files")
        for name, specification in zip(map(str, pairs[::2]), pairs[1::2], strict=True):
            if name in streams:  # a viewer might show the one, and calcsheet check the other
                raise CalcsheetError(f"{path}: holds two files named {name!r}")
            streams[name] = specification["/EF"]["/F"]
    return streams


def _unpacked(stream: Any, limit: int, path: Path) -> bytes:
    """Decompresses with zlib, since pypdf would not stop at the limit or refuse damaged data."""
    content: bytes = stream._data
    filters = stream.get("/Filter", [])
    if filters in ("/FlateDecode", ["/FlateDecode"]):
        inflater = zlib.decompressobj()
        content = inflater.decompress(content, limit + 1)
        if len(content) <= limit and not inflater.eof:
            raise zlib.error("cut short")
    elif filters:
        raise CalcsheetError(
            f"{path}: an embedded file is packed in a way that calcsheet's are not"
        )
    if len(content) > limit:
        raise CalcsheetError(f"{path}: its embedded files are too large to be calcsheet's")
    return content


def _foreign(path: Path) -> CalcsheetError:
    return CalcsheetError(
        f"{path}: holds no calcsheet manifest\n"
        "    It is not a calculation built by calcsheet, or a program has dropped its attachments."
    )


def _json_object(content: bytes, name: str, path: Path) -> dict[str, Any]:
    try:
        data = json.loads(content) if len(content) <= MAX_JSON_BYTES else None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise CalcsheetError(f"{path}: its {name} is damaged")
    return data


def _manifest(content: bytes, path: Path) -> Manifest:
    data = _json_object(content, MANIFEST, path)

    def require(holds: object, key: str) -> None:
        if not holds:
            raise CalcsheetError(f'{path}: its {MANIFEST} is damaged: "{key}" is not valid')

    number, build = data.get("format"), data.get("build", False)
    if type(number) is not int or number < 1:
        raise _foreign(path)
    if number > FORMAT:
        raise CalcsheetError(
            f"{path}: is of archive format {number}, and this calcsheet reads up to {FORMAT}\n"
            "    Install a newer calcsheet."
        )
    fingerprint, files, versions = (data.get(k, "") for k in ("fingerprint", "files", "versions"))
    require(re.fullmatch(r"[0-9a-f]{4}(-[0-9a-f]{4}){3}", str(fingerprint)), "fingerprint")
    require(_are_texts(files) and all(map(manifest.is_plain_path, files)), "files")
    require(
        _are_texts(versions) and "".join([*versions, *versions.values()]).isprintable(), "versions"
    )
    pages, engine = data.get("pages", 0), data.get("engine", 0)
    require(isinstance(pages, list) and all(isinstance(page, str) for page in pages), "pages")
    require(isinstance(engine, str), "engine")
    require(build is None or isinstance(build, dict), "build")
    recipe = None
    if build is not None:
        sheet, template = build.get("sheet"), build.get("template")
        require(
            isinstance(sheet, str) and len(sheet) <= _LONGEST_PATH and SOURCES + sheet in files,
            "sheet",
        )
        require(_are_texts(build.get("set")), "set")
        require(template in get_args(Style) or _is_folder(template), "template")
        require(build.get("language") in get_args(Language), "language")
        recipe = Recipe(sheet, build["set"], template, build["language"])
    return Manifest(number, fingerprint, recipe, files, versions, tuple(pages), engine)


def _are_texts(mapping: object) -> bool:
    return isinstance(mapping, dict) and all(isinstance(text, str) for text in mapping.values())


def _is_folder(name: object) -> bool:
    return (
        isinstance(name, str)
        and name[:2] == "./"
        and (name == "./." or manifest.is_plain_path(name[2:]))
    )
