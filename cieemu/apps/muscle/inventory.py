"""The application's memory and session in words, for `cieemu show` and the shell."""

from collections.abc import Iterator

from cieemu.apps import FileInfo, Inventory, ObjectInfo, Standing
from cieemu.apps.muscle import access, blobs
from cieemu.apps.muscle.memory import Key, Memory, Pin
from cieemu.apps.muscle.session import MuscleContext


def pin_address(number: int) -> str:
    return f"pin{number}"


def unblock_address(number: int) -> str:
    return f"puk{number}"


def standing(context: MuscleContext) -> Standing:
    rights = (name for name, bit in access.IDENTITIES.items() if context.session.logged_in & bit)
    return Standing(context.selection.df, None, tuple(rights))


def inventory(memory: Memory) -> Inventory:
    files = tuple(
        FileInfo(identifier.hex().upper(), "object", len(each.content), _rules(each.acl, "delete"))
        for identifier, each in sorted(memory.objects.items())
    )
    codes = [info for number, pin in sorted(memory.pins.items()) for info in _codes(number, pin)]
    return Inventory(files, (*codes, *(_key(*each) for each in sorted(memory.keys.items()))))


def _rules(acl: access.Acl, use_name: str) -> dict[str, str]:
    words = {"read": acl.read, "write": acl.write, use_name: acl.use}
    return {operation: access.describe(word) for operation, word in words.items()}


def _codes(number: int, pin: Pin) -> Iterator[ObjectInfo]:
    own, unblock = pin_address(number), unblock_address(number)
    for address, code, rules in (
        (own, pin.code, {"change": own, "unblock": unblock}),
        (unblock, pin.unblock, {"change": "never"}),
    ):
        tries = code.counter.left, code.counter.limit
        yield ObjectInfo(address, "pin", rules, *tries, code.value.decode("latin-1"))


def _key(number: int, key: Key) -> ObjectInfo:
    address, kind = f"key{number}", f"{key.blob.type.title}-{key.blob.bits}"
    if number not in access.STRONG_KEYS or key.blob.type in blobs.PRIVATE_TYPES:
        return ObjectInfo(address, kind, _rules(key.acl, "use"))
    return ObjectInfo(address, kind, _rules(key.acl, "use"), key.counter.left, key.counter.limit)
