"""Which elements of the stream each process gets, and in which order."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sim.randomness import derive_seed
from sim.streams.indexing import Integers, Permutation, scatter
from sim.streams.stored import StoredStream
from sim.streams.stream import Batch, Stream, batches, index_batches

# Past this many elements, the index that hash sharding needs is kept in a temporary file.
_INDEX_IN_MEMORY = 2**22


@dataclass
class Shard:
    stream: Stream
    slots: range
    """Positions in the stream, which wrap round at its end; or in `index`, if there is one."""
    index: Permutation | NDArray[np.uint32] | None = None
    order: str = "given"
    seed: int = 0

    def __len__(self) -> int:
        return len(self.slots)

    def batches(self, start: int = 0, stop: int | None = None) -> Iterator[Batch]:
        for offsets in index_batches(start, len(self) if stop is None else stop):
            yield self._take(self._in_order(offsets))

    def positions(self) -> Integers:
        """In the stream, of all its elements in their order."""
        offsets = np.arange(len(self), dtype=np.int64)
        return self._positions(self._in_order(offsets)) if len(self) else offsets

    def detached(self) -> "Shard":
        """The same elements, in a form whose pickle holds no other shard's."""
        stored = isinstance(self.stream, StoredStream) or isinstance(self.index, np.ndarray)
        if not stored:
            return self
        parts = [self.stream.take(np.empty(0, np.int64)), *self.batches()]
        weights = [part.weights for part in parts if part.weights is not None]
        keys = np.concatenate([part.keys for part in parts])
        stream = StoredStream(keys, np.concatenate(weights) if weights else None)
        return Shard(stream, range(stream.length))

    @cached_property
    def _arrangement(self) -> Permutation | Integers:
        if self.order == "shuffled":
            return Permutation(len(self), derive_seed(self.seed, "order", self.slots.start))
        keys = [self._take(offsets).keys for offsets in index_batches(0, len(self))]
        return np.argsort(np.concatenate(keys), kind="stable")

    def _in_order(self, offsets: Integers) -> Integers:
        if self.order == "reversed":
            return len(self) - 1 - offsets
        return offsets if self.order == "given" else self._arrangement[offsets]

    def _take(self, offsets: Integers) -> Batch:
        return self.stream.take(self._positions(offsets))

    def _positions(self, offsets: Integers) -> Integers:
        step = self.slots.step
        positions = (offsets if step == 1 else offsets * step) + self.slots.start
        if self.index is not None:
            positions = self.index[positions].astype(np.int64, copy=False)
        elif self.slots.stop > self.stream.length:
            positions %= self.stream.length
        return positions


class Sharding:
    def __init__(self, stream: Stream, processes: int, kind: str, order: str, seed: int) -> None:
        self._stream, self._order, self._seed = stream, order, seed
        self._index: Permutation | NDArray[np.uint32] | None = None
        length = stream.length
        bounds = [length * process // processes for process in range(processes + 1)]
        if kind == "skewed":
            shares = np.cumsum(1 / np.arange(1, processes + 1))
            bounds = [0, *np.rint(shares / shares[-1] * length).astype(np.int64).tolist()]
        elif kind == "random":
            self._index = Permutation(length, derive_seed(seed, "sharding"))
        elif kind == "hash" and processes > 1:
            bounds, self._index = _index_by_hash(stream, processes, derive_seed(seed, "sharding"))

        self._bounds, self._kind, self._processes = bounds, kind, processes
        self.sizes = [len(self._slots(process)) for process in range(processes)]

    def shard(self, process: int) -> Shard:
        return Shard(self._stream, self._slots(process), self._index, self._order, self._seed)

    def _slots(self, process: int) -> range:
        bounds, length = self._bounds, self._stream.length
        if self._kind == "round-robin":
            return range(process, length, self._processes)
        if self._kind == "overlapping" and self._processes > 1:
            is_last = process == self._processes - 1
            return range(bounds[process], length + bounds[1] if is_last else bounds[process + 2])
        return range(bounds[process], bounds[process + 1])


def _index_by_hash(
    stream: Stream, processes: int, seed: int
) -> tuple[list[int], NDArray[np.uint32]]:
    """A counting sort of the positions by owner, and where each owner's positions begin."""
    sizes = np.zeros(processes, np.int64)
    for batch in batches(stream):
        np.add.at(sizes, scatter(batch.keys, seed, processes), 1)
    bounds = np.concatenate([[0], np.cumsum(sizes)])

    index: NDArray[np.uint32]
    if stream.length <= _INDEX_IN_MEMORY:
        index = np.empty(stream.length, np.uint32)
    else:
        with tempfile.TemporaryFile() as file:
            index = np.memmap(file, np.uint32, "w+", shape=stream.length)
    filled = bounds[:-1].copy()
    for positions in index_batches(0, stream.length):
        owners = scatter(stream.take(positions).keys, seed, processes)
        by_owner = np.argsort(owners.astype(np.min_scalar_type(processes)), kind="stable")
        owners = owners[by_owner]
        among_same_owner = np.arange(len(owners)) - np.searchsorted(owners, owners)
        index[filled[owners] + among_same_owner] = positions[by_owner]
        np.add.at(filled, owners, 1)
    return bounds.tolist(), index
