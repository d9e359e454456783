from math import lcm

import gmpy2
import pytest
from cryptography.hazmat.primitives.asymmetric.rsa import generate_private_key

from cieemu.crypto import randomness, rsa
from tests.support import degenerate


@pytest.mark.parametrize("e", [3, rsa.F4])
@pytest.mark.parametrize("totient", [lcm, int.__mul__], ids=["Carmichael", "Euler"])
def test_an_honest_key_is_factored(e, totient):
    key = generate_private_key(e, 1024).private_numbers()
    d = pow(e, -1, totient(key.p - 1, key.q - 1))
    found = rsa._factored(rsa.to_bytes(d), rsa.to_bytes(key.p * key.q))
    assert {found.numbers.p, found.numbers.q} == {key.p, key.q}


@pytest.mark.parametrize("name", degenerate.rsa_keys(1024))
def test_a_degenerate_key_gives_the_plain_power(name):
    n, d = degenerate.rsa_keys(1024)[name]
    block = bytes([0, 1]) + b"\xff" * 90 + bytes(range(36))
    result = rsa.private_power(block, rsa.to_bytes(d), rsa.to_bytes(n))
    assert int.from_bytes(result) == gmpy2.powmod(int.from_bytes(block), d, n)


def test_no_key_has_an_even_exponent():
    with pytest.raises(ValueError, match="a public exponent is odd"):
        rsa.generate_numbers(512, randomness.stream("1", "test"), exponent=4)
