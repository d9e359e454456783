"""Each operation of the HTTP API."""

import json

import pytest
from cryptography import x509

import cieemu
from cieemu import schema
from tests.support.api import Api, serving
from tests.support.host import CIEEMU, Background, complaint
from tests.support.probe import fresh

CHALLENGE = "0084000008"
WRONG_PIN = "00200010083131313131313131"
RIGHT_PIN = "00200010083132333435363738"


def test_a_command_gets_data_a_status_and_a_reason(api):
    answer = api.apdu(CHALLENGE)
    assert len(bytes.fromhex(answer.pop("data"))) == 8
    assert answer == {"status": "9000", "reason": ""}


def test_a_refusal_is_an_ordinary_answer(api):
    answer = api.apdu("00A4000C02ABCD")
    assert (answer["data"], answer["status"]) == ("", "6A82")
    assert "ABCD" in answer["reason"]


def test_a_card_is_shown_as_show_does(api, card):
    assert api.get("/cards/0") == json.loads(json.dumps(schema.unstructure(card.info)))


def test_a_reset_takes_the_rights_away(api, card):
    api.apdu(RIGHT_PIN)
    assert api.get("/cards/0/session")["rights"]
    assert api.post("/cards/0/reset") == {"atr": card.atr.hex().upper()}
    assert api.get("/cards/0/session") == {"df": "3F00", "ef": None, "rights": []}


def test_a_card_comes_out_and_goes_back_in(api, card):
    assert api.post("/cards/0/remove")["card"] is None
    refused = api.ask("POST", "/cards/0/apdu", {"command": CHALLENGE})
    assert refused == (409, {"error": "reader 0 is empty"})
    assert api.post("/cards/0/insert")["card"]["serial"] == card.info.serial


def test_an_image_s_text_is_inserted(api):
    api.post("/cards/1/insert", image=fresh("muscle").dumps())
    assert [each["card"]["profile"] for each in api.get("/cards")] == ["cns", "muscle"]


def test_a_fault_is_shown_hits_and_is_dropped(api):
    armed = api.post("/cards/0/faults", kind="status", status="6581", count=2)["faults"]
    assert [(each["kind"], each["count"]) for each in armed] == [("status", 2)]
    assert api.apdu(CHALLENGE)["status"] == "6581"
    assert api.ask("DELETE", "/cards/0/faults").body["faults"] == []
    assert api.apdu(CHALLENGE)["status"] == "9000"


def test_a_card_that_a_fault_pulls_out_gives_no_answer(api):
    api.post("/cards/0/faults", kind="remove")
    assert api.ask("POST", "/cards/0/apdu", {"command": CHALLENGE}).status == 410
    assert api.get("/cards")[0]["card"] is None


def test_rolling_back_gives_a_spent_try_back(api):
    before, snapshot = api.get("/cards/0"), api.post("/cards/0/snapshots")
    api.apdu(WRONG_PIN)
    assert api.get("/cards/0") != before
    assert api.post("/cards/0/roll-back", **snapshot)["card"] == before


def test_exports_come_as_text_bytes_or_files(api, card):
    assert {"cert", "files"} <= set(api.get("/cards/0/exports"))
    assert api.get("/cards/0/exports/cert").decode() == card.export("cert")
    assert api.get("/cards/0/exports/cert?der=true") == card.export("cert", der=True)
    files = api.get("/cards/0/exports/files")
    assert {name: bytes.fromhex(data) for name, data in files.items()} == card.export("files")


def test_issued_cards_share_an_authority(api):
    certificates = []
    for condition in ("valid", "expired"):
        settings = {"holder.surname": "Prova", "condition": condition}
        info = api.post("/cards/0/issue", profile="cns", settings=settings)
        assert (info["holder"]["surname"].upper(), info["condition"]) == ("PROVA", condition)
        certificates.append(x509.load_pem_x509_certificate(api.get("/cards/0/exports/cert")))
    for certificate in certificates:
        ca = x509.load_pem_x509_certificate(api.get("/cards/0/exports/ca"))
        certificate.verify_directly_issued_by(ca)


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "message"),
    [
        ("POST", "/cards/0/apdu", {"command": "0"}, 400, "command: expected pairs"),
        ("POST", "/cards/0/apdu", {}, 400, "command: is missing"),
        ("POST", "/cards/0/apdu", [], 400, "expected a table"),
        ("POST", "/cards/0/apdu", b"{", 400, "not JSON"),
        ("POST", "/cards/0/apdu", b"[" * 100_000, 400, "not JSON"),
        ("POST", "/cards/0/issue", b'{"profile": "cns", "seed": "\\ud800"}', 400, "not JSON"),
        ("POST", "/cards/2/apdu", {"command": CHALLENGE}, 404, "there is no reader 2"),
        ("GET", "/cards/0/apdu", None, 405, "takes POST"),
        ("GET", "/nothing", None, 404, "no such path"),
        ("POST", "/cards/0/insert", {"image": "{}"}, 400, "image: format"),
        ("POST", "/cards/0/faults", {"kind": "delay"}, 400, "seconds: is missing"),
        ("POST", "/cards/0/disturb", {"kind": "mute"}, 409, "no line"),
        ("POST", "/keypad", {"entries": ["1234"]}, 409, "no keys"),
        ("POST", "/cards/0/roll-back", {"snapshot": 7}, 409, "no snapshot 7"),
        ("GET", "/cards/0/exports/crt", None, 400, "did you mean"),
        ("GET", "/exchanges?limit=0", None, 400, "limit: expected"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_gets_a_message_and_changes_nothing(api, method, path, body, status, message):
    before = api.get("/cards")
    reply = api.ask(method, path, body)
    assert reply.status == status
    assert message in reply.body["error"]
    assert api.get("/cards") == before


def test_the_command_prints_its_url_and_stores_changes_and_a_trace(folder):
    fresh("cns").save("a.card")
    before = cieemu.load("a.card").info
    with Background(*CIEEMU, "web", "a.card", "--token", "fixed", "--trace", "t.jsonl") as process:
        api = Api(process.stdout.readline().strip())
        assert (api.address.hostname, api.address.path) == ("127.0.0.1", "/fixed")
        api.apdu(WRONG_PIN)
        api.post("/cards/0/faults", kind="delay", seconds=3600)
        with api.connect() as delayed:
            api.send(delayed, "POST", "/cards/0/apdu", {"command": CHALLENGE})
            api.get("/cards")
            process.terminate()
            assert process.stdout.read() == ""
        assert process.wait() != -9
    assert cieemu.load("a.card").info != before
    assert "VERIFY" in (folder / "t.jsonl").read_text()


@pytest.mark.slow
def test_a_port_that_is_taken_gets_one_message():
    with serving() as api:
        assert "in use" in complaint("web", "--port", api.address.port)
