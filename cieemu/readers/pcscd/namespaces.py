"""Linux namespaces in which pcscd has its own run folder, its own loopback and no USB."""

import ctypes
import fcntl
import os
import socket
import struct

RUN_FOLDER = "/run/pcscd"
_USB_DEVICES = "/dev/bus/usb"

_CLONE_NEWNS, _CLONE_NEWUSER, _CLONE_NEWNET = 0x0002_0000, 0x1000_0000, 0x4000_0000
_MS_REC, _MS_PRIVATE = 0x4000, 0x4_0000
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 0x1
_IFREQ = struct.Struct("16sh22x")

libc = ctypes.CDLL(None, use_errno=True)


def enter() -> None:
    """Raises OSError if the host forbids it. The process must have only one thread."""
    if libc.unshare(_CLONE_NEWNS | _CLONE_NEWNET) != 0:
        _enter_as_user()
    _check("mount", libc.mount(None, b"/", None, ctypes.c_ulong(_MS_REC | _MS_PRIVATE), None))
    if os.path.isdir(RUN_FOLDER):
        _mount_tmpfs(RUN_FOLDER)
    else:
        _mount_tmpfs(os.path.dirname(RUN_FOLDER))
        os.mkdir(RUN_FOLDER)
    if os.path.isdir(_USB_DEVICES):
        _mount_tmpfs(_USB_DEVICES)
    with socket.socket() as probe:
        fcntl.ioctl(probe, _SIOCSIFFLAGS, _IFREQ.pack(b"lo", _IFF_UP))


def has_user(uid: int) -> bool:
    """Whether this user namespace maps the uid. A container may map only a single user."""
    with open("/proc/self/uid_map") as lines:
        ranges = [[int(number) for number in line.split()] for line in lines]
    return any(first <= uid < first + count for first, _, count in ranges)


def _enter_as_user() -> None:
    uid, gid = os.geteuid(), os.getegid()
    _check("unshare", libc.unshare(_CLONE_NEWUSER | _CLONE_NEWNS | _CLONE_NEWNET))
    maps = {"setgroups": "deny", "uid_map": f"{uid} {uid} 1", "gid_map": f"{gid} {gid} 1"}
    for name, content in maps.items():
        with open(f"/proc/self/{name}", "w") as file:
            file.write(content)


def _mount_tmpfs(folder: str) -> None:
    _check("mount", libc.mount(b"tmpfs", folder.encode(), b"tmpfs", ctypes.c_ulong(0), None))


def _check(call: str, result: int) -> None:
    if result != 0:
        raise OSError(f"{call}: {os.strerror(ctypes.get_errno())}")
