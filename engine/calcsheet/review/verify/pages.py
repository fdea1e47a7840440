"""Compares the pages with the manifest's digests, a rebuilt document and results.json."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from difflib import SequenceMatcher
from typing import Any

from calcsheet.archive.manifest import RESULTS, Manifest
from calcsheet.archive.page_digests import page_digests
from calcsheet.document.context import Context
from calcsheet.document.notation.arrays import entry_name, parts_of
from calcsheet.document.notation.numbers import unit_math
from calcsheet.document.notation.precision import last_place
from calcsheet.document.plain import qualified_name
from calcsheet.document.steps.groups import left_out
from calcsheet.evaluation.value import position_text
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.review.verify.page_text import Printed, Reading, read_pages
from calcsheet.review.verify.report import Finding
from calcsheet.review.verify.results import (
    TOLERANCE,
    array_entries,
    is_array,
    read_unit,
    stored_values,
)
from calcsheet.sheet.model import Formula, Options, is_given
from calcsheet.typeset.lines import set_inline
from calcsheet.units import Unit, unit_source

_MOST_QUOTED = 6  # numbers in one line


@frozen
class Pages:
    digests: Sequence[str]
    reading: Reading

    @classmethod
    def of(cls, pdf: bytes) -> Pages:
        return cls(page_digests(pdf), read_pages(pdf))


def against_manifest(pages: Pages, manifest: Manifest) -> list[Finding]:
    changed = "is not as the manifest records it: it was edited, or something was put on it"
    findings = [
        *_counted(pages.digests, manifest.pages, "the manifest records"),
        *(_differs(page, changed) for page in _changed(pages.digests, manifest.pages)),
        *(
            _differs(page, f"does not bear the fingerprint {manifest.fingerprint}")
            for page, text in enumerate(pages.reading.pages, 1)
            if manifest.fingerprint not in "".join(text.split())
        ),
    ]
    text = (
        f"each page is as the manifest records it and bears the fingerprint ({len(pages.digests)})"
    )
    return findings or [Finding("pages", "confirmed", text)]


def unlike_rebuilt(pages: Pages, rebuilt: Pages) -> Iterator[Finding]:
    """Where the engine that built the PDF gives other pages."""
    yield from _counted(pages.digests, rebuilt.digests, "the sources give")
    shown, due = pages.reading.numbers(), rebuilt.reading.numbers()
    changed = _changed(pages.digests, rebuilt.digests)
    texts, others = pages.reading.pages, rebuilt.reading.pages
    retyped = [n for n in changed if texts[n - 1] != others[n - 1]]
    for page in changed:
        ours, theirs = shown[page - 1], due[page - 1]
        for kind, *ends in SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes():
            if kind != "equal":
                was, now = quoted(ours[ends[0] : ends[1]]), quoted(theirs[ends[2] : ends[3]])
                yield _differs(page, f"shows {was} where the sources give {now}")
        if ours == theirs and page in retyped:
            yield _differs(page, "has other words or signs than the sources give")
    for page in (page for page in changed if page not in retyped):
        yield _differs(page, "has other drawing, fonts or annotations than the sources give")


def _counted(digests: Sequence[str], others: Sequence[str], says: str) -> Iterator[Finding]:
    if len(digests) != len(others):
        text = f"the number of pages is {len(digests)}, but {says} {len(others)}"
        yield Finding("pages", "differs", text)


def _changed(digests: Sequence[str], others: Sequence[str]) -> list[int]:
    return [page for page, (a, b) in enumerate(zip(digests, others, strict=False), 1) if a != b]


def quoted(numbers: Sequence[str]) -> str:
    more = ["…"] if len(numbers) > _MOST_QUOTED else []
    return "; ".join([*numbers[:_MOST_QUOTED], *more]) or "no number"


def _differs(page: int, text: str) -> Finding:
    return Finding("pages", "differs", f"page {page} {text}", page=page)


# Compares the results drawn on the pages with results.json. This does not depend on the layout.
#
# Both come from one release, so they agree whatever units and values a later release gives.

# The numbers in the tables of candidates and of runs, by their keys in the JSON.
_ASIDES = {"value": Options(), "least": Options(), "utilisation": Options(decimals=2)}
_DIGITS = r"\d{1,400}(?:[.,]\d{1,400})?"
STATED = re.compile(
    rf"\(?(?P<value>−?{_DIGITS})(?:±(?P<spread>{_DIGITS}|\?)\)?)?"
    r"(?:·10\^\((?P<power>−?\d{1,3})\))?(?P<unit>[^\d.,].*)?"
)


@frozen
class Rule:
    """How the sheet asks for a result to be printed."""

    options: Options
    digits: int  # the sheet's default
    is_printed: bool  # a used sheet may print its last results only
    # The governing run prints a result in its own unit, and the JSON has one unit for all runs.
    is_of_run: bool = False


@frozen
class Result:
    value: float
    spread: float  # its uncertainty: 0 for none, and infinite for no estimate
    unit: str
    rule: Rule | None  # None if this release refuses the sheet
    spoken: str  # its name for the reader


def rules_of(home: Context, is_printed: bool = True) -> Iterator[tuple[str, Rule]]:
    """A run's are under the name of their row: n.p[0]."""
    digits, is_run = home.sheet.front.digits, home.run is not None
    printed = set(home.numbering.steps if home.path and not is_run else home.sheet.statements)
    printed -= left_out(home.evaluation)
    for own in home.sheet.definitions.values():
        name, is_shown = qualified_name(home, own), is_printed and own in printed
        if isinstance(own, Formula):
            rule = Rule(own.options, digits, is_shown and not is_given(own), is_run)
            yield f"{name}[{home.run}]" if is_run else name, rule
        if is_run:
            continue
        for part, options in _ASIDES.items():
            yield f"{name}/{part}", Rule(options, digits, False)
        if own.key in home.used:
            for used in home.runs.get(own.key, [home.used[own.key]]):
                yield from rules_of(used, is_shown)


