"""One APDU through nfcpy's UDP link."""

from contextlib import ExitStack
from functools import partial

import nfc

import cieemu
from tools.bench.measure import side_by_side, within
from tools.bench.readers import EmptyCard

GET_CHALLENGE = bytes.fromhex("0084000008")


def run():
    card = cieemu.issue("cie3")
    empty = EmptyCard(card.atr)
    empty.iso14443 = card.iso14443
    with cieemu.NfcpyReaders(card, empty) as readers, ExitStack() as stack:
        sends = []
        for name in readers.names:
            frontend = stack.enter_context(nfc.ContactlessFrontend(name))
            tag = nfc.tag.activate(frontend, frontend.sense(nfc.clf.RemoteTarget("106A")))
            sends.append(partial(tag.transceive, GET_CHALLENGE))
        within("One APDU through nfcpy over UDP", *side_by_side(*sends, 2000), "an empty card", 1.5)
