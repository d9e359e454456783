"""Usage: python -m tools.fuzz SECONDS [TARGET]...

Each target runs for that long. Its corpus, its log and the inputs that break it are in .fuzz/.
"""

import hashlib
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from tools.fuzz import targets

HOME = Path(__file__).parents[2] / ".fuzz"
_ALONE = "--alone"
_LIMITS = ("-timeout=30", "-max_len=16384", "-rss_limit_mb=2048")


def keep(name, seed):
    (corpus := HOME / name).mkdir(parents=True, exist_ok=True)
    (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)


def _fuzz(seconds, name):
    """libFuzzer ends the process."""
    import atheris

    with atheris.instrument_imports(include=["cieemu"]):
        from tools.fuzz import time_limit

        target = targets()[name]
        for seed in target.seeds():
            keep(name, seed)
            target.check(seed)  # Imports what it will need.
    time_limit.enforce()
    logging.disable(logging.WARNING)
    options = [f"-max_total_time={seconds}", f"-artifact_prefix={HOME / name}-", *_LIMITS]
    atheris.Setup([sys.argv[0], *options, str(HOME / name)], target.check)
    atheris.Fuzz()


def _survives(seconds, name):
    with (log := HOME / f"{name}.log").open("w") as output:
        command = [sys.executable, "-m", "tools.fuzz", _ALONE, seconds, name]
        failed = subprocess.run(command, stdout=output, stderr=output).returncode
    print(f"{name}: {f'FAILED, see {log}' if failed else log.read_text().splitlines()[-1]}")
    return not failed


def main(seconds, *names):
    HOME.mkdir(exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return not all(list(pool.map(partial(_survives, seconds), names or targets())))


if __name__ == "__main__":
    sys.exit(_fuzz(*sys.argv[2:]) if sys.argv[1] == _ALONE else main(*sys.argv[1:]))
