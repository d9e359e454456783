"""The reader's side of the block protocol. Rules are those of ISO 14443-4, 7.5.3 and 7.5.4."""

from collections.abc import Callable
from contextlib import suppress

from cieemu.iso14443 import blocks
from cieemu.iso14443.blocks import CRC_SIZE, I_BLOCKS, Block, Kind
from cieemu.readers.pn532.status import AbandonedError, Status, StatusError

_ATTEMPTS = 4  # For each block. The standard leaves the number to the reader.


class Transmission:
    """`exchange` carries a frame to the card, whose frames hold at most `fsc` bytes."""

    def __init__(self, exchange: Callable[[bytes], bytes], fsc: int, cid: int | None) -> None:
        self.has_failed = False
        """Recovery was given up. The next answer might belong to an earlier command."""
        self._exchange, self._cid = exchange, cid
        self._room = fsc - len(Block(Kind.LAST, cid=cid).encode()) - CRC_SIZE
        self._number = 0  # Rule A.

    def send(self, data: bytes, *, more_follows: bool, is_abandoned: Callable[[], bool]) -> bytes:
        """Send a command or a part of one. The last part returns the whole answer."""
        if self.has_failed:
            raise StatusError(Status.TIMEOUT)
        self.has_failed = True  # Until the end is reached.
        for start in range(0, len(data) or 1, self._room):
            end = start + self._room
            kind = Kind.CHAINED if more_follows or end < len(data) else Kind.LAST
            reply = self._deliver(Block(kind, self._number, data[start:end]), is_abandoned)
        answer = bytearray(reply.inf)
        while reply.kind is Kind.CHAINED:
            reply = self._deliver(Block(Kind.ACK, self._number), is_abandoned)
            answer += reply.inf
        self.has_failed = False
        return bytes(answer)

    def check_presence(self) -> None:
        """Rule 12 has the card acknowledge this, and change nothing."""
        self._repeat(Block(Kind.NAK, self._number))

    def deselect(self) -> None:
        with suppress(StatusError):  # Rule 8: a card that stays silent is ignored.
            self._repeat(Block(Kind.DESELECT))

    def _repeat(self, block: Block) -> Block:
        for _ in range(_ATTEMPTS - 1):
            with suppress(StatusError):
                return self._exchange_block(block)
        return self._exchange_block(block)

    def _deliver(self, block: Block, is_abandoned: Callable[[], bool]) -> Block:
        """The card's next block after this one, past any WTX and recovery."""
        expected = (Kind.ACK,) if block.kind is Kind.CHAINED else I_BLOCKS
        recovery = block if block.kind is Kind.ACK else Block(Kind.NAK, self._number)  # Rules 5, 4.
        sending, failures = block, 0
        while True:
            try:
                reply = self._exchange_block(sending)
            except StatusError:
                failures += 1
                if failures == _ATTEMPTS:
                    raise
                sending = recovery
                continue
            if reply.kind is Kind.WTX:  # Rule 3.
                if is_abandoned():
                    raise AbandonedError
                sending, failures = reply, 0
            elif reply.kind in expected and reply.number == self._number:
                self._number ^= 1  # Rule B.
                return reply
            elif reply.kind is Kind.ACK and sending.kind is Kind.NAK:
                sending = block  # Rule 6: the card never got it.
            else:
                raise StatusError(Status.PROTOCOL_ERROR)

    def _exchange_block(self, block: Block) -> Block:
        reply = blocks.parse(self._exchange(block._replace(cid=self._cid).encode()))
        if reply is None or reply.cid != self._cid:
            raise StatusError(Status.PROTOCOL_ERROR)
        return reply
