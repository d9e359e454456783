"""Public keys as the SubjectPublicKeyInfo of RFC 5280, in DER.

asn1crypto encodes them, since cryptography refuses some sizes that old cards use.
"""

from fractions import Fraction

from asn1crypto.keys import PublicKeyInfo

from cieemu.crypto import bignum
from cieemu.crypto.rsa import PrivateKey

_MAX_DENOMINATOR = 2**96
_MAX_COMMON_FACTOR = 2**16
_TRIAL_MESSAGE = 3


def of_rsa(n: int, e: int) -> bytes:
    return encode("rsa", {"modulus": n, "public_exponent": e})


def of_rsa_factors(key: PrivateKey) -> bytes:
    return of_rsa(int.from_bytes(key.modulus), key.e)


def of_rsa_private_exponent(n: int, d: int) -> bytes:
    """For a card that stores no public exponent. It finds one of up to 64 bits.

    e * d = 1 + k * (p - 1) * (q - 1) / g, where g divides both p - 1 and q - 1. So d / n is very
    near k / (e * g), a fraction with a small denominator.
    """
    if 0 < d < n:
        multiple = Fraction(d, n).limit_denominator(_MAX_DENOMINATOR).denominator
        signature = bignum.powmod(_TRIAL_MESSAGE, d, n)
        for g in range(1, _MAX_COMMON_FACTOR):
            if multiple % g == 0 and bignum.powmod(signature, multiple // g, n) == _TRIAL_MESSAGE:
                return of_rsa(n, multiple // g)
    raise ValueError("no public exponent of up to 64 bits suits its numbers")


def of_dsa(p: int, q: int, g: int, y: int) -> bytes:
    return encode("dsa", y, {"p": p, "q": q, "g": g})


def encode(algorithm: str, key: object, parameters: object = None) -> bytes:
    identifier = {"algorithm": algorithm, "parameters": parameters}
    return bytes(PublicKeyInfo({"algorithm": identifier, "public_key": key}).dump())
