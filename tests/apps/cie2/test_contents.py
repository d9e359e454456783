import pytest

from tests.support.cie2 import CYCLIC, FIXED, TLV, plain
from tests.support.probe import raw

CONTENT = bytes(range(200)) * 2


@pytest.fixture
def binary(probe):
    probe.create("0001", size=400)
    probe.ok("00D60000", CONTENT[:255])
    probe.ok("00D600FF", CONTENT[255:])
    return probe


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("00B0000000", CONTENT[:256]),
        ("00B0000503", CONTENT[5:8]),
        ("00B00100FF", CONTENT[256:]),
        ("00B0010000", CONTENT[256:]),
        ("00B00190F0", b""),
    ],
)
def test_read_binary_gives_what_there_is(binary, command, expected):
    assert binary.ok(command) == expected


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("00B0019101", "6A86"),
        ("00B0810001", "6A86"),
        ("00B00000", "6700"),
        ("00D6018F020000", "6A84"),
        ("00D6800001FF", "6A86"),
        ("00B2010400", "6981"),
        ("00E2000001FF", "6981"),
        ("00DC010401FF", "6981"),
    ],
)
def test_a_transparent_file_refuses(binary, command, status):
    assert binary.sw(command) == status
    assert binary.ok("00B00000000000") == CONTENT


@pytest.mark.parametrize(
    "command", ["00B0000001", "00D600000100", "00B2010400", "00E200000100", "00DC01040100"]
)
def test_there_must_be_a_current_ef(probe, command):
    assert probe.sw(command) == "6986"


@pytest.mark.parametrize(
    ("kind", "rule", "command"),
    [
        (0x01, "read", "00B0000001"),
        (0x01, "update", "00D600000100"),
        (FIXED, "read", "00B2010400"),
        (FIXED, "update", "00DC01040100"),
        (FIXED, "append", "00E200000100"),
    ],
)
def test_each_command_has_its_condition(probe, kind, rule, command):
    probe.put_pin(1, "1234")
    probe.create("0001", kind, record_size=1, **{rule: 1})
    if kind == FIXED and rule != "append":
        probe.ok("00E20000", "01")
    assert probe.sw(command) == "6982"
    probe.verify(1, "1234")
    probe.ok(command)


def filled(probe, kind, records, **options):
    probe.create("0001", kind, **options)
    for record in records:
        probe.ok("00E20000", record)
    probe.select("0001")
    return probe


def read_records(probe, *modes):
    answers = (probe.send(f"00B2{mode}00") for mode in modes)
    return [data.hex().upper() or status for data, status in answers]


@pytest.fixture
def linear(probe):
    return filled(probe, FIXED, ["A1", "A2", "A3"], size=4, record_size=1)


@pytest.mark.parametrize(
    ("modes", "expected"),
    [
        (["0104", "0304", "0404", "0004"], ["A1", "A3", "6A83", "6A83"]),
        (["0000", "0002", "0002", "0002", "0004"], ["A1", "A2", "A3", "6A83", "A3"]),
        (["0001", "0003", "0003", "0003", "0004"], ["A3", "A2", "A1", "6A83", "A1"]),
        (["0002", "0304", "0004", "0002"], ["A1", "A3", "A1", "A2"]),
        (["0003"], ["A3"]),
        (["FF04", "0005", "010C", "A100"], ["6A86", "6A86", "6A86", "6981"]),
    ],
)
def test_reading_records_by_position(linear, modes, expected):
    assert read_records(linear, *modes) == expected


@pytest.mark.parametrize(
    ("mode", "records", "current"),
    [
        ("0000", ["FF", "A2", "A3"], "FF"),
        ("0001", ["A1", "A2", "FF"], "FF"),
        ("0002", ["A1", "A2", "FF"], "FF"),
        ("0003", ["FF", "A2", "A3"], "FF"),
        ("0004", ["A1", "FF", "A3"], "FF"),
        ("0304", ["A1", "A2", "FF"], "A2"),
    ],
)
def test_updating_records_by_position(linear, mode, records, current):
    read_records(linear, "0000", "0002")
    linear.ok(f"00DC{mode}", "FF")
    assert read_records(linear, "0104", "0204", "0304", "0004") == [*records, current]


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("00E20000", "0102", "6700"),
        ("00DC0104", "0102", "6700"),
        ("00DC0404", "01", "6A83"),
        ("00DC0004", "01", "6A83"),
        ("00DCA100", "01", "6A86"),
        ("00B00000", "", "6700"),
        ("00B0000001", "", "6981"),
        ("00D60000", "01", "6981"),
    ],
)
def test_a_linear_file_refuses(linear, header, data, status):
    assert linear.sw(header, data) == status


