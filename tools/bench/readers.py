"""A swap, a start and one APDU through pcscd."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from itertools import cycle, pairwise
from pathlib import Path

import cieemu
from cieemu.readers.pcscd import host
from tools.bench.measure import Timing, faster, side_by_side, timed, under, within
from tools.sandbox import Sandbox

CLIENT = (sys.executable, "-m", "tools.bench.client")
ROUNDS = 5
EMPTY_TESTS = """
import json, pathlib, time, pytest
starts = []

@pytest.mark.parametrize("_", range(200))
def test_empty(cie_reader, _):
    starts.append(time.perf_counter())

def teardown_module():
    pathlib.Path("starts.json").write_text(json.dumps(starts))
"""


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


def _swap(kind):
    cards = cycle([card := cieemu.issue("cns"), card.copy()])
    with cieemu.VirtualReader(None, reader=kind) as reader:
        return timed(lambda: reader.insert(next(cards)), 200)


def _start(kind, card):
    cieemu.VirtualReader(card, reader=kind).close()


def _fixture_cost():
    """From the start of one empty test to the start of the next, so pytest's own work counts."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "test_empty.py").write_text(EMPTY_TESTS)
        command = [sys.executable, "-m", "pytest"]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        starts = json.loads(Path(folder, "starts.json").read_text())
    return Timing.of([later - earlier for earlier, later in pairwise(starts)])


def _swaps():
    for kind in ("serial", "vpcd"):
        under(f"A swap in the {kind} reader, until pcscd has seen it", _swap(kind), 0.010)
    under("`cie_reader`'s cost for each test", _fixture_cost(), 0.020)
    card = cieemu.issue("cns")
    starts = side_by_side(partial(_start, "vpcd", card), partial(_start, "serial", card), 15)
    within("Starting a vpcd reader", *starts, "the serial one", 2)


def run():
    _swaps()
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
