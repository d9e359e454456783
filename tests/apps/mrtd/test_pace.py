"""PACE beyond the cases of ICAO's test standard."""

import hashlib

import pytest
from attrs import evolve

from cieemu.apps.mrtd.memory import LeadingZeros
from cieemu.chip import Chip
from tests.support.ias import G, P, Q
from tests.support.mrtd import AID, CVCA, Mrtd, ecdsa, short
from tests.support.pace import AGREEMENT, CAN, DH, ECDH, MAPPING, NONCE, TOKENS, Pace
from tests.support.probe import apdu, ber, fresh, raw, state_of

each_step = pytest.mark.parametrize("step", [NONCE, MAPPING, AGREEMENT, TOKENS])


@each_step
@pytest.mark.parametrize(
    ("command", "status"),
    [
        pytest.param("00A4020C02011C", "9000", id="selecting EF.CardAccess"),
        pytest.param("00B09D0001", "9000", id="reading EF.ATR"),
        pytest.param("0084000008", "9000", id="GET CHALLENGE"),
        pytest.param("00A4040C07" + AID, "9000", id="selecting the application"),
        pytest.param("0022C1A403830102", "6A80", id="a refused MSE:Set AT"),
        pytest.param("10860001027C00", "6A86", id="other parameters"),
        pytest.param("80860000027C00", "6E00", id="a proprietary class"),
        pytest.param("1C860000027C00", "6988", id="a protected class"),
        pytest.param("10860000057C00", "6700", id="a wrong Lc"),
        pytest.param("00", "6700", id="no command"),
    ],
)
def test_any_other_command_ends_the_run(step, command, status):
    pace = Pace().until(step)
    assert pace.card.plain(command)[1] == status
    assert pace.send(step) == "6985"


@pytest.mark.parametrize("command", ["FFCA000000", "FFCA00"])
def test_a_command_to_the_reader_does_not_reach_the_run(command):
    pace = Pace().until(AGREEMENT)
    pace.card.plain(command)
    assert pace.send(AGREEMENT) == pace.send(TOKENS) == "9000"


@each_step
def test_mse_set_at_starts_again(step):
    card = Pace().until(step).card
    assert Pace(card=card).until(TOKENS).send(TOKENS) == "9000"


@each_step
def test_a_reader_may_give_up_and_run_bac(step):
    assert Pace().until(step).card.bac().ok("00B08100", le="01") == b"\x61"


def test_pace_also_runs_inside_the_application(probe):
    probe.ok("00A4040C", AID)
    Pace(card=probe).until(NONCE).run(NONCE)
    assert probe.ok("00B08100", le="01") == b"\x61"


@pytest.mark.parametrize(("extra", "status"), [("850101", "6A80"), ("7F4C03530100", "9000")])
def test_mse_set_at_takes_only_the_objects_of_the_standard(extra, status):
    assert Pace().set_at("800A{oid} 830101" + extra) == status


@each_step
def test_an_object_after_the_template(step):
    pace = Pace().until(step)
    assert pace.send(step, ber(0x7C, pace.content(step)) + raw("5300")) == "6A80"


def test_a_key_may_come_with_its_leading_zero():
    pace = Pace().until(MAPPING).choose_key(lambda key: len(key) < 256)
    padded = pace.value(MAPPING).rjust(256, b"\0")
    assert pace.send(MAPPING, ber(0x7C, ber(0x81, padded))) == "9000"
    assert pace.send(AGREEMENT) == pace.send(TOKENS) == "9000"


def test_a_challenge_from_before_pace_does_not_serve_in_the_channel(probe):
    challenge, chain = probe.ok("0084000008"), CVCA.chain()
    pace = Pace(card=probe).until(NONCE).run(NONCE)
    probe.ok("00A4040C", AID)
    assert probe.ca().present(*chain) == "9000"
    probe.ok("002281A4", ber(0x83, chain[-1].holder.name))
    message = hashlib.sha1(pace.theirs).digest() + challenge + probe.terminal_id
    assert probe.sw("00820000", ecdsa(chain[-1].key)(message)) == "6985"


def test_a_mapping_to_the_identity_is_refused(folder):
    """A terminal that knows the card's random numbers can bring it about."""
    state, nonce, private = state_of(fresh("cie3"), folder), 0x1122334455667788, 5
    memory = evolve(state.memories["mrtd"], leading_zeros=LeadingZeros.ALLOW)
    numbers = iter([nonce, private])
    chip = Chip(
        evolve(state, memories={**state.memories, "mrtd": memory}),
        random=lambda size: next(numbers).to_bytes(size),
    )
    cancelling = short(pow(G, -nonce * pow(private, -1, Q) % Q, P))
    commands = [
        apdu("0022C1A4", "800A", DH.oid, "830102"),
        apdu("10860000", "7C00"),
        apdu("10860000", ber(0x7C, ber(0x81, cancelling))),
    ]
    assert [chip.exchange(command).status for command in commands] == [0x9000, 0x9000, 0x6A80]


@pytest.mark.parametrize("group", [DH, ECDH], ids=["DH", "ECDH"])
def test_the_card_s_own_token_is_no_proof(group):
    """Two cards with one seed draw the same numbers, so the first shows what the second expects."""
    first, again = (
        Pace(group, CAN, Mrtd(fresh("cie3", seed=1, **{"pace.parameters": group.parameters})))
        for _ in range(2)
    )
    first.until(TOKENS)
    answer = first.card.ga(0x85, first.value(TOKENS), cla="00")
    assert again.until(TOKENS).send(TOKENS, ber(0x7C, ber(0x85, answer))) == "6300"
