"""The commands that compute: ComputeCrypt, and the two of external authentication."""

from functools import partial
from hmac import compare_digest

from attrs import evolve

from cieemu.apps.muscle import access, blobs, ciphers, coding, heap, keys
from cieemu.apps.muscle.ciphers import Cipher
from cieemu.apps.muscle.coding import Direction, Fields, Location, Mode, Operation, Status, invalid
from cieemu.apps.muscle.memory import Dialect, Key
from cieemu.apps.muscle.session import MuscleContext
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.status import Refusal, refusing

MIN_CHALLENGE = 8
"""ExtAuthenticate refuses a shorter challenge, because the answer to it could be replayed."""
MAX_CHALLENGE = 0x7FFF

_TEXT_MODES = {mode.value: mode for mode in Mode}
_APPLET_MODES = {mode - 1: mode for mode in (Mode.RSA_NO_PAD, Mode.RSA_PAD_PKCS1)}
# Each dialect takes the other's numbers too, where they do not collide with its own.
_MODES = {Dialect.TEXT: _APPLET_MODES | _TEXT_MODES, Dialect.APPLET: _TEXT_MODES | _APPLET_MODES}
_DIRECTIONS, _LOCATIONS = frozenset(Direction), frozenset(Location)


def compute_crypt(context: MuscleContext, command: Command) -> Response:
    """2.5.4. A refused INIT or PROCESS leaves the key's operation as it was."""
    number, session, key = command.p1, context.session, keys.find(context, command.p1)
    coding.require_p2(command, *Operation)
    session.require(key.acl.use, f"using key {number}")
    fields = Fields(command.data)
    with refusing(Status.INVALID_PARAMETER):
        if command.p2 == Operation.INIT:
            return _init(context, number, key, fields)
        if (cipher := session.ciphers.get(number)) is None:
            raise Refusal(Status.OPERATION_NOT_ALLOWED, f"key {number} needs CIPHER_INIT first")
        if command.p2 == Operation.PROCESS:
            return _process(context, number, cipher, fields)
        return _final(context, number, cipher, fields)


def ext_authenticate(context: MuscleContext, command: Command) -> Response:
    """2.5.5."""
    coding.require_p1(command, *access.STRONG_KEYS)
    number, session, key = command.p1, context.session, keys.find(context, command.p1)
    coding.require_p2(command, 0)
    session.require(key.acl.use, f"using key {number}")
    cipher, proof = _take_proof(context, key, Fields(command.data))
    if not key.counter.left:
        raise Refusal(Status.IDENTITY_BLOCKED, f"key {number} is blocked")
    if len(challenge := session.challenge) < MIN_CHALLENGE:
        raise Refusal(
            Status.OPERATION_NOT_ALLOWED,
            f"authentication needs a fresh challenge of at least {MIN_CHALLENGE} bytes",
        )
    session.challenge = b""
    session.logged_in &= ~access.key_identity(number)

    def store(counter: RetryCounter) -> None:
        keys.put(context, number, evolve(key, counter=counter))
        context.commit()

    name = f"key {number}"
    is_valid = partial(_is_valid_proof, context, cipher, proof, challenge)
    if not key.counter.attempt(name, is_valid, store):
        left = key.counter.left - 1
        raise Refusal(Status.AUTH_FAILED, f"the proof is not by {name}; tries left: {left}")
    session.logged_in |= access.key_identity(number)
    return Response()


def get_challenge(context: MuscleContext, command: Command) -> Response:
    """2.5.18. The seed is not used: the card's randomness needs none."""
    coding.require_p1(command, 0)
    coding.require_p2(command, *Location)
    fields = Fields(command.data)
    size = fields.number("the size", coding.SHORT)
    fields.chunk("the seed")
    fields.end()
    if not 0 < size <= MAX_CHALLENGE:
        raise invalid(f"a challenge has 1 to {MAX_CHALLENGE} bytes, not {size}")
    challenge = context.random(size)
    response = _output(context, Location(command.p2), challenge)
    context.session.challenge = challenge
    return response


