"""The RSA keys of a CIE 2.0 or a CNS, each of which is two objects."""

from functools import partial

from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import EXPONENTS, Address, Kind
from cieemu.exports import key_info
from cieemu.registry.declaration import PublicKeys


def public_keys(memory: Memory) -> PublicKeys:
    keys = {}
    for address, bso in memory.objects.items():
        if bso.kind in EXPONENTS:
            keys[str(address)] = keys[str(address.exponent)] = partial(_encode, memory, address)
    return keys


def _encode(memory: Memory, address: Address) -> bytes:
    modulus, exponent = memory.objects[address], memory.objects.get(address.exponent)
    if exponent is None or modulus.is_placeholder or exponent.is_placeholder:
        raise ValueError("it is yet to be generated or loaded")
    n, number = int.from_bytes(modulus.value), int.from_bytes(exponent.value)
    if modulus.kind is Kind.RSA_AUTH:
        return key_info.of_rsa(n, number)
    return key_info.of_rsa_private_exponent(n, number)
