"""Parses text into a Unit, and refuses ambiguous text."""

import re
import unicodedata
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise

from calcsheet.frozen import frozen
from calcsheet.units.catalogue import (
    catalogue,
    has_cyrillic,
    is_added,
    is_unit_word,
    meaning_of,
    unknown_word,
)
from calcsheet.units.display import SCALES, SECOND_READINGS, factors_source, has_second_reading
from calcsheet.units.registry import Factors, symbol_unit, unit_of
from calcsheet.units.unit import ONE, TEN, Unit, UnitError

_LOOK_ALIKES = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "μ": "µ", "∆": "Δ", "×": "*", "∗": "*"}
    | dict.fromkeys("⋅∙•", "·")
    | dict.fromkeys("−–‑‐", "-")
    | dict.fromkeys("∕⁄", "/")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)
_LETTER = r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹]"
_DIGIT = "[0-9⁰¹²³⁴⁵⁶⁷⁸⁹]"
_NUMBER = r"[-+]?[0-9]+(?:[.,][0-9]+)?"


@frozen
class Token:
    kind: str  # word, power, one, or the sign itself: ( ) / * ·
    text: str


def tidied(text: str) -> str:
    """Normalises look-alike characters, spaces and degree signs."""
    text = " ".join(unicodedata.normalize("NFC", text).translate(_LOOK_ALIKES).split())
    text = re.sub(rf"(?<={_LETTER})\xad(?={_LETTER})", "", text)  # elsewhere it may be a minus
    text = re.sub(rf"[°⁰] ?[CСcс](?!{_LETTER})", "°C", text)
    text = re.sub(rf"° ?[KК](?!{_LETTER})", "°K", text)
    return re.sub(rf"° ([FR])(?!{_LETTER})", r"°\1", text)


@cache
def _pattern() -> re.Pattern[str]:
    # Spellings that hold more than letters are matched whole, the longest first.
    phrases = sorted(
        (word for word in [*catalogue().spellings, *catalogue().misleading] if not _is_plain(word)),
        key=lambda word: (-len(word), word),
    )
    # One that ends in a digit may have a letter after it: Nm3K is Nm3·K.
    end = rf"(?<={_DIGIT})(?!{_DIGIT}|[.,][0-9])|(?<!{_DIGIT})(?!{_LETTER})"
    whole = f"(?:{'|'.join(map(_phrase_pattern, phrases))})(?:{end})"
    return re.compile(
        rf"(?P<word>{whole}|{_LETTER}+)(?:\.(?!{_LETTER}))?"
        rf"| ?(?:\^|\*\*) ?(?P<power>{_NUMBER}|\( ?{_NUMBER}(?: ?/ ?[0-9]+)? ?\)|\{{{_NUMBER}\}})"
        r"|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
        rf"|(?<={_LETTER})(?P<bare>[2-6]|-[1-6])(?![0-9])"
        r"|(?<![\w.])(?P<one>1)(?![\w.])"
        r"|(?P<sign>[()/*·])"
        rf"|(?<=\S)(?P<joiner>[-.])(?={_LETTER}|°)"
        r"| "
    )


def _is_plain(word: str) -> bool:
    return re.fullmatch(f"{_LETTER}+", word) is not None


def _phrase_pattern(phrase: str) -> str:
    return "[ .]{0,2}".join(re.escape(part) for part in re.findall(r"[^ .]+", phrase))


def tokens_of(text: str) -> list[Token]:
    tokens = []
    position = 0
    while position < len(text):
        match = _pattern().match(text, position)
        if match is None:
            raise UnitError(f"`{text}` is not a unit: unexpected `{text[position]}`", unknown=True)
        position = match.end()
        kind = match.lastgroup
        if kind in ("word", "one"):
            tokens.append(Token(kind, match[kind]))
        elif kind in ("power", "raised", "bare"):
            tokens.append(Token("power", _plain_power(match[kind])))
        elif kind == "sign":
            tokens.append(Token(match[kind], match[kind]))
        elif kind == "joiner":
            tokens.append(Token("·", match[kind]))
    return tokens


def has_added_unit(text: str) -> bool:
    """Whether the text holds a spelling that release 1 lacks."""
    return any(is_added(found["word"] or "") for found in _pattern().finditer(tidied(text)))


def _plain_power(typed: str) -> str:
    plain = unicodedata.normalize("NFKC", typed).replace("−", "-")
    return re.sub(r"[ (){}]", "", plain).replace(",", ".")


