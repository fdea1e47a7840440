"""The report of `verify`, as text and as JSON data."""

from dataclasses import asdict
from typing import Any, Literal

from calcsheet.errors import printable
from calcsheet.frozen import frozen
from calcsheet.review.signing.report import SignatureReport

Topic = Literal["files", "results", "precision", "pages", "comments", "signatures"]
State = Literal["confirmed", "differs", "not checked", "note"]  # a note changes no verdict
# Why the verdict is "differs". The last two: another engine built the PDF, all its hashes hold, and
# this release gives other results, or refuses the sheet.
Cause = Literal["file", "engine", "refused"]

_MOST_LISTED = 20  # lines under one heading; the JSON has them all
_HEADINGS: dict[State, str] = {
    "differs": "Differences",
    "not checked": "Not checked",
    "note": "Notes",
    "confirmed": "Confirmed",
}
_VERDICTS = {
    "file": "NOT VERIFIED: it differs from what it should be",
    "engine": "NOT VERIFIED: another engine built it, and this one gives other results",
    "refused": "NOT VERIFIED: another engine built it, and this one refuses its sheet",
    "no sources": "NOT VERIFIED: it holds no sources to recompute from",
    "verified in part": "verified, except for what is listed as not checked",
    "verified": "verified",
}


@frozen
class Finding:
    topic: Topic
    state: State
    text: str
    name: str | None = None  # of the file, the value or the signature
    page: int | None = None  # from 1


@frozen
class Verification:
    file: str
    fingerprint: str
    has_sources: bool
    passed: bool | None  # the calculation's own checks, as recomputed
    findings: tuple[Finding, ...]
    signatures: tuple[SignatureReport, ...]
    cause: Cause | None

    def found(self, state: State) -> list[Finding]:
        return [finding for finding in self.findings if finding.state == state]

    @property
    def verdict(self) -> str:
        if self.found("differs"):
            return "differs"
        if not self.has_sources:
            return "no sources"
        return "verified in part" if self.found("not checked") else "verified"

    @property
    def holds(self) -> bool:
        return self.verdict.startswith("verified")

    def as_dict(self) -> dict[str, Any]:
        data = {"verdict": self.verdict, **asdict(self)}
        found = data["findings"]
        data["findings"] = [finding for finding in found if finding["state"] != "note"]
        data["notes"] = [finding["text"] for finding in found if finding["state"] == "note"]
        for signature in data["signatures"]:
            time = signature["claimed_time"]
            signature["claimed_time"] = time and time.isoformat()
            if (stamp := signature["time_stamp"]) and stamp["time"]:
                stamp["time"] = stamp["time"].isoformat()
        return data

    def as_text(self) -> str:
        headline = _VERDICTS[self.cause or self.verdict]
        lines = [f"{self.file}: {headline}", f"Fingerprint {self.fingerprint}"]
        if self.cause in ("engine", "refused"):
            lines.append(
                "Its files and pages match their hashes, so the change may be calcsheet's."
            )
        if self.passed is False:
            lines.append("The calculation fails a check of its own.")
        if not self.signatures:
            lines.append("It is not signed, so nothing proves who made it.")
        listed: dict[str, list[str]] = {heading: [] for heading in _HEADINGS.values()}
        for finding in self.findings:
            is_apart = finding.topic == "comments" and finding.state != "differs"
            heading = "Comments, which are not checked" if is_apart else _HEADINGS[finding.state]
            listed.setdefault(heading, []).append(finding.text)
        for heading, texts in listed.items():
            if len(texts) > _MOST_LISTED:
                texts[_MOST_LISTED:] = [f"and {len(texts) - _MOST_LISTED} more: see --json"]
            lines += ["", heading, *(f"  {text}" for text in texts)] if texts else []
        return "\n".join(map(printable, lines))
