"""An OCSP responder (RFC 6960). The CA signs the answers itself."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp
from cryptography.x509.ocsp import OCSPCertStatus, OCSPResponseBuilder, OCSPResponseStatus

from cieemu.pki import certificates
from cieemu.pki.authority import Authority

_FRESH_FOR = timedelta(minutes=1)
"""Short, so that a server's cache soon shows a revocation."""
_MALFORMED = (
    ValueError,
    NotImplementedError,  # A request for several certificates.
    UnsupportedAlgorithm,
    x509.DuplicateExtension,
)


def respond(authority: Authority, der: bytes) -> bytes:
    """Any bytes get a response."""
    try:
        response = _answer(authority, ocsp.load_der_ocsp_request(der))
    except _MALFORMED:
        response = OCSPResponseBuilder.build_unsuccessful(OCSPResponseStatus.MALFORMED_REQUEST)
    return response.public_bytes(Encoding.DER)


def _answer(authority: Authority, request: ocsp.OCSPRequest) -> ocsp.OCSPResponse:
    ca, algorithm, serial = authority.ca(), request.hash_algorithm, request.serial_number
    ours = ocsp.OCSPRequestBuilder().add_certificate(ca.certificate, ca.certificate, algorithm)
    issuer = _issuer(request)
    if issuer != _issuer(ours.build()):
        return OCSPResponseBuilder.build_unsuccessful(OCSPResponseStatus.UNAUTHORIZED)
    if day := authority.revocations().get(serial):
        status = OCSPCertStatus.REVOKED
    else:
        status = OCSPCertStatus.GOOD if serial in authority.register else OCSPCertStatus.UNKNOWN
    now, revoked_at = datetime.now(UTC), certificates.midnight(day) if day else None
    builder = OCSPResponseBuilder().add_response_by_hash(
        *issuer, serial, algorithm, status, now, now + _FRESH_FOR, revoked_at, None
    )
    builder = builder.responder_id(ocsp.OCSPResponderEncoding.HASH, ca.certificate)
    for extension in request.extensions:
        if isinstance(extension.value, x509.OCSPNonce):
            builder = builder.add_extension(extension.value, critical=False)
    return builder.certificates([ca.certificate]).sign(ca.key, hashes.SHA256())


def _issuer(request: ocsp.OCSPRequest) -> tuple[bytes, bytes]:
    return request.issuer_name_hash, request.issuer_key_hash
