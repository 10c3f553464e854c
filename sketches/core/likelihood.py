"""Maximum-likelihood estimates from tables of levels.

With n values, a bin gets a Poisson number of them, of mean λ = n/b. All that a table says is that
certain levels were hit in a bin and that others were not. A level of probability w is hit with
probability 1 − exp(−λw), so the log-likelihood is

    −λ·missed + Σ hits·ln(1 − exp(−λw))

where `missed` adds up the probabilities of all the levels known not to be hit. Otmar Ertl uses
this form in "New cardinality estimation algorithms for HyperLogLog sketches".
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from sketches import kernels

UNIVERSE = 2.0**64


@lru_cache(maxsize=64)
def normal_quantile(delta: float) -> float:
    """The z that a normal variable exceeds, on either side, with probability delta."""
    # statistics.NormalDist would do, but importing it takes longer than a small count.
    low, high = 0.0, 40.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if math.erfc(middle / math.sqrt(2)) > delta else (low, middle)
    return high


def level_probability(level: int, top_level: int) -> float:
    """The top level stands for all above it, too."""
    return 0.5 ** min(level + 1, top_level)


@dataclass(frozen=True)
class Evidence:
    bins: int
    missed: float
    hits: list[tuple[int, float]]
    """Pairs of how many bins had a level hit, and that level's probability."""

    def fit(self) -> tuple[float, float]:
        """The likeliest count, and its standard error as a share of it."""
        return kernels.fit_count(self.bins, self.missed, self.hits)
