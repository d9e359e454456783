"""A card in one of this computer's readers, through pyscard."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cieemu.errors import ReaderError
from cieemu.iso7816.apdu import STATUS_SIZE


class NotCarried(ReaderError):
    """The reader brought no answer to a command."""


class PcscLink:
    def __init__(self, scard: Any, handle: int, protocol: int, reader: str) -> None:
        self._scard, self._handle, self._protocol, self._reader = scard, handle, protocol, reader

    def reset(self) -> bytes:
        scard, failure = self._scard, f"the card in {self._reader} cannot be reset"
        result, self._protocol = scard.SCardReconnect(
            self._handle, scard.SCARD_SHARE_EXCLUSIVE, _protocols(scard), scard.SCARD_RESET_CARD
        )
        _check(scard, result, failure)
        result, *_, atr = scard.SCardStatus(self._handle)
        _check(scard, result, failure)
        return bytes(atr)

    def transmit(self, apdu: bytes, /) -> bytes:
        result, answer = self._scard.SCardTransmit(self._handle, self._protocol, list(apdu))
        failure = f"the card in {self._reader} does not answer"
        _check(self._scard, result, failure, NotCarried)
        if len(answer) < STATUS_SIZE:
            raise NotCarried(failure)
        return bytes(answer)


@contextmanager
def connect(wanted: str | None) -> Iterator[PcscLink]:
    """Holds the card exclusively, so that no other program's commands mix with the survey's."""
    from smartcard import scard  # It comes with an extra, which `--dry-run` does not need.

    with ExitStack() as stack:
        result, context = scard.SCardEstablishContext(scard.SCARD_SCOPE_USER)
        _check(scard, result, "there is no reader, as the PC/SC service cannot be reached")
        stack.callback(scard.SCardReleaseContext, context)
        result, readers = scard.SCardListReaders(context, [])
        if result != scard.SCARD_E_NO_READERS_AVAILABLE:
            _check(scard, result, "the readers cannot be listed")
        reader = choose(readers or [], wanted)
        result, handle, protocol = scard.SCardConnect(
            context, reader, scard.SCARD_SHARE_EXCLUSIVE, _protocols(scard)
        )
        if result in (scard.SCARD_E_NO_SMARTCARD, scard.SCARD_W_REMOVED_CARD):
            raise ReaderError(f"there is no card in {reader}")
        if result == scard.SCARD_E_SHARING_VIOLATION:
            raise ReaderError(f"another program is using the card in {reader}: close it first")
        _check(scard, result, f"the card in {reader} cannot be reached")
        stack.callback(scard.SCardDisconnect, handle, scard.SCARD_RESET_CARD)
        yield PcscLink(scard, handle, protocol, reader)


def choose(readers: list[str], wanted: str | None) -> str:
    """The reader of that name, or the only one with that in its name."""
    if not readers:
        raise ReaderError("there is no reader: plug one in")
    if wanted is not None and wanted in readers:
        return wanted
    matching = [name for name in readers if (wanted or "").casefold() in name.casefold()]
    if len(matching) == 1:
        return matching[0]
    names = ", ".join(map(repr, matching or readers))
    if matching:
        raise ReaderError(f"there are several readers; choose one with --reader: {names}")
    raise ReaderError(f"there is no reader {wanted!r}; expected {names}")


def _protocols(scard: Any) -> int:
    return int(scard.SCARD_PROTOCOL_T0 | scard.SCARD_PROTOCOL_T1)


def _check(scard: Any, result: int, failure: str, error: type[ReaderError] = ReaderError) -> None:
    if result != scard.SCARD_S_SUCCESS:
        raise error(f"{failure}: {scard.SCardGetErrorMessage(result).strip()}")
