"""History and completion, where Python has readline."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cieemu import registry, storage
from cieemu.shell import steps
from cieemu.shell.commands import Shell
from cieemu.trace.recording import header_of

_LINES_KEPT = 1000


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
        return step.words[0] not in ("verify", "open") or not any(map(str.isdecimal, line))
    return not registry.naming(shell.card.application).has_secret_data(header_of(step.apdu))
