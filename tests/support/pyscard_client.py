"""Runs a PC/SC call for each line of its input, and prints the result in hex or the error."""

import sys

from smartcard import scard

_, context = scard.SCardEstablishContext(scard.SCARD_SCOPE_SYSTEM)
_, readers = scard.SCardListReaders(context, [])
handle = protocol = None
for line in sys.stdin:
    call, *arguments = line.split()
    data = (
        list(bytes.fromhex(arguments[-1])) if call in ("transmit", "control") and arguments else []
    )
    if call == "connect":
        wanted = int(arguments[0]) if arguments else scard.SCARD_PROTOCOL_ANY
        result, handle, protocol = scard.SCardConnect(
            context, readers[0], scard.SCARD_SHARE_SHARED, wanted
        )
        answer = [protocol] if result == 0 else []
    elif call == "disconnect":
        result, answer = scard.SCardDisconnect(handle, scard.SCARD_LEAVE_CARD), []
    elif call == "reset":
        result, protocol = scard.SCardReconnect(
            handle, scard.SCARD_SHARE_SHARED, protocol, scard.SCARD_RESET_CARD
        )
        answer = []
    elif call == "atr":
        result, answer = scard.SCardGetAttrib(handle, scard.SCARD_ATTR_ATR_STRING)
    elif call == "control":
        result, answer = scard.SCardControl(handle, int(arguments[0], 16), data)
    else:
        result, answer = scard.SCardTransmit(handle, protocol, data)
    print(f"error {result & 0xFFFFFFFF:08X}" if result else bytes(answer).hex().upper(), flush=True)
