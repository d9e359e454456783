"""Raw RSA, and keys drawn from a given source of randomness.

gmpy2 and cryptography's RSA are imported on first use: most commands need neither.
"""

from math import gcd, lcm
from typing import TYPE_CHECKING

from cieemu.crypto import randomness
from cieemu.crypto.randomness import Randomness

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPrivateNumbers

F4 = 65537


def to_bytes(number: int) -> bytes:
    """Unsigned, big-endian and as short as possible."""
    return number.to_bytes((number.bit_length() + 7) // 8)


def power(block: bytes, exponent: bytes, modulus: bytes) -> bytes:
    """The RSA operation, public or private. The result is as long as the modulus."""
    import gmpy2

    base, n = int.from_bytes(block), int.from_bytes(modulus)
    if base >= n:
        raise ValueError("the block is not below the modulus")
    return int(gmpy2.powmod(base, int.from_bytes(exponent), n)).to_bytes(len(modulus))


def public_exponent(bits: int, random: Randomness) -> int:
    """An exponent of exactly that many bits: the usual one if it is such."""
    return F4 if bits == F4.bit_length() else _prime(bits, random)


def generate_numbers(bits: int, random: Randomness, exponent: int = F4) -> "RSAPrivateNumbers":
    from cryptography.hazmat.primitives.asymmetric import rsa

    def factor(size: int) -> int:
        while gcd((prime := _prime(size, random)) - 1, exponent) != 1:
            pass
        return prime

    p = factor(bits - bits // 2)
    while (q := factor(bits // 2)) == p:
        pass
    d = pow(exponent, -1, lcm(p - 1, q - 1))
    public = rsa.RSAPublicNumbers(exponent, p * q)
    return rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), public)


def generate(bits: int, random: Randomness) -> "RSAPrivateKey":
    # Validation repeats the prime tests, at more than the cost of finding the primes.
    return generate_numbers(bits, random).private_key(unsafe_skip_rsa_key_validation=True)


def _prime(bits: int, random: Randomness) -> int:
    """A prime whose two top bits are set, so that a product of two has its full length."""
    import gmpy2

    while True:
        start = randomness.integer(random, bits) | 0b11 << (bits - 2)
        if (prime := int(gmpy2.next_prime(start))).bit_length() == bits:
            return prime
