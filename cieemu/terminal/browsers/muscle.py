"""Browsing a MUSCLE card, whose objects stand in for files."""

from collections.abc import Mapping
from typing import Any

from cieemu import schema
from cieemu.apps import FileInfo, ObjectInfo
from cieemu.apps.muscle import access
from cieemu.apps.muscle.inventory import pin_address
from cieemu.apps.muscle.memory import UNBLOCK_TRIES
from cieemu.errors import TerminalError
from cieemu.issuing import entries
from cieemu.issuing.muscle import contents
from cieemu.issuing.muscle import keys as declared_keys
from cieemu.issuing.muscle.settings import MuscleSettings, PinSettings
from cieemu.terminal.browsing import Browser
from cieemu.terminal.muscle import PIN, Muscle

_PINS = {pin_address(number): number for number in access.PINS}


class MuscleBrowser(Browser):
    def select(self, file: FileInfo) -> None:
        raise TerminalError("a MUSCLE card has no command that selects an object")

    def read(self, file: FileInfo) -> list[bytes]:
        return [Muscle(self.channel).read_object(bytes.fromhex(file.path))]

    def verify(self, code: str, reference: int | None) -> None:
        Muscle(self.channel).verify_pin(code, PIN if reference is None else reference)

    def update(self, file: FileInfo, data: bytes, offset: int) -> None:
        Muscle(self.channel).write_object(bytes.fromhex(file.path), data, offset)

    def append(self, file: FileInfo, data: bytes) -> None:
        raise TerminalError("a MUSCLE card has no command that appends to an object")

    def verify_object(self, target: ObjectInfo, code: str) -> None:
        self.verify(code, _pin_number(target))

    def change(self, target: ObjectInfo, old: str, new: str) -> None:
        Muscle(self.channel).change_pin(old, new, _pin_number(target))

    def unblock(self, target: ObjectInfo, puk: str, new: str | None) -> None:
        if new is not None:
            raise TerminalError("on this card, unblocking keeps the PIN's value")
        Muscle(self.channel).unblock_pin(puk, _pin_number(target))

    def sign(self, key: ObjectInfo, digest_info: bytes) -> bytes:
        if not key.kind.lower().startswith("rsa"):
            raise TerminalError(f"{key.address} is no RSA key")
        return Muscle(self.channel).sign(int(key.address.removeprefix("key")), digest_info)

    def create(self, what: str, name: str, keys: Mapping[str, Any]) -> str:
        makers = {"object": self._create_object, "pin": self._create_pin, "key": self._create_key}
        return schema.choose(what, makers, "kind of entry")(name, keys)

    def _create_object(self, name: str, keys: Mapping[str, Any]) -> str:
        capacity = self.card.memories["muscle"].capacity
        order = entries.order(MuscleSettings, objects={name: keys}, memory=capacity)
        [(identifier, made)] = contents.objects(order.settings).items()
        Muscle(self.channel).create_object(
            identifier, made.content.rstrip(b"\0"), made.acl, len(made.content)
        )
        return identifier.hex().upper()

    def _create_pin(self, name: str, keys: Mapping[str, Any]) -> str:
        number = schema.choose(name, {str(each): each for each in access.PINS}, "PIN number")
        pin = contents.pin(schema.structure(keys, PinSettings))
        if pin.unblock.counter.limit != UNBLOCK_TRIES:
            raise entries.only_at_issue("puk_tries")
        code, puk = pin.code.value.decode(), pin.unblock.value.decode()
        Muscle(self.channel).create_pin(number, code, puk, pin.code.counter.limit)
        return pin_address(number)

    def _create_key(self, name: str, keys: Mapping[str, Any]) -> str:
        made = declared_keys.declared(entries.order(MuscleSettings, keys={name: keys}))
        if taken := made.keys() & self.card.memories["muscle"].keys.keys():
            raise TerminalError(f"key {min(taken)} exists already")
        for number, key in made.items():
            Muscle(self.channel).import_key(number, key.blob, key.acl)
        return f"key{name}"


def _pin_number(target: ObjectInfo) -> int:
    if target.address not in _PINS:
        raise TerminalError(f"{target.address} serves only to unblock its PIN")
    return _PINS[target.address]
