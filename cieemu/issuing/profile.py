"""Reading a profile: its file, those that it extends, its chip's keys and the user's settings."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from cieemu import image, registry, schema, storage
from cieemu.errors import ProfileError
from cieemu.issuing import chip_entries
from cieemu.schema import Key, Mistake
from cieemu.storage import StrPath

SUFFIX = ".toml"
MAX_EXTENDS = 32
MAX_SIZE = 8 * 2**20
MAX_NESTING = 16
_TOO_DEEP = f"tables are nested more than {MAX_NESTING} deep"

_FILE_KEYS = ("key", "certificate", "photo", "file", "cvca")
# TOML has no numbers with leading zeros, and people do not think of quoting a PIN.
_BARE_CODE = re.compile(
    r"^([ \t]*(?:signature\.)?(?:pin|puk|can)[ \t]*=[ \t]*)([0-9]+)(?=[ \t]*(#.*)?$)", re.M
)
# The parser's time grows with the square of a key's parts.
_ENDLESS_KEY = re.compile(r"(?:\.[\w-]++){500}")
_IMAGE = re.compile(rf'\s*{{\s*"format":\s*"{image.FORMAT.name}"')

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


class NoRoom(Mistake):
    """The card's memory ran out at this key, though any of the `suspects` may have taken it."""

    def __init__(self, problem: str, *key: str, suspects: Mapping[Key, str]) -> None:
        super().__init__(problem, *key)
        self.suspects = suspects
        """The keys that may be at fault, the likeliest first, and what to say of each."""


class _Layer(NamedTuple):
    """Keys that were written in one place."""

    table: Mapping[str, Any]
    origin: str
    folder: Path = Path()
    prefix: Key = ()
    """The key under which `table` stands in its file."""


