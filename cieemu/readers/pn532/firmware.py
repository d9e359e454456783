"""The commands of a PN532 that reads cards. Sections are those of its user manual, UM0701-02."""

import math
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from cieemu.iso14443.parameters import BIT_RATES, BitRates
from cieemu.iso14443.type_a import REQA
from cieemu.readers.nfc.field import Field
from cieemu.readers.pn532.frames import MAX_BODY_SIZE
from cieemu.readers.pn532.radio import FIFO_DATA, Radio
from cieemu.readers.pn532.status import CommandSyntaxError, Status, StatusError
from cieemu.readers.pn532.targets import Target, TargetA, TargetB

_FROM_HOST, _TO_HOST = 0xD4, 0xD5
_SYNTAX_ERROR = b"\x7f"
_OK, _NO_TARGET, _ONE_TARGET = bytes([Status.OK]), b"\x00", b"\x01"
_VERSION = bytes.fromhex("32 01 06 07")  # A PN532, firmware 1.6, for types A and B and ISO 18092.
_MAX_DATA_SIZE = MAX_BODY_SIZE - 3
_ALL_TARGETS, _TARGET = 0, 1  # A field holds one card, so its number is always 1.
_MORE = 0x40  # In a target's number or a status: more data follows.
_ENDLESS = 0xFF

_LINE_TEST, _PRESENCE_TEST = 0x00, 0x06
_SELF_TESTS = (0x01, 0x02, 0x07)  # ROM, RAM and antenna.
_AUTOMATIC_RATS = 0x10
_FIELD_ITEM, _RETRIES_ITEM, _FIELD_ON = 0x01, 0x05, 0x01
_ITEM_SIZES = {
    _FIELD_ITEM: 1,
    0x02: 3,
    0x04: 1,
    _RETRIES_ITEM: 3,
    0x0A: 11,
    0x0B: 8,
    0x0C: 3,
    0x0D: 9,
}
_MAX_TARGETS = 2
_LIST_A, _LIST_B, _LIST_JEWEL = 0, 3, 4  # Between them lies FeliCa.
_POLL_ANY_A, _POLL_MIFARE, _POLL_4A, _POLL_B, _POLL_4B = 0x00, 0x10, 0x20, 0x03, 0x23
_POLL_PERIOD = 0.15  # Seconds.
_MAX_PERIODS = _MAX_POLLED_TYPES = 15
_PSL_RATES = BIT_RATES[:3]
_STANDBY_SAM = b"\x00"


class Reply(NamedTuple):
    body: bytes
    patience: float = 0
    """No card was found. Run the command again for so many seconds before sending `body`."""


class _NoCardError(Exception):
    def __init__(self, patience: float) -> None:
        self.patience = patience


