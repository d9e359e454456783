"""Valid and damaged commands, resets and reloads, in any order. The rig checks every answer."""

from itertools import permutations

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from cieemu.iso7816.apdu import Command
from tests.support.probe import apdu, raw
from tests.support.rig import Rig
from tests.support.scenarios import PIN
from tests.support.subjects import SUBJECTS, samples

BYTE = st.integers(0, 0xFF)
LONGEST_RELAY = 3


@st.composite
def damaged(draw, commands):
    """Its lengths still agree, so that it gets past the parser."""
    command = Command.parse(draw(commands))
    start = draw(st.integers(0, len(command.data)))
    end = start + draw(st.sampled_from([0, 1, 1, 1, 2, 8, 0xFFFF]))
    spliced = st.binary(max_size=3).map(lambda new: command.data[:start] + new + command.data[end:])
    changes = {"data": spliced, "le": st.none() | st.integers(1, 0x10000)}
    field = draw(st.sampled_from(["data", "data", "data", "p1", "p2", "le", "ins", "cla"]))
    return command._replace(**{field: draw(changes.get(field, BYTE))}).encode()


def _runs_of(valid):
    starts, counts = st.integers(0, len(valid)), st.integers(1, 12)
    return st.builds(lambda start, count: valid[start : start + count], starts, counts)


COMMAND = st.runner().flatmap(lambda machine: st.sampled_from(machine.valid))
RUN = st.runner().flatmap(lambda machine: _runs_of(machine.valid))
ATTEMPTS = st.runner().map(lambda machine: machine.subject.attempts)
ORACLE = st.runner().flatmap(lambda machine: st.sampled_from(machine.subject.oracles or [()]))


class Machine(RuleBasedStateMachine):
    def __init__(self, name):
        super().__init__()
        self.rig, self.subject, self.valid = Rig(name), SUBJECTS[name], samples(name)

    @rule(commands=RUN | ATTEMPTS)
    def valid_commands(self, commands):
        for command in commands:
            self.rig.send_wrapped(command)

    @rule(before=RUN, command=damaged(COMMAND))
    def damaged_command(self, before, command):
        self.valid_commands([*before, command])

    @rule(command=st.binary(max_size=12) | COMMAND | damaged(COMMAND))
    def bytes_outside_the_channel(self, command):
        self.rig.send(command)

    @rule(runs=st.lists(ORACLE | RUN, min_size=2, max_size=LONGEST_RELAY))
    def answers_fed_back(self, runs):
        self.rig.relay(*runs)
        self.valid_commands(self.subject.attempts)

    @precondition(lambda self: self.subject.channel)
    @rule()
    def open_channel(self):
        self.rig.open_channel()

    @precondition(lambda self: self.subject.scenario == "mrtd")
    @rule()
    def authenticate_chip(self):
        self.rig.authenticate_chip()

    @rule()
    def log_in(self):
        self.rig.log_in()

    @rule()
    def reset(self):
        self.rig.reset()

    @rule(commands=RUN)
    def reload(self, commands):
        self.rig.reload(commands)


@pytest.mark.parametrize("name", SUBJECTS)
@pytest.mark.parametrize("runs", [5, pytest.param(40, marks=pytest.mark.slow)])
def test_no_order_of_events_breaks_a_card(name, runs):
    run_state_machine_as_test(
        lambda: Machine(name), settings=settings(max_examples=runs, stateful_step_count=30)
    )


@pytest.mark.parametrize("name", [name for name in SUBJECTS if SUBJECTS[name].oracles])
def test_no_relay_of_its_own_answers_gains_a_right(name):
    """Every short order, since chance would seldom hit on the one that works."""
    for runs in permutations(SUBJECTS[name].oracles, LONGEST_RELAY):
        rig = Rig(name)
        rig.relay(*runs)
        for attempt in rig.subject.attempts:
            rig.send(attempt)
        assert rig.card.standing.rights == ()


@pytest.mark.parametrize("name", [name for name in SUBJECTS if SUBJECTS[name].keyed])
def test_the_rig_notices_a_change_without_the_channels_keys(name):
    rig = Rig(name)
    rig.open_channel()
    rig.has_keys = False
    rig.send_wrapped(apdu("00A4080C", "0102"))
    with pytest.raises(AssertionError, match="memory changed without the right"):
        rig.send_wrapped(apdu("00D60000", "01"))


@pytest.mark.parametrize("name", [name for name in SUBJECTS if SUBJECTS[name].vault])
def test_the_rig_notices_a_right_that_nobody_proved(name):
    rig = Rig(name)
    rig.log_in()
    rig.is_entitled = False
    with pytest.raises(AssertionError, match="read without the right"):
        list(map(rig.send_wrapped, rig.subject.attempts))


@pytest.mark.parametrize(
    ("name", "commands", "complaint"),
    [
        ("cns", [apdu("00A4080C", "3F02"), apdu("00D60000", "01")], "memory changed"),
        ("muscle-text", SUBJECTS["muscle-text"].attempts[-2:], "signed"),
    ],
)
def test_the_rig_notices_a_change_and_a_signature(name, commands, complaint):
    rig = Rig(name)
    rig.log_in()
    rig.is_entitled = False
    with pytest.raises(AssertionError, match=f"{complaint} without the right"):
        list(map(rig.send, commands))


def test_the_rig_notices_a_secret():
    rig = Rig("cns")
    rig.log_in()
    secrets = rig.secrets
    rig.send(apdu("00A4080C", "3F02"))
    rig.send(apdu("00D60000", PIN.encode()))
    rig.secrets = secrets
    with pytest.raises(AssertionError, match="a secret left the card"):
        rig.send(raw("00B0000008"))
