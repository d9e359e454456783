"""The key of Chip Authentication, and those of the trust points."""

from functools import partial

from cieemu.apps.mrtd.memory import DF_ICAO, Memory
from cieemu.exports import key_info
from cieemu.iso7816 import tlv
from cieemu.iso7816.cv.public_keys import ALGORITHMS, Ec, Scheme
from cieemu.iso7816.security import Cv
from cieemu.issuing.cie3 import security_infos
from cieemu.registry.declaration import PublicKeys


def public_keys(memory: Memory) -> PublicKeys:
    keys = {f"{DF_ICAO}:CA": partial(_chip_key, memory)}
    for point in memory.trust_points:
        keys[f"{DF_ICAO}:{point.name.decode('latin-1')}"] = partial(_cv_key, point.key)
    return keys


def _chip_key(memory: Memory) -> bytes:
    group = memory.ca.group
    public = group.multiply(group.generator, int.from_bytes(memory.ca_key))
    return security_infos.key_info(memory.ca, public)


def _cv_key(key: bytes) -> bytes:
    values = {each.tag: each.value for each in tlv.decode(key)}
    numbers = {tag: int.from_bytes(value) for tag, value in values.items()}
    scheme, _ = ALGORITHMS[values[Cv.OID]]
    if scheme is not Scheme.ECDSA:
        return key_info.of_rsa(numbers[Cv.MODULUS], numbers[Cv.EXPONENT])
    curve = {
        "version": "ecdpVer1",
        "field_id": {"field_type": "prime_field", "parameters": numbers[Ec.P]},
        "curve": {"a": values[Ec.A], "b": values[Ec.B]},
        "base": values[Ec.GENERATOR],
        "order": numbers[Ec.ORDER],
        "cofactor": numbers.get(Ec.COFACTOR),
    }
    return key_info.encode("ec", values[Ec.POINT], ("specified", curve))
