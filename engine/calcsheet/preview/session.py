"""Keeps a sheet's document and side panel up to date with its files and the panel's inputs."""

import gc
import os
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import field, replace
from hashlib import sha256
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Condition
from typing import Any, TypeVar, get_args

from calcsheet.document.context import Context
from calcsheet.document.model import Outcome, Style
from calcsheet.document.plain import plain_description
from calcsheet.document.steps.verdicts import outcome
from calcsheet.errors import NOWHERE, CalcsheetError, Place, Problem, SheetError
from calcsheet.evaluation.result import Verdict
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.lint.warnings import warnings_of
from calcsheet.loading import load_sheet
from calcsheet.preview.fields import Field, fields_of, is_as_in_file, spelled, with_unit
from calcsheet.publish import Publication
from calcsheet.settings import evaluate_with
from calcsheet.sheet.files.store import LIBRARY, OWN_LIBRARY, Disk, read_sheet
from calcsheet.sheet.files.text import decoded
from calcsheet.sheet.model import Sheet
from calcsheet.shipped import SHEETS
from calcsheet.syntax.names import name_key
from calcsheet.templating.settings import Settings
from calcsheet.templating.template import PAGE, SETTINGS, STYLE, Template, find_template
from calcsheet.writers.hypertext import place_name


@frozen
class CheckState:
    description: str
    condition: str
    within: str  # the path of its used sheet
    outcome: Outcome
    utilisation: float | None
    anchor: str
    governing: str  # the name of its worst run or row


@frozen
class Panel:
    title: str = ""
    language: Language = "en"
    inputs: tuple[Field, ...] = ()
    checks: tuple[CheckState, ...] = ()
    warnings: tuple[Problem, ...] = ()


def panel_of(context: Context, settings: Mapping[str, str]) -> Panel:
    """`settings` holds the text of each changed input by its key."""
    return Panel(
        context.title,
        context.language,
        tuple(fields_of(context, settings)),
        tuple(_check(home, verdict) for home, verdict in context.all_verdicts()),
        tuple(warnings_of(context.evaluation)),
    )


def _check(home: Context, verdict: Verdict) -> CheckState:
    anchor = home.numbering.anchor(verdict.statement)
    return CheckState(
        plain_description(home, verdict.statement),
        spelled(verdict.condition, home.language),
        home.path,
        outcome(verdict),
        None if verdict.is_range else verdict.utilisation,
        place_name(anchor) if anchor else "",
        verdict.governing or "",
    )


_Stamp = tuple[int, int, int, int] | None


class Watch:
    """A file's stat is taken before it is read, so a save during the read is noticed.

    Polling by path is cheap for a sheet's few files, and, unlike file system events, also works
    for a save by rename, a folder that is not there yet and a network drive.
    """

    def __init__(self) -> None:
        self._stamps: dict[Path, _Stamp] = {}

    def add(self, path: Path) -> None:
        if path not in self._stamps:
            self._stamps[path] = _stamp(path)

    def has_changed(self) -> bool:
        return any(_stamp(path) != stamp for path, stamp in self._stamps.items())

    def sheet(self, path: Path, root: Path | None = None) -> Sheet:
        self.add(path)
        return load_sheet(path, disk=_WatchedDisk(path.parent, root, self))

    def template(self, name: str | None, sheet: Sheet) -> Template:
        named = name or sheet.front.template
        if named and named not in get_args(Style):
            folder = Path(name) if name else sheet.path.parent / named.replace("\\", "/")
            for file in (SETTINGS, PAGE, STYLE):
                self.add(folder / file)
            with suppress(CalcsheetError):  # find_template says what is wrong
                text = decoded(read_sheet(folder / SETTINGS), SETTINGS)
                if logo := Settings(text, SETTINGS).logo():
                    self.add(folder / logo)
        return find_template(name, sheet)


class _WatchedDisk(Disk):
    def __init__(self, folder: Path, root: Path | None, watch: Watch) -> None:
        super().__init__(folder, root)
        self._named, self._watch = folder, watch

    def identity(self, key: str) -> str | None:
        self._note(key)
        return super().identity(key)

    def read(self, key: str, name: str, limit: int, place: Place) -> bytes:
        self._note(key)
        return super().read(key, name, limit, place)

    def _note(self, key: str) -> None:
        if key.startswith(LIBRARY):
            name = key.removeprefix(LIBRARY)
            self._watch.add(SHEETS / "library" / name)
            key = f"{OWN_LIBRARY}/{name}"
        self._watch.add(self._named / key)


def _stamp(path: Path) -> _Stamp:
    try:
        found = os.stat(path)  # noqa: PTH116 - the cheaper call, since it is made so often
    except (OSError, ValueError):
        return None
    return found.st_mtime_ns, found.st_ctime_ns, found.st_size, found.st_ino


_T = TypeVar("_T")
_POLL = 0.01  # seconds between polls of the files
_GRACE = 0.2  # seconds for an editor to finish a save that has left a file missing or empty


@frozen
class Page:
    """A successful rendering of the sheet."""

    html: bytes
    digest: str
    panel: Panel
    publication: Publication
    sheet: Sheet


@frozen
class State:
    version: int = 0  # 0 until the sheet has been read
    page: Page | None = None  # with errors, the last good one
    errors: tuple[Problem, ...] = ()
    settings: Mapping[str, str] = field(default_factory=dict)  # the changed inputs, by key
    misfits: tuple[str, ...] = ()  # those of them that the errors are due to, if the file is sound


