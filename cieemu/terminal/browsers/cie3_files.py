"""What the files of a CIE 3.0 say: the MRZ, the personal data, the SODs and the portrait."""

from contextlib import suppress

from asn1crypto import cms

from cieemu.apps.mrtd import memory
from cieemu.errors import TerminalError
from cieemu.iso7816 import tlv
from cieemu.iso7816.naming import words
from cieemu.issuing.cie3 import biometrics
from cieemu.issuing.cie3.mrtd import Element
from cieemu.issuing.cie3.mrz import FILLER, Mrz
from cieemu.pki.security_object import SecurityObject
from cieemu.terminal.channel import value_at


def summary(content: bytes) -> list[str]:
    """Raises ValueError if the content is malformed."""
    found = tlv.first(content)
    if found.tag == memory.DG1.tag:
        return _mrz(found.value)
    if found.tag in (memory.DG11.tag, memory.DG12.tag):
        return _elements(found.value)
    if found.tag == memory.EF_SOD.tag:
        # asn1crypto parses lazily, and has no error of its own.
        with suppress(TypeError, KeyError, IndexError, AttributeError):
            return _security_object(found.value)
    return []


def portrait(content: bytes) -> bytes | None:
    """The picture in DG2, as it is stored."""
    path = (memory.DG2.tag, biometrics.GROUP, biometrics.TEMPLATE, biometrics.DATA)
    try:
        return value_at(tlv.first(content).encoded, *path)[biometrics.FACE_HEADER.size :]
    except (tlv.TlvError, TerminalError):
        return None


def _mrz(group: bytes) -> list[str]:
    text = b"".join(each.value for each in tlv.decode(group) if each.tag == Element.MRZ)
    mrz = Mrz.parse(text.decode("ascii"))
    return [
        *(f"MRZ line {number}: {line}" for number, line in enumerate(mrz, 1)),
        f"document number: {mrz.number}",
        f"name: {_spaced(mrz.third)}",
        f"sex: {mrz.sex}",
        f"expires: {mrz.expires}",
    ]


def _elements(group: bytes) -> list[str]:
    return [
        f"{name.lower()}: {_spaced(each.value.decode(errors='replace'))}"
        for each in tlv.decode(group)
        if each.tag != Element.TAG_LIST and (name := words(Element, each.tag))
    ]


def _spaced(text: str) -> str:
    return text.rstrip(FILLER).replace(2 * FILLER, ", ").replace(FILLER, " ")


def _security_object(encoded: bytes) -> list[str]:
    signed = cms.ContentInfo.load(encoded)["content"]
    signer = signed["certificates"][0].chosen
    listed = SecurityObject.load(bytes(signed["encap_content_info"]["content"])).native
    return [
        f"signer: {signer.subject.human_friendly}",
        f"signer's issuer: {signer.issuer.human_friendly}",
        f"signer valid: {signer.not_valid_before:%F} to {signer.not_valid_after:%F}",
        f"digest: {listed['algorithm']['algorithm']}",
        *(
            f"hash of group {group['number'] % 0x100}: {group['hash'].hex().upper()}"
            for group in listed["hashes"]
        ),
    ]
