"""`export evidence`, checked as a back end checks it."""

import hashlib
import json
from base64 import b64decode

import pytest
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.serialization import load_der_public_key

import cieemu
from cieemu.terminal import Ias
from tests.support import host
from tests.support.probe import fresh

CHALLENGE = "città 02461"


def evidence(card):
    parts = json.loads(card.export("evidence", challenge=CHALLENGE)).values()
    return {name: b64decode(text, validate=True) for part in parts for name, text in part.items()}


def is_signed(fields):
    key = load_der_public_key(fields["ias_pk"])
    try:
        signed = key.recover_data_from_signature(fields["challenge_signed"], PKCS1v15(), None)
    except InvalidSignature:
        return False
    return signed == CHALLENGE.encode()


def test_the_command_prints_the_fields_in_either_alphabet(folder):
    card = fresh("cie3")
    card.save("a.card")
    printed = host.cli("export", "a.card", "evidence", "--challenge", "1", "--url-safe").stdout
    assert {part: list(fields) for part, fields in json.loads(printed).items()} == {
        "mrtd": ["dg1", "dg11", "sod_mrtd"],
        "ias": ["nis", "ias_pk", "sod_ias", "challenge_signed"],
    }
    assert printed == card.export("evidence", challenge="1").replace("+", "-").replace("/", "_")


def test_the_files_are_whole():
    card = fresh("cie3")
    fields, files = evidence(card), card.export("files")
    assert fields["nis"].decode() == card.info.service_number
    assert fields["dg1"] == files["DF_ICAO/DG1.bin"]
    assert fields["dg11"] == files["DF_ICAO/DG11.bin"]
    assert fields["sod_mrtd"] == files["DF_ICAO/EF.SOD.bin"]
    assert fields["sod_ias"] == files["DF_CIE/EF.SOD.bin"]


@pytest.mark.parametrize("condition", ["valid", "tampered", "cloned", "blocked"])
def test_each_forgery_fails_its_own_check(condition):
    fields = evidence(fresh("cie3", condition=condition))
    assert is_signed(fields) == (condition != "cloned")
    is_intact = hashlib.sha512(fields["nis"]).digest() in fields["sod_ias"]
    assert is_intact == (condition != "tampered")


@pytest.mark.slow
@pytest.mark.parametrize("chip", ["nxp", "gemalto", "stm"])
def test_a_strict_chip_gives_it_too(chip):
    assert is_signed(evidence(fresh("cie3", chip=chip, strict=True)))


def test_a_session_with_the_card_goes_on():
    card = fresh("cie3")
    client = Ias(card)
    client.open_channel()
    evidence(card)
    assert client.tries_left() == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs the option 'challenge'"),
        ({"challenge": ""}, "the challenge is empty"),
        ({"challenge": "x" * 246}, "245 bytes"),
    ],
)
def test_a_bad_challenge_gets_a_message(options, message):
    with pytest.raises(cieemu.Error, match=message):
        fresh("cie3").export("evidence", **options)
