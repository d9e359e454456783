"""Reading the MRTD application of a CIE 3.0."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import cast

from cryptography.hazmat.primitives.serialization import load_pem_private_key

from cieemu.apps.mrtd import memory
from cieemu.apps.mrtd.memory import Ef
from cieemu.iso7816 import tlv
from cieemu.issuing import papers
from cieemu.issuing.cie3 import biometrics
from cieemu.issuing.cie3.mrtd import Element
from cieemu.issuing.cie3.mrz import FILLER, Mrz
from cieemu.pki.cvca import CvCredential
from cieemu.pki.key_store import Key
from cieemu.terminal import passive
from cieemu.terminal.channel import value_at
from cieemu.terminal.mrtd import Mrtd
from cieemu.terminal.reading import ReadContext
from cieemu.terminal.report import Report, require

_AFTER_READING = (
    "document-dates",
    "chip-authentication",
    "terminal-authentication",
    "mrtd-passive-authentication",
    *(f"mrtd-{name}" for name in passive.SIGNER_CHECKS),
)


def read(context: ReadContext) -> None:
    client, report = Mrtd(context.channel), context.report
    access = context.access.removesuffix("-mrz")
    with report.check(access):
        open_channel(client, context)
    if not report.needs(access, "data-groups", *_AFTER_READING):
        return
    with report.check("data-groups"):
        files = {
            file: _content(client, file) for file in memory.DATA_GROUPS if file is not memory.DG3
        }
        sod = client.read_file(memory.EF_SOD)
        mrz = Mrz.parse(value_at(files[memory.DG1], memory.DG1.tag, Element.MRZ).decode("ascii"))
        _report_holder(report, files, mrz)
    if not report.needs("data-groups", *_AFTER_READING):
        return
    with report.check("document-dates"):
        require(datetime.now(UTC).date() <= mrz.expires, f"expired on {mrz.expires}")
    with report.check("chip-authentication"):
        client.authenticate_chip(files[memory.DG14])
    if "terminal-key" not in context.papers:
        report.skip("no terminal's key is known under this card's CVCA", "terminal-authentication")
    elif report.needs("chip-authentication", "terminal-authentication"):
        with report.check("terminal-authentication"):
            authenticate_terminal(client, context.papers)
            files[memory.DG3] = _content(client, memory.DG3)
            count = value_at(files[memory.DG3], memory.DG3.tag, biometrics.GROUP, biometrics.COUNT)
            report.data["fingerprints"] = str(int.from_bytes(count))
    with report.check("mrtd-passive-authentication"):
        signed = {file.sfi: (file.name, content) for file, content in files.items()}
        require("csca" in context.papers, "no CSCA is known")
        passive.verify(sod, context.papers["csca"], signed)
    passive.check_signer(report, sod, context.papers, prefix="mrtd-")


def _content(client: Mrtd, file: Ef) -> bytes:
    """Reads a data group without its padding, which EF.SOD does not sign."""
    return tlv.first(client.read_file(file)).encoded


def authenticate_terminal(client: Mrtd, known: Mapping[str, str]) -> None:
    """Authenticate as the inspection system whose key was issued with the card."""
    require("terminal-key" in known, "no terminal's key is known under this card's CVCA")
    chain = papers.unarmour(known["terminal-chain"].encode())
    key = cast(Key, load_pem_private_key(known["terminal-key"].encode(), None))
    client.authenticate_terminal(chain, CvCredential(chain[-1], key).sign)


def open_channel(client: Mrtd, context: ReadContext) -> None:
    if context.info is None:
        require(context.can and context.access == "pace", "no CAN is known, and no MRZ")
        client.pace(can=context.can)
        return
    information = Mrz.parse("".join(context.info.mrz or ())).information
    if context.access == "bac":
        client.bac(information)
    else:
        can = context.can if context.access == "pace" else None
        client.pace(can=can, mrz_information=information)


def _report_holder(report: Report, files: dict[Ef, bytes], mrz: Mrz) -> None:
    def text(file: Ef, element: Element) -> str:
        return value_at(files[file], file.tag, element).decode()

    surname, _, given_name = text(memory.DG11, Element.FULL_NAME).partition(2 * FILLER)
    report.data |= {
        "serial": mrz.number,
        "surname": surname.replace(FILLER, " "),
        "given_name": given_name.replace(FILLER, " "),
        "fiscal_code": text(memory.DG11, Element.FISCAL_CODE),
        "sex": mrz.sex,
        "birth_date": date.fromisoformat(text(memory.DG11, Element.BIRTH_DATE)).isoformat(),
        "birth_place": text(memory.DG11, Element.BIRTH_PLACE).replace(FILLER, ", "),
        "address": text(memory.DG11, Element.ADDRESS).replace(FILLER, ", "),
        "issued": date.fromisoformat(text(memory.DG12, Element.ISSUED)).isoformat(),
        "expires": mrz.expires.isoformat(),
        "mrz": " ".join(mrz),
    }
    path = (memory.DG2.tag, biometrics.GROUP, biometrics.TEMPLATE, biometrics.DATA)
    report.photo = value_at(files[memory.DG2], *path)[biometrics.FACE_HEADER.size :]
