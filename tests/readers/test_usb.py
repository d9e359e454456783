"""The USB reader, as a host sees it. Figures are from USB 2.0, CCID 1.1 and the two protocols."""

import struct
import threading
from contextlib import ExitStack, closing

import pytest

from cieemu.errors import ReaderError
from cieemu.readers.controller import Controller
from cieemu.readers.usb import server
from cieemu.readers.usb.readers import UsbReaders
from tests.support import usb
from tests.support.host import until
from tests.support.probe import fresh, raw
from tests.support.usb import (
    BULK_IN,
    GET_SLOT_STATUS,
    POWER_ON,
    STALL,
    TRANSFER_BLOCK,
    block,
    message,
)

GET_CHALLENGE = raw("0084000008")
CARD_CAME, CARD_WENT = raw("5003"), raw("5002")
POWERED, UNPOWERED, ABSENT, FAILED = 0, 1, 2, 0x40


class EchoCard:
    atr = raw("3B800181")

    def reset(self):
        return self.atr

    def transmit(self, apdu):
        return apdu


@pytest.fixture(params=usb.HOSTS)
def transport(request):
    return request.param


@pytest.fixture
def card():
    return fresh("cns")


@pytest.fixture
def readers(card, transport):
    with closing(UsbReaders([card], transport)) as readers:
        yield readers


@pytest.fixture
def host(readers, transport):
    with usb.HOSTS[transport](readers.ports[0]) as host:
        yield host


def slot_status(host):
    return host.command(GET_SLOT_STATUS)[7]


def attaches_afresh(transport, readers):
    with usb.HOSTS[transport](readers.ports[0]) as host:
        return host.is_attached and slot_status(host) == UNPOWERED


def test_the_device_has_the_ids_of_a_listed_reader(host):
    expected = raw("12 01 0002 000000 40 E608 3734 0001 010203 01")
    assert host.control(0x80, 6, value=0x0100, length=64) == expected


def test_the_configuration_is_that_of_a_ccid_reader(host):
    assert host.control(0x80, 6, value=0x0200, length=255) == raw(
        "09 02 5D00 01 01 00 80 32   09 04 00 00 03 0B 00 00 00",
        "36 21 1001 00 07 03000000 A00F0000 A00F0000 00 002A0000 16400500 00 FE000000",
        "00000000 00000000 30020100 0F010000 00 00 0000 00 01",
        "07 05 01 02 4000 00   07 05 82 02 4000 00   07 05 83 03 0800 10",
    )


def test_a_descriptor_is_cut_to_the_length_asked_for(host):
    assert host.control(0x80, 6, value=0x0200, length=4) == raw("09025D00")


@pytest.mark.parametrize(
    "setup",
    [(0x80, 6, 0x0600, 0, 10), (0x80, 6, 0x0304, 0, 9), (0, 9, 2), (1, 11, 1), (2, 1, 0, 4)],
    ids=["qualifier", "fourth string", "configuration 2", "alternate setting", "endpoint 4"],
)
def test_a_request_for_what_the_device_lacks_stalls(host, setup):
    assert host.control(*setup) == STALL


def test_an_unconfigured_device_takes_no_command(host):
    host.control(0x00, 9, value=0)
    assert host.write(message(GET_SLOT_STATUS)) == STALL


def test_a_halted_endpoint_stalls_until_it_is_cleared(host):
    host.control(0x02, 3, index=BULK_IN)
    assert (host.read(), host.control(0x82, 0, index=BULK_IN, length=2)) == (STALL, raw("0100"))
    host.control(0x02, 1, index=BULK_IN)
    assert slot_status(host) == UNPOWERED


def test_the_card_answers(host, card):
    assert host.power_on() == card.atr
    assert host.transmit(GET_CHALLENGE)[8:] == raw("9000")


def test_parameters_are_kept_until_they_are_reset(host):
    host.power_on()
    host.command(0x61, parameters := raw("18 10 FF 55 00 FE 00"))
    assert host.command(0x6C)[9:] == raw(1, parameters)
    assert host.command(0x6D)[9:] == raw("00 11 00 00 0A 00")


def test_an_extended_apdu_goes_both_ways(transport):
    apdu = raw("00D60000 00 0400", bytes(range(256)) * 4)
    with (
        closing(UsbReaders([EchoCard()], transport)) as readers,
        usb.HOSTS[transport](readers.ports[0]) as host,
    ):
        host.power_on()
        assert host.transmit(apdu) == apdu


