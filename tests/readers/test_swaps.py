"""Changing cards quickly, and what happens when pcscd or its driver will not have it."""

import json
import os
import subprocess
import sys

import pytest

import cieemu
from cieemu.readers.pcscd import host as pcscd_host
from tests.support import host, readers
from tests.support.probe import fresh

SELECT_SERIAL, READ_SERIAL = bytes.fromhex("00A4080C0410001003"), bytes.fromhex("00B0000010")
REMOVED_CARD = "error 80100069"
SLEEPER = """
import ctypes, os, threading
libc = ctypes.CDLL(None)
def sleep():
    os.write(1, b"woken with %d\\n" % libc.usleep(60_000_000))
os.write(1, b"ready\\n")
threading.Thread(target=sleep).start()
print("polled with", libc.poll((ctypes.c_int * 2)(0, 1), 1, -1), flush=True)
"""
CRASHES_WITH_SERIAL_DRIVER = """#!{python}
import os, resource, signal, sys
if "GemPC" in open(sys.argv[3]).read():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.kill(os.getpid(), signal.SIGSEGV)
os.execv({pcscd!r}, sys.argv)
"""


@pytest.mark.slow
@pytest.mark.parametrize("kind", readers.KINDS)
def test_a_thousand_swaps_each_show_the_right_card_and_end_the_old_handle(kind):
    cards = [fresh("cns", seed=seed) for seed in range(3)]
    serials = [card.info.serial.encode() for card in cards]
    with readers.start(kind, cards[-1]) as reader, readers.Pyscard(reader) as client:
        client.ask("connect")
        for swap in range(1000):
            reader.insert(cards[swap % 3])
            assert client.ask("transmit", READ_SERIAL.hex()) == REMOVED_CARD
            client.ask("disconnect")
            client.ask("connect")
            client.transmit(SELECT_SERIAL)
            assert client.transmit(READ_SERIAL) == serials[swap % 3] + b"\x90\x00"


def test_a_sleep_is_ended_and_a_wait_for_input_is_not():
    readers.need_reader("serial")
    from cieemu.readers.pcscd.waker import Waker  # Only Unix can import it.

    with host.Background(sys.executable, "-c", SLEEPER, stdin=subprocess.PIPE) as child:
        waker = Waker(child.pid)
        child.line_with("ready")
        with waker.waking():
            assert child.line_with("woken") == "woken with -1"
        waker.close()
        os.write(child.stdin.fileno(), b"\n")
        assert child.line_with("polled") == "polled with 1"


@pytest.fixture
def _crashing_driver(tmp_path, monkeypatch):
    for kind in readers.KINDS:
        readers.need_reader(kind)
    script = CRASHES_WITH_SERIAL_DRIVER.format(python=sys.executable, pcscd=pcscd_host.pcscd())
    (wrapper := tmp_path / "pcscd").write_text(script)
    wrapper.chmod(0o755)
    monkeypatch.setenv("CIEEMU_PCSCD", str(wrapper))


@pytest.mark.usefixtures("_crashing_driver")
def test_a_crash_of_any_release_leads_to_vpcd(caplog):
    with cieemu.VirtualReader(fresh("cns")) as reader:
        assert reader.kind == "vpcd"
        assert reader.pcscd.transmit_and_reset(reader.name, SELECT_SERIAL) == [b"\x90\x00"]
    assert "using the vpcd reader" in caplog.text


@pytest.mark.slow
@pytest.mark.usefixtures("_crashing_driver")
def test_a_reader_that_was_named_is_not_replaced():
    with pytest.raises(cieemu.ReaderError, match="crashes pcscd; use the vpcd reader"):
        cieemu.VirtualReader(None, reader="serial")


@pytest.mark.slow
@pytest.mark.usefixtures("_crashing_driver")
def test_doctor_only_warns_of_a_driver_that_run_can_do_without():
    findings = json.loads(host.cli("doctor", "--json").stdout)
    verdicts = {finding["name"]: finding["verdict"] for finding in findings}
    assert (verdicts["serial reader"], verdicts["vpcd reader"]) == ("warning", "ok")
