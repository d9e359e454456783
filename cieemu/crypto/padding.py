"""Paddings of ISO 9797-1 and PKCS#1 v1.5."""

from cieemu.crypto.randomness import Randomness

PKCS1_OVERHEAD = 11
# RFC 8017, section 9.2.
_DIGEST_INFOS = {
    "md5": "3020300C06082A864886F70D020505000410",
    "sha1": "3021300906052B0E03021A05000414",
    "sha256": "3031300D060960864801650304020105000420",
}
_MARK = b"\x80"


class PaddingError(ValueError):
    """The data does not fit the padding, or is not padded."""


def pad_zeros(data: bytes, block_size: int) -> bytes:
    """ISO 9797-1 method 1: as few zeros as needed, perhaps none."""
    return data + bytes(-len(data) % block_size)


def pad(data: bytes, block_size: int) -> bytes:
    """ISO 9797-1 method 2: always 80, then zeros."""
    return data + _MARK.ljust(block_size - len(data) % block_size, b"\x00")


def unpad(padded: bytes, block_size: int) -> bytes:
    marked = padded.rstrip(b"\x00")
    if not marked.endswith(_MARK) or len(padded) - len(marked) >= block_size:
        raise PaddingError("the last block does not end in 80 and zeros")
    return marked[:-1]


def digest_info(name: str, digest: bytes) -> bytes:
    return bytes.fromhex(_DIGEST_INFOS[name]) + digest


def pkcs1_type1(data: bytes, size: int) -> bytes:
    """The block that is signed."""
    return b"\x00\x01" + b"\xff" * _filler_size(data, size) + b"\x00" + data


def pkcs1_type1_content(block: bytes) -> bytes | None:
    """What such a block holds, or None if it is not one."""
    data = block[2:].lstrip(b"\xff")[1:]
    fits = len(data) <= len(block) - PKCS1_OVERHEAD
    return data if fits and block == pkcs1_type1(data, len(block)) else None


def pkcs1_type2(data: bytes, size: int, random: Randomness) -> bytes:
    """The block that is enciphered. Libraries draw its filler themselves, which defeats a seed."""
    wanted = _filler_size(data, size)
    filler = b""
    while len(filler) < wanted:
        filler += random(wanted - len(filler)).replace(b"\x00", b"")
    return b"\x00\x02" + filler + b"\x00" + data


def pkcs1_type2_content(block: bytes) -> bytes:
    _, zero, data = block[2:].partition(b"\x00")
    if not block.startswith(b"\x00\x02") or not zero or len(data) > len(block) - PKCS1_OVERHEAD:
        raise PaddingError("the block is not of PKCS#1 type 2")
    return data


def _filler_size(data: bytes, size: int) -> int:
    if len(data) > size - PKCS1_OVERHEAD:
        raise PaddingError(f"{len(data)} bytes do not fit a PKCS#1 block of {size}")
    return size - len(data) - 3
