"""What runs on the card."""

from hmac import compare_digest

from attrs import define, evolve, frozen

from cieemu.apps import Application, Context, Inventory, ObjectInfo, Standing
from cieemu.iso7816.apdu import Command, Ins, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.status import SW, Refusal

CLA = 0x00
INS_INCREASE = 0x32
COUNT_SIZE = 2
MAX_COUNT = 256**COUNT_SIZE - 1


@frozen
class Memory:
    pin: bytes
    tries: RetryCounter
    count: int = 0


@define(slots=False)
class Session:
    is_verified: bool = False


TallyContext = Context[Memory, Session]


def verify(context: TallyContext, command: Command) -> Response:
    def store(tries: RetryCounter) -> None:
        context.memory = evolve(context.memory, tries=tries)
        context.commit()

    context.session.is_verified = context.memory.tries.attempt(
        "the PIN", lambda: compare_digest(command.data, context.memory.pin), store
    )
    if not context.session.is_verified:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the PIN does not match")
    return Response()


def increase(context: TallyContext, command: Command) -> Response:
    if not context.session.is_verified:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "counting needs the PIN")
    if context.memory.count == MAX_COUNT:
        raise Refusal(SW.NOT_ENOUGH_MEMORY, "the counter is full")
    context.memory = evolve(context.memory, count=context.memory.count + 1)
    return get_count(context, command)


def get_count(context: TallyContext, command: Command) -> Response:
    return Response(context.memory.count.to_bytes(COUNT_SIZE))


TABLE = Table(
    [CLA],
    Row(verify, Ins.VERIFY),
    Row(increase, INS_INCREASE),
    Row(get_count, Ins.GET_DATA),
)


def execute(context: TallyContext, command: Command) -> Response:
    TABLE.check_class(command)
    return TABLE.handler(command)(context, command)


def inventory(memory: Memory) -> Inventory:
    pin = ObjectInfo(
        address="pin",
        kind="pin",
        access={},
        tries_left=memory.tries.left,
        max_tries=memory.tries.limit,
        code=memory.pin.decode(),
    )
    return Inventory(files=(), objects=(pin,))


def standing(context: TallyContext) -> Standing:
    rights = ("PIN",) if context.session.is_verified else ()
    return Standing(context.selection.df, context.selection.ef, rights)


APPLICATION = Application(Memory, Session, execute, inventory, standing)
