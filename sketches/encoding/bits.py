"""Packing numbers into as many bits as each needs, lowest bit first."""

from typing import Any

import numpy as np
import numpy.typing as npt

from sketches.encoding.fields import Reader
from sketches.errors import CorruptError
from sketches.kernels.definitions.words import Words

Counts = npt.NDArray[np.uint8]
_ONE = np.uint64(1)


def bit_lengths(words: Words) -> Counts:
    smeared = words | words >> _ONE
    for shift in (2, 4, 8, 16, 32):
        smeared |= smeared >> np.uint64(shift)
    return np.bitwise_count(smeared)


def trailing_zeros(words: Words) -> Counts:
    """Zero has 64."""
    return np.bitwise_count(~words & words - _ONE)


def _places(widths: Counts) -> tuple[npt.NDArray[np.intp], Words]:
    """The word in which each field starts, and the bit in that word."""
    starts = np.cumsum(widths, dtype=np.intp) - widths
    return starts >> 6, (starts & 63).astype(np.uint64)


def pack(numbers: npt.NDArray[np.unsignedinteger[Any]], widths: Counts | int) -> bytes:
    """The low bits of each number: one width of up to 64 for all, or one for each."""
    widths = np.full(len(numbers), widths, np.uint8)
    total = int(widths.sum(dtype=np.intp))
    fields = numbers & (_ONE << widths) - _ONE  # NumPy defines a shift by 64 as 0
    word, bit = _places(widths)
    words = np.zeros(total // 64 + 2, "<u8")
    np.add.at(words, word, fields << bit)  # fields do not overlap, and adding is NumPy's fast path
    np.add.at(words[1:], word, fields >> 64 - bit)
    return words.tobytes()[: (total + 7) // 8]


def unpack(reader: Reader, count: int, widths: Counts | int) -> Words:
    """What `pack` wrote. The data is taken first, so a false count allocates nothing."""
    total = count * widths if isinstance(widths, int) else int(widths.sum(dtype=np.intp))
    data = reader.take((total + 7) // 8)
    if total % 8 and data[-1] >> total % 8:
        raise CorruptError("the bits after the last packed number are not zero")
    words = np.frombuffer(bytes(data).ljust(8 * (total // 64 + 2), b"\0"), "<u8")
    widths = np.full(count, widths, np.uint8)
    word, bit = _places(widths)
    fields: Words = words[word] >> bit | words[1:][word] << 64 - bit
    return fields & (_ONE << widths) - _ONE


def unpack_levels(reader: Reader, count: int, highest: int) -> Counts:
    """Small numbers that were packed in as many bits as `highest` has."""
    levels = unpack(reader, count, highest.bit_length()).astype(np.uint8)
    if levels.max(initial=0) > highest:
        raise CorruptError(f"a level is beyond its limit of {highest}")
    return levels
