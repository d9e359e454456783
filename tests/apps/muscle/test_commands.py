"""What all commands share: classes, P1 and P2, selection and GET RESPONSE."""

import random

import pytest

from tests.apps.muscle.host import (
    AID,
    ALG_DSA,
    ALG_RSA,
    CBC,
    DECRYPT,
    DSA_SHA,
    ECB,
    ENCRYPT,
    IN_APDU,
    INCORRECT_P1,
    INCORRECT_P2,
    INPUT,
    NOT_FOUND,
    OUTPUT,
    PIN,
    PKCS1,
    SIGN,
    chunks,
)
from tests.apps.muscle.samples import DATA, DES_BLOB
from tests.support.probe import raw


@pytest.mark.parametrize(
    ("header", "status"),
    [
        pytest.param("803C0000", "6E00", id="unknown class"),
        pytest.param("80C00000", "6E00", id="GET RESPONSE in an unknown class"),
        pytest.param("00480000", "6E00", id="ListPINs in class 00"),
        pytest.param("B0020000", "6D00", id="unknown instruction"),
    ],
)
def test_an_unknown_command_is_refused(host, header, status):
    with host.refusal(status):
        host.do(header)


@pytest.mark.parametrize(
    "header",
    [
        pytest.param("B0301001", id="GenerateKeyPair"),
        pytest.param("B0321000", id="ImportKey"),
        pytest.param("B0340100", id="ExportKey of a missing key"),
        pytest.param("B0360101", id="ComputeCrypt with a missing key"),
        pytest.param("B0380100", id="ExtAuthenticate with a missing key"),
        pytest.param("B03A0200", id="ListKeys"),
        pytest.param("B03C0100", id="GetStatus"),
        pytest.param("B0420200", id="VerifyPIN of a missing PIN"),
        pytest.param("B0440200", id="ChangePIN of a missing PIN"),
        pytest.param("B0460200", id="UnblockPIN of a missing PIN"),
        pytest.param("B0480100", id="ListPINs"),
        pytest.param("B0520100", id="DeleteObject"),
        pytest.param("B0540100", id="WriteObject"),
        pytest.param("B0560100", id="ReadObject"),
        pytest.param("B0580200", id="ListObjects"),
        pytest.param("B05A0100", id="CreateObject"),
        pytest.param("B0600100", id="LogoutAll"),
        pytest.param("B0620101", id="GetChallenge"),
    ],
)
def test_a_wrong_p1_is_refused(host, header):
    host.import_key(DES_BLOB, number=0)
    with host.refusal(INCORRECT_P1):
        host.do(header)


@pytest.mark.parametrize(
    "header",
    [
        pytest.param("B0300010", id="GenerateKeyPair"),
        pytest.param("B0320001", id="ImportKey"),
        pytest.param("B0340001", id="ExportKey"),
        pytest.param("B0360000", id="ComputeCrypt 00"),
        pytest.param("B0360004", id="ComputeCrypt 04"),
        pytest.param("B0380001", id="ExtAuthenticate"),
        pytest.param("B03A0001", id="ListKeys"),
        pytest.param("B03C0001", id="GetStatus"),
        pytest.param("B0420101", id="VerifyPIN"),
        pytest.param("B0440101", id="ChangePIN"),
        pytest.param("B0460101", id="UnblockPIN"),
        pytest.param("B0480001", id="ListPINs"),
        pytest.param("B0520002", id="DeleteObject"),
        pytest.param("B0540001", id="WriteObject"),
        pytest.param("B0560001", id="ReadObject"),
        pytest.param("B0580001", id="ListObjects"),
        pytest.param("B05A0001", id="CreateObject"),
        pytest.param("B0600001", id="LogoutAll"),
        pytest.param("B0620003", id="GetChallenge"),
    ],
)
def test_a_wrong_p2_is_refused(host, header):
    host.import_key(DES_BLOB, number=0)
    with host.refusal(INCORRECT_P2):
        host.do(header)


@pytest.mark.parametrize(("header", "name"), [("00A40400", "A00000000102"), ("00A40000", AID)])
def test_only_the_applet_can_be_selected_and_only_by_name(host, header, name):
    with host.refusal("6A82"):
        host.do(header, name)


@pytest.mark.parametrize("header", ["00A40400", "B0A40400"])
@pytest.mark.parametrize("name", [AID, "A000000001"], ids=["applet", "package"])
def test_selection_logs_out(host, header, name):
    host.do(header, name)
    assert host.logged_in() == 0


@pytest.mark.parametrize("header", ["00A40400", "B0A40400"])
@pytest.mark.parametrize("name", [INPUT, OUTPUT], ids=["input", "output"])
def test_selection_deletes_the_io_objects(host, header, name):
    host.create_object(name, size=1)
    host.do(header, AID)
    with host.refusal(NOT_FOUND):
        host.delete_object(name)


def test_get_response_needs_an_answer(host):
    with host.refusal("6985"):
        host.do("00C00000")


def test_get_response_repeats_an_answer_in_pieces_and_in_either_class(host):
    status = host.do("B03C0000", le="10")
    assert host.send("B0C00000", le="04") == (status[:4], "610C")
    assert host.do("00C00000", le="0C") == status[4:]


def test_get_response_continues_a_long_answer(host):
    first, status = host.send("B0620001", (300).to_bytes(2), "0000")
    assert (len(first), status) == (256, "612E")
    assert len(host.do("00C00000", le="2E")) == 46


@pytest.mark.parametrize("header", ["B0600000", "B0020000", "80600000"])
def test_any_other_command_drops_the_waiting_answer(host, header):
    host.do("B03C0000", le="10")
    host.send(header)
    with host.refusal("6985"):
        host.do("00C00000")


def test_damaged_commands_get_a_status_that_the_seed_fixes(host):
    events = []
    twins = host.card.copy(), host.card.copy()
    with host.card.watch(events.append):
        host.verify_pin(PIN)
        host.import_key(DES_BLOB, number=4)
        host.generate(private=0, public=1, algorithm=ALG_RSA)
        host.generate(private=2, public=3, algorithm=ALG_DSA)
        host.compute(DATA, number=0, mode=PKCS1, direction=SIGN)
        host.compute(DATA, number=2, mode=DSA_SHA, direction=SIGN)
        host.init(number=4, mode=CBC, direction=ENCRYPT)
        host.process(DATA, number=4)
        host.do("B0620002", "0008 0000")
        host.send("B0380400", ECB, DECRYPT, IN_APDU, chunks(bytes(8)))
        host.export_key(number=1)
        host.read_object(OUTPUT, size=8)
        for header in ("B0580100", "B03A0100", "00C00000"):
            host.send(header)
    dice = random.Random(1)
    for original in [event.command for event in events] * 25:
        damaged = bytearray(original)
        damaged[dice.randrange(len(damaged))] = dice.choice([0, 1, 2, 3, dice.randrange(256)])
        for command in (damaged, original, b"\xb0" + dice.randbytes(dice.randrange(6))):
            first, second = (card.transmit(command) for card in twins)
            assert first == second
            assert first[-2:] != raw("6F00"), command.hex()
