"""Browsing both applications of a CIE 3.0."""

from collections.abc import Callable

from cieemu import schema
from cieemu.apps import FileInfo
from cieemu.apps.ias import memory as ias
from cieemu.apps.mrtd import memory as mrtd
from cieemu.iso7816.files import MF, MF_ID, FilePath, Select
from cieemu.issuing.cie3.mrz import Mrz
from cieemu.terminal.browsing import Browser
from cieemu.terminal.ias import Ias
from cieemu.terminal.mrtd import Mrtd
from cieemu.terminal.reading import mrtd as inspection


class Cie3Browser(Browser):
    def select(self, file: FileInfo) -> None:
        if file.path == MF:
            self.channel.select(Select.BY_ID, MF_ID)
        else:
            self.channel.select(Select.BY_NAME, bytes.fromhex(file.aid or ""))

    def read(self, file: FileInfo) -> list[bytes]:
        path, name = FilePath(file.path), file.name or file.path
        if path.parent != mrtd.DF_ICAO and path != mrtd.EF_CARD_ACCESS.path:
            return [Ias(self.channel).read_file(ias.Ef(name, path, sfi=0))]
        self.select(next(each for each in self.card.info.files if each.path == path.parent))
        return [Mrtd(self.channel).read_file(mrtd.Ef(name, sfi=path.fid[-1]))]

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
            "pace": lambda: client.pace(can=words[1] if len(words) > 1 else info.can),
            "pace-mrz": lambda: client.pace(mrz_information=information),
            "bac": lambda: client.bac(information),
            "eac": by_eac,
        }
        usual = "pace" if self.card.standing.df == mrtd.DF_ICAO else "ias"
        open_channel = schema.choose(words[0] if words else usual, ways, "channel")
        open_channel()
