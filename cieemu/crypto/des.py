"""Triple DES with two or three keys, and the retail MAC."""

from cryptography.hazmat.decrepit.ciphers import algorithms
from cryptography.hazmat.primitives.ciphers import Cipher, modes

BLOCK_SIZE = 8
KEY_SIZES = (16, 24)
_ZERO_IV = bytes(BLOCK_SIZE)


class TripleDes:
    """3DES in CBC mode. Data must be whole blocks."""

    block_size = BLOCK_SIZE

    def __init__(self, key: bytes, iv: bytes = _ZERO_IV) -> None:
        # Repeating a short key gives K1 K2 K1, or K1 K1 K1, which is single DES.
        three_keys = (key * 3)[: max(KEY_SIZES)]
        self._cipher = Cipher(algorithms.TripleDES(three_keys), modes.CBC(iv))

    def encrypt(self, data: bytes) -> bytes:
        context = self._cipher.encryptor()
        return context.update(data) + context.finalize()

    def decrypt(self, data: bytes) -> bytes:
        context = self._cipher.decryptor()
        return context.update(data) + context.finalize()


def retail_mac(key: bytes, padded: bytes) -> bytes:
    """ISO 9797-1 algorithm 3, the CIE's MAC3: DES-CBC under K1, with 3DES for the last block."""
    head, last = padded[:-BLOCK_SIZE], padded[-BLOCK_SIZE:]
    chained = TripleDes(key[:BLOCK_SIZE]).encrypt(head)[-BLOCK_SIZE:] if head else _ZERO_IV
    return TripleDes(key, iv=chained).encrypt(last)
