"""Netlink's files, against "Specifica PDC" 1.3 and "Dati PDC" 2.0."""

import pytest
from Crypto.Cipher import DES3

from cieemu.terminal.cie2 import Cie2
from tests.support import host
from tests.support.probe import Probe, ber, fresh, raw

ISSUER = ber("A0", ber("80", b"80"), ber("81", b"380"), ber("82", b"00000"), ber("83", b"2"))
UPDATED = raw(
    ber("80", b"20240229"),
    ber("A1", ber("80", b"380"), ber("81", b"TEST"), ber("82", b"TEST OPERATOR")),
)
RECORDED_BY = raw(ber("81", b"000TEST"), ber("82", b"TEST DOCTOR"))
EMERGENCY = "3F00/D000/D200/D201"


def health_card(**settings):
    return fresh("ts-cns", chip="oberthur-cns10", issued="2024-02-29", **settings)


def read(card, path):
    return Cie2(card).read_file(f"D000/{path}")


def decoded(card):
    return {file.path: file.decoded for file in card.info.files if file.decoded}


@pytest.mark.parametrize(
    ("path", "content"),
    [
        ("2F00", "6114 4F05A000000073 5102D002 7307 800100 81023230"),
        (
            "D002",
            "303F A00D310B8102D0008202D003830100 A10D310B8102D1008202D101830100"
            "A20D310B8102D2008202D201830100 A610310E8102D4008202D401830100850100",
        ),
        ("D004", "301C A11A 310B8102D3008202D301830100 310B8102D5008202D501830100"),
    ],
)
def test_the_directory_and_the_pointers_fill_their_official_sizes(path, content):
    assert read(health_card(), path) == raw(content)


def test_the_card_data_holds_the_card_number():
    card = health_card()
    application = "6112 3110 4F05A000000073 7307 800100 81023230"
    number = ber("82", card.info.serial.encode())
    assert read(card, "D003") == ber("31", ISSUER, number, "830102", application)


def test_the_administrative_data_is_the_holder_s():
    holder = {"surname": "Provà", "given_name": "Gian Luca", "sex": "M", "residence": "Milano"}
    card = health_card(**{f"holder.{key}": value for key, value in holder.items()})
    address = ber("A1", ber("A0", ber("04", b"VIA DI PROVA, 1 MILANO MI")), ber("81", b"00000"))
    expected = raw(
        ber("A0", ber("31", ISSUER, ber("81", card.info.holder.fiscal_code.encode()))),
        ber("A1", ber("A5", ber("04", b"GIAN"), ber("04", b"LUCA")), ber("87", b"PROVA")),
        ber("A3", ber("80", b"19900101"), "810101", ber("82", b"380")),
        ber("A4", ber("31", "800100", address)),
    )
    content = read(card, "D100/D101")
    assert expected in content
    assert content.rstrip(b"\0").endswith(ber("A9", UPDATED))


def test_long_names_are_cut_and_a_foreign_birth_names_no_country():
    holder = {
        "surname": "B" * 60,
        "given_name": "C" * 20 + " D E F",
        "address": "G" * 80,
        "birth_place": "Francia",
    }
    content = read(health_card(**{f"holder.{k}": v for k, v in holder.items()}), "D100/D101")
    given_names = ber("A5", ber("04", b"C" * 16), ber("04", b"D"), ber("04", b"E"))
    assert ber("A1", given_names, ber("87", b"B" * 35)) in content
    assert ber("A3", ber("80", b"19900101"), "810102") in content
    assert ber("04", b"G" * 35) * 2 in content


def test_the_emergency_data_is_plainly_fictitious():
    asthma = (ber("80", b"01"), "810101", ber("84", b"TEST ASTHMA"), ber("85", b"20240229"))
    content = read(health_card(), "D200/D201")
    assert ber("A0", ber("31", *asthma, ber("A6", RECORDED_BY))) in content
    assert content.rstrip(b"\0").endswith(ber("A6", UPDATED))


@pytest.mark.parametrize(
    ("path", "tag"), [("D300D301", "B3"), ("D400D401", "A6"), ("D500D501", "B5")]
)
def test_the_protected_data_needs_the_pin(path, tag):
    probe = Probe(health_card())
    probe.ok("00A40800", "D000", path, le="00")
    assert probe.sw("00B00000", le="00") == "6982"
    probe.ok("00200010", b"12345678")
    assert probe.ok("00B00000", le="00").rstrip(b"\0").endswith(ber(tag, UPDATED))


def test_the_card_proves_itself():
    probe, challenge = Probe(health_card()), bytes(range(8))
    cipher = DES3.new(raw("C0C2C4C6C8CACCCEE0E2E4E6E8EAECEE"), DES3.MODE_ECB)
    probe.ok("00A40400", "A000000073", le="00")
    assert probe.ok("00880007", challenge, le="00") == cipher.encrypt(challenge)


def test_the_older_profiles_have_neither_data_nor_the_command():
    card = fresh("cns")
    assert read(card, "2F00") == bytes(22)
    assert decoded(card) == {}
    assert Probe(card).sw("00880007", bytes(8), le="00") == "6D00"


def test_each_file_is_decoded_as_what_it_is():
    assert {path[-4:]: lines[0] for path, lines in decoded(health_card()).items()} == {
        "2F00": "Netlink directory",
        "D002": "Netlink pointers",
        "D003": "Netlink card data",
        "D004": "Netlink pointers",
        "D101": "Netlink administrative data",
        "D201": "Netlink emergency data",
        "D301": "Netlink protected administrative data",
        "D401": "Netlink emergency data",
        "D501": "Netlink clinical events",
    }


def with_emergency_data(content):
    return health_card(**{"files.EF_D201.source": False, "files.EF_D201.hex": content.hex()})


def test_a_user_s_own_data_is_decoded():
    card = with_emergency_data(ber("31", ber("A5", ber("80", b"-2.5")), ber("A6", UPDATED)))
    assert decoded(card)[EMERGENCY][1:3] == ("  lenses", "    prescription: -2.5")


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(raw("3000"), id="empty"),
        pytest.param(raw("3105 A6"), id="broken"),
        pytest.param(ber("32", ber("A6", UPDATED)), id="not a set"),
        pytest.param(ber("31", ber("A6", UPDATED)) + b"\1", id="more after it"),
        pytest.param(ber("31", ber("A6", UPDATED), "9E00"), id="unknown tag"),
        pytest.param(ber("31", ber("A6", ber("80", b"20241399"))), id="no such date"),
    ],
)
def test_other_content_is_not_decoded(content):
    assert EMERGENCY not in decoded(with_emergency_data(content))


def test_a_file_outside_netlink_is_not_decoded():
    content = ber("31", ber("A6", UPDATED)).hex()
    card = health_card(**{"files.EF_Dati_personali_aggiuntivi.hex": content})
    assert "3F00/1200/1201" not in decoded(card)


def test_show_prints_the_health_data_and_the_signature_codes(folder):
    fresh("cns-signature", chip="oberthur-cns10").save("a.card")
    shown = host.cli("show", "a.card").stdout
    assert "signature pin  11223344\nsignature puk  44332211\n" in shown
    assert f"{EMERGENCY}: Netlink emergency data\n  condition\n    category: 01\n" in shown


@pytest.mark.slow
def test_the_shell_decodes_what_it_reads(folder):
    health_card().save("a.card")
    (folder / "script").write_text("verify\ncat 3F00/D000/D400/D401\n")
    assert "    name: TEST INSULIN\n" in host.cli("shell", "a.card", "script").stdout
