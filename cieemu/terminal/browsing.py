"""One way to select, read and log in on every card, for the shell."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count

from cieemu import schema
from cieemu.apps import FileInfo
from cieemu.apps.cie2.dispatch import identify
from cieemu.apps.ias import memory as ias
from cieemu.apps.mrtd import memory as mrtd
from cieemu.card import Card
from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, MAX_SHORT_LE, Command, Ins, Response
from cieemu.iso7816.files import MF, MF_ID, FilePath, Select
from cieemu.iso7816.records import Mode
from cieemu.iso7816.status import SW, Refusal
from cieemu.issuing.cie3.mrz import Mrz
from cieemu.terminal import files
from cieemu.terminal.channel import Channel, success
from cieemu.terminal.cie2 import Cie2
from cieemu.terminal.ias import Ias
from cieemu.terminal.mrtd import Mrtd
from cieemu.terminal.muscle import Muscle
from cieemu.terminal.pcsc8 import Pcsc8
from cieemu.terminal.reading import mrtd as inspection


class Browser:
    """For a card that keeps to ISO 7816-4."""

    def __init__(self, card: Card) -> None:
        self.card, self.channel = card, Channel(card)

    @staticmethod
    def of(card: Card) -> "Browser":
        return _BROWSERS.get(card.applications[0], Browser)(card)

    def select(self, file: FileInfo) -> None:
        files.select(self.channel, file.path)

    def read(self, file: FileInfo) -> list[bytes]:
        """Its records, or its whole content as one."""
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
        self.channel.expect(
            "verify the code", Command(0, Ins.VERIFY, 0, reference or 0, code.encode())
        )

    def open(self, *words: str) -> None:
        """A secure channel."""
        raise TerminalError("this card has no secure messaging")


_NO_MORE_RECORDS = (SW.RECORD_NOT_FOUND, SW.INCORRECT_P1_P2)


class _Cie2(Browser):
    def verify(self, code: str, reference: int | None) -> None:
        Cie2(self.channel).verify_pin(code, *_given(reference))

    def open(self, *words: str) -> None:
        keys = _keys(words, "enc", "sig", "enc_out", "sig_out")

        def send(command: Command) -> Response:
            with suppress(Refusal):  # Some commands, SELECT among them, have no protected form.
                identify(command._replace(cla=command.cla | CLA_SECURE_MESSAGING))
                return Cie2(self.channel).send_protected(command, **keys)
            return self.channel.send_plain(command)

        self.channel.protect = send


class _Pcsc8(Browser):
    def open(self, *words: str) -> None:
        counted = "counted" in words
        keys = _keys([word for word in words if word != "counted"], "enc", "sig")
        if len(keys) < 2:
            raise TerminalError("expected enc=KEY sig=KEY, and counted if the card counts")
        Pcsc8(self.channel).protect(keys["sig"], keys["enc"], counted=counted)


class _Muscle(Browser):
    def read(self, file: FileInfo) -> list[bytes]:
        return [Muscle(self.channel).read_object(bytes.fromhex(file.path))]

    def verify(self, code: str, reference: int | None) -> None:
        Muscle(self.channel).verify_pin(code, *_given(reference))


class _Cie3(Browser):
    def select(self, file: FileInfo) -> None:
        if file.path == MF:
            self.channel.select(Select.BY_ID, MF_ID)
        else:
            self.channel.select(Select.BY_NAME, bytes.fromhex(file.aid or ""))

    def read(self, file: FileInfo) -> list[bytes]:
        path, name = FilePath(file.path), file.name or file.path
        if path.parent != mrtd.DF_ICAO and path != mrtd.EF_CARD_ACCESS.path:
            return [Ias(self.channel).read_file(ias.Ef(name, path, 0))]
        self.select(next(each for each in self.card.info.files if each.path == path.parent))
        return [Mrtd(self.channel).read_file(mrtd.Ef(name, path.fid[-1]))]

    def verify(self, code: str, reference: int | None) -> None:
        super().verify(code, ias.Reference.PIN if reference is None else reference)

    def open(self, *words: str) -> None:
        client, info = Mrtd(self.channel), self.card.info
        information = Mrz.parse("".join(info.mrz or ())).information

        def by_eac() -> None:
            client.pace(can=info.can)
            client.authenticate_chip(client.read_file(mrtd.DG14))
            inspection.authenticate_terminal(client, self.card.papers)

        ways: dict[str, Callable[[], None]] = {
            "ias": Ias(self.channel).open_channel,
            "pace": lambda: client.pace(can=next(iter(words[1:]), info.can)),
            "pace-mrz": lambda: client.pace(mrz_information=information),
            "bac": lambda: client.bac(information),
            "eac": by_eac,
        }
        usual = "pace" if self.card.standing.df == mrtd.DF_ICAO else "ias"
        schema.choose(next(iter(words), usual), ways, "channel")()


_BROWSERS: dict[str, type[Browser]] = {
    "cie2": _Cie2,
    "ias": _Cie3,
    "muscle": _Muscle,
    "pcsc8": _Pcsc8,
}


def _given(reference: int | None) -> list[int]:
    return [] if reference is None else [reference]


def _keys(words: Sequence[str], *roles: str) -> dict[str, bytes]:
    keys = {}
    for word in words or [""]:
        found = re.fullmatch(f"({'|'.join(roles)})=((?:[0-9a-f]{{16}}){{2,3}})", word.lower())
        if not found:
            expected = ", ".join(f"{role}=KEY" for role in roles)
            raise TerminalError(f"expected some of {expected}, each 16 or 24 bytes in hex")
        keys[found[1]] = bytes.fromhex(found[2])
    return keys
