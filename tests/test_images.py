"""An image loses nothing, whatever becomes of the process or the disk."""

import sys

import pytest

import cieemu
from cieemu import registry
from cieemu.trace.records import header_of
from tests.support import host
from tests.support.host import CIEEMU, ROOT, complaint
from tests.support.probe import fresh
from tests.support.scenarios import SCENARIOS, WRITERS

NOTES = {"files.notes": {"path": "0001", "size": 200, "read": "always", "update": "always"}}
RIGHT_PIN, WRONG_PIN = (f"0020001008{code.hex()}" for code in (b"12345678", b"00000000"))


def killed(times, image, seed):
    """Returns how many of the kills left a draft, and so struck in the middle of a write."""
    done = host.run(sys.executable, "-m", "tests.support.killer", image, times, seed, cwd=ROOT)
    written, drafts = map(int, done.stdout.split())
    assert written >= times
    return drafts


@pytest.mark.unix
def test_kill_9_loses_no_answered_write(tmp_path):
    cieemu.issue("cns", **NOTES).save(image := tmp_path / "a.card")
    killed(10, image, seed=0)


@pytest.mark.slow
@pytest.mark.unix
def test_500_kills_lose_no_answered_write(tmp_path):
    card = cieemu.issue("cns", **NOTES)
    for seed in range(5):
        card.save(tmp_path / f"{seed}.card")
    assert sum(killed(100, tmp_path / f"{seed}.card", seed) for seed in range(5)) > 0


def test_a_full_disk_gives_6581_and_no_free_guess(box, folder):
    cieemu.issue("cns", **NOTES).save("a.card")

    def inside(*command, **options):
        return host.run(*box.command(*command), **options)

    (disk := folder / "disk").mkdir()
    image = disk / "a.card"
    inside("mount", "-t", "tmpfs", "-o", "size=256k", "none", disk)
    inside("cp", "a.card", image)
    inside("dd", "if=/dev/zero", f"of={disk}/rest", "bs=1k", "count=256", status=1)
    commands = ("00A4080C020001", "00D6000001AA", "00B0000001", RIGHT_PIN, WRONG_PIN)
    answers = inside(*CIEEMU, "apdu", image, *commands).stdout.split()
    assert answers == ["9000", "6581", "009000", "6581", "6581"]
    done = inside(*CIEEMU, "new", "cns", "-o", image, "--force", status=1)
    assert done.stderr == f"cieemu: {image}: cannot be written: no space left on device\n"
    inside("cmp", "a.card", image)
    assert inside("ls", "-A", disk).stdout.split() == ["a.card", "rest"]


def test_a_second_process_is_told_that_the_image_is_in_use(folder):
    fresh("cns").save("a.card")
    with cieemu.open("a.card"):
        assert complaint("apdu", "a.card", "reset") == (
            "cieemu: a.card: is in use by another program, which must end first; "
            "--discard, or cieemu.load in Python, works on a copy"
        )
        assert host.cli("apdu", "a.card", "--discard", RIGHT_PIN).stdout == "9000\n"
    assert host.cli("apdu", "a.card", RIGHT_PIN).stdout == "9000\n"


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.unix
def test_a_command_that_changes_nothing_writes_nothing(name, tmp_path):
    SCENARIOS[name].card().save(path := tmp_path / "a.card")
    writers = set()
    with cieemu.open(path) as card:
        for command in SCENARIOS[name].commands():
            with path.open() as before:  # Held open, so that its inode is not used again.
                card.transmit(command)
                if not path.samefile(f"/dev/fd/{before.fileno()}"):
                    writers.add(registry.naming(card.application).name(header_of(command)))
    assert writers == set(WRITERS[name].split(", "))
