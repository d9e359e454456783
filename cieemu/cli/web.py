import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_at_once, wait_until_stopped
from cieemu.listening import LOOPBACK

if TYPE_CHECKING:
    from cieemu.readers.controller import Controller

URL_VARIABLE = "CIEEMU_URL"
_PORTS = click.IntRange(0, 0xFFFF)

_token = click.option(
    "--token", metavar="TEXT", help="Put this token in the URL instead of a random one."
)
_allow_host = click.option(
    "--allow-host", metavar="NAME", multiple=True, help="Accept requests for this host name too."
)


class Serving(NamedTuple):
    """Whether and where to serve the HTTP API."""

    wanted: bool = False
    host: str = LOOPBACK
    port: int = 0
    token: str | None = None
    allowed_hosts: Sequence[str] = ()

    @contextmanager
    def of(self, controller: "Controller") -> Iterator[dict[str, str]]:
        """Serves inside the `with`, and gives the variables for a client: none unless wanted."""
        if not self.wanted:
            yield {}
            return
        from cieemu.web import Server

        with Server(controller, self.host, self.port, self.token, self.allowed_hosts) as server:
            yield {URL_VARIABLE: server.url}


def serving(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--web` and the options that go with it. The command gets them as `serving`."""

    @click.option("--web", is_flag=True, help=f"Serve the HTTP API too, at ${URL_VARIABLE}.")
    @click.option(
        "--web-host", metavar="HOST", default=LOOPBACK, help="Serve the API on this address."
    )
    @click.option(
        "--web-port",
        metavar="PORT",
        type=_PORTS,
        default=0,
        help="Serve the API on this port instead of any free one.",
    )
    @_token
    @_allow_host
    @functools.wraps(command)
    def with_serving(
        web: bool,
        web_host: str,
        web_port: int,
        token: str | None,
        allow_host: tuple[str, ...],
        **others: Any,
    ) -> None:
        chosen = Serving(web, web_host, web_port, token, allow_host)
        if not web and chosen != Serving():
            raise click.UsageError("--web-host, --web-port, --token and --allow-host need --web")
        command(serving=chosen, **others)

    return with_serving


@click.command()
@click.argument("names", metavar="[CARD]...", nargs=-1, shell_complete=options.complete_card)
@click.option("--host", default=LOOPBACK, show_default=True, help="Listen on this address.")
@click.option(
    "--port",
    metavar="PORT",
    type=_PORTS,
    default=0,
    help="Listen on this port instead of any free one.",
)
@_token
@_allow_host
@options.discard
@options.tracing
@options.issuing
def web(
    names: tuple[str, ...],
    host: str,
    port: int,
    token: str | None,
    allow_host: tuple[str, ...],
    discard: bool,
    tracing: options.Tracing,
    issuing: Issuing,
) -> None:
    """Serve cards over HTTP, with no pcscd, until stopped. The first line is the URL."""
    from cieemu.readers.controller import Controller
    from cieemu.readers.memory import MemoryReaders

    with ExitStack() as stack:
        if not names and (issuing.settings or issuing.seed):
            raise click.UsageError("--set and --seed need a CARD")
        cards, authority = stack.enter_context(issuing.sharing(names, discard=discard))
        readers = stack.enter_context(closing(MemoryReaders(*cards)))
        controller = stack.enter_context(
            Controller(readers, authority, is_temporary=not issuing.authority)
        )
        if trace := stack.enter_context(tracing.of([])):
            stack.enter_context(controller.following(trace.follow))
        variables = stack.enter_context(Serving(True, host, port, token, allow_host).of(controller))
        print_at_once(variables[URL_VARIABLE], sys.stdout)
        wait_until_stopped()
