"""What may be kept of a card's answers.

Each function keeps what is known to be the same on a whole lot, and drops the rest. Of any other
answer, a survey keeps only the status word and the length.
"""

from collections.abc import Collection

from cieemu.errors import TerminalError
from cieemu.iso7816 import contactless, tlv
from cieemu.iso7816.atr import Atr, AtrError
from cieemu.iso7816.files import Fcp

# ISO 14443-3: 50, the PUPI, four bytes of application data and three or four of protocol data.
_ATQB, _ATQB_SIZES = b"\x50", (12, 13)
_PUPI = slice(1, 5)
_MIN_UID_SIZE = 4

_SFI, _COMPACT_RULES, _SM_RULES = 0x88, 0xA1, 0xCB
_LONGEST_IN_FCI = {
    Fcp.SIZE: 2,
    Fcp.TOTAL_SIZE: 2,
    Fcp.DESCRIPTOR: 6,
    Fcp.FILE_ID: 2,
    Fcp.PROPRIETARY: 1,
    Fcp.SECURITY_ATTRIBUTES: 9,
    _SFI: 1,
    Fcp.LIFE_CYCLE: 1,
    _COMPACT_RULES: 20,
    _SM_RULES: 24,
}
_LONGEST_IN_EF_ATR = {
    0x43: 1,  # Card services.
    0x46: 4,  # Pre-issuing data: the maker, the chip and the version of its system.
    0x47: 3,  # Capabilities.
    0x4F: 16,  # An AID.
    0x78: 10,  # The allocation authority's OID.
    0x7F66: 8,  # Extended lengths.
    0x82: 2,  # A status word.
    0xE0: 16,  # Buffer sizes.
}


def is_contactless(answer_to_reset: bytes) -> bool:
    """Whether a reader made this ATR up."""
    return contactless.atr(_parse(answer_to_reset).historical) == answer_to_reset


def atr(answer_to_reset: bytes, uid: bytes) -> bytes:
    """Puts zeros for a PUPI, and for the UID that the reader reports, and corrects TCK."""
    if not is_contactless(answer_to_reset):
        return answer_to_reset
    historical = bytearray(_parse(answer_to_reset).historical)
    if historical.startswith(_ATQB) and len(historical) in _ATQB_SIZES:
        historical[_PUPI] = bytes(len(historical[_PUPI]))
    if len(uid) >= _MIN_UID_SIZE:
        historical = historical.replace(uid, bytes(len(uid)))
    return contactless.atr(bytes(historical))


def _parse(answer_to_reset: bytes) -> Atr:
    try:
        return Atr.parse(answer_to_reset)
    except AtrError as error:
        raise TerminalError(f"the card's ATR is malformed: {error}") from None


def fci(data: bytes, known_names: Collection[bytes], sizes: Collection[int] | None) -> bytes:
    """Keeps every tag, in its order, and the values that describe a file. Others become empty.

    The file's size is kept if it is one of `sizes`, or if that is None.
    """
    try:
        template = tlv.first(data)
        objects = tlv.decode(template.value)
    except tlv.TlvError:
        return b""
    if template.tag not in (Fcp.FCI_TEMPLATE, Fcp.TEMPLATE):
        return b""

    def is_kept(found: tlv.Tlv) -> bool:
        if found.tag == Fcp.DF_NAME:
            return found.value in known_names
        is_size = found.tag in (Fcp.SIZE, Fcp.TOTAL_SIZE)
        if is_size and sizes is not None and int.from_bytes(found.value) not in sizes:
            return False
        return len(found.value) <= _LONGEST_IN_FCI.get(found.tag, 0)

    kept = (tlv.encode(found.tag, found.value if is_kept(found) else b"") for found in objects)
    return tlv.encode(template.tag, b"".join(kept))


def ef_atr(data: bytes) -> bytes:
    """Keeps the objects of ISO 7816-4 that describe a chip. Others become zeros of their length."""
    try:
        objects = tlv.decode(data)
    except tlv.TlvError:
        return b""
    return b"".join(
        found.encoded
        if len(found.value) <= _LONGEST_IN_EF_ATR.get(found.tag, 0)
        else tlv.encode(found.tag, bytes(len(found.value)))
        for found in objects
    )
