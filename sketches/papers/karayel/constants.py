"""The constants of the paper's Table 2, and the sizes that §6 and §7 derive from them."""

import math
from dataclasses import dataclass
from fractions import Fraction

C2, C3, C4, C5, C6, C7 = 7.5, 16, 9 * 2**23, 33, 4, 32
THRESHOLD_OFFSET = 9

# The paper has ln n here, and counts exactly if n < exp(e⁵), as for 64-bit keys. Like the
# machine-checked version we take ln max(n, exp(e⁵)) = e⁵ instead. Then δ* = e⁻⁵ is where
# Algorithm 2 takes over, the failure probability of each group, and the outer spectral bound.
LOG_DELTA_STAR = -5


@dataclass(frozen=True)
class Sizes:
    bins: int
    """b, the cells in a row."""
    rows: int
    """l, the rows in a table."""
    independence: int
    """k, of the hash function h."""
    budget: int
    """C₅, the mean cost that a cell may have."""
    threshold_offset: int
    """The 9 of `estimate`: it samples about one key for every 2^9 bins."""
    groups: int
    """m, the tables, each with its own cut-off. One is Algorithm 1; more are Algorithm 2."""

    @classmethod
    def of(cls, epsilon: float, delta: float, **overrides: int) -> "Sizes":
        """The paper's sizes, but for the overrides. An overridden b carries k along."""
        needed_bins = math.ceil(C4 / Fraction(epsilon) ** 2)
        bins = overrides.get("bins", 1 << (needed_bins - 1).bit_length())
        log_delta = math.log(delta)
        groups = math.ceil(4 * log_delta / LOG_DELTA_STAR) if log_delta < LOG_DELTA_STAR else 1
        papers = {
            "bins": bins,
            "rows": math.ceil(C6 * (math.log(2) - max(log_delta, LOG_DELTA_STAR))),
            "independence": math.ceil(C2 * math.log(bins) + C3),
            "budget": C5,
            "threshold_offset": THRESHOLD_OFFSET,
            "groups": groups,
        }
        return cls(**papers | overrides)

    @property
    def bin_bits(self) -> int:
        return self.bins.bit_length() - 1

    @property
    def log_lambda(self) -> float:
        """ln λ, the inner spectral bound. From l = 24 on, a double would hold λ itself as 0."""
        return min(-math.log(16), -self.rows * math.log(self.rows) ** 3)

    @property
    def table_cells(self) -> int:
        return self.bins * self.rows

    @property
    def all_rows(self) -> int:
        return self.rows * self.groups

    @property
    def size_bound_bits(self) -> int:
        """(2·C₅ + 1)·b·l for each table (§6.5)."""
        return (2 * self.budget + 1) * self.table_cells * self.groups
