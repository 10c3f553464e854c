"""Numbers 0, 1, 2, ... for 64-bit words: a hash table that works on whole arrays."""

import numpy as np

from sketches.kernels.definitions.words import mixed
from sketches.values.numpy_arrays import Array

ABSENT = -1
_SLOTS_FOR_A_WORD = 3  # at least; every further probe is another pass over the words still sought


def appended(array: Array, used: int, more: Array) -> Array:
    """Write after the used part of an array, which doubles when it is full."""
    if used + len(more) > len(array):
        array = np.concatenate([array[:used], np.empty(max(used, len(more)), array.dtype)])
    array[used : used + len(more)] = more
    return array


class Numbering:
    """Open addressing with linear probing."""

    def __init__(self) -> None:
        self._count = 0
        self._words = np.zeros(1, np.uint64)
        self._table = np.full(2**10, ABSENT, np.int32)

    def __len__(self) -> int:
        return self._count

    @property
    def words(self) -> Array:
        """By number."""
        return self._words[: self._count]

    def find(self, words: Array) -> Array:
        """The number of each word, or ABSENT."""
        slots = self._first_slots(words)
        numbers: Array = self._table.take(slots)
        sought = np.flatnonzero(self._words.take(numbers) != words)
        while len(sought := sought[numbers[sought] != ABSENT]):
            slots[sought] += 1
            numbers[sought] = found = self._table.take(slots[sought], mode="wrap")
            sought = sought[self._words.take(found) != words[sought]]
        return numbers

    def propose(self, words: Array) -> tuple[Array, Array]:
        """The number of each word, and a row for each new one, to be passed to `append`."""
        numbers = self.find(words)
        rows = np.flatnonzero(numbers == ABSENT)
        if len(rows):
            new, ranks = np.unique(words[rows], return_inverse=True)
            numbers[rows] = ranks + self._count
            examples = np.empty(len(new), np.intp)
            examples[ranks] = rows
            rows = examples
        return numbers, rows

    def append(self, words: Array) -> None:
        """Give the next numbers to words that are new and distinct."""
        first = self._count
        self._words = appended(self._words, first, words)
        self._count += len(words)
        if (needed := _SLOTS_FOR_A_WORD * self._count) > len(self._table):
            self._table, first = np.full(1 << needed.bit_length(), ABSENT, np.int32), 0
        numbers = np.arange(first, self._count, dtype=np.int32)
        slots = self._first_slots(self.words[first:])
        while len(numbers):
            free = self._table[slots] == ABSENT
            self._table[slots[free]] = numbers[free]  # one of those who want a slot gets it
            lost = self._table[slots] != numbers
            numbers, slots = numbers[lost], (slots[lost] + 1) % len(self._table)

    def _first_slots(self, words: Array) -> Array:
        return (mixed(words) & np.uint64(len(self._table) - 1)).view(np.int64)
