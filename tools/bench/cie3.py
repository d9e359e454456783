"""The card's share of the CIE 3.0's protocols. The terminal's time is left out."""

import os
import time

import gmpy2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

import cieemu
from cieemu import terminal
from cieemu.apps.mrtd import memory
from cieemu.apps.mrtd.protocols import GROUPS
from cieemu.crypto import rsa
from cieemu.iso7816.apdu import Ins
from tools.bench.measure import Timing, once, under, within

KEY = rsa.generate(2048, os.urandom)
DIGEST_INFO = bytes(51)


def bare_signature():
    KEY.sign(b"message", padding.PKCS1v15(), hashes.SHA256())


class Stopwatch:
    """Adds up the time inside the card, for the instructions that count."""

    def __init__(self, card, *instructions):
        self._card, self._instructions, self._spent = card, instructions or range(256), 0.0

    def transmit(self, apdu):
        start = time.perf_counter()
        answer = self._card.transmit(apdu)
        elapsed = time.perf_counter() - start
        if apdu[1] in self._instructions:
            self._spent += elapsed
        return answer

    def lap(self, work):
        self._spent = 0.0
        work()
        return self._spent

    def beside(self, work, baseline, count):
        samples = [(self.lap(work), once(baseline)) for _ in range(count + 1)][1:]
        return [Timing.of(each) for each in zip(*samples, strict=True)]


def _powers(*exponent_bits, crt=0):
    """A baseline: one 2048-bit exponentiation for each exponent size, and `crt` RSA signatures."""
    n, numbers = KEY.public_key().public_numbers().n, KEY.private_numbers()
    halves = [(numbers.dmp1, numbers.p), (numbers.dmq1, numbers.q)] * crt
    work = [(n >> 2048 - bits, n) for bits in exponent_bits] + halves
    return lambda: [gmpy2.powmod(n // 3, *each) for each in work]


def _pace_and_read(client):
    client.pace(can="123456")
    for file in (memory.EF_COM, memory.EF_SOD, *set(memory.DATA_GROUPS) - {memory.DG3}):
        client.read_file(file)


def _reading(watch, client):
    return Timing.of([watch.lap(lambda: _pace_and_read(client)) for _ in range(30)])


def _signatures(card):
    client = terminal.Ias(watch := Stopwatch(card, Ins.INTERNAL_AUTHENTICATE, Ins.GET_RESPONSE))
    client.open_channel()
    client.verify_pin("12345678")
    timings = watch.beside(lambda: client.sign(DIGEST_INFO), bare_signature, 300)
    within("RSA-2048 signature on `cie3`, under secure messaging", *timings, "cryptography", 1.5)
    client = terminal.Cie2(
        watch := Stopwatch(cieemu.issue("cns-2048"), Ins.PERFORM_SECURITY_OPERATION)
    )
    client.verify_pin("12345678")
    timings = watch.beside(lambda: client.sign(DIGEST_INFO, 2048), bare_signature, 300)
    within("RSA-2048 signature on `cns-2048`", *timings, "cryptography", 1.5)


def run():
    card = cieemu.issue("cie3", authority=(authority := cieemu.Authority()))
    _signatures(card)
    client = terminal.Ias(watch := Stopwatch(card))
    timings = watch.beside(client.authenticate, _powers(256, 256, 256, 2048, 17, crt=1), 50)
    within("IAS device authentication", *timings, "its exponentiations", 1.5)
    client = terminal.Mrtd(watch)
    timings = watch.beside(lambda: client.pace(can="123456"), _powers(*[256] * 6, 64), 50)
    within("PACE", *timings, "its exponentiations", 1.5)
    under("PACE and every group that it opens", _reading(watch, client), 0.015)

    def slowest(parameters):
        other = cieemu.issue(
            "cie3", authority=authority, pace={"parameters": parameters, "cipher": "aes-256"}
        )
        client = terminal.Mrtd(watch := Stopwatch(other))
        return _reading(watch, client), parameters

    timing, parameters = max(map(slowest, GROUPS))
    under(f"The same on the slowest parameter set, {parameters}", timing, 0.1)
