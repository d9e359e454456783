import hashlib

import pytest
from Crypto.Cipher import PKCS1_v1_5
from Crypto.Hash import MD5, SHA1
from Crypto.PublicKey import DSA as Dsa  # noqa: N811
from Crypto.PublicKey import RSA as Rsa  # noqa: N811
from Crypto.Signature import DSS, pkcs1_15

from tests.support.cie2 import rsa_key
from tests.support.pcsc8 import DH, DSA, EXCHANGE, RSA, Pcsc8, crt, dsa_key, sized
from tests.support.probe import fresh, raw

SIGN, VERIFY, HASH, EXPORT, IMPORT = (
    f"002A{p1p2}" for p1p2 in ("9E9A", "00A8", "9080", "8680", "8086")
)
DIGEST = SHA1.new(b"text")
BLOCK = raw("0001", b"\xff" * 90, "003021300906052B0E03021A05000414", DIGEST.digest())


def dsa_public(key):
    return {0x42: key.p, 0x46: key.q, 0x48: key.g, 0x52: key.y}


@pytest.mark.parametrize("private", [crt, lambda key: {0x0C: key.d}])
def test_a_loaded_rsa_key_signs(card, private):
    key = rsa_key()
    card.login().load("80520109", private(key))
    card.load("80500109", {0x12: key.e, 0x14: key.n})
    card.ok("80580100", BLOCK)
    assert card.ok(SIGN, RSA, "09", le="00") == pkcs1_15.new(key).sign(DIGEST)
    assert card.sw(SIGN, RSA, "09") == "6985"
    assert card.sw("80500109", 0x12, sized(3)) == "6986"
    assert {card.sw("80540109", tag) for tag in (2, 4, 6, 8, 10, 12)} == {"6A88"}


@pytest.mark.parametrize(("id", "module"), [("11", SHA1), ("12", MD5)])
@pytest.mark.parametrize("bits", [512, 1024])
def test_a_generated_rsa_key_signs_a_hash(card, bits, id, module):
    card.login().ok("00460111", bits.to_bytes(2), b"ignored seed")
    key = Rsa.construct(card.public("0111", 0x14, 0x12), consistency_check=False)
    card.ok(HASH, id, b"te")
    card.ok(HASH, id, b"xt")
    pkcs1_15.new(key).verify(module.new(b"text"), card.ok(SIGN, RSA, "11"))
    card.ok(HASH, id, b"again")
    assert (card.ok("00C0000000"), card.sw("00C0000000")) == (module.new(b"again").digest(), "6985")
    assert key.size_in_bits() == bits


def test_dsa_keys_loaded_and_generated(card):
    key = dsa_key()
    card.login().load("80520201", {0x42: key.p, 0x46: key.q, 0x48: key.g, 0x44: key.x})
    card.ok("80580200", DIGEST.digest())
    DSS.new(key, "fips-186-3").verify(DIGEST, card.ok(SIGN, DSA, "01"))
    card.ok("00460202")
    card.ok(HASH, "11", b"text")
    signature = card.ok(SIGN, DSA, "02")
    DSS.new(Dsa.construct(card.public("0202", 0x52, 0x48, 0x42, 0x46)), "fips-186-3").verify(
        DIGEST, signature
    )


@pytest.mark.parametrize("algorithm", [RSA, DSA])
def test_verifying_with_a_loaded_key_or_a_stored_one(card, algorithm):
    if algorithm == RSA:
        public, data, signature = (
            {0x12: rsa_key().e, 0x14: rsa_key().n},
            BLOCK,
            pkcs1_15.new(rsa_key()).sign(DIGEST),
        )
    else:
        public, data, signature = (
            dsa_public(dsa_key()),
            DIGEST.digest(),
            DSS.new(dsa_key(), "fips-186-3").sign(DIGEST),
        )
    steps = [(f"805A{algorithm}00", tag, sized(value)) for tag, value in public.items()]
    load_data = (f"8058{algorithm}00", data)

    def verify(*before, reference="00", signature=signature):
        for step in before:
            card.ok(*step)
        return card.sw(VERIFY, algorithm, reference, signature)

    assert verify(steps[0], load_data, *steps[1:]) == verify(*steps, load_data) == "9000"
    assert (
        verify(load_data, *steps, signature=signature[:-1] + bytes([signature[-1] ^ 1])) == "6300"
    )
    assert verify(*steps, ("00A4000C",), load_data) == verify(*steps) == "6985"
    assert verify(load_data, *steps[1:]) == "6A88"
    card.login().load(f"8050{algorithm}07", public)
    assert verify(load_data, reference="0107") == "9000"


def test_rsa_key_exchange(card):
    theirs = rsa_key()
    card.load("805C0300", {0x12: theirs.e, 0x14: theirs.n})
    assert (
        PKCS1_v1_5.new(theirs).decrypt(card.ok(EXPORT, EXCHANGE, "FF", sized(b"session")), None)
        == b"session"
    )
    assert card.sw(EXPORT, EXCHANGE, "FF", sized(b"session")) == "6A88"
    blob = PKCS1_v1_5.new(Rsa.construct(card.public("0300", 0x14, 0x12))).encrypt(b"session")
    assert card.sw(IMPORT, EXCHANGE, "00", sized(blob)) == "6982"
    assert card.login().ok(IMPORT, EXCHANGE, "00", sized(blob)) == sized(b"session")
    assert card.ok(
        IMPORT, EXCHANGE, "00", sized(card.ok(EXPORT, EXCHANGE, "00", sized(b"own")))
    ) == sized(b"own")
    assert (
        card.sw(IMPORT, EXCHANGE, "00", sized(bytes(128)))
        == card.sw(EXPORT, EXCHANGE, "00", sized(bytes(118)))
        == "6A80"
    )


