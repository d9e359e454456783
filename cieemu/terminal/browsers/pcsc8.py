"""Browsing a PC/SC part 8 card."""

from cieemu.errors import TerminalError
from cieemu.terminal.browsing import Browser, parse_keys
from cieemu.terminal.pcsc8 import Pcsc8


class Pcsc8Browser(Browser):
    def open(self, *words: str) -> None:
        counted = "counted" in words
        keys = parse_keys([word for word in words if word != "counted"], "enc", "sig")
        if len(keys) < 2:
            raise TerminalError("expected enc=KEY sig=KEY, and counted if the card counts")
        Pcsc8(self.channel).protect(keys["sig"], keys["enc"], counted=counted)
