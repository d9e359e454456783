"""The commands on PINs, and Setup, which gives a new card its first two."""

from hmac import compare_digest
from typing import Literal, NamedTuple

from attrs import evolve

from cieemu.apps.muscle import access, coding
from cieemu.apps.muscle.access import Creators
from cieemu.apps.muscle.coding import LONG, MAX_SHORT, SHORT, Fields, Status, invalid
from cieemu.apps.muscle.memory import CODE_SIZES, UNBLOCK_TRIES, Code, Dialect, Pin
from cieemu.apps.muscle.session import Card
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.status import SW, Refusal


class _Words(NamedTuple):
    wrong: int
    blocked: int


_OWN = _Words(Status.AUTH_FAILED, Status.IDENTITY_BLOCKED)
_ISO = _Words(SW.AUTHENTICATION_FAILED, SW.AUTHENTICATION_BLOCKED)


def create_pin(card: Card, command: Command) -> Response:
    """2.5.7."""
    card.session.require_any(card.memory.creators.pins, "creating a PIN")
    if command.p1 not in access.PINS or command.p1 in card.memory.pins:
        raise Refusal(Status.INCORRECT_P1, f"{command.p1} is not the number of an unused PIN")
    if not command.p2:
        raise Refusal(Status.INCORRECT_P2, "a PIN has at least one try")
    value, unblock = _two_codes(command)
    _put(card, command.p1, Pin(Code.new(value, command.p2), Code.new(unblock, UNBLOCK_TRIES)))
    return Response()


def verify_pin(card: Card, command: Command) -> Response:
    """2.5.8."""
    return _log_in(card, _number(card, command), command.data, _OWN)


def change_pin(card: Card, command: Command) -> Response:
    """2.5.9."""
    number = _number(card, command)
    old, new = _two_codes(command)
    _compare(card, number, "code", old)
    card.session.logged_in &= ~access.pin_identity(number)
    return _renew(card, number, new)


def unblock_pin(card: Card, command: Command) -> Response:
    """2.5.10."""
    number = _number(card, command)
    code = card.memory.pins[number].code
    if code.counter.left and card.memory.dialect is Dialect.APPLET:
        raise Refusal(Status.OPERATION_NOT_ALLOWED, f"PIN {number} is not blocked")
    _compare(card, number, "unblock", _sized(command.data))
    return _renew(card, number, code.value)


def logout_all(card: Card, command: Command) -> Response:
    """2.5.17."""
    coding.require_no_parameters(command)
    if command.data not in (b"", bytes(SHORT)):
        raise invalid("the data of LogoutAll is 0000")
    card.session.logged_in = 0
    return Response()


def iso_verify(card: Card, command: Command) -> Response:
    """2.5.20, with the ISO status words of section 2.4."""
    if command.p1 or command.p2 not in card.memory.pins:
        raise Refusal(SW.INCORRECT_P1_P2, f"P1-P2 {command.p1p2:04X} names no PIN")
    return _log_in(card, command.p2, command.data, _ISO)


def setup(card: Card, command: Command) -> Response:
    """The applet's own command, which the text lacks."""
    if not card.memory.awaits_setup:
        raise Refusal(SW.INS_NOT_SUPPORTED, "Setup has already run")
    coding.require_no_parameters(command)
    fields = Fields(command.data)
    factory_pin = _take_code(fields)
    pins = {number: _take_pin(fields) for number in (0, 1)}
    capacity = fields.number("the memory size", LONG) & MAX_SHORT
    creators = Creators(*fields.take(3, "the creation masks"))
    fields.end()
    _compare(card, 0, "code", factory_pin)
    card.memory = evolve(
        card.memory, pins=pins, capacity=capacity, creators=creators, awaits_setup=False
    )
    return Response()


def _number(card: Card, command: Command) -> int:
    if command.p1 not in card.memory.pins:
        raise Refusal(Status.INCORRECT_P1, f"there is no PIN {command.p1}")
    coding.require_p2(command, 0)
    return command.p1


def _sized(code: bytes) -> bytes:
    if len(code) not in CODE_SIZES:
        raise invalid(f"a code has {CODE_SIZES[0]} to {CODE_SIZES[-1]} bytes")
    return code


def _take_code(fields: Fields) -> bytes:
    return _sized(fields.take(fields.number("a code"), "a code"))


def _two_codes(command: Command) -> tuple[bytes, bytes]:
    fields = Fields(command.data)
    codes = _take_code(fields), _take_code(fields)
    fields.end()
    return codes


def _take_pin(fields: Fields) -> Pin:
    if not all(tries := fields.take(2, "the numbers of tries")):
        raise invalid("a code has at least one try")
    return Pin(*(Code.new(_take_code(fields), count) for count in tries))


def _put(card: Card, number: int, pin: Pin) -> None:
    card.memory = evolve(card.memory, pins={**card.memory.pins, number: pin})


def _renew(card: Card, number: int, value: bytes) -> Response:
    pin = card.memory.pins[number]
    _put(card, number, evolve(pin, code=Code.new(value, pin.code.counter.limit)))
    return Response()


def _log_in(card: Card, number: int, candidate: bytes, words: _Words) -> Response:
    _compare(card, number, "code", _sized(candidate), words)
    card.session.logged_in |= access.pin_identity(number)
    return Response()


def _compare(
    card: Card,
    number: int,
    which: Literal["code", "unblock"],
    candidate: bytes,
    words: _Words = _OWN,
) -> None:
    pin, is_pin = card.memory.pins[number], which == "code"
    code = pin.code if is_pin else pin.unblock
    name = f"PIN {number}" if is_pin else f"the unblock code of PIN {number}"

    def store(counter: RetryCounter) -> None:
        spent = Code(code.value, counter)
        _put(card, number, Pin(spent, pin.unblock) if is_pin else Pin(pin.code, spent))
        card.commit()

    if not code.counter.left:
        raise Refusal(words.blocked, f"{name} is blocked")
    if not code.counter.attempt(name, lambda: compare_digest(candidate, code.value), store):
        if is_pin:
            card.session.logged_in &= ~access.pin_identity(number)
        raise Refusal(words.wrong, f"{name} does not match; tries left: {code.counter.left - 1}")
