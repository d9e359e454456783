"""The arguments and options that several commands share."""

import functools
import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import click
from click.shell_completion import CompletionItem

import cieemu
from cieemu.cli.cards import Issuing
from cieemu.cli.output import OutputFailed, claim_output, claimed_output
from cieemu.readers import DEFAULT_NAME

if TYPE_CHECKING:
    from cieemu.trace.recording import Recorder


def _explain_refusals(_: click.Context, __: click.Parameter, wanted: bool) -> None:
    if wanted:
        logging.getLogger("cieemu").setLevel(logging.INFO)


def complete_card(_: click.Context, __: click.Parameter, start: str) -> list[CompletionItem]:
    from cieemu import registry

    names = [CompletionItem(name) for name in registry.profiles() if name.startswith(start)]
    return names or [CompletionItem(start, type="file")]


card = click.argument("name", metavar="CARD", shell_complete=complete_card)
discard = click.option("--discard", is_flag=True, help="Store no change in an image.")
json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
reader_name = click.option(
    "--name",
    metavar="NAME",
    default=DEFAULT_NAME,
    show_default=True,
    help="Use the lasting reader of this name.",
)
verbose = click.option(
    "-v",
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=_explain_refusals,
    help="Say why a card refuses a command.",
)


def issuing(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options for issuing a card from a profile. The command gets them as `issuing`."""

    @click.option(
        "--set", "settings", metavar="KEY=VALUE", multiple=True, help="Override a profile's key."
    )
    @click.option("--seed", metavar="SEED", help="Make the card and its answers repeatable.")
    @click.option(
        "--authority",
        metavar="DIR",
        type=click.Path(),
        help="Issue under the authority in DIR, which is made on first use.",
    )
    @verbose
    @functools.wraps(command)
    def with_issuing(settings: tuple[str], seed: str, authority: str, **others: Any) -> None:
        command(issuing=Issuing(settings, seed, authority), **others)

    return with_issuing


class Tracing(NamedTuple):
    """The values of `--trace` and `--trace-secrets`."""

    path: str | None
    secrets: bool

    def of(self, cards: Sequence["cieemu.Card"]) -> AbstractContextManager["Recorder | None"]:
        if self.path is None:
            return nullcontext()
        if stream := claimed_output(self.path):
            return self._into(stream, cards)
        return cieemu.Trace(self.path, *cards, secrets=self.secrets)

    def _into(self, stream: BinaryIO, cards: Sequence["cieemu.Card"]) -> "Recorder":
        from cieemu.trace import records
        from cieemu.trace.recording import Recorder

        def write(line: str) -> None:
            with suppress(OSError, OutputFailed):  # The card's work matters more than its record.
                stream.write(line.encode())
                stream.flush()

        write(records.header_line(records.Header(masked=not self.secrets)))
        recorder = Recorder(lambda record: write(record.line()), secrets=self.secrets)
        recorder.follow(*cards)
        return recorder


def tracing(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options for recording a trace. The command gets them as `tracing`."""

    @click.option(
        "--trace",
        metavar="FILE",
        type=click.Path(),
        callback=claim_output,
        help="Record every exchange.",
    )
    @click.option("--trace-secrets", is_flag=True, help="Leave codes and keys unmasked in it.")
    @functools.wraps(command)
    def with_tracing(trace: str | None, trace_secrets: bool, **others: Any) -> None:
        if trace_secrets and trace is None:
            raise click.UsageError("--trace-secrets goes with --trace")
        command(tracing=Tracing(trace, trace_secrets), **others)

    return with_tracing
