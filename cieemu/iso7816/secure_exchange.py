"""A command and its answer under the whole of amendment 1, in which the terminal picks the form.

It picks the objects, the keys (by control references), the checksum's length, whether the header
counts, and the shape of the answer (by a response descriptor). The card can then ask how well the
command was protected, and refuse it.

That freedom would let anyone have data sealed or deciphered. So a key that guards files works only
for a command whose own checksum was right.
"""

from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum
from typing import Protocol

from cieemu.crypto.padding import pad
from cieemu.iso7816 import secure_messaging as sm
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import CLA_SECURE_MESSAGING, Command, Ins, Response
from cieemu.iso7816.secure_messaging import COVERED, CRYPTOGRAMS, BlockCipher, Protection, Tag
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso7816.tlv import Tlv

CHECKSUM_SIZES = (4, 8)
_PLAIN = (Tag.PLAIN, Tag.PLAIN_TLV)
_CARRIERS = (*_PLAIN, Tag.CRYPTOGRAM, Tag.CRYPTOGRAM_OF_TLV)
_CONTAINERS = (Tag.PLAIN_OBJECTS, Tag.CRYPTOGRAM_OF_OBJECTS)
_REFERENCES = (Tag.CHECKSUM_REFERENCE, Tag.CIPHER_REFERENCE)
_IN_COMMAND = [twin for tag in (*_CARRIERS, Tag.LE) for twin in (tag, tag & ~COVERED)]
_INDICATORS = (sm.NO_INDICATION, sm.PADDED, sm.UNPADDED)
_BLOCK_SIZE = 8
_MAX_DESCRIPTOR_OBJECTS = 12
_NO_KEYS = Protection(cipher=None, checksum=None)

Reference = dict[int, bytes]
"""The objects of a control reference. An empty one means the card's default key."""


class Use(IntEnum):
    """What a key is for, by the tag of the control reference that names it."""

    CHECKSUM = Tag.CHECKSUM_REFERENCE
    CIPHER = Tag.CIPHER_REFERENCE


class Keyring(Protocol):
    def cipher(self, reference: Reference) -> BlockCipher: ...

    def mac(self, reference: Reference) -> Callable[[bytes], bytes]: ...

    def trust(self, reference: Reference) -> None:
        """The terminal has made a right checksum with this key."""

    def guards_files(self, use: Use, reference: Reference) -> bool: ...

    def may_use(self, use: Use, reference: Reference) -> bool:
        """Whether the keys that are trusted open every file that this one guards."""

    def require_counter(self) -> None:
        """Refuses if `first_block` would."""

    def first_block(self) -> bytes:
        """What each checksum starts with: a counter, or nothing."""


def checksum_input(header: bytes, covered: bytes) -> bytes:
    """Annex F.2. The header is padded by itself, and alone it needs no second block."""
    if not header:
        return pad(covered, _BLOCK_SIZE)
    return pad(header, _BLOCK_SIZE) + (pad(covered, _BLOCK_SIZE) if covered else b"")


