"""The commands that say what is on the card."""

from bisect import bisect
from struct import Struct

from cieemu.apps.muscle import access, coding, heap
from cieemu.apps.muscle.coding import NO_PARTNER, SHORT, Sequence, Status
from cieemu.apps.muscle.memory import Dialect
from cieemu.apps.muscle.session import MuscleContext
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import SW, Refusal

KEY_ENTRY = Struct(">BBBH6s")
"""Number, type, partner, bits and ACL."""
OBJECT_ENTRY = Struct(">4sI6s")
"""Id, size and ACL."""
STATUS = Struct(">BBBBIIBBH")

_EDGE_VERSIONS = {Dialect.TEXT: (1, 2), Dialect.APPLET: (1, 3)}
_SOFTWARE_VERSION = (0, 9)


def list_keys(context: MuscleContext, command: Command) -> Response:
    """2.5.6."""
    after = context.session.listed_key if _continues(command) else -1
    _require_le(command, KEY_ENTRY.size, _status_for_short_le(context))
    number = min((each for each in context.memory.keys if each > after), default=None)
    context.session.listed_key = after if number is None else number
    if number is None:
        return Response()
    key = context.memory.keys[number]
    return Response(
        KEY_ENTRY.pack(number, key.blob.type.value, NO_PARTNER, key.blob.bits, key.acl.encode())
    )


def list_pins(context: MuscleContext, command: Command) -> Response:
    """2.5.11."""
    coding.require_no_parameters(command)
    _require_le(command, SHORT, _status_for_short_le(context))
    return Response(sum(map(access.pin_identity, context.memory.pins)).to_bytes(SHORT))


def list_objects(context: MuscleContext, command: Command) -> Response:
    """2.5.16. Objects come in the order of their ids, so a deletion makes it skip none."""
    after = context.session.listed_object if _continues(command) else b""
    # Clients would take 9C12 for the end of the list.
    _require_le(command, OBJECT_ENTRY.size, SW.WRONG_LENGTH)
    identifiers = sorted([*context.memory.objects, *context.session.objects])
    position = bisect(identifiers, after)
    if position == len(identifiers):
        context.session.listed_object = after
        if context.memory.dialect is Dialect.APPLET:
            raise Refusal(Status.SEQUENCE_END, "there are no more objects")
        return Response()
    context.session.listed_object = identifier = identifiers[position]
    found = heap.find(context, identifier)
    return Response(OBJECT_ENTRY.pack(identifier, len(found.content), found.acl.encode()))


def get_status(context: MuscleContext, command: Command) -> Response:
    """2.5.19."""
    coding.require_no_parameters(command)
    memory = context.memory
    versions = (*_EDGE_VERSIONS[memory.dialect], *_SOFTWARE_VERSION)
    counts = (memory.capacity, heap.free_memory(context), len(memory.pins), len(memory.keys))
    return Response(STATUS.pack(*versions, *counts, context.session.logged_in))


def _continues(command: Command) -> bool:
    coding.require_p1(command, *Sequence)
    coding.require_p2(command, 0)
    return command.p1 == Sequence.NEXT


def _status_for_short_le(context: MuscleContext) -> int:
    return SW.WRONG_LENGTH if context.memory.dialect is Dialect.APPLET else Status.INCORRECT_LE


def _require_le(command: Command, size: int, status: int) -> None:
    if command.le is not None and command.le < size:
        raise Refusal(status, f"the answer has {size} bytes, and Le is {command.le}")
