"""Checks a command's class and the factory state, serves GET RESPONSE, and runs the handler."""

from attrs import evolve

from cieemu.apps import Handler
from cieemu.apps.muscle import crypt, keys, listings, objects, pins
from cieemu.apps.muscle.coding import AID, CLA, Ins, Status
from cieemu.apps.muscle.memory import Dialect, Memory
from cieemu.apps.muscle.session import MuscleContext, Session
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.chaining import Remainder
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.files import Select
from cieemu.iso7816.status import SW, Refusal

_PACKAGE_AID = AID[:-1]
_ALSO_IN_CLASS_00 = (Ins.SELECT, Ins.GET_STATUS, Ins.ISO_VERIFY)
_BEFORE_SETUP = (Ins.SELECT, Ins.SETUP)


def select(context: MuscleContext, command: Command) -> Response:
    if command.p1 != Select.BY_NAME or command.data not in (AID, _PACKAGE_AID):
        raise Refusal(SW.FILE_NOT_FOUND, f"the card has only the applet {AID.hex().upper()}")
    context.session = Session()
    return Response()


TABLE: Table[Handler[Memory, Session]] = Table(
    (0, CLA),
    Row(keys.generate_key_pair, Ins.GENERATE_KEY_PAIR),
    Row(keys.import_key, Ins.IMPORT_KEY),
    Row(keys.export_key, Ins.EXPORT_KEY),
    Row(crypt.compute_crypt, Ins.COMPUTE_CRYPT),
    Row(crypt.ext_authenticate, Ins.EXT_AUTHENTICATE),
    Row(listings.list_keys, Ins.LIST_KEYS),
    Row(pins.create_pin, Ins.CREATE_PIN),
    Row(pins.verify_pin, Ins.VERIFY_PIN),
    Row(pins.change_pin, Ins.CHANGE_PIN),
    Row(pins.unblock_pin, Ins.UNBLOCK_PIN),
    Row(listings.list_pins, Ins.LIST_PINS),
    Row(objects.create_object, Ins.CREATE_OBJECT),
    Row(objects.delete_object, Ins.DELETE_OBJECT),
    Row(objects.write_object, Ins.WRITE_OBJECT),
    Row(objects.read_object, Ins.READ_OBJECT),
    Row(listings.list_objects, Ins.LIST_OBJECTS),
    Row(pins.logout_all, Ins.LOGOUT_ALL),
    Row(crypt.get_challenge, Ins.GET_CHALLENGE),
    Row(listings.get_status, Ins.GET_STATUS),
    Row(pins.iso_verify, Ins.ISO_VERIFY),
    Row(pins.setup, Ins.SETUP),
    Row(select, Ins.SELECT),
)


def execute(context: MuscleContext, command: Command) -> Response:
    waiting, context.session.remainder = context.session.remainder, Remainder()
    TABLE.check_class(command)
    if context.memory.awaits_setup and command.ins not in _BEFORE_SETUP:
        raise Refusal(Status.UNSUPPORTED_FEATURE, "the card is in its factory state: run Setup")
    if command.ins == Ins.GET_RESPONSE:
        context.session.remainder = evolve(waiting)
        return context.session.remainder.get_response(command)
    response = _run(context, command)
    piece = context.session.remainder.first_piece(response, command.le)
    # The specification has hosts fetch every answer, so one that went out whole is kept too.
    if piece.data and piece.status == SW.OK:
        context.session.remainder = Remainder(response)
    return piece


def _run(context: MuscleContext, command: Command) -> Response:
    handler = TABLE.handler(command)
    if command.cla != CLA and command.ins not in _ALSO_IN_CLASS_00:
        raise Refusal(SW.CLA_NOT_SUPPORTED, f"instruction {command.ins:02X} has class {CLA:02X}")
    try:
        return handler(context, command)
    except Refusal as refusal:
        if refusal.status == Status.INVALID_PARAMETER and context.memory.dialect is Dialect.APPLET:
            refusal.status = Status.APPLET_INVALID_PARAMETER
        raise
