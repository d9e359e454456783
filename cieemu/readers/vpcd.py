"""The card's end of the link to vsmartcard's vpcd: frames of a two-byte length and a message."""

import logging
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import TYPE_CHECKING

from cieemu import listening
from cieemu.errors import CardRemoved, PowerCut
from cieemu.iso7816.apdu import Response
from cieemu.iso7816.status import SW

if TYPE_CHECKING:
    from cieemu.readers.slot import Icc

log = logging.getLogger(__name__)

PORT = 35963
"""The port of vpcd's first slot. The second slot has the next port."""
LOOPBACK = listening.LOOPBACK
_LENGTH_SIZE = 2
_MAX_MESSAGE = 0xFFFF
_DIAL_TIMEOUT = 0.5
# Nothing announces that a port has opened, so a link retries, with growing pauses.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.001, 0.2
_QUICKACK: int | None = getattr(socket, "TCP_QUICKACK", None)

Dial = Callable[[], socket.socket]
"""Gives a connection to vpcd, or raises OSError if there is none to be had just now."""


class Control(IntEnum):
    POWER_OFF = 0
    POWER_ON = 1
    RESET = 2
    GET_ATR = 4


_CONTROLS = {bytes([control]): control for control in Control}


class Link:
    """Keeps a card in a vpcd slot until it is closed, whether or not pcscd comes and goes.

    `on_change` is called with True at vpcd's first message, and with False when there is no vpcd.
    """

    def __init__(
        self, card: "Icc", dial: Dial, on_change: Callable[[bool], None] = lambda _: None
    ) -> None:
        self._card = card
        self._dial = dial
        self._on_change = on_change
        self._connected: bool | None = None
        self._connection: socket.socket | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="cieemu vpcd", daemon=True)
        self._thread.start()

    @property
    def is_open(self) -> bool:
        return not self._closed.is_set()

    def close(self) -> None:
        """Take the card out."""
        self._closed.set()
        if connection := self._connection:
            listening.interrupt(connection)
            self._card.reset()  # Ends a command that a fault delays.
        self._thread.join()

    def _run(self) -> None:
        pause = 0.0
        while not self._closed.wait(pause):
            pause = min(max(2 * pause, _FIRST_PAUSE), _LONGEST_PAUSE)
            with suppress(OSError, EOFError, PowerCut), self._dial() as self._connection:
                self._serve(self._connection)
            if self._connected:
                self._card.reset()
            if not self._closed.is_set():
                self._report(False)

    def _serve(self, connection: socket.socket) -> None:
        connection.settimeout(None)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        while not self._closed.is_set():
            message = _read(connection, int.from_bytes(_read(connection, _LENGTH_SIZE)))
            if not self._connected:
                self._card.reset()
                self._report(True)
            if (answer := self._answer(message)) is not None:
                connection.sendall(len(answer).to_bytes(_LENGTH_SIZE) + answer)

    def _answer(self, message: bytes) -> bytes | None:
        control = _CONTROLS.get(message)
        if control is Control.GET_ATR:
            return self._card.atr
        if control is not None:
            self._card.reset()
            return None
        try:
            answer = self._card.transmit(message)
        except CardRemoved:
            self._closed.set()
            raise
        if len(answer) > _MAX_MESSAGE:
            log.info("6700: vpcd cannot carry an answer of %d bytes", len(answer))
            return Response(status=SW.WRONG_LENGTH).encode()
        return answer

    def _report(self, connected: bool) -> None:
        if connected != self._connected:
            self._connected = connected
            self._on_change(connected)


def _read(connection: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        # vpcd writes a frame in two parts, and holds back the second until the first is
        # acknowledged. Linux would delay that by 40 ms, and forgets this option as it goes.
        if _QUICKACK:
            connection.setsockopt(socket.IPPROTO_TCP, _QUICKACK, True)
        if not (part := connection.recv(size - len(data))):
            raise EOFError
        data += part
    return data


def reader_name(port: int) -> str:
    """What to call the reader at a port. Only Linux's names are known."""
    if sys.platform == "linux" and port in (PORT, PORT + 1):
        return f"Virtual PCD 00 {port - PORT:02}"
    return "The vpcd reader"


def advice(port: int) -> str:
    """What makes a vpcd listen at a port on this system."""
    if sys.platform == "win32":
        if port == PORT:
            return "install vsmartcard's BixVReader driver"
        return f"vpcd's Windows installer makes only one reader, at port {PORT}"
    if sys.platform == "darwin":
        return "install vsmartcard's vpcd, and plug in the USB device that its Info.plist names"
    return "install vsmartcard-vpcd, then: sudo systemctl restart pcscd"


def connecting(host: str, port: int) -> Dial:
    """Connect to a vpcd that listens, as it does by default."""

    def dial() -> socket.socket:
        connection = socket.create_connection((host, port), _DIAL_TIMEOUT)
        # vpcd's ports are in the range that the system hands out, so a socket can reach itself.
        if connection.getsockname() == connection.getpeername():
            connection.close()
            raise ConnectionRefusedError
        return connection

    return dial


def accepting(listener: socket.socket) -> Dial:
    """Accept connections from a vpcd in reverse mode."""
    listener.settimeout(_LONGEST_PAUSE)
    return lambda: listener.accept()[0]
