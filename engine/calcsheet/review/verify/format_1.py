"""Finds the verdicts and the inputs on pages of archive format 1, which marks only results."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from calcsheet.document.context import Context
from calcsheet.document.labels import verdict_words
from calcsheet.review.verify.page_text import Reading, Run
from calcsheet.review.verify.pages import quoted
from calcsheet.review.verify.report import Finding
from calcsheet.review.verify.results import read_unit
from calcsheet.sheet.model import Check, Input
from calcsheet.syntax.tree import Number
from calcsheet.typeset.lines import set_inline

_TYPED = re.compile(r"(−?\d+(?:[.,]\d+)?)(?:\s*±\s*[\d.,]+)?\*?")


def compare_format_1(context: Context, reading: Reading, rebuilt: Reading) -> Iterator[Finding]:
    if faults := [*_verdicts(context, reading, rebuilt), *_inputs(context, reading)]:
        yield from faults
    else:
        yield Finding("pages", "confirmed", "no verdict, and no input in a table, is changed")
    text = "operands and prose, which archive format 1 does not tie to their sources"
    known = {number for numbers in rebuilt.numbers() for number in numbers}
    strange = [
        f"{number} on page {page}"
        for page, numbers in enumerate(reading.numbers(), 1)
        for number in dict.fromkeys(numbers)
        if number not in known
    ]
    if strange:
        text += f". Look at these numbers, which a rebuilt document lacks: {quoted(strange)}"
    yield Finding("pages", "not checked", text)


def _verdicts(context: Context, reading: Reading, rebuilt: Reading) -> Iterator[Finding]:
    """Release 1 states a failure in its step, in the summary, and in the column of `iso`."""
    drawn, today = _counted(context, reading), _counted(context, rebuilt)
    judged = list(context.all_verdicts())
    failed = {(home.path, verdict.statement) for home, verdict in judged if not verdict.passed}
    has_sentences = drawn["sentences"] > today["sentences"]  # later, a check had only a word
    least = min(today["failed"], 2 * len(failed))
    if context.has_side_columns and has_sentences:
        least += sum(isinstance(statement, Check) for _, statement in failed)
    if drawn["failed"] < least:
        text = f"the sources give {len(failed)} not met, but the pages say so in too few places"
        yield Finding("pages", "differs", f"{text}: {drawn['failed']} of {least}")
    elif not failed and drawn["failed"] > today["failed"]:
        yield Finding("pages", "differs", "the pages say that a condition is not met, but all are")
    if failed and drawn["all met"] > today["all met"]:
        yield Finding(
            "pages", "differs", "the pages say that all conditions are met, but one is not"
        )


def _counted(context: Context, reading: Reading) -> Counter[str]:
    text = _squeezed("".join(reading.pages))

    def count(*labels: str) -> int:
        known = (w for label in labels for w in (*verdict_words()[label], context.labels[label]))
        words = sorted({re.escape(_squeezed(each)) for each in known}, key=len, reverse=True)
        return len(re.findall("|".join(words), text))

    return Counter(
        {
            "failed": count("verdict_failed", "check_failed", "outcome_failed", "outcome_accepted"),
            "sentences": count("verdict_met", "verdict_failed"),
            "all met": count("summary_all_met"),
        }
    )


def _inputs(context: Context, reading: Reading) -> Iterator[Finding]:
    """In a table, an input's number and unit stand level with its symbol, to the right."""
    by_text: dict[str, list[tuple[int, list[Run], list[Run]]]] = {}
    for page, runs in enumerate(reading.runs, 1):
        for line in ([*own] for formula, own in groupby(runs, lambda r: r.formula) if formula):
            text = _squeezed("".join(run.text for run in line))
            by_text.setdefault(text, []).append((page, runs, line))
    stated = {text.partition("=")[0] for text in by_text if "=" in text} if context.used else ()
    for key, given in context.sheet.definitions.items():
        if not (isinstance(given, Input) and context.evaluation.values.scalar(key)):
            continue
        number = context.shown(key)
        symbol = _squeezed(set_inline(context.symbol(key), 1, math.inf)[0].text)
        # One that is stated in a line of its own may share its symbol with a used sheet's.
        if symbol in stated or number.parts or "e" in number.text.lower():
            continue
        rows = [(page, _cells(runs, line)) for page, runs, line in by_text.get(symbol, ())]
        rows = [
            (page, cells) for page, cells in rows if cells and _TYPED.fullmatch(cells[0].strip())
        ]
        if rows and not any(_states(cells, number, context) for _, cells in rows):
            page, cells = rows[0]
            text = f"page {page} shows {given.name} as {' '.join(cells[:2])}"
            due = context.in_words(number)
            yield Finding("pages", "differs", f"{text}, but it is {due}", given.name, page)


def _states(cells: Sequence[str], number: Number, context: Context) -> bool:
    digits = cells[0].partition("±")[0].strip(" \u00a0*").replace("−", "-").replace(",", ".")
    unit = read_unit(cells[1].strip(), context.language) if cells[1:] else None
    is_unit = not (unit and number.unit) or unit.scale == number.unit.scale
    return is_unit and math.isclose(float(digits), float(number.text))


def _cells(runs: Sequence[Run], symbol: Sequence[Run]) -> list[str]:
    """The running text that is level with a symbol and beyond it, up to the next math."""
    first, last = symbol[0], symbol[-1]
    level = (r for r in runs if r.x > last.x and abs(r.y - first.y) < first.em / 2)
    beyond = sorted((r for r in level if r.text.strip()), key=lambda run: run.x)
    cells = []
    for run in beyond:
        if run.formula or run.x < last.x + 1.5 * first.em:
            break
        cells.append(run.text)
    return cells


def _squeezed(text: str) -> str:
    return "".join(text.split())
