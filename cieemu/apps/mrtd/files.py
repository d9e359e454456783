"""SELECT and READ BINARY."""

from cieemu.apps.mrtd.certificates import FINGERPRINTS
from cieemu.apps.mrtd.memory import Access
from cieemu.apps.mrtd.session import Card
from cieemu.iso7816 import selection
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Response
from cieemu.iso7816.status import SW, Refusal


def select(card: Card, command: Command) -> Response:
    path = selection.target(card.memory.tree, card.selection.df, command)
    file = card.memory.tree[path]
    if file.rules is not Access.ALWAYS:
        card.session.require_channel(f"selecting {path}")
    card.selection.select(path, file)
    return Response(selection.control_parameters(path, file, command.p2) if command.le else b"")


def read_binary(card: Card, command: Command) -> Response:
    reading = selection.reading(card.memory.tree, card.selection, command)
    file = card.memory.tree.elementary(reading.path)
    if file.rules is not Access.ALWAYS:
        card.session.require_channel(f"reading {reading.path}")
    card.selection.ef = reading.path
    if file.rules is Access.TERMINAL_AUTHENTICATION and not card.session.rights & FINGERPRINTS:
        raise Refusal(
            SW.SECURITY_STATUS_NOT_SATISFIED,
            f"reading {reading.path} needs Terminal Authentication with the right to fingerprints",
        )
    return Response(reading.answer(reading.content(file, command.le or MAX_SHORT_LE)))
