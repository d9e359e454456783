"""Base security objects (section 11.2) and security environment objects (section 11.3)."""

import re
from enum import Enum, IntEnum
from typing import NamedTuple, Self

from attrs import evolve, field, frozen

from cieemu import added
from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.rules import BSO_IDS, Rules
from cieemu.crypto import des
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import FilePath

MAX_TRIES = 0x0F
PIN_PADDING = b"\xff"
MAX_PIN_SIZE = 0xFF
MAX_RSA_SIZE = 512
NO_KEY = 0x00


class Class(IntEnum):
    """Table 10. The second half of an RSA key, its exponent, has the next class."""

    TEST = 0x00
    TEST_EXPONENT = 0x01
    SM = 0x10
    PSO = 0x20
    PSO_EXPONENT = 0x21
    SEO = 0xFF
    """No command carries this value. It keeps the ids of SEOs apart from those of BSOs."""


class Kind(Enum):
    """Table 25: the class, option byte and algorithm byte of each kind of BSO."""

    PIN = Class.TEST, 0x02, 0x87
    LOGICAL = Class.TEST, 0x02, 0x7F
    DES_AUTH = Class.TEST, 0x83, 0x82
    RSA_AUTH = Class.TEST, 0x21, 0x88
    RSA_AUTH_EXPONENT = Class.TEST_EXPONENT, 0x01, 0x88
    SM_SIG = Class.SM, 0x83, 0x82
    SM_ENC = Class.SM, 0x83, 0x03
    DES_CIPHER = Class.PSO, 0x83, 0x03
    RSA_CIPHER = Class.PSO, 0x22, 0x0C
    RSA_CIPHER_EXPONENT = Class.PSO_EXPONENT, 0x02, 0x0C
    RSA_SIGN = Class.PSO, 0x22, 0x88
    RSA_SIGN_EXPONENT = Class.PSO_EXPONENT, 0x02, 0x88
    DES_INTERNAL = Class.TEST, 0x83, 0x03
    """For Netlink's INTERNAL AUTHENTICATE alone. Table 25 lacks it, so PUT DATA cannot make one."""

    def __init__(self, object_class: Class, option: int, algorithm: int) -> None:
        self.object_class = object_class
        self.option = option
        self.algorithm = algorithm
        self.label = self.name.lower().replace("_", "-")
        self.is_rsa = self.name.startswith("RSA")


EXPONENTS = {
    Kind.RSA_AUTH: Kind.RSA_AUTH_EXPONENT,
    Kind.RSA_CIPHER: Kind.RSA_CIPHER_EXPONENT,
    Kind.RSA_SIGN: Kind.RSA_SIGN_EXPONENT,
}
AUTH_KEYS = (Kind.DES_AUTH, Kind.RSA_AUTH)
COUNTED = (Kind.PIN, *AUTH_KEYS)
"""The kinds that are tested against a secret, and so have a retry counter that matters."""
KEYS = tuple(kind for kind in Kind if kind not in (Kind.PIN, Kind.LOGICAL))
TRUSTED_DES_KEYS = (Kind.DES_AUTH, Kind.SM_SIG, Kind.SM_ENC, Kind.DES_CIPHER)
"""The 3DES keys under which a stranger must not be able to encipher."""


class Operator(IntEnum):
    AND = 0x00
    OR = 0xFF


class Component(IntEnum):
    """The parts of a security environment, by the P2 that sets each (table 52)."""

    TEST = 0xA4
    DS = 0xB6
    CON = 0xB8

    @property
    def object_class(self) -> Class:
        return Class.TEST if self is Component.TEST else Class.PSO

    @property
    def position(self) -> int:
        """The index of this component's key in an SEO's body (table 30)."""
        return {Component.DS: 1, Component.CON: 3, Component.TEST: 4}[self]


class Address(NamedTuple):
    """Where an object lives. Written as its DF, its class and its id: 3F00:0010."""

    df: FilePath
    object_class: int
    id: int

    def __str__(self) -> str:
        return f"{self.df}:{self.object_class:02X}{self.id:02X}"

    @staticmethod
    def parse(text: str) -> "Address":
        df, _, reference = text.rpartition(":")
        if not re.fullmatch("[0-9A-F]{4}", reference):
            raise ValueError("expected an address such as 3F00:0010")
        return Address(FilePath.parse(df), *bytes.fromhex(reference))

    @property
    def exponent(self) -> "Address":
        return self._replace(object_class=self.object_class + 1)


@frozen
class Bso:
    kind: Kind
    counter: RetryCounter
    validity: int
    min_length: int
    rules: Rules
    value: bytes
    """For RSA, this is the number alone, without the prefix of table 26."""
    outdated: bool = field(default=False, metadata=added.LATER)
    """True for one half of a private key while only the other half has been replaced."""

    def __attrs_post_init__(self) -> None:
        rules.BSO.check(self.rules)
        if self.kind in COUNTED and not (
            0 < self.counter.limit <= MAX_TRIES and self.counter.left <= MAX_TRIES
        ):
            raise ValueError(f"a test allows from 1 to {MAX_TRIES} tries")
        if self.kind is Kind.LOGICAL:
            has_two_ids = len(self.operands) == 2 and all(id in BSO_IDS for id in self.operands)
            if not has_two_ids or self.value[-1] not in list(Operator):
                raise ValueError("a logical object is two ids from 01 to 1F, then 00 or FF")
        elif self.kind is Kind.PIN or self.kind.is_rsa:
            most = MAX_RSA_SIZE if self.kind.is_rsa else MAX_PIN_SIZE
            if not 0 < len(self.value) <= most:
                raise ValueError(f"a value of kind {self.kind.label} has from 1 to {most} bytes")
        elif len(self.value) not in des.KEY_SIZES:
            raise ValueError(f"a 3DES key has 16 or 24 bytes, not {len(self.value)}")

    @property
    def operands(self) -> bytes:
        """The ids that a logical object combines."""
        return self.value[:-1] if self.kind is Kind.LOGICAL else b""

    @property
    def is_placeholder(self) -> bool:
        """Whether it only reserves room for a key that is yet to be generated or loaded."""
        return not any(self.value)

    def renewed(self, value: bytes) -> Self:
        """A copy that has this value and a full retry counter."""
        return evolve(self, value=value, counter=self.counter.refilled(), outdated=False)

    def describe(self, address: Address) -> str:
        """The object's name in a reason."""
        noun = {Kind.PIN: "PIN", Kind.LOGICAL: "logical object"}.get(self.kind, "key")
        return f"{noun} {address.id:02X}"


SEO_BODY_SIZE = 6


@frozen
class Seo:
    rules: Rules
    body: bytes

    def __attrs_post_init__(self) -> None:
        rules.SEO.check(self.rules)
        if len(self.body) != SEO_BODY_SIZE:
            raise ValueError(f"an SEO's body has {SEO_BODY_SIZE} bytes")
