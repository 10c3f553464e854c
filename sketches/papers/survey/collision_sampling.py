"""`collision-sampling`: how often uniform samples of the set coincide, the survey's SS in §5.4.

A sample is the key with the least value under one hash. Two of t samples are equal with
probability 1/F₀, and the pairs are pairwise independent, so by Chebyshev's inequality C(t, 2)
over the number of equal pairs misses by ε with probability at most F₀(1 + ε)²/(ε²·C(t, 2)).

The survey's linear hashes are not min-wise independent, and count consecutive keys 5% too low, so
the keyed mixer stands in. It is a permutation: different keys never tie, and need no flag for it.
"""

import math
from typing import Self

import numpy as np

from sketches.core.key_set import NO_KEYS, distinct
from sketches.core.options import Options, Whole
from sketches.core.traits import Traits
from sketches.encoding.bits import pack, unpack
from sketches.encoding.fields import Reader, varint
from sketches.errors import CorruptError
from sketches.kernels.definitions.words import Words, mixed
from sketches.papers.parts.copies import Copies, Estimator
from sketches.papers.parts.medians import COPIES, Sizing
from sketches.papers.parts.universe import UNIVERSE_SIZE, SmallUniverse, universe_of

_HASHES_AT_ONCE = 2**14


def _samples_for(epsilon: float, failure: float, options: Options) -> float:
    return 1 + (1 + epsilon) / epsilon * math.sqrt(2 * universe_of(options) / failure)


_SIZING = Sizing(Whole("samples", 2, 2**22), _samples_for)


class Samples(Estimator):
    """Stored as 0 without keys, and otherwise as 1 and each sample in ld(universe) bits."""

    def _start(self, options: Options) -> None:
        self._universe: int = options["universe"]
        self._salts = np.frombuffer(self._coins("salts", 8 * options["samples"]), "<u8")
        self._samples = NO_KEYS

    def absorb(self, keys: Words) -> None:
        keys = keys[~np.isin(keys, self._samples)]  # a sample has met every hash already
        if len(keys):
            step = max(_HASHES_AT_ONCE // len(keys), 1)
            parts = np.split(self._salts[:, np.newaxis], range(step, len(self._salts), step))
            self._offer(np.concatenate([keys[mixed(part ^ keys).argmin(axis=1)] for part in parts]))

    def _offer(self, samples: Words) -> None:
        if len(self._samples):
            is_less = mixed(samples ^ self._salts) < mixed(self._samples ^ self._salts)
            samples = np.where(is_less, samples, self._samples)
        self._samples = samples  # never changed in place, so sketches may share it

    def merge(self, other: Self) -> None:
        if len(other._samples):
            self._offer(other._samples)

    def estimate(self) -> float:
        if not len(self._samples):
            return 0
        counts = np.unique(self._samples, return_counts=True)[1]
        collisions = int((counts * (counts - 1) // 2).sum())
        pairs = math.comb(len(self._samples), 2)
        return min(pairs / collisions, self._universe) if collisions else self._universe

    def encode(self) -> bytes:
        return varint(len(self._samples) > 0) + pack(self._samples, self._width)

    def decode(self, payload: Reader) -> None:
        if payload.varint(1):
            self._samples = unpack(payload, len(self._salts), self._width)
            if int(self._samples.max()) >= self._universe:
                raise CorruptError("a sample is outside the universe")

    @property
    def _width(self) -> int:
        return (self._universe - 1).bit_length()


class CollisionSampling(SmallUniverse, Copies[Samples]):
    traits = Traits(
        summary="Counts coincidences among min-hash samples (the survey's SS); very slow",
        guarantee="within epsilon with probability 1 − delta: proved for min-wise independent "
        "hashes, and measured for the mixer that stands in for them",
    )
    OPTIONS = (UNIVERSE_SIZE, _SIZING.option, COPIES)
    ESTIMATOR = Samples

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        return _SIZING.resolve(epsilon, delta, given)

    def _absorb_inside(self, keys: memoryview) -> None:
        Copies._absorb(self, distinct(np.asarray(keys)).data)

    def _bounds(self) -> tuple[float, float]:
        lower, upper = _SIZING.bounds(self._seed, self._estimate())
        return lower, min(upper, int(self._seed.options["universe"]))
