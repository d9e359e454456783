"""A GemPC Twin or PinPad on a pseudo-terminal, for libccid's stock serial driver.

From the wire inwards: `slot` owns the terminal, `frames` cuts its bytes into messages, `ccid` is
the reader's firmware, `pinpad` its keys, and `line` the contacts to the card.
"""
