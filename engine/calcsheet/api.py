"""The public API: load a sheet, evaluate it, read the result and write its document."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from functools import partial
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any
from unicodedata import normalize

from calcsheet.analysis.symbolic.expressions import expression_of
from calcsheet.batch.report import BatchReport
from calcsheet.drafting.source import Source
from calcsheet.errors import CalcsheetError, Place, error_at
from calcsheet.evaluation.result import Evaluation
from calcsheet.evaluation.typecheck.results import typed_value
from calcsheet.evaluation.value import (
    Array,
    Procedure,
    Row,
    Scalar,
    Table,
    Vector,
    in_unit,
    names_of,
)
from calcsheet.lint.warnings import warnings_of
from calcsheet.loading import load_sheet, load_text
from calcsheet.output import write_whole
from calcsheet.publish import Publication, check_target, format_of
from calcsheet.settings import evaluate_with
from calcsheet.sheet import model
from calcsheet.sheet.replacements import read_number
from calcsheet.syntax.keys import Key, parse_key, split
from calcsheet.units import ONE, to_pint


def load(path: str | PathLike[str], *, root: str | PathLike[str] | None = None) -> Sheet:
    """Reads a sheet. Raises SheetError with every error found.

    The sheet may read files under its own folder, and under `root` if that is given.
    """
    return Sheet(load_sheet(Path(path), Path(root) if root else None))


def loads(text: str, *, root: str | PathLike[str] | None = None) -> Sheet:
    """Reads a sheet from its text. It may use the library, and files only under `root`."""
    if not isinstance(text, str):
        raise CalcsheetError(f"loads takes a sheet's text, not a {type(text).__name__}")
    return Sheet(load_text(text, Path(root) if root else None))


class Draft:
    """Writes an ordinary sheet from SymPy expressions."""

    def __init__(self, title: str = "") -> None:
        self._source = Source(title)

    def input(self, name: Any, value: Any, description: str = "") -> Any:
        """Adds an input: text ("12 MPa"), a Pint quantity, a number or a list. Gives its symbol."""
        return self._source.add_input(name, value, description)

    def formula(self, name: Any, expression: Any, unit: Any = None, description: str = "") -> Any:
        """Adds a formula, with the unit to show it in. Gives its symbol."""
        return self._source.add_formula(name, expression, unit, description)

    def check(self, condition: Any, description: str = "") -> None:
        """Adds a check of a SymPy relation, or of several joined by And, Or and Not."""
        self._source.add_check(condition, description)

    def text(self, markdown: str) -> None:
        """Adds Markdown, as it would stand in a sheet."""
        self._source.add_prose(markdown)

    @property
    def source(self) -> str:
        """The sheet's text, which is what its PDF archives."""
        return self._source.text()

    def evaluate(self, inputs: Mapping[str, Any] | None = None, /, **named: Any) -> Result:
        """As `Sheet.evaluate`."""
        return loads(self.source).evaluate(inputs, **named)


class Sheet:
    """A sheet that has been read, and can be evaluated any number of times."""

    def __init__(self, sheet: model.Sheet) -> None:
        self._sheet = sheet

    def evaluate(self, inputs: Mapping[str, Any] | None = None, /, **named: Any) -> Result:
        """Each input may be replaced by text ("16 MPa"), a Pint quantity or a bare number."""
        # Python has turned a keyword ϑ into θ.
        own = self._sheet.definitions
        typed = {normalize("NFKC", key): key for key in own}
        given = [(n if n in own else typed.get(n, n), value) for n, value in named.items()]
        return Result(*evaluate_with(self._sheet, [*(inputs or {}).items(), *given]))

    def batch(
        self,
        cases: str | PathLike[str],
        folder: str | PathLike[str],
        *,
        summary_only: bool = False,
        formats: Iterable[str] = ("pdf",),
        template: str | PathLike[str] | None = None,
        language: str | None = None,
        executor: Executor | None = None,
    ) -> BatchReport:
        """Writes a document for each row of a CSV or XLSX file, and their summary.

        Any executor serves, and is left open. With none, there is a process for each core.
        """
        from calcsheet.batch.run import Order, run_batch

        wanted = (formats,) if isinstance(formats, str) else tuple(formats)
        order = Order(Path(cases), Path(folder), wanted, summary_only, template, language)
        return run_batch(self._sheet, order, executor)


