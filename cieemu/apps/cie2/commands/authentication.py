"""Challenge and response."""

from hmac import compare_digest

from cieemu.apps.cie2 import access, rules
from cieemu.apps.cie2.access import Found
from cieemu.apps.cie2.objects import AUTH_KEYS, NO_KEY, Component, Kind
from cieemu.apps.cie2.request import Request, mac3
from cieemu.apps.cie2.session import Cie2Context
from cieemu.crypto import des, padding, rsa
from cieemu.iso7816.status import SW, Refusal


def get_challenge(context: Cie2Context, request: Request) -> bytes:
    """Section 12.14."""
    if request.command.le is None:
        raise Refusal(SW.WRONG_LENGTH, "GET CHALLENGE needs an Le")
    if (most := context.memory.traits.max_challenge) and request.command.le > most:
        raise Refusal(SW.WRONG_LENGTH, f"the chip gives at most {most} random bytes")
    context.session.challenge = context.random(request.command.le)
    return context.session.challenge


def give_random(context: Cie2Context, request: Request) -> None:
    """Section 12.15."""
    context.session.given_random = request.command.data


def external_authenticate(context: Cie2Context, request: Request) -> None:
    """Section 12.12."""
    start = access.referenced(context, request.command.p2)
    if start.id == NO_KEY:
        start = access.from_cse(context, Component.TEST)
    key = access.find_test(context, start, AUTH_KEYS)
    if not key.address.df.holds(context.selection.df):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{key} gives no right outside {key.address.df}")
    answer = request.admit_use(key, rules.TEST)
    challenge = request.challenge()
    key.bso.counter.require_tries(str(key))
    _check_challenge(key, challenge)
    size = des.BLOCK_SIZE if key.bso.kind is Kind.DES_AUTH else len(key.bso.value)
    if len(answer) != size:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"an answer for {key} has {size} bytes, not {len(answer)}"
        )
    if key.bso.kind is Kind.DES_AUTH:
        access.attempt(context, key, lambda: compare_digest(answer, mac3(key.bso.value, challenge)))
    else:
        _attempt_signature(context, key, challenge, answer)
    access.grant(context, key)


def internal_authenticate(context: Cie2Context, request: Request) -> bytes:
    """Netlink's patient card proves itself by enciphering the terminal's challenge."""
    key = access.find(context, access.referenced(context, request.command.p2), [Kind.DES_INTERNAL])
    challenge = request.admit_use(key, rules.USE)
    if len(challenge) != des.BLOCK_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"{key} enciphers a challenge of {des.BLOCK_SIZE} bytes")
    # With the same value, it would answer the card's own challenge or build a protected command.
    if other := context.memory.sharing_des_key(key.bso.value):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{key} shares a DES key with {other}")
    return des.TripleDes(key.bso.value).encrypt(challenge)


def _check_challenge(key: Found, challenge: bytes) -> None:
    if key.bso.kind is Kind.DES_AUTH and len(challenge) != des.BLOCK_SIZE:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"{key} needs a fresh challenge of {des.BLOCK_SIZE} bytes"
        )
    if len(challenge) < (least := max(key.bso.min_length, 1)):
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"{key} needs a fresh challenge of {least} bytes or more"
        )


def _attempt_signature(
    context: Cie2Context, key: Found, challenge: bytes, signature: bytes
) -> None:
    exponent, modulus = access.rsa_key(context, key)
    try:
        block = padding.pkcs1_type1(challenge, len(modulus))
    except padding.PaddingError:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"the challenge is too long for {key}") from None
    access.attempt(
        context,
        key,
        lambda: signature < modulus and rsa.power(signature, exponent, modulus) == block,
    )
