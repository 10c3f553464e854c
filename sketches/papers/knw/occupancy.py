"""Balls and bins (§2): from how many bins were hit to how many values there are."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sketches.core.likelihood import UNIVERSE
from sketches.core.seed import Seed
from sketches.papers.knw.logarithms import LogTable, log_table
from sketches.papers.knw.sizing import is_constant_time

EXACT_UP_TO = 100

LogTables = Mapping[int, LogTable]


def log_tables(seed: Seed) -> LogTables:
    """By their number of bins. The default has none, as they would change stored estimates."""
    bins = int(seed.options["bins"])
    return {size: log_table(size) for size in (bins, 2 * bins) if is_constant_time(seed)}


@dataclass(frozen=True)
class Occupancy:
    bins: int
    hit: int
    halvings: int = 0
    """One value in 2^halvings was thrown."""

    def estimate(self, tables: LogTables | None = None) -> float:
        if not tables:
            return self._count(self._finite_share())
        log = tables[self.bins].log_empty_share
        return min(math.ldexp(log(self.hit) / log(1), self.halvings), UNIVERSE)

    def bounds(self, z: float) -> tuple[float, float]:
        """Wilson's interval of z standard errors for the share of bins hit, as counts."""
        share = self._finite_share()
        if share:
            # The set's size is fixed, not Poisson, so that part of the variance comes off.
            load = -math.log1p(-share)
            z *= math.sqrt(1 - load / math.expm1(load) / 2**self.halvings)
        lower = _wilson(max(self.hit - 0.5, 0) / self.bins, self.bins, -z)
        upper = _wilson(min(self.hit + 0.5, self.bins) / self.bins, self.bins, z)
        return self._count(min(lower, share)), self._count(upper)

    def _finite_share(self) -> float:
        # The paper's estimate is infinite when every bin is hit.
        return min(self.hit, self.bins - 0.5) / self.bins

    def _count(self, share: float) -> float:
        if share >= 1:
            return UNIVERSE
        thrown = math.log1p(-share) / math.log1p(-1 / self.bins)
        return min(math.ldexp(thrown, self.halvings), UNIVERSE)


def _wilson(share: float, bins: int, z: float) -> float:
    if share == 1 and z > 0:
        return 1.0
    spread = z * math.sqrt(share * (1 - share) / bins + (z / bins) ** 2 / 4)
    return (share + z * z / (2 * bins) + spread) / (1 + z * z / bins)


def median_estimate(copies: Sequence[Occupancy], tables: LogTables) -> float:
    return _median([copy.estimate(tables) for copy in copies])


def median_bounds(copies: Sequence[Occupancy], z: float, tables: LogTables) -> tuple[float, float]:
    """These hold whenever the bounds of most copies do."""
    lowers, uppers = zip(*(copy.bounds(z) for copy in copies), strict=True)
    estimate = median_estimate(copies, tables)  # a table's rounding may pass very narrow bounds
    return min(_median(lowers), estimate), max(_median(uppers), estimate)


def _median(counts: Sequence[float]) -> float:
    """Tables are read only once the count is known to be beyond the exact range."""
    return max(sorted(counts)[len(counts) // 2], EXACT_UP_TO + 1)
