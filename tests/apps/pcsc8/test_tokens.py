import pytest

from tests.support.pcsc8 import ALW, APP, CHV, NAME, PIN, SECRET, fcp, sized

A, B, C, D = "A000", "B000", "A000C000", "A000C000D000"


def secret(number):
    return bytes([number]) * 20


@pytest.fixture
def example(card):
    """The tree of section 4.3. In each DF, file 0001 needs CHV and file 0002 needs APP."""

    def df(fid):
        card.create(fid, df=True)
        card.create("0001", CHV + ALW * 5)
        card.create("0002", APP + ALW * 5)

    card.login().add_app(secret(1))
    df("B000")
    card.add_chv(b"chv2")
    card.select()
    card.login()
    df("A000")
    df("C000")
    card.add_app(secret(3))
    card.add_chv(b"chv3")
    card.login(b"chv3")
    df("D000")
    card.add_app(secret(4))
    card.card.reset()
    return card


def rights(card, df):
    return {
        mode
        for mode, fid in ((CHV, "0001"), (APP, "0002"))
        if not card.select(df + fid) and card.sw("00B0000001") == "9000"
    }


@pytest.mark.parametrize(
    ("df", "code", "app"), [(A, PIN, 1), (B, b"chv2", 1), (C, b"chv3", 3), (D, b"chv3", 4)]
)
def test_the_nearest_files_apply(example, df, code, app):
    example.select(df)
    assert {example.sw("00200000", other) for other in {PIN, b"chv2", b"chv3"} - {code}} == {"6300"}
    assert {example.app(secret(other)) for other in {1, 3, 4} - {app}} == {"6300"}
    assert rights(example, df) == set()
    example.login(code)
    assert (example.app(secret(app), "md5"), rights(example, df)) == ("9000", {CHV, APP})


def test_a_state_ends_outside_the_subtree_that_its_file_controls(example):
    example.select(C)
    example.login(b"chv3").app(secret(3))
    assert [rights(example, df) for df in (C, D, C, A, C)] == [
        {CHV, APP},
        {CHV},
        {CHV},
        set(),
        set(),
    ]


def test_a_state_ends_with_a_wrong_try_a_reset_or_invalidation(example):
    def invalidate():
        example.select(B + "0C01")
        example.ok("00040000")

    for end in (lambda: example.sw("00200000", b"wrong"), example.card.reset, invalidate):
        example.select(B)
        assert rights(example.login(b"chv2"), B) == {CHV}
        end()
        assert rights(example, B) == set()
    assert rights(example.login(PIN), B) == {CHV}


def test_a_new_or_disabled_file_is_ignored(card):
    card.login().create("1000", df=True)
    card.create("0C01", special=CHV)
    assert card.sw("00E00000", fcp("0C02", special=CHV)) == "6A89"
    card.login().ok("00240100", "00", sized(b"mine"))
    assert card.sw("00200000", PIN) == "6300"
    card.ok("00240100", sized(b"mine"), "00")
    card.login()


def test_only_a_holder_of_one_token_adds_another(card):
    assert (card.sw("00240101", "00", sized(b"second")), card.sw("00200001", b"second")) == (
        "6982",
        "6A88",
    )
    card.login().ok("00240101", "00", sized(b"second"), "02")
    card.card.reset()
    card.login(b"second", token=1).ok("00DA0001", "00")
    assert card.tries("3F00/0C01:01") == 2


def test_blocking_and_unblocking(card):
    assert [card.sw("00200000", b"wrong") for _ in range(9)] == ["6300"] * 8 + ["6983"]
    assert card.sw("00240100", sized(PIN), sized(b"other")) == "6983"
    assert (card.sw("002C0100", b"wrong"), card.tries("3F00:unblock")) == ("6300", 9)
    card.ok("002C0100", b"87654321")
    card.login()


def test_changing_a_code(card):
    assert (card.sw("00240100", sized(b"wrong"), sized(b"other")), card.tries("3F00/0C01:00")) == (
        "6300",
        7,
    )
    card.ok("00240100", sized(PIN), sized(b"other"))
    assert card.card.info.pin == "other"


def test_changing_a_code_keeps_the_state_and_grants_none(card):
    card.ok("00240100", sized(PIN), sized(b"other"))
    assert card.sw("00DA0001", "00") == "6982"
    card.login(b"other").ok("00240100", sized(b"other"), sized(PIN))
    assert card.sw("00DA0001", "00") == "9000"


def test_disabling_the_last_code_ends_the_state(card):
    card.login().ok("00240100", sized(PIN), "00")
    card.ok("00240100", "00", sized(b"anew"))
    assert card.sw("00DA0001", "00") == "6982"


def test_changing_an_app_secret(card):
    card.login().add_app(SECRET)
    proof = card.response(SECRET)
    card.select()
    assert card.sw("00240200", sized(proof), NAME, sized(b"new pass")) == "6985"
    card.ok("00240200", sized(card.response(SECRET)), NAME, sized(b"new pass"))
    assert [card.app(each) for each in (SECRET, b"new pass")] == ["6300", "9000"]
    card.ok("002C0200", b"87654321")


@pytest.mark.parametrize(
    ("header", "data", "status"),
    [
        ("00200000", b"123", "6700"),
        ("00200100", PIN, "6A86"),
        ("00240100", sized(PIN) + sized(b"123"), "6700"),
        ("00240100", sized(PIN), "6700"),
        ("00240100", b"\0" + sized(b"takeover"), "6700"),
        ("00240100", sized(PIN) + sized(b"other") + b"\0", "6700"),
        ("00240100", sized(PIN) + sized(b"other") + b"\3\3", "6700"),
        ("002C0100", b"123", "6700"),
        ("00240200", b"\0", "6A88"),
        ("00240300", b"\0", "6A86"),
        ("002C0101", b"87654321", "6A88"),
        ("00820700", bytes(20), "6300"),
    ],
)
def test_refusals_that_cost_no_try(card, header, data, status):
    before = card.card.info
    assert (card.sw(header, data), card.card.info) == (status, before)


def test_codes_are_changed_in_their_own_df(card):
    card.select("3F10")
    assert (
        card.sw("00240100", sized(PIN), sized(b"other"))
        == card.sw("002C0100", b"87654321")
        == "6A88"
    )
