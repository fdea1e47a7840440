"""Checks a PDF against itself: its files, its results, its pages and its signatures."""

import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pypdf import PdfReader

from calcsheet.archive.attachments import Archive, read_archive, reading_pdf
from calcsheet.archive.manifest import RESULTS, Manifest
from calcsheet.archive.page_digests import page_digests
from calcsheet.archive.provenance import changed_since, engine_digest
from calcsheet.document.context import Context
from calcsheet.errors import CalcsheetError
from calcsheet.evaluation.result import Evaluation
from calcsheet.publish import Publication, require_pango
from calcsheet.review.signing.report import SignatureReport
from calcsheet.review.signing.signatures import signatures_of
from calcsheet.review.verify.comments import comments_in
from calcsheet.review.verify.format_1 import compare_format_1
from calcsheet.review.verify.optima import at_stored_optima
from calcsheet.review.verify.page_text import (
    Reading,
    TooLargeError,
    read_pages,
    require_modest_streams,
)
from calcsheet.review.verify.pages import (
    Pages,
    against_manifest,
    compare_digits,
    rules_of,
    unlike_rebuilt,
)
from calcsheet.review.verify.report import Cause, Finding, State, Verification
from calcsheet.review.verify.results import compare_results, confirm_precisely
from calcsheet.review.verify.ties import compare_ties
from calcsheet.review.verify.untied import compare_untied
from calcsheet.review.verify.wording import compare_wording


def verify(path: Path, trust: Sequence[Path] = ()) -> Verification:
    """Raises CalcsheetError for a damaged or foreign file."""
    archive = read_archive(path)
    with reading_pdf(path):
        try:
            require_modest_streams(archive.content)
            pages = Pages.of(archive.content)
            comments = list(comments_in(archive.content, pages.reading))
        except TooLargeError as error:
            raise CalcsheetError(f"{path}: {error}") from None
    signatures = signatures_of(archive.content, trust)
    manifest, findings, passed = archive.manifest, _files(archive), None
    is_same_engine, is_refused = _is_this_engine(manifest), False
    if manifest.recipe is None:
        text = "the results and every number on the pages: it was built with --no-sources"
        findings.append(Finding("results", "not checked", text))
    else:
        try:
            evaluation = archive.evaluation()
        except CalcsheetError as error:
            is_refused = True
            text = f"the sources cannot be recomputed: {_line(error)}"
            findings.append(Finding("results", "differs", text))
            findings += compare_digits(
                archive.results, {}, pages.reading, None, archive.recipe.language
            )
        else:
            passed = evaluation.passed
            findings += _recomputed(archive, evaluation, pages, is_same_engine)
    findings += [*against_manifest(pages, manifest), *comments]
    findings += _signed(signatures, must_trust=bool(trust))
    topics = {finding.topic for finding in findings if finding.state == "differs"}
    cause: Cause | None = "file" if topics else None
    if "results" in topics and topics <= {"results", "precision"} and not is_same_engine:
        cause = "refused" if is_refused else "engine"
    has_other_results = bool(topics & {"results", "precision"})
    if not is_same_engine and (changed := changed_since(manifest.versions, has_other_results)):
        why = ", which may explain the results" if has_other_results else ""
        findings.append(Finding("files", "note", f"it was built with {changed}{why}"))
    has_sources = manifest.recipe is not None
    return Verification(
        str(path),
        manifest.fingerprint,
        has_sources,
        passed,
        tuple(findings),
        tuple(signatures),
        cause,
    )


def rebuild(archive: Archive, evaluation: Evaluation) -> bytes:
    """The PDF that this release builds from the embedded sources."""
    return _publication(archive, evaluation).render("pdf")


def _publication(archive: Archive, evaluation: Evaluation) -> Publication:
    recipe, template = archive.recipe, archive.template(evaluation.sheet)
    return Publication(
        evaluation, template, recipe.language, recipe.settings, stored_as=recipe.template
    )


def _is_this_engine(manifest: Manifest) -> bool:
    try:
        require_pango()
    except CalcsheetError:  # this installation builds no PDF
        return False
    return manifest.engine == engine_digest()


