"""Runs a batch: finds what is missing or stale, has it made, and writes the summary."""

import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from calcsheet.archive import provenance
from calcsheet.archive.manifest import hashes_of
from calcsheet.batch.cases import Case, read_cases
from calcsheet.batch.folder import Folder, opened, summaries_in
from calcsheet.batch.long_tab import LongTab
from calcsheet.batch.report import BatchReport
from calcsheet.batch.summary import SummaryDocument, SummaryWorkbook, Wording
from calcsheet.batch.tally import Worked, checks_in, empty_tally
from calcsheet.batch.workers import ENGINE, Job, Request, Workers, cores
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.run import evaluate
from calcsheet.frozen import frozen
from calcsheet.lint.warnings import warnings_of
from calcsheet.output import write_all
from calcsheet.publish import FORMATS, Publication, check_target, require_pango, write_document
from calcsheet.sheet.model import Sheet

_LARGEST_CHUNK = 100  # cases in one task, if they need no document
_MOST_NAMED = 5

Progress = Callable[[int, int, str], None]  # cases done, all cases, a bad row's message or nothing


@frozen
class Order:
    cases: Path
    folder: Path
    formats: tuple[str, ...] = ("pdf",)
    summary_only: bool = False
    template: str | os.PathLike[str] | None = None
    language: str | None = None
    jobs: int | None = None  # processes, where no executor is given


def run_batch(
    sheet: Sheet, order: Order, executor: Executor | None = None, progress: Progress | None = None
) -> BatchReport:
    with ENGINE:
        batch = _Batch(sheet, order)
    with opened(order.folder) as folder, tempfile.TemporaryFile() as spool:
        return batch.run(folder, LongTab(spool, head_rows=2), executor, progress)


