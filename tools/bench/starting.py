"""Getting a card."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import cieemu
from cieemu.crypto import rsa
from tools.bench.measure import side_by_side, timed, under, within


def _keys(count):
    return lambda: [rsa.generate(2048, os.urandom) for _ in range(count)]


def _process(*arguments):
    command = [sys.executable, *arguments]
    return timed(partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL), 20)


def run():
    for whose, authority, keys in (("a shared", cieemu.Authority(), 3), ("its own", None, 6)):
        issue = partial(cieemu.issue, "cie3", authority=authority)
        timings = side_by_side(issue, _keys(keys), 60)
        within(f"Issuing a `cie3` under {whose} authority", *timings, f"{keys} RSA keys", 1.5)
    under("A fresh copy of a `cie3`", timed(cieemu.issue("cie3").copy, 1000), 0.001)
    under("`import cieemu`, whole process", _process("-c", "import cieemu"), 0.1)
    with tempfile.TemporaryDirectory() as folder:
        for profile in ("cns", "cie3"):
            cieemu.issue(profile).save(image := f"{folder}/{profile}.card")
            timing = _process("-m", "cieemu", "apdu", image, "0084000008")
            under(f"`cieemu apdu` on an image of `{profile}`", timing, 0.3)
