"""Lists of numbers below 2^32 in Elias's gamma code, arranged so that NumPy reads them at once.

First come all the numbers' bit lengths in unary, then all their bits below the leading one. A
number of L bits takes 2L, and zero takes one.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

from sketches.encoding.fields import Reader, sized
from sketches.errors import CorruptError

Numbers = npt.NDArray[np.int64]

_WORD = 32


def bit_lengths(numbers: npt.NDArray[Any]) -> Numbers:
    lengths: Numbers = np.frexp(numbers.astype(np.float64))[1].astype(np.int64)
    return lengths


def pack(numbers: Numbers) -> bytes:
    lengths = bit_lengths(numbers)
    unary = np.zeros(len(numbers) + lengths.sum(), np.uint8)
    unary[np.cumsum(lengths + 1) - 1] = 1
    widths, starts, total = _places(lengths)
    pairs = np.zeros(total // _WORD + 2, np.int64)  # a number may reach into the next word
    np.add.at(pairs, starts // _WORD, (numbers & (1 << widths) - 1) << starts % _WORD)
    pairs[1:] += pairs[:-1] >> _WORD
    low_bits = pairs.astype("<u4").tobytes()[: (total + 7) // 8]
    return sized(np.packbits(unary, bitorder="little").tobytes()) + low_bits


def unpack(reader: Reader, most: int, count: int | None = None) -> Numbers:
    """Numbers of at most `most`; exactly `count` of them, if that is given."""
    unary = np.frombuffer(reader.sized(), np.uint8)
    lengths = np.diff(np.flatnonzero(np.unpackbits(unary, bitorder="little")), prepend=-1) - 1
    if count not in (None, len(lengths)):
        raise CorruptError(f"a list holds {len(lengths):,} numbers where {count:,} belong")
    if lengths.max(initial=0) > _WORD:
        raise CorruptError(f"a number is beyond its limit of {most:,}")
    widths, starts, total = _places(lengths)
    low_bits = bytes(reader.take((total + 7) // 8))
    if (len(unary) and not unary[-1]) or (total % 8 and low_bits[-1] >> total % 8):
        raise CorruptError("a list of numbers has stray bits at its end")
    words = np.frombuffer(low_bits + bytes(8), "<u4", total // _WORD + 2).astype(np.int64)
    pairs = words[:-1] | words[1:] << _WORD
    numbers: Numbers = pairs[starts // _WORD] >> starts % _WORD & (1 << widths) - 1
    numbers |= 1 << lengths >> 1
    if numbers.max(initial=0) > most:
        raise CorruptError(f"a number is beyond its limit of {most:,}")
    return numbers


def _places(lengths: Numbers) -> tuple[Numbers, Numbers, int]:
    """How many low bits each number has, where they start, and how many there are in all."""
    widths = np.maximum(lengths - 1, 0)
    return widths, np.cumsum(widths) - widths, int(widths.sum())


def pack_positions(positions: Numbers) -> bytes:
    """Rising positions, by their gaps, so that a sparse table takes few bytes."""
    return pack(np.diff(positions, prepend=-1) - 1)


def unpack_positions(reader: Reader, size: int) -> Numbers:
    positions = np.cumsum(unpack(reader, size - 1) + 1) - 1
    if len(positions) and positions[-1] >= size:
        raise CorruptError(f"a position is beyond the table's {size:,} cells")
    return positions


def pack_signed(numbers: Numbers) -> bytes:
    """0, 1, −1, 2, −2 and so on are stored as 0, 1, 2, 3, 4."""
    return pack(2 * np.abs(numbers) - (numbers > 0))


def unpack_signed(reader: Reader, magnitude: int, count: int) -> Numbers:
    folded = unpack(reader, 2 * magnitude, count)
    return np.where(folded & 1, (folded + 1) // 2, -(folded // 2))
