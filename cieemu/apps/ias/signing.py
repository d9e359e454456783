"""Choosing a private key, and INTERNAL AUTHENTICATE with it."""

from cieemu.apps.ias import device
from cieemu.apps.ias.memory import Algorithm, Key, Reference
from cieemu.apps.ias.session import IasContext, Step, never
from cieemu.crypto.padding import PaddingError
from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.security import MSE_RESTORE, Crt, Mse
from cieemu.iso7816.status import SW, Refusal

ALGORITHMS = {
    Key.AUTHENTICATION: Algorithm.PKCS1,
    Key.DEVICE: Algorithm.DEVICE_AUTHENTICATION,
    Key.SERVICES: Algorithm.PKCS1,
}
_BY_REFERENCE = {bytes([key]): key for key in ALGORITHMS}


def mse_set_at(context: IasContext, command: Command) -> Response:
    fields = tlv.fields(command.data, Crt.PRIVATE_KEY)
    if (key := _BY_REFERENCE.get(fields[Crt.PRIVATE_KEY])) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, "the private keys are 81, 82 and 83")
    algorithm = bytes([ALGORITHMS[key]])
    if fields.get(Crt.ALGORITHM, algorithm) != algorithm:
        raise Refusal(SW.INCORRECT_DATA, f"key {key:02X} has algorithm {algorithm.hex().upper()}")
    if key is Key.DEVICE:
        context.session.expect(Step.INTERNAL_AUTHENTICATE)
    context.session.key = key
    return Response()


def other_mse(context: IasContext, command: Command) -> Response:
    if command.p1 == MSE_RESTORE:
        raise never("MSE RESTORE")
    if command.p1p2 in (Mse.SET_DST_FOR_SIGNING, Mse.SET_CT_FOR_DECIPHERING):
        raise never("using a key for a digital signature or to decipher")
    raise Refusal(SW.INCORRECT_P1_P2, f"{command.p1p2:04X} is not a P1-P2 of MSE")


def internal_authenticate(context: IasContext, command: Command) -> Response:
    """The card neither hashes the data nor looks at it."""
    session = context.session
    if session.key is Key.DEVICE:
        return device.internal_authenticate(context, command)
    key = context.memory.services_key
    if session.key is Key.AUTHENTICATION:
        if session.step is Step.INTERNAL_AUTHENTICATE:
            raise Refusal(
                SW.CONDITIONS_NOT_SATISFIED,
                "device authentication is not complete, and its key 82 has not been chosen",
            )
        session.require(Reference.PIN, "signing with the authentication key")
        key = context.memory.authentication_key
    if not command.data:
        raise Refusal(SW.WRONG_LENGTH, "there is nothing to sign")
    try:
        return Response(key.sign(command.data))
    except PaddingError as error:
        raise Refusal(SW.WRONG_LENGTH, str(error)) from None
