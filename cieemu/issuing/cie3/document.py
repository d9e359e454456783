"""What the two applications of one card have in common."""

from string import ascii_uppercase
from typing import Generic, NamedTuple, Self, TypeVar

from attrs import frozen

from cieemu.crypto import randomness
from cieemu.issuing.cie3 import signer
from cieemu.issuing.cie3.settings import Cie3Settings
from cieemu.issuing.cie3.sod import DocumentSigner
from cieemu.issuing.order import Order

Memory = TypeVar("Memory")
_SERVICE_NUMBER_SIZE = 12


class Document(NamedTuple):
    number: str
    """Printed on the card, in the shape CA00000AA."""
    service_number: str
    signer: DocumentSigner

    @classmethod
    def draw(cls, order: Order[Cie3Settings]) -> Self:
        a, b, c, d = (ascii_uppercase[randomness.integer(order.random, 32) % 26] for _ in range(4))
        number = f"{a}{b}{order.digits(5)}{c}{d}"
        service_number = order.digits(_SERVICE_NUMBER_SIZE)
        if subject := order.subject:
            number = subject.document_number() or number
            service_number = subject.card_number(_SERVICE_NUMBER_SIZE) or service_number
        return cls(number, service_number, signer.choose(order))


@frozen
class Personalised(Generic[Memory]):
    """One application's part of the delivery."""

    memory: Memory
    names: dict[str, str]
    papers: dict[str, str]


def before_tampering(content: bytes) -> bytes:
    """Flip one bit. A tampered card's SOD signs this version, and so does not match the file."""
    return content[:-1] + bytes([content[-1] ^ 1])
