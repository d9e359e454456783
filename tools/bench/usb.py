"""One APDU through the USB reader, from a host in this process."""

from contextlib import ExitStack, closing
from functools import partial

import cieemu
from cieemu.readers.usb.readers import UsbReaders
from tests.support.usb import HOSTS
from tools.bench.measure import side_by_side, within
from tools.bench.readers import EmptyCard

GET_CHALLENGE = bytes.fromhex("0084000008")


def run():
    card = cieemu.issue("cns")
    for transport, attach in HOSTS.items():
        with ExitStack() as stack:
            exchanges = []
            for each in (card, EmptyCard(card.atr)):
                readers = stack.enter_context(closing(UsbReaders([each], transport)))
                host = stack.enter_context(attach(readers.ports[0]))
                host.power_on()
                exchanges.append(partial(host.transmit, GET_CHALLENGE))
            timings = side_by_side(*exchanges, count=2000)
        within(f"One APDU through the {transport} reader", *timings, "an empty card", 1.5)
