"""A card as the inspector shows it. It holds no code and no key."""

from attrs import frozen

from cieemu.trace.model import Node


@frozen
class FileEntry:
    """`parent` is null at the top. `rules` gives each operation's rule by name."""

    path: str
    parent: str | None
    name: str
    structure: str
    size: int
    aid: str | None
    active: bool
    rules: dict[str, str]


@frozen
class ObjectEntry:
    """A code, a key or the like. `parent` is the path of the file that holds it, if one does."""

    address: str
    parent: str | None
    name: str
    kind: str
    tries_left: int | None
    max_tries: int | None
    rules: dict[str, str]


@frozen
class CardView:
    """A DF comes before what it holds. `df` and `ef` are the paths of the current files."""

    profile: str
    chip: str
    serial: str
    condition: str
    holder: str | None
    df: str
    ef: str | None
    rights: tuple[str, ...]
    files: tuple[FileEntry, ...]
    objects: tuple[ObjectEntry, ...]


@frozen
class FileView:
    """A file's content, whatever its rules say. In `hex`, a masked byte is `**`.

    `lines` are the content in words, most as "name: value", if its format is known. `nodes` are
    its data objects. `picture` is the portrait, as the `data:` URL of a PNG.
    """

    path: str
    name: str
    hex: str
    lines: tuple[str, ...] = ()
    nodes: tuple[Node, ...] = ()
    picture: str | None = None
