"""RSASSA-PSS with a salt from a given source, which cryptography cannot take."""

from typing import TYPE_CHECKING, Any

from cieemu.crypto.randomness import Randomness

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey


def sign(key: "RSAPrivateKey", message: bytes, digest: str, random: Randomness) -> bytes:
    """With MGF1 on the same hash, and a salt as long as the hash."""
    import importlib

    from Crypto.PublicKey import RSA
    from Crypto.Signature import pss

    secret, public = key.private_numbers(), key.public_key().public_numbers()
    same = RSA.construct(
        (public.n, public.e, secret.d, secret.p, secret.q), consistency_check=False
    )
    hashed: Any = importlib.import_module(f"Crypto.Hash.{digest.upper()}").new(message)
    return pss.new(same, rand_func=random).sign(hashed)
