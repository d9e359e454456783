"""What differs between releases and builds of pcsc-lite and libccid, played by stand-ins."""

import re
import shutil
import sys

import pytest

import cieemu
from cieemu.readers import virtual
from cieemu.readers.pcscd import winscard
from tests.support import host, readers
from tests.support.probe import fresh

FAKE = """#!{python}
import os, select, signal, socket, struct, sys
listener = socket.socket(fileno=3)
def client():
    connection = listener.accept()[0]
    select.select([connection], [], [])
    return connection
{body}
"""
CRASH = "client().close(); os.kill(os.getpid(), signal.SIGKILL)"


@pytest.fixture
def failure_of(tmp_path, monkeypatch):
    """What we say of a pcscd that does no more than these lines."""

    def failure(body):
        readers.need_reader("serial")
        (fake := tmp_path / "pcscd").write_text(FAKE.format(python=sys.executable, body=body))
        fake.chmod(0o755)
        monkeypatch.setenv("CIEEMU_PCSCD", str(fake))
        with pytest.raises(cieemu.ReaderError) as caught:
            readers.start("serial", None)
        return str(caught.value)

    return failure


@pytest.fixture
def drivers(tmp_path, monkeypatch):
    """Copies, in a folder whose name reader.conf cannot spell."""
    (folder := tmp_path / "città 3.3+dfsg~1").mkdir()
    for kind, module in (("serial", readers.serial_slot), ("vpcd", readers.vpcd_slot)):
        readers.need_reader(kind)
        shutil.copy(module.DRIVER.find(), folder)
    monkeypatch.setenv("CIEEMU_DRIVERS", str(folder))
    return folder


def relabel(driver, version):
    content, count = re.subn(rb"(?<=Driver version: )[\w.]{5}.", version, driver.read_bytes())
    assert count == 1
    driver.write_bytes(content)


def test_a_crash_is_not_blamed_on_polkit(failure_of):
    assert failure_of(CRASH) == "pcscd has stopped; its log ends:\n  signal 9: Killed"


def test_a_pcscd_that_lives_and_turns_clients_away_means_polkit(failure_of):
    assert "polkit denies" in failure_of("while True: client().close()")


def test_a_library_of_another_protocol_is_named(failure_of):
    refusal = "struct.pack('iiI', 5, 0, 0x8010001E)"
    body = f"(it := client()).recv(20, socket.MSG_PEEK); it.send({refusal}); signal.pause()"
    assert "take both from one release" in failure_of(body)


def test_a_pcscd_that_cannot_filter_names_gets_no_usb_drivers(failure_of):
    body = "print('bundle' in str(os.listdir(os.environ['PCSCLITE_HP_DROPDIR'])))"
    assert failure_of(body).endswith("ends:\n  False")


def test_a_pcscd_without_socket_activation_is_not_started(monkeypatch):
    readers.need_reader("serial")
    monkeypatch.setenv("CIEEMU_PCSCD", "true")
    assert "built without libsystemd" in host.complaint("run", "--reader", "serial", "true")


def test_a_delegate_library_is_for_the_clients_alone(monkeypatch):
    """libpcsclite has heeded it since 2.1."""
    readers.need_reader("serial")
    monkeypatch.setenv("LIBPCSCLITE_DELEGATE", "/nowhere")
    done = host.cli("run", "--card", "cie2-blank", "printenv", "LIBPCSCLITE_DELEGATE")
    assert done.stdout == "/nowhere\n"


@pytest.mark.parametrize("kind", readers.KINDS)
def test_all_the_readers_from_a_folder_of_any_name(kind, drivers):
    empty = [None] * (virtual.MAX_READERS - 1)
    with readers.start(kind, *empty, fresh("cie2-blank")) as reader:
        (answer,) = reader.pcscd.transmit_and_reset(reader.names[-1], bytes.fromhex("0084000008"))
    assert answer[8:] == b"\x90\x00"


@pytest.mark.parametrize(
    ("version", "default"),
    [(b"1.7.1\0", "serial"), (b"1.8.0\0", "vpcd"), (b"1.8.2\0", "vpcd"), (b"1.8.10", "serial")],
)
def test_a_release_that_crashes_is_not_the_default(drivers, version, default):
    relabel(drivers / "libccidtwin.so", version)
    assert virtual.default_kind() == default


def test_such_a_release_is_tried_when_asked_for_and_named_if_it_crashes(drivers, failure_of):
    relabel(drivers / "libccidtwin.so", b"1.8.2\0")
    readers.start("serial", None).close()
    assert "libccid 1.8.2 crashes pcscd; use the vpcd reader" in failure_of(CRASH)


@pytest.mark.parametrize("code", [0x8010001F, 0x80100009])
def test_a_wait_that_falls_out_of_step_begins_again_with_a_new_context(monkeypatch, code):
    readers.need_reader("serial")
    waiting = []

    def call(client, function, *_):
        if function == "GetStatusChange":
            waiting.append(client)
            if client is waiting[0]:
                raise client.failure(code)
            client.state.event = 0x20

    monkeypatch.setattr(winscard._Client, "call", call)
    winscard.wait("any", present=True, timeout=host.DEADLINE)
    assert len(waiting) == 2
