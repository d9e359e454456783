from importlib import import_module
from pathlib import Path

import click

from cieemu.cli.output import claim_output, claimed_output, print_table, say, write_file
from cieemu.errors import Error


@click.command()
@click.option("--reader", metavar="NAME", help="Use the reader whose name contains NAME.")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(),
    callback=claim_output,
    help="Write the profile to this file.",
)
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@click.option("--dry-run", is_flag=True, help="Print every command that may be sent; send none.")
def survey(reader: str | None, output: str | None, force: bool, dry_run: bool) -> None:
    """Examine a real CNS or CIE 3.0, and write a profile of its lot.

    No command can change the card, and the profile holds nothing about the holder.
    """
    if dry_run:
        _print_commands()
    elif output is None:
        raise click.UsageError("say where the profile goes, as in -o lot.toml")
    else:
        _survey(reader, Path(output), force)


def _print_commands() -> None:
    from cieemu.survey.examining import fixed_list

    rows = [(each.command.encode().hex().upper(), each.title) for each in fixed_list()]
    print_table([*dict.fromkeys(rows), ("00C00000xx", "the rest of an answer, after 61xx")])


def _check_name(path: Path, force: bool) -> None:
    from cieemu.issuing.profile import SUFFIX

    if path.suffix.lower() != SUFFIX:
        raise Error(f"{path}: a profile's name ends in {SUFFIX}")
    if path.exists() and not force:
        raise Error(f"{path}: exists already; --force replaces it")


def _survey(reader: str | None, path: Path, force: bool) -> None:
    if not claimed_output(path):
        _check_name(path, force)
    try:
        import_module("smartcard.scard")
    except ImportError:
        raise Error("a survey needs pyscard: pip install 'cieemu[survey]'") from None
    from cieemu.survey import examining, fitting, pcsc, writing

    with pcsc.connect(reader) as link:
        questionnaire, findings = examining.examine(link)
    found = fitting.fit(questionnaire, findings)
    write_file(path, writing.profile_text(found).encode())

    print(f"This {found.kind} is nearest to the chip {found.chip} of {found.profile}.")
    if not found.differences:
        print("That chip answers the survey alike.")
    for each in found.differences:
        print(f"\n{each.question}")
        print_table([("card", each.card), ("ours", each.ours)], indent="  ")
    if found.remaining:
        say(f"{path} lists the answers that its card cannot reproduce: {len(found.remaining)}")
