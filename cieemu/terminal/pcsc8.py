"""A terminal for the PC/SC part 8 card."""

import hashlib
import os

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey, RSAPublicNumbers

from cieemu.apps.pcsc8.coding import CHALLENGE_SIZE, Algorithm, Component, Hash, VendorIns
from cieemu.apps.pcsc8.memory import Mode
from cieemu.crypto import des, padding
from cieemu.errors import TerminalError
from cieemu.iso7816 import secure_messaging as sm
from cieemu.iso7816.apdu import (
    CLA_PROPRIETARY,
    CLA_SECURE_MESSAGING,
    MAX_SHORT_LE,
    Command,
    Ins,
    Response,
)
from cieemu.iso7816.secure_exchange import checksum_input
from cieemu.iso7816.secure_messaging import Protection, Tag
from cieemu.iso7816.security import Pso
from cieemu.iso7816.status import SW, Refusal, bytes_waiting
from cieemu.terminal import files
from cieemu.terminal.channel import Channel, Transport
from cieemu.terminal.report import require


class Pcsc8:
    def __init__(self, transport: Transport | Channel) -> None:
        self.channel = Channel.over(transport)

    def select(self, path: str) -> int:
        """Selects a file by its path from the MF, and returns its size."""
        return files.select(self.channel, path)

    def read_file(self, path: str) -> bytes:
        return files.read(self.channel, path)

    def verify_pin(self, code: str, token: int = 0) -> None:
        self.channel.expect("verify the code", Command(0, Ins.VERIFY, 0, token, code.encode()))

    def change_pin(self, old: str, new: str, token: int = 0) -> None:
        data = b"".join(bytes([len(code)]) + code for code in (old.encode(), new.encode()))
        command = Command(0, Ins.CHANGE_REFERENCE_DATA, Mode.CHV.value, token, data)
        self.channel.expect("change the code", command)

    def unblock_pin(self, puk: str, token: int = 0) -> None:
        command = Command(0, Ins.RESET_RETRY_COUNTER, Mode.CHV.value, token, puk.encode())
        self.channel.expect("unblock the code", command)

    def authenticate_application(self, name: bytes, secret: bytes, token: int = 0) -> None:
        """Section 3.3.2."""
        challenge = self._challenge("give a challenge", CHALLENGE_SIZE)
        response = hashlib.sha1(name + challenge + secret).digest()
        command = Command(0, Ins.EXTERNAL_AUTHENTICATE, Algorithm.APP, token, response)
        self.channel.expect("authenticate us", command)

    def user_auth(self, secret_id: int, challenge: bytes) -> bytes:
        """The response to a server's challenge (section 3.1.1)."""
        return self._send(
            "answer the challenge", VendorIns.USER_AUTH, Hash.SHA1, secret_id, challenge
        )

    def authenticate_card(self, key: RSAPublicKey) -> None:
        """Section 3.4, with the key of the maker's certificate."""
        challenge, numbers = b"\x00" + os.urandom(key.key_size // 8 - 1), key.public_numbers()
        command = Command.of(Ins.INTERNAL_AUTHENTICATE, 0, challenge, MAX_SHORT_LE)
        signature = self.channel.expect("sign", command)
        recovered = pow(int.from_bytes(signature), numbers.e, numbers.n)
        require(recovered == int.from_bytes(challenge), "the card does not hold the maker's key")

    def public_key(self, id: int = 0, algorithm: Algorithm = Algorithm.RSA_SIGN) -> RSAPublicKey:
        e, n = (
            self._send("give its public key", VendorIns.GET_PUBLIC_KEY, algorithm, id, bytes([tag]))
            for tag in (Component.E, Component.N)
        )
        return RSAPublicNumbers(int.from_bytes(e), int.from_bytes(n)).public_key()

    def sign(self, digest_info: bytes, key_bits: int, id: int = 0) -> bytes:
        """Signs with an RSA key and PKCS#1 v1.5 padding."""
        block = padding.pkcs1_type1(digest_info, key_bits // 8)
        self._send("load the data", VendorIns.LOAD_DATA, Algorithm.RSA_SIGN, 0, block)
        ins, key = Ins.PERFORM_SECURITY_OPERATION, bytes([Algorithm.RSA_SIGN, id])
        command = Command.of(ins, Pso.COMPUTE_SIGNATURE, key, MAX_SHORT_LE)
        return self.channel.expect("sign", command)

    def protect(self, checksum_key: bytes, cipher_key: bytes, *, counted: bool = False) -> None:
        """From now on, encipher each command and authenticate it with its header."""
        self.channel.protect = None
        mac, cipher, counter = des.RetailMac(checksum_key), des.TripleDes(cipher_key), 0
        if counted:
            counter = int.from_bytes(self._challenge("start its counter", des.BLOCK_SIZE))

        def protection(header: bytes = b"") -> Protection:
            nonlocal counter
            counter = (counter + 1) % 256**des.BLOCK_SIZE
            start = counter.to_bytes(des.BLOCK_SIZE) if counted else b""
            return Protection(cipher, lambda covered: mac(start + checksum_input(header, covered)))

        def send_once(command: Command) -> Response:
            command = command._replace(cla=command.cla | CLA_SECURE_MESSAGING)
            outward = protection(command.header)
            carrier = outward.carrier(Tag.CRYPTOGRAM, command.data) if command.data else b""
            field = outward.sealed(carrier, sm.le_object(command.le))
            sealed = self.channel.send_plain(command._replace(data=field, le=MAX_SHORT_LE))
            if sealed.data or sealed.status == SW.OK:
                return _opened(sealed, protection())
            return sealed

        def send(command: Command) -> Response:
            response = send_once(command)
            if bytes_waiting(response.status) is None:
                return response
            rest = send_once(Command.of(Ins.GET_RESPONSE, 0, le=MAX_SHORT_LE))
            return rest._replace(data=response.data + rest.data)

        self.channel.protect = send

    def _challenge(self, purpose: str, size: int) -> bytes:
        return self.channel.expect(purpose, Command.of(Ins.GET_CHALLENGE, 0, le=size))

    def _send(self, purpose: str, ins: VendorIns, p1: int, p2: int, data: bytes) -> bytes:
        command = Command(CLA_PROPRIETARY, ins, p1, p2, data, MAX_SHORT_LE)
        return self.channel.expect(purpose, command)


def _opened(sealed: Response, protection: Protection) -> Response:
    try:
        objects = protection.verified(sm.objects_of(sealed.data))
        data, _, status = protection.contents(objects, (Tag.PLAIN, Tag.CRYPTOGRAM, Tag.STATUS))
    except Refusal as refusal:
        raise TerminalError(f"the card's protected answer is wrong: {refusal.reason}") from None
    return Response(data, status or sealed.status, sealed.reason)
