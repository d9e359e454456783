"""Access conditions and secure-messaging conditions, as files and objects carry them."""

from typing import NamedTuple

from attrs import frozen

ALWAYS = 0x00
NEVER = 0xFF
NO_SM = 0xFF
BSO_IDS = range(0x01, 0x20)


class Operation(NamedTuple):
    """Something done to a file or an object, and where its conditions stand (counting from 0)."""

    name: str
    gerund: str
    access: int
    sm_in: int | None = None
    """Of the command's ENC condition. Its SIG condition is the next byte."""
    sm_out: int | None = None
    """The same for the response."""


# Tables 7, 8, 15, 16 and 58. Deactivation and activation take the SM bytes that the pattern of
# the others leaves for them.
READ = Operation("read", "reading", 0, sm_in=22, sm_out=0)
UPDATE = Operation("update", "updating", 1, sm_in=2)
APPEND = Operation("append", "appending to", 2, sm_in=4)
UPDATE_OBJECT = Operation("update", "changing an object of", 1, sm_in=2)
APPEND_OBJECT = Operation("append", "adding an object to", 2, sm_in=2)
DEACTIVATE = Operation("deactivate", "deactivating", 3, sm_in=6)
ACTIVATE = Operation("activate", "activating", 4, sm_in=8)
ADMIN = Operation("admin", "administering", 6, sm_in=12)
CREATE = Operation("create", "creating a file in", 7, sm_in=14)

# Tables 13 and 17.
USE = Operation("use", "using", 0, sm_in=0, sm_out=14)
TEST = USE._replace(sm_out=None)
CHANGE = Operation("change", "changing", 1, sm_in=2)
UNBLOCK = Operation("unblock", "unblocking", 2, sm_in=4)
GENERATE = Operation("generate", "generating", 6)

# Table 30.
RESTORE = Operation("restore", "restoring", 0)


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
    """The conditions that one sort of thing has."""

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


EF = Layout((READ, UPDATE, APPEND, DEACTIVATE, ACTIVATE, ADMIN), 9, 24)
DF = Layout((UPDATE_OBJECT, APPEND_OBJECT, DEACTIVATE, ACTIVATE, ADMIN, CREATE), 9, 24)
BSO = Layout((USE, CHANGE, UNBLOCK, GENERATE), 7, 16)
SEO = Layout((RESTORE,), 2, 0)
