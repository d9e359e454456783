"""A terminal for the IAS application of the CIE 3.0."""

import os
from functools import cache
from typing import NamedTuple

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey
from cryptography.hazmat.primitives.serialization import load_der_public_key

from cieemu.apps.ias import device, memory
from cieemu.apps.ias.certificate import OID, PROFILE, CertificateBody
from cieemu.apps.ias.codes import Unblock
from cieemu.apps.ias.device import PADDING_SIZE, RANDOM_SIZE, SERIAL_SIZE
from cieemu.apps.ias.files import MAX_READ
from cieemu.apps.ias.memory import Algorithm, Ef, Key, Reference
from cieemu.apps.ias.objects import CURRENT_DF, Sdo, Tag
from cieemu.apps.ias.signing import ALGORITHMS
from cieemu.crypto import groups, iso9796, randomness, rsa
from cieemu.crypto.randomness import Randomness
from cieemu.iso7816 import chaining, tlv
from cieemu.iso7816.apdu import MAX_SHORT_LC, Command, Ins
from cieemu.iso7816.files import MF, MF_ID, Select
from cieemu.iso7816.secure_channel import ssc_from
from cieemu.iso7816.security import Crt, Cv, Mse, Pso
from cieemu.iso7816.status import SW
from cieemu.issuing.cie3 import ext_cv
from cieemu.terminal import secure
from cieemu.terminal.channel import Channel, Transport, success, value_at
from cieemu.terminal.report import require

_SERIAL = bytes.fromhex("2000000000000001")
_ROLE = b"\x01"
_HOLDER = bytes(4) + _SERIAL
_MAX_FILE_SIZE = 0x7F00


