import sys
from pathlib import Path

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_lines, write_file
from cieemu.errors import Error


@click.command()
@click.argument("file", type=click.Path())
@click.option("--pcap", metavar="FILE", type=click.Path(), help="Write a capture for Wireshark.")
@click.option("--plain", is_flag=True, help="Put decrypted secure messaging in the capture.")
@click.option(
    "--replay",
    "names",
    metavar="CARD",
    multiple=True,
    shell_complete=options.complete_card,
    help="Send the commands to a copy of this card; one for each card of the trace.",
)
@options.issuing
def trace(
    file: str, pcap: str | None, plain: bool, names: tuple[str, ...], issuing: Issuing
) -> None:
    """Explain a trace, export it, or replay it and exit with 1 at the first difference."""
    from cieemu.trace import records, view
    from cieemu.trace.pcap import capture

    if pcap:
        if Path(pcap).resolve() == Path(file).resolve():
            raise Error(f"{pcap}: the capture would replace the trace")
        with records.read(file) as (_, events):
            write_file(pcap, b"".join(capture(events, plain=plain)))
    if names:
        _replay(file, names, issuing)
    elif not pcap:
        with records.read(file) as (header, events):
            if header.masked:
                print("Codes and keys are masked as **, so it cannot be replayed.")
            print_lines(view.lines(events))


def _replay(file: str, names: tuple[str, ...], issuing: Issuing) -> None:
    from cieemu import registry
    from cieemu.trace import view
    from cieemu.trace.replay import replay

    with issuing.cards(names, discard=True) as cards:
        count, difference = replay(file, cards)
    if difference is None:
        print(f"All {count} answers are as recorded.")
        return
    recorded, answer, reason, other = difference
    print(f"Command {count} is the first whose answer differs. The trace has:")
    print_lines(view.lines([recorded], first=count))
    print("The card now answers:")
    naming = registry.naming(recorded.application)
    print_lines(view.answer("      < ", answer, naming) if answer else [])
    if reason:
        print_lines([f"      because {reason}"])
    if other:
        advice = f"That one needs its seed and settings, and --set issued={other.issued}."
        print_lines([f"It is not the card of the trace, {other.profile} {other.serial}. {advice}"])
    sys.exit(1)
