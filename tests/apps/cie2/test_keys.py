import pytest
from Crypto.Hash import SHA256
from Crypto.PublicKey import RSA
from Crypto.Signature import pkcs1_15

from tests.support.cie2 import (
    DF,
    KEY16,
    KEY24,
    OTHER_KEY,
    TLV,
    FileSm,
    encipher,
    mac3,
    number,
    rsa_key,
)
from tests.support.probe import raw

DEC, ENC, CDS = "002A8086", "002A8680", "002A9E9A"
DIGEST_INFO = raw("3031300D060960864801650304020105000420", SHA256.new(b"text").digest())


@pytest.fixture
def keys(probe):
    probe.put_rsa("cipher", 1, rsa_key())
    probe.put_rsa("sign", 2, rsa_key(1))
    probe.put("des-cipher", 3, KEY24)
    probe.restore(con=1, ds=2)
    return probe


@pytest.mark.parametrize("le", ["", "00", "80", "81"])
@pytest.mark.parametrize("indicator", [0x00, 0x81])
def test_rsa_deciphering_is_raw_and_keeps_leading_zeros(keys, indicator, le):
    key = rsa_key()
    assert keys.ok(DEC, indicator, pow(5, key.e, key.n).to_bytes(128), le=le) == (5).to_bytes(128)


def test_rsa_enciphering_extends_with_zeros_and_uses_the_private_exponent(keys):
    key = rsa_key()
    assert keys.ok(ENC, "0102") == raw(0, pow(0x0102, key.d, key.n).to_bytes(128))


def test_a_signature_pads_what_it_is_given(keys):
    assert keys.ok(CDS, DIGEST_INFO, le="00") == pkcs1_15.new(rsa_key(1)).sign(SHA256.new(b"text"))
    assert len(keys.ok(CDS, bytes(117))) == 128


@pytest.mark.parametrize(
    ("header", "data", "le", "status"),
    [
        (DEC, bytes(128), "", "6700"),
        (DEC, bytes(130), "", "6700"),
        (DEC, b"\xff" * 129, "", "6A80"),
        (DEC, bytes(129), "7F", "6C00"),
        (ENC, bytes(129), "", "6700"),
        (ENC, b"\xff" * 128, "", "6A80"),
        (CDS, bytes(118), "", "6700"),
    ],
)
def test_rsa_refuses(keys, header, data, le, status):
    assert keys.sw(header, data, le=le) == status


@pytest.mark.parametrize("key", [KEY16, KEY24])
@pytest.mark.parametrize("text", [b"A", b"8 bytes!", bytes(range(100))])
def test_3des_adds_and_removes_padding(probe, key, text):
    probe.put("des-cipher", 1, key)
    probe.restore(con=1)
    assert probe.ok(ENC, text) == raw(0, encipher(key, text))
    assert probe.ok(DEC, 0, encipher(key, text)) == text


def test_3des_refuses(keys):
    keys.ok("0022F1B8", "830103")
    assert keys.sw(DEC, 0, encipher(KEY24, b"unpadded", pad=False)) == "6A80"
    assert keys.sw(DEC, 1, encipher(KEY24, b"A")) == "6A80"
    assert keys.sw(DEC, 0, bytes(7)) == keys.sw(DEC, 0) == "6700"


def test_a_key_must_be_of_the_right_kind(keys):
    keys.ok("0022F1B6", "840101")
    keys.ok("0022F1B8", "840102")
    assert keys.sw(CDS, "01") == keys.sw(DEC, bytes(129)) == keys.sw(ENC, "01") == "6984"


def test_a_key_needs_both_halves(probe):
    probe.put("sign-modulus", 1, number(rsa_key().n))
    probe.restore(ds=1, con=9)
    assert probe.sw(CDS, "01") == probe.sw(ENC, "01") == "6F86"


