"""Personalising the MRTD application."""

from enum import IntEnum

from cieemu import schema
from cieemu.apps.mrtd import memory as mrtd
from cieemu.apps.mrtd.memory import Access, Ef, Memory
from cieemu.crypto import rsa
from cieemu.iso7816 import tlv
from cieemu.iso7816.cv import public_keys
from cieemu.iso7816.cv.certificates import Certificate, Holder, Role
from cieemu.iso7816.files import MF, File, FileTree, Structure
from cieemu.issuing import holder, papers
from cieemu.issuing.cie3 import biometrics, security_infos
from cieemu.issuing.cie3.document import Document, Personalised, before_tampering
from cieemu.issuing.cie3.mrz import FILLER, Mrz
from cieemu.issuing.cie3.settings import Cie3Settings, Generation
from cieemu.issuing.cie3.sod import Style
from cieemu.issuing.order import Order
from cieemu.schema import Mistake

_CAN_SIZE = 6
_ABROAD = "EE"  # The province of a foreign state.
_MAX_TEXT_SIZE = 127  # One reader takes every length in DG11 and DG12 to be one byte.
_ISSUING_AUTHORITY = b"CIEEMU TEST AUTHORITY"
_UNICODE_VERSION = b"040000"


class Element(IntEnum):
    """The tags of ICAO 9303 part 10."""

    TAG_LIST = 0x5C
    LDS_VERSION = 0x5F01
    FULL_NAME = 0x5F0E
    FISCAL_CODE = 0x5F10
    BIRTH_PLACE = 0x5F11
    ISSUING_AUTHORITY = 0x5F19
    MRZ = 0x5F1F
    ISSUED = 0x5F26
    BIRTH_DATE = 0x5F2B
    UNICODE_VERSION = 0x5F36
    ADDRESS = 0x5F42


def personalise(order: Order[Cie3Settings], document: Document, mrz: Mrz) -> Personalised[Memory]:
    settings = order.settings
    if len(settings.can) != _CAN_SIZE:
        raise Mistake(f"expected {_CAN_SIZE} digits, not {len(settings.can)}", "can")
    pace, ca, group = settings.pace.agreement, settings.ca.agreement, settings.ca.agreement.group
    ca_key = group.private_key(order.random)
    infos = security_infos.chip_infos(pace, ca, group.multiply(group.generator, ca_key))
    contents = _files(order, document, _data_groups(order, mrz, infos))
    if settings.condition == "cloned":
        ca_key = group.private_key(order.random)
    with schema.at("pace", "nonce_size"):
        memory = Memory(
            tree=_tree(contents, settings.padding),
            mrz_information=mrz.information,
            can=settings.can.encode(),
            pace=pace,
            nonce_size=settings.pace.nonce_size or _usual_nonce_size(settings),
            leading_zeros=settings.pace.leading_zeros,
            ca=ca,
            ca_key=rsa.to_bytes(ca_key),
            trust_points=(),
            today=order.issued,
            bac=not settings.pace.only,
        )
    trust_point, inspection_papers = _trust_point(order)
    names = {str(file.path): file.name for file in (*contents, mrtd.EF_CVCA)}
    names = {mrtd.DF_ICAO: "DF_ICAO", **names}
    return Personalised(memory.trusting(trust_point), names, inspection_papers)


def _usual_nonce_size(settings: Cie3Settings) -> int:
    """With 3DES, a card of 2018 sent 16 bytes and one of 2023 sent 8."""
    return 16 if settings.generation is Generation.EARLY else settings.pace.cipher.block_size


def _trust_point(order: Order[Cie3Settings]) -> tuple[Holder, dict[str, str]]:
    """The CVCA and its papers. The authority's own CVCA adds a terminal's chain and key."""
    certificate, credentials = order.settings.ta.cvca, {}
    if certificate is None:
        cvca = order.authority.cvca(order.settings.ta.algorithm.value)
        certificate, chain = cvca.root().certificate, cvca.chain()
        encoded = [each.certificate for each in chain]
        credentials["terminal-chain"] = papers.armour(papers.CV_CERTIFICATE, *encoded)
        credentials["terminal-key"] = papers.armour(papers.PRIVATE_KEY, chain[-1].pkcs8)
    with schema.at("ta", "cvca"):
        certificate = papers.unarmour(certificate)[0]
        root = Certificate.parse(certificate).holder
        if root.role is not Role.CVCA:
            raise ValueError("expected the certificate of a CVCA")
        trust_point = root.under(root)
        public_keys.load(trust_point.key)  # With an unfit key, the card would verify nothing.
        return trust_point, {
            "cvca": papers.armour(papers.CV_CERTIFICATE, certificate),
            **credentials,
        }


