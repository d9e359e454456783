"""EF.Dati_personali, as the CNS guidelines lay it out: each field follows its length, in ASCII."""

from datetime import date
from typing import NamedTuple, Self

_HEADER_SIZE = 6
_LENGTH_SIZE = 2
MAX_SIZE = 394
"""The file has 400 bytes, and OpenSC adds the header's 6 to the length that the header gives."""


def day_first(day: date) -> str:
    return f"{day.day:02}{day.month:02}{day.year:04}"


def iso_date(field: str) -> str:
    return date(int(field[4:]), int(field[2:4]), int(field[:2])).isoformat()


class PersonalData(NamedTuple):
    issuer: str = ""
    issued: str = ""
    expires: str = ""
    surname: str = ""
    given_name: str = ""
    birth_date: str = ""
    sex: str = ""
    height: str = ""
    fiscal_code: str = ""
    citizenship: str = ""
    birth_municipality: str = ""
    foreign_birth_state: str = ""
    birth_record: str = ""
    residence_municipality: str = ""
    address: str = ""
    expatriation_note: str = ""

    def encode(self) -> bytes:
        body = "".join(f"{len(value):0{_LENGTH_SIZE}X}{value}" for value in self)
        return f"{_HEADER_SIZE + len(body):0{_HEADER_SIZE}X}{body}".encode("ascii")

    @classmethod
    def parse(cls, content: bytes) -> Self:
        rest = used_part(content)[_HEADER_SIZE:].decode("latin-1")
        values: list[str] = []
        while rest and len(values) < len(cls._fields):
            end = _LENGTH_SIZE + int(rest[:_LENGTH_SIZE], 16)
            values.append(rest[_LENGTH_SIZE:end])
            rest = rest[end:]
        return cls(*values)


def used_part(content: bytes) -> bytes:
    """The file without its fill of zeros."""
    return content[: int(content[:_HEADER_SIZE], 16)]
