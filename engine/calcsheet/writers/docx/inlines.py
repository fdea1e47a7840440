"""Words, inline math, links, bookmarks and cross-references as the runs of a paragraph."""

import re
from collections.abc import Iterable
from itertools import count, pairwise
from typing import Any, assert_never
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from docx.opc.constants import RELATIONSHIP_TYPE
from markupsafe import Markup

from calcsheet.document import model as doc
from calcsheet.sheet.model import LineBreak, Rule, Verbatim, Words
from calcsheet.writers.docx import wordml as w
from calcsheet.writers.docx.omml import equation, inline_parts

# 3, 2.1 or А.4: what is before the count, then the count.
_NUMBER = re.compile(r"(?<![\w.])((?:\w+\.)*)(\d+)(?!\w)")
_HOST = r"(?:[\w-]+(?:\.[\w-]+)*\.?|\[[\da-fA-F:.]+\])"
_SERVER = re.compile(rf"(?:[\w.~:-]+@)?{_HOST}(?::\d+)?", re.ASCII)
_MAILBOX = re.compile(rf"[\w.+'-]+@{_HOST}", re.ASCII)


def _well_formed(url: str) -> str:
    """The address as a URI, or nothing: Word may refuse a whole file for one malformed link."""
    try:
        parts = urlsplit(w.printable(url))
        server = unquote(parts.netloc).encode("idna").decode()
        if parts.scheme == "mailto":
            is_sound = not server and _MAILBOX.fullmatch(parts.path) is not None
        else:
            is_sound = _SERVER.fullmatch(server) is not None and parts.port != 0
    except ValueError:
        return ""
    rest = (quote(re.sub("%(?![0-9a-fA-F]{2})", "%25", p), "%/:?@!$&'()*+,;=") for p in parts[2:])
    return urlunsplit((parts.scheme, server, *rest)) if is_sound else ""


class Bookmarks:
    def __init__(self, blocks: Iterable[doc.Block]) -> None:
        self.ids = count(1)  # for bookmarks and drawings
        self._names: dict[str, str] = {}
        self._placed: set[str] = set()
        self._counts: dict[str, int] = {}
        self._numbers: dict[str, str] = {}
        self._collect(blocks)

    def name(self, anchor: str) -> str:
        """Word takes only 40 letters and digits, and hides a name that starts with _."""
        return self._names.setdefault(anchor, f"_Ref{len(self._names) + 1:08}")

    def bookmark(self, anchor: str, *content: Markup) -> Markup:
        inside = Markup().join(content)
        if not anchor or anchor in self._placed:
            return inside
        self._placed.add(anchor)
        number = next(self.ids)
        start = w.tag("w:bookmarkStart", id=number, name=self.name(anchor))
        return start + inside + w.tag("w:bookmarkEnd", id=number)

    def counted(self, label: str, sequence: str, anchor: str) -> Markup:
        """A label whose number Word counts, so that a formula added there renumbers the rest."""
        found = _NUMBER.search(label)
        if not found:
            return w.run(label)
        section, place = found[1], int(found[2])
        restart = "" if place == self._counts.get(sequence, 0) + 1 else f" \\r {place}"
        self._counts[sequence] = place
        number = w.run(section) + w.field(f"SEQ {sequence} \\* ARABIC{restart}", found[2])
        marked = self.bookmark(anchor and f"{anchor} number", number)
        return w.run(label[: found.start()]) + marked + w.run(label[found.end() :])

    def reference(self, reference: doc.Reference) -> Markup:
        text, anchor = reference.text, reference.anchor
        found = _NUMBER.search(text)
        if not found or found[0] != self._numbers.get(anchor):
            return self.link(anchor, w.run(text))
        number = w.field(f"REF {self.name(f'{anchor} number')} \\h", found[0])
        return w.run(text[: found.start()]) + number + w.run(text[found.end() :])

    def link(self, anchor: str, content: Markup) -> Markup:
        return w.tag("w:hyperlink", content, anchor=self.name(anchor))

    def _collect(self, blocks: Iterable[doc.Block]) -> None:
        """A reference may come before what it refers to."""
        for block in blocks:
            match block:
                case doc.Table() | doc.Figure():
                    self._note(block.anchor, block.label)
                case doc.Step():
                    numbered = (part for part in block.blocks if isinstance(part, doc.Equation))
                    self._note(block.anchor, next((e.number for e in numbered if e.number), ""))
                    self._collect(block.blocks)
                case doc.Quote():
                    self._collect(block.blocks)
                case doc.ItemList():
                    self._collect(part for _, parts in block.items for part in parts)
                case doc.Heading() | doc.Paragraph() | doc.Equation() | doc.Legend():
                    pass
                case doc.Bibliography() | doc.Contents() | Verbatim() | Rule():
                    pass
                case _:
                    assert_never(block)

    def _note(self, anchor: str, label: str) -> None:
        if anchor and (found := _NUMBER.search(label)):
            self._numbers.setdefault(anchor, found[0])


class Text:
    def __init__(self, part: Any, marks: Bookmarks) -> None:
        """The part is python-docx's main document part."""
        self.part, self.marks = part, marks

    def runs(self, content: doc.Inlines, size: float, width: float) -> Markup:
        """The size is that of the paragraph's style; math is broken to the width."""
        found = []
        for item, after in pairwise((*content, LineBreak())):
            found.append(self._inline(item, size, width))
            if isinstance(item, doc.InlineMath) and isinstance(after, LineBreak):
                # Word centres a formula that is alone on its line, and sets it large.
                found.append(w.run("\u200b"))
        return w.joined(found)

    def _inline(self, item: doc.Inline, size: float, width: float) -> Markup:
        match item:
            case Words():
                return self._words(item)
            case doc.InlineMath():
                return w.run(" ").join(map(equation, inline_parts(item.math, size, width)))
            case doc.Reference():
                return self.marks.reference(item)
            case LineBreak():
                return w.LINE_BREAK
        assert_never(item)

    def _words(self, item: Words) -> Markup:
        words = w.run(item.text, w.type_face(bold=item.bold, italic=item.italic))
        if not (address := item.is_link and _well_formed(item.url)):
            return words
        relation = self.part.relate_to(address, RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
        return w.tag("w:hyperlink", words, r_id=relation)
