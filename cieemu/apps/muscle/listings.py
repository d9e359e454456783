"""The commands that say what is on the card."""

from bisect import bisect
from struct import Struct

from cieemu.apps.muscle import access, coding, heap
from cieemu.apps.muscle.coding import NO_PARTNER, SHORT, Sequence, Status
from cieemu.apps.muscle.memory import Dialect
from cieemu.apps.muscle.session import Card
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal

KEY_ENTRY = Struct(">BBBH6s")
"""Number, type, partner, bits and ACL."""
OBJECT_ENTRY = Struct(">4sI6s")
"""Id, size and ACL."""
STATUS = Struct(">BBBBIIBBH")

_EDGE_VERSIONS = {Dialect.TEXT: (1, 2), Dialect.APPLET: (1, 3)}
_SOFTWARE_VERSION = (0, 9)


def list_keys(card: Card, command: Command) -> Response:
    """2.5.6."""
    after = card.session.listed_key if _continues(command) else -1
    _require_le(command, KEY_ENTRY.size, _wrong_le(card))
    number = min((each for each in card.memory.keys if each > after), default=None)
    card.session.listed_key = after if number is None else number
    if number is None:
        return Response()
    key = card.memory.keys[number]
    return Response(
        KEY_ENTRY.pack(number, key.blob.type.value, NO_PARTNER, key.blob.bits, key.acl.encode())
    )


def list_pins(card: Card, command: Command) -> Response:
    """2.5.11."""
    coding.require_no_parameters(command)
    _require_le(command, SHORT, _wrong_le(card))
    return Response(sum(map(access.pin_identity, card.memory.pins)).to_bytes(SHORT))


def list_objects(card: Card, command: Command) -> Response:
    """2.5.16. In the order of their ids, so that deleting on the way skips none."""
    after = card.session.listed_object if _continues(command) else b""
    # Clients would take 9C12 for the end of the list.
    _require_le(command, OBJECT_ENTRY.size, SW.WRONG_LENGTH)
    identifiers = sorted([*card.memory.objects, *card.session.objects])
    identifier = next(iter(identifiers[bisect(identifiers, after) :]), None)
    card.session.listed_object = identifier or after
    if identifier is None:
        if card.memory.dialect is Dialect.APPLET:
            raise Refusal(Status.SEQUENCE_END, "there are no more objects")
        return Response()
    found = heap.find(card, identifier)
    return Response(OBJECT_ENTRY.pack(identifier, len(found.content), found.acl.encode()))


def get_status(card: Card, command: Command) -> Response:
    """2.5.19."""
    coding.require_no_parameters(command)
    memory = card.memory
    versions = (*_EDGE_VERSIONS[memory.dialect], *_SOFTWARE_VERSION)
    counts = (memory.capacity, heap.free(card), len(memory.pins), len(memory.keys))
    return Response(STATUS.pack(*versions, *counts, card.session.logged_in))


def _continues(command: Command) -> bool:
    coding.require_p1(command, *Sequence)
    coding.require_p2(command, 0)
    return command.p1 == Sequence.NEXT


def _wrong_le(card: Card) -> int:
    return SW.WRONG_LENGTH if card.memory.dialect is Dialect.APPLET else Status.INCORRECT_LE


def _require_le(command: Command, size: int, status: int) -> None:
    if command.le is not None and command.le < size:
        raise Refusal(status, f"the answer has {size} bytes, and Le is {command.le}")
