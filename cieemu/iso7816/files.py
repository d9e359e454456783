"""The file tree of ISO 7816-4 section 5.3, as an immutable value.

Each card keeps its own kind of access rules in the files, and nothing here looks at them.
"""

import re
from collections.abc import Iterable, Iterator
from enum import Enum, IntEnum
from functools import cached_property
from operator import attrgetter
from typing import Generic, Self, TypeVar

from attrs import evolve, frozen

from cieemu.iso7816.status import SW, Refusal

Rules = TypeVar("Rules")

FID_SIZE = 2
MF_ID = b"\x3f\x00"
RESERVED_IDS = (MF_ID, b"\x3f\xff", b"\xff\xff")
MAX_NAME_SIZE = 16
MAX_SFI = 0x1E
MAX_OFFSET = 0x7FFF
MAX_SIZE = 0xFFFF
MAX_RECORD_SIZE = 0xFF
ENTRY_OVERHEAD = 32
"""What each file and object costs beyond its content, so that empty ones fill a card too."""


def footprint(contents: Iterable[bytes]) -> int:
    """The memory that objects with these contents take."""
    return sum(ENTRY_OVERHEAD + len(content) for content in contents)


class Select(IntEnum):
    """P1 of SELECT."""

    BY_ID = 0x00
    CHILD_DF = 0x01
    CHILD_EF = 0x02
    PARENT = 0x03
    BY_NAME = 0x04
    PATH_FROM_MF = 0x08
    PATH_FROM_DF = 0x09


class Answer(IntEnum):
    """P2 of SELECT."""

    FCI = 0x00
    FCP = 0x04
    NOTHING = 0x0C


class Fcp(IntEnum):
    """Tags of the file control parameters."""

    TEMPLATE = 0x62
    FCI_TEMPLATE = 0x6F
    SIZE = 0x80
    TOTAL_SIZE = 0x81
    DESCRIPTOR = 0x82
    FILE_ID = 0x83
    DF_NAME = 0x84
    PROPRIETARY = 0x85
    SECURITY_ATTRIBUTES = 0x86
    SHORT_ID = 0x88
    LIFE_CYCLE = 0x8A


class LifeCycle(IntEnum):
    DEACTIVATED = 0x04
    ACTIVATED = 0x05

    @staticmethod
    def of(active: bool) -> "LifeCycle":
        return LifeCycle.ACTIVATED if active else LifeCycle.DEACTIVATED


class Structure(Enum):
    """The values are the file descriptor bytes."""

    TRANSPARENT = 0x01
    LINEAR_FIXED = 0x02
    LINEAR_TLV = 0x05
    CYCLIC = 0x06
    DF = 0x38

    @property
    def has_records(self) -> bool:
        return self not in (Structure.TRANSPARENT, Structure.DF)

    @property
    def has_record_size(self) -> bool:
        return self in (Structure.LINEAR_FIXED, Structure.CYCLIC)


