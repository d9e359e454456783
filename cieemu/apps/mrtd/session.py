"""What a reset forgets. The end of secure messaging forgets all of it too."""

from enum import Enum, auto

from attrs import define, field, frozen

from cieemu.apps import Context
from cieemu.apps.mrtd.memory import Memory
from cieemu.apps.mrtd.protocols import Password
from cieemu.iso7816.chaining import Chain
from cieemu.iso7816.cv.certificates import Holder
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.status import SW, Refusal


class PaceStep(Enum):
    """The GENERAL AUTHENTICATE that the card waits for."""

    NONCE = auto()
    MAPPING = auto()
    KEY_AGREEMENT = auto()
    TOKENS = auto()


@frozen
class Pace:
    password: Password
    step: PaceStep = PaceStep.NONCE
    nonce: bytes = b""
    generator: bytes = b""
    terminal_key: bytes = b""
    card_key: bytes = b""
    secret: bytes = b""


@frozen
class Imported:
    """A key of the chain, with the rights that all its issuers leave it."""

    holder: Holder
    rights: int


@frozen
class Ta:
    """How far Terminal Authentication has come."""

    verifier: Imported | None = None
    dv: Imported | None = None
    terminal: Imported | None = None
    terminal_is_chosen: bool = False


@define(slots=False)
class Session:
    channel: SecureChannel | None = None
    challenge: bytes = b""
    pace: Pace | None = None
    card_id: bytes = b""
    """The card's identifier, which the terminal signs. BAC and PACE give different ones."""
    ca_is_chosen: bool = False
    terminal_id: bytes = b""
    """The compressed form of the terminal's key in Chip Authentication."""
    ta: Ta = field(factory=Ta)
    ta_is_done: bool = False
    rights: int = 0
    chain: Chain = field(factory=Chain)

    def spend_challenge(self) -> bytes:
        challenge, self.challenge = self.challenge, b""
        if not challenge:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "a fresh GET CHALLENGE must come first")
        return challenge

    def require_channel(self, doing: str) -> None:
        if self.channel is None:
            raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{doing} needs BAC or PACE")


MrtdContext = Context[Memory, Session]
