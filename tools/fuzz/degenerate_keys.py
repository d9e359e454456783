"""For each card, sessions that offer it a degenerate key or group and then use it."""

from types import SimpleNamespace

import cieemu
from cieemu.apps.muscle.access import ALWAYS, Acl
from cieemu.apps.muscle.blobs import Blob, KeyType
from cieemu.apps.muscle.coding import INPUT_OBJECT, Direction, Mode
from cieemu.apps.pcsc8.coding import Component
from cieemu.crypto import rsa
from cieemu.iso7816.cv.public_keys import Ec
from cieemu.iso7816.security import Crt, Cv
from tests.support import cie2, degenerate, eac, pcsc8
from tests.support.probe import apdu, ber, raw

BITS = 1024
_BLOCK = raw("0001", b"\xff" * 90, bytes(36))
_WRITE_SIZE = 200


def sessions(scenario):
    """Each is a list of commands for a card on which the holder has logged in.

    For the MRTD they come after Chip Authentication instead.
    """
    makers = {"cie2": _cie2, "mrtd": _mrtd, "muscle": _muscle, "pcsc8": _pcsc8}
    return list(makers[scenario]()) if scenario in makers else []


def _cie2():
    for modulus, exponent in degenerate.rsa_keys(BITS).values():
        yield [
            apdu("00DA016E", cie2.oci("sign-modulus", 1, cie2.number(modulus))),
            apdu("00DA016E", cie2.oci("sign-exponent", 1, cie2.number(exponent, BITS // 8))),
            apdu("00DA016D", "830101 860200FF 8F06 000100000000"),
            apdu("0022F301"),
            apdu("002A9E9A", bytes(35), le="00"),
        ]


def _mrtd():
    cvca = cieemu.Authority(seed=1).cvca().root()
    root = SimpleNamespace(name=cvca.holder.name, sign=cvca.sign)
    link = eac.Certificate(b"UTTESTCA00001", eac.CVCA, eac.ECDSA, issuer=root)
    generator = link.key_objects[Ec.GENERATOR]
    compressed = raw("02", generator[1 : 1 + len(generator) // 2])
    edits = [
        *(
            {Ec.P: rsa.to_bytes(p), Ec.GENERATOR: point}
            for p in (degenerate.prime(128) ** 2, degenerate.prime(256), degenerate.prime(2048))
            for point in (generator, compressed)
        ),
        {Ec.ORDER: rsa.to_bytes(degenerate.prime(2048))},
    ]
    links = [link.but(edit_key=eac.setting(edit)) for edit in edits] + [
        link.but(mechanism=eac.RSA, edit_key=eac.setting({Cv.MODULUS: rsa.to_bytes(modulus)}))
        for modulus, _ in degenerate.rsa_keys(BITS).values()
    ]
    for each in links:
        yield [*_presenting(each), *_presenting(each.certify(eac.DOMESTIC))]


def _presenting(certificate):
    choose_issuer = apdu(eac.SET_DST, ber(Crt.PUBLIC_KEY, certificate.issuer.name))
    return choose_issuer, apdu(eac.VERIFY, certificate.content)


def _muscle():
    for numbers in degenerate.rsa_keys(BITS).values():
        yield _muscle_signing(Blob.of(KeyType.RSA_PRIVATE, BITS, *numbers), Mode.RSA_PAD_PKCS1)
    for p, q, g in degenerate.dsa_groups(BITS).values():
        yield _muscle_signing(Blob.of(KeyType.DSA_PRIVATE, BITS, g, p, q, 2), Mode.DSA_SHA)


def _muscle_signing(key, mode):
    blob, open_to_all = key.encode(), Acl(ALWAYS, ALWAYS, ALWAYS).encode()
    parts = {at: blob[at : at + _WRITE_SIZE] for at in range(0, len(blob), _WRITE_SIZE)}
    return [
        apdu("B05A0000", INPUT_OBJECT, len(blob).to_bytes(4), open_to_all),
        *(
            apdu("B0540000", INPUT_OBJECT, at.to_bytes(4), len(part), part)
            for at, part in parts.items()
        ),
        apdu("B0320900", open_to_all),
        apdu("B0360901", mode, Direction.SIGN, "01 0000"),
        apdu("B0360903", "01 0014", bytes(20)),
    ]


def _pcsc8():
    def load(header, component, number):
        return apdu(header, component, pcsc8.sized(number))

    for modulus, exponent in degenerate.rsa_keys(BITS).values():
        yield [
            load("00500109", Component.N, modulus),
            load("00500109", Component.E, degenerate.E),
            load("00520109", Component.D, exponent),
            apdu("00580100", _BLOCK),
            apdu("002A9E9A", "01 09", le="00"),
        ]
    for p, q, g in degenerate.dsa_groups(BITS).values():
        yield [
            load("00520209", Component.DSA_P, p),
            load("00520209", Component.DSA_Q, q),
            load("00520209", Component.DSA_G, g),
            load("00520209", Component.DSA_X, 2),
            apdu("00580200", bytes(20)),
            apdu("002A9E9A", "02 09", le="00"),
        ]
        yield [
            load("00500409", Component.DH_N, p),
            load("00500409", Component.DH_G, g),
            apdu("002A8680", "04 09", le="00"),
            apdu("002A8086", "04 09", pcsc8.sized(p - 2), le="00"),
        ]
