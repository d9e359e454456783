"""The keys of secure messaging: 3DES, each held by a DF, and each with one use."""

from collections.abc import Callable

from cieemu.apps.pcsc8.memory import Attributes, Requirement
from cieemu.apps.pcsc8.session import Pcsc8Context
from cieemu.crypto import des
from cieemu.iso7816.files import MF, MF_ID, FilePath, FileTree
from cieemu.iso7816.secure_exchange import Reference, Use
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import SW, Refusal

CHECKSUM_KEY, CIPHER_KEY = 0x01, 0x02
"""The ids that apply unless a control reference names another."""
_ALGORITHM = b"\x01"  # The only one of each kind: the retail MAC, and 3DES-CBC.
_IN_REFERENCE = frozenset((Crt.ALGORITHM, Crt.FILE, Crt.DF_NAME, Crt.PUBLIC_KEY))
_COUNTER_VALUES = 1 << 8 * des.BLOCK_SIZE
_NEEDED_FROM = {Use.CHECKSUM: Requirement.CHECKSUM, Use.CIPHER: Requirement.CIPHER}


class Keyring:
    """Finds the keys of one command, searching upwards from the DF that was current before it."""

    def __init__(self, context: Pcsc8Context) -> None:
        self._context, self._df = context, context.selection.df
        self._tree: FileTree[Attributes] = context.memory.tree
        self._trusted_dfs: list[FilePath] = []
        self.dfs: set[FilePath] = set()
        """The DFs that hold the keys which the command named or used."""

    def cipher(self, reference: Reference) -> des.TripleDes:
        _, key = self._find(Use.CIPHER, reference)
        return des.TripleDes(key)

    def mac(self, reference: Reference) -> Callable[[bytes], bytes]:
        _, key = self._find(Use.CHECKSUM, reference)
        return des.RetailMac(key)

    def trust(self, reference: Reference) -> None:
        df, _ = self._find(Use.CHECKSUM, reference)
        self._trusted_dfs.append(df)

    def guards_files(self, use: Use, reference: Reference) -> bool:
        return bool(self._guarded(use, reference))

    def may_use(self, use: Use, reference: Reference) -> bool:
        return all(
            any(df.holds(path) for df in self._trusted_dfs)
            for path in self._guarded(use, reference)
        )

    def require_counter(self) -> None:
        if self._context.memory.sm_counter and self._context.session.counter is None:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "a plain GET CHALLENGE starts the counter")

    def first_block(self) -> bytes:
        self.require_counter()
        session = self._context.session
        if session.counter is None:
            return b""
        session.counter = (session.counter + 1) % _COUNTER_VALUES
        return session.counter.to_bytes(des.BLOCK_SIZE)

    def _guarded(self, use: Use, reference: Reference) -> list[FilePath]:
        df, _ = self._find(use, reference)
        return [
            path
            for path, file in self._tree.files.items()
            if file.rules.requirement >= _NEEDED_FROM[use] and df.holds(path)
        ]

    def _find(self, use: Use, reference: Reference) -> tuple[FilePath, bytes]:
        """The key's DF, and the key."""
        id = _key_id(use, reference)
        start = self._start(reference)
        above = start.upwards() if start in self._tree.files else ()
        df = next((df for df in above if id in self._tree[df].rules.sm_keys), None)
        if df is None:
            raise Refusal(
                SW.REFERENCE_NOT_FOUND, f"there is no SM key {id:02X} in or above that DF"
            )
        rules = self._tree[df].rules
        if rules.use_of(id) is not use:
            raise Refusal(
                SW.SM_OBJECT_INCORRECT, f"SM key {id:02X} of {df} is no {use.name.lower()} key"
            )
        self.dfs.add(df)
        return df, rules.sm_keys[id]

    def _start(self, reference: Reference) -> FilePath:
        if name := reference.get(Crt.DF_NAME):
            return self._tree.named(name) or FilePath()
        ids = reference.get(Crt.FILE, b"")
        if ids.startswith(MF_ID):
            return MF.descend(ids.removeprefix(MF_ID))
        return self._df.descend(ids)


def _key_id(use: Use, reference: Reference) -> int:
    if not _IN_REFERENCE.issuperset(reference):
        raise Refusal(SW.SM_OBJECT_INCORRECT, "a control reference holds only tags 80 to 83")
    default = CHECKSUM_KEY if use is Use.CHECKSUM else CIPHER_KEY
    id = reference.get(Crt.PUBLIC_KEY, bytes([default]))
    if reference.get(Crt.ALGORITHM, _ALGORITHM) != _ALGORITHM or len(id) != 1:
        raise Refusal(SW.SM_OBJECT_INCORRECT, "the algorithm is 01, and a key's id has one byte")
    return id[0]
