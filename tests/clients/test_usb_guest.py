"""The USB reader, judged by Debian's kernel, pcscd, libccid and OpenSC in a QEMU guest."""

import hashlib
import random
import re
import socket
from contextlib import contextmanager

import pytest

from tests.support import guest, host
from tests.support.api import Api
from tests.support.cie2 import Blank
from tests.support.probe import apdu, fresh, raw

# One worker runs them all, since a boot takes several seconds.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("usb-guest")]

TRANSPORTS = {
    "usbip": guest.Usbip(),
    "usbredir-uhci": guest.Usbredir("uhci"),
    "usbredir-xhci": guest.Usbredir("xhci"),
}
SIGNER, STORE = SLOTS = range(2)
SELECT_FILE = raw("00A4080C020001")
FILE_SIZE = 4096
OK = raw("9000")
PACKET = 64
CCID_HEADER, T1_FRAMING, APDU_HEADER = 10, 4, 5


class Readers:
    """The two readers of one `cieemu serve`, as the guest uses them."""

    def __init__(self, machine, transport, port, api):
        self.machine, self.api = machine, api
        self._transport, self._port = transport, port

    def attach(self):
        for slot in SLOTS:
            self._transport.attach(self.machine, self._port, slot)
        self.machine.wait_for_readers(len(SLOTS))
        self.machine.start_pcscd()
        self.wait_for_cards(len(SLOTS))

    def detach(self):
        """While pcscd runs, so that its transfers are waiting."""
        for slot in SLOTS:
            self._transport.detach(self.machine, slot)
        self.machine.wait_for_readers(0)
        self.machine.stop_pcscd()

    def wait_for_cards(self, count):
        self.machine.until(f"[ $(opensc-tool --list-readers | grep -c ' Yes ') = {count} ]")

    def run(self, slot, program, arguments):
        """OpenSC finds the reader by its card's ATR, since pcscd's order is its own."""
        atr = raw(self.api.get(f"/cards/{slot}")["atr"])
        return self.machine.run(f"{program} --reader {atr.hex(':')} {arguments}")

    def transmit(self, slot, *commands):
        arguments = " ".join(f"-s {command.hex()}" for command in commands)
        output = self.run(slot, "opensc-tool", arguments)
        return [answer_in(dump) for dump in output.split("Received ")[1:]]


def answer_in(dump):
    """opensc-tool prints the status word, then rows of up to 16 bytes in hex and as text."""
    heading, *rows = dump.partition("Sending: ")[0].splitlines()
    status = re.findall(r"0x(\w\w)", heading)
    # The first row has three columns of hex and one of text for each byte. The rest align with it.
    width = len(rows[0]) // 4 * 3 if rows else 0
    return raw(*(row[:width] for row in rows), *status)


@contextmanager
def serving(reader, images):
    """Gives the first port, and the HTTP API."""
    port = two_free_ports()
    command = ("serve", *images, "--discard", "--reader", reader, "--port", port, "--web")
    with host.Background(*host.CIEEMU, *command, deadline=guest.LIFETIME) as server:
        yield port, Api(server.line_with("http://"))
        server.terminate()
        assert "Traceback" not in server.stdout.read()


def two_free_ports():
    """The first of two in a row, below the range from which Linux gives ports to others."""
    while True:
        port = random.SystemRandom().randrange(20000, 30000)
        try:
            with (
                socket.create_server(("127.0.0.1", port)),
                socket.create_server(("127.0.0.1", port + 1)),
            ):
                return port
        except OSError:
            continue


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    with guest.booted(tmp_path_factory.mktemp("guest")) as booted:
        yield booted


@pytest.fixture(scope="module")
def images(tmp_path_factory):
    """A CNS, and a card with one free file. OpenSC sends extended APDUs to both chips."""
    folder = tmp_path_factory.mktemp("cards")
    store = fresh("cie2-blank", chip="oberthur-cns11")
    Blank(store).create("0001", size=FILE_SIZE)
    paths = folder / "signer.card", folder / "store.card"
    fresh("cns-2048", chip="st-cns11").save(paths[SIGNER])
    store.save(paths[STORE])
    return paths


