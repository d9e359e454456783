import sys

import click

from cieemu.cli import options
from cieemu.cli.output import print_json, print_table


@click.command()
@options.json
def doctor(as_json: bool) -> None:
    """Check this host by running a card on it. Exits with 1 if `cieemu run` cannot work."""
    from cieemu import schema
    from cieemu.readers.diagnosis import Verdict, examine

    findings = list(examine())
    if as_json:
        print_json(findings)
    else:
        rows = []
        for each in findings:
            rows.append((schema.label(each.verdict), each.name, each.detail))
            if each.fix:
                rows.append(("", "", f"fix: {each.fix}"))
        print_table(rows)
    sys.exit(1 if any(each.verdict is Verdict.FAILED for each in findings) else 0)
