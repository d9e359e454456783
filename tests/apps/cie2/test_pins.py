import pytest

from tests.support.cie2 import DF, KEY16, KEY24, Blank, BsoSm, code
from tests.support.probe import fresh, raw

PIN, PUK = "3F00:0010", "3F00:0011"


@pytest.fixture
def guarded(probe):
    """Files 0010 and 0011 can be read with the PIN and with the PUK."""
    probe.put_pin(0x10, "12345", min_length=4, change=0x10, unblock=0x11)
    probe.put("pin", 0x11, b"0123456789", change=0xFF, unblock=0xFF)
    probe.create("0010", read=0x10)
    probe.create("0011", read=0x11)
    return probe


def rights(probe):
    held = []
    for id in (0x10, 0x11):
        probe.select(raw(0, id))
        if probe.sw("00B0000001") == "9000":
            held.append(id)
    return held


def block(probe):
    assert [probe.verify(0x10, "0000") for _ in range(4)] == ["6300", "6300", "6300", "6983"]


@pytest.mark.parametrize("p2", [0x10, 0x90])
def test_verify_grants_a_right_until_reset(guarded, p2):
    assert guarded.verify(p2, "12345") == "9000"
    assert rights(guarded) == [0x10]
    guarded.card.reset()
    assert rights(guarded) == []


@pytest.mark.parametrize("guess", [b"12345", code("1234"), code("123456"), code("12345") + b"\xff"])
def test_a_wrong_try_counts_and_withdraws_the_right(guarded, guess):
    guarded.verify(0x10, "12345")
    assert guarded.sw("00200010", guess) == "6300"
    assert (guarded.tries(PIN), rights(guarded)) == (2, [])
    guarded.verify(0x10, "12345")
    assert guarded.tries(PIN) == 3


def test_a_blocked_pin_stays_blocked(guarded):
    block(guarded)
    guarded.card.reset()
    assert guarded.verify(0x10, "12345") == "6983"
    assert guarded.sw("00240010", code("12345"), code("5555")) == "6983"


def test_a_chip_may_report_the_tries_left():
    probe = Blank(fresh("cns", **{"traits.report_tries": True}))
    assert [probe.verify(0x10, "00000") for _ in range(4)] == ["63C2", "63C1", "63C0", "6983"]


def test_verify_refuses_without_costing_a_try(guarded):
    guarded.put("logical", 1, "101100")
    guarded.put("des-auth", 2, KEY16)
    guarded.put_pin(3, "3333", use=0x11)
    assert guarded.sw("00200010") == "6700"
    assert guarded.sw("0020001000") == "6700"
    assert guarded.verify(1, "1234") == guarded.verify(2, "1234") == "6984"
    assert guarded.verify(3, "0000") == "6982"
    assert guarded.verify(4, "1234") == "6F86"
    assert {each.tries_left for each in guarded.card.info.objects} == {3, None}


def test_p2_names_the_mf_s_pin_or_the_nearest(guarded):
    guarded.create("1000", DF)
    guarded.put_pin(0x10, "9999")
    guarded.create("1100", DF)
    assert guarded.verify(0x10, "12345") == guarded.verify(0x90, "9999") == "9000"


def test_changing_with_the_old_value(guarded):
    assert guarded.sw("00240010", code("00000"), code("5555")) == "6300"
    assert guarded.tries(PIN) == 2
    guarded.ok("00240010", code("12345"), code("5555"))
    assert guarded.tries(PIN) == 3
    assert [guarded.verify(0x10, pin) for pin in ("12345", "5555")] == ["6300", "9000"]


def test_changing_with_the_right_already_granted(guarded):
    assert guarded.sw("00240110", code("5555")) == "6982"
    guarded.verify(0x10, "12345")
    guarded.ok("00240110", b"555555555555")
    guarded.ok("00200010", b"555555555555")


