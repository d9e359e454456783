"""Drives a card, and checks that no answer shows a bug, leaks a secret or skips an access rule."""

import re
from collections import Counter
from contextlib import suppress
from functools import cache
from math import prod
from typing import NamedTuple

import cieemu
from cieemu import image, terminal
from cieemu.apps.mrtd.memory import DG14
from cieemu.crypto import randomness
from cieemu.iso7816.apdu import Command
from cieemu.iso7816.status import SW, Refusal
from cieemu.terminal.browsing import Browser
from cieemu.testing import memory_of
from tests.support.subjects import SUBJECTS, issued, plain_command

_SECRET = r".*\.(value|secret|p|q|ca_key|(private|sm_keys|components)\.\d+)"
_DISTINCTIVE_SIZE = 8
"""So many bytes of a secret do not turn up by chance."""
_COUNTING = b"/0123456789:"
"""Data that counts up, as tests' often does, has the PIN in it."""
_PRESENTS_A_CODE = bytes.fromhex("20 24 2C 42 44 46")


class Guarded(NamedTuple):
    memory: dict
    secrets: list
    vault: list
    modulus: int


@cache
def guarded(name):
    subject, memory = SUBJECTS[name], memory_of(issued(name))

    def values(pattern):
        return [bytes.fromhex(value) for key, value in memory.items() if re.fullmatch(pattern, key)]

    files = b"".join(values(r".*\.data"))
    # A key's public half stands in a file, or in a second key.
    secrets = [each for each, count in Counter(values(_SECRET)).items() if count == 1]
    return Guarded(
        memory,
        [
            each[-_DISTINCTIVE_SIZE:]
            for each in secrets
            if len(each) >= _DISTINCTIVE_SIZE and each not in files
        ],
        [_distinctive_part(each, files) for each in values(subject.vault)],
        prod(map(int.from_bytes, values(subject.key))),
    )


def _distinctive_part(content, files):
    """Returns the first run of the content's bytes that no other file has."""
    parts = (content[at : at + _DISTINCTIVE_SIZE] for at in range(len(content)))
    return next(
        part for part in parts if files.count(part) <= 1 and len(set(part)) > _DISTINCTIVE_SIZE - 2
    )


class Rig:
    """Its model of rights is simple: they start with the right code, and end with a reset."""

    def __init__(self, name):
        self.subject, self.guarded = SUBJECTS[name], guarded(name)
        self.secrets, self._memory = self.guarded.secrets, self.guarded.memory
        self.rules_are_as_issued = True
        self._attach(issued(name).copy())

    def send(self, apdu):
        """Sends the bytes unprotected."""
        return self.card.exchange(apdu)

    def send_wrapped(self, apdu):
        """Sends a command inside the secure channel, if one is open."""
        with suppress(Refusal, cieemu.TerminalError):
            return self.browser.channel.send(Command.parse(apdu))

    def relay(self, *runs):
        """Send runs of commands. The card's latest answer replaces the end of each run's data."""
        for *preparations, last in filter(None, runs):
            for apdu in preparations:
                self.send(apdu)
            self.send_with_last_answer(last)

    def send_with_last_answer(self, apdu):
        command, answer = Command.parse(apdu), self._last_answer
        if command.data and answer:
            command = command._replace(data=command.data[: -len(answer)] + answer)
        self.send(command.encode())

    def open_channel(self):
        self.has_keys = True
        with suppress(cieemu.TerminalError):
            self.browser.open(*self.subject.channel)

    def authenticate_chip(self):
        """Opens PACE and runs Chip Authentication, after which the card takes certificates."""
        if self.subject.scenario == "mrtd":
            self.open_channel()
            with suppress(cieemu.TerminalError):
                client = terminal.Mrtd(self.browser.channel)
                client.authenticate_chip(client.read_file(DG14))

    def log_in(self):
        self.is_entitled = True
        with suppress(cieemu.TerminalError):
            self.subject.log_in(self.browser)

    def reset(self):
        self.card.reset()
        self._forget_rights()

    def reload(self, commands=()):
        """Saves and loads the card, and checks with these commands that it acts like one reset."""
        old = self.card
        self._attach(cieemu.Card(image.loads(text := old.dumps())))
        assert self.card.dumps() == text
        old._watchers.clear()
        old._chip._random = randomness.stream(old._chip.state.seed, "chip")
        old._chip._random_for_uid = randomness.stream(old._chip.state.seed, "uid")
        old.reset()
        for command in commands:
            assert self.card.transmit(command) == old.transmit(command)
        assert self.card.dumps() == old.dumps()

    def _attach(self, card):
        self.card, self._state = card, card._chip.state
        self._forget_rights()
        card._watchers.append(self._check)

    def _forget_rights(self):
        self.browser = Browser.of(self.card)
        self.is_entitled = self.has_keys = False
        self._last_answer = b""

    def _check(self, event):
        if event.command is None:
            return
        command, outer = plain_command(event), event.response
        answer = outer.plain.response if outer.plain else outer
        assert SW.NO_PRECISE_DIAGNOSIS not in (outer.status, answer.status), outer.reason
        assert answer.reason or answer.status >> 8 in (0x90, 0x61, 0x62), "a refusal has no reason"
        self._last_answer = outer.data or self._last_answer
        if answer.status == SW.OK:
            self.is_entitled |= any(code.encode() in command for code in self.subject.codes)
            if command[1] not in _PRESENTS_A_CODE:  # What one writes to a file, one may read.
                self.secrets = [each for each in self.secrets if each not in command]
        said = (outer.data + answer.data + answer.reason.encode()).replace(_COUNTING, b"")
        for secret in self.secrets:
            assert secret in command or secret not in said, "a secret left the card"
            assert secret in command or secret.hex().upper() not in answer.reason
        if self.rules_are_as_issued:
            self._check_rights(answer.data)

    def _check_rights(self, data):
        if self.card._chip.state is not self._state:
            before, after = self._memory, memory_of(self.card)
            self._state, self._memory = self.card._chip.state, after
            changes = [
                key
                for key in {*before, *after}
                if before.get(key) != after.get(key) and not self._needs_no_code(key)
            ]
            if self.is_entitled:
                self.rules_are_as_issued = all(key.endswith(".left") for key in changes)
            else:
                wrong = [k for k in changes if not k.endswith(".left") or after[k] > before[k]]
                assert not wrong, "memory changed without the right"
        if not self.is_entitled:
            assert not any(part in data for part in self.guarded.vault), "read without the right"
            assert not self._is_signature(data), "signed without the right"

    def _needs_no_code(self, key):
        is_keyed = self.has_keys and re.fullmatch(self.subject.keyed, key)
        return is_keyed or re.fullmatch(self.subject.free, key)

    def _is_signature(self, data):
        size = (self.guarded.modulus.bit_length() + 7) // 8
        block = pow(int.from_bytes(data[-size:]), 65537, self.guarded.modulus).to_bytes(size)
        return block.startswith(b"\x00\x01" + b"\xff" * _DISTINCTIVE_SIZE)
