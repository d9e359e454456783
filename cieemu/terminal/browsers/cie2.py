"""Browsing a CIE 2.0 or a CNS."""

from contextlib import suppress

from attrs import evolve

from cieemu.apps import FileInfo
from cieemu.apps.cie2 import netlink
from cieemu.apps.cie2.dispatch import identify
from cieemu.errors import StatusError
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Response
from cieemu.iso7816.files import MF, FilePath
from cieemu.iso7816.status import Refusal
from cieemu.issuing.cie2.personal_data import PersonalData, used_part
from cieemu.terminal.browsing import Browser, parse_keys
from cieemu.terminal.cie2 import PIN, Cie2


class Cie2Browser(Browser):
    def select(self, file: FileInfo) -> None:
        self._reach(file)

    def read(self, file: FileInfo) -> list[bytes]:
        return super().read(evolve(file, path=self._reach(file)))

    def _reach(self, file: FileInfo) -> str:
        """Selects a file in whichever application holds it, and returns its path there."""
        client = Cie2(self.channel)
        if file.path == MF and file.aid:  # Inside a second application, 3F00 means its root.
            client.select_application(bytes.fromhex(file.aid))
        try:
            client.select(file.path)
        except StatusError:
            for df in reversed(self.card.info.files):
                if df.aid and FilePath(df.path).holds(FilePath(file.path)):
                    path = MF + file.path.removeprefix(df.path)
                    with suppress(StatusError):
                        if client.select_application(bytes.fromhex(df.aid)):
                            client.select(path)
                            return path
            raise
        return file.path

    def verify(self, code: str, reference: int | None) -> None:
        Cie2(self.channel).verify_pin(code, PIN if reference is None else reference)

    def open(self, *words: str) -> None:
        keys = parse_keys(words, "enc", "sig", "enc_out", "sig_out")

        def send(command: Command) -> Response:
            with suppress(Refusal):  # Some commands, SELECT among them, have no protected form.
                identify(command._replace(cla=command.cla | CLA_SECURE_MESSAGING))
                return Cie2(self.channel).send_protected(command, **keys)
            return self.channel.send_plain(command)

        self.channel.protect = send


def describe(content: bytes) -> list[str]:
    return list(netlink.describe(content)) or describe_personal_data(content)


def describe_personal_data(content: bytes) -> list[str]:
    data = PersonalData.parse(content)
    if data.encode() != used_part(content):
        return []
    return [f"{key.replace('_', ' ')}: {value}" for key, value in data._asdict().items() if value]
