import pytest

from tests.support.pcsc8 import (
    ALW,
    APP,
    AUTHENTICATE_APP,
    CHANGE_APP,
    CHANGE_CHV,
    CHV,
    CREATE_FILE,
    INVALIDATE,
    NAME,
    PIN,
    READ_BINARY,
    SECRET,
    UNBLOCK_CHV,
    VERIFY,
    fcp,
    sized,
)

DF_A, DF_B, DF_C, DF_D = "A000", "B000", "A000C000", "A000C000D000"


def secret(number):
    return bytes([number]) * 20


@pytest.fixture
def example(probe):
    """The tree of section 4.3. In each DF, file 0001 needs CHV and file 0002 needs APP."""

    def df(fid):
        probe.create(fid, df=True)
        probe.create("0001", modes=CHV + ALW * 5)
        probe.create("0002", modes=APP + ALW * 5)

    probe.login().add_app(secret(1))
    df("B000")
    probe.add_chv(b"chv2")
    probe.select()
    probe.login()
    df("A000")
    df("C000")
    probe.add_app(secret(3))
    probe.add_chv(b"chv3")
    probe.login(b"chv3")
    df("D000")
    probe.add_app(secret(4))
    probe.card.reset()
    return probe


def rights(probe, df):
    """The modes that are met in a DF of the example, found by reading its two files."""
    met = set()
    for mode, fid in ((CHV, "0001"), (APP, "0002")):
        probe.select(df + fid)
        if probe.sw(READ_BINARY, le="01") == "9000":
            met.add(mode)
    return met


@pytest.mark.parametrize(
    ("df", "code", "app"),
    [(DF_A, PIN, 1), (DF_B, b"chv2", 1), (DF_C, b"chv3", 3), (DF_D, b"chv3", 4)],
)
def test_the_nearest_files_apply(example, df, code, app):
    example.select(df)
    assert {example.sw(VERIFY, other) for other in {PIN, b"chv2", b"chv3"} - {code}} == {"6300"}
    assert {example.app(secret(other)) for other in {1, 3, 4} - {app}} == {"6300"}
    assert rights(example, df) == set()
    example.login(code)
    assert example.app(secret(app), "md5") == "9000"
    assert rights(example, df) == {CHV, APP}


def test_a_state_ends_outside_the_subtree_that_its_file_controls(example):
    example.select(DF_C)
    example.login(b"chv3").app(secret(3))
    assert rights(example, DF_C) == {CHV, APP}
    assert rights(example, DF_D) == {CHV}
    assert rights(example, DF_C) == {CHV}
    assert rights(example, DF_A) == set()
    assert rights(example, DF_C) == set()


class TestTheEndOfAState:
    @pytest.fixture(autouse=True)
    def log_in(self, example):
        example.select(DF_B)
        assert rights(example.login(b"chv2"), DF_B) == {CHV}

    def test_a_wrong_try_ends_it(self, example):
        assert example.sw(VERIFY, b"wrong") == "6300"
        assert rights(example, DF_B) == set()

    def test_a_reset_ends_it(self, example):
        example.card.reset()
        assert rights(example, DF_B) == set()

    def test_invalidating_its_file_ends_it_and_the_file_above_takes_over(self, example):
        example.select(DF_B + "0C01")
        example.ok(INVALIDATE)
        assert rights(example, DF_B) == set()
        assert rights(example.login(PIN), DF_B) == {CHV}


def test_a_new_or_disabled_file_is_ignored(probe):
    probe.login().create("1000", df=True)
    probe.create("0C01", special=CHV)
    assert probe.sw(CREATE_FILE, fcp("0C02", special=CHV)) == "6A89"
    probe.login().ok(CHANGE_CHV, "00", sized(b"mine"))
    assert probe.sw(VERIFY, PIN) == "6300"
    probe.ok(CHANGE_CHV, sized(b"mine"), "00")
    probe.login()


def test_only_a_holder_of_one_token_adds_another(probe):
    assert probe.sw("00240101", "00", sized(b"second")) == "6982"
    assert probe.sw("00200001", b"second") == "6A88"
    probe.login().ok("00240101", "00", sized(b"second"), "02")
    probe.card.reset()
    probe.login(b"second", token=1).ok("00DA0001", "00")
    assert probe.tries("3F00/0C01:01") == 2


def test_blocking_and_unblocking(probe):
    assert [probe.sw(VERIFY, b"wrong") for _ in range(9)] == ["6300"] * 8 + ["6983"]
    assert probe.sw(CHANGE_CHV, sized(PIN), sized(b"other")) == "6983"
    assert probe.sw(UNBLOCK_CHV, b"wrong") == "6300"
    assert probe.tries("3F00:unblock") == 9
    probe.ok(UNBLOCK_CHV, b"87654321")
    probe.login()


def test_changing_a_code(probe):
    assert probe.sw(CHANGE_CHV, sized(b"wrong"), sized(b"other")) == "6300"
    assert probe.tries("3F00/0C01:00") == 7
    probe.ok(CHANGE_CHV, sized(PIN), sized(b"other"))
    assert probe.card.info.pin == "other"


def test_changing_a_code_keeps_the_state_and_grants_none(probe):
    probe.ok(CHANGE_CHV, sized(PIN), sized(b"other"))
    assert probe.sw("00DA0001", "00") == "6982"
    probe.login(b"other").ok(CHANGE_CHV, sized(b"other"), sized(PIN))
    assert probe.sw("00DA0001", "00") == "9000"


def test_disabling_the_last_code_ends_the_state(probe):
    probe.login().ok(CHANGE_CHV, sized(PIN), "00")
    probe.ok(CHANGE_CHV, "00", sized(b"anew"))
    assert probe.sw("00DA0001", "00") == "6982"


def test_changing_an_app_secret(probe):
    probe.login().add_app(SECRET)
    proof = probe.response(SECRET)
    probe.select()
    assert probe.sw(CHANGE_APP, sized(proof), NAME, sized(b"new pass")) == "6985"
    probe.ok(CHANGE_APP, sized(probe.response(SECRET)), NAME, sized(b"new pass"))
    assert [probe.app(each) for each in (SECRET, b"new pass")] == ["6300", "9000"]
    probe.ok("002C0200", b"87654321")


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        (VERIFY, b"123", "6700"),
        ("00200100", PIN, "6A86"),
        (CHANGE_CHV, sized(PIN) + sized(b"123"), "6700"),
        (CHANGE_CHV, sized(PIN), "6700"),
        (CHANGE_CHV, b"\0" + sized(b"takeover"), "6700"),
        (CHANGE_CHV, sized(PIN) + sized(b"other") + b"\0", "6700"),
        (CHANGE_CHV, sized(PIN) + sized(b"other") + b"\3\3", "6700"),
        (UNBLOCK_CHV, b"123", "6700"),
        (CHANGE_APP, b"\0", "6A88"),
        ("00240300", b"\0", "6A86"),
        ("002C0101", b"87654321", "6A88"),
        (AUTHENTICATE_APP, bytes(20), "6300"),
    ],
)
def test_a_malformed_command_costs_no_try(probe, header, data, status):
    before = probe.card.info
    assert probe.sw(header, data) == status
    assert probe.card.info == before


def test_codes_are_changed_in_their_own_df(probe):
    probe.select("3F10")
    assert probe.sw(CHANGE_CHV, sized(PIN), sized(b"other")) == "6A88"
    assert probe.sw(UNBLOCK_CHV, b"87654321") == "6A88"
