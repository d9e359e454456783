"""The card's side of T=1 (ISO 7816-3 section 11.6), without I/O.

The two sides take turns, a block each. `receive` gives the card's block, except when the turn is
the application's: it then reads `command`, and calls `answer` or, to put that off, `ask_for_time`.

Only an I-block with the expected N(S) adds to a command, and taking it flips that number. A request
to repeat is served from the last block sent. So no damage can make a command run twice; only a
terminal can, by sending it again after RESYNCH.
"""

from cieemu.iso7816 import blocks
from cieemu.iso7816.apdu import MAX_COMMAND_SIZE
from cieemu.iso7816.atr import Atr
from cieemu.iso7816.blocks import Block, BlockError, Control, Edc, Fault, IBlock, RBlock, SBlock

DEFAULT_IFS = 32
MAX_RETRIES = 10
"""Retries in a row. It exceeds the standard's 3, so a terminal gives up or resynchronises first."""
SILENCE = b""
_SOURCE = 0x07  # The source address in NAD. The destination address is four bits higher.
_TC_CRC = 0x01


class T1:
    command: bytes | None
    """A complete command that waits for the application's answer."""
    _incoming: bytearray
    _outgoing: memoryview
    _unacknowledged: IBlock | None
    _request: SBlock | None

    def __init__(self, atr: Atr) -> None:
        specific = atr.specific_bytes(1)
        self.ifsc = specific.ta or DEFAULT_IFS
        self.edc = Edc.CRC if (specific.tc or 0) & _TC_CRC else Edc.LRC
        self._nad = 0
        self._resynchronise()

    def receive(self, data: bytes) -> bytes | None:
        """The block to send, or SILENCE, or None if it is the application's turn."""
        try:
            block = blocks.parse(data, self.edc)
        except BlockError as error:
            return self._retry(self._error_block(error.fault))
        self._nad = (data[0] & _SOURCE) << 4 | data[0] >> 4 & _SOURCE
        if isinstance(block, IBlock):
            return self._on_information(block)
        return self._on_ready(block) if isinstance(block, RBlock) else self._on_control(block)

    def answer(self, response: bytes) -> bytes:
        self.command, self._outgoing = None, memoryview(response)
        return self._send_next()

    def ask_for_time(self, multiplier: int = 1) -> bytes:
        self._request = SBlock(Control.WTX, is_response=False, inf=bytes([multiplier]))
        return self._send(self._request)

    def _on_information(self, block: IBlock) -> bytes | None:
        busy = self.command is not None or self._outgoing
        if busy or block.sequence != self._expected or len(block.inf) > self.ifsc:
            return self._retry(self._error_block(Fault.OTHER))
        self._expected ^= 1
        self._unacknowledged = None
        # One byte too many is kept, so that the application refuses the command.
        self._incoming += block.inf[: MAX_COMMAND_SIZE + 1 - len(self._incoming)]
        if block.more:
            return self._send(RBlock(self._expected))
        self.command, self._incoming = bytes(self._incoming), bytearray()
        return None

    def _on_ready(self, block: RBlock) -> bytes:
        if self._unacknowledged and block.sequence == self._unacknowledged.sequence:
            return self._retry(self._unacknowledged)
        if self._outgoing:
            return self._send_next()
        return self._retry(self._error_block(Fault.NONE))

    def _on_control(self, block: SBlock) -> bytes | None:
        if block.is_response:
            if self._request is None or block != self._request._replace(is_response=True):
                return self._retry(self._error_block(Fault.OTHER))
            self._request = None
            return None
        if block.control is Control.RESYNCH:
            self._resynchronise()
        elif block.control is Control.ABORT:
            self._abort()
        elif block.control is Control.IFS and 0 < block.inf[0] <= blocks.MAX_INF_SIZE:
            self.ifsd = block.inf[0]
        else:
            return self._retry(self._error_block(Fault.OTHER))
        return self._send(block._replace(is_response=True))

    def _send_next(self) -> bytes:
        inf, self._outgoing = self._outgoing[: self.ifsd], self._outgoing[self.ifsd :]
        self._unacknowledged = IBlock(self._sequence, bool(self._outgoing), bytes(inf))
        self._sequence ^= 1
        return self._send(self._unacknowledged)

    def _error_block(self, fault: Fault) -> Block:
        """Rules 7.1 to 7.3: a request that is still open is repeated."""
        return self._request or RBlock(self._expected, fault)

    def _send(self, block: Block) -> bytes:
        self._retries = 0
        return blocks.encode(block, self.edc, self._nad)

    def _retry(self, block: Block) -> bytes:
        """Rule 7.4.3: fall silent after too many retries, as some terminals resend for ever."""
        self._retries += 1
        if self._retries > MAX_RETRIES:
            return SILENCE
        return blocks.encode(block, self.edc, self._nad)

    def _abort(self) -> None:
        self.command = self._unacknowledged = self._request = None
        self._incoming, self._outgoing = bytearray(), memoryview(b"")

    def _resynchronise(self) -> None:
        self._abort()
        self._sequence = self._expected = self._retries = 0
        self.ifsd = DEFAULT_IFS
