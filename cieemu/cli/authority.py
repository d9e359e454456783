import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

import cieemu
from cieemu.cli import options
from cieemu.cli.output import (
    STANDARD_OUTPUT,
    print_at_once,
    print_lines,
    require_folder,
    say,
    wait_until_stopped,
    write_file,
)
from cieemu.errors import AuthorityError

if TYPE_CHECKING:
    from cryptography.x509 import Certificate, CertificateRevocationList

_folder = click.argument("folder", metavar="DIR", type=click.Path())
_cards = click.argument("files", metavar="CARD...", nargs=-1, required=True, type=click.Path())
_at = click.option(
    "--at", metavar="TIME", help="Date it at this past time, given as in ISO 8601.  [default: now]"
)
_output = click.option(
    "-o", "--output", metavar="FILE", type=click.Path(), help="Write it to this file."
)
_der = click.option("--der", is_flag=True, help="Write DER instead of PEM.")
_HOLD = "certificate-hold"


@click.group()
def authority() -> None:
    """Manage a test authority, and serve its CRL and OCSP."""


@authority.command()
@_folder
@click.option("--url", help="Start the URLs in its certificates with this.")
@click.option("--seed", metavar="SEED", help="Make its keys repeatable.")
def create(folder: str, url: str | None, seed: str | None) -> None:
    """Make a new authority."""
    if cieemu.Authority.is_in(folder):
        raise AuthorityError(f"{folder}: holds an authority already")
    made = cieemu.Authority(folder, url=url, seed=seed)
    say(f"{folder} holds the authority {made.identity}, for {made.url}")


@authority.command()
@_folder
@_cards
@_at
@click.option(
    "--reason", default="unspecified", help="Give a reason, such as key-compromise or superseded."
)
def revoke(folder: str, files: tuple[str, ...], at: str | None, reason: str) -> None:
    """Revoke cards. Each CARD is an image, or one certificate of a holder or a signer."""
    _revoke(folder, files, at, reason)


@authority.command()
@_folder
@_cards
@_at
def suspend(folder: str, files: tuple[str, ...], at: str | None) -> None:
    """Put cards on the revocation list until restored."""
    _revoke(folder, files, at, _HOLD)


@authority.command()
@_folder
@_cards
def restore(folder: str, files: tuple[str, ...]) -> None:
    """End the suspension of cards."""
    issuer = cieemu.Authority.existing(folder)
    issued = _issued(issuer, folder, files)
    suspended = []
    for file, certificates in issued.items():
        if not (found := [each for each in certificates if _state(issuer, each) == "suspended"]):
            raise AuthorityError(f"{file}: is not suspended")
        suspended += found
    issuer.restore(suspended)
    _say_states(issuer, issued)


@authority.command()
@_folder
@_output
@_der
@click.option("--csca", is_flag=True, help="Print the certificates of its CSCAs instead.")
def cert(folder: str, output: str | None, der: bool, csca: bool) -> None:
    """Print the root certificate."""
    issuer = cieemu.Authority.existing(folder)
    _put(_encoded(_roots(issuer, csca), der), output)


@authority.command()
@_folder
@_output
@_der
@click.option("--csca", is_flag=True, help="Print the lists of its CSCAs instead.")
@click.option(
    "--issuer", "file", type=click.Path(), help="Print the list of the root with this certificate."
)
def crl(folder: str, output: str | None, der: bool, csca: bool, file: str | None) -> None:
    """Print the revocation list as it stands."""
    issuer = cieemu.Authority.existing(folder)
    roots = _issued(issuer, folder, [file])[file][:1] if file else _roots(issuer, csca)
    _put(_encoded([issuer.crl(root) for root in roots], der), output)


@authority.command("master-list")
@_folder
@_output
def master_list(folder: str, output: str | None) -> None:
    """Print its CSCAs as a signed ICAO master list, in DER."""
    _put(cieemu.Authority.existing(folder).master_list(), output)


