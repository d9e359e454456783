"""nfcpy does RATS, ATTRIB and the block protocol itself, so it judges the card's side of them."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import nfc
import pytest

import cieemu
from cieemu import terminal
from cieemu.cli.run import run
from cieemu.cli.start import start
from cieemu.readers import kinds
from tests.support.probe import AUTHORITY, fresh, raw

SELECT_MF = raw("00A40000023F00")
CLIENT = """
import json, nfc, os, subprocess, sys, urllib.request
def found():
    with nfc.ContactlessFrontend(os.environ["CIEEMU_NFC"]) as frontend:
        return bool(frontend.sense(nfc.clf.RemoteTarget("106A")))
print(found())
subprocess.run([sys.executable, "-m", "cieemu", "ctl", "remove"], check=True)
print(found())
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
print(os.environ["CIEEMU_NFC"] in direct.open(os.environ["CIEEMU_URL"] + "/cards").read().decode())
"""


class Frontend(nfc.ContactlessFrontend):
    """nfcpy always offers frames of 256 or 128 bytes, and allows an activation only 30 ms."""

    fsdi = 8
    longest = 0

    def exchange(self, frame, timeout):
        frame = bytearray(frame)
        if frame[0] in (0xE0, 0x1D):
            at, code = (1, self.fsdi << 4) if frame[0] == 0xE0 else (6, self.fsdi)
            frame[at] = code
            return super().exchange(frame, 10)
        answer = super().exchange(frame, timeout)
        self.longest = max(self.longest, len(frame), len(answer))
        return answer


@cache
def issued(nfc_type):
    return cieemu.issue("cie3", authority=AUTHORITY, interface={"nfc_type": nfc_type})


@contextmanager
def tag_in(readers, nfc_type="a", fsdi=8, size=256):
    with Frontend(readers.names[0]) as frontend:
        frontend.fsdi = fsdi
        frontend.device.get_max_send_data_size = lambda _: size
        target = frontend.sense(nfc.clf.RemoteTarget(f"106{nfc_type.upper()}"))
        yield nfc.tag.activate(frontend, target)


@pytest.mark.parametrize(
    ("nfc_type", "fsdi", "size"),
    [
        ("a", 8, 256),
        pytest.param("a", 0, 16, marks=pytest.mark.slow),
        pytest.param("b", 8, 256, marks=pytest.mark.slow),
        ("b", 0, 16),
    ],
)
def test_a_whole_read(nfc_type, fsdi, size):
    card = issued(nfc_type).copy()
    with cieemu.NfcpyReaders(card) as readers, tag_in(readers, nfc_type, fsdi, size) as tag:
        link = SimpleNamespace(transmit=lambda apdu: bytes(tag.transceive(bytes(apdu))))
        report = terminal.read(card, through=link)
        assert tag.is_present
        assert tag.clf.longest == size - 2
    assert report.ok
    assert len(report.checks) == len(terminal.read(card.copy()).checks)


@pytest.mark.parametrize(
    "fault",
    [
        "damaged-frame",
        "wtx",
        pytest.param("lost-frame", marks=pytest.mark.slow),
        pytest.param("lost-command", marks=pytest.mark.slow),
    ],
)
def test_nfcpy_recovers_and_the_command_runs_once(fault):
    card, events = fresh("cie3"), []
    with cieemu.NfcpyReaders(card) as readers, tag_in(readers) as tag, card.watch(events.append):
        readers.disturb(fault)
        assert tag.transceive(SELECT_MF)[-2:] == raw("9000")
        assert not readers.fields[0].disturbances
    assert [event.command for event in events] == [SELECT_MF]


@pytest.mark.slow
def test_nfcpy_waits_for_a_slow_command_and_misses_a_removed_card():
    card = fresh("cie3")
    with cieemu.NfcpyReaders(card) as readers, tag_in(readers) as tag:
        card.arm("delay", seconds=1.5)
        assert tag.transceive(SELECT_MF)[-2:] == raw("9000")
        readers.remove()
        assert not tag.is_present


def test_bad_datagrams_and_wrong_rates_get_no_answer():
    card = fresh("ts-cns", chip="nfc-lombardy-pupi")
    with cieemu.NfcpyReaders(None, card) as readers, socket.socket(type=socket.SOCK_DGRAM) as link:
        _, host, port = readers.variables["CIEEMU_NFC_1"].split(":")
        assert host == "127.0.0.1"
        link.connect((host, int(port)))
        link.settimeout(10)
        ignored = (b"", b"\xff", b"106B", b"106B 0", b"106A 26", b"106B " + b"02" * 2000)
        for datagram in (*ignored, b"106B 050000"):
            link.send(datagram)
        assert link.recv(1024) == b"106B 5024ad64e100000000338191"
        for datagram in (b"106B 1d24ad64e100a80100", b"106B c2", b"424B b2"):
            link.send(datagram)
        assert [link.recv(1024), link.recv(1024)] == [b"106B 00", b"424B a3"]


@pytest.mark.slow
@pytest.mark.linux
def test_run_needs_no_pcscd_and_serves_ctl_and_http(tmp_path):
    fresh("cie3").save(image := tmp_path / "a.card")
    words = [sys.executable, "-m", "cieemu", "run", "--reader", "nfcpy", "--card", image, "--web"]
    done = subprocess.run(
        [*words, "--", sys.executable, "-c", CLIENT],
        env={**os.environ, "CIEEMU_PCSCD": "no-such-pcscd"},
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["True", "False", "True"], done.stderr


@pytest.mark.parametrize(("command", "words"), [(run, ["true"]), (start, [])])
def test_other_systems_are_pointed_to_the_class(monkeypatch, command, words):
    monkeypatch.setattr(kinds, "sys", SimpleNamespace(platform="darwin"))
    with pytest.raises(cieemu.ReaderError, match="NfcpyReaders works everywhere"):
        command.main(["--reader", "nfcpy", *words], standalone_mode=False)
