"""PACE version 2 with generic mapping (ICAO 9303 part 11, section 4.4).

MSE:Set AT and the four steps are one unbroken run. A refusal or any other command ends it, and the
terminal starts again with MSE:Set AT.
"""

from collections.abc import Callable
from hmac import compare_digest

from attrs import evolve

from cieemu.apps.mrtd import protocols
from cieemu.apps.mrtd.memory import LeadingZeros
from cieemu.apps.mrtd.protocols import PaceTag, Password, Protocol, dynamic, mrz_password
from cieemu.apps.mrtd.session import MrtdContext, Pace, PaceStep
from cieemu.iso7816 import chaining, data_objects, security
from cieemu.iso7816.apdu import CLA_CHAINING, Command, Ins, Response
from cieemu.iso7816.secure_channel import SecureChannel
from cieemu.iso7816.security import Crt, Cv
from cieemu.iso7816.status import SW, Refusal

_PASSWORDS = {bytes([password]): password for password in Password}
_PARAMETER_ID = Crt.PRIVATE_KEY
_PASSWORD_REFERENCE = Crt.PUBLIC_KEY
_REQUESTED_RIGHTS = Cv.AUTHORISATION_TEMPLATE
"""The card allows and ignores these: only version 2 of Terminal Authentication uses them."""
_STEP_HEADERS = [Command(cla, Ins.GENERAL_AUTHENTICATE, 0, 0).header for cla in (0, CLA_CHAINING)]


def end_unless_step(context: MrtdContext, command: Command) -> None:
    """Any other command ends PACE but still runs, since readers give up halfway and try BAC."""
    if command.header not in _STEP_HEADERS:
        context.session.pace = None


def mse_set_at(context: MrtdContext, command: Command) -> Response:
    if context.session.channel:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "PACE cannot run inside a secure channel")
    offered = context.memory.pace
    fields = data_objects.parameters(
        command.data, Crt.ALGORITHM, _PASSWORD_REFERENCE, _PARAMETER_ID, _REQUESTED_RIGHTS
    )
    if _PASSWORD_REFERENCE not in fields:
        raise Refusal(SW.INCORRECT_DATA, "the password's reference (tag 83) is missing")
    if fields[Crt.ALGORITHM] != offered.oid(Protocol.PACE):
        raise Refusal(SW.INCORRECT_DATA, "that is not the protocol of EF.CardAccess")
    if fields.get(_PARAMETER_ID) not in (None, bytes([offered.parameters])):
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the card's parameter id is {offered.parameters}")
    if (password := _PASSWORDS.get(fields[_PASSWORD_REFERENCE])) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, "the passwords are the MRZ (01) and the CAN (02)")
    context.session.pace = Pace(password)
    return Response()


def general_authenticate(context: MrtdContext, command: Command) -> Response:
    run, context.session.pace = context.session.pace, None
    if run is None:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED,
            "PACE starts with MSE:Set AT, and no other command may come between its steps",
        )
    tags, step = _STEPS[run.step]
    fields = protocols.from_dynamic(command.data)
    if list(fields) != tags:
        is_another_step = any(list(fields) == other for other, _ in _STEPS.values())
        status = SW.CONDITIONS_NOT_SATISFIED if is_another_step else SW.INCORRECT_DATA
        raise Refusal(status, f"PACE waits for the step {run.step.name.lower().replace('_', ' ')}")
    _check_chaining(run.step, command)
    try:
        return Response(step(context, run, *fields.values()))
    except ValueError as error:
        raise Refusal(SW.INCORRECT_DATA, f"the terminal's public key is unfit: {error}") from None


def _check_chaining(step: PaceStep, command: Command) -> None:
    """The four steps are one chain, though each is answered at once."""
    if step is PaceStep.TOKENS:
        if chaining.is_link(command):
            raise Refusal(SW.LAST_COMMAND_EXPECTED, "the last step of PACE ends the chain")
    elif not chaining.is_link(command):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "the first three steps of PACE take class 10")


def _encrypt_nonce(context: MrtdContext, run: Pace) -> bytes:
    memory = context.memory
    password = memory.can if run.password is Password.CAN else mrz_password(memory.mrz_information)
    nonce = context.random(memory.nonce_size)
    context.session.pace = evolve(run, step=PaceStep.MAPPING, nonce=nonce)
    return dynamic(PaceTag.NONCE, memory.pace.password_cipher(password).encrypt(nonce))


def _map_nonce(context: MrtdContext, run: Pace, theirs: bytes) -> bytes:
    agreement, group = context.memory.pace, context.memory.pace.group
    security.check_public_key(group, theirs)
    ours, shared = _key_pair(context, group.generator, theirs, is_last=False)
    generator = agreement.mapped_generator(run.nonce, shared)
    context.session.pace = evolve(run, step=PaceStep.KEY_AGREEMENT, generator=generator)
    return dynamic(PaceTag.CARD_MAPPING, ours)


def _agree_on_key(context: MrtdContext, run: Pace, theirs: bytes) -> bytes:
    group = context.memory.pace.group
    security.check_public_key(group, theirs)
    ours, shared = _key_pair(context, run.generator, theirs, is_last=True)
    if ours == theirs.lstrip(b"\x00"):
        raise ValueError("it equals the card's")
    secret = group.coordinate(shared)
    context.session.pace = evolve(
        run, step=PaceStep.TOKENS, terminal_key=theirs, card_key=ours, secret=secret
    )
    return dynamic(PaceTag.CARD_KEY, ours)


def _exchange_tokens(context: MrtdContext, run: Pace, token: bytes) -> bytes:
    agreement = context.memory.pace
    if not compare_digest(token, agreement.token(run.secret, run.card_key)):
        raise Refusal(
            SW.AUTHENTICATION_FAILED,
            f"PACE failed: the token is wrong, as it is with a wrong {run.password.name}",
        )
    context.session.channel = SecureChannel(agreement.cipher, run.secret)
    context.session.card_id = agreement.compressed(run.card_key)
    return dynamic(PaceTag.CARD_TOKEN, agreement.token(run.secret, run.terminal_key))


def _key_pair(
    context: MrtdContext, generator: bytes, theirs: bytes, *, is_last: bool
) -> tuple[bytes, bytes]:
    """Draw the card's public key and the shared element, as `LeadingZeros` demands."""
    group, policy = context.memory.pace.group, context.memory.leading_zeros

    def suits(element: bytes, forcing: LeadingZeros) -> bool:
        needs_zero = is_last and policy is forcing
        return policy is LeadingZeros.ALLOW or (group.coordinate(element)[0] == 0) == needs_zero

    while True:
        private = group.private_key(context.random)
        # On P-521 every other key is redrawn, so compute the secret only for a key that suits.
        if suits(ours := group.multiply(generator, private), LeadingZeros.FORCE_IN_KEY):
            shared = group.multiply(theirs, private)
            if suits(shared, LeadingZeros.FORCE_IN_SECRET):
                return ours, shared


_STEPS: dict[PaceStep, tuple[list[PaceTag], Callable[..., bytes]]] = {
    PaceStep.NONCE: ([], _encrypt_nonce),
    PaceStep.MAPPING: ([PaceTag.TERMINAL_MAPPING], _map_nonce),
    PaceStep.KEY_AGREEMENT: ([PaceTag.TERMINAL_KEY], _agree_on_key),
    PaceStep.TOKENS: ([PaceTag.TERMINAL_TOKEN], _exchange_tokens),
}
"""The objects that each step takes, and the function that gets their values."""
