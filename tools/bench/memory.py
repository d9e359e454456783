"""Many cards, and many commands. Each is measured in a process of its own."""

import multiprocessing
import re
import tempfile
from pathlib import Path

import cieemu
from cieemu import terminal
from tools.bench.measure import line

# SELECT, VERIFY, UPDATE BINARY, READ BINARY, GET CHALLENGE, and a refusal.
ROUND = (
    "00A4080C023F02",
    "00200010083132333435363738",
    "00D600000101",
    "00B0000000",
    "0084000008",
    "00A4080C029999",
)


def _peak_megabytes():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def _many_cards(image):
    """Each card is loaded from the image, since copies would share their memory."""
    cards = [cieemu.load(image) for _ in range(1000)]
    for card in cards:
        terminal.Ias(card).open_channel()
    return _peak_megabytes()


def _many_commands():
    card, commands, peaks = cieemu.issue("cns"), [bytes.fromhex(each) for each in ROUND], []
    for count in (10_000, 990_000):
        for number in range(count):
            card.transmit(commands[number % len(commands)])
        peaks.append(_peak_megabytes())
    return peaks


def _alone(work, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def run():
    with tempfile.TemporaryDirectory() as folder:
        cieemu.issue("cie3").save(image := f"{folder}/a.card")
        peak = _alone(_many_cards, image)
    line("1,000 `cie3`, each with a channel open", f"{peak:.0f} MB", "", "", "200 MB", peak < 200)
    early, late = _alone(_many_commands)
    against, growth = f"10,000 commands: {early:.1f} MB", f"{late - early:+.1f} MB"
    line("1,000,000 commands", f"{late:.1f} MB", against, growth, "flat", late - early < 1)
