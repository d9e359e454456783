"""Verifying, changing and unblocking PINs."""

from enum import IntEnum
from hmac import compare_digest

from cieemu.apps.cie2 import access, rules
from cieemu.apps.cie2.access import Found, Guard
from cieemu.apps.cie2.objects import COUNTED, MAX_PIN_SIZE, PIN_PADDING, Kind
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import ALWAYS, BSO_IDS
from cieemu.apps.cie2.session import Card
from cieemu.iso7816.status import SW, Refusal

UNBLOCK_MODE = 0b111
"""The bits of P1 that matter. The others describe the object."""


class Change(IntEnum):
    """P1 of CHANGE REFERENCE DATA."""

    OLD_AND_NEW = 0
    NEW = 1


class Unblock(IntEnum):
    """Table 47."""

    PUK_AND_NEW = 0
    PUK = 1
    NO_DATA = 3


def verify(card: Card, request: Request) -> None:
    """Section 12.9."""
    pin = access.find(card, access.referenced(card, request.command.p2), [Kind.PIN])
    _compare(card, pin, request.admit(pin.guard(rules.TEST)))
    access.grant(card, pin)


def change_reference_data(card: Card, request: Request) -> None:
    """Section 12.10."""
    pin = access.find(card, access.referenced(card, request.command.p2), [Kind.PIN])
    guard = pin.guard(rules.CHANGE)
    if request.command.p1 == Change.NEW:
        _renew(card, pin, _checked(pin, request.admit(guard)))
    else:
        _replace(card, pin, guard, request.unwrap(guard))


def reset_retry_counter(card: Card, request: Request) -> None:
    """Section 12.13."""
    mode = request.command.p1 & UNBLOCK_MODE
    kinds = [Kind.PIN] if mode == Unblock.PUK_AND_NEW else COUNTED
    test = access.find(card, access.referenced(card, request.command.p2), kinds)
    guard = test.guard(rules.UNBLOCK)
    data = request.unwrap(guard)
    if mode == Unblock.NO_DATA:
        if data:
            raise Refusal(SW.LC_INCONSISTENT_WITH_P1_P2, "this mode of unblocking takes no data")
        access.require(card, guard)
        _renew(card, test, test.bso.value)
    elif not data:
        raise Refusal(SW.WRONG_LENGTH, "this mode of unblocking needs the PUK")
    elif mode == Unblock.PUK:
        puk = _named_pin(card, guard)
        _compare(card, puk, data)
        _renew(card, test, test.bso.value)
        access.grant(card, puk)
    else:
        access.grant(card, _replace(card, test, guard, data))


def _replace(card: Card, pin: Found, guard: Guard, data: bytes) -> Found:
    """Give a PIN the value that follows the code which the guard names. Returns that code."""
    code = _named_pin(card, guard)
    split = len(code.bso.value)
    # The new value is checked first, so that a malformed command costs no try.
    value = _checked(pin, data[split:])
    _compare(card, code, data[:split])
    _renew(card, pin, value)
    return code


def _named_pin(card: Card, guard: Guard) -> Found:
    if guard.condition != ALWAYS and guard.condition not in BSO_IDS:
        raise access.unmet(card, guard)
    address = card.memory.backtrack(guard.test)
    if address is None or card.memory.objects[address].kind is not Kind.PIN:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"{guard} is not guarded by a PIN, so none can be given"
        )
    return access.find(card, address, [Kind.PIN])


def _checked(pin: Found, value: bytes) -> bytes:
    least = max(pin.bso.min_length, 1)
    if len(value.rstrip(PIN_PADDING)) < least or len(value) > MAX_PIN_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"{pin} takes from {least} to {MAX_PIN_SIZE} characters")
    return value


def _compare(card: Card, pin: Found, candidate: bytes) -> None:
    access.attempt(card, pin, lambda: compare_digest(candidate, pin.bso.value))


def _renew(card: Card, test: Found, value: bytes) -> None:
    card.memory = card.memory.with_object(test.address, test.bso.renewed(value))
