"""The rules of SELECT and READ BINARY."""

from cieemu.apps.mrtd.memory import Access
from cieemu.apps.mrtd.session import MrtdContext
from cieemu.iso7816.cv.certificates import FINGERPRINTS
from cieemu.iso7816.files import FilePath, Select
from cieemu.iso7816.interindustry import FileCommands
from cieemu.iso7816.status import SW, Refusal

_FREE = (Access.ALWAYS, None)  # A file that another application shares has no rule.


def _check_select(context: MrtdContext, path: FilePath, rule: Access | None) -> None:
    if rule not in _FREE:
        context.session.require_channel(f"selecting {path}")


def _check_read(context: MrtdContext, path: FilePath, rule: Access | None) -> None:
    if rule not in _FREE:
        context.session.require_channel(f"reading {path}")
    if rule is Access.TERMINAL_AUTHENTICATION and not context.session.rights & FINGERPRINTS:
        reason = f"reading {path} needs Terminal Authentication with the right to fingerprints"
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, reason)


# ISO 7816-4 section 7.1.1: an identifier may also name a child of the parent DF, here the MF.
COMMANDS = FileCommands[MrtdContext](
    check_select=_check_select, check_read=_check_read, mf_fallback=(Select.BY_ID,)
)
