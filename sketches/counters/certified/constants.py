"""The numbers that fix a sketch's shape."""

from typing import NamedTuple, Self

LEVELS = 65
MOST_BINS = 2**24


class Constants(NamedTuple):
    bins: int
    """m."""
    kept: int
    """t."""
    exact_up_to: int
    """n0."""
    degree: int
    """d, which only the proof uses."""
    level_independence: int
    """k, the coefficients of F."""
    bin_independence: int
    """K, the coefficients of H."""

    @classmethod
    def of(cls, bins: int, degree: int, level_independence: int, bin_independence: int) -> Self:
        return cls(bins, 5 * bins // 2, bins // 12, degree, level_independence, bin_independence)

    def chances(self) -> list[float]:
        """p, for one cell of each level, the rarest first."""
        share = (2**64 // self.bins) / 2**64
        return [share * 0.5 ** min(LEVELS - row, 64) for row in range(LEVELS)]

    def most_bytes(self) -> int:
        """Of a payload. The best Rice parameter is no worse than 4."""
        headings = 8 + LEVELS * (12 + self.bins.bit_length())
        bits = headings + 5 * self.kept + LEVELS * self.bins // 16
        return max(1 + 8 * self.exact_up_to, -(-bits // 8))
