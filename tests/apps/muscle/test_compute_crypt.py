"""ComputeCrypt, against pycryptodome."""

import pytest
from Crypto.Cipher import DES as DES1
from Crypto.Cipher import DES3, PKCS1_v1_5
from Crypto.Hash import SHA1
from Crypto.Signature import pkcs1_15

from tests.apps.muscle.host import (
    CBC,
    DECRYPT,
    DES,
    DES_2KEY,
    DES_3KEY,
    DSA_SHA,
    ECB,
    ENCRYPT,
    FINAL,
    IN_APDU,
    IN_OBJECT,
    INCORRECT_ALG,
    INIT,
    INPUT,
    NO_MEMORY_LEFT,
    NOT_ALLOWED,
    PIN,
    PIN_1,
    PKCS1,
    PROCESS,
    RAW,
    SIGN,
    SIGNATURE_INVALID,
    UNAUTHORIZED,
    VERIFY,
    Host,
    blob,
    chunks,
    key_acl,
)
from tests.apps.muscle.samples import (
    DATA,
    DES_BLOB,
    DIGEST_INFO,
    DSA_PRIVATE_BLOB,
    DSA_PUBLIC_BLOB,
    RSA_CRT_BLOB,
    RSA_KEY,
    RSA_PRIVATE_BLOB,
    RSA_PUBLIC_BLOB,
    SECRET,
    des_encrypt,
    des_mac,
    dsa_scheme,
    dsa_sign,
    rsa_private,
    rsa_sign,
    type_1_block,
)
from tests.support.probe import apdu, raw

IV = b"an IV..."
BLOCK = bytes(range(128))
SIGNATURE = pkcs1_15.new(RSA_KEY).sign(SHA1.new(DATA))


class TestRsaPrivateKey:
    @pytest.fixture(autouse=True, params=[RSA_PRIVATE_BLOB, RSA_CRT_BLOB], ids=["plain", "crt"])
    def key(self, host, request):
        host.import_key(request.param)

    @pytest.mark.parametrize("direction", [SIGN, ENCRYPT])
    def test_pads_with_type_1(self, host, direction):
        assert host.compute(DIGEST_INFO, mode=PKCS1, direction=direction) == SIGNATURE

    @pytest.mark.parametrize("direction", [SIGN, DECRYPT])
    def test_takes_a_raw_block(self, host, direction):
        assert host.compute(BLOCK, mode=RAW, direction=direction) == rsa_private(BLOCK)

    def test_decrypts_type_2(self, host):
        cryptogram = PKCS1_v1_5.new(RSA_KEY).encrypt(DATA)
        assert host.compute(cryptogram, mode=PKCS1, direction=DECRYPT) == DATA

    def test_mode_01_follows_the_dialect(self, host):
        data = DIGEST_INFO if host.applet else type_1_block(DIGEST_INFO)
        assert host.compute(data, mode=0x01, direction=SIGN) == SIGNATURE

    @pytest.mark.parametrize(
        ("mode", "direction", "data"),
        [
            pytest.param(RAW, DECRYPT, b"\xff" * 128, id="above the modulus"),
            pytest.param(RAW, DECRYPT, bytes(129), id="too long"),
            pytest.param(RAW, SIGN, DIGEST_INFO, id="too short"),
            pytest.param(PKCS1, DECRYPT, BLOCK, id="not padded"),
            pytest.param(PKCS1, SIGN, bytes(118), id="no room for the padding"),
        ],
    )
    def test_refuses_an_unfit_block(self, host, mode, direction, data):
        with host.refusal(host.invalid):
            host.compute(data, mode=mode, direction=direction)

    def test_refuses_too_much_data_at_once(self, host):
        host.init(mode=RAW, direction=SIGN)
        host.process(BLOCK)
        with host.refusal(host.invalid):
            host.process(b"x")


