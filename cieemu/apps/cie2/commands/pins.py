"""Verifying, changing and unblocking PINs."""

from enum import IntEnum
from hmac import compare_digest

from cieemu.apps.cie2 import access, rules
from cieemu.apps.cie2.access import Found, Guard
from cieemu.apps.cie2.objects import COUNTED, MAX_PIN_SIZE, PIN_PADDING, Kind
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import ALWAYS, BSO_IDS
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816 import status
from cieemu.iso7816.status import SW, Refusal

UNBLOCK_MODE = 0b111
"""The bits of P1 that give the mode. The card ignores the others, which describe the object."""


class Change(IntEnum):
    """P1 of CHANGE REFERENCE DATA."""

    OLD_AND_NEW = 0
    NEW = 1


class Unblock(IntEnum):
    """Table 47."""

    PUK_AND_NEW = 0
    PUK = 1
    NO_DATA = 3


def verify(context: Cie2Context, request: Request) -> None:
    """Section 12.9."""
    pin = access.find_test(context, access.referenced(context, request.command.p2), [Kind.PIN])
    guard = pin.guard(rules.TEST)
    # Only a chip with the trait `verify_query` lets a VERIFY without data get this far.
    if candidate := request.unwrap(guard):
        access.require(context, guard)
        _compare(context, pin, candidate)
        access.grant(context, pin)
    elif pin.address not in context.session.rights:
        pin.bso.counter.require_tries(str(pin))
        left = pin.bso.counter.left
        raise Refusal(status.tries_left(left), f"{pin} has not been verified; tries left: {left}")


def change_reference_data(context: Cie2Context, request: Request) -> None:
    """Section 12.10."""
    pin = access.find(context, access.referenced(context, request.command.p2), [Kind.PIN])
    guard = pin.guard(rules.CHANGE)
    if request.command.p1 == Change.NEW:
        value = request.admit(guard)
        _check_new_value(pin, value)
    else:
        data = request.unwrap(guard)
        code = _named_pin(context, guard)
        candidate, value = _split(data, code)
        # The new value is checked first, so that a malformed command costs no try.
        _check_new_value(pin, value)
        _compare(context, code, candidate)
    context.memory = context.memory.with_object(pin.address, pin.bso.renewed(value))


def reset_retry_counter(context: Cie2Context, request: Request) -> None:
    """Section 12.13."""
    mode = request.command.p1 & UNBLOCK_MODE
    kinds = [Kind.PIN] if mode == Unblock.PUK_AND_NEW else COUNTED
    test = access.find(context, access.referenced(context, request.command.p2), kinds)
    guard = test.guard(rules.UNBLOCK)
    data = request.unwrap(guard)
    value = test.bso.value
    if mode == Unblock.NO_DATA:
        if data:
            raise Refusal(SW.LC_INCONSISTENT_WITH_P1_P2, "this mode of unblocking takes no data")
        access.require(context, guard)
    else:
        if not data:
            raise Refusal(SW.WRONG_LENGTH, "this mode of unblocking needs the PUK")
        puk, candidate = _named_pin(context, guard), data
        if mode == Unblock.PUK_AND_NEW:
            candidate, value = _split(data, puk)
            if len(value) != (size := len(test.bso.value)):
                raise Refusal(SW.WRONG_LENGTH, f"unblocking {test} takes a value of {size} bytes")
            _check_new_value(test, value)
        _compare(context, puk, candidate)
        _grant_if_verifiable(context, request, puk)
    context.memory = context.memory.with_object(test.address, test.bso.renewed(value))


def _grant_if_verifiable(context: Cie2Context, request: Request, puk: Found) -> None:
    """The PUK's own conditions do not bar unblocking (table 13), but its right depends on them."""
    use = puk.guard(rules.TEST)
    if request.meets_sm(use) and access.holds(context, use):
        access.require(context, use)
        access.grant(context, puk)


def _split(data: bytes, code: Found) -> tuple[bytes, bytes]:
    """The candidate for the code, and the new value that follows it."""
    size = len(code.bso.value)
    return data[:size], data[size:]


def _named_pin(context: Cie2Context, guard: Guard) -> Found:
    if guard.condition != ALWAYS and guard.condition not in BSO_IDS:
        raise access.unmet(context, guard)
    address = context.memory.backtrack(guard.test)
    if address is None or context.memory.objects[address].kind is not Kind.PIN:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"{guard} is not guarded by a PIN, so none can be given"
        )
    return Found(address, context.memory.objects[address])


def _check_new_value(pin: Found, value: bytes) -> None:
    least = max(pin.bso.min_length, 1)
    if len(value.rstrip(PIN_PADDING)) < least or len(value) > MAX_PIN_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"{pin} takes from {least} to {MAX_PIN_SIZE} characters")


def _compare(context: Cie2Context, pin: Found, candidate: bytes) -> None:
    access.attempt(context, pin, lambda: compare_digest(candidate, pin.bso.value))
