"""The settings of a CIE 3.0 as a profile. Its files and keys are made anew at each issue."""

from typing import TYPE_CHECKING

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey

from cieemu import schema
from cieemu.apps.ias import memory as ias
from cieemu.apps.mrtd.protocols import Agreement
from cieemu.exports import profiles
from cieemu.exports.profiles import Table, hex_of
from cieemu.iso7816 import tlv
from cieemu.iso7816.atr import Atr
from cieemu.issuing.cie3.settings import CIPHERS

if TYPE_CHECKING:
    from cieemu.card import Card

_SHA512 = bytes.fromhex("0609608648016503040203")
"""The OID of the hash that EF.SOD has in the current generation only."""


def export(card: "Card") -> str:
    stored = card.stored
    label, services, identity = stored.label, card.memories["ias"], card.memories["mrtd"]
    dh, sod = (services.tree[file.path].data for file in (ias.EF_DH, ias.EF_SOD))
    csca = x509.load_pem_x509_certificate(label.papers["csca"].encode()).public_key()
    chip = {
        "historical": hex_of(Atr.parse(card.atr).historical),
        "ef_atr": label.chip,
        "refuses_by_default": list(map(schema.label, services.refuses)),
    }
    table = {
        "extends": "cie3",
        "pin": services.pin.value.decode(),
        "puk": services.puk.value.decode(),
        "can": label.can,
        "issued": label.issued,
        "expires": label.expires,
        "condition": label.condition,
        "generation": "current" if _SHA512 in sod else "early",
        "padding": len(dh) - len(tlv.first(dh).encoded),
        "csca_bits": csca.key_size if isinstance(csca, RSAPublicKey) else None,
        "pace": {
            **_agreement(identity.pace),
            "nonce_size": identity.nonce_size,
            "leading_zeros": schema.label(identity.leading_zeros),
            "only": not identity.bac,
        },
        "ca": _agreement(identity.ca),
        "chips": {label.chip: chip},
        "ef_atr": {label.chip: hex_of(services.tree[ias.EF_ATR.path].data)},
    }
    return profiles.text(stored, table)


def _agreement(agreement: Agreement) -> Table:
    cipher = next(name for name, suite in CIPHERS.items() if suite is agreement.cipher)
    return {"parameters": agreement.parameters, "cipher": cipher}
