"""The counters of `time="constant"`: all in memory, with each census kept up to date."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from sketches.encoding.fields import Reader
from sketches.papers.families.carter_wegman import Words
from sketches.papers.knw.residues import HALF, LOW_HALF, Census, Residues, Span


class DenseResidues(Residues):
    def __init__(self, size: int, prime: int, is_signed: bool, spans: Iterable[Span]) -> None:
        super().__init__(size, prime, is_signed)
        self._cells = np.zeros(size, np.uint32)
        self._censuses = {span: Census(np.zeros(span.runs, np.int64), 0, 0) for span in spans}

    def add(self, span: Span, places: Words, amounts: Words) -> None:
        if not len(places):
            return
        entries = self._sum_by_cell(places << HALF | amounts)
        places = (entries >> HALF).view(np.int64)
        old = self._cells[span.start + places]
        new = (old + (entries & LOW_HALF)) % np.uint64(self._prime)
        self._cells[span.start + places] = new
        changes, runs = (new != 0).astype(np.int64) - (old != 0), places // span.width
        counts, total, busy = self._censuses[span]
        np.add.at(counts, runs, changes)
        for run in np.unique(runs).tolist():
            busy = busy & ~(1 << run) | int(counts[run] > span.busy_above) << run
        self._censuses[span] = Census(counts, total + int(changes.sum()), busy)

    def census(self, span: Span) -> Census:
        return self._censuses[span]

    def merge(self, other: Self) -> None:
        self._add_everywhere(other._entries())

    def negate(self) -> None:
        np.subtract(self._prime, self._cells, out=self._cells, where=self._cells != 0)

    def decode(self, payload: Reader) -> None:
        self._add_everywhere(self._read_entries(payload))

    def _add_everywhere(self, entries: Words) -> None:
        cells, amounts = entries >> HALF, entries & LOW_HALF
        for span in self._censuses:
            inside = slice(*np.searchsorted(cells, np.array([span.start, span.end], np.uint64)))
            self.add(span, cells[inside] - span.start, amounts[inside])

    def _entries(self) -> Words:
        cells = np.flatnonzero(self._cells)
        entries: Words = cells.astype(np.uint64) << HALF | self._cells[cells]
        return entries
