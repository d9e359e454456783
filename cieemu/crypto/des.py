"""Triple DES with one, two or three keys, and the retail MAC."""

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.ciphers import Cipher, modes

from cieemu.crypto.cbc import Cbc

BLOCK_SIZE = 8
KEY_SIZES = (16, 24)
_PARITY_BIT = 0x01


def _algorithm(key: bytes) -> TripleDES:
    # Repeating a short key gives K1 K2 K1, or K1 K1 K1, which is single DES.
    return TripleDES((key * 3)[: max(KEY_SIZES)])


def single_keys(key: bytes) -> set[bytes]:
    """The DES keys that a 3DES key is made of, without the parity bits that DES ignores."""
    effective = bytes(byte & ~_PARITY_BIT for byte in key)
    return {effective[at : at + BLOCK_SIZE] for at in range(0, len(key), BLOCK_SIZE)}


class TripleDes(Cbc):
    def __init__(self, key: bytes, iv: bytes | None = None) -> None:
        super().__init__(_algorithm(key), iv)


class RetailMac:
    """ISO 9797-1 algorithm 3, the CIE's MAC3: DES-CBC under K1, with 3DES for the last block."""

    def __init__(self, key: bytes) -> None:
        k1, k2, k3 = key[:BLOCK_SIZE], key[BLOCK_SIZE : 2 * BLOCK_SIZE], key[2 * BLOCK_SIZE :]
        self._chain = TripleDes(k1)
        # The last DES step is undone, to be done again as the first of a whole 3DES.
        self._unchain = Cipher(_algorithm(k1), modes.ECB()).decryptor()
        self._finish = Cipher(_algorithm(k1 + k2 + k3), modes.ECB()).encryptor()

    def __call__(self, padded: bytes) -> bytes:
        last = self._chain.encrypt(padded)[-BLOCK_SIZE:]
        return self._finish.update(self._unchain.update(last))


def retail_mac(key: bytes, padded: bytes) -> bytes:
    return RetailMac(key)(padded)
