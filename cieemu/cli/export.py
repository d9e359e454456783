import sys

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import STANDARD_OUTPUT


@click.command()
@options.card
@click.argument("paper", metavar="WHAT")
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    type=click.Path(),
    help="Write to a new file, or for `files` to a folder.",
)
@click.option("--der", is_flag=True, help="Give a certificate, a CRL or a key as DER.")
@click.option(
    "--key", metavar="OBJECT", help="With `public-key`, give the key of this name or address."
)
@click.option("--challenge", metavar="TEXT", help="With `evidence`, have the card sign this.")
@click.option("--url-safe", is_flag=True, help="With `evidence`, use Base64's URL-safe alphabet.")
@options.issuing
def export(name: str, paper: str, output: str | None, issuing: Issuing, **given: object) -> None:
    """Give a card's certificates, keys, files or a label to scan.

    WHAT is cert, signature-cert, ca, crl, script, files, public-key, label or profile. A CIE 3.0
    also has csca, csca-crl, cvca, terminal-chain, terminal-key and evidence.
    """
    from cieemu import exports

    exported = exports.make(issuing.copy_of(name), paper, given)
    if output is not None and output != STANDARD_OUTPUT:
        exports.write(exported, output)
    elif isinstance(exported, str):
        print(exported, end="")
    elif isinstance(exported, bytes):
        if paper == "label" and sys.stdout.isatty():
            raise click.UsageError("the label is a picture, and needs a file: -o FILE.png")
        sys.stdout.buffer.write(exported)
    else:
        raise click.UsageError(f"the export {paper!r} needs a folder: -o DIR")
