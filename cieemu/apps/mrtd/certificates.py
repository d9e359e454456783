"""Card-verifiable certificates and their keys (TR-03110 part 3, appendices C and D)."""

import hashlib
from datetime import date
from enum import Enum, IntEnum
from typing import NamedTuple, Self

from attrs import evolve, frozen

from cieemu.apps.mrtd.protocols import BSI, Protocol
from cieemu.iso7816 import tlv
from cieemu.iso7816.security import Cv
from cieemu.iso7816.status import Refusal

INSPECTION_SYSTEM = bytes.fromhex("04007F000703010201")
FINGERPRINTS, IRIS = 0x01, 0x02
"""Rights: to read DG3 and DG4."""
RIGHTS = FINGERPRINTS | IRIS
DISCRETIONARY = 0x53
MAX_NAME_SIZE = 16
_ROLE = 0xC0
_CENTURY = 2000
_MAX_KEY_SIZE = 1024


class Role(IntEnum):
    TERMINAL = 0x00
    DV_FOREIGN = 0x40
    DV_DOMESTIC = 0x80
    CVCA = 0xC0


class Ec(IntEnum):
    """The objects of an elliptic-curve key."""

    P = 0x81
    A = 0x82
    B = 0x83
    GENERATOR = 0x84
    ORDER = 0x85
    POINT = 0x86
    COFACTOR = 0x87


class Scheme(Enum):
    RSA = "rsa"
    RSA_PSS = "rsa-pss"
    ECDSA = "ecdsa"


ALGORITHMS = {
    BSI + bytes([Protocol.TA, family, number]): (scheme, digest)
    for family, algorithms in enumerate(
        (
            [
                (Scheme.RSA, "sha1"), (Scheme.RSA, "sha256"),
                (Scheme.RSA_PSS, "sha1"), (Scheme.RSA_PSS, "sha256"),
                (Scheme.RSA, "sha512"), (Scheme.RSA_PSS, "sha512"),
            ],
            [(Scheme.ECDSA, digest) for digest in ("sha1", "sha224", "sha256", "sha384", "sha512")],
        ),
        start=1,
    )
    for number, (scheme, digest) in enumerate(algorithms, start=1)
}  # fmt: skip


@frozen
class Holder:
    """What a certificate says of its holder, which is all that a card keeps of it."""

    name: bytes
    key: bytes
    """The content of object 7F49."""
    authorisation: int
    effective: date
    expires: date

    @property
    def role(self) -> Role:
        return Role(self.authorisation & _ROLE)

    def under(self, issuer: "Holder") -> Self:
        """With the issuer's curve, if it names none. Raises ValueError if the key is incomplete."""
        own = _fields(self.key)
        if (algorithm := ALGORITHMS.get(own.get(Cv.OID, b""))) is None:
            raise ValueError("its key's algorithm is not one of Terminal Authentication")
        is_ec = algorithm[0] is Scheme.ECDSA
        inherited = _fields(issuer.key) if is_ec and set(own) == {Cv.OID, Ec.POINT} else {}
        whole = inherited | own
        needed = set(Ec) - {Ec.COFACTOR} if is_ec else {Cv.MODULUS, Cv.EXPONENT}
        if not all(0 < len(whole.get(tag, b"")) <= _MAX_KEY_SIZE for tag in needed):
            raise ValueError("its key is incomplete, or too long")
        return evolve(self, key=tlv.join(whole))

    def signed(self, message: bytes, signature: bytes) -> bool:
        key = _fields(self.key)
        scheme, digest = ALGORITHMS[key[Cv.OID]]
        if scheme is Scheme.ECDSA:
            return _ecdsa_holds(key, hashlib.new(digest, message).digest(), signature)
        return _rsa_holds(key, scheme, digest, message, signature)


