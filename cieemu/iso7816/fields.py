"""A data field whose parts have no tags."""

from cieemu.iso7816.status import SW, Refusal


class Fields:
    """Reads a data field from left to right."""

    status: int = SW.WRONG_LENGTH
    """The status word for data that is too short or too long."""
    length_size = 1

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    @property
    def rest(self) -> bytes:
        return self._data[self._at :]

    def take(self, size: int, name: str = "a field") -> bytes:
        if size > self.left:
            raise Refusal(self.status, f"the data ends inside {name}")
        self._at += size
        return self._data[self._at - size : self._at]

    def number(self, name: str = "a number", size: int = 1) -> int:
        return int.from_bytes(self.take(size, name))

    def chunk(self, name: str = "a value") -> bytes:
        """Reads a length, and then that many bytes."""
        return self.take(self.number(name, self.length_size), name)

    def end(self) -> None:
        if self.left:
            raise Refusal(self.status, f"{self.left} bytes follow the last field")
