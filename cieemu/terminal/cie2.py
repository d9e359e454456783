"""A terminal for the CIE 2.0 and the CNS."""

import os
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from cieemu.apps.cie2 import coding
from cieemu.apps.cie2.coding import CLA_GIVE_RANDOM, INS_GIVE_RANDOM, Mse, Tag
from cieemu.apps.cie2.commands.pins import Change, Unblock
from cieemu.apps.cie2.objects import PIN_PADDING, Component
from cieemu.apps.cie2.request import mac3
from cieemu.crypto import des, padding
from cieemu.errors import StatusError, TerminalError
from cieemu.iso7816 import apdu, chaining, tlv
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Ins, Response
from cieemu.iso7816.files import Answer, Select
from cieemu.iso7816.secure_messaging import Protection
from cieemu.iso7816.security import Pso
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Coding
from cieemu.terminal import files
from cieemu.terminal.channel import Channel, Transport, success

PIN = 0x10
_PIN_SIZE = 8
_ENVIRONMENT = 0x03
_KEY = 0x01
_DER_SEQUENCE = b"\x30"

# The lots that depart from AgID's layout. docs/cards/cns-lots.md gives the sources.
_ST_APPLICATION = bytes.fromhex("A00000009501004D")
_ACTALIS_CNS_APPLICATION = bytes.fromhex("A000000530000B104001021A")
_ACTALIS_CERTIFICATE_APPLICATION = bytes.fromhex("A000000530455349474E")
_IDEMIA_KEY_DF, _IDEMIA_KEY = "1400/9002", 0x02

_NOT_HERE = (SW.FILE_NOT_FOUND, SW.CONDITIONS_NOT_SATISFIED)
"""What a card may answer while its CNS application is not selected. Neither costs a try."""

T = TypeVar("T")


class _Place(NamedTuple):
    path: str
    application: bytes | None = None
    """The AID of the application that holds the file, if that is not the CNS application."""


_CERTIFICATE_PLACES = (
    _Place("1100/1101"),
    _Place("1400/9001/2002"),
    _Place("DA01/C001", _ACTALIS_CERTIFICATE_APPLICATION),
)


