"""A long, mostly zero vector of counters modulo a prime."""

from typing import Self

import numpy as np

from sketches.encoding.fields import Reader
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import Words
from sketches.papers.knw import gamma
from sketches.papers.knw.gamma import Numbers

_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
_FEWEST_TO_SUM = 2**16


class Residues:
    """Both the size and the prime are below 2^32, so a word holds a cell above its residue.

    Arrays of such words are never changed in place, so vectors may share them.
    """

    def __init__(self, size: int, prime: int) -> None:
        self._size = size
        self._prime = prime
        self._summed: Words = np.empty(0, np.uint64)  # sorted, one for each cell that is not zero
        self._waiting: list[Words] = []
        self._waiting_count = 0

    def add(self, cells: Words, amounts: Words) -> None:
        """The amounts are below the prime."""
        self._append(cells << _HALF | amounts)

    def merge(self, other: Self) -> None:
        self._append(other._entries())

    def negate(self) -> None:
        entries = self._entries()
        self._summed = entries & ~_LOW_HALF | np.uint64(self._prime) - (entries & _LOW_HALF)

    def count_nonzero(self, start: int, width: int, runs: int = 1) -> Numbers:
        """For each of several adjoining runs of cells."""
        edges = (start + width * np.arange(runs + 1)).astype(np.uint64)
        return np.diff(np.searchsorted(self._entries(), edges << _HALF))

    def _append(self, entries: Words) -> None:
        self._waiting.append(entries)
        self._waiting_count += len(entries)
        # Summing sorts everything, so it waits until as much again has gathered.
        if self._waiting_count > max(len(self._summed), _FEWEST_TO_SUM):
            self._entries()

    def _entries(self) -> Words:
        if self._waiting_count:
            entries = np.concatenate([self._summed, *self._waiting])
            entries.sort()
            cells = entries >> _HALF
            firsts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
            sums = np.add.reduceat(entries & _LOW_HALF, firsts) % np.uint64(self._prime)
            self._summed = (cells[firsts] << _HALF | sums)[sums != 0]
        self._waiting, self._waiting_count = [], 0
        return self._summed

    def encode(self) -> bytes:
        entries = self._entries()
        cells, residues = (entries >> _HALF).view(np.int64), (entries & _LOW_HALF).view(np.int64)
        return gamma.pack_positions(cells) + self._pack(residues)

    def decode(self, payload: Reader) -> None:
        cells = gamma.unpack_positions(payload, self._size)
        residues = self._unpack(payload, len(cells))
        if not np.all((residues > 0) & (residues < self._prime)):
            raise CorruptError("a stored counter is zero, or not below the prime")
        self._summed = cells.astype(np.uint64) << _HALF | residues.astype(np.uint64)

    def _pack(self, residues: Numbers) -> bytes:
        return residues.astype("<u4").tobytes()

    def _unpack(self, payload: Reader, count: int) -> Numbers:
        return np.frombuffer(payload.take(4 * count), "<u4").astype(np.int64)


class SmallResidues(Residues):
    """Sums of plain weights. They mostly lie near zero, so they are stored as signed numbers."""

    def _pack(self, residues: Numbers) -> bytes:
        return gamma.pack_signed(residues - self._prime * (residues > self._prime // 2))

    def _unpack(self, payload: Reader, count: int) -> Numbers:
        return gamma.unpack_signed(payload, self._prime // 2, count) % self._prime
