"""The values of every group, by the group's number.

A small group is its sorted keys, in one array that all small groups share. Any other is a sketch.
Which of the two a group is depends on its set alone. Rows wait until there are enough of them to
pay for a sort and for a call to each sketch.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from sketches.core.operations import new
from sketches.core.seed import Seed, require_same
from sketches.core.sketch import Sketch, from_bytes
from sketches.errors import InputError
from sketches.values.numpy_arrays import Array

SMALL = 16  # part of the stored format; beyond it a sketch's fixed cost is spread thinly enough
_FEWEST_WAITING = 2**16
_WAITING_FOR_A_SKETCH = 32
_STRETCHES = 16
_SHORTEST_STRETCH = 2**14


class Members:
    """The caller holds the lock of the groups, which also stands in for those of the sketches."""

    def __init__(self, seed: Seed) -> None:
        self._seed = seed
        self._count = 0
        self._keys = np.empty(0, np.uint64)
        self._starts = np.zeros(1, np.int64)  # of each group in `_keys`, and the end
        self._sketches: dict[int, Sketch] = {}
        self._waiting: list[tuple[Array, Array]] = []
        self._waiting_rows = 0
        # Keys that wait or stay in the array would otherwise be refused only when they are read.
        self._gate = new(seed) if "universe" in seed.options else None

    def check(self, keys: Array, weights: Array | None = None) -> None:
        """Raise the algorithm's error if it does not take these keys."""
        if self._gate is not None:
            self._gate.update(keys.view(np.int64), weights)

    def add(self, count: int, groups: Array, keys: Array, weights: Array | None = None) -> None:
        """Put each key in its group. There are `count` groups now."""
        self._count = count
        if weights is not None:
            self._feed(groups, keys, weights)
            groups, keys = groups[:0], keys[:0]
        self._waiting.append((groups, keys.copy()))  # the keys may be the user's own array
        self._waiting_rows += max(len(keys), _WAITING_FOR_A_SKETCH)
        worthwhile = count + len(self._keys) // 4 + _WAITING_FOR_A_SKETCH * len(self._sketches)
        if self._waiting_rows >= max(worthwhile, _FEWEST_WAITING):
            self._settle()

    def add_sketch(self, group: int, sketch: Sketch) -> None:
        """Takes the sketch over. An `add` must follow, even of nothing."""
        if group in self._sketches:
            self._sketches[group] |= sketch
        else:
            self._sketches[group] = sketch

    def add_stored(
        self, count: int, groups: Array, sketches: list[bytes], keys: list[bytes | None]
    ) -> None:
        """Merge sketches' bytes into groups. `keys` are those of small groups, where known."""
        found = []
        for group, data, given in zip(groups.tolist(), sketches, keys, strict=True):
            sketch = from_bytes(data)
            require_same(self._seed, sketch.seed)
            own = sketch._exact_keys()
            if own is None and self._seed.traits.idempotent:
                given = (given or b"")[: len(given or b"") // 8 * 8]
                if self._sketch_of(np.frombuffer(given, np.uint64)) == sketch:
                    own = given
                elif sketch.exact and sketch.estimate() <= SMALL:
                    raise InputError(
                        f"small groups of {self._seed.algorithm} need the column 'sketch_keys'"
                    )
            if own is None:
                self.add_sketch(group, sketch)
            found.append(own or b"")
        sizes = [len(own) // 8 for own in found]
        self.add(count, np.repeat(groups, sizes), np.frombuffer(b"".join(found), np.uint64))

    def take_in(
        self, other: "Members", count: int, groups: Array, own: Callable[[Sketch], Sketch]
    ) -> None:
        """Merge each group there into the one here that `groups` names. `own` copies a sketch."""
        other._settle()
        for group, sketch in other._sketches.items():
            self.add_sketch(int(groups[group]), own(sketch))
        self.add(count, np.repeat(groups, np.diff(other._starts)), other._keys)

    def sketch(self, group: int) -> Sketch:
        """A copy."""
        self._settle()
        if group in self._sketches:
            return self._sketches[group].copy()
        return self._sketch_of(self._keys[self._starts[group] : self._starts[group + 1]])

    def total(self) -> Sketch:
        self._settle()
        total = self._sketch_of(self._keys)
        for sketch in self._sketches.values():
            total |= sketch
        return total

    def small_sizes(self, groups: Array) -> Array:
        """How many keys each of these groups has, or -1 where it is a sketch."""
        self._settle()
        return np.where(self._is_sketch(), -1, np.diff(self._starts))[groups]

    def small_keys(self, groups: Array) -> Array:
        """The keys of these groups, one group after another."""
        self._settle()
        sizes = np.diff(self._starts)[groups]
        places = np.repeat(self._starts[groups] - (np.cumsum(sizes) - sizes), sizes)
        places += np.arange(len(places))
        return self._keys[places]  # type: ignore[no-any-return]

    def _sketch_of(self, keys: Array) -> Sketch:
        sketch = new(self._seed)
        if len(keys):
            sketch._absorb(keys.data)
        return sketch

    def _is_sketch(self) -> Array:
        # Where repeats count, a set of keys does not say enough.
        flags = np.full(self._count, not self._seed.traits.idempotent)
        flags[list(self._sketches)] = True
        return flags

    def _settle(self) -> None:
        if not self._waiting:
            return
        groups, keys = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting = [(groups, keys)]  # until the end, so that Ctrl-C loses no rows
        is_sketch = self._is_sketch()
        groups, keys = self._feed_some(is_sketch, groups, keys)
        starts = np.pad(self._starts, (0, self._count + 1 - len(self._starts)), "edge")
        kept, sizes = [np.empty(0, np.uint64)], np.zeros(self._count + 1, np.int64)
        # A stretch of groups at a time, as sorting takes several times the memory of its rows.
        step = max(self._count // _STRETCHES + 1, _SHORTEST_STRETCH)
        for first in range(0, self._count, step):
            stop = min(first + step, self._count)
            rows = np.flatnonzero((groups >= first) & (groups < stop))
            numbers = np.arange(first, stop, dtype=np.int32)
            owners, members = _distinct_pairs(
                np.concatenate([numbers.repeat(np.diff(starts[first : stop + 1])), groups[rows]]),
                np.concatenate([self._keys[starts[first] : starts[stop]], keys[rows]]),
            )
            counts = np.bincount(owners - first, minlength=stop - first)
            is_sketch[first:stop] |= counts > SMALL
            sizes[first + 1 : stop + 1] = np.where(is_sketch[first:stop], 0, counts)
            kept.append(self._feed_some(is_sketch, owners, members)[1])
        self._keys, self._starts = np.concatenate(kept), np.cumsum(sizes, out=sizes)
        self._waiting, self._waiting_rows = [], 0

    def _feed_some(self, is_sketch: Array, groups: Array, keys: Array) -> tuple[Array, Array]:
        """Count the rows of groups that are sketches, and return the others."""
        chosen = is_sketch[groups]
        if not chosen.any():
            return groups, keys
        if chosen.all():
            self._feed(groups, keys)
            return groups[:0], keys[:0].copy()
        self._feed(groups[chosen], keys[chosen])
        return groups[~chosen], keys[~chosen]

    def _feed(self, groups: Array, keys: Array, weights: Array | None = None) -> None:
        if not len(groups):
            return
        narrow = groups.astype(np.min_scalar_type(self._count))
        order = narrow.argsort(kind="stable" if narrow.itemsize <= 2 else None)  # by radix
        narrow, keys = narrow.take(order), keys.take(order)
        cuts = np.flatnonzero(_differs_from_previous(narrow))
        view = keys.data
        spans = pairwise([*cuts.tolist(), len(keys)])
        for group, (start, stop) in zip(narrow[cuts].tolist(), spans, strict=True):
            if (sketch := self._sketches.get(group)) is None:
                sketch = self._sketches[group] = new(self._seed)
            if weights is None:
                sketch._absorb(view[start:stop])
            else:
                sketch.update(keys[start:stop].view(np.int64), weights[order[start:stop]])


def _differs_from_previous(array: Array) -> Array:
    differs = np.ones(len(array), bool)
    differs[1:] = array[1:] != array[:-1]
    return differs


def _distinct_pairs(groups: Array, keys: Array) -> tuple[Array, Array]:
    """Sorted by group, then key. Two plain sorts are several times faster than `lexsort`."""
    order = keys.argsort()
    keys = keys.take(order)
    packed = groups.take(order).astype(np.int64) << 32
    del order
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()
    groups = (packed >> 32).astype(np.int32)
    packed &= 2**32 - 1
    keys = keys.take(packed)
    first = _differs_from_previous(groups) | _differs_from_previous(keys)
    return groups[first], keys[first]
