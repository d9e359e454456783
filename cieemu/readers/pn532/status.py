"""How a command to the PN532 can end (UM0701-02, 7.1)."""

from enum import IntEnum


class Status(IntEnum):
    OK = 0x00
    TIMEOUT = 0x01
    CRC_ERROR = 0x02
    PROTOCOL_ERROR = 0x0B
    INVALID_PARAMETER = 0x10
    NOT_ALLOWED = 0x26
    WRONG_CONTEXT = 0x27


class StatusError(Exception):
    """The reply is this status alone."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.name)
        self.status = status


class CommandSyntaxError(Exception):
    """The reply is the error frame."""


class AbandonedError(Exception):
    """The host has given up waiting, so there is no reply."""
