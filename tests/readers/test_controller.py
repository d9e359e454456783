import socket

import pytest

import cieemu
from cieemu.readers import vpcd
from cieemu.readers.controller import MAX_SNAPSHOTS, Controller
from cieemu.readers.memory import MemoryReaders
from cieemu.readers.vpcd_links import VpcdLinks
from tests.support.probe import AUTHORITY, fresh, raw

CHALLENGE = raw("0084000008")
WRONG_PIN = raw("0020001008", b"55555555")


@pytest.fixture
def controller():
    with Controller(MemoryReaders(fresh("cns"), None), AUTHORITY) as controller:
        yield controller


def test_status_has_what_is_left_of_a_fault(controller):
    controller.arm("status", {"status": "6982", "count": 2})
    assert controller.transmit(CHALLENGE).status == 0x6982
    assert [fault.count for fault in controller.status()[0].faults] == [1]
    controller.disarm()
    assert controller.status()[0].faults == ()


def test_a_fault_pulls_the_card_out_until_it_is_put_back(controller):
    controller.arm("remove")
    with pytest.raises(cieemu.CardRemoved):
        controller.transmit(CHALLENGE)
    assert controller.status()[0].card is None
    controller.insert()
    assert controller.transmit(CHALLENGE).status == 0x9000


def test_rolling_back_gives_a_try_back(controller):
    before, snapshot = controller.info(), controller.snapshot()
    controller.transmit(WRONG_PIN)
    assert controller.info() != before
    controller.roll_back(snapshot)
    assert controller.info() == before


def test_only_the_latest_snapshots_are_kept(controller):
    oldest, kept, *_ = (controller.snapshot() for _ in range(MAX_SNAPSHOTS + 1))
    controller.roll_back(kept)
    with pytest.raises(cieemu.ReaderError, match="no snapshot"):
        controller.roll_back(oldest)


def test_a_new_card_is_under_the_shared_authority(controller):
    controller.issue("cie2", slot=1)
    assert controller.export("ca", slot=1) == controller.export("ca", slot=0)


def test_only_a_built_in_profile_is_issued(controller):
    with pytest.raises(cieemu.ProfileError, match="built-in profile"):
        controller.issue("mine.toml")


@pytest.mark.slow
def test_a_seeded_card_does_not_use_a_temporary_authority():
    with Controller(MemoryReaders()) as controller:
        assert controller.issue("cie2", seed=1).serial == fresh("cie2", seed=1).info.serial


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda controller: controller.remove(slot=2), "there is no reader 2"),
        (lambda controller: controller.remove(slot=-1), "there is no reader -1"),
        (lambda controller: controller.reset(slot=1), "reader 1 is empty"),
        (lambda controller: controller.insert(slot=1), "has never held a card"),
        (lambda controller: controller.insert(controller.readers.cards[0], 1), "is in reader 0"),
        (lambda controller: controller.arm("damage", {"kind": "remove"}), "no detail 'kind'"),
        (lambda controller: controller.disturb("mute"), "no line to disturb"),
        (lambda controller: controller.keypad("1234"), "has no keys"),
    ],
)
def test_a_mistake_changes_nothing(controller, action, message):
    before = controller.status()
    with pytest.raises(cieemu.ReaderError, match=message):
        action(controller)
    assert controller.status() == before


def test_a_watcher_hears_later_cards_until_it_leaves(controller):
    records = []
    with controller.watch(records.append):
        controller.insert(fresh("cie2"), slot=1)
        controller.transmit(CHALLENGE, slot=1)
    controller.transmit(CHALLENGE, slot=0)
    assert [(each.card, each.command) for each in records if each.command] == [(1, "0084000008")]


def test_a_swap_shows_vpcd_the_new_card():
    def atr_at(listener):
        connection, _ = listener.accept()
        connection.sendall(raw("000104"))
        stream = connection.makefile("rb")
        held.extend([connection, stream])
        return stream.read(int.from_bytes(stream.read(2)))

    held = []
    with socket.create_server((vpcd.LOOPBACK, 0)) as listener:
        dials = {"vpcd": vpcd.connecting(*listener.getsockname())}
        links = VpcdLinks([fresh("cns")], dials, lambda *_: None)
        assert atr_at(listener) == fresh("cns").atr
        Controller(links, AUTHORITY).insert(fresh("cie3"))
        assert atr_at(listener) == fresh("cie3").atr
        links.close()
    for each in held:
        each.close()
