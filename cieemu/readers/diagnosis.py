"""The checks of `cieemu doctor`. Each tries something on this host, and suggests a fix."""

import ctypes
import subprocess
from collections.abc import Iterator
from enum import Enum, auto
from pathlib import Path
from urllib.parse import urlsplit

from attrs import frozen

from cieemu import listening
from cieemu.card import Card, issue
from cieemu.errors import ReaderError
from cieemu.iso7816.apdu import Command, Ins, Response
from cieemu.iso7816.status import SW
from cieemu.pki.authority import DEFAULT_URL
from cieemu.readers import vpcd, vpcd_slot
from cieemu.readers.pcscd import daemon, host, winscard
from cieemu.readers.serial import slot as serial_slot
from cieemu.readers.virtual import DriverCrashError, VirtualReader, default_kind

_CHALLENGE_SIZE = 8
_POLKIT_FIX = (
    "allow your user org.debian.pcsc-lite.access_pcsc and access_card in a rule under "
    "/etc/polkit-1/rules.d, or install a pcscd that has --disable-polkit"
)
_NAMESPACE_FIX = (
    "sudo sysctl kernel.unprivileged_userns_clone=1, or on Ubuntu "
    "kernel.apparmor_restrict_unprivileged_userns=0; in Docker, --security-opt seccomp=unconfined"
)


class Verdict(Enum):
    OK = auto()
    WARNING = auto()
    """`cieemu run` works all the same."""
    FAILED = auto()


@frozen
class Finding:
    verdict: Verdict
    name: str
    detail: str
    fix: str = ""


def examine() -> Iterator[Finding]:
    try:
        host.require_linux()
        program = host.pcscd()
    except ReaderError as error:
        yield _from_error(Verdict.FAILED, "pcscd", error)
    else:
        yield from _private_pcscd(program)
    yield from _ports()


def _private_pcscd(program: str) -> Iterator[Finding]:
    try:
        version = subprocess.run(
            [program, "--version"], capture_output=True, errors="replace", timeout=daemon.DEADLINE
        ).stdout.partition("\n")[0]
        ctypes.CDLL(winscard.LIBRARY)
    except (OSError, subprocess.TimeoutExpired) as error:
        fix = "on Debian or Ubuntu: sudo apt install --reinstall pcscd libpcsclite1"
        yield Finding(Verdict.FAILED, "pcscd", str(error), fix)
        return
    yield Finding(Verdict.OK, "pcscd", f"{program}, {version.rstrip('.')}")
    yield _polkit(program)
    card = issue("cie2-blank")
    refusals: set[str | None] = set()
    needed = default_kind()
    for kind, driver in (("serial", serial_slot.DRIVER), ("vpcd", vpcd_slot.DRIVER)):
        try:
            refusals.add(_try_reader(kind, card))
            yield Finding(Verdict.OK, f"{kind} reader", f"a card answers through {driver.find()}")
        except ReaderError as error:
            if isinstance(error, DriverCrashError):
                needed = "vpcd"  # `cieemu run` falls back to it.
            verdict = Verdict.FAILED if kind == needed else Verdict.WARNING
            yield _from_error(verdict, f"{kind} reader", error, f"reinstall {driver.package}")
    for refusal in refusals:
        if refusal:
            detail = f"refused ({refusal}), so a private vpcd listens on every interface"
            yield Finding(Verdict.WARNING, "namespaces", detail, _NAMESPACE_FIX)
        else:
            yield Finding(Verdict.OK, "namespaces", "pcscd gets its own loopback and /run/pcscd")


def _try_reader(kind: str, card: Card) -> str | None:
    """Returns why the host refuses namespaces, if it does."""
    command = Command.of(Ins.GET_CHALLENGE, 0, le=_CHALLENGE_SIZE)
    with VirtualReader(card, reader=kind) as reader:
        (answer,) = reader.pcscd.transmit_and_reset(reader.name, command.encode())
        response = Response.parse(answer)
        if (len(response.data), response.status) != (_CHALLENGE_SIZE, SW.OK):
            raise ReaderError(f"GET CHALLENGE came back as {answer.hex().upper()}")
        return reader.pcscd.refusal


def _polkit(program: str) -> Finding:
    from cieemu.readers.pcscd import launch  # Only Unix can import it.

    if b"libpolkit" not in Path(program).read_bytes():
        return Finding(Verdict.OK, "polkit", "this pcscd does not use it")
    if launch.can_disable_polkit(program):
        return Finding(Verdict.OK, "polkit", "turned off for the private pcscd")
    detail = "this pcscd always asks it, and it may deny users without a desktop session"
    return Finding(Verdict.WARNING, "polkit", detail, _POLKIT_FIX)


def _ports() -> Iterator[Finding]:
    """Ports are tested by binding, because vpcd would take a connection for a card."""
    name = f"port {vpcd.PORT}"
    if listening.is_taken(vpcd.PORT):
        yield Finding(Verdict.OK, name, "in use, as by the vpcd that `cieemu serve` joins")
    else:
        detail = "no vpcd listens, so `cieemu serve` would wait; `cieemu run` needs none"
        yield Finding(Verdict.WARNING, name, detail, vpcd.advice(vpcd.PORT))
    port = urlsplit(DEFAULT_URL).port or 0
    if listening.is_taken(port):
        fix = "stop what holds it, or make authorities with `cieemu authority create --url`"
        yield Finding(Verdict.WARNING, f"port {port}", "in use; authorities serve on it", fix)
    else:
        yield Finding(Verdict.OK, f"port {port}", "free for `cieemu authority serve`")


def _from_error(verdict: Verdict, name: str, error: ReaderError, otherwise: str = "") -> Finding:
    """Split a message at its semicolon. What follows is the fix, or else pcscd's log."""
    detail, _, fix = str(error).partition("; ")
    if "polkit" in str(error):
        return Finding(verdict, name, detail, _POLKIT_FIX)
    if not fix or "\n" in fix:
        return Finding(verdict, name, " ".join(str(error).split()), otherwise)
    return Finding(verdict, name, detail, fix)
