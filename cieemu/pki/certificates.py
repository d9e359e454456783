"""X.509 as the authority and the issuers share it."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPublicKey
from cryptography.x509.oid import ExtendedKeyUsageOID, SignatureAlgorithmOID

from cieemu.crypto import randomness
from cieemu.crypto.randomness import Randomness

# Fixed and wide, so that the authority covers back-dated cards and depends on no clock.
FIRST_DAY = date(2000, 1, 1)
LAST_DAY = date(2099, 12, 31)
KEY_BITS = 2048
"""The size of the authority's own keys."""
CNS_POLICY = x509.ObjectIdentifier("1.3.76.16.2.1")
CIE_POLICY = x509.ObjectIdentifier("1.3.76.47.4")

_SERIAL_BITS = 63
_LAST_SECOND = time(23, 59, 59)
_KEY_USAGES = (
    "digital_signature",
    "content_commitment",
    "key_encipherment",
    "data_encipherment",
    "key_agreement",
    "key_cert_sign",
    "crl_sign",
    "encipher_only",
    "decipher_only",
)


class Credential(NamedTuple):
    key: RSAPrivateKey
    certificate: x509.Certificate


class Request(NamedTuple):
    """What a certificate is to say. It is valid for the whole of both its days."""

    subject: x509.Name
    first_day: date
    last_day: date
    critical: Iterable[x509.ExtensionType] = ()
    other: Iterable[x509.ExtensionType] = ()


def name(*attributes: tuple[x509.ObjectIdentifier, str]) -> x509.Name:
    """Leaves out an empty attribute, which X.520 does not allow."""
    return x509.Name([x509.NameAttribute(oid, value) for oid, value in attributes if value])


def key_usage(*usages: str) -> x509.KeyUsage:
    return x509.KeyUsage(*(usage in usages for usage in _KEY_USAGES))


def for_client(
    subject: x509.Name, first_day: date, last_day: date, policy: x509.PolicyInformation
) -> Request:
    """A holder's certificate, for TLS client authentication and nothing else."""
    other = (
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]),
        x509.CertificatePolicies([policy]),
    )
    return Request(subject, first_day, last_day, [key_usage("digital_signature")], other)


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def sign(
    request: Request,
    public_key: RSAPublicKey,
    issuer: x509.Name,
    issuer_key: RSAPrivateKey,
    random: Randomness,
) -> x509.Certificate:
    builder = x509.CertificateBuilder(
        issuer_name=issuer,
        subject_name=request.subject,
        public_key=public_key,
        serial_number=randomness.integer(random, _SERIAL_BITS) | 1 << (_SERIAL_BITS - 1),
        not_valid_before=midnight(request.first_day),
        not_valid_after=datetime.combine(request.last_day, _LAST_SECOND, UTC),
    )
    identifiers = (
        x509.SubjectKeyIdentifier.from_public_key(public_key),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()),
    )
    for extension in request.critical:
        builder = builder.add_extension(extension, critical=True)
    for extension in (*identifiers, *request.other):
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(issuer_key, hashes.SHA256())


def is_issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    """Like cryptography's `verify_directly_issued_by`, but it takes an early CSCA's SHA-1 too."""
    try:
        key = issuer.public_key()
        is_sha1 = certificate.signature_algorithm_oid == SignatureAlgorithmOID.RSA_WITH_SHA1
        if is_sha1 and isinstance(key, RSAPublicKey):
            body = certificate.tbs_certificate_bytes
            key.verify(certificate.signature, body, PKCS1v15(), hashes.SHA1())
        else:
            certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature):
        return False
    return certificate.issuer == issuer.subject


def pem(*documents: x509.Certificate | x509.CertificateRevocationList) -> str:
    return "".join(each.public_bytes(serialization.Encoding.PEM).decode() for each in documents)


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def pkcs1(key: RSAPublicKey) -> bytes:
    return key.public_bytes(serialization.Encoding.DER, serialization.PublicFormat.PKCS1)
