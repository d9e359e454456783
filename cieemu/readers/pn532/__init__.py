"""NXP's PN532 on a pseudo-terminal, for libnfc and nfcpy.

`frames` is the serial line, `firmware` the commands, `initiator` the reader's side of ISO 14443,
and `reader` the only module with I/O.
"""
