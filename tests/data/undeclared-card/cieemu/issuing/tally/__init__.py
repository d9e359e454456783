from cieemu.apps.tally import Memory
from cieemu.iso7816.atr import Atr, Group
from cieemu.iso7816.counter import RetryCounter
from cieemu.issuing.order import Delivery, Issuer, Order, Settings


def _issue(order: Order[Settings]) -> Delivery:
    return Delivery(
        atr=Atr((Group(protocol=1), Group()), b"tally").encode(),
        memories={"tally": Memory(order.settings.pin.encode(), RetryCounter(3, 3))},
        serial=order.digits(16),
        holder=None,
        codes={"pin": "pin"},
    )


ISSUER = Issuer(Settings, ("valid",), lambda _: ["plain"], _issue)
