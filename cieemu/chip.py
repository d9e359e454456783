"""A chip: bytes in, bytes out, and each command a transaction on its memory."""

import logging
from collections.abc import Callable
from typing import Any

from attrs import evolve, field, frozen

from cieemu import added, registry
from cieemu.apps import Context, FreeFiles, Handler, Standing
from cieemu.crypto import randomness
from cieemu.crypto.randomness import Randomness
from cieemu.interface import Interface, InterfaceLayer
from cieemu.iso7816 import contactless
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Response
from cieemu.iso7816.selection import Selection
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso14443.parameters import Parameters

log = logging.getLogger(__name__)

_READER_CLASS = bytes([contactless.CLA_READER])


@frozen
class ChipState:
    """All of a chip that survives power loss."""

    atr: bytes
    memories: dict[str, Any]
    """By the name of the application that owns each."""
    seed: str | None = None
    contactless: bool = False
    interface: Interface | None = field(default=None, metadata=added.LATER)


Store = Callable[[ChipState], None]
"""Stores a state durably, or raises OSError."""


class Chip:
    def __init__(
        self, state: ChipState, store: Store | None = None, random: Randomness | None = None
    ) -> None:
        self.state = state
        self._store = store
        self._random = random or randomness.stream(state.seed, "chip")
        self._random_for_uid = randomness.stream(state.seed, "uid")
        self._applications = {name: registry.application(name) for name in state.memories}
        self.reset()

    def reset(self) -> None:
        self._uid = contactless.random_uid(self._random_for_uid) if self.state.contactless else b""
        interface = self.state.interface
        self._layer = interface and InterfaceLayer(interface, self._dispatch, self._interrupt)
        self._selection = Selection()
        self._shared: dict[str, FreeFiles] = {}
        self._activate(next(iter(self._applications)))

    @property
    def application(self) -> str:
        """The name of the application in use."""
        return self._name

    @property
    def standing(self) -> Standing:
        return self._application.standing(self._context)

    @property
    def iso14443(self) -> Parameters | None:
        if not self.state.contactless:
            return None
        chosen = self.state.interface.nfc_type if self.state.interface else None
        return Parameters.of(self.state.atr, self._uid, chosen)

    def restore(self, state: ChipState) -> None:
        """Go back to an earlier state of this chip. Raises OSError if it cannot be stored."""
        if self._store:
            self._store(state)
        self.state = state
        self.reset()

    def exchange(self, apdu: bytes) -> Response:
        """Answer any bytes at all."""
        # A contactless reader keeps one class for itself, and the card never sees it.
        if self.state.contactless and apdu.startswith(_READER_CLASS):
            return self._answer_as_the_reader(apdu)
        try:
            command = Command.parse(apdu)
            return self._layer.exchange(apdu, command) if self._layer else self._dispatch(command)
        except Refusal as refusal:
            self._interrupt()
            return _refused(refusal)

    def _answer_as_the_reader(self, apdu: bytes) -> Response:
        try:
            return contactless.get_data(Command.parse(apdu), self._uid, self.state.atr)
        except Refusal as refusal:
            return _refused(refusal)

    def _dispatch(self, command: Command) -> Response:
        if len(self._applications) > 1:
            self._route(command)
        return self._transact(self._application.execute, command)

    def _interrupt(self) -> None:
        """Bytes came that no application gets. They end whatever awaited the next command."""
        if self._layer:
            self._layer.drop_answer()
        self._application.interrupt(self._context)

    def _files_shared_with(self, name: str) -> FreeFiles:
        shared: FreeFiles = {}
        for other, memory in self.state.memories.items():
            if other != name:
                shared |= self._applications[other].free_files(memory)
        return shared

    def _route(self, command: Command) -> None:
        """A protected command stays with the application in use: no other can have a channel."""
        if not command.cla & CLA_SECURE_MESSAGING:
            claims = {
                name: application.claim(self.state.memories[name], self._selection, command)
                for name, application in self._applications.items()
            }
            if (name := max(claims, key=claims.__getitem__)) != self._name:
                self._activate(name)

    def _activate(self, name: str) -> None:
        """Only one application has a session at a time, so no right can cross over."""
        self._name, self._application = name, self._applications[name]
        if name not in self._shared:
            self._shared[name] = self._files_shared_with(name)
        self._context = Context(
            self.state.memories[name],
            self._application.new_session(),
            self._selection,
            self._random,
            self._commit,
            self._transact,
            self._shared[name],
        )

    def _transact(self, handler: Handler[Any, Any], command: Command) -> Response:
        context = self._context
        session = vars(context.session).copy()
        try:
            response = handler(context, command)
            if context.memory is not self.state.memories[self._name]:
                self._commit()
        except Refusal as refusal:
            response = _refused(refusal)
        except Exception as error:
            log.exception("the command %s met a bug", command.header.hex().upper())
            response = Response(b"", SW.NO_PRECISE_DIAGNOSIS, f"a bug in cieemu: {error!r}")
        else:
            return response
        context.memory = self.state.memories[self._name]
        # A handler that refuses leaves a sound session. A failed write or a bug may not.
        if response.status in (SW.MEMORY_FAILURE, SW.NO_PRECISE_DIAGNOSIS):
            vars(context.session).update(session)
        return response

    def _commit(self) -> None:
        memory = self._context.memory
        if memory is self.state.memories[self._name]:
            return
        state = evolve(self.state, memories={**self.state.memories, self._name: memory})
        try:
            if self._store:
                self._store(state)
        except OSError as error:
            raise Refusal(SW.MEMORY_FAILURE, f"the change cannot be stored: {error}") from error
        self.state = state


def _refused(refusal: Refusal) -> Response:
    log.info("%s", refusal)
    return Response.refusing(refusal)
