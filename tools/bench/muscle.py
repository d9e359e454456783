"""The MUSCLE card's share of a signature: all of CIPHER_INIT, CIPHER_FINAL and GET RESPONSE."""

from functools import partial

import cieemu
from cieemu.terminal.muscle import Muscle
from tools.bench.cie3 import DIGEST_INFO, Stopwatch, bare_signature
from tools.bench.measure import within


def run():
    for kind in ("rsa-private", "rsa-private-crt"):
        client = Muscle(watch := Stopwatch(cieemu.issue("muscle", keys={"0": {"type": kind}})))
        client.verify_pin("12345678")
        timings = watch.beside(partial(client.sign, 0, DIGEST_INFO), bare_signature, 300)
        within(f"RSA-2048 signature on `muscle`, {kind}", *timings, "cryptography", 3)
