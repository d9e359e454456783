"""The terminal's CV certificate (section 6.10.3), whose signature carries most of its body."""

from typing import NamedTuple, Self

from cieemu.apps.ias.memory import CIE_AID, EXT_CV_HOLDER, KEY_BITS, MODULUS_SIZE, Memory
from cieemu.crypto import iso9796, rsa
from cieemu.iso7816 import tlv
from cieemu.iso7816.security import Cv
from cieemu.iso7816.status import SW, Refusal

PROFILE = b"\x8a"
OID = bytes.fromhex("2A8122F42A02040104")
"""Names the algorithm that the terminal's key is for."""
AUTHORITY = EXT_CV_HOLDER[-8:]
_FIELD_SIZES = (1, 8, 12, 7, 9, MODULUS_SIZE)  # Those of CertificateBody; the exponent is the rest.
_OBJECTS = {Cv.SIGNATURE, Cv.REMAINDER, Cv.AUTHORITY}


class CertificateBody(NamedTuple):
    profile: bytes
    authority: bytes
    holder: bytes
    authorisation: bytes
    oid: bytes
    modulus: bytes
    exponent: bytes

    @classmethod
    def parse(cls, body: bytes) -> Self:
        fields = []
        for size in _FIELD_SIZES:
            fields.append(body[:size])
            body = body[size:]
        return cls(*fields, body)  # type: ignore[call-arg]


def verify(memory: Memory, data: bytes) -> CertificateBody:
    """The body of a certificate, which may come with its template or without."""
    fields = tlv.fields(data)
    content = fields[Cv.CERTIFICATE] if list(fields) == [Cv.CERTIFICATE] else data
    fields = tlv.fields(content, Cv.SIGNATURE, Cv.REMAINDER)
    if unknown := fields.keys() - _OBJECTS:
        raise Refusal(SW.INCORRECT_DATA, f"a certificate has no object {min(unknown):02X}")
    root, remainder = (memory.ext_cv_exponent, memory.ext_cv_modulus), fields[Cv.REMAINDER]
    if (start := recover(fields[Cv.SIGNATURE], root, remainder)) is None:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the certificate is not signed by ExtCV.Kpub")
    body = CertificateBody.parse(start + remainder)
    if body.authority != AUTHORITY or fields.get(Cv.AUTHORITY, AUTHORITY) != AUTHORITY:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the certificate names another authority")
    if not body.authorisation.startswith(CIE_AID):
        raise Refusal(SW.AUTHENTICATION_FAILED, "the certificate is for another application")
    if body.profile != PROFILE or body.oid != OID:
        raise Refusal(SW.INCORRECT_DATA, "the certificate has another profile or algorithm")
    _check_key(body)
    return body


def _check_key(body: CertificateBody) -> None:
    """Refuse a degenerate key. With an exponent of 1, any block would be its own signature."""
    modulus, exponent = int.from_bytes(body.modulus), int.from_bytes(body.exponent)
    if modulus.bit_length() != KEY_BITS or modulus % 2 == 0:
        raise Refusal(SW.INCORRECT_DATA, f"the modulus is not an odd number of {KEY_BITS} bits")
    if exponent == 1 or exponent % 2 == 0 or len(body.exponent) > MODULUS_SIZE:
        reason = "the exponent must be odd, above 1 and no longer than the modulus"
        raise Refusal(SW.INCORRECT_DATA, reason)


def recover(signature: bytes, key: tuple[bytes, bytes], rest: bytes) -> bytes | None:
    """The start of the signed message, or None if the signature is wrong.

    The signature may be short, since the official middleware can drop leading zeros.
    """
    if len(signature) > MODULUS_SIZE:
        return None
    try:
        return iso9796.recover(rsa.power(signature, *key), rest)
    except ValueError:
        return None
