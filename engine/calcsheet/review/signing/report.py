"""What is reported of a signature. It needs no pyHanko."""

import io
from datetime import datetime
from typing import Any

from calcsheet.archive.pdf_input import quietly
from calcsheet.errors import printable
from calcsheet.frozen import frozen


@frozen
class TimeStamp:
    """An authority's word that a signature existed at a time."""

    authority: str = ""  # a mere claim unless `trusted`
    time: datetime | None = None  # in UTC
    intact: bool | None = None  # unaltered, and of this signature; None: could not be checked
    trusted: bool = False
    trust_note: str = ""  # why an intact one is not trusted, or the limit of the trust

    def __str__(self) -> str:
        if not self.intact:
            return "its time stamp " + (
                "is broken" if self.intact is False else "cannot be checked"
            )
        standing = "trusted" if self.trusted else "not trusted"
        note = f" ({self.trust_note})" if self.trust_note else ""
        when = f"{self.time:%Y-%m-%d %H:%M:%S} UTC"
        return f"its time stamp, {when} by {self.authority}, is {standing}{note}"


@frozen
class SignatureReport:
    """One signature. Its texts come from the file, with control characters taken out."""

    field: str  # the role, if calcsheet signed
    signer: str = ""  # the certificate's name: a mere claim unless `trusted`
    claimed_time: datetime | None = None  # by the signer's own clock, in UTC
    intact: bool | None = None  # the signed bytes are as signed; None: could not be checked
    changed_after: bool = False  # something other than further signatures was added
    trusted: bool = False  # intact, and the given certificates vouch for the signer
    problem: str = ""  # why it is not intact or not checked, or what changed after it
    trust_note: str = ""  # why an intact one is not trusted, or the limit of the trust
    time_stamp: TimeStamp | None = None


def signed_fields(pdf: bytes) -> list[str]:
    from pypdf import PdfReader

    with quietly("it is damaged, encrypted or not a PDF"):
        fields: dict[str, Any] = PdfReader(io.BytesIO(pdf)).get_fields() or {}
        return [printable(n) for n, f in fields.items() if f.get("/FT") == "/Sig" and f.get("/V")]
