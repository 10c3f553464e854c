"""Writing and reading fields. Each value has one encoding, and the reader accepts no other."""

from sketches.errors import CorruptError


def varint(number: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    out = bytearray()
    while number >= 0x80:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return bytes(out)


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
        number = shift = 0
        while self._position < len(self._data):
            byte = self._data[self._position]
            self._position += 1
            number |= (byte & 0x7F) << shift
            if number > most or shift > most.bit_length():
                raise CorruptError(f"a number is beyond its limit of {most:,}")
            if byte < 0x80:
                if shift and not byte:
                    raise CorruptError("a number is not in its shortest form")
                return number
            shift += 7
        raise CorruptError("the data ends in the middle of a number")

    def sized(self) -> memoryview:
        return self.take(self.varint())

    def rest(self) -> memoryview:
        start, self._position = self._position, len(self._data)
        return self._data[start:]

    def finish(self) -> None:
        if self._position != len(self._data):
            raise CorruptError(f"{self.remaining:,} unexpected bytes follow the last field")