class Result(Mapping[str, Any]):
    """The inputs and results by name, as unrounded Pint quantities in their shown units."""

    def __init__(self, evaluation: Evaluation, settings: Mapping[str, str]) -> None:
        self._evaluation = evaluation
        self._settings = settings  # the replaced inputs by key, as --set takes them

    def __getitem__(self, name: str) -> Any:
        evaluation, key = self._find(name)
        if isinstance(evaluation.values.get(key), Procedure):
            return partial(self._call, name)
        if array := evaluation.values.array(key):
            return _quantities(array, array.shown)
        shown, unit = evaluation.shown(key)
        return shown if isinstance(shown, str) else to_pint(shown, unit)

    def __reduce__(self) -> tuple[Any, ...]:
        """An evaluation holds closures and the identities of nodes, so it is done again."""
        return Sheet.evaluate, (Sheet(self._evaluation.source), dict(self._settings))

    def __iter__(self) -> Iterator[str]:
        return (name for name, _, _ in self._evaluation.named())

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @property
    def passed(self) -> bool:
        """True if every check and range is met or accepted."""
        return self._evaluation.passed

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, warnings_of(self._evaluation)))

    def expression(self, name: str) -> Any:
        """The SymPy expression that gave the value: its branch taken, all quantities in SI."""
        evaluation, key = self._find(name)
        if not isinstance(key, str) or isinstance(evaluation.values.get(key), Row):
            raise CalcsheetError(f"{name} comes from rows or runs, and has no single expression")
        return expression_of(evaluation, key)

    def rows(self, name: str) -> tuple[str, ...]:
        """The names of a vector's rows, or of the runs that gave it. Empty if it has none."""
        evaluation, key = self._find(name)
        value = evaluation.values.get(key)
        return names_of(value.sets) if isinstance(value, Vector | Array) else ()

    def as_dict(self) -> dict[str, Any]:
        """What `calcsheet check --json` prints."""
        return Publication(self._evaluation).results()

    def write(
        self,
        path: str | PathLike[str],
        *,
        template: str | PathLike[str] | None = None,
        language: str | None = None,
        sources: bool = True,
    ) -> Path:
        """Writes the document, whole or not at all, in the format of the path's extension.

        A PDF embeds the sheet, all that it used and the results, unless `sources` is false.
        """
        path = Path(path)
        check_target(path, self._evaluation.sheet)
        publication = Publication(
            self._evaluation, template, language, self._settings, sources=sources
        )
        write_whole(path, publication.render(format_of(path)))
        return path

    def _repr_html_(self) -> str:
        """The document, for Jupyter. A frame keeps its styles and the notebook's apart."""
        page = Publication(self._evaluation).render("html").decode()
        # A bare #link in such a frame would load the notebook into it.
        page = page.replace(' href="#', ' href="about:srcdoc#')
        return (
            f'<iframe title="Calculation" sandbox="" srcdoc="{escape(page)}"'
            ' style="width: 100%; height: 40em; border: 0; resize: vertical"></iframe>'
        )

    def _call(self, name: str, *arguments: Any) -> Any:
        """A function that the sheet found, at a value or at each of a list of them."""
        evaluation, key = self._find(name)
        procedure, place = evaluation.values.get(key), Place(f"the call of {name}")
        assert isinstance(procedure, Procedure)
        if len(arguments) != len(procedure.parameters):
            raise error_at(place, f"{name} takes {', '.join(procedure.parameters)}")
        first, *others = arguments

        def at(*given: Any) -> Scalar:
            numbers = (read_number(each, evaluation.sheet, place) for each in given)
            return procedure.call([*map(typed_value, procedure.parameters, numbers)], place)

        is_list = isinstance(first, list | tuple) or getattr(first, "ndim", 0) > 0
        if not is_list or not len(first):
            value = at(*arguments)
            return to_pint(value.shown, value.unit)
        values = [at(each, *others) for each in first]
        return to_pint([in_unit(value.si, values[0].unit) for value in values], values[0].unit)

    def _find(self, name: str) -> tuple[Evaluation, Key]:
        evaluation, key = self._evaluation.home(parse_key(name))
        values = evaluation.values
        if values.table(split(key)[0]) or isinstance(values.get(key), Table | None):
            raise KeyError(name)
        return evaluation, key


def _quantities(array: Array, shown: Any, at: tuple[int, ...] = ()) -> Any:
    """One quantity, or nested lists of them where the entries differ in unit."""
    if array.unit:
        return to_pint(shown.tolist(), array.unit)
    if len(at) == len(array.shape):
        return to_pint(shown[at].item(), array.unit_at(at) or ONE)
    return [_quantities(array, shown, (*at, n)) for n in range(array.shape[len(at)])]
