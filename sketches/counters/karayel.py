"""`karayel`: the paper's state τ(ω, A), with constants that one can use.

It departs from the paper, and so from its theorem, in four ways: one row of few bins, one mixing
hash for f, g and h, a budget C₅ of 2, and an estimate from every cell.
"""

from functools import cache
from typing import Self

from sketches import kernels
from sketches.core.likelihood import Evidence, level_probability
from sketches.core.options import Whole
from sketches.core.seed import Seed
from sketches.core.traits import Traits
from sketches.counters.hashed import BINS_AT_ONCE, FEWEST_BINS, HashedSketch, Levels
from sketches.encoding.fields import Reader, varint
from sketches.errors import CorruptError
from sketches.papers.karayel.cutoff import find_required_cutoff, is_compressed

BUDGET = 2  # C₅, which the kernels' store of groups repeats


@cache
def _at_least(floor: int) -> bytes:
    return bytes(max(byte, floor) for byte in range(256))


class Karayel(HashedSketch):
    """A cell holds q + B + 1: one more than its level, or q if it has none that high."""

    traits = Traits(
        summary="Karayel's history-independent table with practical constants; the default",
        guarantee="within epsilon for all but a share delta of seeds: measured, not proved",
    )
    OPTIONS = (Whole("bins", FEWEST_BINS, 2**26, power_of_two=True),)
    ERROR = 1.05
    BIAS = 1.0
    BINS_FOR_A_HASH = 32

    # What has been read from the cells since they last changed.
    _counts: list[int] | None = None
    _coded: bytes | None = None

    @classmethod
    def _of_table(cls, seed: Seed, cells: bytearray, cutoff: int) -> Self:
        sketch = cls(seed)
        sketch._hashes, sketch._cells, sketch._cutoff = None, cells, cutoff
        return sketch

    def _table(self) -> tuple[bytearray, int]:
        """The cells and the cut-off, once it is no longer exact."""
        return self._cells, self._cutoff

    def _new_table(self) -> None:
        self._cells = bytearray(self._bins)

    def _throw(self, keys: bytes | memoryview, table_salt: int | None) -> None:
        self._counts = self._coded = None
        kernels.update_levels(self._cells, keys, table_salt, self._cutoff)

    def _merge_table(self, other: Self) -> None:
        self._counts = self._coded = None
        kernels.merge_levels(self._cells, other._cells)

    def _copy_into(self, empty: Self) -> None:
        if self._hashes is None:
            empty._hashes, empty._cells, empty._cutoff = None, self._cells.copy(), self._cutoff
            empty._counts, empty._coded = self._counts, self._coded
        else:
            empty._hashes = self._hashes

    def _raise_cutoff(self) -> None:
        self._compress()

    def _compress(self) -> list[int]:
        """Returns how many cells have each B, from −1 up."""
        if self._counts is not None:
            return self._counts
        counts = kernels.count_symbols(self._cells, self._cutoff)
        if rise := find_required_cutoff(counts, BUDGET * self._bins):
            cutoff = self._cutoff + rise
            self._cells, self._cutoff = self._cells.translate(_at_least(cutoff)), cutoff
            counts[: rise + 1] = [sum(counts[: rise + 1])]
        self._counts = counts
        return counts

    def _fold_into(self, coarse: Self) -> list[int]:
        # The larger of two cells costs at least their mean, so the coarse table's own cut-off is
        # no lower than ours, and it needs none of the levels that we forgot.
        cells = self._cells
        while len(cells) > coarse._bins:
            cells, odd = cells[::2], cells[1::2]
            kernels.merge_levels(cells, odd)
        coarse._cells, coarse._cutoff = bytearray(cells), self._cutoff
        if self._top_level + 1 not in self._cells:
            return []
        return [index for index, cell in enumerate(self._cells) if cell > self._top_level]

    def _evidence(self) -> Evidence:
        below, *counts = self._compress()
        levels = list(enumerate(counts, self._cutoff))
        # A cell says that its level was hit and that none above it was.
        missed = below * 0.5**self._cutoff
        missed += sum(n * 0.5 ** (level + 1) for level, n in levels if level < self._top_level)
        hits = [(n, level_probability(level, self._top_level)) for level, n in levels if n]
        return Evidence(self._bins, missed, hits)

    def _table_levels(self) -> Levels:
        import numpy as np

        counts = self._compress()
        levels = np.arange(self._cutoff + len(counts), dtype=np.uint8)[:, None]
        for start in range(0, self._bins, BINS_AT_ONCE):
            cells = np.frombuffer(self._cells, np.uint8)[start : start + BINS_AT_ONCE]
            hit = cells == levels + 1
            hit[: self._cutoff] = False  # a cell at the cut-off may have any level below it
            yield hit, cells <= levels

    def _encode_table(self) -> bytes:
        if self._coded is None:
            self._compress()
            self._coded = kernels.encode_symbols(self._cells, 1, self._cutoff, self._top_level + 1)
        return varint(self._cutoff) + self._coded

    def _decode_table(self, payload: Reader) -> None:
        cutoff = self._cutoff = payload.varint(self._top_level)
        coded = payload.rest().tobytes()
        decoded = kernels.decode_symbols(coded, 1, self._bins, cutoff, self._top_level + 1)
        if decoded is None:
            raise CorruptError("the cells are not in their one encoding")
        self._cells, counts = decoded
        if len(counts) == 1 or not is_compressed(counts, cutoff, BUDGET * self._bins):
            raise CorruptError("no set gives these cells with this cut-off")
        self._counts, self._coded = counts, coded
