"""Writing and reading fields. Each value has one encoding, and the reader accepts no other."""

from sketches.errors import CorruptError
from sketches.kernels.varints import read_varint
from sketches.kernels.varints import varint as varint


def sized(data: bytes) -> bytes:
    """The data, after its length."""
    return varint(len(data)) + data


class Reader:
    """Takes fields from untrusted bytes, raising CorruptError at the first fault."""

    __slots__ = ("_data", "_position")

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        self._data = memoryview(data)
        self._position = 0

    @property
    def remaining(self) -> int:
        return len(self._data) - self._position

    def take(self, size: int) -> memoryview:
        start, self._position = self._position, self._position + size
        if self._position > len(self._data):
            raise CorruptError("the data ends in the middle of a field")
        return self._data[start : self._position]

    def varint(self, most: int = 2**64 - 1) -> int:
        number, self._position = read_varint(self._data, self._position, most)
        return number

    def sized(self) -> memoryview:
        return self.take(self.varint())

    def rest(self) -> memoryview:
        start, self._position = self._position, len(self._data)
        return self._data[start:]

    def finish(self) -> None:
        if self._position != len(self._data):
            raise CorruptError(f"{self.remaining:,} unexpected bytes follow the last field")
