"""What survives power loss: the files with their tokens and data objects, and the keys."""

from enum import Enum, IntEnum
from functools import cached_property
from operator import attrgetter
from typing import Self

from attrs import evolve, field, frozen, validators

from cieemu import added
from cieemu.crypto import des
from cieemu.crypto.rsa import PrivateKey
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import ENTRY_OVERHEAD, File, FilePath, FileTree, footprint
from cieemu.iso7816.secure_exchange import Use
from cieemu.iso7816.status import SW, Refusal

MAX_FILE_SIZE = 32768
CRYPTOGRAPHIC_DF = FilePath("3F00/3F10")


class Mode(Enum):
    """Section 4.2.1."""

    ALWAYS = 0x00
    CHV = 0x01
    APP = 0x02
    NEVER = 0xFF


class Operation(IntEnum):
    """Each value is the operation's index in a file's modes."""

    READ = 0
    UPDATE = 1
    ADD = 2
    """WRITE BINARY on an EF, and CREATE FILE in a DF."""
    DELETE = 3
    """An EF's mode is for deleting that EF, and a DF's is for deleting its children."""
    REHABILITATE = 4
    INVALIDATE = 5


class Requirement(IntEnum):
    """The secure messaging that access to a file's content needs."""

    NONE = 0
    CHECKSUM = 1
    CIPHER = 2
    """Needs a checksum as well."""


@frozen
class Token:
    """A CHV code or an APP secret that is enabled."""

    secret: bytes = field(repr=False)
    counter: RetryCounter
    name: bytes = b""


@frozen
class Attributes:
    modes: tuple[Mode, ...] = field(
        validator=[validators.min_len(len(Operation)), validators.max_len(len(Operation))]
    )
    requirement: Requirement = Requirement.NONE
    guards: Mode | None = None
    """CHV or APP, for the special files of section 5.1."""
    tokens: dict[int, Token] = field(factory=dict)
    written: int = 0
    """The number of bytes at the start of an EF that WRITE BINARY may not write again."""
    objects: dict[int, bytes] = field(factory=dict)
    sm_keys: dict[int, bytes] = field(factory=dict, repr=False)
    sm_uses: dict[int, Use] = field(factory=dict, metadata=added.LATER)
    """The uses that a profile states. Any other key's use follows from its id."""

    def __attrs_post_init__(self) -> None:
        if any(len(key) not in des.KEY_SIZES for key in self.sm_keys.values()):
            raise ValueError("a 3DES key has 16 or 24 bytes")

    def use_of(self, sm_key: int) -> Use:
        return self.sm_uses.get(sm_key, Use.CHECKSUM if sm_key % 2 else Use.CIPHER)

    @cached_property
    def footprint(self) -> int:
        return footprint([*(each.secret for each in self.tokens.values()), *self.objects.values()])


@frozen
class KeySet:
    """Components by tag."""

    public: dict[int, bytes] = field(factory=dict)
    private: dict[int, bytes] = field(factory=dict, repr=False)

    @cached_property
    def footprint(self) -> int:
        return ENTRY_OVERHEAD + sum(map(len, (*self.public.values(), *self.private.values())))


@frozen
class Memory:
    capacity: int
    tree: FileTree[Attributes]
    unblocking: Token
    icc_key: PrivateKey
    keys: dict[int, KeySet] = field(factory=dict)
    """By algorithm and id, as P1-P2."""
    sm_counter: bool = False

    def special_file(self, df: FilePath, guards: Mode) -> FilePath | None:
        for path, file in self.tree.files.items():
            if file.rules.guards is guards and path.parent == df:
                return path
        return None

    def governing(self, df: FilePath, guards: Mode) -> FilePath | None:
        """Section 4.3: the nearest special file that is valid and enabled."""
        candidates = {
            path.parent: path
            for path, file in self.tree.files.items()
            if file.rules.guards is guards and file.active and file.rules.tokens
        }
        return next((candidates[above] for above in df.upwards() if above in candidates), None)

    def with_file(self, path: FilePath, file: File[Attributes]) -> Self:
        return evolve(self, tree=self.tree.replacing(path, file))

    def with_attributes(self, path: FilePath, attributes: Attributes) -> Self:
        return self.with_file(path, evolve(self.tree[path], rules=attributes)).within_capacity()

    def with_key(self, reference: int, key: KeySet) -> Self:
        return evolve(self, keys={**self.keys, reference: key}).within_capacity()

    def within_capacity(self) -> Self:
        used = self.tree.footprint + sum(key.footprint for key in self.keys.values())
        used += sum(map(attrgetter("rules.footprint"), self.tree.files.values()))
        if (excess := used - self.capacity) > 0:
            raise Refusal(SW.FILE_SPACE_EXHAUSTED, f"the card's memory is {excess} bytes too small")
        return self
