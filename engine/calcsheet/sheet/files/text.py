"""Decodes a file, which no other module does, and splits a sheet into lines within size limits."""

import codecs
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_core import StateCore

from calcsheet.errors import Place, Problem, SheetError, error_at, raises
from calcsheet.language import Language
from calcsheet.sheet.findings import Findings
from calcsheet.syntax.cursor import LOST_LETTER, SPACES

# Detects a file's encoding and decodes it. No other module does.
#
# The rules are written out, not left to a detector: an archived sheet must read the same for ever.

_MARKS = {  # the longer first: the mark of UTF-32 starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_SAVE = "Save the file as UTF-8."
_RESTORE = "Type it again or go back to an earlier copy, and save the file as UTF-8."
_LINE_END = re.compile(r"\r\n?|\n")
_CONTROL = re.compile("[\0-\x08\x0e-\x19\x1b-\x1f]")
_DECLARED = re.compile(rb"(?:^|\r)[ \t]*language[ \t]*:\W{0,9}(ru|uk)\b", re.I | re.M)

# What engineers' texts hold beyond ASCII. Other bytes that pass for UTF-8 do so by chance.
_USUAL = re.compile("[\xa0-ÿΑ-ωЁЄІЇА-яёєіїҐґ\u2002-‰⁰-₉℃№←-↔∂-≥⋅]+")
_BEYOND_ASCII = re.compile("[^\0-\x7f]{2,}")
_SERBIAN = "ЂЃЅЈЉЊЋЌЎЏђѓѕјљњћќўџ"

# Evidence for each code page, searched in its own decoding. Ч and ч of 1251 are × and ÷ in 1252.
_CYRILLIC_WORD = re.compile(
    "(?<![A-Za-zА-я])[Чч]*+[А-ЦШ-цш-я][0-9ЧчЁёЄєІіЇї/·.]{0,3}+[А-ЦШ-цш-я][А-я]*+(?![A-Za-z])"
)
_WESTERN = re.compile(
    "[a-z]{2}[À-ÿ]|[A-Z]{2}[À-Þ]|[À-ÿ][a-z]{2}|[a-z][À-ÿ]{1,2}[a-z]|[A-Za-z)][²³]|[0-9]º|º ?[CF]"
    r"|(?<!\w)[Øø] ?[0-9]|[0-9)]×[0-9(]| × |[¼½¾€]"
)
_NOT_1251 = re.compile(f"[{_SERBIAN}\ufffd¤¦¬†‡‹›]|[А-я][‚„©®§][А-я]")
_NOT_1252 = re.compile("[\ufffdƒˆ˜¤¦¨¯¸]|[a-z][‚„”†‡ŠŒŽŸ¹¿¡£¥][a-z]|[¡ø][CF]\\b")
_BY_FREQUENCY = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъ"

_CYRILLIC_AS_WESTERN = re.compile(r"(?<!\w)[À-ÿ]{4,}(?!\w)")  # Ðàñ÷åò for Расчет
_BYTES_OF = {
    page: {ord(bytes([b]).decode(page, "ignore") or chr(b)): b for b in range(128, 256)}
    for page in ("cp1251", "cp1252")
}
# How either code page shows a byte that continues a character of UTF-8.
_CONTINUING = {
    chr(code) for bytes_of in _BYTES_OF.values() for code, b in bytes_of.items() if b < 0xC0
}


@lru_cache(maxsize=4)  # the lint of characters asks again
def sheet_text(content: bytes, file: str) -> str:
    """Decodes a sheet, with its `language` key as the hint for the code page."""
    return decoded(content, file, "ru" if _DECLARED.search(content) else "en")


def decoded(content: bytes, file: str, language: Language = "en") -> str:
    """UTF-8, -16 or -32, or Windows-1251 or 1252, without the byte order mark."""
    if not (encoding := _unicode_form(content, file)):
        return _from_code_page(content, file, language)
    try:
        text = content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(encoding).lstrip("\ufeff")
        message = f"the file starts as {encoding[:6].upper()}, but is not that from here on"
        raise _error(before, len(before), file, message, _RESTORE) from None
    if "\0" in text:
        raise _error(text, text.index("\0"), file, "this is not text: it has a zero byte", _SAVE)
    _refuse_garbled(text, file)
    return text


def may_have_lost_letters(content: bytes) -> bool:
    """Whether the file may be in a code page, which has ? for each letter that it lacks."""
    return (content.isascii() and b"\0" not in content) or not _unicode_form(content, "")


def _unicode_form(content: bytes, file: str) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" not in content:
        return "utf-8" if _as_utf8(content) is not None else None
    # Read in the wrong byte order or width, digits, spaces and line ends are not ASCII.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = content.decode(encoding, "replace")
        if not _CONTROL.search(text) and 10 * len(text.encode("ascii", "ignore")) > len(text):
            return encoding
    if _as_utf8(content) is not None and content.count(0) * 20 < len(content):
        return "utf-8"  # damaged text, so that the error can name the line
    raise error_at(Place(file), "this is not a text file", _SAVE)


def _as_utf8(content: bytes) -> str | None:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return None


def _from_code_page(content: bytes, file: str, language: Language) -> str:
    cyrillic, western = (content.decode(page, "replace") for page in ("cp1251", "cp1252"))
    if _CONTROL.search(western):
        raise error_at(Place(file), "this is not a text file", _SAVE)
    _refuse_mixed(content, file)
    if cyrillic == western and "\ufffd" not in western:
        return western
    words, signs = _CYRILLIC_WORD.subn("", cyrillic)[1], _WESTERN.subn("", western)[1]
    if words > signs or (language != "en" and words == signs):
        text, odd = cyrillic, _koi8_word(cyrillic) or _NOT_1251.search(cyrillic)
    elif language == "en" and signs and not words:
        text, odd = western, _NOT_1252.search(western)
    elif _NOT_1251.search(cyrillic) and (odd := _NOT_1252.search(western)):
        text = western
    else:
        at = next(n for n, letter in enumerate(western) if letter != cyrillic[n])
        message = f"this is {cyrillic[at]} in Windows-1251 and {western[at]} in Windows-1252"
        raise _error(western, at, file, f"{message}, and the file may be in either", _SAVE)
    if odd:
        message = "the file is not in UTF-8, Windows-1251 or 1252; it may be KOI8, DOS or Mac text"
        raise _error(text, odd.start(), file, message, _SAVE)
    return text


def _refuse_mixed(content: bytes, file: str) -> None:
    runs = re.finditer(b"[\x80-\xff]{2,}", content)
    if wide := next((run for run in runs if _USUAL.fullmatch(_as_utf8(run[0]) or "")), None):
        text = content.decode(errors="replace")
        line = len(_LINE_END.findall(content[: wide.start()].decode("latin-1"))) + 1
        message = f"the file mixes encodings: this is not UTF-8, but line {line} has UTF-8 in it"
        raise _error(text, text.index("\ufffd"), file, message, _RESTORE)


def _koi8_word(text: str) -> re.Match[str] | None:
    """KOI8 has its letters on the same bytes as Windows-1251, in another order and case."""
    words = list(re.finditer("[А-я]{4,}", text[:100_000]))
    letters = "".join(word[0] for word in words)
    if len(letters) < 40 and 2 * sum(map(str.isupper, letters)) <= len(letters):
        return None
    other = letters.encode("cp1251").decode("koi8-r")
    here, there = (sum(map(_BY_FREQUENCY.index, each.lower())) for each in (letters, other))
    return words[0] if there < here else None


def _refuse_garbled(text: str, file: str) -> None:
    """Refuses mojibake: text that was opened in the wrong encoding and then saved."""
    if (at := text.find("\ufffd")) >= 0:
        message = "a character was lost here when the file was saved in another encoding"
        raise _error(text, at, file, message, _RESTORE)
    for run in dict.fromkeys(_BEYOND_ASCII.findall(text)):
        if meant := _meant(run):
            message = f"{run[:40]} is {meant[:20]}, garbled by saving in another encoding"
            raise _error(text, text.index(run), file, message, _RESTORE)
    if word := _CYRILLIC_AS_WESTERN.search(text):
        meant = word[0][:40].encode("cp1252").decode("cp1251")
        message = f"{word[0][:40]} is {meant}, garbled by saving in another encoding"
        raise _error(text, word.start(), file, message, _RESTORE)


def _meant(run: str) -> str | None:
    """The text whose UTF-8 bytes a code page shows as this run."""
    if run[1] not in _CONTINUING:
        return None
    # A pair that starts with a Cyrillic letter is often real text: «тип В», 220 В±10 %.
    is_doubtful = len(run) == 2 and run[1] not in _SERBIAN and run != "В°"
    for page in ("cp1252",) if is_doubtful else _BYTES_OF:
        if all(ord(character) in _BYTES_OF[page] for character in run):
            meant = _as_utf8(run.translate(_BYTES_OF[page]).encode("latin-1"))
            if meant and _USUAL.fullmatch(meant):
                return meant
    return None


def _error(text: str, at: int, file: str, message: str, hint: str) -> SheetError:
    *above, start = _LINE_END.split(text[:at])
    line = start + _LINE_END.split(text[at:], maxsplit=1)[0]
    return error_at(Place(file, len(above) + 1, len(start) + 1, line), message, hint)


# Size is counted in lines, operators and cells, since those set the parsing time.
MAX_LINES = 100_000
MAX_SIGNS = 500_000
MAX_SQUARE_BRACKETS = 50_000  # the Markdown parser scans far ahead from each
MAX_FILE_CELLS = 500_000
MAX_PARAGRAPH = 50_000  # characters
MAX_PIECES = 100_000  # paragraphs, headings, list items and cells of prose tables

# Whatever an editor may show as a new line is one, or a check could hide in the remark above it.
LINE_END = re.compile("\r\n?|[\n\v\f\x85\u2028\u2029]")
_COUNTED = (
    ("lines", MAX_LINES, LINE_END),
    ("square brackets", MAX_SQUARE_BRACKETS, re.compile(r"\[")),
    ("signs, such as + ( , and |", MAX_SIGNS, re.compile(r"[^\w\s]|\b_|_\b|[²³¹⁰-⁹]")),
)
_IN_ALL = "A used sheet counts at each use. Split the calculation."


@dataclass(slots=True)
class Extent:
    """Running totals of a sheet and the sheets that it uses."""

    _counts: Counter[str] = field(default_factory=Counter)

    @raises("limit")
    def add_text(self, text: str, file: str) -> None:
        for what, most, pattern in _COUNTED:
            found = pattern.finditer(text)
            self._counts[what] += sum(1 for _ in islice(found, most - self._counts[what]))
            if extra := next(found, None):
                line = len(LINE_END.findall(text, 0, extra.start())) + 1
                raise error_at(Place(file, line), f"there are more than {most} {what}", _IN_ALL)

    @raises("limit")
    def add_cells(self, count: int, place: Place) -> None:
        """Call it with 0 before reading a table, to stop early if the limit is already passed."""
        self._counts["cells"] += count
        if self._counts["cells"] > MAX_FILE_CELLS:
            message = f"the table files have more than {MAX_FILE_CELLS} cells in all"
            raise error_at(place, message, "A file counts each time that it is read.")


def guard(parser: MarkdownIt) -> None:
    """Adds the limits to the parser. They apply when its `env` has "lines", a list of Places."""
    parser.block.ruler.before("table", "extent", _count_pieces)
    parser.core.ruler.before("inline", "extent", _measure_paragraphs)


def _count_pieces(state: StateBlock, line: int, _end: int, _silent: bool) -> bool:
    """Runs before each block, since the parser pads a table's short rows with new cells."""
    if "lines" in state.env:
        _require_few(len(state.tokens), state.env["lines"][line])
    return False


@raises("limit")
def _measure_paragraphs(state: StateCore) -> None:
    for count, token in enumerate(state.tokens if "lines" in state.env else ()):
        if token.type == "inline" and token.map:
            place = state.env["lines"][token.map[0]]
            _require_few(count, place)
            if len(token.content) > MAX_PARAGRAPH:
                message = f"this paragraph has more than {MAX_PARAGRAPH} characters"
                raise error_at(place, message, "Split it with blank lines.")


@raises("limit")
def _require_few(tokens: int, place: Place) -> None:
    if tokens > 3 * MAX_PIECES:  # each opens, has its text and closes
        message = f"the prose has too many paragraphs and table cells: about {MAX_PIECES} fit"
        raise error_at(place, message, "Split the sheet.")


# A soft hyphen outside a word stays, to be refused: some programs show it as a minus.
_INVISIBLE = re.compile(
    "[\u200b-\u200e\u202a\u202c\u202d\u2060\u2066\u2069\ufeff]"
    r"|(?<=[^\W\d])\xad+(?=[^\W\d])"
)
_RIGHT_TO_LEFT = re.compile("[\u061c\u200f\u202b\u202e\u2067\u2068]")
_ODD_SPACE = re.compile(f"[{SPACES}]")
_LONE_QUESTION_MARK = re.compile(r"(?<![^\s(\[$_\"«])\?")


def as_read(text: str) -> str:
    """Without invisible marks, and with accents composed. A Place counts its columns in this."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def read_lines(content: bytes, file: str, findings: Findings, extent: Extent) -> list[Place]:
    text = as_read(sheet_text(content, file)).rstrip("\x1a")  # DOS's end-of-file character
    if not text.strip():  # an empty file from a failed save must not pass its checks
        findings.error(Place(file), "the sheet is empty")
    extent.add_text(text, file)
    texts = LINE_END.split(text)
    lines = [Place(file, n, 1, _with_plain_margins(line)) for n, line in enumerate(texts, 1)]
    if place := _first(_RIGHT_TO_LEFT, lines):
        code = f"U+{ord(place.text[place.column - 1]):04X}"
        message = f"an invisible mark, {code}, can show this line in another order than it is read"
        findings.error(place, message, "Delete it, or type the line again.")
    if may_have_lost_letters(content) and (place := _first(_LONE_QUESTION_MARK, lines)):
        findings.warnings.append(Problem(place, "this ? may be a lost letter", LOST_LETTER))
    return lines


def _with_plain_margins(line: str) -> str:
    """Markdown and YAML take only plain spaces for an indent, or after a fence."""
    if not _ODD_SPACE.search(line):
        return line
    plain = _ODD_SPACE.sub(" ", line)
    start = len(plain) - len(plain.lstrip())
    end = max(start, len(plain.rstrip()))
    return plain[:start] + line[start:end] + plain[end:]


def _first(pattern: re.Pattern[str], lines: list[Place]) -> Place | None:
    for line in lines:
        if found := pattern.search(line.text):
            return replace(line, column=found.start() + 1)
    return None
