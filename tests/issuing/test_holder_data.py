"""The holder as people give them: what is filled in, and what gets a warning."""

from datetime import date, datetime

import pytest
from codicefiscale import codicefiscale
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import NameOID

import cieemu
from cieemu.card import Card
from cieemu.issuing import doubts, factory
from cieemu.issuing.spelling import ascii_upper
from cieemu.pki.authority import Authority

AUTHORITY = Authority()
ALDO = {"surname": "Prova", "given_name": "Aldo"}
ALDOS_CODE = "PRVLDA80T31A662G"


def issue(profile="cns", issued="2026-06-01", holder=None, **settings):
    """The card's label and the warnings. A dry run generates no key."""
    settings |= {"issued": issued, "holder": holder}
    with doubts.collected() as warnings:
        image = factory.issue(profile, settings, None, AUTHORITY, is_dry_run=True)
    return Card(image).info, [each.split(": ", 1)[1] for each in warnings]


def code(body):
    return body + codicefiscale.encode_cin(body)


@pytest.mark.parametrize(
    ("body", "sex", "born", "place"),
    [
        ("PRVLDA80T31A662", "M", date(1980, 12, 31), "Bari"),
        ("PRVLDAULTPMASSN", "M", date(1980, 12, 31), "Bari"),
        ("PRVLDA00B69Z404", "F", date(2000, 2, 29), "Stati Uniti D'America"),
        ("PRVLDA15A01M261", "M", date(2015, 1, 1), "Castro (LE)"),
        ("PRVLDA26T01H501", "M", date(1926, 12, 1), "Roma"),
        ("PRVLDA24A01G778", "M", date(1924, 1, 1), "Pola"),
    ],
)
def test_the_fiscal_code_gives_sex_birth_date_and_place(body, sex, born, place):
    info, warnings = issue(holder={**ALDO, "fiscal_code": code(body)})
    holder = info.holder
    assert (holder.sex, holder.birth_date, holder.birth_place, warnings) == (sex, born, place, [])


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sex", "F"),
        ("birth_date", "1990-01-01"),
        ("birth_place", "Roma"),
        ("birth_place", "Atlantide"),
        ("surname", "Esempio"),
        ("given_name", "Anna"),
        ("province", "MI"),
    ],
)
def test_a_key_that_disagrees_with_the_code_is_named_even_if_it_equals_the_default(key, value):
    _, warnings = issue(holder={**ALDO, "fiscal_code": ALDOS_CODE, key: value})
    assert [each.split(":")[0] for each in warnings] == [f"holder.{key}"]


@pytest.mark.parametrize(
    ("holder", "warning"),
    [
        ({"birth_date": "2090-01-01"}, "holder.birth_date: 2090-01-01 is after the date of issue"),
        ({"birth_date": "1890-01-01"}, "holder.birth_date: 1890-01-01 is more than 120 years"),
        ({"surname": "#N/D"}, "holder.surname: '#N/D' looks like the mark of a missing value"),
        ({"given_name": "Ann4"}, "holder.given_name: 'Ann4' has '4'"),
        ({"given_name": "NicolÃ²"}, "looks like 'Nicolò' in the wrong encoding"),
        ({"address": "Via del € 1"}, "'€' becomes EUR"),
        ({"residence": "Giugliano"}, "holder.residence: 'Giugliano' is taken as"),
        ({**ALDO, "fiscal_code": code("PRVLDA24A01H501")}, "born in 2024; for 1924"),
        ({**ALDO, "fiscal_code": code("PRVLDA80B31H501")}, "31/02/80, which is no date of birth"),
        ({**ALDO, "fiscal_code": code("PRVLDA80A01Y999")}, "Y999, an unknown place"),
    ],
)
def test_doubtful_data_gets_one_warning(holder, warning):
    _, [found] = issue(holder=holder)
    assert warning in found


@pytest.mark.parametrize("surname", ["D'Angelo-Müller", "De Nicolò", "Nan", "D\u00b4Amico jr."])
def test_an_ordinary_name_gets_no_warning(surname):
    assert issue(holder={"surname": surname})[1] == []


def test_a_warning_goes_to_the_log_with_its_file(tmp_path, caplog):
    profile = tmp_path / "mine.toml"
    profile.write_text('extends = "cns"\nholder.surname = "NULL"')
    cieemu.issue(profile)
    assert caplog.messages == [
        f"{profile}: holder.surname: 'NULL' looks like the mark of a missing value"
    ]


