from pathlib import Path

import click

from cieemu.cli import options
from cieemu.cli.cards import Issuing
from cieemu.cli.output import (
    claim_output,
    claimed_output,
    print_json,
    print_table,
    require_folder,
    say,
)


@click.command()
@click.argument("profile", shell_complete=options.complete_card)
@click.option(
    "-o",
    "--output",
    metavar="FILE|DIR",
    type=click.Path(),
    required=True,
    callback=claim_output,
    help="Write this image, or many into this folder.",
)
@click.option(
    "--csv",
    metavar="FILE",
    type=click.Path(),
    help="Issue a card for each row of a CSV or .xlsx FILE.",
)
@click.option("--count", metavar="N", type=int, help="Issue N cards to fictitious holders.")
@click.option("--force", is_flag=True, help="Replace an image that exists.")
@options.json
@options.issuing
def new(
    profile: str,
    output: str,
    csv: str | None,
    count: int | None,
    force: bool,
    as_json: bool,
    issuing: Issuing,
) -> None:
    """Issue a card into an image, or many into a folder."""
    from cieemu import image

    if csv is not None and count is not None:
        raise click.UsageError("give --csv or --count, not both")
    if csv is None and count is None:
        stream = claimed_output(output)
        if not force and not stream:
            image.require_absent(output)  # Fail before the authority registers the card.
        card = issuing.issue(profile)
        if stream:
            stream.write(card.dumps().encode())
        else:
            card.save(output, overwrite=force)
            say(f"{output} holds {card}")
        if as_json:
            print_json(card.info)
        return
    require_folder(output)

    from cieemu.cli import batch
    from cieemu.issuing import holder_list

    rows, ignored = holder_list.fictitious(count or 0) if csv is None else holder_list.read(csv)
    # A CSV cell overrides --set, and --set overrides a fictitious holder's data.
    given = issuing.overrides()
    rows = [
        row._replace(settings=given | row.settings if csv else row.settings | given) for row in rows
    ]
    cards = batch.issue(profile, rows, Path(output), issuing, force)
    if ignored:
        say(f"{csv}: these columns were left out: {', '.join(ignored)}")
    if as_json:
        print_json([card._asdict() for card in cards])
    else:
        print_table(cards)
