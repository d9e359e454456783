"""PPS and T=1, as the stock driver drives them."""

import logging
import os
import threading
from contextlib import contextmanager

import pytest

import cieemu
from tests.support import host, readers
from tests.support.cie2 import Blank
from tests.support.probe import apdu, fresh, raw

CIE = "3BFF1800FF8131FE55006B02091300024954494420203180D3"
CONTACTLESS = "3B80800101"
WITH_CRC = "3B808171FE4501CA"
LONG = apdu("00D60000", bytes(range(200)) * 3, le="0000")
NOT_TRANSACTED = "error 80100016"


class EchoCard:
    """A card that answers with the command, and remembers it."""

    def __init__(self, atr=CIE, before_answering=lambda: None):
        self.atr, self.commands, self.before_answering = raw(atr), [], before_answering

    def reset(self):
        return self.atr

    def transmit(self, command):
        self.commands.append(command)
        self.before_answering()
        return command + b"\x90\x00"


@contextmanager
def connected(card, kind="serial", protocol=3):
    with readers.start(kind, card) as reader, readers.Pyscard(reader) as client:
        assert client.ask("connect", protocol) == f"{min(protocol, 2):02}"
        yield reader, client


@pytest.fixture
def line(caplog):
    """What crossed the contacts."""
    caplog.set_level(logging.DEBUG, "cieemu.readers.serial.line")
    return caplog


def test_the_serial_reader_is_the_default_where_its_driver_is(tmp_path, monkeypatch):
    readers.need_reader("serial")
    readers.need_reader("vpcd")
    assert "cieemu serial 00 00" in host.cli("run", "opensc-tool", "-l").stdout
    (tmp_path / "libifdvpcd.so").symlink_to(readers.vpcd_slot.DRIVER.find())
    monkeypatch.setenv("CIEEMU_DRIVERS", str(tmp_path))
    assert "Virtual PCD 00 00" in host.cli("run", "opensc-tool", "-l").stdout


def test_pps_then_chains_in_both_directions(line):
    with connected(EchoCard()) as (_, client):
        assert client.ask("atr") == CIE
        assert client.transmit(LONG) == LONG + b"\x90\x00"
    assert line.messages == [
        "PPS FF1118F6: FF1118F6",
        "S(IFS request): S(IFS response)",
        "I(0, more) of 254 bytes: R(1)",
        "I(1, more) of 254 bytes: R(0)",
        "I(0) of 101 bytes: I(0, more) of 254 bytes",
        "R(1): I(1, more) of 254 bytes",
        "R(0): I(0) of 103 bytes",
    ]


@pytest.mark.parametrize(("atr", "protocol"), [(CONTACTLESS, 1), (CONTACTLESS, 2), (WITH_CRC, 2)])
def test_the_atr_decides_the_parameters(atr, protocol):
    command = apdu("00D60000", bytes(range(100)))
    with connected(EchoCard(atr), protocol=protocol) as (_, client):
        assert client.transmit(command) == command + b"\x90\x00"


def test_64_kib_each_way_and_a_warm_reset():
    card = fresh("cie2-blank", **{"traits.memory": 70000})
    probe = Blank(card)
    probe.create("0001", size=65535)
    content = os.urandom(65535)
    with connected(card) as (_, client):
        probe.card = client  # From here on, the commands go through pcscd.
        probe.select("0001")
        probe.ok("00D60000", content)
        assert probe.ok("00B00000000000") == content
        assert client.ask("reset") == ""
        assert probe.sw("00B0000001") == "6986"


@pytest.mark.parametrize(
    ("fault", "count", "sign"),
    [
        ("damaged-block", 1, "a damaged block"),
        ("damaged-block", 2, "a damaged block"),
        ("truncated-block", 1, "a damaged block"),
        ("damaged-command", 1, "EDC error"),
        ("wrong-sequence", 1, "OTHER error"),
        ("wtx", 100, "S(WTX response)"),
    ],
)
def test_recovery_runs_the_command_once(line, fault, count, sign):
    positions = {"wtx": 1, "wrong-sequence": 3}.get(fault, 5)
    with connected(card := EchoCard()) as (reader, client):
        for after in range(positions):
            line.clear()
            reader.disturb(fault, count=count, after=after)
            assert client.transmit(LONG) == LONG + b"\x90\x00"
            assert sum(sign in message for message in line.messages) == count
    assert card.commands == [LONG] * positions


@pytest.mark.parametrize(("fault", "count"), [("mute", 1), ("damaged-command", 11)])
def test_a_silent_card_needs_a_reset(fault, count):
    with connected(card := EchoCard()) as (reader, client):
        reader.disturb(fault, count=count)
        assert client.ask("transmit", "00B0000001") == NOT_TRANSACTED
        assert card.commands == []
        client.ask("reset")
        assert client.ask("transmit", "00B0000001") == "00B00000019000"


@pytest.mark.slow
def test_a_slow_command_gets_its_time():
    slow = EchoCard(before_answering=lambda: threading.Event().wait(6))  # The driver allows 4.5 s.
    with connected(slow) as (_, client):
        assert client.ask("transmit", "00460000") == "004600009000"


@pytest.mark.parametrize("interrupt", [cieemu.VirtualReader.remove, cieemu.VirtualReader.close])
def test_interrupting_a_command_fails_it_and_leaves_nothing(interrupt):
    running, release = threading.Event(), threading.Event()

    def block_the_answer():
        running.set()
        release.wait(1)

    card = EchoCard(before_answering=block_the_answer)
    with connected(card) as (reader, client):
        started = set(host.descendants(os.getpid())) - {client.pid}
        print("transmit 00460000", file=client.stdin, flush=True)
        assert running.wait(host.DEADLINE)
        interrupt(reader)
        assert client.stdout.readline().startswith("error")
    assert started
    assert not any(map(host.is_running, started))


def test_faults_need_a_line():
    with readers.start("vpcd") as reader, pytest.raises(cieemu.ReaderError, match="serial reader"):
        reader.disturb("mute")
