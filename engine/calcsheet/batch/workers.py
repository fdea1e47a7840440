"""A worker's task, and running tasks on an executor with a bounded queue, in order."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from dataclasses import field, replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, cast

from calcsheet.batch.tally import Spot, Worked, worked_of
from calcsheet.document.model import Style
from calcsheet.errors import CalcsheetError, SheetError
from calcsheet.frozen import frozen
from calcsheet.lint.warnings import warnings_of
from calcsheet.loading import load_from
from calcsheet.publish import Publication
from calcsheet.settings import evaluate_with
from calcsheet.sheet.model import Sheet
from calcsheet.syntax.keys import Key
from calcsheet.templating.template import Template, built_in, template_from
from calcsheet.units import Unit

# Pango, Matplotlib and our caches are not thread-safe.
ENGINE = threading.RLock()


@frozen
class Job:
    """All that the cases of a batch share."""

    identity: str  # the cache key of the parsed sheet in a worker
    path: str = field(compare=False)
    files: Mapping[str, bytes] = field(compare=False)
    template: str = field(compare=False)  # its name in a PDF
    template_files: Mapping[str, bytes] = field(compare=False)
    language: str = field(compare=False)
    quantities: tuple[tuple[Key, Unit | None], ...] = field(compare=False)
    spots: tuple[Spot, ...] = field(compare=False)


@frozen
class Request:
    settings: tuple[tuple[str, str], ...]
    formats: tuple[str, ...]  # the documents to make


def work(job: Job, requests: Sequence[Request]) -> list[Worked]:
    with ENGINE:
        return [_attempt(job, request) for request in requests]


@lru_cache(maxsize=2)
def _opened(job: Job) -> tuple[Sheet, Template]:
    path = Path(job.path)
    sheet = load_from(job.files, path.name, path.parent)
    if job.template_files:
        return sheet, template_from(job.template_files, sheet.front)
    return sheet, built_in(cast(Style, job.template), sheet.front)


def _attempt(job: Job, request: Request) -> Worked:
    try:
        return _worked(job, request)
    except SheetError as error:
        lines = (f"{p.place}: {p.message}".removeprefix(": ") for p in error.problems)
        folder = job.path.removesuffix(Path(job.path).name)  # the summary must not depend on it
        return Worked(fault="; ".join(line.removeprefix(folder) for line in lines))
    except CalcsheetError as error:
        return Worked(fault=" ".join(str(error).split()))
    except Exception as error:  # a fault of ours in one case must not cost the others
        return Worked(fault=f"calcsheet failed on this case: {error!r}")


def _worked(job: Job, request: Request) -> Worked:
    sheet, template = _opened(job)
    evaluation, settings = evaluate_with(sheet, request.settings)
    worked = worked_of(evaluation, job.quantities, job.spots)
    if not request.formats:
        return worked
    publication = Publication(evaluation, template, job.language, settings, stored_as=job.template)
    documents = {format: publication.render(format) for format in request.formats}
    return replace(worked, documents=documents, warnings=tuple(map(str, warnings_of(evaluation))))


Tag = TypeVar("Tag")

_UNDER_WAY = 256  # tasks, for an executor whose size we cannot ask
_MOST_PROCESSES = 61  # on Windows
_MOST_DEATHS = 3  # consecutive worker crashes before the batch gives up
_PATIENCE = 1.0  # seconds between checks that the workers are alive
_AGAIN = "What is written is kept: run the batch again to go on."


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A caller's executor, or else processes of our own, which are replaced if one dies."""

    def __init__(self, job: Job, executor: Executor | None, count: int) -> None:
        self._job, self._given, self._count = job, executor, min(count, _MOST_PROCESSES)
        self._pool: Any = None

    def results(
        self, tasks: Iterable[tuple[Tag, Sequence[Request]]]
    ) -> Generator[tuple[Tag, list[Worked]], None, None]:
        waiting, deaths = iter(tasks), 0
        most = _UNDER_WAY if self._given else 4 * self._count
        sent: deque[tuple[Tag, Sequence[Request], Future[list[Worked]]]] = deque()
        try:
            while True:
                sent.extend(
                    (*task, self._send(task[1])) for task in islice(waiting, most - len(sent))
                )
                if not sent:
                    return
                tag, requests, future = sent.popleft()
                if (done := self._wait(future)) is not None:
                    deaths = 0
                    yield tag, done
                    continue
                # A worker crashed. Retry this task's cases one by one, to find which caused it.
                done = []
                for request in requests:
                    alone = self._wait(self._send([request]))
                    deaths = 0 if alone else deaths + 1
                    if deaths == _MOST_DEATHS:
                        raise CalcsheetError(
                            f"the workers keep dying. Is memory short?\n    {_AGAIN}"
                        )
                    done += alone or [Worked(fault="its worker died twice. Is memory short?")]
                yield tag, done
                sent = deque((tag, requests, self._send(requests)) for tag, requests, _ in sent)
        finally:
            if self._given:
                for *_, future in sent:
                    future.cancel()
            self._end_pool()

    def _send(self, requests: Sequence[Request]) -> Future[list[Worked]]:
        if not (self._given or self._pool):
            self._pool = ProcessPoolExecutor(self._count, initializer=_follow_parent)
        try:
            return (self._given or self._pool).submit(work, self._job, requests)
        except BrokenExecutor as error:  # `_wait` handles it, in task order
            refused: Future[list[Worked]] = Future()
            refused.set_exception(error)
            return refused
        except (RuntimeError, OSError) as error:
            raise CalcsheetError(f"the workers take no task: {error}\n    {_AGAIN}") from None

    def _wait(self, future: Future[list[Worked]]) -> list[Worked] | None:
        """None if one of our own workers has died."""
        while self._pool and not future.done():
            try:
                future.exception(_PATIENCE)
            except TimeoutError:
                # A pool hangs if a worker dies while it is sending a result.
                if not all(process.is_alive() for process in list(self._pool._processes.values())):
                    self._end_pool()
                    return None
        try:
            return future.result()
        except Exception as error:  # a cluster has errors of its own
            if self._given or not isinstance(error, BrokenExecutor):
                raise CalcsheetError(f"the workers have failed: {error!r}\n    {_AGAIN}") from error
            self._end_pool()
            return None

    def _end_pool(self) -> None:
        """Kills the workers, which hold no state. Python has no public call for it before 3.14."""
        pool, self._pool = self._pool, None
        if pool:
            for process in list(pool._processes.values()):
                process.kill()
            pool._result_queue._writer.close()
            pool.shutdown()


def _follow_parent() -> None:
    """Makes a worker ignore Ctrl-C, and exit when its parent does."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
