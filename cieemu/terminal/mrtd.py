"""A terminal for the MRTD application of the CIE 3.0: an inspection system."""

import os
from collections.abc import Callable, Sequence

from cieemu.apps.mrtd import bac, memory
from cieemu.apps.mrtd.memory import Ef
from cieemu.apps.mrtd.protocols import (
    CA_TERMINAL_KEY,
    CHALLENGE_SIZE,
    DYNAMIC_DATA,
    GROUPS,
    Agreement,
    PaceTag,
    Password,
    Protocol,
    dynamic,
    mrz_password,
)
from cieemu.crypto import groups
from cieemu.crypto.randomness import Randomness
from cieemu.errors import StatusError, TerminalError
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import CLA_CHAINING, MAX_EXTENDED_LE, MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.cv.certificates import Certificate
from cieemu.iso7816.files import MAX_OFFSET, MF_ID, Select
from cieemu.iso7816.secure_channel import SecureChannel, Suite
from cieemu.iso7816.security import Crt, Cv, Mse, Pso
from cieemu.iso7816.selection import DATA_TAG, OFFSET_TAG
from cieemu.iso7816.status import SW
from cieemu.issuing.cie3 import security_infos
from cieemu.issuing.cie3.security_infos import BIT_STRING, SET
from cieemu.terminal import secure
from cieemu.terminal.channel import Channel, Transport, success, value_at
from cieemu.terminal.report import require

_AGREEMENTS = [Agreement(parameters, cipher) for parameters in GROUPS for cipher in Suite]


