"""One command on its way through secure messaging (section 11.4).

Which keys apply depends on the file or object that a command is aimed at. So a handler first
finds its target, and then asks the request for the data.
"""

from collections.abc import Callable, Set
from typing import Any

from cieemu.apps.cie2 import access, coding
from cieemu.apps.cie2.access import Found, Guard
from cieemu.apps.cie2.objects import Address, Class, Kind
from cieemu.apps.cie2.rules import NO_SM, Operation
from cieemu.apps.cie2.session import Cie2Context
from cieemu.apps.cie2.traits import Answering
from cieemu.crypto import des
from cieemu.crypto.padding import pad_zeros
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Plain, Response
from cieemu.iso7816.dispatch import Row
from cieemu.iso7816.secure_messaging import CHECKSUM_SIZE, Protection, Tag
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Coding, TlvError

_UNPROTECTED = (NO_SM, NO_SM)
_DONE = Response()
_KINDS = (Kind.SM_ENC, Kind.SM_SIG)
"""The kinds of key that a pair of SM conditions names, in its order."""


def mac3(key: bytes, *parts: bytes) -> bytes:
    """Section 13.2.4, with each part padded by itself."""
    return des.retail_mac(key, b"".join(pad_zeros(part, des.BLOCK_SIZE) for part in parts))


class Request:
    status: int = SW.OK
    """A handler may put a warning here, to go with its data."""
    _challenge = b""
    _keys_used: Set[tuple[Kind, Address | None]] = frozenset()
    _plain: Command | None = None
    _answer_protection: Protection | None = None

    def __init__(self, context: Cie2Context, command: Command, row: Row[Any]) -> None:
        self.command = command
        self._context = context
        self._row = row
        if not command.cla & CLA_SECURE_MESSAGING:
            row.check_data(command.data)

    def admit(self, guard: Guard) -> bytes:
        """The plain data, once both the SM conditions and the access condition are met."""
        data = self.unwrap(guard)
        access.require(self._context, guard)
        return data

    def admit_use(self, key: Found, operation: Operation) -> bytes:
        """Like `admit`, but it checks the access conditions of both halves of an RSA key."""
        guards = [part.guard(operation) for part in access.components(self._context, key)]
        data = self.unwrap(key.guard(operation))
        access.require(self._context, *guards)
        return data

    def unwrap(self, guard: Guard) -> bytes:
        """The plain data, once the SM conditions are met."""
        inward = guard.rules.sm_keys(guard.operation.sm_in)
        outward = guard.rules.sm_keys(guard.operation.sm_out)
        secured = self.command.cla & CLA_SECURE_MESSAGING
        if inward == outward == _UNPROTECTED:
            if secured:
                raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{guard} takes no secure messaging")
            return self.command.data
        if not secured:
            raise Refusal(SW.SM_OBJECT_MISSING, f"{guard} needs secure messaging")
        protection = self._protection(guard, inward, self.challenge, "GET CHALLENGE")
        self._answer_protection = self._protection(guard, outward, self._spend_given, "GIVE RANDOM")
        data = _unwrapped(self.command.data, protection) if protection else self.command.data
        self._row.check_data(data)
        self._keys_used = self._keys_named(guard)
        self._plain = self.command._replace(cla=self.command.cla ^ secured, data=data)
        return data

    def meets_sm(self, guard: Guard) -> bool:
        """Whether the command came under the keys that a guard other than its own asks for."""
        return self._keys_named(guard) <= self._keys_used

    def require_sm(self, guard: Guard) -> None:
        if not self.meets_sm(guard):
            raise Refusal(SW.SM_OBJECT_MISSING, f"{guard} needs SM keys that this command lacks")

    def _keys_named(self, guard: Guard) -> set[tuple[Kind, Address | None]]:
        return {
            (kind, self._context.memory.backtrack(Address(guard.df, Class.SM, id)))
            for id, kind in zip(guard.rules.sm_keys(guard.operation.sm_in), _KINDS, strict=True)
            if id != NO_SM
        }

    def challenge(self) -> bytes:
        """Spend the card's challenge. One command's MAC and its cryptogram share it."""
        session = self._context.session
        self._challenge = self._challenge or session.challenge
        session.challenge = b""
        return self._challenge

    def _spend_given(self) -> bytes:
        session = self._context.session
        random, session.given_random = session.given_random, b""
        # Commands and answers use the same MAC algorithm. If the challenge stayed valid, the MAC
        # of an answer over it could be sent back as the MAC of a command.
        if random.startswith(session.challenge):
            session.challenge = b""
        return random

    @property
    def capacity(self) -> int | None:
        """The most plain data that Le leaves room for."""
        le, protection = self.command.le, self._answer_protection
        return protection.capacity(le) if protection and le else le

    @property
    def _without_le(self) -> Answering:
        return self._context.memory.traits.without_le

    def check_fits(self, answer: bytes) -> None:
        if (capacity := self.capacity) is None:
            if self._without_le is Answering.REFUSE:
                raise Refusal(SW.WRONG_LENGTH, "the chip needs an Le to answer with data")
        elif len(answer) > capacity:
            raise Refusal(
                SW.WRONG_LE, f"Le {self.command.le} is too small for {len(answer)} bytes of data"
            )

    def respond(self, answer: bytes | None) -> Response:
        if answer is None:
            if self._plain is None:
                return _DONE
        else:
            self.check_fits(answer)
            if self.command.le is None and self._without_le is Answering.NOTHING:
                answer = None
        response = Response(answer or b"", self.status)
        if self._plain is None:
            return response
        protection = self._answer_protection
        field = protection.wrap(answer) if protection and answer is not None else response.data
        return Response(field, self.status, plain=Plain(self._plain, response))

    def _protection(
        self, guard: Guard, ids: tuple[int, int], spend_random: Callable[[], bytes], source: str
    ) -> Protection | None:
        if ids == _UNPROTECTED:
            return None
        # The keys are in the guard's DF or above it, so their DF needs no check for deactivation.
        enc, sig = (
            None
            if id == NO_SM
            else access.nearest(self._context, Address(guard.df, Class.SM, id), [kind]).bso.value
            for id, kind in zip(ids, _KINDS, strict=True)
        )
        cipher = des.TripleDes(enc) if enc else None
        if sig is None:
            return Protection(cipher, None, Coding.PLAIN)
        random = spend_random()
        if not random or len(random) % des.BLOCK_SIZE:
            raise Refusal(
                SW.CONDITIONS_NOT_SATISFIED, f"{guard} needs a fresh {source} of 8, 16, 24... bytes"
            )
        header_block = random + self.command.header
        return Protection(cipher, lambda objects: mac3(sig, header_block, objects), Coding.PLAIN)


def _unwrapped(field: bytes, protection: Protection) -> bytes:
    carrier = Tag.CRYPTOGRAM if protection.cipher else Tag.PLAIN
    try:
        objects = coding.decode(field, {carrier: None, Tag.CHECKSUM: CHECKSUM_SIZE})
    except TlvError as error:
        raise Refusal(SW.SM_OBJECT_INCORRECT, str(error)) from None
    return protection.unwrap(objects)
