"""The program and its commands. Each is a module, which is imported only when it is needed.

`--help` imports them all, so each imports the slow parts of cieemu inside its functions.
"""

import importlib
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from cieemu.cli import examples, options, streams
from cieemu.cli.output import KILLED_BY_SIGNAL, OutputFailed, say
from cieemu.errors import Error
from cieemu.readers import threads

COMMANDS = (
    "run", "start", "env", "stop", "ctl", "serve", "web", "new", "show", "apdu", "shell", "export",
    "read", "trace", "authority", "profiles", "survey", "doctor", "completion",
)  # fmt: skip


@contextmanager
def _ending_at_ctrl_c() -> Iterator[None]:
    """click would print "Aborted!" and exit with 1."""
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(KILLED_BY_SIGNAL + signal.SIGINT)


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _ending_at_ctrl_c():  # `--help` imports every command here.
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _ending_at_ctrl_c():
            return super().invoke(ctx)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"{__package__}.{cmd_name}")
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


def execute() -> None:
    """Run the program. Whatever a user can mend ends in one message and status 1."""
    streams.prepare()
    threads.share_one_heap()
    logging.basicConfig(format="cieemu: %(message)s")
    # SIGTERM becomes an exception, which unwinds the stack and so releases every lock.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(KILLED_BY_SIGNAL + number))
    try:
        try:
            program(prog_name="cieemu")
        finally:
            streams.flush()
    except OutputFailed:
        sys.exit(1)  # The stream has said why.
    except Error as error:
        _fail(str(error))
    except MemoryError:
        _fail("there is not enough memory; use smaller input, or raise `ulimit -v`")
    except RuntimeError as error:
        if not threads.is_refusal(error):
            raise
        _fail(threads.REFUSAL)


def _fail(message: str) -> None:
    say(message)
    streams.flush()
    sys.exit(1)
