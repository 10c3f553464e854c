"""How many copies a sketch runs, and how many bins each has.

The paper's algorithms succeed with a fixed probability, and a median of copies does the rest.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from sketches.core.likelihood import normal_quantile
from sketches.core.options import Choice, Options, Whole
from sketches.core.seed import Seed

FEWEST_BINS = 2**8  # §3.2 assumes K ≥ C·log n
MOST_BINS = 2**21  # in all copies together; K³ then fits a word
MOST_COPIES = 127

OPTIONS = (
    Choice("constants", ("working", "paper")),
    Whole("bins", FEWEST_BINS, MOST_BINS, power_of_two=True),
    Whole("copies", 1, MOST_COPIES),
)
TIME = Choice("time", ("amortized", "constant"), is_late=True)


def is_constant_time(seed: Seed) -> bool:
    return seed.options.get(TIME.name) == "constant"


def _median_misses(copies: int, share: float) -> float:
    """The chance that most copies miss, if each does so independently with this chance."""
    return sum(
        math.comb(copies, missing) * share**missing * (1 - share) ** (copies - missing)
        for missing in range((copies + 1) // 2, copies + 1)
    )


@lru_cache(maxsize=64)
def copy_quantile(copies: int, delta: float) -> float:
    """The standard errors to allow each copy, for the median to miss with probability delta."""
    low, high = math.log(delta) - math.log(copies), 0.0
    for _ in range(50):
        middle = (low + high) / 2
        is_enough = _median_misses(copies, math.exp(middle)) <= delta
        low, high = (middle, high) if is_enough else (low, middle)
    return normal_quantile(math.exp(low))


@dataclass(frozen=True)
class Sizing:
    error: float
    """A copy's relative standard error with the working constants, at its worst, times √K."""
    least_miss_rate: float = 0.05
    """Pairwise independence leaves heavy tails, so no one copy is asked to miss less often."""
    fewest_copies: int = 1

    def resolve(self, epsilon: float, delta: float, given: Options) -> Options:
        constants = given.get("constants", "working")
        copies = given.get("copies") or self._copies(delta)
        if copies % 2 == 0:
            raise ValueError(f"copies must be odd, so that they have a median, not {copies}")
        if constants == "paper":
            needed = epsilon**-2
        else:
            needed = (self.error * copy_quantile(copies, delta) / math.log1p(epsilon)) ** 2
        bins = given.get("bins") or max(FEWEST_BINS, 1 << (math.ceil(needed) - 1).bit_length())
        if copies * bins > MOST_BINS:
            raise ValueError(
                f"epsilon={epsilon} with delta={delta} takes {copies} × {bins:,} bins and the "
                f"limit is {MOST_BINS:,} in all; choose a larger epsilon or delta, or fewer bins"
            )
        return {
            "time": "amortized",
            **given,
            "constants": constants,
            "bins": bins,
            "copies": copies,
        }

    def _copies(self, delta: float) -> int:
        for copies in range(self.fewest_copies, MOST_COPIES + 1, 2):
            if _median_misses(copies, self.least_miss_rate) <= delta:
                return copies
        raise ValueError(
            f"delta={delta} needs more than the limit of {MOST_COPIES} copies; choose a larger one"
        )
