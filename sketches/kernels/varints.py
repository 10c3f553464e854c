"""Numbers of any length, as the coder and the stored fields write them."""

from sketches.errors import CorruptError


def varint(number: int) -> bytes:
    """Seven bits a byte, lowest first; the top bit says that more follow."""
    out = bytearray()
    while number >= 0x80:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return bytes(out)


def read_varint(data: bytes | memoryview, at: int, most: int) -> tuple[int, int]:
    """The number that starts at `at`, and where it ends."""
    number = shift = 0
    while at < len(data):
        byte = data[at]
        at += 1
        number |= (byte & 0x7F) << shift
        if number > most or shift > most.bit_length():
            raise CorruptError(f"a number is beyond its limit of {most:,}")
        if byte < 0x80:
            if shift and not byte:
                raise CorruptError("a number is not in its shortest form")
            return number, at
        shift += 7
    raise CorruptError("the data ends in the middle of a number")
