"""EF.SOD: the hashes of an application's files, signed by the test document signer.

The official middleware finds its fields by position, so no optional one may be added or dropped.
"""

import hashlib
from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from asn1crypto import algos, cms, core
from asn1crypto import x509 as asn1_x509

from cieemu.crypto.randomness import Randomness
from cieemu.iso7816 import tlv
from cieemu.pki import certificates
from cieemu.pki.certificates import Credential
from cieemu.pki.security_object import CONTENT_TYPE, SecurityObject
from cieemu.pki.signatures import Algorithm, settled

TAG = 0x77
_SEQUENCE = 0x30


class Style(Enum):
    """The hash of an EF.SOD's digests. Only the newest style names its LDS version."""

    SHA1 = "sha1"
    SHA256 = "sha256"
    SHA512 = "sha512"


class DocumentSigner(NamedTuple):
    credential: Credential
    algorithm: Algorithm
    """That of its signatures, even where the digests have another hash."""
    papers: dict[str, str]
    """The CSCA's certificate and CRL, as PEM."""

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
            "signed_attrs": settled(attributes),
            "signature_algorithm": self.algorithm.identifier(),
            "signature": self.algorithm.sign(self.credential.key, attributes.dump(), random),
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
                "signer_infos": [settled(cms.SignerInfo(signer))],
            }
        )
        return tlv.encode(
            TAG,
            cms.ContentInfo({"content_type": "signed_data", "content": settled(signed)}).dump(),
        )


def _security_object(files: Mapping[int, bytes], style: Style) -> bytes:
    is_newest = style is Style.SHA512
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
