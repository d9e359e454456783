"""OpenPACE as the terminal's cryptography, and as maker and checker of CV certificates."""

import ctypes
from ctypes import POINTER, Structure, c_char_p, c_int, c_size_t, c_void_p
from functools import cache

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.serialization import load_der_private_key

import cieemu
from cieemu.apps.mrtd.protocols import GROUPS
from tests.support import host
from tests.support.mrtd import AID, Mrtd, ecdsa
from tests.support.probe import AUTHORITY, ber, raw
from tests.support.sm import objects

CIPHERS = ["3des", "aes-128", "aes-192", "aes-256"]
PACE, CA, CAN = 0, 1, 2


class Buffer(Structure):
    _fields_ = (("length", c_size_t), ("data", c_void_p))


class KeyAgreement(Structure):
    _fields_ = (("before", c_void_p * 10), ("secret", POINTER(Buffer)))


class ChipAuthentication(Structure):
    _fields_ = (("before", c_int * 4), ("agreement", POINTER(KeyAgreement)))


class Context(Structure):
    _fields_ = (
        ("version", c_int),
        ("numbers", c_void_p),
        ("between", c_void_p * 7),
        ("ca", POINTER(ChipAuthentication)),
    )


@cache
def library():
    try:
        eac = ctypes.CDLL("libeac.so.3")
    except OSError:
        host.missing("libeac3")
    eac.EAC_init()
    eac.BUF_MEM_create_init.restype = eac.PACE_SEC_new.restype = c_void_p
    return eac


def content(pointer):
    return ctypes.string_at(pointer.contents.data, pointer.contents.length)


class OpenPace:
    """Also stands in for the test's own session keys."""

    def __init__(self, cipher):
        self.eac, self.size = library(), 8 if cipher == "3des" else 16
        self.eac.EAC_CTX_new.restype = POINTER(Context)
        self.context = self.eac.EAC_CTX_new()

    def _call(self, name, result, arguments):
        function = self.eac[name]
        function.restype = result
        buffers = (
            c_void_p(self.eac.BUF_MEM_create_init(each, c_size_t(len(each))))
            if isinstance(each, bytes)
            else each
            for each in arguments
        )
        return function(self.context, *buffers)

    def do(self, name, *arguments):
        assert self._call(name, c_int, arguments) == 1, name

    def get(self, name, *arguments):
        return content(self._call(name, POINTER(Buffer), arguments))

    def nid(self, oid):
        return self.eac.OBJ_txt2nid(".".join(map(str, (0, 4, *oid[1:]))).encode())

    def start(self, protocol):
        self.do("EAC_CTX_set_encryption_ctx", protocol)
        self.ssc = 0

    def _counted(self, name, data):
        self.do("EAC_set_ssc", ctypes.c_ulong(self.ssc))
        return self.get(name, data)

    def encrypt(self, data):
        return self._counted("EAC_encrypt", self.get("EAC_add_iso_pad", data))

    def decrypt(self, data):
        return self._counted("EAC_decrypt", data).rstrip(b"\0")[:-1]

    def checksum(self, data):
        return self._counted("EAC_authenticate", self.get("EAC_add_iso_pad", data))


def run_pace(probe, cipher):
    pace, info = OpenPace(cipher), probe.ok("00B09C0000")
    assert pace.eac.EAC_CTX_init_ef_cardaccess(info, c_size_t(len(info)), pace.context) == 1
    probe.ok("0022C1A4", ber(0x80, info[6:16]), "830102")
    can = c_void_p(pace.eac.PACE_SEC_new(c_char_p(b"123456"), c_size_t(6), CAN))
    pace.do("PACE_STEP2_dec_nonce", can, probe.ga())
    pace.do(
        "PACE_STEP3A_map_generator", probe.ga(0x81, pace.get("PACE_STEP3A_generate_mapping_data"))
    )
    theirs = probe.ga(0x83, pace.get("PACE_STEP3B_generate_ephemeral_key"))
    pace.do("PACE_STEP3B_compute_shared_secret", theirs)
    pace.do("PACE_STEP3C_derive_keys")
    token = probe.ga(0x85, pace.get("PACE_STEP3D_compute_authentication_token", theirs), cla="00")
    pace.do("PACE_STEP3D_verify_authentication_token", token)
    pace.start(PACE)
    probe.keys = pace
    probe.ok("00A4040C", AID)


