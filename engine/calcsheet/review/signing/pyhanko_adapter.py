"""Adding a PAdES signature with pyHanko, and checking signatures with no network."""

# pyHanko is only partly annotated.
# mypy: allow-untyped-calls

import asyncio
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asn1crypto.x509 import Certificate  # type: ignore[import-untyped]
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.pdf_utils.rw_common import PdfHandler
from pyhanko.sign import diff_analysis as diff
from pyhanko.sign.diff_analysis.rules.form_field_rules import is_field_visible
from pyhanko.sign.fields import SigSeedSubFilter, enumerate_sig_fields
from pyhanko.sign.signers import PdfSignatureMetadata, PdfSigner, SimpleSigner
from pyhanko.sign.validation import EmbeddedPdfSignature, SignatureCoverageLevel
from pyhanko.sign.validation.generic_cms import extract_tst_data_iter, validate_sig_integrity
from pyhanko_certvalidator import CertificateValidator, ValidationContext, errors

from calcsheet.archive.pdf_input import quietly, read_bytes
from calcsheet.errors import CalcsheetError, printable
from calcsheet.review.signing import time_stamps
from calcsheet.review.signing.report import SignatureReport, TimeStamp, signed_fields

_FORGEABLE = ("md5", "sha1")

# Validates a signer against the --trust certificates. The system's store is never used.


def read_certificates(paths: Sequence[Path]) -> list[Certificate]:
    """Each file is one certificate in DER, or any number in PEM."""
    found = []
    for path in paths:
        content = read_bytes(path)
        try:
            if b"-----BEGIN" in content:
                found += x509.load_pem_x509_certificates(content)
            else:
                found.append(x509.load_der_x509_certificate(content))
        except (ValueError, x509.InvalidVersion):
            raise CalcsheetError(f"{path}: this is not a certificate in PEM or DER") from None
    return [Certificate.load(certificate.public_bytes(Encoding.DER)) for certificate in found]


def name_of(certificate: Certificate) -> str:
    subject = certificate.subject
    return printable(subject.native.get("common_name") or subject.human_friendly)


def unfitness(certificate: Certificate, moment: datetime) -> str:
    """Why a certificate cannot sign at that moment, to follow "the certificate"; or nothing."""
    if moment > certificate.not_valid_after:
        return f"expired on {certificate.not_valid_after:%Y-%m-%d}"
    if moment < certificate.not_valid_before:
        return f"is not valid before {certificate.not_valid_before:%Y-%m-%d %H:%M} UTC"
    usage = certificate.key_usage_value
    if usage is not None and not usage.native & {"digital_signature", "non_repudiation"}:
        return "was not issued for signing"
    return ""


def judge_trust(
    signature: EmbeddedPdfSignature, report: SignatureReport, roots: Sequence[Certificate]
) -> tuple[bool, str]:
    """Whether the signer is trusted, with the reason if not, or with the limit of the trust."""
    if not roots:
        return False, "no certificate was given to trust"
    if signature.md_algorithm in _FORGEABLE:
        return False, f"it uses {signature.md_algorithm.upper()}, which can be forged"
    now = datetime.now(UTC)
    chain = (signature.signer_cert, signature.other_embedded_certs)
    today = _objection(*chain, roots, now)
    if not today:
        return True, ""
    # An archive outlives its certificates. With no time stamp, the claimed time is all there is.
    claimed, stamp = report.claimed_time, report.time_stamp
    if stamp and stamp.trusted and stamp.time:
        if then := _objection(*chain, roots, stamp.time):
            return False, then
        return True, f"{today}; it was valid at the time of its stamp"
    if claimed is None or claimed > now or _objection(*chain, roots, claimed):
        return False, today
    return True, f"{today}; it was valid at the claimed time, which only the signer vouches for"


def _time_stamp(signature: EmbeddedPdfSignature, roots: Sequence[Certificate]) -> TimeStamp | None:
    try:
        token = next(extract_tst_data_iter(signature.signer_info, signed=False), None)
        if token is None:
            return None
        if not _has_known_scheme(token["signer_infos"][0]):
            return TimeStamp()
        if not time_stamps.fits(token, signature.signer_info["signature"].native):
            return TimeStamp(intact=False)
        (certificate, others), time = time_stamps.certificates_of(token), time_stamps.time_of(token)
        purposes = certificate.extended_key_usage_value
        if not roots:
            note = "no certificate was given to trust"
        elif set(time_stamps.hashes_of(token)) & set(_FORGEABLE):
            note = "it uses a hash that can be forged"
        elif purposes is None or "time_stamping" not in purposes.native:
            note = "its certificate was not issued for time stamps"
        else:
            note = _objection(certificate, others, roots, time)
    except Exception:  # a parser of damaged bytes may raise anything
        return TimeStamp(intact=False)
    limit = ""
    if datetime.now(UTC) > certificate.not_valid_after:
        limit = f"the authority's certificate expired on {certificate.not_valid_after:%Y-%m-%d}"
    return TimeStamp(name_of(certificate), time, True, not note, note or limit)


