"""Reading a profile: its file, those that it extends, and the user's settings on top."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cieemu import registry, schema, storage
from cieemu.errors import ProfileError
from cieemu.schema import Key, Mistake
from cieemu.storage import StrPath

SUFFIX = ".toml"
MAX_EXTENDS = 32
MAX_SIZE = 8 * 2**20
MAX_NESTING = 16
_TOO_DEEP = f"tables are nested more than {MAX_NESTING} deep"

_FILE_KEYS = ("key", "certificate", "photo", "file", "cvca")
# TOML has no numbers with leading zeros, and people do not think of quoting a PIN.
_BARE_CODE = re.compile(r"^([ \t]*(?:pin|puk|can)[ \t]*=[ \t]*)([0-9]+)(?=[ \t]*(#.*)?$)", re.M)
# The parser's time grows with the square of a key's parts.
_ENDLESS_KEY = re.compile(r"(?:\.[\w-]++){500}")

Table = dict[str, Any]


def is_profile(card: StrPath) -> bool:
    """Whether this names a profile rather than an image."""
    if Path(card).suffix.lower() == SUFFIX:
        return True
    # A bare word that names no file is a misspelt profile, and gets that message.
    return _is_name(str(card)) and (not Path(card).exists() or _is_known(str(card)))


def _is_name(source: str) -> bool:
    """Whether this is the name of a profile, and not a path."""
    is_bare = not Path(source).suffix and Path(source).name == source
    return is_bare or source in registry.profiles(with_plugins=False)


def _is_known(name: str) -> bool:
    return any(("profile", name) in kind.names() for kind in registry.kinds())


class Profile:
    """The merged keys, each of which remembers where it was set."""

    def __init__(self, source: StrPath, settings: Mapping[str, Any]) -> None:
        self.name = Path(source).stem
        self.table: Table = {}
        self._origins: dict[Key, str] = {(): str(source)}
        with self.blaming():
            self._load(_locate(str(source), Path()), str(source), ())
        for key, value in settings.items():
            for part in reversed(key.split(".")[1:]):
                value = {part: value}
            self._merge(self.table, {key.partition(".")[0]: value}, f"{source} (setting)")

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Report a mistake with the file that set its key."""
        try:
            yield
        except ValueError as error:
            key = error.key if isinstance(error, Mistake) else ()
            while key not in self._origins:
                key = key[:-1]
            raise ProfileError(f"{self._origins[key]}: {error}") from None

    def _load(self, path: Path, origin: str, extending: tuple[Path, ...]) -> None:
        table = _read(path, origin)
        if (parent := table.pop("extends", None)) is not None:
            self._origins["extends",] = origin
            with schema.at("extends"):
                found = _locate(schema.text(parent), path.parent)
                if found.resolve() in (chain := (*extending, path.resolve())):
                    raise ValueError(f"{parent} ends up extending itself")
                if len(chain) > MAX_EXTENDS:
                    raise ValueError(f"more than {MAX_EXTENDS} profiles extend one another")
            self._load(found, parent if _is_name(parent) else str(found), chain)
        self._merge(self.table, table, origin, path.parent)

    def _merge(
        self, base: Table, layer: Mapping[str, Any], origin: str, folder: Path = Path(), *key: str
    ) -> None:
        if len(key) >= MAX_NESTING:
            raise ProfileError(f"{origin}: {key[0]}: {_TOO_DEEP}")
        for name, value in layer.items():
            if value is None:
                continue
            self._origins[*key, name] = origin
            if isinstance(value, Mapping):
                if not isinstance(base.get(name), dict):
                    base[name] = {}
                self._merge(base[name], value, origin, folder, *key, name)
            elif name in base and (value is False or value == "false"):
                # `false` removes an inherited key. That also clears a flag, as all default to off.
                del base[name]
            elif name in _FILE_KEYS and isinstance(value, str):
                base[name] = folder / Path(value).expanduser()
            else:
                base[name] = value


def _locate(source: str, folder: Path) -> Path:
    return registry.profile(source) if _is_name(source) else folder / source


def _read(path: Path, origin: str) -> Table:
    try:
        if _ENDLESS_KEY.search(text := storage.read_text(path, MAX_SIZE)):
            raise RecursionError
        return tomllib.loads(_BARE_CODE.sub(r'\1"\2"', text))
    except OSError as error:
        raise ProfileError(f"{origin}: cannot be read: {storage.cause(error)}") from None
    except RecursionError:
        raise ProfileError(f"{origin}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise ProfileError(f"{origin}: is not TOML: {error}") from None
