"""The symbols of symbols.toml: what each prints as, its spellings, and hints for unknown ones."""

import re
import tomllib
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from calcsheet.frozen import frozen
from calcsheet.units.unit import TEN, UnitError

Meaning = tuple[tuple[str, int], ...]  # international symbols with their powers


@frozen
class Symbol:
    pint_name: str
    printed: dict[str, str]  # by language
    us_customary: bool


@frozen
class Catalogue:
    symbols: dict[str, Symbol]
    spellings: dict[str, Meaning]
    added: frozenset[str]  # the spellings that release 1 lacks, squeezed
    by_language: dict[str, dict[str, str]]  # spellings whose symbol depends on the language
    misleading: dict[str, tuple[str, str]]  # why, and what to write instead
    results: dict[str, Any]


def squeezed(spelling: str) -> str:
    """Without the dots and spaces that people place freely in `мм вод. ст.`."""
    return re.sub(r"[ .]", "", spelling)


@cache
def catalogue() -> Catalogue:
    data = tomllib.loads(Path(__file__).with_name("symbols.toml").read_text(encoding="utf-8"))
    symbols = {TEN: _symbol(TEN, {"name": "ten"}, "", {"name": ""})}
    spellings: dict[str, Meaning] = {}
    by_language: dict[str, dict[str, str]] = {}

    def enter(section: dict[str, Any]) -> None:
        for key, entry in section["units"].items():
            unit = data["units"].get(key, {}) | entry
            for prefix_key in ["", *unit.get("prefixes", "").split()]:
                prefix = data["prefixes"].get(prefix_key, {"name": "", "ru": ""})
                symbol = prefix_key + key
                symbols[symbol] = _symbol(key, unit, prefix_key, prefix)
                for spelling in _spellings(key, unit, prefix_key, prefix):
                    spellings[spelling] = ((symbol, 1),)
                for language, printed in symbols[symbol].printed.items():
                    spellings[printed] = ((symbol, 1),)
                    by_language.setdefault(printed, {})[language] = symbol
        for product, words in section["joined"].items():
            spellings.update(dict.fromkeys(words, tuple((s, 1) for s in product.split())))
        for raised, words in section.get("powers", {}).items():
            symbol, power = raised.split()
            spellings.update(dict.fromkeys(words, ((symbol, int(power)),)))

    enter(data)
    released = set(spellings)
    enter(data["added"])
    return Catalogue(
        symbols,
        spellings,
        frozenset(map(squeezed, spellings.keys() - released)),
        {word: meant for word, meant in by_language.items() if len(set(meant.values())) > 1},
        {
            word: (entry["why"], entry["choose"])
            for entry in data["misleading"]
            for word in entry["spellings"]
        },
        data["results"],
    )


def _symbol(key: str, unit: dict[str, Any], prefix_key: str, prefix: dict[str, Any]) -> Symbol:
    en = prefix_key + unit.get("en", key)
    ru = prefix["ru"] + unit["ru"] if "ru" in unit else en
    uk = prefix["ru"] + unit["uk"] if "uk" in unit else ru
    return Symbol(prefix["name"] + unit["name"], {"en": en, "ru": ru, "uk": uk}, "us" in unit)


def _spellings(
    key: str, unit: dict[str, Any], prefix_key: str, prefix: dict[str, Any]
) -> list[str]:
    spellings = []
    for word in [key, unit["name"], *unit.get("also", [])]:
        if re.search("[А-я]", word):
            spellings.append(prefix["ru"] + word)
            continue
        spellings += [start + word for start in [prefix_key, *prefix.get("also", [])]]
        if word == unit["name"] or len(word) > 4:
            spellings.append(prefix["name"] + word)
    return spellings


_LATIN, _CYRILLIC = "ABCEHKMOPTXaceiopxyk", "АВСЕНКМОРТХасеіорхук"
_TO_CYRILLIC = str.maketrans(_LATIN, _CYRILLIC)
_TO_LATIN = str.maketrans(_CYRILLIC, _LATIN)
_LANGUAGE_NAMES = {"ru": "Russian", "uk": "Ukrainian"}


