"""The history of decoded exchanges, and its stream."""

import json

import pytest

from cieemu.trace.history import History
from cieemu.trace.records import Record
from tests.support.probe import fresh

CHALLENGE = "0084000008"
FIRST_COMMAND = 3
"""After the arrivals of the two cards."""


def next_event(stream):
    number, data, _ = (stream.readline().decode() for _ in range(3))
    event = json.loads(data.removeprefix("data: "))
    assert number == f"id: {event['number']}\n"
    return event


def test_an_exchange_is_decoded_and_its_code_is_masked(api):
    api.apdu("00200010083132333435363738")
    page = api.get(f"/exchanges?start={FIRST_COMMAND}")
    (exchange,) = page["exchanges"]
    assert (exchange["name"], exchange["status"]) == ("VERIFY", "9000")
    assert exchange["command"] == "0020001008" + "**" * 8
    assert exchange["lines"][0] == f"> {exchange['command']}"
    assert "12345678" not in json.dumps(page)


def test_pages_follow_one_another(api):
    first = api.get("/exchanges?limit=1")
    second = api.get(f"/exchanges?start={first['next']}")
    assert [each["card"] for each in first["exchanges"] + second["exchanges"]] == [0, 1]
    assert api.get(f"/exchanges?start={second['next']}") == {"exchanges": [], "next": 3}


def test_a_card_that_comes_later_is_followed(api):
    api.post("/cards/0/insert", image=fresh("muscle").dumps())
    api.apdu(CHALLENGE)
    last = api.get("/exchanges")["exchanges"][-1]
    assert (last["card"], last["command"]) == (2, CHALLENGE)


@pytest.mark.parametrize(
    ("query", "headers"), [(f"?start={FIRST_COMMAND}", {}), ("", {"Last-Event-ID": "2"})]
)
def test_a_stream_gives_the_past_and_then_what_happens(api, card, query, headers):
    api.apdu(CHALLENGE)
    with api.connect() as connection:
        api.send(connection, "GET", f"/exchanges/stream{query}", headers=headers)
        with connection.getresponse() as stream:
            assert next_event(stream)["command"] == CHALLENGE
            card.transmit(bytes.fromhex("00A4000C02ABCD"))
            assert next_event(stream)["status"] == "6A82"


def test_the_history_keeps_the_latest_200_000():
    history, record = History(), Record(time=0, card=0)
    for _ in range(200_005):
        history.add(record)
    assert history.read(start=1, limit=2) == [(6, record), (7, record)]
