"""The command line. `main` imports the rest, so that Ctrl-C during the imports is handled too."""

import atexit
import gc
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cieemu.cli.commands import COMMANDS, program

__all__ = ["COMMANDS", "main", "program"]

_INTERRUPTED = 130  # What a shell reports after SIGINT.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Imports make many objects and no garbage, so Python's default of 700 slows the start."""


def main() -> None:
    try:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # The collection at exit would take a sixth of a short run.
        from cieemu.cli import commands

        commands.execute()
    except BaseException as error:
        if _comes_from_ctrl_c(error):
            sys.exit(_INTERRUPTED)
        raise


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    """An import that is interrupted may raise another error in its place."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from cieemu.cli import commands

        return getattr(commands, name)
