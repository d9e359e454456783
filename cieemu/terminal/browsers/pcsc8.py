"""Browsing a PC/SC part 8 card."""

from collections.abc import Mapping
from typing import Any

from cieemu.apps import FileInfo, ObjectInfo
from cieemu.apps.pcsc8 import components
from cieemu.apps.pcsc8.coding import Algorithm
from cieemu.apps.pcsc8.inventory import UNBLOCKING, key_address
from cieemu.apps.pcsc8.memory import Mode
from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import Ins
from cieemu.iso7816.files import FilePath
from cieemu.iso7816.status import Refusal
from cieemu.issuing.pcsc8 import adding
from cieemu.terminal.browsing import Browser, parse_keys
from cieemu.terminal.pcsc8 import Pcsc8


class Pcsc8Browser(Browser):
    def open(self, *words: str) -> None:
        counted = "counted" in words
        keys = parse_keys([word for word in words if word != "counted"], "enc", "sig")
        if len(keys) < 2:
            raise TerminalError("expected enc=KEY sig=KEY, and counted if the card counts")
        Pcsc8(self.channel).protect(keys["sig"], keys["enc"], counted=counted)

    def append(self, file: FileInfo, data: bytes) -> None:
        self.select(file)
        written = self.card.memories["pcsc8"].tree[FilePath(file.path)].rules.written
        self.write(Ins.WRITE_BINARY, data, written)

    def verify_object(self, target: ObjectInfo, code: str) -> None:
        path, id = _token(target)
        memory = self.card.memories["pcsc8"]
        if memory.governing(path.parent, Mode.CHV) != path:
            raise TerminalError(f"{path} is marked invalid, so its codes cannot be verified")
        if memory.governing(self.card.standing.df, Mode.CHV) != path:
            self.select_df(path.parent)
        self.verify(code, id)

    def change(self, target: ObjectInfo, old: str, new: str) -> None:
        path, id = _token(target)
        if not new:  # The card would disable the code.
            raise TerminalError("the new code is empty")
        self.select_df(path.parent)
        Pcsc8(self.channel).change_pin(old, new, id)

    def unblock(self, target: ObjectInfo, puk: str, new: str | None) -> None:
        path, id = _token(target)
        if new is not None:
            raise TerminalError("on this card, unblocking keeps the code's value")
        self.select_df(path.parent)
        Pcsc8(self.channel).unblock_pin(puk, id)

    def sign(self, key: ObjectInfo, digest_info: bytes) -> bytes:
        for reference, held in self.card.memories["pcsc8"].keys.items():
            algorithm, id = reference.to_bytes(2)
            if key_address(reference) == key.address and algorithm == Algorithm.RSA_SIGN:
                try:
                    size = len(components.rsa_modulus(held.public | held.private))
                except Refusal as refusal:
                    raise TerminalError(refusal.reason) from None
                return Pcsc8(self.channel).sign(digest_info, 8 * size, id)
        raise TerminalError(f"{key.name or key.address} is no rsa-sign key")

    def create(self, what: str, name: str, keys: Mapping[str, Any]) -> str:
        addition = adding.compile_entry(self.card.stored, self.card.standing.df, what, keys)
        self.select_df(addition.df)
        for command in addition.commands:
            self.channel.expect(f"create {name!r}", command)
        self.write(addition.writes_with, addition.content)
        return addition.place


def _token(target: ObjectInfo) -> tuple[FilePath, int]:
    """A code's CHV file, and its id there."""
    if target.address == UNBLOCKING:
        raise TerminalError("the PUK serves only to unblock other codes")
    path, _, id = target.address.partition(":")
    return FilePath(path), int(id, 16)
