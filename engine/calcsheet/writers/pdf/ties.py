"""Carries the ties of running text through the HTML to the drawn page."""

from typing import Any

from markupsafe import escape

from calcsheet.sheet.model import Words
from calcsheet.syntax.marks import Mark
from calcsheet.typeset.overlay import opening_of

_TIE = "data-tie"


class Ties:
    def __init__(self) -> None:
        self._marks: dict[str, tuple[Mark, int]] = {}  # each with the length of its text
        self._left: dict[str, int] = {}  # of that, what is still to be drawn

    def html(self, words: Words) -> str:
        html, done = "", 0
        for start, end, mark in words.ties:
            if mark.kind in ("text", "verdict"):
                # Left outside, a stop or a space would be one more box for WeasyPrint to lay out.
                start = max(done, len(words.text[:start].rstrip(" ")))
                end = len(words.text) - len(words.text[end:].lstrip(".,;:").lstrip(" "))
            number, text = str(len(self._marks)), words.text[start:end]
            self._marks[number] = mark, _length(text)
            # The word before a reference stays on its line, in a span round the two.
            cut = text.rfind(" ") + 1 if words.text[end:] == "\u00a0" else 0
            html += str(escape(words.text[done:start]))
            for part in filter(None, (text[:cut], text[cut:])):
                html += f'<span {_TIE}="{number}">{escape(part)}</span>'
            done = end
        return html + str(escape(words.text[done:]))

    def opening(self, element: Any, text: str) -> str:
        """Of one line of an element's text. A table's head opens again on each of its pages."""
        number = element.get(_TIE)
        if number not in self._marks or not _length(text):
            return ""
        (mark, length), left = self._marks[number], self._left.get(number, 0)
        self._left[number] = (left if left > 0 else length) - _length(text)
        return opening_of(mark._replace(opens=left <= 0), number)


def hoist_ties(root: Any) -> None:
    """A tie that fills its paragraph or cell needs no element, and each takes time to lay out."""
    for parent in list(root.iter()):
        if parent.tag in ("p", "td", "th") and len(parent) == 1 and not parent.text:
            (span,) = parent
            if span.get(_TIE) and not span.tail and not len(span):
                parent.set(_TIE, span.get(_TIE))
                parent.text = span.text
                parent.remove(span)


def _length(text: str) -> int:
    return len("".join(text.casefold().split()))
