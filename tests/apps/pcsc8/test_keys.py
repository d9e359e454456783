import hashlib

import pytest
from Crypto.Cipher import PKCS1_v1_5
from Crypto.Hash import MD5, SHA1
from Crypto.PublicKey import DSA as Dsa  # noqa: N811
from Crypto.PublicKey import RSA as Rsa  # noqa: N811
from Crypto.Signature import DSS, pkcs1_15

from tests.support.cie2 import rsa_key
from tests.support.pcsc8 import (
    COEFFICIENT,
    DH,
    DH_G,
    DH_N,
    DP,
    DQ,
    DSA,
    DSA_G,
    DSA_P,
    DSA_Q,
    DSA_X,
    DSA_Y,
    EXCHANGE,
    EXPORT,
    GET_RESPONSE,
    HASH,
    IMPORT,
    LOAD_DSA_DATA,
    LOAD_RSA_DATA,
    PASS,
    RSA,
    SERVER_CONSTANT,
    SIGN,
    VERIFY_SIGNATURE,
    D,
    E,
    N,
    P,
    Pcsc8,
    Q,
    crt,
    dsa_key,
    sized,
)
from tests.support.probe import fresh, raw

DIGEST = SHA1.new(b"text")
BLOCK = raw("0001", b"\xff" * 90, "003021300906052B0E03021A05000414", DIGEST.digest())


def dsa_public(key):
    return {DSA_P: key.p, DSA_Q: key.q, DSA_G: key.g, DSA_Y: key.y}


@pytest.mark.parametrize("private", [crt, lambda key: {D: key.d}])
def test_a_loaded_rsa_key_signs(probe, private):
    key = rsa_key()
    probe.login().load("80520109", private(key))
    probe.load("80500109", {E: key.e, N: key.n})
    probe.ok(LOAD_RSA_DATA, BLOCK)
    assert probe.ok(SIGN, RSA, "09", le="00") == pkcs1_15.new(key).sign(DIGEST)


def test_loaded_data_is_signed_only_once(probe):
    probe.login().ok(LOAD_RSA_DATA, BLOCK)
    probe.ok(SIGN, RSA, "00", le="00")
    assert probe.sw(SIGN, RSA, "00") == "6985"


def test_a_component_is_not_loaded_twice(probe):
    probe.login().load("80500109", {E: 65537})
    assert probe.sw("80500109", E, sized(3)) == "6986"


@pytest.mark.parametrize("tag", [P, Q, COEFFICIENT, DP, DQ, D])
def test_a_private_component_is_not_given_out(probe, tag):
    key = rsa_key()
    probe.login().load("80520109", crt(key) | {D: key.d})
    probe.load("80500109", {E: key.e, N: key.n})
    assert probe.sw("80540109", tag) == "6A88"


@pytest.mark.parametrize(("id", "module"), [("11", SHA1), ("12", MD5)])
@pytest.mark.parametrize("bits", [512, 1024])
def test_a_generated_rsa_key_signs_a_hash(probe, bits, id, module):
    probe.login().ok("00460111", bits.to_bytes(2), b"ignored seed")
    key = Rsa.construct(probe.public("0111", N, E), consistency_check=False)
    probe.ok(HASH, id, b"te")
    probe.ok(HASH, id, b"xt")
    pkcs1_15.new(key).verify(module.new(b"text"), probe.ok(SIGN, RSA, "11"))
    assert key.size_in_bits() == bits


@pytest.mark.parametrize(("id", "module"), [("11", SHA1), ("12", MD5)])
def test_get_response_gives_a_hash_once(probe, id, module):
    probe.ok(HASH, id, b"text")
    assert probe.ok(GET_RESPONSE, le="00") == module.new(b"text").digest()
    assert probe.sw(GET_RESPONSE, le="00") == "6985"


def test_a_loaded_dsa_key_signs(probe):
    key = dsa_key()
    probe.login().load("80520201", {DSA_P: key.p, DSA_Q: key.q, DSA_G: key.g, DSA_X: key.x})
    probe.ok(LOAD_DSA_DATA, DIGEST.digest())
    DSS.new(key, "fips-186-3").verify(DIGEST, probe.ok(SIGN, DSA, "01"))


def test_a_generated_dsa_key_signs_a_hash(probe):
    probe.login().ok("00460202")
    probe.ok(HASH, "11", b"text")
    signature = probe.ok(SIGN, DSA, "02")
    key = Dsa.construct(probe.public("0202", DSA_Y, DSA_G, DSA_P, DSA_Q))
    DSS.new(key, "fips-186-3").verify(DIGEST, signature)


