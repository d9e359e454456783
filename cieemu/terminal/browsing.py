"""One way to select, read, write, log in and create on every card, for the shell."""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

from cieemu import registry, schema
from cieemu.apps import FileInfo, ObjectInfo
from cieemu.card import Card
from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.files import MAX_OFFSET
from cieemu.iso7816.records import Mode
from cieemu.iso7816.status import SW
from cieemu.terminal import files
from cieemu.terminal.channel import Channel, success

WRITE_SIZE = 208
"""The most bytes that one command writes. They leave room for secure messaging."""


class Browser:
    """The default, which suits a card that keeps to ISO 7816-4."""

    def __init__(self, card: Card) -> None:
        self.card, self.channel = card, Channel(card)

    @staticmethod
    def of(card: Card) -> "Browser":
        kind = registry.kind_with("application", card.applications[0])
        return registry.load(kind.browser)(card)

    def select(self, file: FileInfo) -> None:
        files.select(self.channel, file.path)

    def read(self, file: FileInfo) -> list[bytes]:
        """Returns the file's records, or its whole content as one item."""
        if file.structure == "transparent":
            return [files.read(self.channel, file.path)]
        self.select(file)
        records: list[bytes] = []
        for number in count(1):
            command = Command(0, Ins.READ_RECORD, number, Mode.BY_NUMBER, le=MAX_SHORT_LE)
            if (response := self.channel.send(command)).status in _NO_MORE_RECORDS:
                break
            records.append(success(f"read {file.path}", response))
        return records

    def verify(self, code: str, reference: int | None) -> None:
        command = Command(0, Ins.VERIFY, 0, reference or 0, code.encode())
        self.channel.expect("verify the code", command)

    def open(self, *words: str) -> None:
        """Opens a secure channel."""
        raise TerminalError("this card has no secure messaging")

    def update(self, file: FileInfo, data: bytes, offset: int) -> None:
        self.select(file)
        self.write(Ins.UPDATE_BINARY, data, offset)

    def write(self, ins: Ins, data: bytes, offset: int = 0) -> None:
        """Writes to the current EF."""
        if offset + (len(data) - 1) // WRITE_SIZE * WRITE_SIZE > MAX_OFFSET:
            raise TerminalError(f"no command starts to write beyond offset {MAX_OFFSET}")
        for at in range(0, len(data), WRITE_SIZE):
            command = Command.of(ins, offset + at, data[at : at + WRITE_SIZE])
            self.channel.expect("write the file", command)

    def update_record(self, file: FileInfo, number: int, record: bytes) -> None:
        self.select(file)
        command = Command(0, Ins.UPDATE_RECORD, number, Mode.BY_NUMBER, record)
        self.channel.expect(f"update {file.path}", command)

    def append(self, file: FileInfo, data: bytes) -> None:
        self.select(file)
        self.channel.expect(f"append to {file.path}", Command.of(Ins.APPEND_RECORD, 0, data))

    def verify_object(self, target: ObjectInfo, code: str) -> None:
        """By default only the main PIN's reference is known."""
        if target.address != self.card.stored.label.codes.get("pin"):
            raise TerminalError("on this card, give the code and its reference in hex")
        self.verify(code, None)

    def change(self, target: ObjectInfo, old: str, new: str) -> None:
        raise TerminalError("the shell knows no command that changes a code on this card")

    def unblock(self, target: ObjectInfo, puk: str, new: str | None) -> None:
        raise TerminalError("the shell knows no command that unblocks a code on this card")

    def sign(self, key: ObjectInfo, digest_info: bytes) -> bytes:
        """Signs with RSA and PKCS#1 v1.5 padding."""
        raise TerminalError("the shell knows no command that signs on this card")

    def create(self, what: str, name: str, keys: Mapping[str, Any]) -> str:
        """Makes what a profile's entry with these keys describes. Returns its path or address."""
        raise TerminalError("this card has no command that creates files or objects")

    def select_df(self, path: str) -> None:
        """Selects a DF, unless it is current."""
        if path != self.card.standing.df:
            dfs = {each.path: each for each in self.card.info.files if each.structure == "df"}
            self.select(schema.choose(path, dfs, "DF"))


_NO_MORE_RECORDS = (SW.RECORD_NOT_FOUND, SW.INCORRECT_P1_P2)


def parse_keys(words: Sequence[str], *roles: str) -> dict[str, bytes]:
    """Reads keys from words such as enc=KEY."""
    keys = {}
    for word in words or [""]:
        found = re.fullmatch(f"({'|'.join(roles)})=((?:[0-9a-f]{{16}}){{2,3}})", word.lower())
        if not found:
            expected = ", ".join(f"{role}=KEY" for role in roles)
            raise TerminalError(f"expected some of {expected}, each 16 or 24 bytes in hex")
        keys[found[1]] = bytes.fromhex(found[2])
    return keys
