"""The firmware of the serial and USB readers: a reply to each of the driver's messages."""

from collections.abc import Callable
from enum import IntEnum

from cieemu.errors import CardRemoved, PowerCut
from cieemu.readers.serial import pinpad
from cieemu.readers.serial.frames import Message
from cieemu.readers.serial.line import Line
from cieemu.readers.serial.pinpad import Keypad

_POWERED, _UNPOWERED, _ABSENT = range(3)
_CARD_STATUS, _FAILED, _TIME_EXTENSION = 0x03, 0x40, 0x80
_GET_FIRMWARE, _GET_FEATURES = b"\x02", b"\x6a"
_NOTIFY_IN_TURN, _LOAD_PROMPTS = b"\x01\x01\x01", b"\xb2"
_CARRY_WHOLE_APDUS = b"\x1f\x02"
"""An option in Info.plist makes the driver ask for this. When we refuse, it sends T=1 blocks."""
_FIRMWARE = b"cieemu"
_DEFAULT_PARAMETERS = bytes.fromhex("11 00 00 0A 00")  # T=0, with the defaults of ISO 7816-3.
_T1_PARAMETERS_SIZE = 7


class Request(IntEnum):
    SET_PARAMETERS = 0x61
    POWER_ON = 0x62
    POWER_OFF = 0x63
    GET_SLOT_STATUS = 0x65
    SECURE = 0x69
    ESCAPE = 0x6B
    GET_PARAMETERS = 0x6C
    RESET_PARAMETERS = 0x6D
    TRANSFER_BLOCK = 0x6F


class Reply(IntEnum):
    DATA_BLOCK = 0x80
    SLOT_STATUS = 0x81
    PARAMETERS = 0x82
    ESCAPE = 0x83


_REPLIES: dict[int, Reply] = {
    Request.SET_PARAMETERS: Reply.PARAMETERS,
    Request.POWER_ON: Reply.DATA_BLOCK,
    Request.SECURE: Reply.DATA_BLOCK,
    Request.ESCAPE: Reply.ESCAPE,
    Request.GET_PARAMETERS: Reply.PARAMETERS,
    Request.RESET_PARAMETERS: Reply.PARAMETERS,
    Request.TRANSFER_BLOCK: Reply.DATA_BLOCK,
}
"""Any other request is answered with the slot's status."""


class Code(IntEnum):
    """Why a command failed. A small number is the offset of the field at fault."""

    NOT_SUPPORTED = 0x00
    BAD_LENGTH = 0x01
    BAD_SLOT = 0x05
    BAD_DATA = 0x0A
    SLOT_BUSY = 0xE0
    PIN_CANCELLED = 0xEF
    PIN_TIMEOUT = 0xF0
    ICC_MUTE = 0xFE


class _Failure(Exception):
    def __init__(self, code: Code) -> None:
        self.code = code


