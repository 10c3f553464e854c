"""The sketch under test, and the keys that it is tried on."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sim.algorithms import OutsideSketch, PortableSketch
from sim.engines.workload import choose_algorithm
from sim.randomness import derive_seed
from sim.scenario import Scenario, load_scenario
from sim.streams import Batch
from sim.streams.indexing import Integers, scramble
from sim.verification.findings import LawViolation
from sketches import IncompleteError

_OVERWRITTEN = 7


class Keys:
    """A stream that is short enough to hold, with its weights if it has any."""

    def __init__(self, keys: Integers, weights: Integers | None = None) -> None:
        self.keys, self.weights = keys, weights

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, places: slice | Integers) -> "Keys":
        weights = None if self.weights is None else self.weights[places].copy()
        return Keys(np.ascontiguousarray(self.keys[places]), weights)

    def truth(self) -> int:
        distinct, ranks = np.unique(self.keys, return_inverse=True)
        if self.weights is None:
            return len(distinct)
        totals = np.zeros(len(distinct), np.int64)
        np.add.at(totals, ranks, self.weights)
        return int(np.count_nonzero(totals))


def scattered(size: int, seed: int) -> Integers:
    """The keys of `generate: {kind: sequential, scatter: true}` in a scenario with this seed."""
    return scramble(np.arange(size, dtype=np.int64), derive_seed(seed, "stream")).view(np.int64)


class Answer(NamedTuple):
    estimate: float | None
    """None where an algorithm says that it has failed, as some do for a few seeds."""
    bounds: tuple[float, float] | None

    def __str__(self) -> str:
        return f"{self.estimate!r}" + (f" in {list(self.bounds)}" if self.bounds else "")


class SketchUnderTest:
    """A scenario's algorithm, or a user's class in its place, with the scenario's sketch seed."""

    def __init__(self, scenario: Scenario, sketch_class: type[OutsideSketch] | None) -> None:
        self.scenario, self.sketch_class = scenario, sketch_class
        self.algorithm = algorithm = choose_algorithm(scenario, sketch_class)
        self.dump, self.merge = algorithm.dump, algorithm.merge
        _, self._new, self.load = algorithm.open_seed(algorithm.seed_bytes)
        self._varied: dict[int, SketchUnderTest] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Another interpreter gets the sketch's keys, and none of the stream's."""
        keys = self.scenario.sketch.model_dump(exclude_none=True)
        portable = PortableSketch(self.sketch_class) if self.sketch_class else None
        return _unpickled, (keys | {"seed": self.algorithm.hash_seed}, portable)

    def with_seed(self, seed: int) -> "SketchUnderTest":
        keys = self.scenario.sketch.model_copy(update={"seed": seed})
        return SketchUnderTest(self.scenario.model_copy(update={"sketch": keys}), self.sketch_class)

    def varied(self, number: int) -> "SketchUnderTest":
        """With a seed other than the scenario's, which is often 0 and so hides a lost seed."""
        if number not in self._varied:
            seed = derive_seed(self.scenario.seed, "sketch", number) >> 1
            self._varied[number] = self.with_seed(seed)
        return self._varied[number]

    @cached_property
    def neighbour(self) -> "SketchUnderTest":
        """With a seed that differs in one high bit, which a cache by the low bits would miss."""
        return self.with_seed(self.algorithm.hash_seed ^ 2**62)

    def of(self, *parts: Keys) -> Any:
        """A new sketch, updated once with each part."""
        return self.update(self._new(), *parts)

    def update(self, sketch: Any, *parts: Keys) -> Any:
        """Empty parts are left out, so that only the law about them is blamed for them."""
        for part in filter(len, parts):
            self.algorithm.update(sketch, self.batch(part))
        return sketch

    def update_and_overwrite(self, sketch: Any, part: Keys) -> Any:
        """As a caller does that reads every batch into the same buffer."""
        keys, weights, ranks = self.batch(part)
        buffer = Batch(keys.copy(), None if weights is None else weights.copy(), ranks)
        self.algorithm.update_without_copy(sketch, buffer)
        for array in (buffer.keys, buffer.weights):
            if array is not None and array.flags.writeable:
                array[:] = _OVERWRITTEN
        return sketch

    def batch(self, part: Keys) -> Batch:
        weights = part.weights
        if weights is None and self.algorithm.deletions:
            weights = np.ones(len(part), np.int64)
        return Batch(part.keys, weights, ranks=part.keys)

    def answer(self, sketch: Any) -> Answer:
        try:
            return Answer(self.algorithm.estimate(sketch), self.algorithm.bounds(sketch))
        except IncompleteError:
            return Answer(None, None)


def _unpickled(keys: dict[str, Any], sketch: PortableSketch | None) -> SketchUnderTest:
    scenario = load_scenario({"processes": 1, "sketch": keys, "stream": {"values": []}})
    return SketchUnderTest(scenario, sketch.sketch_class if sketch else None)


def require_same(subject: SketchUnderTest, sketch: Any, twin: Any, law: str, how: str) -> None:
    if subject.dump(sketch) != subject.dump(twin):
        raise LawViolation(law, f"the bytes differ {how}")
    one, other = subject.answer(sketch), subject.answer(twin)
    if repr(one) != repr(other):
        raise LawViolation("estimates", f"the same bytes give {one}, not {other}, {how}")
