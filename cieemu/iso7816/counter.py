"""The retry counter that guards every code and key."""

from collections.abc import Callable
from typing import Self

from attrs import evolve, field, frozen, validators

from cieemu.iso7816.status import SW, Refusal


@frozen
class RetryCounter:
    limit: int = field(validator=validators.ge(0))
    left: int = field(validator=validators.ge(0))

    def require_tries(self, name: str) -> None:
        if not self.left:
            raise Refusal(SW.AUTHENTICATION_BLOCKED, f"{name} is blocked")

    def refilled(self) -> Self:
        return evolve(self, left=self.limit)

    def attempt(
        self, name: str, matches: Callable[[], bool], store: Callable[[Self], None]
    ) -> bool:
        """Spend a try on a comparison, and refill the counter if the comparison succeeds.

        The lowered counter is stored first, so that cutting the power never buys a free guess.
        """
        self.require_tries(name)
        store(evolve(self, left=self.left - 1))
        if not matches():
            return False
        store(self.refilled())
        return True
