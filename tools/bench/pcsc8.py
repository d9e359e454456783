import os

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

import cieemu
from cieemu import terminal
from cieemu.crypto import rsa
from tools.bench.cie3 import DIGEST_INFO, Stopwatch
from tools.bench.measure import within


def run():
    key = rsa.generate(1024, os.urandom)
    watch = Stopwatch(cieemu.issue("pcsc8"))
    client = terminal.Pcsc8(watch)
    client.verify_pin("12345678")
    timings = watch.beside(
        lambda: client.sign(DIGEST_INFO, 1024),
        lambda: key.sign(b"message", padding.PKCS1v15(), hashes.SHA256()),
        300,
    )
    within("RSA-1024 signature on `pcsc8`, two commands", *timings, "cryptography", 3)
