"""Numbers that have the form of a key or a group, but not its properties."""

from functools import cache
from math import lcm

import gmpy2

E = 65537


def prime(bits, index=0):
    """Near the top of its size, so that a product of such primes has all its bits."""
    return int(gmpy2.next_prime((1 << bits) - ((index + 1) << (bits - 16))))


@cache
def rsa_keys(bits):
    """The modulus and the private exponent of each, by name."""
    p, q = prime(bits // 2), prime(bits // 2, index=1)
    quarter, other_quarter = prime(bits // 4), prime(bits // 4, index=1)
    whole, large = prime(bits), prime(bits - 2)

    def key(modulus, *group_orders):
        return modulus, pow(E, -1, lcm(*group_orders))

    return {
        "square": key(p * p, p * (p - 1)),
        "fourth-power": key(quarter**4, quarter**3 * (quarter - 1)),
        "prime": key(whole, whole - 1),
        "three-primes": key(p * quarter * other_quarter, p - 1, quarter - 1, other_quarter - 1),
        "tiny-factor": key(3 * large, large - 1),
        "two-has-a-small-order": key((1 << bits) - 1, bits),
        "unrelated-exponent": (p * q, p * q - 2),
    }


@cache
def dsa_groups(bits):
    """p, q and g of each, by name."""
    p, q = prime(bits), prime(160)
    return {
        "composite-p": (prime(bits // 2) ** 2, q, 2),
        "composite-q": (p, prime(80) ** 2, 2),
        "generator-one": (p, q, 1),
        "generator-of-order-two": (p, q, p - 1),
        "even-p": (p + 1, q, 3),
    }
