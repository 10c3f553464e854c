"""The cells of `certified`, as docs/certified.md defines them.

Cell i is bit i of a bitmap of whole words. Its tally is the number of cells kept and the cut-off:
one more than the largest if `kept` are kept, and otherwise the number of all cells.
"""

import numpy as np
import numpy.typing as npt

from sketches.kernels.definitions.fields import evaluate_polynomial
from sketches.kernels.definitions.words import Buffer, Words, words

LEVELS = 65
Tally = tuple[int, int]


def first_distinct(keys: Buffer, most: int) -> bytes:
    """The keys without repeats, in their order, up to `most` of them."""
    _, firsts = np.unique(words(keys), return_index=True)
    return words(keys)[np.sort(firsts)[:most]].tobytes()


def cells_in(bitmap: Buffer) -> npt.NDArray[np.intp]:
    return np.flatnonzero(np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little"))


def _keep_rarest(bitmap: bytearray, more: npt.NDArray[np.intp], bins: int, kept: int) -> Tally:
    cells = np.union1d(cells_in(bitmap), more)[:kept]
    flags = np.zeros(8 * len(bitmap), np.bool_)
    flags[cells] = True
    bitmap[:] = np.packbits(flags, bitorder="little").tobytes()
    return len(cells), int(cells[-1]) + 1 if len(cells) == kept else LEVELS * bins


def _hashes(coefficients: Buffer, keys: Words) -> Words:
    return words(evaluate_polynomial(coefficients, keys.data, 64))


def add_rarest(
    bitmap: bytearray,
    tally: Tally,
    keys: Buffer,
    level_terms: Buffer,
    bin_terms: Buffer,
    bins: int,
    kept: int,
) -> Tally:
    powers_of_two = np.uint64(1) << np.arange(64, dtype=np.uint64)
    rows = np.searchsorted(powers_of_two, _hashes(level_terms, words(keys)), "right")  # 64 − level
    matters = rows * bins < tally[1]
    hashes = _hashes(bin_terms, words(keys)[matters])
    cells = rows[matters] * bins + (hashes % np.uint64(bins)).astype(np.intp)
    return _keep_rarest(bitmap, cells[hashes <= 2**64 // bins * bins - 1], bins, kept)


def unite_rarest(bitmap: bytearray, other: Buffer, bins: int, kept: int) -> Tally:
    return _keep_rarest(bitmap, cells_in(other), bins, kept)
