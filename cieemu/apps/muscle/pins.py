"""The commands on PINs, and Setup, which gives a new card its first two."""

from hmac import compare_digest
from typing import Literal, NamedTuple

from attrs import evolve

from cieemu.apps.muscle import access, coding
from cieemu.apps.muscle.access import Creators
from cieemu.apps.muscle.coding import LONG, MAX_SHORT, SHORT, Fields, Status, invalid
from cieemu.apps.muscle.memory import CODE_SIZES, UNBLOCK_TRIES, Code, Dialect, Pin
from cieemu.apps.muscle.session import MuscleContext
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.status import SW, Refusal


class _FailureStatuses(NamedTuple):
    wrong: int
    blocked: int


_MUSCLE = _FailureStatuses(Status.AUTH_FAILED, Status.IDENTITY_BLOCKED)
_ISO = _FailureStatuses(SW.AUTHENTICATION_FAILED, SW.AUTHENTICATION_BLOCKED)


def create_pin(context: MuscleContext, command: Command) -> Response:
    """2.5.7."""
    context.session.require_any(context.memory.creators.pins, "creating a PIN")
    if command.p1 not in access.PINS or command.p1 in context.memory.pins:
        raise Refusal(Status.INCORRECT_P1, f"{command.p1} is not the number of an unused PIN")
    if not command.p2:
        raise Refusal(Status.INCORRECT_P2, "a PIN has at least one try")
    value, unblock = _two_codes(command)
    _put(context, command.p1, Pin(Code.new(value, command.p2), Code.new(unblock, UNBLOCK_TRIES)))
    return Response()


def verify_pin(context: MuscleContext, command: Command) -> Response:
    """2.5.8."""
    return _log_in(context, _pin_number(context, command), command.data, _MUSCLE)


def change_pin(context: MuscleContext, command: Command) -> Response:
    """2.5.9."""
    number = _pin_number(context, command)
    old, new = _two_codes(command)
    _compare(context, number, "code", old)
    context.session.logged_in &= ~access.pin_identity(number)
    return _set_code(context, number, new)


def unblock_pin(context: MuscleContext, command: Command) -> Response:
    """2.5.10."""
    number = _pin_number(context, command)
    code = context.memory.pins[number].code
    if code.counter.left and context.memory.dialect is Dialect.APPLET:
        raise Refusal(Status.OPERATION_NOT_ALLOWED, f"PIN {number} is not blocked")
    _compare(context, number, "unblock", _checked_code(command.data))
    return _set_code(context, number, code.value)


def logout_all(context: MuscleContext, command: Command) -> Response:
    """2.5.17."""
    coding.require_no_parameters(command)
    if command.data not in (b"", bytes(SHORT)):
        raise invalid("the data of LogoutAll is 0000")
    context.session.logged_in = 0
    return Response()


def iso_verify(context: MuscleContext, command: Command) -> Response:
    """2.5.20, with the ISO status words of section 2.4."""
    if command.p1 or command.p2 not in context.memory.pins:
        raise Refusal(SW.INCORRECT_P1_P2, f"P1-P2 {command.p1p2:04X} names no PIN")
    return _log_in(context, command.p2, command.data, _ISO)


def setup(context: MuscleContext, command: Command) -> Response:
    """Setup is the MuscleApplet's own command. The specification does not have it."""
    if not context.memory.awaits_setup:
        raise Refusal(SW.INS_NOT_SUPPORTED, "Setup has already run")
    coding.require_no_parameters(command)
    fields = Fields(command.data)
    factory_pin = _take_code(fields)
    pins = {number: _take_pin(fields) for number in (0, 1)}
    capacity = fields.number("the memory size", LONG) & MAX_SHORT
    creators = Creators(*fields.take(3, "the creation masks"))
    fields.end()
    _compare(context, 0, "code", factory_pin)
    context.memory = evolve(
        context.memory, pins=pins, capacity=capacity, creators=creators, awaits_setup=False
    )
    return Response()


def _pin_number(context: MuscleContext, command: Command) -> int:
    if command.p1 not in context.memory.pins:
        raise Refusal(Status.INCORRECT_P1, f"there is no PIN {command.p1}")
    coding.require_p2(command, 0)
    return command.p1


def _checked_code(code: bytes) -> bytes:
    if len(code) not in CODE_SIZES:
        raise invalid(f"a code has {CODE_SIZES[0]} to {CODE_SIZES[-1]} bytes")
    return code


def _take_code(fields: Fields) -> bytes:
    return _checked_code(fields.take(fields.number("a code"), "a code"))


def _two_codes(command: Command) -> tuple[bytes, bytes]:
    fields = Fields(command.data)
    codes = _take_code(fields), _take_code(fields)
    fields.end()
    return codes


def _take_pin(fields: Fields) -> Pin:
    if not all(tries := fields.take(2, "the numbers of tries")):
        raise invalid("a code has at least one try")
    return Pin(*(Code.new(_take_code(fields), count) for count in tries))


def _put(context: MuscleContext, number: int, pin: Pin) -> None:
    context.memory = evolve(context.memory, pins={**context.memory.pins, number: pin})


def _set_code(context: MuscleContext, number: int, value: bytes) -> Response:
    pin = context.memory.pins[number]
    _put(context, number, evolve(pin, code=Code.new(value, pin.code.counter.limit)))
    return Response()


def _log_in(
    context: MuscleContext, number: int, candidate: bytes, statuses: _FailureStatuses
) -> Response:
    _compare(context, number, "code", _checked_code(candidate), statuses)
    context.session.logged_in |= access.pin_identity(number)
    return Response()


def _compare(
    context: MuscleContext,
    number: int,
    which: Literal["code", "unblock"],
    candidate: bytes,
    statuses: _FailureStatuses = _MUSCLE,
) -> None:
    pin, is_pin = context.memory.pins[number], which == "code"
    code = pin.code if is_pin else pin.unblock
    name = f"PIN {number}" if is_pin else f"the unblock code of PIN {number}"

    def store(counter: RetryCounter) -> None:
        spent = Code(code.value, counter)
        _put(context, number, Pin(spent, pin.unblock) if is_pin else Pin(pin.code, spent))
        context.commit()

    if not code.counter.left:
        raise Refusal(statuses.blocked, f"{name} is blocked")
    if not code.counter.attempt(name, lambda: compare_digest(candidate, code.value), store):
        if is_pin:
            context.session.logged_in &= ~access.pin_identity(number)
        raise Refusal(statuses.wrong, f"{name} does not match; tries left: {code.counter.left - 1}")
