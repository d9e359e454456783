"""The units of ICAO's test standard, part 3, for the content of the files.

The source that docs/cards/mrtd.md names gives each case's subject. The rules are those of ICAO 9303
parts 5, 10 and 12, ISO 19794-5 and TR-03110.
"""

import hashlib
import re
from datetime import datetime
from functools import cache
from itertools import cycle

import pytest
from asn1crypto import cms, core
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from tests.support.ias import G, P, Q
from tests.support.mrtd import PACE_OID, Mrtd
from tests.support.probe import ber, fresh, raw
from tests.support.sm import objects

TAGS = {1: 0x61, 2: 0x75, 3: 0x63, 11: 0x6B, 12: 0x6C, 14: 0x6E, 0x1D: 0x77, 0x1E: 0x60}
SOD, COM = 0x1D, 0x1E
GROUPS = [1, 2, 3, 11, 12, 14]
BSI = "04007F00070202"


@cache
def read_card(generation):
    probe = Mrtd(fresh("cie3", generation=generation))
    files = {"CardAccess": probe.read("011C"), "printed": "".join(probe.card.info.mrz)}
    assert probe.bac().ca().ta() == "9000"
    return files | {sfi: probe.read(raw(1, sfi)) for sfi in TAGS}


def members(der):
    """Of a SET or SEQUENCE, each as it is encoded."""
    (content,) = objects(der).values()
    found = []
    while content:
        found.append(core.load(content).dump())
        content = content[len(found[-1]) :]
    return found


def check_digit(text):
    values = (0 if letter == "<" else int(letter, 36) for letter in text)
    return str(sum(value * weight for value, weight in zip(values, cycle([7, 3, 1]))) % 10)


class Lds:
    """The files of a card, taken apart."""

    def __init__(self, generation):
        self.files = files = read_card(generation)
        self.version = {"early": b"0107", "current": b"0108"}[generation]
        self.com, self.dg11, self.dg12 = (objects(self.value(sfi)) for sfi in (COM, 11, 12))
        self.mrz = objects(self.value(1))[0x5F1F].decode()
        self.faces = objects(objects(self.value(2))[0x7F61])
        self.face = objects(self.faces[0x7F60])
        self.header, self.record = objects(self.face[0xA1]), self.face[0x5F2E]
        self.cms = cms.ContentInfo.load(self.value(SOD), strict=True)
        self.signed = self.cms["content"]
        self.security_object = bytes(self.signed["encap_content_info"]["content"])
        self.infos, self.card_access = members(self.value(14)), members(files["CardAccess"])

    def value(self, sfi):
        return objects(self.files[sfi])[TAGS[sfi]]

    def has_tag(self, sfi):
        return self.files[sfi][0] == TAGS[sfi]

    def has_length(self, sfi):
        return self.files[sfi] == ber(TAGS[sfi], self.value(sfi))

    def has_checked(self, start, end, pattern):
        """A field of the MRZ, and the check digit after it."""
        field = self.mrz[start:end]
        return re.fullmatch(pattern, field) and self.mrz[end] == check_digit(field)

    def number(self, start, end):
        return int.from_bytes(self.record[start:end])


def lists_its_tags(elements):
    first, *others = elements
    return first == 0x5C and elements[first] == raw(*(tag.to_bytes(2) for tag in others))


def is_date(text):
    return len(text) == 8 and datetime.strptime(text.decode(), "%Y%m%d")


def has_composite_check_digit(lds):
    mrz = lds.mrz
    return mrz[59] == check_digit(mrz[5:30] + mrz[30:37] + mrz[38:45] + mrz[48:59])


def is_signed_data_of_icao(lds):
    signed = lds.signed
    return (
        signed["version"].native == "v3"
        and signed["encap_content_info"]["content_type"].dotted == "2.23.136.1.1.1"
        and len(signed["certificates"]) == 1
        and not signed["crls"].native
    )


def signer_certificate(lds):
    return x509.load_der_x509_certificate(lds.signed["certificates"][0].dump())


