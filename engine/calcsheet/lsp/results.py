"""A draft's values and verdicts in words, with the digits that its document prints."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.plain import plain_description, plain_text
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.result import Evaluation, Verdict, worst_of
from calcsheet.lsp.draft import Draft
from calcsheet.sheet.model import Decision, Definition, Formula, Statement, Use, is_given
from calcsheet.syntax.keys import Key
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Number

MOST_ROWS = 6  # of a vector


class Results:
    def __init__(self, draft: Draft) -> None:
        evaluation = draft.diagnosis.evaluation
        self._is_whole = not draft.errors
        self._language = evaluation.sheet.front.language if evaluation else "en"
        if evaluation and draft.errors:
            evaluation = _finished_part(evaluation)
        self._steps = set(evaluation.sheet.statements if evaluation else ())
        self._context: Context | None = None
        with suppress(CalcsheetError):  # such as a limit on the work for uncertainties
            self._context = Context(evaluation, "iso", self._language) if evaluation else None

    def beside_lines(self) -> Iterator[tuple[int, str]]:
        """What to show at the end of each statement's first line, which counts from 0."""
        if not (context := self._context):
            return
        evaluation = context.evaluation
        for statement in evaluation.sheet.statements:
            verdicts = list(context.verdicts[statement])
            if isinstance(statement, Use):
                runs = evaluation.runs_of(statement.key)
                verdicts += [verdict for run in runs for _, verdict in run.all_verdicts()]
            if isinstance(statement, Formula) and statement.key in evaluation.steps:
                name = statement.name if statement.unknowns[1:] else ""
                if not is_given(statement) and (value := self.of(statement.key)):
                    yield statement.place.line - 1, f"{name} = {value}".lstrip()
            if (worst := worst_of(verdicts)) and not (worst.is_range and worst.passed):
                yield statement.place.line - 1, _verdict(worst)
        for verdict in evaluation.decided:
            yield verdict.statement.place.line - 1, "holds" if verdict.passed else "does not hold"

    def of(self, key: Key) -> str:
        """The value with its unit; empty if it has none."""
        if not self._context:
            return ""
        home, key = self._context.home(key)
        if (text := home.text(key)) is not None:
            return "" if home.evaluation.values.table(key) else f'"{text}"'
        if cells := home.cells(key):
            rows = [
                home.in_words(cell) if isinstance(cell, Number) else cell.text if cell else "–"
                for cell in (*cells[: MOST_ROWS - 1], *cells[MOST_ROWS - 1 :][-1:])
            ]
            if len(cells) > MOST_ROWS:
                rows.insert(-1, "…")
            return f"[{(home.separator + ' ').join(rows)}]"
        if home.evaluation.values.scalar(key):
            return home.in_words(home.shown(key))
        return home.array_in_words(key)

    def working(self, key: Key) -> Iterator[str]:
        """The formula and, for a single number, its substitution."""
        if not self._context:
            return
        home, key = self._context.home(key)
        step = home.evaluation.steps.get(key) if isinstance(key, str) else None
        if step and not is_given(step.formula):
            yield source_text(step.formula.expression)
            if home.evaluation.values.scalar(key) and (numbers := home.substitution(str(key))):
                yield source_text(numbers)

    def description(self, statement: Statement) -> str:
        """Its marks are filled in if it is a step of this sheet, and the sheet has no errors."""
        if self._is_whole and self._context and statement in self._steps:
            with suppress(CalcsheetError):
                return plain_description(self._context, statement)
        return plain_text(statement.description_in(self._language))


def _verdict(verdict: Verdict) -> str:
    fault = "OUT OF RANGE" if verdict.is_range else "NOT MET"
    words = [
        "met" if verdict.passed else f"{fault.lower()}, accepted" if verdict.accepted else fault
    ]
    if verdict.utilisation is not None and not verdict.is_range:
        words.append(f"utilisation {verdict.utilisation:.4g}")
    if verdict.governing:
        words.append(f"{verdict.governing} governs")
    return ", ".join(words)


def _finished_part(evaluation: Evaluation) -> Evaluation | None:
    """Of a sheet with errors. Nothing if it selects: a broken check would change the choice."""
    if any(step.selection for step in evaluation.steps.values()):
        return None
    sheet, done = evaluation.sheet, {*evaluation.uses, *evaluation.inputs, *evaluation.steps}
    failed = {s for s in sheet.statements if isinstance(s, Formula | Use) and s.key not in done}
    statements = tuple(
        s for s in sheet.statements if s not in failed and not isinstance(s, Decision)
    )
    kept = {s.key: s for s in statements if isinstance(s, Definition)}
    return replace(
        evaluation, sheet=replace(sheet, parts=(), statements=statements, definitions=kept)
    )
