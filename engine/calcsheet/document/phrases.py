"""Putting running text together from words, symbols and references."""

import re
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from string import Formatter

from calcsheet.document.model import Inline, Inlines, Reference
from calcsheet.sheet.model import MathMark, Spans, Words
from calcsheet.syntax.marks import Mark

Piece = str | Inline | Inlines

NO_BREAK_SPACE = "\u00a0"
IS = f"{NO_BREAK_SPACE}= "  # a line may break after it
DASH = "—"  # stands in a table cell that has nothing to say

# An ordinary word in small letters. "pH" and "α" mean something else as capitals.
_SMALL_WORD = re.compile(r"(?:[a-z]{2,}|[а-яёіїєґ]+|a(?= ))\b")
_ORDINARY_WORD = re.compile(r"[(«“]*[A-ZА-ЯЁІЇЄҐ]?[a-zа-яёіїєґ'’-]+[.,;:)»”]*")
_LONGEST_UNIT = 5  # letters, as in кмоль
_style = attrgetter(*(name for name in Words.__match_args__ if name != "text"))


def phrase(*pieces: Piece) -> Inlines:
    """The pieces in a row, with neighbouring words of one style run together."""
    inlines: list[Inline] = []
    for piece in pieces:
        for part in piece if isinstance(piece, tuple) else (piece,):
            if not part:
                continue
            inline = Words(part) if isinstance(part, str) else part
            last = inlines[-1] if inlines else None
            if not isinstance(inline, Words):
                if isinstance(inline, Reference) and isinstance(last, Words):
                    # A number stays on the line of the word that introduces it.
                    text = re.sub(r"(?<=\w) $", NO_BREAK_SPACE, last.text)
                    inlines[-1] = replace(last, text=text)
                inlines.append(inline)
            elif isinstance(last, Words) and _style(last) == _style(inline):
                ties = last.ties + moved_ties(inline, len(last.text))
                inlines[-1] = replace(last, text=last.text + inline.text, ties=ties)
            elif inline.text:
                inlines.append(inline)
    return tuple(inlines)


def moved_ties(words: Words, by: int) -> tuple[tuple[int, int, Mark], ...]:
    """Where they are once so many characters are put in front, or taken away there."""
    return tuple((max(0, a + by), b + by, mark) for a, b, mark in words.ties if b + by > 0)


def filled(label: str, **fields: Piece) -> Inlines:
    """A label with each {name} replaced. What is filled in is never read as a label itself."""
    pieces: list[Piece] = []
    for words, name, _, _ in Formatter().parse(label):
        pieces += [words, fields[name] if name else ""]
    return phrase(*pieces)


def joined(separator: Piece, items: Iterable[Piece]) -> Inlines:
    """The items that are not empty, with the separator between them."""
    pieces = [piece for item in items if item for piece in (separator, item)]
    return phrase(*pieces[1:])


def with_aside(text: Piece, aside: Piece) -> Inlines:
    """The aside, if there is one, follows in brackets."""
    return phrase(text, " (", aside, ")") if aside else phrase(text)


def words_of(spans: Spans) -> str:
    """The words and formulas as typed, without values, references and line breaks."""
    return "".join(span.text for span in spans if isinstance(span, Words | MathMark)).strip()


def capitalised(text: Inlines) -> Inlines:
    first = text[0] if text else None
    if isinstance(first, Words) and not first.code and _SMALL_WORD.match(first.text):
        return (replace(first, text=first.text[0].upper() + first.text[1:]), *text[1:])
    return text


def in_capitals(text: str) -> str:
    """Only ordinary words: a unit or a code keeps its case, since 5 мВт is not 5 МВТ."""
    tokens = re.split(r"(\s+)", text)
    for index in range(0, len(tokens), 2):
        word, before = tokens[index], tokens[index - 2] if index else ""
        is_unit = before[-1:].isdigit() and len(word.rstrip(".,;)")) <= _LONGEST_UNIT
        if _ORDINARY_WORD.fullmatch(word) and not is_unit:
            tokens[index] = word.upper()
    return "".join(tokens)


def unstopped(text: Inlines) -> Inlines:
    """The text without its closing punctuation, so that a sentence can go on after it."""
    last = text[-1] if text else None
    if not isinstance(last, Words):
        return text
    words = last.text.rstrip(" :;,")
    # The dot of a short last word is more likely an abbreviation's: "мм вод. ст.", "etc."
    if not re.search(r"(?:^|[\s.])(?:[а-яіїєґ]{1,2}|etc)\.$", words):
        words = words.removesuffix(".")
    return phrase(text[:-1], last if words == last.text else replace(last, text=words))


def stopped(text: Inlines) -> Inlines:
    """The text as a finished sentence."""
    last = text[-1]
    if isinstance(last, Words) and last.text.endswith((".", "!", "?")):
        return text
    return phrase(text, ".")
