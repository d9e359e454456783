import sys
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import click

import cieemu
from cieemu.cli import options
from cieemu.cli.output import print_at_once, say, wait_until_stopped, write_file
from cieemu.errors import AuthorityError

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

_folder = click.argument("folder", metavar="DIR", type=click.Path())


@click.group()
def authority() -> None:
    """Manage a test authority in a folder, and serve its CRL and OCSP."""


@authority.command()
@_folder
@click.option("--url", help="The base of the URLs in its certificates.")
@click.option("--seed", metavar="SEED", help="Make its keys repeatable.")
def create(folder: str, url: str | None, seed: str | None) -> None:
    """Make a new authority."""
    if cieemu.Authority.is_in(folder):
        raise AuthorityError(f"{folder}: holds an authority already")
    made = cieemu.Authority(folder, url=url, seed=seed)
    say(f"{folder} holds the authority {made.identity}, for {made.url}")


@authority.command()
@_folder
@click.argument("files", metavar="CARD...", nargs=-1, required=True, type=click.Path())
def revoke(folder: str, files: tuple[str, ...]) -> None:
    """Revoke cards as of today. Each CARD is an image, or one certificate of its holder."""
    issuer = cieemu.Authority.existing(folder)
    issued = {file: list(filter(issuer.has_signed, _certificates(file))) for file in files}
    for file, certificates in issued.items():
        if not certificates:
            raise AuthorityError(f"{file}: was not issued by the authority in {folder}")
    for file, certificates in issued.items():
        for certificate in certificates:
            issuer.revoke(certificate, datetime.now(UTC).date())
            say(f"{file} is revoked; its certificate is {certificate.serial_number:X}")


@authority.command()
@_folder
@click.option("-o", "--output", metavar="FILE", type=click.Path(), help="Write it here.")
@click.option("--der", is_flag=True, help="As DER, not PEM.")
def crl(folder: str, output: str | None, der: bool) -> None:
    """Print the revocation list as it stands."""
    from cryptography.hazmat.primitives.serialization import Encoding

    encoding = Encoding.DER if der else Encoding.PEM
    content = cieemu.Authority.existing(folder).crl().public_bytes(encoding)
    if output:
        write_file(output, content)
    else:
        sys.stdout.buffer.write(content)


@authority.command()
@_folder
@click.option("--host", default="127.0.0.1", show_default=True, help="Where to listen.")
@click.option("--port", type=int, help="[default: that of the authority's url]")
@options.verbose
def serve(folder: str, host: str, port: int | None) -> None:
    """Serve the CRL, OCSP and the look-up of service numbers, until stopped."""
    with cieemu.AuthorityServer(cieemu.Authority.existing(folder), host, port) as server:
        print_at_once(f"Serving ca, crl, ocsp and lookup at {server.url}", sys.stdout)
        wait_until_stopped()


def _certificates(file: str) -> list["Certificate"]:
    from cieemu import storage
    from cieemu.issuing.credentials import holders_certificates, read_bundle

    try:
        return [read_bundle(storage.read_bytes(file), None).certificates[0]]
    except (OSError, ValueError, IndexError):
        card = cieemu.load(file)
    if not (certificates := holders_certificates(card.papers)):
        raise AuthorityError(f"{file}: the card has no certificate")
    return certificates
