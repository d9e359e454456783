"""The objects' memory. The I/O objects share it with the rest, but last only for a session."""

from attrs import evolve

from cieemu.apps.muscle.access import NEVER, Acl
from cieemu.apps.muscle.coding import INPUT_OBJECT, OUTPUT_OBJECT, Fields, Status
from cieemu.apps.muscle.memory import OBJECT_OVERHEAD, Object, footprint
from cieemu.apps.muscle.session import MuscleContext
from cieemu.iso7816.status import Refusal

IO_OBJECTS = (INPUT_OBJECT, OUTPUT_OBJECT)


def name(identifier: bytes) -> str:
    return f"object {identifier.hex().upper()}"


def table_for(context: MuscleContext, identifier: bytes) -> dict[bytes, Object]:
    return context.session.objects if identifier in IO_OBJECTS else context.memory.objects


def find(context: MuscleContext, identifier: bytes) -> Object:
    if (found := table_for(context, identifier).get(identifier)) is None:
        raise Refusal(Status.OBJECT_NOT_FOUND, f"there is no {name(identifier)}")
    return found


def put(context: MuscleContext, identifier: bytes, new: Object | None) -> None:
    """Stores the object, or deletes it if `new` is None."""
    objects = dict(table_for(context, identifier))
    if new is None:
        objects.pop(identifier, None)
    else:
        objects[identifier] = new
    if identifier in IO_OBJECTS:
        context.session.objects = objects
    else:
        context.memory = evolve(context.memory, objects=objects)


def free_memory(context: MuscleContext) -> int:
    used = footprint(context.memory.objects.values()) + footprint(context.session.objects.values())
    return context.memory.capacity - used


def require_room(context: MuscleContext, identifier: bytes, size: int) -> None:
    """Refuses unless the object fits. It may reuse the memory of an old one with the same id."""
    needed, room = OBJECT_OVERHEAD + size, free_memory(context)
    if old := table_for(context, identifier).get(identifier):
        room += footprint([old])
    if needed > room:
        reason = f"{name(identifier)} needs {needed} bytes, and {room} are free"
        raise Refusal(Status.NO_MEMORY_LEFT, reason)


def read_input(context: MuscleContext) -> Fields:
    """Needs the input object's read right, since data put in a key or cipher can be got back.

    If nobody may read the object, it needs the write right instead.
    """
    found = find(context, INPUT_OBJECT)
    needed = found.acl.write if found.acl.read == NEVER else found.acl.read
    context.session.require(needed, "using the input object")
    return Fields(found.content, roomy=True)


def write_output(context: MuscleContext, content: bytes) -> None:
    """Replaces the output object. Its ACL names the identities that are logged in."""
    require_room(context, OUTPUT_OBJECT, len(content))
    owners = context.session.logged_in
    put(context, OUTPUT_OBJECT, Object(content, Acl(owners, owners, owners)))
