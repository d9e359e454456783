"""What a certificate of the user's own says of its holder and their card."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple, Self

from cryptography import x509
from cryptography.x509.oid import NameOID

from cieemu.issuing import fiscal_code, holder, spelling


class Subject(NamedTuple):
    holder: dict[str, str]
    """Those of `surname`, `given_name` and `fiscal_code` that it has."""
    dates: dict[str, date]
    """`issued` and `expires`."""
    common_name: str
    serial_number: str

    @classmethod
    def of(cls, certificate: x509.Certificate) -> Self:
        def text(oid: x509.ObjectIdentifier) -> str:
            found = certificate.subject.get_attributes_for_oid(oid)
            return " ".join(" ".join(str(each.value) for each in found).split())

        names = {"surname": text(NameOID.SURNAME), "given_name": text(NameOID.GIVEN_NAME)}
        person = {key: name for key, name in names.items() if _fits_a_card(name)}
        common_name, serial_number = text(NameOID.COMMON_NAME), text(NameOID.SERIAL_NUMBER)
        for word in re.findall(r"\w+", f"{common_name} {serial_number}"):
            with suppress(ValueError):
                person.setdefault("fiscal_code", fiscal_code.checked(word))
        if "fiscal_code" in person and any(key in person for key in holder.NAMES):
            code = fiscal_code.parts(person["fiscal_code"])
            for key in holder.NAMES:
                if getattr(code, key) == fiscal_code.NO_NAME:
                    person.setdefault(key, "")
        dates = {
            "issued": certificate.not_valid_before_utc.date(),
            "expires": certificate.not_valid_after_utc.date(),
        }
        return cls(person, dates, common_name, serial_number)

    def card_number(self, digits: int) -> str | None:
        """The number after the fiscal code in the common name, as a CNS and a CIE have it."""
        found = re.match(rf"\w{{16}}/([0-9]{{{digits}}})(?:\.|$)", self.common_name)
        return found[1] if found else None

    def document_number(self) -> str | None:
        found = re.fullmatch("IDCIT-([A-Z]{2}[0-9]{5}[A-Z]{2})", self.serial_number)
        return found[1] if found else None


def _fits_a_card(name: str) -> bool:
    is_latin = not any(map(spelling.has_no_latin_form, name))
    return holder.has_letter(name) and is_latin and name.isprintable() and "<" not in name
