import io
import sys
from pathlib import Path

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import print_json, print_table, write_file
from cieemu.errors import Error


@click.command()
@options.card
@click.option("--pin", metavar="PIN", help="Try this PIN instead of the card's own.")
@click.option("--can", metavar="CAN", help="Try this card access number on a CIE 3.0.")
@click.option(
    "--access",
    type=click.Choice(["pace", "pace-mrz", "bac"]),
    default="pace",
    show_default=True,
    help="Open a CIE 3.0's MRTD in this way.",
)
@click.option(
    "--photo",
    metavar="FILE",
    type=click.Path(),
    help="Save the portrait; .jpg or .png converts it.",
)
@options.json
@options.tracing
@options.issuing
def read(
    name: str,
    pin: str | None,
    can: str | None,
    access: str,
    photo: str | None,
    as_json: bool,
    tracing: options.Tracing,
    issuing: Issuing,
) -> None:
    """Read a card as a terminal would, and report each check. Exits with 1 if one fails.

    With an image, --authority gives the revocation list as it stands today.
    """
    from cieemu import schema, terminal
    from cieemu.issuing.profile import is_profile
    from cieemu.pki.authority import Authority

    card = (issuing if is_profile(name) else issuing._replace(authority=None)).copy_of(name)
    papers = None
    if issuing.authority:
        papers = Authority.existing(issuing.authority).papers(card.papers)
    with tracing.of([card]):
        report = terminal.read(card, pin=pin, can=can, access=access, papers=papers)
    if as_json:
        result = {"card": str(card), "ok": report.ok, "data": report.data, "checks": report.checks}
        print_json(result)
    else:
        print_table((key.replace("_", " "), value) for key, value in report.data.items())
        print()
        print_table((schema.label(each.outcome), each.name, each.detail) for each in report.checks)
    if photo:
        _save(report.photo, Path(photo))
    sys.exit(0 if report.ok else 1)


def _save(portrait: bytes | None, path: Path) -> None:
    from PIL import Image

    if portrait is None:
        raise Error(f"{path}: no portrait could be read from this card")
    form = Image.registered_extensions().get(path.suffix.lower())
    if form in ("JPEG", "PNG"):
        Image.open(io.BytesIO(portrait)).save(converted := io.BytesIO(), form)
        portrait = converted.getvalue()
    write_file(path, portrait)