@pytest.mark.parametrize("province", ["LE", "le", "(LE)", "Lecce"])
def test_the_province_chooses_the_birth_place(province):
    info, warnings = issue(holder={"birth_place": "Castro", "province": province})
    assert (info.holder.fiscal_code[11:15], warnings) == ("M261", [])


@pytest.mark.parametrize(
    ("written", "held"),
    [
        ("Via Roma n° 5", "VIA ROMA N. 5"),
        ("Via Roma N.º5", "VIA ROMA N. 5"),
        ("Via Roma № 5", "VIA ROMA N. 5"),
        ("Via 1º Maggio, 3°piano", "VIA 1 MAGGIO, 3 PIANO"),
        ("2ª Traversa «Aurora» 5½", '2A TRAVERSA "AURORA" 5 1/2'),
        ("Via Verdi 5²", "VIA VERDI 5/2"),
    ],
)
def test_signs_are_written_as_in_italy(written, held):
    assert ascii_upper(written) == held


@pytest.mark.parametrize("profile", ["cns", "cns-signature", "cie3"])
def test_one_name_has_xxx_in_the_fiscal_code(profile):
    info, warnings = issue(profile, holder={"surname": "Prova", "given_name": ""})
    assert (info.holder.fiscal_code[:11], warnings) == ("PRVXXX90A41", [])


@pytest.mark.parametrize("profile", ["cns-signature", "cie3"])
def test_the_only_name_may_be_the_given_name(profile):
    info, warnings = issue(profile, holder={"surname": "", "given_name": "Aldo"})
    assert (info.holder.fiscal_code[:6], warnings) == ("XXXLDA", [])
    assert not info.mrz or info.mrz[2] == "ALDO".ljust(30, "<")


def test_a_holder_needs_a_name():
    with pytest.raises(cieemu.Error, match="expected a surname, a given name or both"):
        issue(holder={"surname": "", "given_name": ""})


def test_one_name_may_fill_the_line_of_the_mrz():
    info, _ = issue("cie3", holder={"surname": "Prova" * 6, "given_name": ""})
    assert info.mrz[2] == "PROVA" * 6


@pytest.fixture(scope="module")
def key():
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    encoding, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    return key.private_bytes(encoding, form, serialization.NoEncryption())


def aldos_card(profile, key):
    """The label of a card, and the settings that put its key and certificate on another."""
    holder = {**ALDO, "fiscal_code": ALDOS_CODE}
    settings = {"holder": holder, "issued": "2024-03-01", "expires": "2031-12-31", "key": key}
    image = factory.issue(profile, settings, None, AUTHORITY, is_dry_run=True)
    return Card(image).info, {"key": key, "certificate": image.label.papers["cert"].encode()}


@pytest.mark.parametrize("profile", ["cns-2048", "cie3"])
def test_your_certificate_gives_the_holder_the_dates_and_the_serial(profile, key):
    original, credential = aldos_card(profile, key)
    info, warnings = issue(profile, issued=None, **credential)
    assert (info.holder.surname, info.holder.birth_date) == ("PROVA", date(1980, 12, 31))
    assert (info.issued, info.expires) == (date(2024, 3, 1), date(2031, 12, 31))
    assert (info.serial, warnings) == (original.serial, [])


def test_keys_that_disagree_with_your_certificate_are_named(key):
    _, credential = aldos_card("cns-2048", key)
    _, warnings = issue("cns-2048", issued="2025-01-01", holder={"surname": "Provi"}, **credential)
    assert "`binding` will fail" in warnings[0]
    assert warnings[1:] == [
        "holder.surname: is 'Provi', but the certificate says 'PROVA'",
        "issued: is 2025-01-01, but the certificate says 2024-03-01",
    ]


def test_a_certificate_that_names_no_holder_gets_a_warning(key):
    private = serialization.load_pem_private_key(key, password=None)
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "TEST")])
    days = datetime(2024, 1, 1), datetime(2034, 1, 1)
    builder = x509.CertificateBuilder(name, name, private.public_key(), 1, *days)
    der = builder.sign(private, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
    _, [warning] = issue("cns-2048", issued=None, key=key, certificate=der)
    assert "does not give holder.surname, holder.given_name, holder.fiscal_code" in warning
