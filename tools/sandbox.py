"""A machine within the machine: its own loopback and /run/pcscd.

The system's pcscd can run in it with its stock configuration, and nothing outside can reach it.
"""

import subprocess
import sys
from pathlib import Path

_HOLD = (
    "from cieemu.readers.pcscd.namespaces import enter; enter(); print('in', flush=True); input()"
)


class Sandbox:
    """Raises OSError on a host that allows no namespaces."""

    def __enter__(self):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._holder = subprocess.Popen([sys.executable, "-c", _HOLD], **pipes)
        if not self._holder.stdout.readline():
            raise OSError(self._holder.communicate()[1].decode().splitlines()[-1])
        return self

    def __exit__(self, *_):
        self._holder.communicate(b"\n")

    def command(self, *arguments):
        """The command line that runs these arguments inside."""
        pid = self._holder.pid
        ours = Path("/proc/self/ns/user").samefile(f"/proc/{pid}/ns/user")
        user = [] if ours else ["--user", "--preserve-credentials"]
        enter = ["nsenter", f"--target={pid}", *user, "--mount", "--net", f"--wd={Path.cwd()}"]
        return [*enter, *map(str, arguments)]