def has_cyrillic(text: str) -> bool:
    return re.search("[Ѐ-ӿ]", text) is not None


@cache
def _meanings() -> dict[str, Meaning]:
    return {squeezed(word): meaning for word, meaning in catalogue().spellings.items()}


def is_unit_word(word: str) -> bool:
    """True as well for a unit that `meaning_of` refuses as misleading."""
    return _listed(word) is not None


def is_added(word: str) -> bool:
    return _listed(word) in catalogue().added


def _listed(word: str) -> str | None:
    """The word as the catalogue has it. Stray look-alike letters, as in `MПа`, are put right."""
    word = squeezed(word)
    candidates = [word]
    if has_cyrillic(word) and re.search("[A-Za-z]", word):
        candidates += [word.translate(_TO_CYRILLIC), word.translate(_TO_LATIN)]
    found = {w for w in candidates if w in _meanings() or w in catalogue().misleading}
    if len({_meanings().get(w) for w in found}) != 1:
        return None
    return min(found)


def meaning_of(typed: str, language: str, *, among_cyrillic: bool) -> Meaning:
    word = _listed(typed)
    if word is None:
        raise unknown_word(typed)
    if word in catalogue().misleading:
        why, choose = catalogue().misleading[word]
        raise UnitError(f"`{typed}` {why}", f"write {choose}")
    if word in catalogue().by_language:
        return ((_symbol_in_language(word, language), 1),)
    meaning = _meanings()[word]
    twin = word.translate(_TO_CYRILLIC)
    if among_cyrillic and _meanings().get(twin, meaning) != meaning:
        name = catalogue().symbols[meaning[0][0]].pint_name
        raise UnitError(
            f"`{word}` is typed in Latin letters, so it is the {name}, not `{twin}`",
            f"write `{twin}` in Cyrillic letters, or `{name}`",
        )
    return meaning


def _symbol_in_language(word: str, language: str) -> str:
    symbols = catalogue().by_language[word]
    if language in symbols:
        return symbols[language]
    readings = " and ".join(
        f"the {catalogue().symbols[symbol].pint_name} in {_LANGUAGE_NAMES[code]}"
        for code, symbol in sorted(symbols.items())
    )
    choices = " or ".join(f"`{symbol}`" for symbol in sorted(symbols.values()))
    raise UnitError(f"`{word}` is {readings}", f"write {choices}, or set the sheet's language")


def unknown_word(word: str) -> UnitError:
    offers = " or ".join(_described(offer, word) for offer in _near_spellings(word))
    hint = f"did you mean {offers}?" if offers else ""
    return UnitError(f"unknown unit `{word}`", hint, unknown=True)


def _near_spellings(word: str) -> list[str]:
    if word == "С":
        return ["°C", "с"]
    if word == "k":
        return ["K", "kip"]
    by_case: dict[str, list[str]] = {}
    for spelling in sorted(catalogue().spellings):
        by_case.setdefault(squeezed(spelling).casefold(), []).append(spelling)
    variants = (word, word.translate(_TO_CYRILLIC), word.translate(_TO_LATIN))
    if twins := [variant for variant in variants if variant in _meanings()]:
        return twins[:1]
    for variant in variants:
        if variant.casefold() in by_case:
            return by_case[variant.casefold()]
    close = get_close_matches(word.casefold(), by_case, n=1, cutoff=0.8)
    return by_case[close[0]] if close else []


def _described(offer: str, typed: str) -> str:
    """With its name, since MPa and mPa are both offered and differ by a factor of 10⁹."""
    meaning = _meanings()[squeezed(offer)]
    notes = [" ".join(catalogue().symbols[s].pint_name.replace("_", " ") for s, _ in meaning)]
    if has_cyrillic(offer) != has_cyrillic(typed):
        notes.append("in Cyrillic letters" if has_cyrillic(offer) else "in Latin letters")
    return f"`{offer}` ({', '.join(notes)})"
