"""What survives power loss: PINs, keys, objects, and what Setup fixed."""

from collections.abc import Iterable
from enum import Enum, auto

from attrs import field, frozen

from cieemu.apps.muscle.access import Acl, Creators
from cieemu.apps.muscle.blobs import Blob
from cieemu.iso7816.counter import RetryCounter

CODE_SIZES = range(4, 17)
UNBLOCK_TRIES = 3
KEY_TRIES = 5
OBJECT_OVERHEAD = 14
"""An object's id, size and ACL take memory too."""


class Dialect(Enum):
    """Whose numbers hold where the text and the MuscleApplet disagree."""

    TEXT = auto()
    APPLET = auto()


@frozen
class Code:
    value: bytes = field(repr=False)
    counter: RetryCounter

    @staticmethod
    def new(value: bytes, tries: int) -> "Code":
        return Code(value, RetryCounter(tries, tries))


@frozen
class Pin:
    code: Code
    unblock: Code


@frozen
class Key:
    blob: Blob
    acl: Acl
    counter: RetryCounter = field(factory=lambda: RetryCounter(KEY_TRIES, KEY_TRIES))
    """Of external authentication."""


@frozen
class Object:
    content: bytes = field(repr=False)
    acl: Acl


@frozen(kw_only=True)
class Memory:
    """Its tables are replaced, never changed."""

    dialect: Dialect
    capacity: int
    creators: Creators
    pins: dict[int, Pin]
    keys: dict[int, Key] = field(factory=dict)
    objects: dict[bytes, Object] = field(factory=dict)
    awaits_setup: bool = False


def footprint(objects: Iterable[Object]) -> int:
    return sum(OBJECT_OVERHEAD + len(each.content) for each in objects)
