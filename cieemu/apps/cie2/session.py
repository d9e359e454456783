"""What a reset forgets."""

from collections.abc import Mapping

from attrs import define, field

from cieemu.apps import Context
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import Address, Component
from cieemu.iso7816.chaining import Chain
from cieemu.iso7816.files import MF, FilePath


@define(slots=False)
class Session:
    df: FilePath = MF
    ef: FilePath | None = None
    record: int | None = None
    rights: Mapping[Address, int | None] = field(factory=dict)
    """The current security status: the tests passed, and how many commands each still permits."""
    cse: Mapping[Component, Address] | None = None
    """The current security environment. Each address is where the search for a key starts."""
    challenge: bytes = b""
    """From GET CHALLENGE."""
    given_random: bytes = b""
    """From GIVE RANDOM."""
    chain: Chain = field(factory=Chain)

    @property
    def current_file(self) -> FilePath:
        return self.ef or self.df

    def select(self, path: FilePath, is_df: bool) -> None:
        self.df, self.ef, self.record = (path, None, None) if is_df else (path.parent, path, None)
        if self.rights:
            self.rights = {at: uses for at, uses in self.rights.items() if at.df.holds(self.df)}

    def grant(self, test: Address, uses: int | None) -> None:
        self.rights = {**self.rights, test: uses}

    def withdraw(self, test: Address) -> None:
        self.rights = {at: uses for at, uses in self.rights.items() if at != test}


Card = Context[Memory, Session]
