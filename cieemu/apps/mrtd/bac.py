"""Basic Access Control (ICAO 9303 part 11, section 4.3)."""

from hmac import compare_digest
from operator import xor

from cieemu.apps.mrtd.protocols import CHALLENGE_SIZE, mrz_password
from cieemu.apps.mrtd.session import MrtdContext
from cieemu.crypto import des
from cieemu.crypto.padding import pad
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.secure_channel import ENC, MAC, SecureChannel, Suite, ssc_from
from cieemu.iso7816.status import SW, Refusal

KEY_SIZE = 16
MESSAGE_SIZE = 2 * CHALLENGE_SIZE + KEY_SIZE + des.BLOCK_SIZE
DOCUMENT_NUMBER_SIZE = 10  # This includes its check digit.


class AccessKeys:
    """Each side sends its own random number, the other's, and its share of the session's seed."""

    def __init__(self, mrz_information: bytes) -> None:
        seed = mrz_password(mrz_information)[:KEY_SIZE]
        self._cipher = Suite.TDES.cipher(Suite.TDES.derive(seed, ENC))
        self._mac = Suite.TDES.mac(Suite.TDES.derive(seed, MAC))

    def seal(self, own: bytes, other: bytes, share: bytes) -> bytes:
        cryptogram = self._cipher.encrypt(own + other + share)
        return cryptogram + self._mac(pad(cryptogram, des.BLOCK_SIZE))

    def open(self, message: bytes, own: bytes) -> tuple[bytes, bytes]:
        """The other side's random number and share. Raises ValueError."""
        cryptogram, mac = message[: -des.BLOCK_SIZE], message[-des.BLOCK_SIZE :]
        if not compare_digest(mac, self._mac(pad(cryptogram, des.BLOCK_SIZE))):
            raise ValueError("the MAC is wrong, as it is with a wrong MRZ")
        plain = self._cipher.decrypt(cryptogram)
        if plain[CHALLENGE_SIZE:-KEY_SIZE] != own:
            raise ValueError("it answers another challenge")
        return plain[:CHALLENGE_SIZE], plain[-KEY_SIZE:]


def channel_from(
    shares: tuple[bytes, bytes], card_random: bytes, terminal_random: bytes
) -> SecureChannel:
    seed = bytes(map(xor, *shares))
    return SecureChannel(Suite.TDES, seed, ssc_from(card_random, terminal_random))


def external_authenticate(context: MrtdContext, command: Command) -> Response:
    if not context.memory.bac:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "this card allows PACE alone")
    ours = context.session.spend_challenge()
    if len(command.data) != MESSAGE_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"BAC takes {MESSAGE_SIZE} bytes, not {len(command.data)}")
    keys = AccessKeys(context.memory.mrz_information)
    try:
        theirs, their_share = keys.open(command.data, ours)
    except ValueError as error:
        raise Refusal(SW.AUTHENTICATION_FAILED, f"BAC failed: {error}") from None
    our_share = context.random(KEY_SIZE)
    context.session.channel = channel_from((our_share, their_share), ours, theirs)
    context.session.card_id = context.memory.mrz_information[:DOCUMENT_NUMBER_SIZE]
    return Response(keys.seal(ours, theirs, our_share))
