"""Lemma 7: ln(1 − c/K) from a table of O(√K log K) entries, to within a share 1/(5√K).

The points are spaced as floating-point numbers are, so a number's highest bits are its place, and
the paper's second table is not needed. The paper stops at c = 4K/5. The working constants fill more
bins than that, so above K/2 it is the empty bins that are rounded.
"""

import math
from functools import lru_cache


class LogTable:
    def __init__(self, bins: int) -> None:
        self._bins = bins
        self._bits = bins.bit_length() // 2 + 2  # after the leading one: 4√K points in a doubling
        points = [self._middle(place) / bins for place in range(self._place(bins // 2) + 1)]
        self._by_hit = [math.log1p(-share) for share in points]
        # With no bin empty the logarithm is infinite, so half a bin stands in.
        self._by_empty = [math.log(share or 0.5 / bins) for share in points]

    def __len__(self) -> int:
        return len(self._by_hit) + len(self._by_empty)

    def log_empty_share(self, hit: int) -> float:
        if 2 * hit <= self._bins:
            return self._by_hit[self._place(hit)]
        return self._by_empty[self._place(self._bins - hit)]

    def _place(self, number: int) -> int:
        dropped = max(number.bit_length() - 1 - self._bits, 0)
        return (dropped << self._bits) + (number >> dropped)

    def _middle(self, place: int) -> float:
        """Of the numbers that have this place."""
        dropped = max((place >> self._bits) - 1, 0)
        return (place - (dropped << self._bits) << dropped) + ((1 << dropped) - 1) / 2


log_table = lru_cache(maxsize=None)(LogTable)  # there are 15 sizes
