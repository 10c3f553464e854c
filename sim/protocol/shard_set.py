"""Which shards a sketch covers, as ranges of ranks in the tree: a whole subtree is one range."""

import struct
from bisect import bisect_left, bisect_right
from typing import Self


class ShardSet:
    __slots__ = ("_bounds", "_size")

    def __init__(self, *bounds: int) -> None:
        """From ascending bounds: a start, its stop, the next start, and so on."""
        self._bounds = list(bounds)
        self._size = sum(bounds[1::2]) - sum(bounds[::2]) if bounds else 0

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(*struct.unpack(f"<{len(data) // 4}I", data))

    def to_bytes(self) -> bytes:
        return struct.pack(f"<{len(self._bounds)}I", *self._bounds)

    def __len__(self) -> int:
        return self._size

    def __contains__(self, rank: int) -> bool:
        return bisect_right(self._bounds, rank) % 2 == 1

    def shared_with(self, other: "ShardSet") -> int:
        """How many ranks are in both."""
        shared, bounds = 0, iter(other._bounds)  # noqa: SLF001
        for start in bounds:
            shared += self._held(start, next(bounds))
        return shared

    def update(self, other: "ShardSet") -> None:
        ours, bounds = self._bounds, iter(other._bounds)  # noqa: SLF001
        for start in bounds:
            stop = next(bounds)
            self._size += stop - start - self._held(start, stop)
            first, last = bisect_left(ours, start), bisect_right(ours, stop)
            # An end that falls inside a range, or touches one, is swallowed by it.
            ours[first:last] = (start, stop)[first % 2 : 2 - last % 2]

    def _held(self, start: int, stop: int) -> int:
        first, last = bisect_right(self._bounds, start), bisect_left(self._bounds, stop)
        if first == last:  # all of it lies within a range, or within a gap
            return stop - start if first % 2 else 0
        inside = [start] * (first % 2) + self._bounds[first:last] + [stop] * (last % 2)
        return sum(inside[1::2]) - sum(inside[::2])