class Ccid:
    def __init__(self, keypad: Keypad | None) -> None:
        self.line: Line | None = None
        """The line to the card, if there is a card. Other threads replace it at any moment."""
        self._keypad = keypad
        self._is_opening = False
        self._parameters = _DEFAULT_PARAMETERS
        self._handlers: dict[int, Callable[[bytes], bytes]] = {
            Request.SET_PARAMETERS: self._set_parameters,
            Request.POWER_ON: self._power_on,
            Request.POWER_OFF: self._power_off,
            Request.GET_SLOT_STATUS: lambda _: b"",
            Request.SECURE: self._secure,
            Request.ESCAPE: _escape,
            Request.GET_PARAMETERS: lambda _: self._parameters,
            Request.RESET_PARAMETERS: lambda _: self._set_parameters(_DEFAULT_PARAMETERS),
            Request.TRANSFER_BLOCK: self._transfer,
        }

    def reply(self, message: Message) -> Message:
        handler = self._handlers.get(message.kind, _unsupported)
        try:
            if message.slot:
                raise _Failure(Code.BAD_SLOT)
            data, failed, error = handler(message.data), 0, 0
        except _Failure as failure:
            data, failed, error = b"", _FAILED, failure.code
        return _reply_to(message, failed | self._status(), error, data)

    def foresee(self, message: Message) -> list[Message]:
        """Predict the driver's next messages, so that they can be answered before they come.

        The driver ends its opening with a timeout of 0.1 s. A busy host would miss that, and one
        late reply leaves the driver out of step for good.
        """
        was_opening = self._is_opening
        self._is_opening = (message.kind, message.data) == (Request.ESCAPE, _NOTIFY_IN_TURN)
        if not was_opening or message.kind != Request.GET_SLOT_STATUS:
            return []
        escapes = [_LOAD_PROMPTS, _GET_FEATURES] if self._keypad else [_GET_FEATURES]
        coming = [message, *(message._replace(kind=Request.ESCAPE, data=data) for data in escapes)]
        return [
            each._replace(sequence=number % 256)
            for number, each in enumerate(coming, message.sequence + 1)
        ]

    def _status(self) -> int:
        if (line := self.line) is None:
            return _ABSENT
        return _POWERED if line.is_powered else _UNPOWERED

    def _require_line(self) -> Line:
        if (line := self.line) is None:
            raise _Failure(Code.ICC_MUTE)
        return line

    def _power_on(self, _: bytes) -> bytes:
        self._parameters = _DEFAULT_PARAMETERS
        return self._require_line().power_on()

    def _set_parameters(self, parameters: bytes) -> bytes:
        self._parameters = parameters
        return parameters

    def _power_off(self, _: bytes) -> bytes:
        if line := self.line:
            line.power_off()
        return b""

    def _transfer(self, block: bytes) -> bytes:
        line = self._require_line()
        return self._card_answer(line, lambda: line.transfer(block))

    def _secure(self, request: bytes) -> bytes:
        if self._keypad is None:
            raise _Failure(Code.NOT_SUPPORTED)
        line = self._require_line()
        try:
            prologue, apdu = pinpad.complete(request, self._keypad)
        except pinpad.NoEntry as why:
            raise _Failure(Code.PIN_CANCELLED if why.cancelled else Code.PIN_TIMEOUT) from None
        except ValueError:
            raise _Failure(Code.BAD_DATA) from None
        return self._card_answer(line, lambda: line.transfer_whole(prologue, apdu))

    def _card_answer(self, line: Line, transfer: Callable[[], bytes]) -> bytes:
        try:
            answer = transfer()
        except PowerCut as cut:
            # The driver takes a card that has lost power for one that left and came back.
            answer, line.is_powered = b"", False
            if isinstance(cut, CardRemoved) and line is self.line:
                self.line = None
        if not answer or line is not self.line:
            raise _Failure(Code.ICC_MUTE)
        return answer


def shows_card(reply: Message) -> bool:
    return reply.specific[0] & _CARD_STATUS != _ABSENT


def refusal(request: Message, code: Code, *, has_card: bool) -> Message:
    """The reply to a request that cannot be passed to the firmware."""
    return _reply_to(request, _FAILED | (_POWERED if has_card else _ABSENT), code)


def time_extension(request: Message) -> Message:
    """Asks the driver to wait once more as long as it does for a block."""
    return _reply_to(request, _TIME_EXTENSION, error=1)


def _reply_to(request: Message, status: int, error: int, data: bytes = b"") -> Message:
    kind = _REPLIES.get(request.kind, Reply.SLOT_STATUS)
    protocol = 1 if kind is Reply.PARAMETERS and len(data) == _T1_PARAMETERS_SIZE else 0
    return Message(kind, request.slot, request.sequence, bytes([status, error, protocol]), data)


def _escape(command: bytes) -> bytes:
    if command in (_GET_FEATURES, _CARRY_WHOLE_APDUS):
        raise _Failure(Code.NOT_SUPPORTED)
    return _FIRMWARE if command == _GET_FIRMWARE else b""


def _unsupported(_: bytes) -> bytes:
    raise _Failure(Code.NOT_SUPPORTED)