def test_an_appended_record_is_current_and_a_linear_file_fills_up(linear):
    linear.ok("00E20000", "A4")
    assert linear.sw("00E20000", "A5") == "6A84"
    assert read_records(linear, "0004", "0104") == ["A4", "A1"]


def test_a_file_holds_at_most_254_records(probe):
    filled(probe, FIXED, ["00"] * 254, size=300, record_size=1)
    assert probe.sw("00E20000", "00") == "6A84"


@pytest.fixture
def tagged(probe):
    return filled(probe, TLV, ["1001A1", "2002B1B1", "1001A2", "3000"], size=16)


@pytest.mark.parametrize(
    ("modes", "expected"),
    [
        (["1000", "1002", "1002", "0004"], ["1001A1", "1001A2", "6A83", "1001A2"]),
        (["1001", "1003", "1003"], ["1001A2", "1001A1", "6A83"]),
        (["2002", "0002"], ["2002B1B1", "1001A2"]),
        (["1003"], ["1001A2"]),
        (["4000", "0404"], ["6A83", "3000"]),
    ],
)
def test_reading_records_by_tag(tagged, modes, expected):
    assert read_records(tagged, *modes) == expected


def test_a_record_comes_whole_or_not_at_all(tagged):
    assert tagged.ok("00B2020404") == tagged.ok("00B20204FF") == raw("2002B1B1")
    assert tagged.sw("00B2000202") == "6C00"
    assert read_records(tagged, "0002") == ["1001A1"]


@pytest.mark.parametrize(
    ("record", "status"),
    [
        ("1002A1", "6A85"),
        ("10", "6A85"),
        ("10001000", "6A85"),
        ("0000", "6A80"),
        ("FF00", "6A80"),
        ("1003AABBCC", "6A84"),
    ],
)
def test_a_tlv_file_refuses(tagged, record, status):
    assert tagged.sw("00E20000", record) == status


def test_a_tlv_record_may_change_its_length_while_it_fits(tagged):
    tagged.ok("00DC0104", "5005AABBCCDDEE")
    assert read_records(tagged, "0104", "0204") == ["5005AABBCCDDEE", "2002B1B1"]
    assert tagged.sw("00DC0404", "3001AA") == "6A84"


@pytest.mark.parametrize("record", [plain(0x10, bytes(0x82)), raw("108182", bytes(0x82))])
def test_a_long_record_s_length_is_plain_or_else_ber(probe, record):
    assert filled(probe, TLV, [record], size=200).ok("00B2010400") == record


@pytest.fixture
def cyclic(probe):
    return filled(probe, CYCLIC, ["A1A1", "A2A2", "A3A3", "A4A4"], size=7, record_size=2)


def test_a_cyclic_file_numbers_from_the_newest_and_drops_the_oldest(cyclic):
    assert read_records(cyclic, "0104", "0204", "0304", "0404") == ["A4A4", "A3A3", "A2A2", "6A83"]
    assert cyclic.sw("00E20000", "01") == "6700"


def test_a_cyclic_file_starts_at_the_newest_and_does_not_wrap(cyclic):
    assert read_records(cyclic, "0004", "0002", "0002", "0002", "0002") == [
        "A4A4",
        "A4A4",
        "A3A3",
        "A2A2",
        "6A83",
    ]


def test_updating_the_previous_cyclic_record_hits_the_oldest(cyclic):
    cyclic.ok("00DC0003", "FFFF")
    assert read_records(cyclic, "0104", "0204", "0304") == ["A4A4", "A3A3", "FFFF"]


@pytest.mark.parametrize("header", ["00E20000", "00DC0104"])
@pytest.mark.parametrize("record", ["5F2001AA", "1F0200", "7F810100", "FF0100AA"])
def test_a_record_s_tag_has_one_byte(probe, header, record):
    filled(probe, TLV, ["5F01AA"], size=200).refuses("6A85", header, record)


def test_a_record_too_long_for_a_plain_length_is_read_as_ber(probe):
    # As plain objects, these bytes would be one of 130 bytes and one of 126.
    record = raw("10820100", bytes(128), "207E", bytes(126))
    assert filled(probe, TLV, [record], size=300).ok("00B20104", le="000000") == record
