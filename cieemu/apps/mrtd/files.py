"""SELECT and READ BINARY."""

from cieemu.apps.mrtd.memory import Access
from cieemu.apps.mrtd.session import Card
from cieemu.iso7816 import selection
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Response
from cieemu.iso7816.cv.certificates import FINGERPRINTS
from cieemu.iso7816.files import MF, Select
from cieemu.iso7816.status import SW, Refusal

_FREE = (Access.ALWAYS, None)


def select(card: Card, command: Command) -> Response:
    tree = card.visible(card.memory.tree)
    path = selection.target(tree, card.selection.df, command)
    if path not in tree.files and command.p1 == Select.BY_ID:
        # ISO 7816-4 section 7.1.1: an identifier may also name a child of the parent DF.
        path = MF.descend(command.data)
    file = tree[path]
    if file.rules not in _FREE:
        card.session.require_channel(f"selecting {path}")
    card.selection.select(path, file)
    return Response(selection.control_parameters(path, file, command.p2) if command.le else b"")


def read_binary(card: Card, command: Command) -> Response:
    tree = card.visible(card.memory.tree)
    reading = selection.reading(tree, card.selection, command)
    file = tree.elementary(reading.path)
    if file.rules not in _FREE:
        card.session.require_channel(f"reading {reading.path}")
    if file.rules is Access.TERMINAL_AUTHENTICATION and not card.session.rights & FINGERPRINTS:
        raise Refusal(
            SW.SECURITY_STATUS_NOT_SATISFIED,
            f"reading {reading.path} needs Terminal Authentication with the right to fingerprints",
        )
    content = reading.content(file, command.le or MAX_SHORT_LE)
    card.selection.ef = reading.path
    return Response(reading.answer(content))
