"""The stored form of a sparse table: Elias-gamma cells, with runs of empty ones coded by length.

A table has `size` cells, and lists those that are not empty as ascending words: the position
above LEVEL_BITS bits of level. Karayel's §6.5 writes every cell as the gamma code of B + 2, which
for an empty cell is a single 1. Here a 1 stands for 2^κ empty cells, and each other cell is
followed by κ bits: how many more empty cells came before it. With κ = 0 that is the paper's code.

The bytes are κ and then the bits, highest first, filled up with zeros.
"""

from array import array

from sketches.kernels.definitions.words import Buffer, words

LEVEL_BITS = 7
_TOP_LEVEL = 64


def _run_bits(size: int, filled: int) -> int:
    """κ. A mean run of 2^κ or more saves at least the κ bits that it costs."""
    return max(0, ((size - filled) // max(filled, 1)).bit_length() - 1)


def encode_cells(cells: Buffer, size: int, cutoff: int) -> bytes:
    run_bits = _run_bits(size, len(words(cells)))
    codes, reached = [], 0
    for cell in words(cells).tolist():
        position, level = divmod(cell, 1 << LEVEL_BITS)
        ones, rest = divmod(position - reached, 1 << run_bits)
        number = level - cutoff + 2
        gamma_bits = 2 * number.bit_length() - 1
        codes.append("1" * ones + f"{number << run_bits | rest:0{gamma_bits + run_bits}b}")
        reached = position + 1
    codes.append("1" * len(range(reached, size, 1 << run_bits)))
    bits = "".join(codes)
    bits += "0" * (-len(bits) % 8)
    return bytes([run_bits]) + int(bits, 2).to_bytes(len(bits) // 8)


def decode_cells(data: Buffer, size: int, cutoff: int, most: int) -> bytes | None:
    """The cells that `encode_cells` wrote as this data, unless there are more than `most`."""
    if len(data) < 2:
        return None
    run_bits, bits = data[0], f"{int.from_bytes(data[1:]):0{8 * len(data) - 8}b}"
    cells, position, at = array("Q"), 0, 0
    while position < size:
        first_one = bits.find("1", at)
        if first_one == at:
            position, at = position + (1 << run_bits), at + 1
            continue
        end = 2 * first_one - at + 1 + run_bits
        if first_one < 0 or end > len(bits) or len(cells) == most:
            return None
        number, rest = divmod(int(bits[first_one:end], 2), 1 << run_bits)
        position, level = position + rest, number + cutoff - 2
        if position >= size or level > _TOP_LEVEL:
            return None
        cells.append(position << LEVEL_BITS | level)
        position, at = position + 1, end
    is_filling = len(bits) - at < 8 and "1" not in bits[at:]
    return cells.tobytes() if is_filling and run_bits == _run_bits(size, len(cells)) else None
