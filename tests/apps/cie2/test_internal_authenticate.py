"""Netlink's INTERNAL AUTHENTICATE. Expected cryptograms come from pycryptodome."""

import pytest

import cieemu
from tests.support.cie2 import KEY16, OTHER_KEY, Blank, code, encipher, oci
from tests.support.probe import fresh, raw

CHALLENGE = raw("0102030405060708")
SETTINGS = {
    "objects.proof.kind": "des-internal",
    "objects.proof.id": 1,
    "objects.proof.hex": KEY16.hex(),
    "objects.pin.kind": "pin",
    "objects.pin.id": 0x10,
    "objects.pin.text": "1234",
}


def card_with(**settings):
    return Blank(fresh("cie2-blank", **SETTINGS | settings))


@pytest.fixture
def patient():
    return card_with()


def test_the_card_enciphers_the_challenge(patient):
    assert patient.ok("00880001", CHALLENGE, le=0) == encipher(KEY16, CHALLENGE, pad=False)


@pytest.mark.parametrize("header", ["00880001", "0088FFFF", "0C880001"])
def test_a_card_without_such_a_key_lacks_the_instruction(probe, header):
    probe.put("des-auth", 1, KEY16)
    probe.card.reset()
    probe.refuses("6D00", header, CHALLENGE, le=0)


def test_put_data_cannot_make_such_a_key(patient):
    data = oci("des-auth", 2, OTHER_KEY).replace(raw("8508 8303 82"), raw("8508 8303 03"))
    patient.refuses("6A80", "00DA016E", data)


@pytest.mark.parametrize(
    ("word", "header", "size"),
    [
        ("6700", "00880001", 0),
        ("6700", "00880001", 7),
        ("6700", "00880001", 16),
        ("6A86", "00880101", 8),
        ("6A86", "00880000", 8),
        ("6F86", "00880002", 8),
        ("6984", "00880010", 8),
        ("6985", "0C880001", 8),
    ],
)
def test_a_malformed_command_is_refused(patient, word, header, size):
    patient.refuses(word, header, bytes(size), le=0)


def test_the_key_s_rule_applies():
    patient = card_with(**{"objects.proof.use": "pin"})
    patient.refuses("6982", "00880001", CHALLENGE, le=0)
    patient.ok("00200010", code("1234"))
    patient.ok("00880001", CHALLENGE, le=0)


def test_a_key_for_external_authentication_is_not_used(patient):
    patient.put("des-auth", 2, OTHER_KEY)
    patient.refuses("6984", "00880002", patient.challenge(), le=0)


def test_the_key_does_not_serve_for_external_authentication(patient):
    answer = patient.ok("00880001", patient.challenge(), le=0)
    patient.refuses("6984", "00820001", answer)


def test_the_key_cannot_be_given_another_kind(patient):
    patient.refuses("6A80", "00DA016E", oci("des-auth", 1, None))


@pytest.mark.parametrize("kind", ["des-auth", "sm-sig", "sm-enc", "des-cipher"])
@pytest.mark.parametrize(
    "value",
    [KEY16, KEY16 + KEY16[:8], bytes(byte ^ 1 for byte in KEY16), OTHER_KEY[:16] + KEY16[8:]],
    ids=["same", "three-key form", "other parity", "one part"],
)
def test_it_is_refused_while_a_trusted_key_shares_its_value(patient, kind, value):
    patient.put(kind, 2, value)
    patient.refuses("6985", "00880001", CHALLENGE, le=0)


def test_unrelated_keys_do_not_hinder_it(patient):
    patient.put("sm-sig", 2, OTHER_KEY)
    patient.ok("00880001", CHALLENGE, le=0)


def test_a_profile_cannot_share_its_value():
    twin = {"objects.twin.kind": "sm-sig", "objects.twin.id": 2, "objects.twin.hex": KEY16.hex()}
    with pytest.raises(
        cieemu.ProfileError, match=r"objects\.proof: shares 8 bytes of key with twin"
    ):
        card_with(**twin)


def test_a_rule_cannot_name_the_key():
    with pytest.raises(cieemu.ProfileError, match="grants no right"):
        card_with(**{"files.MF.create": "proof"})
