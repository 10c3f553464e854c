"""Algorithm 1: the state (B, q) and its operations, keeping only the cells that are not empty.

A cell is one word: its position i·b + j above seven bits of level, which is B[i, j] + q (see
cutoff.py). So sorted words are in the order of their positions, and the last word of a position
has its highest level.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_high

import numpy as np

from sketches import kernels
from sketches.encoding.fields import Reader, sized, varint
from sketches.errors import CorruptError
from sketches.kernels.definitions.cells import LEVEL_BITS
from sketches.papers.families.carter_wegman import TOP_LEVEL, Levels, Words
from sketches.papers.karayel.constants import Sizes
from sketches.papers.karayel.cutoff import find_required_cutoff, is_compressed
from sketches.papers.karayel.seed_space import RowHashes

MOST_POSITIONS = 2 ** (64 - LEVEL_BITS)
_NO_CELLS: Words = np.empty(0, np.uint64)


def _levels(cells: Words) -> Levels:
    return cells.astype(np.uint8) & np.uint8(2**LEVEL_BITS - 1)


def _highest_of_each_position(parts: Sequence[Words]) -> Words:
    cells = np.concatenate(parts)
    cells.sort(kind="stable")  # the parts are sorted, and this kind only has to interleave them
    is_last = np.ones(len(cells), bool)
    is_last[:-1] = cells[:-1] ^ cells[1:] >= 2**LEVEL_BITS
    return cells[is_last]


@dataclass(frozen=True, eq=False)
class SparseTable:
    """τ(ω, A) for some set A. It never changes, so sketches may share it."""

    sizes: Sizes
    cells: Words
    cutoff: int

    @classmethod
    def empty(cls, sizes: Sizes) -> "SparseTable":
        return cls(sizes, _NO_CELLS, 0)

    def with_keys(self, keys: Words, omega: Sequence[RowHashes]) -> "SparseTable":
        """The merge with `single` of every key. One compress does for all (Lemma 6.1)."""
        parts = [self.cells]
        for row, (f, g, h) in enumerate(omega):
            levels = f(keys)
            high_enough = levels >= self.cutoff
            positions = h(g(keys[high_enough])) + np.uint64(row * self.sizes.bins)
            parts.append(np.sort(positions << np.uint64(LEVEL_BITS) | levels[high_enough]))
        return self._compress(_highest_of_each_position(parts), self.cutoff)

    def merge(self, other: "SparseTable") -> "SparseTable":
        cells = _highest_of_each_position([self.cells, other.cells])
        return self._compress(cells, max(self.cutoff, other.cutoff))

    def estimate(self) -> float:
        """The median of the rows' estimates; infinite if most rows are full."""
        starts = [row * self.sizes.bins << LEVEL_BITS for row in range(self.sizes.rows)]
        bounds = [*np.searchsorted(self.cells, np.array(starts, np.uint64)), len(self.cells)]
        levels = _levels(self.cells)
        return median_high(self._row_estimate(levels[start:end]) for start, end in pairwise(bounds))

    def encode(self) -> bytes:
        coded = kernels.encode_cells(self.cells.data, self.sizes.table_cells, self.cutoff)
        return varint(self.cutoff) + sized(coded)

    @classmethod
    def decode(cls, sizes: Sizes, payload: Reader, most_cells: int) -> "SparseTable":
        cutoff = payload.varint(TOP_LEVEL)
        decoded = kernels.decode_cells(payload.sized(), sizes.table_cells, cutoff, most_cells)
        if decoded is None:
            raise CorruptError("the cells are too many, or not in their one encoding")
        table = cls(sizes, np.frombuffer(decoded, np.uint64), cutoff)
        if not is_compressed(table._counts(_levels(table.cells), cutoff), cutoff, table._budget):
            raise CorruptError("no set gives these cells with this cut-off")
        return table

    @property
    def _budget(self) -> int:
        return self.sizes.budget * self.sizes.table_cells

    def _counts(self, levels: Levels, cutoff: int) -> list[int]:
        """How many cells have each B, from −1 up."""
        filled = kernels.count_symbols(levels.data, cutoff)
        return [self.sizes.table_cells - sum(filled), *filled]

    def _compress(self, cells: Words, cutoff: int) -> "SparseTable":
        levels = _levels(cells)
        cutoff += find_required_cutoff(self._counts(levels, cutoff), self._budget)
        return SparseTable(self.sizes, cells[levels >= cutoff] if cutoff else cells, cutoff)

    def _row_estimate(self, levels: Levels) -> float:
        b = self.sizes.bins
        t = int(levels.max(initial=0)) - self.sizes.bin_bits + self.sizes.threshold_offset
        # The paper has max(0, t). That is at least q wherever its proof succeeds; below q, every
        # empty cell would count as hit.
        s = max(self.cutoff, t)
        p = int(np.count_nonzero(levels >= s))
        if p in (0, b):
            return math.inf if p else 0.0
        return math.ldexp(math.log1p(-p / b) / math.log1p(-1 / b), s)
