"""An authority's CSCAs as a master list (ICAO 9303 part 12, section 9)."""

import hashlib
from typing import ClassVar

from asn1crypto import cms, core
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from cieemu.crypto import rsa
from cieemu.crypto.randomness import Randomness
from cieemu.pki import certificates, revocation
from cieemu.pki.certificates import FIRST_DAY, KEY_BITS, LAST_DAY, Credential, Request

CONTENT_TYPE = "2.23.136.1.1.2"
SIGNER_ROLE = "master list signer"
_SIGNER_USAGE = x509.ObjectIdentifier("2.23.136.1.1.3")


class _Certificates(core.SetOf):  # type: ignore[misc]
    _child_spec = asn1_x509.Certificate


class _MasterList(core.Sequence):  # type: ignore[misc]
    _fields: ClassVar = [("version", core.Integer), ("certificates", _Certificates)]


def build(cscas: list[Credential], signer: Credential) -> bytes:
    """CMS SignedData as DER, with the certificates of the signer and of its CSCA."""
    own = _as_asn1(signer.certificate)
    roots = [_as_asn1(each.certificate) for each in cscas]
    content = _MasterList({"version": 0, "certificates": roots}).dump()
    attributes = cms.CMSAttributes(
        [
            {"type": "content_type", "values": [CONTENT_TYPE]},
            {"type": "signing_time", "values": [cms.Time("utc_time", revocation.this_second())]},
            {"type": "message_digest", "values": [hashlib.sha256(content).digest()]},
        ]
    )
    identifier = {"issuer": own.issuer, "serial_number": own.serial_number}
    signer_info = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": identifier},
        "digest_algorithm": {"algorithm": "sha256"},
        "signed_attrs": attributes,
        "signature_algorithm": {"algorithm": "sha256_rsa"},
        "signature": signer.key.sign(attributes.dump(), padding.PKCS1v15(), hashes.SHA256()),
    }
    signed = {
        "version": "v3",
        "digest_algorithms": [{"algorithm": "sha256"}],
        "encap_content_info": {"content_type": CONTENT_TYPE, "content": content},
        "certificates": [own, *(root for root in roots if root.subject == own.issuer)],
        "signer_infos": [signer_info],
    }
    return bytes(cms.ContentInfo({"content_type": "signed_data", "content": signed}).dump())


def new_signer(name: x509.Name, csca: Credential, random: Randomness) -> Credential:
    key = rsa.generate(KEY_BITS, random)
    critical = certificates.key_usage("digital_signature"), x509.ExtendedKeyUsage([_SIGNER_USAGE])
    request = Request(name, FIRST_DAY, LAST_DAY, critical)
    issuer = csca.certificate.subject
    return Credential(key, certificates.sign(request, key.public_key(), issuer, csca.key, random))


def _as_asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificates.der(certificate))
