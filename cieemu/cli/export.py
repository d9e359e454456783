import sys

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing


@click.command()
@options.card
@click.argument("paper", metavar="WHAT")
@click.option(
    "-o", "--output", metavar="PATH", type=click.Path(), help="A new file; a folder for `files`."
)
@click.option("--der", is_flag=True, help="Give a certificate, a CRL or a key as DER.")
@click.option("--key", metavar="OBJECT", help="For `public-key`: the key's name or address.")
@click.option("--challenge", metavar="TEXT", help="For `evidence`: what the card signs.")
@click.option("--url-safe", is_flag=True, help="For `evidence`: Base64's URL-safe alphabet.")
@options.issuing
def export(name: str, paper: str, output: str | None, issuing: Issuing, **given: object) -> None:
    """Give a card's certificates, keys or files, or evidence for a back end.

    WHAT is cert, signature-cert, ca, crl, csca, script, files, public-key or evidence.
    """
    from cieemu import exports

    exported = exports.make(issuing.copy_of(name), paper, given)
    if output is not None:
        exports.write(exported, output)
    elif isinstance(exported, str):
        print(exported, end="")
    elif isinstance(exported, bytes):
        sys.stdout.buffer.write(exported)
    else:
        raise click.UsageError(f"the export {paper!r} needs a folder: -o DIR")
