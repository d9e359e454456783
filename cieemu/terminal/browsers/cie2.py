"""Browsing a CIE 2.0 or a CNS."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from attrs import evolve

from cieemu.apps import FileInfo, ObjectInfo
from cieemu.apps.cie2 import netlink, rules
from cieemu.apps.cie2.coding import BACKTRACK
from cieemu.apps.cie2.commands.pins import Change, Unblock
from cieemu.apps.cie2.dispatch import identify
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import PIN_PADDING, Address, Class, Component, Kind
from cieemu.errors import StatusError, TerminalError
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, MAX_SHORT_LE, Command, Ins, Response
from cieemu.iso7816.files import MF, FilePath
from cieemu.iso7816.security import Pso
from cieemu.iso7816.status import Refusal
from cieemu.issuing.cie2 import adding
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

    def verify_object(self, target: ObjectInfo, code: str) -> None:
        pin = Address.parse(target.address)
        self._send_for(pin, "verify the code", Ins.VERIFY, 0, self._padded(code, pin))

    def change(self, target: ObjectInfo, old: str, new: str) -> None:
        pin = Address.parse(target.address)
        mode, data = Change.NEW, self._padded(new, pin)
        if guard := self._guard(pin, rules.CHANGE):
            mode, data = Change.OLD_AND_NEW, self._padded(old, guard) + data
        self._send_for(pin, "change the code", Ins.CHANGE_REFERENCE_DATA, mode, data)

    def unblock(self, target: ObjectInfo, puk: str, new: str | None) -> None:
        pin = Address.parse(target.address)
        mode, data = Unblock.NO_DATA, b""
        if guard := self._guard(pin, rules.UNBLOCK):
            mode, data = Unblock.PUK, self._padded(puk, guard)
        if new is not None:
            mode, data = Unblock.PUK_AND_NEW, data + self._padded(new, pin)
        self._send_for(pin, "unblock the code", Ins.RESET_RETRY_COUNTER, mode, data)

    def sign(self, key: ObjectInfo, digest_info: bytes) -> bytes:
        address, memory = Address.parse(key.address), self._memory
        bso = memory.objects.get(address)
        if bso is None or bso.kind not in (Kind.RSA_SIGN, Kind.RSA_CIPHER):
            raise TerminalError(f"{key.name or key.address} is no private RSA key")
        self._bring_in_reach(address)
        here, client = self.card.standing.df, Cie2(self.channel)
        near = [each for each in memory.environments if memory.backtrack(each._replace(df=here))]
        if not near:
            raise TerminalError("signing needs an environment in or above this DF; create one")
        if bso.kind is Kind.RSA_CIPHER:
            client.choose_key(near[0].id, Component.CON, address.id)
            return client.sign_by_deciphering(digest_info, 8 * len(bso.value))
        client.choose_key(near[0].id, Component.DS, address.id)
        le = max(len(bso.value), MAX_SHORT_LE)
        command = Command.of(Ins.PERFORM_SECURITY_OPERATION, Pso.COMPUTE_SIGNATURE, digest_info, le)
        return self.channel.expect("sign", command)

    def create(self, what: str, name: str, keys: Mapping[str, Any]) -> str:
        here = self.card.standing.df
        addition = adding.compile_entry(self.card.stored, here, what, name, keys)
        self.select_df(addition.df)
        for step in addition.steps:
            self.channel.expect(step.purpose, step.command)
        return addition.place

    @property
    def _memory(self) -> Memory:
        memory: Memory = self.card.memories["cie2"]
        return memory

    def _guard(self, pin: Address, operation: rules.Operation) -> Address | None:
        """The PIN that a rule of this one names, if it names a PIN."""
        memory = self._memory
        id = memory.objects[pin].rules.condition(operation)
        test = memory.backtrack(Address(pin.df, Class.TEST, id))
        return test if test and memory.objects[test].kind is Kind.PIN else None

    def _padded(self, code: str, pin: Address) -> bytes:
        return code.encode().ljust(len(self._memory.objects[pin].value), PIN_PADDING)

    def _bring_in_reach(self, address: Address) -> None:
        """Selects the object's DF, unless the card finds the object from the current one."""
        if self._memory.backtrack(address._replace(df=self.card.standing.df)) != address:
            self.select_df(address.df)

    def _send_for(self, pin: Address, purpose: str, ins: Ins, p1: int, data: bytes) -> None:
        reference = pin.id
        if pin.df != self._memory.root_of(self.card.standing.df):
            self._bring_in_reach(pin)
            reference |= BACKTRACK
        Cie2(self.channel).expect(purpose, Command(0, ins, p1, reference, data))


def describe(content: bytes) -> list[str]:
    return list(netlink.describe(content)) or describe_personal_data(content)


def describe_personal_data(content: bytes) -> list[str]:
    data = PersonalData.parse(content)
    if data.encode() != used_part(content):
        return []
    return [f"{key.replace('_', ' ')}: {value}" for key, value in data._asdict().items() if value]
