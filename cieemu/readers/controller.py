"""What `cieemu run` gives its command: the cards' details, and the other end of `cieemu ctl`."""

import json
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

from attrs import field, frozen

from cieemu import image, schema, storage
from cieemu.card import Card
from cieemu.card import open as open_card
from cieemu.readers import control
from cieemu.readers.virtual import VirtualReader

_FILES = {"INFO": "json", "CERT": "cert.pem", "CA": "ca.pem", "CRL": "crl.pem", "CSCA": "csca.pem"}


@frozen
class _Request:
    action: str
    slot: int = 0
    image: str | None = None
    """The text of an image, for a card that has no file."""
    path: str | None = None
    fault: str = ""
    details: dict[str, Any] = field(factory=dict)
    count: int = 1
    after: int = 0
    entries: tuple[str, ...] = ()


class Controller:
    """Carries out `ctl`'s requests. It calls `on_card` with each card before inserting it."""

    def __init__(self, reader: VirtualReader, on_card: Callable[[Card], object]) -> None:
        self._reader, self._on_card = reader, on_card
        self._folder = reader.pcscd.folder
        self._images = {card.path: card for card in reader.cards if card and card.path}
        self._lock = threading.Lock()
        self._exit = ExitStack()
        socket = self._folder / "control"
        self._variables = {control.VARIABLE: str(socket)}
        for slot in range(len(reader.names)):
            for key, value in self._publish(slot).items():
                self._variables[f"CIEEMU_{key}_{slot}"] = value
                if slot == 0:
                    self._variables[f"CIEEMU_{key}"] = value
        self._exit.enter_context(closing(control.Server(socket, self._handle)))

    @property
    def env(self) -> dict[str, str]:
        return {**self._reader.env, **self._variables}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def _publish(self, slot: int) -> dict[str, str]:
        """Write a card's files, and return its variables. What the card lacks is left empty."""
        card = self._reader.card_in(slot)
        info = card.info
        contents = {name.upper(): text for name, text in card.papers.items()}
        contents["INFO"] = json.dumps(schema.unstructure(info), indent=2)
        paths = {key: self._folder / f"{slot}.{name}" for key, name in _FILES.items()}
        with image.writing(self._folder):
            for key, path in paths.items():
                storage.write(path, contents.get(key, ""), durable=False)
        return {
            "READER": self._reader.names[slot],
            "ATR": info.atr.hex().upper(),
            "SERIAL": info.serial,
            "PIN": info.pin or "",
            "PUK": info.puk or "",
            "CAN": info.can or "",
            "FISCAL_CODE": info.holder.fiscal_code if info.holder else "",
            **{key: str(path) for key, path in paths.items()},
        }

    def _handle(self, message: control.Request) -> object:
        request, reader = schema.structure(message, _Request), self._reader
        slot = request.slot
        actions: dict[str, Callable[[], object]] = {
            "status": lambda: None,
            "remove": lambda: reader.remove(slot),
            "insert": lambda: self._insert(request),
            "reset": lambda: reader.reset(slot),
            "fault": lambda: reader.card_in(slot).arm(request.fault, **request.details),
            "disarm": lambda: reader.card_in(slot).disarm(),
            "disturb": lambda: reader.disturb(
                request.fault, count=request.count, after=request.after, slot=slot
            ),
            "keypad": lambda: reader.keypad.enter(*request.entries),
        }
        schema.choose(request.action, actions, "action")()
        return [
            {"reader": name, "card": schema.unstructure(card.info) if card else None}
            for name, card in zip(reader.names, reader.cards, strict=True)
        ]

    def _insert(self, request: _Request) -> None:
        with self._lock:
            if card := self._card(request):
                self._on_card(card)
            self._reader.insert(card, request.slot)
            self._publish(request.slot)

    def _card(self, request: _Request) -> Card | None:
        if request.path is None:
            return None if request.image is None else Card(image.loads(request.image))
        if (path := Path(request.path).resolve()) not in self._images:
            self._images[path] = self._exit.enter_context(open_card(path))
        return self._images[path]
