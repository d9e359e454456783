"""What is printed on a card, and the papers that come with it. No command changes these."""

from datetime import date

from attrs import field, frozen


@frozen
class Holder:
    surname: str
    given_name: str
    sex: str
    birth_date: date
    birth_place: str
    fiscal_code: str
    address: str


@frozen
class Label:
    profile: str
    chip: str
    serial: str
    condition: str
    issued: date
    expires: date
    holder: Holder | None = None
    service_number: str | None = None
    can: str | None = None
    mrz: tuple[str, ...] | None = None
    names: dict[str, str] = field(factory=dict)
    """The profile's names for files and objects, by path or address."""
    codes: dict[str, str] = field(factory=dict)
    """The addresses of the objects that hold `pin`, `puk` and the like, by those keys."""
    papers: dict[str, str] = field(factory=dict)
    """What can be exported, as of issue: certificates, the CRL, the script."""
