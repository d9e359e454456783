"""The API's operations. Each only calls the controller, and may block."""

from collections.abc import Callable
from typing import Any, NamedTuple

from attrs import asdict

from cieemu import exports, registry, schema
from cieemu.card import Card, Info
from cieemu.errors import ImageError
from cieemu.image import loads
from cieemu.iso7816.apdu import STATUS_SIZE, Response
from cieemu.readers.controller import Controller, Status
from cieemu.trace.history import History
from cieemu.trace.model import Detail
from cieemu.web import exchanges, messages
from cieemu.web.card_model import CardView, FileView


class Call(NamedTuple):
    """A request that has been admitted and parsed."""

    controller: Controller
    history: History
    slot: int
    name: str
    given: Any
    """The operation's `takes`, from the query of a GET and otherwise from the body."""


class Operation(NamedTuple):
    method: str
    path: str
    run: Callable[[Call], object]
    """Its name and its docstring go into the OpenAPI document."""
    takes: type | None
    gives: Any
    queue: str = ""
    """Operations that can be slow name a queue, whose length is limited."""
    shortcut: Callable[[Call], object | None] | None = None
    """Tried first, on the event loop: handing over to a thread costs more than most commands."""


class Download:
    """As `gives`: text, bytes, or a JSON object of files in hexadecimal."""


class Events(NamedTuple):
    """Server-sent events, from the one numbered `start`."""

    source: exchanges.Source
    start: int


def status(call: Call) -> list[Status]:
    """What each reader holds, and the faults that are armed."""
    return call.controller.status()


def show(call: Call) -> Info:
    """The card's holder, codes, files, objects and counters."""
    return call.controller.info(call.slot)


def session(call: Call) -> messages.Session:
    """What is selected, and the rights that are held."""
    standing = call.controller.readers.card_in(call.slot).standing
    ef = None if standing.ef is None else str(standing.ef)
    return messages.Session(str(standing.df), ef, standing.rights)


def view(call: Call) -> CardView:
    """The files and objects with their rules by name, the tries, the selection and the rights."""
    from cieemu.web import cards  # It loads X.509 and Pillow.

    return cards.view(call.controller.readers.card_in(call.slot))


def show_file(call: Call) -> FileView:
    """The file at `path`, decoded. No command is sent, and no rule applies."""
    from cieemu.web import cards

    return cards.file(call.controller.readers.card_in(call.slot), call.given.path)


def transmit(call: Call) -> messages.Answer:
    """Send a command. A refusal by the card is an ordinary answer."""
    return _answer(call.controller.transmit(call.given.command, call.slot))


def _transmit_at_once(call: Call) -> messages.Answer | None:
    response = call.controller.transmit_at_once(call.given.command, call.slot)
    return None if response is None else _answer(response)


def _answer(response: Response) -> messages.Answer:
    return messages.Answer(response.data, response.status.to_bytes(STATUS_SIZE), response.reason)


def reset(call: Call) -> messages.Atr:
    """Reset the card."""
    return messages.Atr(call.controller.reset(call.slot))


def issue(call: Call) -> messages.Issued:
    """Swap the card for a new one of a built-in profile."""
    from cieemu.web import issuing  # It loads X.509, which a stored card does not need.

    return issuing.issue(call.controller, call.given, call.slot)


def insert(call: Call) -> Status:
    """Put in the card of an image, or the one that was there last."""
    try:
        card = None if call.given.image is None else Card(loads(call.given.image))
    except ValueError as error:
        raise ImageError(f"image: {error}") from None
    call.controller.insert(card, call.slot)
    return _status_of_slot(call)


def remove(call: Call) -> Status:
    """Take the card out."""
    call.controller.remove(call.slot)
    return _status_of_slot(call)


def arm(call: Call) -> Status:
    """Arm a fault on the card."""
    details = asdict(call.given, recurse=False)
    call.controller.arm(schema.label(details.pop("kind")), details, call.slot)
    return _status_of_slot(call)


def disarm(call: Call) -> Status:
    """Drop the faults that have not hit yet, and end a delay."""
    call.controller.disarm(call.slot)
    return _status_of_slot(call)


def disturb(call: Call) -> Status:
    """Arm a fault on the line between reader and card."""
    fault = call.given
    call.controller.disturb(fault.kind, count=fault.count, after=fault.after, slot=call.slot)
    return _status_of_slot(call)


def keypad(call: Call) -> list[Status]:
    """Say what is typed at the PIN pad's next prompts."""
    call.controller.keypad(*call.given.entries)
    return call.controller.status()


