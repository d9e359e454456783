"""The RSA and DSA keys of a PC/SC part 8 card, and the key that its maker certified."""

from functools import partial

from cieemu.apps.pcsc8 import components
from cieemu.apps.pcsc8.coding import Algorithm, Component
from cieemu.apps.pcsc8.inventory import key_address
from cieemu.apps.pcsc8.memory import KeySet, Memory
from cieemu.crypto import rsa
from cieemu.exports import key_info
from cieemu.iso7816.status import Refusal
from cieemu.registry.declaration import PublicKeys


def public_keys(memory: Memory) -> PublicKeys:
    keys = {"icc": partial(key_info.of_rsa_factors, memory.icc_key)}
    for reference, key_set in memory.keys.items():
        algorithm, _ = reference.to_bytes(2)
        if algorithm in (*components.RSAS, Algorithm.DSA):
            keys[key_address(reference)] = partial(_encode, algorithm, key_set)
    return keys


def _encode(algorithm: int, key_set: KeySet) -> bytes:
    key = key_set.private | key_set.public
    try:
        return _dsa_key(key) if algorithm == Algorithm.DSA else _rsa_key(key)
    except Refusal as refusal:
        raise ValueError(refusal.reason) from None


def _rsa_key(key: components.Components) -> bytes:
    n = int.from_bytes(components.rsa_modulus(key))
    if Component.E in key:
        return key_info.of_rsa(n, int.from_bytes(key[Component.E]))
    if Component.D in key:
        return key_info.of_rsa_private_exponent(n, int.from_bytes(key[Component.D]))
    return key_info.of_rsa_factors(rsa.from_crt(*components.parts(key, *components.CRT)))


def _dsa_key(key: components.Components) -> bytes:
    found = components.dsa_public(key) if Component.DSA_Y in key else components.dsa_private(key)
    return key_info.of_dsa(found.p, found.q, found.g, found.y)
