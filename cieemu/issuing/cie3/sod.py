"""EF.SOD: the hashes of an application's files, signed by the test document signer.

The official middleware finds its fields by position, so no optional one may be added or dropped.
"""

import hashlib
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple, Self

from asn1crypto import algos, cms, core
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15

from cieemu.crypto import pss, rsa
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816 import tlv
from cieemu.pki import certificates
from cieemu.pki.authority import Authority
from cieemu.pki.certificates import FIRST_DAY, KEY_BITS, LAST_DAY, Credential, Request
from cieemu.pki.security_object import CONTENT_TYPE, SecurityObject

TAG = 0x77
# ICAO 9303 part 12: the signer may sign documents of type C, identity cards.
_DOCUMENT_TYPES = x509.UnrecognizedExtension(
    x509.ObjectIdentifier("2.23.136.1.1.6.2"), bytes.fromhex("30080201003103130143")
)
_SEQUENCE = 0x30


class Style(Enum):
    """The hash of an EF.SOD. Only the newest style uses RSASSA-PSS and names its LDS version."""

    SHA1 = "sha1"
    SHA256 = "sha256"
    SHA512_PSS = "sha512"


class DocumentSigner(NamedTuple):
    credential: Credential
    root: str
    """The CSCA's certificate, as PEM."""

    @classmethod
    def of(cls, authority: Authority) -> Self:
        csca = authority.csca()

        def make(random: Randomness) -> Credential:
            key = rsa.generate(KEY_BITS, random)
            usage = [certificates.key_usage("digital_signature")]
            request = Request(
                authority.name("document signer"), FIRST_DAY, LAST_DAY, usage, [_DOCUMENT_TYPES]
            )
            issuer = csca.certificate.subject
            return Credential(
                key, certificates.sign(request, key.public_key(), issuer, csca.key, random)
            )

        return cls(authority.signer("document-signer", make), certificates.pem(csca.certificate))

    def sod(self, files: Mapping[int, bytes], style: Style, random: Randomness) -> bytes:
        content = _security_object(files, style)
        attributes = cms.CMSAttributes(
            [
                {"type": "content_type", "values": [CONTENT_TYPE]},
                {"type": "message_digest", "values": [hashlib.new(style.value, content).digest()]},
            ]
        )
        certificate = asn1_x509.Certificate.load(certificates.der(self.credential.certificate))
        name = {"issuer": certificate.issuer, "serial_number": certificate.serial_number}
        signer = {
            "version": "v1",
            "sid": {"issuer_and_serial_number": name},
            "digest_algorithm": _digest_algorithm(style),
            "signed_attrs": _settled(attributes),
            "signature_algorithm": _settled(
                algos.SignedDigestAlgorithm(_signature_algorithm(style))
            ),
            "signature": self._sign(attributes.dump(), style, random),
        }
        signed = cms.SignedData(
            {
                "version": "v3",
                "digest_algorithms": [_digest_algorithm(style)],
                "encap_content_info": {
                    "content_type": CONTENT_TYPE,
                    "content": core.ParsableOctetString(content),
                },
                "certificates": [certificate],
                "signer_infos": [_settled(cms.SignerInfo(signer))],
            }
        )
        return tlv.encode(
            TAG,
            cms.ContentInfo({"content_type": "signed_data", "content": _settled(signed)}).dump(),
        )

    def _sign(self, message: bytes, style: Style, random: Randomness) -> bytes:
        if style is Style.SHA512_PSS:
            return pss.sign(self.credential.key, message, style.value, random)
        return self.credential.key.sign(message, PKCS1v15(), getattr(hashes, style.name)())


def _settled(value: core.Asn1Value) -> core.Asn1Value:
    """asn1crypto encodes a value that was built, not loaded, anew at each level above it."""
    return type(value).load(value.dump())


def _security_object(files: Mapping[int, bytes], style: Style) -> bytes:
    is_newest = style is Style.SHA512_PSS
    # Real cards write A1 in one byte, which to ASN.1 is a negative number.
    groups = [
        {
            "number": int.from_bytes([number], signed=True),
            "hash": hashlib.new(style.value, content).digest(),
        }
        for number, content in files.items()
    ]
    fields = {"version": 0, "algorithm": _digest_algorithm(style), "hashes": groups}
    if is_newest:
        fields |= {"version": 1, "version_info": {"lds": "0108", "unicode": "040000"}}
    return bytes(SecurityObject(fields).dump())


def _digest_algorithm(style: Style) -> algos.DigestAlgorithm:
    """Encode it here, since the library would add NULL parameters."""
    oid = algos.DigestAlgorithmId(style.value).dump()
    return algos.DigestAlgorithm.load(tlv.encode(_SEQUENCE, oid))


def _signature_algorithm(style: Style) -> dict[str, object]:
    if style is not Style.SHA512_PSS:
        return {"algorithm": f"{style.value}_rsa"}
    digest = {"algorithm": style.value}
    parameters = {
        "hash_algorithm": digest,
        "mask_gen_algorithm": {"algorithm": "mgf1", "parameters": digest},
        "salt_length": hashlib.new(style.value).digest_size,
    }
    return {"algorithm": "rsassa_pss", "parameters": parameters}
