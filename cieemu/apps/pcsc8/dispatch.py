"""Opens a command's secure messaging or ENVELOPE, and runs its handler."""

from cieemu.apps import Handler
from cieemu.apps.pcsc8 import access, authentication, exchange, files, keys, signatures, tokens
from cieemu.apps.pcsc8.coding import VendorIns
from cieemu.apps.pcsc8.keyring import Keyring
from cieemu.apps.pcsc8.memory import Memory, Operation, Requirement
from cieemu.apps.pcsc8.session import Pcsc8Context, Preparation, Secured, Session
from cieemu.crypto import des
from cieemu.iso7816.apdu import (
    CLA_PROPRIETARY,
    CLA_SECURE_MESSAGING,
    MAX_SHORT_LE,
    Command,
    Ins,
    Plain,
    Response,
)
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.secure_exchange import Exchange
from cieemu.iso7816.secure_messaging import COVERED, Tag
from cieemu.iso7816.security import Pso
from cieemu.iso7816.status import SW, Refusal

_CLA_SECURED = 0x08
"""This bit of CLA marks secure messaging. Bit 04 adds that the checksum covers the header."""
_UNCOVERED_CRYPTOGRAM = Tag.CRYPTOGRAM & ~COVERED
_PSO = Ins.PERFORM_SECURITY_OPERATION


def get_response(context: Pcsc8Context, command: Command) -> Response:
    """Section 7.2.4.5: the hash of HASH DATA, or what an Le was too small for."""
    session = context.session
    if session.secured.is_wrapped and session.source:
        access.require_protection(context, session.source, Operation.READ)
    try:
        response = session.own_remainder.get_response(command)
    except Refusal:
        if not session.prepared.hash:
            raise
        return _piece(context, Response(session.prepared.hash.digest()), command)
    session.preparing = session.prepared
    return response


TABLE: Table[Handler[Memory, Session]] = Table(
    [base | sm for base in (0, CLA_PROPRIETARY) for sm in (0, _CLA_SECURED, CLA_SECURE_MESSAGING)],
    # Table 7-1.
    Row(tokens.verify, Ins.VERIFY),
    Row(tokens.change_code, Ins.CHANGE_REFERENCE_DATA),
    Row(tokens.unblock, Ins.RESET_RETRY_COUNTER),
    Row(authentication.get_challenge, Ins.GET_CHALLENGE, p1p2=0),
    Row(authentication.internal_auth, Ins.INTERNAL_AUTHENTICATE, p1p2=0),
    Row(authentication.external_auth, Ins.EXTERNAL_AUTHENTICATE),
    Row(authentication.user_auth, VendorIns.USER_AUTH),
    Row(files.invalidate, Ins.DEACTIVATE_FILE, p1p2=0),
    Row(files.rehabilitate, Ins.ACTIVATE_FILE, p1p2=0),
    # Table 7-2.
    Row(keys.load_pub_key, VendorIns.LOAD_PUB_KEY),
    Row(keys.load_pri_key, VendorIns.LOAD_PRI_KEY),
    Row(keys.generate_key, Ins.GENERATE_KEY_PAIR),
    Row(keys.get_public_key, VendorIns.GET_PUBLIC_KEY),
    Row(keys.delete_key, VendorIns.DELETE_KEY),
    Row(signatures.load_data, VendorIns.LOAD_DATA),
    Row(signatures.sign_data, _PSO, Pso.COMPUTE_SIGNATURE),
    Row(signatures.load_verify_key, VendorIns.LOAD_VERIFY_KEY),
    Row(signatures.verify_signature, _PSO, Pso.VERIFY_SIGNATURE),
    Row(exchange.load_export_key, VendorIns.LOAD_EXPORT_KEY),
    Row(exchange.export_key, _PSO, Pso.ENCIPHER),
    Row(exchange.import_key, _PSO, Pso.DECIPHER),
    Row(signatures.hash_data, _PSO, Pso.HASH),
    # Table 7-3.
    Row(files.create_file, Ins.CREATE_FILE, p1p2=0),
    Row(files.delete_file, Ins.DELETE_FILE, p1p2=0),
    Row(files.select, Ins.SELECT),
    Row(files.read_binary, Ins.READ_BINARY),
    Row(get_response, Ins.GET_RESPONSE, p1p2=0),
    Row(files.get_data, Ins.GET_DATA),
    Row(files.write_binary, Ins.WRITE_BINARY),
    Row(files.update_binary, Ins.UPDATE_BINARY),
    Row(files.put_data, Ins.PUT_DATA),
)


