"""CHV codes and APP secrets: verifying, changing and unblocking them. P2 is the token's id."""

import hashlib
from collections.abc import Callable
from hmac import compare_digest

from attrs import evolve

from cieemu.apps.pcsc8 import access
from cieemu.apps.pcsc8.coding import CODE_SIZES, NAME_SIZE, PASS_SIZES, Fields
from cieemu.apps.pcsc8.memory import Mode, Token
from cieemu.apps.pcsc8.session import Card
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import FilePath
from cieemu.iso7816.status import SW, Refusal

DEFAULT_LIMIT = 8
_HASHES = {20: "sha1", 16: "md5"}
_KINDS = (Mode.CHV, Mode.APP)


def answers(response: bytes, *parts: bytes) -> bool:
    """Whether it is the hash of the parts. Its length says which hash."""
    return compare_digest(
        response, hashlib.new(_HASHES.get(len(response), "sha1"), b"".join(parts)).digest()
    )


def challenge(card: Card) -> bytes:
    if not card.session.prepared.challenge:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "GET CHALLENGE must come right before")
    return card.session.prepared.challenge


def verify(card: Card, command: Command) -> Response:
    """Section 7.2.2.1."""
    if command.p1:
        raise Refusal(SW.INCORRECT_P1_P2, "the P1 of VERIFY is 00")
    return authenticate(card, Mode.CHV, command.p2, command.data)


def authenticate(card: Card, kind: Mode, id: int, proof: bytes) -> Response:
    """Sections 3.3.1 and 3.3.2."""
    if (path := card.memory.governing(card.selection.df, kind)) is None:
        raise Refusal(
            SW.AUTHENTICATION_FAILED, f"no {kind.name} file is enabled in or above this DF"
        )
    _test(card, path, kind, id, proof)
    card.session.authenticated = {**card.session.authenticated, kind: path}
    return Response()


def change_code(card: Card, command: Command) -> Response:
    """Section 7.2.2.2. A last byte, which the text lacks, may set the limit of attempts."""
    kind, path = _own_file(card, command)
    data = Fields(command.data)
    proof = data.chunk()
    name = data.take(NAME_SIZE) if kind is Mode.APP else b""
    secret = data.chunk()
    tokens = card.memory.tree[path].rules.tokens
    old = tokens.get(command.p2)
    limit = data.number() if data.rest else old.counter.limit if old else DEFAULT_LIMIT
    data.end()
    sizes = CODE_SIZES if kind is Mode.CHV else PASS_SIZES
    if not limit or (secret and len(secret) not in sizes):
        raise Refusal(
            SW.WRONG_LENGTH,
            f"expected from {min(sizes)} to {max(sizes)} bytes, and a limit of 1 or more",
        )
    if old or proof:
        _test(card, path, kind, command.p2, proof)
    elif tokens:
        # Any token opens all that its file guards, so not just anyone may add one.
        access.require_mode(card, kind, path.parent, f"adding a token to {path}")
    elif card.memory.governing(path.parent, kind):
        access.require_to_take_over(card, kind, path.parent)
    _store(
        card, path, command.p2, Token(secret, RetryCounter(limit, limit), name) if secret else None
    )
    access.keep_rights_in_scope(card)
    return Response()


def unblock(card: Card, command: Command) -> Response:
    """Section 7.2.2.3. The card has one unblocking token."""
    _, path = _own_file(card, command)
    token, unblocking = _token(card, path, command.p2), card.memory.unblocking

    def store(counter: RetryCounter) -> None:
        card.memory = evolve(card.memory, unblocking=evolve(unblocking, counter=counter))

    _require_size(command.data, CODE_SIZES)
    _attempt(
        card,
        "the unblocking token",
        unblocking,
        lambda: compare_digest(command.data, unblocking.secret),
        store,
    )
    _store(card, path, command.p2, evolve(token, counter=token.counter.refilled()))
    return Response()


def _own_file(card: Card, command: Command) -> tuple[Mode, FilePath]:
    """These two commands look in the current DF alone."""
    if (kind := next((each for each in _KINDS if each.value == command.p1), None)) is None:
        raise Refusal(SW.INCORRECT_P1_P2, "P1 is 01 for CHV or 02 for APP")
    if (path := card.memory.special_file(card.selection.df, kind)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{card.selection.df} has no {kind.name} file")
    if not card.memory.tree[path].active:
        raise Refusal(SW.MEMORY_FAILURE, f"{path} is marked invalid, so it cannot be updated")
    return kind, path


def _token(card: Card, path: FilePath, id: int) -> Token:
    if (token := card.memory.tree[path].rules.tokens.get(id)) is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{path} has no token {id:02X} that is enabled")
    return token


def _test(card: Card, path: FilePath, kind: Mode, id: int, proof: bytes) -> None:
    token = _token(card, path, id)
    _require_size(proof, CODE_SIZES if kind is Mode.CHV else tuple(_HASHES))
    parts = (token.name, challenge(card), token.secret) if kind is Mode.APP else ()

    def matches() -> bool:
        return answers(proof, *parts) if parts else compare_digest(proof, token.secret)

    before = card.session.authenticated
    card.session.authenticated = {mode: file for mode, file in before.items() if file != path}
    _attempt(
        card,
        f"token {id:02X} of {path}",
        token,
        matches,
        lambda counter: _store(card, path, id, evolve(token, counter=counter)),
    )
    card.session.authenticated = before


def _attempt(
    card: Card,
    name: str,
    token: Token,
    matches: Callable[[], bool],
    store: Callable[[RetryCounter], None],
) -> None:
    def commit(counter: RetryCounter) -> None:
        store(counter)
        card.commit()

    if not token.counter.attempt(name, matches, commit):
        raise Refusal(
            SW.AUTHENTICATION_FAILED, f"{name} does not match; tries left: {token.counter.left - 1}"
        )


def _require_size(proof: bytes, sizes: range | tuple[int, ...]) -> None:
    if len(proof) not in sizes:
        raise Refusal(SW.WRONG_LENGTH, f"no code or response has {len(proof)} bytes")


def _store(card: Card, path: FilePath, id: int, token: Token | None) -> None:
    rules = card.memory.tree[path].rules
    tokens = {key: value for key, value in {**rules.tokens, id: token}.items() if value}
    card.memory = card.memory.with_attributes(path, evolve(rules, tokens=tokens))