@pytest.mark.parametrize(
    ("read_size", "sizes"), [(64, [64, 64, 0]), (128, [128, 0]), (512, [128]), (65548, [128])]
)
def test_a_reply_that_fills_its_packets_ends_with_one_empty_packet(host, read_size, sizes):
    host.write(message(0x61, bytes(118)))  # The reader sends parameters back.
    assert [len(host.read(read_size)) for _ in sizes] == sizes
    assert slot_status(host) == UNPOWERED


def test_a_command_may_come_a_packet_at_a_time(host):
    command = message(0x61, bytes(range(118)))
    for packet in (command[:64], command[64:], b""):
        host.write(packet)
    assert host.read()[10:] == bytes(range(118))


@pytest.mark.parametrize(
    "command",
    [
        message(TRANSFER_BLOCK, bytes(4), size=5),
        message(TRANSFER_BLOCK, bytes(4), size=3),
        message(TRANSFER_BLOCK, size=0xFFFFFFFF),
        message(TRANSFER_BLOCK, bytes(262)),
    ],
    ids=["truncated", "surplus", "huge length", "over the largest message"],
)
def test_a_message_of_the_wrong_length_fails_at_its_length_field(host, command):
    host.write(command)
    reply = host.read()
    assert (reply[0], reply[7] & FAILED, reply[8]) == (0x80, FAILED, 1)
    assert slot_status(host) == UNPOWERED


def test_less_than_a_header_stalls(host):
    assert host.write(raw("650000")) == STALL
    assert slot_status(host) == UNPOWERED


def test_a_host_that_never_reads_is_stalled(host):
    assert STALL in [host.write(message(GET_SLOT_STATUS, size=1)) for _ in range(17)]


def test_a_cancelled_read_takes_no_reply(host):
    assert host.cancel(host.start(BULK_IN, 512))
    assert slot_status(host) == UNPOWERED


def test_removal_and_insertion_are_notified(host, readers):
    assert host.notification() == CARD_CAME
    readers.remove()
    assert (host.notification(), slot_status(host)) == (CARD_WENT, ABSENT)
    readers.insert()
    assert (host.notification(), slot_status(host)) == (CARD_CAME, UNPOWERED)


def test_a_swap_waits_for_the_host_to_find_the_slot_empty(host, readers):
    assert (host.notification(), slot_status(host)) == (CARD_CAME, UNPOWERED)
    swap = threading.Thread(target=readers.insert, args=(other := fresh("cie2-blank"),))
    swap.start()
    assert (host.notification(), slot_status(host)) == (CARD_WENT, ABSENT)
    swap.join()
    assert host.power_on() == other.atr


def test_a_fault_can_pull_the_card_out(host, readers, card):
    host.power_on()
    host.notification()
    card.arm("remove")
    assert host.command(TRANSFER_BLOCK, block(0, GET_CHALLENGE))[7:9] == raw("42 FE")
    assert (host.notification(), readers.cards) == (CARD_WENT, [None])


def start_slow_command(host, card):
    host.power_on()
    card.arm("delay", seconds=60)
    host.write(message(TRANSFER_BLOCK, block(0, GET_CHALLENGE), sequence=7))


def test_a_slow_command_gets_time_extensions(monkeypatch, transport, readers, card):
    monkeypatch.setattr(server, "_TICK", 0.01)
    with usb.HOSTS[transport](readers.ports[0]) as host:
        start_slow_command(host, card)
        assert [host.read(), host.read()] == [raw("80 00000000 00 07 80 01 00")] * 2


def test_a_second_command_finds_the_slot_busy(host, card):
    start_slow_command(host, card)
    assert host.command(GET_SLOT_STATUS)[7:9] == raw("40 E0")


def test_an_abort_is_acknowledged(host):
    assert host.control(0x21, 1) == b""
    assert host.command(0x72) == raw("81 00000000 00 00 01 00 00")


def test_a_host_can_leave_in_mid_command_and_come_back(transport, readers, card):
    with usb.HOSTS[transport](readers.ports[0]) as host:
        start_slow_command(host, card)
        until(lambda: not card.faults)
    until(lambda: attaches_afresh(transport, readers))


@pytest.mark.slow
def test_a_second_host_is_turned_away(host, transport, readers):
    with usb.HOSTS[transport](readers.ports[0]) as second:
        assert not second.is_attached
    assert slot_status(host) == UNPOWERED


