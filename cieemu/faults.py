"""Faults that a test can inject into a card's commands."""

import re
import threading
from collections.abc import Callable
from enum import Enum, auto
from typing import Annotated

from attrs import evolve, frozen

from cieemu import schema
from cieemu.errors import CardRemoved, Error, PowerCut
from cieemu.interface import CommandPattern
from cieemu.iso7816 import status, tlv
from cieemu.iso7816.apdu import STATUS_SIZE, Response
from cieemu.iso7816.secure_messaging import CHECKSUM_SIZE, Tag
from cieemu.schema import Mistake, Parsed

MAX_DELAY = 3600
_MAC_OBJECT = tlv.encode(Tag.CHECKSUM, bytes(CHECKSUM_SIZE))


class Kind(Enum):
    REMOVE = auto()
    CUT_BEFORE_COMMIT = auto()
    CUT_AFTER_COMMIT = auto()
    STATUS = auto()
    DAMAGE = auto()
    DAMAGE_MAC = auto()
    DELAY = auto()


_CUTS = (Kind.CUT_BEFORE_COMMIT, Kind.CUT_AFTER_COMMIT)


def _status_word(value: object) -> int:
    if isinstance(value, int) and 0 <= value < 256**STATUS_SIZE:
        return value
    if len(word := schema.hexadecimal(value)) != STATUS_SIZE:
        raise ValueError(f"expected a status word such as 6982, not {value!r}")
    return int.from_bytes(word)


def _seconds(value: object) -> float:
    if not isinstance(value, int | float) or not 0 <= value <= MAX_DELAY:
        raise ValueError(f"expected a number from 0 to {MAX_DELAY}, not {value!r}")
    return value


@frozen
class Fault:
    """It hits `count` of the commands that start with `match`, from the one numbered `at`."""

    kind: Kind
    match: CommandPattern = ""
    at: int = 1
    count: int = 1
    status: Annotated[int, Parsed(_status_word)] | None = None
    seconds: Annotated[float, Parsed(_seconds)] | None = None
    commit: int | None = None
    """The write, from 1, before or after which the power fails. In VERIFY, 1 spends the try."""

    def __attrs_post_init__(self) -> None:
        for key in ("at", "count", "commit"):
            if (number := getattr(self, key)) is not None and number < 1:
                raise Mistake(f"expected 1 or more, not {number}", key)
        for key, kinds in (("status", [Kind.STATUS]), ("seconds", [Kind.DELAY]), ("commit", _CUTS)):
            if getattr(self, key) is not None and self.kind not in kinds:
                raise Mistake(f"does not go with {schema.label(self.kind)}", key)
            if getattr(self, key) is None and kinds == [self.kind]:
                raise Mistake("is missing", key)

    @staticmethod
    def of(kind: str, **details: object) -> "Fault":
        try:
            return schema.structure({"kind": kind, **details}, Fault)
        except ValueError as error:
            raise Error(f"the fault's {error}") from None

    @property
    def commits_allowed(self) -> int | None:
        if self.kind is Kind.CUT_BEFORE_COMMIT:
            return (self.commit or 1) - 1
        return self.commit


class _PowerLoss(BaseException):
    """Derives from BaseException so that the chip cannot catch it, as in a real power loss."""


class FaultInjector:
    """Stands between a card and its chip. The card's lock guards it."""

    def __init__(self, lock: threading.RLock) -> None:
        self._armed: list[Fault] = []
        self._woken = threading.Condition(lock)
        self._commits_left: int | None = None
        self._answer_so_far: bytes | None = None
        """The end of an answer that comes in pieces, while DAMAGE_MAC waits for its MAC."""

    @property
    def is_armed(self) -> bool:
        return bool(self._armed) or self._answer_so_far is not None

    @property
    def armed(self) -> tuple[Fault, ...]:
        waiting_for_mac = () if self._answer_so_far is None else (Fault(Kind.DAMAGE_MAC),)
        return (*waiting_for_mac, *self._armed)

    def arm(self, fault: Fault) -> None:
        self._armed.append(fault)

    def disarm(self) -> None:
        self._armed, self._answer_so_far = [], None
        self.end_delay()

    def end_delay(self) -> None:
        self._woken.notify_all()

    def due(self, apdu: bytes) -> Fault | None:
        """Counts a command. If several faults are due, returns the oldest; the others wait."""
        hit, armed, digits = None, [], apdu.hex().upper()
        for fault in self._armed:
            if not re.match(fault.match, digits) or (hit and fault.at == 1):
                armed.append(fault)
            elif fault.at > 1:
                armed.append(evolve(fault, at=fault.at - 1))
            else:
                hit = evolve(fault, match="", count=1)
                if fault.count > 1:
                    armed.append(evolve(fault, count=fault.count - 1))
        self._armed = armed
        return hit

    def before_commit(self) -> None:
        if self._commits_left is not None:
            if not self._commits_left:
                raise _PowerLoss
            self._commits_left -= 1

    def run(self, fault: Fault | None, command: Callable[[], Response]) -> Response:
        """Raises PowerCut if there is no answer. The chip must then be reset."""
        match fault:
            case Fault(kind=Kind.REMOVE):
                raise CardRemoved("a fault pulled the card out")
            case Fault(kind=Kind.STATUS, status=int(word)):
                return Response(b"", word, "a fault answered for the card")
            case Fault(kind=Kind.CUT_BEFORE_COMMIT | Kind.CUT_AFTER_COMMIT):
                self._cut_power(command, fault.commits_allowed)
                raise PowerCut("a fault cut the card's power")
            case Fault(kind=Kind.DAMAGE):
                return _damaged(command(), "the answer")
            case Fault(kind=Kind.DAMAGE_MAC):
                self._answer_so_far = self._answer_so_far or b""
            case Fault(kind=Kind.DELAY):
                self._woken.wait(fault.seconds)
        return self._watch_for_mac(command())

    def _cut_power(self, command: Callable[[], Response], commits: int | None) -> None:
        self._commits_left = commits
        try:
            command()
        except _PowerLoss:
            pass
        finally:
            self._commits_left = None

    def _watch_for_mac(self, response: Response) -> Response:
        if self._answer_so_far is None:
            return response
        tail = (self._answer_so_far + response.data)[-len(_MAC_OBJECT) :]
        if status.bytes_waiting(response.status) is not None:
            self._answer_so_far = tail
        elif response.data and tail[:-CHECKSUM_SIZE] == _MAC_OBJECT[:-CHECKSUM_SIZE]:
            self._answer_so_far = None
            return _damaged(response, "the answer's MAC")
        else:
            self._answer_so_far = b""
        return response


def _damaged(response: Response, what: str) -> Response:
    """Flips the last bit of the answer's data, or of its status word if it has no data."""
    response = response._replace(reason=f"a fault damaged {what}")
    if data := response.data:
        return response._replace(data=data[:-1] + bytes([data[-1] ^ 1]))
    return response._replace(status=response.status ^ 1)
