"""The keys of a CIE 3.0 profile."""

from enum import Enum, auto
from typing import Annotated

from attrs import field, frozen

from cieemu import added, schema
from cieemu.apps.ias.memory import Quirk
from cieemu.apps.mrtd.memory import LeadingZeros
from cieemu.apps.mrtd.protocols import GROUPS, Agreement
from cieemu.iso7816.cv.public_keys import Scheme
from cieemu.iso7816.secure_channel import Suite
from cieemu.issuing.order import Settings
from cieemu.issuing.values import Digits, FileContent, within
from cieemu.schema import Parsed


class Generation(Enum):
    """The format of the card's data, which changed around 2020."""

    EARLY = auto()
    CURRENT = auto()


@frozen(kw_only=True)
class ChipModel:
    historical: bytes
    ef_atr: str
    refuses: tuple[Quirk, ...] = ()
    """With `strict = true`."""
    refuses_by_default: tuple[Quirk, ...] = field(default=(), metadata=added.LATER)
    """Where `strict` is not set. These refusals were seen on real cards."""


def _parameter_id(value: object) -> int:
    known = {str(number): number for number in GROUPS}
    return schema.choose(str(schema.integer(value)), known, "parameter set")


def _csca_bits(value: object) -> int:
    return schema.choose(str(schema.integer(value)), {"2048": 2048, "4096": 4096}, "key size")


CIPHERS = {
    "3des": Suite.TDES,
    "aes-128": Suite.AES128,
    "aes-192": Suite.AES192,
    "aes-256": Suite.AES256,
}


@frozen(kw_only=True)
class AgreementSettings:
    """The default is what real cards do."""

    parameters: Annotated[int, Parsed(_parameter_id)] = 2
    cipher: Annotated[
        Suite, Parsed(lambda word: schema.choose(schema.text(word).lower(), CIPHERS, "cipher"))
    ] = Suite.TDES

    @property
    def agreement(self) -> Agreement:
        return Agreement(self.parameters, self.cipher)


@frozen(kw_only=True)
class PaceSettings(AgreementSettings):
    nonce_size: Annotated[int, within(8, 64)] | None = None
    leading_zeros: LeadingZeros = LeadingZeros.AVOID
    only: bool = False
    """Refuse BAC."""


@frozen(kw_only=True)
class TaSettings:
    algorithm: Scheme = Scheme.ECDSA
    cvca: FileContent | None = None


@frozen(kw_only=True)
class Cie3Settings(Settings):
    can: Digits = "123456"
    pace: PaceSettings = field(factory=PaceSettings)
    ca: AgreementSettings = field(factory=AgreementSettings)
    ta: TaSettings = field(factory=TaSettings)
    strict: bool | None = None
    generation: Generation = Generation.CURRENT
    chips: dict[str, ChipModel]
    ef_atr: dict[str, bytes] = field(factory=dict)
    csca_bits: Annotated[int, Parsed(_csca_bits)] = field(default=2048, metadata=added.LATER)
    padding: Annotated[int, within(0, 4096)] = field(default=0, metadata=added.LATER)
    """The number of zero bytes after the content of each file that states its own length."""

    @property
    def refusals(self) -> tuple[Quirk, ...]:
        chip = self.chips[self.chip]
        if self.strict is None:
            return chip.refuses_by_default
        return chip.refuses if self.strict else ()
