"""Which groups there are. Each has a number, and in each dimension the code of its label."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sketches.groups.numbering import Numbering, appended
from sketches.kernels.definitions.words import mixed
from sketches.values.labels import Label, decode_label
from sketches.values.numpy_arrays import Array

Key = tuple[Label, ...]
LabelsAt = Callable[[int, Array], list[bytes]]
"""The labels of some rows in a dimension."""

_DECODED_AT_ONCE = 4096
_FOLD_START = 0x9E3779B97F4A7C15  # away from 0, the mixer's fixed point


class Dimension:
    def __init__(self, numbering: Numbering) -> None:
        self.numbering = numbering  # from a label's 64-bit key to its code
        self.labels: list[bytes] = []  # by code
        self.codes = np.empty(0, np.int32)  # by group, with room to spare


class Directory:
    def __init__(self, dimensions: int) -> None:
        self._numbering = Numbering()
        # A single dimension has a label for each group, so one numbering serves both.
        self._dimensions = [
            Dimension(self._numbering if dimensions == 1 else Numbering())
            for _ in range(dimensions)
        ]

    def __len__(self) -> int:
        return len(self._numbering)

    def find(self, keys: Sequence[int]) -> int:
        """The number of the group that has these 64-bit keys, or ABSENT."""
        return int(self._numbering.find(_folded([np.array([key], np.uint64) for key in keys]))[0])

    def enter(self, keys: Sequence[Array], labels_at: LabelsAt) -> Array:
        """The group of each row, from an array of keys for each dimension."""
        folded = _folded(keys)
        groups, new = self._numbering.propose(folded)
        if not len(new):
            return groups
        # All labels first: if one is refused, nothing has changed.
        proposals = [
            d.numbering.propose(k[new]) for d, k in zip(self._dimensions, keys, strict=True)
        ]
        labels = [labels_at(index, new[rows]) for index, (_, rows) in enumerate(proposals)]
        for index, (codes, rows) in enumerate(proposals):
            dimension = self._dimensions[index]
            dimension.labels += labels[index]
            if dimension.numbering is not self._numbering:
                dimension.numbering.append(keys[index][new[rows]])
            dimension.codes = appended(dimension.codes, len(self), codes)
        self._numbering.append(folded[new])
        return groups

    def adopt(self, other: "Directory", positions: Sequence[int]) -> Array:
        """The group here of each group there, of whose dimensions only some may be kept."""
        kept = [other._dimensions[position] for position in positions]

        def labels_at(index: int, groups: Array) -> list[bytes]:
            return list(map(kept[index].labels.__getitem__, kept[index].codes[groups]))

        return self.enter([d.numbering.words[d.codes[: len(other)]] for d in kept], labels_at)

    def listing(self, groups: Array) -> "Listing":
        """These groups and their labels, in the order of the labels."""
        labels, ranks = [], []
        for dimension in self._dimensions:
            codes = dimension.codes[groups]
            used = np.flatnonzero(np.bincount(codes)).tolist()
            used.sort(key=dimension.labels.__getitem__)
            rank = np.empty(len(dimension.labels), np.int32)
            rank[used] = np.arange(len(used), dtype=np.int32)
            labels.append([dimension.labels[code] for code in used])
            ranks.append(rank[codes])
        order = np.lexsort(ranks[::-1])
        return Listing(groups[order], labels, [rank[order] for rank in ranks])


class Listing:
    """Groups in their canonical order. It does not change when the directory does."""

    def __init__(self, groups: Array, labels: list[list[bytes]], ranks: list[Array]) -> None:
        self.groups = groups
        self.labels = labels  # each dimension's, ascending
        self.ranks = ranks  # for each dimension, the place of each group's label

    def __iter__(self) -> Iterator[tuple[int, Key]]:
        for start in range(0, len(self.groups), _DECODED_AT_ONCE):
            part = slice(start, start + _DECODED_AT_ONCE)
            columns = [
                [decode_label(labels[rank]) for rank in ranks[part].tolist()]
                for labels, ranks in zip(self.labels, self.ranks, strict=True)
            ]
            yield from zip(self.groups[part].tolist(), zip(*columns, strict=True), strict=True)


def _folded(keys: Sequence[Array]) -> Array:
    """One word for a row's keys. It is never stored."""
    if len(keys) == 1:
        return keys[0]
    folded = np.full(len(keys[0]), _FOLD_START, np.uint64)
    for column in keys:
        folded = mixed(folded ^ column)
    return folded
