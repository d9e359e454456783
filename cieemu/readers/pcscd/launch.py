"""Starting pcscd so that it touches nothing of the system's own."""

import os
import signal
import socket
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from cieemu.readers.pcscd import namespaces

_ACTIVATED_SOCKET = 3
_NOBODY = 65534
_PR_SET_PDEATHSIG = 1
_CANNOT_EXECUTE = 127
_NO_POLKIT = "--disable-polkit"
_NAME_CHARACTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789(["

Entry = tuple[str, str, str, bool]


def start(pcscd: str, entries: Sequence[Entry], listener: socket.socket, isolated: bool) -> int:
    """Returns its process id."""
    arguments = [pcscd, "--foreground", "--config", _in_memory(_configuration(entries).encode())]
    if can_leave_polkit_out(pcscd):
        arguments.append(_NO_POLKIT)
    ours = {character for name, *_ in entries for character in name}
    environment = {
        "LISTEN_FDS": "1",
        # Leaves USB readers to the user's pcscd: any name but ours has one of these characters.
        "PCSCLITE_FILTER_IGNORE_READER_NAMES": ":".join(sorted(set(_NAME_CHARACTERS) - ours)),
    }
    as_nobody = not isolated and _share_the_host(entries)
    return os.fork() or _become(arguments, environment, listener, as_nobody)


def can_leave_polkit_out(pcscd: str) -> bool:
    return _NO_POLKIT.lstrip("-").encode() in _content(pcscd)


def _become(
    arguments: list[str], environment: dict[str, str], listener: socket.socket, as_nobody: bool
) -> NoReturn:
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(listener.fileno(), _ACTIVATED_SOCKET)
        os.set_inheritable(_ACTIVATED_SOCKET, True)
        if as_nobody:
            os.setgroups([])
            os.setgid(_NOBODY)
            os.setuid(_NOBODY)
        namespaces.libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        os.execve(arguments[0], arguments, {**environment, "LISTEN_PID": str(os.getpid())})
    except OSError as error:
        print(error, flush=True)
    finally:
        os._exit(_CANNOT_EXECUTE)


def _share_the_host(entries: Sequence[Entry]) -> bool:
    """Prepare to run without namespaces. Returns whether pcscd must give up root.

    As root it would overwrite the system daemon's pid file.
    """
    with suppress(OSError):
        os.mkdir(namespaces.RUN_FOLDER, 0o755)
    if not os.path.isdir(namespaces.RUN_FOLDER):
        raise OSError(
            f"this host allows no user namespace, and then pcscd needs {namespaces.RUN_FOLDER}; "
            f"sudo mkdir {namespaces.RUN_FOLDER}"
        )
    if os.geteuid() != 0 or not namespaces.has_user(_NOBODY):
        return False
    for _, device, *_ in entries:
        if device.startswith("/dev/pts/"):
            os.chown(device.partition(":")[0], _NOBODY, -1)
    return True


def _configuration(entries: Sequence[Entry]) -> str:
    return "\n".join(
        f'FRIENDLYNAME "{name}"\nDEVICENAME {device}\n'
        f"LIBPATH {_in_memory(_content(driver)) if copy else driver}\nCHANNELID {number}\n"
        for number, (name, device, driver, copy) in enumerate(entries)
    )


def _content(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def _in_memory(content: bytes) -> str:
    """The path of a file that pcscd inherits, and that vanishes with it."""
    descriptor = os.memfd_create("cieemu", 0)
    os.write(descriptor, content)
    return f"/proc/self/fd/{descriptor}"
