"""Access conditions and secure-messaging conditions, as files and objects carry them."""

from typing import NamedTuple

from attrs import frozen

ALWAYS = 0x00
NEVER = 0xFF
NO_SM = 0xFF
BSO_IDS = range(0x01, 0x20)
SEO_IDS = range(0xFF)


class Operation(NamedTuple):
    """An action on a file or an object, and the positions of its conditions, counting from 0."""

    name: str
    gerund: str
    access: int
    sm_in: int | None = None
    """The position of the command's ENC condition. Its SIG condition is the next byte."""
    sm_out: int | None = None
    """The position of the response's ENC condition."""


# Tables 7, 8, 15, 16 and 58. They give deactivation and activation no SM bytes, so these two take
# the bytes that follow from the order of the other operations.
READ = Operation("read", "reading", access=0, sm_in=22, sm_out=0)
UPDATE = Operation("update", "updating", access=1, sm_in=2)
APPEND = Operation("append", "appending to", access=2, sm_in=4)
UPDATE_OBJECT = Operation("update", "changing an object of", access=1, sm_in=2)
APPEND_OBJECT = Operation("append", "adding an object to", access=2, sm_in=2)
DEACTIVATE = Operation("deactivate", "deactivating", access=3, sm_in=6)
ACTIVATE = Operation("activate", "activating", access=4, sm_in=8)
ADMIN = Operation("admin", "administering", access=6, sm_in=12)
CREATE = Operation("create", "creating a file in", access=7, sm_in=14)

# Tables 13 and 17.
USE = Operation("use", "using", access=0, sm_in=0, sm_out=14)
TEST = USE._replace(sm_out=None)
CHANGE = Operation("change", "changing", access=1, sm_in=2)
UNBLOCK = Operation("unblock", "unblocking", access=2, sm_in=4)
GENERATE = Operation("generate", "generating", access=6)

# Table 30.
RESTORE = Operation("restore", "restoring", access=0)


@frozen
class Rules:
    access: bytes
    sm: bytes

    def condition(self, operation: Operation) -> int:
        return self.access[operation.access]

    def sm_keys(self, position: int | None) -> tuple[int, int]:
        """The ids of the ENC and SIG keys."""
        return (NO_SM, NO_SM) if position is None else (self.sm[position], self.sm[position + 1])


class Layout(NamedTuple):
    """The conditions that an EF, a DF, a BSO or an SEO has."""

    operations: tuple[Operation, ...]
    access_size: int
    sm_size: int

    def rules(self, access: bytes, sm: bytes | None = None) -> Rules:
        return Rules(access, bytes([NO_SM]) * self.sm_size if sm is None else sm)

    def open(self) -> Rules:
        """Rules that allow everything."""
        used = {operation.access for operation in self.operations}
        return self.rules(bytes(ALWAYS if at in used else NEVER for at in range(self.access_size)))

    def check(self, rules: Rules) -> None:
        if (len(rules.access), len(rules.sm)) != (self.access_size, self.sm_size):
            raise ValueError(f"expected {self.access_size} access and {self.sm_size} SM bytes")


EF = Layout((READ, UPDATE, APPEND, DEACTIVATE, ACTIVATE, ADMIN), access_size=9, sm_size=24)
DF = EF._replace(operations=(UPDATE_OBJECT, APPEND_OBJECT, DEACTIVATE, ACTIVATE, ADMIN, CREATE))
BSO = Layout((USE, CHANGE, UNBLOCK, GENERATE), access_size=7, sm_size=16)
SEO = Layout((RESTORE,), access_size=2, sm_size=0)
