"""From a profile's entries to files, tokens and keys."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from attrs import evolve

from cieemu import schema
from cieemu.apps.pcsc8 import keys
from cieemu.apps.pcsc8.coding import CODE_SIZES, NAME_SIZE, PASS_SIZES, VERSION_BITS, Algorithm
from cieemu.apps.pcsc8.components import RSAS
from cieemu.apps.pcsc8.files import TAGS, new_attributes
from cieemu.apps.pcsc8.memory import MAX_FILE_SIZE, Attributes, KeySet, Mode, Token
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816.apdu import MAX_SHORT_LC
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MAX_NAME_SIZE, File, Structure
from cieemu.iso7816.status import Refusal
from cieemu.issuing.pcsc8.settings import FileEntry, KeyEntry, SmKeyEntry, TokenEntry
from cieemu.issuing.values import only_one
from cieemu.schema import Mistake

_GUARDS = {"chv": Mode.CHV, "app": Mode.APP}


@contextmanager
def as_mistake_at(*key: str) -> Iterator[None]:
    """Reports a refusal by the card's code as a mistake at this key of the profile."""
    with schema.at(*key):
        try:
            yield
        except Refusal as refusal:
            raise ValueError(refusal.reason) from None


def file_of(entry: FileEntry, sources: Mapping[str, bytes]) -> File[Attributes]:
    given = only_one(entry, "hex", "text", "file", "source")
    if entry.kind != "ef" and (given or entry.size):
        raise Mistake(f"a file of kind {entry.kind} has no content", given or "size")
    if len(name := entry.name.encode()) > (MAX_NAME_SIZE if entry.kind == "df" else 0):
        raise Mistake(f"only a DF has a name, of at most {MAX_NAME_SIZE} bytes", "name")
    inline = entry.hex or entry.file or (entry.text or "").encode()
    content = sources[entry.source] if entry.source else inline
    size = len(content) if entry.size is None else entry.size
    if not len(content) <= size <= MAX_FILE_SIZE:
        raise Mistake(
            f"its content has {len(content)} bytes, with room for {min(size, MAX_FILE_SIZE)}"
        )
    only_one(entry, "write", "create")
    add = entry.write or entry.create or Mode.NEVER
    modes = (entry.read, entry.update, add, entry.delete, entry.rehabilitate, entry.invalidate)
    attributes = evolve(
        new_attributes(modes, entry.sm, _GUARDS.get(entry.kind)),
        written=len(content),
        objects=_data_objects(entry),
    )
    structure = Structure.DF if entry.kind == "df" else Structure.TRANSPARENT
    if entry.kind == "df" and not entry.active:
        raise Mistake("a DF cannot be invalidated", "active")
    data = content.ljust(size, b"\x00")
    return File(structure, size, attributes, data, name=name, active=entry.active)


def _data_objects(entry: FileEntry) -> dict[int, bytes]:
    objects = {}
    for tag, value in entry.data.items():
        with schema.at("data", tag):
            number = int.from_bytes(schema.hexadecimal(tag))
            if entry.kind != "df" or number not in TAGS or not 0 < len(value) <= MAX_SHORT_LC:
                raise ValueError("a DF holds from 1 to 255 bytes under each tag from 01 to FE")
            objects[number] = value
    return objects


def code(text: str, limit: int) -> Token:
    if len(secret := text.encode()) not in CODE_SIZES:
        raise ValueError(
            f"expected from {min(CODE_SIZES)} to {max(CODE_SIZES)} characters, not {len(secret)}"
        )
    return Token(secret, RetryCounter(limit, limit))


def app_secret(entry: TokenEntry) -> Token:
    if len(name := entry.name.encode()) != NAME_SIZE:
        raise Mistake(f"expected {NAME_SIZE} characters", "name")
    if len(entry.secret) not in PASS_SIZES:
        raise Mistake(f"expected from {min(PASS_SIZES)} to {max(PASS_SIZES)} bytes", "secret")
    return Token(entry.secret, RetryCounter(entry.limit, entry.limit), name)


def with_sm_key(rules: Attributes, entry: SmKeyEntry) -> Attributes:
    uses = {**rules.sm_uses, entry.id: entry.use} if entry.use else rules.sm_uses
    return evolve(rules, sm_keys={**rules.sm_keys, entry.id: entry.hex}, sm_uses=uses)


def reference_of(entry: KeyEntry) -> int:
    return entry.algorithm << 8 | entry.set << VERSION_BITS | entry.version


def key_of(entry: KeyEntry, random: Randomness) -> KeySet:
    if not entry.components:
        if entry.algorithm not in (*RSAS, Algorithm.DSA):
            raise Mistake("is missing; only RSA and DSA keys are generated", "components")
        return keys.generated(entry.algorithm, entry.bits, random)
    public, private = (half.get(entry.algorithm, ()) for half in (keys.PUBLIC, keys.PRIVATE))
    known = {schema.label(tag): tag for tag in (*public, *private)}
    components: dict[int, bytes] = {}
    for name, value in entry.components.items():
        with as_mistake_at("components", name):
            tag = schema.choose(name, known, "component")
            components = keys.add_components(components, bytes([tag, len(value)]) + value, [tag])
    return KeySet(
        {tag: value for tag, value in components.items() if tag in public},
        {tag: value for tag, value in components.items() if tag not in public},
    )
