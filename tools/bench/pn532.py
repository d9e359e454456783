"""One APDU through nfcpy and the PN532."""

from functools import partial

import cieemu
from tests.support.pn532 import nfcpy_tag
from tools.bench.measure import side_by_side, within
from tools.bench.nfcpy import GET_CHALLENGE
from tools.bench.readers import EmptyCard


def run():
    card = cieemu.issue("cie3")
    empty = EmptyCard(card.atr)
    empty.iso14443 = card.iso14443
    with (
        cieemu.Pn532Readers(card, empty) as readers,
        nfcpy_tag(readers.paths[0]) as ours,
        nfcpy_tag(readers.paths[1]) as theirs,
    ):
        sends = [partial(tag.transceive, GET_CHALLENGE) for tag in (ours, theirs)]
        timings = side_by_side(*sends, 1000)
    within("One APDU through nfcpy and the PN532", *timings, "an empty card", 1.5)