class DeviceProof(NamedTuple):
    """The card's part in device authentication."""

    signature: bytes
    token: bytes

    def verify(self, key: RSAPublicKey) -> None:
        numbers = key.public_numbers()
        number = pow(int.from_bytes(self.signature), numbers.e, numbers.n)
        block = number.to_bytes(key.key_size // 8)
        require(iso9796.recover(block, self.token), "the card does not hold the key of EF.Int.Kpub")


class Ias:
    def __init__(self, transport: Transport | Channel, random: Randomness = os.urandom) -> None:
        self.channel = Channel.over(transport)
        self._random = random

    def select(self) -> None:
        """Select DF_CIE with commands that every chip accepts."""
        if not self.channel.protect:  # In the channel, selecting the MF would end every right.
            self.channel.select(Select.BY_ID, MF_ID)
        self.channel.select(Select.BY_NAME, memory.CIE_AID)

    def read_file(self, file: Ef) -> bytes:
        """In the channel, the MF's files are read from DF_CIE, so that its rights last."""
        if file.path.parent == MF and not self.channel.protect:
            self.channel.select(Select.BY_ID, MF_ID)
        else:
            self.channel.select(Select.BY_NAME, memory.CIE_AID)
        self.channel.select(Select.CHILD_EF, file.path.fid)
        content = b""
        while True:
            response = self.channel.send(Command.of(Ins.READ_BINARY, len(content), le=MAX_READ))
            if response.status in (SW.END_OF_FILE, SW.WRONG_OFFSET):
                return content + response.data
            part = success(f"read {file.name}", response)
            require(part and len(content) < _MAX_FILE_SIZE, f"{file.name} has no end")
            content += part

    def service_number(self) -> str:
        return self.read_file(memory.EF_ID_SERVIZI).decode("ascii")

    def public_key(self, file: Ef) -> RSAPublicKey:
        key = load_der_public_key(tlv.first(self.read_file(file)).encoded)
        assert isinstance(key, RSAPublicKey)
        return key

    def sign(self, data: bytes, key: Key = Key.AUTHENTICATION) -> bytes:
        """Sign the data as it is, in a type 1 block. `Key.SERVICES` is the anti-clone key."""
        if not self.channel.protect:
            self.channel.select(Select.BY_NAME, memory.CIE_AID)
        self._mse(Mse.SET_AT_FOR_INTERNAL, {Crt.ALGORITHM: ALGORITHMS[key], Crt.PRIVATE_KEY: key})
        return self.channel.expect("sign", Command.of(Ins.INTERNAL_AUTHENTICATE, 0, data))

    def open_channel(self) -> None:
        """Section 6.10. Only passive authentication shows that the card's key is genuine."""
        self.channel.protect = None
        key = self.public_key(memory.EF_INT_KPUB)
        self.authenticate().verify(key)

    def authenticate(self) -> DeviceProof:
        """Open the channel, and leave the card's proof to the caller."""
        self.channel.protect = None
        self.select()
        g, p, q = (self._object(Sdo.K_DH, Tag.DH_PARAMETERS, tag) for tag in device.PARAMETERS)
        root = [
            self._object(Sdo.EXT_CV_KPUB, Cv.PUBLIC_KEY, tag)
            for tag in (Cv.MODULUS, Cv.HOLDER, Cv.AUTHORISATION)
        ]
        group = groups.ModularGroup(*map(int.from_bytes, (p, g, q)))
        ours, theirs, secret = self._exchange_keys(group)
        channel = device.channel_from(secret)
        secure.protect(self.channel, channel, link_size=MAX_READ)

        self._mse(
            Mse.SET_DST_FOR_VERIFICATION,
            {Crt.ALGORITHM: Algorithm.CV_CERTIFICATE, Crt.PUBLIC_KEY: Key.EXT_CV},
        )
        verify = Command.of(
            Ins.PERFORM_SECURITY_OPERATION, Pso.VERIFY_PLAIN_CERTIFICATE, _certificate(*root)
        )
        self.channel.expect("accept our certificate", verify)
        self._mse(Mse.SET_AT_FOR_EXTERNAL, {Crt.PUBLIC_KEY: _HOLDER})
        challenge = secure.get_challenge(self.channel, RANDOM_SIZE)
        token = device.token(ours, _SERIAL, challenge, theirs, (g, p, q))
        signature = _terminal_key().power(iso9796.block(self._random(PADDING_SIZE), token))
        command = Command.of(Ins.EXTERNAL_AUTHENTICATE, 0, _SERIAL + signature)
        self.channel.expect("authenticate us", command)

        our_random = self._random(RANDOM_SIZE)
        answer = self.sign(our_random, Key.DEVICE)
        channel.ssc = ssc_from(challenge, our_random)
        token = device.token(theirs, answer[:SERIAL_SIZE], our_random, ours, (g, p, q))
        return DeviceProof(answer[SERIAL_SIZE:], token)

    def verify_pin(self, pin: str) -> None:
        self._verify(Reference.PIN, pin)

    def change_pin(self, old: str, new: str) -> None:
        self.verify_pin(old)
        command = Command(0, Ins.CHANGE_REFERENCE_DATA, 0, Reference.PIN, (old + new).encode())
        self.channel.expect("change the PIN", command)

    def unblock_pin(self, puk: str, new: str) -> None:
        self._verify(Reference.PUK, puk)
        command = Command(0, Ins.RESET_RETRY_COUNTER, Unblock.NEW_PIN, Reference.PIN, new.encode())
        self.channel.expect("unblock the PIN", command)

    def tries_left(self) -> int:
        return int.from_bytes(self._object(Sdo.PIN, Tag.CONTROL_PARAMETERS, Tag.TRIES_LEFT))

    def _verify(self, reference: Reference, code: str) -> None:
        command = Command(0, Ins.VERIFY, 0, reference, code.encode())
        self.channel.expect(f"verify the {reference.name}", command)

    def _exchange_keys(self, group: groups.ModularGroup) -> tuple[bytes, bytes, bytes]:
        private = group.private_key(self._random)
        ours = group.coordinate(group.multiply(group.generator, private))
        fields: dict[Crt, int | bytes] = {
            Crt.ALGORITHM: Algorithm.DEVICE_AUTHENTICATION,
            Crt.PUBLIC_KEY: memory.DH_KEY,
            Crt.EPHEMERAL_KEY: ours,
        }
        for link in chaining.split(secure.mse(Mse.SET_KAT, fields), MAX_SHORT_LC):
            self.channel.expect("take our key", link)
        theirs = secure.checked_key(group, self._get_data(Crt.KEY_AGREEMENT, Crt.EPHEMERAL_KEY))
        return ours, theirs, group.coordinate(group.multiply(theirs, private))

    def _object(self, sdo: Sdo, template: int, tag: int) -> bytes:
        return self._get_data(Tag.SDO, sdo, template, tag)

    def _get_data(self, *tags: int) -> bytes:
        headers = b""
        for tag in reversed((Tag.HEADER_LIST, *tags)):
            headers = tlv.encode(tag, headers)
        command = Command.of(Ins.GET_DATA_ODD, CURRENT_DF, headers)
        return value_at(self.channel.expect("give its parameters", command), *tags)

    def _mse(self, mode: Mse, fields: dict[Crt, int | bytes]) -> None:
        self.channel.expect("choose a key", secure.mse(mode, fields))


@cache
def _terminal_key() -> rsa.PrivateKey:
    """Any key will do, since anyone can certify one."""
    numbers = rsa.generate_numbers(memory.KEY_BITS, randomness.stream("", "terminal"))
    return rsa.PrivateKey.of(numbers)


@cache
def _certificate(root_modulus: bytes, root_name: bytes, root_rights: bytes) -> bytes:
    key, authority = _terminal_key(), root_name[4:]
    rights, exponent = root_rights[:-1] + _ROLE, key.e.to_bytes(4)
    fields = CertificateBody(PROFILE, authority, _HOLDER, rights, OID, key.modulus, exponent)
    body = b"".join(fields)
    start, rest = body[:PADDING_SIZE], body[PADDING_SIZE:]
    signature = rsa.power(iso9796.block(start, rest), ext_cv.PRIVATE_EXPONENT, root_modulus)
    content = tlv.join({Cv.SIGNATURE: signature, Cv.REMAINDER: rest, Cv.AUTHORITY: authority})
    return tlv.encode(Cv.CERTIFICATE, content)
