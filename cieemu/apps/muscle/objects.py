"""The commands on objects."""

from enum import IntEnum

from attrs import evolve

from cieemu.apps.muscle import coding, heap
from cieemu.apps.muscle.access import Acl
from cieemu.apps.muscle.coding import LONG, Fields, Status, invalid
from cieemu.apps.muscle.memory import Object
from cieemu.apps.muscle.session import MuscleContext
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.status import Refusal


class ZeroFlag(IntEnum):
    KEEP = 0x00
    ZERO = 0x01


def create_object(context: MuscleContext, command: Command) -> Response:
    """2.5.12. The contents are zeros, on which OpenSC relies."""
    coding.require_no_parameters(command)
    context.session.require_any(context.memory.creators.objects, "creating an object")
    fields = Fields(command.data)
    identifier, size = fields.take(LONG, "the id"), fields.number("the size", LONG)
    acl = Acl.take(fields)
    fields.end()
    if not size:
        raise invalid("an object has at least one byte")
    if identifier in heap.table_for(context, identifier):
        raise Refusal(Status.OBJECT_EXISTS, f"{heap.name(identifier)} exists")
    heap.require_room(context, identifier, size)
    heap.put(context, identifier, Object(bytes(size), acl))
    return Response()


def delete_object(context: MuscleContext, command: Command) -> Response:
    """2.5.13. The contents are always erased, whatever the flag says."""
    coding.require_p1(command, 0)
    coding.require_p2(command, *ZeroFlag)
    fields = Fields(command.data)
    identifier = fields.take(LONG, "the id")
    fields.end()
    context.session.require(
        heap.find(context, identifier).acl.use, f"deleting {heap.name(identifier)}"
    )
    heap.put(context, identifier, None)
    return Response()


def write_object(context: MuscleContext, command: Command) -> Response:
    """2.5.14."""
    fields, identifier, start, end = _take_id_and_range(command)
    data = fields.take(end - start, "the object's data")
    fields.end()
    found = heap.find(context, identifier)
    context.session.require(found.acl.write, f"writing {heap.name(identifier)}")
    _require_inside(found, end)
    content = found.content[:start] + data + found.content[end:]
    heap.put(context, identifier, evolve(found, content=content))
    return Response()


def read_object(context: MuscleContext, command: Command) -> Response:
    """2.5.15."""
    fields, identifier, start, end = _take_id_and_range(command)
    fields.end()
    found = heap.find(context, identifier)
    context.session.require(found.acl.read, f"reading {heap.name(identifier)}")
    _require_inside(found, end)
    return Response(found.content[start:end])


def _take_id_and_range(command: Command) -> tuple[Fields, bytes, int, int]:
    coding.require_no_parameters(command)
    fields = Fields(command.data)
    identifier, start = fields.take(LONG, "the id"), fields.number("the offset", LONG)
    return fields, identifier, start, start + fields.number("the size")


def _require_inside(found: Object, end: int) -> None:
    if end > len(found.content):
        raise invalid(f"the object has {len(found.content)} bytes, and the access ends at {end}")
