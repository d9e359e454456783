"""No right is gained by replacing the file that guards it, and no guard is lost for good."""

import pytest

import cieemu
from tests.support.pcsc8 import (
    ALW,
    APP,
    AUTHENTICATE_APP,
    CHANGE_CHV,
    CHV,
    CREATE_FILE,
    DELETE_FILE,
    INVALIDATE,
    NAME,
    PIN,
    READ_BINARY,
    REHABILITATE,
    SECRET,
    UPDATE_BINARY,
    VERIFY,
    Pcsc8,
    failing_to_store,
    fcp,
    sized,
)
from tests.support.probe import AUTHORITY, fresh

APPLICATION = {
    "files.app.path": "0A01",
    "files.app.kind": "app",
    "tokens.app.of": "app",
    "tokens.app.name": NAME.decode(),
    "tokens.app.secret": SECRET,
}


@pytest.fixture
def application():
    """The terminal has APP, which lets it create files in the cryptographic DF."""
    probe = Pcsc8(fresh("pcsc8", **APPLICATION, **{"files.cryptographic.create": "app"}))
    assert probe.app(SECRET) == "9000"
    return probe


def test_an_application_cannot_become_the_cardholder(application):
    application.select("3F10")
    assert application.sw(CREATE_FILE, fcp("0C01", special=CHV)) == "6982"


def test_an_application_can_hand_its_data_to_another_secret(application):
    application.create("1000", df=True)
    application.create("1001", modes=APP * 6)
    application.ok(UPDATE_BINARY, b"data")
    application.add_app(b"another secret")
    assert application.app(b"another secret") == "9000"


@pytest.mark.parametrize("is_df", [False, True])
def test_the_cardholder_cannot_take_an_application_s_data(application, is_df):
    application.create("1000", df=True)
    application.create("1001", modes=APP * 6, df=is_df)
    application.ok("00DA0001" if is_df else UPDATE_BINARY, b"data")
    application.card.reset()
    application.login().select("1000")
    assert application.sw(CREATE_FILE, fcp("0A01", special=APP)) == "6982"


def test_the_cardholder_cannot_take_over_keys_that_an_application_manages():
    probe = Pcsc8(fresh("pcsc8", **APPLICATION, **{"files.cryptographic.update": "app"}))
    probe.login().select("3F10")
    assert probe.sw(CREATE_FILE, fcp("0A01", special=APP)) == "6982"


def test_the_cardholder_admits_an_application_where_it_takes_nothing_from_another(application):
    application.create("1000", df=True)
    application.create("1001")
    application.ok(UPDATE_BINARY, b"free")
    application.create("2000", df=True)
    application.add_app(b"another secret")
    application.create("2001", modes=ALW * 2 + APP * 4)
    application.ok(UPDATE_BINARY, b"its own")
    application.card.reset()
    application.login().select("1000")
    assert application.sw(CREATE_FILE, fcp("0A01", special=APP)) == "9000"


def test_the_first_app_file_may_come_after_the_data(probe):
    probe.login().create("1001", modes=APP + ALW * 5)
    probe.ok(UPDATE_BINARY, b"data")
    assert probe.sw(CREATE_FILE, fcp("0A01", special=APP)) == "9000"


def test_a_stranger_cannot_enable_a_chv_file_under_the_master(probe):
    probe.login().select("3F10")
    probe.create("0C01", special=CHV)
    probe.card.reset()
    probe.select("3F10")
    assert probe.sw(CHANGE_CHV, "00", sized(b"mine")) == "6982"
    assert probe.sw(VERIFY, PIN) == "9000"


def test_a_disabled_master_code_is_enabled_without_a_code(probe):
    probe.ok(CHANGE_CHV, sized(PIN), "00")
    probe.ok(CHANGE_CHV, "00", sized(b"anew"))
    assert probe.sw(VERIFY, b"anew") == "9000"


def test_the_master_chv_file_cannot_be_lost(probe):
    probe.login().select("0C01")
    assert probe.sw(INVALIDATE) == "6986"
    assert probe.sw(DELETE_FILE, "0C01") == "6986"
    assert probe.sw(VERIFY, PIN) == "9000"


def test_an_invalid_chv_file_that_can_come_back_is_not_updated_meanwhile():
    probe = Pcsc8(fresh("pcsc8", **{"files.master-chv.rehabilitate": "always"}))
    probe.login().select("0C01")
    probe.ok(INVALIDATE)
    assert probe.sw(CHANGE_CHV, sized(PIN), sized(b"other")) == "6581"
    probe.ok(REHABILITATE)
    assert probe.sw("00DA0001", "00") == "6982"
    assert probe.login().sw("00DA0001", "00") == "9000"


def test_a_state_does_not_pass_to_a_new_file_in_the_same_place(probe):
    probe.login().add_app(SECRET)
    probe.app(SECRET)
    probe.ok(DELETE_FILE, "0A01")
    probe.add_app(b"another secret")
    probe.create("1001", modes=APP * 6)
    assert probe.sw(READ_BINARY, le="01") == "6982"


def test_a_state_ends_with_its_file(probe):
    probe.login().add_app(SECRET)
    probe.app(SECRET)
    probe.ok(DELETE_FILE, "0A01")
    assert probe.card._chip.standing.rights == ("CHV of 3F00/0C01",)


def test_the_cryptographic_df_is_not_replaced_by_a_stranger(folder):
    profile = folder / "bare.toml"
    profile.write_text(
        """
        description = "No cryptographic DF"
        issuer = "pcsc8"
        chip = "x"
        chips.x = {rid = "F043494545", model = "PCSC8", major = 1, minor = 0}
        files.MF = {path = "3F00", kind = "df", create = "always", delete = "always"}
        files.chv = {path = "0C01", kind = "chv"}
        tokens.pin.of = "chv"
        """
    )
    probe = Pcsc8(cieemu.issue(profile, authority=AUTHORITY))
    assert probe.sw(CREATE_FILE, fcp("3F10", df=True)) == "6982"
    probe.login().create("3F10", df=True)
    probe.ok("80500100", "120103")
    probe.select()
    assert probe.sw(DELETE_FILE, "3F10") == "6986"
    probe.ok("80560100")
    assert probe.sw(DELETE_FILE, "3F10") == "9000"


def test_a_challenge_does_not_outlive_a_memory_failure(application):
    response = application.response(SECRET)
    with failing_to_store(application):
        assert application.sw(AUTHENTICATE_APP, response) == "6581"
    assert application.sw(AUTHENTICATE_APP, response) == "6985"


@pytest.mark.parametrize("command", [(CREATE_FILE, fcp("1000", df=True)), (DELETE_FILE, "0100")])
def test_a_memory_failure_leaves_the_selection(probe, command):
    probe.login().select("0100")
    with failing_to_store(probe):
        assert probe.sw(*command) == "6581"
    assert probe.sw(READ_BINARY, le="01") == "9000"
