"""GET DATA on the security data objects (SDOs) of annex A."""

from enum import IntEnum

from cieemu.apps.ias import device, memory
from cieemu.apps.ias.memory import CODE_SIZE, MODULUS_SIZE, Algorithm, Key, Quirk, Reference
from cieemu.apps.ias.session import IasContext, never, require_df_cie
from cieemu.iso7816 import security, tlv
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.security import Crt, Cv
from cieemu.iso7816.status import SW, Refusal, refusing


class Sdo(IntEnum):
    PIN = 0xBF8101
    PUK = 0xBF8102
    CERT_CIE_KPRIV = 0xBF9001
    INT_KPRIV = 0xBF9002
    SERVIZI_INT_KPRIV = 0xBF9003
    EXT_CV_KPUB = 0xBFA004
    K_DH = 0xBFA101
    SE_KEY = 0xBFFB01
    SE_PIN = 0xBFFB02
    SE_PUK = 0xBFFB03
    SE_DAPP = 0xBFFB04


class Tag(IntEnum):
    HEADER_LIST = 0x4D
    SDO = 0x70
    CONTROL_PARAMETERS = 0xA0
    DH_PARAMETERS = 0xA3
    ENVIRONMENT = 0x7B
    SIZE = 0x80
    NAME = 0x84
    MAX_TRIES = 0x9A
    TRIES_LEFT = 0x9B


CURRENT_DF = 0x3FFF
"""The P1-P2 of GET DATA."""
CODES = {Sdo.PIN: Reference.PIN, Sdo.PUK: Reference.PUK}
READABLE = (Sdo.EXT_CV_KPUB, Sdo.K_DH, Sdo.SE_KEY)
_Templates = dict[int, dict[int, bytes]]


def get_data(context: IasContext, command: Command) -> Response:
    """The data lists tags: an SDO's, then those of its templates, each with the fields wanted."""
    with refusing():
        tags = tlv.header_list(tlv.fields(command.data, Tag.HEADER_LIST)[Tag.HEADER_LIST])
    if tags == [Crt.KEY_AGREEMENT, Crt.EPHEMERAL_KEY]:
        return device.get_public_key(context)
    if len(tags) < 2 or tags[0] != Tag.SDO:
        raise Refusal(SW.INCORRECT_DATA, "the header list names no SDO")
    _, sdo, *wanted = tags
    wants_whole_group = sdo == Sdo.K_DH and wanted in ([], [Tag.DH_PARAMETERS])
    if wants_whole_group and Quirk.WHOLE_DH in context.memory.refuses:
        raise Refusal(SW.INCORRECT_DATA, "this strict chip gives g, p and q one at a time")
    chosen = _chosen(_templates(context, sdo), wanted)
    content = tlv.join({tag: tlv.join(fields) for tag, fields in chosen.items()})
    return Response(tlv.encode(Tag.SDO, tlv.encode(sdo, content)))


def _chosen(templates: _Templates, wanted: list[int]) -> _Templates:
    """Naming no template asks for all of them, and naming no field for the whole template."""
    chosen: _Templates = {}
    current = None
    for tag in wanted:
        if tag in templates:
            current, chosen[tag] = tag, {}
        elif current and tag in templates[current]:
            chosen[current][tag] = templates[current][tag]
        else:
            raise Refusal(SW.REFERENCE_NOT_FOUND, f"this SDO shows no object {tag:02X}")
    return {tag: fields or templates[tag] for tag, fields in chosen.items()} or templates


def _templates(context: IasContext, sdo: int) -> _Templates:
    if sdo not in list(Sdo):
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no SDO {sdo:02X}")
    if sdo == Sdo.K_DH:
        # The official middleware asks for the group from the MF too.
        control = _control("DH.Prk", MODULUS_SIZE)
        return {Tag.CONTROL_PARAMETERS: control, Tag.DH_PARAMETERS: device.PARAMETERS}
    require_df_cie(context)
    if reference := CODES.get(Sdo(sdo)):
        context.session.require_channel(f"GET DATA on the {reference.name}")
        counter = context.memory.code(reference).counter
        tries = {Tag.MAX_TRIES: bytes([counter.limit]), Tag.TRIES_LEFT: bytes([counter.left])}
        return {Tag.CONTROL_PARAMETERS: _control(reference.name, CODE_SIZE) | tries}
    if sdo == Sdo.EXT_CV_KPUB:
        key: dict[int, bytes] = {
            Cv.MODULUS: context.memory.ext_cv_modulus,
            Cv.EXPONENT: context.memory.ext_cv_exponent,
            Cv.HOLDER: memory.EXT_CV_HOLDER,
            Cv.AUTHORISATION: memory.EXT_CV_AUTHORISATION,
        }
        return {Tag.CONTROL_PARAMETERS: _control("ExtAu.PuK", MODULUS_SIZE), Cv.PUBLIC_KEY: key}
    if sdo == Sdo.SE_KEY:
        usage = security.crt({Crt.ALGORITHM: Algorithm.PKCS1, Crt.PRIVATE_KEY: Key.AUTHENTICATION})
        environment: dict[int, bytes] = {Crt.AUTHENTICATION: usage}
        return {Tag.CONTROL_PARAMETERS: _control("SE.Sign", 1), Tag.ENVIRONMENT: environment}
    raise never(f"GET DATA on {sdo:02X}")


def _control(name: str, size: int) -> dict[int, bytes]:
    return {Tag.NAME: name.encode(), Tag.SIZE: size.to_bytes(2)}
