"""The protocols of section 3, between the card and a server."""

import hashlib

import pytest
from Crypto.Hash import MD5, SHA1
from Crypto.Signature import DSS, pkcs1_15

from tests.support.cie2 import rsa_key
from tests.support.pcsc8 import (
    CLIENT_CONSTANT,
    DSA_G,
    DSA_P,
    DSA_Q,
    DSA_Y,
    GET_RESPONSE,
    INTERNAL_AUTH,
    NAME,
    PASS,
    RESOURCE,
    SECRET,
    SERVER_CONSTANT,
    E,
    N,
    dsa_key,
)

CLIENT_NAME, SERVER = b"cConst1...", bytes(range(100, 120))


@pytest.fixture
def probe(probe):
    probe.login()
    for id, resource, secret in (("07", b"mail", SECRET), ("08", b"news", SECRET[::-1])):
        probe.load(
            f"805205{id}",
            {RESOURCE: resource, SERVER_CONSTANT: NAME, PASS: secret, CLIENT_CONSTANT: CLIENT_NAME},
        )
    return probe


def sha1(*parts):
    return hashlib.sha1(b"".join(parts)).digest()


@pytest.mark.parametrize(("le", "size"), [("", 20), ("00", 20), ("08", 8), ("FF", 255)])
def test_a_challenge_s_size(probe, le, size):
    assert len(probe.ok("00840000", le=le)) == size


@pytest.mark.parametrize("command", ["0084000007", "00840000010008"])
def test_a_challenge_is_not_short_and_takes_no_data(probe, command):
    assert probe.sw(command) == "6700"


def test_the_maker_s_key_takes_a_whole_block_below_its_modulus(probe):
    n, e = probe.public("0800", N, E)
    assert pow(int.from_bytes(probe.ok(INTERNAL_AUTH, (2).to_bytes(128))), e, n) == 2


@pytest.mark.parametrize(("block", "status"), [(bytes(127), "6700"), (b"\xff" * 128, "6A80")])
def test_the_maker_s_key_refuses_a_short_block_and_one_above_its_modulus(probe, block, status):
    assert probe.sw(INTERNAL_AUTH, block) == status


def test_a_secret_is_found_by_its_resource(probe):
    assert probe.ok("808A1107", SERVER, b"news") == sha1(NAME, SERVER, SECRET[::-1])
    assert probe.sw("808A1107", SERVER, b"other") == "6A88"


def test_a_stranger_learns_nothing_of_the_resources(probe):
    probe.card.reset()
    assert {probe.sw("808A1100", SERVER, name) for name in (b"news", b"other")} == {"6982"}


def test_a_server_s_one_way_response(probe):
    assert probe.sw("00820507", sha1(NAME, probe.challenge(), SECRET)) == "9000"
    assert probe.sw("00820508", sha1(NAME, probe.challenge(), SECRET)) == "6300"


@pytest.mark.parametrize(
    ("user_auth", "status"), [("808A3107", "9000"), ("808A3108", "6985"), ("808A1107", "6985")]
)
def test_a_two_way_response_follows_ours_with_the_same_secret(probe, user_auth, status):
    ours = probe.challenge()
    probe.ok(user_auth, SERVER)
    assert probe.sw("00820607", sha1(CLIENT_NAME, SERVER, ours, SECRET)) == status


def test_get_response_keeps_the_challenge(probe):
    ours = probe.challenge()
    start, _ = probe.send("808A3107", SERVER, le="04")
    assert start + probe.ok(GET_RESPONSE, le="10") == sha1(NAME, ours, SERVER, SECRET)
    assert probe.sw("00820607", sha1(CLIENT_NAME, SERVER, ours, SECRET)) == "9000"


@pytest.mark.parametrize("external_auth", ["00820507", "00820607"])
def test_the_card_s_response_does_not_pass_for_the_server_s(probe, external_auth):
    probe.challenge()
    assert probe.sw(external_auth, probe.ok("808A3107", SERVER)) == "6300"


@pytest.mark.parametrize(("algorithm", "digest"), [("01", SHA1), ("01", MD5), ("02", SHA1)])
def test_a_server_s_signature_serves_for_one_challenge(probe, algorithm, digest):
    rsa, dsa = rsa_key(), dsa_key()
    probe.load("80500108", {E: rsa.e, N: rsa.n})
    probe.load("80500208", {DSA_P: dsa.p, DSA_Q: dsa.q, DSA_G: dsa.g, DSA_Y: dsa.y})
    signer = pkcs1_15.new(rsa) if algorithm == "01" else DSS.new(dsa, "fips-186-3")
    signature = signer.sign(digest.new(probe.challenge()))
    assert probe.sw(f"0082{algorithm}08", signature) == "9000"
    probe.challenge()
    assert probe.sw(f"0082{algorithm}08", signature) == "6300"
