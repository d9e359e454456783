"""Checking a holder's certificate, and signatures against it."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from cieemu.crypto.padding import digest_info
from cieemu.errors import TerminalError
from cieemu.iso7816 import tlv
from cieemu.pki import certificates
from cieemu.terminal.report import Report, require

CERTIFICATE_CHECKS = ("chain", "dates", "revocation")
_MESSAGE_SIZE = 32


def load_certificate(content: bytes) -> x509.Certificate:
    """Reads the certificate at the start of a file, and ignores what follows."""
    return x509.load_der_x509_certificate(tlv.first(content).encoded)


def check_certificate(
    report: Report, certificate: x509.Certificate, papers: Mapping[str, str]
) -> None:
    """Checks it against the authority in `papers`: "ca" and "crl", as PEM."""
    report.data["subject"] = certificate.subject.rfc4514_string()
    report.data["issuer"] = certificate.issuer.rfc4514_string()
    authorities = x509.load_pem_x509_certificates(papers["ca"].encode()) if "ca" in papers else []
    if authorities:
        with report.check("chain"):
            issuer_of(certificate, authorities)
    else:
        report.skip("no authority is known for this certificate", "chain")
    with report.check("dates"):
        require_current(certificate)
    if "crl" not in papers:
        report.skip("no revocation list is known for this certificate", "revocation")
    elif report.needs("chain", "revocation"):
        with report.check("revocation"):
            require_unrevoked(certificate, issuer_of(certificate, authorities), papers["crl"])


def require_unrevoked(certificate: x509.Certificate, issuer: x509.Certificate, pem: str) -> None:
    """`pem` is the issuer's CRL."""
    crl = x509.load_pem_x509_crl(pem.encode())
    require(crl.is_signature_valid(rsa_key(issuer)), "the revocation list is another authority's")
    entry = crl.get_revoked_certificate_by_serial_number(certificate.serial_number)
    if entry is not None:
        hold = x509.CRLReason(x509.ReasonFlags.certificate_hold)
        state = "suspended" if hold in (each.value for each in entry.extensions) else "revoked"
        raise TerminalError(f"{state} on {entry.revocation_date_utc:%Y-%m-%d}")


def issuer_of(
    certificate: x509.Certificate, authorities: list[x509.Certificate]
) -> x509.Certificate:
    for authority in authorities:
        if certificates.is_issued_by(certificate, authority):
            return authority
    raise TerminalError(f"no trusted authority signed it as {certificate.issuer.rfc4514_string()}")


def require_current(certificate: x509.Certificate) -> None:
    now = datetime.now(UTC)
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    require(first <= now, f"not valid before {first:%Y-%m-%d}")
    require(now <= last, f"expired on {last:%Y-%m-%d}")


def attribute(certificate: x509.Certificate, oid: x509.ObjectIdentifier) -> str:
    """Returns an attribute of the subject, or "" if it has none."""
    return next((str(each.value) for each in certificate.subject.get_attributes_for_oid(oid)), "")


def rsa_key(certificate: x509.Certificate) -> rsa.RSAPublicKey:
    if not isinstance(key := certificate.public_key(), rsa.RSAPublicKey):
        raise TerminalError("the certificate's key is not RSA")
    return key


def prove_possession(key: rsa.RSAPublicKey, sign: Callable[[bytes], bytes]) -> None:
    """Have a fresh message signed. `sign` takes a DigestInfo."""
    message = os.urandom(_MESSAGE_SIZE)
    with verifying("the signature is not by the card's public key"):
        key.verify(
            sign(digest_info("sha256", hashlib.sha256(message).digest())),
            message,
            padding.PKCS1v15(),
            hashes.SHA256(),
        )


@contextmanager
def verifying(complaint: str) -> Iterator[None]:
    try:
        yield
    except InvalidSignature:
        raise TerminalError(complaint) from None
