"""Two of Parquet's encodings. Each raises ValueError if the bytes do not hold what it needs."""

from sketches.kernels.definitions.words import Buffer
from sketches.kernels.varints import read_varint


def find_texts(data: memoryview, spans: memoryview, used: Buffer) -> None:
    """Fill the spans of texts that each follow their length. Those not `used` are missing."""
    bounds, at = spans.cast("B").cast("q") if spans else spans, 0
    for row in range(len(bounds) // 2):
        start = at + 4
        at = start + int.from_bytes(data[at:start], "little")
        if at > len(data):
            raise ValueError(f"the page does not hold {len(bounds) // 2} texts")
        bounds[2 * row], bounds[2 * row + 1] = (-1, -1) if used and not used[row] else (start, at)


def mark_codes(data: memoryview, width: int, count: int, used: bytearray) -> int:
    """Read codes from runs, repeated or bit-packed. Marks each as used, and returns their sum."""
    at = total = 0
    while count:
        header, at = read_varint(data, at, 2**35 - 1)
        length, is_packed = divmod(header, 2)
        taken = min(8 * length if is_packed else length, count)
        start, at = at, at + ((taken if is_packed else 1) * width + 7) // 8
        bits = int.from_bytes(data[start:at], "little")
        codes = [bits >> width * i & (1 << width) - 1 for i in range(taken * is_packed)] or [bits]
        if not taken or at > len(data) or width > 32 or max(codes) >= len(used):
            raise ValueError("the page does not hold its codes")
        for code in codes:
            used[code] = 1
        total += sum(codes) if is_packed else bits * taken
        count -= taken
    return total
