"""Access control (sections 4.2 to 4.5), and the files' requirements of secure messaging."""

from cieemu.apps.pcsc8.memory import CRYPTOGRAPHIC_DF, Mode, Operation, Requirement
from cieemu.apps.pcsc8.session import Pcsc8Context
from cieemu.iso7816.files import FilePath, Structure
from cieemu.iso7816.status import SW, Refusal


def is_authenticated(context: Pcsc8Context, mode: Mode, df: FilePath) -> bool:
    governing = context.memory.governing(df, mode)
    return governing is not None and context.session.authenticated.get(mode) == governing


def require_mode(context: Pcsc8Context, mode: Mode, df: FilePath, doing: str) -> None:
    if mode is Mode.NEVER:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{doing} is never allowed")
    if mode is not Mode.ALWAYS and not is_authenticated(context, mode, df):
        governing = context.memory.governing(df, mode)
        why = f"against {governing}" if governing else "and no such file is enabled"
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{doing} needs {mode.name} {why}")


def require(context: Pcsc8Context, path: FilePath, operation: Operation) -> None:
    file = context.memory.tree[path]
    df = path if file.structure is Structure.DF else path.parent
    require_mode(context, file.rules.modes[operation], df, f"{operation.name} on {path}")


def require_for_content(context: Pcsc8Context, path: FilePath, operation: Operation) -> None:
    if not context.memory.tree[path].active:
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"{path} is marked invalid")
    require_protection(context, path, operation)
    require(context, path, operation)
    context.session.source = path


def require_protection(context: Pcsc8Context, path: FilePath, operation: Operation) -> None:
    requirement, secured = context.memory.tree[path].rules.requirement, context.session.secured
    if requirement is Requirement.NONE:
        return
    if not secured.is_checked:
        raise Refusal(SW.SM_OBJECT_MISSING, f"{path} needs a checksum over the data and Le")
    is_hidden = secured.hides_answer if operation is Operation.READ else secured.hides_data
    if requirement is Requirement.CIPHER and not is_hidden:
        raise Refusal(SW.SM_OBJECT_MISSING, f"the content of {path} must travel enciphered")
    if not all(df.holds(path) for df in secured.key_dfs):
        reason = f"the keys for {path} must be of a DF above it"
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, reason)


def require_to_take_over(context: Pcsc8Context, kind: Mode, df: FilePath) -> None:
    """A new CHV or APP file displaces the one that governs the DF, so it needs that one's state.

    The cardholder may also admit an application, but not to the data of another (section 4.5).
    """
    needed = kind
    if kind is Mode.APP and not (is_authenticated(context, kind, df) or _has_app_data(context, df)):
        needed = Mode.CHV
    require_mode(context, needed, df, f"a new {kind.name} file in {df}")


def _has_app_data(context: Pcsc8Context, df: FilePath) -> bool:
    """Whether the APP file that governs the DF guards content, or keys, in or under it."""
    memory = context.memory
    guard = memory.governing(df, Mode.APP)
    return guard is not None and any(
        memory.governing(path, Mode.APP) == guard
        for path, file in memory.tree.files.items()
        if df.holds(path)
        and Mode.APP in file.rules.modes
        and (file.rules.written or file.rules.objects or path == CRYPTOGRAPHIC_DF)
    )


def drop_rights_out_of_scope(context: Pcsc8Context) -> None:
    """A state lasts only while its file governs the current DF."""
    context.session.authenticated = {
        mode: path
        for mode, path in context.session.authenticated.items()
        if is_authenticated(context, mode, context.selection.df)
    }
