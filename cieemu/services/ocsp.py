"""An OCSP responder (RFC 6960). The CA signs the answers itself.

It is built on asn1crypto, because cryptography handles only one certificate in a request.
"""

import hashlib
from collections.abc import Mapping

from asn1crypto import core, ocsp, x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cieemu.pki import certificates, revocation
from cieemu.pki.authority import Authority
from cieemu.pki.revocation import Revocation

_DIGESTS = ("sha1", "sha224", "sha256", "sha384", "sha512")
# What asn1crypto raises for damaged DER.
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


def respond(authority: Authority, der: bytes) -> bytes:
    """Any bytes get a response."""
    try:
        asked, nonces = _parse(der)
    except _MALFORMED:
        return _refusal("malformed_request")
    ca = authority.ca()
    issuer = x509.Certificate.load(certificates.der(ca.certificate))
    if not any(_is_under(issuer, each) for each in asked):
        return _refusal("unauthorized")
    revoked, now = authority.revoked(), revocation.this_second()
    answers = [
        {
            "cert_id": each,
            "cert_status": _status(authority, revoked, each["serial_number"].native)
            if _is_under(issuer, each)
            else ocsp.CertStatus("unknown", core.Null()),
            "this_update": now,
            "next_update": now + revocation.SHORT_LIFE,
        }
        for each in asked
    ]
    data = ocsp.ResponseData(
        {
            "responder_id": {"by_key": issuer.public_key.sha1},
            "produced_at": now,
            "responses": answers,
            "response_extensions": nonces or None,
        }
    )
    signed = {
        "tbs_response_data": data,
        "signature_algorithm": {"algorithm": "sha256_rsa"},
        "signature": ca.key.sign(data.dump(), padding.PKCS1v15(), hashes.SHA256()),
        "certs": [issuer],
    }
    body = {"response_type": "basic_ocsp_response", "response": ocsp.BasicOCSPResponse(signed)}
    return bytes(
        ocsp.OCSPResponse({"response_status": "successful", "response_bytes": body}).dump()
    )


def _parse(der: bytes) -> tuple[list[ocsp.CertId], list[dict[str, object]]]:
    """The certificates that a request asks about, and the extension with its nonce, if any."""
    request = ocsp.OCSPRequest.load(der, strict=True)["tbs_request"].native
    asked = [ocsp.CertId(each["req_cert"]) for each in request["request_list"]]
    nonces = [each for each in request["request_extensions"] or () if each["extn_id"] == "nonce"]
    digests = {each["hash_algorithm"]["algorithm"].native for each in asked}
    if not asked or len(nonces) > 1 or not digests.issubset(_DIGESTS):
        raise ValueError("expected certificates under known digests, and at most one nonce")
    return asked, nonces


def _is_under(issuer: x509.Certificate, asked: ocsp.CertId) -> bool:
    digest = asked["hash_algorithm"]["algorithm"].native
    name, key = issuer.subject.dump(), bytes(issuer.public_key["public_key"])
    ours = hashlib.new(digest, name).digest(), hashlib.new(digest, key).digest()
    return ours == (asked["issuer_name_hash"].native, asked["issuer_key_hash"].native)


def _status(
    authority: Authority, revoked: Mapping[int, Revocation], serial: int
) -> ocsp.CertStatus:
    if entry := revoked.get(serial):
        reason = entry.reason_code.name if entry.reason_code else None
        details = {"revocation_time": entry.time, "revocation_reason": reason}
        return ocsp.CertStatus("revoked", details)
    return ocsp.CertStatus("good" if serial in authority.register else "unknown", core.Null())


def _refusal(status: str) -> bytes:
    return bytes(ocsp.OCSPResponse({"response_status": status}).dump())
