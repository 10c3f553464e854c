"""The keys of many groups, by the groups' 32-bit numbers."""

from array import array
from collections import defaultdict
from itertools import chain, compress

import numpy as np

from sketches.kernels.definitions.likelihood import fit_count
from sketches.kernels.definitions.tables import count_symbols, merge_levels, update_levels
from sketches.kernels.definitions.words import Buffer, indices, words

_BUDGET = 2


class Store:
    """A group is the set of its keys until they are more than `limit`. Then it is large for good.

    With `bins`, a large group is a table of a `karayel` sketch whose hash has this `salt`. Without,
    its keys are handed back. With a limit of -1, every group is large and every repeat comes back.
    """

    def __init__(self, limit: int, bins: int, salt: int) -> None:
        self._limit, self._bins, self._salt = limit, bins, salt
        self._sets: dict[int, set[int]] = defaultdict(set)
        self._tables: dict[int, tuple[bytearray, int]] = {}  # of every large group
        self._waiting: dict[int, list[int]] = defaultdict(list)

    def grow(self, count: int) -> None:
        """There are so many groups now."""

    def add(self, groups: Buffer, keys: Buffer, present: Buffer | None) -> None:
        rows = zip(indices(groups), words(keys).tolist(), strict=True)
        for group, key in rows if present is None else compress(rows, bytes(present)):
            if self._is_large(group):
                self._waiting[group].append(key)
                continue
            self._sets[group].add(key)
            if len(self._sets[group]) > self._limit:
                self.promote(group, bytes(self._bins), 0)
        self._throw()

    def promote(self, group: int, cells: Buffer, cutoff: int) -> None:
        """Make the group large, and merge this table into its own."""
        own, own_cutoff = self._tables.get(group) or (bytearray(self._bins), 0)
        merge_levels(own, cells)
        self._tables[group] = own, max(cutoff, own_cutoff)
        self._waiting[group] += self._sets.pop(group, ())

    def take_in(self, other: "Store", groups: Buffer) -> None:
        """Merge each group there into the one here that `groups` names; its table only if alike."""
        here = indices(groups)
        other._throw()
        if self._bins and self._bins == other._bins:
            for group, table in other._tables.items():
                self.promote(here[group], *table)
        owners = array("I", [here[group] for group, keys in other._sets.items() for _ in keys])
        self.add(owners.tobytes(), array("Q", chain(*other._sets.values())).tobytes(), None)

    def handed_back(self, everything: bool) -> tuple[bytes, bytes]:
        """Pairs of a group and a size, and so many keys for each. Unless asked, some may wait."""
        self._throw()
        waiting, self._waiting = self._waiting, defaultdict(list)
        runs = [(group, len(keys)) for group, keys in waiting.items() if keys]
        return array("I", chain(*runs)).tobytes(), array("Q", chain(*waiting.values())).tobytes()

    def sizes(self, groups: Buffer, most: int) -> bytes:
        """Each group's number of keys, or `most` + 1 if it has more or is large."""
        return array("I", [self._size(group, most) for group in indices(groups)]).tobytes()

    def keys(self, groups: Buffer, most: int) -> bytes:
        """Those of the groups whose size is at most `most`. Up to 16 are in ascending order."""
        sets = (self._sets[g] for g in indices(groups) if self._size(g, most) <= most)
        return array("Q", chain.from_iterable(map(sorted, sets))).tobytes()

    def table(self, group: int) -> tuple[bytearray, int] | None:
        """A copy of the cells, compressed, and the cut-off."""
        if not self._bins or group not in self._tables:
            return None
        self._throw()
        cells, cutoff = self._tables[group]
        counts = list(enumerate(count_symbols(cells, 0)))
        while (
            sum(n * (max(cell - cutoff + 1, 1).bit_length() - 1) for cell, n in counts)
            > _BUDGET * self._bins
        ):
            cutoff += 1
        return bytearray(np.maximum(np.frombuffer(cells, np.uint8), cutoff).data), cutoff

    def fit(self, group: int) -> tuple[float, float] | None:
        """The likeliest count of the group's table, and its relative error."""
        if (table := self.table(group)) is None:
            return None
        (below, *counts), top = count_symbols(*table), 65 - self._bins.bit_length()
        levels = [(n, level) for level, n in enumerate(counts, table[1]) if n]
        missed = below * 0.5 ** table[1] + sum(n * 0.5 ** (k + 1) for n, k in levels if k < top)
        return fit_count(self._bins, missed, [(n, 0.5 ** min(k + 1, top)) for n, k in levels])

    def footprint(self) -> int:
        """Roughly, in bytes."""
        return self._bins * len(self._tables) + 1000 * len(self._sets)

    def _is_large(self, group: int) -> bool:
        return self._limit < 0 or group in self._tables

    def _size(self, group: int, most: int) -> int:
        return most + 1 if self._is_large(group) else min(len(self._sets[group]), most + 1)

    def _throw(self) -> None:
        while self._bins and self._waiting:
            group, keys = self._waiting.popitem()
            update_levels(self._tables[group][0], array("Q", keys).tobytes(), self._salt, 0)
