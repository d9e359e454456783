"""Protocol and parameters selection (ISO 7816-3 section 9), the card's side."""

from typing import NamedTuple

from cieemu.iso7816.atr import Atr, lrc

PPSS = 0xFF
_HAS_PPS1, _HAS_PPS2, _HAS_PPS3, _RFU = 0x10, 0x20, 0x40, 0x80
_PROTOCOL = 0x0F
_DEFAULT_RATE = 0x11
_MIN_SIZE = 3  # PPSS, PPS0 and PCK.
# Tables 7 and 8.
_F = {
    0: 372, 1: 372, 2: 558, 3: 744, 4: 1116, 5: 1488, 6: 1860,
    9: 512, 10: 768, 11: 1024, 12: 1536, 13: 2048,
}  # fmt: skip
_D = {1: 1, 2: 2, 3: 4, 4: 8, 5: 16, 6: 32, 7: 64, 8: 12, 9: 20}


class Agreement(NamedTuple):
    protocol: int
    response: bytes


def negotiate(request: bytes, atr: Atr) -> Agreement | None:
    """Return None if the card must stay silent. A rate that it lacks gets the default instead."""
    if len(request) < _MIN_SIZE or request[0] != PPSS or lrc(request):
        return None
    pps0 = request[1]
    size = _MIN_SIZE + (pps0 & (_HAS_PPS1 | _HAS_PPS2 | _HAS_PPS3)).bit_count()
    protocol = pps0 & _PROTOCOL
    if pps0 & _RFU or len(request) != size or protocol not in atr.protocols or atr.is_specific:
        return None
    if pps0 & _HAS_PPS1 and _is_within(request[2], atr.groups[0].ta or _DEFAULT_RATE):
        response = bytes([PPSS, _HAS_PPS1 | protocol, request[2]])
    else:
        response = bytes([PPSS, protocol])
    return Agreement(protocol, response + bytes([lrc(response)]))


def _is_within(asked: int, offered: int) -> bool:
    """Each byte codes F and D. A code that the tables reserve is never accepted."""
    try:
        return _F[asked >> 4] <= _F[offered >> 4] and _D[asked & 0x0F] <= _D[offered & 0x0F]
    except KeyError:
        return False
