"""The keys of the IAS application. On a clone they differ from those in its files."""

from cieemu.apps.ias.inventory import address
from cieemu.apps.ias.memory import Memory
from cieemu.apps.ias.objects import Sdo
from cieemu.exports import key_info
from cieemu.registry.declaration import PublicKeys


def public_keys(memory: Memory) -> PublicKeys:
    n, e = int.from_bytes(memory.ext_cv_modulus), int.from_bytes(memory.ext_cv_exponent)
    return {
        address(Sdo.CERT_CIE_KPRIV): lambda: key_info.of_rsa_factors(memory.authentication_key),
        address(Sdo.INT_KPRIV): lambda: key_info.of_rsa_factors(memory.device_key),
        address(Sdo.SERVIZI_INT_KPRIV): lambda: key_info.of_rsa_factors(memory.services_key),
        address(Sdo.EXT_CV_KPUB): lambda: key_info.of_rsa(n, e),
    }
