"""Builds keys from their components, and refuses components that do not belong together.

A private operation on those could reveal the key.
"""

from collections.abc import Mapping
from functools import lru_cache
from math import gcd

from cieemu.apps.pcsc8.coding import Algorithm, Component
from cieemu.crypto import bignum, dsa, rsa
from cieemu.iso7816.status import SW, Refusal, refusing

C = Component
Components = Mapping[int, bytes]
RSAS = (Algorithm.RSA_SIGN, Algorithm.RSA_EXCHANGE)
CRT = (C.P, C.Q, C.DP, C.DQ, C.COEFFICIENT)
DSA_GROUP = (C.DSA_P, C.DSA_Q, C.DSA_G)
_DSA_Q_BITS = 160
_USUAL_EXPONENTS = (rsa.F4, 3, 17)
_TRIAL_BLOCK = 0x0123456789ABCDEF
"""Any number below the smallest modulus."""


def parts(key: Components, *tags: Component) -> list[bytes]:
    if missing := [f"{tag:02X}" for tag in tags if tag not in key]:
        reason = f"the key is incomplete: it lacks {' '.join(missing)}"
        raise Refusal(SW.REFERENCE_NOT_FOUND, reason)
    return [key[tag] for tag in tags]


def check_private(algorithm: Algorithm, key: Components) -> None:
    """Refuses a private key that is incomplete (6A88), or whose components disagree (6A80)."""
    if algorithm in RSAS:
        _rsa_factors(frozenset(key.items()))
    elif algorithm is Algorithm.DSA:
        dsa_private(key)
    elif algorithm is Algorithm.USER_SECRET:
        user_secret(key, C.NAME)


def whole_block(block: bytes, modulus: bytes) -> bytes:
    if len(block) != len(modulus):
        raise Refusal(SW.WRONG_LENGTH, f"the key takes {len(modulus)} bytes, not {len(block)}")
    return block


def rsa_modulus(key: Components) -> bytes:
    if C.N in key or C.P not in key:
        return parts(key, C.N)[0]
    p, q = _numbers(key, C.P, C.Q)
    return rsa.to_bytes(p * q)


def rsa_public(key: Components, block: bytes) -> bytes:
    """The public operation. The block must be as long as the modulus, and below it."""
    _require(_is_public_key(*_numbers(key, C.E, C.N)), "e and n must be odd, and 1 < e < n")
    return rsa.power(block, key[C.E], key[C.N])


def rsa_private(key: Components, block: bytes) -> bytes:
    factors, modulus = _rsa_factors(frozenset(key.items())), rsa_modulus(key)
    whole_block(block, modulus)
    with refusing():
        return factors.power(block) if factors else rsa.private_power(block, key[C.D], modulus)


def dsa_public(key: Components) -> dsa.Key:
    (p, q, g), (y,) = _dsa_group(key), _numbers(key, C.DSA_Y)
    _require(1 < y < p and _power(y, q, p) == 1, "y is not in the group")
    return dsa.Key(p, q, g, y)


def dsa_private(key: Components) -> dsa.Key:
    (p, q, g), (x,) = _dsa_group(key), _numbers(key, C.DSA_X)
    _require(x < q, "x is not below q")
    y = _power(g, x, p)
    _require(C.DSA_Y not in key or int.from_bytes(key[C.DSA_Y]) == y, "y does not belong to x")
    return dsa.Key(p, q, g, y, x)


def dh_constants(key: Components) -> tuple[bytes, bytes]:
    """Returns n and g (section 2.1.3.2)."""
    n, g = _numbers(key, C.DH_N, C.DH_G)
    _require(1 < g < n - 1 and _is_prime(n), "n must be a prime, and 1 < g < n - 1")
    return key[C.DH_N], key[C.DH_G]


def user_secret(key: Components, constant: Component) -> list[bytes]:
    """Returns one side's constant and the pass. Equal constants would allow a reflection attack."""
    found = parts(key, constant, C.PASS)
    _require(key.get(C.NAME) != key.get(C.CLIENT_NAME), "the two sides need different constants")
    return found


@lru_cache(maxsize=256)
def _rsa_factors(components: frozenset[tuple[int, bytes]]) -> rsa.PrivateKey | None:
    """Checks every component. Returns the CRT key, or None if the key must use its exponent."""
    key = dict(components)
    numbers = {tag: int.from_bytes(value) for tag, value in components}
    n, factors = int.from_bytes(rsa_modulus(key)), None
    if C.D in key and not all(tag in key for tag in CRT):
        exponents: tuple[int, ...] = _USUAL_EXPONENTS
    else:
        with refusing():
            factors = rsa.from_crt(*parts(key, *CRT))
        exponents = (factors.e,)
    if C.E in key:
        exponents = (numbers[C.E],)
    _require(any(_is_rsa_key(numbers, e, n) for e in exponents), "its components do not agree")
    return factors


def _is_rsa_key(numbers: Mapping[int, int], e: int, n: int) -> bool:
    """Whether each private component that is present suits this public key."""
    if not _is_public_key(e, n):
        return False
    enciphered = _power(_TRIAL_BLOCK, e, n)

    def suits(tag: int, value: int) -> bool:
        if tag in (C.P, C.Q):
            return 1 < value < n and n % value == 0
        if tag == C.D:
            return _power(enciphered, value, n) == _TRIAL_BLOCK
        if tag in (C.DP, C.DQ):  # It deciphers modulo one of the factors.
            return gcd(_power(enciphered, value, n) - _TRIAL_BLOCK, n) > 1
        return True

    if C.P in numbers and C.Q in numbers and numbers[C.P] * numbers[C.Q] != n:
        return False
    return all(suits(tag, value) for tag, value in numbers.items())


def _is_public_key(e: int, n: int) -> bool:
    return 1 < e < n and e % 2 == 1 and n % 2 == 1


def _dsa_group(key: Components) -> tuple[int, int, int]:
    p, q, g = _numbers(key, *DSA_GROUP)
    _require(q.bit_length() == _DSA_Q_BITS, f"q must have {_DSA_Q_BITS} bits")
    _require(dsa.is_group(p, q, g), "p, q and g make no DSA group")
    return p, q, g


def _numbers(key: Components, *tags: Component) -> list[int]:
    return [int.from_bytes(part) for part in parts(key, *tags)]


def _power(base: int, exponent: int, modulus: int) -> int:

    return int(bignum.powmod(base, exponent, modulus))


@lru_cache(maxsize=64)
def _is_prime(number: int) -> bool:

    return bool(bignum.is_prime(number))


def _require(is_sound: bool, why: str) -> None:
    if not is_sound:
        raise Refusal(SW.INCORRECT_DATA, f"the key is unusable: {why}")
