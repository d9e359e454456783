"""The production lots of the CNS, against what real cards answered in OpenSC's issues."""

import re

import pytest

import cieemu
from cieemu import terminal
from cieemu.issuing import factory
from cieemu.issuing.profile import Profile
from tests.support import lots
from tests.support.probe import Probe, fresh, raw, state_of

FF8, FF9, FF24 = "FF" * 8, "FF" * 9, "FF" * 24
ACTALIS_CNS = "00A404000CA000000530000B104001021AE7"
ACTALIS_ESIGN = "00A404000AA000000530455349474EE7"
ACTALIS_SERIAL = "00A4090002D00300"
ACTALIS_CERTIFICATE = "00A4090004DA01C00100"
READ_ONLY = "8A0105 A1088C0201009C020100"
PIN = b"12345678"
BLOCK = bytes(256) + b"\x01"


def last_answer(card, *commands):
    return [card.transmit(raw(command)) for command in commands][-1]


@pytest.fixture
def actalis():
    return lots.issue("actalis-2025")


@pytest.fixture
def idemia():
    return Probe(lots.issue("idemia-2021"))


# https://github.com/OpenSC/OpenSC/issues/3804
ACTALIS_LOG = [
    (
        [ACTALIS_CNS],
        "6F46 8102702C 8203380000 840CA000000530000B104001021A 83023F00 850101"
        f"8609{FF9} 8A0105 CB18{FF24} 9000",
    ),
    (
        ["00A40900041100110200"],
        f"6F38 80020190 8203010000 83021102 850101 860900{FF8} 8A0105 CB18{FF24} 9000",
    ),
    ([ACTALIS_CNS, "00A4010C02DA01"], "6A82"),
    (["00B0000000"], "6986"),
    ([ACTALIS_CNS, "00A4010C021100"], "9000"),
    ([ACTALIS_ESIGN, ACTALIS_SERIAL], f"6F1B 8002000A 820101 8801E0 8302D003 {READ_ONLY} 9000"),
    ([ACTALIS_CERTIFICATE], f"6F1B 8002075D 820101 880108 8302C001 {READ_ONLY} 9000"),
    (["00B0075D00"], "6B00"),
]


@pytest.mark.parametrize("row", range(len(ACTALIS_LOG)))
def test_actalis_answers_as_in_the_log(actalis, row):
    commands = [command for commands, _ in ACTALIS_LOG[: row + 1] for command in commands]
    assert last_answer(actalis, *commands) == raw(ACTALIS_LOG[row][1])


def test_actalis_describes_its_second_application(actalis):
    answer = last_answer(actalis, ACTALIS_ESIGN)
    assert (answer[:1], answer[-2:]) == (raw("6F"), raw("9000"))


def test_actalis_has_its_number_as_bcd(actalis):
    answer = last_answer(actalis, ACTALIS_ESIGN, ACTALIS_SERIAL, "00B0000208")
    assert answer == raw(actalis.info.serial, "9000")


def test_actalis_gives_the_last_93_bytes_of_its_certificate_file(actalis):
    answer = last_answer(actalis, ACTALIS_ESIGN, ACTALIS_CERTIFICATE, "00B0070000")
    assert answer == lots.certificate_of(actalis).ljust(1885, b"\0")[-93:] + raw("9000")


def test_actalis_has_no_certificate_in_its_cns_application(actalis):
    assert last_answer(actalis, ACTALIS_CNS, "00A40800041100110100") == raw("6A82")


def test_idemia_refuses_a_select_without_fci(idemia):
    assert idemia.sw("00A4080C", "11001101") == "6A86"


def test_idemia_has_zeros_in_place_of_the_certificate(idemia):
    assert raw("80020800") in idemia.ok("00A40800", "11001101", le="00")
    assert idemia.ok("00B006FF", le="01") == raw("00")
    assert idemia.ok("00B00000", le="00") == bytes(256)


def test_idemia_gives_at_most_32_random_bytes(idemia):
    assert len(idemia.ok("00840000", le="20")) == 32
    assert idemia.sw("00840000", le="21") == "6700"


def test_idemia_s_key_directory_has_the_logged_conditions(idemia):
    assert raw("8609 FF1010FFFFFFFF10FF") in idemia.ok("00A40800", "14009002", le="00")


def test_idemia_names_its_token(idemia):
    idemia.ok("00A40800", "14001000", le="00")
    assert idemia.ok("00B00000", le="00") == b"Carta Nazionale dei Servizi"


def prepare_to_decipher(probe, key):
    probe.ok("00200010", PIN)
    probe.ok("0022F303")
    probe.ok("0022F1B8", "8301", key)


