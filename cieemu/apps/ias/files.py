"""The rules of SELECT and READ BINARY."""

from cieemu.apps.ias.memory import ROOT_AID, Access, Quirk, Reference
from cieemu.apps.ias.session import IasContext
from cieemu.iso7816.apdu import Command, Response
from cieemu.iso7816.files import FilePath, Select
from cieemu.iso7816.interindustry import FileCommands
from cieemu.iso7816.status import SW, Refusal

MAX_READ = 231
"""Real cards give no more, which is what fits a protected answer of 256 bytes."""


def _check_read(context: IasContext, path: FilePath, rule: Access | None) -> None:
    if rule is Access.PIN:
        context.session.require(Reference.PIN, f"reading {path}")


COMMANDS = FileCommands[IasContext](
    check_read=_check_read,
    # The official middleware asks for EF.SN.ICC from inside DF_CIE, and means to stay there.
    mf_fallback=(Select.BY_ID, Select.CHILD_EF),
    fallback_keeps_df=True,
    max_read=MAX_READ,
    # Clients do not know a file's size. They read until 6282 or, after an Le of zero, until 6B00.
    warns_at_end=True,
)


def select(context: IasContext, command: Command) -> Response:
    refuses = context.memory.refuses
    if Quirk.BARE_SELECT in refuses and command.p1 == Select.BY_ID and not command.data:
        raise Refusal(SW.INCORRECT_P1_P2, "this strict chip does not select the MF without data")
    if Quirk.ROOT_AID in refuses and command.data == ROOT_AID:
        raise Refusal(SW.FILE_NOT_FOUND, "this chip does not know the IAS AID")
    return COMMANDS.select(context, command)
