"""libnfc's programs and nfcpy, on the PN532."""

import os
from types import SimpleNamespace

import pytest

import cieemu
from cieemu import terminal
from tests.support import host
from tests.support.pn532 import nfcpy_tag
from tests.support.probe import AUTHORITY, fresh, raw

pytestmark = pytest.mark.linux
SELECT_MF = raw("00A40000023F00")
CIE3_HISTORICAL = "8031806549544a3444120fff829000"
TYPES = pytest.mark.parametrize("nfc_type", ["a", pytest.param("b", marks=pytest.mark.slow)])


def cie3(nfc_type):
    if nfc_type == "a":
        return fresh("cie3")
    return cieemu.issue("cie3", authority=AUTHORITY, interface={"nfc_type": nfc_type})


def environment(readers):
    host.need("nfc-list", "nfc-poll", "nfc-anticol")
    assert readers.variables["LIBNFC_AUTO_SCAN"] == "false"
    return {**os.environ, **readers.variables}


def without_spaces(text):
    return text.replace(" ", "")


@TYPES
def test_nfcpy_carries_a_whole_read(nfc_type):
    card = cie3(nfc_type)
    with cieemu.Pn532Readers(card) as readers, nfcpy_tag(readers.paths[0], nfc_type) as tag:
        link = SimpleNamespace(transmit=lambda apdu: bytes(tag.transceive(bytes(apdu))))
        assert terminal.read(card, through=link).ok
        assert tag.is_present
        readers.remove()
        assert not tag.is_present


@pytest.mark.slow
def test_nfcpy_recovers_from_a_damaged_frame_and_waits_for_a_slow_command():
    card, events = fresh("cie3"), []
    with cieemu.Pn532Readers(card) as readers, nfcpy_tag(readers.paths[0]) as tag:
        with card.watch(events.append):
            readers.disturb("damaged-frame")
            assert tag.transceive(SELECT_MF)[-2:] == raw("9000")
        assert [event.command for event in events] == [SELECT_MF]
        card.arm("delay", seconds=0.5)
        assert tag.transceive(SELECT_MF)[-2:] == raw("9000")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "settings", "shown"),
    [("cie3", {}, CIE3_HISTORICAL), ("ts-cns", {"chip": "nfc-lombardy-pupi"}, "PUPI:24ad64e1")],
)
def test_nfc_list_and_nfc_poll_show_the_card(profile, settings, shown):
    with cieemu.Pn532Readers(fresh(profile, **settings)) as readers:
        listed = host.run("nfc-list", env=environment(readers)).stdout
        assert without_spaces(listed).count(shown) == 1
        with host.Background("nfc-poll", env=environment(readers)) as poll:
            polled = ""
            while not polled.endswith("Waiting for card removing..."):
                polled += (character := poll.stdout.read(1))
                assert character, polled
            assert shown in without_spaces(polled)
            readers.remove()
            assert "Target Released" in poll.stdout.read()


@pytest.mark.slow
def test_nfc_anticol_does_its_own_anticollision_and_crc():
    with cieemu.Pn532Readers(fresh("cie3")) as readers:
        shown = without_spaces(host.run("nfc-anticol", env=environment(readers)).stdout)
    assert "Receivedbits:20fc70" in shown
    assert CIE3_HISTORICAL in shown


@pytest.mark.slow
def test_a_killed_client_does_not_keep_the_port():
    with cieemu.Pn532Readers(None) as readers:
        with host.Background("stdbuf", "-oL", "nfc-poll", env=environment(readers)) as poll:
            poll.line_with("will poll")
            poll.kill()
        readers.insert(fresh("cie3"))
        listed = host.run("nfc-list", env=environment(readers)).stdout
    assert CIE3_HISTORICAL in without_spaces(listed)


@pytest.mark.slow
def test_run_needs_no_pcscd_and_serves_ctl_http_and_a_trace(tmp_path):
    host.need("nfc-list", "pn53x-tamashell", "curl")
    fresh("cie3").save(image := tmp_path / "a.card")
    trace = tmp_path / "trace.jsonl"
    script = """
        printf '4A 01 00\\n40 01 00 A4 00 00 02 3F 00\\n' | pn53x-tamashell
        nfc-list -t 1
        "$@" ctl remove
        nfc-list -t 1
        curl -s --noproxy "*" "$CIEEMU_URL/cards"
    """
    done = host.cli(
        *("run", "--reader", "pn532", "--card", image, "--web", "--trace", trace),
        *("--", "sh", "-c", script, "sh", *host.CIEEMU),
        env={**os.environ, "CIEEMU_PCSCD": "no-such-pcscd", "LIBNFC_AUTO_SCAN": "false"},
    )
    assert done.stdout.count("nfc-list uses libnfc") == 2
    assert done.stdout.count("1 ISO14443A passive target(s) found") == 1
    assert "pn532_uart:/dev/" in done.stdout
    assert SELECT_MF.hex() in trace.read_text().lower()
