"""A chip: bytes in, bytes out, and each command a transaction on its memory."""

import logging
from collections.abc import Callable
from typing import Any

from attrs import evolve, frozen

from cieemu import apps
from cieemu.crypto import randomness
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal

log = logging.getLogger(__name__)


@frozen
class ChipState:
    """All of a chip that survives power loss."""

    atr: bytes
    memories: dict[str, Any]
    """By the name of the application that owns each."""
    seed: str | None = None


Store = Callable[[ChipState], None]
"""Makes a state last, or raises OSError."""


class Chip:
    def __init__(self, state: ChipState, store: Store | None = None) -> None:
        self.state = state
        self._store = store
        ((self._name, memory),) = state.memories.items()
        self._application = apps.find(self._name)
        random = randomness.stream(state.seed, "chip")
        self._context = apps.Context(memory, self._application.new_session(), random, self._commit)

    def reset(self) -> None:
        self._context.session = self._application.new_session()

    def exchange(self, apdu: bytes) -> Response:
        """Answer any bytes at all."""
        session = vars(self._context.session).copy()
        try:
            response = self._application.execute(self._context, Command.parse(apdu))
            self._commit()
        except Refusal as refusal:
            log.info("%s", refusal)
            response = Response.refusing(refusal)
        except Exception as error:
            log.exception("the command %s met a bug", apdu[:4].hex().upper())
            response = Response(b"", SW.NO_PRECISE_DIAGNOSIS, f"a bug in cieemu: {error!r}")
        else:
            return response
        self._roll_back(response.status, session)
        return response

    def _commit(self) -> None:
        if self._context.memory is self.state.memories[self._name]:
            return
        state = evolve(self.state, memories={self._name: self._context.memory})
        try:
            if self._store:
                self._store(state)
        except OSError as error:
            raise Refusal(SW.MEMORY_FAILURE, f"the change cannot be stored: {error}") from error
        self.state = state

    def _roll_back(self, status: int, session: dict[str, object]) -> None:
        self._context.memory = self.state.memories[self._name]
        # A refusal leaves the session as its handler meant to. These two strike at any point.
        if status in (SW.MEMORY_FAILURE, SW.NO_PRECISE_DIAGNOSIS):
            vars(self._context.session).update(session)
