"""A long, mostly zero vector of counters modulo a prime."""

from typing import NamedTuple, Self

import numpy as np

from sketches.encoding.fields import Reader
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import Words
from sketches.papers.knw import gamma
from sketches.papers.knw.gamma import Numbers

HALF = np.uint64(32)
LOW_HALF = np.uint64(2**32 - 1)
_FEWEST_TO_SUM = 2**16


class Span(NamedTuple):
    """Adjoining runs of cells, of equal width."""

    start: int
    width: int
    runs: int = 1
    busy_above: int = 0

    @property
    def end(self) -> int:
        return self.start + self.width * self.runs


class Census(NamedTuple):
    """The cells of a span that are not zero."""

    counts: Numbers
    """For each run."""
    total: int
    busy: int
    """A bit for each run whose count is above the span's `busy_above`: §A.3's word z."""


class Residues:
    """Both the size and the prime are below 2^32, so a word holds a cell above its residue.

    Arrays of such words are never changed in place, so vectors may share them.
    """

    def __init__(self, size: int, prime: int, is_signed: bool = False) -> None:
        """Sums of plain weights mostly lie near zero, so they are best stored as signed numbers."""
        self._is_signed = is_signed
        self._size = size
        self._prime = prime
        self._summed: Words = np.empty(0, np.uint64)  # sorted, one for each cell that is not zero
        self._waiting: list[Words] = []
        self._waiting_count = 0

    def add(self, span: Span, places: Words, amounts: Words) -> None:
        """The places count from the span's start, and the amounts are below the prime."""
        self._append(span.start + places << HALF | amounts)

    def merge(self, other: Self) -> None:
        self._append(other._entries())

    def negate(self) -> None:
        entries = self._entries()
        self._summed = entries & ~LOW_HALF | np.uint64(self._prime) - (entries & LOW_HALF)

    def census(self, span: Span) -> Census:
        edges = (span.start + span.width * np.arange(span.runs + 1)).astype(np.uint64)
        counts = np.diff(np.searchsorted(self._entries(), edges << HALF))
        busy = sum(1 << run for run in np.flatnonzero(counts > span.busy_above).tolist())
        return Census(counts, int(counts.sum()), busy)

    def count_nonzero(self) -> int:
        return len(self._entries())

    def _append(self, entries: Words) -> None:
        self._waiting.append(entries)
        self._waiting_count += len(entries)
        # Summing sorts everything, so it waits until as much again has gathered.
        if self._waiting_count > max(len(self._summed), _FEWEST_TO_SUM):
            self._entries()

    def _entries(self) -> Words:
        if self._waiting_count:
            self._summed = self._sum_by_cell(np.concatenate([self._summed, *self._waiting]))
        self._waiting, self._waiting_count = [], 0
        return self._summed

    def _sum_by_cell(self, entries: Words) -> Words:
        """It sorts the entries in place."""
        entries.sort()
        cells = entries >> HALF
        firsts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]]))
        sums = np.add.reduceat(entries & LOW_HALF, firsts) % np.uint64(self._prime)
        summed: Words = (cells[firsts] << HALF | sums)[sums != 0]
        return summed

    def encode(self) -> bytes:
        entries = self._entries()
        cells, residues = (entries >> HALF).view(np.int64), (entries & LOW_HALF).view(np.int64)
        return gamma.pack_positions(cells) + self._pack(residues)

    def decode(self, payload: Reader) -> None:
        self._summed = self._read_entries(payload)

    def _read_entries(self, payload: Reader) -> Words:
        cells = gamma.unpack_positions(payload, self._size)
        residues = self._unpack(payload, len(cells))
        if not np.all((residues > 0) & (residues < self._prime)):
            raise CorruptError("a stored counter is zero, or not below the prime")
        entries: Words = cells.astype(np.uint64) << HALF | residues.astype(np.uint64)
        return entries

    def _pack(self, residues: Numbers) -> bytes:
        if self._is_signed:
            return gamma.pack_signed(residues - self._prime * (residues > self._prime // 2))
        return residues.astype("<u4").tobytes()

    def _unpack(self, payload: Reader, count: int) -> Numbers:
        if self._is_signed:
            return gamma.unpack_signed(payload, self._prime // 2, count) % self._prime
        return np.frombuffer(payload.take(4 * count), "<u4").astype(np.int64)
