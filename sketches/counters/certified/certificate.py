"""The last step of the proof in docs/certified.md: a bound on the chance of a miss, for every n.

The counts are covered by short intervals [a, b], and each array has an entry for each interval.
Floating point decides only whether constants are accepted, and every comparison has a margin.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from sketches.counters.certified.constants import LEVELS, Constants

Reals = npt.NDArray[np.float64]

_MARGIN = 1e-9  # for sums that are good to 10⁻¹²
_MARGIN_OF_TOTAL = 1e-6


class Side(NamedTuple):
    """What the bound needs to know of the misses on one side."""

    gap: Reals
    """g."""
    variance: Reals
    """v."""
    load: Reals
    """L."""


def certify(epsilon: float, delta: float, constants: Constants) -> None:
    """Raise ValueError unless the theorem holds for these constants."""
    found = log_miss_bound(epsilon, constants)
    if not found <= math.log(delta) + math.log1p(-_MARGIN_OF_TOTAL):
        raise ValueError(
            f"the certificate refuses {constants} for epsilon={epsilon} and delta={delta}: it "
            f"bounds the chance of a miss only by {math.exp(min(found, 0)):.3g}"
        )


def log_miss_bound(epsilon: float, constants: Constants) -> float:
    """The logarithm, since the bound and its factors may be beyond the range of a double."""
    m, t, n0, d, k, big_k = constants
    if not (1e-4 <= epsilon <= 0.5 and 2 <= d < m <= 2**31 and 1 <= t <= LEVELS * m and n0 >= 0):
        raise ValueError(f"the proof does not cover {constants} with epsilon={epsilon}")
    if d % 2 or k % 2 or k < 6 or big_k < 1:
        raise ValueError(f"the proof needs even d and k, k ≥ 6 and K ≥ 1, not {constants}")
    terms = [term for side in _sides(epsilon, constants) for term in _log_terms(side, constants)]
    return float(np.logaddexp.reduce(terms).max())


def _intervals(first: int) -> tuple[Reals, Reals]:
    starts = []
    while first <= 2**64:
        starts.append(first)
        first += first // 1024 + 1
    ends = [start - 1 for start in starts[1:]] + [2**64]
    return np.array(starts, np.float64), np.array(ends, np.float64)


class _Cells:
    """Sums over the first c cells, a level at a time."""

    def __init__(self, constants: Constants) -> None:
        self._bins = constants.bins
        self._log_misses = [math.log1p(-chance) for chance in constants.chances()]

    def total(self, cutoffs: Reals, missed_by: Reals, hit_by: Reals) -> Reals:
        """Σ (1 − p)^missed_by · (1 − (1 − p)^hit_by), over the cells below each cut-off."""
        total = np.zeros_like(cutoffs)
        for row, log_miss in enumerate(self._log_misses):
            cells = np.clip(cutoffs - row * self._bins, 0, self._bins)
            live = _through_last(cells > 0)
            chance = np.exp(missed_by[live] * log_miss) * -np.expm1(hit_by[live] * log_miss)
            total[live] += cells[live] * chance
        return total

    def occupied(self, counts: Reals) -> Callable[[Reals], Reals]:
        """μ, as a function of the cut-offs."""
        return lambda cutoffs: self.total(cutoffs, np.zeros_like(counts), counts)

    def guess_cutoffs(self, counts: Reals, most: float) -> Reals:
        """About the last c with μ ≤ most. The proof does not rest on this: the caller checks."""
        cutoffs, room = np.zeros_like(counts), np.full_like(counts, most)
        for row, log_miss in enumerate(self._log_misses):
            is_open = cutoffs == row * self._bins
            live = _through_last(is_open)
            chance = -np.expm1(counts[live] * log_miss)
            cells = np.clip(np.floor(room[live] / chance), 0, self._bins) * is_open[live]
            cutoffs[live] += cells
            room[live] -= cells * chance
        return cutoffs


def _through_last(flags: npt.NDArray[np.bool_]) -> slice:
    """Large counts have low cut-offs, so each level matters only to the first intervals."""
    return slice(len(flags) - int(flags[::-1].argmax()) if flags.any() else 0)


def _sides(epsilon: float, constants: Constants) -> Iterator[Side]:
    m, t, every_cell = constants.bins, constants.kept, LEVELS * constants.bins
    cells, (a, b) = _Cells(constants), _intervals(constants.exact_up_to + 1)
    error = epsilon - 2 * _MARGIN  # the rest is for the estimator's own rounding
    for factor in (1 + error, 1 - error):
        low = cells.guess_cutoffs(factor * b, t * (1 - 2 * _MARGIN))
        high = cells.guess_cutoffs(factor * a, t * (1 + 2 * _MARGIN))
        is_below = cells.occupied(factor * b)(low) < t * (1 - _MARGIN)
        is_above = cells.occupied(factor * a)(high + 1) > t * (1 + _MARGIN)
        if not np.all(is_below & (is_above | (high == every_cell))):
            raise ValueError(f"the certificate cannot enclose the cut-offs of {constants}")
        gap = cells.total(low, min(factor, 1) * b, error * a)
        by_collisions = np.where(low == every_cell, b**2 / (4 * m) + b**3 / (12 * m**2), np.inf)
        variance = np.minimum.reduce([cells.total(high, a, b), b / 4, by_collisions])
        load = m * b * np.array(constants.chances())[(high.astype(np.int64) - 1) // m]
        yield Side(gap * (1 - _MARGIN), variance * (1 + _MARGIN), load * (1 + _MARGIN))


def _phi(s: Reals) -> Reals:
    return np.expm1(s) - s


def _log_terms(side: Side, constants: Constants) -> Iterator[Reals]:
    """The four terms of (*): two for ideal hashes, one for the real F and one for the real H."""
    (g, v, load), (m, _, _, d, k, big_k) = side, constants
    s = np.minimum(np.log1p(g / v), (d - 1) / g)
    yield v * _phi(s) - s * g
    yield v * _phi(s) + s * g - 2 * d
    coefficients = d * np.log1p(2 * s * LEVELS * m / d)
    theta, z = -math.log1p(-d / m), np.log1p(np.sqrt(k / load))
    yield coefficients + math.log(3) + load * _phi(z) + k * np.log(theta / z)
    yield coefficients + big_k * np.log(theta * load + k / 2) - math.lgamma(big_k + 1)