class Session:
    """The engine runs only in the thread that calls `run`; other threads queue jobs for it."""

    def __init__(
        self,
        path: Path,
        settings: Mapping[str, str],
        template: str | None,
        language: str | None,
        root: Path | None = None,
    ) -> None:
        self.path = path
        self._template, self._language, self._root = template, language, root
        by_key = {name_key(name): text for name, text in settings.items()}
        if len(by_key) < len(settings):
            raise CalcsheetError(f"{path}: an input is set twice, under two spellings")
        self.state = State(settings=by_key)
        self._watch = Watch()
        self._news = Condition()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()

    def run(self) -> None:
        """Runs queued jobs and polls the files, until `stop` or an interrupt."""
        self._refresh(self.state.settings)
        gc.freeze()  # or the collector would go through all of the libraries during some saves
        while True:
            with suppress(Empty):
                if (asked := self._jobs.get(timeout=_POLL)) is None:
                    return
                job, answer = asked
                try:
                    answer.set_result(job())
                except Exception as error:
                    answer.set_exception(error)
            if self._watch.has_changed():
                self._refresh(self.state.settings)

    def stop(self) -> None:
        self._jobs.put(None)

    def state_after(self, version: int, timeout: float) -> State:
        with self._news:
            self._news.wait_for(lambda: self.state.version not in (0, version), timeout)
            return self.state

    def set_input(self, key: str, text: str, suffix: str = "") -> tuple[Problem, ...]:
        """Returns the errors that the value causes; with any, the value is not applied.

        `suffix` is the unit for a bare number. The file's own value is no change.
        """

        def job() -> tuple[Problem, ...]:
            page, own = self.state.page, name_key(key)
            value = with_unit(page.sheet, text, suffix) if page else text
            settings = {**self.state.settings, own: value}
            if page and is_as_in_file(page.sheet, own, value):
                del settings[own]
            return self._try(settings)

        return self._ask(job)

    def reset(self, key: str | None) -> None:
        """One input, or all of them, goes back to the value in the file."""

        def job() -> None:
            kept = self.state.settings.items() if key else ()
            self._refresh({other: text for other, text in kept if other != key})

        self._ask(job)

    def pdf(self, digest: str) -> bytes:
        """The PDF of the page with this digest. Refused if the sheet has changed since."""

        def job() -> bytes:
            page = self.state.page
            if self.state.errors or not page:
                raise CalcsheetError("The sheet has an error, so there is no PDF.")
            if page.digest != digest or self._watch.has_changed():
                raise CalcsheetError("The sheet has just changed. Look at it, and ask again.")
            return page.publication.render("pdf")

        return self._ask(job)

    def _ask(self, job: Callable[[], _T]) -> _T:
        answer: Future[_T] = Future()
        self._jobs.put((job, answer))
        return answer.result()

    def _try(self, settings: Mapping[str, str]) -> tuple[Problem, ...]:
        watch = Watch()
        page, errors = self._made(watch, settings)
        if page:
            self._watch = watch
            self._publish(page=page, errors=(), settings=settings, misfits=())
        return errors

    def _refresh(self, settings: Mapping[str, str]) -> None:
        self._watch = Watch()
        page, errors = self._made(self._watch, settings)
        misfits: tuple[str, ...] = ()
        if errors and settings:
            errors, misfits = self._blamed(errors, settings)
        self.state = replace(self.state, settings=settings)
        until = time.monotonic() + (0 if page and page.sheet.parts else _GRACE)
        while not self._watch.has_changed():  # if it has, `run` starts over
            if time.monotonic() >= until:
                self._publish(page=page or self.state.page, errors=errors, misfits=misfits)
                return
            time.sleep(_POLL)

    def _blamed(
        self, errors: tuple[Problem, ...], settings: Mapping[str, str]
    ) -> tuple[tuple[Problem, ...], tuple[str, ...]]:
        """The file's own errors if it has any; else these, and the changed inputs behind them."""
        page, own = self._made(self._watch, {})
        if not page:
            return own, ()
        fitting: dict[str, str] = {}
        for key, text in settings.items():
            with suppress(Exception):  # `_made` has already reported it
                evaluate_with(page.sheet, {**fitting, key: text}.items())
                fitting[key] = text
        return errors, tuple(key for key in settings if key not in fitting) or tuple(settings)

    def _made(
        self, watch: Watch, settings: Mapping[str, str]
    ) -> tuple[Page | None, tuple[Problem, ...]]:
        try:
            return self._page(watch, settings), ()
        except SheetError as error:
            return None, error.problems
        except CalcsheetError as error:
            return None, (Problem(NOWHERE, str(error)),)
        except Exception as error:  # an internal error must not stop the preview
            return None, (Problem(NOWHERE, f"calcsheet itself has failed: {error!r}"),)

    def _page(self, watch: Watch, settings: Mapping[str, str]) -> Page:
        sheet = watch.sheet(self.path, self._root)
        template = watch.template(self._template, sheet)
        evaluation, by_key = evaluate_with(sheet, settings.items())
        publication = Publication(evaluation, template, self._language, by_key)
        html = publication.render("html")
        panel = panel_of(publication.context(), by_key)
        return Page(html, sha256(html).hexdigest()[:16], panel, publication, sheet)

    def _publish(self, **changes: Any) -> None:
        with self._news:
            self.state = replace(self.state, version=self.state.version + 1, **changes)
            self._news.notify_all()
