import io
import sys
from pathlib import Path

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import claim_output, print_json, print_table, say, write_file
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
    callback=claim_output,
    help="Save the portrait in the format that FILE's suffix names.",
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
    if portrait is None:
        raise Error(f"{path}: no portrait could be read from this card")
    converted = _converted(portrait, path.suffix.lower())
    write_file(path, converted or portrait)
    if converted is None:
        say(f"{path} holds the card's own JPEG 2000; to convert it, name a .jpg, .png or .webp")


def _converted(portrait: bytes, suffix: str) -> bytes | None:
    """Returns None if the portrait cannot be written in a format with this suffix."""
    from PIL import Image

    form = Image.registered_extensions().get(suffix)
    if form == "JPEG2000":
        return portrait
    if form not in Image.SAVE:
        return None
    try:
        Image.open(io.BytesIO(portrait)).save(file := io.BytesIO(), form)
    except (OSError, ValueError):
        return None
    return file.getvalue()
