"""No right is gained by replacing the file that guards it, and no guard is lost for good."""

import pytest

import cieemu
from tests.support.pcsc8 import (
    ALW,
    APP,
    CHV,
    NAME,
    PIN,
    SECRET,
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
    card = Pcsc8(fresh("pcsc8", **APPLICATION, **{"files.cryptographic.create": "app"}))
    assert card.app(SECRET) == "9000"
    return card


def test_an_application_cannot_become_the_cardholder(application):
    application.select("3F10")
    assert application.sw("00E00000", fcp("0C01", special=CHV)) == "6982"


def test_an_application_can_hand_its_data_to_another_secret(application):
    application.create("1000", df=True)
    application.create("1001", APP * 6)
    application.ok("00D60000", b"data")
    application.add_app(b"another secret")
    assert application.app(b"another secret") == "9000"


@pytest.mark.parametrize("is_df", [False, True])
def test_the_cardholder_cannot_take_an_application_s_data(application, is_df):
    application.create("1000", df=True)
    application.create("1001", APP * 6, df=is_df)
    application.ok("00DA0001" if is_df else "00D60000", b"data")
    application.card.reset()
    application.login().select("1000")
    assert application.sw("00E00000", fcp("0A01", special=APP)) == "6982"


def test_the_cardholder_cannot_take_over_keys_that_an_application_manages():
    card = Pcsc8(fresh("pcsc8", **APPLICATION, **{"files.cryptographic.update": "app"}))
    card.login().select("3F10")
    assert card.sw("00E00000", fcp("0A01", special=APP)) == "6982"


def test_the_cardholder_admits_an_application_where_it_takes_nothing_from_another(application):
    application.create("1000", df=True)
    application.create("1001")
    application.ok("00D60000", b"free")
    application.create("2000", df=True)
    application.add_app(b"another secret")
    application.create("2001", ALW * 2 + APP * 4)
    application.ok("00D60000", b"its own")
    application.card.reset()
    application.login().select("1000")
    assert application.sw("00E00000", fcp("0A01", special=APP)) == "9000"


def test_the_first_app_file_may_come_after_the_data(card):
    card.login().create("1001", APP + ALW * 5)
    card.ok("00D60000", b"data")
    assert card.sw("00E00000", fcp("0A01", special=APP)) == "9000"


def test_a_stranger_cannot_enable_a_chv_file_under_the_master(card):
    card.login().select("3F10")
    card.create("0C01", special=CHV)
    card.card.reset()
    card.select("3F10")
    assert card.sw("00240100", "00", sized(b"mine")) == "6982"
    assert card.sw("00200000", PIN) == "9000"


def test_a_disabled_master_code_is_enabled_without_a_code(card):
    card.ok("00240100", sized(PIN), "00")
    card.ok("00240100", "00", sized(b"anew"))
    assert card.sw("00200000", b"anew") == "9000"


def test_the_master_chv_file_cannot_be_lost(card):
    card.login().select("0C01")
    assert (card.sw("00040000"), card.sw("00E40000", "0C01")) == ("6986", "6986")
    assert card.sw("00200000", PIN) == "9000"


def test_an_invalid_chv_file_that_can_come_back_is_not_updated_meanwhile():
    card = Pcsc8(fresh("pcsc8", **{"files.master-chv.rehabilitate": "always"}))
    card.login().select("0C01")
    card.ok("00040000")
    assert card.sw("00240100", sized(PIN), sized(b"other")) == "6581"
    card.ok("00440000")
    assert (card.sw("00DA0001", "00"), card.login().sw("00DA0001", "00")) == ("6982", "9000")


def test_a_state_does_not_pass_to_a_new_file_in_the_same_place(card):
    card.login().add_app(SECRET)
    card.app(SECRET)
    card.ok("00E40000", "0A01")
    card.add_app(b"another secret")
    card.create("1001", APP * 6)
    assert card.sw("00B0000001") == "6982"


def test_a_state_ends_with_its_file(card):
    card.login().add_app(SECRET)
    card.app(SECRET)
    card.ok("00E40000", "0A01")
    assert card.card._chip.standing.rights == ("CHV of 3F00/0C01",)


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
    card = Pcsc8(cieemu.issue(profile, authority=AUTHORITY))
    assert card.sw("00E00000", fcp("3F10", df=True)) == "6982"
    card.login().create("3F10", df=True)
    card.ok("80500100", "120103")
    card.select()
    assert card.sw("00E40000", "3F10") == "6986"
    card.ok("80560100")
    assert card.sw("00E40000", "3F10") == "9000"


def test_a_challenge_does_not_outlive_a_memory_failure(application):
    response = application.response(SECRET)
    with failing_to_store(application):
        assert application.sw("00820700", response) == "6581"
    assert application.sw("00820700", response) == "6985"


@pytest.mark.parametrize("command", [("00E00000", fcp("1000", df=True)), ("00E40000", "0100")])
def test_a_memory_failure_leaves_the_selection(card, command):
    card.login().select("0100")
    with failing_to_store(card):
        assert card.sw(*command) == "6581"
    assert card.sw("00B0000001") == "9000"
