"""The command line. Each command is a module, which is imported only when it is needed.

`--help` imports them all, so each imports the slow parts of cieemu inside its functions.
"""

import atexit
import gc
import importlib
import logging
import signal
import sys

import click

from cieemu.cli import examples, options
from cieemu.cli.output import KILLED_BY_SIGNAL, say
from cieemu.errors import Error

COMMANDS = (
    "run", "start", "env", "stop", "ctl", "serve", "web", "new", "show", "apdu", "shell", "export",
    "read", "trace", "authority", "profiles", "survey", "doctor", "completion",
)  # fmt: skip
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""Imports make many objects and no garbage, so Python's default of 700 slows the start."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.{cmd_name}")
        command: click.Command = getattr(module, cmd_name)
        examples.attach(command, cmd_name)
        return command


@click.group(
    "cieemu",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples.epilog("cieemu run --card cns -- pkcs11-tool --list-slots"),
)
@options.verbose
@click.version_option(package_name="cieemu", message="cieemu %(version)s")
def program() -> None:
    """Emulate Italy's identity cards.

    A CARD is a built-in profile's name, a profile (.toml) or a card image (.card).
    """


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # The collection at exit would take a sixth of a short run.
    logging.basicConfig(format="cieemu: %(message)s")
    # SIGTERM becomes an exception, which unwinds the stack and so releases every lock.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(KILLED_BY_SIGNAL + number))
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        program(prog_name="cieemu")
    except Error as error:
        say(str(error))
        sys.exit(1)
