"""The export `evidence`: what an app reads from a CIE 3.0 and sends to its back end.

The fields are those of IT-Wallet's proof of possession (L2+).
"""

import base64
import json
from typing import TYPE_CHECKING

from cieemu.apps.ias import memory as ias
from cieemu.apps.mrtd import memory as mrtd
from cieemu.crypto.padding import PKCS1_OVERHEAD
from cieemu.terminal.ias import Ias
from cieemu.terminal.mrtd import Mrtd

if TYPE_CHECKING:
    from cieemu.card import Card

_MAX_CHALLENGE_SIZE = ias.MODULUS_SIZE - PKCS1_OVERHEAD


def export(card: "Card", *, challenge: str, url_safe: bool = False) -> str:
    """Read a copy of the card, so that a client's session with the card itself goes on."""
    if not challenge:
        raise ValueError("the challenge is empty")
    if len(challenge.encode()) > _MAX_CHALLENGE_SIZE:
        raise ValueError(f"the card signs a challenge of at most {_MAX_CHALLENGE_SIZE} bytes")
    parts = {"mrtd": _read_mrtd(card.copy()), "ias": _read_ias(card.copy(), challenge.encode())}
    encode = base64.urlsafe_b64encode if url_safe else base64.b64encode
    evidence = {
        part: {name: encode(value).decode() for name, value in fields.items()}
        for part, fields in parts.items()
    }
    return json.dumps(evidence, indent=2) + "\n"


def _read_mrtd(card: "Card") -> dict[str, bytes]:
    client = Mrtd(card)
    client.pace(can=card.info.can)
    return {
        "dg1": client.read_file(mrtd.DG1),
        "dg11": client.read_file(mrtd.DG11),
        "sod_mrtd": client.read_file(mrtd.EF_SOD),
    }


def _read_ias(card: "Card", challenge: bytes) -> dict[str, bytes]:
    client = Ias(card)
    client.select()
    return {
        "nis": client.read_file(ias.EF_ID_SERVIZI),
        "ias_pk": client.read_file(ias.EF_SERVIZI_INT_KPUB),
        "sod_ias": client.read_file(ias.EF_SOD),
        "challenge_signed": client.sign(challenge, ias.Key.SERVICES),
    }
