"""The summary of a batch: a workbook with a row for every case, and a short document."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import cast

from calcsheet.batch.cases import Case, CaseList
from calcsheet.batch.tally import MOST_LISTED, Criterion, Judged, Listed, Quantity, Tally, Worked
from calcsheet.document import model as doc
from calcsheet.document.context import Context
from calcsheet.document.methods import numerals, title_of
from calcsheet.document.notation.expressions import MathPrinter
from calcsheet.document.notation.numbers import number_inline, unit_inline
from calcsheet.document.notation.precision import to_digits
from calcsheet.document.notation.symbols import symbol_math
from calcsheet.document.phrases import DASH, Piece, capitalised, joined, phrase
from calcsheet.document.plain import plain_text
from calcsheet.document.steps.verdicts import utilisation_text
from calcsheet.document.workbook import Alert, Amount, Cell, Cells, Grid, Workbook
from calcsheet.evaluation.conditions import Outcome
from calcsheet.evaluation.result import Verdict
from calcsheet.sheet.model import (
    Alignment,
    Check,
    Decision,
    Definition,
    LineBreak,
    Sheet,
    Statement,
    Use,
    Words,
)
from calcsheet.syntax.keys import Key, definition_of, split
from calcsheet.syntax.names import name_key
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Expr, Number
from calcsheet.units import unit_text


class Wording:
    """`context` has the sheet's own inputs, not a case's, so its values must not be quoted."""

    def __init__(self, context: Context, cases: CaseList, tally: Tally) -> None:
        self.context, self.cases, self.tally = context, cases, tally
        self.labels = context.labels
        self.title = self.labels["batch_title"].format(title=context.title)

    def opening(self) -> str:
        sheet, cases = self.context.sheet.path.name, self.cases.path.name
        return self.labels["batch_opening"].format(sheet=sheet, cases=cases, count=self.tally.count)

    def counts(self) -> list[tuple[str, bool]]:
        """A sentence for each count of cases, and whether to highlight it."""
        tally = self.tally
        counts = {"bad": len(tally.bad), "failed": tally.outcomes["failed"]}
        if tally.criteria:
            counts |= {"met": tally.outcomes["met"], "accepted": tally.outcomes["accepted"]}
        counts["doubtful"] = tally.doubtful
        return [
            (self.labels[f"batch_{state}"].format(count=count), state in ("bad", "failed"))
            for state, count in counts.items()
            if count
        ]

    def name(self, key: Key) -> str:
        path, own, key = self._definition(key)
        return path + own.name + str(key).removeprefix(own.key)  # a row's column follows

    def _definition(self, key: Key) -> tuple[str, Definition, Key]:
        """With the uses that lead to it, and the key there. It may stand in any branch."""
        path, own = "", self.context.evaluation.source.definitions[definition_of(key)]
        while isinstance(own, Use):
            path, key = f"{path}{own.name}.", split(key)[1]
            own = own.sheet.definitions[definition_of(key)]
        return path, own, key

    def meaning(self, key: Key) -> str:
        return self.description(self._definition(key)[1])

    def description(self, statement: Statement) -> str:
        return plain_text(statement.description_in(self.context.language))

    def check_name(self, criterion: Criterion) -> str:
        statement = criterion.statement
        if isinstance(statement, Check | Decision):
            name = self.description(statement) or self.labels["check_unnamed"]
        else:
            name = self.labels["range_name"].format(symbol=statement.name)
        return ", ".join(filter(None, (name, self.within(criterion))))

    def within(self, criterion: Criterion) -> str:
        """The uses that lead to a check, named as on a case's page."""
        sheet, names = self.context.evaluation.source, []
        for name in filter(None, criterion.path.split(".")):
            use = sheet.definitions[name_key(name)]
            assert isinstance(use, Use)
            names.append(self.labels["use_name"].format(name=self._use_name(sheet, use)))
            sheet = use.sheet
        return ", ".join(names)

    def _use_name(self, sheet: Sheet, use: Use) -> str:
        language = self.context.language
        words = self.description(use) or title_of(use.sheet, language) or use.name
        words = "".join(w.text for w in capitalised(phrase(words)) if isinstance(w, Words))
        known = numerals(sheet, language)
        if use.key not in known.printed:
            return words
        # Where there are branches, a use's numeral may differ from case to case.
        has_branches = any(statement.guards for statement in sheet.statements)
        mark = use.name if has_branches else known.of[use.key]
        return self.labels["use_numbered"].format(name=words, numeral=mark)

    def governing(self, criterion: Criterion) -> str:
        if not criterion.governing:
            return ""
        is_tie = not criterion.varies and self.tally.outcomes.total() > 1
        name = criterion.governing.case.name
        if criterion.worst and criterion.worst.row:
            name = f"{name} ({criterion.worst.row})"
        return self.labels["batch_tie"].format(case=name) if is_tie else name

    def outcome(self, judged: Judged) -> str:
        words = self.labels[f"outcome_{judged.outcome}"]
        return f"{words}; {self.labels['uncertainty_doubt_short']}" if judged.is_doubtful else words

    def digits(self, value: float) -> str:
        return to_digits(value, self.context.sheet.front.digits)


