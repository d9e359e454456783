"""`cieemu.testing` passes the built-in cards, and fails a card with each fault that it seeks."""

import logging

import pytest
from attrs import evolve

import cieemu
from cieemu import registry, testing
from cieemu.apps import Standing
from cieemu.iso7816.apdu import Response
from cieemu.iso7816.files import MF
from tests.support.probe import apdu, fresh
from tests.support.scenarios import SCENARIOS

SESSION = [apdu("00DA0001", "AA")]


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("check", [testing.check_answers, testing.check_reloading])
@pytest.mark.slow
def test_the_built_in_cards(name, check):
    scenario = SCENARIOS[name]
    check(scenario.card(), scenario.commands()[:12])


def test_a_card_without_a_seed_is_refused():
    with pytest.raises(cieemu.Error, match="issue the card with a seed"):
        testing.check_card(fresh("cie2-blank"), SESSION)


@pytest.fixture
def card_with(monkeypatch):
    """A MUSCLE card, with parts of its application replaced."""
    card = fresh("muscle", seed=1)
    sound = registry.application("muscle")

    def replace(**parts):
        monkeypatch.setattr(registry, "application", lambda _: evolve(sound, **parts))
        return card

    return replace


def test_a_bug_that_only_a_damaged_command_meets(card_with, caplog):
    caplog.set_level(logging.CRITICAL, logger="cieemu")
    card = card_with(execute=lambda _, command: Response(bytes([command.data[0]])))
    with pytest.raises(AssertionError, match=r"00DA0001\w* got 6F00.*IndexError"):
        testing.check_answers(card, SESSION)


def test_a_refusal_without_a_reason(card_with):
    card = card_with(execute=lambda *_: Response(status=0x6982))
    with pytest.raises(AssertionError, match="refused with no reason"):
        testing.check_answers(card, SESSION)


def test_a_change_that_is_stored_in_two_steps(card_with):
    def execute(context, _):
        context.memory = evolve(context.memory, capacity=context.memory.capacity + 1)
        context.commit()
        context.memory = evolve(context.memory, capacity=context.memory.capacity + 1)
        return Response()

    with pytest.raises(AssertionError, match="left a part of its changes"):
        testing.check_tearing(card_with(execute=execute), SESSION)


def test_a_part_that_only_a_late_cut_exposes(card_with):
    def execute(context, _):
        old = context.memory
        for growth in (0, 0, 1, 2):
            context.memory = evolve(old, capacity=old.capacity + growth)
            context.commit()
        return Response()

    with pytest.raises(AssertionError, match="left a part of its changes"):
        testing.check_tearing(card_with(execute=execute), SESSION)


def test_an_empty_session_is_refused():
    with pytest.raises(cieemu.Error, match="nothing would be checked"):
        testing.check_card(fresh("muscle", seed=1), session=[])


def test_a_right_that_outlasts_a_power_cut(card_with):
    card = card_with(standing=lambda _: Standing(MF, None, rights=("PIN",)))
    with pytest.raises(AssertionError, match="outlasts a power cut"):
        testing.check_tearing(card, SESSION)


def test_memory_that_an_image_cannot_hold(card_with):
    class Counted(int):
        """An image keeps the number, and loses its class."""

    def execute(context, _):
        was_counted = isinstance(context.memory.capacity, Counted)
        context.memory = evolve(context.memory, capacity=Counted(context.memory.capacity))
        return Response(bytes([was_counted]))

    with pytest.raises(AssertionError, match="that its image lacks"):
        testing.check_reloading(card_with(execute=execute), SESSION)
