"""The cards of the state machines and the fuzzers, each with something worth guarding."""

from functools import cache
from itertools import chain
from typing import NamedTuple

import cieemu
from cieemu.apps.ias import memory as ias
from cieemu.apps.mrtd import memory as mrtd
from cieemu.apps.muscle.coding import Direction, Mode
from tests.support.probe import apdu, raw
from tests.support.scenarios import PIN, PUK, SCENARIOS

VAULT = "for the holder's eyes only"
# No other test has these keys, so no command that the fuzzers start from is protected with them.
_SM_KEYS = {"enc": bytes(range(0xD0, 0xE0)).hex(), "sig": bytes(range(0xA0, 0xB0)).hex()}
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
    keyed: str = ""
    """The memory that anyone may change who has the keys of the channel."""
    oracles: tuple = ()
    """Runs of commands that a stranger may send, and whose last one computes an answer or checks
    one. `Rig.relay` hands each the answer of the one before."""

    def log_in(self, browser):
        if self.scenario == "mrtd":
            browser.open("eac")
            return
        if self.scenario == "ias" and not browser.channel.protect:
            browser.open("ias")
        browser.verify(PIN, None)


def _reading(ef):
    return apdu(raw("00B0", 0x80 | ef.sfi, 0), le="00")


def _on_file(fid, command):
    return apdu("00A4080C", fid), command


def _compute_crypt(key, mode, direction):
    start = apdu(raw("B036", key, "01"), mode, direction, "01 0000")
    return start, apdu(raw("B036", key, "03"), "01 0008", bytes(8))


_GET_CHALLENGE = (apdu("00840000", le="08"),)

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
        keyed=".*/0102.data",
        oracles=(
            _GET_CHALLENGE,
            (apdu("80860000", bytes(8)),),
            _on_file("0102", apdu("0CB00000", le="00")),
            (apdu("0CD60001", "00"),),
        ),
    ),
    "ias": Subject(
        "cie3",
        "ias",
        attempts=(apdu("00A4040C", ias.CIE_AID), _reading(ias.EF_CERT_CIE)),
        channel=("ias",),
        vault=f".*{ias.EF_CERT_CIE.path}.data",
        key=".*authentication_key.[pq]",
        oracles=(
            _GET_CHALLENGE,
            (apdu("002241A4", "800102 840183"), apdu("00880000", "00", le="00")),
            (apdu("00820000", "00"),),
        ),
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
        oracles=(
            (apdu("00A4040C", mrtd.AID), *_GET_CHALLENGE),
            (apdu("00880000", bytes(8), le="00"),),
            (apdu("00820000", bytes(40), le="28"),),
        ),
    ),
    **{
        f"muscle-{name}": Subject(
            "muscle",
            "muscle",
            {
                "dialect": dialect,
                "objects.safe": {"text": VAULT, "read": "pin1"},
                "objects.lock": {"text": VAULT[::-1], "read": "key2"},
                "keys.2": {"type": "des", "components": ["FEDCBA9876543210"], "use": "always"},
                "keys.7": {"type": "rsa-private", "bits": 1024, "public": 8},
            },
            (
                apdu("B0560000", b"safe", "00000000", len(VAULT)),
                apdu("B0560000", b"lock", "00000000", len(VAULT)),
                apdu("B0540000", b"safe", "00000000 01 01"),
                apdu("B0340700", "00"),
                apdu("B0360701", "01 04 01 0000"),
                apdu("B0360703", "01 0080 0001", b"\xff" * 90, bytes(36)),
            ),
            codes=(PIN, PUK, "Muscle00", "Muscle01"),
            vault=f".*({b'safe'.hex().upper()}|{b'lock'.hex().upper()}).content",
            key=".*keys.8.blob.components.0",
            oracles=(
                (apdu("B0620001", "0008 0000"),),
                _compute_crypt(key=2, mode=Mode.DES_ECB_NOPAD, direction=Direction.ENCRYPT),
                _compute_crypt(key=2, mode=Mode.DES_CBC_NOPAD, direction=Direction.SIGN),
                (apdu("B0380200", Mode.DES_ECB_NOPAD, Direction.DECRYPT, "01 0008", bytes(8)),),
                (apdu("B0380200", Mode.DES_CBC_NOPAD, Direction.VERIFY, "01 0008", bytes(8)),),
            ),
        )
        for name, dialect in (("text", "1.2.1"), ("applet", "applet"))
    },
    "pcsc8": Subject(
        "pcsc8",
        "pcsc8",
        {
            "files.vault": {"path": "0103", "text": VAULT, "read": "chv", "update": "chv"},
            "files.notes.text": "anyone may read this",
            "files.checked.text": "not to be overwritten",
            "sm_keys.checksum.hex": _SM_KEYS["sig"],
            "sm_keys.cipher.hex": _SM_KEYS["enc"],
        },
        (apdu("00A4080C", "0103"), apdu("00B00000", le="00"), apdu("00D60000", "01")),
        _BY_SM_KEYS,
        vault=".*/0103.data",
        key=".*keys.256.public.20",
        free=r".*files.3F00/(?!010[0-3]\.|0C01|3F1[05]).*",
        keyed=".*/010[12].(data|rules.written)",
        oracles=(
            _GET_CHALLENGE,
            # These ask for a checksum on the answer, though they have none themselves.
            _on_file("0100", apdu("08B00000", "960108 BA04 8100 8E00", le="00")),
            _on_file("0100", apdu("08B00000", "960108 BA04 8700 8E00", le="00")),
            _on_file("0101", apdu("08D60000", "00")),
            _on_file("0102", apdu("08D60000", "00")),
        ),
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
    return [*map(plain_command, events), *subject.attempts, *chain(*subject.oracles)]


def plain_command(event):
    plain = event.response.plain
    return plain.command.encode() if plain else event.command
