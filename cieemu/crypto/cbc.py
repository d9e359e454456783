"""A block cipher in CBC mode. Data must be whole blocks."""

from cryptography.hazmat.primitives.ciphers import BlockCipherAlgorithm, Cipher, modes


class Cbc:
    def __init__(self, algorithm: BlockCipherAlgorithm, iv: bytes | None) -> None:
        self.block_size = algorithm.block_size // 8
        self._cipher = Cipher(algorithm, modes.CBC(iv or bytes(self.block_size)))

    def encrypt(self, data: bytes) -> bytes:
        context = self._cipher.encryptor()
        return context.update(data) + context.finalize()

    def decrypt(self, data: bytes) -> bytes:
        context = self._cipher.decryptor()
        return context.update(data) + context.finalize()
