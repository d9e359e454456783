"""Passive authentication: checking files against the hashes that EF.SOD signs."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from asn1crypto import cms
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cieemu.errors import TerminalError
from cieemu.iso7816 import tlv
from cieemu.pki.security_object import CONTENT_TYPE, SecurityObject
from cieemu.terminal import pki
from cieemu.terminal.report import Report, require

SIGNER_CHECKS = ("signer-dates", "signer-revocation")


def verify(sod: bytes, csca: str, files: Mapping[int, tuple[str, bytes]]) -> None:
    """`files` has each one's name and content, by its number in the SOD. `csca` is PEM."""
    with _parsing():
        content = _signed_content(sod, csca)
        listed = SecurityObject.load(content).native
    expected = {group["number"] % 0x100: group["hash"] for group in listed["hashes"]}
    for number, (name, data) in files.items():
        found = hashlib.new(listed["algorithm"]["algorithm"], data).digest()
        require(expected.get(number) == found, f"{name} does not match EF.SOD")


def check_signer(report: Report, sod: bytes, papers: Mapping[str, str], prefix: str = "") -> None:
    """Checks the dates and the status of the document signer, which `verify` leaves out."""
    dates, revocation = (prefix + name for name in SIGNER_CHECKS)
    with report.check(dates):
        pki.require_current(_signer(sod))
    if "csca-crl" not in papers:
        report.skip("no revocation list is known for this CSCA", revocation)
        return
    with report.check(revocation):
        signer = _signer(sod)
        csca = pki.issuer_of(signer, x509.load_pem_x509_certificates(papers["csca"].encode()))
        pki.require_unrevoked(signer, csca, papers["csca-crl"])


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError, IndexError, AttributeError) as error:
        raise TerminalError(f"EF.SOD is malformed: {error}") from None


def _signed_data(sod: bytes) -> cms.SignedData:
    return cms.ContentInfo.load(tlv.first(sod).value)["content"]


def _signer(sod: bytes) -> x509.Certificate:
    with _parsing():
        return x509.load_der_x509_certificate(_signed_data(sod)["certificates"][0].chosen.dump())


def _signed_content(sod: bytes, csca: str) -> bytes:
    signed, certificate = _signed_data(sod), _signer(sod)
    pki.issuer_of(certificate, x509.load_pem_x509_certificates(csca.encode()))

    signer, content = signed["signer_infos"][0], bytes(signed["encap_content_info"]["content"])
    digest = signer["digest_algorithm"]["algorithm"].native
    attributes = {each["type"]: each["values"][0] for each in signer["signed_attrs"].native}
    require(attributes["content_type"] == CONTENT_TYPE, "EF.SOD holds no security object")
    matches = attributes["message_digest"] == hashlib.new(digest, content).digest()
    require(matches, "the content of EF.SOD is not what was signed")

    # An early card's IAS application signs with SHA-1, though its digests are SHA-256.
    algorithm = getattr(hashes, signer["signature_algorithm"].hash_algo.upper())()
    is_pss = signer["signature_algorithm"].signature_algo == "rsassa_pss"
    scheme = (
        padding.PSS(padding.MGF1(algorithm), padding.PSS.AUTO) if is_pss else padding.PKCS1v15()
    )
    with pki.verifying("the signature of EF.SOD is wrong"):
        message = signer["signed_attrs"].untag().dump()
        pki.rsa_key(certificate).verify(signer["signature"].native, message, scheme, algorithm)
    return content
