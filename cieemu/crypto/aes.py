"""AES in CBC mode, and its CMAC."""

from cryptography.hazmat.primitives import cmac
from cryptography.hazmat.primitives.ciphers.algorithms import AES

from cieemu.crypto.cbc import Cbc

BLOCK_SIZE = 16


class Aes(Cbc):
    def __init__(self, key: bytes, iv: bytes | None = None) -> None:
        super().__init__(AES(key), iv)


class Cmac:
    def __init__(self, key: bytes, size: int) -> None:
        self._start = cmac.CMAC(AES(key))
        self._size = size

    def __call__(self, data: bytes) -> bytes:
        context = self._start.copy()
        context.update(data)
        return context.finalize()[: self._size]
