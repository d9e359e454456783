"""The keys of a PC/SC part 8 profile."""

from typing import Annotated

from attrs import field, frozen

from cieemu import added
from cieemu.apps.pcsc8.coding import Algorithm
from cieemu.apps.pcsc8.memory import MAX_FILE_SIZE, Mode, Requirement
from cieemu.apps.pcsc8.tokens import DEFAULT_LIMIT
from cieemu.iso7816.files import MF, FilePath
from cieemu.iso7816.secure_exchange import Use
from cieemu.issuing.order import Settings
from cieemu.issuing.values import Byte, FileContent, one_of, within


@frozen(kw_only=True)
class FileEntry:
    path: FilePath
    kind: Annotated[str, one_of("ef", "df", "chv", "app", noun="kind")] = "ef"
    name: str = ""
    size: Annotated[int, within(0, MAX_FILE_SIZE)] | None = None
    hex: bytes | None = None
    text: str | None = None
    file: FileContent | None = None
    source: Annotated[str, one_of("certificate", "algorithms", noun="source")] | None = None

    read: Mode = Mode.ALWAYS
    update: Mode = Mode.NEVER
    write: Mode | None = None
    create: Mode | None = None
    delete: Mode = Mode.NEVER
    rehabilitate: Mode = Mode.NEVER
    invalidate: Mode = Mode.NEVER
    sm: Requirement = Requirement.NONE

    active: bool = field(default=True, metadata=added.LATER)
    data: dict[str, bytes] = field(factory=dict, metadata=added.LATER)
    """A DF's data objects, by their tags in hex."""


@frozen(kw_only=True)
class TokenEntry:
    of: str
    """The name of its CHV or APP file."""
    id: Byte = 0
    code: str | None = None
    """The code of a CHV token. It defaults to the `pin` setting."""
    name: str = ""
    secret: bytes = b""
    limit: Annotated[int, within(1, 255)] = DEFAULT_LIMIT


@frozen(kw_only=True)
class KeyEntry:
    algorithm: Algorithm
    set: Annotated[int, within(0, 31)] = 0
    version: Annotated[int, within(0, 7)] = 0
    bits: Annotated[int, within(512, 1024)] = 1024
    components: dict[str, bytes] = field(factory=dict)


@frozen(kw_only=True)
class SmKeyEntry:
    df: FilePath = MF
    id: Byte
    hex: bytes
    use: Use | None = field(default=None, metadata=added.LATER)
    """By default a key with an odd id is for checksums, and one with an even id for the cipher."""


@frozen(kw_only=True)
class ChipModel:
    rid: bytes
    model: str
    major: Byte
    minor: Byte


@frozen(kw_only=True)
class Pcsc8Settings(Settings):
    chips: dict[str, ChipModel]
    memory: Annotated[int, within(0, 2**24)] = 65536
    sm_counter: bool = False
    files: dict[str, FileEntry] = field(factory=dict)
    tokens: dict[str, TokenEntry] = field(factory=dict)
    keys: dict[str, KeyEntry] = field(factory=dict)
    sm_keys: dict[str, SmKeyEntry] = field(factory=dict)

    @classmethod
    def default_rule(cls, key: tuple[str, ...]) -> str | None:
        match key:
            case ("files", _, "read"):
                return "always"
            case ("files", _, "update" | "write" | "create" | "delete"):
                return "never"
            case ("files", _, "rehabilitate" | "invalidate"):
                return "never"
        return None
