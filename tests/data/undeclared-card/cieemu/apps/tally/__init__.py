from hmac import compare_digest

from attrs import define, evolve, frozen

from cieemu.apps import Application, Context, Inventory, ObjectInfo, Standing
from cieemu.iso7816.apdu import Command, Ins, Response
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.dispatch import Row, Table
from cieemu.iso7816.status import SW, Refusal


@frozen
class Memory:
    pin: bytes
    tries: RetryCounter
    count: int = 0


@define(slots=False)
class Session:
    is_verified: bool = False


Card = Context[Memory, Session]


def verify(card: Card, command: Command) -> Response:
    def store(tries: RetryCounter) -> None:
        card.memory = evolve(card.memory, tries=tries)
        card.commit()

    card.session.is_verified = card.memory.tries.attempt(
        "the PIN", lambda: compare_digest(command.data, card.memory.pin), store
    )
    if not card.session.is_verified:
        raise Refusal(SW.AUTHENTICATION_FAILED, "the PIN does not match")
    return Response()


def increase(card: Card, command: Command) -> Response:
    if not card.session.is_verified:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "counting needs the PIN")
    card.memory = evolve(card.memory, count=(card.memory.count + 1) % 0x10000)
    return Response(card.memory.count.to_bytes(2))


TABLE = Table([0x00], Row(verify, Ins.VERIFY), Row(increase, 0x32))


def execute(card: Card, command: Command) -> Response:
    TABLE.check_class(command)
    return TABLE.handler(command)(card, command)


def inventory(memory: Memory) -> Inventory:
    tries = memory.tries.left, memory.tries.limit
    return Inventory((), (ObjectInfo("pin", "pin", {}, *tries, memory.pin.decode()),))


def standing(card: Card) -> Standing:
    return Standing(card.selection.df, None, ("PIN",) * card.session.is_verified)


APPLICATION = Application(Memory, Session, execute, inventory, standing)
