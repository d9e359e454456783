"""What `run` and `start` share: their options, and the way from those to readers that are ready."""

import functools
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from cieemu.cli import options, web
from cieemu.cli.cards import Issuing
from cieemu.readers import kinds

if TYPE_CHECKING:
    from cieemu.card import Card
    from cieemu.readers.environment import Environment
    from cieemu.readers.lasting import LastingReader


class Session(NamedTuple):
    names: tuple[str, ...]
    reader: str | None
    entries: tuple[str, ...]
    discard: bool
    tracing: options.Tracing
    issuing: Issuing
    serving: web.Serving

    @contextmanager
    def cards(self) -> Iterator[tuple[list["Card"], Path]]:
        """The cards, and the folder of the authority that they share."""
        with self.issuing.sharing(self.names, discard=self.discard) as shared:
            yield shared

    @contextmanager
    def readers(
        self,
        cards: list["Card"],
        authority: Path,
        folder: Path | None = None,
        actions: Mapping[str, Callable[[], object]] | None = None,
    ) -> Iterator["Environment"]:
        """`folder` takes the cards' files and the socket; by default it is the readers' own."""
        from cieemu.readers.controller import Controller
        from cieemu.readers.environment import Environment

        with ExitStack() as stack:
            trace = stack.enter_context(self.tracing.of(cards))
            started = kinds.start(cards, self.reader)
            stack.enter_context(closing(started.readers))
            folder = folder or started.folder
            if folder is None:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cieemu-")))
            if is_temporary := not self.issuing.authority:
                # There it is removed even if this process is killed.
                authority = Path(shutil.move(os.fspath(authority), folder / "authority"))
            controller = Controller(started.readers, authority, is_temporary=is_temporary)
            stack.enter_context(controller)
            if trace:
                stack.enter_context(controller.following(trace.follow))
            if self.entries:
                controller.keypad(*self.entries)
            variables = started.variables | stack.enter_context(self.serving.of(controller))
            yield stack.enter_context(Environment(controller, folder, variables, actions))


def session_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of `run` and `start`. The command gets them as `session`."""

    @click.option(
        "--card",
        "names",
        metavar="CARD",
        multiple=True,
        default=["cns"],
        show_default=True,
        shell_complete=options.complete_card,
        help="Add a reader that holds this card.",
    )
    @click.option(
        "--reader",
        type=click.Choice(list(kinds.KINDS)),
        help="Use this kind of reader.  [default: serial]",
    )
    @click.option(
        "--keypad",
        "entries",
        metavar="DIGITS|cancel|timeout",
        multiple=True,
        help="Type this at the PIN pad's next prompt.  [default: the card's PIN]",
    )
    @options.discard
    @options.tracing
    @options.issuing
    @web.serving
    @functools.wraps(command)
    def with_session(**given: Any) -> None:
        session = Session(*(given.pop(field) for field in Session._fields))
        command(session=session, **given)

    return with_session


def lasting_reader(name: str) -> "LastingReader":
    from cieemu.readers.pcscd import host

    host.require_linux()  # The next import fails on Windows.
    from cieemu.readers.lasting import LastingReader

    return LastingReader(name)