class TestRsaPublicKey:
    @pytest.fixture(autouse=True)
    def key(self, host):
        host.import_key(RSA_PUBLIC_BLOB)

    def test_encrypts_with_type_2(self, host):
        cryptogram = host.compute(DATA, mode=PKCS1, direction=ENCRYPT)
        assert PKCS1_v1_5.new(RSA_KEY).decrypt(cryptogram, None) == DATA

    def test_encrypts_a_raw_block(self, host):
        assert host.compute(rsa_private(BLOCK), mode=RAW, direction=ENCRYPT) == BLOCK

    def test_decrypts_type_1(self, host):
        assert host.compute(SIGNATURE, mode=PKCS1, direction=DECRYPT) == DIGEST_INFO

    def test_refuses_to_decrypt_what_is_not_padded(self, host):
        with host.refusal(host.invalid):
            host.compute(BLOCK, mode=PKCS1, direction=DECRYPT)

    def test_verifies(self, host):
        assert host.compute(DIGEST_INFO, SIGNATURE, mode=PKCS1, direction=VERIFY) is None

    def test_verifies_a_raw_block(self, host):
        assert host.compute(BLOCK, rsa_private(BLOCK), mode=RAW, direction=VERIFY) is None

    def test_refuses_to_verify_a_short_raw_block(self, host):
        with host.refusal(host.invalid):
            host.compute(BLOCK[1:], rsa_private(BLOCK), mode=RAW, direction=VERIFY)

    @pytest.mark.parametrize(
        "signature",
        [SIGNATURE, b"\xff" * 128, b"\x00" + rsa_sign(DATA), b""],
        ids=["of other data", "above the modulus", "too long", "empty"],
    )
    def test_finds_a_wrong_signature(self, host, signature):
        with host.refusal(SIGNATURE_INVALID):
            host.compute(DATA, signature, mode=PKCS1, direction=VERIFY)


class TestDsa:
    def test_signs_data_that_comes_in_pieces(self, host):
        host.import_key(DSA_PRIVATE_BLOB)
        host.init(mode=DSA_SHA, direction=SIGN)
        assert host.process(DATA[:5]) is None
        dsa_scheme().verify(SHA1.new(DATA), host.final(DATA[5:]))

    def test_verifies(self, host):
        host.import_key(DSA_PUBLIC_BLOB)
        assert host.compute(DATA, dsa_sign(DATA), mode=DSA_SHA, direction=VERIFY) is None

    @pytest.mark.parametrize(
        "signature",
        [dsa_sign(b"other data"), b"not DER", raw("3006 020100 020100")],
        ids=["of other data", "not DER", "zeros"],
    )
    def test_finds_a_wrong_signature(self, host, signature):
        host.import_key(DSA_PUBLIC_BLOB)
        with host.refusal(SIGNATURE_INVALID):
            host.compute(DATA, signature, mode=DSA_SHA, direction=VERIFY)


class TestDes:
    @pytest.fixture(autouse=True, params=[(DES, 8), (DES_2KEY, 16), (DES_3KEY, 24)], ids=str)
    def key(self, host, request):
        """Also has the library encrypt DATA with it."""
        kind, size = request.param
        secret = SECRET[:size]
        host.import_key(blob(kind=kind, bits=8 * size, components=[secret]))
        library = DES1 if kind == DES else DES3
        self.ecb = library.new(secret, library.MODE_ECB).encrypt(DATA)
        self.cbc = library.new(secret, library.MODE_CBC, IV).encrypt(DATA)

    def test_encrypts_in_ecb(self, host):
        assert host.compute(DATA, mode=ECB, direction=ENCRYPT) == self.ecb

    def test_decrypts_in_ecb(self, host):
        assert host.compute(self.ecb, mode=ECB, direction=DECRYPT) == DATA

    def test_encrypts_in_cbc(self, host):
        assert host.compute(DATA, mode=CBC, direction=ENCRYPT, iv=IV) == self.cbc

    def test_signs_with_the_last_block(self, host):
        assert host.compute(DATA, mode=CBC, direction=SIGN, iv=IV) == self.cbc[-8:]

    def test_verifies(self, host):
        assert host.compute(DATA, self.cbc[-8:], mode=CBC, direction=VERIFY, iv=IV) is None

    def test_finds_a_signature_from_another_iv(self, host):
        with host.refusal(SIGNATURE_INVALID):
            host.compute(DATA, self.cbc[-8:], mode=CBC, direction=VERIFY)

    def test_each_step_has_its_own_data_location(self, host):
        host.put_input(chunks(IV))
        host.do(raw("B03600", INIT), CBC, DECRYPT, IN_OBJECT)
        assert host.process(self.cbc[:11]) == DATA[:8]
        host.put_input(chunks(self.cbc[11:]))
        assert host.do(raw("B03600", FINAL), IN_OBJECT) == b""
        assert host.output_chunks() == [DATA[8:]]