MAX_LENGTH = 200
MAX_NESTING = 8
MAX_POWER = 24
MAX_POWER_DENOMINATOR = 10**6

_GAUGE = re.compile(
    r"(?P<unit>m?bar|psi|[kM]?Pa|atm|kgf?/cm\^?[2²]|бар|[кМ]?Па|атм?|кгс?/см\^?[2²])"
    r"(?:[ _-]?\(?(?:[gG]|gauge|изб\.?|надл\.?)\)?|и)"
)
_ABSOLUTE = re.compile(r"(m?bar|psi|[kM]?Pa|бар|[кМ]?Па) ?\((?:a|abs\.?|абс\.?)\)")
_TENS = re.compile(
    rf"(?:[*·xXх] ?)?10 ?(?:(?:\^|\*\*) ?(?P<typed>{_NUMBER}|\({_NUMBER}\)|\{{{_NUMBER}\}})"
    rf"|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))(?: ?[*·] ?(?=\S)| |$|(?=[/(°%]|{_LETTER}))"
)
# kg-mol is a kilomole, but kg-mol⁻¹ at the start is a molar mass.
_MOLAR_MASS = re.compile(r"^(k?g|lbm?|к?г)-(?=(?:mole?|моль)(?: ?(?:\^|\*\*) ?[({]?-|⁻|-1))")
_DIFFERENCES = {"Δ°C": "°C", "delta_degC": "°C", "Δ°F": "°F", "delta_degF": "°F"}


@lru_cache(maxsize=4096)
def parse_unit(text: str, language: str = "en") -> Unit:
    """Read a unit in any language's symbols; `language` settles the ones that differ."""
    if len(text) > MAX_LENGTH:
        raise UnitError(f"a unit has at most {MAX_LENGTH} characters", unknown=True)
    text = tidied(text)
    if tens := _TENS.match(text):
        return _scaled(tens, language)
    return _unscaled(text, language)


def _scaled(tens: re.Match[str], language: str) -> Unit:
    """A unit that starts with a power of ten."""
    rest = tens.string[tens.end() :]
    unit = _unscaled("1" + rest if rest.startswith("/") else rest, language)
    if unit.offset:
        raise UnitError(
            f"`{tens.string}` scales a temperature whose zero is not absolute",
            f"write `{rest}` with the whole number, or use `K`",
        )
    power = Fraction(_plain_power(tens["typed"] or tens["raised"]))
    return unit_of(_powered(((TEN, Fraction(1)),), power) + unit.factors)


def _unscaled(text: str, language: str) -> Unit:
    if text in ("", "1"):
        return ONE
    if text in _DIFFERENCES:
        return symbol_unit(_DIFFERENCES[text]).as_difference()
    if absolute := _ABSOLUTE.fullmatch(text):
        text = absolute[1]
    _refuse_gauge(text)
    tokens = tokens_of(_MOLAR_MASS.sub(r"\1·", text))
    # Unknown words come first: text that is no unit at all must not be called a misleading one.
    for token in tokens:
        if token.kind == "word" and not is_unit_word(token.text):
            _refuse_gauge(token.text)
            raise unknown_word(token.text)
    if re.search(r"(?<!\w)г\.(?!\w)", text):
        raise UnitError("`г.` may be a gram or a year", "write `г` for a gram or `yr` for a year")
    factors = _Reader(text, tokens, language).whole()
    _refuse_spelled_degree(text, factors)
    _refuse_other_tons(text, factors)
    if len(factors) == 1 and factors[0][1] == 1:
        return symbol_unit(factors[0][0])
    return unit_of(factors)


def _refuse_gauge(text: str) -> None:
    if gauge := _GAUGE.fullmatch(text):
        unit = gauge["unit"]
        absolute = {"bar": "bara", "psi": "psia"}.get(unit, unit)
        raise UnitError(
            f"`{text}` is a gauge pressure, whose zero depends on the atmosphere",
            f"write `{unit}` and say in the description that it is gauge, "
            f"or add the atmospheric pressure and write `{absolute}`",
        )


def _refuse_spelled_degree(text: str, factors: Factors) -> None:
    """`degrees kelvin` must not become an angle times a temperature, 57 times too small."""
    for (first, power), (second, next_power) in pairwise(factors):
        if first == "°" and second in SCALES and power * next_power > 0:
            raise UnitError(
                f"`{text}` reads as an angle times another unit",
                f"write `{SCALES[second]}` for the temperature",
            )


