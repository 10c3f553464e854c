"""Gibbons and Tirthapura's sample: the keys of the highest levels, as many levels as fit.

Level i or higher has μᵢ = F₀/2^i keys on average, and by pairwise independence a variance of at
most that. Let s be the first level with (1 + ε)·μₛ ≤ capacity. If the counts of the levels up to s
are all within ε of their means, the cut-off stops at one of them and the estimate is within ε. By
Chebyshev's inequality that fails with probability at most Σ 1/(ε²μᵢ) < 4(1 + ε)/(ε²·capacity).
"""

from typing import Any, Self

import numpy as np

from sketches.core.key_set import KeySet
from sketches.core.options import Options, Whole
from sketches.encoding.fields import Reader, varint
from sketches.encoding.sorted_keys import decode_keys, encode_keys
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import TOP_LEVEL, GeometricFamily, Levels, Words
from sketches.papers.parts.copies import Estimator

CAPACITY = Whole("capacity", 1, 2**26)
PAPER_CONSTANT = 576
_FAMILY = GeometricFamily(2)


def capacity_for(epsilon: float, failure: float, options: Options) -> float:
    return 4 * (1 + epsilon) / epsilon**2 / failure


class LevelSample(Estimator):
    """Stored as the cut-off, a varint, and then the entries."""

    def _start(self, options: Options) -> None:
        self._capacity: int = options["capacity"]
        self._level_hash = _FAMILY.member(self._coins("h", _FAMILY.seed_bits // 8))
        self._cutoff = 0
        self._entries = KeySet()

    def _entries_for(self, keys: Words, levels: Levels) -> Words:
        """What stands for each key in the sample."""
        raise NotImplementedError

    def _levels_of(self, entries: Words) -> Levels:
        raise NotImplementedError

    def _are_possible(self, entries: Words) -> bool:
        return bool((self._levels_of(entries) >= self._cutoff).all())

    def absorb(self, keys: Words) -> None:
        levels = self._level_hash(keys)
        high_enough = levels >= self._cutoff
        self._entries.add(self._entries_for(keys[high_enough], levels[high_enough]))
        if self._entries.exceeds(2 * self._capacity):
            self._thin()

    def _thin(self, least_cutoff: int = 0) -> Words:
        """Raise the cut-off until the entries fit. Putting this off changes nothing."""
        entries = self._entries.members()
        if len(entries) > self._capacity or least_cutoff:
            levels = self._levels_of(entries)
            at_or_above = np.cumsum(np.bincount(levels)[::-1])
            fitting = int(np.count_nonzero(at_or_above > self._capacity))
            self._cutoff = max(self._cutoff, least_cutoff, fitting)
            self._entries = KeySet(entries[levels >= self._cutoff])
        return self._entries.members()

    def merge(self, other: Self) -> None:
        self._entries.add(other._thin())
        self._thin(max(self._cutoff, other._cutoff))

    def estimate(self) -> float:
        return len(self._thin()) << self._cutoff

    def describe(self) -> dict[str, Any]:
        return {"sampled": len(self._thin()), "cutoff": self._cutoff}

    def encode(self) -> bytes:
        entries = self._thin()
        return varint(self._cutoff) + encode_keys(entries)

    def decode(self, payload: Reader) -> None:
        self._cutoff = payload.varint(TOP_LEVEL + 1)
        entries = decode_keys(payload, self._capacity)
        if not self._are_possible(entries):
            raise CorruptError("the sample holds an entry that no key of its levels gives")
        self._entries = KeySet(entries)