def compare_digits(
    stored: Mapping[str, Any],
    rules: Mapping[str, Rule],
    reading: Reading,
    rebuilt: Reading | None,
    language: Language,
) -> list[Finding]:
    results = dict(stored_numbers(stored, rules))
    findings = [
        finding
        for printed in reading.results
        if (finding := _judged(printed, results.get(printed.name), language))
    ]
    # A company's template may leave steps out, and then so does the rebuilt document.
    due = {printed.name for printed in rebuilt.results} if rebuilt else set(results)
    due -= {printed.name for printed in reading.results}
    findings += [
        Finding("pages", "differs", f"the result {result.spoken} is on no page", name)
        for name, result in results.items()
        if result.rule and name in due and (result.rule.is_printed or (rebuilt and "/" in name))
    ]
    text = f"the results drawn on the pages are the embedded ones ({len(reading.results)})"
    return list(dict.fromkeys(findings)) or [Finding("pages", "confirmed", text)]


def stored_numbers(
    stored: Mapping[str, Any], rules: Mapping[str, Rule]
) -> Iterator[tuple[str, Result]]:
    """Each number by the name that it is drawn under: σ, or F[0] for the first row."""
    for name, entry in stored_values(stored).items():
        if is_array(entry):
            yield from _of_array(name, entry, rules.get(name))
            continue
        values, spreads = entry.get("value"), entry.get("uncertainty", 0.0)
        rows = [(name, name, values, spreads)]
        if isinstance(values, list):
            spreads = spreads if isinstance(spreads, list) else [spreads] * len(values)
            rows = [
                (f"{name}[{n}]", f"{name}[{n + 1}]", *row)
                for n, row in enumerate(zip(values, spreads, strict=False))
            ]
        for called, spoken, value, spread in rows:
            if isinstance(value, float) and math.isfinite(value):
                size = spread if isinstance(spread, float) else math.inf
                rule = rules.get(called) or rules.get(name)
                yield called, Result(value, size, str(entry.get("unit")), rule, spoken)
        yield from _asides(name, entry.get("candidates"), "candidate", rules)
    for name, runs in stored["runs"].items() if isinstance(stored.get("runs"), dict) else ():
        yield from _asides(name, runs, "run", rules)


def _of_array(name: str, entry: Any, rule: Rule | None) -> Iterator[tuple[str, Result]]:
    """A complex entry may be drawn in either form, and a large matrix is not drawn at all."""
    rule = rule and replace(rule, is_printed=False)
    for at, number, unit in array_entries(entry.get("value"), entry.get("unit")):
        parts = {"": number} if isinstance(number, float) else {}
        if isinstance(number, complex):
            parts = parts_of(number, is_polar=False) | parts_of(number, is_polar=True)
        whole = name + position_text(at) * bool(at)
        for part, value in parts.items():
            spoken, own = f"{part}({whole})" if part else whole, "°" if part == "arg" else str(unit)
            yield entry_name(name, at, part), Result(value, 0.0, own, rule, spoken)