@pytest.mark.parametrize(("df", "status"), [("14009002", "9000"), ("1400", "6984")])
def test_idemia_deciphers_only_in_the_key_s_directory(idemia, df, status):
    idemia.ok("00A40800", df, le="00")
    prepare_to_decipher(idemia, key="02")
    assert idemia.sw("002A8086", BLOCK, le="0100") == status


def test_st_2021_refuses_a_chain_and_takes_an_extended_apdu():
    probe = Probe(lots.issue("st-2021"))
    prepare_to_decipher(probe, key="01")
    assert probe.sw("102A8086", BLOCK[:255]) == "6E00"
    assert probe.ok("002A8086", BLOCK, le="0100") == BLOCK[1:]  # One is its own signature.


def test_st_2022_over_nfc_has_files_only_under_its_aid():
    probe = Probe(lots.issue("st-2022-nfc"))
    assert probe.sw("00A40800", "10001003", le="00") == "6A82"
    probe.ok("00A40400", "A00000009501004D", le="00")
    assert probe.ok("00CA0180", le="00") == b"JSign4"
    probe.ok("00A40800", "10001003", le="00")


@pytest.mark.parametrize(
    ("profile", "chips"),
    [
        ("cns", ["oberthur-cns10", "st-cns11", "oberthur-cns11", "idemia-2021"]),
        ("cns-2048", ["st-cns11", "oberthur-cns11"]),
        ("cie2", ["st-cie20"]),
    ],
)
def test_the_older_profiles_keep_their_chips(profile, chips):
    assert factory.summary(profile).chips == chips


@pytest.mark.parametrize("profile", ["cns", "cns-2048"])
def test_idemia_has_its_own_layout_on_the_older_profiles(profile):
    client = terminal.Cie2(card := fresh(profile, chip="idemia-2021"))
    assert client.read_file("1400/9001/2002") == lots.certificate_of(card)
    assert lots.key_bits_of(card) == 2048


def test_a_blank_idemia_is_blank():
    assert [file.path for file in fresh("cie2-blank", chip="idemia-2021").info.files] == ["3F00"]


def test_the_default_lot_has_rsa_2048():
    card = fresh("ts-cns")
    assert (card.info.chip, lots.key_bits_of(card)) == ("st-2022", 2048)


@pytest.mark.parametrize(
    ("chip", "codes"), [("athena-on-st", b"020C"), ("st-2022-nfc", b"0209"), ("nfc-abab", b"0000")]
)
def test_the_processor_s_file_names_the_makers(chip, codes):
    assert terminal.Cie2(lots.issue(chip)).read_file("1000/1002").startswith(codes)


def test_a_chip_needs_an_atr_or_its_fields():
    chip = {"chips.mine": {"document": "cns", "key_bits": 1024}}
    with pytest.raises(cieemu.ProfileError, match=r"chips\.mine\.ic_manufacturer: is missing"):
        cieemu.issue("cie2-blank", chip="mine", **chip)


def test_the_table_of_lots_lists_every_chip_once():
    assert sorted(row.chip for row in lots.TABLE) == sorted(factory.summary("ts-cns").chips)


def test_no_two_lots_share_an_atr():
    assert len({row.atr for row in lots.TABLE}) == len(lots.TABLE)


def test_the_table_says_of_which_lots_only_the_atr_is_known():
    entries = Profile("ts-cns", {}).chips
    for row in lots.TABLE:
        entry = entries[row.chip]
        assert all(source.url for source in entry.sources), row.chip
        assert entry.sources, row.chip
        assert (row.behaviour == "") == ("Only the ATR" in entry.note), row.chip


@pytest.mark.parametrize("row", lots.TABLE, ids=lambda row: row.chip)
def test_a_key_has_the_size_that_opensc_expects_behind_its_atr(row):
    """As card-itacns.c decides it. Digital-DNA's real key departs from that."""
    is_cns_1_1 = b"CNS\x11" in row.atr
    is_idemia = re.search(rb"\x00\x6b\x05\x05[\x20-\xff]", row.atr)
    is_long = is_cns_1_1 or is_idemia or row.is_contactless or row.chip == "bit4id-digital-dna"
    assert row.key_bits == (2048 if is_long else 1024)


@pytest.mark.slow
@pytest.mark.parametrize("row", lots.TABLE, ids=lambda row: row.chip)
def test_each_lot_is_as_the_table_says_and_can_be_read(row, tmp_path):
    card = lots.issue(row.chip)
    assert (card.atr, lots.key_bits_of(card)) == (row.atr, row.key_bits)
    assert state_of(card, tmp_path).contactless == row.is_contactless
    report = terminal.read(card)
    assert report.ok
    assert report.passed("signature")
