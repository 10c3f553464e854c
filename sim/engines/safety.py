"""Checks after each of the root's steps that its sketches are what it says they are.

The expected sketches come from sequential passes, and never from what the processes sent. They are
kept, so that one checker serves many runs of a workload.
"""

from collections.abc import Iterable
from functools import cache

from sim.engines.workload import Workload
from sim.protocol.machine import Action, Estimate, Machine, Publish

Shards = frozenset[int]


class SafetyChecker:
    def __init__(self, workload: Workload) -> None:
        self._workload, self._algorithm = workload, workload.algorithm
        self._seed = workload.algorithm.open_seed(workload.algorithm.seed_bytes)
        self._everyone = frozenset(range(workload.scenario.processes))
        self.sketch_of = cache(self._sketch_of)
        self._window_of = cache(self._sketch_of_window)
        self._contains = cache(self._union_is_the_same)

    def after_step(self, root: Machine, actions: Iterable[Action]) -> str | None:
        """What is wrong, if anything."""
        for action in actions:
            if isinstance(action, Publish):
                present = self._everyone.difference(action.lacking)
                if problem := self._check_window(action.window, action.sketch, present, False):
                    return f"the root published window {action.window} {problem}"
            elif isinstance(action, Estimate):
                data = self._algorithm.dump(action.sketch)
                if not self._contains(self.sketch_of(self._everyone), data):
                    return "the root's running sketch held something that is not in the stream"
        if self._workload.timetable is not None:
            return None
        held = self._held_by(root)
        if root.sketch is None:
            return f"the root named {_listed(held)}, but held no sketch" if held else None
        if self._algorithm.dump(root.sketch) != self.sketch_of(held):
            return f"the root named {_listed(held)}, but its bytes differ from their sketch"
        return None

    def after_stream(self, root: Machine, published: dict[int, bytes]) -> str | None:
        """With windows: each must by now have the late elements too, of the shards that are in."""
        assert self._workload.timetable is not None
        held = self._held_by(root)
        for row in self._workload.timetable.listed if held else ():
            if row not in published:
                return f"window {row} was never published"
            if problem := self._check_window(row, published[row], held, True):
                return f"window {row} ended {problem}"
        return None

    def _held_by(self, root: Machine) -> Shards:
        return frozenset(filter(root.holds, self._everyone))

    def _check_window(self, row: int, data: bytes, shards: Shards, late_too: bool) -> str | None:
        if not self._contains(self._window_of(row, self._everyone, True), data):
            return "with something that is not in that window"
        if not self._contains(data, self._window_of(row, shards, late_too)):
            return f"without all the elements of {_listed(shards)}, which it claimed to cover"
        return None

    def _sketch_of(self, shards: Shards) -> bytes:
        sketch = self._seed.new()
        for process in sorted(shards):
            for batch in self._workload.sharding.shard(process).batches():
                self._algorithm.update(sketch, batch)
        return self._algorithm.dump(sketch)

    def _sketch_of_window(self, row: int, shards: Shards, late_too: bool) -> bytes:
        timetable, keys = self._workload.timetable, self._workload.scenario.window
        assert timetable is not None
        assert keys is not None
        sketch, until = self._seed.new(), timetable.dues[-1 if late_too else row]
        for process in sorted(shards):
            feed = self._workload.feeds[process]
            for window, batch in feed.parts(0, feed.arrived_by(until)):
                if row - keys.span < window <= row:
                    self._algorithm.update(sketch, batch)
        return self._algorithm.dump(sketch)

    def _union_is_the_same(self, whole: bytes, part: bytes) -> bool:
        union = self._algorithm.merge(self._seed.load(whole), self._seed.load(part))
        return self._algorithm.dump(union) == whole


def _listed(shards: Shards) -> str:
    if not shards:
        return "no shard"
    return f"shard{'s' * (len(shards) > 1)} {', '.join(map(str, sorted(shards)))}"