class Mrtd:
    def __init__(self, transport: Transport | Channel, random: Randomness = os.urandom) -> None:
        self.channel = Channel.over(transport)
        self._random = random
        self._card_id = self._terminal_id = b""

    def bac(self, mrz_information: bytes) -> None:
        """`mrz_information` is the document's number and two dates, with their check digits."""
        self.channel.protect = None
        self.channel.select(Select.BY_NAME, memory.AID)
        keys = bac.AccessKeys(mrz_information)
        theirs = secure.get_challenge(self.channel, CHALLENGE_SIZE)
        ours, our_share = self._random(CHALLENGE_SIZE), self._random(bac.KEY_SIZE)
        message = keys.seal(ours, theirs, our_share)
        command = Command.of(Ins.EXTERNAL_AUTHENTICATE, 0, message, le=bac.MESSAGE_SIZE)
        try:
            _, their_share = keys.open(self.channel.expect("complete BAC", command), ours)
        except ValueError as error:
            raise TerminalError(f"the card's part of BAC is wrong: {error}") from None
        secure.protect(self.channel, bac.channel_from((our_share, their_share), theirs, ours))
        self._card_id = mrz_information[: bac.DOCUMENT_NUMBER_SIZE]

    def pace(self, *, can: str | None = None, mrz_information: bytes = b"") -> None:
        self.channel.protect = None
        self.channel.select(Select.BY_ID, MF_ID)
        offered = self.read_file(memory.EF_CARD_ACCESS)
        agreement = _agreement(
            "EF.CardAccess", lambda each: value_at(security_infos.card_access(each), SET) in offered
        )
        reference, password = (
            (Password.CAN, can.encode()) if can else (Password.MRZ, mrz_password(mrz_information))
        )
        oid = agreement.oid(Protocol.PACE)
        self._mse(Mse.SET_AT_FOR_MUTUAL, {Crt.ALGORITHM: oid, Crt.PUBLIC_KEY: reference})
        cryptogram = self._step(tlv.encode(DYNAMIC_DATA), PaceTag.NONCE)
        group = agreement.group
        *_, shared = self._exchange_keys(group, group.generator, PaceTag.TERMINAL_MAPPING)
        try:
            nonce = agreement.password_cipher(password).decrypt(cryptogram)
            generator = agreement.mapped_generator(nonce, shared)
        except ValueError as error:
            raise TerminalError(f"the card's nonce is unfit: {error}") from None
        ours, theirs, shared = self._exchange_keys(group, generator, PaceTag.TERMINAL_KEY)
        secret = group.coordinate(shared)
        our_token = dynamic(PaceTag.TERMINAL_TOKEN, agreement.token(secret, theirs))
        token = self._step(our_token, PaceTag.CARD_TOKEN)
        is_right = ours != theirs and token == agreement.token(secret, ours)
        require(is_right, "the card's token is wrong")
        secure.protect(self.channel, SecureChannel(agreement.cipher, secret))
        self._card_id = agreement.compressed(theirs)
        self.channel.select(Select.BY_NAME, memory.AID)

    def read_file(self, file: Ef) -> bytes:
        """Read an EF of the current DF."""
        self.channel.select(Select.CHILD_EF, file.path.fid)
        content = b""
        while True:
            command = Command.of(Ins.READ_BINARY, len(content), le=MAX_SHORT_LE)
            if is_far := len(content) > MAX_OFFSET:
                offset = tlv.encode(OFFSET_TAG, len(content).to_bytes(3))
                command = Command.of(Ins.READ_BINARY_ODD, 0, offset, le=MAX_SHORT_LE)
            if (response := self.channel.send(command)).status == SW.WRONG_OFFSET:
                return content
            part = success(f"read {file.name}", response)
            require(part and len(content) < MAX_EXTENDED_LE, f"{file.name} has no end")
            content += value_at(part, DATA_TAG) if is_far else part

    def authenticate_chip(self, dg14: bytes) -> None:
        """Only passive authentication shows that DG14 is genuine."""

        def is_offered(each: Agreement) -> bool:
            return each.oid(Protocol.CA) in dg14 and security_infos.key_algorithm(each) in dg14

        agreement = _agreement("DG14", is_offered)
        algorithm, group = security_infos.key_algorithm(agreement), agreement.group
        _, _, after_algorithm = dg14.partition(algorithm)
        # The first byte of a BIT STRING counts its unused bits.
        key = value_at(tlv.first(after_algorithm).encoded, BIT_STRING)[1:]
        theirs = secure.checked_key(group, tlv.first(key).value if agreement.is_modular else key)
        ours, shared = groups.key_pair(group, group.generator, theirs, self._random)
        if agreement.cipher is Suite.TDES:
            self._mse(Mse.SET_KAT, {Crt.EPHEMERAL_KEY: ours})
        else:
            self._mse(Mse.SET_AT_FOR_INTERNAL, {Crt.ALGORITHM: agreement.oid(Protocol.CA)})
            data = dynamic(CA_TERMINAL_KEY, ours)
            command = Command.of(Ins.GENERAL_AUTHENTICATE, 0, data, le=MAX_SHORT_LE)
            self.channel.expect("complete Chip Authentication", command)
        secure.protect(self.channel, SecureChannel(agreement.cipher, group.coordinate(shared)))
        self._terminal_id = agreement.compressed(ours)
        try:  # The first command under the new keys is the proof.
            self.channel.select(Select.BY_NAME, memory.AID)
        except StatusError:
            raise TerminalError("the card does not hold the key of DG14") from None

    def authenticate_terminal(self, chain: Sequence[bytes], sign: Callable[[bytes], bytes]) -> None:
        """`chain` ends with the terminal's certificate, and `sign` uses its key."""
        certificates = [Certificate.parse(each) for each in chain]
        for each in certificates:
            self._mse(Mse.SET_DST_FOR_VERIFICATION, {Crt.PUBLIC_KEY: each.issuer})
            data = each.body + tlv.encode(Cv.SIGNATURE, each.signature)
            command = Command.of(Ins.PERFORM_SECURITY_OPERATION, Pso.VERIFY_CERTIFICATE, data)
            self.channel.expect("accept a certificate", command)
        self._mse(Mse.SET_AT_FOR_EXTERNAL, {Crt.PUBLIC_KEY: certificates[-1].holder.name})
        challenge = secure.get_challenge(self.channel, CHALLENGE_SIZE)
        signature = sign(self._card_id + challenge + self._terminal_id)
        self.channel.expect("authenticate us", Command.of(Ins.EXTERNAL_AUTHENTICATE, 0, signature))

    def _exchange_keys(
        self, group: groups.Group, generator: bytes, tag: PaceTag
    ) -> tuple[bytes, bytes, bytes]:
        """Our public key, the card's, and the element that they share."""
        private = group.private_key(self._random)
        ours = group.multiply(generator, private)
        theirs = secure.checked_key(group, self._step(dynamic(tag, ours), PaceTag(tag + 1)))
        return ours, theirs, group.multiply(theirs, private)

    def _step(self, data: bytes, answer: PaceTag) -> bytes:
        cla = 0 if answer is PaceTag.CARD_TOKEN else CLA_CHAINING
        le = MAX_EXTENDED_LE if len(data) >= MAX_SHORT_LE else MAX_SHORT_LE
        command = Command(cla, Ins.GENERAL_AUTHENTICATE, 0, 0, data, le)
        return value_at(self.channel.expect("complete PACE", command), DYNAMIC_DATA, answer)

    def _mse(self, mode: Mse, fields: dict[Crt, int | bytes]) -> None:
        self.channel.expect("choose a key", secure.mse(mode, fields))


def _agreement(source: str, is_offered: Callable[[Agreement], bool]) -> Agreement:
    if (found := next(filter(is_offered, _AGREEMENTS), None)) is None:
        raise TerminalError(f"{source} offers no protocol on standardised parameters")
    return found
