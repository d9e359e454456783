"""From a profile's settings to a chip."""

from typing import Annotated

from attrs import frozen

from cieemu.iso7816.atr import Atr, Group
from cieemu.iso7816.counter import RetryCounter
from cieemu.issuing.order import Delivery, Issuer, Order, Settings
from cieemu.issuing.values import within
from cieemu_tally.application import MAX_COUNT, Memory

TRIES = 3
SERIAL_DIGITS = 16
ATR = Atr(groups=(Group(protocol=1), Group()), historical=b"tally").encode()


@frozen(kw_only=True)
class TallySettings(Settings):
    start: Annotated[int, within(0, MAX_COUNT)] = 0


def issue(order: Order[TallySettings]) -> Delivery:
    settings = order.settings
    memory = Memory(settings.pin.encode(), RetryCounter(TRIES, TRIES), settings.start)
    return Delivery(
        atr=ATR,
        memories={"tally": memory},
        serial=order.digits(SERIAL_DIGITS),
        holder=None,
        codes={"pin": "pin"},
    )


ISSUER = Issuer(TallySettings, conditions=("valid",), chips=lambda _: ["plain"], issue=issue)
