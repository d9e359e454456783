"""Which numbers make a key, and what the card computes with unusual ones."""

from math import lcm

import pytest
from gmpy2 import next_prime

from tests.apps.muscle.host import (
    ALG_DSA,
    DES,
    DSA_PRIVATE,
    DSA_PUBLIC,
    OPT_GROUP,
    PKCS1,
    RSA_CRT,
    RSA_PRIVATE,
    RSA_PUBLIC,
    SIGN,
    blob,
    chunks,
)
from tests.apps.muscle.samples import (
    CRT,
    DATA,
    DSA_KEY,
    GROUP,
    SECRET,
    D,
    E,
    N,
    P,
    Q,
    crt_components,
    rsa_private,
    rsa_sign,
    type_1_block,
)

G, DSA_P, DSA_Q = GROUP
BAD_GROUPS = {
    "G is 1": [1, DSA_P, DSA_Q],
    "G has order 2": [DSA_P - 1, DSA_P, DSA_Q],
    "G is above P": [G + DSA_P, DSA_P, DSA_Q],
    "P is even": [G, DSA_P + 1, DSA_Q],
    "Q is composite": [G, DSA_P, 2 * DSA_Q],
    "Q is 2": [DSA_P - 1, DSA_P, 2],
    "Q is 0": [G, DSA_P, 0],
}
BAD_KEYS = {
    "unknown type": (9, 64, []),
    "DES of 24 bytes": (DES, 64, [SECRET]),
    "DES of 7 bytes": (DES, 64, [SECRET[:7]]),
    "DES of 9 bytes": (DES, 64, [SECRET[:9]]),
    "DES of 128 bits": (DES, 128, [SECRET[:16]]),
    "RSA of 520 bits": (RSA_PUBLIC, 520, [2**519 + 1, 3]),
    "modulus too long": (RSA_PUBLIC, 512, [N, 3]),
    "modulus too short": (RSA_PUBLIC, 2048, [N, 3]),
    "two sign bytes": (RSA_PUBLIC, 1024, [N.to_bytes(130), 3]),
    "even modulus": (RSA_PUBLIC, 1024, [N + 1, 3]),
    "even exponent": (RSA_PUBLIC, 1024, [N, 4]),
    "exponent 1": (RSA_PUBLIC, 1024, [N, 1]),
    "exponent N": (RSA_PRIVATE, 1024, [N, N]),
    "no exponent": (RSA_PRIVATE, 1024, [N]),
    "CRT of another size": (RSA_CRT, 2048, CRT),
    "CRT with a wrong PQ": (RSA_CRT, 1024, [P, Q, 7, *CRT[3:]]),
    "CRT with a wrong DQ1": (RSA_CRT, 1024, [*CRT[:4], 7]),
    "CRT with P equal to Q": (RSA_CRT, 1024, [P, P, 1, CRT[3], CRT[3]]),
    "CRT with a composite P": (RSA_CRT, 1024, [P + 1, *CRT[1:]]),
    "CRT of zeros": (RSA_CRT, 1024, [0] * 5),
    "DSA of another size": (DSA_PRIVATE, 2048, [*GROUP, 5]),
    "X is 0": (DSA_PRIVATE, 1024, [*GROUP, 0]),
    "X is Q": (DSA_PRIVATE, 1024, [*GROUP, DSA_Q]),
    "Y is 1": (DSA_PUBLIC, 1024, [*GROUP, 1]),
    "Y has order 2": (DSA_PUBLIC, 1024, [*GROUP, DSA_P - 1]),
    "Y is outside the group": (DSA_PUBLIC, 1024, [*GROUP, 2]),
    "Y is above P": (DSA_PUBLIC, 1024, [*GROUP, DSA_P + DSA_KEY.y]),
    **{name: (DSA_PRIVATE, 1024, [*group, 1]) for name, group in BAD_GROUPS.items()},
}

PRIME = int(next_prime(2**1023))
THIRD = int(next_prime(2**341))
ODD_MODULI = {
    "a square": (P * P, P * (P - 1)),
    "a square, with the exponent of its root": (P * P, P - 1),
    "a cube": (THIRD**3, THIRD**2 * (THIRD - 1)),
    "a prime": (PRIME, PRIME - 1),
    "three factors": (3 * P * next_prime(2**509), lcm(P - 1, next_prime(2**509) - 1)),
}
"""Each with the number modulo which its exponent inverts 65537."""


@pytest.mark.parametrize(("kind", "bits", "components"), BAD_KEYS.values(), ids=BAD_KEYS)
def test_numbers_that_make_no_key_are_refused(host, kind, bits, components):
    with host.refusal(host.invalid):
        host.import_key(blob(kind=kind, bits=bits, components=components))


@pytest.mark.parametrize("group", BAD_GROUPS.values(), ids=BAD_GROUPS)
def test_no_key_is_generated_in_a_bad_group(host, group):
    host.put_input(chunks(*group))
    with host.refusal(host.invalid):
        host.generate(algorithm=ALG_DSA, bits=1024, option=OPT_GROUP)


def test_only_plain_blobs_are_imported(host):
    with host.refusal(host.invalid):
        host.import_key(blob(encoding=1, kind=DES, bits=64, components=[bytes(8)]))


@pytest.mark.parametrize(
    ("kind", "components"),
    [
        pytest.param(RSA_PUBLIC, [N, 3], id="exponent 3"),
        pytest.param(RSA_PUBLIC, [N, N - 2], id="the largest exponent"),
        pytest.param(DSA_PRIVATE, [*GROUP, 1], id="the smallest X"),
        pytest.param(DSA_PRIVATE, [*GROUP, DSA_Q - 1], id="the largest X"),
    ],
)
def test_the_extreme_values_are_taken(host, kind, components):
    host.import_key(blob(kind=kind, bits=1024, components=components))
    assert host.exported_numbers(number=0, count=len(components)) == components


def test_a_modulus_may_have_a_sign_byte(host):
    host.import_key(blob(kind=RSA_PRIVATE, bits=1024, components=[N.to_bytes(129), D]))
    assert host.compute(DATA, mode=PKCS1, direction=SIGN) == rsa_sign(DATA)


@pytest.mark.parametrize(("modulus", "order"), ODD_MODULI.values(), ids=ODD_MODULI)
def test_a_modulus_that_is_not_of_two_primes_is_used_as_it_is(host, modulus, order):
    n, d = int(modulus), pow(E, -1, int(order))
    host.import_key(blob(kind=RSA_PRIVATE, bits=1024, components=[n, d]))
    signature = host.compute(DATA, mode=PKCS1, direction=SIGN)
    assert signature == rsa_private(type_1_block(DATA), d=d, n=n)


@pytest.mark.parametrize(
    ("p", "q", "e"),
    [
        pytest.param(3, int(next_prime(2**1022)), E, id="P is 3"),
        pytest.param(int(next_prime(2**1022)), 3, E, id="Q is 3"),
        pytest.param(P, Q, int(next_prime(2**1000)), id="a huge public exponent"),
    ],
)
def test_an_unusual_crt_key_signs_correctly(host, p, q, e):
    host.import_key(blob(kind=RSA_CRT, bits=1024, components=crt_components(p=p, q=q, e=e)))
    signature = host.compute(DATA, mode=PKCS1, direction=SIGN)
    assert signature == rsa_private(type_1_block(DATA), d=pow(e, -1, lcm(p - 1, q - 1)), n=p * q)
