"""Secure messaging with a counter, from pycryptodome's ciphers."""

import hashlib

from Crypto.Cipher import AES, DES3
from Crypto.Hash import CMAC

from tests.support.cie2 import mac3
from tests.support.probe import Probe, apdu, ber, raw


def _tag_size(data):
    if data[0] & 0x1F != 0x1F:
        return 1
    return 3 if data[1] & 0x80 else 2


def objects(data):
    """Each top-level BER object, by tag."""
    found = {}
    while data:
        end = _tag_size(data)
        width = data[end] & 0x7F if data[end] > 0x7F else 0
        size = int.from_bytes(data[end + 1 : end + 1 + width]) if width else data[end]
        start = end + 1 + width
        found[int.from_bytes(data[:end])], data = data[start : start + size], data[start + size :]
    return found


def pad(data, size=8):
    return data + b"\x80" + bytes(-(len(data) + 1) % size)


def derive(secret, counter, digest="sha1", size=16):
    return hashlib.new(digest, secret + counter.to_bytes(4)).digest()[:size]


class Keys:
    def __init__(self, secret, ssc=0, aes=False, **derivation):
        self.enc, self.mac = (derive(secret, counter, **derivation) for counter in (1, 2))
        self.ssc, self.aes, self.size = ssc, aes, 16 if aes else 8

    def cipher(self):
        if self.aes:
            return AES.new(
                self.enc,
                AES.MODE_CBC,
                AES.new(self.enc, AES.MODE_ECB).encrypt(self.ssc.to_bytes(16)),
            )
        return DES3.new(self.enc, DES3.MODE_CBC, bytes(8))

    def encrypt(self, data):
        return self.cipher().encrypt(pad(data, self.size))

    def decrypt(self, data):
        return self.cipher().decrypt(data).rstrip(b"\0")[:-1]

    def checksum(self, data):
        padded = pad(self.ssc.to_bytes(self.size) + data, self.size)
        return CMAC.new(self.mac, padded, AES).digest()[:8] if self.aes else mac3(self.mac, padded)


class Secured(Probe):
    """Commands are wrapped while there are `keys`."""

    keys = None

    def plain(self, command):
        answer = self.card.transmit(raw(command))
        while answer[-2] == 0x61:
            answer = answer[:-2] + self.card.transmit(raw("00C00000", answer[-1]))
        return answer[:-2], answer[-2:].hex().upper()

    def wrap(self, header, *data, le=""):
        keys, header, data = self.keys, raw(header), raw(*data)
        header, le = raw(header[0] | 0x0C, header[1:4]), raw(le) or header[4:]
        keys.ssc += 1
        if not data:
            field = b""
        elif header[1] & 1:  # An odd instruction's data is TLV, and has no padding indicator.
            field = ber(0x85, keys.encrypt(data))
        else:
            field = ber(0x87, "01", keys.encrypt(data))
        field += ber(0x97, le) if le else b""
        field += ber(0x8E, keys.checksum(pad(header, keys.size) + field))
        if len(field) > 255 or len(le) == 2:
            return raw(header, 0, len(field).to_bytes(2), field, "0000")
        return apdu(header, field, le="00")

    def send(self, header, *data, le=""):
        if not self.keys:
            return self.plain(apdu(header, *data, le=le))
        field, self.outer = self.plain(self.wrap(header, *data, le=le))
        assert field, f"the card left the channel with {self.outer}"
        self.keys.ssc += 1
        self.found = found = objects(field)
        assert found[0x8E] == self.keys.checksum(field[:-10])
        cryptogram = found.get(0x85) or found.get(0x87, b"")[1:]
        return self.keys.decrypt(cryptogram) if cryptogram else b"", found[0x99].hex().upper()
