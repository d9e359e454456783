"""What the host's side knows of the card: its commands' names, and how to read it."""

from cieemu.iso7816.apdu import Command, Ins
from cieemu.iso7816.naming import Naming
from cieemu.terminal.reading import ReadContext
from cieemu_tally.application import COUNT_SIZE, INS_INCREASE


class TallyNaming(Naming):
    def name(self, command: Command) -> str | None:
        return "INCREASE" if command.ins == INS_INCREASE else super().name(command)


def read(context: ReadContext) -> None:
    channel, report = context.channel, context.report
    with report.check("count"):
        count = channel.expect("give its count", Command.of(Ins.GET_DATA, 0, le=COUNT_SIZE))
        report.data["count"] = str(int.from_bytes(count))
    with report.check("pin"):
        channel.expect("verify the PIN", Command.of(Ins.VERIFY, 0, (context.pin or "").encode()))
