"""Two of Parquet's encodings. Each raises ValueError if the bytes do not hold what it needs."""

from sketches.kernels.varints import read_varint


def find_texts(data: memoryview, spans: memoryview) -> None:
    """Fill the spans of texts that each follow their length."""
    bounds, at = spans.cast("B").cast("q") if spans else spans, 0
    for row in range(len(bounds) // 2):
        start = at + 4
        at = start + int.from_bytes(data[at:start], "little")
        if at > len(data):
            raise ValueError(f"the page does not hold {len(bounds) // 2} texts")
        bounds[2 * row], bounds[2 * row + 1] = start, at


def read_codes(data: memoryview, width: int, limit: int, codes: memoryview) -> int:
    """Fill the 32-bit codes from runs, repeated or bit-packed, and give their sum."""
    found: list[int] = []
    at = 0
    while left := len(codes) - len(found):
        header, at = read_varint(data, at, 2**35 - 1)
        length, is_packed = divmod(header, 2)
        taken = min(8 * length if is_packed else length, left)
        start, at = at, at + ((taken if is_packed else 1) * width + 7) // 8
        bits, mask = int.from_bytes(data[start:at], "little"), (1 << width) - 1
        run = [bits >> width * i & mask for i in range(taken)] if is_packed else [bits] * taken
        if not taken or at > len(data) or width > 32 or max(run) >= limit:
            raise ValueError("the page does not hold its codes")
        found += run
    for row, code in enumerate(found):
        codes[row] = code
    return sum(found)


def spread_codes(rows: memoryview, codes: memoryview) -> None:
    """Each row that is not 0 takes the next code, or else the next number. The others get -1."""
    if codes and len(codes) != sum(map(bool, rows)):
        raise ValueError("there must be a code for each present row")
    coming = iter(codes or range(len(rows)))
    for row, is_present in enumerate(rows):
        rows[row] = next(coming) if is_present else -1
