"""The objects' memory. The I/O objects share it with the rest, but last only for a session."""

from attrs import evolve

from cieemu.apps.muscle.access import NEVER, Acl
from cieemu.apps.muscle.coding import INPUT_OBJECT, OUTPUT_OBJECT, Fields, Status
from cieemu.apps.muscle.memory import OBJECT_OVERHEAD, Object, footprint
from cieemu.apps.muscle.session import Card
from cieemu.iso7816.status import Refusal

IO_OBJECTS = (INPUT_OBJECT, OUTPUT_OBJECT)


def name(identifier: bytes) -> str:
    return f"object {identifier.hex().upper()}"


def home(card: Card, identifier: bytes) -> dict[bytes, Object]:
    return card.session.objects if identifier in IO_OBJECTS else card.memory.objects


def find(card: Card, identifier: bytes) -> Object:
    if (found := home(card, identifier).get(identifier)) is None:
        raise Refusal(Status.OBJECT_NOT_FOUND, f"there is no {name(identifier)}")
    return found


def put(card: Card, identifier: bytes, new: Object | None) -> None:
    """None deletes."""
    objects = dict(home(card, identifier))
    if new is None:
        objects.pop(identifier, None)
    else:
        objects[identifier] = new
    if identifier in IO_OBJECTS:
        card.session.objects = objects
    else:
        card.memory = evolve(card.memory, objects=objects)


def free(card: Card) -> int:
    used = footprint(card.memory.objects.values()) + footprint(card.session.objects.values())
    return card.memory.capacity - used


def require_room(card: Card, identifier: bytes, size: int) -> None:
    """For an object that takes the place of any with that id."""
    old = home(card, identifier).get(identifier)
    needed, room = OBJECT_OVERHEAD + size, free(card) + footprint([old] if old else [])
    if needed > room:
        raise Refusal(
            Status.NO_MEMORY_LEFT, f"{name(identifier)} needs {needed} bytes, and {room} are free"
        )


def read_input(card: Card) -> Fields:
    """Using it needs its read right, since what goes into a key or a cipher can come out again.

    An object that nobody may read is there only to be used, by those who may write it.
    """
    found = find(card, INPUT_OBJECT)
    needed = found.acl.write if found.acl.read == NEVER else found.acl.read
    card.session.require(needed, "using the input object")
    return Fields(found.content, roomy=True)


def write_output(card: Card, content: bytes) -> None:
    """It is for whoever is logged in now."""
    require_room(card, OUTPUT_OBJECT, len(content))
    owners = card.session.logged_in
    put(card, OUTPUT_OBJECT, Object(content, Acl(owners, owners, owners)))
