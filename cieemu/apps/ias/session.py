"""What a reset forgets. The end of the secure channel forgets all of it too."""

from enum import IntEnum, auto

from attrs import define, field

from cieemu.apps import Context
from cieemu.apps.ias.memory import DF_CIE, Key, Memory, Reference
from cieemu.iso7816.chaining import Chain, Remainder
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.status import SW, Refusal


class Step(IntEnum):
    """Device authentication (section 6.10), by the command that the card waits for."""

    MSE_SET_KAT = auto()
    GET_DATA_OF_THE_KEY = auto()
    MSE_SET_DST = auto()
    VERIFY_CERTIFICATE = auto()
    MSE_SET_AT = auto()
    GET_CHALLENGE = auto()
    EXTERNAL_AUTHENTICATE = auto()
    INTERNAL_AUTHENTICATE = auto()
    DONE = auto()

    def __str__(self) -> str:
        return self.name.replace("_", " ").replace("OF THE KEY", "of the key")


@define(slots=False)
class Session:
    step: Step = Step.MSE_SET_KAT
    channel: SecureChannel | None = None
    next_ssc: int | None = None
    """What the counter becomes once the present answer has been protected."""
    terminal_dh: bytes = b""
    card_dh: bytes = b""
    secret: bytes = b""
    terminal_holder: bytes = b""
    terminal_key: tuple[bytes, bytes] = (b"", b"")
    """From its certificate: the exponent and the modulus."""
    challenge: bytes = b""
    key: Key = Key.AUTHENTICATION
    verified: frozenset[Reference] = frozenset()
    chain: Chain = field(factory=Chain)
    remainder: Remainder = field(factory=Remainder)

    def leave_df_cie(self) -> None:
        """End the rights gained in DF_CIE. The channel stays open, but is unauthenticated."""
        self.step = Step.MSE_SET_DST if self.channel else Step.MSE_SET_KAT
        self.key = Key.AUTHENTICATION
        self.verified = frozenset()

    def expect(self, *steps: Step) -> None:
        if self.step not in steps:
            state = "is complete" if self.step is Step.DONE else f"needs {self.step} next"
            raise Refusal(
                SW.CONDITIONS_NOT_SATISFIED,
                f"{steps[0]} is out of order: device authentication {state}",
            )

    def require_channel(self, doing: str) -> None:
        if self.step is not Step.DONE:
            raise Refusal(
                SW.SECURITY_STATUS_NOT_SATISFIED,
                f"{doing} needs secure messaging and device authentication",
            )

    def require(self, code: Reference, doing: str) -> None:
        self.require_channel(doing)
        if code not in self.verified:
            raise Refusal(
                SW.SECURITY_STATUS_NOT_SATISFIED,
                f"{doing} needs the {code.name}, which has not been verified",
            )


IasContext = Context[Memory, Session]


def require_df_cie(context: IasContext) -> None:
    """Every code and key is in DF_CIE (annex A). Elsewhere, a real card gives VERIFY 6985."""
    if context.selection.df != DF_CIE:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, "the codes and keys are in DF_CIE, which is not selected"
        )


def never(doing: str) -> Refusal:
    return Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{doing} is never allowed")
