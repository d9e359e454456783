"""The files and security objects of annex A. Only the codes ever change."""

from enum import Enum, IntEnum, auto
from typing import NamedTuple, Self

from attrs import evolve, frozen

from cieemu.crypto.rsa import PrivateKey
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MF, FilePath, FileTree

ROOT_AID = bytes.fromhex("A0000000308000000009816001")
CIE_AID = bytes.fromhex("A00000000039")
DF_CIE = FilePath("3F00/DF01")
"""Annex A gives it no identifier, and clients select it by name."""
CODE_SIZE = 8
DH_KEY = 0x81
KEY_BITS = 2048
MODULUS_SIZE = KEY_BITS // 8

EXT_CV_HOLDER = b"\x00\x00\x00\x00ITCIE\x10\x01\x15"
EXT_CV_AUTHORISATION = CIE_AID + b"\x00"


class Access(Enum):
    """Who may read a file."""

    ALWAYS = auto()
    PIN = auto()


class Ef(NamedTuple):
    name: str
    path: FilePath
    sfi: int
    access: Access = Access.ALWAYS


EF_ATR = Ef("EF.ATR", MF.descend(b"\x2f\x01"), 0x1D)
EF_SN_ICC = Ef("EF.SN.ICC", MF.descend(b"\xd0\x03"), 0)
EF_DH = Ef("EF.DH", MF.descend(b"\xd0\x04"), 0x1B)
EF_ID_SERVIZI = Ef("EF.ID_Servizi", DF_CIE.descend(b"\x10\x01"), 1)
EF_SERIALE = Ef("EF.Seriale", DF_CIE.descend(b"\x10\x02"), 2, Access.PIN)
EF_CERT_CIE = Ef("EF.Cert_CIE", DF_CIE.descend(b"\x10\x03"), 3, Access.PIN)
EF_INT_KPUB = Ef("EF.Int.Kpub", DF_CIE.descend(b"\x10\x04"), 4)
EF_SERVIZI_INT_KPUB = Ef("EF.Servizi_Int.Kpub", DF_CIE.descend(b"\x10\x05"), 5)
EF_SOD = Ef("EF.SOD", DF_CIE.descend(b"\x10\x06"), 6)
EF_CIE_KPUB = Ef("EF.CIE.Kpub", DF_CIE.descend(b"\x10\x07"), 7, Access.PIN)

SIGNED_FILES = {
    0xA5: EF_SERVIZI_INT_KPUB,
    0x1B: EF_DH,
    0xA4: EF_INT_KPUB,
    0xA3: EF_CERT_CIE,
    0xA2: EF_SERIALE,
    0xA1: EF_ID_SERVIZI,
}
"""The files that EF.SOD signs, by their numbers there, in the order that current cards use."""
DER_FILES = (EF_DH, EF_CERT_CIE, EF_INT_KPUB, EF_SERVIZI_INT_KPUB, EF_SOD, EF_CIE_KPUB)
"""Each holds one object that states its length, and so may have padding after it."""


class Key(IntEnum):
    AUTHENTICATION = 0x81
    DEVICE = 0x82
    SERVICES = 0x83
    EXT_CV = 0x84


class Algorithm(IntEnum):
    PKCS1 = 0x02
    CV_CERTIFICATE = 0x41
    DEVICE_AUTHENTICATION = 0x9B


class Reference(IntEnum):
    """The P2 that names a code."""

    PIN = 0x81
    PUK = 0x82


class Quirk(Enum):
    """A form of a command that some chips refuse."""

    BARE_SELECT = auto()
    ROOT_AID = auto()
    WHOLE_DH = auto()


@frozen
class Code:
    value: bytes
    counter: RetryCounter


@frozen
class Memory:
    tree: FileTree[Access]
    pin: Code
    puk: Code
    authentication_key: PrivateKey
    device_key: PrivateKey
    services_key: PrivateKey
    ext_cv_modulus: bytes
    ext_cv_exponent: bytes
    refuses: tuple[Quirk, ...] = ()

    def code(self, reference: Reference) -> Code:
        return self.pin if reference is Reference.PIN else self.puk

    def with_code(self, reference: Reference, code: Code) -> Self:
        return evolve(self, pin=code) if reference is Reference.PIN else evolve(self, puk=code)
