"""What a client's environment gets: the cards' details and files, and the socket of `ctl`."""

import json
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Self

from cieemu import image, schema, storage
from cieemu.card import Card
from cieemu.readers import control, requests
from cieemu.readers.controller import Controller

_FILES = {"INFO": "json", "CERT": "cert.pem", "CA": "ca.pem", "CRL": "crl.pem", "CSCA": "csca.pem"}


class Environment:
    """Keeps the cards' files in `folder`, which only its owner may enter, and answers `ctl` there.

    The files follow each insertion through the controller. `more_variables` join ours, and
    `more_actions` those of the socket. Closing ends `ctl`, and leaves the folder to its maker.
    """

    def __init__(
        self,
        controller: Controller,
        folder: Path,
        more_variables: Mapping[str, str] | None = None,
        more_actions: Mapping[str, Callable[[], object]] | None = None,
    ) -> None:
        self._controller, self._folder = controller, folder
        self._socket = folder / control.SOCKET_NAME
        self._more_variables = more_variables or {}
        self._of_cards: dict[int, dict[str, str]] = {}
        self._lock = threading.Lock()
        controller.after_insertion(self._publish)
        actions = {
            "env": self.variables,
            "authority": lambda: self._authority_folder(seeded=False),
            "authority-if-seeded": lambda: self._authority_folder(seeded=True),
            **(more_actions or {}),
        }
        self._socket.unlink(missing_ok=True)
        self._server = control.Server(
            self._socket, lambda request: requests.carry_out(controller, request, actions)
        )

    def variables(self) -> dict[str, str]:
        """The variables as of now. An empty reader keeps those of its last card."""
        for slot in range(len(self._controller.readers.names)):
            self._publish(slot)
        variables = {**self._more_variables, control.VARIABLE: str(self._socket)}
        if authority := self._authority_folder():
            variables[control.AUTHORITY_VARIABLE] = authority
        for slot, values in sorted(self._of_cards.items()):
            for key, value in values.items():
                variables[f"CIEEMU_{key}_{slot}"] = value
                if slot == 0:
                    variables[f"CIEEMU_{key}"] = value
        return variables

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _publish(self, slot: int) -> None:
        """Write a card's files, and note its variables. What the card lacks is left empty."""
        readers = self._controller.readers
        with self._lock:
            if (card := readers.cards[slot]) is None:
                return
            info = card.info
            self._of_cards[slot] = {
                "READER": readers.names[slot],
                "ATR": info.atr.hex().upper(),
                "SERIAL": info.serial,
                "PIN": info.pin or "",
                "PUK": info.puk or "",
                "CAN": info.can or "",
                "FISCAL_CODE": info.holder.fiscal_code if info.holder else "",
                **self._write_files(card, slot),
            }

    def _write_files(self, card: Card, slot: int) -> dict[str, str]:
        contents = {name.upper(): text for name, text in card.papers.items()}
        contents["INFO"] = json.dumps(schema.unstructure(card.info), indent=2)
        paths = {key: self._folder / f"{slot}.{name}" for key, name in _FILES.items()}
        live_crl = self._live_crl(card)
        with image.writing(self._folder):
            for key, path in paths.items():
                if key == "CRL" and live_crl:
                    _link(path, live_crl)
                else:
                    storage.write(path, contents.get(key, ""), durable=False)
        return {key: str(path) for key, path in paths.items()}

    def _live_crl(self, card: Card) -> Path | None:
        """The file that each revocation rewrites, if the card is the shared authority's."""
        if (folder := self._authority_folder()) is None:
            return None
        try:
            is_its_card = storage.read_text(Path(folder, "ca.pem")) == card.papers.get("ca")
        except OSError:
            return None  # No card has been issued under it yet.
        return Path(folder, "crl.pem") if is_its_card else None

    def _authority_folder(self, *, seeded: bool = False) -> str | None:
        authority = self._controller.authority_for(seeded=seeded)
        if authority is not None and not isinstance(authority, str | os.PathLike):
            authority = authority.path
        return None if authority is None else str(Path(authority).absolute())


def _link(path: Path, target: Path) -> None:
    """Replace the file in one step, so that a client never finds it missing."""
    draft = path.with_name(f".{path.name}.draft")
    draft.unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(path)
