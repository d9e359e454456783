"""What programs written against the release 4d8b5ba rely on. `tools/surface.py` listed it."""

import hashlib
import json
import pkgutil

import pytest

import cieemu
from tests.support.host import ROOT
from tools import surface

RELEASED = json.loads((ROOT / "tests/data/released-surface.json").read_text())


def positional(parameters):
    return [name.removesuffix("=") for name in parameters if not name.startswith("*")]


def required(parameters):
    return {name.removeprefix("*") for name in parameters if not name.endswith("=")}


def keywords(parameters):
    return {name.strip("*=") for name in parameters}


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_name_imports_and_takes_what_it_took(path):
    members = surface.describe(pkgutil.resolve_name(path))
    for member, before in RELEASED["names"][path].items():
        now = members[member]
        assert positional(now)[: len(positional(before))] == positional(before), member
        assert keywords(now) >= keywords(before), member
        assert required(now) <= required(before), member


def test_every_command_keeps_its_options():
    commands = surface.command_line()
    for command, options in RELEASED["commands"].items():
        assert set(commands[command]) >= set(options), command


def test_every_issuer_keeps_its_profile_keys():
    keys = surface.profile_keys()
    for issuer, released in RELEASED["profile keys"].items():
        assert set(keys[issuer]) >= set(released), issuer


@pytest.mark.parametrize(
    ("profile", "digest"),
    [
        ("cie2", "66e5216926f988f4"),
        ("cie2-blank", "0c397feceb29296a"),
        ("cns", "bfdf86f895d5bc5c"),
        ("cns-2048", "6825045a65e646a9"),
        ("muscle", "73d2cb266f164428"),
        ("pcsc8", "6534a5657f054473"),
    ],
)
def test_a_seeded_card_does_not_change_by_accident(profile, digest):
    """`cie3` is left out, since its portrait depends on the release of the JPEG 2000 library."""
    image = cieemu.issue(profile, seed=1, issued="2026-01-01").dumps()
    assert hashlib.sha256(image.encode()).hexdigest().startswith(digest)


def test_an_added_setting_that_is_used_gives_another_card():
    usual = cieemu.issue("pcsc8", seed=1)
    other = cieemu.issue("pcsc8", seed=1, **{"sm_keys.cipher.use": "cipher"})
    assert usual.info.serial != other.info.serial
