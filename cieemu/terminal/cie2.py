"""A terminal for the CIE 2.0 and the CNS."""

import os
from functools import partial

from cieemu.apps.cie2 import coding
from cieemu.apps.cie2.coding import CLA_GIVE_RANDOM, INS_GIVE_RANDOM, Mse, Tag
from cieemu.apps.cie2.commands.pins import Change, Unblock
from cieemu.apps.cie2.objects import PIN_PADDING, Component
from cieemu.apps.cie2.request import mac3
from cieemu.crypto import des, padding
from cieemu.errors import TerminalError
from cieemu.iso7816 import apdu, chaining, tlv
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Ins, Response
from cieemu.iso7816.secure_messaging import Protection
from cieemu.iso7816.security import Pso
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Coding
from cieemu.terminal import files
from cieemu.terminal.channel import Channel, Transport

PIN = 0x10
_PIN_SIZE = 8
_ENVIRONMENT = 0x03
_KEY = 0x01


class Cie2:
    def __init__(self, transport: Transport | Channel) -> None:
        self.channel = Channel.over(transport)

    def select(self, path: str) -> int:
        """Select a path from the MF, such as 1100/1102, and return the file's size."""
        return files.select(self.channel, path)

    def read_file(self, path: str) -> bytes:
        return files.read(self.channel, path)

    def verify_pin(self, pin: str, reference: int = PIN) -> None:
        self.channel.expect("verify the PIN", Command(0, Ins.VERIFY, 0, reference, _padded(pin)))

    def change_pin(self, old: str, new: str) -> None:
        command = Command(0, Ins.CHANGE_REFERENCE_DATA, Change.OLD_AND_NEW, PIN, _padded(old, new))
        self.channel.expect("change the PIN", command)

    def unblock_pin(self, puk: str, new: str) -> None:
        command = Command(0, Ins.RESET_RETRY_COUNTER, Unblock.PUK_AND_NEW, PIN, _padded(puk, new))
        self.channel.expect("unblock the PIN", command)

    def sign(self, digest_info: bytes, key_bits: int) -> bytes:
        """Sign with the authentication key: pad as PKCS#1 v1.5, then send PSO DECIPHER."""
        mse = partial(Command, 0, Ins.MANAGE_SECURITY_ENVIRONMENT)
        self.channel.expect("restore its environment", mse(Mse.RESTORE, _ENVIRONMENT))
        key = coding.encode(Tag.ADDRESS, bytes([_KEY]))
        self.channel.expect("choose its key", mse(Mse.SET, Component.CON, key))
        block = coding.PADDING_INDICATOR + padding.pkcs1_type1(digest_info, (key_bits + 7) // 8)
        le = max(len(block) - 1, apdu.MAX_SHORT_LE)
        command = Command.of(Ins.PERFORM_SECURITY_OPERATION, Pso.DECIPHER, block, le)
        links = chaining.split(command, apdu.MAX_SHORT_LC)
        answers = [self.channel.expect("sign", link) for link in links]
        return answers[-1]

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

    def _exchange_random(self, command: Command) -> bytes:
        return Channel(self.channel.transport).expect("exchange a random number", command)


def _protection(enc: bytes | None, sig: bytes | None, header_block: bytes) -> Protection:
    checksum = partial(mac3, sig, header_block) if sig else None
    return Protection(des.TripleDes(enc) if enc else None, checksum, Coding.PLAIN)


def _padded(*codes: str) -> bytes:
    return b"".join(code.encode().ljust(_PIN_SIZE, PIN_PADDING) for code in codes)