def test_diffie_hellman(card):
    n, g = dsa_key().p, dsa_key().g
    card.login().load("80500401", {0x72: n, 0x74: g})
    ours = sized(pow(g, 12345, n))
    assert card.sw(IMPORT, DH, "01", ours) == "6985"
    theirs = int.from_bytes(card.ok(EXPORT, DH, "01"))
    assert card.ok(IMPORT, DH, "01", ours) == sized(pow(theirs, 12345, n).to_bytes(128))
    card.ok(EXPORT, DH, "01")
    assert (card.sw(IMPORT, DH, "01", sized(1)), card.sw("80540401", 0x72)) == ("6A80", "6A86")


@pytest.mark.parametrize(
    "command", ["8050010103120103", "8052010103020103", "00460101", "80560100", "002A9E9A020100"]
)
def test_privileged_commands_need_the_cardholder(card, command):
    assert card.sw(command) == "6982"


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("80500101", "020103", "6A80"),
        ("80500101", raw(0x14, sized(2**1024)), "6700"),
        ("80500101", "120503", "6700"),
        ("80500501", "A20141", "6A86"),
        ("80520401", "720141", "6A86"),
        ("00460100", "", "6986"),
        ("00460101", "0800", "6A80"),
        ("00460401", "", "6A86"),
        ("80560101", "", "6A88"),
        ("80580200", bytes(16), "6700"),
        ("80580100", bytes(63), "6700"),
        ("80580100", bytes(129), "6700"),
        ("80580201", bytes(20), "6A86"),
        ("80500101", "120100", "6700"),
        ("80520501", raw(0xA6, sized(bytes(7))), "6700"),
        ("80540100", "1200", "6700"),
        (SIGN, "010000", "6700"),
        (EXPORT, "03000100FF", "6700"),
        (IMPORT, raw("0300", sized(bytes(128)), "FF"), "6700"),
        ("80500101", "120103 120103", "6986"),
        (IMPORT, "03000100", "6700"),
        (IMPORT, raw("0300", sized(b"\xff" * 128)), "6A80"),
        (HASH, "13", "6A80"),
    ],
)
def test_refusals(card, header, data, status):
    assert card.login().sw(header, data) == status


def test_an_incomplete_or_deleted_key_is_unusable(card):
    card.login().load("80520101", dict(list(crt(rsa_key()).items())[:-1]))
    card.ok("80560100")
    for id in ("00", "01"):
        card.ok("80580100", BLOCK)
        assert card.sw(SIGN, RSA, id) == "6A88"


def test_the_card_does_not_answer_its_own_challenge(card):
    card.login().load("80520500", {0xA4: bytes(10), 0xA6: bytes(8)})
    assert card.sw("808A1100", card.challenge()) == "6300"
    assert card.sw("808A3100", bytes(20)) == "6985"
    response = hashlib.sha1(bytes(10) + card.challenge() + bytes(8)).digest()
    assert [card.sw("00820500", response) for _ in range(2)] == ["9000", "6985"]


def test_a_refused_get_response_ends_a_preparation(card):
    card.login().ok("80580100", bytes(128))
    assert (card.sw("00C00000", le="00"), card.sw("002A9E9A", "0100")) == ("6985", "6985")


def test_a_signature_is_below_the_modulus(card):
    card.ok("80580100", BLOCK)
    assert card.sw(VERIFY, RSA, "0100", b"\xff" * 128) == "6300"


def test_dsa_takes_sha_1_and_a_signature_of_40_bytes(card):
    card.login().ok("00460201", "0200")
    card.ok(HASH, "12", b"text")
    assert card.sw(SIGN, DSA, "01") == "6985"
    card.ok("80580200", bytes(20))
    assert card.sw(VERIFY, DSA, "0101", bytes(39)) == "6700"


def test_a_hash_is_not_signed_with_factors_too_small_for_it(card):
    card.login().load("80520101", {0x02: 11, 0x04: 13})
    card.ok(HASH, "11", b"text")
    assert card.sw(SIGN, RSA, "01") == "6A80"


def test_data_is_loaded_for_one_algorithm(card):
    card.login().ok("80580200", bytes(20))
    assert card.sw(SIGN, RSA, "00") == "6985"


def test_public_keys_need_the_cryptographic_df_s_read_mode():
    card = Pcsc8(fresh("pcsc8", **{"files.cryptographic.read": "chv"}))
    assert (card.sw("80540100", "12"), card.sw("80540800", "12")) == ("6982", "9000")


def test_one_hash_at_a_time(card):
    assert [card.sw("002A9080", hash, b"data") for hash in ("11", "12")] == ["9000", "6985"]
