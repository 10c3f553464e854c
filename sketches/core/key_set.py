"""A set of 64-bit words in a sorted array, at eight bytes a member."""

import numpy as np

from sketches.kernels.definitions.words import Words

NO_KEYS: Words = np.empty(0, np.uint64)
_LEAST_BACKLOG = 2**16


def without_repeats(ascending: Words) -> Words:
    is_new = np.ones(len(ascending), np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=is_new[1:])
    return ascending if is_new.all() else ascending[is_new]


def distinct(keys: Words) -> Words:
    """A sorted copy without repeats. `numpy.unique` hashes, which is many times slower."""
    return without_repeats(np.sort(keys))


class KeySet:
    """Additions wait until they outnumber the members, so each is sorted about once.

    No array changes once it is in here, so sets may share them.
    """

    __slots__ = ("_backlog", "_members", "_waiting")

    def __init__(self, members: Words = NO_KEYS) -> None:
        """The members are ascending."""
        self._members = members
        self._waiting: list[Words] = []
        self._backlog = 0

    def add(self, keys: Words) -> None:
        """Takes the array over: the caller must not change it afterwards."""
        if len(keys):
            self._waiting.append(keys)
            self._backlog += len(keys) + 16  # an array's own overhead, in words
            if self._backlog > max(len(self._members), _LEAST_BACKLOG):
                self.members()

    def members(self) -> Words:
        """In ascending order."""
        if self._waiting:
            added = np.concatenate(self._waiting)
            added.sort()
            added = without_repeats(added)
            if len(self._members):
                added = np.concatenate((self._members, added))
                added.sort(kind="stable")  # this merges two runs in linear time
                added = without_repeats(added)
            self._members, self._waiting, self._backlog = added, [], 0
        return self._members

    def exceeds(self, size: int) -> bool:
        """Sorts only if the answer could be yes."""
        return len(self._members) + self._backlog > size and len(self) > size

    def __len__(self) -> int:
        return len(self.members())
