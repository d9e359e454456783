"""Browsing a MUSCLE card, whose objects stand in for files."""

from cieemu.apps import FileInfo
from cieemu.terminal.browsing import Browser
from cieemu.terminal.muscle import PIN, Muscle


class MuscleBrowser(Browser):
    def read(self, file: FileInfo) -> list[bytes]:
        return [Muscle(self.channel).read_object(bytes.fromhex(file.path))]

    def verify(self, code: str, reference: int | None) -> None:
        Muscle(self.channel).verify_pin(code, PIN if reference is None else reference)