class FilePath(str):
    """An absolute path, written 3F00/1100/1101."""

    __slots__ = ()

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a path as people write it. The leading 3F00 may be left out."""
        ids = re.sub(r"[\s/:]", "", text)
        if not re.fullmatch(r"([0-9A-Fa-f]{4})+", ids):
            raise ValueError("expected a path of file identifiers, such as 1100/1101")
        return cls(MF.descend(bytes.fromhex(ids).removeprefix(MF_ID)))

    def descend(self, ids: bytes) -> "FilePath":
        return FilePath(f"{self}/{ids.hex('/', FID_SIZE).upper()}") if ids else self

    @property
    def ids(self) -> bytes:
        return bytes.fromhex(self.replace("/", ""))

    @property
    def fid(self) -> bytes:
        return bytes.fromhex(self[-2 * FID_SIZE :])

    @property
    def parent(self) -> "FilePath":
        """The MF is its own parent."""
        return FilePath(self.rpartition("/")[0] or self)

    def upwards(self) -> Iterator["FilePath"]:
        """This path, and then each above it as far as the MF."""
        path = self
        while path != MF:
            yield path
            path = path.parent
        yield MF

    def holds(self, other: "FilePath") -> bool:
        """Whether `other` is this file or lies under it."""
        return other.startswith(self)


MF = FilePath("3F00")


@frozen
class File(Generic[Rules]):
    structure: Structure
    size: int
    rules: Rules
    data: bytes = b""
    records: tuple[bytes, ...] = ()
    """Record 1 comes first. In a cyclic file it is the newest."""
    record_size: int = 0
    name: bytes = b""
    """A DF's name, or AID."""
    active: bool = True
    sfi: int = 0

    def __attrs_post_init__(self) -> None:
        if not 0 <= self.size <= MAX_SIZE:
            raise ValueError(f"a file has at most {MAX_SIZE} bytes")
        if len(self.data) != (self.size if self.structure is Structure.TRANSPARENT else 0):
            raise ValueError(f"{len(self.data)} bytes of data do not suit its size and structure")
        longest_record = min(self.size, MAX_RECORD_SIZE)
        if self.structure.has_record_size and not 0 < self.record_size <= longest_record:
            raise ValueError("the record size must be from 1 to 255, and within the file's size")

    @staticmethod
    def holding(data: bytes, rules: Rules, sfi: int = 0) -> "File[Rules]":
        return File(Structure.TRANSPARENT, len(data), rules, data, sfi=sfi)

    @cached_property
    def footprint(self) -> int:
        """A DF's size is a figure for terminals to read: it reserves nothing."""
        return ENTRY_OVERHEAD + (0 if self.structure is Structure.DF else self.size)

    def written(self, offset: int, data: bytes) -> Self:
        end = offset + len(data)
        if end > self.size:
            raise Refusal(SW.NOT_ENOUGH_MEMORY, f"the write ends at {end} in a file of {self.size}")
        return evolve(self, data=self.data[:offset] + data + self.data[end:])


@frozen
class FileTree(Generic[Rules]):
    files: dict[FilePath, File[Rules]]

    def check_stored(self) -> None:
        for path in (MF, *self.files):
            self.check_place(path)

    def check_place(self, path: FilePath) -> None:
        parent = self.files.get(path.parent)
        if parent is None or parent.structure is not Structure.DF:
            raise ValueError(f"{path} needs a DF at {path.parent}")

    def __getitem__(self, path: FilePath) -> File[Rules]:
        try:
            return self.files[path]
        except KeyError:
            raise Refusal(SW.FILE_NOT_FOUND, f"there is no file {path}") from None

    @property
    def footprint(self) -> int:
        return sum(map(attrgetter("footprint"), self.files.values()))

    def elementary(self, path: FilePath) -> File[Rules]:
        if (file := self[path]).structure is Structure.DF:
            raise Refusal(SW.INCOMPATIBLE_FILE_STRUCTURE, f"{path} is a DF")
        return file

    def with_sfi(self, df: FilePath, sfi: int) -> FilePath:
        for path, file in self.files.items():
            if file.sfi == sfi and path.parent == df:
                return path
        raise Refusal(SW.FILE_NOT_FOUND, f"no file in {df} has the short identifier {sfi:02X}")

    def named(self, name: bytes) -> FilePath | None:
        return next((path for path, file in self.files.items() if file.name == name), None)

    def deactivated(self, path: FilePath) -> FilePath | None:
        """The file that keeps `path` out of use: itself or a DF above it."""
        while self.files[path].active:
            if path == MF:
                return None
            path = path.parent
        return path

    def adding(self, df: FilePath, fid: bytes, file: File[Rules]) -> Self:
        if fid in RESERVED_IDS:
            raise Refusal(SW.INCORRECT_DATA, f"the identifier {fid.hex().upper()} is reserved")
        if (path := df.descend(fid)) in self.files:
            raise Refusal(SW.FILE_EXISTS, f"{path} is already there")
        return self.replacing(path, file)

    def replacing(self, path: FilePath, file: File[Rules]) -> Self:
        if file.name and (owner := self.named(file.name)) not in (None, path):
            raise Refusal(SW.FILE_EXISTS, f"{owner} already has the name {file.name.hex().upper()}")
        return type(self)(self.files | {path: file})