class Firmware:
    """`is_abandoned` tells, during a slow exchange, whether the host has stopped waiting."""

    def __init__(self, field: Field, is_abandoned: Callable[[], bool] = lambda: False) -> None:
        self._radio, self._is_abandoned = Radio(field), is_abandoned
        self._target: Target | None = None
        self._sends_rats = True
        self._retries = _ENDLESS
        self._unread = b""
        self._last_error = Status.OK
        self._handlers: dict[int, Callable[[bytes], bytes]] = {
            0x00: self._diagnose,
            0x02: self._get_firmware_version,
            0x04: self._get_general_status,
            0x06: self._read_register,
            0x08: self._write_register,
            0x10: self._set_serial_baud_rate,
            0x12: self._set_parameters,
            0x14: self._sam_configuration,
            0x16: self._power_down,
            0x32: self._rf_configuration,
            0x40: self._in_data_exchange,
            0x42: self._in_communicate_thru,
            0x44: self._in_deselect,
            0x4A: self._in_list_passive_target,
            0x4E: self._in_psl,
            0x52: self._in_release,
            0x54: self._in_select,
            0x60: self._in_auto_poll,
        }

    def run(self, body: bytes) -> Reply:
        """Answer the body of a frame. Raises AbandonedError if no reply is wanted any more."""
        if len(body) < 2 or body[0] != _FROM_HOST or body[1] not in self._handlers:
            return Reply(_SYNTAX_ERROR)
        heading = bytes([_TO_HOST, body[1] + 1])
        try:
            return Reply(heading + self._handlers[body[1]](body[2:]))
        except CommandSyntaxError:
            return Reply(_SYNTAX_ERROR)
        except StatusError as error:
            self._last_error = error.status
            return Reply(heading + bytes([error.status]))
        except _NoCardError as error:
            return Reply(heading + _NO_TARGET, error.patience)

    def _diagnose(self, data: bytes) -> bytes:
        """7.2.1"""
        _require(len(data) > 0)
        if data[0] == _LINE_TEST:
            return data
        if data[0] != _PRESENCE_TEST:
            _require(data[0] in _SELF_TESTS)
        elif transmission := self._numbered(_TARGET).transmission:
            transmission.check_presence()
        else:
            raise StatusError(Status.WRONG_CONTEXT)
        return _OK

    def _get_firmware_version(self, data: bytes) -> bytes:
        """7.2.2"""
        _require(not data)
        return _VERSION

    def _get_general_status(self, data: bytes) -> bytes:
        """7.2.3. There is never another reader's field."""
        _require(not data)
        error, self._last_error = self._last_error, Status.OK
        targets = _NO_TARGET
        if target := self._target:
            to_card, from_card = map(BIT_RATES.index, target.bit_rates)
            targets = _ONE_TARGET + bytes([_TARGET, from_card, to_card, 0])
        return bytes([error, 0]) + targets + _STANDBY_SAM

    def _read_register(self, data: bytes) -> bytes:
        """7.2.4"""
        _require(len(data) > 0 and len(data) % 2 == 0)
        return bytes(
            self._radio.registers[address] for (address,) in struct.iter_unpack(">H", data)
        )

    def _write_register(self, data: bytes) -> bytes:
        """7.2.5"""
        _require(len(data) > 0 and len(data) % 3 == 0)
        for address, value in struct.iter_unpack(">HB", data):
            self._radio.registers[address] = value
        return b""

    def _set_serial_baud_rate(self, data: bytes) -> bytes:
        """7.2.8. A pseudo-terminal has no speed."""
        _require(len(data) == 1)
        return b""

    def _set_parameters(self, data: bytes) -> bytes:
        """7.2.9"""
        _require(len(data) == 1)
        self._sends_rats = bool(data[0] & _AUTOMATIC_RATS)
        return b""

    def _sam_configuration(self, data: bytes) -> bytes:
        """7.2.10. There is no SAM, but hosts send this to wake the chip."""
        _require(1 <= len(data) <= 3)
        return b""

    def _power_down(self, data: bytes) -> bytes:
        """7.2.11"""
        _require(1 <= len(data) <= 2)
        self._radio.field.switch_off()
        return _OK

    def _rf_configuration(self, data: bytes) -> bytes:
        """7.3.1. Timings and analogue settings have no effect."""
        _require(len(data) > 0 and _ITEM_SIZES.get(data[0]) == len(data) - 1)
        if data[0] == _FIELD_ITEM and not data[1] & _FIELD_ON:
            self._radio.field.switch_off()
        elif data[0] == _RETRIES_ITEM:
            self._retries = data[-1]
        return b""

    def _in_list_passive_target(self, data: bytes) -> bytes:
        """7.3.5"""
        _require(len(data) >= 2 and 1 <= data[0] <= _MAX_TARGETS and data[1] <= _LIST_JEWEL)
        modulation, wanted = data[1], data[2:]
        _require(modulation != _LIST_B or len(wanted) > 0)
        self._forget_target()
        is_endless = self._retries == _ENDLESS
        for _ in range(1 if is_endless else 1 + self._retries):
            with suppress(StatusError):
                if modulation == _LIST_A:
                    target = TargetA(self._radio, wanted, sends_rats=self._sends_rats)
                    return _ONE_TARGET + self._keep(target)
                if modulation == _LIST_B:
                    return _ONE_TARGET + self._keep(TargetB(self._radio, afi=wanted[0]))
        self._radio.registers[FIFO_DATA] = REQA[0]  # nfcpy reads this as "nobody answered".
        raise _NoCardError(math.inf if is_endless else 0)

    def _in_psl(self, data: bytes) -> bytes:
        """7.3.7"""
        _require(len(data) == 3)
        number, to_card, from_card = data
        if max(to_card, from_card) >= len(_PSL_RATES):
            raise StatusError(Status.INVALID_PARAMETER)
        self._numbered(number).change_bit_rates(
            BitRates(_PSL_RATES[to_card], _PSL_RATES[from_card])
        )
        return _OK

    def _in_data_exchange(self, data: bytes) -> bytes:
        """7.3.8. A command without data fetches more of a long answer."""
        _require(len(data) > 0)
        target, command = self._numbered(data[0] & ~_MORE), data[1:]
        answer, self._unread = self._unread, b""
        if command or not answer:
            if not target.is_selected:
                target.select()
            if target.transmission:
                answer = target.transmission.send(
                    command, more_follows=bool(data[0] & _MORE), is_abandoned=self._is_abandoned
                )
            else:
                answer = target.exchange(command)
        self._unread = answer[_MAX_DATA_SIZE:]
        return bytes([_MORE if self._unread else Status.OK]) + answer[:_MAX_DATA_SIZE]

    def _in_communicate_thru(self, data: bytes) -> bytes:
        """7.3.9"""
        return _OK + self._radio.exchange_raw(data)

    def _in_deselect(self, data: bytes) -> bytes:
        """7.3.10"""
        _require(len(data) == 1)
        if self._target or data[0] != _ALL_TARGETS:
            self._numbered(data[0] or _TARGET).deselect()
        self._unread = b""
        return _OK

    def _in_release(self, data: bytes) -> bytes:
        """7.3.11"""
        self._in_deselect(data)
        self._forget_target()
        return _OK

    def _in_select(self, data: bytes) -> bytes:
        """7.3.12"""
        _require(len(data) == 1)
        self._numbered(data[0]).select()
        return _OK

    def _in_auto_poll(self, data: bytes) -> bytes:
        """7.3.13"""
        _require(1 <= len(data) - 2 <= _MAX_POLLED_TYPES)
        rounds, periods, types = data[0], data[1], data[2:]
        _require(rounds > 0 and 1 <= periods <= _MAX_PERIODS)
        self._forget_target()
        for polled in types:
            with suppress(StatusError):
                found, target = self._poll(polled)
                description = self._keep(target)
                return _ONE_TARGET + bytes([found, len(description)]) + description
        duration = rounds * len(types) * periods * _POLL_PERIOD
        raise _NoCardError(math.inf if rounds == _ENDLESS else duration)

    def _poll(self, polled: int) -> tuple[int, Target]:
        """The type to report, and the card."""
        if polled in (_POLL_ANY_A, _POLL_4A):
            return _POLL_4A, TargetA(self._radio, b"", sends_rats=True)
        if polled == _POLL_MIFARE:
            return polled, TargetA(self._radio, b"", sends_rats=False)
        if polled in (_POLL_B, _POLL_4B):
            return polled, TargetB(self._radio, afi=0)
        raise StatusError(Status.TIMEOUT)

    def _keep(self, target: Target) -> bytes:
        self._target = target
        return bytes([_TARGET]) + target.description

    def _forget_target(self) -> None:
        self._target, self._unread = None, b""

    def _numbered(self, number: int) -> Target:
        if self._target is None or number != _TARGET:
            raise StatusError(Status.WRONG_CONTEXT)
        return self._target


def _require(is_well_formed: bool) -> None:
    if not is_well_formed:
        raise CommandSyntaxError
