"""`adaptive-sampling`: Gibbons and Tirthapura's sample of keys, halved whenever it overflows."""

import math
from typing import Any

from sketches.core.options import Options
from sketches.core.traits import Traits
from sketches.papers.families.carter_wegman import Levels, Words
from sketches.papers.parts.copies import Copies
from sketches.papers.parts.level_sample import (
    CAPACITY,
    PAPER_CONSTANT,
    LevelSample,
    capacity_for,
)
from sketches.papers.parts.medians import CONSTANTS, COPIES, Sizing

_SIZING = Sizing(CAPACITY, capacity_for)
_PAPER_FAILURE = 1 / 6


class KeySample(LevelSample):
    def _entries_for(self, keys: Words, levels: Levels) -> Words:
        return keys

    def _levels_of(self, entries: Words) -> Levels:
        return self._level_hash(entries)


class AdaptiveSampling(Copies[KeySample]):
    traits = Traits(
        summary="Gibbons and Tirthapura's sample of the keys themselves; exact until it is full",
        guarantee="within epsilon with probability 1 − delta: proved, by pairwise independence",
    )
    OPTIONS = (CONSTANTS, CAPACITY, COPIES)
    ESTIMATOR = KeySample

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        if given.get("constants") != "paper":
            return _SIZING.resolve(epsilon, delta, {"constants": "working", **given})
        capacity = math.ceil(PAPER_CONSTANT / epsilon**2) - 1  # it halves on reaching C/ε²
        return _SIZING.resolve_as_paper(capacity, _PAPER_FAILURE, delta, given)

    def _is_exact(self) -> bool:
        return all(copy.describe()["cutoff"] == 0 for copy in self._copies)

    def _bounds(self) -> tuple[float, float]:
        return _SIZING.bounds(self._seed, self._estimate())

    def _describe(self) -> dict[str, Any]:
        return self._copies[0].describe()