@pytest.fixture(scope="module", params=TRANSPORTS)
def readers(request, machine, images):
    transport = TRANSPORTS[request.param]
    with serving(transport.reader, images) as (port, api):
        attached = Readers(machine, transport, port, api)
        attached.attach()
        yield attached
        attached.detach()


def update(content):
    return apdu("00D60000", content)


def read(size):
    return raw("00B00000", size) if size < 256 else raw("00B0000000", size.to_bytes(2))


def test_opensc_signs_and_openssl_verifies_outside(readers, images, folder):
    host.need("openssl")
    message = b"Signed in the guest"
    readers.machine.run(f"echo {hashlib.sha256(message).hexdigest()} | xxd -r -p >/tmp/digest")
    options = "--sign --pkcs1 --sha-256 --pin 12345678 --input /tmp/digest --output /tmp/signature"
    readers.run(SIGNER, "pkcs15-crypt", options)
    signature = readers.machine.run("xxd -p /tmp/signature && rm /tmp/signature")

    (folder / "message").write_bytes(message)
    (folder / "signature").write_bytes(raw(signature))
    (folder / "cert.pem").write_text(fresh("cns-2048", chip="st-cns11").export("cert"))
    host.run("openssl", "x509", "-in", "cert.pem", "-pubkey", "-noout", "-out", "key.pem")
    verify = ("openssl", "dgst", "-sha256", "-verify", "key.pem", "-signature", "signature")
    assert host.run(*verify, "message").stdout == "Verified OK\n"


def test_each_of_several_cards_has_its_own_reader(readers):
    assert readers.transmit(STORE, SELECT_FILE) == [OK]
    assert readers.transmit(SIGNER, SELECT_FILE) == [raw("6A82")]


def test_an_extended_apdu_goes_each_way(readers):
    content = random.Random("extended").randbytes(FILE_SIZE)
    answers = readers.transmit(STORE, SELECT_FILE, update(content), read(FILE_SIZE))
    assert answers == [OK, OK, content + OK]


def test_commands_and_replies_that_exactly_fill_their_packets(readers):
    # The sizes suit a reader that carries APDUs, and one that carries T=1 blocks.
    apdu_sizes = [
        packets * PACKET - CCID_HEADER - framing
        for packets in (1, 2, 4)
        for framing in (0, T1_FRAMING)
    ]
    content = random.Random("packets").randbytes(4 * PACKET)
    updates = [update(content[: size - APDU_HEADER]) for size in apdu_sizes]
    sizes = [size - len(OK) for size in apdu_sizes]
    commands = [SELECT_FILE, update(content), *updates, *map(read, sizes)]
    answers = readers.transmit(STORE, *commands)
    assert answers == [OK] * (2 + len(updates)) + [content[:size] + OK for size in sizes]


def test_a_slow_command_gets_its_time(readers):
    path = f"/cards/{SIGNER}/faults"
    readers.api.post(path, kind="delay", seconds=6, match="0084")  # The driver allows 4.5 s.
    (answer,) = readers.transmit(SIGNER, raw("0084000008"))
    assert (len(answer), answer[8:]) == (10, OK)
    assert readers.api.get("/cards")[SIGNER]["faults"] == []


def test_the_guest_sees_a_swap_a_removal_and_an_insertion(readers, images):
    other = readers.api.post(f"/cards/{SIGNER}/issue", profile="cns")
    atr = raw(other["atr"]).hex(":")
    readers.machine.until(f"opensc-tool --reader {atr} --serial | grep {other['serial']}")
    readers.api.post(f"/cards/{SIGNER}/remove")
    readers.wait_for_cards(1)
    first = readers.api.post(f"/cards/{SIGNER}/insert", image=images[SIGNER].read_text())
    readers.wait_for_cards(2)
    assert first["card"]["serial"] in readers.run(SIGNER, "opensc-tool", "--serial")


def test_a_host_detaches_and_comes_back_to_the_same_card(readers):
    content = b"Written before the host left"
    assert readers.transmit(STORE, SELECT_FILE, update(content)) == [OK, OK]
    readers.detach()
    readers.attach()
    assert readers.transmit(STORE, SELECT_FILE, read(len(content))) == [OK, content + OK]
