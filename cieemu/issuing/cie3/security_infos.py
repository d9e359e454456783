"""The SecurityInfos of EF.CardAccess and DG14 (ICAO 9303 part 11, section 9.2)."""

from asn1crypto import core

from cieemu.apps.mrtd.protocols import BSI, Agreement, Protocol
from cieemu.crypto.groups import Curve, ModularGroup
from cieemu.iso7816 import tlv

INTEGER, BIT_STRING, OCTET_STRING, OID, SEQUENCE, SET = 0x02, 0x03, 0x04, 0x06, 0x30, 0x31
_DH_KEY = core.ObjectIdentifier("1.2.840.113549.1.3.1").dump()
_EC_KEY = core.ObjectIdentifier("1.2.840.10045.2.1").dump()
_PRIME_FIELD = core.ObjectIdentifier("1.2.840.10045.1.1").dump()
_PACE_VERSION, _EAC_VERSION = 2, 1


def card_access(pace: Agreement) -> bytes:
    return tlv.encode(SET, _pace_info(pace))


def chip_infos(pace: Agreement, ca: Agreement, public_key: bytes) -> bytes:
    infos = (
        _pace_info(pace),
        _sequence(tlv.encode(OID, BSI + bytes([Protocol.TA])), _EAC_VERSION),
        _sequence(tlv.encode(OID, ca.oid(Protocol.CA)), _EAC_VERSION),
        _sequence(tlv.encode(OID, ca.oid(Protocol.PUBLIC_KEY)), key_info(ca, public_key)),
    )
    return tlv.encode(SET, b"".join(sorted(infos)))


def key_algorithm(agreement: Agreement) -> bytes:
    """The AlgorithmIdentifier spells out the group's parameters, and never names a curve."""
    group = agreement.group
    if isinstance(group, ModularGroup):
        return _sequence(_DH_KEY, _sequence(group.p, group.g))
    assert isinstance(group, Curve)
    (p, *coefficients), size = group.equation, len(group.coordinate(group.generator))
    curve = _sequence(*(tlv.encode(OCTET_STRING, each.to_bytes(size)) for each in coefficients))
    base = tlv.encode(OCTET_STRING, group.generator)
    return _sequence(_EC_KEY, _sequence(1, _sequence(_PRIME_FIELD, p), curve, base, group.order, 1))


def key_info(ca: Agreement, public_key: bytes) -> bytes:
    key = core.Integer(int.from_bytes(public_key)).dump() if ca.is_modular else public_key
    return _sequence(key_algorithm(ca), core.OctetBitString(key).dump())


def _pace_info(pace: Agreement) -> bytes:
    return _sequence(tlv.encode(OID, pace.oid(Protocol.PACE)), _PACE_VERSION, pace.parameters)


def _sequence(*members: bytes | int) -> bytes:
    encoded = (core.Integer(each).dump() if isinstance(each, int) else each for each in members)
    return tlv.encode(SEQUENCE, b"".join(encoded))
