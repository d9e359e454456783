"""The signature algorithms of the CIE 3.0's CSCAs and document signers.

cryptography's builders refuse SHA-1 and take no source for the salt of PSS, so they cannot be used.
"""

from enum import Enum

from asn1crypto import algos, core
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu.crypto import pss
from cieemu.crypto.randomness import Randomness
from cieemu.pki import certificates


class Algorithm(Enum):
    """Each value is the name of the hash."""

    SHA1_PKCS1 = "sha1"
    SHA512_PSS = "sha512"

    def identifier(self) -> algos.SignedDigestAlgorithm:
        fields: dict[str, object] = {"algorithm": "sha1_rsa", "parameters": core.Null()}
        if self is Algorithm.SHA512_PSS:
            digest = {"algorithm": self.value}
            parameters = {
                "hash_algorithm": digest,
                "mask_gen_algorithm": {"algorithm": "mgf1", "parameters": digest},
                "salt_length": hashes.SHA512.digest_size,
            }
            fields = {"algorithm": "rsassa_pss", "parameters": parameters}
        return settled(algos.SignedDigestAlgorithm(fields))

    def sign(self, key: RSAPrivateKey, message: bytes, random: Randomness) -> bytes:
        if self is Algorithm.SHA512_PSS:
            return pss.sign(key, message, self.value, random)
        return key.sign(message, PKCS1v15(), hashes.SHA1())

    def sign_again(
        self, certificate: x509.Certificate, issuer_key: RSAPrivateKey, random: Randomness
    ) -> x509.Certificate:
        """The same certificate, signed with this algorithm."""
        body = asn1_x509.Certificate.load(certificates.der(certificate))["tbs_certificate"]
        body["signature"] = self.identifier()
        fields = {
            "tbs_certificate": settled(body),
            "signature_algorithm": self.identifier(),
            "signature_value": self.sign(issuer_key, body.dump(), random),
        }
        return x509.load_der_x509_certificate(asn1_x509.Certificate(fields).dump())


def settled(value: core.Asn1Value) -> core.Asn1Value:
    """asn1crypto encodes a value that was built, not loaded, anew at each level above it."""
    return type(value).load(value.dump())