def is_signed_by_its_signer(lds):
    (signer,) = lds.signed["signer_infos"]
    digest, certificate = signer["digest_algorithm"]["algorithm"].native, signer_certificate(lds)
    algorithm = {"sha1": hashes.SHA1(), "sha512": hashes.SHA512()}[digest]
    is_pss = signer["signature_algorithm"].signature_algo == "rsassa_pss"
    scheme = padding.PSS(padding.MGF1(algorithm), 64) if is_pss else padding.PKCS1v15()
    covered = b"\x31" + signer["signed_attrs"].dump()[1:]
    certificate.public_key().verify(signer["signature"].native, covered, scheme, algorithm)
    attributes = {each["type"]: each["values"] for each in signer["signed_attrs"].native}
    return (
        attributes["message_digest"] == [hashlib.new(digest, lds.security_object).digest()]
        and signer["sid"].native["serial_number"] == certificate.serial_number
    )


def hashes_every_group(lds):
    version, algorithm, listed, *version_info = members(lds.security_object)
    digest = cms.DigestAlgorithm.load(algorithm)["algorithm"].native
    expected = [
        ber(0x30, ber(2, group), ber(4, hashlib.new(digest, lds.files[group]).digest()))
        for group in GROUPS
    ]
    if lds.version == b"0107":
        return (version, members(listed), version_info) == (ber(2, 0), expected, [])
    versions = ber(0x30, ber(0x13, lds.version), ber(0x13, b"040000"))
    return (version, members(listed), version_info) == (ber(2, 1), expected, [versions])


def has_a_document_signer_s_certificate(lds):
    certificate = signer_certificate(lds)
    usage = certificate.extensions.get_extension_for_class(x509.KeyUsage)
    (country,) = certificate.subject.get_attributes_for_oid(x509.NameOID.COUNTRY_NAME)
    return (
        certificate.version is x509.Version.v3
        and usage.critical
        and usage.value.digital_signature
        and not usage.value.key_cert_sign
        and country.value == "IT"
        and certificate.extensions.get_extension_for_class(x509.AuthorityKeyIdentifier)
    )


def key_infos(lds):
    return [members(info) for info in lds.infos if members(info)[0] == ber(6, BSI, "0101")]


def has_a_key_in_its_group(lds):
    ((_, key_info),) = key_infos(lds)
    algorithm, bits = members(key_info)
    oid, parameters = members(algorithm)
    key = core.Integer.load(objects(bits)[3][1:]).native
    return (
        core.load(oid).dotted == "1.2.840.113549.1.3.1"
        and [core.load(each).native for each in members(parameters)][:2] == [P, G]
        and 1 < key < P - 1
        and pow(key, Q, P) == 1
    )


