"""What a reset forgets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from attrs import define, field

from cieemu.apps import Context
from cieemu.apps.pcsc8.coding import Algorithm
from cieemu.apps.pcsc8.memory import Memory, Mode
from cieemu.iso7816.chaining import Remainder
from cieemu.iso7816.files import FilePath

if TYPE_CHECKING:
    from hashlib import _Hash

Loaded = tuple[Algorithm, Mapping[int, bytes]]
"""A public key from outside, by component."""


class Preparation(NamedTuple):
    """What one command leaves for the next, and for no other."""

    challenge: bytes = b""
    server_challenge: tuple[int, bytes] | None = None
    """From a two-way USER AUTH, with the secret's id."""
    data: tuple[Algorithm, bytes] | None = None
    verify_key: Loaded | None = None
    export_key: Loaded | None = None
    hash: "_Hash | None" = None


class Secured(NamedTuple):
    """How the current command was protected."""

    is_wrapped: bool = False
    is_checked: bool = False
    hides_data: bool = False
    hides_answer: bool = False
    """Whether the answer can be enciphered: the terminal has not asked for it in the clear."""
    key_dfs: tuple[FilePath, ...] = ()


@define(slots=False)
class Session:
    authenticated: Mapping[Mode, FilePath] = field(factory=dict)
    """The CHV file and the APP file whose state is TRUE. Selection leaves at most one of each."""
    prepared: Preparation = Preparation()  # noqa: RUF009
    preparing: Preparation = Preparation()  # noqa: RUF009
    dh_constants: int | None = None
    """From EXPORT KEY until IMPORT KEY: the id of the constants that `dh_private` is for."""
    dh_private: int = 0
    secured: Secured = Secured()  # noqa: RUF009
    source: FilePath | None = None
    """The file whose content the answer holds, or the rest of which waits for GET RESPONSE."""
    counter: int | None = None
    """The send sequence counter of secure messaging, if the card uses one."""
    remainder: Remainder = field(factory=Remainder)
    """The rest of the answer as it is transmitted. A plain GET RESPONSE fetches it."""
    wrapped_remainder: Remainder = field(factory=Remainder)
    """The rest of the answer inside secure messaging. Only a protected GET RESPONSE fetches it."""

    @property
    def own_remainder(self) -> Remainder:
        """The remainder that the current command uses, which depends on its protection."""
        return self.wrapped_remainder if self.secured.is_wrapped else self.remainder


Pcsc8Context = Context[Memory, Session]
