"""`bjkst`: the third algorithm of Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan.

It is A4 in Chen, Sunkavally and Woodruff's survey: adaptive sampling that keeps a short
fingerprint in place of each key. The answer is the same as with whole keys if the fingerprints
differ on the final sample and on enough keys of the level below to overflow it. Those are
capacity + 1 keys, and do not depend on the fingerprint hash.
"""

import math
from typing import Any

import numpy as np

from sketches.core.options import Options, Whole
from sketches.core.traits import Traits
from sketches.papers.families.carter_wegman import TOP_LEVEL, Levels, Words
from sketches.papers.families.prime_field import COIN_BYTES, MersenneHash
from sketches.papers.parts.copies import Copies
from sketches.papers.parts.level_sample import (
    CAPACITY,
    PAPER_CONSTANT,
    LevelSample,
    capacity_for,
)
from sketches.papers.parts.medians import CONSTANTS, COPIES, Sizing, tolerable_failure

_FINGERPRINT_BITS = Whole("fingerprint_bits", 1, 64 - TOP_LEVEL.bit_length())
_COLLISION_SHARE = 0.1  # of a copy's failure probability
_PAPER_FAILURE = 1 / 3
_SIZING = Sizing(CAPACITY, capacity_for)
_SIZING_WITH_RESERVE = Sizing(
    CAPACITY, lambda epsilon, q, options: capacity_for(epsilon, q * (1 - _COLLISION_SHARE), options)
)


def _pairs(options: Options) -> int:
    return math.comb(options["capacity"] + 1, 2)


class FingerprintSample(LevelSample):
    """An entry is a level followed by a fingerprint, so only keys of one level can collide."""

    def _start(self, options: Options) -> None:
        super()._start(options)
        self._bits: int = options["fingerprint_bits"]
        # The survey hashes modulo a prime as small as the range, so congruent keys always collide.
        self._fingerprint = MersenneHash.drawn(self._coins("g", COIN_BYTES))

    def _entries_for(self, keys: Words, levels: Levels) -> Words:
        fingerprints = self._fingerprint.low_bits(keys, self._bits)
        return levels.astype(np.uint64) << np.uint64(self._bits) | fingerprints

    def _levels_of(self, entries: Words) -> Levels:
        return (entries >> self._bits).astype(np.uint8)

    def _are_possible(self, entries: Words) -> bool:
        return bool((entries >> self._bits <= TOP_LEVEL).all()) and super()._are_possible(entries)


class Bjkst(Copies[FingerprintSample]):
    traits = Traits(
        summary="Bar-Yossef et al.'s adaptive sample of short fingerprints (the survey's A4)",
        guarantee="within epsilon with probability 1 − delta: proved, by pairwise independence",
    )
    OPTIONS = (CONSTANTS, CAPACITY, COPIES, _FINGERPRINT_BITS)
    ESTIMATOR = FingerprintSample

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        if given.get("constants") == "paper":
            capacity = math.floor(PAPER_CONSTANT / epsilon**2)
            options = _SIZING.resolve_as_paper(capacity, _PAPER_FAILURE, delta, given)
            bits = math.log2(3 * ((TOP_LEVEL + 1) * options["capacity"]) ** 2)
        else:
            options = _SIZING_WITH_RESERVE.resolve(
                epsilon, delta, {"constants": "working", **given}
            )
            reserve = _COLLISION_SHARE * tolerable_failure(options["copies"], delta)
            bits = math.log2(_pairs(options)) - math.log2(reserve)
        options = {"fingerprint_bits": math.ceil(bits), **options}
        if options["fingerprint_bits"] > _FINGERPRINT_BITS.high:
            raise ValueError(
                f"these parameters need fingerprints of {math.ceil(bits)} bits and the limit is "
                f"{_FINGERPRINT_BITS.high}; choose a larger epsilon, or adaptive-sampling"
            )
        return options

    def _bounds(self) -> tuple[float, float]:
        options: Options = dict(self._seed.options)
        collision = _pairs(options) / 2 ** options["fingerprint_bits"]
        return _SIZING.bounds(self._seed, self._estimate(), spent=collision)

    def _describe(self) -> dict[str, Any]:
        return self._copies[0].describe()
