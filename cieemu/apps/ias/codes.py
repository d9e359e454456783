"""The PIN and the PUK."""

from collections.abc import Collection
from enum import IntEnum
from hmac import compare_digest

from cieemu.apps.ias.memory import CODE_SIZE, Code, Reference
from cieemu.apps.ias.session import IasContext, never
from cieemu.iso7816 import status
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.status import SW, Refusal


class Unblock(IntEnum):
    """P1 of RESET RETRY COUNTER."""

    NEW_PIN = 0x02
    NO_DATA = 0x03


def verify(context: IasContext, command: Command) -> Response:
    reference = _reference(command)
    context.session.require_channel(f"verifying the {reference.name}")
    _compare(context, reference, _sized(command, CODE_SIZE))
    context.session.verified |= {reference}
    return Response()


def change_reference_data(context: IasContext, command: Command) -> Response:
    if _reference(command) is Reference.PUK:
        raise never("changing the PUK")
    context.session.require(Reference.PIN, "changing the PIN")
    data = _sized(command, 2 * CODE_SIZE)
    new = _digits(data[CODE_SIZE:])
    _compare(context, Reference.PIN, data[:CODE_SIZE])
    return _renew_pin(context, new)


def reset_retry_counter(context: IasContext, command: Command) -> Response:
    """The PUK stays verified: the official middleware sends both forms, one after the other."""
    if _reference(command, p1s=list(Unblock)) is Reference.PUK:
        raise never("unblocking the PUK")
    context.session.require(Reference.PUK, "unblocking the PIN")
    if command.p1 == Unblock.NO_DATA:
        _sized(command, 0)
        return _renew_pin(context, context.memory.pin.value)
    new = _digits(_sized(command, CODE_SIZE))
    context.session.verified -= {Reference.PIN}  # That was the old PIN's right.
    return _renew_pin(context, new)


def _reference(command: Command, p1s: Collection[int] = (0,)) -> Reference:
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


def _compare(context: IasContext, reference: Reference, candidate: bytes) -> None:
    code = context.memory.code(reference)

    def store(counter: RetryCounter) -> None:
        context.memory = context.memory.with_code(reference, Code(code.value, counter))
        context.commit()

    name = f"the {reference.name}"
    if not code.counter.attempt(name, lambda: compare_digest(candidate, code.value), store):
        context.session.verified -= {reference}
        left = code.counter.left - 1
        raise Refusal(status.tries_left(left), f"{name} does not match; tries left: {left}")


def _renew_pin(context: IasContext, value: bytes) -> Response:
    pin = Code(value, context.memory.pin.counter.refilled())
    context.memory = context.memory.with_code(Reference.PIN, pin)
    return Response()
