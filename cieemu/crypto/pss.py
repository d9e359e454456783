"""RSASSA-PSS with a salt from a given source. That needs pycryptodome, which is slow to load."""

import importlib
from typing import TYPE_CHECKING, Any

from cieemu.crypto.randomness import Randomness

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey


def sign(key: "RSAPrivateKey", message: bytes, digest: str, random: Randomness) -> bytes:
    """MGF1 uses the same hash, and the salt is as long as the hash."""
    from Crypto.PublicKey import RSA
    from Crypto.Signature import pss

    secret, public = key.private_numbers(), key.public_key().public_numbers()
    same = RSA.construct(
        (public.n, public.e, secret.d, secret.p, secret.q), consistency_check=False
    )
    hashed: Any = importlib.import_module(f"Crypto.Hash.{digest.upper()}").new(message)
    return pss.new(same, rand_func=random).sign(hashed)