def snapshot(call: Call) -> messages.Snapshot:
    """Keep a copy of the card's memory."""
    return messages.Snapshot(call.controller.snapshot(call.slot))


def roll_back(call: Call) -> Status:
    """Give the card the memory of one of its snapshots, and reset it."""
    call.controller.roll_back(call.given.snapshot, call.slot)
    return _status_of_slot(call)


def list_exports(call: Call) -> list[str]:
    """The names of the card's exports."""
    return list(exports.available(call.controller.readers.card_in(call.slot)))


def export(call: Call) -> object:
    """A certificate, a key, the files or evidence for a back end."""
    return call.controller.export(call.name, asdict(call.given), call.slot)


def list_profiles(_: Call) -> list[messages.Profile]:
    """The built-in profiles, each with its chips and conditions."""
    from cieemu.issuing import factory

    summaries = map(factory.summary, registry.profiles())
    return [
        messages.Profile(name, about, tuple(chips), factory.conditions(name))
        for name, about, chips in summaries
    ]


def list_exchanges(call: Call) -> exchanges.Page:
    """Decoded exchanges from the one numbered `start`, with codes and keys masked."""
    found = exchanges.in_full(call.history, call.given.start, call.given.limit)
    return exchanges.Page(found, exchanges.next_start(found, call.given.start))


def stream_exchanges(call: Call) -> Events:
    """Decoded exchanges as they happen, from `start` or after Last-Event-ID."""
    return Events(exchanges.in_full, call.given.start)


def list_summaries(call: Call) -> exchanges.SummaryPage:
    """A short line for each exchange, from the one numbered `start`."""
    found = exchanges.summaries(call.history, call.given.start, call.given.limit)
    return exchanges.SummaryPage(found, exchanges.next_start(found, call.given.start))


def stream_summaries(call: Call) -> Events:
    """Summaries as they happen, from `start` or after Last-Event-ID."""
    return Events(exchanges.summaries, call.given.start)


def show_detail(call: Call) -> Detail:
    """One exchange's fields and data objects, with their offsets. Codes and keys are masked."""
    return exchanges.detail(call.history, call.given.number)


def _status_of_slot(call: Call) -> Status:
    return call.controller.status()[call.slot]


APDU_QUEUE = "commands"
ISSUING_QUEUE = "issuing"
_CARD = "/cards/{slot}"

OPERATIONS = (
    Operation(
        "POST",
        f"{_CARD}/apdu",
        transmit,
        messages.Apdu,
        messages.Answer,
        APDU_QUEUE,
        _transmit_at_once,
    ),
    Operation("GET", "/cards", status, None, list[Status]),
    Operation("GET", _CARD, show, None, Info),
    Operation("GET", f"{_CARD}/session", session, None, messages.Session),
    Operation("GET", f"{_CARD}/view", view, None, CardView),
    Operation("GET", f"{_CARD}/file", show_file, messages.FilePath, FileView),
    Operation("POST", f"{_CARD}/reset", reset, None, messages.Atr),
    Operation("POST", f"{_CARD}/issue", issue, messages.Issue, messages.Issued, ISSUING_QUEUE),
    Operation("POST", f"{_CARD}/insert", insert, messages.Insert, Status),
    Operation("POST", f"{_CARD}/remove", remove, None, Status),
    Operation("POST", f"{_CARD}/faults", arm, messages.Arm, Status),
    Operation("DELETE", f"{_CARD}/faults", disarm, None, Status),
    Operation("POST", f"{_CARD}/disturb", disturb, messages.Disturb, Status),
    Operation("POST", f"{_CARD}/snapshots", snapshot, None, messages.Snapshot),
    Operation("POST", f"{_CARD}/roll-back", roll_back, messages.Snapshot, Status),
    Operation("GET", f"{_CARD}/exports", list_exports, None, list[str]),
    Operation("GET", f"{_CARD}/exports/{{name}}", export, messages.ExportOptions, Download),
    Operation("POST", "/keypad", keypad, messages.Keys, list[Status]),
    Operation("GET", "/profiles", list_profiles, None, list[messages.Profile]),
    Operation("GET", "/exchanges", list_exchanges, messages.Range, exchanges.Page),
    Operation("GET", "/exchanges/stream", stream_exchanges, messages.Start, Events),
    Operation("GET", "/summaries", list_summaries, messages.SummaryRange, exchanges.SummaryPage),
    Operation("GET", "/summaries/stream", stream_summaries, messages.Start, Events),
    Operation("GET", "/detail", show_detail, messages.Number, Detail),
)
