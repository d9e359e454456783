import sys
from pathlib import Path

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import claim_output, print_lines, write_file
from cieemu.errors import Error


@click.command()
@click.argument("file", type=click.Path())
@click.option(
    "--pcap",
    metavar="FILE",
    type=click.Path(),
    callback=claim_output,
    help="Write a capture for Wireshark.",
)
@click.option("--plain", is_flag=True, help="Put decrypted secure messaging in the capture.")
@click.option(
    "--replay",
    "names",
    metavar="CARD",
    multiple=True,
    shell_complete=options.complete_card,
    help="Send the commands to a copy of this card; one for each card of the trace.",
)
@click.option("--brief", is_flag=True, help="Print one line for each command.")
@click.option("--refusals", is_flag=True, help="Print only the commands that were refused.")
@click.option(
    "--name",
    "command_names",
    metavar="TEXT",
    multiple=True,
    help="Print only the commands whose name contains this text. It can be repeated.",
)
@click.option("--follow", is_flag=True, help="Keep printing as the trace grows, until Ctrl-C.")
@click.option(
    "--html",
    metavar="FILE",
    type=click.Path(),
    callback=claim_output,
    help="Write a report that opens in a browser.",
)
@options.issuing
def trace(
    file: str,
    pcap: str | None,
    plain: bool,
    names: tuple[str, ...],
    issuing: Issuing,
    brief: bool,
    refusals: bool,
    command_names: tuple[str, ...],
    follow: bool,
    html: str | None,
) -> None:
    """Explain, export or replay a trace.

    A replay exits with 1 at the first difference.
    """
    from cieemu.cli.trace_listing import print_trace
    from cieemu.trace import records
    from cieemu.trace.brief import Filter
    from cieemu.trace.pcap import capture

    wanted = Filter(refusals, command_names)
    if (pcap or html or names) and (brief or follow or wanted.is_set):
        raise Error("--brief, --refusals, --name and --follow apply only to printing a trace")
    if pcap:
        if Path(pcap).resolve() == Path(file).resolve():
            raise Error(f"{pcap}: the capture would replace the trace")
        with records.read(file) as (_, events):
            write_file(pcap, b"".join(capture(events, plain=plain)))
    if html:
        _write_report(file, html)
    if names:
        _replay(file, names, issuing)
    elif not (pcap or html):
        print_trace(file, wanted, is_brief=brief, follow=follow)


def _write_report(file: str, html: str) -> None:
    from cieemu.inspector.report import report
    from cieemu.trace import records

    if Path(html).resolve() == Path(file).resolve():
        raise Error(f"{html}: the report would replace the trace")
    with records.read(file) as (header, events):
        write_file(html, "".join(report(Path(file).name, header, events)).encode())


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
