import re

import pytest

import cieemu
import cieemu.terminal
from tests.support.pcsc8 import (
    ALW,
    APP,
    CHV,
    CREATE_FILE,
    DELETE_FILE,
    GET_RESPONSE,
    INVALIDATE,
    NEV,
    READ_BINARY,
    REHABILITATE,
    UPDATE_BINARY,
    WRITE_BINARY,
    E,
    Pcsc8,
    fcp,
)
from tests.support.probe import apdu, fresh, raw


def test_the_atr_of_section_6(probe):
    assert probe.card.atr[:-1] == raw("3B8F8131FE45 8025F043494545 56", b"PCSC8", "0100")


def test_the_mf_has_its_name_and_modes(probe):
    assert raw("8606 000100010101") in probe.ok("00A40404", b"Master.File", le="00")


def test_the_icc_id_df_is_read_only(probe):
    assert probe.ok("00A40404", b"ICC.ID", le="00") == raw(
        "621A 820138 83023F15 8406", b"ICC.ID", "860600FFFFFFFFFF 8A0105"
    )
    assert probe.login().sw(CREATE_FILE, fcp("0002")) == "6982"
    assert probe.sw(DELETE_FILE, "0001") == "6982"


def test_the_algorithm_file_starts_with_rsa_of_512_to_1024_bits(probe):
    probe.select("3F100001")
    assert probe.ok(READ_BINARY, le="05") == raw("01 0200 0400")


def test_the_master_chv_file_can_be_neither_read_nor_written(probe):
    probe.login().select("0C01")
    assert probe.sw(READ_BINARY, le="01") == "6982"
    assert probe.sw(UPDATE_BINARY, "00") == "6982"
    assert probe.sw(WRITE_BINARY, "00") == "6982"


@pytest.fixture
def written(probe):
    """The current file has 8 bytes, of which the first four are written."""
    probe.create("0001", size=8)
    probe.ok(WRITE_BINARY, b"abcd")
    return probe


def test_write_binary_at_offset_0_appends(written):
    written.ok(WRITE_BINARY, b"ef")
    assert written.ok(READ_BINARY, le="00") == b"abcdef\0\0"


def test_write_binary_does_not_write_a_byte_twice(written):
    assert written.sw("00D00003", b"x") == "6986"
    assert written.ok(READ_BINARY, le="00") == b"abcd\0\0\0\0"


def test_write_binary_may_leave_a_gap(written):
    written.ok("00D00005", b"f")
    assert written.ok(READ_BINARY, le="00") == b"abcd\0f\0\0"


def test_update_binary_changes_written_bytes(written):
    written.ok("00D60001", b"B")
    assert written.ok(READ_BINARY, le="00") == b"aBcd\0\0\0\0"


def test_nothing_is_written_past_the_end(written):
    written.ok("00D00005", b"f")
    written.ok("00D60001", b"B")
    assert written.sw(WRITE_BINARY, b"xyz") == "6A84"
    assert written.sw("00D60007", b"xy") == "6A84"
    assert written.ok(READ_BINARY, le="00") == b"aBcd\0f\0\0"


def test_reading_past_the_end_gives_the_rest_and_a_warning(written):
    written.ok("00D00005", b"f")
    assert written.send("00B00005", le="04") == (b"f\0\0", "6282")


@pytest.mark.parametrize(
    ("command", "status"),
    [
        pytest.param("00B0000801", "6A86", id="offset at the end"),
        pytest.param("00B0810001", "6A81", id="short file identifier"),
        pytest.param(READ_BINARY, "6700", id="read without Le"),
        pytest.param(UPDATE_BINARY, "6700", id="update without data"),
    ],
)
def test_a_malformed_read_or_update_is_refused(written, command, status):
    assert written.sw(command) == status


def test_the_largest_file_is_usable_to_its_last_byte(probe):
    probe.create("0001", size=32768)
    probe.ok("00D67FFF", "AB")
    assert probe.ok("00B07FFF01") == b"\xab"
    assert len(probe.ok("00B00000000000")) == 256


