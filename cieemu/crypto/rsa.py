"""Raw RSA, and keys drawn from a given source of randomness.

cryptography's RSA is imported on first use: it is slow to load, and most commands do not need it.
"""

from contextlib import suppress
from functools import cached_property, lru_cache
from math import gcd, isqrt, lcm
from typing import TYPE_CHECKING

from attrs import field, frozen

from cieemu.crypto import bignum, padding, randomness
from cieemu.crypto.randomness import Randomness

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPrivateNumbers

F4 = 65537
_USUAL_EXPONENTS = (F4, 3, 17)
_SMALLEST_FAST_KEY = 128


def to_bytes(number: int) -> bytes:
    """Unsigned, big-endian and as short as possible."""
    return number.to_bytes((number.bit_length() + 7) // 8)


def power(block: bytes, exponent: bytes, modulus: bytes) -> bytes:
    """The RSA operation, public or private. The result is as long as the modulus."""
    base, n = _below(block, modulus)
    return int(bignum.powmod(base, int.from_bytes(exponent), n)).to_bytes(len(modulus))


@frozen
class PrivateKey:
    """A key with its factors, which make it several times faster."""

    p: bytes = field(repr=False)
    q: bytes = field(repr=False)
    e: int

    def __attrs_post_init__(self) -> None:
        p, q = int.from_bytes(self.p), int.from_bytes(self.q)
        are_coprime = gcd(p, q) == 1 and gcd(self.e, (p - 1) * (q - 1)) == 1
        if min(p, q, self.e) < 3 or p % 2 == 0 or q % 2 == 0 or not are_coprime:
            raise ValueError("these numbers make no RSA key")

    @staticmethod
    def of(numbers: "RSAPrivateNumbers") -> "PrivateKey":
        return PrivateKey(to_bytes(numbers.p), to_bytes(numbers.q), numbers.public_numbers.e)

    @cached_property
    def numbers(self) -> "RSAPrivateNumbers":
        return _numbers(int.from_bytes(self.p), int.from_bytes(self.q), self.e)

    @cached_property
    def modulus(self) -> bytes:
        return to_bytes(self.numbers.public_numbers.n)

    @cached_property
    def library_key(self) -> "RSAPrivateKey":
        # Validation repeats the prime tests, at more than the cost of finding the primes.
        return self.numbers.private_key(unsafe_skip_rsa_key_validation=True)

    def sign(self, data: bytes) -> bytes:
        """Signs the data, unhashed, in a type 1 block. Raises PaddingError if it does not fit."""
        from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
        from cryptography.hazmat.primitives.asymmetric.utils import NoDigestInfo

        size = len(self.modulus)
        if not 0 < len(data) <= size - padding.PKCS1_OVERHEAD or size < _SMALLEST_FAST_KEY:
            return self._by_factors(padding.pkcs1_type1(data, size))
        return self.library_key.sign(data, PKCS1v15(), NoDigestInfo())

    def power(self, block: bytes) -> bytes:
        """The raw private operation. OpenSSL is the fastest at it, but takes only type 1 blocks."""
        data = padding.pkcs1_type1_content(block) if len(block) == len(self.modulus) else None
        return self._by_factors(block) if data is None else self.sign(data)

    def _by_factors(self, block: bytes) -> bytes:
        base, key = _below(block, self.modulus)[0], self.numbers
        by_p, by_q = bignum.powmod(base, key.dmp1, key.p), bignum.powmod(base, key.dmq1, key.q)
        return int(by_q + key.q * (key.iqmp * (by_p - by_q) % key.p)).to_bytes(len(self.modulus))


@lru_cache(maxsize=256)
def from_crt(p: bytes, q: bytes, dp: bytes, dq: bytes, coefficient: bytes) -> PrivateKey:
    """Raises ValueError unless the components agree."""
    factors = int.from_bytes(p), int.from_bytes(q)
    if all(map(bignum.is_prime, factors)):
        with suppress(ValueError):
            exponents = int.from_bytes(dp), int.from_bytes(dq)
            key = PrivateKey(p, q, _public_exponent_of(*factors, *exponents))
            if key.numbers.iqmp == int.from_bytes(coefficient):
                return key
    raise ValueError("the key's components do not agree")


def _public_exponent_of(p: int, q: int, dp: int, dq: int) -> int:
    """Finds e, which OpenSSL needs: the inverse of dp modulo p - 1 and of dq modulo q - 1."""
    by_p, by_q, shared = pow(dp, -1, p - 1), pow(dq, -1, q - 1), gcd(p - 1, q - 1)
    steps, mismatch = divmod(by_q - by_p, shared)
    if mismatch:
        raise ValueError("no exponent inverts both")
    period = (q - 1) // shared
    return by_p + (p - 1) * (steps * pow((p - 1) // shared, -1, period) % period)


def private_power(block: bytes, exponent: bytes, modulus: bytes) -> bytes:
    """As `power`, but faster for a key that has a usual public exponent."""
    key = _factored(exponent, modulus)
    return key.power(block) if key else power(block, exponent, modulus)


@lru_cache(maxsize=256)
def _factored(exponent: bytes, modulus: bytes) -> PrivateKey | None:
    n, d = int.from_bytes(modulus), int.from_bytes(exponent)
    if len(modulus) < _SMALLEST_FAST_KEY or not modulus[0] or not 0 < d < n:
        return None
    for e in _USUAL_EXPONENTS:
        p, q = _candidate_factors(n, e, d)
        are_factors = p * q == n and bignum.is_prime(p) and bignum.is_prime(q)
        if are_factors and e * d % lcm(p - 1, q - 1) == 1:
            with suppress(ValueError):
                return PrivateKey(to_bytes(p), to_bytes(q), e)
    return None


def _candidate_factors(n: int, e: int, d: int) -> tuple[int, int]:
    """The factors if e and d belong together, by NIST SP 800-56B revision 2, appendix C.2.

    The libraries search at random instead, which takes minutes if n is a power of one prime.
    """
    quotient, remainder = divmod((d * e - 1) * gcd(n - 1, d * e - 1), n)
    p_plus_q = (n - remainder) // (quotient + 1) + 1
    p_minus_q = isqrt(max(0, p_plus_q**2 - 4 * n))
    return (p_plus_q + p_minus_q) // 2, (p_plus_q - p_minus_q) // 2


def public_exponent(bits: int, random: Randomness) -> int:
    """Returns an exponent of exactly that many bits, which is 65537 for 17 bits."""
    return F4 if bits == F4.bit_length() else _prime(bits, random)


def generate_numbers(bits: int, random: Randomness, exponent: int = F4) -> "RSAPrivateNumbers":
    if exponent % 2 == 0:  # It would share a factor with every p - 1.
        raise ValueError("a public exponent is odd")

    def factor(size: int) -> int:
        while gcd((prime := _prime(size, random)) - 1, exponent) != 1:
            pass
        return prime

    p = factor(bits - bits // 2)
    while (q := factor(bits // 2)) == p:
        pass
    return _numbers(p, q, exponent)


def generate(bits: int, random: Randomness) -> "RSAPrivateKey":
    return generate_numbers(bits, random).private_key(unsafe_skip_rsa_key_validation=True)


def _numbers(p: int, q: int, e: int) -> "RSAPrivateNumbers":
    from cryptography.hazmat.primitives.asymmetric import rsa

    d = pow(e, -1, lcm(p - 1, q - 1))
    public = rsa.RSAPublicNumbers(e, p * q)
    return rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), public)


def _below(block: bytes, modulus: bytes) -> tuple[int, int]:
    base, n = int.from_bytes(block), int.from_bytes(modulus)
    if base >= n:
        raise ValueError("the block is not below the modulus")
    return base, n


def _prime(bits: int, random: Randomness) -> int:
    """A prime whose two top bits are set, so that a product of two has its full length."""
    while True:
        start = randomness.integer(random, bits) | 0b11 << (bits - 2)
        if (prime := int(bignum.next_prime(start))).bit_length() == bits:
            return prime
