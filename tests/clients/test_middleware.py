"""The official middleware, italia/cie-middleware-linux. CIE_PKCS11_MODULE names its library."""

import hashlib
import os
import shutil
import sys

import pytest

from tests.support import readers
from tests.support.ias import RECORDED
from tests.support.probe import fresh, raw

MODULE = os.environ.get("CIE_PKCS11_MODULE")
KNOWN = [chip for chip in RECORDED["atrs"] if chip != "actalis_b946"]
CALL = """
import ctypes, os, sys
module, function, *codes = sys.argv[1:]
ignore = ctypes.CFUNCTYPE(ctypes.c_ulong)(lambda: 0)
codes = [code.encode() or None for code in codes]
call = getattr(ctypes.CDLL(module), function)
print("", call(*codes, ctypes.byref(ctypes.c_int()), ignore, ignore), flush=True)
os._exit(0)
"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not MODULE, reason="CIE_PKCS11_MODULE is not set"),
]


class Middleware(readers.OpenSC):
    def run(self, program, *arguments, **options):
        # Without a PATH it cannot start Java to show a window.
        return super().run("env", "PATH=/nowhere", shutil.which(program), *arguments, **options)

    def call(self, function, *codes):
        return int(
            self.run(sys.executable, "-c", CALL, MODULE, function, *codes).stdout.split()[-1]
        )

    def sign(self, pin):
        (self.home / "text").write_text("to be signed")
        digest = hashlib.sha256(b"to be signed").digest()
        (self.home / "info").write_bytes(raw("3031300D060960864801650304020105000420", digest))
        self.pkcs11(
            "--module", MODULE, "--sign", "-m", "RSA-PKCS", "-i", "info", "-o", "sig", pin=pin[4:]
        )
        (self.home / "cert").write_text(self.reader.card.export("cert"))
        self.run("openssl", "x509", "-in", "cert", "-pubkey", "-noout", "-out", "key")
        self.run("openssl", "dgst", "-sha256", "-verify", "key", "-signature", "sig", "text")


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("chip", KNOWN)
def test_enrolling_signing_changing_and_unblocking(chip, strict, tmp_path):
    card = fresh("cie3", chip=chip, strict=strict)
    with readers.start("serial", card) as reader:
        middleware = Middleware(reader, tmp_path)
        assert middleware.call("AbilitaCIE", "", "12345678") == 0
        middleware.sign("12345678")
        assert middleware.call("CambioPIN", "12345678", "11112222") == 0
        assert card.info.pin == "11112222"
        assert all(middleware.call("CambioPIN", "00000000", "33334444") for _ in range(3))
        assert card.info.objects[0].tries_left == 0
        assert middleware.call("SbloccoPIN", "87654321", "55556666") == 0
        middleware.sign("55556666")


@pytest.mark.parametrize("chip", ["gemalto", "nxp"])
def test_setting_the_pin_through_pkcs11(chip, tmp_path):
    card = fresh("cie3", chip=chip, strict=True)
    with readers.start("serial", card) as reader:
        middleware = Middleware(reader, tmp_path)
        assert middleware.call("AbilitaCIE", "", "12345678") == 0
        # The module aborts as pkcs11-tool exits from this, so the exit status says nothing.
        change = ("--change-pin", "--new-pin", "0000")
        middleware.pkcs11("--module", MODULE, *change, pin="5678", status=None)
        assert card.info.pin == "12340000"


@pytest.mark.parametrize(
    ("settings", "enrols"),
    [
        ({"generation": "early"}, True),
        ({"condition": "tampered"}, False),
        ({"condition": "cloned"}, False),
    ],
)
def test_enrolment_takes_both_kinds_of_sod_and_no_forgery(settings, enrols, tmp_path):
    with readers.start("serial", fresh("cie3", **settings)) as reader:
        assert (Middleware(reader, tmp_path).call("AbilitaCIE", "", "12345678") == 0) == enrols
