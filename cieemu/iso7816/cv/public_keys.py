"""The keys of Terminal Authentication (TR-03110 part 3, appendices A.6 and D.3).

A key is the content of object 7F49. Its numbers are checked before any arithmetic is done on them,
since a degenerate key can make that arithmetic last for ever.

The libraries are slow to load and most commands never need them, so functions import them.
"""

import hashlib
from enum import Enum, IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from cieemu.crypto import bignum
from cieemu.iso7816 import data_objects, tlv
from cieemu.iso7816.security import Cv

# The limits of A.6.3.2 and A.6.4.2, raised to take in RSA-4096 and P-521.
_MIN_MODULUS_BITS, _MAX_MODULUS_BITS = 1024, 4096
_MIN_CURVE_BITS, _MAX_CURVE_BITS = 160, 521
_MAX_EXPONENT_BITS = 32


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


_ID_TA = bytes.fromhex("04007F0007020202")
_RSA, _ECDSA = _ID_TA + b"\x01", _ID_TA + b"\x02"
ALGORITHMS = {
    _RSA + b"\x01": (Scheme.RSA, "sha1"),
    _RSA + b"\x02": (Scheme.RSA, "sha256"),
    _RSA + b"\x03": (Scheme.RSA_PSS, "sha1"),
    _RSA + b"\x04": (Scheme.RSA_PSS, "sha256"),
    _RSA + b"\x05": (Scheme.RSA, "sha512"),
    _RSA + b"\x06": (Scheme.RSA_PSS, "sha512"),
    _ECDSA + b"\x01": (Scheme.ECDSA, "sha1"),
    _ECDSA + b"\x02": (Scheme.ECDSA, "sha224"),
    _ECDSA + b"\x03": (Scheme.ECDSA, "sha256"),
    _ECDSA + b"\x04": (Scheme.ECDSA, "sha384"),
    _ECDSA + b"\x05": (Scheme.ECDSA, "sha512"),
}

_RSA_KEY = (Cv.OID, Cv.MODULUS, Cv.EXPONENT)
_POINT_ALONE = (Cv.OID, Ec.POINT)
_WITH_CURVE = (Cv.OID, Ec.P, Ec.A, Ec.B, Ec.GENERATOR, Ec.ORDER, Ec.POINT)


class PublicKey(NamedTuple):
    oid: bytes
    bits: int
    """The size of the modulus, or of the curve's prime."""
    library_key: Any

    def verifies(self, message: bytes, signature: bytes) -> bool:
        verify = _ecdsa_verifies if self.oid.startswith(_ECDSA) else _rsa_verifies
        return verify(self, message, signature)


def check_encoding(key: bytes, *, may_name_curve: bool) -> None:
    """Raises ValueError unless it is encoded as a certificate must have it."""
    if not _is_elliptic(_values(key)):
        values = data_objects.sequence(key, _RSA_KEY)
    elif may_name_curve:
        values = data_objects.sequence(key, _POINT_ALONE, _WITH_CURVE, (*_WITH_CURVE, Ec.COFACTOR))
        # Coefficients may be zero, and are often padded to the length of p.
        values = {tag: value for tag, value in values.items() if tag not in (Ec.A, Ec.B)}
    else:
        values = data_objects.sequence(key, _POINT_ALONE)
    if any(value.startswith(b"\x00") for value in values.values()):
        raise ValueError("a number in its key has a leading zero")


def completed(key: bytes, issuer_key: bytes) -> bytes:
    """Add the issuer's curve if the key has none. Raises ValueError if an object is missing."""
    values = _values(key)
    if values.keys() == set(_POINT_ALONE):
        values = _values(issuer_key) | values
    needed = _WITH_CURVE if _is_elliptic(values) else _RSA_KEY
    if not values.keys() >= set(needed):
        raise ValueError("its key is incomplete")
    return tlv.join(values)


@lru_cache(maxsize=64)
def load(key: bytes) -> PublicKey:
    """Load a complete key. Raises ValueError if its numbers are unfit."""
    values = _values(key)
    return _elliptic_key(values) if _is_elliptic(values) else _rsa_key(values)


def _values(key: bytes) -> dict[int, bytes]:
    return {each.tag: each.value for each in tlv.decode(key)}


def _is_elliptic(values: dict[int, bytes]) -> bool:
    if values.get(Cv.OID) not in ALGORITHMS:
        raise ValueError("its key's algorithm is not one of Terminal Authentication")
    return values[Cv.OID].startswith(_ECDSA)


