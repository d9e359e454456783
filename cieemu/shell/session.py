"""What the shell's commands share: the card, the output, and finding things by name."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from cieemu import schema
from cieemu.apps import FileInfo, ObjectInfo
from cieemu.card import Card
from cieemu.errors import Error, StatusError
from cieemu.iso7816.files import MF, FilePath
from cieemu.terminal.browsing import Browser

Rows = Iterable[Iterable[object]]
ShowFiles = Callable[[list[FileInfo]], None]
DF = "df"


class Session:
    def __init__(self, card: Card, show: Callable[[Rows], None], show_files: ShowFiles) -> None:
        self.card, self.show, self.show_files = card, show, show_files
        self.browser = Browser.of(card)
        self.snapshots = {"start": card.copy()}
        self.last_read_in: str | None = None
        """The DF of the file that `cat` last printed."""

    def print(self, lines: Iterable[str]) -> None:
        self.show([line] for line in lines)

    def children(self, df: str) -> list[FileInfo]:
        return [each for each in self.card.info.files if each.path != MF and parent_of(each) == df]

    def file(self, path: str) -> FileInfo:
        return self._walk(MF if path.startswith("/") else self.card.standing.df, path)

    def file_to_read(self, path: str) -> FileInfo:
        """Also looks beside the file that `cat` last printed, as released scripts expect."""
        try:
            return self.file(path)
        except ValueError:
            if self.last_read_in and not path.startswith("/"):
                with suppress(ValueError):
                    return self._walk(self.last_read_in, path)
            raise

    def ef(self, path: str, *, to_read: bool = False) -> FileInfo:
        file = self.file_to_read(path) if to_read else self.file(path)
        if file.structure == DF:
            raise Error(f"{path} is a DF")
        return file

    def objects(self) -> dict[str, ObjectInfo]:
        """By address and by name, in lower case. `pin` and `puk` are also the card's own codes."""
        objects = {each.address.lower(): each for each in self.card.info.objects}
        codes = self.card.stored.label.codes.items()
        own = {key: objects[at.lower()] for key, at in codes if at.lower() in objects}
        return own | objects | {each.name.lower(): each for each in objects.values() if each.name}

    def object(self, name: str) -> ObjectInfo:
        return schema.choose(name.lower(), self.objects(), "object")

    @contextmanager
    def staying(self) -> Iterator[None]:
        """Selects the current DF again afterwards, if another has become current."""
        here = self.card.standing.df
        try:
            yield
        finally:
            with suppress(StatusError):  # It must not hide the command's own outcome.
                self.browser.select_df(here)

    def _walk(self, here: str, path: str) -> FileInfo:
        for part in filter(None, path.split("/")):
            if part.upper() in (MF, "MF", ".."):
                here = FilePath(here).parent if part == ".." else MF
            elif part != ".":
                known = {
                    key.lower(): each.path
                    for each in self.children(here)
                    for key in (id_of(each), each.name or id_of(each))
                }
                here = schema.choose(part.lower(), known, "file")
        files = {each.path: each for each in self.card.info.files}
        if here not in files:
            raise Error("this card has no DFs")
        return files[here]


class Commands:
    """Each `do_` method of a subclass is a command, and its docstring is its help."""

    def __init__(self, session: Session) -> None:
        self.session, self.card, self.browser = session, session.card, session.browser


def id_of(file: FileInfo) -> str:
    return file.path.rpartition("/")[2]


def parent_of(file: FileInfo) -> str:
    return file.path.rpartition("/")[0] or MF
