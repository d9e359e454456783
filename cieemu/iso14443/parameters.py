"""What a card announces in its ATS or ATQB, and how that follows from its PC/SC ATR."""

from enum import Enum, auto
from typing import NamedTuple

from cieemu.iso7816.atr import Atr, AtrError

FRAME_SIZES = (16, 24, 32, 40, 48, 64, 96, 128, 256)
"""By FSDI or FSCI, with the CRC."""
BIT_RATES = (106, 212, 424, 848)
"""In kbit/s, by DRI or DSI."""
MAX_FWI = 14
ATQB = 0x50
_ATQB_SIZE, _TYPE_B_HISTORICAL_SIZE = 12, 8
_ETU_256 = 256 * 16 / 13.56e6  # Seconds: the waiting time of FWI 0.
_DEFAULT_FWI = 4
_SAME_RATE_BOTH_WAYS = 0x80
_ISO_14443_4, _PROTOCOL_TYPE_MASK = 0x01, 0x09
_HAS_AFI, _HAS_NAD, _HAS_CID = 0x04, 0x02, 0x01
# Every bit rate, frames of 256 bytes, FWI 11 (0.62 s) and CID. That is the longest waiting time
# with which nfcpy still asks again for a lost frame.
_OUR_PROTOCOL_INFO = bytes.fromhex("7781B1")


class NfcType(Enum):
    A = auto()
    B = auto()


class BitRates(NamedTuple):
    """In kbit/s."""

    to_card: int = BIT_RATES[0]
    from_card: int = BIT_RATES[0]


def frame_size(code: int) -> int:
    """A reserved code counts as the largest."""
    return FRAME_SIZES[min(code, len(FRAME_SIZES) - 1)]


class Parameters(NamedTuple):
    type: NfcType
    uid: bytes
    """The UID or the PUPI: four bytes."""
    historical: bytes = b""
    """Those of the ATS."""
    application_data: bytes = bytes(4)
    protocol_info: bytes = _OUR_PROTOCOL_INFO
    """As ATQB codes it (part 3, 7.9.4). A type A card puts the same figures in its ATS."""
    mbli: int = 0

    @staticmethod
    def of(atr: bytes, uid: bytes, chosen: NfcType | None = None) -> "Parameters":
        """The card from which a reader derives this ATR (PC/SC part 3, 3.1.3.2.3)."""
        try:
            historical = Atr.parse(atr).historical
        except AtrError:
            historical = b""
        if chosen is not NfcType.A and (type_b := _type_b(historical, uid)):
            return type_b
        if chosen is NfcType.B:
            return Parameters(NfcType.B, uid)
        return Parameters(NfcType.A, uid, historical)

    @property
    def fsci(self) -> int:
        return self.protocol_info[1] >> 4

    @property
    def fwi(self) -> int:
        fwi = self.protocol_info[2] >> 4
        return fwi if fwi <= MAX_FWI else _DEFAULT_FWI

    @property
    def waiting_time(self) -> float:
        """Seconds for which a reader waits for a block."""
        return _ETU_256 * (1 << self.fwi)

    @property
    def afi(self) -> int:
        return self.application_data[0] if self.protocol_info[2] & _HAS_AFI else 0

    @property
    def has_cid(self) -> bool:
        return bool(self.protocol_info[2] & _HAS_CID)

    @property
    def has_nad(self) -> bool:
        return bool(self.protocol_info[2] & _HAS_NAD)

    def bit_rates(self, code: int) -> BitRates | None:
        """The rates that a reader asks for with DSI and DRI in four bits, if the card has them."""
        offered, (dsi, dri) = self.protocol_info[0], divmod(code, len(BIT_RATES))
        if dsi != dri and offered & _SAME_RATE_BOTH_WAYS:
            return None
        for index, bits in ((dri, offered), (dsi, offered >> 4)):
            if index and not bits & 1 << (index - 1):
                return None
        return BitRates(to_card=BIT_RATES[dri], from_card=BIT_RATES[dsi])


def _type_b(historical: bytes, uid: bytes) -> Parameters | None:
    if len(historical) == _ATQB_SIZE and historical[0] == ATQB:
        # Some readers show the whole ATQB, so such an ATR fixes the PUPI.
        uid, historical = historical[1:5], historical[5:] + b"\0"
    if len(historical) != _TYPE_B_HISTORICAL_SIZE:
        return None
    application_data, protocol_info = historical[:4], historical[4:7]
    mbli, reserved = divmod(historical[7], 16)
    if reserved or protocol_info[1] & _PROTOCOL_TYPE_MASK != _ISO_14443_4:
        return None
    return Parameters(NfcType.B, uid, b"", application_data, protocol_info, mbli)
