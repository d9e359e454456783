"""The PN532's frames and commands. Expected bytes are those of its user manual and ISO 14443."""

import math
import os
import random
import select
from contextlib import closing, contextmanager
from functools import cache

import pytest

import cieemu
from cieemu import terminal
from cieemu.readers.nfc.field import Field
from cieemu.readers.nfc.readers import NfcReaders
from cieemu.readers.pn532 import frames
from cieemu.readers.pn532.status import AbandonedError
from tests.support.pn532 import Host
from tests.support.probe import AUTHORITY, fresh, raw
from tools.fuzz import SEPARATOR
from tools.fuzz import pn532 as fuzzer

SELECT_MF = raw("00A4000C023F00")
LIST = {"a": "4A 01 00", "b": "4A 01 03 00"}
ACK = raw("0000FF00FF00")
GET_VERSION, VERSION = raw("0000FF02FED4022A00"), raw("0000FF06FAD50332010607E800")


class Echo:
    """A card that answers with the command, to show what arrived and how often."""

    def __init__(self, nfc_type):
        self.iso14443, self.commands = issued(nfc_type).iso14443, []

    def reset(self):
        pass

    def transmit(self, apdu):
        self.commands.append(apdu)
        return apdu


@cache
def issued(nfc_type):
    return cieemu.issue("cie3", authority=AUTHORITY, interface={"nfc_type": nfc_type})


@contextmanager
def holding(card, nfc_type=None, **options):
    with NfcReaders(card) as readers:
        host = Host(readers.fields[0], **options)
        host.readers = readers
        if nfc_type:
            assert host.send(LIST[nfc_type])[0] == 1
        yield host


@pytest.fixture(params=["a", "b"])
def nfc_type(request):
    return request.param


@pytest.mark.parametrize("size", [1, 254, 255, 256, 265])
def test_a_frame_may_arrive_byte_by_byte_after_a_wake_up(size):
    body, decoder = random.Random(size).randbytes(size), frames.Decoder()
    line = raw("5555000000") + frames.encode(body)
    assert [each for byte in line for each in decoder.feed(bytes([byte]))] == [body]


@pytest.mark.parametrize(
    "unsound",
    [
        "0000FF02FDD4022A00",
        "0000FF02FED4022B00",
        "0000FFFFFFFFFF02",
        "0000FFFFFF010AF5",
        "00FF0000",
    ],
)
def test_an_unsound_frame_is_skipped(unsound):
    assert list(frames.Decoder().feed(raw(unsound) + GET_VERSION)) == [raw("D402")]


@pytest.mark.parametrize(
    "body",
    [
        *("D4", "D502", "D4FE", "D400", "D40200", "D40663", "D4086302", "D412", "D43201", "D440"),
        *("D44A0300", "D44A0105", "D44A0103", "D44E01", "D444", "D4600101", "D460000120"),
    ],
)
def test_a_malformed_command_gets_the_error_frame(body):
    with closing(Field()) as field:
        reply = Host(field).firmware.run(raw(body))
    assert frames.encode(reply.body) == raw("0000FF01FF7F8100")


def test_type_a_is_listed_with_its_ats_unless_rats_is_off():
    with holding(fresh("cie3")) as host:
        listed = host.send(LIST["a"])
        assert listed[:7] == raw("01 01 0004 20 04 08")
        assert listed[10] == len(listed[10:])
        host.send("32 01 00")
        host.send("12 00")
        assert len(host.send(LIST["a"])) == 10


def test_type_b_is_listed_with_its_atqb_and_cid_1():
    with holding(fresh("ts-cns", chip="nfc-lombardy-pupi")) as host:
        assert host.send(LIST["a"]) == raw("00")
        assert host.send(LIST["b"]) == raw("01 01 5024AD64E1 00000000 338191 01 01")
        assert host.send("42 BA01") == raw("00 AB01")


def test_only_the_wanted_uid_is_listed():
    with holding(fresh("cie3")) as host:
        listed = host.send(LIST["a"])
        host.send("52 00")
        assert host.send(LIST["a"], "09000000") == raw("00")
        assert host.send(LIST["a"], listed[6:10]) == listed