class Exchange:
    """Opens the command when it is made, and refuses then whatever could not be answered later."""

    def __init__(self, sealed: Command, keyring: Keyring) -> None:
        self._keyring = keyring
        self._expects_answer = sealed.le is not None
        self._references: dict[int, Reference] = {use: {} for use in Use}
        self._descriptor: list[Tlv] = []
        self._has_descriptor = self._is_descriptor_covered = False
        self._unproven_cipher: Reference | None = None
        objects = self._verified(sealed)
        self.is_checked = self._checksum_size > 0
        """Whether a checksum covers the data and Le."""
        self.data_tag: int | None = None
        self.is_enciphered = False
        fields = list(self._fields(objects))
        if sealed.ins == Ins.ENVELOPE and self.is_enciphered and not self._may_use(Use.CIPHER):
            self._unproven_cipher = self._references[Use.CIPHER]
        self._check_descriptor()
        data, le, _ = self._protection(self.data_tag).contents(fields, _IN_COMMAND)
        self.command = Command(sealed.cla & ~CLA_SECURE_MESSAGING, *sealed[1:4], data, le)

    @property
    def is_unproven(self) -> bool:
        """An ENVELOPE has no checksum in annex F.6, so only its content can prove the key."""
        return self._unproven_cipher is not None

    @property
    def asks_for_plain_answer(self) -> bool:
        return any(each.tag | COVERED in _PLAIN for each in self._descriptor)

    def answer(self, response: Response, data_tag: int, *, with_status: bool = True) -> bytes:
        """Builds what the descriptor asks for, or else annex F's answer with data in `data_tag`."""
        if self._has_descriptor:
            return self._filled(self._descriptor, response)
        if not self._expects_answer:
            return b""
        tags = [data_tag] if response.data else []
        if self._checksum_size:
            # No command holds a status, so this answer cannot be sent back as one.
            tags += [Tag.STATUS, Tag.CHECKSUM]
        elif with_status:
            tags.append(Tag.STATUS)
        return self._filled([Tlv(tag, b"", b"") for tag in tags], response)

    def _verified(self, sealed: Command) -> Sequence[Tlv]:
        objects = sm.objects_of(sealed.data)
        for found in objects:
            self._note_reference(found)
        if self._references[Use.CIPHER]:  # Look it up now, even if only the answer will use it.
            self._keyring.cipher(self._references[Use.CIPHER])
        covers_header = sealed.cla & CLA_SECURE_MESSAGING == CLA_SECURE_MESSAGING
        sizes = [len(each.value) for each in objects if each.tag == Tag.CHECKSUM]
        self._checksum_size = sizes[-1] if sizes else 0
        if not sizes and not covers_header:
            return objects
        if sizes and self._checksum_size not in CHECKSUM_SIZES:
            raise Refusal(SW.SM_OBJECT_INCORRECT, "a checksum has 4 or 8 bytes")
        verified = self._checksum(sealed.header if covers_header else b"").verified(objects)
        self._keyring.trust(self._references[Use.CHECKSUM])
        return verified

    def _fields(self, objects: Sequence[Tlv], outer: int | None = None) -> Iterator[Tlv]:
        """Yields the data and Le objects, including those that are nested one level deep."""
        for found in objects:
            kind, is_covered = found.tag | COVERED, bool((outer or found.tag) & COVERED)
            if kind in _CONTAINERS and outer is None:
                nested = sm.objects_of(self._protection(found.tag).value_of(found))
                yield from self._fields(nested, found.tag)
            elif kind == Tag.RESPONSE_DESCRIPTOR and not self._has_descriptor:
                self._descriptor, self._has_descriptor = sm.objects_of(found.value), True
                self._is_descriptor_covered = is_covered
            elif kind not in _REFERENCES or outer is not None:
                self.is_checked &= is_covered
                if kind in _CARRIERS:
                    self.data_tag = found.tag
                    self.is_enciphered = _is_cryptogram(found.tag) or _is_cryptogram(outer)
                yield found

    def _check_descriptor(self) -> None:
        """Refuses a descriptor that cannot be filled, so that no answer fails after its command."""
        if len(self._descriptor) > _MAX_DESCRIPTOR_OBJECTS:
            raise Refusal(SW.SM_OBJECT_INCORRECT, "the descriptor asks for too many objects")
        of_command, covers_status = self._references.copy(), False
        for found in self._descriptor:
            kind = found.tag | COVERED
            if kind in _REFERENCES:
                self._note_reference(found)
            elif found.value or (
                found.tag != Tag.CHECKSUM and kind not in (*_CARRIERS, Tag.STATUS)
            ):
                asked = found.encoded[:2].hex().upper()
                raise Refusal(SW.SM_OBJECT_INCORRECT, f"a descriptor cannot ask for {asked}")
            elif found.tag == Tag.CHECKSUM:
                self._check_answer_checksum(covers_status=covers_status)
            else:
                covers_status |= found.tag == Tag.STATUS
                self._protection(found.tag)
        self._references = of_command

    def _check_answer_checksum(self, *, covers_status: bool) -> None:
        """A checksum over no status would also be valid in a command, so it is restricted."""
        self._keyring.require_counter()
        self._require_right_to_use(Use.CHECKSUM)
        is_guard = self._keyring.guards_files(Use.CHECKSUM, self._references[Use.CHECKSUM])
        if is_guard and not covers_status and not self._is_descriptor_covered:
            raise Refusal(
                SW.SM_OBJECT_MISSING,
                "only a covered descriptor (BB) can ask this key for a checksum without status 99",
            )

    def _filled(self, descriptor: list[Tlv], response: Response) -> bytes:
        objects: list[bytes] = []
        for found in descriptor:
            if found.tag | COVERED in _REFERENCES:
                self._note_reference(found)
                objects.append(found.encoded)
            elif found.tag == Tag.CHECKSUM:
                objects.append(self._checksum().sealed(*objects).removeprefix(b"".join(objects)))
            elif found.tag | COVERED == Tag.STATUS:
                objects.append(tlv.encode(found.tag, Response(status=response.status).encode()))
            else:
                objects.append(self._protection(found.tag).carrier(found.tag, response.data))
        return b"".join(objects)

    def _note_reference(self, found: Tlv) -> None:
        if (kind := found.tag | COVERED) in _REFERENCES:
            self._references[kind] = {each.tag: each.value for each in sm.objects_of(found.value)}

    def _may_use(self, use: Use) -> bool:
        return self._keyring.may_use(use, self._references[use])

    def _require_right_to_use(self, use: Use) -> None:
        if not self._may_use(use):
            reason = f"that {use.name.lower()} key guards files, so their checksum is needed"
            raise Refusal(SW.SM_OBJECT_MISSING, reason)

    def _protection(self, tag: int | None) -> Protection:
        """Returns the protection for a tag, which has a cipher only if the tag is a cryptogram."""
        if not _is_cryptogram(tag):
            return _NO_KEYS
        reference = self._references[Use.CIPHER]
        if reference != self._unproven_cipher:
            self._require_right_to_use(Use.CIPHER)
        return Protection(self._keyring.cipher(reference), None, indicators=_INDICATORS)

    def _checksum(self, header: bytes = b"") -> Protection:
        mac = self._keyring.mac(self._references[Use.CHECKSUM])
        start, size = self._keyring.first_block(), self._checksum_size or min(CHECKSUM_SIZES)

        def checksum(covered: bytes) -> bytes:
            return mac(start + checksum_input(header, covered))[:size]

        return Protection(None, checksum, gap_block_size=_BLOCK_SIZE)


def _is_cryptogram(tag: int | None) -> bool:
    return tag is not None and tag | COVERED in CRYPTOGRAMS