def _objection(
    signer: Certificate, others: list[Certificate], roots: Sequence[Certificate], moment: datetime
) -> str:
    if not any(root.dump() == signer.dump() for root in roots):
        # A colleague's own certificate vouches for that colleague, not for names they make up.
        authorities = [root for root in roots if root.ca]
        context = ValidationContext(trust_roots=authorities, moment=moment, allow_fetching=False)
        validator = CertificateValidator(signer, others, context)
        try:
            asyncio.run(validator.async_validate_path())
        except (errors.PathBuildingError, errors.InvalidCertificateError):  # also if self-signed
            return "its certificate is not among those given, nor issued by an authority among them"
        except (errors.PathError, errors.ValidationError) as error:
            if not unfitness(signer, moment):
                return f"its chain of certificates does not hold ({printable(error)})"
    reason = unfitness(signer, moment)
    return reason and f"its certificate {reason}"


# pyHanko's default policy also lets a form be filled in, which can put text on a page.
_ONLY_SIGNATURES = diff.StandardDiffPolicy(
    global_rules=[
        diff.CatalogModificationRule(),
        *(
            rule.as_qualified(diff.ModificationLevel.LTA_UPDATES)
            for rule in (
                diff.DocInfoRule(),
                diff.XrefStreamRule(),
                diff.ObjectStreamRule(),
                diff.DSSCompareRule(),
                diff.MetadataUpdateRule(),
            )
        ),
    ],
    form_rule=diff.FormUpdatingRule([diff.SigFieldCreationRule(), diff.SigFieldModificationRule()]),
)
_END_MARK = re.compile(rb"startxref\s+\d+\s+%%EOF\s*")
_SET_BY_SIGNING_PROGRAMS = ("/ModDate", "/Producer")
_KNOWN_SCHEMES = ("rsassa_pkcs1v15", "rsassa_pss", "dsa", "ecdsa", "ed25519", "ed448")


def check_signatures(pdf: bytes, roots: Sequence[Certificate]) -> list[SignatureReport]:
    with quietly():
        try:
            return _reports(pdf, roots)
        except Exception:  # a parser of damaged bytes may raise anything
            problem = "the structure of the file is damaged"
            return [SignatureReport(n, intact=False, problem=problem) for n in signed_fields(pdf)]


def _reports(pdf: bytes, roots: Sequence[Certificate]) -> list[SignatureReport]:
    # Bytes after the last end mark would stop the reader; they are reported as a change.
    length = max((mark.end() for mark in _END_MARK.finditer(pdf)), default=len(pdf))
    reader = PdfFileReader(io.BytesIO(pdf[:length]))
    found: list[tuple[int, SignatureReport, EmbeddedPdfSignature | None]] = []
    for name, _, field in enumerate_sig_fields(reader, filled_status=True):
        try:
            signature = EmbeddedPdfSignature(reader, field, name)
            found.append((_end(signature), _report(signature, roots), signature))
        except Exception:  # a parser of damaged bytes may raise anything
            problem = "the signature is damaged"
            report = SignatureReport(printable(name), intact=False, problem=problem)
            found.append((len(pdf), report, None))
    found.sort(key=lambda entry: entry[0])
    sealed = any(end == len(pdf) and report.intact is not False for end, report, _ in found)
    reports = []
    for _, report, checked in found:
        change = _change_after(checked, sealed) if checked and report.intact else ""
        reports.append(replace(report, changed_after=True, problem=change) if change else report)
    return reports


def _end(signature: EmbeddedPdfSignature) -> int:
    return int(signature.byte_range[2] + signature.byte_range[3])


def _report(signature: EmbeddedPdfSignature, roots: Sequence[Certificate]) -> SignatureReport:
    field = printable(signature.field_name)
    if signature.sig_object_type != "/Sig":
        return SignatureReport(field, problem="it is a time stamp, which calcsheet does not check")
    time = signature.self_reported_timestamp
    if time:
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    certificate = signature.signer_cert
    report = SignatureReport(field, name_of(certificate), time)
    if not _has_known_scheme(signature.signer_info):
        return replace(report, problem="its algorithm is not one that calcsheet can check")
    same_bytes, genuine = validate_sig_integrity(
        signature.signer_info, certificate, "data", signature.compute_digest()
    )
    if not same_bytes:
        return replace(report, intact=False, problem="the signed bytes have been altered")
    if not genuine:
        return replace(report, intact=False, problem="it was not made with its certificate's key")
    report = replace(report, time_stamp=_time_stamp(signature, roots))
    trusted, note = judge_trust(signature, report, roots)
    return replace(report, intact=True, trusted=trusted, trust_note=note)


