"""Card-verifiable certificates (TR-03110 part 3, appendices C and D)."""

from datetime import date
from enum import IntEnum
from typing import NamedTuple, Self

from attrs import evolve, frozen

from cieemu.iso7816 import data_objects, tlv
from cieemu.iso7816.cv import public_keys
from cieemu.iso7816.cv.public_keys import PublicKey
from cieemu.iso7816.security import Cv

INSPECTION_SYSTEM = bytes.fromhex("04007F000703010201")
FINGERPRINTS, IRIS = 0x01, 0x02
"""The rights to read DG3 and DG4."""
RIGHTS = FINGERPRINTS | IRIS
DISCRETIONARY = 0x53
MAX_NAME_SIZE = 16
_EXTENSIONS = 0x65
_ROLE = 0xC0
_CENTURY = 2000
_CONTROL_CHARACTERS = frozenset((*range(0x20), *range(0x7F, 0xA0)))
_BODY = (
    Cv.PROFILE,
    Cv.AUTHORITY,
    Cv.PUBLIC_KEY,
    Cv.HOLDER,
    Cv.AUTHORISATION_TEMPLATE,
    Cv.EFFECTIVE,
    Cv.EXPIRES,
)


class Role(IntEnum):
    TERMINAL = 0x00
    DV_FOREIGN = 0x40
    DV_DOMESTIC = 0x80
    CVCA = 0xC0


@frozen
class Holder:
    """What a certificate says of its holder, which is all that a card keeps of it."""

    name: bytes
    key: bytes
    """The content of object 7F49."""
    authorisation: int
    effective: date
    expires: date

    @property
    def role(self) -> Role:
        return Role(self.authorisation & _ROLE)

    @property
    def public_key(self) -> PublicKey:
        return public_keys.load(self.key)

    def under(self, issuer: "Holder") -> Self:
        """Give the key its issuer's curve if it has none. Raises ValueError if incomplete."""
        return evolve(self, key=public_keys.completed(self.key, issuer.key))

    def checked_under(self, issuer: "Holder") -> Self:
        """As `under`, and raises ValueError for any name or key that a card must not import."""
        if _CONTROL_CHARACTERS.intersection(self.name):
            raise ValueError("its holder's name has a control character")
        public_keys.check_encoding(self.key, may_name_curve=self.role is Role.CVCA)
        holder = self.under(issuer)
        public_keys.load(holder.key)
        return holder

    def signed(self, message: bytes, signature: bytes) -> bool:
        try:
            return self.public_key.verifies(message, signature)
        except ValueError:  # An image may hold a trust point whose key is unfit.
            return False


class Certificate(NamedTuple):
    issuer: bytes
    holder: Holder
    body: bytes
    """The bytes that were signed, tag and length included."""
    signature: bytes

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Parse a certificate, with or without its outer object. Raises ValueError."""
        objects = tlv.decode(data)
        is_wrapped = [each.tag for each in objects] == [Cv.CERTIFICATE]
        return cls.from_content(objects[0].value if is_wrapped else data)

    @classmethod
    def from_content(cls, data: bytes) -> Self:
        """Parse a body followed by its signature, as a card receives them. Raises ValueError."""
        parts = data_objects.sequence(data, (Cv.BODY, Cv.SIGNATURE))
        # No extension is critical, so they are passed over (C.3).
        fields = data_objects.sequence(parts[Cv.BODY], _BODY, (*_BODY, _EXTENSIONS))
        profile, issuer, key, name, template, effective, expires = (fields[tag] for tag in _BODY)
        rights = data_objects.sequence(template, (Cv.OID, DISCRETIONARY))
        if profile != b"\x00" or not 0 < len(name) <= MAX_NAME_SIZE:
            raise ValueError(f"expected profile 00, and a name of at most {MAX_NAME_SIZE} bytes")
        if rights[Cv.OID] != INSPECTION_SYSTEM or len(rights[DISCRETIONARY]) != 1:
            raise ValueError("it is not for an inspection system")
        holder = Holder(name, key, rights[DISCRETIONARY][0], _day(effective), _day(expires))
        return cls(issuer, holder, tlv.encode(Cv.BODY, parts[Cv.BODY]), parts[Cv.SIGNATURE])


def body(issuer: bytes, holder: Holder) -> bytes:
    rights = {Cv.OID: INSPECTION_SYSTEM, DISCRETIONARY: bytes([holder.authorisation])}
    fields = {
        Cv.PROFILE: b"\x00",
        Cv.AUTHORITY: issuer,
        Cv.PUBLIC_KEY: holder.key,
        Cv.HOLDER: holder.name,
        Cv.AUTHORISATION_TEMPLATE: tlv.join(rights),
        Cv.EFFECTIVE: bytes(map(int, f"{holder.effective:%y%m%d}")),
        Cv.EXPIRES: bytes(map(int, f"{holder.expires:%y%m%d}")),
    }
    return tlv.encode(Cv.BODY, tlv.join(fields))


def readable(name: bytes) -> str:
    return ascii(name.decode("latin-1"))


def _day(digits: bytes) -> date:
    if len(digits) != 6 or max(digits) > 9:
        raise ValueError("a date is six bytes from 0 to 9")
    year, month, day = (10 * digits[at] + digits[at + 1] for at in (0, 2, 4))
    return date(_CENTURY + year, month, day)
