"""The card's side of ISO 14443 parts 3 and 4, without I/O. Frames carry no CRC and no parity."""