DATE = r"\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
CASES = {
    "A_1": lambda lds: lds.has_tag(COM),
    "A_2": lambda lds: lds.has_length(COM),
    "A_3": lambda lds: lds.com[0x5F01] == lds.version,
    "A_4": lambda lds: lds.com[0x5F36] == b"040000",
    "A_5": lambda lds: list(lds.com[0x5C]) == [TAGS[group] for group in GROUPS],
    "B_1": lambda lds: lds.has_tag(1),
    "B_2": lambda lds: lds.has_length(1),
    "B_3": lambda lds: lds.value(1) == raw("5F1F5A", lds.mrz.encode()),
    "B_4": lambda lds: re.fullmatch("[ACI][A-UW-Z<]", lds.mrz[:2]),
    "B_5": lambda lds: lds.mrz[2:5] == "ITA",
    "B_6": lambda lds: re.fullmatch("[A-Z]+(<[A-Z]+)*<<[A-Z]+(<[A-Z]+)*<*", lds.mrz[60:]),
    "B_7": lambda lds: lds.has_checked(5, 14, "[A-Z0-9<]+"),
    "B_8": lambda lds: lds.mrz[45:48] == "ITA",
    "B_9": lambda lds: lds.has_checked(30, 36, DATE),
    "B_10": lambda lds: lds.mrz[37] in "FM<",
    "B_11": lambda lds: lds.has_checked(38, 44, DATE),
    "B_12": lambda lds: re.fullmatch("[A-Z0-9<]+", lds.mrz[15:30] + lds.mrz[48:59]),
    "B_13": has_composite_check_digit,
    "B_14": lambda lds: lds.mrz == lds.files["printed"],
    "C_1": lambda lds: lds.has_tag(2),
    "C_2": lambda lds: lds.has_length(2),
    "C_3": lambda lds: lds.value(2) == ber("7F61", objects(lds.value(2))[0x7F61]),
    "C_4": lambda lds: next(iter(lds.faces.items())) == (2, b"\x01"),
    "C_5": lambda lds: list(lds.faces) == [2, 0x7F60],
    "C_6": lambda lds: next(iter(lds.face)) == 0xA1,
    "C_7": lambda lds: lds.header[0x87] == raw("0101"),
    "C_8": lambda lds: lds.header[0x88] == raw("0008"),
    "C_9": lambda lds: lds.faces[0x7F60].endswith(ber("5F2E", lds.record)),
    "C_10": lambda lds: lds.record[:14] == raw(b"FAC\x00010\0", len(lds.record).to_bytes(4), 0, 1),
    "C_11": lambda lds: lds.number(14, 18) == len(lds.record) - 14 and lds.record[20] in (0, 1, 2),
    "C_13": lambda lds: lds.record[34:36] == raw("0101") and lds.record[50:54] == b"jP  ",
    "D_1": lambda lds: lds.has_tag(SOD),
    "D_2": lambda lds: lds.has_length(SOD),
    "D_3": lambda lds: lds.cms.native["content_type"] == "signed_data",
    "D_4": is_signed_data_of_icao,
    "D_5": is_signed_by_its_signer,
    "D_6": hashes_every_group,
    "D_7": has_a_document_signer_s_certificate,
    "E_1": lambda lds: lds.has_tag(14) and lds.has_length(14),
    "E_2": lambda lds: lds.value(14) == ber(0x31, *sorted(lds.infos)) and key_infos(lds),
    "E_3": has_a_key_in_its_group,
    "E_4": lambda lds: ber(0x30, ber(6, BSI, "030101"), ber(2, 1)) in lds.infos,
    "E_5": lambda lds: set(lds.card_access) <= set(lds.infos),
    "E_8": lambda lds: ber(0x30, ber(6, BSI, "02"), ber(2, 1)) in lds.infos,
    "I_1": lambda lds: lds.files["CardAccess"] == ber(0x31, *lds.card_access),
    "I_2": lambda lds: lds.card_access == [ber(0x30, ber(6, PACE_OID), ber(2, 2), ber(2, 2))],
    "N_2": lambda lds: lds.has_length(11),
    "N_3": lambda lds: lists_its_tags(lds.dg11),
    "N_4": lambda lds: re.fullmatch(rb"[^<]+(<[^<]+)*<<[^<]+(<[^<]+)*", lds.dg11[0x5F0E]),
    "N_6": lambda lds: lds.dg11[0x5F10].isalnum(),
    "N_7": lambda lds: is_date(lds.dg11[0x5F2B]),
    "N_8": lambda lds: re.fullmatch(r"[^<]+<[A-Z]{2}", lds.dg11[0x5F11].decode()),
    "N_9": lambda lds: re.fullmatch(r"[^<]+<[^<]+<[A-Z]{2}", lds.dg11[0x5F42].decode()),
    "O_2": lambda lds: lds.has_length(12),
    "O_3": lambda lds: lists_its_tags(lds.dg12),
    "O_4": lambda lds: re.fullmatch(r"[A-Z ]+", lds.dg12[0x5F19].decode()),
    "O_5": lambda lds: is_date(lds.dg12[0x5F26]),
}


@pytest.mark.parametrize("generation", ["current", "early"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"LDS_{case}")
def test_the_content_of_a_file(case, generation):
    assert CASES[case](Lds(generation))
