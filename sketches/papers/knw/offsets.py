"""Figure 3's counters: each bin's deepest level, bit-packed as an offset from the base level b."""

from typing import Self

import numpy as np
import numpy.typing as npt

from sketches.papers.knw.gamma import Numbers, bit_lengths

_ESCAPE = 15


class Offsets:
    """A variable-length array. It holds C + 1, so that 0 is an empty bin.

    An entry takes four bits. About one in 2^14 does not fit, and has a place in a dictionary.
    The array starts with no entries and is filled from the left, so that making one is no work.
    """

    def __init__(self, bins: int, base: int) -> None:
        self.base = base
        self.filled = 0
        self.occupied = 0
        """T."""
        self.cost = 0
        """A, the sum of ⌈log(C + 2)⌉."""
        self._pairs: npt.NDArray[np.uint8] = np.empty(bins // 2, np.uint8)
        self._large: dict[int, int] = {}

    @classmethod
    def of_empty_bins(cls, bins: int) -> Self:
        offsets = cls(bins, 0)
        offsets._pairs, offsets.filled = np.zeros(bins // 2, np.uint8), bins
        return offsets

    def read(self, bins: Numbers) -> Numbers:
        entries: Numbers = self._pairs[bins >> 1] >> (bins & 1) * 4 & 15
        if self._large:
            escaped = np.flatnonzero(entries == _ESCAPE)
            entries[escaped] = [self._large[index] for index in bins[escaped].tolist()]
        return entries

    def extend(self, entries: Numbers) -> None:
        """Append an even number of entries."""
        start, self.filled = self.filled, self.filled + len(entries)
        short = np.minimum(entries, _ESCAPE)
        self._pairs[start // 2 : self.filled // 2] = short[::2] | short[1::2] << 4
        self._account(np.arange(start, self.filled), np.zeros_like(entries), entries)

    def copy_from(self, source: "Offsets", count: int) -> None:
        """Append the source's next entries, moved to this array's base."""
        entries = source.read(np.arange(self.filled, min(self.filled + count, source.filled)))
        self.extend(np.maximum(entries + source.base - self.base, 0))

    def raise_to(self, bins: Numbers, levels: Numbers) -> None:
        """Record keys of these levels, in those of the bins that have been filled."""
        wanted = (levels >= self.base) & (bins < self.filled)
        if not wanted.any():
            return
        pairs = np.sort(bins[wanted] << 8 | levels[wanted] - self.base + 1)
        deepest = pairs[np.append(pairs[1:] >> 8 != pairs[:-1] >> 8, True)]
        bins = deepest >> 8
        old = self.read(bins)
        new = np.maximum(old, deepest & 255)
        rises = np.minimum(new, _ESCAPE) - np.minimum(old, _ESCAPE)
        np.add.at(self._pairs, bins >> 1, (rises << (bins & 1) * 4).astype(np.uint8))
        self._account(bins, old, new)

    def _account(self, bins: Numbers, old: Numbers, new: Numbers) -> None:
        self.occupied += int(np.count_nonzero(new) - np.count_nonzero(old))
        self.cost += int(bit_lengths(new).sum() - bit_lengths(old).sum())
        large = new >= _ESCAPE
        self._large.update(zip(bins[large].tolist(), new[large].tolist(), strict=True))