class TestVerifySignature:
    @pytest.fixture(autouse=True, params=[RSA, DSA])
    def signed_data(self, request, probe):
        self.probe, self.algorithm = probe, request.param
        if self.algorithm == RSA:
            self.public, data = {E: rsa_key().e, N: rsa_key().n}, BLOCK
            self.signature = pkcs1_15.new(rsa_key()).sign(DIGEST)
        else:
            self.public, data = dsa_public(dsa_key()), DIGEST.digest()
            self.signature = DSS.new(dsa_key(), "fips-186-3").sign(DIGEST)
        self.load_data = (f"8058{self.algorithm}00", data)
        self.load_key = [
            (f"805A{self.algorithm}00", tag, sized(value)) for tag, value in self.public.items()
        ]

    def verify_after(self, *commands, reference="00"):
        for command in commands:
            self.probe.ok(*command)
        return self.probe.sw(VERIFY_SIGNATURE, self.algorithm, reference, self.signature)

    def test_with_a_loaded_key(self):
        assert self.verify_after(*self.load_key, self.load_data) == "9000"

    def test_the_data_may_come_between_the_key_s_components(self):
        first, *rest = self.load_key
        assert self.verify_after(first, self.load_data, *rest) == "9000"

    def test_with_a_stored_key(self, probe):
        probe.login().load(f"8050{self.algorithm}07", self.public)
        assert self.verify_after(self.load_data, reference="0107") == "9000"

    def test_a_wrong_signature_is_refused(self):
        self.signature = raw(self.signature[:-1], self.signature[-1] ^ 1)
        assert self.verify_after(self.load_data, *self.load_key) == "6300"

    def test_another_command_drops_the_loaded_key(self):
        select_mf = ("00A4000C",)
        assert self.verify_after(*self.load_key, select_mf, self.load_data) == "6985"

    def test_it_needs_loaded_data(self):
        assert self.verify_after(*self.load_key) == "6985"

    def test_an_incomplete_key_is_refused(self):
        assert self.verify_after(self.load_data, *self.load_key[1:]) == "6A88"


def test_a_loaded_export_key_enciphers_one_secret(probe):
    theirs = rsa_key()
    probe.load("805C0300", {E: theirs.e, N: theirs.n})
    blob = probe.ok(EXPORT, EXCHANGE, "FF", sized(b"session"))
    assert PKCS1_v1_5.new(theirs).decrypt(blob, sentinel=None) == b"session"
    assert probe.sw(EXPORT, EXCHANGE, "FF", sized(b"session")) == "6A88"


def test_only_the_cardholder_imports_a_secret(probe):
    blob = PKCS1_v1_5.new(Rsa.construct(probe.public("0300", N, E))).encrypt(b"session")
    assert probe.sw(IMPORT, EXCHANGE, "00", sized(blob)) == "6982"
    assert probe.login().ok(IMPORT, EXCHANGE, "00", sized(blob)) == sized(b"session")


def test_a_secret_exported_under_a_stored_key_can_be_imported(probe):
    blob = probe.login().ok(EXPORT, EXCHANGE, "00", sized(b"own"))
    assert probe.ok(IMPORT, EXCHANGE, "00", sized(blob)) == sized(b"own")


def test_a_blob_without_padding_is_not_imported(probe):
    assert probe.login().sw(IMPORT, EXCHANGE, "00", sized(bytes(128))) == "6A80"


def test_a_secret_too_long_for_the_key_is_not_exported(probe):
    assert probe.login().sw(EXPORT, EXCHANGE, "00", sized(bytes(118))) == "6A80"


def test_diffie_hellman_agrees_on_a_secret_after_export_key(probe):
    n, g = dsa_key().p, dsa_key().g
    probe.login().load("80500401", {DH_N: n, DH_G: g})
    ours = sized(pow(g, 12345, n))
    assert probe.sw(IMPORT, DH, "01", ours) == "6985"
    theirs = int.from_bytes(probe.ok(EXPORT, DH, "01"))
    assert probe.ok(IMPORT, DH, "01", ours) == sized(pow(theirs, 12345, n).to_bytes(128))


def test_diffie_hellman_refuses_a_public_value_of_one(probe):
    probe.login().load("80500401", {DH_N: dsa_key().p, DH_G: dsa_key().g})
    probe.ok(EXPORT, DH, "01")
    assert probe.sw(IMPORT, DH, "01", sized(1)) == "6A80"


