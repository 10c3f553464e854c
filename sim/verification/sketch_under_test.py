"""The sketch under test, and the keys that it is tried on."""

from typing import Any, NamedTuple

import numpy as np

from sim.algorithms import Algorithm
from sim.randomness import derive_seed
from sim.streams import Batch
from sim.streams.indexing import Integers, scramble
from sketches import IncompleteError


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
    """An algorithm with one seed."""

    def __init__(self, algorithm: Algorithm, weighted: bool) -> None:
        self.algorithm = algorithm
        self.weighted = weighted
        self.dump, self.merge = algorithm.dump, algorithm.merge
        _, self._new, self.load = algorithm.open_seed(algorithm.seed_bytes)

    def of(self, *parts: Keys) -> Any:
        """A new sketch, updated once with each part."""
        return self.update(self._new(), *parts)

    def update(self, sketch: Any, *parts: Keys) -> Any:
        for part in filter(len, parts):
            weights = part.weights
            if weights is None and self.weighted:
                weights = np.ones(len(part), np.int64)
            self.algorithm.update(sketch, Batch(part.keys, weights, ranks=part.keys))
        return sketch

    def answer(self, sketch: Any) -> Answer:
        try:
            return Answer(self.algorithm.estimate(sketch), self.algorithm.bounds(sketch))
        except IncompleteError:
            return Answer(None, None)
