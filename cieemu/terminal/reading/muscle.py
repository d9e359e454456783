"""Reading a MUSCLE card."""

from functools import partial

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicNumbers

from cieemu.apps.muscle import access
from cieemu.apps.muscle.blobs import KeyType
from cieemu.apps.muscle.coding import Status
from cieemu.errors import StatusError
from cieemu.terminal import pki
from cieemu.terminal.channel import Channel
from cieemu.terminal.muscle import PIN, KeyEntry, Muscle
from cieemu.terminal.reading import ReadContext
from cieemu.terminal.report import require

_USER = access.pin_identity(PIN)
_PAIRS = access.KEYS[::2]
"""As OpenSC numbers them: an even private key, and then its public key."""
_TRIAL_BITS = 1024


def probe(channel: Channel) -> None:
    Muscle(channel).select()


def read(context: ReadContext) -> None:
    client, report = Muscle(context.channel), context.report
    with report.check("status"):
        client.select()
        status = client.status()
        report.data["version"] = f"{status.edge_major}.{status.edge_minor}"
        report.data["memory"] = f"{status.free_memory} of {status.total_memory} bytes free"
    if not report.needs("status", "listings", "pin", "signature"):
        return
    keys: dict[int, KeyEntry] = {}
    with report.check("listings"):
        pins, keys, objects = client.list_pins(), client.list_keys(), client.list_objects()
        report.data["pins"] = ", ".join(map(str, pins))
        report.data["keys"] = ", ".join(map(str, keys)) or "none"
        report.data["objects"] = ", ".join(each.hex().upper() for each in objects) or "none"
        require((len(pins), len(keys)) == (status.pins, status.keys), "the status counts others")
    with report.check("pin"):
        require(context.pin, "no PIN is known")
        client.verify_pin(context.pin or "")
    if not (report.needs("listings", "signature") and report.needs("pin", "signature")):
        return
    own = next((number for number in _PAIRS if _is_usable_pair(keys, number)), None)
    free = max((n for n in _PAIRS if n not in keys and n + 1 not in keys), default=None)
    if (number := free if own is None else own) is None:
        report.skip("the card has no RSA pair for PIN 1, and no room for one", "signature")
        return
    if own is None and not _may_generate(client, number):
        report.skip("the card has no RSA pair for PIN 1, which may not create one", "signature")
        return
    with report.check("signature"):
        n, e = client.export_key(number + 1).numbers
        pki.prove_possession(RSAPublicNumbers(e, n).public_key(), partial(client.sign, number))


def _is_usable_pair(keys: dict[int, KeyEntry], number: int) -> bool:
    private, public = keys.get(number), keys.get(number + 1)
    return (
        private is not None
        and public is not None
        and private.type in (KeyType.RSA_PRIVATE, KeyType.RSA_PRIVATE_CRT)
        and (public.type, public.bits) == (KeyType.RSA_PUBLIC, private.bits)
        and access.permits(private.acl.use | public.acl.read, _USER)
    )


def _may_generate(client: Muscle, number: int) -> bool:
    """Tries to generate a pair. Any refusal but 9C06 is reported later, when exporting fails."""
    try:
        client.generate_key_pair(number, number + 1, _TRIAL_BITS)
    except StatusError as error:
        return error.status != Status.UNAUTHORIZED
    return True
