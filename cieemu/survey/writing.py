"""A survey as the text of a profile."""

import tomli_w

from cieemu.survey.fitting import Difference, Survey


def profile_text(survey: Survey) -> str:
    """Bytes from the card are written in hex only, so no card can add a key or end a comment."""
    comments = [
        f"A {survey.kind}, as `cieemu survey` found it.",
        "This file holds no personal data, serial number, certificate, key or PUPI.",
        *_listed(f"Where our chip {survey.chip} differs from the card:", survey.differences),
        *_listed("Where this profile still differs from the card:", survey.remaining),
    ]
    keys = {"extends": survey.profile, "description": f"A surveyed {survey.kind}", **survey.keys}
    heading = "".join(f"# {line}".rstrip() + "\n" for line in comments)
    return heading + "\n" + tomli_w.dumps(keys)


def _listed(title: str, differences: list[Difference]) -> list[str]:
    lines = ["", title] if differences else []
    for each in differences:
        lines += [f"  {each.question}", f"    card: {each.card}", f"    ours: {each.ours}"]
    return lines
