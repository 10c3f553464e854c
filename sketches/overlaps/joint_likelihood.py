"""How likely k tables of levels are, given the size of each region of their Venn diagram.

A region is a non-empty subset of the sketches, written as a bit mask. Each has a Poisson number of
values in each bin and level, so bins and levels are independent. In one bin and level, a table says
that it was hit, that it was missed, or nothing. If the tables in H were hit and those in Z missed,
and a value lands there with probability w, the chance of that is

    exp(−w·Σ{λ_R : R meets Z}) · Σ_{S ⊆ H} (−1)^|S| · exp(−w·Σ{λ_R : R meets S and not Z})

Otmar Ertl fits two HyperLogLog sketches jointly in "New cardinality estimation methods for
HyperLogLog sketches". This is the same idea for more sketches, and for tables with cut-offs.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from sketches.core.likelihood import level_probability
from sketches.counters.hashed import HashedSketch

Floats = npt.NDArray[np.float64]
Planes = npt.NDArray[np.uint64]
"""By state and level, a bit for each bin."""

_HIT, _MISSED, _UNKNOWN = range(3)
_WORDS_AT_ONCE = 512
_LEAST_CURVATURE = 1e-3  # where the tables say nothing, steps stay finite


def planes_of(sketch: HashedSketch) -> Planes:
    """Up to a level that every bin has missed, which stands for all above it too."""
    parts = []
    for hit, missed in sketch._levels():  # noqa: SLF001
        hit, missed = np.packbits(hit, axis=1), np.packbits(missed, axis=1)
        parts.append(np.array([hit, missed, ~(hit | missed)]))
    octets = np.concatenate(parts, axis=2)
    if octets.shape[2] < 8:
        octets = np.pad(octets, ((0, 0), (0, 0), (0, 8 - octets.shape[2])))
    return octets.view(np.uint64)


class Point(NamedTuple):
    """The log-likelihood at some sizes."""

    sizes: Floats
    value: float
    gradient: Floats
    curvature: Floats
    """Minus the Hessian, made positive definite: far from its maximum it need not be."""
    covariance: Floats
    """The inverse of that."""


class JointLikelihood:
    """Region R has place R − 1 among the sizes, and is measured in `units[R − 1]` values."""

    def __init__(self, tables: Sequence[Planes], bins: int, units: Floats) -> None:
        counts = _count_patterns(tables)
        top_level = 65 - bins.bit_length()
        chances = [level_probability(level, top_level) for level in range(counts.shape[1] - 1)]
        rates = np.array([*chances, 0.5 ** len(chances) * (len(chances) <= top_level)]) / bins
        excluded, signs, covering = _patterns(len(tables))
        self._missed = counts @ rates @ excluded * units
        # A row is a pattern with a hit, at one level. A term is one of its subsets S.
        pattern, level = np.nonzero(counts * np.any(signs, axis=1, keepdims=True))
        self._counts = counts[pattern, level]
        self._row, subset = np.nonzero(signs[pattern])
        self._first_terms = np.searchsorted(self._row, np.arange(len(pattern)))
        self._signs = signs[pattern[self._row], subset]
        self._rates = covering[pattern[self._row], subset] * rates[level[self._row], None] * units
        self._ridge = np.eye(len(units)) * _LEAST_CURVATURE

    def at(self, sizes: Floats) -> Point | None:
        """None if these sizes cannot have given the tables."""
        exponents = self._rates.dot(-sizes)
        # The signs add up to 0, and at high levels the terms nearly cancel.
        chances = np.add.reduceat(self._signs * np.expm1(exponents), self._first_terms)
        if chances.min() <= 1e-100:
            return None
        terms = self._rates.T * (self._signs * np.exp(exponents) / chances[self._row])
        falls = np.add.reduceat(terms, self._first_terms, axis=1)
        value = float(self._counts.dot(np.log(chances)) - self._missed.dot(sizes))
        gradient = -falls.dot(self._counts) - self._missed
        curvature = (falls * self._counts).dot(falls.T) + self._ridge
        curvature -= (terms * self._counts[self._row]).dot(self._rates)
        return Point(sizes, value, gradient, *_positive_definite(curvature))


def _positive_definite(matrix: Floats) -> tuple[Floats, Floats]:
    """With its negative eigenvalues turned over; and the inverse of that."""
    scale = np.sqrt(np.maximum(np.abs(matrix.diagonal()), _LEAST_CURVATURE))[:, None]
    values, vectors = np.linalg.eigh(matrix / scale / scale.T)
    values = np.maximum(np.abs(values), 1e-9)
    scaled, unscaled = vectors * scale, vectors / scale
    return (scaled * values).dot(scaled.T), (unscaled / values).dot(unscaled.T)


def _count_patterns(tables: Sequence[Planes]) -> Floats:
    """How many bins show each combination of the tables' states, at each level."""
    levels = np.arange(max(table.shape[1] for table in tables))
    counts = np.zeros((3 ** len(tables), len(levels)))
    for start in range(0, tables[0].shape[2], _WORDS_AT_ONCE):
        parts = (table[:, :, start : start + _WORDS_AT_ONCE] for table in tables)
        bins, *others = (part.take(levels, axis=1, mode="clip") for part in parts)
        for other in others:
            bins = (bins[:, None] & other).reshape(-1, *other.shape[1:])
        counts += np.bitwise_count(bins).sum(axis=2, dtype=np.uint16)
    return counts


@cache
def _patterns(tables: int) -> tuple[Floats, Floats, Floats]:
    """By pattern: the regions that meet Z; and for each S, its sign and the regions in its sum."""
    regions, patterns = np.arange(1, 2**tables), 3**tables
    excluded = np.zeros((patterns, len(regions)))
    signs = np.zeros((patterns, len(regions)))
    covering = np.zeros((patterns, len(regions), len(regions)))
    for pattern, states in enumerate(product((_HIT, _MISSED, _UNKNOWN), repeat=tables)):
        hit = sum(1 << table for table, state in enumerate(states) if state == _HIT)
        missed = sum(1 << table for table, state in enumerate(states) if state == _MISSED)
        excluded[pattern] = regions & missed != 0
        for subset in range(1, 2**tables):
            if subset & hit == subset:
                signs[pattern, subset - 1] = (-1) ** subset.bit_count()
                covering[pattern, subset - 1] = (regions & subset != 0) & (regions & missed == 0)
    return excluded, signs, covering