def test_diffie_hellman_constants_are_not_given_out(probe):
    probe.login().load("80500401", {DH_N: dsa_key().p, DH_G: dsa_key().g})
    assert probe.sw("80540401", DH_N) == "6A86"


@pytest.mark.parametrize(
    "command", ["8050010103120103", "8052010103020103", "00460101", "80560100", "002A9E9A020100"]
)
def test_privileged_commands_need_the_cardholder(probe, command):
    assert probe.sw(command) == "6982"


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("80500101", "020103", "6A80"),
        ("80500101", raw(N, sized(2**1024)), "6700"),
        ("80500101", "120503", "6700"),
        ("80500501", "A20141", "6A86"),
        ("80520401", "720141", "6A86"),
        ("00460100", "", "6986"),
        ("00460101", "0800", "6A80"),
        ("00460401", "", "6A86"),
        ("80560101", "", "6A88"),
        (LOAD_DSA_DATA, bytes(16), "6700"),
        (LOAD_RSA_DATA, bytes(63), "6700"),
        (LOAD_RSA_DATA, bytes(129), "6700"),
        ("80580201", bytes(20), "6A86"),
        ("80500101", "120100", "6700"),
        ("80520501", raw(PASS, sized(bytes(7))), "6700"),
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
def test_a_malformed_key_command_is_refused(probe, header, data, status):
    assert probe.login().sw(header, data) == status


def test_an_incomplete_or_deleted_key_is_unusable(probe):
    probe.login().load("80520101", dict(list(crt(rsa_key()).items())[:-1]))
    probe.ok("80560100")
    for id in ("00", "01"):
        probe.ok(LOAD_RSA_DATA, BLOCK)
        assert probe.sw(SIGN, RSA, id) == "6A88"


class TestUserSecret:
    @pytest.fixture(autouse=True)
    def load_secret(self, probe):
        probe.login().load("80520500", {SERVER_CONSTANT: bytes(10), PASS: bytes(8)})

    def test_the_card_does_not_answer_its_own_challenge(self, probe):
        assert probe.sw("808A1100", probe.challenge()) == "6300"

    def test_two_way_user_auth_needs_a_challenge(self, probe):
        assert probe.sw("808A3100", bytes(20)) == "6985"

    def test_a_server_s_response_is_accepted_once(self, probe):
        response = hashlib.sha1(bytes(10) + probe.challenge() + bytes(8)).digest()
        assert probe.sw("00820500", response) == "9000"
        assert probe.sw("00820500", response) == "6985"


def test_a_refused_get_response_ends_a_preparation(probe):
    probe.login().ok(LOAD_RSA_DATA, bytes(128))
    assert probe.sw(GET_RESPONSE, le="00") == "6985"
    assert probe.sw(SIGN, "0100") == "6985"


def test_a_signature_is_below_the_modulus(probe):
    probe.ok(LOAD_RSA_DATA, BLOCK)
    assert probe.sw(VERIFY_SIGNATURE, RSA, "0100", b"\xff" * 128) == "6300"


def test_dsa_takes_sha_1_and_a_signature_of_40_bytes(probe):
    probe.login().ok("00460201", "0200")
    probe.ok(HASH, "12", b"text")
    assert probe.sw(SIGN, DSA, "01") == "6985"
    probe.ok(LOAD_DSA_DATA, bytes(20))
    assert probe.sw(VERIFY_SIGNATURE, DSA, "0101", bytes(39)) == "6700"


def test_a_hash_is_not_signed_with_factors_too_small_for_it(probe):
    probe.login().load("80520101", {P: 11, Q: 13})
    probe.ok(HASH, "11", b"text")
    assert probe.sw(SIGN, RSA, "01") == "6A80"


def test_data_is_loaded_for_one_algorithm(probe):
    probe.login().ok(LOAD_DSA_DATA, bytes(20))
    assert probe.sw(SIGN, RSA, "00") == "6985"


def test_public_keys_need_the_cryptographic_df_s_read_mode():
    probe = Pcsc8(fresh("pcsc8", **{"files.cryptographic.read": "chv"}))
    assert probe.sw("80540100", "12") == "6982"
    assert probe.sw("80540800", "12") == "9000"


def test_one_hash_at_a_time(probe):
    assert [probe.sw(HASH, hash, b"data") for hash in ("11", "12")] == ["9000", "6985"]
