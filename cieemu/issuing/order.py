"""What every issuer is given, and what it hands back."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import cache, cached_property
from typing import Annotated, Any, Generic, Self, TypeVar

from attrs import define, evolve, field, frozen
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from cieemu import added
from cieemu.crypto import randomness, rsa
from cieemu.crypto.randomness import Randomness
from cieemu.issuing import holder
from cieemu.issuing.holder import HolderSettings
from cieemu.issuing.subject import Subject
from cieemu.issuing.traits import CheckedAtr, InterfaceSettings
from cieemu.issuing.values import Digits, FileContent, within
from cieemu.label import Holder
from cieemu.pki.authority import Authority
from cieemu.pki.certificates import FIRST_DAY, LAST_DAY
from cieemu.schema import Mistake


@frozen(kw_only=True)
class Settings:
    """The keys that every profile has. An issuer's own class adds the rest."""

    issuer: str
    description: str = ""
    chip: str
    holder: HolderSettings = field(factory=HolderSettings)
    pin: Digits = "12345678"
    puk: Digits = "87654321"
    issued: date | None = None
    expires: date | None = None
    valid_years: Annotated[int, within(1, 50)] = 10
    condition: str = "valid"
    key: FileContent | None = None
    certificate: FileContent | None = None
    key_password: str | None = None
    atr: CheckedAtr | None = field(default=None, metadata=added.LATER)
    """Takes the place of the ATR that the issuer delivers."""
    interface: InterfaceSettings = field(factory=InterfaceSettings, metadata=added.LATER)

    @property
    def certificate_key(self) -> str:
        """The key that gives the user's own certificate, which may be in the private key's file."""
        return "key" if self.certificate is None else "certificate"

    @classmethod
    def default_rule(cls, key: tuple[str, ...]) -> str | None:
        """The access rule that holds where this key is not set. None if the key is no rule."""
        return None

    def dated(self) -> Self:
        """Fills in both dates. A missing one lies `valid_years` from the other."""
        # In UTC, as certificates count: a card is never issued "not yet valid".
        today = datetime.now(UTC).date()
        issued, expires = self.issued, self.expires
        for key, day in (("issued", issued), ("expires", expires)):
            if day and not FIRST_DAY <= day <= LAST_DAY:
                raise Mistake(f"expected a date from {FIRST_DAY} to {LAST_DAY}, not {day}", key)
        if self.condition == "expired":
            yesterday = today - timedelta(days=1)
            expires = expires or min(self._term_from(issued or yesterday, 1), yesterday)
            if max(expires, issued or expires) >= today:
                key = "expires" if expires >= today else "issued"
                raise Mistake("the dates of an expired card are before today", key)
        issued = issued or (self._term_from(expires, -1) if expires and expires < today else today)
        expires = expires or self._term_from(issued, 1)
        if expires < issued:
            raise Mistake(f"{expires} is before the date of issue, {issued}", "expires")
        return evolve(self, issued=issued, expires=expires)

    def _term_from(self, day: date, direction: int) -> date:
        first = date(day.year + direction * self.valid_years, day.month, 1)
        return min(max(first + timedelta(days=day.day - 1), FIRST_DAY), LAST_DAY)


S = TypeVar("S", bound=Settings)


@define(slots=False)
class Order(Generic[S]):
    settings: S
    issued: date
    expires: date
    authority: Authority
    random: Randomness
    is_dry_run: bool = field(default=False, alias="is_rehearsal")
    """The card will be thrown away, so its keys need not be its own."""
    subject: Subject | None = None
    """What the user's own certificate says, if they gave one."""

    is_rehearsal = property(lambda self: self.is_dry_run, doc="An alias of `is_dry_run`.")

    @cached_property
    def holder(self) -> Holder:
        return holder.register(self.settings.holder)

    def new_key(self, bits: int) -> RSAPrivateKey:
        return _stand_in_key(bits) if self.is_dry_run else rsa.generate(bits, self.random)

    def digits(self, count: int) -> str:
        """Draws random digits, as for a serial number."""
        return f"{randomness.integer(self.random, 128) % 10**count:0{count}}"


@cache
def _stand_in_key(bits: int) -> RSAPrivateKey:
    return rsa.generate(bits, randomness.stream("", "dry run"))


@frozen(kw_only=True)
class Delivery:
    """A personalised chip, and its issuer's part of the label."""

    atr: bytes
    memories: dict[str, Any]
    serial: str
    holder: Holder | None
    contactless: bool = False
    service_number: str | None = None
    can: str | None = None
    mrz: tuple[str, ...] | None = None
    names: dict[str, str] = field(factory=dict)
    codes: dict[str, str] = field(factory=dict)
    papers: dict[str, str] = field(factory=dict)


@frozen
class Issuer(Generic[S]):
    settings_type: type[S]
    conditions: tuple[str, ...]
    chips: Callable[[S], list[str]]
    """The values that `chip` may take with these settings."""
    issue: Callable[[Order[S]], Delivery]


def luhn_digit(digits: str) -> str:
    weighted = (int(digit) * (2 - at % 2) for at, digit in enumerate(reversed(digits)))
    return str(-sum(sum(divmod(value, 10)) for value in weighted) % 10)
