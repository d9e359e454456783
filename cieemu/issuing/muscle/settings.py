"""The keys of a MUSCLE profile."""

import re
from functools import reduce
from operator import or_
from typing import Annotated

from attrs import field, frozen

from cieemu import schema
from cieemu.apps.muscle import access
from cieemu.apps.muscle.access import ALWAYS, NEVER
from cieemu.apps.muscle.blobs import KeyType
from cieemu.apps.muscle.memory import MAX_CAPACITY, UNBLOCK_TRIES, Dialect
from cieemu.issuing.order import Settings
from cieemu.issuing.values import FileContent, within
from cieemu.schema import Parsed

_DIALECTS = {"1.2.1": Dialect.TEXT, "applet": Dialect.APPLET}
_PIN_0, _PIN_1 = access.pin_identity(0), access.pin_identity(1)
_PINS = {name: bit for name, bit in access.IDENTITIES.items() if name.startswith("pin")}


def _word(value: object, separator: str, names: dict[str, int], never: int) -> int:
    options = {"always": ALWAYS, "never": never, **names}
    parts = re.split(separator, schema.text(value).lower())
    return reduce(or_, (schema.choose(part.strip(), options, "rule") for part in parts))


def _mask(value: object) -> int:
    return _word(value, r"\bor\b", _PINS, access.NOBODY)


def _code(value: object) -> bytes:
    return (str(value) if type(value) is int else schema.text(value)).encode()


Rule = Annotated[int, Parsed(lambda value: _word(value, r"\+|\band\b", access.IDENTITIES, NEVER))]
Mask = Annotated[int, Parsed(_mask)]
CodeText = Annotated[bytes, Parsed(_code)]
Tries = Annotated[int, within(1, 0xFF)]
KeyNumber = Annotated[int, within(access.KEYS[0], access.KEYS[-1])]


@frozen(kw_only=True)
class CreateSettings:
    """OpenSC logs in with PIN 1 alone, so that must be enough for objects and keys."""

    objects: Mask = _PIN_0 | _PIN_1
    keys: Mask = _PIN_0 | _PIN_1
    pins: Mask = _PIN_0


@frozen(kw_only=True)
class PinSettings:
    pin: CodeText | None = None
    puk: CodeText | None = None
    tries: Tries = 3
    puk_tries: Tries = UNBLOCK_TRIES


@frozen(kw_only=True)
class ObjectSettings:
    text: str | None = None
    hex: bytes | None = None
    file: FileContent | None = None
    size: Annotated[int, within(1, MAX_CAPACITY)] | None = None
    read: Rule = ALWAYS
    write: Rule = _PIN_1
    delete: Rule = _PIN_1


@frozen(kw_only=True)
class KeySettings:
    type: KeyType
    bits: int | None = None
    file: FileContent | None = None
    components: tuple[bytes, ...] | None = None
    public: KeyNumber | None = None
    """The number under which a private key's public half goes."""
    read: Rule | None = None
    write: Rule = _PIN_1
    use: Rule = _PIN_1


@frozen(kw_only=True)
class MuscleSettings(Settings):
    dialect: Annotated[Dialect, Parsed(lambda word: schema.choose(word, _DIALECTS, "dialect"))] = (
        Dialect.TEXT
    )
    factory: bool = False
    memory: Annotated[int, within(0, MAX_CAPACITY)] = 32768
    create: CreateSettings = field(factory=CreateSettings)
    pins: dict[str, PinSettings] = field(factory=dict)
    objects: dict[str, ObjectSettings] = field(factory=dict)
    keys: dict[str, KeySettings] = field(factory=dict)

    @classmethod
    def default_rule(cls, key: tuple[str, ...]) -> str | None:
        match key:
            case ("objects", _, "read"):
                return "always"
            case ("keys", _, "read"):
                return "always for a public key, and never for another"
            case ("objects", _, "write" | "delete") | ("keys", _, "write" | "use"):
                return "pin1"
            case ("create", "objects" | "keys"):
                return "pin0 or pin1"
            case ("create", "pins"):
                return "pin0"
            case ("create",):
                return "pin0 or pin1 for objects and keys, and pin0 for PINs"
        return None
