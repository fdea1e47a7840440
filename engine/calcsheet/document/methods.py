"""How the page tells one use of a method from another, without the name of its variable."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count

from calcsheet.document.notation import symbols
from calcsheet.document.phrases import words_of
from calcsheet.evaluation.result import Evaluation
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.sheet.model import Sheet, Use
from calcsheet.syntax.keys import Within

_ROMAN = {"M": 1000, "CM": 900, "D": 500, "CD": 400, "C": 100, "XC": 90, "L": 50, "XL": 40}
_ROMAN |= {"X": 10, "IX": 9, "V": 5, "IV": 4, "I": 1}


@frozen
class Numerals:
    """Roman, so that no one takes them for the number of a formula or for the author's index."""

    of: dict[str, str]  # by the key of each use
    printed: frozenset[str]  # the uses that cannot be told apart without theirs
    marked: tuple[Within, ...]  # the results that are read and carry one as a subscript


def numerals(sheet: Sheet, language: Language) -> Numerals:
    uses = [use for use in sheet.definitions.values() if isinstance(use, Use)]
    if not uses:
        return Numerals({}, frozenset(), ())
    read = symbols.results_read(sheet)
    alike = symbols.results_alike(sheet, read)
    names = {
        use.key: words_of(use.description_in(language)).casefold()
        or title_of(use.sheet, language).casefold()
        for use in uses
    }
    counts = Counter(names.values())
    printed = {m.owner for m in alike} | {key for key, name in names.items() if counts[name] > 1}
    taken, free, found = symbols.looks_taken(sheet), map(_roman, count(1)), {}
    for use in sorted(uses, key=lambda use: use.key not in printed):
        looks = [*map(symbols.own_look, use.sheet.definitions.values())]
        found[use.key] = next(
            numeral
            for numeral in free
            if taken.isdisjoint(symbols.marked(look, numeral) for look in looks)
        )
    return Numerals(found, frozenset(printed), tuple(m for m in read if m in alike))


def title_of(sheet: Sheet, language: Language) -> str:
    return sheet.front.titles.get(language) or sheet.front.title


def sheets_of(evaluation: Evaluation) -> Iterator[Sheet]:
    """The sheet itself, then each that it uses, in any run and at any depth."""
    return (sheet for sheet, _ in vouched_sheets(evaluation))


def vouched_sheets(evaluation: Evaluation, verified: str = "") -> Iterator[tuple[Sheet, str]]:
    """As `sheets_of`, each with the `verified:` under its `use`."""
    yield evaluation.sheet, verified
    for key, run in evaluation.used():
        yield from vouched_sheets(run, evaluation.sheet.definitions[key].options.verified)


def is_qualified(sheet: Sheet) -> bool:
    """It says what it leaves out, or how far it or a sheet that it uses is verified."""
    is_vouched = any(statement.options.verified for statement in sheet.statements)
    return bool(sheet.front.scope or sheet.front.verified or is_vouched)


def in_language(texts: Mapping[str, str], language: str) -> str:
    return texts.get(language) or texts.get("") or next(iter(texts.values()), "")


def _roman(number: int) -> str:
    letters = ""
    for letter, worth in _ROMAN.items():
        times, number = divmod(number, worth)
        letters += letter * times
    return letters