def condition_of(statement: Statement) -> Expr:
    condition = statement.condition if isinstance(statement, Check) else statement.options.valid
    assert condition
    return condition


def utilisation(statement: Statement, judged: Judged, decimal_mark: str) -> str:
    """The utilisation, formatted as in the case's own document."""
    condition = condition_of(statement)
    verdict = Verdict(statement, condition, judged.measure, condition)
    return utilisation_text(verdict, decimal_mark)


_CHECKS = (
    *("xlsx_column_check", "xlsx_column_condition", "batch_governing"),
    *("xlsx_column_utilisation", "xlsx_column_outcome", "batch_unmet"),
)
_RESULTS = (
    *("xlsx_column_name", "xlsx_column_unit", "batch_least", "batch_case"),
    *("batch_most", "batch_case", "xlsx_column_description"),
)


class SummaryWorkbook:
    def __init__(self, wording: Wording) -> None:
        self._wording, self._labels, self._tally = wording, wording.labels, wording.tally
        self._texts = [h.key for h in wording.cases.headers if h.kind not in ("case", "number")]
        self._has_column = [not quantity.is_vector for quantity in self._tally.quantities]

    def case_row(self, case: Case, worked: Worked) -> list[float | str | Alert]:
        if case.fault:
            return [case.name, case.line, Alert(self._labels["batch_not_worked"])]
        words = self._labels[f"outcome_{worked.outcome}"] if worked.checks else ""
        settings = dict(case.settings)
        row: list[float | str | Alert] = [case.name, case.line]
        row.append(words if worked.outcome == "met" else Alert(words))
        row += [settings[key] for key in self._texts]
        row += compress(worked.values, self._has_column)
        for criterion, judged in zip(self._tally.criteria, worked.checks, strict=True):
            if isinstance(criterion.statement, Check):
                row.append("" if not judged or judged.utilisation is None else judged.utilisation)
            row.append(self._outcome(judged))
        for column in self._tally.later:
            if isinstance(column, int):
                row.append(each.row if (each := worked.checks[column]) else "")
            else:
                row.append(worked.rows.get(column, ""))
        return row

    def workbook(self) -> Workbook:
        """The last grid has only its header: its rows are streamed in from `case_row`."""
        wording, labels, tally = self._wording, self._labels, self._tally
        about = [(wording.opening(),), *((Alert(s) if a else s,) for s, a in wording.counts())]
        about.append((labels["xlsx_about"],))
        bad = ((Amount(case.line, str(case.line)), case.name, case.fault) for case in tally.bad)
        grids = [
            Grid(labels["batch_summary"], ((wording.title,),), tuple(about)),
            self._grid("batch_bad_rows", ("batch_line", "batch_case", "batch_fault"), bad),
            self._grid("xlsx_checks", _CHECKS, map(self._check, tally.criteria)),
            self._grid("xlsx_results", _RESULTS, map(self._extremes, tally.quantities)),
        ]
        cases = Grid(labels["batch_cases"], tuple(zip(*self._case_heads(), strict=True)), ())
        kept = (*(grid for grid in grids if grid.rows), cases)
        return Workbook(wording.title, wording.context.language, kept)

    def _grid(self, name: str, columns: tuple[str, ...], rows: Iterator[Cells]) -> Grid:
        return Grid(self._labels[name], (tuple(self._labels[c] for c in columns),), tuple(rows))

    def _case_heads(self) -> Iterator[tuple[str, str]]:
        labels = self._labels
        yield from ((labels[c], "") for c in ("batch_case", "batch_line", "xlsx_column_outcome"))
        yield from ((key, "") for key in self._texts)
        heads = [(self._wording.name(q.key), self._unit(q)) for q in self._tally.quantities]
        yield from compress(heads, self._has_column)
        names = []
        for criterion in self._tally.criteria:
            condition = source_text(condition_of(criterion.statement))
            names.append(name := f"{criterion.path}: {condition}" if criterion.path else condition)
            if isinstance(criterion.statement, Check):
                yield name, labels["xlsx_column_utilisation"]
            yield name, labels["xlsx_column_outcome"]
        for column in self._tally.later:
            if isinstance(column, int):
                yield names[column], labels["xlsx_column_row"]
            else:
                name, unit = heads[column[0]]
                yield f"{name} ({column[1]})", unit

    def _check(self, criterion: Criterion) -> Cells:
        wording, worst = self._wording, criterion.worst
        ratio: Cell = ""
        if worst and (digits := utilisation(criterion.statement, worst, ".")):
            ratio = Amount(worst.utilisation or 0.0, "0.0000" if "<" in digits else digits)
        return (
            wording.check_name(criterion),
            source_text(condition_of(criterion.statement)),
            wording.governing(criterion),
            ratio,
            self._outcome(worst),
            Amount(criterion.unmet, str(criterion.unmet)),
        )

    def _extremes(self, quantity: Quantity) -> Cells:
        wording = self._wording
        cells = [
            cell
            for value, case in (quantity.least, quantity.most)
            for cell in (Amount(value, wording.digits(value)) if case else "", case)
        ]
        key = quantity.key
        return wording.name(key), self._unit(quantity), *cells, wording.meaning(key)

    def _outcome(self, judged: Judged | None) -> str | Alert:
        if not judged:
            return ""
        words = self._wording.outcome(judged)
        return words if judged.outcome == "met" and not judged.is_doubtful else Alert(words)

    def _unit(self, quantity: Quantity) -> str:
        return unit_text(quantity.unit, self._wording.context.language) if quantity.unit else ""


