import pytest

from tests.support.cie2 import (
    DF,
    FIXED,
    KEY16,
    KEY24,
    OTHER_KEY,
    code,
    encipher,
    fcp,
    mac3,
    oci,
    plain,
    protect,
)
from tests.support.probe import ber, raw

ENC, SIG = 1, 2
BOTH = {"enc": OTHER_KEY, "sig": KEY24}
GIVEN = bytes(range(8))
CONTENT = bytes(range(256)) + bytes(44)
MODES = [{"sig": KEY24}, {"enc": OTHER_KEY}, BOTH]


@pytest.fixture
def card(card):
    card.put("sm-enc", ENC, OTHER_KEY)
    card.put("sm-sig", SIG, KEY24)
    return card


def at(first, keys=BOTH):
    """The ENC and SIG conditions that start at this byte."""
    return {
        first + offset: id
        for offset, id, role in ((0, ENC, "enc"), (1, SIG, "sig"))
        if role in keys
    }


@pytest.mark.parametrize(("key", "mac"), [(KEY16, "D98380F8C97B31DC"), (KEY24, "6609D10B5F81EB2D")])
def test_the_reference_mac_is_the_retail_mac(key, mac):
    assert mac3(key, raw("0102030405060708 0CD6000000000000 8103414243")) == raw(mac)


@pytest.mark.parametrize("size", [1, 6, 8, 200])
@pytest.mark.parametrize("keys", MODES)
def test_a_protected_command(card, keys, size):
    card.create("0001", size=200, sm=at(3, keys))
    assert card.secured("0CD60000", CONTENT[:size], **keys) == (b"", "9000")
    assert card.ok("00B00000", le=size) == CONTENT[:size]


def test_keys_of_16_bytes(card):
    card.put("sm-enc", ENC, KEY16)
    card.put("sm-sig", SIG, KEY16)
    card.create("0001", sm=at(3))
    assert card.secured("0CD60000", "AB", enc=KEY16, sig=KEY16) == (b"", "9000")


def readable(card, sm):
    card.create("0001", size=300)
    card.ok("00D60000", CONTENT)
    card.ok("00DA016F", plain(0xCB, bytes(sm.get(byte, 0xFF) for byte in range(1, 25))))


@pytest.mark.parametrize(
    ("keys", "le", "size"),
    [
        ({"sig": KEY24}, 0x11, 5),
        ({"sig": KEY24}, 0x00, 244),
        ({"enc": OTHER_KEY}, 0x0B, 7),
        ({"enc": OTHER_KEY}, 0x00, 247),
        (BOTH, 0x15, 7),
        (BOTH, 0x00, 239),
    ],
)
def test_le_counts_the_protected_answer(card, keys, le, size):
    readable(card, at(1, keys))
    card.ok("80860000", GIVEN)
    assert card.ok("0CB00000", le=le) == protect(GIVEN, "0CB00000", CONTENT[:size], **keys)


def test_an_le_with_no_room_for_data(card):
    readable(card, at(1, {"enc"}))
    assert card.sw("0CB00000", le=0x0A) == "6C00"


def test_a_given_random_serves_once(card):
    readable(card, at(1))
    card.challenge()
    assert card.sw("0CB0000000") == "6985"
    card.ok("80860000", bytes(7))
    assert card.sw("0CB0000000") == "6985"
    card.ok("80860000", bytes(8))
    card.ok("80860000", GIVEN * 2)
    assert card.ok("0CB0000015") == protect(GIVEN * 2, "0CB00000", CONTENT[:7], **BOTH)
    assert card.sw("0CB0000000") == "6985"


def test_each_direction_has_its_own_keys_and_random(card):
    readable(card, {24: SIG, 1: ENC})
    assert card.secured("0CB00000", le=0x0B, sig=KEY24) == (
        protect(b"", "", CONTENT[:7], OTHER_KEY),
        "9000",
    )


@pytest.mark.parametrize("keys", MODES)
def test_without_an_out_condition_data_comes_back_plain(card, keys):
    readable(card, at(23, keys))
    assert card.secured("0CB00000", le=5, **keys) == (CONTENT[:5], "9000")
    assert card.secured("0CB07000", le=5, **keys) == (b"", "6A86")


def test_a_command_without_data_may_leave_its_object_out(card):
    readable(card, {24: SIG})
    mac = mac3(KEY24, raw(card.challenge(), "0CB00000"))
    assert card.ok("0CB00000", plain(0x8E, mac), le=2) == CONTENT[:2]


def test_a_ber_length_is_accepted_and_covered_as_sent(card):
    card.create("0001", size=200, sm={4: SIG})
    field = ber(0x81, CONTENT[:200])
    card.ok(
        "0CD60000",
        field,
        plain(0x8E, mac3(KEY24, raw(card.challenge(), "0CD6000000000000", field))),
    )


def test_a_challenge_serves_once_pass_or_fail(card):
    card.create("0001", sm={4: SIG})
    assert card.sw("0CD60000", protect(bytes(8), "0CD60000", b"A", sig=KEY24)) == "6985"
    good = protect(card.challenge(16), "0CD60000", b"A", sig=KEY24)
    assert [card.sw("0CD60000", good) for _ in range(2)] == ["9000", "6985"]
    good = protect(card.challenge(), "0CD60000", b"A", sig=KEY24)
    assert [card.sw(header, good) for header in ("0CD60001", "0CD60000")] == ["6988", "6985"]
    assert card.sw("0CD60000", protect(card.challenge(9), "0CD60000", b"A", sig=KEY24)) == "6985"


