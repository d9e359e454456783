"""DSA (FIPS 186) on plain integers.

Libraries refuse the short keys of old cards, and draw their own random numbers, which defeats a
seed. So this uses gmpy2's arithmetic and prime tests, imported on first use.
"""

from functools import lru_cache
from typing import NamedTuple

from cieemu.crypto import randomness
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
    """In a new group, whose order has 160 bits, or 256 if p has more than 1024."""
    from gmpy2 import is_prime, powmod

    if not MIN_BITS <= bits <= MAX_BITS:
        raise ValueError(f"a DSA key has {MIN_BITS} to {MAX_BITS} bits, not {bits}")
    q_bits = _LEGACY_Q_BITS if bits <= _LEGACY_BITS else _MODERN_Q_BITS
    while not is_prime(q := _of_size(q_bits, random) | 1):
        pass
    p = 0
    while p.bit_length() != bits or not is_prime(p):
        start = _of_size(bits, random)
        p = start - start % (2 * q) + 1
    g = next(g for h in range(2, p) if (g := int(powmod(h, (p - 1) // q, p))) > 1)
    return generate_in(p, q, g, random)


def generate_in(p: int, q: int, g: int, random: Randomness) -> Key:
    from gmpy2 import powmod

    _require_group(p, q, g)
    x = _below(q, random)
    return Key(p, q, g, int(powmod(g, x, p)), x)


def sign(key: Key, digest: bytes, random: Randomness) -> tuple[int, int]:
    """r and s. The key's y plays no part."""
    from gmpy2 import invert, powmod

    p, q, g, _, x = key
    _require_group(p, q, g)
    if not 0 < x < q:
        raise ValueError("the private value is not between 0 and q")
    while True:
        k = _below(q, random)
        r = powmod(g, k, p) % q
        if r and (s := invert(k, q) * (_leftmost(digest, q) + x * r) % q):
            return int(r), int(s)


def verify(key: Key, digest: bytes, r: int, s: int) -> bool:
    from gmpy2 import invert, powmod

    p, q, g, y, _ = key
    if not (0 < r < q and 0 < s < q and 1 < y < p and is_group(p, q, g)):
        return False
    w = invert(s, q)
    return bool(powmod(g, _leftmost(digest, q) * w % q, p) * powmod(y, r * w % q, p) % p % q == r)


@lru_cache(maxsize=64)
def is_group(p: int, q: int, g: int) -> bool:
    """Whether p and q are primes of a usable size, and g has order q."""
    from gmpy2 import is_prime, powmod

    return bool(
        MIN_BITS <= p.bit_length() <= MAX_BITS
        and _LEGACY_Q_BITS <= q.bit_length() <= _MODERN_Q_BITS
        and 1 < g < p
        and is_prime(q)
        and powmod(g, q, p) == 1
        and is_prime(p)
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
