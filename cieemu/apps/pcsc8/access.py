"""Access control (sections 4.2 to 4.5), and the files' requirements of secure messaging."""

from cieemu.apps.pcsc8.memory import Mode, Operation, Requirement
from cieemu.apps.pcsc8.session import Card
from cieemu.iso7816.files import FilePath, Structure
from cieemu.iso7816.status import SW, Refusal


def holds(card: Card, mode: Mode, df: FilePath) -> bool:
    governing = card.memory.governing(df, mode)
    return governing is not None and card.session.authenticated.get(mode) == governing


def require_mode(card: Card, mode: Mode, df: FilePath, doing: str) -> None:
    if mode is Mode.NEVER:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{doing} is never allowed")
    if mode is not Mode.ALWAYS and not holds(card, mode, df):
        governing = card.memory.governing(df, mode)
        why = f"against {governing}" if governing else "and no such file is enabled"
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{doing} needs {mode.name} {why}")


def require(card: Card, path: FilePath, operation: Operation) -> None:
    file = card.memory.tree[path]
    df = path if file.structure is Structure.DF else path.parent
    require_mode(card, file.rules.modes[operation], df, f"{operation.name} on {path}")


def require_for_content(card: Card, path: FilePath, operation: Operation) -> None:
    file, secured = card.memory.tree[path], card.session.secured
    if not file.active:
        raise Refusal(SW.COMMAND_NOT_ALLOWED, f"{path} is marked invalid")
    if requirement := file.rules.requirement:
        if not secured.is_checked:
            raise Refusal(SW.SM_OBJECT_MISSING, f"{path} needs a checksum over the data and Le")
        is_hidden = secured.hides_answer if operation is Operation.READ else secured.hides_data
        if requirement is Requirement.CIPHER and not is_hidden:
            raise Refusal(SW.SM_OBJECT_MISSING, f"the content of {path} must travel enciphered")
        if not all(df.holds(path) for df in secured.key_dfs):
            raise Refusal(
                SW.SECURITY_STATUS_NOT_SATISFIED, f"the keys for {path} must be of a DF above it"
            )
        card.session.must_encipher = requirement is Requirement.CIPHER
    require(card, path, operation)


def keep_rights_in_scope(card: Card) -> None:
    """A state lasts only while its file governs the current DF."""
    card.session.authenticated = {
        mode: path
        for mode, path in card.session.authenticated.items()
        if holds(card, mode, card.selection.df)
    }
