import tempfile
import threading
from functools import partial
from typing import TYPE_CHECKING

import click

from cieemu.cli import background, options, web
from cieemu.cli.output import STANDARD_OUTPUT, print_lines
from cieemu.cli.session import Session, lasting_reader, session_options
from cieemu.readers import kinds

if TYPE_CHECKING:
    from cieemu.readers.lasting import LastingReader


@click.command(context_settings={"allow_extra_args": True})
@options.reader_name
@session_options
def start(name: str, session: Session) -> None:
    """Start private readers that hold the cards.

    They run until `cieemu stop`, and `cieemu env` points a shell at them.
    """
    if extra := click.get_current_context().args:
        raise click.UsageError(f"{extra[0]}: name a card with --card, as in --card {extra[0]}")
    if session.tracing.path == STANDARD_OUTPUT:
        raise click.UsageError("`start` leaves standard output at once; give --trace a file")
    kinds.require_system(session.reader)
    reader = lasting_reader(name)
    lock = reader.claim()
    url = background.detach(partial(_serve, session, reader), reader.folder / "log", lock)
    print_lines(url.splitlines())


def _serve(session: Session, reader: "LastingReader", ready: background.Ready) -> None:
    # With every temporary file in the reader's folder, clearing a stale one leaves nothing.
    tempfile.tempdir = str(reader.folder)
    stopped = threading.Event()
    try:
        with (
            session.cards() as (cards, authority),
            session.readers(cards, authority, reader.folder, {"stop": stopped.set}) as environment,
        ):
            ready(environment.variables().get(web.URL_VARIABLE, ""))
            stopped.wait()
    finally:
        reader.release()
