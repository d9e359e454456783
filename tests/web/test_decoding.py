"""What the inspector is built on: summaries, details, and the card's view."""

import base64
import io
import json

import pytest
from PIL import Image

from cieemu import terminal
from cieemu.iso7816.apdu import Command
from cieemu.terminal.mrtd import Mrtd
from tests.support.api import serving
from tests.support.probe import fresh, raw
from tests.support.scenarios import SCENARIOS, SECRETS

VERIFY = "0020001008"


def last_detail(api):
    return api.get(f"/detail?number={api.get('/summaries')['next'] - 1}")


def places(nodes):
    return [(node["tag"] or node["name"], node["start"], node["end"]) for node in nodes]


def test_a_refusal_has_its_target_and_reason(api):
    api.apdu(VERIFY + "39" * 8)
    summary = api.get("/summaries")["summaries"][-1]
    assert (summary["name"], summary["target"], summary["status"]) == ("VERIFY", "pin", "6300")
    assert summary["refused"]
    assert summary["reason"] == "PIN 10 does not match; tries left: 2"


def test_the_reads_of_a_file_are_one_run(api):
    for command in ("00A408000411001101", "00B0000010", "00B0001010", "0084000008"):
        api.apdu(command)
    groups = [each["group"] for each in api.get("/summaries?start=3")["summaries"]]
    assert groups == ["", "Read EF_C_Carta", "Read EF_C_Carta", ""]


def test_summaries_come_in_pages_and_as_events(api):
    page = api.get("/summaries?start=2&limit=1")
    assert (page["next"], page["summaries"][0]["kind"]) == (3, "arrival")
    with api.connect() as connection:
        api.send(connection, "GET", "/summaries/stream?start=2")
        stream = connection.getresponse()
        assert stream.readline() == b"id: 2\n"
        assert json.loads(stream.readline().removeprefix(b"data: ")) == page["summaries"][0]


@pytest.mark.parametrize(
    ("command", "fields"),
    [
        ("0022F1B603830101", [("Lc", 4, 5), ("Data", 5, 8)]),
        ("0022F1B60000038301010100", [("Lc", 4, 7), ("Data", 7, 10), ("Le", 10, 12)]),
        ("00B00000000100", [("Le", 4, 7)]),
    ],
)
def test_fields_have_their_offsets(api, command, fields):
    api.apdu(command)
    header = [("CLA", 0, 1), ("INS", 1, 2), ("P1-P2", 2, 4)]
    assert places(last_detail(api)["command"]["nodes"]) == header + fields


def test_data_objects_have_their_offsets_in_the_message(api):
    api.apdu("0022F1B607A4058301018400")
    [template] = last_detail(api)["command"]["nodes"][4]["children"]
    assert places([template, *template["children"]]) == [
        ("A4", 5, 12),
        ("83", 7, 10),
        ("84", 10, 12),
    ]


@pytest.mark.parametrize("command", ["", "00", "00A40000FF01", "00200010" + "39" * 43])
def test_bytes_that_are_no_command_have_no_fields(api, command):
    api.apdu(command)
    assert places(last_detail(api)["command"]["nodes"]) == [("Bytes", 0, len(command) // 2)]


def test_the_plaintext_stands_beside_the_protected_form():
    card = fresh("cie3")
    with serving(card) as api:
        client = Mrtd(terminal.Channel(card))
        client.pace(can=card.info.can)
        client.channel.send(Command.parse(raw("00A4040C07A0000002471001")))
        client.channel.send(Command.parse(raw("00B081005F")))
        detail = last_detail(api)
    assert detail["summary"]["target"] == "DG1"
    assert [each["tag"] for each in detail["answer"]["nodes"][0]["children"]] == ["87", "99", "8E"]
    [group] = detail["plain_answer"]["nodes"][0]["children"]
    assert places(group["children"]) == [("5F1F", 2, 95)]
    assert card.info.mrz[0] in group["children"][0]["value"]


@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_no_summary_detail_or_view_holds_a_secret(name):
    card = SCENARIOS[name].card()
    with serving(card) as api:
        SCENARIOS[name].play(card)
        summaries = api.get("/summaries")["summaries"]
        details = [api.get(f"/detail?number={each['number']}") for each in summaries]
        text = json.dumps([details, api.get("/cards/0/view")])
    assert name == "mrtd" or '"masked"' in text
    for secret in SECRETS:
        assert secret.hex().upper() not in text
        assert secret.decode("latin-1") not in text


def test_a_masked_command_has_no_tree(api):
    api.apdu("00DA016E058F03313233")
    command = last_detail(api)["command"]
    assert command["hex"] == "00DA016E05" + "**" * 5
    assert (command["nodes"][4]["value"], command["nodes"][4]["children"]) == ("masked", [])


def test_the_view_follows_selection_tries_and_rights(api, card):
    def pin():
        return next(each for each in api.get("/cards/0/view")["objects"] if each["name"] == "pin")

    api.apdu(VERIFY + "39" * 8)
    assert (pin()["tries_left"], pin()["parent"], pin()["rules"]["unblock"]) == (2, "3F00", "puk")
    api.apdu(VERIFY + card.info.pin.encode().ljust(8, b"\xff").hex())
    api.apdu("00A408000411001101")
    view = api.get("/cards/0/view")
    assert (view["df"], view["ef"], view["rights"]) == ("3F00/1100", "3F00/1100/1101", ["pin"])


@pytest.mark.parametrize(
    ("profile", "path", "start"),
    [
        ("cns", "3F00/1100/1101", "subject: "),
        ("cns", "3F00/1100/1102", "surname: "),
        ("cie3", "3F00/DF02/0101", "MRZ line 1: C<ITA"),
        ("cie3", "3F00/DF02/010B", "fiscal code: "),
        ("cie3", "3F00/DF02/011D", "hash of group 2: "),
        ("cie3", "3F00/DF01/1006", "signer: "),
    ],
)
def test_files_are_decoded(profile, path, start):
    with serving(fresh(profile)) as api:
        lines = api.get(f"/cards/0/file?path={path}")["lines"]
    assert any(line.startswith(start) for line in lines)


def test_the_portrait_is_a_png():
    with serving(fresh("cie3")) as api:
        url = api.get("/cards/0/file?path=3F00/DF02/0102")["picture"]
    png = base64.b64decode(url.removeprefix("data:image/png;base64,"))
    assert Image.open(io.BytesIO(png), formats=["PNG"]).size == (210, 270)


def test_a_muscle_object_is_masked():
    card = fresh("muscle")
    with serving(card) as api:
        api.apdu("00A4040006A00000000101")
        api.apdu("B042000008" + card.info.objects[0].code.encode().hex())
        assert api.apdu("B05A00000E" + "01020304" + "00000003" + "00" * 6)["status"] == "9000"
        assert last_detail(api)["summary"]["target"] == "01020304"
        assert api.get("/cards/0/file?path=01020304")["hex"] == "******"


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/detail?number=0", 404),
        ("/detail?number=99", 404),
        ("/detail", 400),
        ("/summaries?limit=10001", 400),
        ("/cards/0/file?path=3F00/9999", 404),
        ("/cards/0/file", 400),
    ],
)
def test_a_wrong_request_is_rejected(api, path, status):
    assert api.ask("GET", path).status == status