def _init(context: MuscleContext, number: int, key: Key, fields: Fields) -> Response:
    mode, direction = _take_mode_and_direction(context, key, fields)
    _, source = _take_location(context, fields)
    iv = source.chunk("the initialization data")
    source.end()
    cipher = ciphers.start(key.blob, mode, direction, iv)
    context.session.ciphers = {**context.session.ciphers, number: cipher}
    return Response()


def _process(context: MuscleContext, number: int, cipher: Cipher, fields: Fields) -> Response:
    location, source = _take_location(context, fields)
    cipher, output = cipher.update(source.chunk("the input"))
    source.end()
    is_signing = cipher.direction in ciphers.SIGNING
    response = Response() if is_signing else _output(context, location, output)
    context.session.ciphers = {**context.session.ciphers, number: cipher}
    context.session.challenge = b""
    return response


def _final(context: MuscleContext, number: int, cipher: Cipher, fields: Fields) -> Response:
    """Drops the challenge even if it refuses, or 9C0B would test proofs without costing tries."""
    context.session.drop_cipher(number)
    context.session.challenge = b""
    location, source = _take_location(context, fields)
    cipher, output = cipher.update(source.chunk("the input"))
    signature = source.chunk("the signature") if cipher.direction is Direction.VERIFY else None
    source.end()
    if signature is None:
        return _output(context, location, output + cipher.finish(context.random))
    if not cipher.verify(signature):
        raise Refusal(Status.SIGNATURE_INVALID, "the signature is not of this data by this key")
    return Response()


def _take_mode_and_direction(
    context: MuscleContext, key: Key, fields: Fields
) -> tuple[Mode, Direction]:
    code, direction_code = fields.number("the cipher mode"), fields.number("the direction")
    if direction_code not in _DIRECTIONS:
        raise invalid(f"there is no direction {direction_code:02X}")
    if (mode := _MODES[context.memory.dialect].get(code)) is None:
        raise Refusal(Status.INCORRECT_ALG, f"there is no cipher mode {code:02X}")
    direction = Direction(direction_code)
    if not ciphers.suits(key.blob.type, mode, direction):
        action = f"{direction.name.lower()} in mode {code:02X}"
        raise Refusal(Status.INCORRECT_ALG, f"a {key.blob.type.title} key cannot {action}")
    return mode, direction


def _take_location(context: MuscleContext, fields: Fields) -> tuple[Location, Fields]:
    """Returns the data's location, and a reader of the chunks that are there."""
    if (location := fields.number("the data location")) not in _LOCATIONS:
        raise invalid(f"there is no data location {location:02X}")
    if location == Location.APDU:
        return Location.APDU, fields
    fields.end()
    return Location.OBJECT, heap.read_input(context)


def _output(context: MuscleContext, location: Location, output: bytes) -> Response:
    if len(output) > coding.MAX_SHORT:
        raise Refusal(Status.NO_MEMORY_LEFT, f"a chunk holds at most {coding.MAX_SHORT} bytes")
    if location is Location.APDU:
        return Response(coding.chunk(output))
    heap.write_output(context, coding.chunk(output))
    return Response()


def _take_proof(context: MuscleContext, key: Key, fields: Fields) -> tuple[Cipher, bytes]:
    mode, direction = _take_mode_and_direction(context, key, fields)
    if direction not in (Direction.VERIFY, Direction.DECRYPT):
        raise invalid("external authentication verifies or decrypts")
    if key.blob.type in blobs.PRIVATE_TYPES or mode is Mode.RSA_NO_PAD:
        raise Refusal(
            Status.INCORRECT_ALG, "external authentication takes no private key and no raw RSA"
        )
    _, source = _take_location(context, fields)
    proof = source.chunk("the proof")
    # The text puts a chunk of data before the signature, and the applet does not.
    if direction is Direction.VERIFY and source.left >= coding.SHORT:
        proof = source.chunk("the signature") or proof
    source.end()
    return ciphers.start(key.blob, mode, direction), proof


def _is_valid_proof(context: MuscleContext, cipher: Cipher, proof: bytes, challenge: bytes) -> bool:
    try:
        if cipher.direction is Direction.VERIFY:
            return cipher.update(challenge)[0].verify(proof)
        cipher, output = cipher.update(proof)
        return compare_digest(output + cipher.finish(context.random), challenge)
    except ValueError:
        return False
