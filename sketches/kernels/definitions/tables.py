"""Hashing keys into the exact form and into tables.

A salt of None says that the words are hashes already.
"""

import numpy as np
import numpy.typing as npt

from sketches.kernels.definitions.words import Buffer, Words, mixed, words
from sketches.kernels.mixing import unmix


def _hashes(keys: Buffer, salt: int | None) -> Words:
    return words(keys) if salt is None else mixed(words(keys) ^ np.uint64(salt))


def _throw(
    keys: Buffer, salt: int | None, bins: int, cutoff: int
) -> tuple[Words, npt.NDArray[np.uint8]]:
    """Bins from the top bits of each hash, and levels from the trailing zeros of the rest."""
    level_bits = np.uint64(65 - bins.bit_length())
    hashes = _hashes(keys, salt)
    capped = hashes | np.uint64(1) << level_bits
    levels = np.bitwise_count(~capped & capped - np.uint64(1))
    high_enough = levels >= cutoff
    return hashes[high_enough] >> level_bits, levels[high_enough]


def unite_hashes(kept: bytes, keys: Buffer, salt: int | None, limit: int) -> bytes | None:
    """The sorted union of sorted hashes with the keys' hashes, or None if it exceeds `limit`."""
    union = np.union1d(words(kept), _hashes(keys, salt))
    return union.tobytes() if len(union) <= limit else None


def unhash(hashes: Buffer, salt: int) -> bytes:
    """The keys that have these hashes."""
    return np.array([unmix(word) ^ salt for word in words(hashes).tolist()], np.uint64).tobytes()


def update_levels(cells: bytearray, keys: Buffer, salt: int | None, cutoff: int) -> None:
    """Each cell holds one more than the highest level thrown into its bin."""
    bins, levels = _throw(keys, salt, len(cells), cutoff)
    np.maximum.at(np.frombuffer(cells, np.uint8), bins, levels + 1)


def update_bitmaps(rows: Buffer, keys: Buffer, salt: int | None, cutoff: int) -> None:
    """Each row has a bit for every level thrown into its bin; those below `cutoff` are all set."""
    bins, levels = _throw(keys, salt, len(words(rows)), cutoff)
    np.bitwise_or.at(words(rows), bins, np.uint64(1) << levels)


def merge_levels(cells: bytearray, others: Buffer) -> None:
    into = np.frombuffer(cells, np.uint8)
    np.maximum(into, np.frombuffer(others, np.uint8), out=into)


def count_symbols(symbols: Buffer, lowest: int) -> list[int]:
    """How often each byte occurs, from `lowest` to the highest that does."""
    counts: list[int] = np.bincount(np.frombuffer(symbols, np.uint8))[lowest:].tolist()
    return counts
