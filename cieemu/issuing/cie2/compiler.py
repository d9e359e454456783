"""From a profile to the commands that personalise a blank card.

Each file is created open, filled, and only then given its rules. A DF is locked once all that
it holds is in place, and the MF last.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cieemu import schema
from cieemu.apps.cie2 import coding, rules
from cieemu.apps.cie2.coding import FILE_STATUS, RFU, PutData, Tag
from cieemu.apps.cie2.memory import layout_of
from cieemu.apps.cie2.objects import (
    COUNTED,
    MAX_TRIES,
    SEO_BODY_SIZE,
    Address,
    Class,
    Component,
    Kind,
)
from cieemu.apps.cie2.rules import Rules
from cieemu.iso7816.apdu import MAX_SHORT_LC, Command, Ins
from cieemu.iso7816.files import MAX_OFFSET, MAX_SIZE, MF, Answer, Fcp, FilePath, Select, Structure
from cieemu.issuing import doubts
from cieemu.issuing.cie2.contents import Content, Contents
from cieemu.issuing.cie2.objects import Objects
from cieemu.issuing.cie2.settings import Cie2Settings, FileEntry
from cieemu.issuing.values import only_one
from cieemu.schema import Key, Mistake

MAX_DEPTH = 64


class Step(NamedTuple):
    key: Key
    """The entry of the profile that it comes from."""
    purpose: str
    command: Command


class Compiler:
    def __init__(self, settings: Cie2Settings, contents: Contents) -> None:
        self._settings = settings
        self._contents = contents
        self._objects = Objects(contents)
        self._files = _files_by_path(settings)
        self._children: dict[FilePath, list[FilePath]] = defaultdict(list)
        for path in sorted(self._files.keys() - {MF}):
            self._children[path.parent].append(path)
        addresses = {name: str(address) for name, address in self._objects.addresses.items()}
        self.names: dict[str, str] = {
            **{str(path): name for path, name in self._files.items()},
            **{address: name for name, address in addresses.items()},
            **{str(Address(e.df, Class.SEO, e.id)): n for n, e in settings.environments.items()},
        }
        self.sizes: dict[str, int] = {}
        """The size of each EF that has been compiled, by its name."""
        self.codes = {
            entry.source: addresses[name]
            for name, entry in settings.objects.items()
            if entry.source in settings.codes()
        }

    def steps(self) -> Iterator[Step]:
        yield _select(MF, ())
        yield from self._fill_df(MF)

    def steps_of(self, table: str, name: str) -> list[Step]:
        """The steps that make one entry, on a card that has the others. Its DF must be current."""
        if table == "files":
            return list(self._create(self._settings.files[name].path))
        if table == "objects":
            return list(self._put_object(name))
        return [self._put_environment(name)]

    def _fill_df(self, df: FilePath) -> Iterator[Step]:
        """The DF must be current before these steps, and it is current after them."""
        for name, entry in self._settings.objects.items():
            if entry.df == df:
                yield from self._put_object(name)
        for name, environment in self._settings.environments.items():
            if environment.df == df:
                yield self._put_environment(name)
        for path in self._children[df]:
            yield from self._create(path)
            # Select this DF again after a child DF, and after the last child so as to lock it.
            if self._entry(path).structure is Structure.DF or path == self._children[df][-1]:
                yield _select(df, self._key(path))
        if df in self._files:
            yield from self._lock(df)

    def _create(self, path: FilePath) -> Iterator[Step]:
        entry, key, title = self._entry(path), self._key(path), self._title(path)
        content = self._content(path)
        if content is None:
            return
        structure = entry.structure
        if isinstance(content, tuple) and not structure.has_records:
            structure = Structure.LINEAR_TLV
        size = self._size(path, content)
        if structure is not Structure.DF:
            self.sizes[self._files[path]] = size
        if structure is Structure.TRANSPARENT and size > MAX_OFFSET + 1:
            _check_reach(size, content, key)
        template = coding.join(
            {
                Fcp.TOTAL_SIZE if structure is Structure.DF else Fcp.SIZE: size.to_bytes(2),
                Fcp.DESCRIPTOR: bytes([structure.value, 0, entry.record_size]),
                Fcp.FILE_ID: path.fid,
                Fcp.PROPRIETARY: FILE_STATUS,
                Tag.ACCESS: layout_of(structure).open().access,
            }
        )
        data = coding.encode(Fcp.TEMPLATE, template)
        yield Step(key, f"create {title}", Command.of(Ins.CREATE_FILE, 0, data))
        if structure is Structure.DF:
            yield from self._fill_df(path)
            return
        for command in _writes(content):
            yield Step(key, f"write {title}", command)
        yield from self._lock(path)

    def _content(self, path: FilePath) -> Content | None:
        entry = self._entry(path)
        with schema.at(*self._key(path)):
            given = only_one(entry, "hex", "text", "file", "records", "source", "wraps")
            if given and entry.structure is Structure.DF:
                raise Mistake("a DF has no content", given)
            if entry.source is not None:
                with schema.at("source"):
                    make = self._contents.maker_of(entry.source)
            elif entry.wraps is not None:
                self._objects.check_wrapping(entry.wraps, entry.wrapped_for)
        # This is outside `schema.at`: a mistake here belongs to another key of the profile.
        if entry.source is not None:
            return make()
        if entry.wraps is not None and entry.wrapped_for:
            return self._objects.wrapped(entry.wraps, entry.wrapped_for)
        if entry.text is not None:
            return entry.text.encode()
        return getattr(entry, given) if given else b""

    def _size(self, path: FilePath, content: Content) -> int:
        needed = len(content) if isinstance(content, bytes) else sum(map(len, content))
        size = self._entry(path).size
        if needed > (room := MAX_SIZE if size is None else size):
            raise Mistake(
                f"its content has {needed} bytes, and there is room for {room}", *self._key(path)
            )
        return needed if size is None else size

    def _lock(self, path: FilePath) -> Iterator[Step]:
        entry = self._entry(path)
        layout = layout_of(entry.structure)
        with schema.at(*self._key(path)):
            df = path if entry.structure is Structure.DF else path.parent
            conditions = self._objects.rules_of(entry, layout, df)
        if conditions != layout.open() or entry.aid:
            data = coding.join({Fcp.DF_NAME: entry.aid, **_rule_fields(conditions)})
            command = Command.of(Ins.PUT_DATA, PutData.FCI, data)
            yield Step(self._key(path), f"set the rules of {self._title(path)}", command)

    def _put_object(self, name: str) -> Iterator[Step]:
        entry, key = self._settings.objects[name], ("objects", name)
        with schema.at(*key):
            conditions = self._objects.rules_of(entry, rules.BSO, entry.df)
        max_tries = entry.tries if entry.kind in (*COUNTED, Kind.DES_INTERNAL) else 0
        tries_left = max_tries or MAX_TRIES
        if entry.source in ("pin", "signature.pin") and self._settings.condition == "blocked":
            tries_left = 0
        for kind, value in self._objects.values_of(name).items():
            # No command makes a des-internal key. `finishing` changes its kind afterwards.
            sent = Kind.DES_AUTH if kind is Kind.DES_INTERNAL else kind
            parameters = (sent.option, max_tries, sent.algorithm, tries_left, RFU, RFU)
            data = coding.join(
                {
                    Tag.ADDRESS: bytes([kind.object_class, entry.id]),
                    Tag.PARAMETERS: bytes([*parameters, entry.validity, entry.min_length]),
                    **_rule_fields(conditions),
                    Tag.VALUE: coding.rsa_value(value) if kind.is_rsa else value,
                }
            )
            command = Command.of(Ins.PUT_DATA, PutData.OCI, data)
            yield Step(key, f"put {name!r} ({kind.label} {entry.id:02X})", command)

    def _put_environment(self, name: str) -> Step:
        entry, key = self._settings.environments[name], ("environments", name)
        body = bytearray(SEO_BODY_SIZE)
        with schema.at(*key):
            access = self._objects.rules_of(entry, rules.SEO, entry.df).access
            for component in Component:
                role = component.name.lower()
                if (chosen := getattr(entry, role)) is not None:
                    with schema.at(role):
                        id = self._objects.id_of(chosen, entry.df, component.object_class)
                    body[component.position] = id
        data = coding.join(
            {Tag.ADDRESS: bytes([entry.id]), Tag.ACCESS: access, Tag.VALUE: bytes(body)}
        )
        command = Command.of(Ins.PUT_DATA, PutData.SECI, data)
        return Step(key, f"put {name!r} (SEO {entry.id:02X})", command)

    def _entry(self, path: FilePath) -> FileEntry:
        return self._settings.files[self._files[path]]

    def _key(self, path: FilePath) -> Key:
        return "files", self._files[path]

    def _title(self, path: FilePath) -> str:
        return f"{self._files[path]!r} ({path})"


def _files_by_path(settings: Cie2Settings) -> dict[FilePath, str]:
    """The name of each file. Checks that every file and object lies in a declared DF."""
    names: dict[FilePath, str] = {}
    dfs = {MF} | {e.path for e in settings.files.values() if e.structure is Structure.DF}
    for name, entry in settings.files.items():
        with schema.at("files", name, "path"):
            if (other := names.setdefault(entry.path, name)) != name:
                raise ValueError(f"{entry.path} is already the path of {other}")
            if entry.path.parent not in dfs:
                raise ValueError(f'no entry has path {entry.path.parent} and structure "df"')
            if entry.path == MF and entry.structure is not Structure.DF:
                raise ValueError('the MF has structure "df"')
            if entry.path.count("/") > MAX_DEPTH:
                raise ValueError(f"a path is at most {MAX_DEPTH} files deep")
    for table, entries in (("objects", settings.objects), ("environments", settings.environments)):
        for name, held in entries.items():
            if held.df not in dfs:
                raise Mistake(f"there is no DF {held.df}", table, name, "df")
    return names


def _check_reach(size: int, content: Content, key: Key) -> None:
    """A card creates a file beyond the last offset, but cannot be filled that far."""
    limit = f"no command starts beyond offset {MAX_OFFSET}, so keep it to {MAX_OFFSET + 1} bytes"
    last_write = (len(content) - 1) // MAX_SHORT_LC * MAX_SHORT_LC
    if last_write > MAX_OFFSET:
        raise Mistake(f"its content has {len(content)} bytes, but {limit}", *key)
    doubts.warn(f"the file has {size} bytes, but {limit}", *key)


def _rule_fields(conditions: Rules) -> dict[int, bytes]:
    has_sm = any(key != rules.NO_SM for key in conditions.sm)
    return {Tag.ACCESS: conditions.access, Tag.SM: conditions.sm if has_sm else b""}


def _writes(content: Content) -> Iterator[Command]:
    if isinstance(content, tuple):
        yield from (Command.of(Ins.APPEND_RECORD, 0, record) for record in content)
        return
    for offset in range(0, len(content), MAX_SHORT_LC):
        yield Command.of(Ins.UPDATE_BINARY, offset, content[offset : offset + MAX_SHORT_LC])


def _select(df: FilePath, key: Key) -> Step:
    mode, ids = (Select.BY_ID, df.fid) if df == MF else (Select.PATH_FROM_MF, df.ids[len(MF.fid) :])
    return Step(key, f"select {df}", Command(0, Ins.SELECT, mode, Answer.NOTHING, ids))