def test_changing_any_byte_is_refused(card):
    card.create("0001", sm=at(3))
    for position in range(21):
        field = bytearray(protect(card.challenge(), "0CD60000", b"A", **BOTH))
        field[position] ^= 1
        assert card.sw("0CD60000", bytes(field)) in ("6987", "6988")
    assert card.ok("00B0000001") == b"\x00"


@pytest.mark.parametrize(
    ("header", "field", "status"),
    [
        ("00D60000", "41", "6987"),
        ("0CD60000", "810141", "6987"),
        ("0CD60000", plain(0x87, 1, encipher(OTHER_KEY, b"unpadded", pad=False)), "6988"),
        ("0CD60000", plain(0x87, 2, encipher(OTHER_KEY, b"A")), "6988"),
        ("0CD60000", plain(0x87, 1, bytes(7)), "6988"),
        ("0CD60000", "870901", "6988"),
        ("0CD60000", plain(0x87, 1, encipher(OTHER_KEY, b"")), "6700"),
        ("0CB00000", "", "6700"),
        ("0CB0000001", "", "6985"),
    ],
)
def test_a_bad_protected_command(card, header, field, status):
    card.create("0001", sm={3: ENC})
    assert card.sw(header, field) == status


def test_a_condition_needs_its_key(card):
    card.create("0001", sm={3: 9})
    assert card.secured("0CD60000", "41", enc=OTHER_KEY)[1] == "6F86"
    card.create("0002", sm={3: SIG})
    assert card.secured("0CD60000", "41", enc=KEY24)[1] == "6984"


def test_the_nearest_key_applies(card):
    card.create("1000", DF)
    card.put("sm-sig", SIG, KEY16)
    card.create("1001", sm={4: SIG})
    assert [card.secured("0CD60000", "41", sig=key)[1] for key in (KEY24, KEY16)] == [
        "6988",
        "9000",
    ]


@pytest.mark.parametrize(
    ("kind", "byte", "header", "data"),
    [
        (DF, 3, "DA016E", oci("pin", 1, "31")),
        (DF, 3, "DA016D", "830101 860200FF 8F06000000000000"),
        (DF, 13, "DA016F", "8401A0"),
        (DF, 15, "E00000", fcp("0001")),
        (FIXED, 5, "E20000", "01"),
        (FIXED, 7, "040000", ""),
        (FIXED, 9, "440000", ""),
        (FIXED, 13, "DA016F", plain(0x86, bytes(9))),
    ],
)
def test_the_conditions_of_files(card, kind, byte, header, data):
    card.create("1000", kind, record=1, sm=at(byte))
    assert card.sw(f"00{header}", data) == "6987"
    assert card.secured(f"0C{header}", data, **BOTH) == (b"", "9000")


def test_records_under_secure_messaging(card):
    card.create("0001", FIXED, record=2, sm={**at(1), **at(3)})
    card.ok("00E20000", "0000")
    assert card.secured("0CDC0104", "ABCD", **BOTH)[1] == "9000"
    card.ok("80860000", GIVEN)
    assert card.ok("0CB2010400") == protect(GIVEN, "0CB20104", raw("ABCD"), **BOTH)


@pytest.mark.parametrize(
    ("byte", "header", "data"),
    [
        (1, "0C200001", code("1111")),
        (3, "0C240001", code("1111") + code("2222")),
        (5, "0C2C0301", b""),
        (3, "9C242001", KEY16),
    ],
)
def test_the_conditions_of_objects(card, byte, header, data):
    card.put_pin(1, "1111", change=1, sm=at(byte))
    card.put("des-cipher", 1, KEY16, sm=at(byte))
    assert card.sw(header.replace("C", "0", 1), data) == "6987"
    assert card.secured(header, data, **BOTH) == (b"", "9000")


def test_external_authenticate_shares_its_challenge_with_the_mac(card):
    card.put("des-auth", 1, KEY16, sm=at(1))
    random = card.challenge()
    card.ok("0C820001", protect(random, "0C820001", mac3(KEY16, random), **BOTH))


def test_a_pso_with_all_four_keys(card):
    card.put("des-cipher", 1, KEY16, sm={**at(1), **at(15)})
    card.restore(con=1)
    card.ok("80860000", GIVEN)
    expected = protect(GIVEN, "0C2A8680", raw(0, encipher(KEY16, b"text")), **BOTH)
    assert card.secured("0C2A8680", b"text", le="00", **BOTH) == (expected, "9000")


def test_an_answer_s_mac_cannot_be_sent_back_as_a_command_s(card):
    card.create("0001", size=32, sm={2: SIG, 4: SIG})
    # The given random spells the start of an UPDATE BINARY, whose data runs on into the answer.
    start = raw("8116", b"FORGED")
    card.ok("80860000", card.challenge(), "0CD60000 00000000", start)
    answer = card.ok("0CB00000", le=12 + 6)
    card.refuses("6985", "0CD60000", start, "0CB00000 00000000", answer)


def test_an_answer_under_another_random_leaves_the_challenge(card):
    card.create("0001", sm={2: SIG, 4: SIG})
    challenge = card.challenge()
    card.ok("80860000", GIVEN)
    card.ok("0CB0000000")
    card.ok("0CD60000", protect(challenge, "0CD60000", b"A", sig=KEY24))
