"""Random bytes, from the system or from a seed."""

import os
import random
from collections.abc import Callable

Randomness = Callable[[int], bytes]
"""Returns as many random bytes as it is asked for."""


def stream(seed: str | None, purpose: str) -> Randomness:
    """The system's randomness, or a repeatable stream that differs for each purpose."""
    if seed is None:
        return os.urandom
    return random.Random(f"{purpose}:{seed}").randbytes


def integer(source: Randomness, bits: int) -> int:
    """A number below 2 ** bits."""
    return int.from_bytes(source((bits + 7) // 8)) >> (-bits % 8)