class Cie2:
    def __init__(self, transport: Transport | Channel) -> None:
        self.channel = Channel.over(transport)

    def select(self, path: str) -> int:
        """Select a path from the MF, such as 1100/1102, and return the file's size."""
        return self._in_application(lambda: files.select(self.channel, path))

    def select_application(self, aid: bytes) -> bool:
        """Returns whether the card has it. Not every lot takes a SELECT that asks for no FCI."""
        command = Command(0, Ins.SELECT, Select.BY_NAME, Answer.FCI, aid, apdu.MAX_SHORT_LE)
        return self.channel.send(command).status == SW.OK

    def read_file(self, path: str) -> bytes:
        return self._in_application(lambda: files.read(self.channel, path))

    def read_certificate(self) -> bytes:
        """The authentication certificate as DER, from wherever this card's lot keeps it."""
        for place in _CERTIFICATE_PLACES:
            content = self._read_if_present(place)
            if content.startswith(_DER_SEQUENCE):
                try:
                    return tlv.first(content).encoded
                except tlv.TlvError as error:
                    raise TerminalError(f"{place.path} holds no certificate: {error}") from None
        paths = ", ".join(place.path for place in _CERTIFICATE_PLACES)
        raise TerminalError(f"the card has no certificate in any of {paths}")

    def verify_pin(self, pin: str, reference: int = PIN) -> None:
        self.expect("verify the PIN", Command(0, Ins.VERIFY, 0, reference, _padded(pin)))

    def change_pin(self, old: str, new: str) -> None:
        command = Command(0, Ins.CHANGE_REFERENCE_DATA, Change.OLD_AND_NEW, PIN, _padded(old, new))
        self.expect("change the PIN", command)

    def unblock_pin(self, puk: str, new: str) -> None:
        command = Command(0, Ins.RESET_RETRY_COUNTER, Unblock.PUK_AND_NEW, PIN, _padded(puk, new))
        self.expect("unblock the PIN", command)

    def sign(self, digest_info: bytes, key_bits: int, key_id: int | None = None) -> bytes:
        """Pad as PKCS#1 v1.5, then send PSO DECIPHER.

        The key is the authentication key, unless `key_id` names one in or above the current DF.
        """
        self.choose_key(_ENVIRONMENT, Component.CON, key_id or self._find_key())
        return self.sign_by_deciphering(digest_info, key_bits)

    def choose_key(self, environment: int, component: Component, key_id: int) -> None:
        key = coding.encode(Tag.ADDRESS, bytes([key_id]))
        mse = partial(Command, 0, Ins.MANAGE_SECURITY_ENVIRONMENT)
        self.channel.expect("restore its environment", mse(Mse.RESTORE, environment))
        self.channel.expect("choose its key", mse(Mse.SET, component, key))

    def sign_by_deciphering(self, digest_info: bytes, key_bits: int) -> bytes:
        """Signs with the key that `choose_key` has set."""
        block = coding.PADDING_INDICATOR + padding.pkcs1_type1(digest_info, (key_bits + 7) // 8)
        le = max(len(block) - 1, apdu.MAX_SHORT_LE)
        command = Command.of(Ins.PERFORM_SECURITY_OPERATION, Pso.DECIPHER, block, le)
        first, *others = chaining.split(command, apdu.MAX_SHORT_LC)
        response = self.channel.send(first)
        if others and response.status == SW.CLA_NOT_SUPPORTED:
            return self.channel.expect("sign", command)  # The lot takes only an extended APDU.
        signature = success("sign", response)
        for link in others:
            signature = self.channel.expect("sign", link)
        return signature

    def send_protected(
        self,
        command: Command,
        *,
        enc: bytes | None = None,
        sig: bytes | None = None,
        enc_out: bytes | None = None,
        sig_out: bytes | None = None,
    ) -> Response:
        """Send a command under its target's SM keys. The `_out` keys protect the answer."""
        command = command._replace(cla=command.cla | CLA_SECURE_MESSAGING)
        challenge, given = b"", os.urandom(des.BLOCK_SIZE)
        if sig_out:
            self._exchange_random(Command(CLA_GIVE_RANDOM, INS_GIVE_RANDOM, 0, 0, given))
        if sig:
            challenge = self._exchange_random(Command.of(Ins.GET_CHALLENGE, 0, le=des.BLOCK_SIZE))
        if enc or sig:
            data = _protection(enc, sig, challenge + command.header).wrap(command.data)
            command = command._replace(data=data)
        response = self.channel.send_plain(command)
        if not (enc_out or sig_out) or response.status != SW.OK:
            return response
        try:
            protection = _protection(enc_out, sig_out, given + command.header)
            return Response(protection.unwrap(tlv.decode(response.data, Coding.PLAIN)))
        except (Refusal, tlv.TlvError) as error:
            raise TerminalError(f"the card's protected answer is wrong: {error}") from None

    def _find_key(self) -> int:
        """The id of the authentication key. If the key has a DF of its own, that is selected."""
        try:
            self.select(_IDEMIA_KEY_DF)
        except StatusError as error:
            if error.status != SW.FILE_NOT_FOUND:
                raise
            return _KEY
        return _IDEMIA_KEY

    def _read_if_present(self, place: _Place) -> bytes:
        """The file's content, or nothing. The CNS application is the selected one afterwards."""
        if place.application and not self.select_application(place.application):
            return b""
        try:
            return self.read_file(place.path)
        except StatusError as error:
            if error.status != SW.FILE_NOT_FOUND:
                raise
            return b""
        finally:
            if place.application:
                self.select_application(_ACTALIS_CNS_APPLICATION)

    def expect(self, purpose: str, command: Command) -> bytes:
        """Sends a command that must succeed, inside the CNS application."""
        return self._in_application(lambda: self.channel.expect(purpose, command))

    def _in_application(self, action: Callable[[], T]) -> T:
        """Does the action. If the card wants its CNS application selected first, does it again."""
        try:
            return action()
        except StatusError as error:
            if error.status not in _NOT_HERE or not self.select_application(_ST_APPLICATION):
                raise
        return action()

    def _exchange_random(self, command: Command) -> bytes:
        return Channel(self.channel.transport).expect("exchange a random number", command)


def _protection(enc: bytes | None, sig: bytes | None, header_block: bytes) -> Protection:
    checksum = partial(mac3, sig, header_block) if sig else None
    return Protection(des.TripleDes(enc) if enc else None, checksum, Coding.PLAIN)


def _padded(*codes: str) -> bytes:
    return b"".join(code.encode().ljust(_PIN_SIZE, PIN_PADDING) for code in codes)
