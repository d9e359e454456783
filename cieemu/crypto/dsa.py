"""DSA (FIPS 186) on plain integers.

Libraries refuse the short keys of old cards, and draw their own random numbers, which defeats a
seed. So this uses gmpy2's arithmetic and prime tests.
"""

from functools import lru_cache
from typing import NamedTuple

from cieemu.crypto import bignum, randomness
from cieemu.crypto.randomness import Randomness

MIN_BITS, MAX_BITS = 512, 4096
_LEGACY_BITS = 1024
_LEGACY_Q_BITS, _MODERN_Q_BITS = 160, 256
_EXTRA_BITS = 64  # FIPS 186-4, B.1.1: they hide the bias of the reduction.


class Key(NamedTuple):
    p: int
    q: int
    g: int
    y: int
    x: int = 0
    """0 in a public key."""


def generate(bits: int, random: Randomness) -> Key:
    """Makes a key in a new group, whose order has 160 bits, or 256 if p has more than 1024."""
    if not MIN_BITS <= bits <= MAX_BITS:
        raise ValueError(f"a DSA key has {MIN_BITS} to {MAX_BITS} bits, not {bits}")
    q_bits = _LEGACY_Q_BITS if bits <= _LEGACY_BITS else _MODERN_Q_BITS
    while not bignum.is_prime(q := _of_size(q_bits, random) | 1):
        pass
    p = 0
    while p.bit_length() != bits or not bignum.is_prime(p):
        start = _of_size(bits, random)
        p = start - start % (2 * q) + 1
    candidates = (int(bignum.powmod(h, (p - 1) // q, p)) for h in range(2, p))
    return generate_in(p, q, next(g for g in candidates if g > 1), random)


def generate_in(p: int, q: int, g: int, random: Randomness) -> Key:
    _require_group(p, q, g)
    x = _below(q, random)
    return Key(p, q, g, int(bignum.powmod(g, x, p)), x)


def sign(key: Key, digest: bytes, random: Randomness) -> tuple[int, int]:
    """Returns r and s. The key's y is not used."""
    p, q, g, _, x = key
    _require_group(p, q, g)
    if not 0 < x < q:
        raise ValueError("the private value is not between 0 and q")
    while True:
        k = _below(q, random)
        r = bignum.powmod(g, k, p) % q
        if r and (s := bignum.invert(k, q) * (_leftmost(digest, q) + x * r) % q):
            return int(r), int(s)


def verify(key: Key, digest: bytes, r: int, s: int) -> bool:
    p, q, g, y, _ = key
    if not (0 < r < q and 0 < s < q and 1 < y < p and is_group(p, q, g)):
        return False
    w = bignum.invert(s, q)
    u1, u2 = _leftmost(digest, q) * w % q, r * w % q
    return bool(bignum.powmod(g, u1, p) * bignum.powmod(y, u2, p) % p % q == r)


@lru_cache(maxsize=64)
def is_group(p: int, q: int, g: int) -> bool:
    """Whether p and q are primes of a usable size, and g has order q."""
    return bool(
        MIN_BITS <= p.bit_length() <= MAX_BITS
        and _LEGACY_Q_BITS <= q.bit_length() <= _MODERN_Q_BITS
        and 1 < g < p
        and bignum.is_prime(q)
        and bignum.powmod(g, q, p) == 1
        and bignum.is_prime(p)
    )


def _require_group(p: int, q: int, g: int) -> None:
    if not is_group(p, q, g):
        raise ValueError("p, q and g make no DSA group")


def _of_size(bits: int, random: Randomness) -> int:
    return randomness.integer(random, bits) | 1 << (bits - 1)


def _below(q: int, random: Randomness) -> int:
    return randomness.integer(random, q.bit_length() + _EXTRA_BITS) % (q - 1) + 1


def _leftmost(digest: bytes, q: int) -> int:
    return int.from_bytes(digest) >> max(0, 8 * len(digest) - q.bit_length())
