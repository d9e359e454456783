"""The contacts between reader and card: reset, PPS, the protocol, and the faults asked for."""

import logging
from collections import deque
from enum import Enum

from cieemu.iso7816 import blocks, pps
from cieemu.iso7816.atr import Atr, AtrError
from cieemu.iso7816.blocks import I_SEQUENCE, BlockError, Edc, IBlock
from cieemu.iso7816.t1 import SILENCE, T1
from cieemu.readers.disturbances import Disturbance, hits
from cieemu.readers.slot import Icc

log = logging.getLogger(__name__)

_T1 = 1
_IFS_REQUEST = blocks.SBlock(blocks.Control.IFS, is_response=False).pcb


class LineFault(Enum):
    DAMAGED_BLOCK = "damaged-block"
    TRUNCATED_BLOCK = "truncated-block"
    DAMAGED_COMMAND = "damaged-command"
    WRONG_SEQUENCE = "wrong-sequence"
    MUTE = "mute"
    WTX = "wtx"


class Line:
    def __init__(self, card: Icc, disturbances: deque[Disturbance]) -> None:
        self.is_powered = False
        self._card = card
        self._disturbances = disturbances
        try:
            self._atr = Atr.parse(card.atr)
        except AtrError:  # pcscd takes such an ATR, so we may as well guess at T=1.
            self._atr = Atr.parse(bytes.fromhex("3B800181"))
        self._t1 = T1(self._atr)
        self._protocol: int | None = None

    def power_on(self) -> bytes:
        """A cold reset or a warm one."""
        self.is_powered, self._protocol, self._t1 = True, None, T1(self._atr)
        return self._card.reset()

    def power_off(self) -> None:
        if self.is_powered:
            self.is_powered = False
            self._card.reset()

    def transfer(self, data: bytes) -> bytes:
        """A PPS request, a T=1 block or a T=0 command. Returns the card's part, or SILENCE."""
        if not self.is_powered:
            return SILENCE
        if self._protocol is None:
            if agreement := pps.negotiate(data, self._atr):
                log.debug("PPS %s: %s", data.hex().upper(), agreement.response.hex().upper())
                self._protocol = agreement.protocol
                return agreement.response
            if data.startswith(bytes([pps.PPSS])) and self._atr.protocols[0] == _T1:
                return SILENCE
            self._protocol = self._atr.protocols[0]
        if self._protocol != _T1:
            return self._card.transmit(data)
        # Faults spare the IFS request, since the driver cannot connect if that fails.
        spared = not self._disturbances or data[1:2] == bytes([_IFS_REQUEST])
        answer = self._exchange(data) if spared else self._exchange_disturbed(data)
        if log.isEnabledFor(logging.DEBUG):
            log.debug("%s: %s", *(_describe(each, self._t1.edc) for each in (data, answer)))
        return answer

    def transfer_whole(self, prologue: bytes, apdu: bytes) -> bytes:
        """Send a command that the PIN pad built. Under T=1 the reader puts it into a block."""
        if (self._atr.protocols[0] if self._protocol is None else self._protocol) != _T1:
            return self.transfer(apdu)
        block = prologue[:2] + bytes([len(apdu)]) + apdu
        return self.transfer(block + self._t1.edc.of(block))

    def _exchange(self, data: bytes) -> bytes:
        if (answer := self._t1.receive(data)) is not None:
            return answer
        if self._fault_hits(LineFault.WTX):
            return self._t1.ask_for_time()
        return self._t1.answer(self._card.transmit(self._t1.command or b""))

    def _exchange_disturbed(self, data: bytes) -> bytes:
        if self._fault_hits(LineFault.MUTE):
            return SILENCE
        if self._fault_hits(LineFault.DAMAGED_COMMAND):
            data = _damaged(data)
        if (answer := self._exchange(data)) == SILENCE:
            return SILENCE
        if self._fault_hits(LineFault.DAMAGED_BLOCK):
            return _damaged(answer)
        if self._fault_hits(LineFault.TRUNCATED_BLOCK):
            return answer[:-1]
        edc = self._t1.edc
        is_i_block = isinstance(blocks.parse(answer, edc), IBlock)
        if is_i_block and self._fault_hits(LineFault.WRONG_SEQUENCE):
            body = bytes([answer[0], answer[1] ^ I_SEQUENCE]) + answer[2 : -edc.value]
            return body + edc.of(body)
        return answer

    def _fault_hits(self, fault: LineFault) -> bool:
        return hits(self._disturbances, fault)


def _damaged(block: bytes) -> bytes:
    return block[:-1] + bytes([~byte & 0xFF for byte in block[-1:]])


def _describe(data: bytes, edc: Edc) -> str:
    """Describe a block for the log, without its content, which may be a PIN."""
    try:
        return str(blocks.parse(data, edc))
    except BlockError:
        return "a damaged block" if data else "silence"
