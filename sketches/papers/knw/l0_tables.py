"""The parts of the Hamming norm: which counters a key changes, and what the counters say.

Each part owns spans of cells in a `Residues` vector, from `start` on.
"""

from dataclasses import dataclass

import numpy as np

from sketches.encoding.fields import Reader
from sketches.papers.families.carter_wegman import TOP_LEVEL, Words
from sketches.papers.knw.hashes import (
    INDEPENDENCE,
    PAIRWISE_BYTES,
    BinFamily,
    TableHashes,
    draw_geometric,
    draw_uniform,
)
from sketches.papers.knw.occupancy import Occupancy
from sketches.papers.knw.residues import Residues, Span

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

    def __init__(self, coins: Reader, trials: int, span: Span) -> None:
        """The span has a run of buckets for each trial, for one set of keys after another."""
        self._hashes = [draw_uniform(coins, 2, span.width) for _ in range(trials)]
        self.span = span

    def add(self, sums: Residues, keys: Words, weights: Words, sets: Words | int = 0) -> None:
        for trial, bucket in enumerate(self._hashes):
            runs = np.asarray(sets * len(self._hashes) + trial, np.uint64)
            sums.add(self.span, bucket(keys) + runs * self.span.width, weights)


class RoughL0Estimator:
    """§A.3: Lemma 8 on the keys of each level."""

    def __init__(self, coins: Reader, start: int, constants: Constants) -> None:
        self._constants = constants
        self._level = draw_geometric(coins)
        runs = LEVELS * constants.rough_trials
        self.span = Span(start, constants.rough_buckets, runs, constants.rough_threshold)
        self._levels = Buckets(coins, constants.rough_trials, self.span)

    @staticmethod
    def coin_bytes(constants: Constants) -> int:
        return (1 + constants.rough_trials) * PAIRWISE_BYTES

    def add(self, sums: Residues, keys: Words, weights: Words) -> None:
        self._levels.add(sums, keys, weights, self._level(keys).astype(np.uint64))

    def log_estimate(self, sums: Residues) -> int:
        """log R."""
        return max(self._deepest_busy_level(sums), 0) + self._constants.rough_shift

    def likely_least(self, sums: Residues) -> int:
        """The count that would just make the deepest busy level busy; 0 if none is."""
        level = self._deepest_busy_level(sums)
        return self._constants.rough_threshold << level + 1 if level >= 0 else 0

    def at_least(self, sums: Residues) -> int:
        """A key is in one bucket for each trial."""
        return -(-sums.census(self.span).total // self._constants.rough_trials)

    def _deepest_busy_level(self, sums: Residues) -> int:
        """It is the highest bit of the paper's z, not its lowest."""
        return (sums.census(self.span).busy.bit_length() - 1) // self._constants.rough_trials


class Matrix:
    """Figure 4 with the counters of Lemma 6, after §3.3's table of 2K such counters."""

    def __init__(self, coins: Reader, start: int, bins: int, prime: int, family: BinFamily) -> None:
        self._hashes = TableHashes.draw(coins, INDEPENDENCE, bins, 2 * bins, family)
        self._multiplier_index = draw_uniform(coins, 2, bins)  # h₄
        self._prime = np.uint64(prime)
        self._multipliers = np.frombuffer(coins.take(8 * bins), "<u8") % self._prime  # u
        self._bins, self.small = bins, Span(start, 2 * bins)
        self.rows = Span(self.small.end, bins, LEVELS)

    @staticmethod
    def coin_bytes(bins: int, family: BinFamily) -> int:
        return TableHashes.coin_bytes(INDEPENDENCE, family) + PAIRWISE_BYTES + 8 * bins

    def add(self, products: Residues, keys: Words, weights: Words) -> None:
        fingerprints = self._hashes.fingerprint(keys)
        # Without the multipliers, opposite weights in one cell would cancel.
        amounts = weights * self._multipliers[self._multiplier_index(fingerprints)] % self._prime
        columns = self._hashes.bin(fingerprints)
        rows = self._hashes.level(keys).astype(np.uint64)
        products.add(self.small, columns, amounts)
        products.add(self.rows, rows * self._bins + (columns & self._bins - 1), amounts)

    def at_least(self, products: Residues) -> int:
        return max(products.census(self.small).total, products.census(self.rows).total)

    def small_table(self, products: Residues) -> Occupancy:
        return Occupancy(self.small.width, products.census(self.small).total)

    def row_for(self, products: Residues, log_estimate: int) -> Occupancy:
        """Row log(16R/K), or the nearest that exists."""
        row = min(max(log_estimate + 4 - (self._bins.bit_length() - 1), 0), TOP_LEVEL)
        hit = products.census(self.rows).counts[row]
        # A row holds one key in 2^(row + 1), but the last holds as many as the one before it.
        return Occupancy(self._bins, int(hit), min(row + 1, TOP_LEVEL))
