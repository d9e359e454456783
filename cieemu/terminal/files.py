"""Reading files on a card that selects by path and tells their size."""

from cieemu.iso7816 import tlv
from cieemu.iso7816.apdu import MAX_SHORT_LE, Command, Ins
from cieemu.iso7816.files import MF_ID, Answer, Fcp, FilePath, Select
from cieemu.terminal.channel import Channel
from cieemu.terminal.report import require


def select(channel: Channel, path: str) -> int:
    """Returns the file's size."""
    ids = FilePath.parse(path).ids.removeprefix(MF_ID) or MF_ID
    command = Command(0, Ins.SELECT, Select.PATH_FROM_MF, Answer.FCI, ids, MAX_SHORT_LE)
    fci = tlv.first(channel.expect(f"select {path}", command)).value
    sizes = (found for found in tlv.decode(fci) if found.tag in (Fcp.SIZE, Fcp.TOTAL_SIZE))
    return next((int.from_bytes(found.value) for found in sizes), 0)


def read(channel: Channel, path: str) -> bytes:
    size, content = select(channel, path), b""
    while len(content) < size:
        command = Command.of(Ins.READ_BINARY, len(content), le=MAX_SHORT_LE)
        part = channel.expect(f"read {path}", command)
        require(part, f"{path} is shorter than its FCI says")
        content += part
    return content
