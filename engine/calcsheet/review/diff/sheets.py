"""Which sheets of a PDF a revision replaces, adds and cancels."""

from collections.abc import Iterator
from hashlib import sha256
from types import SimpleNamespace
from typing import Any

from pypdf.generic import ContentStream

from calcsheet.review.verify.page_text import PageReader

_DEEPEST = 16  # drawings within drawings


def changed_sheets(old: bytes, new: bytes) -> dict[str, list[int]]:
    """Their numbers, under the keys that `revisions` has for them."""
    was, now = _bodies(old), _bodies(new)
    return {
        "replaced": [n for n, (a, b) in enumerate(zip(was, now, strict=False), 1) if a != b],
        "added": list(range(len(was) + 1, len(now) + 1)),
        "cancelled": list(range(len(now) + 1, len(was) + 1)),
    }


def _bodies(pdf: bytes) -> list[bytes]:
    """A digest of each page without its form, whose fingerprint differs on every sheet."""
    reader, digests = PageReader(pdf), []
    for page in reader.pdf.pages:
        content, resources = page.get_contents(), page["/Resources"]
        operations = list(content.operations) if content is not None else []
        # The form is the first object that a page draws.
        form = next((n for n, (_, operator) in enumerate(operations) if operator == b"Do"), -1)
        operations = operations[form + 1 :]
        body = SimpleNamespace(operations=operations, get_data=getattr(content, "get_data", bytes))
        text = "".join(run.text for run in reader.read(body, resources)[0])
        digest = sha256(text.encode("utf-8", "replace"))
        for part in _drawn(reader, operations, resources, _DEEPEST):
            digest.update(part)
        digests.append(digest.digest())
    return digests


def _drawn(reader: PageReader, operations: Any, resources: Any, depth: int) -> Iterator[bytes]:
    """Lines, places and pictures, without the names that one file gives to its resources."""
    for operands, operator in operations:
        if operator in (b"BDC", b"EMC"):  # marks draw nothing
            continue
        if operator != b"Do":
            yield operator + repr([n for n in operands if isinstance(n, int | float)]).encode()
            continue
        drawing = resources["/XObject"][operands[0]]
        reader.spend(data := drawing.get_data())
        if drawing["/Subtype"] != "/Form" or not depth:
            yield data
        else:
            inner = drawing.get("/Resources", resources).get_object()
            yield from _drawn(
                reader, ContentStream(drawing, reader.pdf).operations, inner, depth - 1
            )
