import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing


@click.command()
@options.card
@click.argument("paper", metavar="cert|signature-cert|ca|crl|csca|script")
@options.issuing
def export(name: str, paper: str, issuing: Issuing) -> None:
    """Print a certificate or the CRL as PEM, or the personalisation script."""
    print(issuing.copy_of(name).export(paper), end="")
