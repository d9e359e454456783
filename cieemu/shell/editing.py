"""History and completion, where Python has readline."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cieemu import registry, storage
from cieemu.shell import steps
from cieemu.shell.commands import Shell
from cieemu.trace.records import header_of

_LINES_KEPT = 1000
_WITHOUT_CONTENT = re.compile(
    r"(path|structure|kind|size|record_size|aid|file|offset|record"
    r"|read|update|write|append|create|delete|admin|activate|deactivate)=.*"
)


@contextmanager
def line_editing(shell: Shell) -> Iterator[None]:
    if sys.platform == "win32":  # Its console edits lines by itself.
        yield
        return
    import readline

    def complete(start: str, index: int) -> str | None:
        is_first = not readline.get_line_buffer()[: readline.get_begidx()].strip()
        words = shell.commands if is_first else dict.fromkeys(shell.names())
        matches = [word for word in words if word.lower().startswith(start.lower())]
        return matches[index] if index < len(matches) else None

    readline.set_completer(complete)
    readline.set_completer_delims(" ")
    is_libedit = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    with suppress(OSError, RuntimeError):
        for line in storage.read_text(_history()).splitlines():
            readline.add_history(line.replace("\0", ""))
    try:
        yield
    finally:
        numbers = range(1, readline.get_current_history_length() + 1)
        typed = (readline.get_history_item(number) or "" for number in numbers)
        lines = [line for line in typed if _is_public(line, shell)]
        with suppress(OSError, RuntimeError):
            _history().parent.mkdir(parents=True, exist_ok=True)
            storage.write(_history(), "".join(f"{line}\n" for line in lines[-_LINES_KEPT:]))


def _history() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state, "cieemu", "history")


def _is_public(line: str, shell: Shell) -> bool:
    """Whether a line may go in the history: it holds no code or key, even a mistyped one."""
    try:
        step = steps.parse(line, shell.commands)
    except ValueError:
        return False
    if step is None or not line.isprintable():
        return False
    if step.words:
        return not _may_hold_secret(shell, *step.words)
    return not registry.naming(shell.card.application).has_secret_data(header_of(step.apdu))


def _may_hold_secret(shell: Shell, command: str, *arguments: str) -> bool:
    if command in ("verify", "change", "unblock"):
        return any(each.lower() not in shell.session.objects() for each in arguments)
    if command == "open":
        return not all(re.fullmatch("[a-z-]{1,8}", each) for each in arguments)
    if command == "create" and arguments[:1] not in (("file",), ("df",)):
        return True
    if command in ("create", "update", "append"):  # A file's content may be a key.
        return not all(
            _WITHOUT_CONTENT.fullmatch(each)
            for each in arguments[2 if command == "create" else 1 :]
        )
    return False
