"""The pseudo-terminal, and the thread that serves it."""

import os
import re
import select
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from cieemu.readers.disturbances import Disturbance
from cieemu.readers.pcscd import host
from cieemu.readers.pcscd.daemon import Entry, Pcscd
from cieemu.readers.serial import frames
from cieemu.readers.serial.ccid import Ccid
from cieemu.readers.serial.line import Line
from cieemu.readers.serial.pinpad import Keypad
from cieemu.readers.slot import Icc, Slot

DRIVER = host.Driver("libccidtwin.so", package="libccid")
_READ_SIZE = 4096
_TIMEOUT = 0.5
"""Seconds between requests for more time, and for the rest of a frame. The driver waits 2."""
_CLOSE_TIMEOUT = 5  # Seconds that closing waits for a command to end.
# These releases read 16 entries of a table that has 2, whenever they open a reader.
_CRASHING_RELEASE = re.compile(rb"Driver version: (1\.8\.[012])\0")


def crashing_release() -> str | None:
    """The driver's version, if that release crashes pcscd. A distribution may have mended it."""
    with suppress(OSError):
        if (path := DRIVER.find()) and (found := _CRASHING_RELEASE.search(Path(path).read_bytes())):
            return found[1].decode()
    return None


class SerialSlot(Slot):
    def __init__(self, index: int, keypad: Keypad | None) -> None:
        import tty  # Windows lacks it, and must still be able to import this module.

        title = "cieemu PIN pad" if keypad else "cieemu serial"
        model = "GemPCPinPad" if keypad else "GemPCTwin"
        driver = DRIVER.require()
        self.name = f"{title} {index:02X} 00"
        self.disturbances: deque[Disturbance] = deque()
        self._ccid = Ccid(keypad)
        # We keep the driver's end open too, or ours would fail whenever the driver closes it.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.entry = Entry(title, f"{os.ttyname(self._slave)}:{model}", driver)
        self._working_on: frames.Message | None = None
        self._answered_ahead = 0
        self._closed = threading.Event()
        self._timer = threading.Thread(target=self._request_more_time, daemon=True)
        self._server = threading.Thread(target=self._serve, name="cieemu serial", daemon=True)
        self._timer.start()
        self._server.start()

    @property
    def is_occupied(self) -> bool:
        return self._ccid.line is not None

    def insert(self, card: Icc, pcscd: Pcscd) -> None:
        self._ccid.line = Line(card, self.disturbances)

    def remove(self) -> None:
        line, self._ccid.line = self._ccid.line, None
        if line:
            line.power_off()

    def close(self) -> None:
        self.remove()
        self._closed.set()
        with suppress(OSError):
            os.write(self._slave, frames.NAK)  # Wakes the server.
        self._server.join(_CLOSE_TIMEOUT)

    def _serve(self) -> None:
        decoder, waiting = frames.Decoder(), select.poll()
        waiting.register(self._master, select.POLLIN)
        woken = False
        while not woken:
            if decoder.pending and not waiting.poll(1000 * _TIMEOUT):
                decoder.pending = b""
                os.write(self._master, frames.NAK)
                continue
            data = os.read(self._master, _READ_SIZE)
            woken = self._closed.is_set() and data.endswith(frames.NAK)
            for message in decoder.feed(data):
                os.write(self._master, self._answer(message) if message else frames.NAK)
        self._timer.join()
        os.close(self._master)
        os.close(self._slave)

    def _answer(self, message: frames.Message) -> bytes:
        if self._answered_ahead:
            self._answered_ahead -= 1
            return b""
        coming = self._ccid.foresee(message)
        self._answered_ahead, self._working_on = len(coming), message
        try:
            return b"".join(
                each.echo() + self._ccid.reply(each).frame() for each in (message, *coming)
            )
        finally:
            self._working_on = None

    def _request_more_time(self) -> None:
        """Ask for time while a command is slow. One late reply puts the driver out of step.

        The reader asks for time, not the card: that needs no thread between the two, and works
        under T=0 and behind the PIN pad, where the driver takes at most one WTX.
        """
        before = None
        while not self._closed.wait(_TIMEOUT):
            if (now := self._working_on) is before and now is not None:
                os.write(self._master, frames.MORE_TIME)
            before = now
