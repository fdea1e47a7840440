"""A reading position in a statement that knows its place in the file."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

from calcsheet.errors import Place, Problem, SheetError, error_at
from calcsheet.frozen import frozen
from calcsheet.language import Language
from calcsheet.syntax.signatures import NO_FUNCTIONS, Functions

SPACES = (
    "\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
)
# Straight after a number, a quote is the sign of inches or seconds.
OPENS_TEXT = "(?<![0-9¼-¾⅛-⅞])"
QUOTED = re.compile(f'{OPENS_TEXT}(?:"[^"]*+"|[“„”][^"“„”]*+["“”])|«[^"«»]*+»')
LOST_LETTER = (
    "Saving in a Windows code page turns Greek letters and signs such as ≤ and ² into ?. "
    "Type them again, and save the file as UTF-8."
)
# Character for character, so that columns hold: what word processors put for spaces and signs.
_PLAIN = str.maketrans(
    dict.fromkeys("\t" + SPACES, " ")
    | dict.fromkeys("−–—‑‐‒", "-")
    | dict.fromkeys("⋅∙•", "·")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("⩽≦", "≤")
    | dict.fromkeys("⩾≧", "≥")
    | dict.fromkeys("⟶➔➝\U0001f86a\uf0e0", "→")  # the last two are Word's for -->
    | {"∗": "*"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)


@lru_cache(maxsize=4096)  # the reader asks thrice for each line, and a preview at each save
def plain(typed: str) -> str:
    """What stands in quotes is text, and stays as it is."""
    pieces, at = [], 0
    for quoted in QUOTED.finditer(typed):
        pieces += [typed[at : quoted.start()].translate(_PLAIN), f'"{quoted[0][1:-1]}"']
        at = quoted.end()
    return "".join(pieces) + typed[at:].translate(_PLAIN)


@frozen
class Doubt:
    """A problem that stands or falls by whether the sheet defines a name."""

    key: str
    if_defined: bool
    problem: Problem


class Cursor:
    """Reads pieces of text, each with the place where it starts, as one line."""

    def __init__(
        self,
        pieces: Sequence[tuple[str, Place]],
        language: Language,
        functions: Functions = NO_FUNCTIONS,
    ) -> None:
        self.functions = functions
        self.typed = " ".join(text for text, _ in pieces)
        self.text = plain(self.typed)
        self.language = language
        self.at = 0
        self.end = len(self.text)
        self.doubts: list[Doubt] = []
        self._places = [place for _, place in pieces]
        self._starts = [0]
        for text, _ in pieces[:-1]:
            self._starts.append(self._starts[-1] + len(text) + 1)

    def place(self, at: int | None = None) -> Place:
        at = self.skip() if at is None else at
        piece = bisect_right(self._starts, at) - 1
        start = self._places[piece]
        return Place(start.file, start.line, start.column + at - self._starts[piece], start.text)

    def error(self, message: str, hint: str = "", at: int | None = None) -> SheetError:
        return error_at(self.place(at), message, hint)

    def skip(self) -> int:
        """Moves past spaces and gives the position."""
        while self.at < self.end and self.text[self.at].isspace():
            self.at += 1
        return self.at

    def match(self, pattern: re.Pattern[str], at: int | None = None) -> re.Match[str] | None:
        """What stands exactly here, without moving."""
        return pattern.match(self.text, self.at if at is None else at, self.end)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Moves past the pattern if it comes next, spaces aside."""
        found = pattern.match(self.text, self.skip(), self.end)
        if found:
            self.at = found.end()
        return found

    def peek(self) -> str:
        """The next character that is not a space; empty at the end."""
        return self.text[self.at] if self.skip() < self.end else ""

    def rest(self) -> str:
        return self.text[self.skip() : self.end].rstrip()
