"""The answer to reset (ISO 7816-3 section 8)."""

from functools import reduce
from operator import xor
from typing import NamedTuple, Self

DIRECT_CONVENTION = 0x3B
INVERSE_CONVENTION = 0x3F
MAX_HISTORICAL_BYTES = 15
MAX_SIZE = 33
_PRESENCE_BITS = (0x10, 0x20, 0x40, 0x80)  # Of TA, TB, TC and TD.
_LOW_NIBBLE = 0x0F


class AtrError(ValueError):
    """The bytes or fields do not make an ATR."""


def lrc(data: bytes) -> int:
    """The exclusive-or of all bytes: the check byte of ATRs, PPS and T=1."""
    return reduce(xor, data, 0)


class Group(NamedTuple):
    """The interface bytes of one index i."""

    ta: int | None = None
    tb: int | None = None
    tc: int | None = None
    protocol: int | None = None
    """The T of TDi, which announces the next group. The last group has none."""


class Atr(NamedTuple):
    groups: tuple[Group, ...]
    historical: bytes
    convention: int = DIRECT_CONVENTION

    @property
    def protocols(self) -> tuple[int, ...]:
        """The protocols that the card offers, with the default first."""
        offered = [group.protocol for group in self.groups if group.protocol is not None]
        return tuple(dict.fromkeys(offered or [0]))

    @property
    def has_tck(self) -> bool:
        return self.protocols != (0,)

    @property
    def is_specific(self) -> bool:
        """Whether TA2 fixes the protocol and so rules out PPS."""
        return len(self.groups) > 1 and self.groups[1].ta is not None

    def specific_bytes(self, protocol: int) -> Group:
        """The first group, from the third on, that is about that protocol."""
        pairs = zip(self.groups[1:], self.groups[2:], strict=False)
        return next((group for before, group in pairs if before.protocol == protocol), Group())

    def encode(self) -> bytes:
        if len(self.historical) > MAX_HISTORICAL_BYTES:
            raise AtrError(f"an ATR has at most {MAX_HISTORICAL_BYTES} historical bytes")
        body = bytearray()
        # T0 and each TD carry the presence bits of the group after them.
        nibble: int | None = len(self.historical)
        for group in (*self.groups, Group()):
            if nibble is None:
                break
            pairs = zip(_PRESENCE_BITS, group, strict=True)
            body.append(sum(bit for bit, byte in pairs if byte is not None) | nibble)
            body.extend(byte for byte in (group.ta, group.tb, group.tc) if byte is not None)
            nibble = group.protocol
        body += self.historical
        if self.has_tck:
            body.append(lrc(bytes(body)))
        if len(body) >= MAX_SIZE:
            raise AtrError(f"an ATR has at most {MAX_SIZE} bytes")
        return bytes([self.convention]) + body

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if not data or data[0] not in (DIRECT_CONVENTION, INVERSE_CONVENTION):
            raise AtrError("an ATR starts with 3B or 3F")
        if len(data) > MAX_SIZE:
            raise AtrError(f"an ATR has at most {MAX_SIZE} bytes")
        rest = iter(data[1:])
        groups = []
        try:
            indicator = t0 = next(rest)
            while True:
                ta, tb, tc, td = [next(rest) if indicator & bit else None for bit in _PRESENCE_BITS]
                groups.append(Group(ta, tb, tc, None if td is None else td & _LOW_NIBBLE))
                if td is None:
                    break
                indicator = td
        except StopIteration:
            raise AtrError("the ATR ends within its interface bytes") from None
        tail, count = bytes(rest), t0 & _LOW_NIBBLE
        atr = cls(tuple(groups), tail[:count], data[0])
        if len(tail) != count + (1 if atr.has_tck else 0):
            raise AtrError(f"T0 announces {count} historical bytes, and the ATR's length disagrees")
        if atr.has_tck and lrc(data[1:]):
            raise AtrError(f"TCK should be {lrc(data[1:-1]):02X}")
        return atr
