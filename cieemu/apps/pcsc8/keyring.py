"""The keys of secure messaging: 3DES, each held by a DF."""

from collections.abc import Callable

from cieemu.apps.pcsc8.memory import Attributes
from cieemu.apps.pcsc8.session import Card
from cieemu.crypto import des
from cieemu.iso7816.files import MF, MF_ID, FilePath, FileTree
from cieemu.iso7816.secure_exchange import Reference
from cieemu.iso7816.security import Crt
from cieemu.iso7816.status import SW, Refusal

CHECKSUM_KEY, CIPHER_KEY = 0x01, 0x02
"""The ids that apply unless a control reference names another."""
_ALGORITHM = b"\x01"  # The only one of each kind: the retail MAC, and 3DES-CBC.


class Keyring:
    """For one command. The search for a key goes up from the DF that is current before it runs."""

    def __init__(self, card: Card) -> None:
        self._card, self._df = card, card.selection.df
        self._tree: FileTree[Attributes] = card.memory.tree
        self.dfs: list[FilePath] = []
        """Of the keys that were used."""

    def cipher(self, reference: Reference) -> des.TripleDes:
        return des.TripleDes(self._key(reference, CIPHER_KEY))

    def mac(self, reference: Reference) -> Callable[[bytes], bytes]:
        return des.RetailMac(self._key(reference, CHECKSUM_KEY))

    def first_block(self) -> bytes:
        session = self._card.session
        if not self._card.memory.sm_counter:
            return b""
        if session.counter is None:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "a plain GET CHALLENGE starts the counter")
        session.counter = (session.counter + 1) % (1 << 8 * des.BLOCK_SIZE)
        return session.counter.to_bytes(des.BLOCK_SIZE)

    def _key(self, reference: Reference, default: int) -> bytes:
        id = reference.get(Crt.PUBLIC_KEY, bytes([default]))
        if reference.get(Crt.ALGORITHM, _ALGORITHM) != _ALGORITHM or len(id) != 1:
            raise Refusal(
                SW.SM_OBJECT_INCORRECT, "the algorithm is 01, and a key's id has one byte"
            )
        start = self._start(reference)
        for df in start.upwards() if start in self._tree.files else ():
            if id[0] in (keys := self._tree[df].rules.sm_keys):
                self.dfs.append(df)
                return keys[id[0]]
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"there is no SM key {id[0]:02X} in or above that DF")

    def _start(self, reference: Reference) -> FilePath:
        if name := reference.get(Crt.DF_NAME):
            return self._tree.named(name) or FilePath()
        ids = reference.get(Crt.FILE, b"")
        return (
            MF.descend(ids.removeprefix(MF_ID)) if ids.startswith(MF_ID) else self._df.descend(ids)
        )
