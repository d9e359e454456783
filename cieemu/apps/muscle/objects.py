"""The commands on objects."""

from enum import IntEnum

from attrs import evolve

from cieemu.apps.muscle import coding, heap
from cieemu.apps.muscle.access import Acl
from cieemu.apps.muscle.coding import LONG, Fields, Status, invalid
from cieemu.apps.muscle.memory import Object
from cieemu.apps.muscle.session import Card
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import Refusal


class ZeroFlag(IntEnum):
    KEEP = 0x00
    ZERO = 0x01


def create_object(card: Card, command: Command) -> Response:
    """2.5.12. The contents are zeros, on which OpenSC relies."""
    coding.require_no_parameters(command)
    card.session.require_any(card.memory.creators.objects, "creating an object")
    fields = Fields(command.data)
    identifier, size = fields.take(LONG, "the id"), fields.number("the size", LONG)
    acl = Acl.take(fields)
    fields.end()
    if not size:
        raise invalid("an object has at least one byte")
    if identifier in heap.home(card, identifier):
        raise Refusal(Status.OBJECT_EXISTS, f"{heap.name(identifier)} exists")
    heap.require_room(card, identifier, size)
    heap.put(card, identifier, Object(bytes(size), acl))
    return Response()


def delete_object(card: Card, command: Command) -> Response:
    """2.5.13. Nothing of it is left, whatever the flag says."""
    coding.require_p1(command, 0)
    coding.require_p2(command, *ZeroFlag)
    fields = Fields(command.data)
    identifier = fields.take(LONG, "the id")
    fields.end()
    card.session.require(heap.find(card, identifier).acl.use, f"deleting {heap.name(identifier)}")
    heap.put(card, identifier, None)
    return Response()


def write_object(card: Card, command: Command) -> Response:
    """2.5.14."""
    fields, identifier, start, end = _span(command)
    data = fields.take(end - start, "the object's data")
    fields.end()
    found = heap.find(card, identifier)
    card.session.require(found.acl.write, f"writing {heap.name(identifier)}")
    _require_inside(found, end)
    content = found.content[:start] + data + found.content[end:]
    heap.put(card, identifier, evolve(found, content=content))
    return Response()


def read_object(card: Card, command: Command) -> Response:
    """2.5.15."""
    fields, identifier, start, end = _span(command)
    fields.end()
    found = heap.find(card, identifier)
    card.session.require(found.acl.read, f"reading {heap.name(identifier)}")
    _require_inside(found, end)
    return Response(found.content[start:end])


def _span(command: Command) -> tuple[Fields, bytes, int, int]:
    coding.require_no_parameters(command)
    fields = Fields(command.data)
    identifier, start = fields.take(LONG, "the id"), fields.number("the offset", LONG)
    return fields, identifier, start, start + fields.number("the size")


def _require_inside(found: Object, end: int) -> None:
    if end > len(found.content):
        raise invalid(f"the object has {len(found.content)} bytes, and the access ends at {end}")
