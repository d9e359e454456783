"""What any chip does to a command before an application sees it, and to the answer afterwards."""

import re
from collections.abc import Callable
from typing import Annotated

from attrs import field, frozen

from cieemu import added, schema
from cieemu.iso7816 import chaining
from cieemu.iso7816.apdu import (
    HEADER_SIZE,
    MAX_EXTENDED_LC,
    MAX_EXTENDED_LE,
    MAX_SHORT_LE,
    STATUS_SIZE,
    Command,
    Ins,
    Response,
)
from cieemu.iso7816.status import SW, Refusal
from cieemu.iso14443.parameters import NfcType
from cieemu.schema import Mistake, Parsed


def _pattern(value: object) -> str:
    text = value.hex() if isinstance(value, bytes) else schema.text(value)
    digits = re.sub("[X?]", ".", re.sub(r"[\s:]", "", text.upper()))
    if not re.fullmatch("[0-9A-F.]*", digits):
        raise ValueError(f"expected the start of a command in hex, such as 0020 or ..20: {value!r}")
    return digits


CommandPattern = Annotated[str, Parsed(_pattern)]
"""The start of a command in hex, where a dot stands for any digit. It is a regular expression."""


@frozen(kw_only=True)
class FixedAnswer:
    command: CommandPattern
    answer: bytes
    """Any data, and then the status word."""

    def __attrs_post_init__(self) -> None:
        if not STATUS_SIZE <= len(self.answer) <= MAX_EXTENDED_LE + STATUS_SIZE:
            problem = f"expected up to {MAX_EXTENDED_LE} bytes and then a status word such as 9000"
            raise Mistake(problem, "answer")

    @property
    def digits_given(self) -> int:
        return len(self.command.replace(".", ""))


@frozen(kw_only=True)
class Interface:
    """The traits that any chip may have. The defaults leave everything to its applications."""

    chaining: bool = True
    """If false, a link of a chain gets 6E00."""
    extended: bool = True
    """If false, a command with extended lengths gets 6700."""
    max_command: int = MAX_EXTENDED_LC
    """The most bytes in one command's data field. More get 6700."""
    max_answer: int = MAX_EXTENDED_LE
    """The most bytes of data in one answer. The rest waits for GET RESPONSE."""
    fixed: dict[str, FixedAnswer] = field(factory=dict)
    """By name. Of those that match a command, the one that gives the most digits answers."""
    nfc_type: NfcType | None = field(default=None, metadata=added.LATER)
    """A contactless chip's type in ISO 14443. If not given, its ATR decides."""

    def __attrs_post_init__(self) -> None:
        for key, most in (("max_command", MAX_EXTENDED_LC), ("max_answer", MAX_EXTENDED_LE)):
            if not 1 <= (size := getattr(self, key)) <= most:
                raise Mistake(f"expected a number from 1 to {most}, not {size}", key)


class InterfaceLayer:
    """Applies an `Interface` from one reset to the next.

    `dispatch` hands a command to the applications, and `interrupt` tells them that one came
    which they will not see.
    """

    def __init__(
        self,
        interface: Interface,
        dispatch: Callable[[Command], Response],
        interrupt: Callable[[], None],
    ) -> None:
        self._interface = interface
        self._dispatch = dispatch
        self._interrupt = interrupt
        self._fixed = sorted(interface.fixed.items(), key=lambda rule: -rule[1].digits_given)
        self._remainder = chaining.Remainder()

    def exchange(self, apdu: bytes, command: Command) -> Response:
        """`command` is `apdu`, parsed. Raises Refusal."""
        if self._remainder.is_waiting and (command.cla, command.ins) == (0, Ins.GET_RESPONSE):
            self._check_form(apdu, command)
            size = min(command.le or MAX_SHORT_LE, self._interface.max_answer)
            return self._remainder.get_response(command._replace(le=size))
        self.drop_answer()
        if response := self._fixed_answer(apdu):
            self._interrupt()
        else:
            self._check_form(apdu, command)
            response = self._dispatch(command)
        return self._remainder.piece(response, self._interface.max_answer)

    def drop_answer(self) -> None:
        """Forget the part of an answer that waits for GET RESPONSE."""
        self._remainder.clear()

    def _fixed_answer(self, apdu: bytes) -> Response | None:
        for name, rule in self._fixed:
            if re.match(rule.command, apdu.hex().upper()):
                response = Response.parse(rule.answer)
                if response.status == SW.OK:
                    return response
                return response._replace(reason=f"the chip has the fixed answer {name!r} for this")
        return None

    def _check_form(self, apdu: bytes, command: Command) -> None:
        interface = self._interface
        if not interface.chaining and chaining.is_link(command):
            raise Refusal(SW.CLA_NOT_SUPPORTED, "this chip takes no chained commands")
        if not interface.extended and _is_extended(apdu):
            raise Refusal(SW.WRONG_LENGTH, "this chip takes no extended lengths")
        if (size := len(command.data)) > interface.max_command:
            reason = f"this chip takes at most {interface.max_command} bytes of data, not {size}"
            raise Refusal(SW.WRONG_LENGTH, reason)


def _is_extended(apdu: bytes) -> bool:
    """Extended lengths start with a zero byte. On its own, that byte is a short Le."""
    body = apdu[HEADER_SIZE:]
    return len(body) > 1 and body[0] == 0
