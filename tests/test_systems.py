"""What Windows and macOS do differently, simulated where this system does not do it."""

import os
import socket
import sys
from itertools import count
from types import SimpleNamespace

import pytest

import cieemu
from cieemu import listening, storage
from cieemu.readers import vpcd
from tests.support import host
from tests.support.probe import fresh

RIGHT_PIN = bytes.fromhex("0020001008") + b"12345678"
DOCTOR_WITHOUT_UNIX = """
import sys
from cieemu.cli import main
sys.platform, sys.modules["fcntl"] = "freebsd", None
sys.argv[1:] = ["doctor"]
main()
"""


def deny_replacing(monkeypatch, when):
    """`when` takes the number of the attempt, from 1."""
    replace, attempts = os.replace, count(1)

    def denying(source, target):
        if when(next(attempts)):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", denying)


@pytest.fixture
def image(tmp_path):
    fresh("cns").save(tmp_path / "a.card")
    return tmp_path / "a.card"


@pytest.mark.parametrize("denied", [{1, 2}, {2, 3, 4}], ids=["first write", "second write"])
def test_the_right_pin_costs_no_try_while_the_image_is_busy(image, monkeypatch, denied):
    before = image.read_bytes()
    deny_replacing(monkeypatch, when=denied.__contains__)
    with cieemu.open(image) as card:
        assert card.transmit(RIGHT_PIN).hex() == "9000"
    assert image.read_bytes() == before


def test_an_image_that_stays_busy_gives_6581_and_is_kept(image, monkeypatch):
    before = image.read_bytes()
    monkeypatch.setattr(storage, "BUSY_TIMEOUT", 0)
    deny_replacing(monkeypatch, when=lambda _: True)
    with cieemu.open(image) as card:
        assert card.transmit(RIGHT_PIN).hex() == "6581"
    assert (image.read_bytes(), list(image.parent.iterdir())) == (before, [image])


def test_a_write_waits_for_a_program_that_reads_the_image(image, monkeypatch):
    with cieemu.open(image) as card, image.open("rb") as reading:
        monkeypatch.setattr(storage.time, "sleep", lambda _: reading.close())
        assert card.transmit(RIGHT_PIN).hex() == "9000"


@pytest.mark.parametrize("is_supported", [True, False])
def test_macos_flushes_the_drive_where_it_can(tmp_path, monkeypatch, is_supported):
    flushes = []

    def control(_, operation):
        if not is_supported:
            raise OSError("Operation not supported")
        flushes.append(operation)

    monkeypatch.setattr(storage, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda _: flushes.append("plain"))
    storage.write(tmp_path / "a", "text")
    assert set(flushes) == {"full" if is_supported else "plain"}


def test_an_image_is_its_owner_s_alone(image):
    assert host.is_private(image)


def test_a_port_has_one_listener():
    with listening.listen() as first:
        address, port = first.getsockname()
        assert address == "127.0.0.1"
        assert listening.is_taken(port)
    assert not listening.is_taken(port)


@pytest.mark.unix
def test_a_port_is_free_as_soon_as_its_server_stops():
    with listening.listen() as first, socket.create_connection(first.getsockname()):
        _, port = first.getsockname()
        first.accept()[0].close()
    assert not listening.is_taken(port)


def test_a_malformed_host_is_an_os_error():
    with pytest.raises(OSError, match="not a host's name"):
        listening.listen("a..b")


def test_doctor_gives_a_verdict_without_unix():
    done = host.run(sys.executable, "-c", DOCTOR_WITHOUT_UNIX, status=None)
    assert (done.returncode, done.stderr) == (1, "")
    assert "a private pcscd needs Linux" in done.stdout


@pytest.mark.parametrize(
    ("system", "port", "name", "advice"),
    [
        ("linux", 35964, "Virtual PCD 00 01", "vsmartcard-vpcd"),
        ("win32", 35963, "The vpcd reader", "BixVReader"),
        ("win32", 35964, "The vpcd reader", "only one reader"),
        ("darwin", 35963, "The vpcd reader", "USB device"),
    ],
)
def test_vpcd_is_described_for_each_system(monkeypatch, system, port, name, advice):
    monkeypatch.setattr(vpcd, "sys", SimpleNamespace(platform=system))
    assert vpcd.reader_name(port) == name
    assert advice in vpcd.advice(port)
