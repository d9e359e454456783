import queue
import socket
from contextlib import closing

import pytest

from cieemu.readers import vpcd
from tests.support.host import CIEEMU, DEADLINE, Background, cli, complaint
from tests.support.probe import fresh, raw

VERIFY_WRONG = raw("0020001008", b"00000000")


def frame(message):
    return len(raw(message)).to_bytes(2) + raw(message)


class Vpcd:
    """The reader's end."""

    def __init__(self, connection):
        connection.settimeout(DEADLINE)
        self.connection = connection

    def receive(self):
        size = int.from_bytes(self.connection.recv(2, socket.MSG_WAITALL))
        data = b""
        while len(data) < size:
            data += self.connection.recv(size - len(data))
        return data

    def ask(self, message):
        self.connection.sendall(frame(message))
        return self.receive()

    def close(self):
        self.connection.close()


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(DEADLINE)
        yield server


@pytest.fixture
def linked(listener):
    card = fresh("cns")
    with (
        closing(vpcd.Link(card, vpcd.connecting(*listener.getsockname()))),
        closing(Vpcd(listener.accept()[0])) as reader,
    ):
        yield card, reader


def test_split_and_merged_frames(linked):
    card, reader = linked
    stream = frame("04") + frame("01") + frame("00A4080C0410001003") + frame("00B0000010")
    for piece in (stream[:1], stream[1:4], stream[4:11], stream[11:]):
        reader.connection.sendall(piece)
    answers = [reader.receive() for _ in range(3)]
    assert answers == [card.atr, raw("9000"), raw(card.info.serial.encode(), "9000")]


@pytest.mark.parametrize(
    ("control", "status"), [("00", "6986"), ("01", "6986"), ("02", "6986"), ("04", "9000")]
)
def test_every_control_but_the_poll_resets_the_card(linked, control, status):
    _, reader = linked
    reader.ask("00A4080C0410001003")
    reader.connection.sendall(frame(control))
    if control == "04":
        reader.receive()
    assert reader.ask("00B0000001")[-2:] == raw(status)


@pytest.mark.parametrize("message", ["", "03", "0084", "00840000000000"])
def test_what_cannot_be_carried_gets_a_status_word(linked, message):
    assert linked[1].ask(message) == raw("6700")


def test_a_link_comes_back_with_a_reset_card(listener):
    changes = queue.Queue()
    with closing(vpcd.Link(fresh("cns"), vpcd.connecting(*listener.getsockname()), changes.put)):
        for _ in range(2):
            with closing(Vpcd(listener.accept()[0])) as reader:
                assert reader.ask("00B0000001") == raw("6986")
                reader.ask("00A4080C0410001003")
            assert [changes.get(timeout=DEADLINE) for _ in range(2)] == [True, False]


def test_an_answered_try_is_spent_after_kill_9(listener, folder):
    fresh("cns").save("a.card")
    with (
        Background(*CIEEMU, "serve", "a.card", "--port", listener.getsockname()[1]) as serve,
        closing(Vpcd(listener.accept()[0])) as reader,
    ):
        assert "a.card: is in use by another program" in complaint("apdu", "a.card", "reset")
        assert reader.ask(VERIFY_WRONG) == raw("6300")
        serve.kill()
    assert cli("apdu", "a.card", *[VERIFY_WRONG.hex()] * 3).stdout.split() == [
        "6300",
        "6300",
        "6983",
    ]


def test_serve_writes_its_trace_as_it_goes(listener, folder):
    serve = ("serve", "cns", "--port", listener.getsockname()[1], "--trace", "t.jsonl")
    with Background(*CIEEMU, *serve), closing(Vpcd(listener.accept()[0])) as reader:
        reader.ask(VERIFY_WRONG)
        assert "because PIN 10 does not match" in cli("trace", "t.jsonl").stdout


def test_listening_on_a_port_that_is_taken(listener):
    port = listener.getsockname()[1]
    line = complaint("serve", "cns", "--listen", "--port", port)
    assert line == f"cieemu: 127.0.0.1:{port}: address already in use"