def test_deleting_a_file_frees_and_erases_its_memory(probe):
    probe.create("0001", size=32768)
    probe.ok("00D67FFF", "AB")
    assert probe.sw(CREATE_FILE, fcp("0002", size=32768)) == "6381"
    probe.login().ok(DELETE_FILE, "0001")
    assert probe.sw(READ_BINARY, le="01") == "6986"
    probe.create("0001", size=32768)
    assert probe.ok("00B07FFF01") == b"\0"


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (fcp("0100"), "6A89"),
        (fcp("0001", df=True, name=b"ICC.ID"), "6A89"),
        (fcp("3FFF"), "6A80"),
        (fcp("0001", size=32769), "6A80"),
        (fcp("0001", name=b"ef"), "6A80"),
        (fcp("0001", modes=ALW * 5), "6A80"),
        (fcp("0001", modes="03" * 6), "6A80"),
        (fcp("0001", special=APP), "6982"),
        (fcp("0001")[:-1], "6A80"),
        (fcp("01"), "6A80"),
        (fcp("0001", df=True, name=bytes(17)), "6A80"),
        (fcp("0001", df=True, special=CHV), "6A80"),
        (fcp("0001", special=ALW), "6A80"),
        (fcp("0001", sm="0000000001"), "6A80"),
        (fcp("0001", size=0).replace(raw("820101"), raw("820105")), "6A80"),
    ],
)
def test_create_file_refuses(probe, data, status):
    assert probe.sw(CREATE_FILE, data) == status


def test_the_longest_name_and_number(probe):
    assert probe.sw(CREATE_FILE, fcp("0001", df=True, name=bytes(16), sm="00000001")) == "9000"


@pytest.mark.parametrize(
    "command",
    [
        (INVALIDATE, "00"),
        ("00CA0001", "00"),
        (DELETE_FILE, "010000"),
        ("00B00000 01 00 01",),
        (UPDATE_BINARY, bytes(256)),
    ],
)
def test_data_that_a_command_does_not_take(probe, command):
    probe.login().select("0100")
    assert probe.sw(*command) == "6700"


def test_the_longest_write(probe):
    probe.login().select("0100")
    assert probe.sw(UPDATE_BINARY, bytes(255)) == "9000"


@pytest.mark.parametrize(("p2", "template"), [("00", 0x6F), ("04", 0x62)])
def test_p2_of_select_picks_the_template(probe, p2, template):
    fields = "80020100 820101 83020102 8606 0000FF01FFFF 8C0102 8A0105"
    assert probe.ok(f"00A400{p2}", "0102", le="00") == raw(template, 25, fields)


def test_never_is_named_as_the_reason(probe):
    probe.login().select("3F150001")
    answer = probe.card.exchange(raw("00D6000001AA"))
    assert (answer.status, answer.reason) == (0x6982, "UPDATE on 3F00/3F15/0001 is never allowed")


def test_the_first_p1_that_is_no_offset(probe):
    probe.select("0100")
    assert probe.sw("00B0800001") == "6A81"


def test_memory_can_be_filled_to_the_last_byte(probe):
    probe.create("0001", size=32768)
    reason = probe.card.exchange(apdu(CREATE_FILE, fcp("0002", size=32768))).reason
    room = 32768 - int(re.search(r"(\d+) bytes too small", reason)[1])
    assert probe.sw(CREATE_FILE, fcp("0002", size=room + 1)) == "6381"
    assert probe.sw(CREATE_FILE, fcp("0002", size=room)) == "9000"


def test_deleting_a_df_needs_its_parent_s_mode(probe):
    probe.create("1000", df=True)
    probe.select()
    assert probe.sw(DELETE_FILE, "1000") == "6982"
    assert probe.login().sw(DELETE_FILE, "1000") == "9000"


def test_deleting_an_ef_needs_its_own_mode(probe):
    probe.create("1000", df=True)
    probe.create("1001", modes=ALW * 3 + NEV * 3)
    assert probe.sw(DELETE_FILE, "1001") == "6982"


def test_deleting_an_ef_needs_the_cardholder_in_the_mf(probe):
    assert probe.sw(DELETE_FILE, "0100") == "6982"


def test_only_a_child_of_the_current_df_is_deleted(probe):
    probe.create("1000", df=True)
    assert probe.sw(DELETE_FILE, "0100") == "6A82"


def test_a_df_with_children_is_not_deleted(probe):
    probe.create("1000", df=True)
    probe.create("1001")
    probe.login().select()
    assert probe.sw(DELETE_FILE, "1000") == "6986"


def test_invalidating_needs_a_current_ef(probe):
    assert probe.sw(INVALIDATE) == "6986"


