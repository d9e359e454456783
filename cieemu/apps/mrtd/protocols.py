"""What card and terminal both know of PACE and Chip Authentication."""

import hashlib
from enum import IntEnum

from attrs import field, frozen, validators

from cieemu.crypto import rfc5114
from cieemu.crypto.groups import Curve, Group, ModularGroup
from cieemu.crypto.padding import pad
from cieemu.iso7816 import data_objects, tlv
from cieemu.iso7816.secure_channel import MAC, PASSWORD, Suite
from cieemu.iso7816.secure_messaging import BlockCipher
from cieemu.iso7816.security import Cv

BSI = bytes.fromhex("04007F00070202")
"""The OID 0.4.0.127.0.7.2.2, under which the protocols lie."""
DYNAMIC_DATA = 0x7C
CA_TERMINAL_KEY = 0x80
CHALLENGE_SIZE = 8
_DH_KEY_TAG, _EC_POINT_TAG = 0x84, 0x86
_DH_ARC, _ECDH_ARC = 1, 2
_CIPHER_ARCS = {Suite.TDES: 1, Suite.AES128: 2, Suite.AES192: 3, Suite.AES256: 4}

GROUPS: dict[int, Group] = {
    0: rfc5114.MODP_1024_160,
    1: rfc5114.MODP_2048_224,
    2: rfc5114.MODP_2048_256,
    8: Curve("NIST192p"),
    9: Curve("BRAINPOOLP192r1"),
    10: Curve("NIST224p"),
    11: Curve("BRAINPOOLP224r1"),
    12: Curve("NIST256p"),
    13: Curve("BRAINPOOLP256r1"),
    14: Curve("BRAINPOOLP320r1"),
    15: Curve("NIST384p"),
    16: Curve("BRAINPOOLP384r1"),
    17: Curve("BRAINPOOLP512r1"),
    18: Curve("NIST521p"),
}
"""The standardised domain parameters (TR-03110 part 3, table 4)."""


class Protocol(IntEnum):
    """The arc that follows `BSI` in a protocol's OID."""

    PUBLIC_KEY = 1
    TA = 2
    CA = 3
    PACE = 4


class Password(IntEnum):
    MRZ = 1
    CAN = 2


class PaceTag(IntEnum):
    NONCE = 0x80
    TERMINAL_MAPPING = 0x81
    CARD_MAPPING = 0x82
    TERMINAL_KEY = 0x83
    CARD_KEY = 0x84
    TERMINAL_TOKEN = 0x85
    CARD_TOKEN = 0x86


@frozen
class Agreement:
    """A group for key agreement, and the cipher for the channel that follows."""

    parameters: int = field(validator=validators.in_(tuple(GROUPS)))
    cipher: Suite

    @property
    def group(self) -> Group:
        return GROUPS[self.parameters]

    @property
    def is_modular(self) -> bool:
        return isinstance(self.group, ModularGroup)

    def oid(self, protocol: Protocol) -> bytes:
        prefix = BSI + bytes([protocol, _DH_ARC if self.is_modular else _ECDH_ARC])
        if protocol is Protocol.PUBLIC_KEY:
            return prefix
        return prefix + bytes([_CIPHER_ARCS[self.cipher]])

    def compressed(self, public_key: bytes) -> bytes:
        """Comp() of TR-03110. A DH key is hashed as sent, since clients differ on its zeros."""
        if self.is_modular:
            return hashlib.sha1(public_key).digest()
        return self.group.coordinate(public_key)

    def password_cipher(self, password: bytes) -> BlockCipher:
        return self.cipher.cipher(self.cipher.derive(password, PASSWORD))

    def mapped_generator(self, nonce: bytes, shared: bytes) -> bytes:
        """Generic mapping. Raises ValueError if it gives the identity, which generates nothing."""
        group = self.group
        generator = group.add(group.multiply(group.generator, int.from_bytes(nonce)), shared)
        group.check(generator)
        return generator

    def token(self, secret: bytes, other_key: bytes) -> bytes:
        """A side's authentication token is the MAC of the other side's ephemeral key."""
        key_tag = _DH_KEY_TAG if self.is_modular else _EC_POINT_TAG
        key = tlv.join({Cv.OID: self.oid(Protocol.PACE), key_tag: other_key})
        data = tlv.encode(Cv.PUBLIC_KEY, key)
        mac = self.cipher.mac(self.cipher.derive(secret, MAC))
        return mac(pad(data, self.cipher.block_size) if self.cipher is Suite.TDES else data)


def mrz_password(mrz_information: bytes) -> bytes:
    return hashlib.sha1(mrz_information).digest()


def dynamic(tag: int, value: bytes) -> bytes:
    """The data of a GENERAL AUTHENTICATE, or of its answer."""
    return tlv.encode(DYNAMIC_DATA, tlv.encode(tag, value))


def from_dynamic(data: bytes, *required: int) -> dict[int, bytes]:
    return tlv.fields(data_objects.parameters(data, DYNAMIC_DATA)[DYNAMIC_DATA], *required)