class Certificate(NamedTuple):
    issuer: bytes
    holder: Holder
    body: bytes
    """As it was signed, with its tag and length."""
    signature: bytes

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """With or without the outer object. Raises ValueError."""
        objects = tlv.decode(data)
        if [each.tag for each in objects] == [Cv.CERTIFICATE]:
            objects = tlv.decode(objects[0].value)
        if [each.tag for each in objects] != [Cv.BODY, Cv.SIGNATURE]:
            raise ValueError("expected a body (7F4E) and then a signature (5F37)")
        body, signature = objects
        tags = (
            Cv.PROFILE,
            Cv.AUTHORITY,
            Cv.PUBLIC_KEY,
            Cv.HOLDER,
            Cv.AUTHORISATION_TEMPLATE,
            Cv.EFFECTIVE,
            Cv.EXPIRES,
        )
        fields = _fields(body.value, *tags)
        profile, issuer, key, name, template, effective, expires = (fields[tag] for tag in tags)
        rights = _fields(template, Cv.OID, DISCRETIONARY)
        if profile != b"\x00" or not 0 < len(name) <= MAX_NAME_SIZE:
            raise ValueError(f"expected profile 00, and a name of at most {MAX_NAME_SIZE} bytes")
        if rights[Cv.OID] != INSPECTION_SYSTEM or len(rights[DISCRETIONARY]) != 1:
            raise ValueError("it is not for an inspection system")
        holder = Holder(name, key, rights[DISCRETIONARY][0], _day(effective), _day(expires))
        return cls(issuer, holder, body.encoded, signature.value)


def body(issuer: bytes, holder: Holder) -> bytes:
    rights = {Cv.OID: INSPECTION_SYSTEM, DISCRETIONARY: bytes([holder.authorisation])}
    fields = {
        Cv.PROFILE: b"\x00",
        Cv.AUTHORITY: issuer,
        Cv.PUBLIC_KEY: holder.key,
        Cv.HOLDER: holder.name,
        Cv.AUTHORISATION_TEMPLATE: tlv.join(rights),
        Cv.EFFECTIVE: bytes(map(int, f"{holder.effective:%y%m%d}")),
        Cv.EXPIRES: bytes(map(int, f"{holder.expires:%y%m%d}")),
    }
    return tlv.encode(Cv.BODY, tlv.join(fields))


def readable(name: bytes) -> str:
    return ascii(name.decode("latin-1"))


def _day(digits: bytes) -> date:
    if len(digits) != 6 or max(digits) > 9:
        raise ValueError("a date is six bytes from 0 to 9")
    year, month, day = (10 * digits[at] + digits[at + 1] for at in (0, 2, 4))
    return date(_CENTURY + year, month, day)


def _fields(data: bytes, *required: int) -> dict[int, bytes]:
    try:
        return tlv.fields(data, *required)
    except Refusal as refusal:
        raise ValueError(refusal.reason) from None


def _rsa_holds(
    key: dict[int, bytes], scheme: Scheme, digest: str, message: bytes, signature: bytes
) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import padding, rsa

    algorithm = getattr(hashes, digest.upper())()
    # The standard's salt is as long as the hash, but OpenPACE and pycvc use the longest that fits.
    pss = padding.PSS(padding.MGF1(algorithm), padding.PSS.AUTO)
    try:
        numbers = rsa.RSAPublicNumbers(
            int.from_bytes(key[Cv.EXPONENT]), int.from_bytes(key[Cv.MODULUS])
        )
        numbers.public_key().verify(
            signature, message, padding.PKCS1v15() if scheme is Scheme.RSA else pss, algorithm
        )
    except (InvalidSignature, ValueError):
        return False
    return True


def _ecdsa_holds(key: dict[int, bytes], digest: bytes, signature: bytes) -> bool:
    from ecdsa import BadSignatureError, MalformedPointError, VerifyingKey
    from ecdsa.curves import Curve
    from ecdsa.ellipticcurve import CurveFp, PointJacobi

    p, a, b, order = (int.from_bytes(key[tag]) for tag in (Ec.P, Ec.A, Ec.B, Ec.ORDER))
    try:
        field = CurveFp(p, a, b, int.from_bytes(key.get(Ec.COFACTOR, b"\x01")))
        curve = Curve(
            "explicit", field, PointJacobi.from_bytes(field, key[Ec.GENERATOR], order=order), None
        )
        return bool(
            VerifyingKey.from_string(key[Ec.POINT], curve).verify_digest(
                signature, digest, allow_truncate=True
            )
        )
    # The last three are how the library meets numbers that make no curve.
    except (BadSignatureError, MalformedPointError, ArithmeticError, TypeError, ValueError):
        return False