def _rsa_key(values: dict[int, bytes]) -> PublicKey:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicNumbers

    n, e = int.from_bytes(values[Cv.MODULUS]), int.from_bytes(values[Cv.EXPONENT])
    if n % 2 == 0 or not _MIN_MODULUS_BITS <= n.bit_length() <= _MAX_MODULUS_BITS:
        raise ValueError(f"a modulus is odd, of {_MIN_MODULUS_BITS} to {_MAX_MODULUS_BITS} bits")
    if e.bit_length() > _MAX_EXPONENT_BITS:
        raise ValueError(f"an exponent has at most {_MAX_EXPONENT_BITS} bits")
    # The library refuses an exponent that is even, or 1.
    return PublicKey(values[Cv.OID], n.bit_length(), RSAPublicNumbers(e, n).public_key())


def _elliptic_key(values: dict[int, bytes]) -> PublicKey:
    from ecdsa import VerifyingKey

    curve = _curve(
        *(int.from_bytes(values[tag]) for tag in (Ec.P, Ec.A, Ec.B, Ec.ORDER)),
        cofactor=int.from_bytes(values.get(Ec.COFACTOR, b"\x01")),
        generator=values[Ec.GENERATOR],
    )
    point = _point(curve.curve, values[Ec.POINT], "public point")
    key = VerifyingKey.from_public_point(point, curve)
    return PublicKey(values[Cv.OID], curve.curve.p().bit_length(), key)


@lru_cache(maxsize=16)
def _curve(p: int, a: int, b: int, order: int, *, cofactor: int, generator: bytes) -> Any:
    """Accept any curve with a prime number of points, as every standardised curve has."""
    from ecdsa.curves import Curve
    from ecdsa.ellipticcurve import INFINITY, CurveFp, PointJacobi

    if not _MIN_CURVE_BITS <= p.bit_length() <= _MAX_CURVE_BITS or not bignum.is_prime(p):
        raise ValueError(f"a curve's p is a prime of {_MIN_CURVE_BITS} to {_MAX_CURVE_BITS} bits")
    if max(a, b) >= p or (4 * a**3 + 27 * b**2) % p == 0:
        raise ValueError("its coefficients make no elliptic curve")
    is_within_hasse_bound = (p + 1 - order) ** 2 <= 4 * p
    if cofactor != 1 or not is_within_hasse_bound or not bignum.is_prime(order):
        raise ValueError("a curve has a prime order, and cofactor 1")
    field = CurveFp(p, a, b, cofactor)
    base = _point(field, generator, "generator")
    if base * order != INFINITY:
        raise ValueError("its generator does not have the order stated")
    return Curve("explicit", field, PointJacobi(field, base.x(), base.y(), 1, order), None)


def _point(field: Any, encoded: bytes, name: str) -> Any:
    from ecdsa import MalformedPointError
    from ecdsa.ellipticcurve import PointJacobi

    try:
        point = PointJacobi.from_bytes(field, encoded, valid_encodings=["uncompressed"])
    except MalformedPointError:
        raise ValueError(f"its {name} is not an uncompressed point of the curve's size") from None
    x, y = point.x(), point.y()
    # Where y is 0 the order is 2, and the library takes the point for infinity.
    if y == 0 or max(x, y) >= field.p() or not field.contains_point(x, y):
        raise ValueError(f"its {name} is not on the curve, or has order 2")
    return point


def _rsa_verifies(key: PublicKey, message: bytes, signature: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import padding

    # OpenSSL would take a PSS signature that has lost its leading zero.
    if len(signature) != (key.bits + 7) // 8:
        return False
    scheme, digest = ALGORITHMS[key.oid]
    algorithm = getattr(hashes, digest.upper())()
    # The standard's salt is as long as the hash, but OpenPACE and pycvc use the longest that fits.
    pss = padding.PSS(padding.MGF1(algorithm), padding.PSS.AUTO)
    scheme_padding = padding.PKCS1v15() if scheme is Scheme.RSA else pss
    try:
        key.library_key.verify(signature, message, scheme_padding, algorithm)
    except InvalidSignature:
        return False
    return True


def _ecdsa_verifies(key: PublicKey, message: bytes, signature: bytes) -> bool:
    from ecdsa import BadSignatureError

    _, digest = ALGORITHMS[key.oid]
    hashed = hashlib.new(digest, message).digest()
    try:
        key.library_key.verify_digest(signature, hashed, allow_truncate=True)
    # The library raises TypeError for a signature that leads to the point at infinity.
    except (BadSignatureError, TypeError):
        return False
    return True
