"""What a reset forgets."""

from collections.abc import Mapping
from typing import Any

from attrs import define, field

from cieemu.apps import Context
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import Address, Component
from cieemu.iso7816.chaining import Chain
from cieemu.iso7816.dispatch import Table


@define(slots=False)
class Session:
    record: int | None = None
    rights: Mapping[Address, int | None] = field(factory=dict)
    """The current security status: the tests passed, and how many commands each still permits."""
    cse: Mapping[Component, Address] | None = None
    """The current security environment. Each address is where the search for a key starts."""
    challenge: bytes = b""  # The card's random, which GET CHALLENGE returned.
    given_random: bytes = b""  # The terminal's random, which GIVE RANDOM sent.
    chain: Chain = field(factory=Chain)
    has_entered: bool = False
    """Whether SELECT has entered an application, which the trait `needs_aid` waits for."""
    table: Table[Any] | None = None
    """The commands that this chip has. For speed they are looked up once after each reset."""

    def enter_application(self) -> None:
        """Nothing that one application granted or prepared counts in another."""
        self.has_entered = True
        self.rights = {}
        self.cse = None
        self.challenge = self.given_random = b""

    def grant(self, test: Address, uses: int | None) -> None:
        self.rights = {**self.rights, test: uses}

    def withdraw(self, test: Address) -> None:
        self.rights = {at: uses for at, uses in self.rights.items() if at != test}


Cie2Context = Context[Memory, Session]