def _data_groups(order: Order[Cie3Settings], mrz: Mrz, infos: bytes) -> dict[Ef, bytes]:
    with schema.at("holder", "photo"):
        face = biometrics.face_group(order.settings.holder.photo, order.holder.sex)
    issue = {
        Element.ISSUING_AUTHORITY: _ISSUING_AUTHORITY,
        Element.ISSUED: f"{order.issued:%Y%m%d}".encode(),
    }
    values = {
        mrtd.DG1: tlv.encode(Element.MRZ, "".join(mrz).encode()),
        mrtd.DG2: face,
        mrtd.DG3: biometrics.finger_group(),
        mrtd.DG11: _listed(_personal_details(order)),
        mrtd.DG12: _listed(issue),
        mrtd.DG14: infos,
    }
    return {file: tlv.encode(file.tag, value) for file, value in values.items()}


def _personal_details(order: Order[Cie3Settings]) -> dict[Element, bytes]:
    person = order.holder
    residence = holder.residence(order.settings.holder, order.issued)
    born = holder.birth_place(order.settings.holder)
    birth_place = [born.name] if born.province == _ABROAD else [born.name, born.province]
    surname, given_name = person.surname.split(), person.given_name.split()
    names = [*surname, "", *given_name] if surname and given_name else surname or given_name
    return {
        Element.FULL_NAME: _text("surname", *names),
        Element.FISCAL_CODE: person.fiscal_code.encode(),
        Element.BIRTH_DATE: person.birth_date.isoformat().replace("-", "").encode(),
        Element.BIRTH_PLACE: _text("birth_place", *birth_place),
        Element.ADDRESS: _text("address", person.address, residence.name, residence.province),
    }


def _text(key: str, *parts: str) -> bytes:
    if any(FILLER in part for part in parts):
        problem = f"DG11 parts its fields with {FILLER}, so no name or address may hold one"
        raise Mistake(problem, "holder", key)
    if len(text := FILLER.join(parts).upper().encode()) > _MAX_TEXT_SIZE:
        problem = f"its field in DG11 has room for {_MAX_TEXT_SIZE} bytes, not {len(text)}"
        raise Mistake(problem, "holder", key)
    return text


def _listed(elements: dict[Element, bytes]) -> bytes:
    return tlv.join({Element.TAG_LIST: b"".join(tag.to_bytes(2) for tag in elements), **elements})


def _files(
    order: Order[Cie3Settings], document: Document, groups: dict[Ef, bytes]
) -> dict[Ef, bytes]:
    settings = order.settings
    is_early = settings.generation is Generation.EARLY
    version, style = (b"0107", Style.SHA1) if is_early else (b"0108", Style.SHA512)
    common = {
        Element.LDS_VERSION: version,
        Element.UNICODE_VERSION: _UNICODE_VERSION,
        Element.TAG_LIST: bytes(file.tag for file in groups),
    }
    signed = {file.sfi: content for file, content in groups.items()}
    if settings.condition == "tampered":
        signed[mrtd.DG1.sfi] = before_tampering(groups[mrtd.DG1])
    return {
        mrtd.EF_CARD_ACCESS: security_infos.card_access(settings.pace.agreement),
        mrtd.EF_COM: tlv.encode(mrtd.EF_COM.tag, tlv.join(common)),
        **groups,
        mrtd.EF_SOD: document.signer.sod(signed, style, order.random),
    }


def _tree(contents: dict[Ef, bytes], padding: int) -> FileTree[Access]:
    mf = File(Structure.DF, 0, Access.ALWAYS)
    df = File(Structure.DF, 0, Access.ALWAYS, name=mrtd.AID)
    efs = {file.path: file.holding(content + bytes(padding)) for file, content in contents.items()}
    return FileTree({MF: mf, mrtd.DF_ICAO: df, **efs})
