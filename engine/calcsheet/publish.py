"""Renders an evaluated sheet in each format. Writers are imported on first use."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast, get_args

from calcsheet.archive.manifest import Recipe, sheet_name, template_name
from calcsheet.document.compose import compose
from calcsheet.document.context import Context
from calcsheet.document.model import Block, Document
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.run import evaluate
from calcsheet.language import Language
from calcsheet.sheet.model import FrontMatter, Sheet
from calcsheet.templating.forms import blaming
from calcsheet.templating.template import Template, find_template
from calcsheet.typeset.charts import draw_chart
from calcsheet.writers.results import results_of, write_json

FORMATS = ("pdf", "html", "docx", "xlsx", "json")
# The front matter that a companion document inherits. Signatures must never carry over.
_SHARED = (
    *("language", "product", "designation", "organisation", "project", "client", "job"),
    *("revision", "date", "logo", "edition", "paper", "font_size", "heading_gap", "draft"),
)


class Publication:
    """An evaluation with a template and a language, which default to the sheet's.

    `settings` are the evaluation's inputs and fields as --set takes them; a PDF keeps them.
    `stored_as` is the name that a template had in the PDF that it was read from.
    """

    def __init__(
        self,
        evaluation: Evaluation,
        template: str | os.PathLike[str] | Template | None = None,
        language: str | None = None,
        settings: Mapping[str, str] | None = None,
        *,
        sources: bool = True,
        stored_as: str = "",
    ) -> None:
        sheet = evaluation.sheet
        language = language or sheet.front.language
        if language not in get_args(Language):
            known = ", ".join(get_args(Language))
            raise CalcsheetError(f"there is no language {language}: choose from {known}")
        self._evaluation = evaluation
        self._language = cast(Language, language)
        named = Path(template) if isinstance(template, os.PathLike) else template
        with blaming(sheet):
            self.template = named if isinstance(named, Template) else find_template(named, sheet)
        name = stored_as or template_name(sheet, self.template)
        self.recipe = Recipe(sheet_name(sheet), settings or {}, name, self._language)
        self._with_sources = sources
        self._labels = self.template.labels.get(self._language, {})

    def results(self) -> dict[str, Any]:
        return results_of(self.context())

    def render(self, format: str) -> bytes:
        try:
            with blaming(self._evaluation.sheet):
                return self._written(format)
        except UnicodeEncodeError as error:  # a file's name or a set text in another encoding
            near = error.object[max(0, error.start - 12) : error.end + 12]
            raise CalcsheetError(
                f"{self._evaluation.sheet.path}: this text is not valid Unicode: {near!r}"
            ) from None
        except OSError as error:  # such as a colour profile that a template may not fetch
            raise CalcsheetError(
                f"{self._evaluation.sheet.path}: its {format.upper()} cannot be made: {error}"
            ) from None

    def companion(
        self, title: str, blocks: Iterable[Block], without: Collection[str] = ()
    ) -> Document:
        """A summary or a diff on this document's form. `without` names fields to leave blank."""
        sheet = self._evaluation.sheet
        kept = {name: getattr(sheet.front, name) for name in _SHARED if name not in without}
        front = FrontMatter(title=title, title_page=False, **kept)
        blank = evaluate(replace(sheet, front=front, parts=(), statements=(), definitions={}))
        form = compose(blank, self.template.style, self._language, self._labels)
        return self.template.with_logo(replace(form, blocks=(*form.blocks, *blocks)))

    def context(self) -> Context:
        return Context(self._evaluation, self.template.style, self._language, labels=self._labels)

    @cached_property
    def _document(self) -> Document:
        style = self.template.style
        document = compose(self._evaluation, style, self._language, self._labels, draw_chart)
        return self.template.with_logo(document)

    def _written(self, format: str) -> bytes:
        if format == "json":
            return write_json(self.results())
        if format == "xlsx":
            from calcsheet.document.workbook import compose_workbook
            from calcsheet.writers.xlsx import write_xlsx

            return write_xlsx(compose_workbook(self.context()))
        if format != "pdf":
            return write_document(self._document, self.template, format)
        require_pango()
        from calcsheet.archive.packing import archived_pdf

        sheet = self._evaluation.sheet
        if self._evaluation.replaced != self.recipe.settings.keys() & sheet.definitions.keys():
            raise ValueError("a PDF needs the text of each replaced input, to be built again")
        results = self.results() if self._with_sources else None
        return archived_pdf(self._document, self.template, sheet, self.recipe, results)


def write_document(document: Document, template: Template, format: str) -> bytes:
    """As HTML, DOCX, or a PDF with no attachments."""
    if format == "html":
        from calcsheet.writers.html import write_html

        return write_html(document, template)
    if format == "docx":
        from calcsheet.writers.docx import write_docx

        return write_docx(document, template)
    require_pango()
    from calcsheet.writers.pdf import write_pdf

    return write_pdf(document, template)


def format_of(path: Path, formats: Collection[str] = FORMATS) -> str:
    extension = path.suffix.lower().removeprefix(".")
    if extension not in formats:
        raise CalcsheetError(f"{path}: the name must end in one of .{', .'.join(formats)}")
    return extension


def check_target(target: Path, *sheets: Sheet) -> None:
    """Refuses to overwrite a folder, a signed PDF, or a file that one of the sheets reads."""
    if os.path.isdir(target):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise CalcsheetError(f"{target}: cannot be written: it is a folder")
    if is_signed(target):
        raise CalcsheetError(f"{target}: this PDF is signed: move it away, or choose another name")
    real = os.path.realpath(target)
    for sheet in sheets:
        if any(os.path.realpath(sheet.path.parent / name) == real for name in sheet.files):
            raise CalcsheetError(f"{target}: {sheet.path} reads this file: choose another name")


def is_signed(path: Path) -> bool:
    """Searches the raw bytes: a signature's dictionary holds offsets, so is never compressed."""
    try:
        content = path.read_bytes() if path.suffix.lower() == ".pdf" and path.is_file() else b""
    except OSError:  # writing will say what is wrong
        return False
    return re.search(rb"/ByteRange\s*\[\s*0\s", content) is not None


def require_pango() -> None:
    try:
        # WeasyPrint prints advice of its own before it fails.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            import calcsheet.writers.weasyprint_adapter  # noqa: F401
    except OSError as error:
        raise CalcsheetError(
            f"a PDF needs the Pango library, which did not load: {str(error).splitlines()[0]}\n"
            "    Debian, Ubuntu: apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0\n"
            "    Fedora: dnf install pango\n"
            "    Windows: install MSYS2 from msys2.org, and in its UCRT64 shell run\n"
            "        pacman -S mingw-w64-ucrt-x86_64-pango\n"
            "        If not in C:\\msys64, set WEASYPRINT_DLL_DIRECTORIES to its ucrt64\\bin.\n"
            "    macOS: brew install pango\n"
            '        export DYLD_FALLBACK_LIBRARY_PATH="$(brew --prefix)/lib"\n'
            "    Every other format works without it."
        ) from None