def _asides(
    name: str, entries: object, noun: str, rules: Mapping[str, Rule]
) -> Iterator[tuple[str, Result]]:
    for row, entry in enumerate(entries if isinstance(entries, list) else ()):
        if not isinstance(entry, dict):
            continue
        for part in _ASIDES:
            value: Any = entry.get(part)
            unit = ""
            if isinstance(value, dict):
                value, unit = value.get("value"), str(value.get("unit"))
            if isinstance(value, float) and math.isfinite(value):
                spoken = f"{part} ({name}, {noun} {entry.get('name') or row + 1})"
                rule = rules.get(f"{name}/{part}")
                yield f"{name}/{part}[{row}]", Result(value, 0.0, unit, rule, spoken)


def _judged(printed: Printed, result: Result | None, language: Language) -> Finding | None:
    name, page = printed.name, printed.page
    shown = printed.shown
    says = f"page {page} shows {result.spoken if result else name} = {shown}"
    if result is None:
        return Finding("pages", "differs", f"{says}, which {RESULTS} does not have", name, page)
    stated = STATED.fullmatch("".join(shown.split()))
    if stated and stated["unit"] and result.rule and result.rule.is_of_run:
        result = _in_unit(result, read_unit(stated["unit"], language))
    is_unit = stated and _is_unit(stated["unit"], result.unit, language)
    if not stated or is_unit is False or not _is_rounded(stated, result):
        spread = f" ± {result.spread:.3g}" if result.spread else ""
        text = f"{says}, but {RESULTS} has {result.value:.10g}{spread} {result.unit}".strip()
        return Finding("pages", "differs", text, name, page)
    if is_unit is None:
        text = f"{says}, in a unit that this release cannot read: it should be {result.unit}"
        return Finding("pages", "not checked", text, name, page)
    if not printed.is_sure:
        text = f"{says} by the font's word alone: its shapes are not those of calcsheet's fonts"
        return Finding("pages", "not checked", text, name, page)
    return None


def _in_unit(result: Result, unit: Unit | None) -> Result:
    own = read_unit(result.unit)
    if not (unit and own) or unit.dimension != own.dimension or unit.offset or own.offset:
        return result
    ratio = float(own.scale / unit.scale)
    value, spread = result.value * ratio, result.spread * ratio
    return replace(result, value=value, spread=spread, unit=unit_source(unit))


def _is_rounded(stated: re.Match[str], result: Result) -> bool:
    """Digits may not be dropped: 27340 shown as 30000 is a changed number."""
    exact, spread, rule = result.value, result.spread, result.rule
    value = decimal_of(stated["value"], stated["power"])
    if (stated["spread"] == "?") != math.isinf(spread) or bool(stated["spread"]) != bool(spread):
        return False
    if not spread or math.isinf(spread):
        asked = last_place(exact, rule.options, rule.digits) if rule else math.inf
        return is_within(value, exact, min(place_of(value, stated), asked))
    size = decimal_of(stated["spread"], stated["power"])
    place = min(place_of(value, stated), place_of(size, stated))
    return bool(size) and is_within(value, exact, place) and is_within(size, spread, place)


def decimal_of(digits: str, power: str | None) -> Decimal:
    return Decimal(f"{digits}e{power or 0}".replace("−", "-").replace(",", "."))


def place_of(number: Decimal, stated: re.Match[str]) -> float:
    """One unit of the last digit. The zeros that end a whole number may or may not count."""
    is_whole = stated["value"].lstrip("−").isdigit()
    if is_whole and not number:
        return math.inf
    return float(f"1e{(number.normalize() if is_whole else number).as_tuple().exponent}")


def is_within(shown: Decimal, exact: float, place: float) -> bool:
    return abs(float(shown) - exact) <= place / 2 + TOLERANCE * abs(exact)


def _is_unit(text: str | None, stored: str, language: Language) -> bool | None:
    """Whether the drawn unit is the stored one. None: this release cannot read the spelling."""
    if text is None:  # a table has the unit in its head
        return True
    if not stored:
        return False
    if (unit := read_unit(stored)) is None:
        return None
    drawn = "".join(box.text for box in set_inline(unit_math(unit, language), 1, math.inf))
    if letters_of(text) == letters_of(drawn):
        return True
    if (other := read_unit(text, language)) is None:
        return None
    return replace(other, factors=unit.factors) == unit


def letters_of(text: str) -> str:
    return "".join(re.sub(r"\^\(([^()]*)\)", r"\1", text).split())
