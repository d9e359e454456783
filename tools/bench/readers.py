"""One APDU through pcscd."""

import json
import subprocess
import sys
import tempfile

import cieemu
from cieemu.readers.pcscd import host
from tools.bench.measure import Timing, faster, timed, under, within
from tools.sandbox import Sandbox

CLIENT = (sys.executable, "-m", "tools.bench.client")
ROUNDS = 5


class EmptyCard:
    """Does nothing, and so shows what the reader costs."""

    def __init__(self, atr):
        self.atr = atr

    def reset(self):
        return self.atr

    def transmit(self, apdu):
        return b"12345678\x90\x00"


def _samples(command, **options):
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout)


def _ours_and_empty(kind):
    card = cieemu.issue("cns")
    with (
        cieemu.VirtualReader(card, reader=kind) as ours,
        cieemu.VirtualReader(EmptyCard(card.atr), reader=kind) as empty,
    ):
        samples = {ours: [], empty: []}
        for reader in [*samples] * ROUNDS:
            samples[reader] += _samples([*CLIENT, "1000"], env=reader.env)
    return map(Timing.of, samples.values())


def _vicc():
    with Sandbox() as box, subprocess.Popen(box.command(host.pcscd(), "-f", "-C")) as pcscd:
        # Any answer from pcscd means that vpcd's port is open.
        list_readers = box.command("opensc-tool", "-l")
        while b"PCD" not in subprocess.run(list_readers, capture_output=True).stdout:
            assert pcscd.poll() is None
        with subprocess.Popen(box.command(sys.executable, "-m", "tools.vicc")):
            try:
                return Timing.of(_samples(box.command(*CLIENT, 50)))
            finally:
                pcscd.kill()


def run():
    ours, empty = _ours_and_empty("vpcd")
    faster("One APDU through pcscd and vpcd", ours, _vicc(), "vicc", 200)
    within("The same", ours, empty, "an empty card", 1.5)
    within("One APDU through the serial reader", *_ours_and_empty("serial"), "an empty card", 2)
    with tempfile.TemporaryDirectory() as folder:
        cieemu.issue("cns").save(image := f"{folder}/a.card")
        command = [sys.executable, "-m", "cieemu", "run", "--card", image, "--", "true"]
        under(
            "`cieemu run -- true` on an image",
            timed(lambda: subprocess.run(command, check=True), 15),
            0.5,
        )
