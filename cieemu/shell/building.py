"""The commands that create and write."""

import re
from pathlib import Path
from typing import Annotated

from attrs import frozen

from cieemu import schema
from cieemu.errors import Error
from cieemu.issuing.values import within
from cieemu.shell import arguments
from cieemu.shell.arguments import Data
from cieemu.shell.session import Commands

_NAME = re.compile(r"\w[\w.#-]*")
_RULES = ("always", "never")
_MAX_OFFSET = 2**24


@frozen(kw_only=True)
class _Update(Data):
    offset: Annotated[int, within(0, _MAX_OFFSET)] = 0
    record: Annotated[int, within(1, 0xFE)] | None = None


class Building(Commands):
    def do_create(self, what: str, name: str, *words: str) -> None:
        """create WHAT NAME KEY=VALUE...: make what a profile's entry describes

        WHAT is file, df, object or environment on a CIE 2.0 or a CNS; file, df,
        token or key on pcsc8; object, pin or key on MUSCLE. A path starts at the
        current DF, unless it starts with / or 3F00. For example:
          create object pin kind=pin id=1 text=1234 change=pin
          create file note path=0100 size=32 text=hello read=pin
        """
        names = self.card.stored.label.names
        if not _NAME.fullmatch(name) or name in _RULES:
            raise Error(f"{name!r} cannot be a name")
        if name.lower() in map(str.lower, names.values()):
            raise Error(f"the name {name!r} is taken")
        before = self.card.copy()
        with self.session.staying():
            try:
                place = self.browser.create(what, name, arguments.table(words))
            except Error:
                # A card may have no command to delete what is half made.
                if self.card.memories != before.memories:
                    self.card.restore(before)
                    self.browser.channel.protect = None
                    self.session.print([f"{name} is undone, and the card is reset"])
                raise
        if not (name.isdecimal() and place == what + name):  # MUSCLE's pin2 is its own name.
            self.card.set_names({**names, str(place): name})

    def do_put(self, path: str, local: str) -> None:
        """put FILE LOCAL: write a file of this computer to the card's FILE"""
        self._update(path, schema.structure({"file": Path(local)}, _Update))

    def do_update(self, path: str, *words: str) -> None:
        """update FILE DATA [offset=N|record=N]: write over bytes, or a record

        DATA is hex=..., text=... or file=... For example:
          update note text="good day" offset=6
        """
        self._update(path, schema.structure(arguments.table(words), _Update))

    def do_append(self, path: str, *words: str) -> None:
        """append FILE DATA: add a record, or on pcsc8 more bytes

        DATA is hex=..., text=... or file=... For example:
          append diary hex=01020304
        """
        content = schema.structure(arguments.table(words), Data).content
        with self.session.staying():
            self.browser.append(self.session.ef(path), content)

    def _update(self, path: str, update: _Update) -> None:
        file, content = self.session.ef(path), update.content
        if update.record and update.offset:
            raise Error("give either an offset or a record")
        if update.record and file.structure in ("transparent", "object"):
            raise Error(f"{path} has no records")
        # Of several commands the card would refuse only the last, and keep the others' data.
        if (end := update.offset + len(content)) > file.size:
            raise Error(f"the data ends at {end}, and {path} has {file.size} bytes")
        with self.session.staying():
            if update.record:
                self.browser.update_record(file, update.record, content)
            else:
                self.browser.update(file, content, update.offset)
