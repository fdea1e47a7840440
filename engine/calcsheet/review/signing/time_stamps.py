"""RFC 3161 time stamps: asking an authority for one, and checking that one fits its signature.

This is the only code that reaches the network, and only at the address given to `sign`.
"""

# mypy: allow-untyped-calls

import hashlib
import urllib.request
from datetime import UTC
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

from asn1crypto import cms, core, tsp  # type: ignore[import-untyped]
from pyhanko.sign.general import extract_certificate_info
from pyhanko.sign.timestamps import TimeStamper
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from calcsheet.errors import CalcsheetError, printable

PATIENCE = 20  # seconds
_LONGEST_ANSWER = 2**16  # bytes; a stamp with its certificates has a few thousand


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *arguments: Any, **named: Any) -> None:
        """Only the address that the user gave is asked."""


class Authority(TimeStamper):
    """A time stamping authority. It is sent a hash of the signature, and nothing of the file."""

    def __init__(self, url: str) -> None:
        super().__init__()
        try:
            parts = urlsplit(url)
            is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_web = False
        if not is_web or "@" in parts.netloc:
            raise CalcsheetError(
                "--timestamp takes an http:// or https:// address, with no user name or password"
            )
        self._url = url

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> Any:
        nonce, request = self.request_cms(message_digest, md_algorithm)
        answer = self._post(request.dump())
        try:
            # A refusal has no token, which `TimeStampResp` requires: read the status first.
            status = tsp.PKIStatusInfo.load(core.Sequence.load(answer).contents).native
            if status["status"] not in ("granted", "granted_with_mods"):
                reasons = [*(status["status_string"] or ()), *sorted(status["fail_info"] or ())]
                raise self._failure(f"it refused ({', '.join(reasons) or status['status']})")
            token = tsp.TimeStampResp.load(answer)["time_stamp_token"]
            facts = _facts(token["content"])
            if facts["nonce"] != nonce or facts["message_imprint"] != (
                request["message_imprint"].native
            ):
                raise self._failure("its answer is to another request")
            certificates_of(token["content"])
        except CalcsheetError:
            raise
        except Exception:  # a parser of damaged bytes may raise anything
            raise self._failure("its answer is not a time stamp with a certificate") from None
        return token

    def _post(self, query: bytes) -> bytes:
        headers = {"Content-Type": "application/timestamp-query"}
        opener = urllib.request.build_opener(_NoRedirects)
        try:
            with opener.open(
                urllib.request.Request(self._url, query, headers), None, PATIENCE
            ) as f:
                return bytes(f.read(_LONGEST_ANSWER))
        except (OSError, HTTPException, ValueError) as error:
            raise self._failure(str(getattr(error, "reason", error))) from None

    def _failure(self, reason: str) -> CalcsheetError:
        return CalcsheetError(printable(f"no time stamp from {self._url}: {reason[:200]}"))


def _facts(token: cms.SignedData) -> Any:
    return token["encap_content_info"]["content"].parsed.native


def time_of(token: cms.SignedData) -> Any:
    return _facts(token)["gen_time"].astimezone(UTC)


def certificates_of(token: cms.SignedData) -> tuple[Any, list[Any]]:
    """The authority's certificate, and those of its issuers that the stamp carries."""
    found = extract_certificate_info(token)
    return found.signer_cert, found.other_certs


def hashes_of(token: cms.SignedData) -> tuple[str, str]:
    """The algorithms by which the stamp names a signature, and by which it is signed itself."""
    return (
        _facts(token)["message_imprint"]["hash_algorithm"]["algorithm"],
        token["signer_infos"][0]["digest_algorithm"]["algorithm"].native,
    )


def fits(token: cms.SignedData, signature: bytes) -> bool:
    """Whether the stamp is unaltered, made with its certificate's key, and of this signature."""
    naming, signing = hashes_of(token)
    digest = hashlib.new(signing, bytes(token["encap_content_info"]["content"])).digest()
    certificate, _ = certificates_of(token)
    named = _facts(token)["message_imprint"]["hashed_message"]
    return named == hashlib.new(naming, signature).digest() and all(
        validate_sig_integrity(token["signer_infos"][0], certificate, "tst_info", digest)
    )