@authority.command()
@_folder
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path),
    help="Write the files into this folder.",
)
@click.option(
    "--algorithm", default="ecdsa", show_default=True, help="Sign with ecdsa, rsa or rsa-pss."
)
@click.option(
    "--links", default=0, type=click.IntRange(0, 20), help="Link through this many later CVCA keys."
)
@click.option(
    "--rights",
    default="fingerprints",
    help="Let the system read these biometrics.",
    show_default=True,
    type=click.Choice(["none", "fingerprints", "iris", "both"]),
)
@click.option("--effective", metavar="DAY", help="Make them valid from this day.")
@click.option("--expires", metavar="DAY", help="Make them valid through this day.")
def terminal(
    folder: str, output: Path, algorithm: str, links: int, rights: str, **days: str | None
) -> None:
    """Write an inspection system's CV certificates and keys.

    They are listed from the root down.
    """
    from cieemu import schema, storage
    from cieemu.iso7816.cv import certificates as cv

    require_folder(output)
    granted = {"none": 0, "fingerprints": cv.FINGERPRINTS, "iris": cv.IRIS, "both": cv.RIGHTS}
    try:
        validity = {name: schema.day(day) for name, day in days.items() if day is not None}
    except ValueError as error:
        raise AuthorityError(str(error)) from None
    cvca = cieemu.Authority.existing(folder).cvca(algorithm)
    for credential in (cvca.root(), *cvca.chain(links, granted[rights], **validity)):
        # OpenPACE looks for an issuer's certificate in a file with just its name.
        path = output / credential.holder.name.decode()
        key_path = path.with_suffix(".pkcs8")
        try:
            output.mkdir(parents=True, exist_ok=True)
            open(key_path, "ab", opener=storage.private).close()
        except OSError as error:
            raise AuthorityError(f"{output}: cannot be written: {storage.cause(error)}") from None
        write_file(key_path, credential.pkcs8)
        write_file(path, credential.certificate)
        print_lines([str(path)])


@authority.command()
@_folder
@click.option("--host", default="127.0.0.1", show_default=True, help="Listen on this address.")
@click.option(
    "--port", type=int, help="Listen on this port, instead of the one in the authority's URL."
)
@options.verbose
def serve(folder: str, host: str, port: int | None) -> None:
    """Serve the CRL, OCSP and the look-up of service numbers.

    It runs until stopped.
    """
    with cieemu.AuthorityServer(cieemu.Authority.existing(folder), host, port) as server:
        print_at_once(f"Serving ca, crl, ocsp and lookup at {server.url}", sys.stdout)
        wait_until_stopped()


def _revoke(folder: str, files: Sequence[str], at: str | None, reason: str) -> None:
    from cieemu import schema

    try:
        time = None if at is None else schema.moment(at)
    except ValueError as error:
        raise AuthorityError(f"--at: {error}") from None
    issuer = cieemu.Authority.existing(folder)
    issued = _issued(issuer, folder, files)
    chosen = []
    for file, certificates in issued.items():
        found = [each for each in certificates if _state(issuer, each) != "revoked"]
        if not found and reason == _HOLD:
            raise AuthorityError(f"{file}: is revoked, and cannot be suspended")
        chosen += found
    issuer.revoke(chosen, time, reason)
    _say_states(issuer, issued)


def _state(issuer: "cieemu.Authority", certificate: "Certificate") -> str:
    if entry := issuer.status(certificate):
        return "suspended" if entry.is_suspension else "revoked"
    return "restored"


def _say_states(issuer: "cieemu.Authority", issued: dict[str, list["Certificate"]]) -> None:
    for file, certificates in issued.items():
        for each in certificates:
            say(f"{file} is {_state(issuer, each)}; its certificate is {each.serial_number:X}")


def _roots(issuer: "cieemu.Authority", csca: bool) -> list["Certificate"]:
    if not csca:
        return [issuer.certificate]
    return [each.certificate for each in issuer.cscas()]


def _encoded(documents: Sequence["Certificate | CertificateRevocationList"], der: bool) -> bytes:
    from cryptography.hazmat.primitives.serialization import Encoding

    if der and len(documents) > 1:
        advice = "use PEM, or `cieemu export` for that of one card"
        raise AuthorityError(f"there are {len(documents)} CSCAs, and DER holds one; {advice}")
    return b"".join(each.public_bytes(Encoding.DER if der else Encoding.PEM) for each in documents)


def _put(content: bytes, output: str | None) -> None:
    if output and output != STANDARD_OUTPUT:
        write_file(output, content)
    else:
        sys.stdout.buffer.write(content)


def _issued(
    issuer: "cieemu.Authority", folder: str, files: Sequence[str]
) -> dict[str, list["Certificate"]]:
    """The authority's certificates in each file."""
    issued = {file: list(filter(issuer.has_signed, _certificates(file))) for file in files}
    for file, certificates in issued.items():
        if not certificates:
            raise AuthorityError(f"{file}: was not issued by the authority in {folder}")
    return issued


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
