"""What requests and answers hold. The OpenAPI document is made from these classes."""

import json
from http import HTTPStatus
from typing import Annotated, Any, TypeVar

from attrs import field, frozen

from cieemu import schema
from cieemu.card import Info
from cieemu.faults import Kind
from cieemu.schema import Parsed

T = TypeVar("T")
MAX_PAGE = 1000
MAX_SUMMARIES = 10_000
_CHECKED_BY_THE_CARD = Parsed(lambda value: value)


class Rejection(Exception):
    """A request that is answered with an error."""

    def __init__(self, status: HTTPStatus, message: str, **headers: str) -> None:
        super().__init__(message)
        self.status, self.headers = status, headers


def parse_json(body: bytes) -> object:
    """No body counts as an empty object."""
    try:
        data = json.loads(body.decode("utf-8-sig") or "{}")
        if b"\\u" in body:  # An escape can give half of a surrogate pair, which is not text.
            json.dumps(data, ensure_ascii=False).encode()
    except (ValueError, RecursionError):
        raise Rejection(HTTPStatus.BAD_REQUEST, "the body is not JSON in UTF-8") from None
    return data


def structure(data: object, kind: type[T]) -> T:
    try:
        return schema.structure(data, kind)
    except ValueError as error:
        raise Rejection(HTTPStatus.BAD_REQUEST, str(error)) from None


def _seed(value: object) -> int | str:
    return value if isinstance(value, str) else schema.integer(value)


@frozen
class Problem:
    error: str


@frozen
class Apdu:
    command: bytes


@frozen
class Answer:
    """`status` is the status word, and `reason` says why the card refused."""

    data: bytes
    status: bytes
    reason: str


@frozen
class Atr:
    atr: bytes


@frozen
class Issue:
    """`settings` are the profile's keys, dotted or nested. None may name a file."""

    profile: str
    settings: dict[str, Any] = field(factory=dict)
    seed: Annotated[int | str, Parsed(_seed)] | None = None


@frozen
class Issued(Info):
    """The new card. `warnings` name the settings that were accepted, but look wrong."""

    warnings: tuple[str, ...] = field(default=(), kw_only=True)


@frozen
class Insert:
    """`image` is the text of a card image. Without it, the reader's last card goes back in."""

    image: str | None = None


@frozen
class Arm:
    """It hits `count` of the commands that start with `match`, from the one numbered `at`."""

    kind: Kind
    match: str = ""
    at: int = 1
    count: int = 1
    status: Annotated[str | int, _CHECKED_BY_THE_CARD] | None = None
    seconds: Annotated[float, _CHECKED_BY_THE_CARD] | None = None
    commit: int | None = None


@frozen
class Disturb:
    kind: str
    count: int = 1
    after: int = 0


@frozen
class Keys:
    """Each entry is digits, "cancel" or "timeout"."""

    entries: tuple[str, ...]


@frozen
class Snapshot:
    snapshot: int


@frozen
class Session:
    """The current files, and the rights that a reset would take away."""

    df: str
    ef: str | None
    rights: tuple[str, ...]


@frozen
class ExportOptions:
    der: bool = False
    key: str | None = None
    challenge: str | None = None
    url_safe: bool = False


@frozen
class Profile:
    profile: str
    description: str
    chips: tuple[str, ...]
    conditions: tuple[str, ...]


@frozen
class Start:
    start: int = 1


@frozen
class Range(Start):
    limit: int = MAX_PAGE

    def __attrs_post_init__(self) -> None:
        _check_limit(self.limit, MAX_PAGE)


@frozen
class SummaryRange(Start):
    limit: int = MAX_SUMMARIES

    def __attrs_post_init__(self) -> None:
        _check_limit(self.limit, MAX_SUMMARIES)


def _check_limit(limit: int, most: int) -> None:
    if not 1 <= limit <= most:
        raise schema.Mistake(f"expected a number from 1 to {most}", "limit")


@frozen
class Number:
    number: int


@frozen
class FilePath:
    path: str
