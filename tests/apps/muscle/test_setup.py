"""The factory state, Setup, and the creation masks that it fixes."""

import pytest

from tests.apps.muscle.host import (
    AID,
    BLOCKED,
    FACTORY_PIN,
    INCORRECT_P1,
    PIN,
    PIN_1,
    PUK,
    UNAUTHORIZED,
    UNSUPPORTED_FEATURE,
    WRONG,
    codes,
)
from tests.support.probe import raw

ANYONE, NOBODY = 0x00, 0xFF


@pytest.fixture
def blank(new_host):
    return new_host(factory=True)


def setup_data(*, factory_pin=FACTORY_PIN, tries=5, puk_tries=2, objects=ANYONE, keys=PIN_1):
    pin_0 = raw("04 01", codes(b"zero", b"orez"))
    pin_1 = raw(tries, puk_tries, codes(PIN, PUK))
    return raw(codes(factory_pin), pin_0, pin_1, "FFFF1770", objects, keys, NOBODY)


def test_before_setup_the_applet_can_only_be_selected(blank):
    blank.do("00A40400", AID)
    with blank.refusal(UNSUPPORTED_FEATURE):
        blank.do("B03C0000")


def test_setup_runs_only_once(host):
    with host.refusal("6D00"):
        host.do("B02A0000", setup_data())


def test_setup_needs_the_factory_pin(blank):
    with blank.failure():
        blank.do("B02A0000", setup_data(factory_pin=WRONG))
    assert (blank.tries("pin0"), blank.sw("B03C0000")) == (2, UNSUPPORTED_FEATURE)


def test_a_blocked_factory_pin_stays_blocked(blank):
    for _ in range(3):
        with blank.failure():
            blank.do("B02A0000", setup_data(factory_pin=WRONG))
    with blank.refusal(UNSUPPORTED_FEATURE):
        blank.unblock_pin(b"Muscle01", number=0)
    with blank.refusal(BLOCKED):
        blank.do("B02A0000", setup_data())


def test_setup_takes_no_parameters(blank):
    with blank.refusal(INCORRECT_P1):
        blank.do("B02A0100", setup_data())


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(setup_data()[:-1], id="a byte too few"),
        pytest.param(setup_data() + b"\x00", id="a byte too many"),
        pytest.param(setup_data(tries=0), id="a PIN without tries"),
        pytest.param(setup_data(puk_tries=0), id="an unblock code without tries"),
    ],
)
def test_a_malformed_setup_is_refused(blank, data):
    with blank.refusal(blank.invalid):
        blank.do("B02A0000", data)


def test_setup_takes_the_lower_half_of_the_memory_size(blank):
    blank.do("B02A0000", setup_data())
    assert blank.do("B03C0000")[4:] == raw("00001770 00001770 02 00 0000")


def test_setup_gives_the_card_its_pins(blank):
    blank.do("B02A0000", setup_data(tries=5, puk_tries=2))
    assert (blank.tries("pin1"), blank.tries("puk1"), blank.card.info.pin) == (5, 2, "12345678")


def test_a_mask_of_zero_lets_anyone_create(blank):
    blank.do("B02A0000", setup_data(objects=ANYONE))
    blank.create_object(b"mine", size=1)
    assert blank.read_object(b"mine", size=1) == b"\x00"


def test_a_mask_of_ff_lets_nobody_create(blank):
    blank.do("B02A0000", setup_data())
    blank.verify_pin(b"zero", number=0)
    with blank.refusal(UNAUTHORIZED):
        blank.create_pin(number=2)


def test_a_mask_is_not_met_by_another_pin(blank):
    blank.do("B02A0000", setup_data(keys=PIN_1))
    blank.verify_pin(b"zero", number=0)
    with blank.refusal(UNAUTHORIZED):
        blank.generate()