def _files(archive: Archive) -> list[Finding]:
    text = f"the embedded files match the manifest's hashes ({len(archive.files)})"
    faults = [Finding("files", "differs", fault) for fault in archive.faults()]
    return faults or [Finding("files", "confirmed", text)]


def _recomputed(
    archive: Archive, evaluation: Evaluation, pages: Pages, is_same_engine: bool
) -> Iterator[Finding]:
    stored, language = archive.results, archive.recipe.language
    evaluation = at_stored_optima(stored, evaluation)
    compared = compare_results(stored, evaluation)
    agrees = all(finding.state == "confirmed" for finding in compared)
    yield from compared
    yield from confirm_precisely(stored, evaluation)
    # A built-in style, so that a custom template which does not load hides no result.
    rules = dict(rules_of(Context(evaluation, "gost", language)))
    try:
        pdf = rebuild(archive, evaluation)
    except CalcsheetError as error:
        yield from compare_digits(stored, rules, pages.reading, None, language)
        text = f"all but the results: the document cannot be rebuilt here: {_line(error)}"
        yield Finding("pages", "not checked", text)
        return
    if agrees:
        yield from compare_wording(archive, _results_in(pdf), is_same_engine)
    digests = page_digests(pdf)
    is_same = digests == pages.digests
    rebuilt = pages if is_same else Pages(digests, read_pages(pdf))
    yield from compare_digits(stored, rules, pages.reading, rebuilt.reading, language)
    if is_same:
        text = "the sources rebuild these very pages, with every operand and word"
        yield Finding("pages", "confirmed", text)
    elif is_same_engine and not rebuilt.reading.borrows_fonts:
        yield from unlike_rebuilt(pages, rebuilt)
    elif agrees:  # or else the rebuilt pages have other numbers, and are no measure
        context = _publication(archive, evaluation).context()
        yield from _laid_out_otherwise(archive, context, pages.reading, rebuilt.reading)
        text = "another engine laid the pages out"
        if is_same_engine:
            text = "the document takes a font from the machine, and another machine's may differ"
        yield Finding("pages", "note", f"{text}: what they say was compared, but not where")


def _results_in(pdf: bytes) -> dict[str, Any]:
    (content,) = PdfReader(io.BytesIO(pdf)).attachments[RESULTS]
    return dict(json.loads(content))


def _laid_out_otherwise(
    archive: Archive, context: Context, reading: Reading, rebuilt: Reading
) -> Iterator[Finding]:
    if archive.manifest.format > 1 or reading.ties:
        yield from compare_ties(archive, context, reading, rebuilt)
        yield from compare_untied(context, reading, rebuilt)
    else:
        yield from compare_format_1(context, reading, rebuilt)


def _signed(signatures: Sequence[SignatureReport], must_trust: bool) -> Iterator[Finding]:
    if must_trust and not signatures:
        yield Finding("signatures", "differs", "--trust asks for a signature, and there is none")
    for signature in signatures:
        state, words = _standing(signature, must_trust)
        who = f" by {signature.signer}" if signature.signer else ""
        notes = [words, signature.problem, signature.trust_note if must_trust else ""]
        text = f'the signature "{signature.field}"{who} ' + ": ".join(filter(None, notes))
        if stamp := signature.time_stamp:
            text += f"; {stamp}"
            state = "differs" if stamp.intact is False else state
        yield Finding("signatures", state, text, signature.field)


def _standing(signature: SignatureReport, must_trust: bool) -> tuple[State, str]:
    if signature.intact is None:
        return "differs" if must_trust else "not checked", "could not be checked"
    if not signature.intact:
        return "differs", "is broken"
    if signature.changed_after:
        return "differs", "does not cover the file, which was changed after signing"
    if signature.trusted:
        return "confirmed", "is intact, and its signer is trusted"
    if must_trust:
        return "differs", "is intact, but its signer is not trusted"
    return "not checked", "is intact, but anyone can claim that name: give --trust CERT"


def _line(error: CalcsheetError) -> str:
    return str(error).partition("\n")[0]