def test_the_old_value_and_the_counter_are_those_of_the_pin_that_the_condition_names(guarded):
    guarded.put_pin(1, "1111", change=0x11)
    assert guarded.sw("00240001", b"9999999999", code("2222")) == "6300"
    assert (guarded.tries(PUK), guarded.tries("3F00:0001")) == (2, 3)
    guarded.ok("00240001", b"0123456789", code("2222"))
    assert guarded.verify(1, "2222") == "9000"


def test_changing_refuses(guarded):
    guarded.put_pin(1, "1111", change=0x00)
    guarded.put("des-auth", 2, KEY16)
    guarded.put_pin(3, "3333", change=2)
    for id in (1, 3):
        assert guarded.sw(raw("002400", id), code("1111"), code("2222")) == "6985"
    assert guarded.sw("00240002", code("1111"), code("2222")) == "6984"
    assert guarded.sw("00240011", b"0123456789", code("2222")) == "6982"
    assert guarded.sw("00240009", code("1111")) == "6F86"
    for short in (b"123", code("123"), b""):
        assert guarded.sw("00240010", code("12345"), short) == "6700"
    assert guarded.verify(0x10, "12345") == "9000"


@pytest.mark.parametrize("high_bits", [0x00, 0xF8])
@pytest.mark.parametrize(("mode", "new", "pin"), [(0, code("5555"), "5555"), (1, b"", "12345")])
def test_unblocking_with_the_puk(guarded, high_bits, mode, new, pin):
    block(guarded)
    header = raw("002C", high_bits | mode, 0x10)
    assert guarded.sw(header, b"9999999999", new) == "6300"
    assert (guarded.tries(PIN), guarded.tries(PUK)) == (0, 2)
    guarded.ok(header, b"0123456789", new)
    assert (guarded.tries(PIN), guarded.tries(PUK), rights(guarded)) == (3, 3, [0x11])
    assert guarded.verify(0x10, pin) == "9000"


def test_unblocking_with_the_right_already_granted(guarded):
    block(guarded)
    assert guarded.sw("002C0310") == "6982"
    guarded.ok("00200011", b"0123456789")
    guarded.ok("002C0310")
    assert guarded.verify(0x10, "12345") == "9000"


def test_a_pin_need_not_be_blocked_to_be_reset(guarded):
    guarded.ok("002C0010", b"0123456789", code("5555"))
    assert guarded.verify(0x10, "5555") == "9000"


def test_a_key_can_be_unblocked_but_not_replaced(guarded):
    guarded.put("des-auth", 2, KEY16, tries=1, unblock=0x11)
    guarded.challenge()
    assert guarded.sw("00820002", bytes(8)) == "6300"
    assert guarded.sw("002C0002", b"0123456789", KEY16) == "6984"
    guarded.ok("002C0102", b"0123456789")
    assert guarded.tries("3F00:0002") == 1


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("002C0210", "31", "6A86"),
        ("002C0410", "31", "6A86"),
        ("002C0310", "31", "6A87"),
        ("002C0110", "", "6700"),
        ("002C0010", b"0123456789", "6700"),
        ("002C0111", b"0123456789", "6982"),
        ("002C0109", b"0123456789", "6F86"),
    ],
)
def test_unblocking_refuses(guarded, header, data, status):
    assert guarded.sw(header, data) == status
    assert guarded.tries(PUK) == 3


def test_the_puk_blocks_too(guarded):
    answers = [guarded.sw("002C0110", b"9999999999") for _ in range(3)]
    assert [*answers, guarded.sw("002C0110", b"0123456789")] == ["6300", "6300", "6300", "6983"]


UNBLOCKINGS = [("2C0010", code("2222") + code("5555")), ("2C0110", code("2222"))]


@pytest.fixture
def unblockable(probe):
    """Like `guarded`, but each test creates the PUK itself."""
    probe.put_pin(0x10, "12345", unblock=0x11)
    probe.put_pin(1, "1111", validity=1)
    probe.put("sm-enc", 1, KEY16)
    probe.put("sm-sig", 2, KEY16)
    probe.put("sm-sig", 3, KEY24)
    probe.create("0010", read=0x10)
    probe.create("0011", read=0x11)
    return probe


