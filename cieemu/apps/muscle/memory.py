"""What survives power loss: PINs, keys, objects, and what Setup fixed."""

from collections.abc import Collection
from enum import Enum, auto
from operator import attrgetter

from attrs import field, frozen

from cieemu.apps.muscle.access import KEYS, PINS, Acl, Creators
from cieemu.apps.muscle.blobs import Blob
from cieemu.iso7816.counter import RetryCounter

CODE_SIZES = range(4, 17)
UNBLOCK_TRIES = 3
KEY_TRIES = 5
MAX_CAPACITY = 1 << 20
OBJECT_OVERHEAD = 14
"""An object's id, size and ACL take memory too."""


class Dialect(Enum):
    """Which of the specification's text and the MuscleApplet to follow where they disagree."""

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
    """Counts the tries of ExtAuthenticate."""


@frozen
class Object:
    content: bytes = field(repr=False)
    acl: Acl


@frozen(kw_only=True)
class Memory:
    """A command replaces these dictionaries and never changes them, so that it can be undone."""

    dialect: Dialect
    capacity: int
    creators: Creators
    pins: dict[int, Pin]
    keys: dict[int, Key] = field(factory=dict)
    objects: dict[bytes, Object] = field(factory=dict)
    awaits_setup: bool = False

    def check_stored(self) -> None:
        if not footprint(self.objects.values()) <= self.capacity <= MAX_CAPACITY:
            raise ValueError(f"the capacity must hold the objects, in {MAX_CAPACITY} bytes at most")
        if not (set(self.pins) <= set(PINS) and set(self.keys) <= set(KEYS)):
            raise ValueError(f"PINs count to {max(PINS)}, and keys to {max(KEYS)}")
        for key in self.keys.values():
            key.blob.check()


def footprint(objects: Collection[Object]) -> int:
    return OBJECT_OVERHEAD * len(objects) + sum(map(len, map(attrgetter("content"), objects)))
