"""Storing what an export gave, without replacing anything."""

import os
from collections.abc import Mapping
from pathlib import Path, PurePath

from cieemu import storage
from cieemu.errors import Error
from cieemu.registry.declaration import Exported
from cieemu.storage import StrPath


def write(exported: Exported, path: StrPath) -> None:
    """Write text or bytes to a new file, or files into a folder that has none of their names."""
    try:
        if isinstance(exported, str):
            _write_file(Path(path), exported.encode())
        elif isinstance(exported, bytes):
            _write_file(Path(path), exported)
        else:
            _write_folder(Path(path), exported)
    except OSError as error:
        place = error.filename or path
        raise Error(f"{place}: cannot be written: {storage.cause(error)}") from None


def _write_file(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)


def _write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    for name in files:
        relative = PurePath(name)
        if relative.anchor or not relative.parts or os.pardir in relative.parts:
            raise Error(f"{name!r} is not a path inside {folder}")
        # Everything is written under new entries, so no link can lead out of the folder.
        if os.path.lexists(entry := folder / relative.parts[0]):
            raise Error(f"{entry} exists already, so nothing was written")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        if name.endswith("/"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        else:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            _write_file(folder / name, content)
