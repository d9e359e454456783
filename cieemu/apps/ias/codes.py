"""The PIN and the PUK."""

from enum import IntEnum
from hmac import compare_digest

from attrs import evolve

from cieemu.apps.ias.memory import CODE_SIZE, Code, Reference
from cieemu.apps.ias.session import Card, never
from cieemu.iso7816 import status
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.status import SW, Refusal


class Unblock(IntEnum):
    """P1 of RESET RETRY COUNTER."""

    NEW_PIN = 0x02
    NO_DATA = 0x03


def verify(card: Card, command: Command) -> Response:
    reference = _reference(command, 0)
    card.session.require_channel(f"verifying the {reference.name}")
    _compare(card, reference, _sized(command, CODE_SIZE))
    card.session.verified |= {reference}
    return Response()


def change_reference_data(card: Card, command: Command) -> Response:
    if _reference(command, 0) is Reference.PUK:
        raise never("changing the PUK")
    card.session.require(Reference.PIN, "changing the PIN")
    data = _sized(command, 2 * CODE_SIZE)
    new = _digits(data[CODE_SIZE:])
    _compare(card, Reference.PIN, data[:CODE_SIZE])
    return _renew_pin(card, new)


def reset_retry_counter(card: Card, command: Command) -> Response:
    """The PUK stays verified: the official middleware sends both forms, one after the other."""
    if _reference(command, *Unblock) is Reference.PUK:
        raise never("unblocking the PUK")
    card.session.require(Reference.PUK, "unblocking the PIN")
    if command.p1 == Unblock.NO_DATA:
        _sized(command, 0)
        return _renew_pin(card, card.memory.pin.value)
    new = _digits(_sized(command, CODE_SIZE))
    card.session.verified -= {Reference.PIN}  # That was the old PIN's right.
    return _renew_pin(card, new)


def _reference(command: Command, *p1s: int) -> Reference:
    if command.p1 not in p1s:
        raise Refusal(SW.INCORRECT_P1_P2, f"this command has no P1 {command.p1:02X}")
    if command.p2 not in list(Reference):
        raise Refusal(SW.REFERENCE_NOT_FOUND, "the PIN is 81 and the PUK 82")
    return Reference(command.p2)


def _sized(command: Command, size: int) -> bytes:
    if len(command.data) != size:
        raise Refusal(SW.WRONG_LENGTH, f"expected {size} bytes, not {len(command.data)}")
    return command.data


def _digits(pin: bytes) -> bytes:
    if not pin.isdigit():
        raise Refusal(SW.INCORRECT_DATA, "a PIN is ASCII digits")
    return pin


def _compare(card: Card, reference: Reference, candidate: bytes) -> None:
    code = card.memory.code(reference)

    def store(counter: RetryCounter) -> None:
        spent = Code(code.value, counter)
        is_pin = reference is Reference.PIN
        card.memory = evolve(card.memory, pin=spent) if is_pin else evolve(card.memory, puk=spent)
        card.commit()

    name = f"the {reference.name}"
    if not code.counter.attempt(name, lambda: compare_digest(candidate, code.value), store):
        card.session.verified -= {reference}
        left = code.counter.left - 1
        raise Refusal(status.tries_left(left), f"{name} does not match; tries left: {left}")


def _renew_pin(card: Card, value: bytes) -> Response:
    card.memory = evolve(card.memory, pin=Code(value, card.memory.pin.counter.refilled()))
    return Response()