@pytest.mark.parametrize(("use", "header"), [("cipher", DEC), ("cipher", ENC), ("sign", CDS)])
def test_a_key_s_use_has_a_condition(probe, use, header):
    probe.put_pin(1, "1111")
    probe.put_rsa(use, 1, rsa_key(), use=1)
    probe.restore(con=1, ds=1)
    data = bytes(129 if header == DEC else 1)
    assert probe.sw(header, data) == "6982"
    probe.verify(1, "1111")
    probe.ok(header, data)


def test_the_environment_survives_select_but_not_reset(keys):
    keys.create("1000", DF)
    keys.ok(CDS, "01")
    keys.card.reset()
    assert keys.sw(CDS, "01") == keys.sw("0022F1B6", "830102") == "6985"
    keys.ok("0022F30100")
    keys.ok(CDS, "01")


def test_restore_replaces_the_whole_environment(keys):
    keys.put_seo(2, con=3)
    keys.ok("0022F302")
    assert keys.sw(CDS, "01") == "6985"
    assert keys.ok(ENC, "01") == raw(0, encipher(KEY24, b"\x01"))


def test_restore_and_set_search_upwards(keys):
    keys.create("1000", DF)
    keys.put("des-cipher", 3, OTHER_KEY)
    keys.create("1100", DF)
    keys.ok("0022F301")
    keys.ok("0022F1B8", "830103")
    assert keys.ok(ENC, "01") == raw(0, encipher(OTHER_KEY, b"\x01"))


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("0022F303", "", "6F86"),
        ("0022F305", "", "6982"),
        ("0022F301", "00", "6A87"),
        ("0022F3FF", "", "6A86"),
        ("0022F1B8", "830109", "6F86"),
        ("0022F1B8", "850101", "6A80"),
        ("0022F1B8", "83020101", "6A80"),
        ("0022F1B8", "830101840101", "6A80"),
        ("0022F1B8", "8302", "6A85"),
        ("0022F1B8", "", "6700"),
    ],
)
def test_mse_refuses(keys, header, data, status):
    keys.put_seo(5, restore=0xFF)
    assert keys.sw(header, data) == status


@pytest.mark.parametrize("form", [number, lambda value, size: value.to_bytes(size)])
def test_rsa_key_data_is_bare_or_prefixed(keys, form):
    new = rsa_key()
    keys.ok("90242002", form(new.n, 128))
    keys.ok("90242182", form(new.d, 128))
    assert keys.ok(CDS, DIGEST_INFO) == pkcs1_15.new(new).sign(SHA256.new(b"text"))


def test_new_key_data_refills_the_counter(probe):
    probe.put("des-auth", 1, KEY24, tries=1)
    assert probe.sw("00820001", mac3(OTHER_KEY, probe.challenge())) == "6300"
    probe.ok("90240001", OTHER_KEY)
    probe.ok("00820001", mac3(OTHER_KEY, probe.challenge()))


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("90242003", KEY16, "6700"),
        ("90242001", bytes(127), "6700"),
        ("90242001", b"\x01" * 130, "6A80"),
        ("90240001", bytes(8), "6984"),
        ("90241001", KEY16, "6982"),
        ("90241002", KEY16, "6F86"),
    ],
)
def test_change_key_data_refuses(keys, header, data, status):
    keys.put_pin(1, "1111")
    keys.put("sm-enc", 1, KEY16, change=0xFF)
    assert keys.sw(header, data) == status


@pytest.fixture
def empty_key(probe):
    probe.put("sign-modulus", 1, number(0, 128))
    probe.put("sign-exponent", 1, number(0, 128))
    probe.create("0001", TLV, size=300)
    probe.restore(ds=1)
    return probe


@pytest.mark.parametrize("bits", [16, 17, 33, 64])
def test_a_generated_key_signs(empty_key, bits):
    assert empty_key.sw(CDS, DIGEST_INFO) == "6984"
    empty_key.ok("00460000", "2001 0001 0020", bits.to_bytes(2))
    modulus, exponent = empty_key.ok("00B2010400"), empty_key.ok("00B2020400")
    size = (bits + 7) // 8
    assert (modulus[:4], exponent[:4]) == (raw("10828100"), raw(0x11, size + 2, size + 1, 0))
    public = RSA.construct((int.from_bytes(modulus[4:]), int.from_bytes(exponent[4:])))
    assert (public.size_in_bits(), public.e.bit_length()) == (1024, bits)
    pkcs1_15.new(public).verify(SHA256.new(b"text"), empty_key.ok(CDS, DIGEST_INFO))
    assert empty_key.sw("00460000", "2001 0001 0000 0011") == "6985"


