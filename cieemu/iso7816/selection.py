"""SELECT, and the file and offset that READ BINARY names (ISO 7816-4 sections 7.1.1 and 7.2)."""

from typing import NamedTuple

from attrs import define

from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import (
    FID_SIZE,
    MAX_NAME_SIZE,
    MAX_SFI,
    MF,
    MF_ID,
    Answer,
    Fcp,
    File,
    FilePath,
    FileTree,
    LifeCycle,
    Rules,
    Select,
    Structure,
)
from cieemu.iso7816.status import SW, Refusal

OFFSET_TAG, DATA_TAG = 0x54, 0x53
BY_SFI = 0x80
_ANSWERS = frozenset(Answer)
_MODES = {mode.value: mode for mode in Select}  # Faster than calling the Enum.
_SFIS = range(1, MAX_SFI + 1)
_MAX_OFFSET_SIZE = 4
_PATH_SIZES = range(FID_SIZE, 0x10000, FID_SIZE)
_DATA_SIZES = {
    Select.BY_ID: range(0, FID_SIZE + 1, FID_SIZE),
    Select.CHILD_DF: range(FID_SIZE, FID_SIZE + 1),
    Select.CHILD_EF: range(FID_SIZE, FID_SIZE + 1),
    Select.PARENT: range(1),
    Select.BY_NAME: range(1, MAX_NAME_SIZE + 1),
    Select.PATH_FROM_MF: _PATH_SIZES,
    Select.PATH_FROM_DF: _PATH_SIZES,
}
_NEEDING_DATA = frozenset(mode for mode, sizes in _DATA_SIZES.items() if 0 not in sizes)


@define
class Selection:
    """The current files. Applications that share a chip share this too."""

    df: FilePath = MF
    ef: FilePath | None = None

    @property
    def current_file(self) -> FilePath:
        return self.ef or self.df

    def require_ef(self) -> FilePath:
        if self.ef is None:
            raise Refusal(SW.COMMAND_NOT_ALLOWED, "no EF is selected")
        return self.ef

    def select(self, path: FilePath, file: File[Rules]) -> None:
        self.df, self.ef = (path, None) if file.structure is Structure.DF else (path.parent, path)


def target(tree: FileTree[Rules], df: FilePath, command: Command, root: FilePath = MF) -> FilePath:
    """The path that a SELECT names, if `root` stands for the MF. There may be no file at it."""
    if command.p1 not in _DATA_SIZES or command.p2 not in _ANSWERS:
        raise Refusal(SW.INCORRECT_P1_P2, f"{command.p1p2:04X} is not a P1-P2 of SELECT")
    mode, data = _MODES[command.p1], command.data
    if len(data) not in _DATA_SIZES[mode]:
        raise Refusal(
            SW.LC_INCONSISTENT_WITH_P1_P2, f"{len(data)} bytes name no file with P1 {mode:02X}"
        )
    if mode is Select.BY_NAME:
        if path := tree.named(data):
            return path
        raise Refusal(SW.FILE_NOT_FOUND, f"no DF has the name {data.hex().upper()}")
    if mode is Select.PARENT:
        if df == root:
            raise Refusal(SW.FILE_NOT_FOUND, "the MF has no parent")
        return df.parent
    is_absolute = mode is Select.PATH_FROM_MF or not data or data.startswith(MF_ID)
    path = root.descend(data.removeprefix(MF_ID)) if is_absolute else df.descend(data)
    is_child = mode in (Select.CHILD_DF, Select.CHILD_EF) and path in tree.files
    if is_child and (tree[path].structure is Structure.DF) != (mode is Select.CHILD_DF):
        raise Refusal(SW.FILE_NOT_FOUND, f"{path} is not the kind of file that P1 asks for")
    return path


def needs_data(command: Command) -> bool:
    """Whether this is a SELECT whose P1 can name no file without data."""
    return command.ins == Ins.SELECT and command.p1 in _NEEDING_DATA


def names_df(tree: FileTree[Rules], command: Command) -> bool:
    """Whether this selects one of the tree's DFs by its name."""
    by_name = command.ins == Ins.SELECT and command.p1 == Select.BY_NAME
    return bool(by_name and command.data and tree.named(command.data))


def control_parameters(path: FilePath, file: File[Rules], answer: int, own: bytes = b"") -> bytes:
    """The answer to a SELECT whose P2 is `answer`. `own` holds the card's own objects."""
    if answer == Answer.NOTHING:
        return b""
    is_df = file.structure is Structure.DF
    fields = (
        b"" if is_df else tlv.encode(Fcp.SIZE, file.size.to_bytes(2)),
        tlv.encode(Fcp.DESCRIPTOR, bytes([file.structure.value])),
        tlv.encode(Fcp.FILE_ID, path.fid),
        tlv.encode(Fcp.DF_NAME, file.name) if file.name else b"",
        own,
        tlv.encode(Fcp.LIFE_CYCLE, bytes([LifeCycle.of(file.active)])),
    )
    return tlv.encode(Fcp.TEMPLATE if answer == Answer.FCP else Fcp.FCI_TEMPLATE, b"".join(fields))


class Reading(NamedTuple):
    """A READ BINARY, with an even instruction byte or an odd one."""

    path: FilePath
    offset: int
    is_odd: bool

    def room(self, limit: int) -> int:
        """How much of the file fits an answer of `limit` bytes."""
        return tlv.capacity(limit) if self.is_odd else limit

    def content(self, file: File[Rules], limit: int) -> bytes:
        # An empty answer with 9000 would make clients that read until an error loop for ever.
        if self.offset >= file.size:
            raise Refusal(
                SW.WRONG_OFFSET,
                f"offset {self.offset} is outside {self.path}, which has {file.size} bytes",
            )
        if (room := self.room(limit)) < 1:
            raise Refusal(SW.WRONG_LENGTH, "Le leaves no room for data")
        return file.data[self.offset : self.offset + room]

    def answer(self, content: bytes) -> bytes:
        return tlv.encode(DATA_TAG, content) if self.is_odd else content


def reading(tree: FileTree[Rules], selection: Selection, command: Command) -> Reading:
    path = file_to_read(tree, selection, command)
    if command.ins == Ins.READ_BINARY:
        if command.data:
            raise Refusal(SW.WRONG_LENGTH, "READ BINARY takes no data")
        return Reading(path, command.p2 if command.p1 & BY_SFI else command.p1p2, is_odd=False)
    fields = tlv.fields(command.data, OFFSET_TAG)
    if len(fields) > 1:
        raise Refusal(SW.INCORRECT_DATA, "READ BINARY takes an offset and nothing else")
    offset = fields[OFFSET_TAG]
    if not 1 <= len(offset) <= _MAX_OFFSET_SIZE:
        raise Refusal(SW.INCORRECT_DATA, f"an offset has from 1 to {_MAX_OFFSET_SIZE} bytes")
    return Reading(path, int.from_bytes(offset), is_odd=True)


def file_to_read(tree: FileTree[Rules], selection: Selection, command: Command) -> FilePath:
    if command.ins == Ins.READ_BINARY:
        reference = command.p1 & ~BY_SFI if command.p1 & BY_SFI else 0
        if reference > max(_SFIS):
            raise Refusal(
                SW.INCORRECT_P1_P2, f"P1 {command.p1:02X} is neither an offset nor an SFI"
            )
    else:
        reference = command.p1p2
    if reference in _SFIS:
        return tree.with_sfi(selection.df, reference)
    if reference:
        return selection.df.descend(reference.to_bytes(FID_SIZE))
    return selection.require_ef()
