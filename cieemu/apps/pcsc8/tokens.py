"""CHV codes and APP secrets: verifying, changing and unblocking them. P2 is the token's id."""

import hashlib
from collections.abc import Callable
from functools import partial
from hmac import compare_digest

from attrs import evolve

from cieemu.apps.pcsc8 import access
from cieemu.apps.pcsc8.coding import CODE_SIZES, NAME_SIZE, PASS_SIZES, Fields
from cieemu.apps.pcsc8.memory import Mode, Token
from cieemu.apps.pcsc8.session import Pcsc8Context
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import FilePath
from cieemu.iso7816.status import SW, Refusal

DEFAULT_LIMIT = 8
_HASHES = {20: "sha1", 16: "md5"}
_KINDS = (Mode.CHV, Mode.APP)


def is_hash_of(response: bytes, *parts: bytes) -> bool:
    """The response's length says which hash function was used."""
    name = _HASHES.get(len(response), "sha1")
    return compare_digest(response, hashlib.new(name, b"".join(parts)).digest())


def challenge(context: Pcsc8Context) -> bytes:
    if not context.session.prepared.challenge:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "GET CHALLENGE must come right before")
    return context.session.prepared.challenge


def verify(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.1."""
    if command.p1:
        raise Refusal(SW.INCORRECT_P1_P2, "the P1 of VERIFY is 00")
    return authenticate(context, Mode.CHV, command.p2, command.data)


def authenticate(context: Pcsc8Context, kind: Mode, id: int, proof: bytes) -> Response:
    """Sections 3.3.1 and 3.3.2."""
    if (path := context.memory.governing(context.selection.df, kind)) is None:
        raise Refusal(
            SW.AUTHENTICATION_FAILED, f"no {kind.name} file is enabled in or above this DF"
        )
    _check_proof(context, path, kind, id, proof)
    context.session.authenticated = {**context.session.authenticated, kind: path}
    return Response()


def change_code(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.2. A last byte, which the text lacks, may set the limit of attempts."""
    kind, path = _file_in_current_df(context, command)
    data = Fields(command.data)
    proof = data.chunk()
    name = data.take(NAME_SIZE) if kind is Mode.APP else b""
    secret = data.chunk()
    tokens = context.memory.tree[path].rules.tokens
    old = tokens.get(command.p2)
    default_limit = old.counter.limit if old else DEFAULT_LIMIT
    limit = data.number() if data.rest else default_limit
    data.end()
    sizes = CODE_SIZES if kind is Mode.CHV else PASS_SIZES
    if not limit or (secret and len(secret) not in sizes):
        reason = f"expected from {min(sizes)} to {max(sizes)} bytes, and a limit of 1 or more"
        raise Refusal(SW.WRONG_LENGTH, reason)
    if old or proof:
        _check_proof(context, path, kind, command.p2, proof)
    elif tokens:
        # Any token opens all that its file guards, so not just anyone may add one.
        access.require_mode(context, kind, path.parent, f"adding a token to {path}")
    elif context.memory.governing(path.parent, kind):
        access.require_to_take_over(context, kind, path.parent)
    new = Token(secret, RetryCounter(limit, limit), name) if secret else None
    _store(context, path, command.p2, new)
    access.drop_rights_out_of_scope(context)
    return Response()


def unblock(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.2.3. The card has one unblocking token."""
    _, path = _file_in_current_df(context, command)
    token, unblocking = _token(context, path, command.p2), context.memory.unblocking

    def store(counter: RetryCounter) -> None:
        context.memory = evolve(context.memory, unblocking=evolve(unblocking, counter=counter))

    _require_size(command.data, CODE_SIZES)
    matches = partial(compare_digest, command.data, unblocking.secret)
    _attempt(context, "the unblocking token", unblocking, matches, store)
    _store(context, path, command.p2, evolve(token, counter=token.counter.refilled()))
    return Response()


def _file_in_current_df(context: Pcsc8Context, command: Command) -> tuple[Mode, FilePath]:
    """CHANGE CODE and UNBLOCK do not search the DFs above the current one."""
    if (kind := next((each for each in _KINDS if each.value == command.p1), None)) is None:
        raise Refusal(SW.INCORRECT_P1_P2, "P1 is 01 for CHV or 02 for APP")
    if (path := context.memory.special_file(context.selection.df, kind)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{context.selection.df} has no {kind.name} file")
    if not context.memory.tree[path].active:
        raise Refusal(SW.MEMORY_FAILURE, f"{path} is marked invalid, so it cannot be updated")
    return kind, path


def _token(context: Pcsc8Context, path: FilePath, id: int) -> Token:
    if (token := context.memory.tree[path].rules.tokens.get(id)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{path} has no token {id:02X} that is enabled")
    return token


def _check_proof(context: Pcsc8Context, path: FilePath, kind: Mode, id: int, proof: bytes) -> None:
    token = _token(context, path, id)
    _require_size(proof, CODE_SIZES if kind is Mode.CHV else tuple(_HASHES))
    parts = (token.name, challenge(context), token.secret) if kind is Mode.APP else ()

    def matches() -> bool:
        return is_hash_of(proof, *parts) if parts else compare_digest(proof, token.secret)

    def store(counter: RetryCounter) -> None:
        _store(context, path, id, evolve(token, counter=counter))

    before = context.session.authenticated
    context.session.authenticated = {mode: file for mode, file in before.items() if file != path}
    _attempt(context, f"token {id:02X} of {path}", token, matches, store)
    context.session.authenticated = before


def _attempt(
    context: Pcsc8Context,
    name: str,
    token: Token,
    matches: Callable[[], bool],
    store: Callable[[RetryCounter], None],
) -> None:
    def commit(counter: RetryCounter) -> None:
        store(counter)
        context.commit()

    if not token.counter.attempt(name, matches, commit):
        raise Refusal(
            SW.AUTHENTICATION_FAILED, f"{name} does not match; tries left: {token.counter.left - 1}"
        )


def _require_size(proof: bytes, sizes: range | tuple[int, ...]) -> None:
    if len(proof) not in sizes:
        raise Refusal(SW.WRONG_LENGTH, f"no code or response has {len(proof)} bytes")


def _store(context: Pcsc8Context, path: FilePath, id: int, token: Token | None) -> None:
    rules = context.memory.tree[path].rules
    tokens = {key: value for key, value in {**rules.tokens, id: token}.items() if value}
    context.memory = context.memory.with_attributes(path, evolve(rules, tokens=tokens))
