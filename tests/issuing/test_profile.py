import unicodedata

import pytest

import cieemu
from cieemu import registry
from tests.support.probe import Probe, raw

MINE = """\
extends = "cns"
pin = 00123456
issued = 2024-01-01

[holder]
given_name = "Niccolò"
address = "Via dell'Orso"
fiscal_code = "SMPNNA90A41H501C"

[files.notes]
path = "1100/1110"
text = "hello"
read = "pin"
"""


def issue(folder, text, **settings):
    (folder / "my.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return cieemu.issue("my.toml", seed=1, **settings)


def test_a_profile_extends_another_and_settings_override_both(folder):
    card = Probe(issue(folder, MINE, holder={"surname": "Verdi"}))
    holder = card.card.info.holder
    assert (holder.surname, holder.given_name) == ("Verdi", "Niccolò")
    card.ok("00A4080C", "11001110")
    assert card.sw("00B0000000") == "6982"
    card.ok("00200010", b"00123456")
    assert card.ok("00B0000000") == b"hello"


@pytest.mark.parametrize(
    "saved",
    [
        MINE.encode("utf-8-sig"),
        MINE.encode("utf-16"),
        MINE.encode("cp1252"),
        MINE.replace("\n", "\r\n"),
        unicodedata.normalize("NFD", MINE),
        MINE.replace("2024-01-01", '"01/01/2024"'),
        MINE.replace("00123456", '"00123456"'),
        MINE.replace("1100/1110", "3f00:1100:1110"),
        MINE.replace("'", "\N{RIGHT SINGLE QUOTATION MARK}"),
        MINE.replace("SMPNNA90A41H501C", "smpnna 90a41 h501c"),
    ],
    ids=range(10),
)
def test_however_it_is_saved_a_profile_gives_the_same_card(folder, saved):
    assert issue(folder, saved).info == issue(folder, MINE).info


@pytest.mark.parametrize("name", ["Мария".encode("cp1251"), "Zoë".encode() + b"\xe9"])
def test_an_unclear_encoding_is_not_guessed_at(folder, name):
    with pytest.raises(cieemu.ProfileError, match="save it as UTF-8"):
        issue(folder, b'extends = "cns"\nholder.given_name = "%s"' % name)


def test_false_removes_what_is_inherited(folder):
    card = issue(folder, 'extends = "cns"\nfiles.EF_GDO = false')
    assert card.transmit(raw("00A4080C022F02")) == raw("6A82")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[holder]\nsurnme = 'X'", "holder.surnme: unknown key; did you mean 'surname'?"),
        ("pin = '12'", "pin: expected from 5 to 8 digits, not 2"),
        ("pin = 'abcde'", "pin: expected digits only"),
        ("chip = 'st-cie20'", "chip: there is no suitable chip 'st-cie20'"),
        ("condition = 'cloned'", "condition: there is no condition 'cloned'"),
        ("holder.birth_date = '31/02/1990'", "holder.birth_date: expected a date"),
        ("holder.birth_place = 'Atlantide'", "holder.birth_place: no Italian municipality"),
        ("holder.birth_place = 'Castro'", "holder.birth_place: 'Castro' may be C337 (BG) or M261"),
        ("holder.fiscal_code = 'SMPNNA90A41H501X'", "holder.fiscal_code: the last letter"),
        (f"holder.surname = '{'A' * 81}'", "holder.surname: the card has room for 80"),
        ("issued = 2030-01-01\nexpires = 2029-01-01", "expires: 2029-01-01 is before"),
        ("key = 'nowhere.pem'", "key: nowhere.pem cannot be read"),
        ("files.x = {path = '9000/0001'}", "files.x.path: no entry has path 3F00/9000"),
        ("files.x = {path = '0001', read = 'pim'}", "files.x.read: there is no TEST object 'pim'"),
        ("files.x = {path = '0001', size = 1, hex = '0102'}", "files.x: its content has 2 bytes"),
        ("files.x = {path = '0001', size = 65535}", "files.x: the card cannot create 'x'"),
        ("files.x = {size = 1}", "files.x.path: is missing"),
        ("objects.x = {kind = 'pin', id = 16, text = '1'}", "objects.x.id: pin has the same"),
        ("holder = 3", "holder: expected a table"),
        ("pin = = 1", "is not TOML"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_cause(folder, text, message):
    with pytest.raises(cieemu.ProfileError) as caught:
        issue(folder, f'extends = "cns"\n{text}')
    assert str(caught.value).startswith(f"my.toml: {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends = 'my.toml'", "extending itself"),
        ("extends = 'cnss'", "did you mean 'cns'"),
        ("", "extends: is missing"),
    ],
)
def test_a_bad_parent(folder, text, message):
    with pytest.raises(cieemu.ProfileError, match=message):
        issue(folder, text)


@pytest.mark.parametrize("profile", registry.profiles())
def test_a_seed_fixes_the_card_and_its_answers(profile, folder):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cieemu.issue(profile, seed=seed, issued="2024-01-01").save(name)
    assert (folder / "a").read_bytes() == (folder / "b").read_bytes() != (folder / "c").read_bytes()


def test_cards_that_differ_in_anything_differ_in_serial():
    variants = [
        {},
        {"pin": "55555"},
        {"holder.address": "Altrove"},
        {"authority": cieemu.Authority()},
    ]
    assert len({cieemu.issue("cns", seed=1, **each).info.serial for each in variants}) == len(
        variants
    )
