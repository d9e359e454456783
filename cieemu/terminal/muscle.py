"""A terminal for the MUSCLE card. It sends only numbers on which both dialects agree."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from struct import Struct
from typing import Any, NamedTuple

from cieemu.apps.muscle import access, coding, listings
from cieemu.apps.muscle.access import ALWAYS, NEVER, Acl
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import (
    INPUT_OBJECT,
    LONG,
    OUTPUT_OBJECT,
    SHORT,
    Algorithm,
    Direction,
    Fields,
    Ins,
    Location,
    Mode,
    Operation,
    Option,
    Sequence,
    Status,
    chunk,
)
from cieemu.apps.muscle.objects import ZeroFlag
from cieemu.errors import TerminalError
from cieemu.iso7816.apdu import MAX_SHORT_LC, MAX_SHORT_LE, Command
from cieemu.iso7816.files import Select
from cieemu.iso7816.status import Refusal
from cieemu.terminal.channel import Channel, Transport, success

PIN = 1
_USER = access.pin_identity(PIN)
PRIVATE_ACL = Acl(NEVER, _USER, _USER)
PUBLIC_ACL = Acl(ALWAYS, _USER, ALWAYS)
OBJECT_ACL = Acl(ALWAYS, _USER, _USER)

_RSA, _RAW_RSA = 0x00, 0x00  # The applet's algorithm and mode, which the text leaves unused.
_MAX_WRITE = 246
_MAX_CHUNK = 248
_MAX_ENTRIES = 1 << 17


class CardStatus(NamedTuple):
    edge_major: int
    edge_minor: int
    software_major: int
    software_minor: int
    total_memory: int
    free_memory: int
    pins: int
    keys: int
    logged_in: int


class ObjectEntry(NamedTuple):
    size: int
    acl: Acl


class KeyEntry(NamedTuple):
    type: KeyType
    bits: int
    acl: Acl


class Muscle:
    def __init__(self, transport: Transport | Channel) -> None:
        self.channel = Channel.over(transport)

    def select(self) -> None:
        self.channel.expect("select MUSCLE", Command(0, Ins.SELECT, Select.BY_NAME, 0, coding.AID))

    def status(self) -> CardStatus:
        answer = self._send("give its status", Ins.GET_STATUS, le=listings.STATUS.size)
        return CardStatus(*_unpack(listings.STATUS, answer))

    def create_pin(self, number: int, pin: str, puk: str, tries: int = 3) -> None:
        self._send(f"create PIN {number}", Ins.CREATE_PIN, number, tries, _codes(pin, puk))

    def verify_pin(self, pin: str, number: int = PIN) -> None:
        self._send(f"verify PIN {number}", Ins.VERIFY_PIN, number, 0, pin.encode())

    def change_pin(self, old: str, new: str, number: int = PIN) -> None:
        self._send(f"change PIN {number}", Ins.CHANGE_PIN, number, 0, _codes(old, new))

    def unblock_pin(self, puk: str, number: int = PIN) -> None:
        self._send(f"unblock PIN {number}", Ins.UNBLOCK_PIN, number, 0, puk.encode())

    def list_pins(self) -> list[int]:
        mask = int.from_bytes(self._send("list its PINs", Ins.LIST_PINS, le=SHORT))
        return [number for number in access.PINS if mask & access.pin_identity(number)]

    def logout_all(self) -> None:
        self._send("log out", Ins.LOGOUT_ALL, data=bytes(SHORT))

    def list_objects(self) -> dict[bytes, ObjectEntry]:
        entries = self._list("list its objects", Ins.LIST_OBJECTS, listings.OBJECT_ENTRY)
        return {name: ObjectEntry(size, Acl.take(Fields(acl))) for name, size, acl in entries}

    def create_object(
        self, identifier: bytes, content: bytes, acl: Acl = OBJECT_ACL, size: int = 0
    ) -> None:
        """If `size` is more than the content needs, zeros follow it."""
        data = identifier + max(size, len(content)).to_bytes(LONG) + acl.encode()
        self._send("create an object", Ins.CREATE_OBJECT, data=data)
        self.write_object(identifier, content)

    def write_object(self, identifier: bytes, content: bytes, offset: int = 0) -> None:
        for at in range(0, len(content), _MAX_WRITE):
            part = content[at : at + _MAX_WRITE]
            span = _id_and_range(identifier, offset + at, len(part))
            self._send("write an object", Ins.WRITE_OBJECT, data=span + part)

    def read_object(self, identifier: bytes) -> bytes:
        if (entry := self.list_objects().get(identifier)) is None:
            raise TerminalError(f"the card has no object {identifier.hex().upper()}")
        content = b""
        for at in range(0, entry.size, MAX_SHORT_LC):
            size = min(MAX_SHORT_LC, entry.size - at)
            span = _id_and_range(identifier, at, size)
            content += self._send("read an object", Ins.READ_OBJECT, data=span, le=size)
        return content

    def delete_object(self, identifier: bytes) -> None:
        self._send("delete an object", Ins.DELETE_OBJECT, 0, ZeroFlag.ZERO, identifier)

    def list_keys(self) -> dict[int, KeyEntry]:
        entries = self._list("list its keys", Ins.LIST_KEYS, listings.KEY_ENTRY)
        return {
            number: KeyEntry(KeyType(kind), bits, Acl.take(Fields(acl)))
            for number, kind, _, bits, acl in entries
        }

    def generate_key_pair(
        self,
        private: int,
        public: int,
        bits: int = 2048,
        *,
        dsa: bool = False,
        acls: tuple[Acl, Acl] = (PRIVATE_ACL, PUBLIC_ACL),
    ) -> None:
        data = bytes([Algorithm.DSA if dsa else _RSA]) + bits.to_bytes(SHORT)
        data += b"".join(acl.encode() for acl in acls) + bytes([Option.DEFAULT])
        self._send("generate a key pair", Ins.GENERATE_KEY_PAIR, private, public, data)

    def import_key(self, number: int, blob: Blob, acl: Acl = PRIVATE_ACL) -> None:
        owners = self.status().logged_in
        self.create_object(INPUT_OBJECT, blob.encode(), Acl(owners, owners, owners))
        try:
            self._send(f"import key {number}", Ins.IMPORT_KEY, number, 0, acl.encode())
        except TerminalError:
            self.delete_object(INPUT_OBJECT)
            raise

    def export_key(self, number: int) -> Blob:
        self._send(
            f"export key {number}", Ins.EXPORT_KEY, number, 0, bytes([coding.BLOB_ENC_PLAIN])
        )
        content = self.read_object(OUTPUT_OBJECT)
        self.delete_object(OUTPUT_OBJECT)
        with _parsing():
            return Blob.take(Fields(content))

    def compute(
        self,
        number: int,
        mode: Mode,
        direction: Direction,
        data: bytes,
        *,
        iv: bytes = b"",
        signature: bytes | None = None,
    ) -> bytes:
        """Runs a whole ComputeCrypt operation. To verify, give `signature`; a wrong one raises."""

        def step(operation: Operation, body: bytes) -> bytes:
            purpose = f"{direction.name.lower()} with key {number}"
            answer = self._send(purpose, Ins.COMPUTE_CRYPT, number, operation, body, MAX_SHORT_LE)
            with _parsing():
                return Fields(answer).chunk("the output") if answer else b""

        in_apdu = bytes([Location.APDU])
        step(Operation.INIT, _mode_and_direction(mode, direction) + chunk(iv))
        parts = [data[at : at + _MAX_CHUNK] for at in range(0, len(data), _MAX_CHUNK)]
        if signature is None:
            last = chunk(parts.pop() if parts else b"")
        else:
            last = chunk(b"") + chunk(signature)
        output = b"".join(step(Operation.PROCESS, in_apdu + chunk(part)) for part in parts)
        return output + step(Operation.FINAL, in_apdu + last)

    def sign(self, number: int, digest_info: bytes) -> bytes:
        """Signs with an RSA key and PKCS#1 v1.5 padding."""
        return self.compute(number, Mode.RSA_PAD_PKCS1, Direction.SIGN, digest_info)

    def get_challenge(self, size: int = 16) -> bytes:
        data = size.to_bytes(SHORT) + chunk(b"")
        answer = self._send("give a challenge", Ins.GET_CHALLENGE, 0, Location.APDU, data)
        with _parsing():
            return Fields(answer).chunk("the challenge")

    def ext_authenticate(self, number: int, mode: Mode, direction: Direction, proof: bytes) -> None:
        """`proof` is the last challenge, enciphered or signed."""
        data = _mode_and_direction(mode, direction) + chunk(proof)
        self._send(f"authenticate by key {number}", Ins.EXT_AUTHENTICATE, number, 0, data)

    def _send(
        self,
        purpose: str,
        ins: Ins,
        p1: int = 0,
        p2: int = 0,
        data: bytes = b"",
        le: int | None = None,
    ) -> bytes:
        return self.channel.expect(purpose, Command(coding.CLA, ins, p1, p2, data, le))

    def _list(self, purpose: str, ins: Ins, entry: Struct) -> Iterator[tuple[Any, ...]]:
        for index in count():
            option = Sequence.NEXT if index else Sequence.RESET
            response = self.channel.send(Command(coding.CLA, ins, option, 0, le=entry.size))
            if response.status == Status.SEQUENCE_END or not success(purpose, response):
                return
            if index == _MAX_ENTRIES:
                raise TerminalError("the card's list never ends")
            yield _unpack(entry, response.data)


def _codes(*codes: str) -> bytes:
    return b"".join(bytes([len(code)]) + code for code in map(str.encode, codes))


def _id_and_range(identifier: bytes, offset: int, size: int) -> bytes:
    return identifier + offset.to_bytes(LONG) + bytes([size])


def _mode_and_direction(mode: Mode, direction: Direction) -> bytes:
    return bytes([_RAW_RSA if mode is Mode.RSA_NO_PAD else mode, direction, Location.APDU])


def _unpack(layout: Struct, answer: bytes) -> tuple[Any, ...]:
    if len(answer) != layout.size:
        raise TerminalError(f"the card's answer has {len(answer)} bytes, not {layout.size}")
    return layout.unpack(answer)


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise TerminalError(f"the card's answer is malformed: {refusal.reason}") from None