class TestAnOperation:
    @pytest.fixture(autouse=True)
    def key(self, host):
        host.import_key(DES_BLOB, acl=key_acl(use=PIN_1))

    @pytest.mark.parametrize(
        ("mode", "direction", "data"),
        [
            pytest.param(ECB, ENCRYPT, [DATA[1:]], id="encrypt part of a block"),
            pytest.param(CBC, SIGN, [b""], id="sign nothing"),
            pytest.param(CBC, VERIFY, [b"", bytes(8)], id="verify nothing"),
            pytest.param(CBC, VERIFY, [DATA + b"x", des_mac(DATA)], id="verify part of a block"),
        ],
    )
    def test_needs_whole_blocks(self, host, mode, direction, data):
        with host.refusal(host.invalid):
            host.compute(*data, mode=mode, direction=direction)

    def test_may_encrypt_nothing(self, host):
        assert host.compute(b"", mode=ECB, direction=ENCRYPT) == b""

    def test_signs_data_that_comes_in_pieces(self, host):
        host.init(mode=CBC, direction=SIGN)
        assert [host.process(piece) for piece in (DATA[:3], DATA[3:])] == [None, None]
        assert host.final(b"") == des_mac(DATA)

    @pytest.mark.parametrize(("mode", "iv"), [(ECB, IV), (CBC, IV[1:]), (CBC, IV * 2)])
    def test_takes_an_iv_only_of_one_block_and_in_cbc(self, host, mode, iv):
        with host.refusal(host.invalid):
            host.init(mode=mode, direction=ENCRYPT, iv=iv)

    @pytest.mark.parametrize(
        ("operation", "data"),
        [
            pytest.param(INIT, raw(ECB, 5, IN_APDU, "0000"), id="unknown direction"),
            pytest.param(INIT, raw(ECB, ENCRYPT, 3), id="unknown location"),
            pytest.param(INIT, raw(ECB, ENCRYPT, IN_APDU, "0000 00"), id="INIT too long"),
            pytest.param(PROCESS, raw(IN_APDU, "0000 00"), id="PROCESS too long"),
            pytest.param(PROCESS, raw(IN_OBJECT, "0000"), id="data in both places"),
            pytest.param(FINAL, raw(IN_APDU, "0000 00"), id="FINAL too long"),
            pytest.param(FINAL, raw(IN_APDU, "0008 00"), id="FINAL too short"),
        ],
    )
    def test_refuses_malformed_data(self, host, operation, data):
        host.init(mode=ECB, direction=ENCRYPT)
        with host.refusal(host.invalid):
            host.do(raw("B03600", operation), data)

    def test_takes_an_input_object_that_is_larger_than_its_data(self, host):
        host.put_input(chunks(DATA) + b"spare room")
        host.init(mode=ECB, direction=ENCRYPT)
        host.do(raw("B03600", PROCESS), IN_OBJECT)
        assert host.output_chunks() == [des_encrypt(DATA)]

    @pytest.mark.parametrize("step", [Host.process, Host.final])
    def test_starts_with_init(self, host, step):
        with host.refusal(NOT_ALLOWED):
            step(host, DATA)

    @pytest.mark.parametrize("data", [DATA, DATA[1:]], ids=["accepted", "refused"])
    def test_ends_with_final(self, host, data):
        host.init(mode=ECB, direction=ENCRYPT)
        host.send(raw("B03600", FINAL), IN_APDU, chunks(data))
        with host.refusal(NOT_ALLOWED):
            host.final(b"")

    @pytest.mark.parametrize(
        ("operation", "data"),
        [(INIT, raw(ECB, DECRYPT, IN_APDU, "0000 00")), (PROCESS, raw(IN_APDU, "0001 AA 00"))],
        ids=["INIT", "PROCESS"],
    )
    def test_is_unchanged_by_a_refused_step(self, host, operation, data):
        host.init(mode=ECB, direction=ENCRYPT)
        with host.refusal(host.invalid):
            host.do(raw("B03600", operation), data)
        assert host.final(DATA) == des_encrypt(DATA)

    def test_is_independent_of_another_keys(self, host):
        host.import_key(DES_BLOB, number=1)
        host.init(number=0, mode=ECB, direction=ENCRYPT)
        host.compute(DATA, number=1, mode=CBC, direction=SIGN)
        assert host.final(DATA, number=0) == des_encrypt(DATA)

    @pytest.mark.parametrize(
        ("operation", "data"),
        [(INIT, raw(ECB, ENCRYPT, IN_APDU)), (PROCESS, raw(IN_APDU)), (FINAL, raw(IN_APDU))],
        ids=["INIT", "PROCESS", "FINAL"],
    )
    def test_needs_the_use_right_at_every_step(self, host, operation, data):
        host.init(mode=ECB, direction=ENCRYPT)
        host.logout()
        with host.refusal(UNAUTHORIZED):
            host.do(raw("B03600", operation), data, chunks(b""))


