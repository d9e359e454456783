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
_ALPHANUMERIC = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
_NAME_CHARACTERS = _ALPHANUMERIC + "(["
_PATH_CHARACTERS = frozenset(_ALPHANUMERIC + "/-._@")
"""reader.conf takes no others in a path, and has no quoting for one."""
_NAME_FILTER = "PCSCLITE_FILTER_IGNORE_READER_NAMES"
_NO_BUNDLES = "/proc/self"

Entry = tuple[str, str, str, bool]


def start(pcscd: str, entries: Sequence[Entry], listener: socket.socket, isolated: bool) -> int:
    """Start pcscd, and return its process id."""
    program = _content(pcscd)
    if not _takes_a_socket(program):
        raise OSError(
            f"{pcscd} is built without libsystemd, so it cannot take a socket of its own; "
            "name another in CIEEMU_PCSCD, or use `cieemu serve`"
        )
    arguments = [pcscd, "--foreground", "--config", _in_memory(_configuration(entries).encode())]
    if can_disable_polkit(pcscd):
        arguments.append(_NO_POLKIT)
    environment = {"LISTEN_FDS": "1", **_without_usb(program, entries)}
    as_nobody = not isolated and _share_the_host(entries)
    if (pid := os.fork()) == 0:
        _execute(arguments, environment, listener, as_nobody)
    return pid


def can_disable_polkit(pcscd: str) -> bool:
    return _NO_POLKIT.lstrip("-").encode() in _content(pcscd)


def _takes_a_socket(program: bytes) -> bool:
    """Without socket activation pcscd would take the system's socket. A script is trusted."""
    return not program.startswith(b"\x7fELF") or b"listen_fds" in program.lower()


def _without_usb(program: bytes, entries: Sequence[Entry]) -> dict[str, str]:
    """The environment that leaves USB readers to the user's pcscd."""
    ours = {character for name, *_ in entries for character in name}
    # pcscd ignores a reader whose name has any of these characters, as all names but ours do.
    environment = {_NAME_FILTER: ":".join(sorted(set(_NAME_CHARACTERS) - ours))}
    if _NAME_FILTER.encode() not in program:
        # Only a fallback: pcscd 1.9 ignores this, and libccid logs that its Info.plist is missing.
        environment["PCSCLITE_HP_DROPDIR"] = _NO_BUNDLES
    return environment


def _execute(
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
    # pcscd numbers the readers that have the same LIBPATH, so a driver gets only one.
    paths = {driver: _plain_path(driver) for driver in {entry[2] for entry in entries}}
    return "\n".join(
        f'FRIENDLYNAME "{name}"\nDEVICENAME {device}\n'
        f"LIBPATH {_in_memory(_content(driver)) if copy else paths[driver]}\n"
        f"CHANNELID {number}\n"
        for number, (name, device, driver, copy) in enumerate(entries)
    )


def _plain_path(path: str) -> str:
    if _PATH_CHARACTERS.issuperset(path):
        return path
    descriptor = os.open(path, os.O_RDONLY)
    os.set_inheritable(descriptor, True)
    return f"/proc/self/fd/{descriptor}"


def _content(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()


def _in_memory(content: bytes) -> str:
    """The path of a file that pcscd inherits, and that vanishes with it."""
    descriptor = os.memfd_create("cieemu", 0)
    os.write(descriptor, content)
    return f"/proc/self/fd/{descriptor}"
