"""The export `files`: what each file holds, under a path that is safe on any file system."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from cieemu import registry
from cieemu.apps import FileInfo
from cieemu.iso7816.files import MF, FileTree

if TYPE_CHECKING:
    from cieemu.card import Card

_MAX_NAME_LENGTH = 64
_UNSAFE_CHARACTER = re.compile(r"[^A-Za-z0-9._-]")
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\.|$)", re.IGNORECASE)


def export(card: "Card") -> dict[str, bytes]:
    """The MF is the top folder. Each other DF has an empty entry, whose path ends with a slash."""
    contents: dict[str, bytes] = {}
    for application, memory in card.memories.items():
        contents |= registry.load(registry.parts_of(application).files)(memory)
    files = [file for file in card.info.files if _is_df(file) or file.path in contents]
    paths = _paths(file for file in files if file.path != MF)
    return {exported: contents.get(path, b"") for path, exported in paths.items()}


def in_tree(memory: Any) -> dict[str, bytes]:
    """The EFs of a memory's `tree`, if it has one. A file's records follow each other."""
    tree = getattr(memory, "tree", None)
    if not isinstance(tree, FileTree):
        return {}
    return {path: file.data + b"".join(file.records) for path, file in tree.files.items()}


def _paths(files: Iterable[FileInfo]) -> dict[str, str]:
    """From each path on the card to that in the export. A DF must come before what it holds."""
    names = [(file, _safe_name(file)) for file in files]
    uses = Counter(_place(file, name) for file, name in names)
    paths: dict[str, str] = {}
    for file, name in names:
        parent, _, identifier = file.path.rpartition("/")
        # A safe name has no tilde, so a name with this suffix cannot collide in its turn.
        suffix = f"~{quote(identifier)}" if uses[_place(file, name)] > 1 else ""
        paths[file.path] = paths.get(parent, "") + name + suffix + ("/" if _is_df(file) else ".bin")
    return paths


def _place(file: FileInfo, name: str) -> tuple[str, str]:
    """Equal for two files that would collide, even on a file system that ignores case."""
    parent, _, _ = file.path.rpartition("/")
    return parent, name.lower() if _is_df(file) else f"{name.lower()}.bin"


def _safe_name(file: FileInfo) -> str:
    _, _, identifier = file.path.rpartition("/")
    name = _UNSAFE_CHARACTER.sub("_", file.name or identifier)[:_MAX_NAME_LENGTH]
    # A dot at the start would hide the file or mean a parent. Windows drops one at the end.
    name = re.sub(r"^[.-]|\.$", "_", name)
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def _is_df(file: FileInfo) -> bool:
    return file.structure == "df"
