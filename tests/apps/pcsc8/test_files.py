import re

import pytest

import cieemu
import cieemu.terminal
from tests.support.pcsc8 import ALW, APP, CHV, NEV, Pcsc8, fcp
from tests.support.probe import apdu, fresh, raw


def test_the_atr_of_section_6(card):
    assert card.card.atr[:-1] == raw("3B8F8131FE45 8025F043494545 56", b"PCSC8", "0100")


def test_the_mandatory_files(card):
    assert raw("8606 000100010101") in card.ok("00A40404", b"Master.File", le="00")
    assert card.ok("00A40404", b"ICC.ID", le="00") == raw(
        "621A 820138 83023F15 8406", b"ICC.ID", "860600FFFFFFFFFF 8A0105"
    )
    assert card.login().sw("00E00000", fcp("0002")) == card.sw("00E40000", "0001") == "6982"
    card.select("3F100001")
    assert card.ok("00B0000005") == raw("01 0200 0400")
    card.select("0C01")
    assert card.sw("00B0000001") == card.sw("00D60000", "00") == card.sw("00D00000", "00") == "6982"


def test_writing_once_updating_and_reading(card):
    card.create("0001", size=8)
    card.ok("00D00000", b"ab")
    card.ok("00D00000", b"cd")
    assert card.sw("00D00003", b"x") == "6986"
    card.ok("00D00005", b"f")
    card.ok("00D60001", b"B")
    assert card.sw("00D00000", b"xyz") == card.sw("00D60007", b"xy") == "6A84"
    assert card.send("00B0000000") == (b"aBcd\0f\0\0", "9000")
    assert card.send("00B0000504") == (b"f\0\0", "6282")
    assert [card.sw(each) for each in ("00B0000801", "00B0810001", "00B00000", "00D60000")] == [
        "6A86",
        "6A81",
        "6700",
        "6700",
    ]


def test_the_largest_file_and_a_full_memory(card):
    card.create("0001", size=32768)
    card.ok("00D67FFF", "AB")
    assert (card.ok("00B07FFF01"), len(card.ok("00B00000000000"))) == (b"\xab", 256)
    assert card.sw("00E00000", fcp("0002", size=32768)) == "6381"
    card.login().ok("00E40000", "0001")
    assert card.sw("00B0000001") == "6986"
    card.create("0001", size=32768)
    assert card.ok("00B07FFF01") == b"\0"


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
def test_create_file_refuses(card, data, status):
    assert card.sw("00E00000", data) == status


def test_the_longest_name_and_number(card):
    assert card.sw("00E00000", fcp("0001", df=True, name=bytes(16), sm="00000001")) == "9000"


@pytest.mark.parametrize(
    "command",
    [
        ("00040000", "00"),
        ("00CA0001", "00"),
        ("00E40000", "010000"),
        ("00B00000 01 00 01",),
        ("00D60000", bytes(256)),
    ],
)
def test_data_that_a_command_does_not_take(card, command):
    card.login().select("0100")
    assert card.sw(*command) == "6700"


def test_the_longest_write(card):
    card.login().select("0100")
    assert card.sw("00D60000", bytes(255)) == "9000"


@pytest.mark.parametrize(("p2", "template"), [("00", 0x6F), ("04", 0x62)])
def test_p2_of_select_picks_the_template(card, p2, template):
    fields = "80020100 820101 83020102 8606 0000FF01FFFF 8C0102 8A0105"
    assert card.ok(f"00A400{p2}", "0102", le="00") == raw(template, 25, fields)


def test_never_is_named_as_the_reason(card):
    card.login().select("3F150001")
    answer = card.card.exchange(raw("00D6000001AA"))
    assert (answer.status, answer.reason) == (0x6982, "UPDATE on 3F00/3F15/0001 is never allowed")


def test_the_first_p1_that_is_no_offset(card):
    card.select("0100")
    assert card.sw("00B0800001") == "6A81"


def test_memory_can_be_filled_to_the_last_byte(card):
    card.create("0001", size=32768)
    reason = card.card.exchange(apdu("00E00000", fcp("0002", size=32768))).reason
    room = 32768 - int(re.search(r"(\d+) bytes too small", reason)[1])
    assert card.sw("00E00000", fcp("0002", size=room + 1)) == "6381"
    assert card.sw("00E00000", fcp("0002", size=room)) == "9000"


def test_deleting_a_df_needs_its_parent_s_mode(card):
    card.create("1000", df=True)
    card.select()
    assert (card.sw("00E40000", "1000"), card.login().sw("00E40000", "1000")) == ("6982", "9000")


def test_deleting(card):
    card.create("1000", df=True)
    card.create("1001", ALW * 3 + NEV * 3)
    assert (card.sw("00E40000", "1001"), card.sw("00E40000", "0100")) == ("6982", "6A82")
    card.select()
    assert card.sw("00E40000", "0100") == "6982"
    assert card.login().sw("00E40000", "1000") == "6986"


def test_an_invalid_file_can_be_selected_deleted_and_rehabilitated(card):
    assert card.sw("00040000") == "6986"
    card.select("0100")
    assert (card.sw("00040000"), card.login().sw("00440000")) == ("6982", "6986")
    card.ok("00040000")
    assert [card.sw(each) for each in ("00A4000C020100", "00B0000001", "00040000")] == [
        "6283",
        "6986",
        "6986",
    ]
    card.ok("00440000")
    card.ok("00B0000001")
    card.ok("00040000")
    card.ok("00E40000", "0100")


def test_data_objects_belong_to_a_df_and_get_response_gives_the_rest(card):
    assert card.sw("00DA0042", b"value") == "6982"
    card.login().ok("00DA0042", b"value")
    assert [card.send(each) for each in ("00CA004202", "00C0000003")] == [
        (b"va", "6103"),
        (b"lue", "9000"),
    ]
    assert (card.sw("00C0000003"), card.sw("00DA0100", "00")) == ("6985", "6A86")
    card.create("1000", CHV + ALW * 5, df=True)
    assert card.sw("00CA004200") == "6A88"
    card.card.reset()
    card.select("1000")
    assert card.sw("00CA004200") == "6982"


def test_a_profile_declares_tokens_and_keys():
    card = Pcsc8(
        cieemu.issue(
            "pcsc8",
            files={"app": {"path": "0A01", "kind": "app"}},
            tokens={"mine": {"of": "app", "name": "0123456789", "secret": "11" * 8}},
            keys={
                "k": {"algorithm": "rsa-sign", "set": 2, "version": 1, "components": {"e": "03"}}
            },
        )
    )
    assert (card.app(b"\x11" * 8), card.public("0111", 0x12)) == ("9000", [3])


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
def test_read(condition, failed):
    assert cieemu.terminal.read(fresh("pcsc8", condition=condition)).failed == failed


def test_selecting_a_child_minds_its_kind(card):
    tries = [("01", "0100"), ("02", "3F10"), ("02", "0100"), ("01", "3F10")]
    assert [card.sw(f"00A4{p1}0C", fid) for p1, fid in tries] == ["6A82", "6A82", "9000", "9000"]
