"""Who may call the HTTP API, what a request may cost, and that none can name a file."""

import socket
from contextlib import ExitStack

import pytest

import cieemu
from cieemu import storage
from cieemu.services import listener
from tests.support import host
from tests.support.api import Api, reply_on, serving

CHALLENGE = {"command": "0084000008"}
COMMANDS_FOR_EACH_OF_TWO_READERS = 80


def test_each_server_has_its_own_token(api):
    with serving() as other:
        assert len(other.address.path) > 32
        borrowed = Api(f"http://{api.address.netloc}{other.address.path}")
        assert borrowed.ask("GET", "/cards").status == 404
    assert Api(f"http://{api.address.netloc}").ask("GET", "/cards").status == 404


@pytest.mark.parametrize("token", ["", "a/b", "..", "è"])
def test_a_token_must_fit_a_url(token):
    with pytest.raises(cieemu.Error, match="a token has"), serving(token=token):
        pass


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "10.0.2.2:8000"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "foreign.example"}, 403),
        ({"Host": "localhost.foreign.example"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "http://foreign.example"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(api, headers, status):
    assert api.ask("POST", "/cards/0/remove", headers=headers).status == status
    assert (api.get("/cards")[0]["card"] is None) == (status == 200)


def test_a_further_host_can_be_allowed():
    with serving(hosts=["Cards"]) as api:
        assert api.ask("GET", "/cards", headers={"Host": "cards:80"}).status == 200


@pytest.mark.parametrize(
    ("profile", "settings"),
    [
        ("cns", {"key": "mine"}),
        ("cns", {"certificate": "~no-such-user/mine"}),
        ("cns", {"holder": {"photo": "mine"}}),
        ("cns", {"holder.photo": "mine"}),
        ("cns", {"files.extra": {"path": "3F00/ABCD", "file": "mine"}}),
        ("cns", {"chip": "x", "chips.x": {"like": "st-cns11", "sets": {"key": "mine"}}}),
        ("cns", {"key": "ca/authority.json"}),
        ("cie3", {"ta.cvca": "mine"}),
        ("muscle", {"keys.0": {"type": "rsa-private", "file": "mine"}}),
    ],
)
def test_no_setting_reads_a_file(folder, profile, settings):
    (folder / "mine").write_text("private")
    with serving(authority=folder / "ca") as api:
        reply = api.ask("POST", "/cards/0/issue", {"profile": profile, "settings": settings})
    assert reply.status == 400
    assert "cannot name a file" in reply.body["error"]


@pytest.mark.parametrize(
    "order",
    [
        {"profile": "mine.toml"},
        {"profile": "cns", "settings": {"extends": "mine.toml"}},
        {"profile": "cns", "settings": {"authority": "ca"}},
        {"profile": "cns", "authority": "ca"},
    ],
)
def test_no_request_names_a_profile_s_file_or_an_authority(api, folder, order):
    (folder / "mine.toml").write_text('extends = "cns"')
    assert api.ask("POST", "/cards/0/issue", order).status == 400
    assert [each.name for each in folder.iterdir()] == ["mine.toml"]


def test_the_limit_on_reading_lets_the_profile_s_own_files_through_and_ends(folder):
    for name in ("own", "other"):
        (folder / name).write_text(name)
    with storage.reading_only([folder / "own"]):
        assert storage.read_text(folder / "own") == "own"
        with pytest.raises(PermissionError):
            storage.read_text(folder / "other")
    assert storage.read_text(folder / "other") == "other"


@pytest.mark.parametrize(
    "settings",
    [{"objects": {str(number): {"bits": 2048} for number in range(64)}}, {"pin": "1" * 2**17}],
    ids=["many", "long"],
)
def test_costly_settings_are_refused(api, settings):
    reply = api.ask("POST", "/cards/0/issue", {"profile": "cns", "settings": settings})
    assert reply.status == 400
    assert "more than" in reply.body["error"]


def test_a_body_over_the_limit_is_refused_before_it_is_sent(api):
    headers = {"Content-Length": str(4 * 2**20 + 1)}
    assert api.ask("POST", "/cards/0/apdu", headers=headers).status == 413


@pytest.mark.parametrize(("size", "status"), [(4 * 2**20, 200), (4 * 2**20 + 1, 413)])
def test_a_body_in_chunks_has_the_same_limit(api, size, status):
    with api.connect() as connection:
        connection.request("POST", f"{api.address.path}/cards/0/insert", iter([b"{}".ljust(size)]))
        assert reply_on(connection).status == status


def test_bytes_that_are_not_http_get_400(api):
    with socket.create_connection((api.address.hostname, api.address.port)) as connection:
        connection.sendall(b"\x00\x01 nonsense\r\n\r\n")
        assert b" 400 " in connection.recv(100)


def test_slow_clients_give_way_to_a_new_one(api, monkeypatch):
    monkeypatch.setattr(listener, "MAX_CONNECTIONS", 4)
    with ExitStack() as stack:
        slow = [stack.enter_context(api.connect()) for _ in range(4)]
        for connection in slow:
            api.send(connection, "POST", "/cards/0/apdu", headers={"Content-Length": "9"})
        assert api.post("/cards/0/apdu", **CHALLENGE)["status"] == "9000"
        with pytest.raises(ConnectionError):
            slow[0].getresponse()


def test_a_slow_card_stalls_neither_another_nor_its_disarming(api, card):
    api.post("/cards/0/faults", kind="delay", seconds=3600, count=COMMANDS_FOR_EACH_OF_TWO_READERS)
    with ExitStack() as stack:
        waiting = [
            stack.enter_context(api.connect()) for _ in range(COMMANDS_FOR_EACH_OF_TWO_READERS)
        ]
        for connection in waiting:
            api.send(connection, "POST", "/cards/0/apdu", CHALLENGE)
        host.until(lambda: not card.faults)
        assert api.ask("POST", "/cards/0/apdu", CHALLENGE).status == 429
        assert api.post("/cards/1/apdu", **CHALLENGE)["status"] == "9000"
        assert api.ask("DELETE", "/cards/0/faults").status == 200
        assert {reply_on(connection).body["status"] for connection in waiting} == {"9000"}
