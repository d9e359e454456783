import os
import shlex
import sys

import click

from cieemu.cli import options
from cieemu.cli.output import print_json
from cieemu.cli.session import lasting_reader
from cieemu.readers import control


@click.command()
@options.reader_name
@options.json
def env(name: str, as_json: bool) -> None:
    """Print what points a shell at the reader of `cieemu start`."""
    reader = lasting_reader(name)
    reader.require_running()
    variables = control.ask(reader.socket, {"action": "env"})
    if as_json:
        print_json(variables)
        return
    lines = (f"export {key}={shlex.quote(value)}\n" for key, value in variables.items())
    # As bytes, because a path need not be valid in the terminal's encoding.
    sys.stdout.buffer.write(os.fsencode("".join(lines)))