class _Batch:
    """The constructor validates the whole call, before anything is written."""

    def __init__(self, sheet: Sheet, order: Order) -> None:
        for format in order.formats:
            if format not in FORMATS:
                raise CalcsheetError(
                    f"there is no format {format}: choose from {', '.join(FORMATS)}"
                )
        self._sheet, self._order = sheet, order
        self._formats = () if order.summary_only else tuple(dict.fromkeys(order.formats))
        own = evaluate(sheet)
        self._own = Publication(own, order.template, order.language)
        self._list = read_cases(order.cases, sheet)
        self._tally = empty_tally(own, self._list.headers)
        self._wording = Wording(self._own.context(), self._list, self._tally)
        self._warnings = dict.fromkeys(map(str, warnings_of(own)))
        self._own_warnings = frozenset(self._warnings)
        if others := ", ".join(self._list.other_sheets):
            self._warnings[f"{order.cases}: only its first sheet is read, not {others}"] = None
        self._engine = self._engine_digest()
        self._origin = self._origin_digest()
        for target in summaries_in(order.folder):
            self._check(target)
        self._written = 0
        self._current: set[str] = set()  # file names

    def run(
        self, folder: Folder, tab: LongTab, executor: Executor | None, progress: Progress | None
    ) -> BatchReport:
        tally, total = self._tally, len(self._list.cases)
        count = min(self._order.jobs or cores(), total)
        workbook = SummaryWorkbook(self._wording)
        tasks = self._tasks(folder, min(_LARGEST_CHUNK, total // (4 * count) + 1))
        with closing(Workers(self._job(), executor, count).results(tasks)) as results:
            for cases, done in results:
                answers = iter(done)
                for listed in cases:
                    worked = Worked(fault=listed.fault) if listed.fault else next(answers)
                    worked = tally.in_its_units(worked)
                    case = self._stored(listed, worked, folder)
                    tally.add(case, worked)
                    tab.add(workbook.case_row(case, worked))
                    if progress:
                        progress(tally.count, total, case.fault and self._message(case))
        folder.tidy()
        with ENGINE:
            summaries = self._write_summaries(tab.write(workbook.workbook()))
        return BatchReport(
            total,
            self._written,
            len(self._current) - self._written,
            tuple(tally.failed),
            tuple(map(self._message, tally.bad)),
            (*self._warnings, *self._left_over(folder)),
            summaries,
        )

    def _engine_digest(self) -> str | None:
        """None if Pango is missing. That is an error only if the cases need PDFs."""
        try:
            require_pango()
        except CalcsheetError as error:
            if "pdf" in self._formats:
                raise
            self._warnings[f"the summary has no PDF: {error}"] = None
            return None
        return provenance.engine_digest()

    def _origin_digest(self) -> str:
        """A digest of every input of a document except its row."""
        own = self._own
        files = [hashes_of(each) for each in (self._sheet.files, own.template.files)]
        engine = self._engine or secrets.token_hex()  # if it is not known, nothing is current
        # The warnings in a JSON document name the sheet by its path.
        path = str(self._sheet.path) if "json" in self._formats and self._own_warnings else ""
        parts = engine, own.recipe, files, path
        return sha256(ascii(parts).encode()).hexdigest()

    def _stamp(self, case: Case) -> str:
        return sha256(ascii((self._origin, sorted(case.settings))).encode()).hexdigest()

    def _job(self) -> Job:
        sheet, recipe = self._sheet, self._own.recipe
        return Job(
            f"{self._origin} {sheet.path}",
            str(sheet.path),
            dict(sheet.files),
            recipe.template,
            dict(self._own.template.files),
            recipe.language,
            tuple((quantity.key, quantity.unit) for quantity in self._tally.quantities),
            tuple(checks_in(sheet)),
        )

    def _tasks(self, folder: Folder, size: int) -> Iterator[tuple[list[Case], list[Request]]]:
        """Groups the cases into tasks. A case that needs documents is slow, and ends its task."""
        cases: list[Case] = []
        requests: list[Request] = []
        for listed in self._list.cases:
            case, formats = self._needs(listed, folder)
            cases.append(case)
            if not case.fault:
                requests.append(Request(case.settings, formats))
            if formats or len(cases) >= size:
                yield cases, requests
                cases, requests = [], []
        if cases:
            yield cases, requests

    def _needs(self, case: Case, folder: Folder) -> tuple[Case, tuple[str, ...]]:
        if case.fault or not self._formats:
            return case, ()
        stamp = self._stamp(case)
        stale = tuple(f for f in self._formats if not folder.is_current(f"{case.name}.{f}", stamp))
        try:
            for format in stale:
                self._check(folder.path / f"{case.name}.{format}")
        except CalcsheetError as error:
            return replace(case, fault=_without_folder(error, folder)), ()
        return case, stale

    def _stored(self, case: Case, worked: Worked, folder: Folder) -> Case:
        """Writes the case's documents. Returns the case, with its fault if anything failed."""
        fault = worked.fault
        if worked.documents:
            try:
                for format in worked.documents:  # it may have been signed meanwhile
                    self._check(folder.path / f"{case.name}.{format}")
                folder.write(case.name, self._stamp(case), worked.documents)
            except CalcsheetError as error:
                fault = _without_folder(error, folder)
        if fault:
            if self._formats and worked.fault:  # a write error keeps the old documents
                folder.withdraw(case.name, self._may_remove)
            return replace(case, fault=fault)
        self._written += len(worked.documents)
        self._current.update(f"{case.name}.{format}" for format in self._formats)
        for warning in worked.warnings:
            if warning not in self._own_warnings:
                self._warnings[f"case {case.name}: {warning}"] = None
        return case

    def _check(self, target: Path) -> None:
        check_target(target, self._sheet)
        if os.path.realpath(target) == os.path.realpath(self._order.cases):
            raise CalcsheetError(f"{target}: this is the case list: choose another name")

    def _may_remove(self, target: Path) -> bool:
        try:
            self._check(target)
        except CalcsheetError:
            return False
        return True

    def _message(self, case: Case) -> str:
        name = case.name if case.name.isprintable() else ascii(case.name)
        return f"{self._order.cases}:{case.line}: {f'case {name}: ' if name else ''}{case.fault}"

    def _left_over(self, folder: Folder) -> Iterator[str]:
        cases = {case.name: case for case in self._list.cases if not case.fault}

        def is_current(name: str) -> bool:
            """Includes up-to-date documents in a format that this run did not ask for."""
            case = cases.get(name.rpartition(".")[0])
            return name in self._current or bool(
                case and folder.is_current(name, self._stamp(case))
            )

        stale = [name for name in folder.recorded() if not is_current(name)]
        if stale:
            names = ", ".join(stale[:_MOST_NAMED])
            more = f" and {len(stale) - _MOST_NAMED} more" if len(stale) > _MOST_NAMED else ""
            yield f"{folder.path}: left from an earlier batch, and not up to date: {names}{more}"

    def _write_summaries(self, workbook: bytes) -> tuple[Path, ...]:
        xlsx, pdf = summaries_in(self._order.folder)
        contents = {xlsx: workbook}
        if self._engine:
            # Front-matter fields that vary by case are left blank in the summary.
            varied = [header.key for header in self._list.headers if header.kind == "field"]
            blocks = SummaryDocument(self._wording).blocks()
            document = self._own.companion(self._wording.title, blocks, without=varied)
            contents[pdf] = write_document(document, self._own.template, "pdf")
        for target in contents:
            self._check(target)
        write_all(contents)
        return tuple(contents)


def _without_folder(error: CalcsheetError, folder: Folder) -> str:
    return str(error).removeprefix(f"{folder.path}{os.sep}")
