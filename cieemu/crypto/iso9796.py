"""The block of ISO 9796-2 scheme 1 with SHA-256, which carries the start of the message."""

import hashlib

_HEADER, _TRAILER = b"\x6a", b"\xbc"
_DIGEST_SIZE = 32
OVERHEAD = len(_HEADER) + _DIGEST_SIZE + len(_TRAILER)


def block(recoverable: bytes, rest: bytes) -> bytes:
    return _HEADER + recoverable + hashlib.sha256(recoverable + rest).digest() + _TRAILER


def recover(signed: bytes, rest: bytes) -> bytes | None:
    """The start of the message, if the block is right for the rest of it."""
    recoverable = signed[len(_HEADER) : -_DIGEST_SIZE - len(_TRAILER)]
    return recoverable if signed == block(recoverable, rest) else None
