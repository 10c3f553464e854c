"""Generated streams of the integers below `distinct`. An element follows from its position.

With `scatter`, a permutation spreads those integers over all 64-bit keys.
"""

import math

import numpy as np

from sim.randomness import derive_seed
from sim.scenario.stream_keys import GenerateKeys
from sim.streams.indexing import Integers, Permutation, scatter, scramble
from sim.streams.stream import Batch


class GeneratedStream:
    """The insertions, and after them the deletions, each of which takes back another insertion."""

    def __init__(self, keys: GenerateKeys, seed: int, limit: int | None) -> None:
        self._keys = keys
        self._seed = derive_seed(seed, "stream")
        self._deleted = Permutation(keys.length, derive_seed(seed, "deletions"))
        self._stride = _coprime_stride(keys.length)
        whole = keys.length + round(keys.length * keys.deletions)
        self.length = whole if limit is None else min(whole, limit)
        self.population = min(keys.distinct or keys.length, keys.length)
        self.weighted = keys.deletions > 0

    def take(self, positions: Integers) -> Batch:
        weights = None
        if self.weighted:
            deleting = positions >= self._keys.length
            weights = np.where(deleting, -1, 1)
            positions = positions.copy()
            positions[deleting] = self._deleted[positions[deleting] - self._keys.length]
        values = self._values(positions)
        keys = scramble(values, self._seed).view(np.int64) if self._keys.scatter else values
        return Batch(keys, weights, values)

    def _values(self, positions: Integers) -> Integers:
        if self._keys.kind == "sequential":
            return positions % self.population
        if self._keys.kind == "zipf":
            drawn = self._zipf(positions)
        else:
            drawn = scatter(positions, self._seed, self.population)
        if self._keys.distinct is None:
            return drawn
        # Each value has a position of its own, so that `distinct` is the true count.
        reserved = (positions * self._stride + self._seed % self._keys.length) % self._keys.length
        return np.where(reserved < self.population, reserved, drawn)

    def _zipf(self, positions: Integers) -> Integers:
        """Inverts the density x^-exponent on [1/2, population + 1/2], and rounds."""
        uniform = (scramble(positions, self._seed) >> np.uint64(11)) / 2.0**53
        low, high, power = 0.5, self.population + 0.5, 1 - self._keys.exponent
        if abs(power) < 1e-6:
            x = low * (high / low) ** uniform
        else:
            x = (low**power + uniform * (high**power - low**power)) ** (1 / power)
        return np.minimum((x - low).astype(np.int64), self.population - 1)


def _coprime_stride(length: int) -> int:
    """Near the golden section, whose multiples spread most evenly."""
    stride = round(length * (math.sqrt(5) - 1) / 2)
    while length and math.gcd(stride, length) != 1:
        stride += 1
    return stride
