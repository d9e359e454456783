"""Dispatch, SELECT and READ BINARY for applications with a secure channel, such as IAS and MRTD.

The two classes hold the mechanisms. Their fields are the points on which applications differ.
"""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from attrs import frozen

from cieemu.iso7816 import chaining, selection
from cieemu.iso7816.apdu import (
    CLA_CHAINING,
    CLA_SECURE_MESSAGING,
    MAX_EXTENDED_LE,
    MAX_SHORT_LE,
    Command,
    Ins,
    Plain,
    Response,
)
from cieemu.iso7816.dispatch import Table
from cieemu.iso7816.files import MF, FilePath, Select
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.status import SW, Refusal

Context = TypeVar("Context", bound=Any)
"""An `apps.Context` whose memory has a `tree`, and whose session has a `channel` and a `chain`."""
_PROTECTED_CLASSES = (CLA_SECURE_MESSAGING, CLA_SECURE_MESSAGING | CLA_CHAINING)


@frozen(kw_only=True)
class Dispatcher(Generic[Context]):
    """Takes a command through secure messaging and chaining to its handler."""

    table: Table[Callable[[Context, Command], Response]]
    end_channel: Callable[[Context], None]
    status_without_channel: SW
    outer_status_is_ok: bool = False
    """Otherwise a protected answer repeats the status that it carries."""
    answers_odd_ins_in_85: bool = False
    checks_class_before_chain: bool = False
    never_chained: tuple[Ins, ...] = ()
    open_command: Callable[[SecureChannel, Command], Command] = SecureChannel.open_command
    joins_links: Callable[[Context, Command], bool] = lambda _context, _link: True
    after_handler: Callable[[Context], None] = lambda _context: None

    def execute(self, context: Context, command: Command) -> Response:
        if command.cla in _PROTECTED_CLASSES:
            return self._run_protected(context, command)
        if context.session.channel:
            self.end_channel(context)
        return self._run(context, command)

    def _run_protected(self, context: Context, sealed: Command) -> Response:
        # Chip Authentication replaces the session's channel, but its own answer takes this one.
        if (channel := context.session.channel) is None:
            raise Refusal(self.status_without_channel, "no secure channel is open")
        try:
            command = self.open_command(channel, sealed)
        except Refusal:
            self.end_channel(context)
            raise
        response = context.transact(self._run, command)
        field = channel.seal_response(response, command.ins if self.answers_odd_ins_in_85 else 0)
        status = SW.OK if self.outer_status_is_ok else response.status
        return Response(field, status, response.reason, Plain(command, response))

    def _run(self, context: Context, link: Command) -> Response:
        if self.checks_class_before_chain:
            self.table.check_class(link)
        context.session.chain.check_next(link)
        self.table.check_class(link)
        handler = self.table.handler(link)
        if link.ins in self.never_chained and chaining.is_link(link):
            raise Refusal(SW.CLA_NOT_SUPPORTED, f"{Ins(link.ins).title} cannot be chained")
        command = context.session.chain.join(link) if self.joins_links(context, link) else link
        if command is None:
            return Response()
        response = handler(context, command)
        self.after_handler(context)
        return response


@frozen(kw_only=True)
class FileCommands(Generic[Context]):
    """The handlers of SELECT and READ BINARY. Each check gets a file's path and access rule."""

    check_read: Callable[[Context, FilePath, Any], None]
    check_select: Callable[[Context, FilePath, Any], None] = lambda _context, _path, _rule: None
    mf_fallback: tuple[Select, ...]
    """With these P1s, SELECT looks in the MF for a file that the current DF lacks."""
    fallback_keeps_df: bool = False
    max_read: int = MAX_EXTENDED_LE
    warns_at_end: bool = False
    """Whether the status is 6282 when the file ends before an Le other than zero is met."""

    def select(self, context: Context, command: Command) -> Response:
        tree, df = context.visible(context.memory.tree), context.selection.df
        path = selection.target(tree, df, command)
        falls_back = path not in tree.files and command.p1 in self.mf_fallback
        if falls_back:
            path = MF.descend(command.data)
        file = tree[path]
        self.check_select(context, path, file.rules)
        context.selection.select(path, file)
        if falls_back and self.fallback_keeps_df:
            context.selection.df = df
        return Response(selection.control_parameters(path, file, command.p2) if command.le else b"")

    def read_binary(self, context: Context, command: Command) -> Response:
        tree = context.visible(context.memory.tree)
        reading = selection.reading(tree, context.selection, command)
        file = tree.elementary(reading.path)
        self.check_read(context, reading.path, file.rules)
        le = command.le or MAX_SHORT_LE
        content = reading.content(file, min(le, self.max_read))
        context.selection.ef = reading.path
        warns = self.warns_at_end and le not in (MAX_SHORT_LE, MAX_EXTENDED_LE)
        if warns and reading.offset + len(content) == file.size and len(content) < reading.room(le):
            return Response(reading.answer(content), SW.END_OF_FILE)
        return Response(reading.answer(content))