@pytest.mark.parametrize(("nfc_type", "found"), [("a", 0x20), ("b", 0x23)])
def test_a_poll_reports_the_type_and_activates_the_card(nfc_type, found):
    with holding(Echo(nfc_type)) as host:
        reply = host.send("60 01 01 11 20 23")
        assert list(reply[:4]) == [1, found, len(reply) - 3, 1]
        assert host.transmit(SELECT_MF) == SELECT_MF


def test_a_search_lasts_as_long_as_the_host_asked():
    with holding(None) as host:
        assert host.firmware.run(raw("D4 60 14 02 20 23")).patience == pytest.approx(12)
        assert host.firmware.run(raw("D4 60 FF 01 20")).patience == math.inf
        assert host.firmware.run(raw("D4 4A 01 00")).patience == math.inf
        host.send("32 05 00 01 02")
        assert host.firmware.run(raw("D4 4A 01 00")) == (raw("D5 4B 00"), 0)


@pytest.mark.parametrize("size", [1, 61, 62, 252, 253, 254, 262, 263, 524, 5000])
def test_chaining_both_ways(nfc_type, size):
    command = b"\0" + random.Random(size).randbytes(size - 1)
    with holding(card := Echo(nfc_type), nfc_type) as host:
        assert host.transmit(command) == command
    assert card.commands == [command]


@pytest.mark.parametrize("fault", ["lost-frame", "damaged-frame", "lost-command", "wtx"])
def test_three_faults_at_any_block_run_the_command_once(nfc_type, fault):
    command = bytes(range(255))
    with holding(card := Echo(nfc_type), nfc_type) as host:
        for after in range(1 if fault == "wtx" else 6):
            host.readers.disturb(fault, count=3, after=after)
            assert host.transmit(command) == command
            assert not host.field.disturbances
            assert card.commands == [command] * (after + 1)


@pytest.mark.parametrize(("fault", "status"), [("lost-frame", "01"), ("damaged-frame", "02")])
def test_after_four_faults_the_card_must_be_selected_again(nfc_type, fault, status):
    with holding(card := Echo(nfc_type), nfc_type) as host:
        host.readers.disturb(fault, count=4)
        assert host.send("40 01 AA") == raw(status)
        assert host.send("40 01 BB") == raw("01")
        assert host.send("54 01") == raw("00")
        assert host.send("40 01 CC") == raw("00 CC")
    assert card.commands == [raw("AA"), raw("CC")]


def test_after_a_loss_of_field_the_card_must_be_listed_again(nfc_type):
    with holding(card := Echo(nfc_type), nfc_type) as host:
        host.readers.disturb("field-loss")
        assert host.send("40 01 AA") == raw("01")
        assert host.send(LIST[nfc_type])[0] == 1
        assert host.send("40 01 BB") == raw("00 BB")
    assert card.commands == [raw("BB")]


def test_a_card_that_is_pulled_out_during_a_command_times_out():
    with holding(card := fresh("cie3"), "a") as host:
        card.arm("remove")
        assert host.send("40 01", SELECT_MF) == raw("01")
        assert host.readers.cards == [None]


def test_a_host_can_abandon_a_slow_command():
    with holding(Echo("a"), "a", is_abandoned=lambda: True) as host:
        host.readers.disturb("wtx")
        with pytest.raises(AbandonedError):
            host.send("40 01 AA")
        assert host.send("40 01 BB") == raw("01")


def test_the_presence_check_changes_nothing_and_misses_a_removed_card(nfc_type):
    with holding(Echo(nfc_type), nfc_type) as host:
        for command in (raw("AA"), raw("BB")):
            assert host.send("00 06") == raw("00")
            assert host.transmit(command) == command
        host.readers.remove()
        assert host.send("00 06") == raw("01")