_MOST_COLUMNS = 4  # of numbers, beside a case's name and its result
_MOST_FAULTS = 20


class SummaryDocument:
    def __init__(self, wording: Wording) -> None:
        self._wording, self._tally, self._context = wording, wording.tally, wording.context
        self._labels, self._say = wording.labels, wording.context.say
        self._sections = 0
        chief = {mark.key for mark in self._context.sheet.front.results}
        numbers = [(index, q) for index, q in enumerate(self._tally.quantities) if q.most[1]]
        if chief:
            self._shown = [(i, q) for i, q in numbers if q.is_input or q.key in chief]
        else:
            self._shown = [(i, q) for i, q in numbers if q.varies] or numbers

    def blocks(self) -> Iterator[doc.Block]:
        tally, counts = self._tally, self._wording.counts()
        if alarms := " ".join(words for words, is_alarm in counts if is_alarm):
            yield doc.Paragraph((Words(alarms, bold=True),), "alert")
        calm = (words for words, is_alarm in counts if not is_alarm)
        yield doc.Paragraph(joined(" ", [self._wording.opening(), *calm]))
        if criteria := [criterion for criterion in tally.criteria if criterion.worst]:
            yield self._heading("xlsx_checks")
            head = self._head("column_check batch_governing column_utilisation column_outcome")
            yield _table(head, "left left center left", map(self._check, criteria))
        if self._shown:
            yield self._heading("batch_extremes")
            head = self._head("column_quantity batch_least batch_case batch_most batch_case")
            rows = (self._extremes(quantity) for _, quantity in self._shown)
            yield _table(head, "left right left right left", rows)
        if tally.first:
            yield from self._cases()
        if tally.bad:
            yield self._heading("batch_bad_rows")
            if len(tally.bad) > _MOST_FAULTS:
                yield doc.Paragraph(
                    self._say("batch_first_faults", count=str(_MOST_FAULTS)), "lead"
                )
            faults = ((str(case.line), case.name, case.fault) for case in tally.bad[:_MOST_FAULTS])
            yield _table(self._head("batch_line batch_case batch_fault"), "right left left", faults)

    def _cases(self) -> Iterator[doc.Block]:
        tally, listed = self._tally, self._tally.first
        yield self._heading("batch_cases")
        if tally.outcomes.total() > MOST_LISTED:
            governing = {c.governing.case.line: c.governing for c in tally.criteria if c.governing}
            listed = [governing[line] for line in sorted(governing)][:MOST_LISTED] or listed
            yield doc.Paragraph(self._say("batch_some" if governing else "batch_first"), "lead")
        choices = [(i, q) for i, q in enumerate(tally.quantities) if q.is_choice][:_MOST_COLUMNS]
        others = [pair for pair in self._shown if not (pair[1].is_choice or pair[1].is_vector)]
        columns = [*others[: _MOST_COLUMNS - len(choices)], *choices]
        head = [self._say("batch_case"), *(self._symbol(quantity) for _, quantity in columns)]
        head += self._head("column_utilisation column_outcome") if tally.criteria else []
        sides = " ".join(["left", *["right"] * len(columns), "center left"])
        yield _table(head, sides, (self._case(each, [i for i, _ in columns]) for each in listed))

    def _case(self, listed: Listed, columns: Sequence[int]) -> list[Piece]:
        case, worked = listed
        row: list[Piece] = [case.name, *(self._number(worked.values[i]) for i in columns)]
        if not self._tally.criteria:
            return row
        pairs = zip(self._tally.criteria, worked.checks, strict=True)
        judged = [(criterion, each) for criterion, each in pairs if each]
        rated = [pair for pair in judged if self._ratio(*pair)]
        highest = max(rated, key=lambda pair: pair[1].utilisation or 0, default=None)
        outcome = self._outcome(Judged(worked.outcome, Outcome(True, None, 0), worked.is_doubtful))
        return [*row, self._ratio(*highest) if highest else "", outcome]

    def _check(self, criterion: Criterion) -> list[Piece]:
        worst, statement, home = criterion.worst, criterion.statement, self._context
        assert worst
        for use in filter(None, criterion.path.split(".")):
            home = home.used.get(name_key(use), home)
        notation, symbol = home.notation_in(statement), home.symbol
        if statement not in home.evaluation.source.statements:  # its `use` is in another branch
            notation, symbol = MathPrinter(home.language, symbol_math), symbol_math
        condition = doc.InlineMath(notation.math(condition_of(statement)))
        name = phrase(self._wording.check_name(criterion))
        if not isinstance(statement, Check | Decision):
            name = self._say("range_name", symbol=doc.InlineMath(symbol(statement.key)))
            name = joined(", ", [name, self._wording.within(criterion)])
        outcome = phrase(self._outcome(worst))
        if criterion.unmet:
            unmet = self._say("batch_in_cases", count=str(criterion.unmet))
            outcome = phrase(outcome, LineBreak(), unmet)
        title = phrase(capitalised(name), LineBreak(), condition)
        return [title, self._wording.governing(criterion), self._ratio(criterion, worst), outcome]

    def _extremes(self, quantity: Quantity) -> list[Piece]:
        meaning = capitalised(phrase(self._wording.meaning(quantity.key)))
        (least, low), (most, high) = quantity.least, quantity.most
        if not quantity.varies:
            low = high = self._labels["batch_all"]
        name = joined(" ", [meaning, self._symbol(quantity)])
        return [name, self._number(least), low, self._number(most), high]

    def _symbol(self, quantity: Quantity) -> doc.Inlines:
        unit = unit_inline(quantity.unit, self._context.language)
        return joined(", ", [doc.InlineMath(self._context.symbol(quantity.key)), unit])

    def _number(self, value: float | str) -> Piece:
        if isinstance(value, str):
            return value
        return number_inline(Number(self._wording.digits(value)), self._context.language)

    def _ratio(self, criterion: Criterion, judged: Judged) -> str:
        return utilisation(criterion.statement, judged, self._labels["decimal_mark"])

    def _outcome(self, judged: Judged) -> Words:
        return Words(self._wording.outcome(judged), bold=judged.outcome != "met")

    def _heading(self, label: str) -> doc.Heading:
        self._sections += 1
        return doc.Heading(1, str(self._sections), self._say(label), f"part-{self._sections}")

    def _head(self, labels: str) -> list[doc.Inlines]:
        return list(map(self._say, labels.split()))


def _table(head: Sequence[doc.Inlines], sides: str, rows: Iterable[Iterable[Piece]]) -> doc.Table:
    body = tuple(doc.TableRow(tuple(phrase(cell or DASH) for cell in row)) for row in rows)
    alignments = cast(list[Alignment], sides.split()[: len(head)])
    return doc.Table("", (), tuple(head), body, tuple(alignments), "")
