"""The frames of ISO 14443, and the datagrams of nfcpy's link."""

from contextlib import closing

from cieemu.iso14443 import blocks
from cieemu.iso14443.parameters import FRAME_SIZES, NfcType, Parameters
from cieemu.iso14443.type_a import TypeA
from cieemu.iso14443.type_b import TypeB
from cieemu.readers.nfc import udp
from cieemu.readers.nfc.field import Field
from tests.support.probe import fresh, raw
from tools.fuzz import SEPARATOR, Target

_UID = "08112233"
_TYPE_A = ("26", "9320", f"9370{_UID}08", "E000", "D01100")
_BLOCKS = ("1200A40000", "03023F00", "B3", "B2", "0A0000B0000000", "F208", "A3", "C2")


def _type_b(pupi):
    return ("050008", f"1D{pupi}00000100")


def frames(data):
    """A step is a frame, which a card of each type hears."""
    card = Parameters(NfcType.B, raw(_UID), protocol_info=raw("7781B7"))
    for picc in (TypeA(card), TypeB(card)):
        for frame in data.split(SEPARATOR):
            transmission = picc.transmission
            if (answer := picc.receive(frame)) is None:
                is_slow = len(frame) == 7
                echo = 9 * transmission.command
                answer = transmission.ask_for_time() if is_slow else transmission.answer(echo)
            assert len(answer) + blocks.CRC_SIZE <= max(FRAME_SIZES)
            if transmission and len(answer) > 1:
                assert blocks.parse(answer).encode() == answer


def datagrams(data):
    """A step is a datagram. Afterwards the card must still wake up."""
    with closing(Field()) as field:
        field.hold(fresh("ts-cns", chip="nfc-lombardy-pupi"))
        for datagram in data.split(SEPARATOR):
            assert udp.reply(field, datagram).isascii()
        udp.reply(field, b"RFOFF")
        assert udp.reply(field, b"106B 050000").startswith(b"106B 5024ad64e1")


def _frame_sessions():
    return [SEPARATOR.join(map(raw, start + _BLOCKS)) for start in (_TYPE_A, _type_b(_UID))]


def _datagram_sessions():
    return [SEPARATOR.join(f"106B {each}".encode() for each in _type_b("24AD64E1") + _BLOCKS)]


TARGETS = {
    "iso14443": Target(frames, _frame_sessions),
    "nfcpy": Target(datagrams, _datagram_sessions),
}