def test_a_deselected_card_is_not_listed_again_until_the_field_is_cut(nfc_type):
    with holding(Echo(nfc_type), nfc_type) as host:
        assert host.send("44 00") == raw("00")
        assert host.send(LIST[nfc_type]) == raw("00")
        host.send("32 01 00")
        assert host.send(LIST[nfc_type])[0] == 1


def test_an_exchange_wakes_a_deselected_card_but_not_a_released_one(nfc_type):
    with holding(Echo(nfc_type), nfc_type) as host:
        assert host.send("40 02 AA") == raw("27")
        host.send("44 01")
        assert host.send("40 01 AA") == raw("00 AA")
        assert host.send("52 01") == raw("00")
        assert host.send("40 01 AA") == raw("27")


def test_psl_changes_the_cards_rates_before_the_first_block_only():
    with holding(Echo("a"), "a") as host:
        assert host.send("4E 01 03 00") == raw("10")
        assert host.send("4E 01 02 01") == raw("00")
        assert host.field.bit_rates == (424, 212)
        assert host.send("04") == raw("10 00 01 01 01 02 00 00")
        assert host.send("40 01 AA") == raw("00 AA")
        assert host.send("4E 01 00 00") == raw("01")


def test_a_host_that_takes_over_the_crc_must_get_it_right():
    with holding(fresh("ts-cns", chip="nfc-lombardy-pupi")) as host:
        host.send("08 630203 630303")
        assert host.send("42 050000 71FE") == raw("01")
        assert host.send("42 050000 71FF")[:-2] == raw("00 5024AD64E1 00000000 338191")


def test_reqa_is_a_frame_of_seven_bits():
    with holding(fresh("cie3")) as host:
        host.send("08 630200 630300")
        assert host.send("42 26") == raw("01")
        host.send("08 633D07")
        assert host.send("42 26") == raw("00 0400")


@pytest.mark.slow
def test_a_whole_read_through_in_data_exchange(nfc_type):
    with holding(card := issued(nfc_type).copy(), nfc_type) as host:
        assert terminal.read(card, through=host).ok


def test_no_input_breaks_the_reader_or_the_card():
    chance = random.Random(532)
    for _ in range(20):
        steps = [bytearray(raw("D4", each)) for each in chance.choices(fuzzer.COMMANDS, k=60)]
        for step in chance.sample(steps, k=30):
            at = chance.randrange(len(step))
            step[at : at + chance.randrange(3)] = chance.randbytes(chance.choice((0, 1, 1, 300)))
        fuzzer.session(SEPARATOR.join(steps))


@pytest.mark.unix
class TestThePseudoTerminal:
    @pytest.fixture
    def readers(self):
        with cieemu.Pn532Readers(None) as readers:
            yield readers

    @pytest.fixture
    def ask(self, readers):
        port = os.open(readers.paths[0], os.O_RDWR | os.O_NOCTTY)

        def ask(sent, size):
            os.write(port, sent)
            received = b""
            while len(received) < size:
                assert select.select([port], [], [], 10)[0]
                received += os.read(port, size - len(received))
            return received

        yield ask
        os.close(port)

    def test_a_nack_brings_the_reply_again(self, ask):
        assert ask(GET_VERSION, len(ACK + VERSION)) == ACK + VERSION
        assert ask(raw("0000FFFF0000"), len(VERSION)) == VERSION

    def test_a_search_ends_when_a_card_comes(self, readers, ask):
        assert ask(frames.encode(raw("D4 4A 01 00")), len(ACK)) == ACK
        readers.insert(fresh("cie3"))
        assert ask(b"", 8)[5:] == raw("D5 4B 01")

    def test_an_ack_abandons_a_search(self, ask):
        assert ask(frames.encode(raw("D4 4A 01 00")), len(ACK)) == ACK
        assert ask(ACK + GET_VERSION, len(ACK + VERSION)) == ACK + VERSION

    def test_a_poll_that_finds_nothing_ends(self, ask):
        nothing = ACK + raw("0000FF03FDD56100CA00")
        assert ask(frames.encode(raw("D4 60 01 01 20")), len(nothing)) == nothing