@pytest.mark.parametrize(
    ("key", "mode", "direction"),
    [
        pytest.param(DES_BLOB, 0x7F, ENCRYPT, id="unknown mode"),
        pytest.param(DES_BLOB, PKCS1, ENCRYPT, id="DES in an RSA mode"),
        pytest.param(DES_BLOB, ECB, SIGN, id="DES signs in ECB"),
        pytest.param(RSA_PRIVATE_BLOB, CBC, ENCRYPT, id="RSA in a DES mode"),
        pytest.param(RSA_PRIVATE_BLOB, PKCS1, VERIFY, id="RSA private verifies"),
        pytest.param(RSA_PUBLIC_BLOB, PKCS1, SIGN, id="RSA public signs"),
        pytest.param(DSA_PRIVATE_BLOB, PKCS1, SIGN, id="DSA in an RSA mode"),
        pytest.param(DSA_PRIVATE_BLOB, DSA_SHA, DECRYPT, id="DSA decrypts"),
        pytest.param(DSA_PUBLIC_BLOB, DSA_SHA, SIGN, id="DSA public signs"),
    ],
)
def test_the_mode_and_direction_must_suit_the_key(host, key, mode, direction):
    host.import_key(key)
    with host.refusal(INCORRECT_ALG):
        host.init(mode=mode, direction=direction)


def test_an_output_must_fit_a_chunk(new_host):
    host = new_host(memory=200_000)
    host.verify_pin(PIN)
    host.import_key(DES_BLOB)
    host.create_object(INPUT, size=2 + 0xFFFF)
    host.write_object(INPUT, raw("FFFF"))
    host.init(mode=CBC, direction=ENCRYPT)
    host.process(b"x")
    with host.refusal(NO_MEMORY_LEFT):
        host.do(raw("B03600", PROCESS), IN_OBJECT)


def test_an_unknown_mode_is_not_blamed_on_the_key(host):
    host.import_key(DES_BLOB)
    answer = host.card.exchange(apdu(raw("B03600", INIT), 0x7F, ENCRYPT, IN_APDU, chunks(b"")))
    assert answer.reason == "there is no cipher mode 7F"
