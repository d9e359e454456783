import click

from cieemu.cli import options
from cieemu.cli.output import say
from cieemu.cli.session import lasting_reader


@click.command()
@options.reader_name
def stop(name: str) -> None:
    """End the reader of `cieemu start`, and remove its files."""
    reader = lasting_reader(name)
    if reader.clear_if_stale():
        say(f"the reader {name!r} had died, and has been cleared")
    else:
        reader.stop()
