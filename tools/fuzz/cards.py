"""Each card, in the rig of the state machines. An input is a list of steps."""

from enum import IntEnum
from functools import partial

from cieemu.iso7816.apdu import HEADER_SIZE, MAX_SHORT_LE, Command
from cieemu.iso7816.status import Refusal
from tests.support.rig import Rig
from tests.support.subjects import SUBJECTS, samples
from tools.fuzz import SEPARATOR, Target, degenerate_keys

MAX_STEPS = 60


class Step(IntEnum):
    """The first byte of a step. After a COMMAND come its header, Le and data."""

    COMMAND = 0
    COMMAND_WITH_LE = 1
    BYTES = 2
    RESET = 3
    OPEN_CHANNEL = 4
    LOG_IN = 5
    RELOAD = 6
    COMMAND_WITH_LAST_ANSWER = 7
    AUTHENTICATE_CHIP = 8


def play(name, data):
    rig = Rig(name)
    actions = {
        Step.RESET: rig.reset,
        Step.OPEN_CHANNEL: rig.open_channel,
        Step.LOG_IN: rig.log_in,
        Step.AUTHENTICATE_CHIP: rig.authenticate_chip,
        Step.RELOAD: rig.reload,
    }
    for step in filter(None, data.split(SEPARATOR)[:MAX_STEPS]):
        kind, body = step[0] % len(Step), step[1:]
        if kind in actions:
            actions[kind]()
            if kind == Step.RELOAD:  # It is slow, so an input gets only one.
                del actions[kind]
        elif kind in (Step.BYTES, Step.RELOAD) or len(body) <= HEADER_SIZE:
            rig.send(body)
        elif kind == Step.COMMAND_WITH_LAST_ANSWER:
            rig.send_with_last_answer(
                Command(*body[:HEADER_SIZE], body[HEADER_SIZE + 1 :]).encode()
            )
        else:
            le = (body[HEADER_SIZE] or MAX_SHORT_LE) if kind == Step.COMMAND_WITH_LE else None
            rig.send_wrapped(Command(*body[:HEADER_SIZE], body[HEADER_SIZE + 1 :], le).encode())


def step_of(apdu):
    try:
        command = Command.parse(apdu)
    except Refusal:
        return bytes([Step.BYTES]) + apdu
    kind = Step.COMMAND if command.le is None else Step.COMMAND_WITH_LE
    return bytes([kind, *command.header, (command.le or 0) % MAX_SHORT_LE]) + command.data


def seeds(name):
    openings = ([], [Step.LOG_IN], [Step.OPEN_CHANNEL], [Step.OPEN_CHANNEL, Step.LOG_IN])
    subject = SUBJECTS[name]
    honest = [
        _input(opening, commands)
        for opening in openings
        for commands in (samples(name), subject.attempts)
    ]
    sessions = degenerate_keys.sessions(subject.scenario)
    opening = Step.AUTHENTICATE_CHIP if subject.scenario == "mrtd" else Step.LOG_IN
    return honest + [_input([opening], commands) for commands in sessions]


def _input(opening, commands):
    return SEPARATOR.join([*(bytes([step]) for step in opening), *map(step_of, commands)])


TARGETS = {name: Target(partial(play, name), partial(seeds, name)) for name in SUBJECTS}
