"""What cards of both types do, from the moment when the field powers them."""

from abc import ABC, abstractmethod
from enum import Enum, auto

from cieemu.iso14443.parameters import BitRates, Parameters
from cieemu.iso14443.transmission import Transmission

RESERVED_CID = 15


class State(Enum):
    IDLE = auto()
    AWAITING_SLOT = auto()
    """Type B's READY-REQUESTED."""
    READY = auto()
    SELECTED = auto()
    """Type A's ACTIVE, before RATS."""
    PROTOCOL = auto()
    HALT = auto()


class Picc(ABC):
    """A proximity card. Losing the field ends it: make a new one."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.state = State.IDLE
        self.bit_rates = BitRates()
        """Those of the next exchange."""
        self.transmission: Transmission | None = None
        """The block protocol, while the state is PROTOCOL."""

    def receive(self, frame: bytes) -> bytes | None:
        """The frame to send, or SILENCE, or None if `transmission` has a command to be run."""
        if self.transmission is None:
            return self._activate(frame)
        answer = self.transmission.receive(frame)
        if self.transmission.is_deselected:
            self._halt()
        return answer

    @abstractmethod
    def _activate(self, frame: bytes) -> bytes:
        """Answer a frame that comes before the block protocol."""

    def _start_protocol(self, fsdi: int, cid: int) -> None:
        self.state, self.transmission = State.PROTOCOL, Transmission(self.parameters, fsdi, cid)

    def _halt(self) -> None:
        self.state, self.transmission, self.bit_rates = State.HALT, None, BitRates()