@pytest.mark.parametrize(
    ("data", "status"),
    [
        ("2001 0001 0000 000F", "6A80"),
        ("2001 0001 0000 0041", "6A80"),
        ("2001 0001 0000 00", "6700"),
        ("2009 0001 0000 0011", "6F86"),
        ("2003 0001 0000 0011", "6984"),
        ("2004 0001 0000 0011", "6982"),
        ("2001 0009 0000 0011", "6A82"),
        ("2001 0002 0000 0011", "6981"),
        ("2001 0003 0000 0011", "6982"),
        ("2001 0004 0000 0011", "6A84"),
    ],
)
def test_generate_key_pair_refuses_and_keeps_the_key(empty_key, data, status):
    empty_key.put("des-cipher", 3, KEY16)
    empty_key.put_rsa("sign", 4, rsa_key(), generate=0xFF)
    empty_key.create("0002")
    empty_key.create("0003", TLV, size=300, append=0xFF)
    empty_key.create("0004", TLV, size=135)
    assert empty_key.sw("00460000", data) == status
    assert empty_key.sw(CDS, "01") == "6984"
    assert empty_key.sw("00B2010400") == "6A83"


@pytest.mark.parametrize("guarded", ["modulus", "exponent"])
@pytest.mark.parametrize(("header", "data"), [(CDS, "01"), ("00460000", "2001 0001 0000 0011")])
def test_each_half_s_condition_counts(empty_key, guarded, header, data):
    empty_key.put(f"sign-{guarded}", 1, None, use=0xFF, generate=0xFF)
    empty_key.refuses("6982", header, data)


def test_the_halves_must_be_of_one_algorithm(probe):
    probe.put("cipher-modulus", 1, number(rsa_key().n))
    probe.put("sign-exponent", 1, number(rsa_key().d))
    probe.restore(con=1)
    probe.refuses("6984", ENC, "01")


@pytest.mark.parametrize(
    ("modulus", "exponent", "status"),
    [(63, 63, "6984"), (64, 64, "9000"), (64, 65, "6984"), (65, 64, "6984")],
)
def test_a_key_to_generate_has_halves_of_one_size(empty_key, modulus, exponent, status):
    empty_key.put("sign-modulus", 1, number(0, modulus))
    empty_key.put("sign-exponent", 1, number(0, exponent))
    assert empty_key.sw("00460000", "2001 0001 0000 0011") == status


def test_a_key_to_generate_is_in_the_current_df(empty_key):
    empty_key.create("1000", DF)
    empty_key.create("0001", TLV, size=300)
    empty_key.refuses("6F86", "00460000", "2001 0001 0000 0011")


def test_generating_does_not_append_to_a_file_that_needs_secure_messaging(empty_key):
    empty_key.create("0002", TLV, size=300, sm={FileSm.APPEND_SIG: 1})
    empty_key.refuses("6987", "00460000", "2001 0002 0000 0011")


def test_the_holder_s_key_is_never_generated_again(cns):
    cns.refuses("6982", "00460000", "2001 3F01 0000 0011")


@pytest.mark.parametrize("shape", ["square", "prime", "even"])
def test_a_degenerate_modulus_still_gives_the_plain_power(probe, shape):
    p = rsa_key().p
    n, order = {"square": (p * p, p * (p - 1)), "prime": (p, p - 1), "even": (2 * p, p - 1)}[shape]
    d = pow(65537, -1, order)
    probe.put("cipher-modulus", 1, number(n, 128))
    probe.put("cipher-exponent", 1, number(d, 128))
    probe.restore(con=1)
    assert probe.ok(ENC, "03") == raw(0, pow(3, d, n).to_bytes(128))
