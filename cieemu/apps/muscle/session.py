"""What a reset forgets. Selecting the applet forgets all of it too."""

from attrs import define, field

from cieemu.apps import Context
from cieemu.apps.muscle import access
from cieemu.apps.muscle.ciphers import Cipher
from cieemu.apps.muscle.coding import Status
from cieemu.apps.muscle.memory import Memory, Object
from cieemu.iso7816.chaining import Remainder
from cieemu.iso7816.status import Refusal


@define(slots=False)
class Session:
    """Its attributes are replaced, never changed, so that a command can be undone."""

    logged_in: int = 0
    objects: dict[bytes, Object] = field(factory=dict)
    """The input and output objects."""
    ciphers: dict[int, Cipher] = field(factory=dict)
    """By the number of the key."""
    challenge: bytes = b""
    """Dropped when a key computes or is exported, so that the card cannot be made to answer it."""
    listed_object: bytes = b""
    listed_key: int = -1
    remainder: Remainder = field(factory=Remainder)

    def require(self, word: int, doing: str) -> None:
        if word == access.NEVER:
            raise Refusal(Status.UNAUTHORIZED, f"{doing} is never allowed")
        if not access.permits(word, self.logged_in):
            missing = access.describe(word & ~self.logged_in)
            raise Refusal(Status.UNAUTHORIZED, f"{doing} needs a login as {missing}")

    def require_any(self, mask: int, doing: str) -> None:
        """Refuses unless one of the PINs in a creation mask is logged in."""
        if mask == access.NOBODY:
            self.require(access.NEVER, doing)
        if mask and not mask & self.logged_in:
            missing = access.describe(mask, " or ")
            raise Refusal(Status.UNAUTHORIZED, f"{doing} needs a login as {missing}")

    def drop_cipher(self, number: int) -> None:
        self.ciphers = {key: cipher for key, cipher in self.ciphers.items() if key != number}


MuscleContext = Context[Memory, Session]
