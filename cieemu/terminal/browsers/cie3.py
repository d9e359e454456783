"""Browsing both applications of a CIE 3.0."""

from collections.abc import Callable

from cieemu import schema
from cieemu.apps import FileInfo, ObjectInfo
from cieemu.apps.ias import memory as ias
from cieemu.apps.ias.codes import Unblock
from cieemu.apps.ias.inventory import address
from cieemu.apps.ias.objects import CODES, Sdo
from cieemu.apps.mrtd import memory as mrtd
from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.files import MF, MF_ID, FilePath, Select
from cieemu.issuing.cie3.mrz import Mrz
from cieemu.terminal.browsing import Browser
from cieemu.terminal.ias import Ias
from cieemu.terminal.mrtd import Mrtd
from cieemu.terminal.reading import mrtd as inspection

_REFERENCES = {address(sdo): reference for sdo, reference in CODES.items()}
_SIGNING_KEYS = {
    address(Sdo.CERT_CIE_KPRIV): ias.Key.AUTHENTICATION,
    address(Sdo.SERVIZI_INT_KPRIV): ias.Key.SERVICES,
}
_READ_ONLY = "a CIE 3.0 has no command that writes a file"


class Cie3Browser(Browser):
    def select(self, file: FileInfo) -> None:
        if file.path == MF:
            self.channel.select(Select.BY_ID, MF_ID)
        elif file.aid:
            self.channel.select(Select.BY_NAME, bytes.fromhex(file.aid))
        else:
            path = FilePath(file.path)
            self.select_df(path.parent)
            self.channel.select(Select.CHILD_EF, path.fid)

    def read(self, file: FileInfo) -> list[bytes]:
        path, name = FilePath(file.path), file.name or file.path
        if path.parent != mrtd.DF_ICAO and path != mrtd.EF_CARD_ACCESS.path:
            return [Ias(self.channel).read_file(ias.Ef(name, path, sfi=0))]
        self.select(next(each for each in self.card.info.files if each.path == path.parent))
        return [Mrtd(self.channel).read_file(mrtd.Ef(name, sfi=path.fid[-1]))]

    def verify(self, code: str, reference: int | None) -> None:
        super().verify(code, ias.Reference.PIN if reference is None else reference)

    def update(self, file: FileInfo, data: bytes, offset: int) -> None:
        raise TerminalError(_READ_ONLY)

    def append(self, file: FileInfo, data: bytes) -> None:
        raise TerminalError(_READ_ONLY)

    def verify_object(self, target: ObjectInfo, code: str) -> None:
        self.verify(code, _REFERENCES[target.address])

    def change(self, target: ObjectInfo, old: str, new: str) -> None:
        _require_pin(target)
        Ias(self.channel).change_pin(old, new)

    def unblock(self, target: ObjectInfo, puk: str, new: str | None) -> None:
        _require_pin(target)
        if new is not None:
            Ias(self.channel).unblock_pin(puk, new)
            return
        self.verify(puk, ias.Reference.PUK)
        command = Command(0, Ins.RESET_RETRY_COUNTER, Unblock.NO_DATA, ias.Reference.PIN)
        self.channel.expect("unblock the PIN", command)

    def sign(self, key: ObjectInfo, digest_info: bytes) -> bytes:
        if key.address not in _SIGNING_KEYS:
            raise TerminalError(f"{key.name or key.address} signs no data of your choice")
        return Ias(self.channel).sign(digest_info, _SIGNING_KEYS[key.address])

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


def _require_pin(target: ObjectInfo) -> None:
    if _REFERENCES[target.address] is not ias.Reference.PIN:
        raise TerminalError("a CIE 3.0 changes and unblocks only its PIN")
