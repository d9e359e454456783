"""The PINs and objects that a profile declares."""

import re

from attrs import evolve

from cieemu import schema
from cieemu.apps.muscle import access, heap
from cieemu.apps.muscle.coding import LONG
from cieemu.apps.muscle.memory import CODE_SIZES, Code, Object, Pin, footprint
from cieemu.iso7816.counter import RetryCounter
from cieemu.issuing.muscle.settings import MuscleSettings, ObjectSettings, PinSettings
from cieemu.schema import Mistake

HOLDER_PIN = 1
FACTORY_PIN = PinSettings(pin=b"Muscle00", puk=b"Muscle01")


def pins(settings: MuscleSettings) -> dict[int, Pin]:
    numbers = {str(number): number for number in access.PINS}
    made = {0: pin(FACTORY_PIN), HOLDER_PIN: _holder_pin(settings)}
    for name, declared in settings.pins.items():
        with schema.at("pins", name):
            if (number := schema.choose(name, numbers, "PIN number")) != HOLDER_PIN:
                made[number] = pin(declared)
    return made


def pin(settings: PinSettings) -> Pin:
    return Pin(
        _code(settings.pin, settings.tries, "pin"), _code(settings.puk, settings.puk_tries, "puk")
    )


def objects(settings: MuscleSettings) -> dict[bytes, Object]:
    made: dict[bytes, Object] = {}
    for name, declared in settings.objects.items():
        with schema.at("objects", name):
            if (identifier := _identifier(name)) in made or identifier in heap.IO_OBJECTS:
                raise ValueError(f"{heap.name(identifier)} is taken")
            acl = access.Acl(declared.read, declared.write, declared.delete)
            made[identifier] = Object(_content(declared), acl)
    if (needed := footprint(made.values())) > settings.memory:
        raise Mistake(f"the objects need {needed} bytes, not {settings.memory}", "memory")
    return made


def _holder_pin(settings: MuscleSettings) -> Pin:
    declared = settings.pins.get(str(HOLDER_PIN), PinSettings())
    for key, value in (("pin", declared.pin), ("puk", declared.puk)):
        if value is not None:
            raise Mistake(f"set the top-level key {key!r} instead", "pins", str(HOLDER_PIN), key)
    made = pin(evolve(declared, pin=settings.pin.encode(), puk=settings.puk.encode()))
    if settings.condition == "blocked":
        return evolve(made, code=Code(made.code.value, RetryCounter(declared.tries, 0)))
    return made


def _code(value: bytes | None, tries: int, key: str) -> Code:
    if value is None:
        raise Mistake("is missing", key)
    if len(value) not in CODE_SIZES:
        raise Mistake(f"expected {CODE_SIZES[0]} to {CODE_SIZES[-1]} characters", key)
    return Code.new(value, tries)


def _identifier(name: str) -> bytes:
    if re.fullmatch("[0-9A-Fa-f]{8}", name):
        return bytes.fromhex(name)
    if len(name) == LONG and name.isascii():
        return name.encode()
    raise ValueError("an object's id is 8 hexadecimal digits or 4 ASCII characters")


def _content(settings: ObjectSettings) -> bytes:
    text = None if settings.text is None else settings.text.encode()
    given = [each for each in (text, settings.hex, settings.file) if each is not None]
    if len(given) > 1:
        raise ValueError("give only one of text, hex and file")
    content = b"".join(given)
    if not (size := settings.size or len(content)):
        raise ValueError("expected a size, or contents as text, hex or file")
    if size < len(content):
        raise Mistake(f"the contents have {len(content)} bytes", "size")
    return content.ljust(size, b"\x00")
