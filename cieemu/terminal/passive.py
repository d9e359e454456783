"""Passive authentication: checking files against the hashes that EF.SOD signs."""

import hashlib
from collections.abc import Mapping

from asn1crypto import cms
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cieemu.errors import TerminalError
from cieemu.iso7816 import tlv
from cieemu.pki.security_object import CONTENT_TYPE, SecurityObject
from cieemu.terminal import pki
from cieemu.terminal.report import require


def verify(sod: bytes, csca: str, files: Mapping[int, tuple[str, bytes]]) -> None:
    """`files` has each one's name and content, by its number in the SOD. `csca` is PEM."""
    try:
        content = _signed_content(tlv.first(sod).value, csca)
        listed = SecurityObject.load(content).native
    except (ValueError, TypeError, KeyError, IndexError, AttributeError) as error:
        raise TerminalError(f"EF.SOD is malformed: {error}") from None
    expected = {group["number"] % 0x100: group["hash"] for group in listed["hashes"]}
    for number, (name, data) in files.items():
        found = hashlib.new(listed["algorithm"]["algorithm"], data).digest()
        require(expected.get(number) == found, f"{name} does not match EF.SOD")


def _signed_content(content_info: bytes, csca: str) -> bytes:
    signed = cms.ContentInfo.load(content_info)["content"]
    certificate = x509.load_der_x509_certificate(signed["certificates"][0].chosen.dump())
    pki.issuer_of(certificate, x509.load_pem_x509_certificates(csca.encode()))
    pki.require_current(certificate)

    signer, content = signed["signer_infos"][0], bytes(signed["encap_content_info"]["content"])
    digest = signer["digest_algorithm"]["algorithm"].native
    attributes = {each["type"]: each["values"][0] for each in signer["signed_attrs"].native}
    require(attributes["content_type"] == CONTENT_TYPE, "EF.SOD holds no security object")
    matches = attributes["message_digest"] == hashlib.new(digest, content).digest()
    require(matches, "the content of EF.SOD is not what was signed")

    algorithm = getattr(hashes, digest.upper())()
    is_pss = signer["signature_algorithm"].signature_algo == "rsassa_pss"
    scheme = (
        padding.PSS(padding.MGF1(algorithm), padding.PSS.AUTO) if is_pss else padding.PKCS1v15()
    )
    with pki.verifying("the signature of EF.SOD is wrong"):
        message = signer["signed_attrs"].untag().dump()
        pki.rsa_key(certificate).verify(signer["signature"].native, message, scheme, algorithm)
    return content
