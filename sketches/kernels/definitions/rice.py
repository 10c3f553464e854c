"""The cells of `certified` in Rice's code, a level at a time. docs/format.md has the layout."""

import numpy as np

from sketches.kernels.definitions.rarest_cells import LEVELS, cells_in
from sketches.kernels.definitions.words import Buffer


def _field(number: int, width: int) -> str:
    return f"{number % 2**width:0{width}b}" if width else ""


def encode_rice(bitmap: Buffer, bins: int) -> bytes:
    rows, columns = np.divmod(cells_in(bitmap), bins)
    used = [row for row in range(LEVELS) if row in rows]
    fields = [_field(len(used), 8)]
    for row in used:
        gaps = np.diff(columns[rows == row], prepend=-1) - 1
        r = int(np.argmin([(gaps >> r).sum() + r * len(gaps) for r in range(32)]))
        fields += _field(64 - row, 7), _field(len(gaps), bins.bit_length()), _field(r, 5)
        fields += ("0" * (gap >> r) + "1" + _field(gap, r) for gap in gaps.tolist())
    bits = "".join(fields)
    return (int(bits, 2) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8)


def decode_rice(bitmap: bytearray, data: Buffer, bins: int) -> bool:
    """Set the cells that the data names. False if it ends early or names one that does not exist.

    It takes codes that `encode_rice` would not write, so the caller encodes again and compares.
    """
    bits, at = "".join(_field(byte, 8) for byte in bytes(data)), 0

    def take(width: int) -> int:
        nonlocal at
        at += width
        if at > len(bits):
            raise ValueError
        return int("0" + bits[at - width : at], 2)

    try:
        for _ in range(take(8)):
            level, count, r, column = take(7), take(bins.bit_length()), take(5), -1
            for _ in range(count):
                zeros = bits.index("1", at) - at
                at += zeros + 1
                column += (zeros << r) + take(r) + 1
                if level >= LEVELS or column >= bins:
                    return False
                cell = (64 - level) * bins + column
                bitmap[cell // 8] |= 1 << cell % 8
    except ValueError:
        return False
    return True