def execute(context: Pcsc8Context, command: Command) -> Response:
    session = context.session
    session.prepared, session.preparing = session.preparing, Preparation()
    session.secured = Secured()
    if command.ins != Ins.GET_RESPONSE:
        session.remainder.clear()
    if command.ins not in (Ins.GET_RESPONSE, Ins.ENVELOPE):
        session.wrapped_remainder.clear()
    TABLE.check_class(command)
    if command.ins == Ins.ENVELOPE:
        response = _run_enveloped(context, command)
    elif command.cla & _CLA_SECURED:
        response = _run_secured(context, _open(context, command, Keyring(context)))
    else:
        return _run(context, command)
    return session.remainder.piece(response, command.le or MAX_SHORT_LE)


def _open(context: Pcsc8Context, command: Command, keyring: Keyring) -> Exchange:
    """Takes off one layer of protection, and adds it to what is known of the command."""
    sealed, outer = Exchange(command, keyring), context.session.secured
    context.session.secured = Secured(
        is_wrapped=True,
        is_checked=outer.is_checked or sealed.is_checked,
        hides_data=outer.hides_data or sealed.is_enciphered,
        hides_answer=outer.hides_answer or not sealed.asks_for_plain_answer,
        key_dfs=tuple(keyring.dfs),
    )
    return sealed


def _run_secured(context: Pcsc8Context, sealed: Exchange, *, is_hidden: bool = False) -> Response:
    """`is_hidden` says that an ENVELOPE will encipher the answer."""
    response, source = _run(context, sealed.command), context.session.source
    needs_cipher = source and context.memory.tree[source].rules.requirement is Requirement.CIPHER
    tag = Tag.CRYPTOGRAM if needs_cipher and not is_hidden else Tag.PLAIN
    plain = Plain(sealed.command, response)
    return response._replace(data=sealed.answer(response, tag), plain=plain)


def _run_enveloped(context: Pcsc8Context, command: Command) -> Response:
    """Annex F.6: a whole command goes in enciphered, and its whole answer comes out so."""
    if command.p1p2:
        raise Refusal(SW.INCORRECT_P1_P2, "the P1-P2 of ENVELOPE is 0000")
    keyring = Keyring(context)
    envelope = _open(context, command, keyring)
    if not envelope.is_enciphered:
        raise Refusal(SW.SM_OBJECT_MISSING, "an ENVELOPE holds a cryptogram")
    read = _unpack_unproven if envelope.is_unproven else _unpack
    inner, sealed = read(context, envelope.command.data, keyring)
    if sealed:
        response = _run_secured(context, sealed, is_hidden=not envelope.asks_for_plain_answer)
    else:
        response = _run(context, inner)
    tag = _UNCOVERED_CRYPTOGRAM if envelope.data_tag == _UNCOVERED_CRYPTOGRAM else Tag.CRYPTOGRAM
    field = envelope.answer(Response(response.encode()), tag, with_status=False)
    return Response(field, SW.OK, response.reason, response.plain or Plain(inner, response))


def _unpack(
    context: Pcsc8Context, apdu: bytes, keyring: Keyring
) -> tuple[Command, Exchange | None]:
    """The command in an ENVELOPE, and its own secure messaging if it has any."""
    inner = Command.parse(apdu)
    TABLE.check_class(inner)
    if inner.ins == Ins.ENVELOPE:
        raise Refusal(SW.SM_OBJECT_MISSING, "an ENVELOPE holds no other ENVELOPE")
    return inner, _open(context, inner, keyring) if inner.cla & _CLA_SECURED else None


def _unpack_unproven(
    context: Pcsc8Context, apdu: bytes, keyring: Keyring
) -> tuple[Command, Exchange | None]:
    """Without a checksum, an attacker could splice in a block of another cryptogram to learn its
    content. So the command must be one block or have a checksum, and every fault gets 6988.
    """
    try:
        inner, sealed = _unpack(context, apdu, keyring)
        TABLE.handler(inner)
    except Refusal as refusal:
        raise Refusal(SW.SM_OBJECT_INCORRECT, f"in the ENVELOPE, {refusal.reason}") from None
    if len(apdu) >= des.BLOCK_SIZE and not (sealed and sealed.is_checked):
        reason = "the key guards files, so a command of more than 7 bytes needs a checksum"
        raise Refusal(SW.SM_OBJECT_INCORRECT, reason)
    return inner, sealed


def _run(context: Pcsc8Context, command: Command) -> Response:
    """The handler has its own transaction, so that a rollback restores no used preparation."""
    if command.ins == Ins.GET_RESPONSE:
        return context.transact(_handle, command)
    context.session.source = None
    return _piece(context, context.transact(_handle, command), command)


def _handle(context: Pcsc8Context, command: Command) -> Response:
    return TABLE.handler(command)(context, command)


def _piece(context: Pcsc8Context, response: Response, command: Command) -> Response:
    return context.session.own_remainder.piece(response, command.le or MAX_SHORT_LE)
