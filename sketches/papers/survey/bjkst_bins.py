"""`bjkst-bins`: the second algorithm of Bar-Yossef et al., which is A3 in the survey.

Each of k hashes notes yⱼ, the most trailing zeros that it has seen. For a power of two R, the
share X of them with yⱼ ≥ ld R is about 1 − (1 − 1/R)^F₀, which is solved for F₀.

The paper takes R from one run of A1, which may be 128 times too high, and pays for that with
k = 18000/ε². Each yⱼ is itself a run of A1, so the working constants take R from them.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count
from statistics import median_high
from typing import Self

import numpy as np

from sketches.core.key_set import distinct
from sketches.core.likelihood import UNIVERSE, normal_quantile
from sketches.core.options import Options, Whole, whole_number
from sketches.core.seed import Seed
from sketches.core.traits import Traits
from sketches.encoding.bits import pack, trailing_zeros, unpack_levels
from sketches.encoding.fields import Reader
from sketches.errors import CorruptError
from sketches.papers.families.carter_wegman import TOP_LEVEL, Levels, Words
from sketches.papers.families.master_hash import MasterHash
from sketches.papers.parts.copies import Copies, Estimator
from sketches.papers.parts.medians import (
    CONSTANTS,
    COPIES,
    copies_for,
    require_room,
    tolerable_failure,
)
from sketches.papers.survey.ams import HighestLevel
from sketches.values.containers import Values
from sketches.values.sources import key_batches

_BINS = Whole("bins", 16, 2**26, power_of_two=True)  # k
_INDEPENDENCE = Whole("independence", 2, 64)
_ERROR = 1.6  # a copy's relative standard error at its worst, times √k
_WORKING_FAILURE = 0.05  # pairwise independence leaves heavy tails, so no copy is asked for less
_PAPER_CONSTANT, _PAPER_FAILURE, _PAPER_SHIFT = 18_000, 5 / 16 + 1 / 20, 4
_FULLEST_SHARE = 3 / 4
_ROUGH_HASHES = 256
_FEWEST_FOR_BYTES, _MOST_ZEROS_FOR_BYTES = 2**16, 5  # where evaluating every hash is the quicker
_PIECE = 2**16  # cells that are packed at once, since packing takes several words for each
_MOST_HEAVY_TAILED = 128
_SAFETY = 1.1  # for a level that is chosen from the very hashes that are then counted


def _count_from(share: float, level: int) -> float:
    if share >= 1:
        return UNIVERSE
    return min(math.log1p(-share) / math.log1p(-(0.5**level)), UNIVERSE)


class Bins(Estimator):
    """Stored as A1's level, and then each yⱼ + 1 in seven bits, which is 0 without keys."""

    def __init__(self, seed: Seed, index: int, hashes: int | None = None) -> None:
        self._hashes = hashes or int(seed.options["bins"])
        super().__init__(seed, index)

    def _start(self, options: Options) -> None:
        self._is_paper = options["constants"] == "paper"
        self._coin_bytes = 16 * options["independence"]
        self._rough = HighestLevel(self._seed, self._index)
        self._master = self.master("master", self._hashes)
        self._cells = np.zeros(self._hashes, np.uint8)

    def master(self, label: str, hashes: int) -> MasterHash:
        return MasterHash(self._coins(label, self._coin_bytes), hashes)

    def absorb(self, keys: Words) -> None:
        self._rough.absorb(keys)
        keys = distinct(keys)
        while len(keys):
            zeros = min(int(self._cells.min()), TOP_LEVEL)  # fewer would raise no yⱼ
            if self._hashes >= _FEWEST_FOR_BYTES and zeros <= _MOST_ZEROS_FOR_BYTES:
                for block, ranks in self._master.capped_ranks(int(keys[0])):
                    np.maximum(self._cells[block], ranks, out=self._cells[block])
                some, keys, zeros = keys[:1], keys[1:], 8  # the ranks above the cap remain
            else:
                some, keys = np.split(keys, [self._master.keys_at_once(zeros)])
            numbers, hashes = self._master.ending_in_zeros(some, zeros)
            np.maximum.at(self._cells, numbers.view(np.int64), trailing_zeros(hashes) + np.uint8(1))

    def merge(self, other: Self) -> None:
        self._rough.merge(other._rough)
        np.maximum(self._cells, other._cells, out=self._cells)

    def level(self) -> int:
        """ld R. The survey's R = 50·A1 is no power of two, so no count of zeros matches it."""
        if self._is_paper:
            return min(self._rough.level + _PAPER_SHIFT, TOP_LEVEL)
        levels = range(1, TOP_LEVEL)
        return next((n for n in levels if self._share(n) <= _FULLEST_SHARE), TOP_LEVEL)

    def _share(self, level: int) -> float:
        """X. The survey compares yⱼ with R, where ld R is meant."""
        return int(np.count_nonzero(self._cells > level)) / len(self._cells)

    def estimate(self) -> float:
        return _count_from(self._share(level := self.level()), level)

    def bounds(self, failure: float) -> tuple[float, float]:
        """Wilson's interval for X, as whole counts.

        The hashes are only pairwise independent. Among few of them X is far from normal, and gets
        Chebyshev's inequality. Among many its jumps are worth about a key, which rounding covers.
        """
        is_few = self._hashes <= _MOST_HEAVY_TAILED
        z = _SAFETY * (min(failure**-0.5, UNIVERSE) if is_few else normal_quantile(failure))
        level, pull = self.level(), z * z / self._hashes
        share = self._share(level)
        half = math.sqrt(pull * share * (1 - share) + pull * pull / 4)
        lower, upper = ((share + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
        lower, upper = min(max(lower, 0), share), max(upper, share)
        return math.floor(_count_from(lower, level)), math.ceil(_count_from(upper, level))

    def _pieces(self) -> list[Levels]:
        return np.split(self._cells, max(self._hashes // _PIECE, 1))

    def encode(self) -> bytes:
        return b"".join([self._rough.encode(), *(pack(piece, 7) for piece in self._pieces())])

    def decode(self, payload: Reader) -> None:
        self._rough.decode(payload)
        for piece in self._pieces():
            piece[:] = unpack_levels(payload, len(piece), TOP_LEVEL + 1)
        if ((self._cells > 0) != (self._rough.level >= 0)).any():
            raise CorruptError("some hashes have seen a key and others have not")


class BjkstBins(Copies[Bins]):
    traits = Traits(
        summary="Bar-Yossef et al.'s share of hashes that hit zero (the survey's A3)",
        guarantee="within epsilon for all but a share delta of seeds: measured, not proved",
    )
    OPTIONS = (CONSTANTS, _BINS, COPIES, _INDEPENDENCE)
    ESTIMATOR = Bins

    @classmethod
    def _resolve(cls, epsilon: float, delta: float, given: Options) -> Options:
        is_paper = given.get("constants") == "paper"
        failure = _PAPER_FAILURE if is_paper else _WORKING_FAILURE
        copies = given.get("copies") or (1 if delta >= failure else copies_for(delta, failure))
        if is_paper:
            needed = _PAPER_CONSTANT / epsilon**2
            gamma = min(1 / math.e - 1 / 3, epsilon / (6 * 64))  # ε/6c, with F₀/R ≥ 1/2c
            independence = math.ceil(math.log(2 / gamma, 5)) + 1
        else:
            z = normal_quantile(tolerable_failure(copies, delta))
            needed = (_ERROR * z / math.log1p(epsilon)) ** 2
            # Inclusion and exclusion, cut off after t terms, is wrong by (F₀/R)^t / t! at most.
            independence = next(t for t in count(2) if 1.5**t / math.factorial(t) <= epsilon / 50)
        bins = max(_BINS.low, 1 << (math.ceil(needed) - 1).bit_length())
        options = {"constants": "working", "bins": bins, "independence": independence, **given}
        require_room("bins", options["bins"], copies, _BINS.high)
        return {**options, "copies": copies}

    def _bounds(self) -> tuple[float, float]:
        failure = tolerable_failure(len(self._copies), self._seed.delta)
        lowers, uppers = zip(*(copy.bounds(failure) for copy in self._copies), strict=True)
        return median_high(lowers), median_high(uppers)


def estimate_in_passes(read: Callable[[], Values], seed: Seed, passes: int) -> float:
    """The estimate of `bjkst-bins` in less memory, from reading the same values several times.

    `read` is called once for each pass. The first finds the scale R, and each of the others keeps
    one flag for each of its share of the hashes (§7 of Chen, Sunkavally and Woodruff's survey).

    Args:
        read: Gives the values anew each time it is called.
        seed: Of the algorithm `bjkst-bins`.
        passes: How many times to read them, from 2 up.

    Raises:
        TypeError: The seed is of another algorithm.

    Example:
        >>> seed = sketches.init("bjkst-bins", epsilon=0.2)
        >>> 800 < sketches.estimate_in_passes(lambda: range(1000), seed, passes=3) < 1200
        True
    """
    if not isinstance(seed, Seed) or seed.algorithm != "bjkst-bins":
        raise TypeError("expected a Seed from sketches.init('bjkst-bins', ...)")
    hashes = int(seed.options["bins"])
    later = whole_number("passes", passes, 2, hashes + 1) - 1
    each = 1 << (-(-hashes // later) - 1).bit_length()  # rounded up, so divide by the true total

    def keys() -> Iterator[Words]:
        for batch in key_batches(read(), seed.seed):
            if present := batch.present_keys():
                yield distinct(np.asarray(present))

    copies = [Bins(seed, index, _ROUGH_HASHES) for index in range(int(seed.options["copies"]))]
    for batch in keys():
        for copy in copies:
            copy.absorb(batch)
    levels, hits = [copy.level() for copy in copies], [0] * len(copies)
    for number in range(later):
        masters = [copy.master(f"pass {number}", each) for copy in copies]
        flags = np.zeros((len(copies), each), np.bool_)
        for batch in keys():
            for master, level, hit in zip(masters, levels, flags, strict=True):
                step = master.keys_at_once(level)
                for start in range(0, len(batch), step):
                    hit[master.ending_in_zeros(batch[start : start + step], level)[0]] = True
        hits = [before + int(hit.sum()) for before, hit in zip(hits, flags, strict=True)]
    return median_high(map(_count_from, (hit / (later * each) for hit in hits), levels))
