"""The cards of the state machines and the fuzzers, each with something worth guarding."""

from functools import cache
from typing import NamedTuple

import cieemu
from cieemu.apps.ias import memory as ias
from cieemu.apps.mrtd import memory as mrtd
from tests.support.probe import apdu, raw
from tests.support.scenarios import PIN, PUK, SCENARIOS

VAULT = "for the holder's eyes only"
_SM_KEYS = {"enc": bytes(range(0x60, 0x70)).hex(), "sig": bytes(range(0x40, 0x50)).hex()}
_BY_SM_KEYS = tuple(f"{role}={key}" for role, key in _SM_KEYS.items())
_CNS_SM = {"enc": "test-enc", "sig": "test-sig"}


class Subject(NamedTuple):
    profile: str
    scenario: str
    settings: dict = {}  # noqa: RUF012
    attempts: tuple = ()
    """Commands that go for what is guarded."""
    channel: tuple = ()
    """How the shell opens a secure channel."""
    codes: tuple = (PIN, PUK)
    vault: str = ""
    """The memory that only the holder may read, as a pattern of its name in the image."""
    key: str = ""
    """The modulus, or the factors, of the key that only the holder may use."""
    free: str = ""
    """The memory that anyone may change."""

    def log_in(self, browser):
        if self.scenario == "mrtd":
            browser.open("eac")
            return
        if self.scenario == "ias" and not browser.channel.protect:
            browser.open("ias")
        browser.verify(PIN, None)


def _reading(ef):
    return apdu(raw("00B0", 0x80 | ef.sfi, 0), le="00")


SUBJECTS = {
    "cie2": Subject("cie2-blank", "cie2", free=".*"),
    "cns": Subject(
        "cns",
        "cns",
        {
            "objects": {
                f"test-{role}": {"kind": f"sm-{role}", "id": id, "hex": key}
                for id, (role, key) in enumerate(_SM_KEYS.items(), 0x1A)
            },
            "files.vault": {"path": "0103", "text": VAULT, "read": "pin", "update": "pin"},
            "files.sealed": {
                "path": "0102",
                "size": 64,
                "update": "always",
                "sm": {"update": _CNS_SM, "read": _CNS_SM},
            },
        },
        (
            apdu("00A4080C", "0103"),
            apdu("00B00000", le="00"),
            apdu("00D60000", "01"),
            apdu("00A4080C", "0102"),
            apdu("00D60000", "01"),
        ),
        _BY_SM_KEYS,
        vault=".*/0103.data",
        key=".*3F00:2001.value",
        free=".*/0102.data",
    ),
    "ias": Subject(
        "cie3",
        "ias",
        attempts=(apdu("00A4040C", ias.CIE_AID), _reading(ias.EF_CERT_CIE)),
        channel=("ias",),
        vault=f".*{ias.EF_CERT_CIE.path}.data",
        key=".*authentication_key.[pq]",
    ),
    "mrtd": Subject(
        "cie3",
        "mrtd",
        attempts=(apdu("00A4040C", mrtd.AID), _reading(mrtd.DG1), _reading(mrtd.DG3)),
        channel=("pace",),
        codes=(),
        vault=f".*{mrtd.DG3.path}.data",
        key=".*authentication_key.[pq]",
        free=f".*(trust_points|today|{mrtd.EF_CVCA.path}.data).*",  # A certificate is the right.
    ),
    **{
        f"muscle-{name}": Subject(
            "muscle",
            "muscle",
            {
                "dialect": dialect,
                "objects.safe": {"text": VAULT, "read": "pin1"},
                "keys.7": {"type": "rsa-private", "bits": 1024, "public": 8},
            },
            (
                apdu("B0560000", b"safe", "00000000", len(VAULT)),
                apdu("B0540000", b"safe", "00000000 01 01"),
                apdu("B0340700", "00"),
                apdu("B0360701", "01 04 01 0000"),
                apdu("B0360703", "01 0080 0001", b"\xff" * 90, bytes(36)),
            ),
            codes=(PIN, PUK, "Muscle00", "Muscle01"),
            vault=f".*{b'safe'.hex().upper()}.content",
            key=".*keys.8.blob.components.0",
        )
        for name, dialect in (("text", "1.2.1"), ("applet", "applet"))
    },
    "pcsc8": Subject(
        "pcsc8",
        "pcsc8",
        {"files.vault": {"path": "0103", "text": VAULT, "read": "chv", "update": "chv"}},
        (apdu("00A4080C", "0103"), apdu("00B00000", le="00"), apdu("00D60000", "01")),
        _BY_SM_KEYS,
        vault=".*/0103.data",
        key=".*keys.256.public.20",
        free=r".*files.3F00/(?!010[03]\.|0C01|3F1[05]).*|.*/010[12].data",
    ),
}


@cache
def issued(name):
    """To be copied, never used."""
    subject = SUBJECTS[name]
    return cieemu.issue(subject.profile, seed=1, **subject.settings)


@cache
def samples(name):
    """Valid commands, in an order that makes sense, as they are before secure messaging."""
    subject = SUBJECTS[name]
    scenario, events = SCENARIOS[subject.scenario], []
    with (card := scenario.card()).watch(events.append):
        scenario.play(card)
    return [*map(plain_command, events), *subject.attempts]


def plain_command(event):
    plain = event.response.plain
    return plain.command.encode() if plain else event.command
