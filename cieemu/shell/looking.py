"""The commands that list, select and read files."""

from collections.abc import Callable, Iterator

from attrs import evolve

from cieemu import exports, registry
from cieemu.apps import FileInfo
from cieemu.errors import Error
from cieemu.iso7816.files import MF
from cieemu.shell import contents
from cieemu.shell.session import DF, Commands, id_of, parent_of
from cieemu.trace import objects


class Looking(Commands):
    def do_ls(self, path: str = ".") -> None:
        """ls [DF]: list a DF's files, and the rules for each"""
        found = None if path == "." else self.session.file_to_read(path)
        files = self.session.children(found.path if found else self.card.standing.df)
        rows = [found] if found and found.structure != DF else files
        self.session.show_files([evolve(each, path=id_of(each)) for each in rows])

    def do_tree(self, path: str = ".") -> None:
        """tree [DF]: list all the files under a DF"""
        top = self.card.standing.df if path == "." else self.session.file(path).path
        self.session.show([(top,), *self._branches(top, "  ")])

    def do_pwd(self) -> None:
        """pwd: print the current DF's path"""
        self.session.print([self.card.standing.df])

    def do_cd(self, path: str = MF) -> None:
        """cd [DF]: select a DF by its name or path; .. is the parent"""
        if (file := self.session.file_to_read(path)).structure != DF:
            raise Error(f"{path} is not a DF")
        self.browser.select(file)
        self.session.last_read_in = None

    def do_select(self, path: str) -> None:
        """select FILE: make an EF or a DF current, for commands in hex"""
        self.browser.select(self.session.file(path))
        self.session.last_read_in = None

    def do_cat(self, path: str) -> None:
        """cat FILE: print a file decoded, and stay in this DF"""
        kind = registry.kind_with("application", self.card.application)
        file = self.session.ef(path, to_read=True)
        self.session.last_read_in = parent_of(file)
        with self.session.staying():
            self._print_file(file, lambda content: contents.describe(kind, content))

    def do_dump(self, path: str) -> None:
        """dump FILE: print a file in hex, and leave it selected"""
        file = self.session.ef(path, to_read=True)
        self._print_file(file, lambda content: objects.rows(content.hex().upper()))

    def do_get(self, path: str, local: str) -> None:
        """get FILE LOCAL: copy a file's bytes to a new file on this computer"""
        with self.session.staying():
            parts = self.browser.read(self.session.ef(path))
        exports.write(b"".join(parts), local)

    def _branches(self, df: str, indent: str) -> Iterator[tuple[object, ...]]:
        for each in self.session.children(df):
            yield f"{indent}{id_of(each)}", each.name, each.structure, each.size or None
            if each.structure == DF:
                yield from self._branches(each.path, indent + "  ")

    def _print_file(self, file: FileInfo, describe: Callable[[bytes], list[str]]) -> None:
        for number, part in enumerate(self.browser.read(file), 1):
            if file.structure not in ("transparent", "object"):
                self.session.print([f"record {number}"])
            self.session.print(describe(part))
