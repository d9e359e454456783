"""Ten times the work, beside the usual amount. Each job fills a card, uses it all and saves it."""

import tempfile
import tracemalloc
from functools import partial

import cieemu
from cieemu import image, terminal
from cieemu.trace import records, view
from tools.bench.measure import line, side_by_side

FACTOR = 10


def _send(card, *commands):
    for command in commands:
        assert card.transmit(bytes.fromhex(command)).endswith(b"\x90\x00"), command


def _reload(card):
    return cieemu.Card(image.loads(card.dumps()))


def _files(blank, count):
    card = blank.copy()
    for fid in range(1, count + 1):
        fcp = f"621B 80020010 8203010000 8302{fid:04X} 850101 8609" + "00" * 9
        _send(card, f"00E000001D {fcp}", "00D600000101")
    card = _reload(card)
    for fid in range(1, count + 1):
        _send(card, f"00A4080C02{fid:04X}", "00B0000000")


def _records(blank, count):
    card = blank.copy()
    _send(card, f"00E000001D 621B 8002{16 * count:04X} 8203020010 83020001 850101 8609" + "00" * 9)
    _send(card, *["00E2000010" + "AA" * 16] * count)
    _send(_reload(card), "00A4080C020001", *["00B2000200"] * count)


def _muscle_objects(muscle, count):
    client = terminal.Muscle(card := muscle.copy())
    client.verify_pin("12345678")
    names = [number.to_bytes(4) for number in range(1, count + 1)]
    for name in names:
        client.create_object(name, bytes(16))
    client = terminal.Muscle(_reload(card))
    assert sorted(client.list_objects()) == names


def _pcsc8_files(pcsc8, count):
    card = pcsc8.copy()
    for fid in range(0x1000, 0x1000 + count):
        _send(
            card, f"00E0000015 6213 80020010 820101 8302{fid:04X} 8606" + "00" * 6, "00D600000101"
        )
    card = _reload(card)
    for fid in range(0x1000, 0x1000 + count):
        _send(card, f"00A4080C02{fid:04X}", "00B0000010")


def _trace(card, count):
    with tempfile.TemporaryDirectory() as folder:
        with cieemu.Trace(path := f"{folder}/a.jsonl", card):
            _send(card, *["00A4080002 3F02"] * count)
        with records.read(path) as (_, events):
            assert sum(1 for _ in view.lines(events)) > count


JOBS = (
    ("files on `cie2-blank`", _files, "cie2-blank", 30),
    ("records", _records, "cie2-blank", 25),
    ("objects on `muscle`", _muscle_objects, "muscle", 30),
    ("files on `pcsc8`", _pcsc8_files, "pcsc8", 30),
    ("commands traced and explained", _trace, "cns", 200),
)


def _peak(work):
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def run():
    for name, job, profile, usual in JOBS:
        card = cieemu.issue(profile)
        large, small = (partial(job, card, count) for count in (FACTOR * usual, usual))
        ours, theirs = side_by_side(large, small, 15)
        time, memory = ours.median / theirs.median, _peak(large) / _peak(small)
        result = f"{time:.1f} times; memory {memory:.1f} times"
        met = max(time, memory) <= FACTOR
        line(f"{FACTOR * usual} {name}", ours, f"{usual}: {theirs}", result, FACTOR, met)
