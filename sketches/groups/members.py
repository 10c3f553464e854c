"""The values of every group, by the group's number.

The kernels' store keeps the set of a group's keys for as long as a sketch would, and the tables of
`karayel`. A large group of any other algorithm is a sketch, to which the store hands runs of keys.
Which of these a group is depends on its set alone.
"""

from array import array
from collections import deque
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any

from sketches import kernels
from sketches.core.operations import new
from sketches.core.seed import Seed, require_same
from sketches.core.sketch import Sketch, from_bytes
from sketches.counters.karayel import Karayel
from sketches.errors import InputError
from sketches.groups.directory import numbers
from sketches.kernels.mixing import Domain, salt
from sketches.values.batches import KeyBatch

SMALL = 16  # part of the stored format; beyond it a sketch's fixed cost is spread thinly enough
_LARGEST_SET = 2**12  # of an algorithm that could keep more
_SKETCH_BYTES = 2**14  # a guess
_KEYED_AT_ONCE = 2**12


class Members:
    """The caller holds the lock of the groups, which also stands in for those of the sketches."""

    def __init__(self, seed: Seed) -> None:
        self._seed, self._empty, self._count = seed, new(seed), 0
        self._make = type(self._empty)
        exact_up_to = seed.describe().get("exact_up_to", 0)
        if seed.algorithm == "exact":
            exact_up_to = _LARGEST_SET
        self._bins = int(seed.options["bins"]) if self._make is Karayel else 0
        self._limit = SMALL
        if self._empty._exact_keys() is not None:
            self._limit = exact_up_to if self._bins else min(exact_up_to, _LARGEST_SET)
        self._largest_exact = self._limit if exact_up_to >= self._limit else -1
        # Where repeats count, a set of keys does not say enough.
        limit = self._limit if seed.traits.idempotent else -1
        self._store = kernels.Store(limit, self._bins, salt(seed.seed, Domain.TABLE))
        self._sketches: dict[int, Sketch] = {}
        self._runs: deque[tuple[int, memoryview]] = deque()
        # Keys that stay in the store would otherwise be refused only when they are read.
        self._gate = new(seed) if "universe" in seed.options else None

    @property
    def takes_sketches(self) -> bool:
        """Whether a small sketch still tells its keys, which is how a small group is stored."""
        return self._empty._exact_keys() is not None

    def footprint(self) -> int:
        return self._store.footprint() + _SKETCH_BYTES * len(self._sketches)

    def check(self, values: KeyBatch, weights: Any = None) -> None:
        """Raise the algorithm's error if it does not take these keys."""
        if self._gate is not None:
            self._gate.update(*_signed_rows(values, weights))

    def grow(self, count: int) -> None:
        """There are so many groups now."""
        if count > self._count:
            self._store.grow(count)
            self._count = count

    def add(self, groups: memoryview, values: KeyBatch, weights: Any = None) -> None:
        """Put each key in its group."""
        if weights is not None:
            self._add_weighted(groups, values, weights)
            return
        self._store.add(groups, values.keys, values.present)
        self._feed(everything=False)

    def add_sets(self, groups: Any, sizes: Any, keys: bytes | memoryview) -> None:
        """Put so many keys in each of these groups."""
        import numpy as np

        owners = np.repeat(np.asarray(groups, np.uint32), sizes)
        self.add(owners.data, KeyBatch(memoryview(keys)))

    def add_sketch(self, group: int, sketch: Sketch) -> None:
        """Takes the sketch over."""
        keys = sketch._exact_keys()
        if keys is not None and len(keys) // 8 <= self._limit:
            self.add(memoryview(array("I", [group]) * (len(keys) // 8)), KeyBatch(memoryview(keys)))
        elif isinstance(sketch, Karayel) and self._bins:
            self._store.promote(group, *sketch._table())
        else:
            self._store.promote(group, b"", 0)
            if self._sketches.setdefault(group, sketch) is not sketch:
                self._sketches[group] |= sketch

    def add_stored(self, group: int, data: bytes, keys: bytes | None) -> None:
        """Merge a sketch's bytes into a group. `keys` are those of a small group, where known."""
        sketch = from_bytes(data)
        require_same(self._seed, sketch.seed)
        if self._empty._exact_keys() is None and self._seed.traits.idempotent:
            given = memoryview((keys or b"")[: len(keys or b"") // 8 * 8]).cast("Q")
            if self._sketch_of(given) == sketch:
                self.add(memoryview(array("I", [group]) * len(given)), KeyBatch(given))
                return
            if sketch.exact and sketch.estimate() <= SMALL:
                raise InputError(
                    f"small groups of {self._seed.algorithm} need the column 'sketch_keys'"
                )
        self.add_sketch(group, sketch)

    def take_in(
        self, other: "Members", groups: memoryview, own: Callable[[Sketch], Sketch]
    ) -> None:
        """Merge each group there into the one here that `groups` names. `own` copies a sketch."""
        other._feed()
        for group, sketch in other._sketches.items():
            self.add_sketch(groups[group], own(sketch))
        if other._bins != self._bins:
            for group in range(other._count):
                if (table := other._table_sketch(group)) is not None:
                    self.add_sketch(groups[group], own(table))
        self._store.take_in(other._store, groups)
        self._feed(everything=False)

    def copy_from(self, other: "Members", theirs: memoryview, ours: memoryview) -> None:
        """Put some of the groups there into these here."""
        limit = self._limit
        sizes, keys = other.sizes(theirs, limit), other._store.keys(theirs, limit)
        self.add_sets(ours, [size % (limit + 1) for size in sizes], memoryview(keys).cast("Q"))
        large = [place for place, size in enumerate(sizes) if size > limit]
        sketches = other.sketches(memoryview(array("I", map(theirs.__getitem__, large))))
        for place, sketch in zip(large, sketches, strict=True):
            self.add_sketch(ours[place], sketch)

    def total(self) -> Sketch:
        total = Members(self._seed)
        total.grow(1)
        total.take_in(self, numbers(bytes(4 * self._count)), Sketch.copy)
        return total.sketch(0)

    def sketch(self, group: int) -> Sketch:
        """A copy."""
        return next(self.sketches(memoryview(array("I", [group]))))

    def sketches(self, groups: memoryview) -> Iterator[Sketch]:
        """Copies. Nothing may be added until the last is taken."""
        self._feed()
        step = _KEYED_AT_ONCE
        for part in (groups[start : start + step] for start in range(0, len(groups), step)):
            keys, start = memoryview(self._store.keys(part, self._limit)).cast("Q"), 0
            for group, size in zip(part, self.sizes(part, self._limit), strict=True):
                if size <= self._limit:
                    yield self._sketch_of(keys[start : (start := start + size)])
                else:
                    yield self._table_sketch(group) or self._sketches.get(group, self._empty).copy()

    def sizes(self, groups: memoryview, most: int = SMALL) -> memoryview:
        """How many keys each of these groups has, or `most` + 1 if it has more or is a sketch."""
        return numbers(self._store.sizes(groups, most))

    def small_keys(self, groups: memoryview) -> bytes:
        """The keys of those of these groups that are small, one group after another."""
        return self._store.keys(groups, SMALL)

    def exact_counts(self, groups: memoryview) -> memoryview | None:
        """None unless each of these groups is still a set that tells its count."""
        sizes = self.sizes(groups, self._limit)
        return sizes if max(sizes, default=0) <= self._largest_exact else None

    def figures(self, groups: memoryview) -> tuple[memoryview, dict[int, tuple[Any, ...]]]:
        """Each group's size, and by their places the figures of those whose size is not known."""
        sizes = self.sizes(groups, self._limit)
        if max(sizes, default=0) <= self._largest_exact:
            return sizes, {}
        places = [place for place, size in enumerate(sizes) if size > self._largest_exact]
        if isinstance(self._empty, Karayel) and self._bins:
            fits = (self._store.fit(groups[place]) for place in places)
            rows = [(*self._empty._figures(*fit), False) for fit in fits if fit]
        else:
            each = self.sketches(memoryview(array("I", map(groups.__getitem__, places))))
            rows = [(sketch.estimate(), *sketch.bounds(), sketch.exact) for sketch in each]
        return sizes, dict(zip(places, rows, strict=True))

    def states(self, groups: memoryview) -> list[int | Sketch]:
        """For each group something that changes whenever it gains a value that its sketch shows."""
        states: list[Any] = list(self.sizes(groups, self._limit))
        large = [place for place, size in enumerate(states) if size > self._limit]
        each = self.sketches(memoryview(array("I", map(groups.__getitem__, large))))
        for place, sketch in zip(large, each, strict=True):
            states[place] = sketch
        return states

    def _table_sketch(self, group: int) -> Sketch | None:
        table = self._store.table(group)
        return None if table is None else Karayel._of_table(self._seed, *table)

    def _sketch_of(self, keys: memoryview) -> Sketch:
        sketch = self._make(self._seed)
        if len(keys):
            sketch._absorb(keys)
        return sketch

    def _own_sketch(self, group: int) -> Sketch:
        if (sketch := self._sketches.get(group)) is None:
            sketch = self._sketches[group] = self._make(self._seed)
        return sketch

    def _feed(self, everything: bool = True) -> None:
        """Give the sketches the keys that the store hands back."""
        if self._bins:
            return
        runs, keys = self._store.handed_back(everything)
        groups, sizes, words = numbers(runs)[::2], numbers(runs)[1::2], memoryview(keys).cast("Q")
        for group, size, end in zip(groups, sizes, accumulate(sizes), strict=True):
            self._runs.append((group, words[end - size : end]))
        while self._runs:  # each stays until it is counted, so that Ctrl-C loses no rows
            group, run = self._runs[0]
            self._own_sketch(group)._absorb(run)
            self._runs.popleft()

    def _add_weighted(self, groups: memoryview, values: KeyBatch, weights: Any) -> None:
        import numpy as np

        keys, weights = _signed_rows(values, weights)
        owners = np.asarray(groups)[np.frombuffer(values.flags(), bool)]
        order = owners.argsort(kind="stable")
        distinct, starts = np.unique(owners[order], return_index=True)
        for group, rows in zip(distinct.tolist(), np.split(order, starts[1:]), strict=False):
            self._own_sketch(group).update(keys[rows], weights[rows])


def _signed_rows(values: KeyBatch, weights: Any) -> tuple[Any, Any]:
    """The keys as int64, and the weights, of the rows that are present."""
    import numpy as np

    present = np.frombuffer(values.flags(), bool)
    keys = np.frombuffer(values.keys, np.int64)[present]
    return keys, None if weights is None else weights[present]
