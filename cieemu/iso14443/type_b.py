"""Type B: anticollision, ATTRIB and HLTB (ISO 14443-3, section 7)."""

from cieemu.iso14443.blocks import CID_MASK
from cieemu.iso14443.parameters import ATQB, Parameters
from cieemu.iso14443.picc import RESERVED_CID, Picc, State
from cieemu.iso14443.transmission import SILENCE

APF, ATTRIB, HLTB = 0x05, 0x1D, 0x50
WAKE_UP = 0x08
"""The bit of PARAM that makes a REQB a WUPB."""
_REQB_SIZE, _ATTRIB_SIZE = 3, 9
_SLOTS_MASK, _MAX_SLOTS_CODE = 0x07, 4
_FAMILY = 0xF0
_HALTED = b"\x00"


class TypeB(Picc):
    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._slot_marker = b""

    def receive(self, frame: bytes) -> bytes | None:
        is_listening = self.state in (State.READY, State.PROTOCOL)
        if is_listening and frame == bytes([HLTB]) + self.parameters.uid:
            self._halt()
            return _HALTED
        return super().receive(frame)

    def _activate(self, frame: bytes) -> bytes:
        if len(frame) == _REQB_SIZE and frame[0] == APF:
            return self._on_request(afi=frame[1], param=frame[2])
        if self.state is State.AWAITING_SLOT and frame == self._slot_marker:
            return self._declare()
        if self.state is State.READY and frame.startswith(bytes([ATTRIB]) + self.parameters.uid):
            return self._on_attrib(frame)
        return SILENCE

    def _on_request(self, afi: int, param: int) -> bytes:
        if self.state is State.HALT and not param & WAKE_UP:
            return SILENCE
        if afi not in (0, self.parameters.afi, self.parameters.afi & _FAMILY):
            if self.state is not State.HALT:
                self.state = State.IDLE
            return SILENCE
        slots = 1 << min(param & _SLOTS_MASK, _MAX_SLOTS_CODE)
        # The PUPI is random already, so it picks the slot. Here slots count from 0.
        if slot := self.parameters.uid[-1] % slots:
            self.state, self._slot_marker = State.AWAITING_SLOT, bytes([slot << 4 | APF])
            return SILENCE
        return self._declare()

    def _declare(self) -> bytes:
        self.state, card = State.READY, self.parameters
        return bytes([ATQB]) + card.uid + card.application_data + card.protocol_info

    def _on_attrib(self, frame: bytes) -> bytes:
        """Bytes for a higher layer may follow the four parameters. The card has no use for them."""
        if len(frame) < _ATTRIB_SIZE:
            return SILENCE
        _timing, rates_and_size, protocol, address = frame[_ATTRIB_SIZE - 4 : _ATTRIB_SIZE]
        rates_code, fsdi = divmod(rates_and_size, 16)
        rates, cid = self.parameters.bit_rates(rates_code), address & CID_MASK
        has_reserved_bits = protocol >> 4
        if rates is None or has_reserved_bits or cid == RESERVED_CID:
            return SILENCE
        self._start_protocol(fsdi, cid)
        self.bit_rates = rates
        return bytes([self.parameters.mbli << 4 | (cid if self.parameters.has_cid else 0)])
