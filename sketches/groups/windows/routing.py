"""Counts by windows alone: from a row's time straight to its group, without hashing a label."""

from typing import Any

import numpy as np

from sketches.groups.store import GroupStore
from sketches.groups.windows.flooring import Floor, StartTable
from sketches.values.sources import key_batches

_UNKNOWN = 2**32 - 1


class Router:
    """For one thread, and for groups whose only dimension is the window."""

    def __init__(self, groups: GroupStore, floor: Floor) -> None:
        self._groups, self._floor = groups, floor
        self._table: StartTable | None = None
        self._numbers = np.empty(0, np.uint32)  # of the group of each of the table's cells

    def update(self, values: Any, times: Any) -> bool:
        """False, with nothing counted, if the floor has no table for these times."""
        if (found := self._floor.cells(times)) is None:
            return False
        numbers, start = self._numbers_of(*found), 0
        groups = self._groups
        for batch in key_batches(values, groups.seed.seed):
            with groups.lock:
                groups.members.check(batch)
                groups.members.add(numbers[start : (start := start + len(batch.keys))], batch)
        return True

    def _numbers_of(self, table: StartTable, cells: Any) -> memoryview:
        if table is not self._table:
            self._table, self._numbers = table, np.full(len(table.starts), _UNKNOWN, np.uint32)
        numbers = self._numbers.take(cells, mode="clip")
        if numbers.max() == _UNKNOWN:
            is_used = np.zeros(len(self._numbers), bool)
            is_used[cells[0]] = is_used[cells[1:][cells[1:] != cells[:-1]]] = True  # few, if sorted
            new = np.flatnonzero(is_used & (self._numbers == _UNKNOWN))
            with self._groups.lock:
                self._numbers[new] = self._groups.enter_labels([table.starts[new].view("M8[s]")])
            numbers = self._numbers.take(cells, mode="clip")
        return memoryview(numbers).cast("B").cast("I")


def router_for(groups: GroupStore, floor: Floor) -> Router | None:
    """A faster way into these groups, unless they have other dimensions or take weights."""
    is_plain = len(groups.by) == 1 and not groups.seed.traits.deletions
    return Router(groups, floor) if is_plain else None