def test_invalidating_needs_the_file_s_mode(probe):
    probe.select("0100")
    assert probe.sw(INVALIDATE) == "6982"


def test_a_valid_file_is_not_rehabilitated(probe):
    probe.login().select("0100")
    assert probe.sw(REHABILITATE) == "6986"


class TestInvalidFile:
    @pytest.fixture(autouse=True)
    def invalidate(self, probe):
        probe.login().select("0100")
        probe.ok(INVALIDATE)

    def test_it_is_selected_with_a_warning(self, probe):
        assert probe.sw("00A4000C", "0100") == "6283"

    def test_it_is_not_read(self, probe):
        assert probe.sw(READ_BINARY, le="01") == "6986"

    def test_it_is_not_invalidated_again(self, probe):
        assert probe.sw(INVALIDATE) == "6986"

    def test_it_can_be_rehabilitated(self, probe):
        probe.ok(REHABILITATE)
        assert probe.sw(READ_BINARY, le="01") == "9000"

    def test_it_can_be_deleted(self, probe):
        assert probe.sw(DELETE_FILE, "0100") == "9000"


def test_put_data_needs_the_df_s_update_mode(probe):
    assert probe.sw("00DA0042", b"value") == "6982"


def test_put_data_takes_a_tag_of_one_byte(probe):
    assert probe.login().sw("00DA0100", "00") == "6A86"


def test_get_response_gives_the_rest_of_a_data_object_once(probe):
    probe.login().ok("00DA0042", b"value")
    assert probe.send("00CA0042", le="02") == (b"va", "6103")
    assert probe.send(GET_RESPONSE, le="03") == (b"lue", "9000")
    assert probe.sw(GET_RESPONSE, le="03") == "6985"


def test_a_data_object_belongs_to_its_df(probe):
    probe.login().ok("00DA0042", b"value")
    probe.create("1000", df=True)
    assert probe.sw("00CA0042", le="00") == "6A88"


def test_get_data_needs_the_df_s_read_mode(probe):
    probe.create("1000", modes=CHV + ALW * 5, df=True)
    assert probe.sw("00CA0042", le="00") == "6982"


def test_a_profile_declares_tokens_and_keys():
    probe = Pcsc8(
        cieemu.issue(
            "pcsc8",
            files={"app": {"path": "0A01", "kind": "app"}},
            tokens={"mine": {"of": "app", "name": "0123456789", "secret": "11" * 8}},
            keys={
                "k": {"algorithm": "rsa-sign", "set": 2, "version": 1, "components": {"e": "03"}}
            },
        )
    )
    assert probe.app(b"\x11" * 8) == "9000"
    assert probe.public("0111", E) == [3]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pin": "123"}, "pin: expected from 4 to 16"),
        ({"memory": 10}, "memory: the card's memory is"),
        ({"files.x.path": "9000/0001"}, "files.x: 3F00/9000/0001 needs a DF"),
        ({"tokens.x.of": "notes"}, "tokens.x.of: there is no CHV or APP file"),
        ({"sm_keys.cipher.hex": "00"}, "sm_keys.cipher: a 3DES key has"),
        (
            {"keys.signing.components.n": "05"},
            "keys.signing.components.n: component 14 is too short",
        ),
    ],
)
def test_a_mistake_names_its_key(settings, message):
    with pytest.raises(cieemu.ProfileError, match=message):
        fresh("pcsc8", **settings)


@pytest.mark.parametrize(
    ("condition", "failed"),
    [("valid", []), ("expired", ["dates"]), ("revoked", ["revocation"]), ("blocked", ["pin"])],
)
def test_reading_fails_the_check_that_the_condition_breaks(condition, failed):
    assert cieemu.terminal.read(fresh("pcsc8", condition=condition)).failed == failed


@pytest.mark.parametrize(
    ("p1", "fid", "status"),
    [
        pytest.param("01", "0100", "6A82", id="an EF as a DF"),
        pytest.param("02", "3F10", "6A82", id="a DF as an EF"),
        pytest.param("02", "0100", "9000", id="an EF"),
        pytest.param("01", "3F10", "9000", id="a DF"),
    ],
)
def test_selecting_a_child_checks_its_kind(probe, p1, fid, status):
    assert probe.sw(f"00A4{p1}0C", fid) == status
