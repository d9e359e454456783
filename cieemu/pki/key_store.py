"""What the CSCAs and the CVCA need of the `Authority` that keeps their keys."""

from collections.abc import Callable
from typing import Protocol

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePrivateKey
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu.crypto.randomness import Randomness
from cieemu.pki.certificates import Credential

Key = RSAPrivateKey | EllipticCurvePrivateKey


class KeyStore(Protocol):
    @property
    def identity(self) -> str: ...

    @property
    def url(self) -> str: ...

    def name(self, role: str) -> x509.Name: ...

    def roles(self) -> list[str]: ...

    def signer(self, role: str, make: Callable[[Randomness], Credential]) -> Credential: ...

    def key(self, role: str, make: Callable[[Randomness], Key]) -> Key: ...
