"""A reader's field: it powers the card that lies in it, runs its commands, and can lose frames."""

import threading
from collections import deque
from concurrent import futures
from enum import Enum

from cieemu.card import Card
from cieemu.errors import CardRemoved, PowerCut
from cieemu.iso7816.apdu import Response
from cieemu.iso7816.contactless import CLA_READER
from cieemu.iso7816.status import SW
from cieemu.iso14443.parameters import BitRates, NfcType
from cieemu.iso14443.picc import Picc
from cieemu.iso14443.transmission import SILENCE, Transmission
from cieemu.iso14443.type_a import TypeA
from cieemu.iso14443.type_b import TypeB
from cieemu.readers.disturbances import Disturbance, hits

_PICCS: dict[NfcType, type[TypeA | TypeB]] = {NfcType.A: TypeA, NfcType.B: TypeB}
_SHARE_OF_WAITING_TIME = 0.25  # A command may take this much of it before the card sends WTX.
_RESET_PAUSE = 0.05  # Seconds.


class FrameFault(Enum):
    LOST_FRAME = "lost-frame"
    DAMAGED_FRAME = "damaged-frame"
    LOST_COMMAND = "lost-command"
    DAMAGED_COMMAND = "damaged-command"
    FIELD_LOSS = "field-loss"
    WTX = "wtx"


class DamagedFrame(Exception):
    """The card answered, and the reader found a wrong CRC."""


class Field:
    """A link calls `transceive` and `switch_off` from one thread. Any thread may move the card."""

    def __init__(self) -> None:
        self.card: Card | None = None
        self.disturbances: deque[Disturbance] = deque()
        self._picc: Picc | None = None
        self._changed = threading.Condition()
        # Commands run in a thread of their own, so that the card can ask for time meanwhile.
        self._worker = futures.ThreadPoolExecutor(1, "cieemu NFC card")
        self._running: futures.Future[bytes] | None = None

    @property
    def bit_rates(self) -> BitRates:
        """Those at which the card expects the next exchange."""
        return picc.bit_rates if (picc := self._picc) else BitRates()

    def transceive(self, frame: bytes, nfc_type: NfcType, bit_rate: int | None = None) -> bytes:
        """Send a frame without its CRC. Returns the card's, or SILENCE, or raises DamagedFrame.

        It switches the field on, and never blocks for long: a slow command is answered with
        S(WTX). The card hears only its own type and, if `bit_rate` is given, its current rate.
        """
        with self._changed:
            picc = self._picc or self._power_card()
            if picc is None or picc.parameters.type is not nfc_type:
                return SILENCE
            if bit_rate not in (None, picc.bit_rates.to_card):
                return SILENCE
            if self.disturbances and picc.transmission:
                return self._exchange_disturbed(picc, frame)
            return self._exchange(picc, frame)

    def switch_off(self) -> None:
        """The card loses its session, and wakes with a new UID."""
        with self._changed:
            if self._picc:
                self._picc = None
                self._end_session()

    def hold(self, card: Card | None) -> None:
        """Put a contactless card in the field in place of any other, or with None empty it."""
        with self._changed:
            self.switch_off()
            self.card = card

    def close(self) -> None:
        self.hold(None)
        self._worker.shutdown()

    def _power_card(self) -> Picc | None:
        if self.card:
            self.card.reset()
            if parameters := self.card.iso14443:
                self._picc = _PICCS[parameters.type](parameters)
        return self._picc

    def _end_session(self) -> None:
        running, self._running = self._running, None
        self._changed.notify_all()
        if self.card is None:
            return
        if running and not running.cancel():
            while not running.done():
                self.card.reset()  # Ends a delay, which may not have begun at the first try.
                futures.wait([running], _RESET_PAUSE)
        self.card.reset()

    def _exchange_disturbed(self, picc: Picc, frame: bytes) -> bytes:
        if hits(self.disturbances, FrameFault.FIELD_LOSS):
            self.switch_off()
            return SILENCE
        # A card ignores a frame with a wrong CRC, so these two look alike.
        for fault in (FrameFault.LOST_COMMAND, FrameFault.DAMAGED_COMMAND):
            if hits(self.disturbances, fault):
                return SILENCE
        answer = self._exchange(picc, frame)
        if answer == SILENCE or hits(self.disturbances, FrameFault.LOST_FRAME):
            return SILENCE
        if hits(self.disturbances, FrameFault.DAMAGED_FRAME):
            raise DamagedFrame
        return answer

    def _exchange(self, picc: Picc, frame: bytes) -> bytes:
        transmission = picc.transmission
        answer = picc.receive(frame)
        if transmission and answer is None:
            return self._run_command(picc, transmission)
        if transmission and not picc.transmission:
            self._end_session()
        return answer or SILENCE

    def _run_command(self, picc: Picc, transmission: Transmission) -> bytes:
        if hits(self.disturbances, FrameFault.WTX):
            return transmission.ask_for_time()
        if self._running is None:
            assert self.card
            self._running = self._worker.submit(_transmit, self.card, transmission.command or b"")
            self._running.add_done_callback(self._wake)
        running = self._running
        patience = picc.parameters.waiting_time * _SHARE_OF_WAITING_TIME
        self._changed.wait_for(lambda: running.done() or self._picc is not picc, patience)
        if self._picc is not picc:
            return SILENCE
        if not running.done():
            return transmission.ask_for_time()
        self._running = None
        try:
            return transmission.answer(running.result())
        except PowerCut as cut:  # The card has reset itself.
            self._picc = None
            if isinstance(cut, CardRemoved):
                self.card = None
            return SILENCE

    def _wake(self, _: object) -> None:
        with self._changed:
            self._changed.notify_all()


def _transmit(card: Card, command: bytes) -> bytes:
    # A Card answers class FF as a PC/SC reader would, and here there is no such reader.
    if command.startswith(bytes([CLA_READER])):
        return Response(b"", SW.CLA_NOT_SUPPORTED).encode()
    return card.transmit(command)
