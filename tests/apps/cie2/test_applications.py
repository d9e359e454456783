"""Files under an AID, and a second application. The logged answers are from OpenSC's issue 3804."""

import json

import pytest

import cieemu
from tests.support.cie2 import KEY16, Blank, code, encipher
from tests.support.probe import fresh, raw

MAIN, SECOND = "A000000530000B104001021A", "A000000530455349474E"
SETTINGS = {
    "files.MF.aid": MAIN,
    "files.named.path": "D000",
    "files.named.structure": "df",
    "files.named.aid": "A000000073",
    "files.secret.path": "0100",
    "files.secret.size": 1,
    "files.secret.read": "pin",
    "objects.pin.kind": "pin",
    "objects.pin.id": 0x10,
    "objects.pin.text": "1234",
    "objects.key.kind": "des-auth",
    "objects.key.id": 1,
    "objects.key.hex": KEY16.hex(),
    "environments.main.id": 3,
    "environments.main.test": "key",
    "files.second.path": "E000",
    "files.second.structure": "df",
    "files.second.aid": SECOND,
    "files.second.root": True,
    "files.second.fci.style": "iso",
    "files.number.path": "E000/D003",
    "files.number.size": 10,
    "files.number.sfi": 0x1C,
    "files.folder.path": "E000/DA01",
    "files.folder.structure": "df",
    "files.certificate.path": "E000/DA01/C001",
    "files.certificate.size": 1885,
    "files.certificate.sfi": 1,
    "objects.own-pin.kind": "pin",
    "objects.own-pin.df": "E000",
    "objects.own-pin.id": 0x11,
    "objects.own-pin.text": "5678",
}


def card_with(**settings):
    return Blank(fresh("cie2-blank", **SETTINGS | settings))


@pytest.fixture
def main():
    return card_with()


@pytest.fixture
def second(main):
    main.ok("00A4040C", SECOND)
    return main


def test_the_logged_files_of_the_second_application(second):
    assert second.ok("00A40900", "D003", le=0) == raw(
        "6F1B 8002000A 820101 8801E0 8302D003 8A0105 A1088C0201009C020100"
    )
    assert second.ok("00A40900", "DA01C001", le=0) == raw(
        "6F1B 8002075D 820101 880108 8302C001 8A0105 A1088C0201009C020100"
    )


def test_the_first_application_keeps_its_style(main):
    assert main.ok("00A40800", "0100", le=0).startswith(raw("6F38 80020001 8203010000"))


def test_a_root_calls_itself_3f00(second):
    second.select("DA01")
    assert second.ok("00A40000", "3F00", le=0) == raw(
        "6F1E 820138 83023F00 840A", SECOND, "8A0105 A106 8C0100 9C0100"
    )


def test_a_root_has_no_parent(second):
    second.select("DA01")
    second.ok("00A4030C")
    second.refuses("6A82", "00A4030C")


@pytest.mark.parametrize("path", ["E000", "E000D003", "D003"])
def test_no_path_leads_into_the_second_application(main, path):
    main.refuses("6A82", "00A4080C", path)


def test_neither_path_nor_name_leads_to_the_files_of_the_first(second):
    second.refuses("6A82", "00A4080C", "0100")
    second.refuses("6A82", "00A4040C", "A000000073")
    second.ok("00A4040C", MAIN)
    second.ok("00A4040C", "A000000073")


def test_a_reset_selects_the_first_application(second):
    second.card.reset()
    second.select("0100")


@pytest.mark.parametrize("scope", [0x00, 0x80])
def test_objects_are_found_only_in_the_same_application(second, scope):
    second.select("DA01")
    second.refuses("6F86", raw("002000", scope | 0x10), code("1234"))
    assert second.verify(scope | 0x11, "5678") == "9000"


def visit_the_second(probe):
    probe.ok("00A4040C", SECOND)
    probe.ok("00A4040C", MAIN)


def test_changing_application_ends_rights(main):
    main.verify(0x10, "1234")
    visit_the_second(main)
    main.select("0100")
    main.refuses("6982", "00B00000", le=1)


def test_changing_application_ends_the_environment(main):
    main.ok("0022F303")
    visit_the_second(main)
    main.refuses("6985", "0022F1A4", "830101")


def test_changing_application_spends_the_challenge(main):
    challenge = main.challenge()
    visit_the_second(main)
    main.refuses("6985", "00820001", encipher(KEY16, challenge, pad=False))


def test_rights_outlast_a_refused_change_and_selecting_the_same_application(main):
    main.verify(0x10, "1234")
    main.refuses("6C00", "00A40400", SECOND, le=1)
    main.ok("00A4040C", MAIN)
    main.select("0100")
    assert main.ok("00B00000", le=1) == raw("00")


class TestFilesUnderAnAid:
    @pytest.fixture
    def probe(self):
        return card_with(**{"traits.needs_aid": True})

    @pytest.mark.parametrize(
        ("header", "data"), [("00A4000C", "3F00"), ("00A4080C", "0100"), ("00A4040C", "A000000073")]
    )
    def test_there_are_no_files_at_first(self, probe, header, data):
        probe.refuses("6A82", header, data)

    def test_there_are_no_objects_at_first(self, probe):
        probe.refuses("6985", "00200010", code("9999"))

    def test_the_aid_gives_the_files_until_a_reset(self, probe):
        probe.ok("00A4040C", MAIN)
        probe.select("0100")
        probe.card.reset()
        probe.refuses("6A82", "00A4080C", "0100")

    def test_the_second_application_can_be_selected_first(self, probe):
        probe.ok("00A4040C", SECOND)
        probe.select("D003")


def test_a_root_survives_in_an_image(main, tmp_path):
    main.card.save(tmp_path / "two.card")
    probe = Blank(cieemu.load(tmp_path / "two.card"))
    probe.ok("00A4040C", SECOND)
    probe.select("D003")


@pytest.mark.parametrize("root", ["3F00/9999", "3F00/0100"])
def test_an_image_whose_root_cannot_be_selected_is_refused(main, tmp_path, root):
    path = tmp_path / "two.card"
    main.card.save(path)
    image = json.loads(path.read_text())
    image["chip"]["memories"]["cie2"]["roots"] = {root: {}}
    path.write_text(json.dumps(image))
    with pytest.raises(cieemu.ImageError, match="is not a DF with a name"):
        cieemu.load(path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"files.folder.root": True}, "files.folder.root: only a DF directly under the MF"),
        ({"files.MF.root": True}, "files.MF.root: only a DF directly under the MF"),
        ({"files.second.aid": ""}, "files.second.root: a root needs an aid"),
        ({"files.named.fci.style": "iso"}, "files.named.fci: applies only to a root"),
        ({"files.number.read": "pin"}, "files.number.read: pin is outside the application"),
    ],
)
def test_a_mistaken_root_is_reported(settings, message):
    with pytest.raises(cieemu.ProfileError, match=message):
        card_with(**settings)
