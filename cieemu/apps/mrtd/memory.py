"""The files, the passwords, and what Terminal Authentication stores."""

from datetime import date
from enum import Enum, auto
from typing import NamedTuple, Self

from attrs import evolve, field, frozen, validators

from cieemu.apps.mrtd.protocols import Agreement
from cieemu.iso7816 import tlv
from cieemu.iso7816.cv.certificates import Holder
from cieemu.iso7816.files import MF, File, FilePath, FileTree
from cieemu.iso7816.security import Cv

AID = bytes.fromhex("A0000002471001")
DF_ICAO = FilePath("3F00/DF02")
"""It has no identifier of its own, and clients select it by name."""
MAX_TRUST_POINTS = 2
_CVCA_FILE_SIZE = 36


class Access(Enum):
    """Who may read a file."""

    ALWAYS = auto()
    BAC_OR_PACE = auto()
    TERMINAL_AUTHENTICATION = auto()


class Ef(NamedTuple):
    name: str
    sfi: int
    """Also the low byte of its identifier, and a data group's number."""
    tag: int = 0
    access: Access = Access.BAC_OR_PACE
    df: FilePath = DF_ICAO

    @property
    def path(self) -> FilePath:
        return self.df.descend(bytes([0x01, self.sfi]))

    def holding(self, content: bytes) -> File[Access]:
        return File.holding(content, self.access, self.sfi)


EF_CARD_ACCESS = Ef("EF.CardAccess", 0x1C, access=Access.ALWAYS, df=MF)
EF_COM = Ef("EF.COM", 0x1E, 0x60)
DG1 = Ef("DG1", 1, 0x61)
DG2 = Ef("DG2", 2, 0x75)
DG3 = Ef("DG3", 3, 0x63, Access.TERMINAL_AUTHENTICATION)
DG11 = Ef("DG11", 11, 0x6B)
DG12 = Ef("DG12", 12, 0x6C)
DG14 = Ef("DG14", 14, 0x6E)
EF_SOD = Ef("EF.SOD", 0x1D, 0x77)
EF_CVCA = Ef("EF.CVCA", 0x1C)
DATA_GROUPS = (DG1, DG2, DG3, DG11, DG12, DG14)


class LeadingZeros(Enum):
    """Whether the card picks its PACE keys to avoid a leading zero byte, or to force one."""

    AVOID = auto()
    ALLOW = auto()
    FORCE_IN_KEY = auto()
    FORCE_IN_SECRET = auto()


@frozen
class Memory:
    tree: FileTree[Access]
    mrz_information: bytes
    """The document's number and the dates of birth and expiry, each with its check digit."""
    can: bytes
    pace: Agreement
    nonce_size: int = field(validator=validators.gt(0))
    leading_zeros: LeadingZeros
    ca: Agreement
    ca_key: bytes = field(repr=False)
    trust_points: tuple[Holder, ...]
    """The newest first."""
    today: date
    """The card has no clock: this is the latest date that a certificate has vouched for."""
    bac: bool = True

    def __attrs_post_init__(self) -> None:
        if self.nonce_size % self.pace.cipher.block_size:
            raise ValueError(f"a nonce is whole blocks of {self.pace.cipher.block_size} bytes")
        if not 0 < int.from_bytes(self.ca_key) < self.ca.group.order:
            raise ValueError("the key of Chip Authentication does not suit its group")
        for point in self.trust_points:
            point.under(point)  # Raises ValueError if its key is incomplete.

    def trusting(self, holder: Holder) -> Self:
        points = (holder, *self.trust_points)[:MAX_TRUST_POINTS]
        names = b"".join(tlv.encode(Cv.AUTHORITY, point.name) for point in points)
        file = EF_CVCA.holding(names.ljust(_CVCA_FILE_SIZE, b"\x00"))
        return evolve(self, trust_points=points, tree=self.tree.replacing(EF_CVCA.path, file))