@pytest.mark.parametrize("fault", ["truncated", "oversized", "unknown"])
def test_a_bad_packet_closes_the_connection(monkeypatch, transport, readers, fault):
    packet = {
        ("usbip", "oversized"): usb.usbip_submit(1, usb.BULK_OUT, 0xFFFFFFFF),
        ("usbip", "unknown"): struct.pack(">I44x", 9),
        ("usbredir", "oversized"): struct.pack("<2IQ", 101, 0xFFFFFFFF, 1),
        ("usbredir", "unknown"): struct.pack("<2IQ", 99, 0, 1),
    }.get((transport, fault), bytes(5))
    with usb.HOSTS[transport](readers.ports[0]) as host, monkeypatch.context() as patch:
        if fault == "truncated":
            patch.setattr(server, "_INPUT_TIMEOUT", -1)
        host.socket.sendall(packet)
        assert host.input.read() == b""
    until(lambda: attaches_afresh(transport, readers))


def test_each_card_has_a_reader(transport):
    cards = [fresh("cns"), fresh("cie2-blank")]
    with closing(UsbReaders(cards, transport)) as readers, ExitStack() as stack:
        for slot, card in enumerate(cards):
            bus_id = [f"1-{slot + 1}"] if transport == "usbip" else []
            host = stack.enter_context(usb.HOSTS[transport](readers.ports[slot], *bus_id))
            assert host.power_on() == card.atr
            serial_number = host.control(0x80, 6, value=0x0303, length=255)[2:]
            assert serial_number.decode("utf-16-le") == f"CIEEMU{slot}"


def test_a_controller_disturbs_the_line(host, readers):
    host.power_on()
    with Controller(readers) as controller:
        controller.disturb("mute")
    assert host.command(TRANSFER_BLOCK, block(0, GET_CHALLENGE))[7:9] == raw("40 FE")


def test_closing_unplugs_the_reader(host, readers):
    host.command(POWER_ON)
    readers.close()
    assert host.input.read() == b""


def test_a_port_in_use_is_a_mistake(readers, transport):
    with pytest.raises(ReaderError, match="address already in use"):
        UsbReaders([None], transport, port=readers.ports[0])


@pytest.mark.parametrize("transport", ["usbip"])
class TestUsbIp:
    def test_the_list_has_a_record_and_an_interface(self, readers):
        with usb.Host(readers.ports[0]) as host:
            host.socket.sendall(raw("0111 8005 00000000"))
            reply = host.input.read()
        assert reply[:12] == raw("0111 0005 00000000 00000001")
        assert reply[12 + 256 :] == b"1-1".ljust(32, b"\0") + raw(
            "00000001 00000001 00000002 08E6 3437 0100 000000 01 01 01 0B000000"
        )

    def test_an_unknown_bus_id_is_no_device(self, readers):
        with usb.UsbIpHost(readers.ports[0], "1-2") as host:
            assert (host.status, host.record) == (4, b"")

    def test_another_version_is_not_answered(self, readers):
        with usb.Host(readers.ports[0]) as host:
            host.socket.sendall(raw("0106 8005 00000000"))
            assert host.input.read() == b""

    def test_a_finished_transfer_cannot_be_unlinked(self, host):
        host.result(number := host.start(usb.INTERRUPT_IN, 8))
        assert not host.cancel(number)

    def test_a_reset_of_the_port_drops_unread_replies(self, host):
        host.write(message(GET_SLOT_STATUS, size=1))
        assert host.control(0x23, 3, value=4, index=1) == b""
        assert slot_status(host) == UNPOWERED


@pytest.mark.parametrize("transport", ["usbredir"])
class TestUsbRedir:
    def test_it_has_the_capabilities_that_xhci_needs(self, host):
        assert host.capabilities & 0x70 == 0x70

    @pytest.mark.parametrize(
        ("capabilities", "connect", "endpoint_info"), [(0, 8, 96), (0xFF, 10, 160)]
    )
    def test_packets_follow_the_peers_capabilities(
        self, readers, capabilities, connect, endpoint_info
    ):
        with usb.UsbRedirHost(readers.ports[0], capabilities) as host:
            assert (len(host.unasked[1]), len(host.unasked[5])) == (connect, endpoint_info)
            assert slot_status(host) == UNPOWERED

    def test_configuration_and_setting_have_packets_of_their_own(self, host):
        requests = [(6, "01"), (6, "02"), (7, ""), (9, "0000"), (9, "0001"), (10, "00")]
        replies = [host.result(host.send(kind, raw(body))).hex() for kind, body in requests]
        assert replies == ["0001", "0401", "0001", "000000", "040000", "000000"]

    def test_a_notification_that_qemu_may_have_dropped_is_repeated(self, host):
        assert [host.notification(), host.notification()] == [CARD_CAME, CARD_CAME]

    def test_a_bulk_packet_must_hold_what_it_announces(self, host):
        assert host.result(host.start(usb.BULK_OUT, 11, message(GET_SLOT_STATUS))) == "invalid"
