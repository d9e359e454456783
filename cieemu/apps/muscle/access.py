"""Identities, and the words that say which of them may do what (sections 1.2 to 1.4)."""

from attrs import frozen

from cieemu.apps.muscle.coding import SHORT, Fields

PINS = range(8)
KEYS = range(16)
STRONG_KEYS = range(6)
"""The keys that have an identity."""

ALWAYS, NEVER = 0x0000, 0xFFFF
NOBODY = 0xFF
"""The creation mask that nobody meets. Any other mask is met by any one of its PINs."""


def pin_identity(number: int) -> int:
    return 1 << number


def key_identity(number: int) -> int:
    return 1 << (len(PINS) + number) if number in STRONG_KEYS else 0


IDENTITIES = {
    **{f"pin{number}": pin_identity(number) for number in PINS},
    **{f"key{number}": key_identity(number) for number in STRONG_KEYS},
    "reserved14": 1 << 14,
    "reserved15": 1 << 15,
}


def permits(word: int, logged_in: int) -> bool:
    """NEVER needs no case of its own: it names the reserved identities, which cannot log in."""
    return not word & ~logged_in


def describe(word: int, separator: str = " + ") -> str:
    if word == NEVER:
        return "never"
    return separator.join(name for name, bit in IDENTITIES.items() if word & bit) or "always"


@frozen
class Acl:
    read: int
    write: int
    use: int
    """On an object, this word is the right to delete it."""

    @staticmethod
    def take(fields: Fields) -> "Acl":
        return Acl(*(fields.number("an ACL", SHORT) for _ in range(3)))

    def encode(self) -> bytes:
        return b"".join(word.to_bytes(SHORT) for word in (self.read, self.write, self.use))


@frozen
class Creators:
    """The creation masks."""

    objects: int
    keys: int
    pins: int
