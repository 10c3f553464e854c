"""The likeliest size of some regions together, and its bounds from the profile likelihood.

The curvature at the maximum says little where a region is nearly empty. So a bound is the total at
which the best fit has fallen by z²/2, as in a likelihood-ratio test.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from sketches.overlaps.joint_likelihood import Floats, JointLikelihood, Planes, Point

_SAFETY = 1.03  # the test only nearly follows its limiting distribution
_MOST_STEPS = 100
_CLOSE_ENOUGH = 0.01  # a gain so small that the quadratic model is trusted with it
_SHARES_OF_A_STEP = (1.0, 0.9, *(0.5**n for n in range(1, 30)))
_LEAST_TOTAL = 0.5  # stands for 0, at which the likelihood may vanish


class _Peak(NamedTuple):
    point: Point
    slope: float
    """Of the best log-likelihood, as the total that is held grows."""


class Fit:
    """The likeliest `total` of these regions. `counts` are the estimates of the tables alone."""

    def __init__(
        self, tables: Sequence[Planes], counts: Sequence[float], bins: int, regions: Collection[int]
    ) -> None:
        masks = range(1, 2 ** len(tables))
        # A region is measured in its smallest set, so that sets of any sizes are well conditioned.
        units = np.array([min(n for i, n in enumerate(counts) if mask >> i & 1) for mask in masks])
        self._weights = units * [mask in regions for mask in masks]
        self._likelihood = JointLikelihood(tables, bins, units)
        start = self._likelihood.at(_shared_evenly(units, counts))
        assert start is not None  # no region is empty, so any tables are possible
        self._best = _climb(self._likelihood, start, None).point
        self.total = float(self._weights @ self._best.sizes)

    def bounds(self, z: float) -> tuple[float, float]:
        """As likely to hold the truth as a normal error is to be within z standard errors."""
        total, z = self.total, _SAFETY * z
        below, above = (
            _margin(self._likelihood, self._best, self._weights, z, side) for side in (-1, 1)
        )
        # The sets' sizes are fixed, not Poisson, so that part of the variance comes off.
        below = math.sqrt(max(below**2 - z * z * (total - below), 0))
        above = math.sqrt(max(above**2 - z * z * total, 0))
        # What is left may be a few collisions, whose number has a long tail.
        return total - below, total + above + z * z / 3


def _shared_evenly(units: Floats, counts: Sequence[float]) -> Floats:
    """Sizes to start from: none is 0, and each set's regions add up to its count."""
    sizes = np.full(len(units), 0.5 ** (len(counts) - 1))
    for place, count in enumerate(counts):
        alone = 1 << place
        shared = (mask - 1 for mask in range(1, len(units) + 1) if mask & alone and mask != alone)
        sizes[alone - 1] = 1 - sum(sizes[i] * units[i] for i in shared) / count
    return sizes


def _margin(
    likelihood: JointLikelihood, best: Point, weights: Floats, z: float, side: int
) -> float:
    """How far the total can move to that side before the test rejects it."""
    total = float(weights @ best.sizes)
    room = total - _LEAST_TOTAL if side < 0 else math.inf
    if room <= 0:
        return total
    variance = weights @ best.covariance @ weights
    margin = min(z * math.sqrt(variance), 0.9 * room, weights.sum())
    point, accepted, rejected, shape = best, 0.0, math.inf, 1.0
    for _ in range(_MOST_STEPS):
        if not (peak := _best_with_total(likelihood, point, weights, total + side * margin)):
            rejected, margin = margin, (accepted + margin) / 2
            continue
        point, slope = peak
        fall = max(best.value - point.value, 1e-9)
        excess = fall / (z * z / 2)
        if excess < 1 and margin >= room:
            return total
        accepted, rejected = (margin, rejected) if excess < 1 else (accepted, margin)
        # Nearby, the fall is a power of the margin: its square if the error is normal (shape 1),
        # and the margin itself if the tables show no value of these regions (shape ½).
        shape = min(max(-side * slope * margin / (2 * fall), 0.5), 20)
        margin = min(margin * min(excess ** (-0.5 / shape), 8), room)
        if abs(excess - 1) < 0.1 or accepted > 0.999 * rejected:
            break
        if not accepted < margin < rejected:
            margin = (accepted + rejected) / 2
    # Where a few bins decide, the test rejects too often. This widens it by about half a bin's
    # worth, as a continuity correction does for a Poisson count.
    margin *= 1 + max(1 / shape - 1, 0) / max(z, 1)
    return total if margin >= room else margin


def _best_with_total(
    likelihood: JointLikelihood, near: Point, weights: Floats, total: float
) -> _Peak | None:
    """None if it is too unlikely for a float."""
    sizes = _newton_step(near, weights, total).point.sizes
    if (start := likelihood.at(sizes)) is None:
        # That step has emptied a region of which the tables show a value.
        sizes = np.maximum(sizes, near.sizes / 4 + 1e-9)
        start = likelihood.at(np.where(weights, sizes * total / (weights @ sizes), sizes))
    return _climb(likelihood, start, weights) if start else None


def _climb(likelihood: JointLikelihood, point: Point, held: Floats | None) -> _Peak:
    """The maximum, among the sizes that keep the total with the weights `held`."""
    total = 0.0 if held is None else float(held.dot(point.sizes))
    for _ in range(_MOST_STEPS):
        aim, slope = _newton_step(point, held, total)
        if aim.value - point.value < _CLOSE_ENOUGH:
            return _Peak(aim, slope)
        for share in _SHARES_OF_A_STEP:
            higher = likelihood.at(share * aim.sizes + (1 - share) * point.sizes)
            if higher and higher.value > point.value:
                point = higher
                break
        else:
            break
    return _Peak(point, slope)


def _newton_step(point: Point, held: Floats | None, total: float) -> _Peak:
    """The maximum of the quadratic model over sizes that are not negative, by active sets."""
    sizes, gradient = point.sizes, point.gradient
    free = sizes > 0
    if held is not None and not held.dot(sizes):
        free |= held > 0
    for _ in range(4 * len(sizes)):
        all_free = np.count_nonzero(free) == len(free)
        inverse = point.covariance if all_free else _inverse_within(point.curvature, free)
        aim, slope = sizes + inverse.dot(gradient), 0.0
        if held is not None:
            response = inverse.dot(held)
            slope = float((held.dot(aim) - total) / held.dot(response))
            aim -= slope * response
        if is_blocked := len(falling := (aim < 0).nonzero()[0]) > 0:
            # Go as far as the first region to empty, and keep it so.
            reach = sizes[falling] / (sizes - aim)[falling]
            free[falling[reach.argmin()]] = False
            aim = np.maximum(sizes + reach.min() * (aim - sizes), 0) * free
        sizes = aim
        gradient = point.gradient - point.curvature.dot(sizes - point.sizes)
        if is_blocked:
            continue
        if all_free:
            break
        pull = (gradient if held is None else gradient - slope * held) * ~free
        if pull[strongest := pull.argmax()] < 1e-6:
            break
        free[strongest] = True
    value = point.value + float((point.gradient + gradient).dot(sizes - point.sizes)) / 2
    return _Peak(Point(sizes, value, gradient, point.curvature, point.covariance), slope)


def _inverse_within(matrix: Floats, kept: npt.NDArray[np.bool_]) -> Floats:
    """Of these rows and columns alone, with zeros in the others."""
    block = kept[:, None] & kept
    inverse: Floats = np.linalg.inv(np.where(block, matrix, np.eye(len(kept)))) * block
    return inverse
