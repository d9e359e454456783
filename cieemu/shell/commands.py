"""Runs each line: a command in hex, or one of the shell's own."""

import inspect
from collections.abc import Callable
from contextlib import suppress

from cieemu import registry, schema
from cieemu.card import Card
from cieemu.errors import Error, StatusError
from cieemu.iso7816.apdu import STATUS_SIZE, Command, Response
from cieemu.iso7816.status import Refusal
from cieemu.shell.building import Building
from cieemu.shell.looking import Looking
from cieemu.shell.security import Security
from cieemu.shell.session import Rows, Session, ShowFiles, id_of
from cieemu.shell.snapshots import Snapshots
from cieemu.shell.steps import Step
from cieemu.trace import view


class Shell:
    def __init__(self, card: Card, show: Callable[[Rows], None], show_files: ShowFiles) -> None:
        self.card, self.session = card, Session(card, show, show_files)
        self.has_ended = False
        self._channel = self.session.browser.channel
        groups = [each(self.session) for each in (Looking, Building, Security, Snapshots)]
        self.commands = {
            name.removeprefix("do_"): getattr(group, name)
            for group in (*groups, self)
            for name in vars(type(group))
            if name.startswith("do_")
        }

    @property
    def prompt(self) -> str:
        secured = " (secure)" if self._channel.protect else ""
        return f"{self.card.standing.df}{secured}> "

    def check(self, step: Step) -> None:
        """Raises ValueError if a command has too many arguments or too few."""
        if step.words:
            command = self.commands[step.words[0]]
            try:
                inspect.signature(command).bind(*step.words[1:])
            except TypeError:
                raise ValueError(f"usage: {_help(command)[0]}") from None

    def run(self, step: Step) -> None:
        """Raises an Error if it fails, or if the answer is not the one expected."""
        try:
            answer = self._answer(step)
        except StatusError as error:
            if step.expected is None:
                raise
            self.session.print([str(error)])
            answer = error.status.to_bytes(STATUS_SIZE)
        except ValueError as error:
            raise Error(str(error)) from None
        if step.expected and not step.is_met_by(answer):
            raise Error(f"expected {step.expected}, but the answer is {answer.hex().upper()}")

    def names(self) -> list[str]:
        """The words to complete: the current DF's files, the objects and the snapshots."""
        here = self.session.children(self.card.standing.df)
        files = [*(each.name or id_of(each) for each in here), *map(id_of, here)]
        return [*files, *self.session.objects(), *self.session.snapshots]

    def do_help(self, name: str | None = None) -> None:
        """help [COMMAND]: list the commands, or explain one"""
        if name:
            command = schema.choose(name.lower(), self.commands, "command")
            self.session.print((inspect.getdoc(command) or "").splitlines())
            return
        apdu = ("HEX [=> ANSWER]", "send a command; any line may expect an answer")
        summaries = ((word, _help(command)[1]) for word, command in self.commands.items())
        self.session.show([apdu, *summaries])

    def do_exit(self) -> None:
        """exit: leave"""
        self.has_ended = True

    def do_quit(self) -> None:
        """quit: leave"""
        self.do_exit()

    def _answer(self, step: Step) -> bytes:
        if step.words:
            return self.commands[step.words[0]](*step.words[1:]) or Response().encode()
        response = self._send(step.apdu)
        naming = registry.naming(self.card.application)
        self.session.print(view.answer("< ", response.encode().hex().upper(), naming))
        if response.reason:
            self.session.print([f"because {response.reason}"])
        return response.encode()

    def _send(self, apdu: bytes) -> Response:
        with suppress(Refusal):  # The card says what is wrong with bytes that are no command.
            if self._channel.protect:
                return self._channel.send(Command.parse(apdu))
        return self.card.exchange(apdu)


def _help(command: Callable[..., object]) -> list[str]:
    """Its usage, and what it does."""
    return (command.__doc__ or "").splitlines()[0].split(": ", 1)