def run_ca(probe, parameters, cipher, by_kat):
    oid = raw("04007F0007020203", 1 if parameters < 3 else 2, CIPHERS.index(cipher) + 1)
    key_info = probe.read("010E").rpartition(raw("060904007F0007020201"))[2][1:]
    theirs = objects(objects(key_info)[0x30])[0x03][1:]
    theirs = objects(theirs)[2].lstrip(b"\0") if parameters < 3 else theirs
    library().KA_CTX_generate_key.restype = POINTER(Buffer)
    secret = b""
    while len(secret) != len(GROUPS[parameters].coordinate(theirs)):  # It drops a leading zero.
        ca = OpenPace(cipher)  # A used context would keep its Diffie-Hellman key.
        ca.do("EAC_CTX_init_ca", ca.nid(oid), parameters)
        agreement = ca.context.contents.ca.contents.agreement
        ours = content(ca.eac.KA_CTX_generate_key(agreement, c_void_p(ca.context.contents.numbers)))
        ca.do("CA_STEP4_compute_shared_secret", theirs)
        secret = content(agreement.contents.secret)
    if by_kat:
        probe.ok("002241A6", ber(0x91, ours))
    else:
        probe.ok("002241A4", ber(0x80, oid))
        probe.ok("00860000", ber(0x7C, ber(0x80, ours)))
    assert ca.eac.KA_CTX_derive_keys(agreement, None, None) == 1
    ca.start(CA)
    probe.keys = ca


@pytest.mark.parametrize("cipher", CIPHERS)
@pytest.mark.parametrize("parameters", GROUPS)
@pytest.mark.slow
def test_pace_then_chip_authentication(parameters, cipher):
    agreement = {"parameters": parameters, "cipher": cipher}
    probe = Mrtd(cieemu.issue("cie3", authority=AUTHORITY, pace=agreement, ca=agreement))
    run_pace(probe, cipher)
    mrz = probe.read("0101")
    assert mrz[5:].decode() == "".join(probe.card.info.mrz)
    for by_kat in {False, cipher == "3des"}:
        run_ca(probe, parameters, cipher, by_kat)
        assert probe.read("0101") == mrz


SIGNERS = {
    "ECDSA_SHA_256": ecdsa,
    "RSA_v1_5_SHA_256": lambda key: (
        lambda data: key.sign(data, padding.PKCS1v15(), hashes.SHA256())
    ),
    "RSA_PSS_SHA_256": lambda key: (
        lambda data: key.sign(data, padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())
    ),
}


@pytest.mark.parametrize("scheme", SIGNERS)
@pytest.mark.slow
def test_the_card_takes_a_chain_of_cvc_create(scheme, folder):
    host.need("cvc-create")
    kind = "EC -pkeyopt ec_paramgen_curve:brainpoolP256r1" if "EC" in scheme else "RSA"
    host.run(*f"openssl genpkey -algorithm {kind} -outform der -out UTROOT00001.pkcs8".split())
    names = ["UTROOT00001", "UTROOT00002", "UTDV00001", "UTIS00001"]
    for issuer, name, role in zip(
        [None, *names], names, ["cvca", "cvca", "dv_domestic", "terminal"], strict=False
    ):
        signer = (
            (f"--sign-as={issuer}.cvcert", f"--sign-with={issuer}.pkcs8")
            if issuer
            else (f"--sign-with={name}.pkcs8",)
        )
        options = (
            f"--role={role} --type=is --read-finger --chr={name} --expires=991231 --scheme={scheme}"
        )
        host.run("cvc-create", *options.split(), *signer)
    probe = (
        Mrtd(cieemu.issue("cie3", authority=AUTHORITY, ta={"cvca": "UTROOT00001.cvcert"}))
        .pace()
        .ca()
    )
    chain = [(folder / f"{name}.cvcert").read_bytes() for name in names[1:]]
    assert probe.present(*chain) == "9000"
    key = load_der_private_key((folder / "UTIS00001.pkcs8").read_bytes(), None)
    assert probe.prove(b"UTIS00001", SIGNERS[scheme](key)) == "9000"
    assert probe.read("0103")[0] == 0x63


@pytest.mark.parametrize("algorithm", ["ecdsa", "rsa", "rsa-pss"])
def test_cvc_print_verifies_our_chain(algorithm, folder):
    host.need("cvc-print")
    cvca = AUTHORITY.cvca(algorithm)
    for credential in (cvca.root(), *cvca.chain(links=1)):
        (file := folder / credential.holder.name.decode()).write_bytes(credential.certificate)
        assert (
            "certificate verified"
            in host.run("cvc-print", "--cvc", file, "--cvc-dir", folder).stdout
        )
