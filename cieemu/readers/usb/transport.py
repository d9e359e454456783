"""What USB/IP and usbredir have in common: each is one connection's state, without I/O."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from cieemu.readers.usb.descriptors import Identity
from cieemu.readers.usb.device import Device

MAX_TRANSFER_SIZE = 0x20000
"""A packet that announces more data than this ends its connection."""

Claim = Callable[[int], Device | None]
"""Attaches the reader with that index to this connection. None if another host has it."""


class Transport(ABC):
    def __init__(self, identities: Sequence[Identity], claim: Claim) -> None:
        self.device: Device | None = None
        self.has_ended = False
        """Whether the connection is to be closed, once the output has been sent."""
        self._identities = identities
        self._claim = claim
        self._input = b""
        self._output: list[bytes] = []

    @property
    def is_owed_input(self) -> bool:
        """Whether the host's silence would be a fault."""
        return bool(self._input)

    def receive(self, data: bytes) -> None:
        self._input += data
        while not self.has_ended and (size := self._handle_packet(self._input)):
            self._input = self._input[size:]

    def take_output(self) -> bytes:
        """What is to be sent. A reply or a card's move adds to it, as input does."""
        if self.device:
            self._complete_reads(self.device)
        output, self._output = self._output, []
        return b"".join(output)

    @abstractmethod
    def _handle_packet(self, data: bytes) -> int:
        """Act on the first packet and return its size, or return 0 if it is not whole."""

    @abstractmethod
    def _complete_reads(self, device: Device) -> None: ...
