"""nfcpy's UDP link. A datagram is text: the bit rate and type, a space, and a frame in hex."""

import re
import socket
import threading
from contextlib import suppress

from cieemu.card import Card
from cieemu.iso14443.parameters import NfcType
from cieemu.iso14443.transmission import SILENCE
from cieemu.listening import LOOPBACK
from cieemu.readers.nfc.field import DamagedFrame, Field
from cieemu.readers.nfc.readers import NfcReaders

VARIABLE = "CIEEMU_NFC"
_FIELD_OFF = b"RFOFF"
_DATAGRAM = re.compile(rb"(\d{3})([AB]) ((?:[0-9A-Fa-f]{2})+)")
_READ_SIZE = 1024  # Twice the largest frame in hex, so a datagram that is cut is still too long.
_CLOSE_CHECK = 1.0  # Seconds, in case the datagram that wakes the server is dropped.


def reply(field: Field, datagram: bytes) -> bytes:
    """The datagram to send back, or SILENCE."""
    if (text := datagram.strip()) == _FIELD_OFF:
        field.switch_off()
    if not (parts := _DATAGRAM.fullmatch(text)):
        return SILENCE
    rate, letter, digits = (part.decode() for part in parts.groups())
    heading = f"{field.bit_rates.from_card}{letter}"
    try:
        frame = field.transceive(bytes.fromhex(digits), NfcType[letter], int(rate))
    except DamagedFrame:
        return heading.encode()  # The link has no CRC. nfcpy takes this for a transmission error.
    return f"{heading} {frame.hex()}".encode() if frame else SILENCE


class _Link:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self._socket.settimeout(_CLOSE_CHECK)
        self._address = self._socket.getsockname()
        self.path = f"udp:{LOOPBACK}:{self._address[1]}"
        self._is_closed = False
        self._server = threading.Thread(target=self._serve, name="cieemu nfcpy", daemon=True)
        self._server.start()

    def close(self) -> None:
        self._is_closed = True
        with suppress(OSError):
            self._socket.sendto(_FIELD_OFF, self._address)  # Wakes the server.
        self._server.join()
        self._socket.close()

    def _serve(self) -> None:
        client = None
        while not self._is_closed:
            # Besides the timeout: Windows reports here a client that has gone, or a long datagram.
            with suppress(OSError):
                datagram, sender = self._socket.recvfrom(_READ_SIZE)
                # The last client may have died with its field on.
                if sender != client and _DATAGRAM.match(datagram):
                    self._field.switch_off()
                    client = sender
                if answer := reply(self._field, datagram):
                    self._socket.sendto(answer, sender)


class NfcpyReaders(NfcReaders):
    """Each reader has a UDP port on loopback. Its name is what `nfc.ContactlessFrontend` takes."""

    def __init__(self, *cards: Card | None) -> None:
        super().__init__(*cards)
        self._links = [_Link(field) for field in self.fields]

    @property
    def names(self) -> list[str]:
        return [link.path for link in self._links]

    @property
    def variables(self) -> dict[str, str]:
        numbered = {f"{VARIABLE}_{slot}": name for slot, name in enumerate(self.names)}
        return {VARIABLE: self.names[0], **numbered}

    def close(self) -> None:
        for link in self._links:
            link.close()
        super().close()
