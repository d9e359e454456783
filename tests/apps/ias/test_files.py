import pytest

from tests.support.ias import RECORDED, Ias
from tests.support.probe import ber, fresh, raw
from tests.support.sm import objects

ROOT_AID = "A0000000308000000009816001"
WHOLE_DH = "4D087006BFA10102A380"


@pytest.mark.parametrize("chip", RECORDED["atrs"])
def test_each_chip_has_its_atr_and_is_strict_only_when_asked(chip):
    def answers(card):
        commands = [
            ("00A40000",),
            ("00A4040C", ROOT_AID),
            ("00CB3FFF", WHOLE_DH),
            ("00A4000C", "3F00"),
        ]
        return [Ias(card).sw(*command) for command in commands]

    card = fresh("cie3", chip=chip, strict=True)
    assert card.atr == raw(RECORDED["atrs"][chip])
    by_aid = chip.startswith(("gemalto", "stm"))
    root = ["6A86", "9000"] if by_aid else ["9000", "6A82"]
    assert answers(card) == [*root, "9000" if chip == "gemalto" else "6A80", "9000"]
    ef_atr = Ias(card).ok("00B09D0000")
    assert ef_atr[:2] == raw("8000")
    assert ef_atr.index(raw("82029000")) >= 33
    assert answers(fresh("cie3")) == ["9000"] * 4


def test_the_chip_s_serial_holds_the_service_number(probe):
    number = probe.ok("00B081000C")
    serial = probe.read("D003").hex()
    assert (serial[:10], serial[10:22], serial[23]) == ("5a0a938000", number.decode(), "f")
    assert probe.read("1001") == number == probe.card.info.service_number.encode()


def test_select_gives_the_fcp_only_when_le_asks(probe):
    assert probe.ok("00A40204", "1001") == probe.ok("00A4020C", "1001", le="00") == b""
    assert probe.ok("00A40204", "1001", le="00") == raw("620E 8002000C 820101 83021001 8A0105")
    assert probe.sw("00A4020C", "1008") == probe.sw("00A4040C", "A000") == "6A82"
    probe.ok("00A4000C", "3F00")
    assert (probe.sw("00A4020C", "1001"), probe.sw("00B0000000")) == ("6A82", "6986")


@pytest.mark.parametrize(
    ("command", "size", "status"),
    [
        ("00B0850000", 231, "9000"),
        ("00B08500FF", 231, "9000"),
        ("00B08500E4", 228, "9000"),
        ("00B085E700", 39, "9000"),
        ("00B085E780", 39, "6282"),
        ("00B085E727", 39, "9000"),
        ("00B08527FF", 231, "6282"),
        ("00B0810C01", 0, "6B00"),
        ("00B0880000", 0, "6A82"),
        ("00B0A10000", 0, "6A86"),
        ("00B0820000", 0, "6982"),
    ],
)
def test_the_ends_of_files(probe, command, size, status):
    data, word = probe.send(command)
    assert (len(data), word) == (size, status)


def test_reading_by_sfi_selects_the_file_unless_it_is_refused(probe):
    number = probe.ok("00B081000C")
    assert probe.sw("00B0820000") == "6982"
    assert probe.ok("00B000000C") == number


def test_odd_read_binary_counts_its_header(probe):
    key = probe.read("1005")
    assert probe.send("00B10001", "54020000", le="0E") == (
        ber(0x53, probe.ok("00B081000C")),
        "9000",
    )
    assert probe.send("00B10005", "54020000", le="E7") == (ber(0x53, key[:228]), "9000")
    assert probe.send("00B10000", "540200E4", le="E7") == (ber(0x53, key[228:]), "6282")
    assert probe.sw("00B10000", "5402010E", le="E7") == "6B00"
    assert probe.sw("00B10000", "5300", le="E7") == "6A80"


@pytest.mark.parametrize(
    "command",
    [
        "00D6000001FF",
        "00E00000",
        "00E40000",
        "00040000",
        "00440000",
        "00E60000",
        "00E80000",
        "00DB3FFF",
        "00470000",
        "0022F301",
        "002A9E9A0101",
        "002A80860101",
        "002241B603840181",
        "002281A403830184",
    ],
)
def test_what_annex_a_forbids(probe, command):
    assert probe.sw(command) == "6982"
    header, data = command[:8], command[10:]
    assert probe.login().sw(header, data) == "6982"


@pytest.mark.parametrize(
    ("command", "status"), [("002241AA", "6A86"), ("00CB0000", "6A86"), ("00CA0000", "6D00")]
)
def test_what_the_application_does_not_know(probe, command, status):
    assert probe.sw(command) == status


def sdo(probe, name, *inner):
    data, status = probe.send("00CB3FFF", ber(0x4D, ber(0x70, ber(name, *inner))))
    return objects(objects(objects(data)[0x70])[int(name, 16)]) if data else status


def test_get_data(probe):
    assert sdo(probe, "BF8101", "A080") == "6982"
    assert sdo(probe, "BFFB01") == {
        0xA0: raw("8407", b"SE.Sign", "80020001"),
        0x7B: raw("A406800102840181"),
    }
    assert list(objects(sdo(probe, "BFA101", "A380")[0xA3])) == [0x97, 0x98, 0x99]
    probe.open().sw("00200081", b"00000000")
    assert sdo(probe, "BF8101", "A080") == {0xA0: raw("8403", b"PIN", "80020008 9A0103 9B0102")}
    assert sdo(probe, "BF8102", "A0029B00") == {0xA0: raw("9B010A")}
    assert {
        sdo(probe, name) for name in ("BF9001", "BF9002", "BF9003", "BFFB02", "BFFB03", "BFFB04")
    } == {"6982"}
    assert sdo(probe, "BF9009") == sdo(probe, "BF8101", "7F4180") == "6A88"
    assert probe.sw("00CB3FFF", "4D0170") == probe.sw("00CB3FFF", "5C00") == "6A80"


@pytest.mark.parametrize("header_list", ["4D00", "4D027000", "4D067104BFFB0100"])
def test_a_header_list_that_names_no_object(probe, header_list):
    assert probe.sw("00CB3FFF", header_list) == "6A80"


def test_an_empty_template_list_gives_the_whole_object(probe):
    assert list(sdo(probe, "BFA101")) == [0xA0, 0xA3]


def test_a_refused_command_drops_the_waiting_answer(probe):
    assert probe.card.transmit(raw("00CB3FFF0B4D097007BFA004037F4980"))[-2:] == raw("6100")
    assert probe.sw("00A4020C", "1008") == "6A82"
    assert probe.sw("00C0000000") == "6985"


def test_get_response_serves_one_answer(probe):
    transmit, query = probe.card.transmit, raw("00CB3FFF0B4D097007BFA004037F4980")
    assert [
        transmit(each)[-2:].hex() for each in (query, raw("0CC0000000"), raw("00C0000010"))
    ] == ["6100", "6130", "6120"]
    probe.ok("00A4020C", "1001")
    assert transmit(raw("00C0000020")) == raw("6985")
