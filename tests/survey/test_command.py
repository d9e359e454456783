"""`cieemu survey`, in the readers of a private pcscd."""

import os
import sys

import pytest
from click.testing import CliRunner

import cieemu
from cieemu.cli import program
from cieemu.errors import Error, ReaderError
from cieemu.readers.pcscd.daemon import SOCKET_VARIABLE
from cieemu.survey import pcsc
from tests.support import host, readers
from tests.support.probe import fresh
from tests.support.survey import findings, quick_card

CARDS = [
    ("ts-cns", "st-2021"),
    ("ts-cns", "st-2022-nfc"),
    ("ts-cns", "idemia-2021"),
    ("ts-cns", "actalis-2025"),
    ("cie3", "gemalto"),
]
OTHER_CARD, EMPTY = len(CARDS), len(CARDS) + 1


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    folder = tmp_path_factory.mktemp("images")
    for profile, chip in CARDS:
        quick_card(profile, chip=chip).save(folder / f"{chip}.card")
    cards = [cieemu.open(folder / f"{chip}.card") for _, chip in CARDS]
    with readers.start("serial", *cards, fresh("muscle"), None) as started:
        yield started
    for card in cards:
        card.close()


def refusal(*arguments):
    error = CliRunner().invoke(program, ["survey", *arguments]).exception
    assert isinstance(error, Error)
    return str(error)


@pytest.mark.slow
@pytest.mark.parametrize("slot", range(len(CARDS)), ids=[chip for _, chip in CARDS])
def test_a_survey_through_pcscd_gives_a_like_card_and_leaves_the_image(reader, folder, slot):
    card, (profile, chip) = reader.cards[slot], CARDS[slot]
    before = card.path.read_bytes()
    done = host.cli("survey", "--reader", reader.names[slot], "-o", "lot.toml", env=reader.env)
    assert f"the chip {chip} of {profile}.\nThat chip answers the survey alike." in done.stdout
    assert card.path.read_bytes() == before
    assert findings(quick_card("lot.toml")) == findings(card.copy())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("slot", "message"),
    [
        (None, "there are several readers; choose one with --reader"),
        (EMPTY, "there is no card in"),
        (OTHER_CARD, "this card is neither a CNS nor a CIE 3.0"),
    ],
)
def test_nothing_to_survey_gives_one_message_and_no_file(reader, folder, slot, message):
    choice = [] if slot is None else ["--reader", reader.names[slot]]
    assert message in host.complaint("survey", *choice, "-o", "lot.toml", env=reader.env)
    assert not (folder / "lot.toml").exists()


@pytest.mark.slow
def test_without_pcscd_there_is_no_reader(folder):
    env = {**os.environ, SOCKET_VARIABLE: str(folder / "absent")}
    assert "there is no reader" in host.complaint("survey", "-o", "lot.toml", env=env)


def test_without_pyscard_the_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "smartcard.scard", None)
    assert "pip install 'cieemu[survey]'" in refusal("-o", "lot.toml")


def test_a_file_that_exists_is_kept(folder):
    (folder / "lot.toml").write_text("mine")
    assert refusal("-o", "lot.toml") == "lot.toml: exists already; --force replaces it"
    assert (folder / "lot.toml").read_text() == "mine"


def test_the_output_must_be_a_profile(folder):
    assert "ends in .toml" in refusal("-o", "lot.card")


@pytest.mark.parametrize(
    ("names", "wanted", "chosen"),
    [(["Desk"], None, "Desk"), (["Desk", "Desk NFC"], "Desk", "Desk"), (["A", "NFC"], "nf", "NFC")],
)
def test_a_reader_is_chosen_by_its_name_or_a_part(names, wanted, chosen):
    assert pcsc.choose(names, wanted) == chosen


@pytest.mark.parametrize(
    ("names", "wanted", "message"),
    [
        ([], None, "there is no reader: plug one in"),
        (["Desk"], "NFC", "there is no reader 'NFC'; expected 'Desk'"),
        (["Desk 0", "Desk 1"], "Desk", "several readers"),
    ],
)
def test_no_reader_is_guessed(names, wanted, message):
    with pytest.raises(ReaderError, match=message):
        pcsc.choose(names, wanted)
