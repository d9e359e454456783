"""The issuer of the CIE 3.0. Its file systems are closed, so it builds the memory itself."""

from cieemu.iso7816 import contactless
from cieemu.issuing.cie3 import ias, mrtd
from cieemu.issuing.cie3.document import Document
from cieemu.issuing.cie3.mrz import Mrz
from cieemu.issuing.cie3.settings import Cie3Settings
from cieemu.issuing.order import Delivery, Issuer, Order

_CONDITIONS = (
    "valid",
    "expired",
    "revoked",
    "blocked",
    "tampered",
    "cloned",
    "expired-signer",
    "revoked-signer",
)


def _issue(order: Order[Cie3Settings]) -> Delivery:
    settings, document = order.settings, Document.draw(order)
    mrz = Mrz.of(order.holder, document.number, order.expires)
    identity = mrtd.personalise(order, document, mrz)
    services = ias.personalise(order, document)
    return Delivery(
        atr=contactless.atr(settings.chips[settings.chip].historical),
        contactless=True,
        memories={"ias": services.memory, "mrtd": identity.memory},
        serial=document.number,
        holder=order.holder,
        service_number=document.service_number,
        can=settings.can,
        mrz=tuple(mrz),
        names=services.names | identity.names,
        codes=ias.CODES,
        papers={**services.papers, **document.signer.papers, **identity.papers},
    )


ISSUER = Issuer(
    Cie3Settings,
    _CONDITIONS,
    lambda settings: list(settings.chips),
    _issue,
)
