"""The file or object that a command was for. It is found while recording, which has the card."""

from contextlib import suppress

from cieemu import registry
from cieemu.card import Card
from cieemu.iso7816 import naming
from cieemu.iso7816.apdu import Command, Ins, Response
from cieemu.iso7816.files import FilePath, FileTree
from cieemu.iso7816.selection import BY_SFI, Selection, file_to_read
from cieemu.iso7816.status import Refusal

_ON_THE_CURRENT_EF = (*naming.READS, *naming.WRITES, Ins.ERASE_BINARY)
_ON_THE_CURRENT_FILE = (Ins.ACTIVATE_FILE, Ins.DEACTIVATE_FILE)
_SELECTING = (Ins.SELECT, Ins.CREATE_FILE)


def target(card: Card, command: Command, response: Response | None) -> str:
    """Its name in the profile, else its path or address. Call it right after the command."""
    memory, standing = card.memories[card.application], card.standing
    place = registry.naming(card.application).addressed_object(command, memory, standing.df)
    tree = getattr(memory, "tree", None)
    if place is None and isinstance(tree, FileTree):
        is_done = response is not None and not naming.is_refusal(response.status)
        place = _file(tree, Selection(standing.df, standing.ef), command, is_done=is_done)
    return card.name_of(place) if place else ""


def _file(
    tree: FileTree[object], current: Selection, command: Command, *, is_done: bool
) -> FilePath | None:
    if command.ins in _ON_THE_CURRENT_FILE or (command.ins in _SELECTING and is_done):
        return current.ef or current.df
    if command.ins not in _ON_THE_CURRENT_EF:
        return None
    if is_done or not _names_a_file(command):
        return current.ef
    if command.ins != Ins.READ_BINARY_ODD:  # The others name their file as READ BINARY does.
        command = command._replace(ins=Ins.READ_BINARY)
    with suppress(Refusal):  # A refused command has not made its file the current one.
        return file_to_read(tree, current, command)
    return None


def _names_a_file(command: Command) -> bool:
    if command.ins == Ins.READ_BINARY_ODD:
        return command.p1p2 != 0
    return command.ins in naming.AT_AN_OFFSET and bool(command.p1 & BY_SFI)
