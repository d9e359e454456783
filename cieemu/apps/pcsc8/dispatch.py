"""A command's way in: secure messaging or ENVELOPE, the sequence, and then the table."""

from functools import partial

from cieemu.apps import Handler
from cieemu.apps.pcsc8 import authentication, exchange, files, keys, signatures, tokens
from cieemu.apps.pcsc8.coding import Own
from cieemu.apps.pcsc8.keyring import Keyring
from cieemu.apps.pcsc8.memory import Memory
from cieemu.apps.pcsc8.session import Card, Preparation, Secured, Session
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

_SECURED = 0x08
"""In CLA. With the next bit down the header is authenticated too."""
_PSO = Ins.PERFORM_SECURITY_OPERATION


def get_response(card: Card, command: Command) -> Response:
    """Section 7.2.4.5: the hash of HASH DATA, or what an Le was too small for."""
    if state := card.session.prepared.hash:
        return Response(state.digest())
    response = card.session.remainder.get_response(command)
    card.session.preparing = card.session.prepared
    return response


TABLE: Table[Handler[Memory, Session]] = Table(
    [base | sm for base in (0, CLA_PROPRIETARY) for sm in (0, _SECURED, CLA_SECURE_MESSAGING)],
    # Table 7-1.
    Row(tokens.verify, Ins.VERIFY),
    Row(tokens.change_code, Ins.CHANGE_REFERENCE_DATA),
    Row(tokens.unblock, Ins.RESET_RETRY_COUNTER),
    Row(authentication.get_challenge, Ins.GET_CHALLENGE, 0),
    Row(authentication.internal_auth, Ins.INTERNAL_AUTHENTICATE, 0),
    Row(authentication.external_auth, Ins.EXTERNAL_AUTHENTICATE),
    Row(authentication.user_auth, Own.USER_AUTH),
    Row(files.invalidate, Ins.DEACTIVATE_FILE, 0),
    Row(files.rehabilitate, Ins.ACTIVATE_FILE, 0),
    # Table 7-2.
    Row(keys.load_pub_key, Own.LOAD_PUB_KEY),
    Row(keys.load_pri_key, Own.LOAD_PRI_KEY),
    Row(keys.generate_key, Ins.GENERATE_KEY_PAIR),
    Row(keys.get_public_key, Own.GET_PUBLIC_KEY),
    Row(keys.delete_key, Own.DELETE_KEY),
    Row(signatures.load_data, Own.LOAD_DATA),
    Row(signatures.sign_data, _PSO, Pso.COMPUTE_SIGNATURE),
    Row(signatures.load_verify_key, Own.LOAD_VERIFY_KEY),
    Row(signatures.verify_signature, _PSO, Pso.VERIFY_SIGNATURE),
    Row(exchange.load_export_key, Own.LOAD_EXPORT_KEY),
    Row(exchange.export_key, _PSO, Pso.ENCIPHER),
    Row(exchange.import_key, _PSO, Pso.DECIPHER),
    Row(signatures.hash_data, _PSO, Pso.HASH),
    # Table 7-3.
    Row(files.create_file, Ins.CREATE_FILE, 0),
    Row(files.delete_file, Ins.DELETE_FILE, 0),
    Row(files.select, Ins.SELECT),
    Row(files.read_binary, Ins.READ_BINARY),
    Row(get_response, Ins.GET_RESPONSE, 0),
    Row(files.get_data, Ins.GET_DATA),
    Row(files.write_binary, Ins.WRITE_BINARY),
    Row(files.update_binary, Ins.UPDATE_BINARY),
    Row(files.put_data, Ins.PUT_DATA),
)


def execute(card: Card, command: Command) -> Response:
    session = card.session
    session.prepared, session.preparing = session.preparing, Preparation()
    if command.ins != Ins.GET_RESPONSE:
        session.remainder.clear()
    response = _unwrapping(card, command, Secured())
    if command.ins == Ins.GET_RESPONSE and not session.prepared.hash:
        return response
    return session.remainder.piece(response, command.le or MAX_SHORT_LE)


def _unwrapping(card: Card, command: Command, outer: Secured) -> Response:
    TABLE.check_class(command)
    session, is_envelope = card.session, command.ins == Ins.ENVELOPE
    session.secured, session.must_encipher = outer, False
    if not command.cla & _SECURED and not is_envelope:
        return _run(card, command)
    sealed = Exchange(command, keyring := Keyring(card))
    session.secured = Secured(
        is_checked=outer.is_checked or sealed.is_checked,
        hides_data=outer.hides_data or sealed.is_enciphered,
        hides_answer=outer.hides_answer or not sealed.asks_for_plain_answer,
        key_dfs=(*outer.key_dfs, *keyring.dfs),
    )
    if is_envelope:
        return _envelope(card, sealed, outer)
    response = card.transact(_run, sealed.command)
    tag = Tag.CRYPTOGRAM if session.must_encipher and not outer.hides_answer else Tag.PLAIN
    return response._replace(
        data=sealed.answer(response, tag), plain=Plain(sealed.command, response)
    )


def _envelope(card: Card, sealed: Exchange, outer: Secured) -> Response:
    """Annex F.6: a whole command goes in enciphered, and its whole answer comes out so."""
    if sealed.command.p1p2:
        raise Refusal(SW.INCORRECT_P1_P2, "the P1-P2 of ENVELOPE is 0000")
    if outer.key_dfs or not sealed.is_enciphered:
        raise Refusal(SW.SM_OBJECT_MISSING, "an ENVELOPE holds a cryptogram, and no other ENVELOPE")
    inner = Command.parse(sealed.command.data)
    response = card.transact(partial(_unwrapping, outer=card.session.secured), inner)
    tag = sealed.data_tag if sealed.data_tag | COVERED == Tag.CRYPTOGRAM else Tag.CRYPTOGRAM
    field = sealed.answer(Response(response.encode()), tag, with_status=False)
    return Response(field, SW.OK, response.reason, response.plain or Plain(inner, response))


def _run(card: Card, command: Command) -> Response:
    return TABLE.handler(command)(card, command)
