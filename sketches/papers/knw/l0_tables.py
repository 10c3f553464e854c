"""The parts of the Hamming norm: which counters a key changes, and what the counters say.

Each part owns a run of cells in a `Residues` vector, from `start` on.
"""

from dataclasses import dataclass

import numpy as np

from sketches.encoding.fields import Reader
from sketches.papers.families.carter_wegman import TOP_LEVEL, Words
from sketches.papers.knw.gamma import Numbers
from sketches.papers.knw.hashes import (
    INDEPENDENCE,
    PAIRWISE_BYTES,
    TableHashes,
    draw_geometric,
    draw_uniform,
)
from sketches.papers.knw.occupancy import Occupancy
from sketches.papers.knw.residues import Residues

LEVELS = TOP_LEVEL + 1  # one more than Figure 4 allots, as lsb(0) is log n


@dataclass(frozen=True)
class Constants:
    rough_buckets: int
    rough_trials: int
    rough_threshold: int
    """A level is busy if it has more keys than this."""
    rough_shift: int
    """R is 2^(j + rough_shift), where j is the deepest busy level."""
    small_range: float
    """The table of 2K counters answers until it reports this many times K."""


CONSTANTS = {
    # The row that is read then holds between one and two keys a bin, where its error is least.
    "working": Constants(2**11, 2, 64, 2, 4),
    # 141² buckets. Theorem 11 is reversed: 2^j is too low by up to 220 times, so 2^8 makes R ≥ L₀.
    "paper": Constants(2**15, 3, 8, 8, 1 / 16),
}


class Buckets:
    """Lemma 8: a trial sums the weights in each bucket, and the fullest trial gives the count.

    The count is never too high, and is right if any trial keeps all the keys apart.
    """

    def __init__(self, coins: Reader, start: int, trials: int, buckets: int, sets: int = 1) -> None:
        self._hashes = [draw_uniform(coins, 2, buckets) for _ in range(trials)]
        self._start, self._buckets, self._sets = start, buckets, sets
        self.end = start + sets * trials * buckets

    def add(self, sums: Residues, keys: Words, weights: Words, sets: Words | int = 0) -> None:
        first_cells = self._start + sets * (len(self._hashes) * self._buckets)
        for trial, bucket in enumerate(self._hashes):
            sums.add(
                bucket(keys) + np.asarray(first_cells + trial * self._buckets, np.uint64), weights
            )

    def counts(self, sums: Residues) -> Numbers:
        """One for each set."""
        trials = sums.count_nonzero(self._start, self._buckets, self._sets * len(self._hashes))
        counts: Numbers = trials.reshape(self._sets, -1).max(axis=1)
        return counts


class RoughL0Estimator:
    """§A.3: Lemma 8 on the keys of each level."""

    def __init__(self, coins: Reader, start: int, constants: Constants) -> None:
        self._constants = constants
        self._level = draw_geometric(coins)
        self._levels = Buckets(
            coins, start, constants.rough_trials, constants.rough_buckets, LEVELS
        )
        self.end = self._levels.end

    @staticmethod
    def coin_bytes(constants: Constants) -> int:
        return (1 + constants.rough_trials) * PAIRWISE_BYTES

    def add(self, sums: Residues, keys: Words, weights: Words) -> None:
        self._levels.add(sums, keys, weights, self._level(keys).astype(np.uint64))

    def log_estimate(self, sums: Residues) -> int:
        """log R."""
        busy = np.flatnonzero(self._levels.counts(sums) > self._constants.rough_threshold)
        # The deepest level is the highest bit of the paper's z, not its lowest.
        return int(busy.max(initial=0)) + self._constants.rough_shift


class Matrix:
    """Figure 4 with the counters of Lemma 6, after §3.3's table of 2K such counters."""

    def __init__(self, coins: Reader, start: int, bins: int, prime: int) -> None:
        self._hashes = TableHashes.draw(coins, INDEPENDENCE, bins, 2 * bins)
        self._multiplier_index = draw_uniform(coins, 2, bins)  # h₄
        self._prime = np.uint64(prime)
        self._multipliers = np.frombuffer(coins.take(8 * bins), "<u8") % self._prime  # u
        self._bins, self._start, self._first_row = bins, start, start + 2 * bins
        self.end = self._first_row + LEVELS * bins

    @staticmethod
    def coin_bytes(bins: int) -> int:
        return TableHashes.coin_bytes(INDEPENDENCE) + PAIRWISE_BYTES + 8 * bins

    def add(self, products: Residues, keys: Words, weights: Words) -> None:
        fingerprints = self._hashes.fingerprint(keys)
        # Without the multipliers, opposite weights in one cell would cancel.
        amounts = weights * self._multipliers[self._multiplier_index(fingerprints)] % self._prime
        columns = self._hashes.bin(fingerprints)
        rows = self._hashes.level(keys).astype(np.uint64)
        products.add(self._start + columns, amounts)
        products.add(self._first_row + rows * self._bins + (columns & self._bins - 1), amounts)

    def small_table(self, products: Residues) -> Occupancy:
        size = 2 * self._bins
        return Occupancy(size, int(products.count_nonzero(self._start, size)[0]))

    def row_for(self, products: Residues, log_estimate: int) -> Occupancy:
        """Row log(16R/K), or the nearest that exists."""
        row = min(max(log_estimate + 4 - (self._bins.bit_length() - 1), 0), TOP_LEVEL)
        hit = products.count_nonzero(self._first_row + row * self._bins, self._bins)[0]
        # A row holds one key in 2^(row + 1), but the last holds as many as the one before it.
        return Occupancy(self._bins, int(hit), min(row + 1, TOP_LEVEL))
