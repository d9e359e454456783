"""What a PC/SC reader says for a contactless card (PC/SC part 3, section 3.2.2.1.3)."""

from cieemu.crypto.randomness import Randomness
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Ins, Response
from cieemu.iso7816.atr import Atr, Group
from cieemu.iso7816.status import SW, Refusal

CLA_READER = 0xFF
_UID, _HISTORICAL_BYTES = 0x0000, 0x0100
_RANDOM_UID = b"\x08"  # ISO 14443-3: three random bytes follow.


def atr(historical: bytes) -> bytes:
    """The reader builds the ATR from the historical bytes of the card's ATS."""
    return Atr((Group(protocol=0), Group(protocol=1)), historical).encode()


def random_uid(random: Randomness) -> bytes:
    return _RANDOM_UID + random(3)


def get_data(command: Command, uid: bytes, answer_to_reset: bytes) -> Response:
    if command.ins != Ins.GET_DATA or command.p1p2 not in (_UID, _HISTORICAL_BYTES):
        raise Refusal(SW.FUNCTION_NOT_SUPPORTED, "the reader knows only FFCA0000 and FFCA0100")
    data = uid if command.p1p2 == _UID else Atr.parse(answer_to_reset).historical
    le = command.le or MAX_SHORT_LE
    if le < len(data):
        raise Refusal(SW.WRONG_LE | len(data), f"the answer has {len(data)} bytes")
    return Response(data, SW.END_OF_FILE if len(data) < le < MAX_SHORT_LE else SW.OK)
