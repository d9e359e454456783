"""The protocols of section 3, between the card and a server."""

import hashlib

import pytest
from Crypto.Hash import MD5, SHA1
from Crypto.Signature import DSS, pkcs1_15

from tests.support.cie2 import rsa_key
from tests.support.pcsc8 import NAME, SECRET, dsa_key

CLIENT_NAME, SERVER = b"cConst1...", bytes(range(100, 120))


@pytest.fixture
def card(card):
    card.login()
    for id, resource in (("07", b"mail"), ("08", b"news")):
        secret = SECRET if id == "07" else SECRET[::-1]
        card.load(f"805205{id}", {0xA2: resource, 0xA4: NAME, 0xA6: secret, 0xA8: CLIENT_NAME})
    return card


def sha1(*parts):
    return hashlib.sha1(b"".join(parts)).digest()


@pytest.mark.parametrize(("le", "size"), [("", 20), ("00", 20), ("08", 8), ("FF", 255)])
def test_a_challenge_s_size(card, le, size):
    assert len(card.ok("00840000", le=le)) == size


@pytest.mark.parametrize("command", ["0084000007", "00840000010008"])
def test_a_challenge_is_not_short_and_takes_no_data(card, command):
    assert card.sw(command) == "6700"


def test_the_maker_s_key_takes_a_whole_block_below_its_modulus(card):
    n, e = card.public("0800", 0x14, 0x12)
    assert pow(int.from_bytes(card.ok("00880000", (2).to_bytes(128))), e, n) == 2
    assert (card.sw("00880000", bytes(127)), card.sw("00880000", b"\xff" * 128)) == ("6700", "6A80")


def test_a_secret_is_found_by_its_resource(card):
    assert card.ok("808A1107", SERVER, b"news") == sha1(NAME, SERVER, SECRET[::-1])
    assert card.sw("808A1107", SERVER, b"other") == "6A88"


def test_a_stranger_learns_nothing_of_the_resources(card):
    card.card.reset()
    assert {card.sw("808A1100", SERVER, name) for name in (b"news", b"other")} == {"6982"}


def test_a_server_s_one_way_response(card):
    assert card.sw("00820507", sha1(NAME, card.challenge(), SECRET)) == "9000"
    assert card.sw("00820508", sha1(NAME, card.challenge(), SECRET)) == "6300"


@pytest.mark.parametrize(
    ("user_auth", "status"), [("808A3107", "9000"), ("808A3108", "6985"), ("808A1107", "6985")]
)
def test_a_two_way_response_follows_ours_with_the_same_secret(card, user_auth, status):
    ours = card.challenge()
    card.ok(user_auth, SERVER)
    assert card.sw("00820607", sha1(CLIENT_NAME, SERVER, ours, SECRET)) == status


def test_get_response_keeps_the_challenge(card):
    ours = card.challenge()
    start, _ = card.send("808A3107", SERVER, le="04")
    assert start + card.ok("00C0000010") == sha1(NAME, ours, SERVER, SECRET)
    assert card.sw("00820607", sha1(CLIENT_NAME, SERVER, ours, SECRET)) == "9000"


@pytest.mark.parametrize("external_auth", ["00820507", "00820607"])
def test_the_card_s_response_does_not_pass_for_the_server_s(card, external_auth):
    card.challenge()
    assert card.sw(external_auth, card.ok("808A3107", SERVER)) == "6300"


@pytest.mark.parametrize(("algorithm", "digest"), [("01", SHA1), ("01", MD5), ("02", SHA1)])
def test_a_server_s_signature_serves_for_one_challenge(card, algorithm, digest):
    rsa, dsa = rsa_key(), dsa_key()
    card.load("80500108", {0x12: rsa.e, 0x14: rsa.n})
    card.load("80500208", {0x42: dsa.p, 0x46: dsa.q, 0x48: dsa.g, 0x52: dsa.y})
    signer = pkcs1_15.new(rsa) if algorithm == "01" else DSS.new(dsa, "fips-186-3")
    signature = signer.sign(digest.new(card.challenge()))
    assert card.sw(f"0082{algorithm}08", signature) == "9000"
    card.challenge()
    assert card.sw(f"0082{algorithm}08", signature) == "6300"
