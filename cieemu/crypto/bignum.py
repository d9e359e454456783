"""gmpy2's arithmetic, imported on first use: it is slow to load, and few commands need it."""

from cieemu import lazy

_NAMES = ("invert", "is_prime", "next_prime", "powmod")
__getattr__ = lazy.attributes(__name__, dict.fromkeys(_NAMES, "gmpy2"))
