import os

import pytest
from Crypto.Hash import SHA1, SHA256
from Crypto.PublicKey import DSA
from Crypto.Signature import DSS

from cieemu.crypto import dsa, randomness

KEY = dsa.generate(1024, randomness.stream("1", "test"))


@pytest.mark.parametrize(("bits", "q_bits"), [(512, 160), (768, 160), (1024, 160), (2048, 256)])
def test_a_library_accepts_generated_keys(bits, q_bits):
    p, q, g, y, x = dsa.generate(bits, randomness.stream("2", "test"))
    DSA.construct((y, g, p, q, x), consistency_check=True)
    assert (p.bit_length(), q.bit_length()) == (bits, q_bits)


@pytest.mark.parametrize("algorithm", [SHA1, SHA256])
def test_signatures_pass_both_ways(algorithm):
    theirs = DSS.new(DSA.construct((KEY.y, KEY.g, KEY.p, KEY.q, KEY.x)), "fips-186-3")
    hashed = algorithm.new(b"message")
    digest = hashed.digest()
    theirs.verify(hashed, b"".join(n.to_bytes(20) for n in dsa.sign(KEY, digest, os.urandom)))
    r, s = divmod(int.from_bytes(theirs.sign(hashed)), 1 << 160)
    assert dsa.verify(KEY._replace(x=0), digest, r, s)
    for wrong in ((r + 1, s), (r, s + KEY.q), (0, s), (r, 0)):
        assert not dsa.verify(KEY, digest, *wrong)


def test_a_seed_fixes_the_key():
    assert dsa.generate(1024, randomness.stream("1", "test")) == KEY


@pytest.mark.parametrize("change", [{"p": 0}, {"q": 0}, {"q": KEY.q + 2}, {"g": 1}, {"g": 2}])
def test_numbers_that_make_no_group(change):
    key = KEY._replace(**change)
    with pytest.raises(ValueError, match="no DSA group"):
        dsa.sign(key, bytes(20), os.urandom)
    with pytest.raises(ValueError, match="no DSA group"):
        dsa.generate_in(*key[:3], os.urandom)
    assert not dsa.verify(key, bytes(20), 1, 1)