def _refuse_other_tons(text: str, factors: Factors) -> None:
    """`tonf` is the metric one, but beside feet or inches it is a short or a long ton."""
    if "tonf" in text.lower() and any(catalogue().symbols[s].us_customary for s, _ in factors):
        raise UnitError(
            f"the ton in `{text}` may be a short, a long or a metric one",
            "write the force in `kip` or `lbf`, or `tf` for 1000 kgf",
        )


class _Reader:
    def __init__(self, text: str, tokens: list[Token], language: str) -> None:
        self.text = text
        self.tokens = tokens[::-1]
        self.language = language
        self.words: list[tuple[str, Fraction]] = []  # as typed, each with its final power

    def whole(self) -> Factors:
        factors = self._product(0)
        if self.tokens:
            raise self._malformed(f"unexpected `{self.tokens[-1].text}`")
        for word, power in self.words:
            if has_second_reading(word, power):
                raise UnitError(
                    f"`{word}` in `{self.text}` can be read in two ways",
                    f"write {SECOND_READINGS[word]}",
                )
        if [word for word, _ in self.words] in (["mK"], ["мК"]) and "/" not in self.text:
            raise UnitError(
                f"`{self.text}` may be a millikelvin or a metre-kelvin", "write `K` or `m*K`"
            )
        return factors

    def _take(self, *kinds: str) -> Token | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1].kind in kinds else None

    def _product(self, depth: int) -> Factors:
        """After a slash, factors joined by a dot or a space stay in the denominator."""
        if depth > MAX_NESTING:
            raise UnitError(f"a unit has at most {MAX_NESTING} levels of brackets")
        factors = self._term(depth, 1)
        left_to_right = factors  # how a programming language would read the same text
        side, starred = 1, False
        while self.tokens and self.tokens[-1].kind != ")":
            sign = self._take("/", "*", "·")
            kind = sign.kind if sign else "·"
            side = -1 if kind == "/" else side
            starred = starred or (kind == "*" and side == -1)
            term = self._term(depth, side)
            factors += term
            left_to_right += term if kind == "/" else _powered(term, Fraction(side))
        if starred:
            raise UnitError(
                f"`{self.text}` can be read in two ways",
                f"write `{factors_source(factors)}` or `{factors_source(left_to_right)}`",
            )
        return factors

    def _term(self, depth: int, side: int) -> Factors:
        first_word = len(self.words)
        joined: Factors = ()
        raised: Factors = ()
        if word := self._take("word"):
            among_cyrillic = self.language != "en" or has_cyrillic(self.text)
            meaning = meaning_of(word.text, self.language, among_cyrillic=among_cyrillic)
            factors = tuple((symbol, Fraction(power)) for symbol, power in meaning)
            # kNm² is kN·m², but kWh⁻¹ is 1/(kW·h).
            split = 0 if factors[-1][0] == "h" else -1
            joined, raised = factors[:split], factors[split:]
            self.words.append((word.text, Fraction(1)))
        elif self._take("("):
            raised = self._product(depth + 1)
            if not self._take(")"):
                raise self._malformed("a bracket is not closed")
        elif side == -1 or not self._take_numerator_one():
            found = f"unexpected `{self.tokens[-1].text}`" if self.tokens else "it ends too early"
            raise self._malformed(found)
        power = self._power() * side
        self.words[first_word:] = [(typed, p * power) for typed, p in self.words[first_word:]]
        return _powered(joined, Fraction(side)) + _powered(raised, power)

    def _take_numerator_one(self) -> bool:
        before_slash = len(self.tokens) > 1 and self.tokens[-2].kind == "/"
        return before_slash and self._take("one") is not None

    def _power(self) -> Fraction:
        token = self._take("power")
        if token is None:
            return Fraction(1)
        above, _, below = token.text.partition("/")
        if not Fraction(above) or not int(below or 1):
            raise UnitError(f"`{self.text}` has a zero in a power")
        return Fraction(above) / int(below or 1)

    def _malformed(self, reason: str) -> UnitError:
        return UnitError(f"`{self.text}` is not a unit: {reason}", unknown=True)


def _powered(factors: Factors, outer: Fraction) -> Factors:
    raised = tuple((symbol, power * outer) for symbol, power in factors)
    if any(abs(p) > MAX_POWER or p.denominator > MAX_POWER_DENOMINATOR for _, p in raised):
        raise UnitError(
            f"a unit's power lies between -{MAX_POWER} and {MAX_POWER} and has at most six decimals"
        )
    return raised
