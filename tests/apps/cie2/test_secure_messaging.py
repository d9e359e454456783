import pytest

from tests.support.cie2 import (
    DF,
    FIXED,
    KEY16,
    KEY24,
    OTHER_KEY,
    BsoSm,
    FileSm,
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
def probe(probe):
    probe.put("sm-enc", ENC, OTHER_KEY)
    probe.put("sm-sig", SIG, KEY24)
    return probe


def conditions_from(first, keys=BOTH):
    """The ENC and SIG conditions that start at this byte."""
    conditions = {}
    if "enc" in keys:
        conditions[first] = ENC
    if "sig" in keys:
        conditions[first + 1] = SIG
    return conditions


@pytest.mark.parametrize(("key", "mac"), [(KEY16, "D98380F8C97B31DC"), (KEY24, "6609D10B5F81EB2D")])
def test_the_reference_mac_is_the_retail_mac(key, mac):
    assert mac3(key, raw("0102030405060708 0CD6000000000000 8103414243")) == raw(mac)


@pytest.mark.parametrize("size", [1, 6, 8, 200])
@pytest.mark.parametrize("keys", MODES)
def test_a_protected_command(probe, keys, size):
    probe.create("0001", size=200, sm=conditions_from(FileSm.UPDATE_ENC, keys))
    assert probe.secured("0CD60000", CONTENT[:size], **keys) == (b"", "9000")
    assert probe.ok("00B00000", le=size) == CONTENT[:size]


def test_keys_of_16_bytes(probe):
    probe.put("sm-enc", ENC, KEY16)
    probe.put("sm-sig", SIG, KEY16)
    probe.create("0001", sm=conditions_from(FileSm.UPDATE_ENC))
    assert probe.secured("0CD60000", "AB", enc=KEY16, sig=KEY16) == (b"", "9000")


def create_filled_file(probe, sm):
    probe.create("0001", size=300)
    probe.ok("00D60000", CONTENT)
    probe.ok("00DA016F", plain(0xCB, bytes(sm.get(byte, 0xFF) for byte in range(1, 25))))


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
def test_le_counts_the_protected_answer(probe, keys, le, size):
    create_filled_file(probe, conditions_from(FileSm.READ_OUT_ENC, keys))
    probe.ok("80860000", GIVEN)
    assert probe.ok("0CB00000", le=le) == protect(GIVEN, "0CB00000", CONTENT[:size], **keys)


def test_an_le_with_no_room_for_data(probe):
    create_filled_file(probe, conditions_from(FileSm.READ_OUT_ENC, {"enc"}))
    assert probe.sw("0CB00000", le=0x0A) == "6C00"


def test_a_given_random_serves_once(probe):
    create_filled_file(probe, conditions_from(FileSm.READ_OUT_ENC))
    probe.challenge()
    assert probe.sw("0CB0000000") == "6985"
    probe.ok("80860000", bytes(7))
    assert probe.sw("0CB0000000") == "6985"
    probe.ok("80860000", bytes(8))
    probe.ok("80860000", GIVEN * 2)
    assert probe.ok("0CB0000015") == protect(GIVEN * 2, "0CB00000", CONTENT[:7], **BOTH)
    assert probe.sw("0CB0000000") == "6985"


def test_each_direction_has_its_own_keys_and_random(probe):
    create_filled_file(probe, {FileSm.READ_SIG: SIG, FileSm.READ_OUT_ENC: ENC})
    assert probe.secured("0CB00000", le=0x0B, sig=KEY24) == (
        protect(b"", "", CONTENT[:7], OTHER_KEY),
        "9000",
    )


@pytest.mark.parametrize("keys", MODES)
def test_without_an_out_condition_data_comes_back_plain(probe, keys):
    create_filled_file(probe, conditions_from(FileSm.READ_ENC, keys))
    assert probe.secured("0CB00000", le=5, **keys) == (CONTENT[:5], "9000")
    assert probe.secured("0CB07000", le=5, **keys) == (b"", "6A86")


def test_a_command_without_data_may_leave_its_object_out(probe):
    create_filled_file(probe, {FileSm.READ_SIG: SIG})
    mac = mac3(KEY24, raw(probe.challenge(), "0CB00000"))
    assert probe.ok("0CB00000", plain(0x8E, mac), le=2) == CONTENT[:2]


def test_a_ber_length_is_accepted_and_covered_as_sent(probe):
    probe.create("0001", size=200, sm={FileSm.UPDATE_SIG: SIG})
    field = ber(0x81, CONTENT[:200])
    probe.ok(
        "0CD60000",
        field,
        plain(0x8E, mac3(KEY24, raw(probe.challenge(), "0CD6000000000000", field))),
    )


def test_a_challenge_serves_once_pass_or_fail(probe):
    probe.create("0001", sm={FileSm.UPDATE_SIG: SIG})
    assert probe.sw("0CD60000", protect(bytes(8), "0CD60000", b"A", sig=KEY24)) == "6985"
    good = protect(probe.challenge(16), "0CD60000", b"A", sig=KEY24)
    assert [probe.sw("0CD60000", good) for _ in range(2)] == ["9000", "6985"]
    good = protect(probe.challenge(), "0CD60000", b"A", sig=KEY24)
    assert [probe.sw(header, good) for header in ("0CD60001", "0CD60000")] == ["6988", "6985"]
    assert probe.sw("0CD60000", protect(probe.challenge(9), "0CD60000", b"A", sig=KEY24)) == "6985"


def test_changing_any_byte_is_refused(probe):
    probe.create("0001", sm=conditions_from(FileSm.UPDATE_ENC))
    for position in range(21):
        field = bytearray(protect(probe.challenge(), "0CD60000", b"A", **BOTH))
        field[position] ^= 1
        assert probe.sw("0CD60000", bytes(field)) in ("6987", "6988")
    assert probe.ok("00B0000001") == b"\x00"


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
def test_a_bad_protected_command(probe, header, field, status):
    probe.create("0001", sm={FileSm.UPDATE_ENC: ENC})
    assert probe.sw(header, field) == status


def test_a_condition_needs_its_key(probe):
    probe.create("0001", sm={FileSm.UPDATE_ENC: 9})
    assert probe.secured("0CD60000", "41", enc=OTHER_KEY)[1] == "6F86"
    probe.create("0002", sm={FileSm.UPDATE_ENC: SIG})
    assert probe.secured("0CD60000", "41", enc=KEY24)[1] == "6984"


def test_the_nearest_key_applies(probe):
    probe.create("1000", DF)
    probe.put("sm-sig", SIG, KEY16)
    probe.create("1001", sm={FileSm.UPDATE_SIG: SIG})
    assert [probe.secured("0CD60000", "41", sig=key)[1] for key in (KEY24, KEY16)] == [
        "6988",
        "9000",
    ]


@pytest.mark.parametrize(
    ("kind", "byte", "header", "data"),
    [
        (DF, FileSm.UPDATE_ENC, "DA016E", oci("pin", 1, "31")),
        (DF, FileSm.UPDATE_ENC, "DA016D", "830101 860200FF 8F06000000000000"),
        (DF, FileSm.ADMIN_ENC, "DA016F", "8401A0"),
        (DF, FileSm.CREATE_ENC, "E00000", fcp("0001")),
        (FIXED, FileSm.APPEND_ENC, "E20000", "01"),
        (FIXED, FileSm.DEACTIVATE_ENC, "040000", ""),
        (FIXED, FileSm.ACTIVATE_ENC, "440000", ""),
        (FIXED, FileSm.ADMIN_ENC, "DA016F", plain(0x86, bytes(9))),
    ],
)
def test_the_conditions_of_files(probe, kind, byte, header, data):
    probe.create("1000", kind, record_size=1, sm=conditions_from(byte))
    assert probe.sw(f"00{header}", data) == "6987"
    assert probe.secured(f"0C{header}", data, **BOTH) == (b"", "9000")


def test_records_under_secure_messaging(probe):
    probe.create(
        "0001",
        FIXED,
        record_size=2,
        sm={**conditions_from(FileSm.READ_OUT_ENC), **conditions_from(FileSm.UPDATE_ENC)},
    )
    probe.ok("00E20000", "0000")
    assert probe.secured("0CDC0104", "ABCD", **BOTH)[1] == "9000"
    probe.ok("80860000", GIVEN)
    assert probe.ok("0CB2010400") == protect(GIVEN, "0CB20104", raw("ABCD"), **BOTH)


@pytest.mark.parametrize(
    ("byte", "header", "data"),
    [
        (BsoSm.USE_ENC, "0C200001", code("1111")),
        (BsoSm.CHANGE_ENC, "0C240001", code("1111") + code("2222")),
        (BsoSm.UNBLOCK_ENC, "0C2C0301", b""),
        (BsoSm.CHANGE_ENC, "9C242001", KEY16),
    ],
)
def test_the_conditions_of_objects(probe, byte, header, data):
    probe.put_pin(1, "1111", change=1, sm=conditions_from(byte))
    probe.put("des-cipher", 1, KEY16, sm=conditions_from(byte))
    assert probe.sw(header.replace("C", "0", 1), data) == "6987"
    assert probe.secured(header, data, **BOTH) == (b"", "9000")


def test_external_authenticate_shares_its_challenge_with_the_mac(probe):
    probe.put("des-auth", 1, KEY16, sm=conditions_from(BsoSm.USE_ENC))
    random = probe.challenge()
    probe.ok("0C820001", protect(random, "0C820001", mac3(KEY16, random), **BOTH))


def test_a_pso_with_all_four_keys(probe):
    probe.put(
        "des-cipher",
        1,
        KEY16,
        sm={**conditions_from(BsoSm.USE_ENC), **conditions_from(BsoSm.USE_OUT_ENC)},
    )
    probe.restore(con=1)
    probe.ok("80860000", GIVEN)
    expected = protect(GIVEN, "0C2A8680", raw(0, encipher(KEY16, b"text")), **BOTH)
    assert probe.secured("0C2A8680", b"text", le="00", **BOTH) == (expected, "9000")


def test_an_answer_s_mac_cannot_be_sent_back_as_a_command_s(probe):
    probe.create("0001", size=32, sm={FileSm.READ_OUT_SIG: SIG, FileSm.UPDATE_SIG: SIG})
    # The given random spells the start of an UPDATE BINARY, whose data runs on into the answer.
    start = raw("8116", b"FORGED")
    probe.ok("80860000", probe.challenge(), "0CD60000 00000000", start)
    answer = probe.ok("0CB00000", le=12 + 6)
    probe.refuses("6985", "0CD60000", start, "0CB00000 00000000", answer)


def test_an_answer_under_another_random_leaves_the_challenge(probe):
    probe.create("0001", sm={FileSm.READ_OUT_SIG: SIG, FileSm.UPDATE_SIG: SIG})
    challenge = probe.challenge()
    probe.ok("80860000", GIVEN)
    probe.ok("0CB0000000")
    probe.ok("0CD60000", protect(challenge, "0CD60000", b"A", sig=KEY24))
