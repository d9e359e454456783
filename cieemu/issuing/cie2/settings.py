"""The keys of a CIE 2.0 or CNS profile. docs/cards/cie2.md describes them."""

from typing import Annotated

from attrs import field, frozen

from cieemu import added, schema
from cieemu.apps.cie2 import rules
from cieemu.apps.cie2.objects import EXPONENTS, MAX_PIN_SIZE, MAX_TRIES, Kind
from cieemu.apps.cie2.rules import BSO_IDS, SEO_IDS
from cieemu.apps.cie2.traits import Fci, Traits
from cieemu.iso7816.files import MAX_SFI, MAX_SIZE, MF, FilePath, Structure
from cieemu.issuing.cie2.chips import ChipModel, Document, KeyBits
from cieemu.issuing.order import Settings
from cieemu.issuing.usages import ExtendedKeyUsages, KeyUsages
from cieemu.issuing.values import Byte, Digits, FileContent, within
from cieemu.schema import Parsed

_WHOLE_KINDS = {kind.label: kind for kind in Kind if kind not in EXPONENTS.values()}
OPEN_BY_DEFAULT = ("read", "use", "restore")
OPERATIONS = {
    operation.name
    for layout in (rules.EF, rules.DF, rules.BSO, rules.SEO)
    for operation in layout.operations
}


@frozen
class SmKeys:
    enc: str | None = None
    sig: str | None = None


@frozen(kw_only=True)
class FileEntry:
    path: FilePath
    structure: Structure = Structure.TRANSPARENT
    size: Annotated[int, within(0, MAX_SIZE)] | None = None
    record_size: Byte = 0
    aid: bytes = b""

    hex: bytes | None = None
    text: str | None = None
    file: FileContent | None = None
    records: tuple[bytes, ...] | None = None
    source: str | None = None
    wraps: tuple[str, ...] | None = None
    wrapped_for: str | None = None

    read: str | None = None
    update: str | None = None
    append: str | None = None
    deactivate: str | None = None
    activate: str | None = None
    admin: str | None = None
    create: str | None = None
    sm: dict[str, SmKeys] = field(factory=dict)

    sfi: Annotated[int, within(1, MAX_SFI)] | None = field(default=None, metadata=added.LATER)
    """A transparent EF's short identifier. The ISO style of FCI shows it times 8, in tag 88."""
    root: bool = field(default=False, metadata=added.LATER)
    """This DF, a child of the MF, is a second application. Only SELECT of its `aid` reaches it.

    Inside it, 3F00 means this DF, and the MF's files and objects are out of reach. The DF's own
    identifier serves only to write paths in the profile.
    """
    fci: Fci | None = field(default=None, metadata=added.LATER)
    """For a root: how SELECT describes its files, if not as `traits.fci` says."""
    active: bool = field(default=True, metadata=added.LATER)


@frozen(kw_only=True)
class ObjectEntry:
    kind: Annotated[Kind, Parsed(lambda word: schema.choose(word, _WHOLE_KINDS, "kind"))]
    df: FilePath = MF
    id: Annotated[int, within(min(BSO_IDS), max(BSO_IDS))]
    tries: Annotated[int, within(1, MAX_TRIES)] = 3
    validity: Byte = 0
    min_length: Byte = 0
    size: Annotated[int, within(1, MAX_PIN_SIZE)] = 8
    """What a PIN is padded to."""
    bits: KeyBits = 1024

    hex: bytes | None = None
    text: str | None = None
    key: FileContent | None = None
    source: str | None = None
    all_of: tuple[str, ...] | None = None
    any_of: tuple[str, ...] | None = None

    use: str | None = None
    change: str | None = None
    unblock: str | None = None
    generate: str | None = None
    sm: dict[str, SmKeys] = field(factory=dict)

    components: tuple[bytes, ...] | None = field(default=None, metadata=added.LATER)
    """An RSA key as the card holds it: the modulus, and then the exponent."""


@frozen(kw_only=True)
class EnvironmentEntry:
    df: FilePath = MF
    id: Annotated[int, within(min(SEO_IDS), max(SEO_IDS))]
    restore: str | None = None
    con: str | None = None
    ds: str | None = None
    test: str | None = None


@frozen(kw_only=True)
class SignatureSettings:
    """The codes and the certificate of the key for qualified signatures."""

    pin: Digits = "11223344"
    puk: Digits = "44332211"
    key_usage: KeyUsages = ("nonRepudiation",)
    extended_key_usage: ExtendedKeyUsages = ()


@frozen(kw_only=True)
class Cie2Settings(Settings):
    document: Document | None = None
    key_bits: KeyBits | None = None
    traits: Traits = field(factory=Traits)
    chips: dict[str, ChipModel]
    files: dict[str, FileEntry] = field(factory=dict)
    objects: dict[str, ObjectEntry] = field(factory=dict)
    environments: dict[str, EnvironmentEntry] = field(factory=dict)
    unlisted_chips: tuple[str, ...] = field(default=(), metadata=added.LATER)
    """Chips that can be chosen by name, but that the profile's list and `chip="all"` leave out."""

    def chip_atr(self) -> bytes:
        """The whole ATR if one is given, or else the one that the chip's fields give."""
        with schema.at("chips", self.chip):
            return self.atr or self.chips[self.chip].atr()

    key_usage: KeyUsages = field(default=("digitalSignature",), metadata=added.LATER)
    extended_key_usage: ExtendedKeyUsages = field(default=("clientAuth",), metadata=added.LATER)
    signature: SignatureSettings = field(factory=SignatureSettings, metadata=added.LATER)

    @classmethod
    def default_rule(cls, key: tuple[str, ...]) -> str | None:
        match key:
            case ("files" | "objects" | "environments", _, operation) if operation in OPERATIONS:
                return "always" if operation in OPEN_BY_DEFAULT else "never"
        return None

    def codes(self) -> dict[str, str]:
        """The codes that a PIN's `source` may name, by their keys."""
        return {
            "pin": self.pin,
            "puk": self.puk,
            "signature.pin": self.signature.pin,
            "signature.puk": self.signature.puk,
        }

    def suitable_chips(self) -> list[str]:
        return [
            name
            for name, model in self.chips.items()
            if self.document in (None, model.document)
            and self.key_bits in (None, model.key_bits)
            and (name == self.chip or name not in self.unlisted_chips)
        ]
