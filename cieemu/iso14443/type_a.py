"""Type A: anticollision (ISO 14443-3, section 6), then RATS and PPS (part 4, section 5)."""

from functools import reduce
from operator import xor

from cieemu.iso14443 import blocks
from cieemu.iso14443.parameters import Parameters
from cieemu.iso14443.picc import RESERVED_CID, Picc, State
from cieemu.iso14443.transmission import SILENCE

REQA, WUPA, HLTA = b"\x26", b"\x52", b"\x50\x00"
ANTICOLLISION, SELECT = b"\x93\x20", b"\x93\x70"
RATS, PPSS = 0xE0, 0xD0
ATQA = b"\x04\x00"  # A UID of four bytes, and bit frame anticollision.
SAK = b"\x20"  # The UID is complete, and the card speaks part 4.
_TA_TB_TC_FOLLOW = 0x70
_TC_NAD, _TC_CID = 0x01, 0x02
_PPS0_ALONE, _PPS1_FOLLOWS, _MAX_PPS1 = 0x01, 0x11, 0x0F


class TypeA(Picc):
    def __init__(self, parameters: Parameters) -> None:
        super().__init__(parameters)
        self._uid_and_bcc = parameters.uid + bytes([reduce(xor, parameters.uid)])
        self._woken_from = State.IDLE
        self._allows_pps = False

    def receive(self, frame: bytes) -> bytes | None:
        if self._allows_pps:
            if answer := self._on_pps(frame):
                self._allows_pps = False
                return answer
            self._allows_pps = blocks.parse(frame) is None
        return super().receive(frame)

    def _activate(self, frame: bytes) -> bytes:
        if self.state in (State.IDLE, State.HALT):
            if frame == WUPA or (frame == REQA and self.state is State.IDLE):
                self._woken_from, self.state = self.state, State.READY
                return ATQA
            return SILENCE
        if self.state is State.SELECTED and frame == HLTA:
            self._halt()
            return SILENCE
        answer = self._on_select(frame) if self.state is State.READY else self._on_rats(frame)
        if not answer:
            self.state = self._woken_from
        return answer

    def _on_select(self, frame: bytes) -> bytes:
        if frame == SELECT + self._uid_and_bcc:
            self.state = State.SELECTED
            return SAK
        if len(frame) < len(SELECT) or frame[0] != SELECT[0]:
            return SILENCE
        # NVB counts the whole bytes of the frame, and then its further bits. Low bits go first.
        whole_bytes, bits = divmod(frame[1], 16)
        known = 8 * (whole_bytes - len(SELECT)) + bits
        given = frame[len(SELECT) :]
        if bits > 7 or not 0 <= known < 8 * len(self._uid_and_bcc):
            return SILENCE
        ours, mask = int.from_bytes(self._uid_and_bcc, "little"), (1 << known) - 1
        if len(given) != (known + 7) // 8 or (int.from_bytes(given, "little") ^ ours) & mask:
            return SILENCE
        return (ours & ~mask).to_bytes(len(self._uid_and_bcc), "little")[known // 8 :]

    def _on_rats(self, frame: bytes) -> bytes:
        if len(frame) != 2 or frame[0] != RATS:
            return SILENCE
        fsdi, cid = divmod(frame[1], 16)
        if cid == RESERVED_CID:
            return SILENCE
        self._start_protocol(fsdi, cid)
        self._allows_pps = True
        return self._ats()

    def _ats(self) -> bytes:
        card = self.parameters
        tc = (_TC_CID if card.has_cid else 0) | (_TC_NAD if card.has_nad else 0)
        body = bytes([_TA_TB_TC_FOLLOW | card.fsci, card.protocol_info[0], card.fwi << 4, tc])
        return bytes([1 + len(body) + len(card.historical)]) + body + card.historical

    def _on_pps(self, frame: bytes) -> bytes:
        if not self.transmission or frame[:1] != bytes([PPSS | (self.transmission.cid or 0)]):
            return SILENCE
        if frame[1:] == bytes([_PPS0_ALONE]):
            return frame[:1]
        if len(frame) != 3 or frame[1] != _PPS1_FOLLOWS or frame[2] > _MAX_PPS1:
            return SILENCE
        if (rates := self.parameters.bit_rates(frame[2])) is None:
            return SILENCE
        self.bit_rates = rates
        return frame[:1]