class Profile:
    """The merged keys, each of which remembers where it was set.

    From the bottom up: the profiles of cieemu and its plugins, the keys that the chosen chip
    sets, the user's files, and the user's settings.
    """

    def __init__(self, source: StrPath, settings: Mapping[str, Any]) -> None:
        self.name = Path(source).stem
        self.table: Table = {}
        self._origins: dict[Key, tuple[str, Key]] = {(): (str(source), ())}
        """For each key, the file that set it and the key that it has there."""
        self._removed: set[Key] = set()
        self._layers: list[_Layer] = []
        self._built_in_count = 0
        with self.blaming():
            self._load(str(source), _locate(str(source), Path()), ())
            for key, value in settings.items():
                for part in reversed(key.split(".")):
                    value = {part: value}
                self._layers.append(_Layer(value, f"{source} (setting)"))
            # Any layer may choose the chip, so the first merge is needed to find it.
            self._merge_all(self._layers)
            if chip_layers := self._layers_of_chip(self.table.get("chip")):
                self._layers[self._built_in_count : self._built_in_count] = chip_layers
                self._merge_all(self._layers)
            self._inherit_issuer_keys()

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Report a mistake with the file that set its key."""
        try:
            yield
        except ValueError as error:
            mistake = error if isinstance(error, Mistake) else Mistake(str(error))
            raise ProfileError(self._blame(mistake)) from None

    def _blame(self, mistake: Mistake) -> str:
        """A built-in profile works by itself, so a mistake in it comes from the user's changes."""
        built_in = {layer.origin for layer in self._layers[: self._built_in_count]}
        if isinstance(mistake, NoRoom) and self._origins[mistake.key][0] in built_in:
            for key, problem in mistake.suspects.items():
                if key in self._origins and self._origins[key][0] not in built_in:
                    return self.describe(Mistake(problem, *key))
        source, message = self._origins[()][0], self.describe(mistake)
        origin, _, rest = message.partition(": ")
        if origin in built_in and source not in built_in:
            return f"{source}: {rest} (this key is inherited from {origin})"
        return message

    def removed_keys(self) -> list[Key]:
        """The keys that `false` has taken out of tables that are still there."""
        tables = {(): self.table} | dict(_walk(self.table))
        return [
            key
            for key in sorted(self._removed)
            if isinstance(tables.get(key[:-1]), Mapping) and key not in tables
        ]

    def false_keys(self) -> list[Key]:
        """The keys whose `false` had nothing to remove."""
        return [key for key, value in _walk(self.table) if value is False]

    def describe(self, mistake: Mistake) -> str:
        """The file that set the key, the key as it is written there, and the problem."""
        known = mistake.key
        while known not in self._origins:
            known = known[:-1]
        origin, written = self._origins[known]
        return f"{origin}: {Mistake(mistake.problem, *written, *mistake.key[len(known) :])}"

    def _load(self, origin: str, path: Path, extending: tuple[Path, ...]) -> None:
        table = _read(path, origin)
        if (parent := table.pop("extends", None)) is not None:
            self._origins["extends",] = origin, ("extends",)
            with schema.at("extends"):
                found = _locate(schema.text(parent), path.parent)
                if found.resolve() in (chain := (*extending, path.resolve())):
                    raise ValueError(f"{parent} ends up extending itself")
                if len(chain) > MAX_EXTENDS:
                    raise ValueError(f"more than {MAX_EXTENDS} profiles extend one another")
            self._load(parent if _is_name(parent) else str(found), found, chain)
        self._layers.append(_Layer(table, origin, path.parent))
        if _is_name(origin):
            self._built_in_count = len(self._layers)

    def _merge_all(self, layers: list[_Layer]) -> None:
        self.table, self._removed = {}, set()
        for layer in layers:
            self._merge(self.table, layer.table, layer)
        self.chips = chip_entries.take(self.table.get("chips"))

    def _merge(self, base: Table, table: Mapping[str, Any], layer: _Layer, *key: str) -> None:
        if len(key) >= MAX_NESTING:
            raise ProfileError(f"{layer.origin}: {key[0]}: {_TOO_DEEP}")
        for name, value in table.items():
            if value is None:
                continue
            self._origins[*key, name] = layer.origin, (*layer.prefix, *key, name)
            was_set = name in base or (*key, name) in self._removed
            if isinstance(value, Mapping):
                if not isinstance(base.get(name), dict):
                    base[name] = {}
                self._merge(base[name], value, layer, *key, name)
            elif _is_false(value) and was_set and not _is_flag(base.get(name)):
                base.pop(name, None)
                self._removed.add((*key, name))
            elif name in _FILE_KEYS and isinstance(value, str):
                base[name] = layer.folder / _expanded(value)
            else:
                base[name] = value

    def _layers_of_chip(self, chip: object) -> list[_Layer]:
        """What the chip sets, on top of what is set by those that it is like."""
        if not isinstance(chip, str) or chip not in self.chips:
            return []  # The issuer decides whether there is such a chip.
        names = reversed(chip_entries.lineage(chip, self.chips))
        return [layer for name in names for layer in self._layers_at("chips", name, "sets")]

    def _layers_at(self, *key: str) -> list[_Layer]:
        """The tables written at a key since it was last removed."""
        found = []
        for layer in self._layers:
            value: Any = layer.table
            for part in key:
                value = value.get(part) if isinstance(value, Mapping) else value
            if isinstance(value, Mapping):
                found.append(layer._replace(table=value, prefix=key))
            elif value is not None:
                found.clear()
        return found

    def _inherit_issuer_keys(self) -> None:
        """A chip also takes the issuer's keys that it lacks from those that it is like."""
        for name in self.chips:
            table = self.table["chips"][name]
            for other in chip_entries.lineage(name, self.chips)[1:]:
                for key, value in self.table["chips"][other].items():
                    if key not in table:
                        table[key] = value
                        self._origins["chips", name, key] = self._origins["chips", other, key]


def _walk(table: Mapping[str, Any], *key: str) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        yield (*key, name), value
        if isinstance(value, Mapping):
            yield from _walk(value, *key, name)


def _expanded(name: str) -> Path:
    try:
        return Path(name).expanduser()
    except (RuntimeError, ValueError):  # There is no such user.
        return Path(name)


def _is_false(value: object) -> bool:
    return value is False or value == "false"


def _is_flag(value: object) -> bool:
    return value is True or value == "true" or _is_false(value)


def _locate(source: str, folder: Path) -> Path:
    return registry.profile(source) if _is_name(source) else folder / source


def _read(path: Path, origin: str) -> Table:
    try:
        with storage.reading_only(None):  # No setting leads here: only a profile's `extends`.
            text = storage.read_text(path, MAX_SIZE)
        if _IMAGE.match(text):
            raise ProfileError(
                f"{origin}: is a card image, not a profile; copy the file for the same card, or "
                f"make a profile of it with `cieemu export {origin} profile -o my.toml`"
            )
        if _ENDLESS_KEY.search(text):
            raise RecursionError
        return tomllib.loads(_BARE_CODE.sub(r'\1"\2"', text))
    except OSError as error:
        raise ProfileError(f"{origin}: cannot be read: {storage.cause(error)}") from None
    except RecursionError:
        raise ProfileError(f"{origin}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise ProfileError(f"{origin}: is not TOML: {error}") from None
