"""Creating, verifying, changing and unblocking PINs."""

import pytest

import cieemu
from tests.apps.muscle.host import (
    BLOCKED,
    FACTORY_PIN,
    INCORRECT_P1,
    INCORRECT_P2,
    NOT_ALLOWED,
    PIN,
    PIN_0,
    PIN_1,
    PIN_7,
    PUK,
    UNAUTHORIZED,
    WRONG,
    Host,
    codes,
)

BAD_SIZES = [0, 3, 17]


@pytest.fixture
def officer(host):
    """Logged in with PINs 0 and 1."""
    host.iso_verify(FACTORY_PIN, number=0)
    return host


def block(host, *, number=1, tries=3):
    for _ in range(tries):
        with host.failure():
            host.verify_pin(WRONG, number=number)


def test_creating_a_pin_needs_pin_0(host):
    with host.refusal(UNAUTHORIZED):
        host.create_pin(number=2)


def test_a_new_pin_logs_in_only_when_verified(officer):
    officer.create_pin(number=7)
    assert officer.logged_in() == PIN_0 | PIN_1
    officer.verify_pin(PIN, number=7)
    assert officer.logged_in() == PIN_0 | PIN_1 | PIN_7


def test_a_new_pin_has_its_tries_and_its_unblock_code_three(officer):
    officer.create_pin(number=7, tries=2)
    assert (officer.tries("pin7"), officer.tries("puk7")) == (2, 3)


@pytest.mark.parametrize("number", [0, 1, 7, 8])
def test_a_new_pin_needs_an_unused_number(officer, number):
    officer.create_pin(number=7)
    with officer.refusal(INCORRECT_P1):
        officer.create_pin(number=number)


def test_a_new_pin_needs_a_try(officer):
    with officer.refusal(INCORRECT_P2):
        officer.create_pin(number=2, tries=0)


@pytest.mark.parametrize("size", BAD_SIZES)
@pytest.mark.parametrize("code", ["pin", "puk"])
def test_new_codes_have_4_to_16_bytes(officer, code, size):
    with officer.refusal(officer.invalid):
        officer.create_pin(number=2, **{code: bytes(size)})


@pytest.mark.parametrize("size", BAD_SIZES)
def test_a_pin_of_impossible_size_costs_no_try(host, size):
    with host.refusal(host.invalid):
        host.verify_pin(b"1" * size)


def test_a_wrong_pin_spends_a_try_and_logs_out_only_its_identity(officer):
    with officer.failure():
        officer.verify_pin(WRONG)
    assert (officer.tries("pin1"), officer.logged_in()) == (2, PIN_0)


def test_the_right_pin_restores_the_tries(host):
    block(host, tries=2)
    host.verify_pin(PIN)
    assert host.tries("pin1") == 3


def test_a_blocked_pin_cannot_be_verified(host):
    block(host)
    assert host.logged_in() == 0
    with host.refusal(BLOCKED):
        host.verify_pin(PIN)


def test_a_blocked_pin_cannot_be_changed(host):
    block(host)
    with host.refusal(BLOCKED):
        host.change_pin(old=PIN, new=b"4321")


def test_iso_verify_shares_the_tries_and_has_iso_status_words(host):
    block(host, tries=2)
    with host.failure("6300"):
        host.iso_verify(WRONG)
    with host.refusal("6983"):
        host.iso_verify(PIN)


@pytest.mark.parametrize("header", ["00200002", "00200101"])
def test_iso_verify_needs_p1_zero_and_a_pin_in_p2(host, header):
    with host.refusal("6A86"):
        host.do(header, PIN)


def test_changing_a_pin_logs_it_out(officer):
    officer.change_pin(old=PIN, new=b"4321")
    assert officer.logged_in() == PIN_0


@pytest.mark.parametrize("new", [b"4321", b"sixteen bytes..."])
def test_a_changed_pin_replaces_the_old_one(host, new):
    host.change_pin(old=PIN, new=new)
    with host.failure():
        host.verify_pin(PIN)
    host.verify_pin(new)
    assert host.logged_in() == PIN_1


def test_changing_a_pin_needs_the_old_one(host):
    with host.failure():
        host.change_pin(old=WRONG, new=b"4321")
    assert (host.card.info.pin, host.tries("pin1")) == (PIN.decode(), 2)


@pytest.mark.parametrize(
    "data",
    [codes(PIN, b"1"), codes(PIN), codes(PIN, PIN) + b"\x00"],
    ids=["short new PIN", "no new PIN", "a byte too many"],
)
def test_a_malformed_change_costs_no_try(host, data):
    with host.refusal(host.invalid):
        host.do("B0440100", data)


def test_unblocking_restores_the_tries_and_keeps_the_value(host):
    host.change_pin(old=PIN, new=b"4321")
    block(host)
    host.unblock_pin(PUK)
    assert (host.tries("pin1"), host.logged_in()) == (3, 0)
    host.verify_pin(b"4321")


def test_only_the_text_unblocks_a_pin_that_has_tries(host):
    assert host.sw("B0460100", PUK) == (NOT_ALLOWED if host.applet else "9000")


def test_an_unblock_code_of_impossible_size_costs_no_try(host):
    block(host)
    with host.refusal(host.invalid):
        host.unblock_pin(b"123")


def test_wrong_unblock_codes_block_the_unblock_code(host):
    block(host)
    for _ in range(3):
        with host.failure():
            host.unblock_pin(WRONG)
    with host.refusal(BLOCKED):
        host.unblock_pin(PUK)
    assert host.tries("pin1") == 0


def test_a_blocked_unblock_code_leaves_its_pin_alone():
    host = Host("1.2.1")
    host.verify_pin(PIN)
    for _ in range(3):
        with host.failure():
            host.unblock_pin(WRONG)
    assert (host.logged_in(), host.tries("pin1")) == (PIN_1, 3)


def test_a_power_cut_does_not_save_the_try(host):
    host.card.arm("cut-after-commit", commit=1)
    with pytest.raises(cieemu.PowerCut):
        host.verify_pin(PIN)
    assert host.tries("pin1") == 2


@pytest.mark.parametrize("data", ["0000", ""])
def test_logout_ends_every_login(officer, data):
    officer.do("B0600000", data)
    assert officer.logged_in() == 0


def test_logout_takes_no_other_data(host):
    with host.refusal(host.invalid):
        host.do("B0600000", "0001")
