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

UNIVERSE = 2.0**64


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


def _share(x: float) -> float:
    """x / (eˣ − 1), without overflow."""
    return x * math.exp(-x) / -math.expm1(-x)


@dataclass(frozen=True)
class Evidence:
    bins: int
    missed: float
    hits: list[tuple[int, float]]
    """Pairs of how many bins had a level hit, and that level's probability."""

    def likeliest_count(self) -> float:
        if not self.missed:
            return UNIVERSE
        # The score is convex and falls with λ, so Newton's steps from below never overshoot.
        # x/(eˣ − 1) ≥ 1 − x/2 gives a start that is below.
        rate = sum(n for n, _ in self.hits) / (self.missed + sum(n * w for n, w in self.hits) / 2)
        for _ in range(200):
            score = sum(n * _share(rate * w) for n, w in self.hits) - rate * self.missed
            step = score / self._information(rate)
            rate *= 1 + step
            if step < 1e-12:
                break
        return min(rate * self.bins, UNIVERSE)

    def relative_error(self, count: float) -> float:
        """The standard error of `likeliest_count`, as a share of it."""
        information = self._information(count / self.bins)
        # The set's size is fixed, not Poisson, so that part of the variance comes off.
        return math.sqrt(max(1 / information - 1 / count, 0)) if information else 1.0

    def _information(self, rate: float) -> float:
        """Observed Fisher information about ln λ."""
        return sum(n * _share(rate * w) * (_share(rate * w) + rate * w) for n, w in self.hits)
