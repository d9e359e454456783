"""A command and its answer under the whole of amendment 1, in which the terminal picks the form.

It picks the objects, the keys (by control references), the checksum's length, whether the header
counts, and the shape of the answer (by a response descriptor). The card can then ask how well the
command was protected, and refuse it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from cieemu.crypto.padding import pad
from cieemu.iso7816 import secure_messaging as sm
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Response
from cieemu.iso7816.secure_messaging import COVERED, CRYPTOGRAMS, BlockCipher, Protection, Tag
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Tlv

CHECKSUM_SIZES = (4, 8)
_PLAIN = (Tag.PLAIN, Tag.PLAIN_TLV)
_CARRIERS = (*_PLAIN, Tag.CRYPTOGRAM, Tag.CRYPTOGRAM_OF_TLV)
_NESTS = (Tag.PLAIN_OBJECTS, Tag.CRYPTOGRAM_OF_OBJECTS)
_REFERENCES = (Tag.CHECKSUM_REFERENCE, Tag.CIPHER_REFERENCE)
_IN_COMMAND = [tag ^ even for tag in (*_CARRIERS, Tag.LE) for even in (0, COVERED)]
_INDICATORS = (sm.NO_INDICATION, sm.PADDED, sm.UNPADDED)
_BLOCK_SIZE = 8

Reference = dict[int, bytes]
"""The objects of a control reference. An empty one means the card's default key."""


class Keyring(Protocol):
    def cipher(self, reference: Reference) -> BlockCipher: ...

    def mac(self, reference: Reference) -> Callable[[bytes], bytes]: ...

    def first_block(self) -> bytes:
        """What each checksum starts with: a counter, or nothing."""


def checksum_input(header: bytes, covered: bytes) -> bytes:
    """Annex F.2. The header is padded by itself, and alone it needs no second block."""
    return (pad(header, _BLOCK_SIZE) if header else b"") + (
        pad(covered, _BLOCK_SIZE) if covered or not header else b""
    )


class Exchange:
    def __init__(self, sealed: Command, keyring: Keyring) -> None:
        self._keyring = keyring
        self._expects_answer = sealed.le is not None
        self._references: dict[int, Reference] = {}
        self._descriptor: list[Tlv] | None = None
        objects = self._verified(sealed)
        self.is_checked = self._checksum_size > 0
        """Whether a checksum covers the data and Le."""
        self.data_tag = 0
        self.is_enciphered = False
        fields = list(self._fields(objects))
        data, le, _ = self._protection(*(each.tag for each in fields)).contents(fields, _IN_COMMAND)
        self.command = Command(sealed.cla & ~CLA_SECURE_MESSAGING, *sealed[1:4], data, le)

    @property
    def asks_for_plain_answer(self) -> bool:
        return any(each.tag | COVERED in _PLAIN for each in self._descriptor or ())

    def answer(self, response: Response, data_tag: int, *, with_status: bool = True) -> bytes:
        """As the descriptor says. Without one, as in annex F, with the data under `data_tag`."""
        if self._descriptor is not None:
            return self._filled(self._descriptor, response)
        if not self._expects_answer:
            return b""
        tags = [data_tag] * bool(response.data) + [Tag.STATUS] * with_status
        tags += [Tag.CHECKSUM] * bool(self._checksum_size)
        return self._filled([Tlv(tag, b"", b"") for tag in tags], response)

    def _verified(self, sealed: Command) -> Sequence[Tlv]:
        objects = sm.objects_of(sealed.data)
        self._refer(objects)
        if Tag.CIPHER_REFERENCE in self._references:  # The answer alone may come to use it.
            self._protection(Tag.CRYPTOGRAM)
        header = sealed.header * (sealed.cla & CLA_SECURE_MESSAGING == CLA_SECURE_MESSAGING)
        sizes = [len(each.value) for each in objects if each.tag == Tag.CHECKSUM]
        self._checksum_size = sizes[-1] if sizes else 0
        if not sizes and not header:
            return objects
        if sizes and self._checksum_size not in CHECKSUM_SIZES:
            raise Refusal(SW.SM_OBJECT_INCORRECT, "a checksum has 4 or 8 bytes")
        return Protection(None, self._checksum(header)).verified(objects)

    def _fields(self, objects: Sequence[Tlv], outer: int | None = None) -> Iterator[Tlv]:
        """The data and Le, from within one level of nesting too."""
        for found in objects:
            kind = found.tag | COVERED
            if kind in _NESTS and outer is None:
                nested = sm.objects_of(self._protection(found.tag).value_of(found))
                yield from self._fields(nested, found.tag)
            elif kind == Tag.RESPONSE_DESCRIPTOR and self._descriptor is None:
                self._descriptor = self._described(found.value)
            elif kind not in _REFERENCES or outer is not None:
                self.is_checked &= bool((outer or found.tag) & COVERED)
                if kind in _CARRIERS:
                    self.data_tag = found.tag
                    self.is_enciphered = bool({kind, (outer or 0) | COVERED} & set(CRYPTOGRAMS))
                yield found

    def _described(self, descriptor: bytes) -> list[Tlv]:
        """All is checked now: once the command has run, its answer must not fail."""
        objects, references = sm.objects_of(descriptor), self._references.copy()
        for found in objects:
            if found.tag | COVERED in _REFERENCES:
                self._refer([found])
            elif found.value or (
                found.tag != Tag.CHECKSUM and found.tag | COVERED not in (*_CARRIERS, Tag.STATUS)
            ):
                raise Refusal(
                    SW.SM_OBJECT_INCORRECT,
                    f"a descriptor cannot ask for {found.encoded[:2].hex().upper()}",
                )
            elif found.tag == Tag.CHECKSUM:
                self._keyring.mac(self._references.get(Tag.CHECKSUM_REFERENCE, {}))
            else:
                self._protection(found.tag)
        if len(objects) > len(Tag):
            raise Refusal(SW.SM_OBJECT_INCORRECT, "the descriptor asks for too many objects")
        self._references = references
        return objects

    def _filled(self, descriptor: list[Tlv], response: Response) -> bytes:
        objects: list[bytes] = []
        for found in descriptor:
            if found.tag | COVERED in _REFERENCES:
                self._refer([found])
                objects.append(found.encoded)
            elif found.tag == Tag.CHECKSUM:
                sealed = Protection(None, self._checksum()).sealed(*objects)
                objects.append(sealed[sum(map(len, objects)) :])
            elif found.tag | COVERED == Tag.STATUS:
                objects.append(tlv.encode(found.tag, Response(status=response.status).encode()))
            else:
                objects.append(self._protection(found.tag).carrier(found.tag, response.data))
        return b"".join(objects)

    def _refer(self, objects: Sequence[Tlv]) -> None:
        for found in objects:
            if (kind := found.tag | COVERED) in _REFERENCES:
                self._references[kind] = {
                    each.tag: each.value for each in sm.objects_of(found.value)
                }

    def _protection(self, *tags: int) -> Protection:
        """With the cipher, if one of these tags needs it."""
        if all(tag | COVERED not in CRYPTOGRAMS for tag in tags):
            return Protection(None, None)
        cipher = self._keyring.cipher(self._references.get(Tag.CIPHER_REFERENCE, {}))
        return Protection(cipher, None, indicators=_INDICATORS)

    def _checksum(self, header: bytes = b"") -> Callable[[bytes], bytes]:
        mac = self._keyring.mac(self._references.get(Tag.CHECKSUM_REFERENCE, {}))
        start, size = self._keyring.first_block(), self._checksum_size or min(CHECKSUM_SIZES)
        return lambda covered: mac(start + checksum_input(header, covered))[:size]
