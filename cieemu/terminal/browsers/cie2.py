"""Browsing a CIE 2.0 or a CNS."""

from contextlib import suppress

from cieemu.apps.cie2 import netlink
from cieemu.apps.cie2.dispatch import identify
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Response
from cieemu.iso7816.status import Refusal
from cieemu.issuing.cie2.personal_data import PersonalData, used_part
from cieemu.terminal.browsing import Browser, parse_keys
from cieemu.terminal.cie2 import PIN, Cie2


class Cie2Browser(Browser):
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
