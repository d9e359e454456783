"""The card's side of the block protocol (ISO 14443-4, section 7).

As in T=1, `receive` gives the card's block, except when the turn is the application's: it then
reads `command`, and calls `answer` or, to put that off, `ask_for_time`.

A card never complains: it ignores what it cannot use, and the reader's timer starts the recovery.
A reader recovers with R-blocks, which are served from the last block sent, so no loss or damage can
make a command run twice. The rules' letters and numbers are those of sections 7.5.3 and 7.5.4.
"""

from cieemu.iso7816.apdu import MAX_COMMAND_SIZE
from cieemu.iso14443 import blocks
from cieemu.iso14443.blocks import CRC_SIZE, I_BLOCKS, Block, Kind
from cieemu.iso14443.parameters import MAX_FWI, Parameters, frame_size

SILENCE = b""
_MAX_WTXM = 59
_ADDRESS = 0x07  # The source address in NAD. The destination address is four bits higher.


class Transmission:
    """Lasts from RATS or ATTRIB, which give `fsdi` and `cid`, until DESELECT."""

    def __init__(self, parameters: Parameters, fsdi: int, cid: int) -> None:
        self.command: bytes | None = None
        """A complete command that waits for the application's answer."""
        self.is_deselected = False
        self.cid = cid if parameters.has_cid else None
        self._parameters = parameters
        self._fsd, self._fsc = frame_size(fsdi), frame_size(parameters.fsci)
        self._number = 1  # Rule C.
        self._incoming = bytearray()
        self._outgoing = memoryview(b"")
        self._last: Block | None = None
        self._reply_cid: int | None = None
        self._reply_nad: int | None = None

    def receive(self, frame: bytes) -> bytes | None:
        """The block to send, or SILENCE, or None if it is the application's turn."""
        block = blocks.parse(frame) if len(frame) + CRC_SIZE <= self._fsc else None
        if block is None or not self._is_for_us(block):
            return SILENCE
        self._reply_cid = block.cid
        if block.kind in I_BLOCKS:
            return self._on_information(block)
        if block.kind is Kind.DESELECT:
            self.is_deselected = True
            return self._send(Block(Kind.DESELECT))
        if block.kind is Kind.WTX:
            return None if self._last == Block(Kind.WTX, inf=block.inf) else SILENCE
        return self._on_ready(block)

    def answer(self, response: bytes) -> bytes:
        self.command, self._outgoing = None, memoryview(response)
        return self._send_next()

    def ask_for_time(self) -> bytes:
        """Asks for as much as the standard allows, about five seconds."""
        multiplier = min(1 << (MAX_FWI - self._parameters.fwi), _MAX_WTXM)
        return self._send(Block(Kind.WTX, inf=bytes([multiplier])))

    def _is_for_us(self, block: Block) -> bool:
        if block.nad is not None and not self._parameters.has_nad:
            return False
        return not self.cid if block.cid is None else block.cid == self.cid

    def _on_information(self, block: Block) -> bytes | None:
        if self.command is not None or self._outgoing:
            return SILENCE
        self._number ^= 1  # Rule D: whatever the block's own number.
        if block.nad is not None:
            self._reply_nad = (block.nad & _ADDRESS) << 4 | block.nad >> 4 & _ADDRESS
        # One byte too many is kept, so that the application refuses the command.
        self._incoming += block.inf[: MAX_COMMAND_SIZE + 1 - len(self._incoming)]
        if block.kind is Kind.CHAINED:
            return self._send(Block(Kind.ACK, self._number))
        self.command, self._incoming, self._last = bytes(self._incoming), bytearray(), None
        return None

    def _on_ready(self, block: Block) -> bytes:
        if block.number == self._number:  # Rule 11.
            return self._send(self._last) if self._last else SILENCE
        if block.kind is Kind.NAK:  # Rule 12, which is also the presence check.
            return Block(Kind.ACK, self._number, cid=self._reply_cid).encode()
        if not self._outgoing:
            return SILENCE
        self._number ^= 1  # Rules E and 13.
        return self._send_next()

    def _send_next(self) -> bytes:
        nad, self._reply_nad = self._reply_nad, None  # Only a chain's first block has it.
        prologue = Block(Kind.LAST, cid=self._reply_cid, nad=nad).encode()
        room = self._fsd - len(prologue) - CRC_SIZE
        part, self._outgoing = bytes(self._outgoing[:room]), self._outgoing[room:]
        kind = Kind.CHAINED if self._outgoing else Kind.LAST
        return self._send(Block(kind, self._number, part, nad=nad))

    def _send(self, block: Block) -> bytes:
        self._last = block
        frame = block._replace(cid=self._reply_cid).encode()
        # A block is too long only if it was first sent without the CID that is asked for now.
        return frame if len(frame) + CRC_SIZE <= self._fsd else SILENCE
