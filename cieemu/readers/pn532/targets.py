"""The reader's side of finding, activating and halting a card. The PN532 calls a card a target."""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import reduce
from operator import xor

from cieemu.iso14443 import type_a, type_b
from cieemu.iso14443.parameters import BIT_RATES, BitRates, NfcType, Parameters, frame_size
from cieemu.readers.pn532.radio import Radio
from cieemu.readers.pn532.status import Status, StatusError
from cieemu.readers.pn532.transmission import Transmission

_FSDI = 5  # The PN532 takes frames of 64 bytes.
_UID_SIZE = 4
_FSCI_MASK = 0x0F
_PPS1_FOLLOWS = 0x11
_TYPE_B_CID = 1  # libnfc and nfcpy both count on it.
_DEFAULT_TIMING, _ISO_14443_4 = 0x00, 0x01  # ATTRIB's first and third parameters.


class Target(ABC):
    """A card that was found and selected. Making one raises StatusError if none answers."""

    type: NfcType
    description: bytes
    """As InListPassiveTarget reports it, after the target's number."""

    def __init__(self, radio: Radio) -> None:
        self.is_selected = False
        self.bit_rates = BitRates()
        self.transmission: Transmission | None = None
        self._radio = radio

    def exchange(self, frame: bytes) -> bytes:
        self._radio.tune(self.type, self.bit_rates)
        return self._radio.exchange(frame)

    def select(self) -> None:
        """Wake the card if it was deselected, or if its block protocol has failed."""
        if self.transmission and self.transmission.has_failed:
            self.deselect()
        if not self.is_selected:
            self._wake()

    def deselect(self) -> None:
        if self.transmission:
            self.transmission.deselect()
        elif self.is_selected:
            with suppress(StatusError):  # HLTA has no answer.
                self.exchange(type_a.HLTA)
        self.is_selected, self.transmission, self.bit_rates = False, None, BitRates()

    def change_bit_rates(self, rates: BitRates) -> None:
        raise StatusError(Status.NOT_ALLOWED)

    @abstractmethod
    def _wake(self) -> None: ...


class TargetA(Target):
    """With a `uid` it looks for that card alone, and finds it even if it is halted."""

    type = NfcType.A

    def __init__(self, radio: Radio, uid: bytes, *, sends_rats: bool) -> None:
        super().__init__(radio)
        self._uid, self._sends_rats = uid, sends_rats
        self._activate(type_a.WUPA if uid else type_a.REQA)

    def change_bit_rates(self, rates: BitRates) -> None:
        if self.transmission is None:
            raise StatusError(Status.NOT_ALLOWED)
        dsi, dri = BIT_RATES.index(rates.from_card), BIT_RATES.index(rates.to_card)
        self.exchange(bytes([type_a.PPSS, _PPS1_FOLLOWS, dsi << 2 | dri]))
        self.bit_rates = rates
        self._radio.tune(self.type, rates)

    def _wake(self) -> None:
        self._activate(type_a.WUPA)

    def _activate(self, request: bytes) -> None:
        atqa = self.exchange(request)
        uid = self._uid = self._uid or self.exchange(type_a.ANTICOLLISION)[:_UID_SIZE]
        sak = self.exchange(type_a.SELECT + uid + bytes([reduce(xor, uid)]))
        self.description = atqa[::-1] + sak + bytes([len(uid)]) + uid
        if self._sends_rats:
            ats = self.exchange(bytes([type_a.RATS, _FSDI << 4]))
            self.transmission = Transmission(self.exchange, frame_size(ats[1] & _FSCI_MASK), None)
            self.description += ats
        self.is_selected = True


class TargetB(Target):
    type = NfcType.B

    def __init__(self, radio: Radio, afi: int) -> None:
        super().__init__(radio)
        self._afi = afi
        atqb = self.exchange(bytes([type_b.APF, afi, 0]))
        self._card = Parameters(self.type, uid=atqb[1:5], protocol_info=atqb[9:12])
        answer = self._attrib()
        self.description = atqb + bytes([len(answer)]) + answer

    def _wake(self) -> None:
        self.exchange(bytes([type_b.APF, self._afi, type_b.WAKE_UP]))
        self._attrib()

    def _attrib(self) -> bytes:
        cid = _TYPE_B_CID if self._card.has_cid else None
        parameters = bytes([_DEFAULT_TIMING, _FSDI, _ISO_14443_4, cid or 0])
        answer = self.exchange(bytes([type_b.ATTRIB]) + self._card.uid + parameters)
        self.transmission = Transmission(self.exchange, frame_size(self._card.fsci), cid)
        self.is_selected = True
        return answer
