"""A block cipher in CBC mode. Every message starts from the IV, and must be whole blocks."""

from functools import cached_property

from cryptography.hazmat.primitives.ciphers import (
    BlockCipherAlgorithm,
    Cipher,
    CipherContext,
    modes,
)


class Cbc:
    """Keeps the library's contexts, since making one costs as much as enciphering an APDU.

    A context chains on from its last block and cannot be given a new IV, so each message
    is arranged to cancel the effect of that block.
    """

    def __init__(self, algorithm: BlockCipherAlgorithm, iv: bytes | None) -> None:
        self.block_size = algorithm.block_size // 8
        self._iv = self._last = iv or bytes(self.block_size)
        self._cipher = Cipher(algorithm, modes.CBC(self._iv))

    def encrypt(self, data: bytes) -> bytes:
        if not self._require_blocks(data):
            return b""
        size = self.block_size
        first = int.from_bytes(data[:size]) ^ int.from_bytes(self._last) ^ int.from_bytes(self._iv)
        cryptogram = self._encryptor.update(first.to_bytes(size) + data[size:])
        self._last = cryptogram[-size:]
        return cryptogram

    def decrypt(self, data: bytes) -> bytes:
        return self._decryptor.update(self._iv + self._require_blocks(data))[self.block_size :]

    def _require_blocks(self, data: bytes) -> bytes:
        if len(data) % self.block_size:
            raise ValueError(f"{len(data)} bytes are not whole blocks of {self.block_size}")
        return data

    @cached_property
    def _encryptor(self) -> CipherContext:
        return self._cipher.encryptor()

    @cached_property
    def _decryptor(self) -> CipherContext:
        return self._cipher.decryptor()
