"""What each line does to the card, and what it prints."""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress

from cieemu import registry, schema
from cieemu.apps import FileInfo
from cieemu.card import Card
from cieemu.errors import Error, StatusError
from cieemu.iso7816.apdu import STATUS_SIZE, Command, Response
from cieemu.iso7816.files import MF, FilePath
from cieemu.iso7816.status import Refusal
from cieemu.shell import contents
from cieemu.shell.steps import Step
from cieemu.terminal.browsing import Browser
from cieemu.trace import objects, view

Rows = Iterable[Iterable[object]]
_DF = "df"


class Shell:
    """Each `do_` method is a command, and its docstring is its help."""

    def __init__(self, card: Card, show: Callable[[Rows], None]) -> None:
        self.card, self._show = card, show
        self.has_ended = False
        self._browser = Browser.of(card)
        self._channel = self._browser.channel
        self._snapshots = {"start": card.copy()}
        self.commands = {name[3:]: getattr(self, name) for name in vars(Shell) if name[:3] == "do_"}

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
            self._print([str(error)])
            answer = error.status.to_bytes(STATUS_SIZE)
        except ValueError as error:
            raise Error(str(error)) from None
        if step.expected and not step.is_met_by(answer):
            raise Error(f"expected {step.expected}, but the answer is {answer.hex().upper()}")

    def names(self) -> list[str]:
        """The words to complete: the names of the current DF's files and of the snapshots."""
        here = self._children(self.card.standing.df)
        return [*(each.name or _id(each) for each in here), *map(_id, here), *self._snapshots]

    def do_ls(self, path: str = ".") -> None:
        """ls [DF]: list a DF's files, and the rules for each"""
        found = None if path == "." else self._find(path)
        files = self._children(found.path if found else self.card.standing.df)
        rows = [found] if found and found.structure != _DF else files
        self._show((_id(each), each.name, *each.summary()) for each in rows)

    def do_cd(self, path: str = MF) -> None:
        """cd [DF]: select a DF by its name or path; .. is the parent"""
        if (file := self._find(path)).structure != _DF:
            raise Error(f"{path} is not a DF")
        self._browser.select(file)

    def do_cat(self, path: str) -> None:
        """cat FILE: read a file through the card's commands, and print it decoded"""
        kind = registry.kind_with("application", self.card.application)
        self._print_file(path, lambda content: contents.describe(kind, content))

    def do_dump(self, path: str) -> None:
        """dump FILE: the same in hex"""
        self._print_file(path, lambda content: objects.rows(content.hex().upper()))

    def do_verify(self, code: str | None = None, reference: str | None = None) -> None:
        """verify [CODE [REFERENCE]]: by default the card's own PIN; the reference is in hex"""
        if (code := code or self.card.info.pin) is None:
            raise Error("this card has no PIN of its own; give the code and its reference")
        if reference and len(schema.hexadecimal(reference.zfill(2))) != 1:
            raise Error("a reference has one byte")
        self._browser.verify(code, int(reference, 16) if reference else None)

    def do_open(self, *words: str) -> None:
        """open [ias|pace [CAN]|pace-mrz|bac|eac|enc=KEY sig=KEY]: wrap the commands that follow"""
        self._browser.open(*words)

    def do_close(self) -> None:
        """close: stop wrapping commands"""
        self._channel.protect = None

    def do_rights(self) -> None:
        """rights: print the current file, and what has been proved to the card"""
        standing = self.card.standing
        self._print([f"current: {standing.ef or standing.df}", *(standing.rights or ["no rights"])])

    def do_objects(self) -> None:
        """objects: list the codes and keys, with their tries and rules"""
        self._show((each.address, each.name, *each.summary()) for each in self.card.info.objects)

    def do_reset(self) -> bytes:
        """reset: reset the card, and print its ATR"""
        self.do_close()
        self._print([f"< {self.card.reset().hex().upper()}"])
        return self.card.atr

    def do_snapshot(self, name: str = "last") -> None:
        """snapshot [NAME]: remember the card's memory"""
        self._snapshots.pop(name, None)
        self._snapshots[name] = self.card.copy()

    def do_rollback(self, name: str | None = None) -> None:
        """rollback [NAME]: reset, and go back to a snapshot: by default the latest, or start"""
        latest = next(reversed(self._snapshots))
        self.card.restore(schema.choose(name or latest, self._snapshots, "snapshot"))
        self.do_close()

    def do_save(self, file: str, force: str = "") -> None:
        """save FILE [--force]: write the card to an image"""
        self.card.save(file, overwrite=force == "--force")

    def do_help(self) -> None:
        """help: print this"""
        apdu = ("HEX [=> ANSWER]", "send a command; any line may say what answer it expects")
        self._show([apdu, *map(_help, self.commands.values())])

    def do_exit(self) -> None:
        """exit: leave"""
        self.has_ended = True

    def _answer(self, step: Step) -> bytes:
        if step.words:
            return self.commands[step.words[0]](*step.words[1:]) or Response().encode()
        response = self._send(step.apdu)
        naming = registry.naming(self.card.application)
        self._print(view.answer("< ", response.encode().hex().upper(), naming))
        if response.reason:
            self._print([f"because {response.reason}"])
        return response.encode()

    def _send(self, apdu: bytes) -> Response:
        with suppress(Refusal):  # The card says what is wrong with bytes that are no command.
            if self._channel.protect:
                return self._channel.send(Command.parse(apdu))
        return self.card.exchange(apdu)

    def _print_file(self, path: str, describe: Callable[[bytes], list[str]]) -> None:
        if (file := self._find(path)).structure == _DF:
            raise Error(f"{path} is a DF")
        for number, part in enumerate(self._browser.read(file), 1):
            if file.structure not in ("transparent", "object"):
                self._print([f"record {number}"])
            self._print(describe(part))

    def _print(self, lines: Iterable[str]) -> None:
        self._show([line] for line in lines)

    def _children(self, df: str) -> list[FileInfo]:
        return [each for each in self.card.info.files if each.path != MF and _parent(each) == df]

    def _find(self, path: str) -> FileInfo:
        files = {each.path: each for each in self.card.info.files}
        here: str = MF if path.startswith("/") else self.card.standing.df
        for part in filter(None, path.split("/")):
            if part.upper() in (MF, "MF", ".."):
                here = FilePath(here).parent if part == ".." else MF
            elif part != ".":
                known = {
                    key.lower(): each.path
                    for each in self._children(here)
                    for key in (_id(each), each.name or _id(each))
                }
                here = schema.choose(part.lower(), known, "file")
        if here not in files:
            raise Error("this card has no DFs")
        return files[here]


def _id(file: FileInfo) -> str:
    return file.path.rpartition("/")[2]


def _parent(file: FileInfo) -> str:
    return file.path.rpartition("/")[0] or MF


def _help(command: Callable[..., object]) -> list[str]:
    return (command.__doc__ or "").split(": ", 1)
