"""SELECT and READ BINARY."""

from cieemu.apps.ias.memory import ROOT_AID, Access, Quirk, Reference
from cieemu.apps.ias.session import Card
from cieemu.iso7816 import selection
from cieemu.iso7816.apdu import MAX_EXTENDED_LE, MAX_SHORT_LE, Command, Response
from cieemu.iso7816.files import MF, Select
from cieemu.iso7816.status import SW, Refusal

MAX_READ = 231
"""Real cards give no more, which is what fits a protected answer of 256 bytes."""


def select(card: Card, command: Command) -> Response:
    _refuse_if_strict(card, command)
    tree, df = card.visible(card.memory.tree), card.selection.df
    path = selection.target(tree, df, command)
    if path not in tree.files and command.p1 in (Select.BY_ID, Select.CHILD_EF):
        # The official middleware asks for EF.SN.ICC from inside DF_CIE, and means to stay there.
        file = tree[path := MF.descend(command.data)]
        card.selection.select(path, file)
        card.selection.df = df
    else:
        card.selection.select(path, file := tree[path])
    return Response(selection.control_parameters(path, file, command.p2) if command.le else b"")


def _refuse_if_strict(card: Card, command: Command) -> None:
    refuses = card.memory.refuses
    if Quirk.BARE_SELECT in refuses and command.p1 == Select.BY_ID and not command.data:
        raise Refusal(SW.INCORRECT_P1_P2, "this strict chip does not select the MF without data")
    if Quirk.ROOT_AID in refuses and command.data == ROOT_AID:
        raise Refusal(SW.FILE_NOT_FOUND, "this strict chip does not know the IAS AID")


def read_binary(card: Card, command: Command) -> Response:
    tree = card.visible(card.memory.tree)
    reading = selection.reading(tree, card.selection, command)
    file = tree.elementary(reading.path)
    if file.rules is Access.PIN:
        card.session.require(Reference.PIN, f"reading {reading.path}")
    le = command.le or MAX_SHORT_LE
    content = reading.content(file, min(le, MAX_READ))
    card.selection.ef = reading.path
    # Clients do not know a file's size. They read until 6282 or, after an Le of zero, until 6B00.
    ended_first = reading.offset + len(content) == file.size and len(content) < reading.room(le)
    is_short = ended_first and le not in (MAX_SHORT_LE, MAX_EXTENDED_LE)
    return Response(reading.answer(content), SW.END_OF_FILE if is_short else SW.OK)
