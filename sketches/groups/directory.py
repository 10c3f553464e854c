"""Which groups there are. Each has a number, and in each dimension the code of its label.

Arrays of numbers, codes, rows and ranks are plain buffers of 32-bit integers.
"""

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sketches import kernels
from sketches.values.batches import KeyBatch, folded
from sketches.values.labels import Label, Labels

ABSENT = -1

Key = tuple[Label, ...]
LabelsAt = Callable[[int, memoryview], Labels]
"""The labels of some rows in a dimension."""

_ADOPTED_AT_ONCE = 2**16


def numbers(buffer: bytes | bytearray) -> memoryview:
    return memoryview(buffer).cast("I")


def in_order(count: int) -> memoryview:
    return numbers(kernels.order_by(bytes(4 * count), 1))


class Dimension:
    def __init__(self) -> None:
        self.numbering = kernels.Numbering()  # from a label's 64-bit key to its code
        self.codes = bytearray()  # by group; not kept for the only dimension, where they are equal
        self._data = bytearray()
        self._offsets = array("Q", [0])

    def append(self, labels: Labels) -> None:
        self._offsets.frombytes(kernels.running_sums(labels.sizes, len(self._data)))
        self._data += labels.data

    def keep(self, labels: int, groups: int) -> None:
        self.numbering.keep(labels)
        del self._offsets[labels + 1 :], self._data[self._offsets[-1] :], self.codes[4 * groups :]

    def labels(self, codes: memoryview) -> Labels:
        with memoryview(self._offsets) as offsets:
            return Labels(*kernels.take_labels(self._data, offsets, codes))

    def sorted_codes(self) -> memoryview:
        with memoryview(self._offsets) as offsets:
            return numbers(kernels.sort_labels(self._data, offsets))


class Listing(NamedTuple):
    """Groups in their canonical order. It does not change when the directory does."""

    groups: memoryview
    codes: list[memoryview]
    """For each dimension, those of its labels in ascending order."""
    ranks: list[memoryview]
    """For each dimension, the place of each group's label. Empty if there is only one."""

    def without_last(self) -> "Listing":
        """Without the group whose labels are all missing, and so are the last of theirs."""
        ranks = [own[:-1] for own in self.ranks]
        codes = [
            own if ranks and len(own) - 1 in ranks[index] else own[:-1]
            for index, own in enumerate(self.codes)
        ]
        return Listing(self.groups[:-1], codes, ranks)

    def ranks_in(self, dimension: int) -> memoryview:
        return self.ranks[dimension] if self.ranks else in_order(len(self.groups))


class Directory:
    def __init__(self, dimensions: int) -> None:
        self.dimensions = [Dimension() for _ in range(dimensions)]
        self._numbering = self.dimensions[0].numbering if dimensions == 1 else kernels.Numbering()

    def __len__(self) -> int:
        return len(self._numbering)

    def find(self, words: Sequence[int]) -> int:
        """The number of the group that has these 64-bit keys, or ABSENT."""
        return self._numbering.find(_folded([memoryview(array("Q", [w])) for w in words])[0])

    def enter(self, words: Sequence[memoryview], labels_at: LabelsAt) -> memoryview:
        """The group of each row, from an array of keys for each dimension."""
        count, sizes = len(self), [len(dimension.numbering) for dimension in self.dimensions]
        try:
            groups, new = map(numbers, self._numbering.enter(_folded(words)))
            if new and len(self.dimensions) == 1:
                self.dimensions[0].append(labels_at(0, new))
            elif new:
                for index, dimension in enumerate(self.dimensions):
                    codes, rows = dimension.numbering.enter(kernels.take(words[index], 8, new))
                    dimension.append(labels_at(index, numbers(kernels.take(new, 4, rows))))
                    dimension.codes += codes
        except BaseException:  # Ctrl-C too must leave no group without its labels
            self._numbering.keep(count)
            for dimension, size in zip(self.dimensions, sizes, strict=True):
                dimension.keep(size, count)
            raise
        return groups

    def codes(self, dimension: int, groups: memoryview) -> memoryview:
        if len(self.dimensions) == 1:
            return groups
        return numbers(kernels.take(self.dimensions[dimension].codes, 4, groups))

    def labels(self, dimension: int, groups: memoryview) -> Labels:
        return self.dimensions[dimension].labels(self.codes(dimension, groups))

    def adopt(
        self, other: "Directory", positions: Sequence[int], only: memoryview | None = None
    ) -> memoryview:
        """The group here of each group there, of whose dimensions only some may be kept."""
        theirs, ours = in_order(len(other)) if only is None else only, bytearray()
        for start in range(0, len(theirs), _ADOPTED_AT_ONCE):
            ours += self._adopt(other, positions, theirs[start : start + _ADOPTED_AT_ONCE])
        return numbers(ours)

    def _adopt(
        self, other: "Directory", positions: Sequence[int], groups: memoryview
    ) -> memoryview:
        words = [other.dimensions[p].numbering.words(other.codes(p, groups)) for p in positions]
        return self.enter(
            [memoryview(own).cast("Q") for own in words],
            lambda i, rows: other.labels(positions[i], numbers(kernels.take(groups, 4, rows))),
        )

    def listing(self) -> Listing:
        codes = [dimension.sorted_codes() for dimension in self.dimensions]
        if len(codes) == 1:
            return Listing(codes[0], codes, [])
        ranks = [
            kernels.take(kernels.order_by(own, len(own)), 4, dimension.codes)
            for own, dimension in zip(codes, self.dimensions, strict=True)
        ]
        groups = in_order(len(self))
        for own, rank in zip(codes[::-1], ranks[::-1], strict=True):
            order = kernels.order_by(kernels.take(rank, 4, groups), len(own))
            groups = numbers(kernels.take(groups, 4, order))
        return Listing(groups, codes, [numbers(kernels.take(rank, 4, groups)) for rank in ranks])


def _folded(words: Sequence[memoryview]) -> memoryview:
    """One word for a row's keys. It is never stored."""
    return folded(map(KeyBatch, words), len(words), len(words[0]), 0).keys