def _has_known_scheme(signer_info: Any) -> bool:
    try:
        return signer_info["signature_algorithm"].signature_algo in _KNOWN_SCHEMES
    except ValueError:
        return False


def _change_after(signature: EmbeddedPdfSignature, sealed: bool) -> str:
    """What was added other than signatures. `sealed`: some signature reaches the file's end."""
    try:
        signature.compute_integrity_info(_ONLY_SIGNATURES)
        if signature.coverage not in (
            SignatureCoverageLevel.ENTIRE_FILE,
            SignatureCoverageLevel.ENTIRE_REVISION,
        ):
            return "it does not cover the whole document"
        if not signature.summarise_integrity_info()["docmdp_ok"]:
            return "the document was changed after it was signed"
        if _is_drawn_over(signature):
            return "a later signature draws on a page, and may hide what was signed"
        reader = signature.reader
        signed = reader.get_historical_resolver(signature.signed_revision)
        if _properties(signed) != _properties(reader):
            return "the document's properties were changed after it was signed"
    except Exception:
        return "what was added after it cannot be read"
    return "" if sealed else "bytes that no signature covers were added after it"


def _is_drawn_over(signature: EmbeddedPdfSignature) -> bool:
    reader = signature.reader
    return any(
        reader.xrefs.get_last_change(field.reference) > signature.signed_revision
        and is_field_visible(field.get_object())
        for _, _, field in enumerate_sig_fields(reader)
    )


def _properties(revision: PdfHandler) -> dict[str, object]:
    trailer = revision.trailer_view
    if "/Info" not in trailer:
        return {}
    # trailer["/Info"] would give the latest state, even in an earlier revision.
    info = revision.get_object(trailer.raw_get("/Info").reference)
    return {key: info[key] for key in info if key not in _SET_BY_SIGNING_PROGRAMS}


class _Update(IncrementalPdfFileWriter):
    def _update_meta(self) -> None:
        """Leaves the metadata alone: pyHanko would rewrite the XMP that declares PDF/A."""

    # For an elliptic-curve key pyHanko would declare PDF 2.0, and PDF/A-3 is PDF 1.7.
    def ensure_output_version(self, version: tuple[int, int]) -> None:
        super().ensure_output_version(min(version, (1, 7)))

    def register_extension(self, ext: Any) -> None:
        if ext.base_version != "/2.0":
            super().register_extension(ext)


def open_key(path: Path, content: bytes, password: str) -> SimpleSigner:
    """The signer in a PKCS#12 file, if its certificate can sign today."""
    secret = password.encode(errors="surrogateescape") or None
    # The format cannot tell a wrong password from damage.
    wrong = "the password is wrong, or this is not a PKCS#12 file with an RSA or elliptic-curve key"
    with quietly(f"{path}: {wrong}"):
        key, certificate, _ = pkcs12.load_key_and_certificates(content, secret)
        if key is None:
            raise CalcsheetError(f"{path}: it holds no private key")
        if certificate is None:
            raise CalcsheetError(f"{path}: it holds a key, but no certificate for that key")
        own = Certificate.load(certificate.public_bytes(Encoding.DER))
        if reason := unfitness(own, datetime.now(UTC)):
            raise CalcsheetError(f"{path}: its certificate {reason}")
        signer: SimpleSigner = SimpleSigner.load_pkcs12_data(content, (), secret)
        return signer


def sign_pdf(
    pdf: bytes,
    signer: SimpleSigner,
    role: str | None = None,
    reason: str | None = None,
    authority: time_stamps.Authority | None = None,
) -> bytes:
    """Appends a signature to the PDF, in a field named for the role."""
    earlier = check_signatures(pdf, [])
    for report in earlier:
        if report.intact is False or report.changed_after:
            raise CalcsheetError(
                f'its signature "{report.field}" no longer holds: {report.problem}'
            )
    with quietly("it is damaged, encrypted or locked against signing"):
        update = _Update(io.BytesIO(pdf))
        taken = {name for name, _, _ in enumerate_sig_fields(update.prev)}
        settings = PdfSignatureMetadata(
            field_name=_free_name(role or "signature", taken),
            reason=reason,
            subfilter=SigSeedSubFilter.PADES,
        )
        signed = bytes(
            PdfSigner(settings, signer, timestamper=authority).sign_pdf(update).getvalue()
        )
    reports = check_signatures(signed, [])
    spoiled = any(report.intact is False or report.changed_after for report in reports)
    if spoiled or len(reports) != len(earlier) + 1:
        raise CalcsheetError("a further signature would not leave all of its signatures valid")
    if authority and not ((stamp := reports[-1].time_stamp) and stamp.intact):
        raise CalcsheetError("the authority's time stamp is broken, or cannot be checked")
    return signed


def _free_name(role: str, taken: set[str]) -> str:
    name, number = role, 1
    while name in taken:
        number += 1
        name = f"{role}-{number}"
    return name