@pytest.mark.parametrize(("header", "data"), UNBLOCKINGS)
@pytest.mark.parametrize(
    "conditions",
    [{"use": 0xFF}, {"use": 1}, {"sm": {BsoSm.USE_ENC: 1}}, {"sm": {BsoSm.USE_SIG: 2}}],
)
def test_unblocking_grants_no_right_that_verify_would_refuse(unblockable, header, data, conditions):
    unblockable.put_pin(0x11, "2222", **conditions)
    block(unblockable)
    unblockable.ok(f"00{header}", data)
    assert (unblockable.tries(PIN), rights(unblockable)) == (3, [])


@pytest.mark.parametrize(("header", "data"), UNBLOCKINGS)
def test_granting_the_puk_s_right_takes_a_use_of_its_condition(unblockable, header, data):
    unblockable.put_pin(0x11, "2222", use=1)
    unblockable.verify(1, "1111")
    unblockable.ok(f"00{header}", data)
    assert rights(unblockable) == [0x11]
    assert unblockable.verify(0x11, "2222") == "6982"


@pytest.mark.parametrize(
    ("sm", "held"),
    [({BsoSm.USE_SIG: 2}, [0x11]), ({BsoSm.USE_SIG: 3}, []), ({BsoSm.USE_ENC: 2}, [])],
)
def test_the_puk_s_right_needs_the_puk_s_own_sm_key(unblockable, sm, held):
    unblockable.put_pin(0x10, "12345", unblock=0x11, sm={BsoSm.UNBLOCK_SIG: 2})
    unblockable.put_pin(0x11, "2222", sm=sm)
    assert unblockable.secured("0C2C0110", code("2222"), sig=KEY16)[1] == "9000"
    assert rights(unblockable) == held


def test_a_child_df_s_sm_key_does_not_stand_for_the_puk_s(unblockable):
    unblockable.put_pin(0x11, "2222", sm={BsoSm.USE_SIG: 2})
    unblockable.create("1000", DF)
    unblockable.put("sm-sig", 2, KEY24)
    unblockable.put_pin(5, "5555", unblock=0x11, sm={BsoSm.UNBLOCK_SIG: 2})
    assert unblockable.secured("0C2C0185", code("2222"), sig=KEY24)[1] == "9000"
    assert rights(unblockable) == []


@pytest.mark.parametrize("new", [b"5555", code("5555") + b"\xff", code("555")])
def test_unblocking_takes_a_pin_of_the_stored_size_and_the_minimum_length(guarded, new):
    guarded.refuses("6700", "002C0010", b"0123456789", new)


def test_a_pin_keeps_its_right_when_it_changes_itself(guarded):
    guarded.verify(0x10, "12345")
    guarded.ok("00240010", code("12345"), code("5555"))
    assert rights(guarded) == [0x10]


@pytest.mark.parametrize(("size", "status"), [(255, "9000"), (256, "6700")])
def test_a_pin_has_at_most_255_bytes(guarded, size, status):
    guarded.verify(0x10, "12345")
    assert guarded.sw("00240110", b"5" * size) == status


def test_a_condition_that_names_nothing_takes_no_old_value(probe):
    probe.put_pin(1, "1111", change=9)
    probe.refuses("6985", "00240001", code("1111"), code("2222"))


@pytest.mark.parametrize(("wrong_tries", "is_blocked"), [(2, False), (3, True)])
def test_a_listing_says_when_a_pin_is_blocked(wrong_tries, is_blocked):
    probe = Blank(fresh("cie2-blank"))
    probe.put_pin(1, "1111", tries=3)
    for _ in range(wrong_tries):
        probe.verify(1, "2222")
    (pin,) = probe.card.info.objects
    assert pin.is_blocked is is_blocked
