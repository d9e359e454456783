"""Finding pcscd and its drivers on this machine."""

import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from cieemu.errors import ReaderError

_SYSTEM_PATH = "/usr/local/sbin:/usr/sbin:/sbin"
_LIBRARY_FOLDERS = ("usr/local/lib", "usr/lib", "usr/lib64", "usr/lib/*-linux-*")


def require_linux() -> None:
    if not sys.platform.startswith("linux"):
        raise ReaderError("a private pcscd needs Linux; `cieemu serve` works everywhere")


def pcscd() -> str:
    path = os.pathsep.join([*os.get_exec_path(), _SYSTEM_PATH])
    if found := shutil.which(name := os.environ.get("CIEEMU_PCSCD", "pcscd"), path=path):
        return found
    raise _missing(name, "pcscd")


class Driver(NamedTuple):
    file: str
    package: str
    """The Debian package that installs it."""

    def find(self) -> str | None:
        if folder := os.environ.get("CIEEMU_DRIVERS"):
            candidates = [Path(folder).absolute() / self.file]
        else:
            patterns = (f"{lib}/pcsc/drivers/serial/{self.file}" for lib in _LIBRARY_FOLDERS)
            candidates = [path for pattern in patterns for path in Path("/").glob(pattern)]
        return next((str(path) for path in candidates if path.is_file()), None)

    def require(self) -> str:
        if found := self.find():
            return found
        raise _missing(f"the driver {self.file}", self.package)


def _missing(what: str, package: str) -> ReaderError:
    return ReaderError(f"{what} is missing; on Debian or Ubuntu: sudo apt install {package}")
