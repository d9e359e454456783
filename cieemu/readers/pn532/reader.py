"""The pseudo-terminal, and the thread that serves it."""

import os
import select
import threading
import time
from contextlib import suppress

from cieemu.card import Card
from cieemu.readers.nfc.field import Field
from cieemu.readers.nfc.readers import NfcReaders
from cieemu.readers.pn532 import frames
from cieemu.readers.pn532.firmware import Firmware
from cieemu.readers.pn532.frames import Signal
from cieemu.readers.pn532.status import AbandonedError

_DRIVER = "pn532_uart"
_READ_SIZE = 4096
_FRAME_TIMEOUT = 0.1  # Seconds of silence after which the start of a frame is dropped.
_SEARCH_PAUSE = 0.01  # Seconds between looks for a card.
_WAKE_UP = b"\x55\x55"
_INPUT_FLAGS = 0  # Their place in what tcgetattr returns.


class _Port:
    def __init__(self, field: Field) -> None:
        import tty  # Windows lacks it, and must still be able to import this module.

        # We keep the client's end open too, or ours would fail whenever a client closes it.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path = os.ttyname(self._slave)
        self._closed, self._closer = os.pipe()
        self._events = select.poll()
        self._events.register(self._master, select.POLLIN)
        self._events.register(self._closed, select.POLLIN)
        self._firmware = Firmware(field, is_abandoned=lambda: bool(self._wait(0)))
        self._last_reply = b""
        self._server = threading.Thread(target=self._serve, name="cieemu PN532", daemon=True)
        self._server.start()

    def close(self) -> None:
        os.close(self._closer)
        self._server.join()
        for descriptor in (self._master, self._slave, self._closed):
            os.close(descriptor)

    def _wait(self, seconds: float | None) -> list[int]:
        """The descriptors that have news: the host has written, or the port is closing."""
        return [ready for ready, _ in self._events.poll(seconds and 1000 * seconds)]

    def _serve(self) -> None:
        decoder = frames.Decoder()
        while True:
            ready = self._wait(_FRAME_TIMEOUT if decoder.is_inside_frame else None)
            if self._closed in ready:
                return
            if not ready:
                decoder.drop_partial_frame()
                continue
            with suppress(BlockingIOError):  # The client may have flushed what it wrote.
                data = os.read(self._master, _READ_SIZE)
                if data.startswith(_WAKE_UP):
                    self._clear_claim()
                received = list(decoder.feed(data))
                for position, frame in enumerate(received, start=1):
                    self._on_frame(frame, is_latest=position == len(received))

    def _on_frame(self, frame: bytes | Signal, *, is_latest: bool) -> None:
        if frame is Signal.NACK:
            self._write(self._last_reply)
        elif isinstance(frame, bytes):
            self._write(Signal.ACK.frame)
            with suppress(AbandonedError):
                self._last_reply = frames.encode(self._run(frame, is_latest=is_latest))
                self._write(self._last_reply)

    def _run(self, command: bytes, *, is_latest: bool) -> bytes:
        """Whatever the host sends next ends a search for a card."""
        reply = self._firmware.run(command)
        deadline = time.monotonic() + reply.patience
        while reply.patience and time.monotonic() < deadline:
            if not is_latest or self._wait(_SEARCH_PAUSE):
                raise AbandonedError
            reply = self._firmware.run(command)
        return reply.body

    def _write(self, frame: bytes) -> None:
        with suppress(BlockingIOError):  # As on a serial line, what nobody reads is lost.
            os.write(self._master, frame)

    def _clear_claim(self) -> None:
        """libnfc marks the port as taken in its flags, and leaves the mark if it is killed."""
        import termios

        settings = termios.tcgetattr(self._slave)
        settings[_INPUT_FLAGS] = 0
        termios.tcsetattr(self._slave, termios.TCSANOW, settings)


class Pn532Readers(NfcReaders):
    """Each reader has a pseudo-terminal. Its name is the connection string that libnfc takes."""

    def __init__(self, *cards: Card | None) -> None:
        super().__init__(*cards)
        self._ports = [_Port(field) for field in self.fields]
        self.paths = [port.path for port in self._ports]
        """The pseudo-terminals."""

    @property
    def names(self) -> list[str]:
        return [f"{_DRIVER}:{path}" for path in self.paths]

    @property
    def variables(self) -> dict[str, str]:
        # Without the second, libnfc would also open real readers.
        return {"LIBNFC_DEVICE": self.names[0], "LIBNFC_AUTO_SCAN": "false"}

    def close(self) -> None:
        while self._ports:
            self._ports.pop().close()
        super().close()
