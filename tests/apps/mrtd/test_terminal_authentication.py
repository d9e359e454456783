"""The order of Terminal Authentication's commands, and what each leaves behind."""

from datetime import date

import pytest

from cieemu.testing import memory_of
from tests.support import eac
from tests.support.eac import (
    AUTHENTICATE,
    CVCA,
    DG4_RIGHT,
    DOMESTIC,
    FOREIGN,
    ID_TA,
    ISSUED,
    ROOT_EXPIRES,
    SET_AT,
    SET_DST,
    TERMINAL,
    VERIFY,
    Terminal,
    last_byte_changed,
)
from tests.support.probe import ber, raw

ROOT = eac.root()
DV = ROOT.certify(DOMESTIC)
HOLDER = DV.certify(TERMINAL)
LATER = {"effective": date(2030, 6, 1), "expires": date(2030, 7, 1)}
EVERY_COMMAND = pytest.mark.parametrize(
    "command",
    [
        pytest.param((SET_DST, ber(0x83, ROOT.name)), id="set DST"),
        pytest.param((VERIFY, DV.but(**LATER).content), id="DV certificate"),
        pytest.param((VERIFY, ROOT.certify(CVCA, **LATER).content), id="link certificate"),
        pytest.param((SET_AT, ber(0x83, HOLDER.name)), id="set AT"),
        pytest.param((AUTHENTICATE, bytes(64)), id="external authenticate"),
    ],
)


@pytest.fixture
def terminal():
    return eac.terminal_for(ROOT)


def date_of(card):
    return card.info.objects[-1].kind.removeprefix("the card's date, ")


@EVERY_COMMAND
@pytest.mark.parametrize("access", ["bac", "pace"])
def test_nothing_is_taken_before_chip_authentication(command, access):
    terminal = Terminal(eac.card_trusting(ROOT), access)
    before = memory_of(terminal.card)
    terminal.restart()
    terminal.set_dst(ROOT.name)
    assert terminal.sw(*command) == "6982"
    assert memory_of(terminal.card) == before


@EVERY_COMMAND
def test_nothing_is_taken_after_a_success(terminal, command):
    assert terminal.complete(DV, HOLDER) == "9000"
    assert terminal.sw(*command) == "6982"
    assert (terminal.read_dg3(), date_of(terminal.card)) == ("9000", str(ISSUED))


REFUSED_NAMES = pytest.mark.parametrize(
    ("data", "status"),
    [
        pytest.param(lambda name: ber(0x83, name[:-1]), "6A88", id="unknown name"),
        pytest.param(lambda name: ber(0x84, name), "6A80", id="wrong tag"),
        pytest.param(lambda name: ber(0x83, name) * 2, "6A80", id="repeated object"),
        pytest.param(lambda name: raw(ber(0x83, name), "910100"), "6A80", id="unknown object"),
    ],
)


@REFUSED_NAMES
def test_a_refused_set_dst_leaves_no_key_chosen(terminal, data, status):
    assert terminal.set_dst(ROOT.name) == "9000"
    assert terminal.sw(SET_DST, data(ROOT.name)) == status
    assert terminal.verify(DV) == "6985"


@REFUSED_NAMES
def test_a_refused_set_at_leaves_no_key_chosen(terminal, data, status):
    assert terminal.prepare(DV, HOLDER) == "9000"
    assert terminal.sw(SET_AT, data(HOLDER.name)) == status
    assert terminal.authenticate(HOLDER) == "6985"


@pytest.mark.parametrize(("arcs", "status"), [("0203", "9000"), ("0201", "6A80"), ("0102", "6A80")])
def test_set_at_may_name_the_certificate_s_algorithm_and_no_other(terminal, arcs, status):
    assert terminal.present(DV, HOLDER) == "9000"
    assert terminal.sw(SET_AT, ber(0x80, ID_TA, arcs), ber(0x83, HOLDER.name)) == status


@pytest.mark.parametrize(
    "chain", [[ROOT.certify(CVCA)], [DV], [DV, HOLDER]], ids=["CA", "DV", "IS"]
)
def test_set_dst_serves_one_accepted_certificate(terminal, chain):
    assert terminal.present(*chain) == "9000"
    assert terminal.verify(chain[-1]) == "6985"


def test_a_refused_certificate_keeps_the_keys_imported_and_chosen(terminal):
    assert terminal.prepare(DV, HOLDER) == "9000"
    assert terminal.present(DV.but(edit_signature=last_byte_changed)) == "6300"
    assert terminal.authenticate(HOLDER) == "9000"


@pytest.mark.parametrize(
    "newer",
    [ROOT.certify(CVCA), ROOT.certify(DOMESTIC, serial=2), DV.certify(TERMINAL, serial=2)],
    ids=["CA", "DV", "IS"],
)
def test_a_newer_certificate_ends_the_terminal_s_key(terminal, newer):
    assert (terminal.prepare(DV, HOLDER), terminal.present(newer)) == ("9000", "9000")
    assert (terminal.authenticate(newer), terminal.set_at(HOLDER.name)) == ("6985", "6A88")


def test_a_wrong_signature_spends_the_challenge_and_allows_another_try(terminal):
    assert terminal.prepare(DV, HOLDER) == "9000"
    assert terminal.authenticate(HOLDER, last_byte_changed) == "6300"
    assert terminal.authenticate(HOLDER) == "6985"
    assert (terminal.get_challenge(), terminal.authenticate(HOLDER)) == ("9000", "9000")


@pytest.mark.parametrize("part", ["card_id", "challenge", "terminal_id"])
def test_the_signature_covers_each_part(terminal, part):
    assert terminal.prepare(DV, HOLDER) == "9000"
    setattr(terminal, part, last_byte_changed(getattr(terminal, part)))
    assert (terminal.authenticate(HOLDER), terminal.read_dg3()) == ("6300", "6982")


def test_the_dv_s_key_cannot_sign_for_its_terminal(terminal):
    assert terminal.prepare(DV, HOLDER) == "9000"
    assert terminal.authenticate(DV) == "6300"


def test_a_trust_point_gives_only_the_rights_that_it_has(terminal):
    link = ROOT.certify(CVCA, rights=DG4_RIGHT)
    dv = link.certify(DOMESTIC)
    assert terminal.complete(link, dv, dv.certify(TERMINAL)) == "9000"
    assert terminal.read_dg3() == "6982"


@pytest.mark.parametrize(
    ("chain", "stored"),
    [
        pytest.param([ROOT.certify(CVCA, **LATER)], LATER["effective"], id="link"),
        pytest.param([ROOT.certify(FOREIGN, **LATER)], LATER["effective"], id="foreign DV"),
        pytest.param([DV.but(effective=date(2029, 1, 1))], ISSUED, id="never back"),
    ],
)
def test_the_date_after_a_certificate(terminal, chain, stored):
    assert terminal.present(*chain) == "9000"
    assert date_of(terminal.card) == str(stored)


def test_a_certificate_and_its_issuer_are_valid_on_their_last_day(terminal):
    last_day = DV.but(effective=ROOT_EXPIRES, expires=ROOT_EXPIRES)
    assert (terminal.present(last_day), terminal.present(last_day)) == ("9000", "9000")


def test_a_dv_that_has_expired_since_its_import_certifies_no_more(terminal):
    assert terminal.present(DV, HOLDER.but(**LATER)) == "9000"
    assert terminal.present(DV.certify(TERMINAL, serial=2, **LATER)) == "6300"
