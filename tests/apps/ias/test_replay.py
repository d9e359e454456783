"""The official middleware's own commands, with the card's random numbers as they were then."""

import pytest
from attrs import evolve

from cieemu.chip import Chip
from cieemu.iso7816.files import FileTree
from tests.support.ias import RECORDED
from tests.support.probe import fresh, raw, state_of


def sample_chip(folder, random):
    state = state_of(fresh("cie3", chip="bit4id2023"), folder)
    files = dict(state.memories["ias"].tree.files)
    for path, file in files.items():
        if content := raw(RECORDED["files"].get(path[-4:], "")):
            files[path] = evolve(file, data=content, size=len(content))
    memories = {**state.memories, "ias": evolve(state.memories["ias"], tree=FileTree(files))}
    return Chip(evolve(state, memories=memories), random=lambda size: random.get(size, bytes(size)))


@pytest.mark.parametrize("name", ["enrolment", "sign"])
def test_the_recorded_run(name, folder):
    run = RECORDED["runs"][name]
    (challenge,) = (
        each["plain_response_data"] for each in run["apdus"] if each["command"][:4] == "0C84"
    )
    chip = sample_chip(folder, {32: raw(run["card_dh_private"]), 8: raw(challenge)})
    by_our_keys, compared = False, 0
    for each in run["apdus"]:
        command, expected = raw(each["command"]), raw(each["response"])
        answer = chip.exchange(command).encode()
        by_our_keys = command[1] == 0x88 or (by_our_keys and command[1] == 0xC0)
        assert (len(answer), answer[-2:]) == (len(expected), expected[-2:])
        if not by_our_keys:
            assert answer == expected
            compared += 1
    assert compared == {"enrolment": 70, "sign": 16}[name]
