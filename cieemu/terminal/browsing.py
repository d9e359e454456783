"""One way to select, read and log in on every card, for the shell."""

import re
from collections.abc import Sequence
from itertools import count

from cieemu import registry
from cieemu.apps import FileInfo
from cieemu.card import Card
from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.records import Mode
from cieemu.iso7816.status import SW
from cieemu.terminal import files
from cieemu.terminal.channel import Channel, success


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
