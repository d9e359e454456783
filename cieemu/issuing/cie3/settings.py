"""The keys of a CIE 3.0 profile."""

from enum import Enum, auto

from attrs import field, frozen

from cieemu.apps.ias.memory import Quirk
from cieemu.issuing.order import Settings


class Generation(Enum):
    """Of the data: cards changed around 2020."""

    EARLY = auto()
    CURRENT = auto()


@frozen(kw_only=True)
class ChipModel:
    historical: bytes
    ef_atr: str
    refuses: tuple[Quirk, ...] = ()


@frozen(kw_only=True)
class Cie3Settings(Settings):
    strict: bool = False
    generation: Generation = Generation.CURRENT
    chips: dict[str, ChipModel]
    ef_atr: dict[str, bytes] = field(factory=dict)
