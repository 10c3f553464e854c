"""Buffers of 64-bit words, as NumPy sees them."""

import numpy as np
import numpy.typing as npt

from sketches.kernels.mixing import LAST_SHIFT, MULTIPLIER, SHIFTS

Buffer = bytes | bytearray | memoryview
Words = npt.NDArray[np.uint64]


def words(buffer: Buffer) -> Words:
    return np.frombuffer(buffer, np.uint64)


def indices(buffer: Buffer) -> list[int]:
    """32-bit numbers."""
    numbers: list[int] = np.frombuffer(buffer, np.uint32).tolist()
    return numbers


def mixed(x: Words) -> Words:
    """`mix` of each word."""
    for shift in SHIFTS:
        x = (x ^ x >> np.uint64(shift)) * np.uint64(MULTIPLIER)
    return x ^ x >> np.uint64(LAST_SHIFT)
